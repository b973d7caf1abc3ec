"""The minima of a path's distance from the planets, and where it goes below a surface."""

import math
from typing import NamedTuple

from ..arrays import Floats, Integers, Records, record
from ..compiling.lanes import Vectors, largest
from ..compiling.marks import compiled, inlined, kernel
from ..lane_vectors import get_vectors
from ..vectors import Vector, assign, dot, load, scale, store, subtract
from .accelerations import node_positions
from .bodies import EARTH, MOON, N_PLANETS, SUN
from .chebyshev import state_of
from .forces import SUN_ALONE, earth_pole
from .integrator import Integrator, Start, interpolate, start_path, take_step
from .perturbers import bodies_during

ENCOUNTER = record(
    orbit=int,
    body=int,
    is_entry=bool,  # Whether the path goes below the surface here. If not, it is at a minimum.
    day=float,
    position=(3,),  # These three are relative to the body.
    velocity=(3,),
    acceleration=(3,),
)

# A step resolves the path, but not the month, which shows in the distance from the Earth and Moon.
_LUNAR_PIECE_DAYS, _PIECE_DAYS = 2.0, 7.0
_MAX_ITERATIONS = 60
_SETTLED = 1e-10  # As a share of the step.


class Watch(NamedTuple):
    """What to look for, with a row for each of the massive bodies."""

    reach: Floats
    """Minima are recorded within this distance. An entry into any body is always recorded."""
    surface: Floats
    """The equatorial and polar radii. Only the Earth's may differ."""


class Paths(NamedTuple):
    """The orbits to follow, with a row for each."""

    parameters: Floats
    epochs: Floats
    variations: Floats
    spans: Floats
    """The first and last day on which minima are wanted."""
    widest: Floats
    """Receives the change of position with each variation, where those are largest."""
    lost: Floats
    """Receives the day beyond which the path could not be followed, if there is one."""


class Log(NamedTuple):
    """What was found. The size goes on growing when the arrays are full."""

    encounters: Records
    partials: Floats
    """For each variation, the change of the state on the encounter's day."""
    size: Integers


@compiled
def _relative(integrator: Integrator, body: int, elapsed: float) -> tuple[Vector, Vector]:
    """Return the position and velocity relative to a body, ``elapsed`` days into the step."""
    dynamics, path, _ = integrator
    place, motion = state_of(dynamics.tables, body, path.start + elapsed)
    if dynamics.level == SUN_ALONE:
        sun, sun_motion = state_of(dynamics.tables, SUN, path.start + elapsed)
        place, motion = subtract(place, sun), subtract(motion, sun_motion)
    interpolate(path, elapsed, 3)
    # The two steps that meet at a time must agree on the last bit, or a minimum there counts twice.
    state = path.state if elapsed == 0 else path.dense
    return subtract(load(state, 0), place), subtract(load(state, 1), motion)


@compiled
def _signs(integrator: Integrator, watch: Watch, body: int, elapsed: float) -> tuple[float, float]:
    """Return two numbers that rise through zero: one at a minimum, and one at an entry."""
    position, velocity = _relative(integrator, body, elapsed)
    equatorial, polar = watch.surface[body, 0], watch.surface[body, 1]
    square = dot(position, position)
    if polar != equatorial and square < 4 * equatorial * equatorial:
        north = dot(position, earth_pole(integrator.path.start))
        square += north * north * (equatorial * equatorial / (polar * polar) - 1)
    return dot(position, velocity), equatorial - math.sqrt(square)


@compiled
def _root(
    integrator: Integrator, watch: Watch, body: int, which: int, ends: tuple[float, float]
) -> float:
    """Find where one of the `_signs` is zero, by false position with the Illinois rule."""
    a, b = ends
    at_a = _signs(integrator, watch, body, a)[which]
    at_b = _signs(integrator, watch, body, b)[which]
    for _ in range(_MAX_ITERATIONS):
        change = at_b * (a - b) / (at_b - at_a)
        if not abs(change) > _SETTLED * abs(integrator.path.step):
            break
        value = _signs(integrator, watch, body, b + change)[which]
        a, at_a = (b, at_b) if value * at_b < 0 else (a, at_a / 2)
        b, at_b = b + change, value
    return b


@compiled
def _record(
    integrator: Integrator, log: Log, orbit: int, body: int, elapsed: float, is_entry: bool
) -> None:
    path, row = integrator.path, log.size[0]
    log.size[0] += 1
    if row >= len(log.encounters):
        return
    found, nudge = log.encounters[row], 1e-3 * path.step
    found.orbit, found.body, found.is_entry, found.day = orbit, body, is_entry, path.start + elapsed
    later = _relative(integrator, body, elapsed + nudge)[1]
    earlier = _relative(integrator, body, elapsed - nudge)[1]
    assign(found.acceleration, scale(0.5 / nudge, subtract(later, earlier)))
    position, velocity = _relative(integrator, body, elapsed)
    assign(found.position, position)
    assign(found.velocity, velocity)
    interpolate(path, elapsed, 3 * path.n_variations + 3)
    for k in range(path.n_variations):
        for part in range(6):
            log.partials[row, k, part] = path.dense[part // 3, 3 * k + 3 + part % 3]


@inlined
def _search_step(
    integrator: Integrator, watch: Watch, paths: Paths, log: Log, orbit: int, body: int
) -> bool:
    """Record a step's encounters with one body, and tell whether the path entered it."""
    path, first, last = integrator.path, paths.spans[orbit, 0], paths.spans[orbit, 1]
    longest = _LUNAR_PIECE_DAYS if body in (EARTH, MOON) else _PIECE_DAYS
    begin, n_pieces = min(path.step, 0.0), math.ceil(abs(path.step) / longest)
    a, (receding, depth) = begin, _signs(integrator, watch, body, begin)
    for piece in range(1, n_pieces + 1):
        b = begin + abs(path.step) * (piece / n_pieces)
        was_receding, was_outside = receding, depth < 0
        receding, depth = _signs(integrator, watch, body, b)
        turns = was_receding < 0 <= receding
        lowest = _root(integrator, watch, body, 0, (a, b)) if turns else b
        is_inside = (_signs(integrator, watch, body, lowest)[1] if turns else depth) >= 0
        if is_inside and was_outside:
            entry = _root(integrator, watch, body, 1, (a, lowest))
            _record(integrator, log, orbit, body, entry, True)
            return True
        if turns and not is_inside and first <= path.start + lowest <= last:
            position = _relative(integrator, body, lowest)[0]
            if dot(position, position) <= watch.reach[body] * watch.reach[body]:
                _record(integrator, log, orbit, body, lowest, False)
        a = b
    return False


@inlined
def _may_come_within(nodes: Vectors, places: Floats, body: int, distance: float) -> bool:
    """Tell from the nodes of a step whether the path may come so near between them.

    No time is more than a tenth of the step from a node, and the step is too short for the path
    to cross from one side of the body to the other.
    """
    offset = subtract(nodes, get_vectors(places, 3 * body))
    square = dot(offset, offset)
    return math.sqrt(-largest(-square)) < distance + 0.2 * math.sqrt(largest(square))


@inlined
def _watch_step(integrator: Integrator, watch: Watch, paths: Paths, log: Log, orbit: int) -> bool:
    """Record a step's encounters, and tell whether the path entered a body."""
    dynamics, path, cache = integrator
    ends, span = (path.start, path.start + path.step), paths.spans[orbit]
    in_span, entered = max(ends) >= span[0] and min(ends) <= span[1], False
    places = bodies_during(cache, dynamics.tables, path.level, path.start, path.step).at_nodes
    nodes = node_positions(path, 0)
    for body in range(N_PLANETS):
        reach = watch.reach[body] if in_span else 0.0
        if dynamics.level == SUN_ALONE:  # The step knows nothing of the planets.
            is_near = reach > 0
        else:
            is_near = (
                (reach > 0 or path.near >> body & 1 == 1)
                and path.present[body] > 0
                and _may_come_within(nodes, places, body, reach + watch.surface[body, 0])
            )
        if is_near:
            entered |= _search_step(integrator, watch, paths, log, orbit, body)
    return entered


@kernel
def watch_each(integrator: Integrator, watch: Watch, paths: Paths, log: Log) -> None:
    """Follow each orbit over its span. After the epoch, a path ends where it enters a body."""
    path = integrator.path
    for orbit in range(len(paths.epochs)):
        start = Start(paths.parameters[orbit], paths.epochs[orbit], paths.variations[orbit])
        widest = 0.0
        for sense in range(-1, 2, 2):
            goal = paths.spans[orbit, (sense + 1) // 2]
            start_path(integrator, start, sense)
            while sense * (goal - (path.start + path.step)) > 0:
                if not take_step(integrator):
                    paths.lost[orbit] = path.start
                    break
                if _watch_step(integrator, watch, paths, log, orbit) and sense > 0:
                    goal = -math.inf
                width = 0.0
                for column in range(3, 3 * path.n_variations + 3):
                    width += path.end[0, column] * path.end[0, column]
                for k in range(path.n_variations if width > widest else 0):
                    shift = path.end[0, 3 * k + 3], path.end[0, 3 * k + 4], path.end[0, 3 * k + 5]
                    store(paths.widest[orbit], k, shift)
                widest = max(widest, width)
