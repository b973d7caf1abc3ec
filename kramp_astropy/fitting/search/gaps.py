"""Orbits across a gap, from every range at each end and every count of revolutions.

A few nights leave a wide region of orbits, and years later that region is wound many times round
the sky. So the search is over the ranges at the two ends, in which the problem is nearly linear.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from ...core.arrays import N_PARAMETERS, Floats, Records
from ...core.iod.gap import END, JOIN, join_ends
from ...core.iod.iterations import TRIAL
from ...core.lsq import thresholds
from ...geometry.centers import Center
from .. import tuning
from ..arc import REGULARISED, ROUGH, Anchor, Arc, Solution, rank
from ..ranging.hill_sphere import from_center, hill_ranges

_NO_TRACE = np.empty(0, TRIAL)
_NUDGE = 1e-6  # Of a range, for the partials.
_LONGEST_STEP = 0.3  # In the logarithm of a range: two cells of the grid.
# The motion at an end is taken to be at least this many sigmas, so that a miss which the errors
# explain is a small share of it.
_LEAST_MOTION = 50.0
_SHOTS = 4  # Corrections of the period. The planets change it little, so few are needed.


def is_sparse(arc: Arc) -> bool:
    """Tell whether an arc has a gap, and too few nights to check what happens in it."""
    is_few = len(arc.nights) <= thresholds.ENOUGH_NIGHTS + 1
    return is_few and np.diff(arc.days).max(initial=0) > 2 * tuning.GAP_DAYS


def gaps_of(arc: Arc) -> list[tuple[slice, slice]]:
    """List the stretches on the two sides of each gap that is worth a search, the best first."""
    cuts = [0, *np.flatnonzero(np.diff(arc.days) > tuning.GAP_DAYS / arc.tempo) + 1, len(arc)]
    pairs = list(pairwise(slice(int(start), int(stop)) for start, stop in pairwise(cuts)))

    def worth(pair: tuple[slice, slice]) -> float:
        spans = [np.ptp(arc.days[rows]) for rows in pair]
        return math.prod(spans) / (arc.days[pair[1].start] - arc.days[pair[0].start])

    return sorted(pairs, key=worth, reverse=True)[: tuning.MAX_GAPS]


def orbits_across(arc: Arc, before: slice, after: slice, spacing: float) -> list[Solution]:
    """Return the orbits that fit the stretches on the two sides of a gap, best first.

    ``spacing`` is that of the grid, in the logarithm of each range.
    """
    near, far = sorted((arc.take(before), arc.take(after)), key=lambda side: -np.ptp(side.days))
    both, anchor = arc.take(slice(before.start, after.stop)), Anchor.amid(near)
    own, other = _two_rows(near), _two_rows(far)
    # Two points in line with the Sun fix no plane, so each of two nights has its turn as the tie.
    ties = [own, own[::-1]] if len(near.nights) > 1 else [own]
    starts = np.vstack([_starts(both, [tie, other], anchor, spacing) for tie in ties])
    # A robust loss would give up the far side before it had come near.
    pulled = REGULARISED.many(both.thin(tuning.BRIDGE_OLD), anchor, starts)
    starts = pulled.parameters[np.isfinite(pulled.loss)]
    return rank([ROUGH.one(both, anchor, start) for start in starts])


def _starts(arc: Arc, rows: list[Records], anchor: Anchor, spacing: float) -> Floats:
    """Return the orbits, at an anchor, that join the first rows of two ends and pass the second."""
    center, depth, rows = arc.center, anchor.depth, [from_center(arc, pair) for pair in rows]
    ends = np.array([_describe_end(pair, depth) for pair in rows], END)
    valleys = _refine(ends, anchor, _valleys(ends, center, rows, spacing), first_free=1)
    minima = _best(_refine(ends, anchor, valleys, first_free=0), depth)
    # The planets can part one minimum into several, so other points of its valley are tried too.
    floors = _best(valleys, depth)[: tuning.GAP_FLOORS]
    joins = np.concatenate([minima, floors], dtype=JOIN)
    points = ends["observers"][:, 0] + joins["ranges"][..., None] * ends["directions"][:, 0]
    starts = np.zeros((len(joins), N_PARAMETERS))
    starts[:, :3], starts[:, 3:6] = points[:, 0], joins["velocity"]
    first, last = ends["days"][:, 0]
    starts[:, :6] += center.states(first)
    starts = _keep_time(arc, starts, first, points[:, 1], last)
    starts[:, :6] = arc.carry(starts, first, anchor.epoch).lines
    return starts


def _two_rows(side: Arc) -> Records:
    """Choose a measurement amid a stretch, and the farthest one to which the motion is simple."""
    apart = np.abs(side.days - side.days[first := np.abs(side.days - side.days.mean()).argmin()])
    is_near = apart < tuning.LINEAR_DAYS / side.tempo
    return side.measurements.take([first, np.where(is_near, apart, 0).argmax()])


def _describe_end(rows: Records, depth: float) -> tuple[Floats, ...]:
    moved = depth * np.linalg.norm(rows["direction"][1] - rows["direction"][0])
    scale = math.hypot(moved, _LEAST_MOTION * rows["sigma"].max())
    return rows["days"], rows["position"], rows["direction"], rows["axes"][1] / scale


def _possible_ranges(rows: Records, center: Center, spacing: float) -> tuple[Floats, Floats]:
    """Return the ranges at an end that allow a bound orbit, with its quickest mean motion."""
    ranges = np.exp(np.arange(math.log(tuning.GAP_NEAREST), math.log(tuning.GAP_FARTHEST), spacing))
    ranges = hill_ranges(center, rows[0], spacing) if center.is_planet else ranges
    here, there = (row["position"] + ranges[:, None] * row["direction"] for row in rows)
    across = (there - here) @ rows["axes"][0].T / (np.ptp(rows["days"]) or np.inf)
    # Half the kinetic energy allows for errors, and keeps the orbits that are somewhat open.
    alpha = 2 / np.linalg.norm(here, axis=1) - (across**2).sum(axis=1) / (2 * center.gm)
    return ranges[alpha > 0], np.sqrt(center.gm * alpha[alpha > 0] ** 3)


def _misses(ends: Records, center: Center, joins: Records) -> Floats:
    join_ends(ends, center.gm, joins, _NO_TRACE)
    return joins["miss"].reshape(-1, 4).copy()


def _sizes(misses: Floats) -> Floats:
    return np.nan_to_num(np.linalg.norm(misses, axis=1), nan=np.inf)


def _valleys(ends: Records, center: Center, rows: list[Records], spacing: float) -> Records:
    """Return, for each first range and each branch, the last ranges of a grid that miss least."""
    (first, first_motion), (last, last_motion) = (
        _possible_ranges(x, center, spacing) for x in rows
    )
    turns = np.minimum.outer(first_motion, last_motion) * np.ptp(ends["days"][:, 0]) / math.tau
    ranges = np.stack(np.meshgrid(first, last, indexing="ij"), axis=-1)

    def each_branch() -> Iterator[Records]:
        yield np.empty(0, JOIN)
        for branch in range(2 * min(int(turns.max(initial=-1)), tuning.GAP_REVOLUTIONS) + 1):
            way, i, j = np.nonzero([turns >= (branch + 1) // 2] * 2)
            joins = np.zeros(len(way), JOIN)
            joins["ranges"], joins["branch"], joins["long_way"] = ranges[i, j], branch, way
            grid = np.full((2, len(first), len(last) + 2), np.inf)
            own = grid[way, i, j + 1] = _sizes(_misses(ends, center, joins))
            beside = np.minimum(grid[way, i, j], grid[way, i, j + 2])
            yield joins[own < np.minimum(beside, tuning.GAP_BASIN)]

    return np.concatenate(list(each_branch()), dtype=JOIN)


def _refine(ends: Records, anchor: Anchor, joins: Records, first_free: int) -> Records:
    """Lower the miss of trials by Gauss and Newton's method, in both ranges or in the last."""
    joins, longest = joins.copy(), np.full(len(joins), _LONGEST_STEP * anchor.depth)
    misses_of = partial(_misses, ends, anchor.center)
    misses, free = misses_of(joins), np.eye(2)[first_free:]
    for _ in range(tuning.GAP_REFINEMENTS):
        nudged = np.repeat(joins, len(free))
        nudged["ranges"] *= np.tile(1 + _NUDGE * free, (len(joins), 1))
        slopes = np.nan_to_num(misses_of(nudged).reshape(-1, len(free), 4) - misses[:, None])
        normal = slopes @ slopes.swapaxes(1, 2) + _NUDGE**4 * np.eye(len(free))
        step = -_NUDGE * np.linalg.solve(normal, slopes @ misses[..., None])[..., 0] @ free
        step /= np.maximum(np.abs(step).max(axis=1) / longest, 1)[:, None]
        tried = joins.copy()
        tried["ranges"] *= np.exp(step)
        better = _sizes(new := misses_of(tried)) < _sizes(misses)
        joins[better], misses[better] = tried[better], new[better]
        longest[~better] = np.abs(step[~better]).max(axis=1) / 4 + _NUDGE
    return joins[_sizes(misses) < 1]


def _best(joins: Records, depth: float) -> Records:
    """Return the distinct trials that miss least."""
    order = np.argsort(sizes := _sizes(joins["miss"].reshape(-1, 4)))
    joins = joins[order[sizes[order] < tuning.GAP_MISS]]
    cells = np.round(np.log(joins["ranges"]) / (depth * tuning.GAP_SPACING / 4))
    keys = np.column_stack([cells, joins["branch"], joins["long_way"]])
    return joins[np.sort(np.unique(keys, axis=0, return_index=True)[1])[: tuning.GAP_STARTS]]


def _keep_time(arc: Arc, starts: Floats, epoch: float, targets: Floats, day: float) -> Floats:
    """Change the periods of conics, so that under the planets they reach their targets on time."""
    for _ in range(_SHOTS if arc.integrator.dynamics.planets else 0):
        faster = np.zeros((len(starts), 1, N_PARAMETERS))
        faster[:, 0, 3:6] = starts[:, 3:6] - arc.center.states(epoch)[3:]
        states, partials = arc.carry(starts, epoch, day, faster)
        states -= arc.center.states(day)
        along = states[:, 3:] / (states[:, 3:] ** 2).sum(axis=1, keepdims=True)
        late, by_speed = (
            ((x * along).sum(axis=1)) for x in (targets - states[:, :3], partials[:, 0, :3])
        )
        starts = starts + np.nan_to_num(late / by_speed).clip(-0.01, 0.01)[:, None] * faster[:, 0]
    return starts
