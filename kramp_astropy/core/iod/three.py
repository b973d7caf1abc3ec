"""Three observations (§67): the search from trial planes to orbits.

A trial plane turns the first and last observations into a Problem VII, and the middle one judges
the plane. Kramp names a plane by its node and inclination, which are singular whenever the
observer lies in it. Here it is named by the ranges at which it cuts the outer sight lines.

`solve_triplets` has three stages, which follow each other in this file:

1. List trials. Over a short arc the middle point is nearly c₁r₁ + c₃r₃ with fixed c, as in
   Gauss's first approximation, and a scan over the middle range shows where orbits lie. Where a
   body would sweep a wide angle that says little, so those ranges get a grid of trials.
2. Refine them by Newton's method. Most fail, so they run side by side in vector lanes. Each sweep
   takes a fixed number of steps on Problem VII and on Kepler's equation, and a trial ends only
   when those have settled too.
3. Keep the distinct orbits that fit.
"""

import math
from itertools import accumulate, islice
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Record, Records, record
from ..compiling.marks import compiled, inlined, kernel
from ..constants import ARCSEC, EARTH_HILL_RADIUS, GM_EARTH, LIGHT_SPEED, SUN_RADIUS, K
from ..population import TYPICAL_MAGNITUDE, population_density
from ..status import SolutionStatus
from ..twobody import kepler, lambert
from ..twobody.conics import Elements, elements_of, make_conic, store_elements
from ..twobody.lambert import Chord, Flight
from ..twobody.sky import sight_line
from ..vectors import (
    BLOCK,
    Vector,
    advance,
    assign,
    combine,
    cross,
    dot,
    load,
    load_slot,
    norm,
    scale,
    store,
    store_slot,
    subtract,
    vector,
)
from .problems import Roots, SightLines, light_ray, make_roots

TRIAL_PLANE = record(problem=int, half_turns=int, ranges=(3,), x=float, velocity=(3,))
"""A trial starts from three ranges, the half turns that its orbit completes, and a guess of
Problem VII's x. It ends with better ranges, or NaN, and the velocity at the first point."""

_EARLY_PAIR = -1
"""In place of the half turns: the first two observations make the orbit, and the last judges it.

Outer points on opposite sides of the Sun fix no plane, and near that case their trials fail.
"""

# The scan is finest where sight lines pass the Sun, which is where roots come in pairs.
_NEAR_SCAN = np.append(np.geomspace(1e-3, 0.25, 32, False), np.geomspace(0.25, 6, 80, False))
_SCAN = np.append(_NEAR_SCAN, np.geomspace(6, 9e3, 16))
_SCAN_SIZE = len(_SCAN)
_BESIDE, _FARTHER = 1.15, 1.5

_GRID = np.geomspace(0.02, 200, 18)
_TRUSTED_SWEEP, _WIDE_SWEEP = 0.25, 0.8  # Radians.
_COARSE = np.tan(np.linspace(-1.25, 1.25, 7))
_FINE = np.sinh(np.linspace(-1.9, 3.5, 32))
_YEAR = math.tau
_SHORTEST_FLIGHT = 0.6

_FITS, _SAME_ROOT, _FASTEST = 1e-3 * ARCSEC, 1e-5, LIGHT_SPEED / 100

_SHRINK, _GROW = 0.6, 1.0
_NEARLY_SETTLED = 0.3
_MAX_STALLS = 5
_MIN_RANGE, _MAX_RANGE = 1e-6, 1e4
_MAX_SWEEPS = 40
_ZERO = (0.0, 0.0, 0.0)

# Where each field of the lanes begins.
_STARTS = (BLOCK * n for n in accumulate((0, 9, 9, 1, 1, 1, 3, 4, 5, 1, 3, 1, 1, 1, 1, 1, 1, 1)))
_OBSERVERS, _RAYS, _TO_MIDDLE, _TO_LAST, _HALF_TURNS = islice(_STARTS, 5)  # A trial's problem.
_RANGES, _CHORD, _FLIGHT, _GUESS, _VELOCITY, _ANOMALY = islice(_STARTS, 6)  # Its orbit.
_UNSETTLED, _SIZE, _LEAST_SIZE, _STALLS, _SWEEPS, _TRIAL, _WORK_SIZE = _STARTS  # Its progress.
_VECTOR = 3 * BLOCK


class Triplet(NamedTuple):
    """Three observations, with GM = 1."""

    observers: tuple[Vector, Vector, Vector]
    rays: tuple[Vector, Vector, Vector]
    to_middle: float
    to_last: float


@compiled
def _make_triplet(lines: SightLines, problem: int, swap: bool) -> Triplet:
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
    for i in range(_SCAN_SIZE):
        misses[i] = dot(_gauss_coefficients(triplet, _SCAN[i])[2], pole) / _SCAN[i]
    for i in range(1, _SCAN_SIZE):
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
            for half_turns in range(_EARLY_PAIR, most_half_turns + 1):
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
def _list_trials(
    lines: SightLines, max_revolutions: int, misses: Floats, trials: Records, statuses: Integers
) -> int:
    """Return the number of trials, which may be more than there was room for.

    Each status says why there is no orbit, should none be found.
    """
    count = 0
    for problem in range(len(statuses)):
        triplet, before = _make_triplet(lines, problem, False), count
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


@inlined
def _swapped(ranges: Vector, swap: bool) -> Vector:
    return (ranges[0], ranges[2], ranges[1]) if swap else ranges


@inlined
def _point(lanes: Floats, which: int, k: int) -> Vector:
    """Return where the trial plane cuts a sight line (§48)."""
    observer = load_slot(lanes, _OBSERVERS + which * _VECTOR, k)
    ray = load_slot(lanes, _RAYS + which * _VECTOR, k)
    return advance(observer, lanes[_RANGES + which * BLOCK + k], ray)


@inlined
def _elapsed(lanes: Floats, which: int, k: int, inverse_c: float) -> float:
    """Return the time from the first point to a later one, less the difference in light time."""
    farther = lanes[_RANGES + which * BLOCK + k] - lanes[_RANGES + k]
    return lanes[(_TO_MIDDLE if which == 1 else _TO_LAST) + k] - inverse_c * farther


@inlined
def _chord(lanes: Floats, k: int) -> Chord:
    first_radius, second_radius, c = load_slot(lanes, _CHORD, k)
    return Chord(first_radius, second_radius, c, lanes[_CHORD + _VECTOR + k])


@inlined
def _flight(lanes: Floats, k: int) -> Flight:
    x, w, time = load_slot(lanes, _FLIGHT, k)
    return Flight(x, w, time, lanes[_FLIGHT + 3 * BLOCK + k], lanes[_FLIGHT + 4 * BLOCK + k])


@inlined
def _floor(lanes: Floats, chord: Chord, k: int) -> float:
    return max(lambert.earliest_x(chord), lambert.LEAST_X) if lanes[_HALF_TURNS + k] < 2 else 0.0


@inlined
def _lay_chords(lanes: Floats, inverse_c: float) -> None:
    for k in range(BLOCK):
        half_turns, x = lanes[_HALF_TURNS + k], lanes[_FLIGHT + k]
        chord = lambert.make_chord(
            _point(lanes, 0, k), _point(lanes, 2, k), int(half_turns) & 1 == 1
        )
        store_slot(lanes, _CHORD, k, (chord.first_radius, chord.second_radius, chord.c))
        lanes[_CHORD + _VECTOR + k] = chord.parabolic_w
        # On a short arc x follows the chord, and the error of its estimate hardly changes.
        guess = lambert.first_guess(chord, _elapsed(lanes, 2, k, inverse_c), math.nan)
        guess, error = guess if half_turns == 0 else math.nan, x - lanes[_GUESS + k]
        x = x if math.isnan(guess) else guess + (0.0 if math.isnan(error) else error)
        floor = _floor(lanes, chord, k)
        lanes[_FLIGHT + k], lanes[_GUESS + k] = x if x > floor else 0.9 * floor, guess


@inlined
def _step_flights(lanes: Floats, inverse_c: float) -> None:
    """Take a step on Problem VII."""
    for k in range(BLOCK):
        chord, time = _chord(lanes, k), _elapsed(lanes, 2, k, inverse_c)
        x, revolutions = lanes[_FLIGHT + k], float(int(lanes[_HALF_TURNS + k]) >> 1)
        flight = lambert.flight_by_series(chord, x, revolutions)
        lanes[_UNSETTLED + k] = abs(flight.time - time) / time
        step = lambert.newton_step(chord, flight, time, revolutions)
        step = min(max(step, 0.97 * (_floor(lanes, chord, k) - x)), 0.7 * (1 - x))
        flight = lambert.finish(chord, flight, time, step)
        store_slot(lanes, _FLIGHT, k, (flight.x, flight.w, time))
        lanes[_FLIGHT + 3 * BLOCK + k], lanes[_FLIGHT + 4 * BLOCK + k] = flight.by_w, flight.by_x


@inlined
def _step_anomalies(lanes: Floats, inverse_c: float) -> None:
    """Find the velocity at the first point, and take a step on Kepler's equation to the middle."""
    for k in range(BLOCK):
        first, chord = _point(lanes, 0, k), _chord(lanes, k)
        velocity = lambert.departure(first, _point(lanes, 2, k), chord, _flight(lanes, k))
        store_slot(lanes, _VELOCITY, k, velocity)
        radius, alpha = chord.first_radius, 2 / chord.first_radius - dot(velocity, velocity)
        time, x = (
            kepler.within_half_period(_elapsed(lanes, 1, k, inverse_c), alpha),
            lanes[_ANOMALY + k],
        )
        usable = (x * time > 0) & (lanes[_SIZE + k] < 0.2)
        x = x if usable else 2 * time / (radius + norm(_point(lanes, 1, k)))
        shorter = math.copysign(min(abs(x), 4 / math.sqrt(abs(alpha))), x)
        x = shorter if abs(alpha) * x * x > 28 else x
        step = kepler.laguerre_step(
            radius, dot(first, velocity), alpha, time, kepler.anomaly_by_series(x, alpha)
        )
        lanes[_ANOMALY + k] = x + step


@inlined
def _step_ranges(lanes: Floats, inverse_c: float) -> None:
    """Let the middle observation judge each plane, and take a Newton step on the three ranges."""
    for k in range(BLOCK):
        first, last = _point(lanes, 0, k), _point(lanes, 2, k)
        velocity = load_slot(lanes, _VELOCITY, k)
        chord, flight, x = _chord(lanes, k), _flight(lanes, k), lanes[_ANOMALY + k]
        radius, alpha = chord.first_radius, 2 / chord.first_radius - dot(velocity, velocity)
        elapsed = _elapsed(lanes, 1, k, inverse_c)
        time, anomaly = (
            kepler.within_half_period(elapsed, alpha),
            kepler.anomaly_by_series(x, alpha),
        )
        nudged = kepler.laguerre_step(radius, dot(first, velocity), alpha, time, anomaly)
        arc = kepler.make_step(first, velocity, time, kepler.nudge(anomaly, alpha, nudged))
        miss = subtract(arc.position, _point(lanes, 1, k))

        # The Jacobian of the miss has a column for each range. Light time enters, and so does
        # the change of any whole periods that were taken off the time.
        ray_0, ray_2 = load_slot(lanes, _RAYS, k), load_slot(lanes, _RAYS + 2 * _VECTOR, k)
        by_0 = lambert.vary_departure(
            first, last, chord, flight, velocity, (ray_0, _ZERO, inverse_c)
        )
        by_2 = lambert.vary_departure(
            first, last, chord, flight, velocity, (_ZERO, ray_2, -inverse_c)
        )
        lag = 3 * (time - elapsed) / alpha
        d_energy = dot(velocity, by_0) + dot(first, ray_0) / (radius * radius * radius)
        lag_0 = inverse_c + lag * d_energy
        column_0 = advance(kepler.vary(arc, ray_0, by_0)[0], lag_0, arc.velocity)
        column_1 = combine(-1.0, load_slot(lanes, _RAYS + _VECTOR, k), -inverse_c, arc.velocity)
        column_2 = advance(
            kepler.vary(arc, _ZERO, by_2)[0], lag * dot(velocity, by_2), arc.velocity
        )
        normal, turned = cross(column_1, column_2), cross(column_0, miss)
        step = (-dot(miss, normal), -dot(turned, column_2), dot(turned, column_1))
        step = scale(1 / dot(column_0, normal), step)

        # A range may shrink or grow only so much, and not at all on an unsettled orbit.
        ranges, unsettled = load_slot(lanes, _RANGES, k), lanes[_UNSETTLED + k]
        change_0, change_2 = step[0] / ranges[0], step[2] / ranges[2]
        shrink, grow = -min(change_0, change_2), max(change_0, change_2)
        ready = (unsettled < _NEARLY_SETTLED) & (abs(nudged) < _NEARLY_SETTLED * abs(x))
        share = 1 / max(1.0, shrink * (1 / _SHRINK), grow * (1 / _GROW)) if ready else 0.0
        store_slot(lanes, _RANGES, k, advance(ranges, share, step))
        store_slot(lanes, _VELOCITY, k, advance(advance(velocity, step[0], by_0), step[2], by_2))
        lanes[_ANOMALY + k] = x + nudged

        size = max(shrink, grow)
        exact = (size < 1e-3) & (dot(miss, miss) < 4e-30 * arc.radius * arc.radius)
        done = (unsettled < 3e-8) & kepler.is_last_step(nudged, x, alpha) & ((size < 1e-7) | exact)
        lanes[_STALLS + k] += 1.0 if size > 0.7 * lanes[_LEAST_SIZE + k] else 0.0
        lanes[_LEAST_SIZE + k] = min(size, lanes[_LEAST_SIZE + k])
        lanes[_SWEEPS + k] += 1
        alive = (lanes[_STALLS + k] <= _MAX_STALLS) & (lanes[_SWEEPS + k] < _MAX_SWEEPS)
        alive &= (ranges[0] > _MIN_RANGE) & (ranges[0] + ranges[2] < 2 * _MAX_RANGE)
        lanes[_SIZE + k] = -1.0 if done else (share * size if alive else math.nan)


@kernel
def _refine_trials(lines: SightLines, trials: Records, lanes: Floats) -> None:
    """Iterate each trial until its orbit meets the middle sight line too."""
    for k in range(BLOCK):
        lanes[_TRIAL + k] = -1.0
    waiting = running = 0
    for _ in range(_MAX_SWEEPS * (len(trials) + 1)):
        for k in range(BLOCK):
            if lanes[_TRIAL + k] >= 0:
                if lanes[_SIZE + k] >= 0:
                    continue
                trial = trials[int(lanes[_TRIAL + k])]
                ranges = scale(-lanes[_SIZE + k], load_slot(lanes, _RANGES, k))
                assign(trial.ranges, _swapped(ranges, trial.half_turns == _EARLY_PAIR))
                assign(trial.velocity, scale(K, load_slot(lanes, _VELOCITY, k)))
                lanes[_TRIAL + k], running = -1.0, running - 1
            if waiting < len(trials):
                trial = trials[waiting]
                swap = trial.half_turns == _EARLY_PAIR
                triplet = _make_triplet(lines, trial.problem, swap)
                for which in range(3):
                    store_slot(lanes, _OBSERVERS + which * _VECTOR, k, triplet.observers[which])
                    store_slot(lanes, _RAYS + which * _VECTOR, k, triplet.rays[which])
                lanes[_TO_MIDDLE + k], lanes[_TO_LAST + k] = triplet.to_middle, triplet.to_last
                lanes[_HALF_TURNS + k], lanes[_TRIAL + k] = max(trial.half_turns, 0), waiting
                store_slot(lanes, _RANGES, k, _swapped(vector(trial.ranges), swap))
                lanes[_FLIGHT + k], lanes[_GUESS + k] = trial.x, math.nan
                lanes[_SIZE + k] = lanes[_LEAST_SIZE + k] = math.inf
                lanes[_STALLS + k] = lanes[_SWEEPS + k] = 0.0
                waiting, running = waiting + 1, running + 1
        if running == 0:
            break
        _lay_chords(lanes, K * lines.inverse_c)
        for _ in range(2):
            _step_flights(lanes, K * lines.inverse_c)
        _step_anomalies(lanes, K * lines.inverse_c)
        _step_ranges(lanes, K * lines.inverse_c)


@inlined
def _shadows_observer(triplet: Triplet, ranges: Vector) -> bool:
    """Tell whether a root only follows the observer, so near and slow that the Earth would hold it.

    The observer's own orbit meets every sight line at no range at all. Where the observer's path
    is not quite a conic, that false root moves out to a small range.
    """
    if max(ranges[0], ranges[1], ranges[2]) > EARTH_HILL_RADIUS:
        return False
    moved = combine(ranges[2], triplet.rays[2], -ranges[0], triplet.rays[0])
    return (K * norm(moved) / triplet.to_last) ** 2 < 2 * GM_EARTH / ranges[1]


@inlined
def _fits(elements: Elements, lines: SightLines, row: int, max_revolutions: int) -> bool:
    """Check an orbit from its final elements, by a route that the iteration did not take."""
    conic, views = make_conic(elements), lines.viewpoints
    first, last = views[row].days, views[row + 2].days
    period = math.tau / (K * conic.alpha * math.sqrt(conic.alpha)) if conic.alpha > 0 else math.inf
    passage = conic.perihelion_day + (period if conic.perihelion_day < first else 0.0)
    if (conic.q < SUN_RADIUS and passage < last) or last - first > (max_revolutions + 1) * period:
        return False
    for i in range(row, row + 3):
        observer, sun_velocity = vector(views[i].position), vector(views[i].sun_velocity)
        line = sight_line(conic, views[i].days, observer, sun_velocity, lines.inverse_c)[0]
        if not norm(subtract(scale(1 / norm(line), line), load(lines.directions, i))) < _FITS:
            return False
    return True


@inlined
def _is_known(ranges: Vector, known: Floats) -> bool:
    for k in range(len(known)):
        same = True
        for i in range(3):
            same &= abs(ranges[i] - known[k, i]) < _SAME_ROOT * ranges[i] + 1e-6
        if same:
            return True
    return False


@inlined
def _plausibility(position: Vector, velocity: Vector, view: Record) -> float:
    """Return how many bodies of a typical brightness would be seen as this one is.

    Errors on the sky stand for a volume of phase space that grows as about the sixth power of the
    range: the square for the place, and the fourth power for the velocity and the range itself.
    """
    observer = vector(view.position), vector(view.velocity)
    distance = norm(subtract(position, observer[0]))
    H = TYPICAL_MAGNITUDE - 5 * math.log10(distance * norm(position))
    return population_density(position, velocity, H, observer) * distance**6


@kernel
def _keep_orbits(
    lines: SightLines, max_revolutions: int, trials: Records, roots: Roots, plausibility: Floats
) -> int:
    """Return the number of ``roots`` that were filled."""
    count = first = 0
    for trial in trials:
        problem, ranges, velocity = trial.problem, vector(trial.ranges), vector(trial.velocity)
        if count > first and roots.problem[first] != problem:
            first = count
        if not ranges[1] > 0 or _is_known(ranges, roots.ranges[first:count]):
            continue
        triplet = _make_triplet(lines, problem, False)
        if norm(velocity) > _FASTEST or _shadows_observer(triplet, ranges):
            continue
        position = advance(triplet.observers[0], ranges[0], triplet.rays[0])
        left = lines.viewpoints[3 * problem].days - lines.inverse_c * ranges[0]
        elements = elements_of(position, velocity, left)
        if _fits(elements, lines, 3 * problem, max_revolutions):
            store_elements(roots.elements, count, elements)
            store(roots.ranges, count, ranges)
            plausibility[count] = _plausibility(position, velocity, lines.viewpoints[3 * problem])
            roots.problem[count], count = problem, count + 1
            roots.statuses[problem] = SolutionStatus.OK
    return count


def solve_triplets(lines: SightLines, max_revolutions: int) -> Roots:
    """Solve problems of three rows each. A problem's most plausible orbit comes first."""
    statuses, misses = np.empty(len(lines.directions) // 3, np.int64), np.empty(_SCAN_SIZE)
    room, count = -1, 40 * len(statuses)
    while count > room:
        room, trials = count, np.empty(count, TRIAL_PLANE)
        count = _list_trials(lines, max_revolutions, misses, trials, statuses)
    _refine_trials(lines, trials[:count], np.zeros(_WORK_SIZE))
    roots = make_roots(0, 3, count)._replace(statuses=statuses)
    plausibility = np.empty(count)
    count = _keep_orbits(lines, max_revolutions, trials[:count], roots, plausibility)
    return roots.take(np.lexsort((-plausibility[:count], roots.problem[:count])))
