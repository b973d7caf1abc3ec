"""The columns of an ephemeris. Sight lines have the shape (..., n, 6), for n observers."""

from typing import Any

import astropy.units as u
import erfa
import numpy as np
from astropy.coordinates import AltAz

from .._utils.tables import mask_nan
from ..core.arrays import Flags, Floats, Records
from ..core.constants import ARCSEC, INVERSE_C
from ..core.nbody.bodies import EARTH, MOON, SUN
from ..encounters.search import MEAN_RADII
from ..geometry.astrometry import sky_axes
from ..geometry.centers import THE_EARTH
from ..geometry.directions import from_astrometric
from ..geometry.observers import Observers
from ..geometry.quantities import AU_PER_DAY, to_equatorial
from ..geometry.solar_system import current_ephemeris
from ..orbits import photometry
from ..orbits.elements import OrbitalElements
from .clouds import ellipse_axes

RATE = u.arcsec / u.hour

_SHADOW_RADII = 0.98, 1.04  # In au from the Sun. The shadow reaches 0.013 au beyond the Earth.


def _degrees(radians: Floats) -> u.Quantity:
    return np.degrees(radians) << u.deg


def magnitudes(elements: OrbitalElements, lines: Floats, viewpoints: Records) -> Floats:
    """Return the total magnitude of each orbit that has a comet's, and V of the others, or NaN.

    The first axis of the sight lines counts the orbits.
    """
    index = np.arange(elements.size).reshape(-1, *[1] * (lines.ndim - 2))
    bare, total = photometry.bare_and_total(elements, index, viewpoints["position"], lines[..., :3])
    return np.where(np.isnan(total), bare, total)


def line_rates(lines: Floats, viewpoints: Records, inverse_c: float = INVERSE_C) -> Floats:
    """Return the rates of change (..., 3) of sight lines."""
    direction = erfa.ufunc.pn(lines[..., :3])[1]
    # The light that arrives in a day left the body in less time if the body recedes.
    velocity = lines[..., 3:] + viewpoints["sun_velocity"]
    drift = lines[..., 3:] - viewpoints["velocity"]
    range_rate = erfa.pdp(direction, drift) / (1 + inverse_c * erfa.pdp(direction, velocity))
    return drift - inverse_c * range_rate[..., None] * velocity


def apparent_motion(
    lines: Floats, viewpoints: Records, inverse_c: float = INVERSE_C
) -> tuple[Floats, Floats]:
    """Return the rates (2, ...) east and north in radians a day, and that of the range."""
    line, drift = lines[..., :3], line_rates(lines, viewpoints, inverse_c)
    distance = erfa.ufunc.pm(line)
    rates = np.einsum("...ij,...j->i...", sky_axes(line, "icrs"), drift) / distance
    return rates, erfa.pdp(line, drift) / distance


def in_earths_shadow(position: Floats, days: Floats) -> Flags:
    """Mark the heliocentric places from which the Earth hides about half of the Sun, or more."""
    radius = erfa.pm(position)
    hidden = (radius > _SHADOW_RADII[0]) & (radius < _SHADOW_RADII[1])
    if hidden.any():
        position, days = position[hidden], days[hidden].clip(*current_ephemeris().span)
        offset = position - THE_EARTH.states(days)[:, :3]
        earth = np.arcsin(np.minimum(MEAN_RADII[EARTH] / erfa.pm(offset), 1))
        sun = MEAN_RADII[SUN] / radius[hidden]
        hidden[hidden] = (erfa.sepp(offset, position) < earth) & (2 * earth**2 > sun**2)
    return hidden


def place_columns(line: Floats) -> dict[str, Any]:
    """Return the ``ra`` and ``dec`` of vectors on ecliptic axes."""
    ra, dec = erfa.c2s(to_equatorial(line))
    return {"ra": _degrees(erfa.anp(ra)), "dec": _degrees(dec)}


def sky_columns(
    lines: Floats, covariance: Floats, mag: Floats, viewpoints: Records, inverse_c: float
) -> dict[str, Any]:
    """Return the columns that every observer has. The covariances are of east and north."""
    line, position = lines[..., :3], viewpoints["position"]
    radius, distance, phase = photometry.phase_geometry(position, line)
    rates, range_rate = apparent_motion(lines, viewpoints, inverse_c)
    major, minor, angle = ellipse_axes(covariance)
    return place_columns(line) | {
        "ra_rate": (rates[0] << u.rad / u.day).to(RATE),
        "dec_rate": (rates[1] << u.rad / u.day).to(RATE),
        "distance": distance << u.au,
        "range_rate": (range_rate << AU_PER_DAY).to(u.km / u.s),
        "r": radius << u.au,
        "elongation": _degrees(erfa.sepp(line, -position)),
        "phase_angle": _degrees(phase),
        "mag": mask_nan(mag, u.mag),
        "sigma_ra": mask_nan(np.sqrt(covariance[..., 0, 0]) / ARCSEC, u.arcsec),
        "sigma_dec": mask_nan(np.sqrt(covariance[..., 1, 1]) / ARCSEC, u.arcsec),
        "sigma_major": mask_nan(major / ARCSEC, u.arcsec),
        "sigma_minor": mask_nan(minor / ARCSEC, u.arcsec),
        "position_angle": mask_nan(angle, u.deg),
        "in_shadow": in_earths_shadow(position + line, viewpoints["days"] - inverse_c * distance),
    }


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
