"""Setting aside the sources that do not move, and finding the tracklets among the others."""

import math

import numpy as np

from ..arrays import Flags, Integers, Record, Records, record
from ..compiling.marks import compiled, inlined, kernel
from ..constants import ARCSEC
from ..vectors import Vector, advance, dot, norm, subtract, vector
from .tree import Trees, build_trees, find_overlaps, set_box

DETECTION = record(
    days=float,
    direction=(3,),
    observer=(3,),  # From the Sun.
    observer_velocity=(3,),
    sigma=float,  # Of each coordinate.
    magnitude=float,  # V, or NaN.
    station=int,
)
NIGHT_GAP = 1 / 3
"""The days without a detection that end an object's night."""

# A source that is this near to one of another night does not move. Errors beyond the radius are
# those of a station's default, and would set aside slow bodies and those that pass a star.
_STILL_SIGMAS, _STILL_RADIUS = 4.0, 1.6 * ARCSEC
# Neighbours are sought in each of these intervals of days, from 2 minutes to 8 hours.
_INTERVALS = np.array([2, 15, 50, 150, 480]) / 1440
_NEIGHBOURS = 48  # In each interval. Where there are more, the fastest rate is lowered.
_PAIRS = 2  # The slowest of each interval are kept. In a dense field the others are chance.
_ON_LINE = 4.0  # In sigmas.
_MAGNITUDE_CHANGE = 2.0  # More than a light curve and the errors at a survey's limit give.
_USUAL_CHANGE = 0.7  # Twice the usual. A pair that changes more counts as having one more rival.
_CERTAIN_LINE = 4  # So many detections on a line are no accident, and begin no other tracklet.
_TIME_SCALE = 0.05  # Radians for a day in the tree, so that a search's box is about a cube.
_FLAT_TIME_SCALE = 1e-9  # With this one the tree is split by place alone.
_LISTED = len(_INTERVALS) * _NEIGHBOURS

PAIRING = record(
    neighbours=np.dtype((int, _LISTED)),
    intervals=np.dtype((int, _LISTED)),
    rates=(_LISTED,),  # Of the motion to each neighbour, or NaN once it is in a line.
    box=(12,),
    rows=np.dtype((int, 8 * _LISTED * _NEIGHBOURS)),  # Those of each tracklet, then -1.
    n_rows=int,
)
"""The work and the results of `_find_tracklets`."""


def _index(seen: Records, time_scale: float, bounds: Integers) -> Trees:
    centres = np.zeros((len(seen), 6))
    centres[:, :3], centres[:, 3] = seen["direction"], time_scale * seen["days"]
    return build_trees(centres, np.zeros(6), np.arange(len(seen)), bounds)


@kernel
def _mark_still(detections: Records, trees: Trees, work: Record, still: Flags) -> None:
    for i in range(len(detections)):
        one, box = detections[i], work.box
        set_box(box, 0, vector(one.direction), min(_STILL_SIGMAS * one.sigma, _STILL_RADIUS))
        box[3], box[9] = (one.days + 2 * NIGHT_GAP) * _FLAT_TIME_SCALE, math.inf
        for j in work.neighbours[: find_overlaps(trees, 0, box, work.neighbours)]:
            still[i] = still[j] = True


def is_still(seen: Records) -> Flags:
    """Mark the detections that lie where another does on another night."""
    still, bounds = np.zeros(len(seen), bool), np.array([0, len(seen)])
    if len(seen):
        _mark_still(seen, _index(seen, _FLAT_TIME_SCALE, bounds), np.zeros(1, PAIRING)[0], still)
    return still


@inlined
def _chord(start: Record, end: Record) -> Vector:
    return subtract(vector(end.direction), vector(start.direction))


@compiled
def _list_neighbours(
    detections: Records, trees: Trees, one: Record, fastest: float, work: Record
) -> int:
    """List the later detections that could be of the same body, in order of time."""
    box, neighbours, count = work.box, work.neighbours, 0
    for k in range(len(_INTERVALS) - 1):
        start, stop = one.days + _INTERVALS[k], one.days + _INTERVALS[k + 1]
        box[3], box[9] = start * _TIME_SCALE, stop * _TIME_SCALE
        rate, first, n = 2 * fastest, count, _NEIGHBOURS
        while n == _NEIGHBOURS and rate > ARCSEC:
            rate /= 2
            set_box(box, 0, vector(one.direction), rate * _INTERVALS[k + 1])
            n = find_overlaps(trees, one.station, box, neighbours[first : first + _NEIGHBOURS])
        for j in neighbours[first : first + n]:
            other, at = detections[j], count
            own_rate = norm(_chord(one, other)) / (other.days - one.days)
            is_odd = abs(other.magnitude - one.magnitude) > _MAGNITUDE_CHANGE
            if own_rate <= rate and other.days < stop and not is_odd:
                while at > first and neighbours[at - 1] > j:
                    neighbours[at], work.rates[at] = neighbours[at - 1], work.rates[at - 1]
                    at -= 1
                neighbours[at], work.rates[at], work.intervals[count] = j, own_rate, k
                count += 1
    return count


@inlined
def _lies_between(start: Record, middle: Record, end: Record) -> bool:
    chord, part = _chord(start, end), (middle.days - start.days) / (end.days - start.days)
    miss = advance(_chord(start, middle), -part, chord)
    variance = middle.sigma**2 + ((1 - part) * start.sigma) ** 2 + (part * end.sigma) ** 2
    # A near body's path bends, by up to a hundredth of its length.
    return dot(miss, miss) < _ON_LINE**2 * variance + 1e-4 * part * (1 - part) * dot(chord, chord)


@compiled
def _add_tracklets(detections: Records, i: int, count: int, lines: Integers, work: Record) -> None:
    """Append the tracklets from a detection to its neighbours, the longest in time first."""
    one, neighbours, rates, rows = detections[i], work.neighbours, work.rates, work.rows
    for last in range(count - 1, -1, -1):
        j, start, size, slower = neighbours[last], work.n_rows, 1, 0
        if math.isnan(rates[last]) or lines[i, 0] == lines[j, 0] >= 0:
            continue
        rows[start], end = i, detections[j]
        for place in range(last):
            middle = detections[neighbours[place]]
            is_new_time = detections[rows[start + size - 1]].days < middle.days < end.days
            if is_new_time and size < _NEIGHBOURS and _lies_between(one, middle, end):
                rows[start + size], rates[place], size = neighbours[place], math.nan, size + 1
        rows[start + size], rows[start + size + 1], size = j, -1, size + 1
        if size > 2:
            for row in rows[start + 1 : start + size]:
                lines[row, 0], lines[row, 1] = i, size
        else:
            slower += abs(end.magnitude - one.magnitude) > _USUAL_CHANGE
            for place in range(count):
                if work.intervals[place] == work.intervals[last]:
                    slower += rates[place] < rates[last]
        if slower < _PAIRS:
            work.n_rows += size + 1


@kernel
def _find_tracklets(
    detections: Records, trees: Trees, start: int, fastest: float, lines: Integers, work: Record
) -> int:
    """Go on from one detection until the rows may be full, and return the next.

    For each detection, ``lines`` has the first row and the size of the last line that held it.
    """
    work.n_rows = 0
    for i in range(start, len(detections)):
        if work.n_rows + _LISTED * _NEIGHBOURS > len(work.rows):
            return i
        if lines[i, 1] < _CERTAIN_LINE:
            count = _list_neighbours(detections, trees, detections[i], fastest, work)
            _add_tracklets(detections, i, count, lines, work)
    return len(detections)


def find_tracklets(detections: Records, rows: Integers, fastest: float) -> tuple[Integers, ...]:
    """Return the rows of all tracklets up to a rate in radians a day, and the bounds of each.

    The ``rows`` to search are in order of time.
    """
    rows = rows[np.argsort(detections["station"][rows], kind="stable")]
    seen, parts, start = detections.take(rows), [np.empty(0, np.int64)], 0
    _, firsts, seen["station"] = np.unique(seen["station"], return_index=True, return_inverse=True)
    trees = _index(seen, _TIME_SCALE, np.append(firsts, len(rows))) if len(rows) else None
    work, lines = np.zeros(1, PAIRING)[0], np.full((len(rows), 2), -1)
    while trees and start < len(rows):
        start = _find_tracklets(seen, trees, start, fastest, lines, work)
        parts.append(work.rows[: work.n_rows].copy())
    ends = np.flatnonzero((found := np.concatenate(parts)) < 0)
    return rows[found[found >= 0]], np.append(0, ends - np.arange(len(ends)))
