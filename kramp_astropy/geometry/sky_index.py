"""An index of circles on the sky, which finds those that other circles overlap.

Directions are sorted by the cube of a grid in which their unit vectors end, so the poles and RA 0h
are like any other place. There is a grid for each size of circle, by powers of two.
"""

from collections.abc import Iterator
from itertools import product

import erfa
import numpy as np

from ..core.arrays import Floats, Integers

_FINEST = -10  # 2⁻¹⁰ rad is 3′. A finer grid would save little.
_SIDE = 2 ** (1 - _FINEST)  # More than the number of the finest cubes along an axis.
_CORNERS = np.array(list(product((-1, 1), repeat=3)))
_PAIRS_AT_ONCE = 1 << 17


def _level(radius: Floats) -> Integers:
    """Return the least power of two that is above each radius."""
    return np.frexp(np.clip(radius, 2.0**_FINEST, np.pi))[1].astype(np.int64)


def _cubes(points: Floats, group: Integers, level: int) -> Integers:
    """Number the cubes, of side 2 ** (level + 1), that hold some points."""
    x, y, z = np.moveaxis(np.floor(points * 0.5 ** (level + 1)).astype(np.int64), -1, 0)
    return ((group * _SIDE + x) * _SIDE + y) * _SIDE + z


class SkyIndex:
    """Circles about unit vectors. Each is in a numbered group, and meets only others of that."""

    def __init__(self, centres: Floats, radii: Floats, group: Integers) -> None:
        self._centres, self._radii, self._group = centres, radii, group
        levels = _level(radii)
        self._by_size = [np.flatnonzero(levels == level) for level in np.unique(levels)]
        self._grids: dict[tuple[int, int], tuple[Integers, Integers]] = {}

    def _grid(self, size: int, level: int) -> tuple[Integers, Integers]:
        """Return the sorted cubes that lie within 2 ** level of a centre, and the row of each."""
        if (size, level) not in self._grids:
            rows = self._by_size[size]
            middles = np.round(self._centres[rows, None] * 0.5 ** (level + 1)) * 2 + _CORNERS
            cubes = _cubes(middles * 2.0**level, self._group[rows, None], level).ravel()
            order = np.argsort(cubes)
            self._grids[size, level] = cubes[order], rows[order // len(_CORNERS)]
        return self._grids[size, level]

    def overlaps(
        self, centres: Floats, radii: Floats, group: Integers
    ) -> Iterator[tuple[Integers, Integers]]:
        """Yield, in blocks, the rows of given circles and of indexed ones that overlap."""
        for size, indexed in enumerate(self._by_size):
            levels = _level(radii + self._radii[indexed].max())
            for level in np.unique(levels).tolist():
                (rows,), (cubes, owners) = np.nonzero(levels == level), self._grid(size, level)
                own = _cubes(centres[rows], group[rows], level)
                first, last = (np.searchsorted(cubes, own, side) for side in ("left", "right"))
                for run, place in in_runs(first, last - first):
                    given, found = rows[run], owners[place]
                    chord = erfa.ufunc.pm(centres.take(given, 0) - self._centres.take(found, 0))
                    near = chord <= radii[given] + self._radii[found]  # An arc is longer.
                    yield given[near], found[near]


def in_runs(first: Integers, counts: Integers) -> Iterator[tuple[Integers, Integers]]:
    """Yield the members of runs of consecutive numbers, each with its run, some runs at once."""
    starts = np.cumsum(counts) - counts
    cuts = np.flatnonzero(np.diff(starts // _PAIRS_AT_ONCE)) + 1
    for runs in np.split(np.arange(len(counts)), cuts):
        run = np.repeat(runs, counts[runs])
        yield run, first[run] + np.arange(len(run)) - (starts[run] - starts[run[:1]])
