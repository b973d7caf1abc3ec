"""The plan of a night at the telescope."""

import os
from typing import Any, NamedTuple

import astropy.units as u
import erfa
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from ..._utils.tables import mask_nan
from ..._utils.workers import check_workers, run_in_order, show_progress
from ...core.arrays import Floats, check_count
from ...core.constants import DAY_SECONDS
from ...exceptions import OrbitError, warn
from ...fitting.review.next_encounter import format_minutes
from ...fitting.spread import warn_if_unconstrained
from ...fitting.survey import fit_orbits
from ...geometry.calendar import from_calendar
from ...geometry.observers import as_observers
from ...geometry.quantities import to_equatorial, to_value
from ...geometry.solar_system import current_ephemeris
from ...geometry.times import check_time, from_days, to_days, utc_clock
from ...observations import read_observations
from ...orbits.catalogue import Catalogue, Orbit
from ...orbits.elements import OrbitalElements
from ..footprint import read_footprint
from ..sky_columns import RATE
from .night import Limits, Night, altitudes
from .schedule import PRESSING_CHANCE, Pointing, schedule
from .targets import Target, assess, score_columns

VISIT, SEEING = 5 * u.min, 2 * u.arcsec
MIN_ALTITUDE, MAX_SUN_ALTITUDE, MIN_MOON_SEPARATION = 30 * u.deg, -12 * u.deg, 30 * u.deg
_MOST_OBJECTS = 5000  # Their samples take 200 MB, and some minutes.
_VISIT_SECONDS = 10, 43_200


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
    limiting_mag: float | u.Quantity | None = None,
    coverage: float = 0.95,
    seeing: u.Quantity = SEEING,
    n_threads: int = 1,
    progress: bool | None = None,
) -> QTable:
    """Rank objects, cover each with a mosaic, and schedule the fields for one night.

    :ref:`planning` has the method.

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
        The most fields for each object.
    visit : `~astropy.units.Quantity` ['time'], optional
        What one field takes, with all its exposures and the slew. From 10 s to 12 h.
    min_altitude, max_sun_altitude : `~astropy.units.Quantity` ['angle'], optional
        How high a field must be, and how low the Sun.
    min_moon_separation : `~astropy.units.Quantity` ['angle'], optional
        How far a field must be from the Moon, while that is up.
    limiting_mag : float, optional
        The faintest magnitude that a visit finds. By default there is no limit.
    coverage : float, optional
        A mosaic ends when it has this chance of finding its object.
    seeing : `~astropy.units.Quantity` ['angle'], optional
        How far an object may move in one exposure.
    n_threads : int, optional
        See :ref:`common-arguments`.
    progress : bool, optional
        False hides the progress bar, which is otherwise shown if standard error is a terminal.

    Returns
    -------
    `~astropy.table.QTable`
        A row for each pointing, in order of time.

        ================================= =======================================================
        ``name``, ``orbit``               The object, and its index among ``orbits``
        ``rank``                          0 for the most urgent object
        ``obstime``                       The middle of the visit, in UTC
        ``ra``, ``dec``                   The centre of the field, astrometric
        ``share``                         The chance that this field is the first to find it
        ``mag``                           As in `ephemeris`, if the object is in this field
        ``ra_rate``, ``dec_rate``         Likewise
        ``max_exposure``                  The time in which it moves by ``seeing``
        ``altitude``, ``moon_separation`` Of the field
        ``p_impact``                      The chance that it strikes the Earth within 30 days
        ``p_neo``                         As in `classify`
        ``time_to_loss``                  From the night's start; masked if it is over 30 days
        ``reason``                        Those three scores in words
        ================================= =======================================================

        ``meta["left_out"]`` lists the objects that have no field, each with its ``name``,
        ``orbit``, ``rank`` and ``reason``. ``meta["night"]`` has the times of dusk and dawn.

    Warns
    -----
    OrbitWarning
        If the sky does not get dark, or if an object that may strike is left out.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from kramp_astropy import OrbitalElements, plan_night
    >>> orbits = OrbitalElements(
    ...     q=2 * u.au, e=0.2, incl=12 * u.deg, node=80 * u.deg, argper=[280, 100] * u.deg,
    ...     Tp=Time("2025-01-01", scale="tdb"), name=["one", "two"],
    ... )
    >>> plan = plan_night(orbits, Time("2024-10-03"), observer="W84", field_size=10 * u.arcmin)
    >>> print(plan["name"][0], plan["share"][0], plan.meta["left_out"][0]["reason"])
    one 1.0 it is below 30° while the sky is dark
    """
    request = read_request(
        start,
        observer=observer,
        field_size=field_size,
        max_fields=max_fields,
        visit=visit,
        min_altitude=min_altitude,
        max_sun_altitude=max_sun_altitude,
        min_moon_separation=min_moon_separation,
        limiting_mag=limiting_mag,
        coverage=coverage,
        seeing=seeing,
    )
    return make_plan(orbits, request, n_threads, progress).table


class Request(NamedTuple):
    """The checked options of a plan, in radians and days."""

    night: Night
    first_day: float
    """The start of the night, or the time asked for if there is no night."""
    visit_days: float
    half_field: Floats
    max_fields: int
    coverage: float
    seeing: float


class Plan(NamedTuple):
    """A plan, with what it was made from."""

    table: QTable
    request: Request
    targets: list[Target]
    """In order of rank."""
    pointings: list[Pointing]


def _within(value: Any, name: str, low: float, high: float, unit: u.UnitBase = u.deg) -> float:
    """Return a single value that is within limits, with an angle in radians."""
    number = to_value(value, unit, name)
    if number.shape != () or not low <= number <= high:
        limits = f"{low:g} to {high:g} {unit}".strip()
        raise ValueError(f"{name} must be a single value from {limits}, not {value}")
    return float(np.radians(number) if unit == u.deg else number)


def read_request(start: Time, **options: Any) -> Request:
    """Check the options of `plan_night`, and find the night."""
    if (start := check_time(start, "start")).size != 1:
        raise ValueError(f"start must be a single time, but its shape is {start.shape}")
    day = float(to_days(start).item())
    current_ephemeris().check_span(np.array([day, day + 2]))
    site = as_observers(options["observer"], np.array(day)).fixed
    if site.size != 3 or not site.any():
        raise ValueError("observer must be one site on the ground, such as 'G96'")
    field = read_footprint(None, options["field_size"], "field_")
    if field is None or field.half.shape != (2,):
        raise ValueError("field_size must be one side, or one width and one height")
    faintest = options["limiting_mag"]
    limits = Limits(
        _within(options["min_altitude"], "min_altitude", 0, 90),
        _within(options["max_sun_altitude"], "max_sun_altitude", -90, 90),
        _within(options["min_moon_separation"], "min_moon_separation", 0, 180),
        np.inf if faintest is None else _within(faintest << u.mag, "limiting_mag", -5, 40, u.mag),
    )
    visit = _within(options["visit"], "visit", *_VISIT_SECONDS, u.s)
    # The first visit has its middle on a whole minute.
    wait = visit / 2 + -(utc_clock(start)[1].item() + visit / 2) % 60
    night = Night.after(day + wait / DAY_SECONDS, visit / DAY_SECONDS, site.ravel(), limits)
    return Request(
        night,
        float(night.days[0] - visit / DAY_SECONDS / 2) if len(night.days) else day,
        visit / DAY_SECONDS,
        field.half,
        check_count(options["max_fields"], "max_fields", 1),
        _within(options["coverage"], "coverage", 0.01, 1, u.one),
        _within(options["seeing"], "seeing", 0, 1),
    )


def _check_number(size: int) -> None:
    if size > _MOST_OBJECTS:
        raise ValueError(f"a plan takes up to {_MOST_OBJECTS:,} objects, not {size:,}; choose some")


def _fitted(item: Any, n_threads: int, progress: bool | None) -> Any:
    """Fit tracklets, and pass orbits on."""
    if isinstance(item, Table) and not len(item):
        return QTable()
    is_observed = isinstance(item, Table) and {"ra", "dec"} <= set(map(str.lower, item.colnames))
    if not (is_observed or isinstance(item, str | os.PathLike)):
        return item
    observations = read_observations(item)
    _check_number(len(set(observations["designation"].tolist())))
    return fit_orbits(observations, n_threads=n_threads, progress=progress)


def _read_objects(orbits: Any, n_threads: int, progress: bool | None) -> list[tuple[str, Any]]:
    """List each object's name with its one orbit or fit, or with the reason that it has none."""
    objects: list[tuple[str, Any]] = []
    for given in orbits if isinstance(orbits, list | tuple) else [orbits]:
        catalogue = Catalogue(item := _fitted(given, n_threads, progress))
        _check_number(len(objects) + catalogue.size)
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


def make_plan(orbits: Any, request: Request, n_threads: int, progress: bool | None) -> Plan:
    """Plan the night of a request."""
    check_workers(None, n_threads)
    objects, night = _read_objects(orbits, n_threads, progress), request.night
    tasks = ((orbit, request.first_day) for _, orbit in objects)
    coming = run_in_order(_assess_any, tasks, None, n_threads, 2)
    assessed = list(coming if progress is False else show_progress(coming, len(objects)))
    sound = {k: one for k, one in enumerate(assessed) if isinstance(one, Target)}
    order = sorted(sound, key=lambda k: -sound[k].scores.priority)
    targets = [sound[k] for k in order]
    if len(night.days):
        pointings, reasons = schedule(
            targets, night, request.half_field, request.max_fields, request.coverage
        )
    else:
        limit = np.degrees(night.limits.max_sun_altitude)
        reason = f"the Sun is not below {limit:g}° for a whole visit in the next 24 hours"
        pointings, reasons = [], dict.fromkeys(range(len(targets)), reason)
        warn(f"the plan is empty: {reason}")
    left_out: list[dict[str, Any]] = [
        {"name": objects[order[rank]][0], "orbit": order[rank], "rank": rank, "reason": reason}
        | {"scores": targets[rank].scores.explain()}
        for rank, reason in reasons.items()
    ]
    if missed := [
        one for one in left_out if targets[one["rank"]].scores.p_impact >= PRESSING_CHANCE
    ]:
        warn("; ".join("{name} is left out ({scores}): {reason}".format(**one) for one in missed))
    left_out += [
        {"name": objects[k][0], "orbit": k, "rank": None, "reason": reason, "scores": ""}
        for k, reason in enumerate(assessed)
        if isinstance(reason, str)
    ]
    index = np.array([order[pointing.rank] for pointing in pointings], dtype=int)
    columns = {"name": np.array([objects[k][0] for k in index], dtype=str), "orbit": index}
    half = request.visit_days / 2
    ends = np.append(night.days[:1] - half, night.days[-1:] + half)
    meta = {"night": format_minutes(from_days(ends)), "left_out": left_out}
    table = QTable(columns | _columns(pointings, targets, request), meta=meta)
    return Plan(table, request, targets, pointings)


def _columns(pointings: list[Pointing], targets: list[Target], request: Request) -> dict[str, Any]:
    def each(name: str, *shape: int, dtype: type = float) -> Any:
        return np.array([getattr(one, name) for one in pointings], dtype).reshape(-1, *shape)

    visits, centres = request.night.take(each("slot", dtype=int)), each("centre", 3)
    scores = [targets[one.rank].scores for one in pointings]
    ra, dec = erfa.c2s(to_equatorial(centres))
    rates = (each("rates", 2).T << u.rad / u.day).to(RATE)
    midnight, seconds = utc_clock(from_days(visits.days))  # TDB drifts from it by microseconds.
    year, month, day, _ = erfa.jd2cal(midnight, 0.0)
    parts = from_calendar(year, month, day, seconds.round(3))
    return {
        "rank": each("rank", dtype=int),
        "obstime": Time(Time(*parts, format="jd", scale="utc"), format="iso"),
        "ra": np.degrees(erfa.anp(ra)) << u.deg,
        "dec": np.degrees(dec) << u.deg,
        "share": each("share"),
        "mag": mask_nan(each("mag"), u.mag),
        "ra_rate": rates[0],
        "dec_rate": rates[1],
        "max_exposure": (request.seeing * u.rad / np.hypot(*rates)).to(u.s),
        "altitude": np.degrees(altitudes(centres, visits.zenith)) << u.deg,
        "moon_separation": np.degrees(erfa.sepp(centres, visits.moon)) << u.deg,
        **score_columns(scores),
        "reason": np.array([one.explain() for one in scores], dtype=str),
    }
