"""The terms of the series of §38, which Kramp left to a later memoir.

The variable is λ, the Earth's eccentricity as a fraction of the real one. The equations of the
problem are evaluated in series arithmetic, so the terms are exact to rounding at any order. As
in the core, GM is 1. The axes of a series are its components, the trials of `power.solve`, the
problems and the powers of λ.
"""

import math
from dataclasses import dataclass

import erfa
import numpy as np

from ..core.arrays import Floats, Integers
from ..core.constants import TWO_PI, K
from ..core.iod.problems import SightLines
from ..core.twobody.conics import states_from_elements
from ..geometry.circular import RADIUS_AU, RATE, longitude_on
from ..geometry.observers import Observers
from . import power
from .power import Series, arctan2, constant, cross, dot, stack

# The Earth's mean orbit at J2000. Its slow changes are among what the ellipse leaves out.
EARTH_ECCENTRICITY = 0.016711
EARTH_PERIHELION = math.radians(102.937)

# Kepler's equation is analytic for eccentricities up to 0.66, which is λ = 39.
_CIRCLE_RADIUS, _CIRCLE_POINTS = 20.0, 256
_STUMPFF = np.array([[(-1) ** n / math.factorial(2 * n + k) for k in (2, 3)] for n in range(30)])


@dataclass(frozen=True)
class Sight:
    """One observation of each problem, as λ goes from 0 to 1."""

    days: Series
    observer: Series
    ray: Series
    inverse_c: Series

    def place(self, distance: Series, varying: bool) -> tuple[Series, Series]:
        """Return the body's position at a range, and the time since `days` at λ = 0."""
        days, observer, ray, inverse_c = (
            (part if varying else part.resized(1)).resized(distance.length)
            for part in (self.days, self.observer, self.ray, self.inverse_c)
        )
        return observer + distance * ray, K * (days - days.first - inverse_c * distance)


def _on_ellipse(theta: Floats, e: Floats, true: bool) -> Floats:
    """Return x, y and the days behind θ of an Earth with a mean or ``true`` longitude θ."""
    anomaly, axis_ratio = theta - EARTH_PERIHELION, np.sqrt(1 - e * e)
    if true:
        beta = e / (1 + axis_ratio)
        eccentric = anomaly - 2 * np.arctan(beta * np.sin(anomaly) / (1 + beta * np.cos(anomaly)))
    else:
        eccentric = anomaly + e * np.sin(anomaly)
        for _ in range(6):
            miss = eccentric - e * np.sin(eccentric) - anomaly
            eccentric = eccentric - miss / (1 - e * np.cos(eccentric))
    x, y = RADIUS_AU * (np.cos(eccentric) - e), RADIUS_AU * axis_ratio * np.sin(eccentric)
    late = (eccentric - e * np.sin(eccentric) - anomaly) / RATE * true
    cos, sin = math.cos(EARTH_PERIHELION), math.sin(EARTH_PERIHELION)
    return np.stack([x * cos - y * sin, x * sin + y * cos, late])


def circle_days(days: Floats, true: bool) -> Floats:
    """Return when the circular Earth has the real one's mean or ``true`` longitude."""
    if not true:
        return days
    earth = Observers(days).viewpoints["position"]
    ahead = np.arctan2(earth[..., 1], earth[..., 0]) - longitude_on(days)
    return days + ((ahead + np.pi) % TWO_PI - np.pi) / RATE


def vary_sight(lines: SightLines, rows: Integers, start: Floats, true: bool, length: int) -> Sight:
    """Expand the way from the circular Earth on days ``start`` to some real observers."""
    real, directions, inverse_c = lines.viewpoints[rows], lines.directions[rows], lines.inverse_c
    theta = longitude_on(start)[:, None] % TWO_PI
    # Cauchy's integral, around a circle of complex eccentricities.
    circle = _CIRCLE_RADIUS * np.exp(1j * np.linspace(0, TWO_PI, _CIRCLE_POINTS, endpoint=False))
    values = _on_ellipse(theta, EARTH_ECCENTRICITY * circle, true)
    terms = np.fft.fft(values, norm="forward").real[..., :length]
    x, y, days = terms / _CIRCLE_RADIUS ** np.arange(length)
    observer = np.stack([x, y, np.zeros_like(x)])
    observer[..., 1] += real["position"].T - observer.sum(axis=-1)
    days[:, 0] = 0
    days[:, 1] += (real["days"] - start) - days.sum(axis=-1)
    days[:, 0] = start
    ray = np.stack([directions.T, inverse_c * real["sun_velocity"].T], axis=-1)
    parts = days, observer[:, None], ray[:, None], np.array([0.0, inverse_c])
    return Sight(*map(Series, parts))


def _universal(x: Series, alpha: Series) -> tuple[Series, Series, Series]:
    """Return g1, g2 and g3 of `core.twobody.kepler`."""
    square = x * x
    z, stumpff = alpha * square, constant(0.0, x.length)
    for coefficients in _STUMPFF[::-1]:
        stumpff = stumpff * z + coefficients.reshape(2, *[1] * z.first.ndim)
    g3 = square * x * stumpff[1]
    return x - alpha * g3, square * stumpff[0], g3


def _first_terms(sights: list[Sight], found: Floats) -> tuple[Floats, Floats]:
    """Return the unknowns at λ = 0, and the anomaly from perihelion of the first point."""
    q, e, rows = found[:, 0], found[:, 1], np.ascontiguousarray(found[:, :6])
    states, anomalies = [], []
    for sight in sights:
        days = sight.days.first.copy()
        states += [states_from_elements(rows, np.arange(len(rows)), days)]
        sigma = np.vecdot(states[-1][:, :3], states[-1][:, 3:]) / K
        anomalies += [(1 - e) / q * K * (days - found[:, 5]) + sigma]
    swept = np.array(anomalies[1:]) - anomalies[0]
    return np.vstack([states[0][:, 3:].T / K, found[:, 6:].T, swept]), anomalies[0]


def expand(sights: list[Sight], found: Floats, planes: Floats | None, length: int) -> Floats:
    """Expand orbits that solve the problems at λ = 0.

    A row of ``found`` is the elements and the ranges. Return the terms of each, along a new
    last axis.
    """
    count = len(sights)
    pole = None
    if planes is not None:
        pole = erfa.ufunc.s2c(planes[:, 1] - np.pi / 2, np.pi / 2 - planes[:, 0]).T[:, None]

    def equations(unknowns: Series, varying: bool) -> Series:
        # The unknowns: the first velocity, each range, and the anomaly swept to each later point.
        velocity, ranges, swept = unknowns[:3], unknowns[3 : 3 + count], unknowns[3 + count :]
        places = [sight.place(rho, varying) for sight, rho in zip(sights, ranges, strict=True)]
        position, left = places[0]
        square = dot(position, position)
        inverse, sigma = square**-0.5, dot(position, velocity)
        g1, g2, g3 = _universal(swept, 2 * inverse - dot(velocity, velocity))
        g = square * inverse * g1 + sigma * g2
        misses = [] if pole is None else [dot(position, pole), dot(velocity, pole)]
        for i, (point, time) in enumerate(places[1:]):
            elapsed = time - left + K * (sights[i + 1].days.first - sights[0].days.first)
            misses += [*(position - g2[i] * inverse * position + g[i] * velocity - point)]
            misses += [g[i] + g3[i] - elapsed]
        return stack(misses)

    root, anomaly = _first_terms(sights, found)
    unknowns = Series(power.solve(equations, root, length).terms[:, None])
    position, left = sights[0].place(unknowns[3], True)
    elements = _elements(position, unknowns[:3], left, anomaly, pole)
    terms = stack([*elements, *unknowns[3 : 3 + count]]).terms[:, 0].swapaxes(0, 1)
    terms[..., 0] = found
    return terms


def _elements(
    position: Series, velocity: Series, time: Series, anomaly: Floats, pole: Floats | None
) -> Series:
    """Return a state's elements. Their first terms are right only up to a turn or a date."""
    length = position.length
    radius, sigma = dot(position, position) ** 0.5, dot(position, velocity)
    normal = cross(position, velocity)
    momentum = dot(normal, normal) ** 0.5
    x, y, z = normal / momentum if pole is None else constant(pole, length)
    incl, node = arctan2((x * x + y * y) ** 0.5, z), arctan2(x, -y)
    latitude = arctan2(position[2], x * position[1] - y * position[0])

    e_cos, e_sin = momentum * momentum / radius - 1, sigma * momentum / radius
    e = (e_cos * e_cos + e_sin * e_sin) ** 0.5
    q = momentum * momentum / (1 + e)
    alpha = (1 - e) / q

    # The anomaly from perihelion has g1 = σ/e and g2 = (r − q)/e. Its closed form would bring a
    # false singularity at the parabola, so it comes from steps that each double the true terms.
    known, swept = (sigma / e, (radius - q) / e, alpha), constant(anomaly[None], 1)
    while swept.length < length:
        swept = swept.resized(min(2 * swept.length, length))
        true_g1, true_g2, bend = (part.resized(swept.length) for part in known)
        g1, g2, _ = _universal(swept, bend)
        swept = swept - (1 - bend * g2) * (g1 - true_g1) - bend * g1 * (g2 - true_g2)
    passage = (time - q * swept - e * _universal(swept, alpha)[2]) * (1 / K)
    return stack([q, e, incl, node, latitude - arctan2(e_sin, e_cos), passage])
