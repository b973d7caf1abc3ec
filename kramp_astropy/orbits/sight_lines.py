"""Sight lines from observers to orbits."""

import math
from collections.abc import Callable

import numpy as np

from ..core.arrays import Floats, Integers, map_chunks
from ..core.twobody import sky
from ..exceptions import OrbitError
from ..geometry.observers import Observers
from ..geometry.quantities import common_shape
from .element_arrays import conics_of, is_conic, motion_of
from .elements import OrbitalElements

_CHUNK = 16_384


class _FlatIndex:
    """For runs of a broadcast batch in C order, the flat indices into one of its parts."""

    def __init__(self, own: tuple[int, ...], shape: tuple[int, ...]) -> None:
        self._index = np.broadcast_to(np.arange(math.prod(own)).reshape(own), shape or (1,))
        if not 0 < math.prod(shape[1:]) <= _CHUNK:
            self._index = self._index.ravel()
        self._row = math.prod(self._index.shape[1:])

    def __getitem__(self, run: slice) -> Integers:
        first, skipped = divmod(run.start, self._row)
        rows = self._index[first : -(-run.stop // self._row)]
        return rows.flatten()[skipped : skipped + run.stop - run.start]


def sight_lines(
    elements: OrbitalElements,
    observers: Observers,
    inverse_c: float,
    n_threads: int,
    convert: Callable[[Floats], Floats] = lambda lines: lines,
) -> Floats:
    """Return the sight lines and the heliocentric velocities (..., 6), under the orbits' model.

    ``convert`` turns rows of those into other rows. It runs on each chunk while that is in the
    processor's cache, and on the chunk's thread. An orbit that cannot be carried gives NaN.
    """
    shape = common_shape(orbit=elements.shape, obstime=observers.shape)
    size, orbit = math.prod(shape), _FlatIndex(elements.shape, shape)
    viewpoints = observers.viewpoints.ravel()
    view = _FlatIndex(observers.shape, shape)
    width = convert(np.empty((0, 6))).shape[1]
    if not is_conic(elements):
        lines, _ = motion_of(elements).follow(
            orbit[0:size], viewpoints.take(view[0:size]), inverse_c, None, n_threads, with_gaps=True
        )
        return convert(lines).reshape(*shape, width)

    rows, results = conics_of(elements), np.empty((width, size)).T

    def work(part: slice) -> None:
        lanes, lines = np.empty(sky.WORK_SIZE), np.empty((part.stop - part.start, 6))
        sky.fill_sight_lines(rows, viewpoints, (orbit[part], view[part]), inverse_c, lanes, lines)
        if np.isnan(lines[:, 0]).any():
            raise OrbitError("an orbit is too fast for its light time to have a solution")
        results[part] = convert(lines)

    map_chunks(work, size, n_threads, _CHUNK)
    return results.reshape(*shape, width)
