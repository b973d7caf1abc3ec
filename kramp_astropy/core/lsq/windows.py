"""Where in an arc to look for first orbits: its best stretches, their triplets, the best starts."""

import math

import numpy as np

from ..arrays import Floats, Integers, Records
from ..compiling.marks import compiled, inlined, kernel
from . import thresholds

MAX_TRIPLETS = len(thresholds.TRIPLETS) + thresholds.TRIPLETS_BY_ROW + 1


@inlined
def end_of_night(nights: Integers, night: int, n_rows: int) -> int:
    """Return the row after a night's last."""
    return nights[night + 1] if night + 1 < len(nights) else n_rows


@kernel
def best_stretches(measurements: Records, nights: Integers, length: float, found: Integers) -> int:
    """Find the best stretches of a length that do not overlap, and return their number.

    A row of ``found`` gets a stretch's count of nights, its first row, and the row after its last.
    """
    for place in range(len(found)):
        best, stop, precision = -math.inf, 0, 0.0
        for night in range(len(nights)):
            first = measurements[nights[night]]
            while stop < len(nights) and measurements[nights[stop]].days < first.days + length:
                precision -= math.log(measurements[nights[stop]].sigma[0])
                stop += 1
            count, end = stop - night, end_of_night(nights, stop - 1, len(measurements))
            span = measurements[end - 1].days - first.days
            # Among stretches with plenty of nights, the most precise wins.
            score = min(count, thresholds.MANY_NIGHTS) + math.sqrt(span / length)
            score += thresholds.PRECISION_WEIGHT * 2 * precision / count
            precision += math.log(first.sigma[0])
            is_free = span > 0
            for earlier in range(place):
                is_free &= abs(first.days - measurements[found[earlier, 1]].days) >= length
            if is_free and score > best:
                found[place, 0], found[place, 1], found[place, 2] = count, nights[night], end
                best = score
        if best == -math.inf:
            return place
    return len(found)


@inlined
def _nearest(days: Floats, share: float) -> int:
    wanted, row = days[0] + share * (days[-1] - days[0]), 0
    for other in range(len(days)):
        row = other if abs(days[other] - wanted) < abs(days[row] - wanted) else row
    return row


@kernel
def choose_triplets(days: Floats, nights: Integers, triplets: Integers) -> int:
    """Fill rows of three distinct times, placed evenly in time, by row and among the nights."""
    count, by_time = 0, len(thresholds.TRIPLETS)
    for k in range(MAX_TRIPLETS):
        rows = triplets[count]
        for i in range(3):
            if k < by_time:
                rows[i] = _nearest(days, thresholds.TRIPLETS[k, i])
            elif k < MAX_TRIPLETS - 1:
                rows[i] = int(np.rint(thresholds.TRIPLETS[k - by_time, i] * (len(days) - 1)))
            else:
                night = int(np.rint(thresholds.TRIPLETS[0, i] * (len(nights) - 1)))
                rows[i] = end_of_night(nights, night, len(days)) - 1
        is_new = days[rows[0]] < days[rows[1]] < days[rows[2]]
        for other in range(count):
            known = triplets[other]
            is_new &= known[0] != rows[0] or known[1] != rows[1] or known[2] != rows[2]
        count += is_new
    return count


@compiled
def take_best_start(loss: Floats, ranges: Floats, limit: float) -> int:
    """Return the start of least loss under a limit, or −1. Rule out those at about its range."""
    best, least = -1, limit
    for k in range(len(loss)):
        if loss[k] < least:
            best, least = k, loss[k]
    for k in range(len(loss) if best >= 0 else 0):
        if not abs(ranges[k] - ranges[best]) > thresholds.SAME_RANGE * abs(ranges[best]):
            loss[k] = math.inf
    return best
