"""Newton's method on the trials for three observations, side by side in vector lanes.

Most trials fail. Each sweep takes a fixed number of steps on Problem VII and on Kepler's equation,
and a trial ends only when those have settled too.
"""

import math
from itertools import accumulate, islice

from ..arrays import Floats, Records
from ..compiling.marks import inlined, kernel
from ..constants import K
from ..twobody import kepler, lambert
from ..twobody.lambert import Chord, Flight
from ..vectors import (
    BLOCK,
    Vector,
    advance,
    assign,
    combine,
    cross,
    dot,
    load_slot,
    norm,
    scale,
    store_slot,
    subtract,
    vector,
)
from .problems import SightLines
from .three_trials import EARLY_PAIR, make_triplet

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
_UNSETTLED, _SIZE, _LEAST_SIZE, _STALLS, _SWEEPS, _TRIAL, WORK_SIZE = _STARTS  # Its progress.
_VECTOR = 3 * BLOCK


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
        time = kepler.within_half_period(_elapsed(lanes, 1, k, inverse_c), alpha)
        x = lanes[_ANOMALY + k]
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
        time = kepler.within_half_period(elapsed, alpha)
        anomaly = kepler.anomaly_by_series(x, alpha)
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
def refine_trials(lines: SightLines, trials: Records, lanes: Floats) -> None:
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
                assign(trial.ranges, _swapped(ranges, trial.half_turns == EARLY_PAIR))
                assign(trial.velocity, scale(K, load_slot(lanes, _VELOCITY, k)))
                lanes[_TRIAL + k], running = -1.0, running - 1
            if waiting < len(trials):
                trial = trials[waiting]
                swap = trial.half_turns == EARLY_PAIR
                triplet = make_triplet(lines, trial.problem, swap)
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
