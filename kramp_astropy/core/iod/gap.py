"""Problem VII across a gap: the conics that join two distant sight lines, judged by the motion.

Each *end* of the gap has a sight line at which the conic is tied, and another a little later that
judges it. A trial is a pair of ranges, a branch of `~..twobody.lambert`, and a way round.
"""

import math

from ..arrays import Floats, Record, Records, record
from ..compiling.marks import compiled, inlined, kernel
from ..status import SolutionStatus
from ..twobody.kepler import propagate
from ..twobody.lambert import Chord, departure, make_chord
from ..vectors import Vector, advance, assign, dot, load, norm, scale, subtract
from .iterations import solve_by_psi

END = record(
    days=(2,),
    observers=(2, 3),  # From the centre of attraction.
    directions=(2, 3),
    axes=(2, 3),  # Across the second sight line, over the angle by which misses are measured.
)
JOIN = record(
    ranges=(2,),
    branch=int,
    long_way=bool,
    miss=(2, 2),  # Along the axes of each end. NaN if there is no such conic.
    velocity=(3,),  # At the first end.
)


@compiled
def _judge(end: Record, position: Vector, velocity: Vector, root_gm: float, miss: Floats) -> None:
    later = propagate(position, velocity, root_gm * (end.days[1] - end.days[0]), 0.0).position
    line = subtract(later, load(end.observers, 1))
    for axis in range(2):
        miss[axis] = dot(load(end.axes, axis), line) / norm(line)


@inlined
def _is_too_quick(chord: Chord, apart: float, time: float, revolutions: int) -> bool:
    """Tell whether even the smallest ellipse through two points needs longer for its turns."""
    least_axis = (chord.first_radius + chord.second_radius + apart) / 4
    return revolutions * math.tau * least_axis * math.sqrt(least_axis) > time


@kernel
def join_ends(ends: Records, gm: float, joins: Records, no_trace: Records) -> None:
    """Solve and judge each of some trials."""
    root_gm = math.sqrt(gm)
    time = root_gm * (ends[1].days[0] - ends[0].days[0])
    for join in joins:
        first = advance(load(ends[0].observers, 0), join.ranges[0], load(ends[0].directions, 0))
        last = advance(load(ends[1].observers, 0), join.ranges[1], load(ends[1].directions, 0))
        chord, join.miss[0, 0] = make_chord(first, last, join.long_way), math.nan
        if _is_too_quick(chord, norm(subtract(last, first)), abs(time), (join.branch + 1) // 2):
            continue
        status, flight, _ = solve_by_psi(chord, abs(time), join.branch, 0.5, no_trace)
        if status != SolutionStatus.OK:
            continue
        sense, back = math.copysign(1.0, time), make_chord(last, first, join.long_way)
        velocity = scale(sense, departure(first, last, chord, flight))
        _judge(ends[0], first, velocity, root_gm, join.miss[0])
        arrival = scale(-sense, departure(last, first, back, flight))
        _judge(ends[1], last, arrival, root_gm, join.miss[1])
        assign(join.velocity, scale(root_gm, velocity))
