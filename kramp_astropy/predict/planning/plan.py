"""The plan of a night at the telescope."""

import os
from collections import Counter
from typing import Any

import astropy.units as u
import erfa
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from ..._utils.display import ResultTable
from ..._utils.tables import mask_nan
from ..._utils.workers import show_progress
from ...core.arrays import Records, check_count
from ...core.constants import DAY_SECONDS
from ...exceptions import OrbitError, warn
from ...fitting.review.next_encounter import format_minutes
from ...fitting.spread import warn_if_unconstrained
from ...fitting.survey import fit_orbits
from ...geometry.calendar import from_calendar
from ...geometry.observers import read_site
from ...geometry.quantities import is_magnitude, require, to_value
from ...geometry.solar_system import current_ephemeris
from ...geometry.times import from_days, one_time, to_days, utc_clock
from ...observations import read_observations
from ...orbits.catalogue import Catalogue, Orbit
from ...orbits.elements import OrbitalElements
from ..footprint import read_footprint
from ..sky_columns import RATE, place_columns
from .night import PRESSING_CHANCE, Night, Telescope, altitudes, schedule
from .targets import Target, assess, score_columns

VISIT, SEEING = 5 * u.min, 2 * u.arcsec
MIN_ALTITUDE, MAX_SUN_ALTITUDE, MIN_MOON_SEPARATION = 30 * u.deg, -12 * u.deg, 30 * u.deg
_MOST_OBJECTS = 5000  # Their samples take 200 MB, and some minutes.


def plan_night(
    orbits: Any,
    start: Time,
    *,
    observer: Any,
    field_size: u.Quantity,
    max_fields: int = 9,
    visit: u.Quantity = VISIT,
    min_altitude: u.Quantity = MIN_ALTITUDE,
    max_sun_altitude: u.Quantity = MAX_SUN_ALTITUDE,
    min_moon_separation: u.Quantity = MIN_MOON_SEPARATION,
    limiting_mag: float | u.Quantity = 99,
    seeing: u.Quantity = SEEING,
    progress: bool | None = None,
) -> QTable:
    """Rank objects, cover each with a mosaic, and schedule the fields for one night.

    Parameters
    ----------
    orbits : `OrbitalElements`, `OrbitFit`, `~astropy.table.Table`, path-like or list
        Up to 5,000 fits or orbits. A file, or a table with ``ra`` and ``dec``, is taken for
        tracklets, and each is fitted.
    start : `~astropy.time.Time`
        The plan is for the rest of the night that holds this time, or else for the next night.
    observer : str, `~astropy.coordinates.EarthLocation` or ``astroplan.Observer``
        One site on the ground.
    field_size : `~astropy.units.Quantity` ['angle']
        The side of the field, or its width and height along RA and Dec.
    max_fields : int, optional
        The most fields for each object. A mosaic also ends when it holds 95% of the samples.
    visit : `~astropy.units.Quantity` ['time'], optional
        What one field takes, with all its exposures and the slew. From 10 s to 12 h.
    min_altitude, max_sun_altitude : `~astropy.units.Quantity` ['angle'], optional
        How high a field must be, and how low the Sun.
    min_moon_separation : `~astropy.units.Quantity` ['angle'], optional
        How far a field must be from the Moon, while that is up.
    limiting_mag : float, optional
        The faintest magnitude that a visit finds. The default excludes nothing.
    seeing : `~astropy.units.Quantity` ['angle'], optional
        How far an object may move in one exposure.
    progress : bool, optional
        False hides the progress bar, which is otherwise shown in a terminal or a notebook.

    Returns
    -------
    `~astropy.table.QTable`
        A row for each pointing, in order of time. ``meta["left_out"]`` lists the objects that
        have none, each with its reason. :ref:`planning` has the columns and the method.

    Warns
    -----
    OrbitWarning
        If the sky does not get dark, a name comes twice, or an object that may strike is left out.

    Examples
    --------
    $make_orbit
    >>> from kramp_astropy import plan_night
    >>> orbits = orbit.replace(argper=[280, 100] * u.deg, name=["one", "two"])
    >>> plan = plan_night(orbits, Time("2024-10-03"), observer="W84", field_size=10 * u.arcmin)
    >>> print(plan["name"][0], plan["share"][0], plan.meta["left_out"][0]["reason"])
    one 1.0 it is below 30° while the sky is dark (near-Earth 0%)
    """
    day = float(to_days(start := one_time(start, "start")))
    current_ephemeris().check_span(day + np.array([0, 2]))
    require((site := read_site(observer)).any(), "observer must be one site on the ground")
    if (field := read_footprint(None, field_size, "field_")) is None or field.half.shape != (2,):
        raise ValueError("field_size must be one side, or one width and one height")
    visit_s, trail = _within(visit, "visit", 10, 43_200, u.s), _within(seeing, "seeing", 0, 1)
    if is_magnitude(getattr(limiting_mag, "unit", None)):
        limiting_mag = np.asarray(limiting_mag)
    telescope = Telescope(
        site,
        field.half,
        check_count(max_fields, "max_fields", 1),
        visit_s / DAY_SECONDS,
        _within(min_altitude, "min_altitude", 0, 90),
        _within(max_sun_altitude, "max_sun_altitude", -90, 90),
        _within(min_moon_separation, "min_moon_separation", 0, 180),
        _within(limiting_mag, "limiting_mag", -5, 99, u.one),
    )
    # The first visit has its middle on a whole minute.
    wait_s = visit_s / 2 + -(utc_clock(start)[1].item() + visit_s / 2) % 60
    night = Night.after(day + wait_s / DAY_SECONDS, telescope)
    days, half = night.viewpoints["days"], telescope.visit_days / 2
    ends = np.append(days[:1] - half, days[-1:] + half)

    objects = read_objects(orbits, progress)
    if again := [x for x, n in Counter(name for name, _ in objects).items() if x and n > 1]:
        warn(f"each orbit is planned by itself, but these names repeat: {', '.join(again[:10])}")
    coming = (_assess_any(orbit, ends[0] if len(ends) else day) for _, orbit in objects)
    assessed = list(show_progress(coming, len(objects), progress))
    sound = {k: one for k, one in enumerate(assessed) if isinstance(one, Target)}
    order = sorted(sound, key=lambda k: -sound[k].scores.priority)
    pointings, reasons = schedule([sound[k] for k in order] if len(days) else [], night)
    if not len(days):
        limit = np.degrees(telescope.max_sun_altitude)
        reason = f"the Sun is not below {limit:g}° for a whole visit in the next 24 hours"
        reasons = dict.fromkeys(range(len(order)), reason)
        warn(f"the plan is empty: {reason}")

    left_out: list[dict[str, Any]] = []
    for rank, why in reasons.items():
        scores = sound[k := order[rank]].scores
        left_out.append({"orbit": k, "rank": rank, "reason": f"{why} ({scores.explain()})"})
        if scores.p_impact >= PRESSING_CHANCE:
            warn(f"{objects[k][0]} is left out: {left_out[-1]['reason']}")
    unsound = {k: why for k, why in enumerate(assessed) if k not in sound}
    left_out += [{"orbit": k, "rank": None, "reason": why} for k, why in unsound.items()]
    index = np.array(order, dtype=int)[pointings["rank"]]
    names = np.array([objects[k][0] for k in index], dtype=str)
    table = ResultTable({"name": names, "orbit": index})
    shown = [sound[k].scores for k in index]
    table.update(_columns(pointings, night, trail) | score_columns(shown))
    table["reason"] = np.array([one.explain() for one in shown], dtype=str)
    table.meta["night"] = format_minutes(from_days(ends))
    table.meta["left_out"] = [{"name": objects[one["orbit"]][0]} | one for one in left_out]
    return table


def _within(value: Any, name: str, low: float, high: float, unit: u.UnitBase = u.deg) -> float:
    """Return a single value that is within limits, with an angle in radians."""
    if (number := to_value(value, unit, name)).shape != () or not low <= number <= high:
        limits = f"{low} to {high} {unit}".strip()
        raise ValueError(f"{name} must be a single value from {limits}, not {value}")
    return float(np.radians(number) if unit == u.deg else number)


def _check_number(size: int) -> None:
    if size > _MOST_OBJECTS:
        raise ValueError(f"a plan takes up to {_MOST_OBJECTS:,} objects, not {size:,}; choose some")


def read_objects(orbits: Any, progress: bool | None) -> list[tuple[str, Any]]:
    """List each object's name with its one orbit or fit, or with the reason that it has none."""
    objects: list[tuple[str, Any]] = []
    for item in orbits if isinstance(orbits, list | tuple) else [orbits]:
        if isinstance(item, Table) and not len(item):
            continue
        is_observed = isinstance(item, Table) and {"ra", "dec"} <= {*map(str.lower, item.colnames)}
        if is_observed or isinstance(item, str | os.PathLike):
            _check_number(len(set((item := read_observations(item))["designation"].tolist())))
            item = fit_orbits(item, progress=progress)
        _check_number(len(objects) + (catalogue := Catalogue(item)).size)
        names, found = catalogue.names().tolist(), {}
        for orbit, places in catalogue.parts:
            label = names[places[0]] if len(places) == 1 else ""
            warn_if_unconstrained(orbit, f"the fields and scores of {label or 'an object'}")
            for k, place in enumerate(places.tolist()):
                one = orbit[k] if isinstance(orbit, OrbitalElements) else orbit
                found[place] = names[place] or f"orbit {len(objects) + place}", one
        objects += [
            found.get(k) or (str(item["designation"][k]), f"it has no orbit: {item['reason'][k]}")
            for k in range(catalogue.size)
        ]
    return objects


def _assess_any(orbit: Orbit | str, day: float) -> Target | str:
    try:
        return orbit if isinstance(orbit, str) else assess(orbit, day)
    except OrbitError as error:
        return str(error)


def _columns(pointings: Records, night: Night, trail: float) -> dict[str, Any]:
    visits, centres = night.take(pointings["slot"]), pointings["centre"]
    east, north = (pointings["rates"].T << u.rad / u.day).to(RATE)
    # The slots are even in TDB, which drifts from UTC by microseconds.
    midnight, seconds = utc_clock(from_days(visits.viewpoints["days"]))
    year, month, day, _ = erfa.jd2cal(midnight, 0.0)
    obstime = Time(*from_calendar(year, month, day, seconds.round(3)), format="jd", scale="utc")
    return {
        "rank": pointings["rank"],
        "obstime": Time(obstime, format="iso"),
        **place_columns(centres),
        "share": pointings["share"],
        "mag": mask_nan(pointings["mag"].copy(), u.mag),
        "ra_rate": east,
        "dec_rate": north,
        "max_exposure": (trail * u.rad / np.hypot(east, north)).to(u.s),
        "altitude": np.degrees(altitudes(centres, visits.zenith)) << u.deg,
        "moon_separation": np.degrees(erfa.sepp(centres, visits.moon)) << u.deg,
    }
