"""The end of a fit in which some elements are held.

Each step of the correction goes along a tangent plane of the `Surface`, and returns to that by the
way that the measurements feel least. Steps in the elements themselves would leave the narrow valley
of χ² that a short arc has.
"""

import contextlib
import math
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import N_PARAMETERS, Flags, Floats
from ...core.constants import K
from ...core.iod.two import solve_pairs
from ...core.lsq import thresholds
from ...core.lsq.corrector import Outcomes
from ...core.lsq.errors import has_tight_positions
from ...exceptions import NoOrbitError, OrbitError
from ...geometry.times import format_date, from_days, to_days
from ...orbits.element_arrays import fixed_in, motion_of
from ...orbits.elements import OrbitalElements, with_fixed, with_parameters
from ...orbits.fixed import Fixed, describe_fixed
from ...orbits.motion import ForceModel, Motion
from .. import tuning
from ..arc import (
    EVALUATE,
    EXACT,
    REGULARISED,
    Anchor,
    Arc,
    Conclusion,
    Corrector,
    OutOfWork,
    Solution,
    rank,
)
from ..ranging.ridge import pick_evenly
from ..ranging.systematic import draw_orbits, trace_ridges
from ..sampling import FitData, fitted_arc, sample_gaussian, sample_ridges
from ..search.first_orbits import best_starts, sight_lines_of, starts_on, windows
from ..search.gaps import is_sparse
from ..settings import Settings
from .surface import Surface, step_along

# Weak orbits part so far on the way to a later or earlier epoch that few reach the surface.
_WEAK_REACH_DAYS = 366.0
_DRAWS_IN_ROUND = 250  # The work is checked after each round of sampling.


@dataclass(frozen=True, kw_only=True)
class _OnSurface(Corrector):
    """Corrects an orbit within a surface, by Levenberg and Marquardt's method."""

    surface: Surface
    """Its anchor has all the unknowns. That of a result has only the free ones."""

    def one(self, arc: Arc, anchor: Anchor, start: Floats, used: Flags | None = None) -> Solution:
        return self.each(arc, start[None], used)[0]

    def each(self, arc: Arc, starts: Floats, used: Flags | None) -> list[Solution]:
        """Correct some starts side by side, which costs little more than the slowest alone."""
        judge = replace(EVALUATE, prior=self.prior, step_allowance=self.step_allowance)
        anchor, (tolerance, most) = self.surface.anchor, self.until
        kept = arc if used is None else arc.take(np.flatnonzero(used))
        first = judge.many(kept, anchor, starts)
        first.parameters[~_is_sound(first)] = np.nan
        landed, tangents = self.surface.project(first.parameters, first.r_factor)
        best = judge.many(kept, anchor, landed)
        damping, converged = np.ones((len(starts), 1)), np.zeros(len(starts), dtype=bool)
        rows = np.flatnonzero(_is_sound(best))
        for _ in range(most):
            here, r_factors = best.parameters[rows], best.r_factor[rows]
            wanted = r_factors[..., -1]
            step = step_along(anchor, here, tangents[rows], r_factors, wanted, damping[rows])
            left = wanted - np.vecdot(r_factors[..., :-1] @ anchor.basis, step[:, None])
            converged[rows] = settled = (wanted**2 - left**2).sum(axis=1) < tolerance
            if not len(rows := rows[~settled]):
                break
            if self.surface.work_done > arc.work_limit:
                raise OutOfWork
            landed, along = self.surface.project((here + step)[~settled], r_factors[~settled])
            trial = judge.many(kept, anchor, landed)
            is_better = _is_sound(trial) & (trial.loss < best.loss[rows])
            for old, new in zip((tangents, *best), (along, *trial), strict=True):
                old[rows[is_better]] = new[is_better]
            damping[rows] = np.minimum(damping[rows] * np.where(is_better, 2, 0.25)[:, None], 1)
        return [
            replace(judge.one(arc, replace(anchor, basis=free.copy()), point, used), converged=done)
            for point, free, done in zip(best.parameters, tangents, converged.tolist(), strict=True)
        ]


def _starts_in_plane(arc: Arc, anchor: Anchor, fixed: Fixed) -> Floats:
    """Solve Problem VII for some pairs of observations, if the plane is held."""
    if not fixed.keys() >= {"incl", "node"}:
        return np.empty((0, N_PARAMETERS))
    arc, found = arc.directions(), []
    # The ends of a long record add only guesses at the count of revolutions.
    whole = [arc] if len(arc.nights) <= thresholds.MANY_NIGHTS else []
    for part in (arc.take(next(windows(arc))), *whole):
        ends = np.round(thresholds.TRIPLETS[:, ::2] * (len(part) - 1))
        pairs = np.unique(ends.astype(int), axis=0)
        pairs = pairs[np.diff(part.days[pairs])[:, 0] > 0]
        planes = np.tile(np.radians([fixed["incl"], fixed["node"]]), (len(pairs), 1))
        turns = min(int(np.ptp(part.days) / thresholds.LONG_GAP), tuning.MAX_PLANE_REVOLUTIONS)
        lines = sight_lines_of(part, part.measurements.take(pairs.ravel()))
        found.append(solve_pairs(lines, planes, max_revolutions=turns)[0].elements)
    return starts_on(np.vstack(found), anchor.epoch)


def start_in_plane(arc: Arc, fixed: Fixed) -> Floats | None:
    """Return the best orbit of Problem VII as a start for the search, if there is one."""
    if not fixed or not len(starts := _starts_in_plane(arc, anchor := Anchor.amid(arc), fixed)):
        return None
    return starts[EVALUATE.many(arc, anchor, starts).loss.argmin()]


def _is_sound(found: Outcomes) -> Flags:
    """Tell which orbits have a loss and partials. Those of a chaotic path can overflow."""
    return np.isfinite(found.loss) & np.isfinite(found.r_factor).all(axis=(1, 2))


def _bring_to(surface: Surface, arc: Arc, orbits: Floats) -> tuple[Floats, Floats, Floats]:
    """Project orbits on a surface. Return them, with their losses before and after."""
    found = EVALUATE.many(arc, anchor := surface.anchor, orbits)
    good = _is_sound(found)
    points, before, r_factors = orbits[good], found.loss[good], found.r_factor[good]
    after, rows, own = before.copy(), np.arange(len(points)), r_factors[..., -1]
    moved = points
    for _ in range(tuning.SURFACE_ROUNDS):
        if not len(rows):
            break
        points[rows], tangents = surface.project(moved, r_factors)
        found = EVALUATE.many(arc, anchor, points[rows])
        after[rows] = found.loss
        # A long way round leaves the valley of χ², so aim at each orbit's first residuals again.
        astray = _is_sound(found) & (found.loss > before[rows] + 1)
        rows, r_factors = rows[astray], found.r_factor[astray]
        wanted = r_factors[..., -1] - own[rows]
        moved = points[rows] + step_along(anchor, points[rows], tangents[astray], r_factors, wanted)
    return points, before, after


def _has_sure_range(free: Solution) -> bool:
    return free.noise * free.range_error() < thresholds.SURE_RANGE_FEW_NIGHTS


def _survey_surface(
    surface: Surface, arc: Arc, candidates: list[Solution], noise: float
) -> tuple[Floats, Floats]:
    """Return orbits from all over a surface that may fit, with their losses, best first."""
    anchor, arc = candidates[0].anchor, arc.thin(tuning.SURFACE_MEASUREMENTS)
    starts = [_starts_in_plane(arc, anchor, surface.fixed), *(c.parameters for c in candidates)]
    if not _has_sure_range(candidates[0]):
        ridges = trace_ridges(arc, anchor, candidates[: tuning.BRIDGE_RIDGES], math.inf, noise)
        # The crests reach the rare orbits too, which the held values may be those of.
        least = min((ridge.crest.loss.min() for ridge in ridges), default=0.0)
        starts += [r.crest.parameters[r.crest.loss < least + tuning.HOPELESS_LOSS] for r in ridges]
        if ridges := [replace(ridge, coarseness=tuning.COARSE_CELLS) for ridge in ridges]:
            starts.append(draw_orbits(ridges, tuning.SURFACE_DRAWS, np.random.default_rng(0)))
    points, _, loss = _bring_to(surface.on_conics(), arc, np.vstack(starts))
    order = np.argsort(loss)[: np.isfinite(loss).sum()]
    return points[order], loss[order]


def _distinct(arc: Arc, anchor: Anchor, points: Floats, loss: Floats, noise: float) -> Floats:
    """Of orbits in order of loss, pick a hopeful one for each range and count of half-turns."""
    is_hopeful = loss < loss.min(initial=math.inf) + tuning.HOPELESS_LOSS * noise**2
    points, loss = points[is_hopeful], loss[is_hopeful]
    alpha = 2 / np.linalg.norm(points[:, :3], axis=1) - (points[:, 3:6] ** 2).sum(axis=1) / K**2
    turns = np.round(K * alpha.clip(0) ** 1.5 * np.ptp(arc.days) / math.pi)
    by_turns = np.sort(np.unique(turns, return_index=True)[1])[: tuning.MAX_MINIMA]
    by_range = best_starts(loss, anchor.range_of(points), tuning.MAX_CANDIDATES)
    return points[np.union1d(by_turns, by_range).astype(int)]


def conclude_fixed(
    arc: Arc, candidates: list[Solution], limits: Floats, settings: Settings, forces: ForceModel
) -> Conclusion:
    """Turn robust fits of all the elements into a least-squares one of those that are free."""
    epoch = to_days(settings.epoch).item()
    if forces.model == "planets":
        settings.ephemeris.check_span(np.array([epoch]))
    surface = Surface(settings.fixed, epoch, forces, arc.terms, candidates[0].anchor)
    with contextlib.suppress(OutOfWork):
        conclusion = _conclude_on(surface, arc, candidates, limits)
        is_usable = conclusion.well_constrained or not _is_far(surface, arc)
        if is_usable and math.isfinite(conclusion.solution.loss):
            return conclusion
    raise OrbitError(
        f"the observations do not give the orbit well enough on {format_date(epoch)} to hold "
        f"{describe_fixed(surface.fixed)}; use an epoch near {format_date(surface.anchor.epoch)}"
    )


def _is_far(surface: Surface, arc: Arc) -> bool:
    """Tell whether orbits must be integrated far beyond an arc to reach the held values."""
    beyond = max(arc.days[0] - surface.epoch, surface.epoch - arc.days[-1])
    return bool(beyond > _WEAK_REACH_DAYS) and not surface.is_conic


def _conclude_on(
    surface: Surface, arc: Arc, candidates: list[Solution], limits: Floats
) -> Conclusion:
    anchor, noise = surface.anchor, candidates[0].noise
    hopeless = NoOrbitError(
        f"no orbit with {describe_fixed(surface.fixed)} was found that fits the observations",
        f"try an epoch near {format_date(anchor.epoch)}" if _is_far(surface, arc) else "",
    )

    def within(corrector: Corrector) -> _OnSurface:
        return _OnSurface(**vars(corrector.for_noise(noise)), surface=surface)

    chi2 = candidates[0].chi2
    least = np.sort(chi2)[: thresholds.FEWEST_FOR_SURE - 1].max()
    used = chi2 <= np.maximum(thresholds.GROSS_OUTLIER * limits * noise**2, least)
    points, loss = np.empty((0, N_PARAMETERS)), np.empty(0)
    arc.allow_work(1.0)
    # An arc with a gap can have a sure range, and yet other counts of revolutions.
    if is_sparse(arc) or not _has_sure_range(candidates[0]):
        with contextlib.suppress(OutOfWork):
            points, loss = _survey_surface(
                surface, arc.take(np.flatnonzero(used)), candidates, noise
            )
    arc.allow_work(math.inf)  # These are few corrections, and each has its own limit.
    regularised = within(replace(REGULARISED, step_allowance=tuning.EXACT_ALLOWANCE))
    chosen = [*(one.parameters for one in candidates), *_distinct(arc, anchor, points, loss, noise)]
    found = regularised.each(arc, np.array(chosen), used)
    if not (minima := rank(found, thresholds.AS_WELL * noise**2)):
        raise hopeless
    best, *others = minima
    if np.median((best.directions().work.residuals ** 2).sum(axis=1)) > tuning.HOPELESS_MISS**2:
        raise hopeless
    noise, others = best.noise, [one for one in others if one.converged]

    fitting = np.flatnonzero(loss < loss.min(initial=math.inf) + thresholds.AS_WELL * noise**2)
    ranges = anchor.range_of(points[fitting]) / anchor.range_of(best.parameters)
    tight = has_tight_positions(best.estimate, best.work.track, best.used, noise)
    if tight and noise * best.eccentricity()[1] < thresholds.TIGHT_ECCENTRICITY:
        alone = not (others or (np.abs(ranges - 1) > tuning.OTHER_RANGE).any())
        return Conclusion(within(EXACT).clean(arc, best, limits * noise**2), noise, alone, others)
    if len(ranges) and abs(np.mean(ranges < 1) - 0.5) > tuning.CENTRAL_SHARE / 2:
        # In so flat a valley the least χ² is an accident, so give a typical orbit.
        typical = points[fitting[np.argsort(ranges)[len(ranges) // 2]]]
        rough = within(replace(REGULARISED, until=tuning.ROUGH_END))
        return Conclusion(rough.one(arc, anchor, typical, used), noise, False, [best, *others])
    return Conclusion(best, noise, False, others)


def _sample_ridges_on(
    surface: Surface, arc: Arc, drawn: Floats, highest_loss: float, noise: float
) -> tuple[Floats, Floats]:
    """Bring as many draws to a surface as the work allows. Return them, with their weights."""
    limit, found = arc.work_limit * (1 + len(drawn) / tuning.WORK_LIMIT_MEASUREMENTS) / 2, []
    for some in np.array_split(drawn, math.ceil(len(drawn) / _DRAWS_IN_ROUND)):
        found.append(_bring_to(surface, arc, some))
        if surface.work_done > limit:
            break
    points, before, after = map(np.concatenate, zip(*found, strict=True))
    # A draw counts for less by as much as its way to the surface has cost.
    weights = np.exp(-np.maximum(after - before, 0) / (2 * noise**2))
    return points, np.where(after < highest_loss, weights, 0.0)


def sample_fixed(
    orbit: OrbitalElements,
    alternatives: OrbitalElements | None,
    data: FitData,
    n: int,
    rng: "np.random.Generator",
) -> OrbitalElements:
    """Draw orbits that have the held values: by ranging, or without alternatives by covariance."""
    motion, fixed = motion_of(orbit), fixed_in(orbit)
    arc = fitted_arc(orbit, data)
    anchor, variance = Anchor.amid(arc), data.noise**2
    surface = Surface(fixed, float(motion.epochs[0]), motion.forces, arc.terms, anchor)
    near, n_draws = orbit.propagate(from_days(anchor.epoch)), tuning.SURFACE_OVERSAMPLING * n
    own, weights = EVALUATE.one(arc, anchor, motion_of(near).parameters[0]), np.empty(0)
    if alternatives is not None:
        drawn = motion_of(sample_ridges(near, alternatives, data, n_draws, rng)).parameters
        highest = own.loss + thresholds.CANDIDATE_MARGIN * variance
        points, weights = _sample_ridges_on(surface, arc, drawn, highest, data.noise)
    if weights.any():
        points = points[rng.permutation(pick_evenly(weights, n, rng))]
    else:
        drawn = motion_of(sample_gaussian(near, data, n_draws, rng)).parameters
        points = _nearest_on(surface, drawn, own.r_factor, n, variance)
    at_epoch = Motion(points, np.full(n, anchor.epoch), motion.forces).parameters_at(surface.epoch)
    return with_fixed(with_parameters(orbit, at_epoch), fixed)


def _nearest_on(
    surface: Surface, drawn: Floats, r_factor: Floats, n: int, variance: float
) -> Floats:
    """Project draws on a surface until n have landed near where they were.

    A covariance's tail can pass an edge of the surface, as where e would be negative.
    """
    points, costs = np.empty((0, N_PARAMETERS)), np.empty(0)
    while len(drawn) and (wanted := n - np.count_nonzero(costs <= thresholds.AS_WELL * variance)):
        some, drawn = np.split(drawn, [wanted])
        landed, _ = surface.project(some, np.broadcast_to(r_factor, (len(some), *r_factor.shape)))
        moves = (landed - some) @ (r_factor[:, :-1] @ surface.anchor.basis).T
        points, costs = np.vstack([points, landed]), np.append(costs, (moves**2).sum(axis=1))
    return points[np.sort(np.argsort(costs)[:n])]
