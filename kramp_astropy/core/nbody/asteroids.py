"""Heliocentric places of the 16 asteroids, from the package's own Chebyshev series.

The table has the shape (records, terms, 3, 16), on the ecliptic's axes and in au.
``tools/make_asteroid_table.py`` fits it to JPL's kernel.
"""

from ..arrays import Floats
from ..compiling.lanes import Lanes, Vectors, get, multiply_add, same
from ..compiling.marks import inlined
from ..lane_vectors import same_vectors
from ..vectors import scale
from .chebyshev import add_term

RECORD_DAYS, N_TERMS = 448.0, 15  # A record ends where the longest steps do.
FIRST_DAY, N_RECORDS = -367 * RECORD_DAYS, 898  # These cover DE440.
LAST_DAY = FIRST_DAY + N_RECORDS * RECORD_DAYS


@inlined
def _find_record(days: float) -> tuple[int, float]:
    """Return the record that holds a day, and the day at its middle."""
    record = int((days - FIRST_DAY) / RECORD_DAYS)
    return record, FIRST_DAY + (record + 0.5) * RECORD_DAYS


@inlined
def eight_asteroids(table: Floats, half: int, days: float) -> tuple[Vectors, Vectors]:
    """Return the positions and velocities of the first or the second eight asteroids."""
    record, middle = _find_record(days)
    s = (days - middle) * (2 / RECORD_DAYS)
    position = velocity = same_vectors((0.0, 0.0, 0.0))
    previous, term, previous_slope, slope = s, 1.0, 1.0, 0.0
    for k in range(N_TERMS):
        row = 6 * (record * N_TERMS + k) + half
        words = get(table, row), get(table, row + 2), get(table, row + 4)
        position = add_term(position, same(term), words)
        velocity = add_term(velocity, same(slope), words)
        previous_slope, slope = slope, 2 * s * slope + (2 * term - previous_slope)
        previous, term = term, 2 * s * term - previous
    return position, scale(2 / RECORD_DAYS, velocity)


@inlined
def asteroid_at_nodes(table: Floats, asteroid: int, midway: float, offsets: Lanes) -> Vectors:
    """Return one asteroid's positions at eight offsets from a day, all within one record."""
    record, middle = _find_record(midway)
    s = (offsets + (midway - middle)) * (2 / RECORD_DAYS)
    position, previous, term = same_vectors((0.0, 0.0, 0.0)), s, same(1.0)
    for k in range(N_TERMS):
        words = table[record, k]
        x, y, z = same(words[0, asteroid]), same(words[1, asteroid]), same(words[2, asteroid])
        position = add_term(position, term, (x, y, z))
        previous, term = term, multiply_add(2 * s, term, -previous)
    return position
