"""Problem VII (§§52-66): the orbits in a known plane that meet two sight lines.

Each stage is a loop of its own over the problems. A stage is one long chain of divisions and
roots, and the processor can overlap those of several problems only if the loop is short.
"""

import math

import numpy as np

from ..arrays import Floats, Integers, Records
from ..compiling.marks import compiled, inlined, kernel
from ..constants import K
from ..status import SolutionStatus
from ..twobody.conics import elements_of, plane_axes, store_elements
from ..twobody.lambert import LEAST_X, Chord, first_guess, flight_by_series, make_chord, newton_step
from ..vectors import combine, norm
from .iterations import MAX_TRIALS, TRIAL, nears_a_turn, polish, solve_by_chi, solve_by_psi
from .plane import plane_point
from .problems import Roots, SightLines, make_roots

_IN_LINE = 1e-13

# The rows of the scratch array, which has a column for each problem. _S is √(OO′) sin f.
_X, _Y, _FIRST_RANGE, _SECOND_RANGE, _S, _TIME, _GUESS, _CHORD = range(8)
_SCRATCH_ROWS = _CHORD + len(Chord._fields)


@inlined
def _chord(scratch: Floats, i: int) -> Chord:
    return Chord(
        scratch[_CHORD, i], scratch[_CHORD + 1, i], scratch[_CHORD + 2, i], scratch[_CHORD + 3, i]
    )


@compiled
def _find_chords(lines: SightLines, planes: Floats, scratch: Floats, statuses: Integers) -> None:
    """Take each problem through §48. The status is OK if it is then worth solving."""
    for i in range(len(planes)):
        axes = plane_axes(planes[i, 0], planes[i, 1])
        start = plane_point(lines, 2 * i, axes)
        end = plane_point(lines, 2 * i + 1, axes)
        days = lines.viewpoints[2 * i + 1].days - lines.viewpoints[2 * i].days
        time = K * (days - lines.inverse_c * (end.distance - start.distance))

        # The plane fixes the sense of the motion, so there is no choice of way round.
        first, second = (start.x, start.y, 0.0), (end.x, end.y, 0.0)
        chord = make_chord(first, second, start.x * end.y < start.y * end.x)
        size = math.sqrt(chord.first_radius * chord.second_radius)
        s = norm(combine(chord.second_radius, first, -chord.first_radius, second)) / (2 * size)

        scratch[_X, i], scratch[_Y, i] = start.x, start.y
        scratch[_S, i], scratch[_TIME, i] = s, time
        scratch[_FIRST_RANGE, i], scratch[_SECOND_RANGE, i] = start.distance, end.distance
        for field in range(len(chord)):
            scratch[_CHORD + field, i] = chord[field]
        if not days > 0:
            statuses[i] = SolutionStatus.EQUAL_TIMES
        elif start.status != SolutionStatus.OK:
            statuses[i] = start.status
        elif end.status != SolutionStatus.OK:
            statuses[i] = end.status
        elif not s > _IN_LINE * size:
            statuses[i] = SolutionStatus.IN_LINE_WITH_SUN
        else:
            statuses[i] = SolutionStatus.OK if time > 0 else SolutionStatus.NO_ORBIT


@compiled
def _guess(scratch: Floats, steps: int) -> None:
    """Estimate x for less than a revolution, with some of Newton's steps in vector instructions."""
    for i in range(scratch.shape[1]):
        scratch[_GUESS, i] = first_guess(_chord(scratch, i), scratch[_TIME, i], 0.15)
    for _ in range(steps):
        for i in range(scratch.shape[1]):
            chord, x = _chord(scratch, i), scratch[_GUESS, i]
            better = x + newton_step(chord, flight_by_series(chord, x, 0.0), scratch[_TIME, i], 0.0)
            scratch[_GUESS, i] = better if (better > LEAST_X) & (better < 1) else x


@compiled
def _describe_trials(trials: Records, problem: int, branch: int, chord: Chord, time: float) -> None:
    """Complete trials with Kramp's own unknowns. A hyperbola has none of his angles."""
    for trial in trials:
        x, trial.problem, trial.branch = trial.x, problem, branch
        n = trial.inverse_axis = 8 * x * (1 - x) / (chord.parabolic_w + 4 * chord.c * x)
        trial.days_late = (trial.time - time) / K
        trial.chi = trial.mu = trial.psi = math.nan
        if x > 0:
            trial.psi = 2 * math.asin(math.sqrt(x))
            e_sin = n * (chord.first_radius - chord.second_radius) / (2 * math.sin(trial.psi))
            e_cos = n * chord.c - math.cos(trial.psi)
            trial.chi = math.atan2(e_sin, e_cos)
            trial.mu = math.asin(min(math.hypot(e_sin, e_cos), 1.0))


@compiled
def _find_flights(
    method: tuple[int, bool], work: tuple[Floats, Floats], roots: Roots, trials: Records
) -> tuple[int, int]:
    """Solve the time equation, and list the x and W of each root."""
    (max_revolutions, by_chi), (scratch, x_and_w) = method, work
    count = n_trials = 0
    for i in range(len(roots.statuses)):
        chord, time = _chord(scratch, i), scratch[_TIME, i]
        status, before = SolutionStatus.NO_ORBIT, count
        if roots.statuses[i]:
            continue
        for branch in range(2 * max_revolutions + 1):
            room = trials[n_trials : n_trials + MAX_TRIALS]
            if by_chi:
                status, flight, tried = solve_by_chi(chord, scratch[_S, i], time, room)
            else:
                status, flight, tried = solve_by_psi(chord, time, branch, scratch[_GUESS, i], room)
            if status == SolutionStatus.OK and nears_a_turn(chord, flight):
                status, flight = polish(chord, scratch[_S, i], flight, time, (branch + 1) // 2)
            if len(room):
                _describe_trials(room[:tried], i, branch, chord, time)
                n_trials += tried
            if status == SolutionStatus.OK:
                x_and_w[count, 0], x_and_w[count, 1], roots.problem[count] = flight.x, flight.w, i
                count += 1
            elif tried == 0:  # Too little time for this branch is too little for the next.
                break
        roots.statuses[i] = SolutionStatus.OK if count > before else status
    return count, n_trials


@kernel
def _solve(
    lines: SightLines,
    planes: Floats,
    method: tuple[int, bool],
    work: tuple[Floats, Floats],
    roots: Roots,
    trials: Records,
) -> tuple[int, int]:
    """Return the numbers of ``roots`` and of ``trials`` that were filled."""
    scratch, x_and_w = work
    _find_chords(lines, planes, scratch, roots.statuses)
    _guess(scratch, 0 if method[1] or len(trials) else 2)
    count, tried = _find_flights(method, work, roots, trials)
    for row in range(count):
        i, x, w = roots.problem[row], x_and_w[row, 0], x_and_w[row, 1]
        chord, (px, py) = _chord(scratch, i), (scratch[_X, i], scratch[_Y, i])
        # The velocity from its radial and transverse parts, which hold at 180° too.
        radius = chord.first_radius
        rate = K * math.sqrt(2 / w) / (radius * radius)
        radial, across = rate * (chord.c - radius + 2 * radius * x), rate * scratch[_S, i]
        velocity = radial * px - across * py, radial * py + across * px, 0.0
        left = lines.viewpoints[2 * i].days - lines.inverse_c * scratch[_FIRST_RANGE, i]
        q, e, _, _, argper, passage = elements_of((px, py, 0.0), velocity, left)
        store_elements(roots.elements, row, (q, e, planes[i, 0], planes[i, 1], argper, passage))
        roots.ranges[row, 0] = scratch[_FIRST_RANGE, i]
        roots.ranges[row, 1] = scratch[_SECOND_RANGE, i]
    return count, tried


def solve_pairs(
    lines: SightLines,
    planes: Floats,
    *,
    max_revolutions: int = 0,
    by_chi: bool = False,
    trace: bool = False,
) -> tuple[Roots, Records]:
    """Solve problems of two rows each. A row of ``planes`` is an inclination and a node.

    Return the orbits, a problem's roundest first, and with ``trace`` every trial.
    """
    room = len(planes) * (2 * max_revolutions + 1)
    roots, trials = make_roots(len(planes), 2, room), np.empty(trace * room * MAX_TRIALS, TRIAL)
    work = np.empty((_SCRATCH_ROWS, len(planes))), np.empty((room, 2))
    count, tried = _solve(lines, planes, (max_revolutions, by_chi), work, roots, trials)
    roots = roots.take(slice(count))
    if max_revolutions:
        roots = roots.take(np.lexsort((roots.elements[:, 1], roots.problem)))
    return roots, trials[:tried].copy()
