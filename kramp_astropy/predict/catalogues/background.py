"""How many bodies of the whole population would look like a tracklet.

The population's density is integrated over the range and the velocity, by importance sampling on
fixed points. That is good to some tens of percent, and the population itself to a factor of two.
"""

import erfa
import numpy as np

from ...core.arrays import Floats, Record
from ...core.constants import K
from ...core.population import TYPICAL_MAGNITUDE, make_vicinity, population_densities
from ...orbits.photometry import DEFAULT_SLOPE, asteroid_dimming, phase_geometry

_N_POINTS = 1024
_SPREAD = 0.15  # Of the velocities that are tried, over the circular speed.
_MAGNITUDES = 2.0  # The span of those that a survey finds, if a tracklet has none.

# Evenly spread points of a cube of four dimensions. The root of x⁴ = x + 1 gives the steps.
_COUNT = np.arange(_N_POINTS)[:, None] + 0.5
_CUBE = np.hstack([_COUNT / _N_POINTS, _COUNT * 1.2207440846 ** -np.arange(1.0, 4) % 1])
_LOGISTIC = np.log(_CUBE[:, 1:] / (1 - _CUBE[:, 1:]))
_IS_SEEN = np.arange(_N_POINTS)[:, None] % 2 == 0

# Most ranges are in the main belt and beyond Neptune, where the populations are narrow.
_LOG_RANGES = np.log([1e-3, 0.1, 0.8, 3.5, 25, 70, 300])
_QUANTILES = np.array([0, 0.08, 0.2, 0.65, 0.77, 0.95, 1])
_RANGES = np.exp(np.interp(_CUBE[:, 0], _QUANTILES, _LOG_RANGES))[:, None]
_PIECE = np.searchsorted(_QUANTILES, _CUBE[:, 0]) - 1
_VOLUMES = _RANGES[:, 0] ** 3 * (np.diff(_LOG_RANGES) / np.diff(_QUANTILES))[_PIECE] / _N_POINTS


def _logistic_density(offset: Floats, scale: Floats) -> Floats:
    tail = np.exp(-np.abs(offset / scale))
    return (tail / (1 + tail) ** 2 / scale).prod(axis=1)


def background_density(seen: Record, rate: Floats, sigma_rate: Floats, magnitude: float) -> float:
    """Return the number of bodies in a steradian, a unit of both rates, and a magnitude.

    ``seen`` is a measurement. If the ``magnitude`` is NaN, all that a survey finds are counted.
    """
    line, axes = _RANGES * seen["direction"], np.vstack([seen["axes"], seen["direction"]])
    position = seen["position"] + line
    radius, distance, phase = phase_geometry(seen["position"], line)
    speed = K / np.sqrt(radius)[:, None]
    prograde = erfa.ufunc.pn(erfa.ufunc.pxp([0.0, 0.0, 1.0], position))[1]
    circular, width = (speed * prograde - seen["velocity"]) @ axes.T, _SPREAD * speed

    # Half of the velocities follow the motion that was seen, and half the usual orbits, so that
    # some fall where the bodies are, however well or badly the motion is known.
    relative = circular + width * _LOGISTIC
    across, blur = _RANGES * rate, _RANGES * sigma_rate * np.sqrt(3) / np.pi
    relative[:, :2] = np.where(_IS_SEEN, across + blur * _LOGISTIC[:, :2], relative[:, :2])
    as_seen = _logistic_density(relative[:, :2] - across, blur)
    as_usual = _logistic_density((relative - circular)[:, :2], width)
    tried = (as_seen + as_usual) / 2 * _logistic_density((relative - circular)[:, 2:], width)

    is_known = np.isfinite(magnitude)
    dimming = asteroid_dimming(radius, distance, phase, DEFAULT_SLOPE)
    H = (magnitude if is_known else TYPICAL_MAGNITUDE) - dimming
    states = np.hstack([position, seen["velocity"] + relative @ axes])
    density = population_densities(
        states, H, make_vicinity(np.append(seen["position"], seen["velocity"]))
    )
    count = (density * _VOLUMES * distance**2 * as_seen / tried).sum()
    return float(count * (1 if is_known else _MAGNITUDES))
