"""The columns of an ephemeris. Sight lines have the shape (..., n, 6), for n observers."""

from typing import Any

import astropy.units as u
import erfa
import numpy as np
from astropy.coordinates import AltAz

from .._utils.tables import mask_nan
from ..core.arrays import Floats, Records
from ..core.constants import INVERSE_C
from ..core.nbody.bodies import MOON
from ..geometry.astrometry import sky_axes
from ..geometry.directions import from_astrometric
from ..geometry.observers import Observers
from ..geometry.quantities import AU_PER_DAY, to_equatorial
from ..geometry.solar_system import current_ephemeris
from ..orbits import photometry
from ..orbits.elements import OrbitalElements
from .clouds import ellipse_columns
from .marks import in_earths_shadow

RATE = u.arcsec / u.hour


def _degrees(radians: Floats) -> u.Quantity:
    return np.degrees(radians) << u.deg


def magnitudes(elements: OrbitalElements, lines: Floats, viewpoints: Records) -> Floats:
    """Return the total magnitude of each orbit that has a comet's, and V of the others, or NaN.

    The first axis of the sight lines counts the orbits.
    """
    index = np.arange(elements.size).reshape(-1, *[1] * (lines.ndim - 2))
    return photometry.apparent_magnitudes(elements, index, viewpoints["position"], lines[..., :3])


def apparent_motion(
    lines: Floats, viewpoints: Records, inverse_c: float = INVERSE_C
) -> tuple[Floats, Floats]:
    """Return the rates (2, ...) east and north in radians a day, and that of the range."""
    line = lines[..., :3]
    distance = erfa.ufunc.pm(line)
    direction = line / distance[..., None]
    # The light that arrives in a day left the body in less time if the body recedes.
    velocity = lines[..., 3:] + viewpoints["sun_velocity"]
    drift = lines[..., 3:] - viewpoints["velocity"]
    range_rate = erfa.pdp(direction, drift) / (1 + inverse_c * erfa.pdp(direction, velocity))
    drift -= inverse_c * range_rate[..., None] * velocity
    rates = np.einsum("...ij,...j->i...", sky_axes(line, "icrs"), drift) / distance
    return rates, range_rate


def sky_columns(
    lines: Floats, covariance: Floats, mag: Floats, viewpoints: Records, inverse_c: float
) -> dict[str, Any]:
    """Return the columns that every observer has."""
    line, position = lines[..., :3], viewpoints["position"]
    radius, distance, phase = photometry.phase_geometry(position, line)
    rates, range_rate = apparent_motion(lines, viewpoints, inverse_c)
    ra, dec = erfa.c2s(to_equatorial(line))
    columns = {
        "ra": _degrees(erfa.anp(ra)),
        "dec": _degrees(dec),
        "ra_rate": (rates[0] << u.rad / u.day).to(RATE),
        "dec_rate": (rates[1] << u.rad / u.day).to(RATE),
        "distance": distance << u.au,
        "range_rate": (range_rate << AU_PER_DAY).to(u.km / u.s),
        "r": radius << u.au,
        "elongation": _degrees(erfa.sepp(line, -position)),
        "phase_angle": _degrees(phase),
        "mag": mask_nan(mag, u.mag),
    }
    shadow = in_earths_shadow(position + line, viewpoints["days"] - inverse_c * distance)
    return columns | ellipse_columns(covariance) | {"in_shadow": shadow}


def local_sky(observers: Observers, lines: Floats) -> dict[str, Any]:
    """Return the columns that only an observer on the ground has, masked for any other."""
    direction = erfa.pn(lines[..., :3])[1]
    grounded = np.broadcast_to(observers.fixed.any(axis=-1), observers.shape)
    ground = observers.take(grounded)
    position, sun_position = ground.viewpoints["position"], ground.viewpoints["sun_position"]
    seen = direction[..., grounded, :]
    azimuth, altitude = erfa.c2s(from_astrometric(AltAz(), to_equatorial(seen), ground))
    sun = from_astrometric(AltAz(), to_equatorial(erfa.pn(-position)[1]), ground)
    moon = current_ephemeris().state(MOON, ground.days)[:, :3] - sun_position - position
    angles = {
        "altitude": altitude,
        "azimuth": erfa.anp(azimuth),
        "sun_altitude": erfa.c2s(sun)[1],
        "moon_separation": erfa.sepp(seen, moon),
    }
    columns = {}
    for name, radians in angles.items():
        values = np.full(direction.shape[:-1], np.nan)
        values[..., grounded] = np.degrees(radians)
        columns[name] = values << u.deg if grounded.all() else mask_nan(values, u.deg)
    return columns
