"""The sky of the circular Earth, as a frame in astropy's transform graph.

The transformations follow astropy's rule that a coordinate is a point at rest in ICRS, and take
the Sun from where astropy's own heliocentric frames do. Every route through the graph then gives
the same point.
"""

from typing import Any

import astropy.units as u
import erfa
import numpy as np
from astropy.coordinates import (
    ICRS,
    AffineTransform,
    BaseCoordinateFrame,
    CartesianDifferential,
    CartesianRepresentation,
    HeliocentricEclipticIAU76,
    SkyCoord,
    SphericalCosLatDifferential,
    SphericalRepresentation,
    TimeAttribute,
    UnitSphericalRepresentation,
    frame_transform_graph,
    get_body_barycentric_posvel,
)
from astropy.time import Time

from ..core.arrays import Floats
from .circular import circular_state
from .quantities import AU_PER_DAY, to_ecliptic
from .times import to_days, to_tdb

_Affine = tuple[Floats | None, CartesianRepresentation | None]

_FROM_ICRS = to_ecliptic(np.eye(3)).T


class KrampFrame(BaseCoordinateFrame):
    """Ecliptic longitude A and latitude B as seen from the `CircularEarth`.

    The axes are those of JPL's J2000 ecliptic, and a direction is geometric. Coordinates in this
    frame select the memoir's own model: that Earth, two bodies and no light time. The frame's
    name is ``"kramp"``.

    ``transform_to`` moves a point, with its velocity, to or from any other frame.
    `to_kramp_frame` carries an observation over, with its observer and its light time.

    Parameters
    ----------
    lon, lat : `~astropy.units.Quantity` ['angle']
        Kramp's A and B.
    distance : `~astropy.units.Quantity` ['length'], optional
        From the circular Earth.
    obstime : `~astropy.time.Time`
        The time, which places that Earth.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.coordinates import SkyCoord
    >>> from kramp_astropy import CircularEarth, KrampFrame
    >>> frame = KrampFrame(obstime=CircularEarth.time_at(200 * u.deg))
    >>> seen = SkyCoord(200 * u.deg, 0 * u.deg, 1.5 * u.au, frame=frame)
    >>> print(f"{seen.heliocentriceclipticiau76.distance:.4f}")
    2.5000 AU
    """

    name = "kramp"
    default_representation = SphericalRepresentation
    default_differential = SphericalCosLatDifferential

    obstime = TimeAttribute(default=None, doc="The time, which places the circular Earth.")


def kramp_coord(lines: Floats, obstime: Time, *, with_distance: bool = True) -> SkyCoord:
    """Make a coordinate of the lines (..., 3) from the circular Earth to a body."""
    lon, lat, distance = erfa.ufunc.p2s(lines)
    angles = np.degrees(lon) % 360 << u.deg, np.degrees(lat) << u.deg
    if with_distance:
        data = SphericalRepresentation(*angles, distance << u.au, copy=False)
    else:
        data = UnitSphericalRepresentation(*angles, copy=False)
    return SkyCoord(KrampFrame(data, obstime=obstime), copy=False)


def _obstime(frame: BaseCoordinateFrame) -> Time:
    if frame.obstime is None:
        raise ValueError("a KrampFrame needs an obstime to place its Earth, but it has none")
    return frame.obstime


def _earth(frame: KrampFrame) -> Floats:
    return circular_state(to_days(_obstime(frame)))


def _sun(frame: BaseCoordinateFrame) -> Floats:
    """Return the Sun's barycentric states (..., 6) on ecliptic axes, as astropy has them."""
    position, velocity = get_body_barycentric_posvel("sun", to_tdb(_obstime(frame)))
    parts = position.xyz.to_value(u.au), velocity.xyz.to_value(AU_PER_DAY)
    return np.concatenate([to_ecliptic(np.moveaxis(part, 0, -1)) for part in parts], axis=-1)


def _same_time(first: BaseCoordinateFrame, second: BaseCoordinateFrame) -> bool:
    return bool(np.all(to_days(_obstime(first)) == to_days(_obstime(second))))


def _sun_moved(start: BaseCoordinateFrame, end: BaseCoordinateFrame) -> Floats:
    return np.zeros(6) if _same_time(start, end) else _sun(end) - _sun(start)


def _offset(coord: Any, states: Floats, matrix: Floats | None = None) -> CartesianRepresentation:
    """Turn ecliptic states into the offset of a transformation of ``coord``."""
    if coord.data.norm().unit == u.one:
        raise ValueError(
            "a direction cannot be moved to or from the origin of a KrampFrame. Give it a "
            "distance, or use to_kramp_frame, which can take a plane or an orbit instead"
        )
    position, velocity = states[..., :3], states[..., 3:]
    if matrix is not None:
        position, velocity = erfa.ufunc.rxp(matrix, position), erfa.ufunc.rxp(matrix, velocity)
    offset = CartesianRepresentation(position * u.au, xyz_axis=-1)
    if not coord.data.differentials:
        return offset
    return offset.with_differentials(CartesianDifferential(velocity * AU_PER_DAY, xyz_axis=-1))


@frame_transform_graph.transform(AffineTransform, ICRS, KrampFrame)
def _icrs_to_kramp(coord: ICRS, frame: KrampFrame) -> _Affine:
    return _FROM_ICRS, _offset(coord, -_earth(frame) - _sun(frame))


@frame_transform_graph.transform(AffineTransform, KrampFrame, ICRS)
def _kramp_to_icrs(coord: KrampFrame, frame: ICRS) -> _Affine:
    return _FROM_ICRS.T, _offset(coord, _earth(coord) + _sun(coord), _FROM_ICRS.T)


# At one obstime this route needs no Sun, so it serves dates that astropy's own theory does not.
@frame_transform_graph.transform(AffineTransform, HeliocentricEclipticIAU76, KrampFrame)
def _heliocentric_to_kramp(coord: HeliocentricEclipticIAU76, frame: KrampFrame) -> _Affine:
    return None, _offset(coord, -_earth(frame) - _sun_moved(coord, frame))


@frame_transform_graph.transform(AffineTransform, KrampFrame, HeliocentricEclipticIAU76)
def _kramp_to_heliocentric(coord: KrampFrame, frame: HeliocentricEclipticIAU76) -> _Affine:
    return None, _offset(coord, _earth(coord) - _sun_moved(coord, frame))


@frame_transform_graph.transform(AffineTransform, KrampFrame, KrampFrame)
def _kramp_to_kramp(coord: KrampFrame, frame: KrampFrame) -> _Affine:
    if coord.obstime is frame.obstime or _same_time(coord, frame):
        return np.eye(3), None
    return None, _offset(coord, _earth(coord) - _earth(frame) - _sun_moved(coord, frame))
