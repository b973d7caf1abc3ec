"""Observations as arrays: a time, an observer and a direction for each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import erfa
import numpy as np
from astropy.coordinates import BaseCoordinateFrame, SkyCoord
from astropy.time import Time

from ..core.arrays import Floats
from ..core.constants import AU_KM, INVERSE_C
from . import directions
from .frame import KrampFrame
from .observers import Observers, as_observers, check_same_times, own_obstime
from .quantities import common_shape, require, to_ecliptic, to_equatorial
from .times import check_time, to_days

# Two descriptions of one observatory, such as its code and its place on a map, differ this much.
_SAME_SITE_AU = 2 / AU_KM


@dataclass(frozen=True)
class Astrometry:
    """Astrometric observations, on ecliptic axes. The arrays broadcast to `shape`."""

    obstime: Time
    observers: Observers
    directions: Floats
    """Unit vectors (..., 3)."""
    distance: Floats | None
    """The ranges in au, if the coordinate was a point."""
    inverse_c: float
    frame: str = "icrs"
    """The frame along whose axes residuals are measured."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the observations."""
        return np.broadcast_shapes(self.observers.shape, self.directions.shape[:-1])


def sky_axes(lines: Floats, frame: str) -> Floats:
    """Return the unit vectors east and north (..., 2, 3) at the ends of sight lines."""
    turned = to_equatorial(lines) if frame == "icrs" else lines
    lon, lat = erfa.ufunc.c2s(turned)
    east, north = erfa.ufunc.s2c(lon + np.pi / 2, 0.0), erfa.ufunc.s2c(lon, lat + np.pi / 2)
    axes = np.stack([east, north], axis=-2)
    return to_ecliptic(axes) if frame == "icrs" else axes


def offsets(observed: Floats, lines: Floats, axes: Floats) -> Floats:
    """Return observed minus computed (..., 2) in radians, along the ``axes`` of the observed.

    The two parts are those of the arc of great circle, so they hold at a pole and at any size.
    """
    across = (axes @ lines[..., None])[..., 0]
    size = np.hypot(across[..., 0], across[..., 1])
    angle = np.arctan2(size, erfa.ufunc.pdp(observed, lines))
    return across * (-angle / np.where(size > 0, size, 1))[..., None]


def as_inverse_c(light_time: bool | None, *, default: bool = True) -> float:
    """Read the ``light_time`` argument."""
    if not isinstance(light_time, bool | np.bool_ | None):
        raise TypeError(f"light_time must be True, False or None, not {light_time!r}")
    return INVERSE_C if (default if light_time is None else light_time) else 0.0


def choose_obstime(coord: SkyCoord | BaseCoordinateFrame, obstime: Any) -> tuple[Time, Floats]:
    """Return the times of a call, given as an argument or on a coordinate, and their days."""
    own = own_obstime(coord)
    if obstime is None and own is None:
        raise ValueError(
            "the times of observation are missing: pass obstime, or set it on the coordinate "
            "(a frame's default obstime does not count)"
        )
    obstime = check_time(own if obstime is None else obstime, "obstime")
    days = to_days(obstime)
    if own is not None and own is not obstime:
        check_same_times(to_days(own), days, "the coordinate's own obstime")
    return obstime, days


def choose_observers(
    observer: Any, stated: Observers | None, days: Floats, source: str
) -> Observers:
    """Return the observer of a call, given as an argument or ``stated`` by the data."""
    if observer is None:
        return stated or Observers(days)
    given = observer if isinstance(observer, Observers) else as_observers(observer, days)
    if stated is not None:
        common_shape(observer=given.shape, **{source: stated.shape})
        apart = np.linalg.norm((given.geocentric - stated.geocentric)[..., :3], axis=-1)
        require(apart < _SAME_SITE_AU, f"observer conflicts with {source}")
    return given


def check_memoir_model(observer: Any, light_time: bool | None) -> None:
    """Refuse the options that have no meaning in `KrampFrame`."""
    if observer is not None:
        raise ValueError(
            "in KrampFrame the observer is the circular Earth, so leave observer out; "
            "to_kramp_frame carries a real observer's places over"
        )
    if as_inverse_c(light_time, default=False):
        raise ValueError(
            "the memoir's model has no light time, so light_time cannot be True in KrampFrame; "
            "to_kramp_frame allows for it on the way in"
        )


def from_coord(coord: Any, obstime: Any, observer: Any, light_time: bool | None) -> Astrometry:
    """Read the arguments that describe observations, with ``coord`` a coordinate."""
    if isinstance(coord, list | tuple) and coord and all(isinstance(c, SkyCoord) for c in coord):
        return _from_each(coord, obstime, observer, light_time)
    if not isinstance(coord, SkyCoord | BaseCoordinateFrame) or not coord.has_data:
        raise TypeError(
            "coord must be a SkyCoord or a table of observations, such as read_observations "
            f"returns, but got {type(coord).__name__}"
        )
    frame = getattr(coord, "frame", coord)
    if not isinstance(frame, KrampFrame):
        directions.check_frame(frame, "coord")
    obstime, days = choose_obstime(coord, obstime)
    common_shape(coord=frame.shape, obstime=days.shape)
    vectors, distance = directions.split(frame)
    if isinstance(frame, KrampFrame):
        check_memoir_model(observer, light_time)
        earth = Observers(days, circular=True)
        return Astrometry(obstime, earth, vectors, distance, 0.0, frame.name)
    heliocentric = isinstance(frame, directions.HELIOCENTRIC)
    apparent = isinstance(frame, directions.APPARENT)
    if distance is None and heliocentric:
        raise ValueError(
            f"coord is a direction from the Sun (frame {frame.name!r}), which is not an "
            "observation; give it a distance, or use a frame such as ICRS or GCRS"
        )
    if distance is not None and not (heliocentric or apparent):
        raise ValueError(
            f"coord has a distance in the {frame.name!r} frame, which astropy measures from the "
            "barycentre and not from the observer. Give the direction alone, with the range as "
            "distance= where the function takes one, or give a GCRS or heliocentric point"
        )

    stated = directions.frame_observers(frame if heliocentric else coord, days)
    if stated is None and apparent and distance is not None:
        stated = Observers(days)
    observers = choose_observers(observer, stated, days, "the coordinate's own location")
    common_shape(coord=frame.shape, observer=observers.shape)
    # A heliocentric point is where the body is at its obstime, not where it is seen.
    inverse_c = as_inverse_c(light_time, default=not heliocentric)
    if distance is not None and heliocentric:
        point = distance[..., None] * to_ecliptic(directions.heliocentric_to_icrf(frame, vectors))
        line = point - observers.viewpoints["position"]
        line -= inverse_c * erfa.ufunc.pm(line)[..., None] * observers.viewpoints["sun_velocity"]
        distance = np.linalg.norm(line, axis=-1)
        return Astrometry(obstime, observers, line / distance[..., None], distance, inverse_c)
    vectors = directions.to_astrometric(directions.dated(frame, obstime), vectors, observers)
    if distance is not None:
        vectors = directions.straighten(vectors, distance, observers)
    return Astrometry(obstime, observers, to_ecliptic(vectors), distance, inverse_c)


def _from_each(
    coords: Sequence[SkyCoord], obstime: Any, observer: Any, light_time: bool | None
) -> Astrometry:
    """Read a list of coordinates, which astropy joins only if their times and places agree."""
    if not all(coord.isscalar for coord in coords):
        return from_coord(SkyCoord(coords), obstime, observer, light_time)
    shape = (len(coords),)
    times: Any = [None] * len(coords)
    if obstime is not None:
        obstime = check_time(obstime, "obstime")
        if common_shape(coord=shape, obstime=obstime.shape) != shape:
            return from_coord(SkyCoord(coords), obstime, observer, light_time)
        times = np.broadcast_to(obstime, shape)
    times = [choose_obstime(coord, time)[0] for coord, time in zip(coords, times, strict=True)]
    if obstime is None:
        obstime = check_time(times, "obstime")
    days = to_days(obstime)
    sites: Any = [None] * len(coords)
    if observer is not None:
        given = as_observers(observer, days)
        if common_shape(coord=shape, observer=given.shape) != shape:
            return from_coord(SkyCoord(coords), obstime, observer, light_time)
        sites = list(map(given.ravel(shape).take, range(len(coords))))
    each = [from_coord(*one, light_time) for one in zip(coords, times, sites, strict=True)]
    if len({(one.frame, one.inverse_c, one.distance is None) for one in each}) > 1:
        raise ValueError(
            "the coordinates in a list must be of one kind: all directions or all points, and all "
            "or none of them heliocentric or in KrampFrame"
        )
    first, places = each[0], [one.observers for one in each]
    fixed, free = np.stack([one.fixed for one in places]), np.stack([one.free for one in places])
    return replace(
        first,
        obstime=obstime,
        observers=Observers(days, fixed, free, first.observers.circular),
        directions=np.stack([one.directions for one in each]),
        distance=None if first.distance is None else np.array([one.distance for one in each]),
    )
