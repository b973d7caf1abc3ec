"""Eight numbers that compiled code treats as one, in the processor's vector registers.

They take ``+``, ``-``, ``*`` and ``/`` with each other and with numbers, so the functions of
`.vectors` work on triples of them. Uncompiled they are arrays, and each function here is the
definition of what `.lowering` makes of it. Every lane is rounded as a single number would be.
"""

from typing import Any

import numpy as np

from ..arrays import Floats

Lanes = Any  # Eight floats.
Vectors = tuple[Lanes, Lanes, Lanes]
WIDTH = 8


def get(array: Floats, row: int) -> Lanes:
    """Read a row of a contiguous array, as if it had the shape (-1, 8)."""
    return array.reshape(-1, WIDTH)[row].astype(float)


def put(array: Floats, row: int, a: Lanes) -> None:
    """Write such a row."""
    array.reshape(-1, WIDTH)[row] = a


def gather(array: Floats, indices: Lanes, shift: int) -> Lanes:
    """Read a contiguous array at eight whole indices, each with ``shift`` added."""
    return array[indices.astype(int) + shift]


def same(number: float) -> Lanes:
    """Return a number in every lane."""
    return np.full(WIDTH, number)


def multiply_add(a: Any, b: Any, c: Any) -> Any:
    """Return a b + c, of numbers or lanes. Compiled, it is one instruction if there is one."""
    return a * b + c


def sqrt(a: Lanes) -> Lanes:
    """Return the square roots."""
    return np.sqrt(a)


def floor(a: Lanes) -> Lanes:
    """Round down."""
    return np.floor(a)


def choose(a: Lanes, b: Lanes, if_above: Lanes, otherwise: Lanes) -> Lanes:
    """Return one value where ``a`` exceeds ``b``, and another elsewhere."""
    return np.where(a > b, if_above, otherwise)


def exceeds(a: Lanes, b: Lanes) -> int:
    """Return a bit for each lane in which ``a`` exceeds ``b``."""
    return int(np.packbits(a > b, bitorder="little")[0])


def total(a: Lanes) -> float:
    """Add the lanes, half to half."""
    return float(a.reshape(2, 2, 2).sum(axis=0).sum(axis=0).sum())


def largest(a: Lanes) -> float:
    """Return the largest lane."""
    return float(a.max())
