"""The magnitudes of a fit: H and G, and a comet's M1 and K1."""

import math

import numpy as np

from ..core.arrays import Floats
from ..orbits import photometry
from . import tuning
from .sampling import FitData

SLOPE_ERRORS = ("sigma_G", "sigma_K1")
_CURVES = {
    "G": ("H", photometry.DEFAULT_SLOPE, tuning.G_LIMITS),
    "K1": ("M1", photometry.COMET_SLOPE, tuning.K1_LIMITS),
}


def fit_magnitudes(data: FitData, lines: Floats, *, is_comet: bool) -> dict[str, float]:
    """Return those of H, G, M1 and K1 that some observations give, and a fitted slope's error."""
    position, days, visual, total = (
        data.measurements[name][data.used]
        for name in ("position", "days", "magnitude", "total_magnitude")
    )
    geometry = np.array(photometry.phase_geometry(position, lines[data.used]))
    bare = _fit_curve("G", days, visual, geometry, is_free=not is_comet)
    return bare | _fit_curve("K1", days, total, geometry)


def _dimming(name: str, geometry: Floats, slope: float) -> Floats:
    """Return the apparent less the absolute magnitudes, from r, Δ and the phase (3, n)."""
    if name == "G":
        return photometry.asteroid_dimming(geometry[0], geometry[1], geometry[2], slope)
    return photometry.comet_dimming(geometry[0], geometry[1], slope)


def _fit_curve(
    name: str, days: Floats, mag: Floats, geometry: Floats, *, is_free: bool = True
) -> dict[str, float]:
    """Return an absolute magnitude and its slope, which is fitted if the geometry shows it."""
    if not (lit := np.isfinite(mag)).any():
        return {}
    (absolute, usual, _), mag, geometry = _CURVES[name], mag[lit], geometry[:, lit]
    found, (radius, _, phase) = {name: usual}, geometry
    if name == "G":
        is_shown = phase.min() <= tuning.NEAR_OPPOSITION and np.ptp(phase) >= tuning.PHASE_RANGE
    else:
        is_shown = radius.max() >= tuning.DISTANCE_RATIO * radius.min()
    if is_free and is_shown:
        found |= _fit_slope(name, days[lit], mag, geometry)
    return found | {absolute: _median(mag - _dimming(name, geometry, found[name]))}


def _fit_slope(name: str, days: Floats, mag: Floats, geometry: Floats) -> dict[str, float]:
    """Return a slope and its error, unless either is outside its limits.

    One night's magnitudes share their calibration, so each night counts once, by its median.
    """
    night = np.floor(days - days[0] + tuning.NIGHT_BEGINS)
    first = np.flatnonzero(np.diff(night, prepend=-1))
    if len(first) < tuning.SLOPE_NIGHTS:
        return {}
    _, slope, (lowest, highest, largest_error) = _CURVES[name]
    reduced, last = mag - _dimming(name, geometry, slope), np.append(first[1:], len(mag)) - 1
    reduced, middle = reduced[np.lexsort((reduced, night))], first + last
    geometry = geometry[:, middle // 2]
    mag = (reduced[middle // 2] + reduced[(middle + 1) // 2]) / 2 + _dimming(name, geometry, slope)

    kept = np.ones(len(mag), dtype=bool)
    for _ in range(tuning.SLOPE_ROUNDS):
        model = _dimming(name, geometry, slope)
        lever, misses = (_dimming(name, geometry, slope + 1e-4) - model) / 1e-4, mag - model
        lever -= lever[kept].mean()
        if not (leverage := lever[kept] @ lever[kept]):
            return {}
        step = float(lever[kept] @ misses[kept] / leverage)
        slope, misses = min(max(slope + step, lowest), highest), misses - step * lever
        sizes = np.abs(misses - _median(misses))
        kept, before = sizes <= max(tuning.OUTBURST * _median(sizes), tuning.LEAST_OUTBURST), kept
        if abs(step) < largest_error / 10 and np.array_equal(kept, before):
            break
    sigma = _slope_error(lever[before], misses[before])
    is_measured = lowest < slope < highest and sigma < largest_error
    return {name: slope, f"sigma_{name}": sigma} if is_measured else {}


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
