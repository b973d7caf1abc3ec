"""Tracklets indexed by time, place and motion, and how densely they lie."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Records, record
from ..compiling.marks import compiled, inlined
from ..constants import ARCSEC, GM_SUN
from ..vectors import Vector, add, dot, load_state, subtract, vector
from .pairing import DETECTION
from .tree import Trees, build_trees, find_overlaps, set_box

ATTRIBUTABLE = record(
    **{name: DETECTION[name] for name in DETECTION.names or ()},
    motion=(3,),  # The rate of change of the direction.
    sigma_rate=float,  # Infinite for a single detection.
    first=float,  # The days of its first and last detections.
    last=float,
)
"""A tracklet at its mean time."""
RATE_SCALE = 3.0
"""The days by which rates are multiplied in the tree, so that a search's box is about a cube."""
GATE = 5.0
"""In sigmas. It is wide, to let wild detections through."""
MAGNITUDE_SCATTER = 0.3
"""Of a body's tracklets, from its light curve, the errors and the differences between bands."""

_LONGEST_SLICE = 0.4  # In days: about a night at one station.
_MAGNITUDE_BIN = 0.1
_ENOUGH_NEIGHBOURS = 10  # They give a density to a third.
_SMOOTHING_DAYS = 15.0  # The ratio of the angles to the rates over which a density is averaged.


class Field(NamedTuple):
    """Attributables, some of which are indexed in slices of time."""

    tracklets: Records
    trees: Trees
    slices: Records
    """The middle time and the mean observer of each. ``first`` and ``last`` bound its times, and
    ``sigma`` and ``sigma_rate`` how far its observers' positions and velocities are from that."""
    slice_of: Integers
    centres: Floats
    """Each tracklet's direction at the middle of its slice, and its scaled motion."""
    densities: Floats
    """What `log_density` has found so far, or NaN."""
    magnitude_densities: Floats
    """The share of all tracklets that lie in a unit of magnitude about each one's."""


def index_field(tracklets: Records, indexed: Integers) -> Field:
    """Index one or more of the tracklets."""
    indexed = indexed[np.argsort(tracklets["days"][indexed], kind="stable")]
    seen, days, edges = tracklets.take(indexed), tracklets["days"][indexed], [0]
    while edges[-1] < len(days):
        edges.append(int(np.searchsorted(days, days[edges[-1]] + _LONGEST_SLICE)))
    bounds, starts, counts = np.array(edges), edges[:-1], np.diff(edges)
    slices, which = np.zeros(len(starts), ATTRIBUTABLE), np.repeat(np.arange(len(starts)), counts)
    slices["first"], slices["last"] = days[starts], days[bounds[1:] - 1]
    slices["days"] = (slices["first"] + slices["last"]) / 2
    ahead, observer = (slices["days"][which] - days)[:, None], seen["observer"]
    pulled = -GM_SUN * ahead * observer / np.vecdot(observer, observer)[:, None] ** 1.5
    velocity = seen["observer_velocity"] + pulled
    for name, sigma, values in (
        ("observer", "sigma", observer + ahead * (velocity - pulled / 2)),
        ("observer_velocity", "sigma_rate", velocity),
    ):
        slices[name] = mean = np.add.reduceat(values, starts) / counts[:, None]
        slices[sigma] = np.maximum.reduceat(np.linalg.norm(values - mean[which], axis=1), starts)

    slice_of, centres = np.full(len(tracklets), -1), np.zeros((len(tracklets), 6))
    own = np.hstack([seen["direction"] + ahead * seen["motion"], RATE_SCALE * seen["motion"]])
    slice_of[indexed], centres[indexed] = which, own
    blur = np.abs(ahead[:, 0]) * np.nan_to_num(seen["sigma_rate"], posinf=0)
    sigmas = np.column_stack([seen["sigma"] + blur, RATE_SCALE * seen["sigma_rate"]])
    trees = build_trees(own, GATE * sigmas.repeat(3, axis=1), indexed, bounds)
    densities, shares = np.full((2, len(tracklets)), np.nan)
    if (known := np.isfinite(tracklets["magnitude"])).any():
        bins = (np.clip(tracklets["magnitude"][known], 0, 40) / _MAGNITUDE_BIN).astype(np.int64)
        bell = np.exp(-((np.arange(-10, 11) * _MAGNITUDE_BIN / MAGNITUDE_SCATTER) ** 2) / 2)
        smoothed = np.convolve(np.bincount(bins), bell / bell.sum())[10:]
        shares[known] = smoothed[bins] / (len(bins) * _MAGNITUDE_BIN)
    return Field(tracklets, trees, slices, slice_of, centres, densities, shares)


@inlined
def _area(points: Floats, rows: Integers, centre: Vector) -> float:
    """Return the area of a disc that has the scatter of some points, which lie about ``centre``."""
    total, squares = (0.0, 0.0, 0.0), 0.0
    for row in rows:
        offset = subtract(vector(points[row]), centre)
        total, squares = add(total, offset), squares + dot(offset, offset)
    return math.tau * (squares - dot(total, total) / len(rows)) / (len(rows) - 1)


@compiled
def log_density(field: Field, k: int, box: Floats, found: Integers) -> float:
    """Return the logarithm of how many of a slice's tracklets look like one of them.

    They are counted in a steradian and in a unit of both rates, or for single detections in a
    steradian. The volume is that which the neighbours fill, so the edge of a field does no harm.
    """
    if math.isnan(field.densities[k]):
        place, motion = load_state(field.centres, k)
        reach, rate_reach, count = 0.002, 0.0, 0
        while count < _ENOUGH_NEIGHBOURS and reach < 1:
            reach, rate_reach, count = 1.5 * reach, 1.5 * reach * RATE_SCALE / _SMOOTHING_DAYS, 0
            set_box(box, 0, place, reach)
            set_box(box, 3, motion, rate_reach)
            for j in found[: find_overlaps(field.trees, field.slice_of[k], box, found)]:
                faster = subtract(load_state(field.centres, j)[1], motion)
                found[count], count = j, count + (dot(faster, faster) <= 2 * rate_reach**2)
        of_place, of_rate = math.tau * reach**2, math.tau * rate_reach**2
        if count >= _ENOUGH_NEIGHBOURS // 2:
            of_place = _area(field.centres[:, :3], found[:count], place)
            of_rate = _area(field.centres[:, 3:], found[:count], motion)
        volume, sigma_rate = of_place + math.tau * (10 * ARCSEC) ** 2, field.tracklets[k].sigma_rate
        if math.isfinite(sigma_rate):
            volume *= of_rate / RATE_SCALE**2 + math.tau * sigma_rate**2
        field.densities[k] = math.log(max(count, 1) / volume)
    return field.densities[k]
