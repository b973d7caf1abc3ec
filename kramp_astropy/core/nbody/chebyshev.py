"""Places of the Sun, the planets and the Moon, straight from a JPL kernel's Chebyshev series."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from ..compiling import lanes
from ..compiling.lanes import Lanes, Vectors, choose, gather, multiply_add, same
from ..compiling.marks import compiled, inlined, kernel
from ..constants import AU_KM, OBLIQUITY
from ..lane_vectors import larger, same_vectors
from ..vectors import Vector, advance, scale, store_state
from .bodies import EARTH, EARTH_MOON, MOON

_COS, _SIN = math.cos(OBLIQUITY), math.sin(OBLIQUITY)


class PlanetTables(NamedTuple):
    """The Chebyshev series of a JPL kernel, and those of the asteroids."""

    words: Floats
    """The whole file, mapped into memory."""
    segments: Floats
    """For each body and stretch of time: first day, days in a record, number of records,
    index of the first word, words in a record, and terms in a series."""
    asteroids: Floats
    """See `.asteroids`."""


@inlined
def _find_record(segment: Floats, days: float, offsets: Lanes) -> tuple[Lanes, Lanes]:
    """Return the first coefficient of the record that holds each time, and the argument there."""
    length = segment[1]
    record = larger(lanes.floor((offsets + (days - segment[0])) / length), 0.0)
    record = -larger(-record, 1 - segment[2])
    # The record's start is a whole number of half days, so this difference is exact.
    within = (days - (segment[0] + record * length)) + offsets
    return segment[3] + 2 + record * segment[4], within * (2 / length) - 1


@inlined
def add_term(series: Vectors, term: Lanes, words: Vectors) -> Vectors:
    """Add a Chebyshev polynomial, times its three coefficients."""
    (x, y, z), (a, b, c) = series, words
    return multiply_add(term, a, x), multiply_add(term, b, y), multiply_add(term, c, z)


@inlined
def onto_ecliptic(a: Vector) -> Vector:
    """Turn a vector from ICRF axes to those of the ecliptic."""
    return a[0], _COS * a[1] + _SIN * a[2], _COS * a[2] - _SIN * a[1]


@inlined
def positions_of(tables: PlanetTables, series: int, days: float, offsets: Lanes) -> Vectors:
    """Evaluate one series at eight offsets from a day; the two parts keep a short step smooth."""
    words, x, y, z = tables.words, same(0.0), same(0.0), same(0.0)
    for part in range(tables.segments.shape[1]):
        segment = tables.segments[series, part]
        begins, terms = segment[0] - days if part else -math.inf, int(segment[5])
        if not lanes.exceeds(offsets, begins):
            break
        first, s = _find_record(segment, days, offsets)
        found, previous, term = same_vectors((0.0, 0.0, 0.0)), s, same(1.0)
        for k in range(terms):
            of_x, of_y = gather(words, first, k), gather(words, first, k + terms)
            found = add_term(found, term, (of_x, of_y, gather(words, first, k + 2 * terms)))
            previous, term = term, multiply_add(2 * s, term, -previous)
        x, y = choose(offsets, begins, found[0], x), choose(offsets, begins, found[1], y)
        z = choose(offsets, begins, found[2], z)
    return onto_ecliptic(scale(1 / AU_KM, (x, y, z)))


@compiled
def _series_state(tables: PlanetTables, series: int, days: float) -> tuple[Vector, Vector]:
    words, part = tables.words, tables.segments.shape[1] - 1
    while part > 0 and days < tables.segments[series, part, 0]:
        part -= 1
    segment = tables.segments[series, part]
    firsts, arguments = _find_record(segment, days, same(0.0))
    first, s = int(lanes.largest(firsts)), lanes.largest(arguments)
    terms, rate = int(segment[5]), 2 / segment[1]
    position = velocity = (0.0, 0.0, 0.0)
    previous, term, previous_slope, slope = s, 1.0, 1.0, 0.0
    for k in range(first, first + terms):  # An unsigned index spares numba's test for wrapping.
        word = words[np.uintp(k)], words[np.uintp(k + terms)], words[np.uintp(k + 2 * terms)]
        position, velocity = advance(position, term, word), advance(velocity, slope, word)
        previous_slope, slope = slope, 2 * s * slope + (2 * term - previous_slope)
        previous, term = term, 2 * s * term - previous
    return onto_ecliptic(scale(1 / AU_KM, position)), onto_ecliptic(scale(rate / AU_KM, velocity))


@inlined
def state_of(tables: PlanetTables, body: int, days: float) -> tuple[Vector, Vector]:
    """Return the barycentric position and velocity of one of `~.bodies.BODIES`."""
    position, velocity = _series_state(tables, body, days)
    if body in (EARTH, MOON):
        centre, centre_velocity = _series_state(tables, EARTH_MOON, days)
        return advance(position, 1.0, centre), advance(velocity, 1.0, centre_velocity)
    return position, velocity


@kernel
def fill_states(tables: PlanetTables, bodies: Integers, days: Floats, states: Floats) -> None:
    """Fill ``states`` (n, 6) with `state_of` each body on its day."""
    for i in range(len(days)):
        position, velocity = state_of(tables, bodies[i], days[i])
        store_state(states, i, position, velocity)
