"""Problem V: where an orbit is seen."""

from typing import Any

import astropy.units as u
import erfa
import numpy as np
from astropy import coordinates
from astropy.coordinates import BaseCoordinateFrame, CartesianRepresentation, SkyCoord
from astropy.time import Time

from .._utils.tables import mask_gaps
from ..core.arrays import Floats
from ..core.twobody.sky import arctangent_arguments
from ..geometry import directions
from ..geometry.astrometry import as_inverse_c, check_memoir_model, choose_observers, choose_obstime
from ..geometry.frame import KrampFrame, kramp_coord
from ..geometry.observers import Observers
from ..geometry.quantities import AU_PER_DAY, to_equatorial
from ..orbits.catalogue import as_elements
from ..orbits.element_arrays import warn_if_planets_matter
from ..orbits.elements import OrbitalElements
from ..orbits.sight_lines import sight_lines


def sky_position(
    elements: OrbitalElements,
    obstime: Time,
    *,
    frame: Any = "icrs",
    observer: Any = None,
    light_time: bool | None = None,
    n_threads: int = 1,
) -> SkyCoord:
    """Predict where orbits are seen: the memoir's Problem V (§§39-47).

    Parameters
    ----------
    elements : :ref:`any orbit <common-arguments>`
        The orbits. Each moves under its own model.
    obstime : `~astropy.time.Time`
        The times of observation, which broadcast with the orbits and the observers.
    frame : str or coordinate frame, optional
        The frame of the result. ICRS, FK5 and the like give the astrometric direction. GCRS,
        TETE, AltAz and the other frames that move with the Earth give the apparent one.
        ``"kramp"`` gives the memoir's A, B and distance, from its circular Earth.
    $observer_light_time_n_threads

    Returns
    -------
    `~astropy.coordinates.SkyCoord`
        Directions, with their ``obstime``. Outside `KrampFrame` they have no distance, which
        astropy would measure from the barycentre; `ephemeris` gives the range.

    Examples
    --------
    $make_orbit
    >>> from kramp_astropy import sky_position
    >>> print(sky_position(orbit, Time("2024-09-20"), observer="G96").to_string(precision=4))
    300.8516 -36.3233
    """
    elements, frame = as_elements(elements, "elements"), _as_frame(frame)
    obstime, days = choose_obstime(frame, obstime)
    if isinstance(frame, KrampFrame):
        check_memoir_model(observer, light_time)
        lines = sight_lines(elements, Observers(days, circular=True), 0.0, n_threads)
        return kramp_coord(mask_gaps(lines[..., :3]), obstime)
    warn_if_planets_matter(elements, days)
    stated = directions.frame_observers(frame, days)
    observers = choose_observers(observer, stated, days, "the frame's own location")
    given = elements, observers, as_inverse_c(light_time), n_threads
    if isinstance(frame, coordinates.ICRS):
        angles = sight_lines(*given, _ra_and_dec)
    else:
        vectors = to_equatorial(sight_lines(*given)[..., :3])
        dated = directions.dated(frame, obstime)
        vectors = directions.from_astrometric(dated, vectors, observers)
        angles = np.moveaxis(np.degrees(erfa.c2s(vectors)), 0, -1)

    data = coordinates.UnitSphericalRepresentation(
        *mask_gaps(np.moveaxis(angles, -1, 0) << u.deg), copy=False
    )
    coord = frame.realize_frame(data, **({} if stated else _placed(frame, observers)))
    if "obstime" in frame.frame_attributes:
        return SkyCoord(coord.replicate(obstime=obstime), copy=False)
    # astropy does not broadcast an attribute that the frame lacks, and would index it wrongly.
    if not obstime.isscalar and obstime.shape != coord.shape:
        obstime = np.broadcast_to(obstime, coord.shape)
    return SkyCoord(coord, obstime=obstime, copy=False)


def _ra_and_dec(lines: Floats) -> Floats:
    """Return RA and Dec (n, 2) in degrees, with numpy's vectorised arctangent."""
    sides = np.empty((2, 2, len(lines)))
    arctangent_arguments(lines, sides)
    angles = np.arctan2(*sides)
    angles *= 180 / np.pi
    angles[0] += 180
    return angles.T


def _as_frame(frame: Any) -> BaseCoordinateFrame:
    if isinstance(frame, str):
        name, frame = frame, coordinates.frame_transform_graph.lookup_name(frame.lower())
        if frame is None:
            raise ValueError(f"astropy has no frame called {name!r}")
    if isinstance(frame, type) and issubclass(frame, BaseCoordinateFrame):
        frame = frame()
    frame = getattr(frame, "frame", frame)
    if not isinstance(frame, BaseCoordinateFrame):
        raise TypeError(f"frame must be a frame or its name, but got {type(frame).__name__}")
    if not isinstance(frame, KrampFrame):
        directions.check_frame(frame, "frame")
    if isinstance(frame, directions.HELIOCENTRIC):
        raise ValueError(
            f"the {frame.name!r} frame is centred on the Sun and not on an observer; "
            "OrbitalElements.state_at gives heliocentric positions"
        )
    return frame.replicate_without_data()


def _placed(frame: BaseCoordinateFrame, observers: Observers) -> dict[str, Any]:
    """Return the attributes by which a frame can record its observer."""
    if "location" in frame.frame_attributes and observers.fixed.any() and not observers.free.any():
        xyz = np.moveaxis(observers.fixed, -1, 0) * u.au.to(u.m)
        return {"location": coordinates.EarthLocation.from_geocentric(*xyz, unit=u.m)}
    if "obsgeoloc" in frame.frame_attributes and (state := observers.geocentric).any():
        return {
            "obsgeoloc": CartesianRepresentation(state[..., :3] * u.au, xyz_axis=-1),
            "obsgeovel": CartesianRepresentation(state[..., 3:] * AU_PER_DAY, xyz_axis=-1),
        }
    return {}
