"""A candidate link, and its quick two-body fit.

The six unknowns are reckoned from one tracklet, the *anchor*: two offsets on the sky, their rates,
the inverse range, and the range rate over the range. A short arc is nearly linear in them
(Bernstein & Khushalani 2000, AJ 120, 3323).
"""

import math

import numpy as np

from ..arrays import Floats, Record, Records, record
from ..compiling.marks import compiled, inlined
from ..constants import GM_EARTH, INVERSE_C, K
from ..lsq.linear import back_substitute
from ..twobody.kepler import propagate, vary
from ..vectors import (
    Vector,
    advance,
    assign,
    combine,
    cross,
    dot,
    load_state,
    norm,
    scale,
    store_state,
    subtract,
    vector,
)

INVERSE_RANGE, RANGE_RATE = 4, 5
LEAST_INVERSE_RANGE = 1 / 500
MOST_MEMBERS = 64

LINK = record(
    members=np.dtype((int, MOST_MEMBERS)),  # Its tracklets. The first is the anchor.
    count=int,
    sigma_speed=float,  # The prior of the velocity along the line of sight, in circular speeds.
    unknowns=(6,),
    factor=(7, 7),  # Cholesky's, of the normal matrix. The last column is the right-hand side.
    state=(7,),  # A heliocentric position and velocity, and their day.
    likelihood=float,  # Its logarithm, integrated over the unknowns.
    score=float,
)
PREDICTION_FIELDS = {
    "line": (7, 6),  # The partials of the line of sight and of its rate, then those two.
    "design": (4, 7),  # For each offset and each rate: six partials, then observed minus computed.
    "covariance": (5, 5),
    "step": (6,),
}
"""What the functions here need in the record ``work``."""

# A short arc leaves a curved valley in the range and its rate, about which full steps can swing.
# So from the fifth on, each step along it is half as long as the last.
_DAMPINGS = (1.0, 1.0, 1.0, 1.0, 1 / 2, 1 / 4, 1 / 8, *[1 / 16] * 5)
_ACROSS = 2.0  # The square of a parabola's speed, in circular ones. It adds across the sight line.
_SETTLED = 0.5  # The fall of χ² that a step must promise to be worth another iteration.
_WORST_CHI2 = 120.0  # Of one tracklet. Even a wild one stays below it.
# One tracklet in thirty is wild, and has errors three times those stated.
_WILD_SHARE, _WILD_VARIANCE = 0.03, 9.0
# The planets' pull, in au/day², less what a fit absorbs: a fifth of Jupiter's and of the Earth's.
_PLANETS, _EARTH = 1e-8, 0.2 * GM_EARTH


@inlined
def tangent_axes(direction: Vector) -> tuple[Vector, Vector]:
    """Return two unit vectors across a direction."""
    first = cross((0.0, 0.0, 1.0) if abs(direction[2]) < 0.9 else (1.0, 0.0, 0.0), direction)
    first = scale(1 / norm(first), first)
    return first, cross(direction, first)


@inlined
def _relative_state(anchor: Record, unknowns: Floats) -> tuple[Vector, Vector]:
    direction, distance = vector(anchor.direction), 1 / unknowns[INVERSE_RANGE]
    first, second = tangent_axes(direction)
    line = advance(advance(direction, unknowns[0], first), unknowns[1], second)
    rate = advance(combine(unknowns[2], first, unknowns[3], second), unknowns[5], direction)
    return scale(distance, line), scale(distance, rate)


@compiled
def move(position: Vector, velocity: Vector, days: float) -> tuple[Vector, Vector]:
    """Carry a heliocentric state through some days."""
    step = propagate(position, scale(1 / K, velocity), K * days, 0.0)
    return step.position, scale(K, step.velocity)


@compiled
def start_at(anchor: Record, inverse_range: float, rate: Vector, link: Record) -> None:
    """Put a link on the anchor's line of sight. ``rate`` is relative velocity over range."""
    direction = vector(anchor.direction)
    first, second = tangent_axes(direction)
    assign(link.unknowns, (0.0, 0.0, dot(first, rate)))
    assign(link.unknowns[3:], (dot(second, rate), inverse_range, dot(direction, rate)))


@compiled
def start_from_state(anchor: Record, link: Record) -> None:
    """Set a link's unknowns from its state, which may be of another day."""
    days = anchor.days - link.state[6]
    position, velocity = move(vector(link.state), vector(link.state[3:]), days)
    inverse_range = 1 / norm(subtract(position, vector(anchor.observer)))
    rate = scale(inverse_range, subtract(velocity, vector(anchor.observer_velocity)))
    start_at(anchor, inverse_range, rate, link)


@compiled
def follow(anchor: Record, unknowns: Floats, seen: Record, work: Record) -> None:
    """Fill the ``line`` of a prediction, for the time and the observer of an attributable."""
    direction, distance = vector(anchor.direction), 1 / unknowns[INVERSE_RANGE]
    (first, second), zero = tangent_axes(direction), (0.0, 0.0, 0.0)
    line, rate = _relative_state(anchor, unknowns)
    position = advance(line, 1.0, vector(anchor.observer))
    velocity = combine(1 / K, rate, 1 / K, vector(anchor.observer_velocity))
    step = propagate(position, velocity, K * (seen.days - anchor.days), 0.0)
    by_position = first, second, zero, zero, scale(-1.0, line), zero
    by_velocity = zero, zero, first, second, scale(-1.0, rate), direction
    for k in range(6):
        moved, sped = vary(step, by_position[k], scale(1 / K, by_velocity[k]))
        store_state(work.line, k, scale(distance, moved), scale(distance * K, sped))
    line = subtract(step.position, vector(seen.observer))
    line = advance(line, (distance - norm(line)) * INVERSE_C * K, step.velocity)
    store_state(work.line, 6, line, combine(K, step.velocity, -1.0, vector(seen.observer_velocity)))


@compiled
def project(direction: Vector, motion: Vector, work: Record) -> bool:
    """Fill the design on the plane that touches a direction. Tell whether the body is before it."""
    design, axes, (line, rate) = work.design, tangent_axes(direction), load_state(work.line, 6)
    over_depth, receding = 1 / dot(direction, line), dot(direction, rate)
    for i in range(2):
        offset = dot(axes[i], line) * over_depth
        across = advance(axes[i], -offset, direction)
        speed = dot(across, rate) * over_depth
        design[i, 6], design[i + 2, 6] = -offset, dot(axes[i], motion) - speed
        for k in range(6):
            d_line, d_rate = load_state(work.line, k)
            design[i, k] = dot(across, d_line) * over_depth
            change = dot(across, d_rate) - design[i, k] * receding - speed * dot(direction, d_line)
            design[i + 2, k] = change * over_depth
    return over_depth > 0


@inlined
def model_error(anchor: Record, link: Record, days: float) -> tuple[float, float]:
    """Return the errors of a place and of a rate that come of leaving out the planets."""
    inverse_range, elapsed = link.unknowns[INVERSE_RANGE], abs(days - anchor.days)
    rate = (_PLANETS + _EARTH * inverse_range**2) * inverse_range * elapsed
    return rate * elapsed / 2, rate


@compiled
def compare(anchor: Record, link: Record, seen: Record, work: Record) -> tuple[float, float]:
    """Fill the design of a tracklet, and return the variances of its place and rate, or NaN."""
    follow(anchor, link.unknowns, seen, work)
    if not project(vector(seen.direction), vector(seen.motion), work):
        return math.nan, math.nan
    place, rate = model_error(anchor, link, seen.days)
    return seen.sigma**2 + place**2, seen.sigma_rate**2 + rate**2


@compiled
def cholesky(matrix: Floats) -> float:
    """Factor a matrix's upper half, solve forward for its last column, and return that squared."""
    n, total = len(matrix) - 1, 0.0
    for k in range(n):
        for i in range(k, n + 1):
            rest = matrix[k, i]
            for j in range(k):
                rest -= matrix[j, i] * matrix[j, k]
            matrix[k, i] = math.sqrt(rest) if i == k else rest / matrix[k, k]
        total += matrix[k, n] ** 2
    return total


@inlined
def _add_row(normal: Floats, row: Floats, weight: float) -> None:
    for i in range(7):
        for j in range(i, 7):
            normal[i, j] += weight * row[i] * row[j]


@inlined
def _add_priors(anchor: Record, link: Record, row: Floats) -> None:
    """Hold the heliocentric velocity to some circular speeds, and damp the change of range."""
    unknowns, direction = link.unknowns, vector(anchor.direction)
    inverse_range, (first, second) = unknowns[INVERSE_RANGE], tangent_axes(direction)
    radius = norm(advance(vector(anchor.observer), 1 / inverse_range, direction))
    for k, axis in ((2, first), (3, second), (RANGE_RATE, direction)):
        row[:] = 0.0
        row[k], row[INVERSE_RANGE] = 1.0, -unknowns[k] / inverse_range
        row[6] = -unknowns[k] - inverse_range * dot(axis, vector(anchor.observer_velocity))
        variance = link.sigma_speed**2 + (0.0 if k == RANGE_RATE else _ACROSS)
        _add_row(link.factor, row, radius / ((K * inverse_range) ** 2 * variance))
    link.factor[INVERSE_RANGE, INVERSE_RANGE] += 4 / inverse_range**2


@compiled
def fit(tracklets: Records, link: Record, work: Record) -> bool:
    """Fit a link from its present unknowns, and tell whether an orbit joins its members."""
    anchor, unknowns, design = tracklets[link.members[0]], link.unknowns, work.design
    for damping in _DAMPINGS:
        link.factor[:] = link.likelihood = worst = 0.0
        for member in link.members[: link.count]:
            of_place, of_rate = compare(anchor, link, tracklets[member], work)
            if math.isnan(of_place):
                return False
            chi2 = (design[0, 6] ** 2 + design[1, 6] ** 2) / of_place
            chi2 += (design[2, 6] ** 2 + design[3, 6] ** 2) / of_rate
            volume, wild = math.tau * of_place, _WILD_SHARE / _WILD_VARIANCE
            if math.isfinite(of_rate):
                volume, wild = volume * math.tau * of_rate, wild / _WILD_VARIANCE
            tame = math.exp(chi2 * (0.5 / _WILD_VARIANCE - 0.5))
            link.likelihood += math.log((tame + wild) / volume) - chi2 * (0.5 / _WILD_VARIANCE)
            weight, worst = (tame + wild / _WILD_VARIANCE) / (tame + wild), max(worst, chi2)
            for row in range(4):
                _add_row(link.factor, design[row], weight / (of_place if row < 2 else of_rate))
        _add_priors(anchor, link, design[0])
        gain = cholesky(link.factor)
        of_range = link.factor[INVERSE_RANGE, 6] ** 2 + link.factor[RANGE_RATE, 6] ** 2
        if gain - (1 - damping) * of_range < _SETTLED:
            volume = math.tau**3
            for k in range(6):
                volume /= link.factor[k, k]
            link.likelihood += gain / 2 + math.log(volume)
            line, rate = _relative_state(anchor, unknowns)
            assign(link.state, advance(line, 1.0, vector(anchor.observer)))
            assign(link.state[3:], advance(rate, 1.0, vector(anchor.observer_velocity)))
            link.state[6] = anchor.days - INVERSE_C / unknowns[INVERSE_RANGE]
            return worst < _WORST_CHI2
        back_substitute(link.factor, damping, work.step)
        part = min(1.0, 0.6 * unknowns[INVERSE_RANGE] / abs(work.step[INVERSE_RANGE]))
        for k in range(6):
            unknowns[k] += part * work.step[k]
        if not unknowns[INVERSE_RANGE] > LEAST_INVERSE_RANGE / 2:
            break
    return False


@compiled
def spread(link: Record, work: Record) -> None:
    """Fill the upper half of the covariance of the design's four rows, and use up its partials."""
    factor, design = link.factor, work.design
    for row in range(4):
        for k in range(6):
            for j in range(k):
                design[row, k] -= factor[j, k] * design[row, j]
            design[row, k] /= factor[k, k]
        for other in range(row + 1):
            work.covariance[other, row] = 0.0
            for k in range(6):
                work.covariance[other, row] += design[row, k] * design[other, k]
