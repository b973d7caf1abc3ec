"""The errors of tracklets as they are: an offset that a night's places share, and a small scatter.

A sigma covers both, and is about three times the scatter. Taken as independent, the sigmas hide the
curvature of a track, which is what measures the distance in the first hours.
"""

import numpy as np

from ..core.arrays import Records

# Over more places than this, the stars around a moving body change, and the offset with them.
_LONGEST = 8


def as_tracklets(measurements: Records, noise: float) -> Records:
    """Give measurements, which are in order of time, the errors of tracklets times ``noise``.

    The axes of a tracklet's places are turned along and across its motion. A lone place keeps its
    sigmas. No row of the result may be left out or moved.
    """
    rows, index = measurements.copy(), np.arange(len(measurements))
    rows["sigma"] *= noise
    numbers = np.where(rows["tracklet"] > 0, rows["tracklet"], -1 - index)
    _, first, where, counts = np.unique(numbers, True, True, True)
    last = np.zeros_like(first)
    last[where] = index
    first, last = first[where], last[where]
    span = rows["days"][last] - rows["days"][first]
    if not len(own := np.flatnonzero(span > 0)):
        return rows
    moved = rows["direction"][last[own]] - rows["direction"][first[own]]
    east, north = np.einsum("nij,nj->in", rows["axes"][own], moved)
    rate, angle = np.hypot(east, north) / span[own], np.arctan2(north, east)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    rows["axes"][own] = np.einsum("ijn,njk->nik", turn, rows["axes"][own])
    crowding = np.sqrt(np.maximum(counts[where][own] / _LONGEST, 1))
    scatter, jitter, clock = (rows[name][own] for name in ("scatter", "scatter_days", "sigma_days"))
    along = np.hypot(scatter, rate * jitter)
    rows["sigma"][own] = noise * (crowding * np.array([along, scatter])).T
    rows["offset"][own, 0] = np.hypot(rows["offset"][own, 0], rate * clock)
    rows["offset"] *= noise
    rows["correlation"][own], rows["to_leader"][own] = 0.0, own - first[own]
    return rows
