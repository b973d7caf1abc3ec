"""Sky coordinates to astrometric directions on ICRF axes, and back.

astropy's transformations from a frame on the ground need its IERS tables and its own planets.
The ones here use the observer as the rest of the package has placed it.
"""

from typing import Any

import astropy.units as u
import erfa
import numpy as np
from astropy import coordinates
from astropy.coordinates import ICRS, AltAz, BaseCoordinateFrame, SkyCoord
from astropy.time import Time

from ..core.arrays import Floats
from ..core.constants import J2000, LIGHT_SPEED
from .observers import Observers, as_observers, frame_origin
from .quantities import refuse_masked, require, to_equatorial
from .rotation import to_celestial
from .times import to_days, to_tdb

_ON_THE_GROUND = (AltAz, coordinates.HADec)
# The frames whose directions include aberration, those at the Sun, and those of the stars.
APPARENT = (
    coordinates.GCRS,
    coordinates.TETE,
    coordinates.CIRS,
    coordinates.ITRS,
    coordinates.PrecessedGeocentric,
    coordinates.GeocentricMeanEcliptic,
    coordinates.GeocentricTrueEcliptic,
    *_ON_THE_GROUND,
)
HELIOCENTRIC = (
    coordinates.HeliocentricEclipticIAU76,
    coordinates.HeliocentricMeanEcliptic,
    coordinates.HeliocentricTrueEcliptic,
    coordinates.HCRS,
)
ASTROMETRIC = (
    ICRS,
    coordinates.FK5,
    coordinates.FK4,
    coordinates.FK4NoETerms,
    coordinates.Galactic,
    coordinates.Supergalactic,
    coordinates.BarycentricMeanEcliptic,
    coordinates.BarycentricTrueEcliptic,
    coordinates.CustomBarycentricEcliptic,
)


def check_frame(frame: BaseCoordinateFrame, name: str) -> None:
    """Refuse a frame whose meaning for an observation is not known."""
    if not isinstance(frame, APPARENT + HELIOCENTRIC + ASTROMETRIC):
        raise ValueError(
            f"{name} is in the {frame.name!r} frame, which is not a frame of the sky; use an "
            "astrometric one such as ICRS, or an apparent one such as GCRS or AltAz"
        )


def split(frame: BaseCoordinateFrame) -> tuple[Floats, Floats | None]:
    """Return a coordinate's unit vectors on its own axes, and its distances in au if it has any."""
    data = frame.data
    for component in data.components:
        refuse_masked(getattr(data, component), "coord")
    if isinstance(data, coordinates.UnitSphericalRepresentation):
        vectors, distance = erfa.ufunc.s2c(*_radians(data)), None
    else:
        data = data.without_differentials().represent_as(coordinates.SphericalRepresentation)
        vectors = erfa.ufunc.s2c(*_radians(data))
        distance = _plain(data.distance, u.au) if data.distance.unit.is_equivalent(u.au) else None
    require(np.isfinite(vectors[..., 0]), "a direction in coord is NaN")
    if distance is not None:
        require(np.isfinite(distance) & (distance > 0), "a distance in coord is not positive")
    return vectors, distance


def _plain(quantity: u.Quantity, unit: u.UnitBase) -> Floats:
    return np.asarray(getattr(quantity, "unmasked", quantity).to_value(unit), dtype=float)


def _radians(data: Any) -> tuple[Floats, Floats]:
    return _plain(data.lon, u.rad), _plain(data.lat, u.rad)


def dated(frame: BaseCoordinateFrame, obstime: Time) -> BaseCoordinateFrame:
    """Give the time of observation to a frame whose axes drift with it, as those of FK4 do."""
    if isinstance(frame, coordinates.FK4 | coordinates.FK4NoETerms):
        return frame.replicate_without_data(obstime=to_tdb(obstime))
    return frame


def frame_observers(coord: SkyCoord | BaseCoordinateFrame, days: Floats) -> Observers | None:
    """Return the observer that a coordinate names, unless that is merely the geocentre.

    A `~astropy.coordinates.SkyCoord` may carry a ``location`` that its frame has no use for.
    """
    frame, sites = getattr(coord, "frame", coord), None
    if "obsgeoloc" in frame.frame_attributes:
        sites = Observers(days, free=frame_origin(frame))
    elif getattr(coord, "location", None) is not None:
        sites = as_observers(coord.location, days)
    return sites if sites is not None and (sites.fixed.any() or sites.free.any()) else None


def to_astrometric(frame: BaseCoordinateFrame, vectors: Floats, observers: Observers) -> Floats:
    """Turn unit vectors on a frame's axes into astrometric directions."""
    if isinstance(frame, ICRS):
        return vectors
    if not isinstance(frame, APPARENT):
        return _transform(vectors, frame, ICRS())
    if isinstance(frame, _ON_THE_GROUND):
        lon, lat = erfa.ufunc.c2s(vectors)
        kind, lat = ("A", np.pi / 2 - lat) if isinstance(frame, AltAz) else ("H", lat)
        vectors = erfa.ufunc.s2c(*erfa.atoiq(kind, lon, lat, _ground(frame, observers)))
    vectors = erfa.ufunc.trxp(_axes(frame, observers.days), vectors)
    return erfa.ufunc.s2c(*erfa.aticq(*erfa.ufunc.c2s(vectors), _aberration(observers)))


def straighten(vectors: Floats, distance: Floats, observers: Observers) -> Floats:
    """Turn the astrometric directions of points into those of the straight lines to them.

    `to_astrometric` takes out the Sun's bending of starlight, but a nearer source is bent less.
    """
    sun_distance, from_sun = erfa.ufunc.pn(to_equatorial(observers.viewpoints["position"]))
    _, source = erfa.ufunc.pn(sun_distance[..., None] * from_sun + distance[..., None] * vectors)
    far, near = (
        erfa.ufunc.ld(1.0, vectors, q, from_sun, sun_distance, 1e-6) for q in (vectors, source)
    )
    return vectors + (far - near)


def from_astrometric(frame: BaseCoordinateFrame, vectors: Floats, observers: Observers) -> Floats:
    """Turn astrometric directions into unit vectors on a frame's axes."""
    if not isinstance(frame, APPARENT):
        return _transform(vectors, ICRS(), frame)
    vectors = erfa.ufunc.s2c(*erfa.atciqz(*erfa.ufunc.c2s(vectors), _aberration(observers)))
    vectors = erfa.ufunc.rxp(_axes(frame, observers.days), vectors)
    if not isinstance(frame, _ON_THE_GROUND):
        return vectors
    angles = erfa.atioq(*erfa.ufunc.c2s(vectors), _ground(frame, observers))
    azimuth, zenith, hour_angle, dec, _ = angles
    if isinstance(frame, AltAz):
        return erfa.ufunc.s2c(azimuth, np.pi / 2 - zenith)
    return erfa.ufunc.s2c(hour_angle, dec)


def heliocentric_to_icrf(frame: BaseCoordinateFrame, vectors: Floats) -> Floats:
    """Turn vectors from the axes of a heliocentric frame to ICRF axes."""
    if isinstance(frame, coordinates.HCRS):
        return vectors
    if isinstance(frame, coordinates.HeliocentricEclipticIAU76):
        return to_equatorial(vectors)
    true = isinstance(frame, coordinates.HeliocentricTrueEcliptic)
    return erfa.ufunc.trxp(_ecliptic(to_days(frame.equinox), true=true), vectors)


def _transform(vectors: Floats, source: BaseCoordinateFrame, to: BaseCoordinateFrame) -> Floats:
    """Let astropy turn directions between two barycentric frames."""
    cartesian = coordinates.CartesianRepresentation(vectors, xyz_axis=-1, unit=u.one)
    coord = SkyCoord(
        source.realize_frame(cartesian.represent_as(coordinates.UnitSphericalRepresentation))
    )
    turned = coord.frame.transform_to(to).represent_as(coordinates.UnitSphericalRepresentation)
    return erfa.ufunc.s2c(*_radians(turned))


def _ecliptic(days: Floats, *, true: bool) -> Floats:
    if not true:
        return erfa.ecm06(J2000, days)
    obliquity = erfa.obl06(J2000, days) + erfa.nut06a(J2000, days)[1]
    return erfa.rx(obliquity, erfa.pnm06a(J2000, days))


def _axes(frame: BaseCoordinateFrame, days: Floats) -> Floats:
    """Return the matrices from GCRS axes to an apparent frame's, or on the ground to ITRS."""
    if isinstance(frame, coordinates.GCRS):
        return np.eye(3)
    if isinstance(frame, (coordinates.ITRS, *_ON_THE_GROUND)):
        return to_celestial(np.eye(3), days[..., None])[..., :3]
    if isinstance(frame, coordinates.TETE | coordinates.CIRS):
        distinct, where = np.unique(days, return_inverse=True)
        matrices = (erfa.pnm06a if isinstance(frame, coordinates.TETE) else erfa.c2i06a)(
            J2000, distinct
        )
        return matrices[where.reshape(days.shape)]
    equinox = to_days(frame.equinox)
    if isinstance(frame, coordinates.PrecessedGeocentric):
        return erfa.pmat06(J2000, equinox)
    return _ecliptic(equinox, true=isinstance(frame, coordinates.GeocentricTrueEcliptic))


def _aberration(observers: Observers) -> Any:
    """Return ERFA's parameters for aberration and the bending of starlight."""
    position = to_equatorial(observers.viewpoints["position"])
    velocity = observers.viewpoints["velocity"] + observers.viewpoints["sun_velocity"]
    velocity = to_equatorial(velocity) / LIGHT_SPEED
    astrom = np.zeros(observers.shape, dtype=erfa.dt_eraASTROM)
    astrom["em"], astrom["eh"] = erfa.pn(position)
    astrom["v"], astrom["bm1"] = velocity, np.sqrt(1 - erfa.pdp(velocity, velocity))
    astrom["bpn"] = np.eye(3)
    return astrom


def _ground(frame: BaseCoordinateFrame, observers: Observers) -> Any:
    """Return ERFA's parameters for the horizon and refraction, with ITRS in place of CIRS."""
    fixed = observers.fixed
    require(
        fixed.any(axis=-1),
        f"the {frame.name!r} frame needs an observer on the ground: give it a location, or pass "
        "a station or an EarthLocation as observer",
    )
    longitude, latitude, _ = erfa.gc2gd(erfa.WGS84, fixed * erfa.DAU)
    refraction = erfa.refco(
        frame.pressure.to_value(u.hPa),
        frame.temperature.to_value(u.deg_C),
        frame.relative_humidity.to_value(u.one),
        frame.obswl.to_value(u.micron),
    )
    astrom = np.zeros(np.broadcast(longitude, *refraction).shape, dtype=erfa.dt_eraASTROM)
    astrom["eral"], astrom["sphi"], astrom["cphi"] = longitude, np.sin(latitude), np.cos(latitude)
    astrom["refa"], astrom["refb"] = refraction
    return astrom
