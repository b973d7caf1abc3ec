"""The two iterations for Problem VII, with a record of their trials.

Kramp's own (§§63-65) is false position on χ, for which he gives no starting values. χ has the
sign of O − O′, and as its size goes from 0 to π the time falls steadily from infinity to that of
the parabola, so those two ends are a bracket. A trial is judged by the time equation of
`transfer`, since his equation (4) has a false root at π.
"""

import math

from ..arrays import Records, record
from ..compiling.marks import compiled, inlined
from ..status import SolutionStatus
from ..twobody import lambert
from ..twobody.lambert import Chord, Flight, flight_at

TRIAL = record(
    **dict.fromkeys(("problem", "branch"), int),
    **dict.fromkeys(("x", "time", "chi", "mu", "psi", "inverse_axis", "days_late"), float),
)
"""A trial of either iteration, which fills in its x and time."""

MAX_TRIALS = 100
_EQUAL_RADII = 1e-10
_SOLVED = 1e-15
_ACCEPTED = 1e-11
_NEAR_A_TURN = 0.9


@inlined
def _record(trials: Records, row: int, flight: Flight) -> None:
    if len(trials):
        trials[row].x, trials[row].time = flight.x, flight.time


@inlined
def solve_by_psi(
    chord: Chord, time: float, branch: int, guess: float, trials: Records
) -> tuple[SolutionStatus, Flight, int]:
    """Solve one branch by Newton's method in a bracket. Also return the number of trials.

    ``guess`` serves branch 0. Unless ``trials`` is empty, they receive each one's x and time.
    """
    revolutions = (branch + 1) // 2
    early, late, x = lambert.earliest_x(chord), 1.0, guess
    if revolutions:
        early, late, x = lambert.quick_enough(chord, revolutions, time), 1.0 - branch % 2, math.nan
    flight, count = Flight(x, x, x, x, x), 0
    while count < MAX_TRIALS and not math.isnan(early):
        if not min(early, late) < x < max(early, late):
            x = (early + late) / 2 if math.isfinite(early) else 2 * late - 1
        flight = flight_at(chord, x, revolutions)
        _record(trials, count, flight)
        step, count = lambert.newton_step(chord, flight, time, float(revolutions)), count + 1
        # Near the least time of a revolution, a small error in the time may need a large step.
        close = abs(flight.time - time) < 1e-8 * time and abs(step) < 1e-7
        if close or abs(step) <= 4e-16 * abs(x):
            flight = lambert.finish(chord, flight, time, step)
            return SolutionStatus.OK if flight.w > 0 else SolutionStatus.NO_ORBIT, flight, count
        if abs(flight.time - time) < _SOLVED * time:
            return SolutionStatus.OK, flight, count
        early, late = (x, late) if flight.time < time else (early, x)
        x += step
    return SolutionStatus.NO_ORBIT, flight, count


@inlined
def _trial(chord: Chord, s: float, sin_chi: float, cos_chi: float) -> Flight:
    """Go from χ to μ (§63) and on to ψ (§64), in forms that hold in every quadrant."""
    apart, size = abs(chord.first_radius - chord.second_radius), math.hypot(s, chord.c)
    sin_f, cos_f = s / size, chord.c / size
    length = math.hypot(apart, 2 * s * sin_chi)
    e, cos_mu = apart / length, 2 * s * sin_chi / length
    psi = math.atan2(sin_f, cos_mu * cos_f)
    psi += math.atan2(e * sin_f * cos_chi, math.hypot(cos_mu, e * sin_f * sin_chi))
    return flight_at(chord, math.sin(min(psi, math.pi) / 2) ** 2, 0)


@compiled
def solve_by_chi(
    chord: Chord, s: float, time: float, trials: Records
) -> tuple[SolutionStatus, Flight, int]:
    """Find the ellipse of less than a revolution. Also return the number of ``trials`` recorded.

    ``s`` is √(OO′) sin f.
    """
    parabola = flight_at(chord, 0.0, 0)
    if not time > parabola.time:
        return SolutionStatus.NOT_AN_ELLIPSE, parabola, 0
    if abs(chord.first_radius - chord.second_radius) <= _EQUAL_RADII * chord.first_radius:
        return SolutionStatus.EQUAL_RADII, parabola, 0

    # The first trial, at 90°, tells which end is nearer. The unknown is the angle from that end,
    # which keeps its digits when nearly equal radii crowd every ellipse against 0 or π.
    flight = _trial(chord, s, 1.0, 0.0)
    _record(trials, 0, flight)
    high, high_miss = math.pi / 2, time / flight.time - 1
    side = 1.0 if high_miss > 0 else -1.0
    low, low_miss = 0.0, -1.0 if side > 0 else time / parabola.time - 1
    miss, count, kept = high_miss, 1, 0
    while count < MAX_TRIALS and abs(miss) > _SOLVED and high - low > 4e-16 * high:
        angle = low + (high - low) * low_miss / (low_miss - high_miss)
        if abs(kept) > 2 or not low < angle < high:  # False position is stuck: split the bracket.
            angle = math.sqrt(low * high) if low > 0 else high / 16
        flight = _trial(chord, s, math.sin(angle), side * math.cos(angle))
        _record(trials, count, flight)
        miss, count = time / flight.time - 1, count + 1
        # The Illinois rule: an end that is kept twice running counts for half.
        if side * miss > 0:
            high, high_miss, kept = angle, miss, max(kept, 0) + 1
            low_miss /= 2 if kept > 1 else 1
        else:
            low, low_miss, kept = angle, miss, min(kept, 0) - 1
            high_miss /= 2 if kept < -1 else 1
    solved = abs(miss) < _ACCEPTED or nears_a_turn(chord, flight)  # `polish` then decides.
    return SolutionStatus.OK if solved else SolutionStatus.NO_ORBIT, flight, count


@inlined
def nears_a_turn(chord: Chord, flight: Flight) -> bool:
    """Tell whether an arc is so near 360° that W has lost digits by cancellation."""
    return chord.c < 0 and flight.x > _NEAR_A_TURN


@compiled
def polish(
    chord: Chord, s: float, flight: Flight, time: float, revolutions: int
) -> tuple[SolutionStatus, Flight]:
    """Refine a root that `nears_a_turn`, from the short arc that would complete the revolution.

    That arc has π − ψ for ψ, so 1 − x for x, and the same W.
    """
    near, far = chord.first_radius, chord.second_radius
    rest = Chord(near, far, -chord.c, ((near - far) ** 2 + 4 * s * s) / (near + far - 2 * chord.c))
    x = 1 - flight.x
    for _ in range(20):
        over, short = flight_at(rest, x, revolutions + 1), flight_at(rest, x, 0)
        late = over.time - 2 * short.time - time
        if abs(late) < 4 * _SOLVED * time:
            return SolutionStatus.OK, Flight(1 - x, short.w, time, math.nan, math.nan)
        x -= late / (over.by_x - 2 * short.by_x)
        if not 0 < x < 1:
            break
    return SolutionStatus.NO_ORBIT, flight
