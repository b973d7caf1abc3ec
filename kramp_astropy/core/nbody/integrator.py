"""One step of a perturbed motion, with its variations and dense output.

The origin is the barycentre, where the Sun's wobble and the pull of the inner planets nearly
cancel for a distant body, so that steps can be long.

`start_path` puts a body at its epoch, each `take_step` solves the next step, and `interpolate`
gives the state anywhere within that. Whatever watches a path is a loop around those three.

Columns 0-2 of a state hold the body's coordinates, and each further three one variation.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Record, Records, record
from ..compiling.lanes import WIDTH, exceeds, get, largest, same, sqrt, total
from ..compiling.marks import compiled, inlined
from ..constants import GM_SUN
from ..lane_vectors import get_vectors, larger
from ..vectors import Vector, copy, cross, dot, load, norm, subtract, vector
from . import bodies, perturbers
from .accelerations import STATE_COLUMNS, STEP_FIELDS, solve_motion, solve_variations
from .asteroids import FIRST_DAY, LAST_DAY, RECORD_DAYS
from .bodies import FIRST_ASTEROID, GM, N_SLOTS, PLUTO, RADIUS, SUN
from .collocation import weights_at
from .forces import BASIC, FULL, SUN_ALONE, Dynamics, is_satellite
from .perturbers import N_ROWS, POSITION, VELOCITY, vector_of

# Out to Jupiter, a step must resolve Mercury's year. Farther out the inner planets hardly show.
_INNER_STEP, _INNER_RADIUS, _LONGEST_STEP = 56.0, 6.0, 112.0
# A body with this share of the Sun's pull gets its small terms, which are then 1e-13 of that pull.
_NEAR = 1e-5
# With a larger semi-latus rectum, in au, relativity turns an orbit 30 times slower than Mercury's.
_RELATIVISTIC_LATUS = 1.5

GRAZED = N_SLOTS
"""From this bit on, ``struck`` marks the bodies that a step has begun within two radii of.

Every path that enters a body is among those, though it may leave again within one step.
"""

_PATH = record(
    **STEP_FIELDS,
    sense=int,
    goal=float,  # A step that would pass this day ends on it.
    exact_states=bool,  # Whether each time asked for is a goal, so that nothing is interpolated.
    n_steps=int,
    max_steps=int,
    work_done=float,  # Over all paths, counted in steps. Six variations count as another.
    work_limit=float,  # Past this, a correction ends with the orbit that it has.
    stop_at=float,  # Past this work, every path is given up. Another thread may lower it.
    struck=int,  # A bit for each planet that a step has begun inside. See also `GRAZED`.
    end=(2, STATE_COLUMNS),  # Positions and velocities at the end of the step.
    dense=(2, STATE_COLUMNS),  # The same at the last point that was interpolated.
)


class Integrator(NamedTuple):
    """The forces, and the working memory of one thread."""

    dynamics: Dynamics
    path: Record
    cache: Records


class Start(NamedTuple):
    """A body at its epoch."""

    parameters: Floats
    epoch: float
    variations: Floats
    """Each row is a small change of the parameters, whose effect on the path is wanted."""


def make_integrator(
    dynamics: Dynamics, max_steps: int, *, exact_states: bool = False
) -> Integrator:
    """Make an integrator for the calling thread, that gives up a path after ``max_steps``.

    Near the Sun an interpolated velocity errs by up to a part in 10⁹. No observation shows that,
    but a path that starts from it drifts. ``exact_states`` is for such states, with no light time.
    """
    path = np.zeros(1, _PATH)[0]
    path["max_steps"], path["work_limit"], path["exact_states"] = max_steps, math.inf, exact_states
    path["stop_at"] = math.inf
    return Integrator(dynamics, path, perturbers.thread_cache(dynamics.tables))


@inlined
def _bodies_at_start(integrator: Integrator) -> Record:
    """Return the states of the massive bodies at the start of the step."""
    dynamics, path, cache = integrator
    path.level = dynamics.level if FIRST_DAY < path.start < LAST_DAY else min(dynamics.level, BASIC)
    return perturbers.bodies_at(cache, dynamics.tables, path.level, path.start)


@inlined
def _longest_step(path: Record, states: Floats) -> float:
    """Return the longest step that is exact enough, and note the bodies that are near.

    The error of collocation is set by how near, in complex time, the force has a singularity,
    and that is about the time to reach the nearest body. A step is a fixed share of that time:
    half, rising to 0.9 for a feeble pull. So no encounter is stepped over, and no step is rejected.
    """
    position, velocity = load(path.state, 0), load(path.state, 1)
    from_sun = subtract(position, vector_of(states, SUN, POSITION))
    per_solar, fastest, path.near = dot(from_sun, from_sun) / GM_SUN, same(0.0), 0
    for group in range((N_SLOTS if path.level == FULL else FIRST_ASTEROID) // WIDTH):
        offset = subtract(get_vectors(states, group * N_ROWS + POSITION), position)
        motion = subtract(get_vectors(states, group * N_ROWS + VELOCITY), velocity)
        square, surface = dot(offset, offset), get(RADIUS, group) * get(RADIUS, group)
        inverse = get(path.present, group) / larger(square, surface)
        pull = get(GM, group) * inverse
        strong = pull * (per_solar / _NEAR)
        inverse_share = (1 + strong) / (0.9 + 0.5 * strong)
        rate = dot(motion, motion) * inverse + 2 * pull * sqrt(inverse)
        fastest = larger(fastest, rate * inverse_share * inverse_share)
        path.near |= exceeds(strong, 1.0) << (WIDTH * group)
        if group < FIRST_ASTEROID // WIDTH:
            inside = surface * get(path.present, group)
            bits = exceeds(inside, square) | exceeds(4 * inside, square) << GRAZED
            path.struck |= bits << (WIDTH * group)
    step = min(_INNER_STEP * max(dot(position, position) / _INNER_RADIUS**2, 1.0), _LONGEST_STEP)
    return min(step, 1 / math.sqrt(largest(fastest)))


@inlined
def _end_on_grid(start: float, step: float) -> float:
    """Return where a step ends: two or three ticks on, of a clock that many orbits share.

    A tick is 7 days times a power of two, so that times on the grid are exact.
    """
    tick = math.copysign(math.ldexp(7 / 4, math.frexp(step / 7)[1]), step)
    record_days = math.copysign(RECORD_DAYS, step)
    record_end = (np.floor(start / record_days) + 1) * record_days
    end = np.floor((start + step) / tick) * tick
    return record_end if (end - record_end) * step > 0 else end


@inlined
def _circles_pluto(offset: Vector, motion: Vector) -> bool:
    """Tell a moon of Pluto from a rough orbit of Pluto itself, which hardly moves across."""
    pole = cross(offset, motion)
    is_round = dot(pole, pole) > GM[PLUTO] * norm(offset) / 2  # As on any ellipse with e < 0.5.
    return is_round and is_satellite(PLUTO, offset, motion)


@compiled
def start_path(integrator: Integrator, start: Start, sense: int) -> None:
    """Put a body at its epoch, to be followed forward (``sense`` 1) or back (−1)."""
    path = integrator.path
    path.start, path.step, path.sense, path.n_steps = start.epoch, 0.0, sense, -1
    path.goal = sense * math.inf
    path.n_variations, states = len(start.variations), _bodies_at_start(integrator).at_start
    for k in range(path.n_variations + 1):
        values = start.variations[k - 1] if k else start.parameters
        copy(values[6:], path.terms[k])
        for part in range(6):
            origin = 0.0 if k else states[0, part, SUN]
            path.end[part // 3, 3 * k + part % 3] = values[part] + origin
    pole = cross(vector(start.parameters), vector(start.parameters[3:]))
    path.nears_sun = path.level != SUN_ALONE and dot(pole, pole) < GM_SUN * _RELATIVISTIC_LATUS
    for body in range(N_SLOTS):  # No body attracts itself.
        offset = subtract(load(path.end, 0), vector_of(states, body, POSITION))
        motion = subtract(load(path.end, 1), vector_of(states, body, VELOCITY))
        itself = (
            dot(offset, offset) < bodies.SAME_PLACE[body] ** 2
            and norm(motion) < bodies.SAME_VELOCITY[body]
        )
        if itself and body == PLUTO:
            itself = not _circles_pluto(offset, motion)
        acts = body == SUN or (path.level != SUN_ALONE and GM[body] > 0 and not itself)
        path.present[body], path.masses[body] = acts, acts * GM[body]
    if integrator.dynamics.level == FULL:
        path.masses[SUN] = bodies.DE440_GM_SUN


@inlined
def _advance(path: Record, elapsed: float, width: int, result: Floats) -> None:
    once, twice = weights_at(elapsed / path.step)
    for column in range(width):
        acceleration, velocity = get(path.acceleration, column), path.state[1, column]
        curve = path.step * path.step * total(twice * acceleration)
        result[0, column] = path.state[0, column] + (curve + elapsed * velocity)
        result[1, column] = velocity + path.step * total(once * acceleration)


@compiled
def take_step(integrator: Integrator) -> bool:
    """Solve the next step, or return False if the path cannot be followed further."""
    dynamics, path, cache = integrator
    width = 3 * path.n_variations + 3
    for column in range(width):
        path.state[0, column], path.state[1, column] = path.end[0, column], path.end[1, column]
    path.start, path.n_steps = path.start + path.step, path.n_steps + 1
    states = _bodies_at_start(integrator).at_start
    end = _end_on_grid(path.start, path.sense * _longest_step(path, states))
    if path.sense * path.start < path.sense * path.goal < path.sense * end:
        end = path.goal
    path.step = min(max(end, dynamics.span[0]), dynamics.span[1]) - path.start
    if (
        not path.sense * path.step > 0
        or not dynamics.span[0] <= path.start <= dynamics.span[1]
        or path.n_steps >= path.max_steps
        or path.work_done > path.stop_at
        or not math.isfinite(path.state[0, 0])
    ):
        return False
    path.work_done += 1 + path.n_variations / 6
    places = perturbers.bodies_during(
        cache, dynamics.tables, path.level, path.start, path.step
    ).at_nodes
    solve_motion(dynamics, path, states, places)
    if path.n_variations:
        solve_variations(path, states, places)
    _advance(path, path.step, width, path.end)
    return True


@inlined
def undo_step(path: Record) -> None:
    """Go back to the start of the step, so that the next begins there."""
    for column in range(3 * path.n_variations + 3):
        path.end[0, column], path.end[1, column] = path.state[0, column], path.state[1, column]
    path.step, path.n_steps = 0.0, path.n_steps - 1


@compiled
def interpolate(path: Record, elapsed: float, width: int) -> None:
    """Fill the first ``width`` columns of ``path.dense``, ``elapsed`` days into the step."""
    _advance(path, elapsed, width, path.dense)
