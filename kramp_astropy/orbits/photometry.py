"""Magnitudes: the H, G system of asteroids, and the total magnitude of comets."""

from typing import Any

import astropy.units as u
import erfa
import numpy as np

from ..core.arrays import Floats, Integers, Records
from .element_arrays import ElementArrays

DEFAULT_SLOPE = 0.15
COMET_SLOPE = 10.0


def phase_geometry(observer: Floats, line: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the distances from the Sun and from the observer, and the phase angle."""
    body = observer + line
    return erfa.ufunc.pm(body), erfa.ufunc.pm(line), erfa.ufunc.sepp(body, line)


def asteroid_dimming(
    radius: Floats, distance: Floats, phase: Floats, slope: Floats | float
) -> Floats:
    """Return V − H (Bowell et al. 1989)."""
    tangent = np.tan(phase / 2)
    lit = (1 - slope) * np.exp(-3.33 * tangent**0.63) + slope * np.exp(-1.87 * tangent**1.22)
    return 5 * np.log10(radius * distance) - 2.5 * np.log10(np.maximum(lit, 1e-30))


def comet_dimming(radius: Floats, distance: Floats, slope: Floats | float) -> Floats:
    """Return a comet's total magnitude less M1, where ``slope`` is K1."""
    return 5 * np.log10(distance) + slope * np.log10(radius)


def bare_and_total(
    orbits: ElementArrays, index: Integers, observer: Floats, line: Floats
) -> tuple[Floats, Floats]:
    """Return V from H, and the total magnitude from M1, of the orbits at some flat indices."""
    radius, distance, phase = phase_geometry(observer, line)
    slope = _of_each(orbits, orbits.G, index, DEFAULT_SLOPE)
    bare = _of_each(orbits, orbits.H, index) + asteroid_dimming(radius, distance, phase, slope)
    slope = _of_each(orbits, orbits.meta.get("K1"), index, COMET_SLOPE)
    total = _of_each(orbits, orbits.meta.get("M1"), index) + comet_dimming(radius, distance, slope)
    return bare, total


def magnitude_residuals(
    orbits: ElementArrays, index: Integers, rows: Records, line: Floats
) -> Floats:
    """Return observed minus computed, or NaN. M1 gives a total magnitude, and H any other."""
    bare, total = bare_and_total(orbits, index, rows["position"], line)
    return np.fmin(rows["magnitude"] - bare, rows["total_magnitude"] - total)


def _of_each(
    orbits: ElementArrays, values: Any, index: Integers, default: float = np.nan
) -> Floats:
    values = np.nan if values is None else u.Quantity(values).value
    values = np.broadcast_to(values, orbits.shape).flat[index]
    return np.where(np.isnan(values), default, values)
