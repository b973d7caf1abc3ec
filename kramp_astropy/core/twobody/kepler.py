"""Two-body motion on any conic, in universal variables.

This is the motion of the memoir's Problem V (§§39-47). Kramp counts an eccentric anomaly from
aphelion, which only an ellipse has; the universal anomaly x serves every conic. Within this
module GM is 1, so a time is ``K * days`` and a velocity is in au per that unit.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiling.lanes import multiply_add
from ..compiling.marks import compiled, inlined
from ..vectors import Vector, advance, combine, dot, norm

SERIES_LIMIT = 10.0  # Just over π², so that the series serve half a turn of any ellipse.
_C4 = np.array([(-1) ** n / math.factorial(2 * n + 4) for n in reversed(range(13))])
_C5 = np.array([(-1) ** n / math.factorial(2 * n + 5) for n in reversed(range(13))])
_MAX_ITERATIONS = 100


class Anomaly(NamedTuple):
    """A universal anomaly x and its functions g(n) = xⁿ c(n), where c(n) is Stumpff's."""

    x: float
    g0: float
    g1: float
    g2: float
    g3: float
    g4: float
    g5: float


class KeplerStep(NamedTuple):
    """Two-body motion from one state to a later or earlier one."""

    position: Vector
    velocity: Vector
    start_position: Vector
    start_velocity: Vector
    start_radius: float
    radius: float
    anomaly: Anomaly


@inlined
def anomaly_by_series(x: float, alpha: float) -> Anomaly:
    """Evaluate the functions of x without a branch, for ``abs(alpha) * x**2`` up to π²."""
    z = alpha * x * x
    c4 = c5 = 0.0
    for n in range(len(_C4)):
        c4 = multiply_add(c4, z, _C4[n])
        c5 = multiply_add(c5, z, _C5[n])
    square = x * x
    g2, g3 = square * (1 / 2 - z * c4), square * x * (1 / 6 - z * c5)
    fourth = square * square
    return Anomaly(x, 1 - alpha * g2, x - alpha * g3, g2, g3, fourth * c4, fourth * x * c5)


@compiled
def anomaly_at(x: float, alpha: float) -> Anomaly:
    """Evaluate the functions of x on the conic with 1/a = ``alpha``."""
    if abs(alpha * x * x) <= SERIES_LIMIT:
        return anomaly_by_series(x, alpha)
    root = math.sqrt(abs(alpha))
    if alpha > 0:
        g0, g1 = math.cos(root * x), math.sin(root * x) / root
    else:
        g0, g1 = math.cosh(root * x), math.sinh(root * x) / root
    g2, g3 = (1 - g0) / alpha, (x - g1) / alpha
    return Anomaly(x, g0, g1, g2, g3, (x * x / 2 - g2) / alpha, (x * x * x / 6 - g3) / alpha)


@inlined
def nudge(a: Anomaly, alpha: float, step: float) -> Anomaly:
    """Move an anomaly by a small step, to second order: each function's rate is the one before."""
    half = step / 2
    return Anomaly(
        a.x + step,
        a.g0 - alpha * step * (a.g1 + half * a.g0),
        a.g1 + step * (a.g0 - half * alpha * a.g1),
        a.g2 + step * (a.g1 + half * a.g0),
        a.g3 + step * (a.g2 + half * a.g1),
        a.g4 + step * (a.g3 + half * a.g2),
        a.g5 + step * (a.g4 + half * a.g3),
    )


@inlined
def _first_guess(radius: float, sigma: float, alpha: float, time: float) -> float:
    """Estimate x for a positive time."""
    x = time / radius
    if x * x > 6 * radius:
        x = (6 * time) ** (1 / 3)
    if alpha > 0:
        return max(x, alpha * time) if alpha * time * alpha * time * alpha > 1 else x
    if alpha * x * x < -1:
        root = math.sqrt(-alpha)
        growth = max(1 - alpha * radius + sigma * root, 1e-12)
        return min(x, math.log(1.8 - 2 * time * alpha * root / growth) / root)
    return x


@inlined
def laguerre_step(radius: float, sigma: float, alpha: float, time: float, a: Anomaly) -> float:
    """Return a step toward the root of Kepler's equation. See `solve_kepler`."""
    late = radius * a.g1 + sigma * a.g2 + a.g3 - time
    rate = radius * a.g0 + sigma * a.g1 + a.g2
    bend = sigma * a.g0 + (1 - alpha * radius) * a.g1
    return -5 * late / (rate + math.sqrt(abs(16 * rate * rate - 20 * late * bend)))


@inlined
def is_last_step(step: float, x: float, alpha: float) -> bool:
    """Tell whether a step is so small that its cube, the error after it, is lost in rounding."""
    return (abs(step) <= 2e-6 * abs(x)) & (step * step * abs(alpha) < 4e-12)


@inlined
def within_half_period(time: float, alpha: float) -> float:
    """Take whole periods off a time, if the conic has a period."""
    frequency = abs(alpha) * math.sqrt(abs(alpha)) * (1 / math.tau)
    return time - np.rint(time * frequency) / frequency if alpha > 0 else time


@compiled
def solve_kepler(radius: float, sigma: float, alpha: float, time: float, guess: float) -> Anomaly:
    """Find the anomaly after ``time``, from a point with ``radius`` and r · v = ``sigma``.

    The method is Laguerre's, kept inside a bracket. A ``guess`` of zero means none. If the
    iteration fails, as it does for input that is not finite, x is NaN.
    """
    sign = math.copysign(1.0, time)
    x = guess if guess * time > 0 else sign * _first_guess(radius, sign * sigma, alpha, abs(time))
    near, far = 0.0, sign * math.inf
    for _ in range(_MAX_ITERATIONS):
        a = anomaly_at(x, alpha)
        step = laguerre_step(radius, sigma, alpha, time, a)
        if is_last_step(step, x, alpha):
            return nudge(a, alpha, step)
        if sign * step > 0:
            near = x
        else:
            far = x
        x += step
        if not sign * near < sign * x < sign * far:
            x = (near + far) / 2 if math.isfinite(far) else 2 * near
    return anomaly_by_series(math.nan, alpha)


@inlined
def propagate(position: Vector, velocity: Vector, time: float, guess: float) -> KeplerStep:
    """Carry a state through ``time``. ``guess`` is an estimate of the anomaly, or zero."""
    start, sigma = norm(position), dot(position, velocity)
    a = solve_kepler(start, sigma, 2 / start - dot(velocity, velocity), time, guess)
    return make_step(position, velocity, time, a)


@inlined
def make_step(position: Vector, velocity: Vector, time: float, a: Anomaly) -> KeplerStep:
    """Carry a state through ``time``, whose anomaly is known."""
    start = norm(position)
    radius = start * a.g0 + dot(position, velocity) * a.g1 + a.g2
    return KeplerStep(
        combine(1 - a.g2 / start, position, time - a.g3, velocity),
        combine(-a.g1 / (radius * start), position, 1 - a.g2 / radius, velocity),
        position,
        velocity,
        start,
        radius,
        a,
    )


@inlined
def vary(arc: KeplerStep, d_position: Vector, d_velocity: Vector) -> tuple[Vector, Vector]:
    """Return the change of a step's final state for a small change of its first, at fixed time."""
    position, velocity, a = arc.start_position, arc.start_velocity, arc.anomaly
    start, over_start, over_radius = arc.start_radius, 1 / arc.start_radius, 1 / arc.radius
    sigma, alpha = dot(position, velocity), 2 * over_start - dot(velocity, velocity)

    d_start = dot(position, d_position) * over_start
    d_sigma = dot(d_position, velocity) + dot(position, d_velocity)
    d_alpha = -2 * (d_start * over_start * over_start + dot(velocity, d_velocity))
    # At fixed x, the derivative of g(n) by alpha is (n g(n + 2) − x g(n + 1)) / 2.
    d_g1 = (a.g3 - a.x * a.g2) * d_alpha / 2
    d_g2 = (2 * a.g4 - a.x * a.g3) * d_alpha / 2
    d_g3 = (3 * a.g5 - a.x * a.g4) * d_alpha / 2
    d_x = -(a.g1 * d_start + a.g2 * d_sigma + start * d_g1 + sigma * d_g2 + d_g3) * over_radius
    d_g1, d_g2, d_g3 = d_g1 + a.g0 * d_x, d_g2 + a.g1 * d_x, d_g3 + a.g2 * d_x
    d_g0 = -(alpha * d_g2 + a.g2 * d_alpha)
    d_radius = a.g0 * d_start + start * d_g0 + a.g1 * d_sigma + sigma * d_g1 + d_g2

    moved = combine(1 - a.g2 * over_start, d_position, start * a.g1 + sigma * a.g2, d_velocity)
    moved = advance(moved, (a.g2 * d_start * over_start - d_g2) * over_start, position)
    moved = advance(moved, -d_g3, velocity)

    both = over_radius * over_start
    sped = combine(-a.g1 * both, d_position, 1 - a.g2 * over_radius, d_velocity)
    d_f_rate = (a.g1 * (d_radius * over_radius + d_start * over_start) - d_g1) * both
    sped = advance(sped, d_f_rate, position)
    return moved, advance(sped, (a.g2 * d_radius * over_radius - d_g2) * over_radius, velocity)
