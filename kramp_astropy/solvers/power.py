"""Arithmetic on arrays of truncated power series."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..core.arrays import Floats


class Series:
    """Power series in one variable. The last axis of ``terms`` counts the powers, from zero.

    The other axes broadcast. A plain number or array stands for a constant.
    """

    __array_ufunc__ = None  # An array on the left of an operator leaves the work to this class.

    def __init__(self, terms: Floats) -> None:
        self.terms = terms

    @property
    def length(self) -> int:
        """The number of terms."""
        return self.terms.shape[-1]

    @property
    def first(self) -> Floats:
        """The constant terms."""
        return self.terms[..., 0]

    def resized(self, length: int) -> "Series":
        """Cut the series short, or go on with zeros."""
        terms = np.zeros((*self.terms.shape[:-1], length))
        terms[..., : self.length] = self.terms[..., :length]
        return Series(terms)

    def __getitem__(self, item: int | slice) -> "Series":
        return Series(self.terms[item])

    def __iter__(self) -> Iterator["Series"]:
        return map(Series, self.terms)

    def __neg__(self) -> "Series":
        return Series(-self.terms)

    def __add__(self, other: Any) -> "Series":
        if not isinstance(other, Series):
            other = constant(other, self.length)
        return Series(self.terms + other.terms)

    def __sub__(self, other: Any) -> "Series":
        return self + -other

    def __rsub__(self, other: Any) -> "Series":
        return -self + other

    def __mul__(self, other: Any) -> "Series":
        if not isinstance(other, Series):
            return Series(self.terms * np.asarray(other)[..., None])
        n = self.length
        padded = np.zeros((*other.terms.shape[:-1], 2 * n - 1))
        padded[..., n - 1 :] = other.terms
        # Row k holds the other's terms k − n + 1 to k, to meet our own in reverse.
        shifted = as_strided(padded, (*other.terms.shape, n), (*padded.strides, padded.itemsize))
        return Series(np.einsum("...kj,...j->...k", shifted, self.terms[..., ::-1].copy()))

    def __pow__(self, exponent: float) -> "Series":
        # From u w′ = exponent u′ w, for w = u^exponent.
        base, terms = self.terms, np.empty_like(self.terms)
        terms[..., 0] = self.first**exponent
        for k in range(1, self.length):
            weights = (exponent + 1) / k * np.arange(k, 0, -1) - 1
            terms[..., k] = np.vecdot(weights * base[..., k:0:-1], terms[..., :k]) / self.first
        return Series(terms)

    def __truediv__(self, other: "Series") -> "Series":
        return self * other**-1

    __radd__, __rmul__ = __add__, __mul__


def constant(values: Any, length: int) -> Series:
    """Make series that have only a first term."""
    return Series(np.asarray(values)[..., None]).resized(length)


def stack(parts: Sequence[Series]) -> Series:
    """Join series along a new first axis."""
    return Series(np.stack(np.broadcast_arrays(*(part.terms for part in parts))))


def dot(a: Series, b: Series | Floats) -> Series:
    """Multiply vectors whose components lie along the first axis."""
    return Series((a * b).terms.sum(axis=0))


def cross(a: Series, b: Series) -> Series:
    """Return the vector product, with components along the first axis."""
    return stack([a[i] * b[j] - a[j] * b[i] for i, j in ((1, 2), (2, 0), (0, 1))])


def arctan2(y: Series, x: Series) -> Series:
    """Return the angle of (x, y), by integrating its derivative."""
    powers = np.arange(x.length)
    turning = x * Series(powers * y.terms) - y * Series(powers * x.terms)
    later = Series((turning / (x * x + y * y)).terms / np.maximum(powers, 1))
    return later + np.arctan2(y.first, x.first)


def solve(equations: Callable[[Series, bool], Series], root: Floats, length: int) -> Series:
    """Expand the root (unknowns, problems) of equations that depend on the variable.

    ``equations(unknowns, varying)`` takes and returns series of shape (unknowns, trials,
    problems). Unless ``varying``, it must hold its own data at their first terms. Each term of
    the root enters the same term of the equations linearly, through their Jacobian at zero.
    """
    size = len(root)
    nudged = np.stack(np.broadcast_arrays(root[:, None], np.eye(size)[..., None]), axis=-1)
    jacobian = np.moveaxis(equations(Series(nudged), False).terms[..., 1], -1, 0)
    inverse = np.linalg.pinv(np.nan_to_num(jacobian), rcond=0)
    terms = constant(root, length).terms
    for k in range(1, length):
        left = equations(Series(terms[:, None, :, : k + 1]), True).terms[:, 0, :, k]
        terms[..., k] = -np.einsum("pij,jp->ip", inverse, left)
    return Series(terms)
