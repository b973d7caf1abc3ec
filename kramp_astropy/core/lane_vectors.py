"""Three-vectors in each of eight lanes."""

from .arrays import Floats
from .compiling.lanes import Lanes, Vectors, choose, get, put, same
from .compiling.marks import inlined


@inlined
def larger(a: Lanes, b: Lanes) -> Lanes:
    """Return the larger in each lane."""
    return choose(a, b, a, b)


@inlined
def get_vectors(array: Floats, row: int) -> Vectors:
    """Read three rows, from ``row`` on."""
    return get(array, row), get(array, row + 1), get(array, row + 2)


@inlined
def put_vectors(array: Floats, row: int, a: Vectors) -> None:
    """Write three rows, from ``row`` on."""
    put(array, row, a[0])
    put(array, row + 1, a[1])
    put(array, row + 2, a[2])


@inlined
def same_vectors(a: tuple[float, float, float]) -> Vectors:
    """Return a vector in every lane."""
    return same(a[0]), same(a[1]), same(a[2])
