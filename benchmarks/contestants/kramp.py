"""This package, through its public functions. Every timed call gets new astropy objects."""

import io

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import QTable
from astropy.time import Time

import kramp_astropy as kramp

from . import J2000_JD, WARM_UP, by_cell, timed


def to_time(days):
    return Time(J2000_JD, days, format="jd", scale="tdb")


def to_orbits(rows, **options):
    """Make orbits from rows of q, e, incl, node, argper (degrees) and Tp."""
    q, e, incl, node, argper, perihelion = np.moveaxis(rows, -1, 0)
    angles = {"incl": incl * u.deg, "node": node * u.deg, "argper": argper * u.deg}
    return kramp.OrbitalElements(q=q * u.au, e=e, **angles, Tp=to_time(perihelion), **options)


def to_observations(ra_dec_deg, utc_mjd):
    coord = SkyCoord(ra_dec_deg[..., 0], ra_dec_deg[..., 1], unit="deg")
    return coord, Time(utc_mjd, format="mjd", scale="utc")


def describe(solutions, velocity=False):
    epoch = solutions.elements.epoch
    state = solutions.elements.state_at(epoch)
    vector = state.differentials["s"].d_xyz if velocity else state.xyz
    days = (epoch.jd1 - J2000_JD) + epoch.jd2
    return {"index": solutions.index, "days": days, "vector": vector.value.T}


def triplets(ra_dec_deg, utc_mjd, station, n_threads=1, repeats=3):
    def call(coord, obstime):
        return kramp.solve_three_observations(coord, obstime, observer=station, n_threads=n_threads)

    def solve(*cell):
        solutions, cost = timed(call, lambda: to_observations(*cell), repeats)
        return describe(solutions), cost

    return by_cell(solve, ra_dec_deg, utc_mjd)


def pairs(ra_dec_deg, utc_mjd, station, planes_deg):
    def call(coord, obstime, incl, node):
        return kramp.solve_two_observations(coord, obstime, incl=incl, node=node, observer=station)

    def solve(ra_dec_deg, utc_mjd, planes_deg):
        incl, node = planes_deg.T * u.deg
        solutions, cost = timed(call, lambda: (*to_observations(ra_dec_deg, utc_mjd), incl, node))
        return describe(solutions, velocity=True), cost

    return by_cell(solve, ra_dec_deg, utc_mjd, planes_deg)


def positions(rows, days, n_threads=1):
    def call(orbits, obstime):
        return kramp.sky_position(orbits, obstime, n_threads=n_threads)

    call(to_orbits(rows[:WARM_UP, None]), to_time(days))
    coord, cost = timed(call, lambda: (to_orbits(rows[:, None]), to_time(days)))
    return {"ra_dec_deg": np.stack([coord.ra.deg, coord.dec.deg], axis=-1)} | cost


def to_perturbed(rows, epoch_day):
    return to_orbits(rows, epoch=to_time(epoch_day), model="planets", forces="full")


def propagation(rows, epoch_day, end_day):
    def call(orbits):
        return orbits.state_at(to_time(end_day))

    call(to_perturbed(rows[:WARM_UP], epoch_day))
    state, cost = timed(call, lambda: (to_perturbed(rows, epoch_day),))
    return {"positions": state.xyz.value.T} | cost


def fields(rows, epoch_day, ra_dec_deg, utc_mjd, radius_deg, station, repeats=3):
    def prepare(rows):
        return to_perturbed(rows, epoch_day), *to_observations(ra_dec_deg, utc_mjd)

    def call(*arguments):
        radius = radius_deg * u.deg
        return kramp.find_in_fields(*arguments, radius=radius, observer=station, progress=False)

    call(*prepare(rows[:WARM_UP]))
    found, cost = timed(call, lambda: prepare(rows), repeats)
    return {"pairs": np.column_stack([found["field"], found["orbit"]])} | cost


def fits(path, warm_up_path, n_threads=1, repeats=3):
    def call(source):
        return kramp.fit_orbits(source, n_threads=n_threads, progress=False)

    def values(name):
        return np.where(getattr(table[name], "mask", False), np.nan, np.asarray(table[name]))

    call(warm_up_path)
    table, cost = timed(call, lambda: (path,), repeats)
    settled = ~np.isin(table["status"], ("unconverged", "failed"))
    return cost | {
        "rms_arcsec": np.where(settled, values("rms"), np.nan),
        "used_share": values("n_used") / values("n_obs"),
        "elements": [values(name) for name in ("q", "e", "incl", "node", "argper")],
    }


def tracklets(texts):
    def call(some):
        fits = (kramp.fit_orbit(kramp.read_observations(io.StringIO(text))) for text in some)
        return [fit.sample(1000, seed=0).size for fit in fits]

    call(texts[:2])
    sizes, cost = timed(call, lambda: (texts,), repeats=2)
    return cost | {"count": sizes.count(1000)}


def link(mjd, ra_deg, dec_deg, mag, station, sigma_arcsec, n_threads=1):
    def call(rows):
        return kramp.link_detections(rows, sigma=sigma, n_threads=n_threads, progress=False)

    given = {"obstime": Time(mjd, format="mjd"), "ra": ra_deg * u.deg, "dec": dec_deg * u.deg}
    table = kramp.read_observations(QTable(given | {"mag": mag, "station": [station] * len(mjd)}))
    sigma = sigma_arcsec * u.arcsec
    call(table[:500])
    links, cost = timed(call, lambda: (table,), repeats=1)
    named = links.observations[links.labels >= 0]
    _, fitting = timed(lambda: kramp.fit_orbits(named, sigma=sigma, progress=False), repeats=1)
    return cost | {"labels": links.labels, "fits": fitting["seconds"]}


def read(path):
    table, cost = timed(kramp.read_observations, lambda: (path,), repeats=1)
    return {"rows": len(table)} | cost


def read_orbits(path):
    orbits, cost = timed(kramp.OrbitalElements.read, lambda: (path,), repeats=1)
    return {"rows": len(orbits)} | cost
