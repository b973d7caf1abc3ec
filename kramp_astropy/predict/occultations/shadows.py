"""The shadow that a body casts in a star's light, and where it meets the ground."""

from typing import NamedTuple

import astropy.units as u
import erfa
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..._utils.display import ResultTable
from ..._utils.tables import mask_nan
from ...core.arrays import Floats, Integers, Records
from ...core.constants import AU_KM, INVERSE_C
from ...geometry.observers import Observers
from ...geometry.quantities import to_ecliptic, to_equatorial
from ...geometry.rotation import to_celestial
from ...geometry.stations import EARTH_RADIUS
from ...geometry.times import check_time, to_days
from ...orbits.catalogue import OrbitLike, as_elements, one_orbit
from ...orbits.element_arrays import motion_of
from ..catalogues.scanning import Chunk
from ..clouds import cloud_sigma
from ..encounters.arguments import one_length
from ..sky_columns import line_rates, local_sky
from .stars import Stars, StarsLike, one_star

_TIMES_AT_ONCE = 500  # For each of a fit's samples.

_SEMI_AXES = EARTH_RADIUS * np.array([1, 1, 1 - erfa.eform(erfa.WGS84)[1]])


class Shadow(NamedTuple):
    """Shadows as their observers find them, in au and days."""

    along: Floats
    """The direction of its motion past the observer."""
    left: Floats
    """The direction to the left of that, as the star sees it."""
    speed: Floats
    to_go: Floats
    """How far its centre has still to move before it is nearest the observer."""
    offset: Floats
    """How far the observer is to the left of its centre line."""
    distance: Floats
    """Of the body, toward the star."""

    @classmethod
    def cast(cls, lines: Floats, rates: Floats, star: Floats) -> "Shadow":
        """Describe the shadows of bodies that have some sight lines and rates."""
        speed, left = erfa.pn(erfa.pxp(star, rates))
        along, line = erfa.pxp(left, star), lines[..., :3]
        return cls(along, left, speed, *(erfa.pdp(line, x) for x in (-along, -left, star)))

    @property
    def northward(self) -> Floats:
        """1 where its left is to the north, and else −1."""
        return np.copysign(1, to_equatorial(self.left)[..., 2])


def shadow_errors(
    chunk: Chunk, body: Integers, viewpoints: Records, star: Floats, shadow: Shadow
) -> Floats:
    """Return the errors (n, 2) of shadows along and across their paths, or NaN if none is known."""
    errors = np.full((len(body), 2), np.nan)
    if chunk.samples:
        for first in range(0, len(body), _TIMES_AT_ONCE):
            rows = slice(first, first + _TIMES_AT_ONCE)
            views, own = viewpoints[rows], Shadow(*(field[rows] for field in shadow))
            lines = chunk.samples.bodies.motion.lines_from_each(views, INVERSE_C)
            each = Shadow.cast(lines, line_rates(lines, views), star[rows])
            along = each.to_go / each.speed * own.speed - own.to_go
            # Samples lie at many distances, and it is their directions that hide a star.
            across = each.offset * own.distance / erfa.pm(lines[..., :3]) - own.offset
            errors[rows] = cloud_sigma(np.stack([along, across], axis=-1))
    elif chunk.bodies.are_uncertain:
        shifts = chunk.bodies.look(body, viewpoints, with_errors=True)[1]
        errors = np.linalg.norm(shifts @ np.stack([shadow.along, shadow.left], axis=-1), axis=1)
        errors[~errors.any(axis=1)] = np.nan
    return errors


def shadow_path(
    orbit: OrbitLike, star: StarsLike, times: Time, *, offset: u.Quantity = 0 * u.km
) -> QTable:
    """Follow the centre of a body's shadow over the ground.

    Parameters
    ----------
    orbit : :ref:`any orbit <common-arguments>`
        One orbit.
    star : `~astropy.coordinates.SkyCoord` or `~astropy.table.Row`
        One star, as in `occultations`.
    times : `~astropy.time.Time`
        When to place the shadow. `occultations` gives the middle of its passage.
    offset : `~astropy.units.Quantity` ['length'], optional
        Follow the line that has this ``offset`` in `occultations`. The body's radius gives the
        northern limit, and its negative the southern.

    Returns
    -------
    `~astropy.table.QTable`
        A row for each ``time``, with the ``lon`` and ``lat`` on the WGS 84 ellipsoid, and the
        star's ``altitude`` and the ``sun_altitude`` there. They are masked while the line is off
        the Earth.

    Examples
    --------
    $make_orbit
    >>> from kramp_astropy import shadow_path, sky_position
    >>> time = Time("2024-08-01 08:00")
    >>> star = sky_position(orbit, time, observer="G96")
    >>> path = shadow_path(orbit, star, time + [0, 1, 60] * u.min)
    >>> print(path["lat"][:2].round(1), path["lat"].mask)
    [32.5 25.7] deg [False False  True]
    """
    orbit, times = one_orbit(orbit), check_time(times, "times").ravel()
    days, aside = to_days(times), one_length(offset, "offset")
    lines, toward = look_from_geocentre(orbit, one_star(star), days)
    fixed = on_the_ground(days, lines, toward, aside)
    columns = {"time": times} | geodetic_columns(fixed)
    sky = local_sky(Observers(days, np.nan_to_num(fixed)), toward)
    for name in ("altitude", "sun_altitude"):
        columns[name] = mask_nan(np.asarray(getattr(sky[name], "unmasked", sky[name])), u.deg)
    return ResultTable(columns)


def look_from_geocentre(orbit: OrbitLike, star: Stars, days: Floats) -> tuple[Floats, Floats]:
    """Return the sight lines to one body, and the directions of one star."""
    viewpoints, motion = Observers(days).viewpoints, motion_of(as_elements(orbit))
    lines, _ = motion.follow(np.zeros(len(days), np.int64), viewpoints, INVERSE_C)
    return lines, star.seen_from(viewpoints)


def on_the_ground(days: Floats, lines: Floats, star: Floats, offset: float = 0.0) -> Floats:
    """Return the ITRS positions under shadows' centres, or an offset north of them, or NaN."""
    viewpoints, line = Observers(days).viewpoints, lines[:, :3]
    states = to_celestial(np.eye(3), days[:, None])
    axes, turning = to_ecliptic(states[..., :3]), to_ecliptic(states[..., 3:])
    distance, rates = erfa.pdp(line, star), line_rates(lines, viewpoints)
    centre = line - distance[:, None] * star
    # A place that is nearer the star sees the body a little later in its motion.
    upward = erfa.rxp(axes, star + INVERSE_C * (lines[:, 3:] + viewpoints["sun_velocity"]))
    fixed = np.zeros_like(line)
    for _ in range(3 if offset else 1):  # The path's direction depends on the place's own motion.
        shadow = Shadow.cast(lines, rates - erfa.trxp(turning, np.nan_to_num(fixed)), star)
        start = erfa.rxp(axes, centre + offset * shadow.northward[:, None] * shadow.left)
        fixed = _on_ellipsoid(start, upward)
    return np.where(distance[:, None] > 0, fixed, np.nan)


def _on_ellipsoid(start: Floats, upward: Floats) -> Floats:
    """Return where lines come out of the ellipsoid, or NaN if they miss it."""
    point, (_, direction) = start / _SEMI_AXES, erfa.pn(upward / _SEMI_AXES)
    nearest = point - erfa.pdp(point, direction)[:, None] * direction
    square = 1 - erfa.pdp(nearest, nearest)
    height = np.sqrt(np.where(square >= 0, square, np.nan))
    return (nearest + height[:, None] * direction) * _SEMI_AXES


def geodetic_degrees(fixed: Floats) -> Floats:
    """Return the longitudes and latitudes (2, n) of ITRS positions, which may be NaN."""
    lon, lat, _ = erfa.gc2gd(erfa.WGS84, np.nan_to_num(fixed) * AU_KM * 1e3)
    return np.where(np.isnan(fixed[:, 0]), np.nan, np.degrees([lon, lat]))


def geodetic_columns(fixed: Floats) -> dict[str, u.Quantity]:
    """Return the same as masked columns."""
    lon, lat = geodetic_degrees(fixed)
    return {"lon": mask_nan(lon, u.deg), "lat": mask_nan(lat, u.deg)}
