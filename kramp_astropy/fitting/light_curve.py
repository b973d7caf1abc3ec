"""The magnitudes of a fit: H and G, and a comet's M1 and K1."""

import math
from collections.abc import Callable

import numpy as np

from ..core.arrays import Floats
from ..orbits.photometry import (
    COMET_SLOPE,
    DEFAULT_SLOPE,
    asteroid_dimming,
    comet_dimming,
    phase_geometry,
)
from . import tuning
from .sampling import FitData

SLOPE_ERRORS = ("sigma_G", "sigma_K1")

Dimming = Callable[[Floats, float], Floats]
"""Gives the apparent less the absolute magnitudes, from r, Δ and the phase (3, n) and a slope."""


def _of_asteroid(geometry: Floats, slope: float) -> Floats:
    return asteroid_dimming(geometry[0], geometry[1], geometry[2], slope)


def _of_comet(geometry: Floats, slope: float) -> Floats:
    return comet_dimming(geometry[0], geometry[1], slope)


def fit_magnitudes(data: FitData, lines: Floats, *, is_comet: bool) -> dict[str, float]:
    """Return those of H, G, M1 and K1 that some observations give, and a fitted slope's error."""
    position, days, visual, total = (
        data.measurements[name][data.used]
        for name in ("position", "days", "magnitude", "total_magnitude")
    )
    geometry = np.array(phase_geometry(position, lines[data.used]))
    found: dict[str, float] = {}
    if (lit := np.isfinite(visual)).any():
        seen = days[lit], visual[lit], geometry[:, lit]
        slope = None if is_comet else _phase_slope(*seen)
        found |= _constants("H", "G", _of_asteroid, slope or (DEFAULT_SLOPE, None), *seen[1:])
    if (lit := np.isfinite(total)).any():
        seen = days[lit], total[lit], geometry[:, lit]
        slope = _distance_slope(*seen)
        found |= _constants("M1", "K1", _of_comet, slope or (COMET_SLOPE, None), *seen[1:])
    return found


def _constants(
    absolute: str,
    name: str,
    dimming: Dimming,
    fitted: tuple[float, float | None],
    mag: Floats,
    geometry: Floats,
) -> dict[str, float]:
    slope, sigma = fitted
    found = {absolute: _median(mag - dimming(geometry, slope)), name: slope}
    return found if sigma is None else found | {f"sigma_{name}": sigma}


def _phase_slope(days: Floats, mag: Floats, geometry: Floats) -> tuple[float, float] | None:
    least, most = geometry[2].min(), geometry[2].max()
    if least > tuning.NEAR_OPPOSITION or most - least < tuning.PHASE_RANGE:
        return None
    return _fit_slope(days, mag, geometry, _of_asteroid, DEFAULT_SLOPE, tuning.G_LIMITS)


def _distance_slope(days: Floats, mag: Floats, geometry: Floats) -> tuple[float, float] | None:
    if geometry[0].max() < tuning.DISTANCE_RATIO * geometry[0].min():
        return None
    return _fit_slope(days, mag, geometry, _of_comet, COMET_SLOPE, tuning.K1_LIMITS)


def _fit_slope(
    days: Floats,
    mag: Floats,
    geometry: Floats,
    dimming: Dimming,
    usual: float,
    limits: tuple[float, float, float],
) -> tuple[float, float] | None:
    """Return a slope and its error, unless it is outside its ``limits``.

    One night's magnitudes share their calibration, so each night counts once, by its median.
    """
    night = np.floor(days - days[0] + tuning.NIGHT_BEGINS)
    first = np.flatnonzero(np.diff(night, prepend=-1))
    if len(first) < tuning.SLOPE_NIGHTS:
        return None
    reduced, last = mag - dimming(geometry, usual), np.append(first[1:], len(mag)) - 1
    reduced, middle = reduced[np.lexsort((reduced, night))], first + last
    geometry = geometry[:, middle // 2]
    mag = (reduced[middle // 2] + reduced[(middle + 1) // 2]) / 2 + dimming(geometry, usual)

    (lowest, highest, largest_error), slope, kept = limits, usual, np.ones(len(mag), dtype=bool)
    for _ in range(tuning.SLOPE_ROUNDS):
        model = dimming(geometry, slope)
        lever, misses = (dimming(geometry, slope + 1e-4) - model) / 1e-4, mag - model
        lever -= lever[kept].mean()
        if not (leverage := lever[kept] @ lever[kept]):
            return None
        step = float(lever[kept] @ misses[kept] / leverage)
        slope, misses = min(max(slope + step, lowest), highest), misses - step * lever
        sizes = np.abs(misses - _median(misses))
        kept, before = sizes <= max(tuning.OUTBURST * _median(sizes), tuning.LEAST_OUTBURST), kept
        if abs(step) < largest_error / 10 and np.array_equal(kept, before):
            break
    sigma = _slope_error(lever[before], misses[before])
    return (slope, sigma) if lowest < slope < highest and sigma < largest_error else None


def _slope_error(lever: Floats, misses: Floats) -> float:
    """Return the error of a line's slope, allowing for few points and for misses that persist."""
    misses, n = misses - misses.mean(), len(misses)
    if not (squares := misses @ misses):
        return 0.0
    # A body departs from its law for weeks at a time. Both series are taken as autoregressive.
    # Fitting a line has lowered the misses' correlation by (2 + 4ρ)/n, and taken up their variance.
    persistence = misses[1:] @ misses[:-1] / squares
    persistence = min(max(persistence + (2 + 4 * persistence) / n, 0), tuning.MOST_PERSISTENCE)
    both = persistence * (lever[1:] @ lever[:-1]) / (lever @ lever)
    inflation = (1 + both) / (1 - both)
    return math.sqrt(inflation * squares / max(n - 2 * inflation, 1) / (lever @ lever))


def _median(values: Floats) -> float:
    values, n = np.sort(values), len(values)
    return float(values[(n - 1) // 2] + values[n // 2]) / 2
