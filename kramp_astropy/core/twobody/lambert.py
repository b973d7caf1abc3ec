"""Problem VII (§§52-66): the conic that joins two points in a given time.

Kramp iterates on χ, the half sum of the two eccentric anomalies, which cannot label the orbits
when the radii are equal. Eliminating χ leaves the half difference ψ. With his O, O′ for the
radii, 2f for the angle between them and c = √(OO′) cos f, the time after j revolutions is

    T = √(2W) (c + X W / 4),   W = O + O′ − 2c cos ψ,   X = (2πj + 2ψ − sin 2ψ) / sin³ψ.

The unknown here is x = sin²(ψ/2), as in Gauss. It passes through 0 at the parabola and is
negative on a hyperbola, so one equation serves every conic. GM is 1 within this module.

A *branch* chooses among the solutions: 0 makes less than one revolution, and 2j − 1 and 2j are
the two ellipses that make j whole revolutions first.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiling.lanes import multiply_add
from ..compiling.marks import compiled, inlined
from ..constants import TWO_PI
from ..vectors import Vector, advance, combine, dot, norm, scale, subtract

LEAST_X = -4.0
"""`flight_by_series` is exact from here to 1, which leaves out only extreme hyperbolas."""

# X = (4/3) ₂F₁(3, 1; 5/2; x), highest power first.
_SERIES = 4 / 3 * np.cumprod([1, *((2 * k + 6) / (2 * k + 5) for k in range(19))])[::-1].copy()


class Chord(NamedTuple):
    """Two points, as the time equation sees them."""

    first_radius: float
    second_radius: float
    c: float
    """√(OO′) cos f, which is negative the long way round."""
    parabolic_w: float
    """W at ψ = 0."""


class Flight(NamedTuple):
    """The time equation at one value of x."""

    x: float
    w: float
    time: float
    by_w: float
    """The derivative of the time by W, at fixed c and X."""
    by_x: float
    """The derivative of the time by x, for a fixed chord."""


@inlined
def make_chord(first: Vector, second: Vector, long_way: bool) -> Chord:
    """Describe two points, joined by an arc of less or of more than half a turn."""
    first_radius, second_radius = norm(first), norm(second)
    # The bisector's length gives cos f without the cancellation of 1 + cos 2f near 180°.
    bisector = combine(second_radius, first, first_radius, second)
    c = math.sqrt(dot(bisector, bisector) / (4 * first_radius * second_radius))
    widest = first_radius + second_radius + 2 * c
    if long_way:
        return Chord(first_radius, second_radius, -c, widest)
    step = subtract(second, first)
    return Chord(first_radius, second_radius, c, dot(step, step) / widest)


@inlined
def _flight(chord: Chord, x: float, fraction: float, slope: float) -> Flight:
    """Evaluate the time equation, given X and its derivative by x."""
    w = chord.parabolic_w + 4 * chord.c * x
    root = math.sqrt(2 * w)
    by_w = (chord.c + 0.75 * fraction * w) / root
    time = root * (chord.c + fraction * w / 4)
    return Flight(x, w, time, by_w, 4 * chord.c * by_w + root * w * slope / 4)


@inlined
def flight_by_series(chord: Chord, x: float, revolutions: float) -> Flight:
    """Evaluate the time equation with no call and no branch, so that a loop of it vectorises.

    The series for X converges fast at ψ/4, and X(2h) = (X(h)/4 + cos h) / cos³h doubles the
    angle without cancellation.
    """
    half = math.sqrt(1 - x)
    quarter = math.sqrt((1 + half) / 2)
    over_half, over_quarter = 1 / half, 1 / quarter
    d_half = -over_half / 2
    d_quarter = d_half * over_quarter / 4
    value = slope = 0.0
    for n in range(len(_SERIES)):
        slope = multiply_add(slope, (1 - quarter) / 2, value)
        value = multiply_add(value, (1 - quarter) / 2, _SERIES[n])
    cube = over_quarter * over_quarter * over_quarter
    value = (value / 4 + quarter) * cube
    slope = d_quarter * ((1 - slope / 8) * cube - 3 * value * over_quarter)
    cube = over_half * over_half * over_half
    value = (value / 4 + half) * cube
    slope = (slope / 4 + d_half) * cube - 3 * value * d_half * over_half

    over_square = 1 / (4 * x * (1 - x)) if revolutions > 0 else 0.0
    turns = TWO_PI * revolutions * over_square * math.sqrt(over_square)
    return _flight(chord, x, value + turns, slope - 6 * turns * (1 - 2 * x) * over_square)


@compiled
def flight_at(chord: Chord, x: float, revolutions: int) -> Flight:
    """Evaluate the time equation."""
    if x >= LEAST_X:
        return flight_by_series(chord, x, float(revolutions))
    cosh, square = 1 - 2 * x, 4 * x * (x - 1)
    sinh = math.sqrt(square)
    value = 2 * (sinh * cosh - math.log(cosh + sinh)) / (square * sinh)
    return _flight(chord, x, value, (6 * value * cosh - 8) / square)


@inlined
def earliest_x(chord: Chord) -> float:
    """Return the x at which the time of less than one revolution falls to zero."""
    return -chord.parabolic_w / (4 * chord.c) if chord.c > 0 else -math.inf


@inlined
def newton_step(chord: Chord, flight: Flight, time: float, revolutions: float) -> float:
    """Return a step in x, by Newton's method on the power of T that is most nearly linear."""
    squared = (revolutions == 0) & (chord.c > 0) & (flight.x < 0.3)
    above, below = ((flight.time + time) / 2, flight.time) if squared else (flight.time, time)
    return (time - flight.time) * above / (flight.by_x * below)


@inlined
def finish(chord: Chord, flight: Flight, time: float, step: float) -> Flight:
    """Take a last, small step without evaluating the equation again."""
    return Flight(flight.x + step, flight.w + 4 * chord.c * step, time, flight.by_w, flight.by_x)


@compiled
def quick_enough(chord: Chord, revolutions: int, time: float) -> float:
    """Return an x that makes the revolutions in less than ``time``, or NaN if none does."""
    low, high = 0.0, 1.0
    for _ in range(50):
        flight = flight_at(chord, (low + high) / 2, revolutions)
        if flight.time <= time:
            return flight.x
        if flight.by_x < 0:
            low = flight.x
        else:
            high = flight.x
    return math.nan


@inlined
def first_guess(chord: Chord, time: float, otherwise: float) -> float:
    """Estimate x where the arc is short, and return ``otherwise`` where it is not."""
    w = time * time / (2 * chord.c * chord.c)
    w = (time / (chord.c + w * chord.c / (3 * chord.c + 2 * w))) ** 2 / 2
    short = 4 * time * time < chord.c * chord.c * chord.c
    return (w - chord.parabolic_w) / (4 * chord.c) if short else otherwise


@inlined
def departure(first: Vector, second: Vector, chord: Chord, flight: Flight) -> Vector:
    """Return the velocity at the first point. Two opposite points fix no plane, and give NaN."""
    heading = advance(subtract(second, first), flight.w / chord.first_radius, first)
    return scale(1 / (chord.c * math.sqrt(2 * flight.w)), heading)


@inlined
def vary_departure(
    first: Vector,
    second: Vector,
    chord: Chord,
    flight: Flight,
    velocity: Vector,
    changes: tuple[Vector, Vector, float],
) -> Vector:
    """Return the change of `departure` for small ``changes`` of the two points and the time."""
    d_first, d_second, d_time = changes
    radius, c, w, root = chord.first_radius, chord.c, flight.w, math.sqrt(2 * flight.w)
    d_radius, d_other = dot(first, d_first) / radius, dot(second, d_second) / chord.second_radius
    d_product = d_radius * chord.second_radius + radius * d_other
    d_c = (d_product + dot(d_first, second) + dot(first, d_second)) / (4 * c)
    d_w = d_radius + d_other - 2 * (1 - 2 * flight.x) * d_c
    d_w += 4 * c * (d_time - root * d_c - flight.by_w * d_w) / flight.by_x

    d_heading = advance(subtract(d_second, d_first), w / radius, d_first)
    d_heading = advance(d_heading, (d_w - w * d_radius / radius) / radius, first)
    return combine(1 / (c * root), d_heading, -(d_c / c + d_w / (2 * w)), velocity)
