"""The trial planes that the search for three observations starts from.

Over a short arc the middle point is nearly c₁r₁ + c₃r₃ with fixed c, as in Gauss's first
approximation, and a scan over the middle range shows where orbits lie. Where a body would sweep a
wide angle that says little, so those ranges get a grid of trials.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Records, record
from ..compiling.marks import compiled, inlined, kernel
from ..constants import K
from ..status import SolutionStatus
from ..vectors import Vector, advance, assign, combine, cross, dot, norm, scale, subtract, vector
from .problems import SightLines, light_ray

TRIAL_PLANE = record(problem=int, half_turns=int, ranges=(3,), x=float, velocity=(3,))
"""A trial starts from three ranges, the half turns that its orbit completes, and a guess of
Problem VII's x. It ends with better ranges, or NaN, and the velocity at the first point."""

EARLY_PAIR = -1
"""In place of the half turns: the first two observations make the orbit, and the last judges it.

Outer points on opposite sides of the Sun fix no plane, and near that case their trials fail.
"""

# The scan is finest where sight lines pass the Sun, which is where roots come in pairs.
_NEAR_SCAN = np.append(np.geomspace(1e-3, 0.25, 32, False), np.geomspace(0.25, 6, 80, False))
_SCAN = np.append(_NEAR_SCAN, np.geomspace(6, 9e3, 16))
SCAN_SIZE = len(_SCAN)
_BESIDE, _FARTHER = 1.15, 1.5

_GRID = np.geomspace(0.02, 200, 18)
_TRUSTED_SWEEP, _WIDE_SWEEP = 0.25, 0.8  # Radians.
_COARSE = np.tan(np.linspace(-1.25, 1.25, 7))
_FINE = np.sinh(np.linspace(-1.9, 3.5, 32))
_YEAR = math.tau
_SHORTEST_FLIGHT = 0.6


class Triplet(NamedTuple):
    """Three observations, with GM = 1."""

    observers: tuple[Vector, Vector, Vector]
    rays: tuple[Vector, Vector, Vector]
    to_middle: float
    to_last: float


@compiled
def make_triplet(lines: SightLines, problem: int, swap: bool) -> Triplet:
    """Read the three consecutive rows of a problem, and perhaps ``swap`` the last two."""
    rows = 3 * problem, 3 * problem + 1 + swap, 3 * problem + 2 - swap
    views = lines.viewpoints
    first, middle, last = views[rows[0]], views[rows[1]], views[rows[2]]
    return Triplet(
        (vector(first.position), vector(middle.position), vector(last.position)),
        (light_ray(lines, rows[0]), light_ray(lines, rows[1]), light_ray(lines, rows[2])),
        K * (middle.days - first.days),
        K * (last.days - first.days),
    )


@inlined
def _sinc(z: float) -> float:
    """Return sin(√z)/√z, roughly."""
    return 1 - z * (1 / 6) * (1 - z * (1 / 20) * (1 - z * (1 / 42)))


@inlined
def _sweep_squared(triplet: Triplet, middle: Vector) -> float:
    """Return the square of the angle that a circular orbit through a point sweeps in the arc."""
    square = dot(middle, middle)
    return triplet.to_last * triplet.to_last / (square * math.sqrt(square))


@inlined
def _gauss_coefficients(triplet: Triplet, middle_range: float) -> tuple[float, float, Vector]:
    """Return Gauss's c₁ and c₃, and the right-hand side of his equation for the ranges.

    The coefficients are those of a circular orbit, whose sweep is capped short of half a turn.
    """
    observers = triplet.observers
    middle = advance(observers[1], middle_range, triplet.rays[1])
    sweep_squared = min(_sweep_squared(triplet, middle), 5.0)
    before = triplet.to_middle / triplet.to_last
    after, common = 1 - before, 1 / _sinc(sweep_squared)
    first = after * _sinc(sweep_squared * after * after) * common
    last = before * _sinc(sweep_squared * before * before) * common
    return first, last, subtract(middle, combine(first, observers[0], last, observers[2]))


@compiled
def _add(ranges: Vector, half_turns: int, trials: Records, count: int) -> int:
    """List a trial, or with whole revolutions one for each of Problem VII's two orbits."""
    for twin in range(1 if half_turns < 2 else 2):
        if count < len(trials):
            assign(trials[count].ranges, ranges)
            trials[count].half_turns = half_turns
            trials[count].x = 0.1 + 0.75 * twin if half_turns != 1 else 0.6
        count += 1
    return count


@compiled
def _add_gauss_trial(triplet: Triplet, middle: float, trials: Records, count: int) -> int:
    """List the trial whose outer ranges give a middle range the right motion along the track."""
    first, last, wanted = _gauss_coefficients(triplet, middle)
    rays = triplet.rays
    pole = cross(rays[0], rays[2])
    pole = scale(1 / dot(pole, pole), pole)
    ranges = dot(cross(wanted, rays[2]), pole) / first, dot(cross(rays[0], wanted), pole) / last
    if not (ranges[0] > 0 and ranges[1] > 0):
        ranges = middle, middle
    return _add((ranges[0], middle, ranges[1]), 0, trials, count)


@inlined
def _scan(triplet: Triplet, misses: Floats, trials: Records, count: int) -> int:
    """List trials where c₁r₁ + c₃r₃ meets the middle sight line, or comes near it."""
    pole = cross(triplet.rays[0], triplet.rays[2])
    for i in range(SCAN_SIZE):
        misses[i] = dot(_gauss_coefficients(triplet, _SCAN[i])[2], pole) / _SCAN[i]
    for i in range(1, SCAN_SIZE):
        older, old, miss = misses[max(i - 2, 0)], misses[i - 1], misses[i]
        if miss * old <= 0:
            root = _SCAN[i - 1] + (_SCAN[i] - _SCAN[i - 1]) * old / (old - miss)
            count = _add_gauss_trial(triplet, root, trials, count)
            if root < 6:
                count = _add_gauss_trial(triplet, root * _BESIDE, trials, count)
                count = _add_gauss_trial(triplet, root / _BESIDE, trials, count)
        elif older * old > 0 and abs(older) > abs(old) < abs(miss):
            # Two close roots may hide in a dip, one on each side of it.
            count = _add_gauss_trial(triplet, _SCAN[i - 1] * _BESIDE, trials, count)
            count = _add_gauss_trial(triplet, _SCAN[i - 1] / _BESIDE, trials, count)
            count = _add_gauss_trial(triplet, _SCAN[i - 1] * _FARTHER, trials, count)
            count = _add_gauss_trial(triplet, _SCAN[i - 1] / _FARTHER, trials, count)
    return count


@inlined
def _past_the_sun(triplet: Triplet, which: int, tangent: float) -> tuple[float, float]:
    """Return a range, counted from where a sight line is nearest the Sun, and the radius there."""
    observer, ray = triplet.observers[which], triplet.rays[which]
    nearest = max(-dot(observer, ray), 0.0)
    distance = nearest + tangent * max(norm(advance(observer, nearest, ray)), 0.2)
    return distance, norm(advance(observer, distance, ray))


@inlined
def _grid(triplet: Triplet, most_half_turns: int, trials: Records, count: int) -> int:
    """List trials wherever an orbit can sweep too widely for Gauss's approximation."""
    widest = 0.0
    for distance in _GRID:
        middle = advance(triplet.observers[1], distance, triplet.rays[1])
        sweep = math.sqrt(_sweep_squared(triplet, middle))
        widest = max(widest, sweep)
        if sweep > _TRUSTED_SWEEP:
            count = _add_gauss_trial(triplet, distance, trials, count)
        for half_turns in range(min(int(sweep / 2), most_half_turns) + 1):
            if sweep > _WIDE_SWEEP:
                count = _add((distance, distance, distance), half_turns, trials, count)
    if widest < _TRUSTED_SWEEP:
        return count

    # Over years, or with whole revolutions, the orbits lie far out and close together.
    places = _FINE if triplet.to_last > _YEAR or most_half_turns > 1 else _COARSE
    for one in places:
        first, first_radius = _past_the_sun(triplet, 0, one)
        for other in places:
            middle_range = _past_the_sun(triplet, 1, other)[0]
            last, last_radius = _past_the_sun(triplet, 2, other)
            both = first_radius + last_radius
            # The time, over that of the parabola which makes half a turn between the radii.
            flight = triplet.to_last / (both * math.sqrt(2 * both) / 3)
            for half_turns in range(EARLY_PAIR, most_half_turns + 1):
                needed = max(_SHORTEST_FLIGHT, 1.6 * (half_turns // 2))
                if flight > needed and first > 0 and (middle_range if half_turns < 0 else last) > 0:
                    count = _add((first, middle_range, last), half_turns, trials, count)
    return count


@inlined
def _in_one_plane(triplet: Triplet) -> bool:
    """Tell whether the Sun and all three sight lines share a plane, which then holds a family."""
    pole = cross(triplet.observers[0], triplet.rays[0])
    outside = 0.0
    for i in range(1, 3):
        outside += abs(dot(pole, triplet.observers[i])) + abs(dot(pole, triplet.rays[i]))
    return outside < 1e-14 * norm(pole)


@kernel
def list_trials(
    lines: SightLines, max_revolutions: int, misses: Floats, trials: Records, statuses: Integers
) -> int:
    """Return the number of trials, which may be more than there was room for.

    Each status says why there is no orbit, should none be found.
    """
    count = 0
    for problem in range(len(statuses)):
        triplet, before = make_triplet(lines, problem, False), count
        if not 0 < triplet.to_middle < triplet.to_last:
            statuses[problem] = SolutionStatus.EQUAL_TIMES
        elif _in_one_plane(triplet):
            statuses[problem] = SolutionStatus.OBSERVER_IN_PLANE
        else:
            statuses[problem] = SolutionStatus.NO_ORBIT
            count = _scan(triplet, misses, trials, count)
            count = _grid(triplet, 2 * max_revolutions + 1, trials, count)
        for trial in trials[before:count]:
            trial.problem = problem
    return count
