"""The objects found so far, and the rule that gives each detection to at most one."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np

from ..core.arrays import Floats, Integers, Records, map_chunks
from ..core.linking.field import index_field
from ..core.linking.growth import extend, make_work
from ..core.linking.links import LINK, MOST_MEMBERS
from ..core.linking.pairing import NIGHT_GAP
from .detections import Detections, Groups

FEWEST_NIGHTS = 3
EVEN_SCORE = 9.0
"""The score at which a link is as likely false as true, in simulated surveys."""
_LEAST_SCORE = EVEN_SCORE + 3  # A link is kept if it has under one chance in twenty of being false.
_FARTHEST_DAYS = 120.0  # From an object's own nights. Beyond, a two-body orbit says too little.
_ANY_SPEED = 1.0  # In circular speeds. Three nights leave the prior little to do.
_OBJECTS_IN_CALL = 256


@dataclass
class Body:
    """One object. If it has merged into another, it has no rows."""

    score: float
    state: Any
    """A heliocentric position and velocity, and their day."""
    orbit: int = -1
    """Its place in the catalogue of known objects."""
    rows: list[int] = field(default_factory=list)


class Objects:
    """The owner of each detection."""

    def __init__(self, detections: Detections) -> None:
        self._detections, self.owner = detections, np.full(len(detections.days), -1)
        self.bodies: list[Body] = []
        self._known: dict[int, int] = {}

    def _is_free(self, rows: list[int]) -> bool:
        return all(self.owner.item(row) < 0 for row in rows)

    def _give(self, label: int, rows: list[int]) -> None:
        self.owner[rows] = label
        self.bodies[label].rows += rows

    def _share_an_image(self, *each: list[int]) -> bool:
        days, station = self._detections.days, self._detections.station
        first, second = ({(days.item(row), station.item(row)) for row in rows} for rows in each)
        return not first.isdisjoint(second)

    def accept(self, tracklets: Groups, links: list[Any]) -> None:
        """Make objects of the best links, and pass over any that shares a detection with those."""
        for score, members, state in sorted(links, key=lambda link: -link[0]):
            if score >= _LEAST_SCORE and self._is_free(
                rows := [*chain(*tracklets.listed(members))]
            ):
                self.bodies.append(Body(score, state))
                self._give(len(self.bodies) - 1, rows)

    def recognise(self, tracklets: Groups, matches: list[Any]) -> None:
        """Give known objects their tracklets, the likeliest first."""
        for odds, k, orbit, state in sorted(matches, key=lambda match: -match[0]):
            if self._is_free(rows := tracklets.listed([k])[0]):
                if (label := self._known.setdefault(orbit, len(self.bodies))) == len(self.bodies):
                    self.bodies.append(Body(odds + EVEN_SCORE, state, orbit))
                if not self._share_an_image(rows, self.bodies[label].rows):
                    self._give(label, rows)

    def count_nights(self, rows: Integers) -> Integers:
        """Return the number of nights that each object has among some of the owned rows."""
        rows = rows[np.lexsort((rows, self.owner[rows]))]
        begins = np.diff(self._detections.days[rows], prepend=-np.inf) > NIGHT_GAP
        begins[1:] |= np.diff(self.owner[rows]) != 0
        return np.bincount(self.owner[rows[begins]], minlength=len(self.bodies))

    def extend(self, free: Groups, span: tuple[float, float], n_threads: int, merge: bool) -> None:
        """Add to the objects any ``free`` groups along their orbits, all within a span of days.

        The groups are all tracklets or all single detections. With ``merge``, which needs
        tracklets, an object also takes in any other whose tracklets it reaches.
        """
        rows = self._detections.between(span[0] - _FARTHEST_DAYS, span[1] + _FARTHEST_DAYS)
        rows = rows[self.owner[rows] >= 0]
        rows = rows[self.count_nights(rows)[self.owner[rows]] >= FEWEST_NIGHTS]
        own = self._detections.by_night(rows, self.owner[rows])
        tracklets, size = self._detections.reduce(groups := own.join(free)), len(own.firsts)
        away = np.abs(tracklets["days"][:size] - np.mean(span)) - (span[1] - span[0]) / 2
        away[np.isinf(tracklets["sigma_rate"][:size])] = np.inf
        indexed = np.append(np.flatnonzero(merge & (away <= 0)), np.arange(size, len(tracklets)))
        if not (size and len(indexed)):
            return
        labels, links = self._as_links(self.owner[own.firsts], away)
        sky, counts = index_field(tracklets, indexed), links["count"].copy()
        map_chunks(
            lambda k: extend(sky, make_work(), links[k]), len(links), n_threads, _OBJECTS_IN_CALL
        )
        for k in np.argsort(-links["score"], kind="stable")[: (links["score"] > 0).sum()].tolist():
            if (body := self.bodies[labels[k]]).rows:
                body.score, body.state = body.score + links[k].score, links[k].state.tolist()
                self._add(labels[k], groups.listed(links[k].members[counts[k] : links[k].count]))

    def _as_links(self, owners: Integers, away: Floats) -> tuple[list[int], Records]:
        """Make a link of each object's tracklets that are least ``away``, the nearest first."""
        order = np.lexsort((away, owners))
        labels, first, which = np.unique(owners[order], return_index=True, return_inverse=True)
        rank, links = np.arange(len(order)) - first[which], np.zeros(len(labels), LINK)
        kept = rank < MOST_MEMBERS // 2
        links["members"][which[kept], rank[kept]] = order[kept]
        links["count"], links["sigma_speed"] = np.bincount(which[kept]), _ANY_SPEED
        links["state"] = [self.bodies[label].state for label in labels.tolist()]
        has_anchor = np.isfinite(away[order[first]])
        return labels[has_anchor].tolist(), links[has_anchor]

    def _add(self, label: int, added: list[list[int]]) -> None:
        """Take the free groups, and any object that has two of the others or nothing else."""
        body, reached = self.bodies[label], Counter(self.owner.item(rows[0]) for rows in added)
        for rows in added:
            owner = self.owner.item(rows[0])
            other = self.bodies[owner]
            if self._is_free(rows):
                self._give(label, rows)
            elif owner not in (-1, label) and (reached[owner] > 1 or len(rows) == len(other.rows)):
                are_two = min(body.orbit, other.orbit) >= 0
                if not are_two and not self._share_an_image(body.rows, other.rows):
                    self._give(label, other.rows)
                    other.rows, body.orbit = [], max(body.orbit, other.orbit)
                    self._known[body.orbit] = label
