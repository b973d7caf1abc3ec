"""Possible impacts, with their probabilities and, on the Earth or the Moon, their places."""

from collections.abc import Sequence
from typing import Any

import astropy.units as u
import erfa
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..._utils.display import ResultTable
from ..._utils.tables import mask_nan
from ..._utils.workers import progress_bar
from ...core.arrays import Floats
from ...core.constants import AU_KM, DAY_SECONDS
from ...core.nbody.bodies import EARTH, MOON
from ...encounters.probability import PossibleImpact, Risk
from ...encounters.search import ENTRY_HEIGHT_KM, MEAN_RADII, SURFACE, Encounters, Search
from ...fitting.spread import assess_risk
from ...geometry.quantities import to_equatorial
from ...geometry.rotation import lunar_axes, to_celestial
from ...orbits.catalogue import OrbitLike, as_elements
from ...orbits.elements import OrbitalElements
from ...orbits.moid import BodyName
from ..clouds import cloud_covariance, cloud_sigma, ellipse_axes, typical_sample
from ..lists import over_lists
from .arguments import KM_S, first_columns, follow_nominal, model_meta, read_search

HEIGHT = ENTRY_HEIGHT_KM * u.km
MAPPED = EARTH, MOON
"""The bodies on which an impact has a place."""
_COLUMNS = (
    ("sigma_time", u.s),
    ("probability sigma_probability", u.one),
    ("speed sigma_speed", u.km / u.s),
    ("lon lat", u.deg),
    ("sigma_major sigma_minor", u.km),
    ("position_angle entry_angle sigma_entry_angle heading sigma_heading", u.deg),
)
_UNITS = {name: unit for names, unit in _COLUMNS for name in names.split()}
_QUIET_ORBIT_DAYS = 3000  # A search of less than this is over in a second or so.


@over_lists
def impacts(
    orbit: OrbitLike,
    start: Time,
    stop: Time,
    *,
    bodies: BodyName | Sequence[BodyName] = ("earth", "moon"),
    height: u.Quantity = HEIGHT,
    seed: Any = None,
    n_threads: int = 1,
    progress: bool | None = None,
) -> QTable:
    """List the impacts that an orbit's uncertainty allows, with their probabilities.

    A probability is only as good as the weights of the observations and the model of the forces.
    This is no warning service: report a suspected impactor to the Minor Planet Center at once.

    Parameters
    ----------
    orbit : :ref:`any orbit <common-arguments>`
        A fit that is not well constrained answers from its samples. An orbit with no covariance
        gives the impact of its nominal path, if it has one, with masked probability and errors.
    start, stop : `~astropy.time.Time`
        The span to search.
    bodies : str or sequence of str, optional
        Any of the planets, ``"pluto"``, ``"moon"`` and ``"sun"``.
    height : `~astropy.units.Quantity` ['length'], optional
        A path strikes the Earth when it comes down to this height above the WGS 84 ellipsoid,
        from 0 to 2000 km. The air is left out. Other bodies are spheres of their mean radius.
    seed : int or `numpy.random.Generator`, optional
        Makes the result repeatable.
    n_threads : int, optional
        See :ref:`common-arguments`.
    progress : bool, optional
        False hides the progress bar, which a long search shows in a terminal or a notebook.

    Returns
    -------
    `~astropy.table.QTable`
        A row for each orbit, body and date. Its figures are those of a typical one of the orbits
        that strike, and each error holds 68% of them. :ref:`encounters` has the method, and
        `close_approaches` lists the misses.

        ======================================== ================================================
        ``orbit``, ``name``                      The orbit's flat index, and its name if it has one
        ``body``                                 What it strikes
        ``time``, ``sigma_time``                 In TDB
        ``probability``, ``sigma_probability``   The error is that of the sampling alone
        ``speed``, ``sigma_speed``               Relative to the body's centre
        ``lon``, ``lat``                         Geodetic, or selenographic; east is positive
        ``sigma_major``, ``sigma_minor``         The semi-axes of their ellipse on the ground
        ``position_angle``                       Of its major axis, from north through east
        ``entry_angle``, ``sigma_entry_angle``   Of the path over the ground, below the horizontal
        ``heading``, ``sigma_heading``           Where that path points, from north through east
        ======================================== ================================================

        The columns from ``lon`` on are masked for any body but the Earth and the Moon.
        ``meta["completeness"]`` is the probability above which no impact should have been
        missed: the largest for a batch, and None without a covariance.

    Examples
    --------
    $make_apophis
    >>> from kramp_astropy import impacts
    >>> len(impacts(apophis, apophis.epoch, Time("2030-01-01", scale="tdb")))
    0
    """
    search = read_search(orbit, start, stop, bodies, height, n_threads)
    return tabulate_impacts(as_elements(orbit), find_impacts(orbit, search, seed, progress))


def find_impacts(orbit: OrbitLike, search: Search, seed: Any, progress: bool | None) -> Risk:
    """Return the possible impacts of all the orbits, whose entries carry the orbit's index."""
    elements, rng = as_elements(orbit), np.random.default_rng(seed)
    nominal = follow_nominal(orbit, search, SURFACE)
    if elements.covariance is None:
        rows = np.flatnonzero(nominal.is_entry)
        return Risk([PossibleImpact(nominal[i : i + 1], np.nan, np.nan) for i in rows], np.nan)
    found, completeness, size = [], np.nan, elements.size
    is_long = size * (search.last - search.first) > _QUIET_ORBIT_DAYS
    with progress_bar(size, is_long and progress) as bar:

        def report(done: float) -> None:
            bar.update(i + done - bar.n)

        for i in range(size):
            risk = assess_risk(orbit, i, search, rng, report)
            for impact in risk.impacts:
                impact.entries.rows["orbit"] = i
            report(1)
            found += risk.impacts
            completeness = np.fmax(completeness, risk.completeness)
    return Risk(found, float(completeness))


def over_the_ground(entries: Encounters) -> dict[str, Floats]:
    """Return the places and angles, in radians, of entries into one of the `MAPPED` bodies."""
    is_earth = entries.body[0] == EARTH
    axes = to_celestial(np.eye(3), entries.day[:, None]) if is_earth else lunar_axes(entries.day)
    position, velocity = (
        to_equatorial(entries.rows[key])[..., None] for key in ("position", "velocity")
    )
    fixed = (axes[..., :3] @ position)[..., 0]
    motion = (axes[..., :3] @ velocity + axes[..., 3:] @ position)[..., 0]
    lon, lat = erfa.gc2gd(erfa.WGS84, fixed * AU_KM * 1e3)[:2] if is_earth else erfa.c2s(fixed)
    up = erfa.s2c(lon, lat)
    heading = erfa.pap(up, up + erfa.pn(motion)[1] / 2) % (2 * np.pi)
    below = erfa.sepp(up, motion) - np.pi / 2
    return {"lon": lon, "lat": lat, "entry_angle": below, "heading": heading}


def _spread(values: Floats) -> float:
    """Return the distance from their median that holds 68% of some samples."""
    return cloud_sigma(values - np.median(values))


def _ground_errors(ground: dict[str, Floats], i: int, body: int) -> dict[str, float]:
    """Return the errors of the place and the angles of one among some entries."""
    pairs = ground["lon"][i], ground["lat"][i], ground["lon"], ground["lat"]
    km, angle = erfa.seps(*pairs) * MEAN_RADII[body] * AU_KM, erfa.pas(*pairs)
    offsets = np.column_stack([km * np.sin(angle), km * np.cos(angle)])
    ellipse = map(float, ellipse_axes(cloud_covariance(offsets - np.median(offsets, axis=0))))
    errors = dict(zip(("sigma_major", "sigma_minor", "position_angle"), ellipse, strict=True))
    for name in ("entry_angle", "heading"):
        errors[f"sigma_{name}"] = np.degrees(_spread(erfa.anpm(ground[name] - ground[name][i])))
    return errors


def _describe(impact: PossibleImpact) -> tuple[Encounters, dict[str, float]]:
    """Return a typical entry, and the figures of its row."""
    entries = impact.entries
    ground = over_the_ground(entries) if entries.body[0] in MAPPED else {}
    places = [erfa.s2c(ground["lon"], ground["lat"])] if ground else []
    i = typical_sample(entries.day, entries.speed, *places)
    row = {"probability": impact.probability, "sigma_probability": np.sqrt(impact.variance)}
    row |= {name: np.degrees(values[i]) for name, values in ground.items()}
    row["speed"] = entries.speed[i] * KM_S
    if np.ptp(entries.day) > 0:  # One orbit has no spread.
        row["sigma_time"] = _spread(entries.day) * DAY_SECONDS
        row["sigma_speed"] = _spread(entries.speed) * KM_S
        row |= _ground_errors(ground, i, entries.body[0]) if ground else {}
    return entries[i : i + 1], row


def tabulate_impacts(elements: OrbitalElements, risk: Risk) -> QTable:
    """Make the table of `impacts`."""
    described = [_describe(impact) for impact in risk.impacts]
    typical = Encounters.join([Encounters.none(), *(entry for entry, _ in described)])
    columns = first_columns(elements, typical)
    for name, unit in _UNITS.items():
        columns[name] = mask_nan(np.array([row.get(name, np.nan) for _, row in described]), unit)
    columns["speed"] = columns["speed"].unmasked
    completeness = None if np.isnan(risk.completeness) else risk.completeness
    return ResultTable(columns, meta=model_meta(elements) | {"completeness": completeness})
