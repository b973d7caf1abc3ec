"""The search of some orbits' paths for the stars that they pass.

A path on the sky is cut into arcs that are nearly straight, and an index finds the stars beside
each. An arc holds an event if the shadow approaches the observer at its start and recedes at
its end.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import erfa
import numpy as np

from ...core.arrays import Floats, Integers, Records
from ...geometry.observers import Observers
from ...geometry.sky_index import SkyIndex, in_runs
from ...geometry.stations import EARTH_RADIUS
from ...geometry.times import SAME_TIME_DAYS
from ..catalogues.scanning import Chunk, joined
from ..catalogues.screening import SAG, angle_of
from ..sky_columns import line_rates, magnitudes
from .shadows import Shadow, shadow_errors
from .stars import Stars

LEAST_CHANCE = 0.001
"""Of touching the Earth, for a shadow that is listed though it is predicted to miss."""

_N_SIGMA = 3.1  # Less than that chance lies farther out.
_FARTHEST = 500  # In the Earth's radii. Beyond, no error of any size gives that chance.
_STEP_DAYS = 0.25  # A site turns too little in this time to meet a slow shadow twice.
_STEPS_AT_ONCE = 2048
_HALF_ARC = 2.0**-10  # In radians. With their margins, most arcs then share one grid of the index.
_MAX_CUTS = 4
_MAX_ITERATIONS = 50


class Arcs(NamedTuple):
    """Pieces of paths on the sky, each with the region of the stars that it may hide."""

    body: Integers
    days: Floats
    """Of the two ends: (n, 2)."""
    centre: Floats
    radius: Floats
    pole: Floats
    half_width: Floats
    """Of the strip along the great circle that has this pole."""


class Events(NamedTuple):
    """The closest approaches of shadows to an observer."""

    orbit: Integers
    star: Integers
    day: Floats
    lines: Floats
    errors: Floats
    """As from `shadow_errors`."""
    mag: Floats

    @classmethod
    def join(cls, parts: list["Events"]) -> "Events":
        """Put lists end to end."""
        index, number = np.empty(0, np.int64), np.empty(0)
        none = cls(index, index, number, np.empty((0, 6)), np.empty((0, 2)), number)
        return joined([none, *parts])


@dataclass(frozen=True)
class Watch:
    """Where and when shadows are looked for."""

    first: float
    last: float
    site: Floats
    """On the ITRS's axes. It is zero for the geocentre."""
    radii: Floats
    """Of each body of the catalogue, or NaN."""

    @property
    def days(self) -> Floats:
        """The times to which every orbit is carried."""
        steps = max(math.ceil((self.last - self.first) / _STEP_DAYS), 1)
        return np.linspace(self.first, self.last, steps + 1)

    def _look(self, chunk: Chunk, body: Integers, days: Floats) -> tuple[Records, Floats, Floats]:
        viewpoints = Observers(days, self.site).viewpoints
        lines, _ = chunk.bodies.look(body, viewpoints, with_errors=False)
        return viewpoints, lines, line_rates(lines, viewpoints)

    def arcs(self, chunk: Chunk) -> Iterator[Arcs]:
        """Cut the paths of some orbits into arcs, a part of the span at a time."""
        days = self.days
        for first in range(0, len(days) - 1, _STEPS_AT_ONCE):
            yield self._cut(chunk, days[first : first + _STEPS_AT_ONCE + 1])

    def _cut(self, chunk: Chunk, nodes: Floats) -> Arcs:
        body = np.arange(chunk.bodies.size).repeat(len(nodes))
        days = np.tile(nodes, chunk.bodies.size)
        for cuts in range(_MAX_CUTS + 1):
            viewpoints, lines, rates = self._look(chunk, body, days)
            (start,) = np.nonzero((np.diff(body) == 0) & np.isfinite(np.diff(lines[:, 0])))
            ends = np.column_stack([start, start + 1])
            change, duration = np.diff(lines[ends, :3], axis=1), np.diff(days[ends])
            sag = SAG * erfa.pm(rates[ends] * duration[..., None] - change).max(axis=1)
            distance, centre = erfa.pn(lines[ends, :3].mean(axis=1))
            extent = erfa.pm(change[:, 0]) / 2 + sag
            pieces = np.ceil(extent / np.maximum(_HALF_ARC * distance, EARTH_RADIUS)).astype(int)
            if cuts == _MAX_CUTS or (pieces <= 1).all():
                break
            arc, piece = np.hstack([*in_runs(np.ones_like(pieces), np.maximum(pieces - 1, 0))])
            added = days[start[arc]] + duration[arc, 0] * piece / pieces[arc]
            days = np.insert(days, start[arc] + 1, added)
            body = np.insert(body, start[arc] + 1, body[start[arc]])

        direction = erfa.pn(lines[:, :3])[1]
        shadow = Shadow.cast(lines, rates, direction)
        errors = np.nan_to_num(shadow_errors(chunk, body, viewpoints, direction, shadow))
        along, across = errors[ends].max(axis=1).T
        # Where a path turns, its error along the track comes to lie across it.
        across = across + along * erfa.pm(np.diff(shadow.left[ends], axis=1)[:, 0])
        touch = EARTH_RADIUS + np.nan_to_num(self.radii[chunk.places[body[start]]])
        reach = touch + erfa.pm(self.site) + np.minimum(_N_SIGMA * across, _FARTHEST * touch)
        pole = erfa.pn(erfa.pxp(centre, change[:, 0]))[1]
        half_width = angle_of(reach + sag, distance - extent - reach)
        radius = angle_of(reach + extent, distance)
        return Arcs(body[start], days[ends], centre, radius, pole, half_width)

    def find(self, stars: Stars, places: Floats, chunk: Chunk) -> Events:
        """Return the events of some orbits. A few may have too small a chance to be listed."""
        found, drift = [], stars.drift(self.first, self.last, _N_SIGMA)
        for arcs in self.arcs(chunk):
            index = SkyIndex(arcs.centre, arcs.radius, np.zeros_like(arcs.body))
            pairs = [np.empty((2, 0), np.int64)]
            for star, arc in index.overlaps(places, drift, np.zeros(len(stars), np.int64)):
                aside = np.abs(erfa.pdp(places[star], arcs.pole[arc]))
                pairs.append(np.stack([star, arc])[:, aside <= arcs.half_width[arc] + drift[star]])
            star, arc = np.hstack(pairs)
            found.append(self._refine(chunk, arcs.body[arc], arcs.days[arc], stars, star))
        return Events.join(found)

    def _refine(
        self, chunk: Chunk, body: Integers, ends: Floats, stars: Stars, star: Integers
    ) -> Events:
        """Find the closest approach of each body's shadow between two days, if it has one."""

        def closing(rows: Integers, days: Floats) -> Floats:
            viewpoints, lines, rates = self._look(chunk, body[rows], days)
            shadow = Shadow.cast(lines, rates, stars[star[rows]].seen_from(viewpoints))
            return np.where(shadow.distance > 0, shadow.to_go * shadow.speed, np.nan)

        days = _downward_zeros(closing, ends)
        body, star, days = (values[~np.isnan(days)] for values in (body, star, days))
        viewpoints, lines, rates = self._look(chunk, body, days)
        toward = stars[star].seen_from(viewpoints)
        errors = shadow_errors(chunk, body, viewpoints, toward, Shadow.cast(lines, rates, toward))
        mag = magnitudes(chunk.orbits[body], lines, viewpoints)
        return Events(chunk.places[body], star, days, lines, errors, mag)


def _downward_zeros(function: Callable[[Integers, Floats], Floats], ends: Floats) -> Floats:
    """Find where each row's function falls through zero between its ends, or NaN if it does not.

    This is the Illinois form of the method of false position.
    """
    rows, zeros = np.arange(len(ends)), np.full(len(ends), np.nan)
    state = np.vstack([*ends.T, *(function(rows, days) for days in ends.T)])
    is_open = (state[2] > 0) & (state[3] <= 0)
    for _ in range(_MAX_ITERATIONS):
        if not is_open.any():
            break
        rows, (old, new, at_old, at_new) = rows[is_open], state[:, is_open]
        zeros[rows] = trial = new - at_new * (new - old) / (at_new - at_old)
        value = function(rows, trial)
        has_crossed = (value > 0) != (at_new > 0)
        kept, at_kept = np.where(has_crossed, [new, at_new], [old, at_old / 2])
        state = np.stack([kept, trial, at_kept, value])
        is_open = (np.abs(trial - new) > SAME_TIME_DAYS) & np.isfinite(value)
    return zeros
