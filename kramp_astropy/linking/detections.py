"""A survey's detections as light records, and the tracklets that they make."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Integers, Records
from ..core.constants import ARCSEC, DAY_SECONDS
from ..core.linking.field import ATTRIBUTABLE
from ..core.linking.pairing import DETECTION, NIGHT_GAP
from ..exceptions import warn
from ..geometry.stations import as_codes
from ..measurements.prepare import Observed
from ..measurements.tracklets import line_shares, mean_magnitudes, rows_of

_ROWS_IN_BLOCK = 1 << 16
_SHORTEST_TRACKLET = 10 / DAY_SECONDS
_CROOKED = 60 * ARCSEC  # No one body is this far from a straight line, unless it moves by degrees.
_SHARED_ERROR = 0.3  # The part of a sigma that a night's detections share, in real tracklets.
_CLOCK_ERROR = 2 / DAY_SECONDS
_LEAST_SIGMA_RATE = 0.5 * ARCSEC  # A day. The change of the light time is left out.


class Groups(NamedTuple):
    """Groups of detections, each in order of time. A detection may be in several."""

    rows: Integers
    bounds: Integers
    """Group k has the rows from ``bounds[k]`` to the next."""

    @property
    def firsts(self) -> Integers:
        """The first row of each group."""
        return self.rows[self.bounds[:-1]]

    def listed(self, groups: list[int]) -> list[list[int]]:
        """Return the rows of each of a few groups."""
        return [self.rows[self.bounds[k] : self.bounds[k + 1]].tolist() for k in groups]

    def where(self, chosen: np.ndarray) -> "Groups":
        """Select the groups that are marked."""
        places, _, starts = rows_of(self.bounds, np.flatnonzero(chosen))
        return Groups(self.rows[places], np.append(starts, len(places)))

    def join(self, other: "Groups") -> "Groups":
        """Put other groups after these."""
        bounds = np.append(self.bounds, other.bounds[1:] + len(self.rows))
        return Groups(np.append(self.rows, other.rows), bounds)


class Detections:
    """Observations in order of time, weighted as a fit would weight each alone."""

    def __init__(self, observed: Observed) -> None:
        records = np.zeros(len(observed.coord), DETECTION)
        for start in range(0, len(records), _ROWS_IN_BLOCK):
            block = records[start : start + _ROWS_IN_BLOCK]
            seen = observed.take(start + np.arange(len(block))).measure_singly()
            for name in ("days", "direction", "magnitude"):
                block[name] = seen[name]
            block["observer"], block["observer_velocity"] = seen["position"], seen["velocity"]
            block["sigma"] = np.sqrt((seen["sigma"] ** 2).mean(axis=1))
        records["station"] = np.unique(as_codes(observed.coord["station"]), return_inverse=True)[1]
        keys = np.vstack([records["direction"].T, records["station"], records["days"]])
        order = np.lexsort(keys)
        self.sources = order[np.diff(keys[:, order], prepend=np.inf).any(axis=0)]
        """The row of the observations that each detection is."""
        if repeats := len(order) - len(self.sources):
            warn(f"{repeats} of {len(order)} detections repeat an earlier row, and stay unlinked")
        self.records = records.take(self.sources)
        self.days, self.station = self.records["days"].copy(), self.records["station"].copy()
        self.named = self._find_named(np.asarray(observed.coord["designation"])[self.sources])
        """The tracklets that the table names. A name with one detection is no tracklet."""

    def _find_named(self, designations: np.ndarray) -> Groups:
        rows = np.flatnonzero(designations != "")
        named = self.by_night(rows, np.unique(designations[rows], return_inverse=True)[1])
        tracklets, seen = self.reduce(named), self.records.take(named.rows)
        line = tracklets.repeat(np.diff(named.bounds))
        places = line["direction"] + (seen["days"] - line["days"])[:, None] * line["motion"]
        misses = np.linalg.norm(seen["direction"] - places, axis=1)
        if (crooked := np.maximum.reduceat(misses, named.bounds[:-1]) > _CROOKED).any():
            warn(
                f"{crooked.sum()} of {len(crooked)} named tracklets are not straight, so their "
                f"rows are paired again; one is {str(designations[named.firsts[crooked][0]])!r}"
            )
        return named.where(np.isfinite(tracklets["sigma_rate"]) & ~crooked)

    def between(self, start: float, stop: float) -> Integers:
        """Return the rows from one day up to another."""
        return np.arange(*np.searchsorted(self.days, [start, stop]))

    def by_night(self, rows: Integers, body: Integers) -> Groups:
        """Group rows by their ``body``'s number, then by station and night."""
        order = np.lexsort((rows, self.station[rows], body))
        rows, days = rows[order], self.days[rows[order]]
        begins = np.diff(days, prepend=-np.inf) > NIGHT_GAP
        begins[1:] |= (np.diff(body[order]) != 0) | (np.diff(self.station[rows]) != 0)
        # A spacecraft has no nights, so an unbroken run is cut into half days.
        begins[1:] |= np.diff((days - days[begins][np.cumsum(begins) - 1]) // 0.5) != 0
        return Groups(rows, np.append(np.flatnonzero(begins), len(rows)))

    def reduce(self, groups: Groups) -> Records:
        """Return the attributable of each group.

        The observer too is put on the line that fits best, which allows for the parallax.
        """
        seen, starts = self.records.take(groups.rows), groups.bounds[:-1]
        shares, elapsed, spread = line_shares(seen["days"], seen["sigma"] ** -2, groups.bounds)
        vectors = np.hstack([seen["direction"], seen["observer"]])
        mean, rate = (np.add.reduceat(share[:, None] * vectors, starts) for share in shares.T)
        out, first = np.zeros(len(starts), ATTRIBUTABLE), seen.take(starts)
        out["first"], out["last"] = first["days"], seen["days"][groups.bounds[1:] - 1]
        out["days"], out["station"] = first["days"] - elapsed[starts], first["station"]
        out["direction"] = mean[:, :3] / np.linalg.norm(mean[:, :3], axis=1, keepdims=True)
        out["observer"], out["magnitude"] = mean[:, 3:], mean_magnitudes(seen["magnitude"], starts)
        moves = out["last"] - out["first"] > _SHORTEST_TRACKLET
        out["motion"] = np.where(moves[:, None], rate[:, :3], 0)
        out["observer_velocity"] = np.where(moves[:, None], rate[:, 3:], first["observer_velocity"])
        variance, square = shares[starts, 0] * first["sigma"] ** 2, (out["motion"] ** 2).sum(axis=1)
        of_rate = np.divide(variance, spread, out=np.full(len(starts), np.inf), where=moves)
        variance *= 1 + _SHARED_ERROR**2 * (np.diff(groups.bounds) - 1)
        # The last term is the bending of a path whose range changes as fast as its direction.
        out["sigma"] = np.sqrt(variance + square * _CLOCK_ERROR**2 + (square * spread) ** 2)
        out["sigma_rate"] = np.sqrt(of_rate + _LEAST_SIGMA_RATE**2)
        return out
