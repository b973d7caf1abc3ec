"""Three-vectors as tuples, which compiled code keeps in registers."""

import math

from .arrays import Floats
from .compiling.marks import inlined

Vector = tuple[float, float, float]

BLOCK = 32
"""How many problems advance together in a loop that is to compile to vector instructions.

Such a loop has a fixed length, no call and no early exit, and it works on one flat array at
constant offsets, so that the compiler can see that its reads and writes do not overlap.
"""


@inlined
def vector(array: Floats) -> Vector:
    """Read the first three numbers of an array."""
    return array[0], array[1], array[2]


@inlined
def assign(array: Floats, a: Vector) -> None:
    """Write the first three numbers of an array."""
    array[0], array[1], array[2] = a


@inlined
def copy(source: Floats, target: Floats) -> None:
    """Copy one array into another. A slice assignment would allocate."""
    for k in range(len(source)):
        target[k] = source[k]


@inlined
def load(array: Floats, row: int) -> Vector:
    """Read a row of an (n, 3) array."""
    return array[row, 0], array[row, 1], array[row, 2]


@inlined
def store(array: Floats, row: int, a: Vector) -> None:
    """Write a row of an (n, 3) array."""
    array[row, 0], array[row, 1], array[row, 2] = a


@inlined
def load_state(array: Floats, row: int) -> tuple[Vector, Vector]:
    """Read a position and a velocity from a row of an (n, 6) array."""
    return load(array, row), (array[row, 3], array[row, 4], array[row, 5])


@inlined
def store_state(array: Floats, row: int, position: Vector, velocity: Vector) -> None:
    """Write a position and a velocity to a row of an (n, 6) array."""
    store(array, row, position)
    array[row, 3], array[row, 4], array[row, 5] = velocity


@inlined
def load_slot(lanes: Floats, field: int, k: int) -> Vector:
    """Read a vector from lane k of a flat array of fields, each `BLOCK` long."""
    return lanes[field + k], lanes[field + BLOCK + k], lanes[field + 2 * BLOCK + k]


@inlined
def store_slot(lanes: Floats, field: int, k: int, a: Vector) -> None:
    """Write a vector to lane k of a flat array of fields."""
    lanes[field + k], lanes[field + BLOCK + k], lanes[field + 2 * BLOCK + k] = a


@inlined
def add(a: Vector, b: Vector) -> Vector:
    """Return a + b."""
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def subtract(a: Vector, b: Vector) -> Vector:
    """Return a − b."""
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def scale(s: float, a: Vector) -> Vector:
    """Return s a."""
    return s * a[0], s * a[1], s * a[2]


@inlined
def advance(a: Vector, s: float, b: Vector) -> Vector:
    """Return a + s b."""
    return a[0] + s * b[0], a[1] + s * b[1], a[2] + s * b[2]


@inlined
def combine(s: float, a: Vector, t: float, b: Vector) -> Vector:
    """Return s a + t b."""
    return s * a[0] + t * b[0], s * a[1] + t * b[1], s * a[2] + t * b[2]


@inlined
def dot(a: Vector, b: Vector) -> float:
    """Return a · b."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    """Return a × b."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def norm(a: Vector) -> float:
    """Return the length of a."""
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])
