"""The table of occultations."""

import functools
from typing import Any

import astropy.units as u
import erfa
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..._utils.display import ResultTable
from ..._utils.tables import mask_nan
from ...core.arrays import Floats
from ...core.constants import AU_KM, DAY_SECONDS, INVERSE_C
from ...encounters.gaussian import normal_mass
from ...fitting.spread import warn_if_unconstrained
from ...geometry.astrometry import sky_axes
from ...geometry.observers import Observers, read_site
from ...geometry.quantities import require, to_ecliptic, to_value
from ...geometry.solar_system import current_ephemeris
from ...geometry.stations import EARTH_RADIUS
from ...geometry.times import from_days, to_utc
from ...orbits.catalogue import Catalogue, OrbitLike
from ...orbits.classes import diameters_km
from ..catalogues.scanning import scan
from ..encounters.arguments import KM_S, read_span
from ..sky_columns import line_rates, local_sky, place_columns
from .search import LEAST_CHANCE, Events, Watch
from .shadows import Shadow, geodetic_columns, on_the_ground
from .stars import Stars, StarsLike, as_stars

HORIZON = -1 * u.deg
"""Refraction, or a high site, shows a star down to about this altitude."""


def occultations(
    orbit: OrbitLike,
    stars: StarsLike,
    start: Time,
    stop: Time,
    *,
    observer: Any = None,
    diameter: u.Quantity | None = None,
    n_threads: int = 1,
    progress: bool | None = None,
) -> QTable:
    """List the stars that a body hides, as seen from somewhere on the Earth.

    An event is listed if its shadow touches the Earth, or has a chance of 0.1% or more to do so.

    Parameters
    ----------
    orbit : `OrbitalElements`, `OrbitFit`, `~astropy.table.QTable` or list
        One orbit or many. A fit that is not well constrained takes its errors from its samples.
    stars : `~astropy.coordinates.SkyCoord` or `~astropy.table.Table`
        A table has :ref:`Gaia's columns <stars>`. Proper motions need the epoch of the places:
        ``obstime`` or ``ref_epoch``. A star with no proper motion stays where it is given.
    start, stop : `~astropy.time.Time`
        The span to search.
    observer : optional
        One site on the ground, as in :ref:`common-arguments`. Each row is then the shadow's
        closest approach to it, and otherwise to the geocentre.
    diameter : `~astropy.units.Quantity` ['length'], optional
        Of the body, or of each. By default it comes from ``H`` and an albedo of 0.11.
    n_threads, progress : optional
        As in `find_in_fields`.

    Returns
    -------
    `~astropy.table.QTable`
        A row for each event, in order of time. :ref:`occultations` has the method.

        =============================== =========================================================
        ``orbit``, ``name``, ``star``   The orbit's flat index and name, and the star's index
        ``time``, ``sigma_time``        Of the closest approach, in UTC
        ``offset``, ``sigma_offset``    Of the observer from the centre line, across the star's
                                        light; north is positive
        ``speed``                       Of the shadow past the observer
        ``duration``                    For the observer; 0 for a miss
        ``max_duration``                On the centre line
        ``probability``                 That the shadow crosses the site or, with none, the Earth
        ``lon``, ``lat``                Of the shadow's centre at ``time``, if it is on the Earth
        ``ra``, ``dec``                 The star's astrometric place at ``time``
        ``star_mag``, ``mag``           The magnitudes of the star and of the body
        ``mag_drop``                    How much fainter the pair becomes
        ``diameter``, ``distance``      Of the body
        ``elongation``                  From the Sun
        ``altitude``, ``azimuth``       Of the star, without refraction; only from a site
        ``sun_altitude``                Likewise
        ``moon_separation``             Likewise
        =============================== =========================================================

        A value is masked if the orbit or the star does not give it. For a site where the star has
        set, ``duration`` and ``probability`` are 0.

    See Also
    --------
    shadow_path, kramp_astropy.plot.plot_shadow, kramp_astropy.query.fetch_stars

    Examples
    --------
    $make_orbit
    >>> from astropy.coordinates import SkyCoord
    >>> from kramp_astropy import occultations
    >>> stars = SkyCoord([300, 305.4187053], [-35, -35.5463876], unit="deg")
    >>> span = Time(["2024-07-01", "2024-09-01"])
    >>> (event,) = occultations(orbit, stars, *span, observer="G96", diameter=50 * u.km)
    >>> print(event["star"], event["time"].iso[:19], event["duration"].round(1))
    1 2024-08-01 08:00:00 5.7 s
    """
    catalogue, given = Catalogue(orbit, "orbit"), as_stars(stars)
    watch = Watch(*read_span(start, stop), read_site(observer), body_radii(catalogue, diameter))
    find = functools.partial(watch.find, given, given.places())
    answers = scan(find, catalogue, watch.days, INVERSE_C, None, n_threads, progress)
    events = Events.join(answers)
    order = np.lexsort((events.star, events.orbit, events.day))
    events = Events(*(column[order] for column in events))
    for part in catalogue.parts:
        warn_if_unconstrained(part.orbit, "the errors")
    names = {"orbit": events.orbit, "name": catalogue.names()[events.orbit], "star": events.star}
    columns, is_listed = _describe(events, given[events.star], watch)
    return ResultTable(names | columns, meta={"ephemeris": current_ephemeris().name})[is_listed]


def body_radii(catalogue: Catalogue, diameter: u.Quantity | None) -> Floats:
    """Return each body's radius in au: as given, or else from its H, or else NaN."""
    if diameter is not None:
        given = to_value(diameter, u.au, "diameter").ravel()
        require(given > 0, "diameter is not above zero")
        if len(given) not in (1, catalogue.size):
            raise ValueError(
                f"diameter must be one length or one for each of the {catalogue.size} orbits, "
                f"but there are {len(given)}"
            )
        return np.broadcast_to(given / 2, catalogue.size)
    magnitudes = np.full(catalogue.size, np.nan)
    for part in catalogue.parts:
        if part.elements.H is not None:
            magnitudes[part.places] = u.Quantity(part.elements.H).value
    return np.sqrt(diameters_km(magnitudes).prod(axis=0)) / (2 * AU_KM)


def _chance_within(reach: Floats, offset: Floats, sigma: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return normal_mass((-reach - offset) / sigma, (reach - offset) / sigma)


def _describe(events: Events, stars: Stars, watch: Watch) -> tuple[dict[str, Any], Any]:
    """Return the columns from ``time`` on, and mark the events that may touch the Earth."""
    observers, lines = Observers(events.day, watch.site), events.lines
    viewpoints, radius = observers.viewpoints, watch.radii[events.orbit]
    toward = stars.seen_from(viewpoints)
    shadow = Shadow.cast(lines, line_rates(lines, viewpoints), toward)

    of_star = np.stack(np.broadcast_arrays(*stars.errors(events.day)), axis=-1)[..., None]
    of_star = of_star * sky_axes(toward, "icrs") @ np.stack([shadow.along, shadow.left], axis=-1)
    of_star = shadow.distance[:, None] * np.linalg.norm(of_star, axis=1)
    sigma_along, sigma = np.hypot(events.errors, of_star).T

    site = to_ecliptic(observers.geocentric[..., :3])
    from_centre = shadow.offset - erfa.pdp(site, shadow.left)
    touch = EARTH_RADIUS + np.nan_to_num(radius)
    chance = _chance_within(touch, from_centre, sigma)
    is_listed = (np.abs(from_centre) <= touch) | (chance >= LEAST_CHANCE)
    chord, sky = 2 * np.sqrt(np.maximum(radius**2 - shadow.offset**2, 0)), {}
    if watch.site.any():
        sky = local_sky(observers, toward)
        has_set = sky["altitude"] < HORIZON
        chance = np.where(has_set, 0, _chance_within(radius, shadow.offset, sigma))
        chord[has_set] = 0

    time, seconds = to_utc(from_days(events.day)), DAY_SECONDS / shadow.speed
    time.format = "iso"
    from_geocentre = np.hstack([lines[:, :3] + site, lines[:, 3:]])
    columns = {
        "time": time,
        "sigma_time": mask_nan(sigma_along * seconds, u.s),
        "offset": shadow.northward * shadow.offset * AU_KM << u.km,
        "sigma_offset": mask_nan(sigma * AU_KM, u.km),
        "speed": shadow.speed * KM_S << u.km / u.s,
        "duration": mask_nan(chord * seconds, u.s),
        "max_duration": mask_nan(2 * radius * seconds, u.s),
        "probability": mask_nan(chance, u.one),
        **geodetic_columns(on_the_ground(events.day, from_geocentre, toward)),
        **place_columns(toward),
        "star_mag": mask_nan(stars.mag, u.mag),
        "mag": mask_nan(events.mag, u.mag),
        "mag_drop": mask_nan(2.5 * np.log10(1 + 10 ** (0.4 * (events.mag - stars.mag))), u.mag),
        "diameter": mask_nan(2 * radius * AU_KM, u.km),
        "distance": erfa.pm(lines[:, :3]) << u.au,
        "elongation": np.degrees(erfa.sepp(toward, -viewpoints["position"])) << u.deg,
    }
    return columns | sky, is_listed
