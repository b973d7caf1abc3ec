"""The arrays that kernels take, and the running of a kernel over a batch."""

import operator
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[Any]  # Always float64, which numpy's annotations lose track of in arithmetic.
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Strings = NDArray[np.str_]
Records = NDArray[Any]  # An array of a type that `record` made.
Record = Any  # One of its rows, whose fields a kernel reads as attributes.

Result = TypeVar("Result")


def record(**fields: Any) -> np.dtype[Any]:
    """Make the type of a record. A field is a type, or the shape of an array of floats."""
    layout = [
        (name, float, kind) if isinstance(kind, tuple) else (name, kind)
        for name, kind in fields.items()
    ]
    return np.dtype((np.record, np.dtype(layout, align=True)))


VIEWPOINT_FIELDS = {
    "days": float,
    "position": (3,),  # The observer, from the Sun.
    "velocity": (3,),
    "sun_position": (3,),  # The Sun, from the barycentre.
    "sun_velocity": (3,),
}
VIEWPOINT = record(**VIEWPOINT_FIELDS)
"""When and from where a body is looked at."""

PARAMETERS = ("x", "y", "z", "vx", "vy", "vz", "A1", "A2", "A3", "DT")
"""What fixes a motion: a heliocentric state, then the terms of a non-gravitational force."""
N_PARAMETERS = len(PARAMETERS)


def flatten(array: ArrayLike, shape: tuple[int, ...], *tail: int) -> Floats:
    """Broadcast to ``shape + tail`` and merge the batch axes, in the layout that kernels take.

    numba compiles a kernel anew for each layout, a read-only one included.
    """
    flat = np.empty((*shape, *tail))
    flat[...] = array
    return flat.reshape(-1, *tail)


def map_chunks(
    work: Callable[[slice], Result], size: int, n_threads: int, chunk: int = 4096
) -> list[Result]:
    """Call ``work`` on consecutive slices of a batch, and list the results in order.

    The slices do not depend on ``n_threads``, so neither do the results. An empty batch makes
    one empty slice.
    """
    check_threads(n_threads)
    slices = [slice(start, min(start + chunk, size)) for start in range(0, max(size, 1), chunk)]
    if n_threads == 1 or len(slices) == 1:
        return [work(rows) for rows in slices]
    with ThreadPoolExecutor(n_threads) as pool:
        return list(pool.map(work, slices))


def check_count(value: int, name: str, least: int) -> int:
    """Return an option that counts something, or say what is wrong with it."""
    try:
        count = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r}") from None
    if count < least:
        raise ValueError(f"{name} must be at least {least}, not {count}")
    return count


def check_threads(n_threads: int) -> None:
    """Refuse a number of threads that is not a positive whole number."""
    check_count(n_threads, "n_threads", 1)
