"""The arrays of the common case, which the core fits for many objects in one call."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import N_PARAMETERS, Floats
from ...core.lsq import thresholds
from ...core.lsq.common_case import CASE, Cases, Policies, Scratch, fit_common_cases, part_of
from ...core.lsq.corrector import make_outcomes, make_workspace
from ...core.lsq.outliers import make_scores
from ...core.nbody.integrator import make_integrator
from ...measurements.weighting import needs_timing_errors
from ..arc import EXACT, ROUGH, SCORE, Anchor, Arc, Conclusion, Solution, join_measurements
from ..ranging.systematic import has_one_range
from .first_orbits import best_window, checks_start, triplet_starts

_POLICIES = Policies(SCORE.policy, ROUGH.policy, EXACT.policy)


class _Case(NamedTuple):
    arc: Arc
    rows: slice
    window: Arc
    """Those rows, thinned."""
    anchor: Anchor


def conclude_common(
    arcs: Sequence[Arc], starts: Sequence[Floats | None], limit: float
) -> list[Conclusion | None]:
    """Fit those arcs that are common cases. They share an integrator, and have only directions.

    A start, where there is one, is at the anchor amid its arc. ``limit`` is the largest χ² to keep.
    An orbit that is not well constrained is only a candidate, for ranging to go on from.
    """
    searched = [x is None or not checks_start(arc) for arc, x in zip(arcs, starts, strict=True)]
    cases = {k: case for k, arc in enumerate(arcs) if (case := _lay_out(arc, searched[k]))}
    orbits = {k: _at_anchor(case, starts[k]) for k, case in cases.items()}
    if unknown := [k for k in cases if searched[k]]:
        windows, anchors = [cases[k].window for k in unknown], [cases[k].anchor for k in unknown]
        for k, more in zip(unknown, triplet_starts(windows, anchors), strict=True):
            orbits[k] = np.concatenate([orbits[k], more])
    found = _fit([*cases.values()], [*orbits.values()], limit) if cases else []
    conclusions = dict(zip(cases, found, strict=True))
    return [conclusions.get(k) for k in range(len(arcs))]


def _at_anchor(case: _Case, start: Floats | None) -> Floats:
    if start is None:
        return np.empty((0, N_PARAMETERS))
    orbit = start[None].copy()
    if (epoch := Anchor.amid(case.arc).epoch) != case.anchor.epoch:
        orbit[:, :6] = case.arc.carry(orbit, epoch, case.anchor.epoch).lines
    return orbit


def _lay_out(arc: Arc, needs_start: bool) -> _Case | None:
    if (rows := best_window(arc)) is None:
        return None
    if not needs_start:
        return _Case(arc, slice(0, len(arc)), arc, Anchor.amid(arc))
    window = arc.take(rows).thin(thresholds.WINDOW_MEASUREMENTS)
    enough = len(window.nights) >= thresholds.ENOUGH_NIGHTS
    return _Case(arc, rows, window, Anchor.amid(window)) if enough else None


def _as_arrays(cases: list[_Case], starts: list[Floats], limit: float) -> Cases:
    objects, sizes, ranges = [], [(0, 0, 0, 0)], []
    for (arc, rows, window, anchor), orbits in zip(cases, starts, strict=True):
        objects.append(
            (anchor.epoch, anchor.observer, rows.start, rows.stop, arc.work_limit, 0.0, 0, 0)
        )
        sizes.append((len(arc), len(arc.nights), len(window), len(orbits)))
        ranges.append(anchor.range_of(orbits))
    measurements = join_measurements([case.arc.measurements for case in cases])
    return Cases(
        objects=np.array(objects, CASE),
        bases=np.array([case.anchor.basis for case in cases]),
        bounds=np.cumsum(sizes, axis=0),
        measurements=measurements,
        days=measurements["days"].copy(),
        limits=np.full(len(measurements), limit),
        nights=np.concatenate([case.arc.nights for case in cases]),
        windows=join_measurements([case.window.measurements for case in cases]),
        starts=make_outcomes(np.concatenate(starts), 0),
        ranges=np.concatenate(ranges),
    )


def _fit(cases: list[_Case], starts: list[Floats], limit: float) -> list[Conclusion | None]:
    arrays, first = _as_arrays(cases, starts, limit), cases[0].arc
    size, n = len(arrays.measurements), arrays.bases.shape[1]
    scratch = Scratch(
        make_integrator(first.on_conics().integrator.dynamics, 0),
        make_workspace(max(len(case.window) for case in cases), 0),
        make_outcomes(np.empty((thresholds.MAX_STARTS, N_PARAMETERS)), n),
        make_scores(max(len(case.arc) for case in cases)),
    )
    # The rows of each object's priors take the room of this many measurements.
    work = make_workspace(size + len(cases) * N_PARAMETERS // 2, n)
    outcomes = make_outcomes(np.empty((len(cases), N_PARAMETERS)), n)
    work.track.lines[:] = np.nan
    fit_common_cases(first.integrator, arrays, _POLICIES, scratch, work, outcomes)

    first.allow_work(np.inf)
    edges = arrays.bounds[:-1, 0]
    with np.errstate(all="ignore"):  # The lines of an object that was given up are anything.
        fast = needs_timing_errors(arrays.measurements, work.track.lines[:size])
    noises = np.where(np.logical_or.reduceat(fast, edges), np.nan, arrays.objects["noise"])
    conclusions: list[Conclusion | None] = [None] * len(cases)
    for k in np.flatnonzero(np.isfinite(noises)).tolist():
        arc, _, _, anchor = cases[k]
        solution = Solution.of(arc, anchor, outcomes, k, part_of(work, k, edges[k], len(arc)))
        noise, is_tight, is_sure = arrays.objects[k].item()[-3:]
        is_final = is_tight and (is_sure or has_one_range(arc, solution, noise))
        conclusions[k] = Conclusion(solution, noise, is_final, [])
    return conclusions
