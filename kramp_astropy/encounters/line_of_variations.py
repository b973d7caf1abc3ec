"""The search for virtual impactors: the regions of a covariance whose orbits strike a body.

With time the orbits that fit spread out along one line, the line of variations. It is followed at
nodes, and Newton's method goes from the nodes that pass near a body to the orbit that passes
nearest. The idea is that of Milani et al. (2005, Icarus 173, 362). The nodes are never closer than
a fixed probability, which sets the smallest chance that should be found.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Integers
from .gaussian import Gaussian, main_axis, normal_mass
from .plane import capture_radius, scaled_miss
from .search import NAMES, ORBITS_AT_ONCE, PASSAGE_GAP_DAYS, Encounters, Search

Progress = Callable[[float], None]
"""Is told the share of some work that is done."""

REACH = 0.2
"""The radius of the target plane, in au. From farther off, Newton's method seldom converges."""

FARTHEST_SIGMAS = 7.0
"""Beyond this lies a chance of 1e-12."""

_LINE_SIGMAS, _FIRST_NODES = 6.0, 49  # The line leaves out a chance of 2e-9.
_NODE_MASS = 1e-3  # That is 1500 nodes at most, and complete to about 5e-7 for the Earth.
_SCATTERERS = np.flatnonzero(np.isin(NAMES, ["venus", "earth", "mars", "jupiter"])).tolist()
# A chaotic line crosses the planes thousands of times, and the likeliest crossings take half a
# minute for a century. A node may put the chance of one of the rest ten times too low.
_MOST_CROSSINGS, _ESTIMATE_MARGIN = 2000, 10.0
_MAX_NEWTON_STEPS = 8
# The trace of the line on the plane bends. Its tangent is trusted to this share of the way along.
_BEND = 0.3
_LINE_WIDTH = 0.01  # In au. A covariance that is wider than this across the line is no line.


class VirtualImpactor(NamedTuple):
    """An orbit that passes near a body's centre, and the linear theory of those around it."""

    body: int
    day: float
    offset: Floats
    """From the nominal orbit, in sigmas."""
    axes: Floats
    """Shape (3, k): unit offsets that move it along the principal axes of its `scaled_miss`."""
    stretching: Floats
    """How far one sigma moves it along each, in radii of the disc."""
    miss: Floats
    """Its `scaled_miss` on those axes."""

    def is_same(self, other: "VirtualImpactor") -> bool:
        """Tell whether another lies in the same disc, as far as the linear theory can say."""
        apart = other.offset - self.offset
        along = abs(self.miss[0] + self.stretching[0] * (self.axes[0] @ apart))
        slack = 2 + 0.1 * self.stretching[0] * float(np.linalg.norm(apart))
        is_together = self.body == other.body and abs(self.day - other.day) < PASSAGE_GAP_DAYS
        return is_together and along < abs(other.miss[0]) + slack


class _Seeds(NamedTuple):
    offsets: Floats
    body: Integers
    day: Floats


@dataclass(frozen=True)
class Explorer:
    """Follows the orbits of one covariance."""

    gaussian: Gaussian
    search: Search

    def revisit(self, offsets: Floats, body: Integers, day: Floats, axes: Floats) -> Encounters:
        """Find each orbit's encounter that is nearest a day, with its changes along some axes."""
        spans = self.search.around(day, PASSAGE_GAP_DAYS)
        motion, variations = self.gaussian.at(offsets), self.gaussian.variations(offsets, axes)
        found = self.search.follow(motion, 2 * REACH, variations, spans).encounters
        found = found[found.day >= spans[found.orbit, 0]]
        return found.nearest_to(body[found.orbit], day[found.orbit])

    def miss(self, found: Encounters) -> tuple[Floats, Floats]:
        """Return the `scaled_miss` of some encounters, and its changes."""
        return scaled_miss(found, self.search.radius_under(found))

    def virtual_impactors(self, report: Progress) -> tuple[list[VirtualImpactor], float]:
        """Return those that the search finds, and the chance above which it should miss none."""
        nominal = self.search.follow(self.gaussian.nominal, REACH, self.gaussian.basis)
        axis = main_axis(nominal.widest[0])
        nodes, found = self._scan(axis, lambda done: report(0.4 * done))
        found, own = found[self.search.wants(found)], nominal.encounters
        own = own[self.search.wants(own)]
        seeds = _Seeds(np.zeros((len(own), len(axis))), own.body, own.day)
        crossings, left_out = self._crossings(axis, nodes, found)
        seeds = _Seeds(*map(np.concatenate, zip(seeds, crossings, strict=True)))
        distinct: list[VirtualImpactor] = []
        for one in self._home_in(seeds, lambda done: report(0.4 + 0.6 * done)):
            if not any(other.is_same(one) for other in distinct):
                distinct.append(one)
        between_nodes = _NODE_MASS * self._disc_radius(found) / REACH
        return distinct, max(between_nodes, _ESTIMATE_MARGIN * left_out)

    def _disc_radius(self, found: Encounters) -> float:
        """Return the typical radius of the largest body's disc."""
        radii = self.search.radii
        discs = capture_radius(found, radii[found.body])
        return max(
            float(np.median(seen))
            if len(seen := discs[(found.body == body) & (discs > 0)])
            else radii[body]
            for body in self.search.bodies
        )

    def _scan(self, axis: Floats, report: Progress) -> tuple[Floats, Encounters]:
        """Follow nodes along the line, and add more wherever neighbours part or pass a planet."""
        search, epoch = self.search, float(self.gaussian.nominal.epochs[0])
        if self.gaussian.nominal.forces.model == "planets":
            bodies = tuple({*search.bodies, *_SCATTERERS})
            search = replace(search, first=min(search.first, epoch), bodies=bodies)
        nodes, density, parts = np.empty(0), np.empty(0), []
        new = np.linspace(-_LINE_SIGMAS, _LINE_SIGMAS, _FIRST_NODES)
        while len(new):
            offsets = np.outer(new, axis)
            variations = self.gaussian.variations(offsets, axis[None])
            found, widest, _ = search.follow(self.gaussian.at(offsets), REACH, variations)
            # Neighbours are to stay within half the reach, and half their distance from a body.
            wanted = 2 * np.linalg.norm(widest[:, 0], axis=-1) / REACH
            miss, slope = (np.linalg.norm(part, axis=-1).ravel() for part in self.miss(found))
            np.fmax.at(wanted, found.orbit, 2 * slope / np.maximum(miss, 1))
            found.rows["orbit"] += len(nodes)
            parts.append(found)
            nodes, density = np.append(nodes, new), np.append(density, wanted)
            new = _nodes_between(nodes, density)[:ORBITS_AT_ONCE]
            report(min(len(nodes) * _NODE_MASS / 1.5, 1.0))
        return nodes, Encounters.join(parts)

    def _crossings(self, axis: Floats, nodes: Floats, found: Encounters) -> tuple[_Seeds, float]:
        """Return where the line may cross a body, as told by the nodes beside each place.

        The second result is the largest chance that a crossing which is left out may have.
        """
        miss, slope = self.miss(found)
        slope, length = slope[:, 0], np.linalg.norm(miss, axis=-1)
        stretching = np.linalg.norm(slope, axis=-1)
        with np.errstate(invalid="ignore", divide="ignore"):
            step = np.where(length < 2, 0.0, -(miss * slope).sum(axis=-1) / stretching**2)
            along = np.abs(step) * stretching
            across = np.linalg.norm(miss + step[:, None] * slope, axis=-1)
            is_aimed = across < 2 + _BEND * along + _LINE_WIDTH * length / found.distance
        ordered, here = np.sort(nodes), nodes[found.orbit]
        gaps = np.diff(ordered, prepend=-FARTHEST_SIGMAS, append=FARTHEST_SIGMAS)
        gap = np.searchsorted(ordered, here) + (step > 0)
        kept = np.flatnonzero(is_aimed & (np.abs(step) < 1.5 * gaps[gap]))
        keys = found.body, found.day // (2 * PASSAGE_GAP_DAYS), gap
        key = np.unique(np.column_stack(keys)[kept], axis=0, return_inverse=True)[1].ravel()
        kept = kept[found.least(key, length[kept])]
        target, half = (here + step)[kept], 1 / np.maximum(stretching[kept], 1e-12)
        chances = normal_mass(target - half, target + half)
        order = np.argsort(-chances)
        best, left_out = order[:_MOST_CROSSINGS], chances[order[_MOST_CROSSINGS:]]
        seeds = _Seeds(np.outer(target[best], axis), found.body[kept[best]], found.day[kept[best]])
        return seeds, float(left_out.max(initial=0.0))

    def _home_in(self, seeds: _Seeds, report: Progress) -> Iterator[VirtualImpactor]:
        """Move each seed along its own longest axis, until it is beside the body or cannot be."""
        for start in range(0, len(seeds.day), ORBITS_AT_ONCE):
            some = _Seeds(*(column[start : start + ORBITS_AT_ONCE] for column in seeds))
            for _ in range(_MAX_NEWTON_STEPS):
                arrived, some = self._newton_step(some)
                yield from arrived
                if not len(some.day):
                    break
            report(min((start + ORBITS_AT_ONCE) / len(seeds.day), 1.0))

    def _newton_step(self, seeds: _Seeds) -> tuple[list[VirtualImpactor], _Seeds]:
        """Return the seeds that have arrived, and the next places of those that still may."""
        found = self.revisit(*seeds, np.eye(seeds.offsets.shape[1]))
        offsets, (miss, slopes) = seeds.offsets[found.orbit], self.miss(found)
        axes, stretching, on_plane = np.linalg.svd(np.nan_to_num(slopes), full_matrices=False)
        axes, miss = axes.swapaxes(1, 2), (on_plane @ miss[..., None])[..., 0]
        stretching = np.maximum(stretching, 1e-12)
        along, across = np.abs(miss[:, 0]), np.hypot(miss[:, 1], miss[:, 2])
        may_hit = across < 1.1 + FARTHEST_SIGMAS * stretching[:, 1] + _BEND * along
        # An ellipse that is smaller than the disc needs no step, since it is linear.
        is_there = (along < 2) | (stretching[:, 0] < 1)
        columns = found.body, found.day, offsets, axes, stretching, miss
        arrived = [
            VirtualImpactor(*(c[i] for c in columns)) for i in np.flatnonzero(may_hit & is_there)
        ]
        offsets = offsets - (miss[:, :1] / stretching[:, :1]) * axes[:, 0]
        going = may_hit & ~is_there & (np.linalg.norm(offsets, axis=1) < FARTHEST_SIGMAS)
        return arrived, _Seeds(offsets[going], found.body[going], found.day[going])


def _nodes_between(nodes: Floats, density: Floats) -> Floats:
    """Halve each gap that is too wide for the density that its ends want, and likely enough."""
    order = np.argsort(nodes)
    low, high = nodes[order[:-1]], nodes[order[1:]]
    is_wide = (high - low) * np.maximum(density[order[:-1]], density[order[1:]]) > 1
    return ((low + high) / 2)[is_wide & (normal_mass(low, high) > _NODE_MASS)]
