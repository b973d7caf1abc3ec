"""A k-d tree of boxes in six dimensions, for each of several groups.

Each tree is a complete binary one, numbered from 1 as a heap, so a search needs no stack.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from ..compiling.marks import compiled, inlined
from ..vectors import Vector

_LEAF_SIZE = 8
_SAMPLE = 8  # So many points are enough to show a node's widest axis.


class Trees(NamedTuple):
    """Boxes, and the trees that find them. A box is its six lower bounds, then its upper ones."""

    boxes: Floats
    items: Integers
    """The caller's number for each box, or -1 for one that only fills a leaf."""
    nodes: Floats
    starts: Integers
    """Where each group's boxes and nodes begin."""


def _share_among_leaves(centres: Floats) -> Integers:
    """Halve points until a leaf can hold them. Places past the last point repeat the first ones."""
    leaves = 1 << ((len(centres) - 1) // _LEAF_SIZE).bit_length()
    order = np.arange(len(centres) + -len(centres) % leaves)[None]
    points = centres.take(order[0], axis=0, mode="wrap")
    while len(order) < leaves:
        sample = points.take(order[:, :: 1 + order.shape[1] // _SAMPLE].T, axis=0)
        keys = points.take(6 * order + np.ptp(sample, axis=0).argmax(axis=1)[:, None])
        halves = np.argpartition(keys, order.shape[1] // 2)
        order = np.take_along_axis(order, halves, axis=1).reshape(2 * len(order), -1)
    return order


def _enclose(boxes: Floats, count: int) -> Floats:
    """Return the boxes about ``count`` equal runs of boxes."""
    runs = boxes.reshape(count, -1, 12).swapaxes(0, 1).copy()
    return np.hstack([runs.min(axis=0)[:, :6], runs.max(axis=0)[:, 6:]])


def build_trees(centres: Floats, margins: Floats, items: Integers, bounds: Integers) -> Trees:
    """Index boxes (n, 6). Group k has those from ``bounds[k]`` to the next, and at least one."""
    trees, given = [], np.hstack([centres - margins, centres + margins])
    for start, stop in pairwise(bounds.tolist()):
        order = _share_among_leaves(centres[start:stop])
        rows = start + order.ravel() % (stop - start)
        levels = [_enclose(boxes := given.take(rows, axis=0), len(order))]
        while len(levels[0]) > 1:
            levels.insert(0, _enclose(levels[0], len(levels[0]) // 2))
        own = np.where(order.ravel() < stop - start, items[rows], -1)
        trees.append((boxes, own, np.vstack([levels[0], *levels])))
    starts = np.cumsum([(0, 0)] + [(len(boxes), len(nodes)) for boxes, _, nodes in trees], axis=0)
    return Trees(*map(np.concatenate, zip(*trees, strict=True)), starts=starts)  # type: ignore[misc]


@inlined
def set_box(box: Floats, offset: int, centre: Vector, margin: float) -> None:
    """Set three dimensions of a box, from ``offset`` on."""
    for axis in range(3):
        box[offset + axis], box[6 + offset + axis] = centre[axis] - margin, centre[axis] + margin


@inlined
def widen_box(box: Floats, offset: int, centre: Vector, margin: float) -> None:
    """Do as `set_box`, but keep what the box holds."""
    for axis in range(3):
        box[offset + axis] = min(box[offset + axis], centre[axis] - margin)
        box[6 + offset + axis] = max(box[6 + offset + axis], centre[axis] + margin)


@inlined
def _overlaps(boxes: Floats, row: int, box: Floats) -> bool:
    inside = True
    for axis in range(6):
        inside &= (boxes[row, axis] <= box[6 + axis]) & (boxes[row, 6 + axis] >= box[axis])
    return inside


@compiled
def find_overlaps(trees: Trees, group: int, box: Floats, found: Integers) -> int:
    """List the items of a group that overlap a box, until ``found`` is full, and count them."""
    first, root = trees.starts[group, 0], trees.starts[group, 1]
    leaves = (trees.starts[group + 1, 1] - root) // 2
    size, node, count = (trees.starts[group + 1, 0] - first) // leaves, 1, 0
    while node:
        if _overlaps(trees.nodes, root + node, box):
            if node < leaves:
                node *= 2
                continue
            for i in range(first + (node - leaves) * size, first + (node - leaves + 1) * size):
                if _overlaps(trees.boxes, i, box) and trees.items[i] >= 0:
                    found[count], count = trees.items[i], count + 1
                    if count == len(found):
                        return count
        while node & 1:
            node >>= 1
        node += node > 0
    return count
