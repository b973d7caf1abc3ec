"""Where the massive bodies are during a step, kept for the next orbit that takes the same step.

Placing them costs several times the rest of a step. Steps begin and end on a fixed grid of times,
so the orbits of a batch, and the iterations of a fit, take the same ones again and again. An entry
depends on nothing but its key, so no result depends on what the cache holds.
"""

import math
import threading

import numpy as np

from ..arrays import Floats, Record, Records, record
from ..compiling.lanes import WIDTH, get, put, same, total
from ..compiling.marks import compiled, inlined
from ..lane_vectors import get_vectors, put_vectors, same_vectors
from ..vectors import Vector, add, advance, subtract
from .asteroids import asteroid_at_nodes, eight_asteroids
from .bodies import EARTH, EARTH_MOON, FIRST_ASTEROID, GM, MOON, N_PLANETS, N_SLOTS, RADIUS, SUN
from .chebyshev import PlanetTables, positions_of, state_of
from .collocation import NODES
from .forces import FULL, SUN_ALONE, attraction

# The rows that each eight bodies have at the start of a step. The last two are what a body feels
# from the others, which relativity needs.
POSITION, VELOCITY, ACCELERATION_ROW, POTENTIAL, N_ROWS = 0, 3, 6, 9, 10

# The two halves of an entry have keys of their own: the day, the step and the level of gravity.
_ENTRY = record(
    keys=(2, 4),  # The last counts the misses, to take turns between two entries.
    at_start=(N_SLOTS // WIDTH, N_ROWS, WIDTH),
    at_nodes=(N_SLOTS, 3, WIDTH),
)
_ENTRIES = 4096  # 36 MB when all are used: the steps of near-Earth objects over ten years.
_THREAD = threading.local()


def thread_cache(tables: PlanetTables) -> Records:
    """Return the calling thread's cache for a kernel."""
    if getattr(_THREAD, "words", None) is not tables.words:
        _THREAD.words, _THREAD.cache = tables.words, np.zeros(_ENTRIES, _ENTRY)
    return _THREAD.cache


@inlined
def _look_up(cache: Records, half: int, day: float, step: float, level: int) -> tuple[int, bool]:
    """Return the slot for a key, and whether it is filled. A key may be in either of a pair."""
    mixed = day * (math.pi + math.e / step) + step * math.tau  # Irrational factors scatter them.
    pair = int((mixed - np.floor(mixed)) * len(cache)) & (len(cache) - 2)
    for slot in range(pair, pair + 2):
        keys = cache[slot].keys
        if keys[half, 0] == day and keys[half, 1] == step and keys[half, 2] == level:
            return slot, True
    cache[pair].keys[half, 3] += 1
    slot = pair + int(cache[pair].keys[half, 3]) % 2
    keys = cache[slot].keys
    keys[half, 0], keys[half, 1], keys[half, 2] = day, step, level
    return slot, False


@inlined
def vector_of(at_start: Floats, body: int, row: int) -> Vector:
    """Read one body's position, velocity or acceleration."""
    group, lane = body >> 3, body & 7
    x, y = at_start[group, row, lane], at_start[group, row + 1, lane]
    return x, y, at_start[group, row + 2, lane]


@inlined
def _set_vector(array: Floats, row: int, lane: int, a: Vector) -> None:
    array[row, lane], array[row + 1, lane], array[row + 2, lane] = a


@inlined
def _add_mutual_gravity(states: Floats) -> None:
    for body in range(N_PLANETS):
        force, potential = same_vectors((0.0, 0.0, 0.0)), same(0.0)
        position, others = vector_of(states, body, POSITION), _GM_OF_OTHERS[body]
        for group in range(FIRST_ASTEROID // WIDTH):
            offset = subtract(get_vectors(states, group * N_ROWS), position)
            strength, square = attraction(offset, get(others, group), get(RADIUS, group))
            force, potential = advance(force, strength, offset), potential + strength * square
        summed = total(force[0]), total(force[1]), total(force[2])
        _set_vector(states[body >> 3], ACCELERATION_ROW, body & 7, summed)
        states[body >> 3, POTENTIAL, body & 7] = total(potential)


_GM_OF_OTHERS = GM[:FIRST_ASTEROID] * (1 - np.eye(N_PLANETS, FIRST_ASTEROID))


@compiled
def bodies_at(cache: Records, tables: PlanetTables, level: int, day: float) -> Record:
    """Return an entry with the barycentric states ``at_start``. The Sun alone is at the origin."""
    slot, filled = _look_up(cache, 0, day, 1e-3, level)
    entry = cache[slot]
    if filled:
        return entry
    states = entry.at_start
    for row in range(states.size // WIDTH):
        put(states, row, same(0.0))
    for body in range(0 if level == SUN_ALONE else N_PLANETS):
        position, velocity = state_of(tables, body, day)
        _set_vector(states[body >> 3], POSITION, body & 7, position)
        _set_vector(states[body >> 3], VELOCITY, body & 7, velocity)
    if level == FULL:
        _add_mutual_gravity(states)
        for half in range(2):
            places, motions = eight_asteroids(tables.asteroids, half, day)
            row = (FIRST_ASTEROID // WIDTH + half) * N_ROWS
            put_vectors(states, row + POSITION, add(places, vector_of(states, SUN, POSITION)))
            put_vectors(states, row + VELOCITY, add(motions, vector_of(states, SUN, VELOCITY)))
    return entry


@compiled
def bodies_during(
    cache: Records, tables: PlanetTables, level: int, start: float, step: float
) -> Record:
    """Return an entry with the barycentric positions ``at_nodes`` of a step."""
    slot, filled = _look_up(cache, 1, start, step, level)
    entry = cache[slot]
    if filled:
        return entry
    places = entry.at_nodes
    if level == SUN_ALONE:
        put_vectors(places, SUN, same_vectors((0.0, 0.0, 0.0)))
        return entry
    for series in range(N_PLANETS + 1):
        put_vectors(places, 3 * series, positions_of(tables, series, start, get(NODES, 0) * step))
    barycentre = get_vectors(places, 3 * EARTH_MOON)
    for body in range(EARTH, MOON + 1):
        put_vectors(places, 3 * body, add(get_vectors(places, 3 * body), barycentre))
    midway, offsets = start + step / 2, (get(NODES, 0) - 0.5) * step
    for body in range(FIRST_ASTEROID, N_SLOTS if level == FULL else 0):
        from_sun = asteroid_at_nodes(tables.asteroids, body - FIRST_ASTEROID, midway, offsets)
        put_vectors(places, 3 * body, add(from_sun, get_vectors(places, 3 * SUN)))
    return entry
