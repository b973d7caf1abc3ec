"""Where an observer is: on or around the Earth, and in the solar system."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import GCRS, BaseCoordinateFrame, EarthLocation, SkyCoord
from astropy.time import Time

from ..core.arrays import VIEWPOINT, Flags, Floats, Integers, Records, flatten
from .circular import circular_state
from .quantities import AU_PER_DAY, common_shape, require, to_value
from .rotation import to_celestial
from .solar_system import current_ephemeris
from .stations import as_codes, station_positions
from .times import SAME_TIME_DAYS, to_days


@dataclass(frozen=True)
class Observers:
    """Observers at their times, in au and days. The arrays broadcast with each other."""

    days: Floats
    fixed: Floats = field(default_factory=lambda: np.zeros(3))
    """ITRS positions (..., 3), which turn with the Earth."""
    free: Floats = field(default_factory=lambda: np.zeros(6))
    """GCRS states (..., 6), which do not. With neither, the observer is at the geocentre."""
    circular: bool = False
    """Whether the Earth is the memoir's."""

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The shape of the batch."""
        sites = np.broadcast_shapes(self.fixed.shape[:-1], self.free.shape[:-1])
        return common_shape(obstime=self.days.shape, observer=sites)

    @cached_property
    def geocentric(self) -> Floats:
        """The geocentric states (..., 6), on ICRF axes."""
        if not self.fixed.any() or 0 in self.shape:
            return self.free
        return self.free + to_celestial(self.fixed, self.days)

    @cached_property
    def viewpoints(self) -> Records:
        """The observers and the Sun, in the form that the core takes and in the batch's shape."""
        days = flatten(self.days, self.shape)
        if self.circular:
            viewpoints = np.zeros(len(days), VIEWPOINT)
            viewpoints["days"] = days
            viewpoints["position"], viewpoints["velocity"] = np.hsplit(circular_state(days), 2)
        else:
            geocentric = flatten(self.geocentric, self.shape * (self.geocentric.ndim > 1), 6)
            viewpoints = current_ephemeris().viewpoints(days, geocentric)
        return viewpoints.reshape(self.shape)

    def ravel(self, shape: tuple[int, ...] | None = None) -> "Observers":
        """Return the observers in one dimension, after broadcasting them to any ``shape``."""
        shape = self.shape if shape is None else shape
        fixed, free = (
            flatten(v, shape, v.shape[-1]) if v.ndim > 1 else v for v in (self.fixed, self.free)
        )
        return Observers(flatten(self.days, shape), fixed, free, self.circular)

    def take(self, rows: int | slice | Integers | Flags) -> "Observers":
        """Select some of the observers that `ravel` gave."""
        fixed, free = (v[rows] if v.ndim > 1 else v for v in (self.fixed, self.free))
        return Observers(self.days[rows], fixed, free, self.circular)


def site_of(observer: Any) -> Any:
    """Return the location of an ``astroplan.Observer``, and any other argument as it is."""
    is_astroplan = hasattr(observer, "timezone") and hasattr(observer, "location")
    return observer.location if is_astroplan else observer


def as_observers(observer: Any, days: Floats) -> Observers:
    """Read the ``observer`` argument of a call whose observations are at ``days``."""
    if observer is None:
        return Observers(days)
    if isinstance(observer := site_of(observer), EarthLocation):
        xyz = [to_value(part, u.au, "observer") for part in observer.geocentric]
        return Observers(days, fixed=np.stack(xyz, axis=-1))
    if isinstance(observer, SkyCoord | BaseCoordinateFrame):
        return _spacecraft(getattr(observer, "frame", observer), days)
    if isinstance(observer, list | tuple) and not all(np.isscalar(item) for item in observer):
        return _stack(observer, days)
    codes = np.asarray(observer)
    if codes.dtype.kind == "O" and codes.ndim:
        return _stack(codes, days)
    if codes.dtype.kind not in "USiu" or isinstance(observer, u.Quantity):
        raise TypeError(
            "observer must be an MPC code such as 'G96', an EarthLocation, an astroplan Observer, "
            f"geocentric GCRS positions, or an array of one of these, "
            f"but got {type(observer).__name__}"
        )
    require(~np.ma.getmaskarray(observer), "observer is masked")
    return Observers(days, fixed=station_positions(as_codes(codes)))


def read_site(observer: Any) -> Floats:
    """Return the ITRS position of an observer, which is zero for the geocentre."""
    site = as_observers(observer, np.zeros(()))
    if site.free.any() or site.fixed.size != 3:
        raise ValueError(
            "observer must be one site on the ground; for several, make a call for each"
        )
    return site.fixed.reshape(3)


def _stack(observers: Any, days: Floats) -> Observers:
    """Read a sequence of observers, one at a time."""
    times: Any = days if days.shape == (len(observers),) else [days] * len(observers)
    sites = [
        as_observers(item, np.asarray(time)) for item, time in zip(observers, times, strict=True)
    ]
    shapes = (np.broadcast_shapes(site.fixed.shape[:-1], site.free.shape[:-1]) for site in sites)
    shape = common_shape(**{f"observer[{i}]": one for i, one in enumerate(shapes)})
    return Observers(
        days,
        np.stack([np.broadcast_to(site.fixed, (*shape, 3)) for site in sites]),
        np.stack([np.broadcast_to(site.free, (*shape, 6)) for site in sites]),
    )


def _spacecraft(frame: BaseCoordinateFrame, days: Floats) -> Observers:
    if not isinstance(frame, GCRS) or not frame.has_data or frame.cartesian.x.unit == u.one:
        raise TypeError(
            "a coordinate given as the observer must be a GCRS position with a distance, "
            f"but got {'a direction' if isinstance(frame, GCRS) else 'one'} in {frame.name!r}"
        )
    if (obstime := own_obstime(frame)) is not None:
        check_same_times(to_days(obstime), days, "the observer's obstime")
    state = np.zeros((*frame.shape, 6))
    state[..., :3] = to_value(frame.cartesian.get_xyz(xyz_axis=-1), u.au, "observer")
    if frame.data.differentials:
        velocity = frame.velocity
        state[..., 3:] = to_value(velocity.get_d_xyz(xyz_axis=-1), AU_PER_DAY, "observer")
    return Observers(days, free=state + frame_origin(frame))


def frame_origin(frame: BaseCoordinateFrame) -> Floats:
    """Return the geocentric states (..., 6) that a frame has as its ``obsgeoloc`` and velocity."""
    position = frame.obsgeoloc.get_xyz(xyz_axis=-1).to_value(u.au)
    velocity = frame.obsgeovel.get_xyz(xyz_axis=-1).to_value(AU_PER_DAY)
    return np.concatenate(np.broadcast_arrays(position, velocity), axis=-1)


def own_obstime(coord: SkyCoord | BaseCoordinateFrame) -> Time | None:
    """Return a coordinate's ``obstime``, unless it is only its frame's default."""
    frame = getattr(coord, "frame", coord)
    if "obstime" in frame.frame_attributes and frame.is_frame_attr_default("obstime"):
        return None
    obstime = getattr(coord, "obstime", None)
    if obstime is None or "obstime" not in frame.frame_attributes or not obstime.isscalar:
        return obstime
    # transform_to copies the default obstime into its result, where it looks user-supplied.
    default = type(frame)().obstime
    if default is not None and (obstime.scale, obstime.jd) == (default.scale, default.jd):
        return None
    return obstime


def check_same_times(days: Floats, obstime_days: Floats, name: str) -> None:
    """Refuse a second statement of the times of observation that differs from ``obstime``."""
    common_shape(**{name: days.shape, "obstime": obstime_days.shape})
    require(np.abs(days - obstime_days) <= SAME_TIME_DAYS, f"obstime disagrees with {name}")


def geocentric_position(location: EarthLocation, obstime: Time) -> u.Quantity:
    """Return the geocentric ICRF positions (..., 3) of places on the Earth."""
    observers = as_observers(location, to_days(obstime))
    km = observers.geocentric[..., :3] * u.au.to(u.km)
    return np.broadcast_to(km, (*observers.shape, 3)) * u.km
