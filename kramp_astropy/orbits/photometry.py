"""Magnitudes: the H, G system of asteroids, and the total magnitude of comets."""

import erfa
import numpy as np

from ..core.arrays import Floats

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


def absolute_magnitudes(
    visual: Floats, total: Floats, observer: Floats, line: Floats
) -> tuple[float, float]:
    """Return H, and a comet's M1 from total magnitudes, each a median or NaN if there is none."""
    radius, distance, phase = phase_geometry(observer, line)
    absolute = visual - asteroid_dimming(radius, distance, phase, DEFAULT_SLOPE)
    return _median(absolute), _median(total - comet_dimming(radius, distance, COMET_SLOPE))


def _median(values: Floats) -> float:
    values = np.sort(values[np.isfinite(values)])
    n = len(values)
    return float(values[(n - 1) // 2] + values[n // 2]) / 2 if n else np.nan
