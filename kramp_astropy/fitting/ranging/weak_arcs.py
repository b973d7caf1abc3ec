"""The end of a fit whose range is in doubt: which orbit to give, and whether others fit too."""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.lsq import thresholds
from ...core.lsq.errors import inverse_axis
from ...exceptions import NoOrbitError
from .. import tuning
from ..arc import EVALUATE, EXACT, REGULARISED, Anchor, Arc, Conclusion, Solution, rank
from .ridge import Ridge
from .systematic import trace_ridges


def conclude_weak(arc: Arc, candidates: list[Solution], limits: Floats) -> Conclusion:
    """Reject outliers, look over all ranges for minima, and choose among them."""
    noise = candidates[0].noise
    exact, regularised = EXACT.for_noise(noise), REGULARISED.for_noise(noise)
    limits = limits * noise**2
    cleaned = regularised.clean(arc, candidates[0], limits)
    used = cleaned.used
    (best, *others), ridges = _explore(
        arc.take(np.flatnonzero(used)), [cleaned, *candidates[1:]], noise
    )
    free = _without_priors(arc, best, used, noise)
    if free is not None and free.is_tight(noise):
        alone = not others and not _strays(best, ridges)
        if alone or (not arc.terms and _share_near(free, ridges) > tuning.LIKELY_SHARE):
            return Conclusion(exact.clean(arc, free, limits), noise, alone, others)
    # Terms of a force, left free on so weak an arc, would take any size at all.
    if free is not None and not arc.terms and _is_plausible(free, ridges):
        return Conclusion(free, noise, False, others)
    if _is_plausible(best, ridges):
        return Conclusion(
            regularised.one(arc, best.anchor, best.parameters, used), noise, False, others
        )
    minima = [one for one in (best, *others) if one.converged and one.anchor.allows(one.parameters)]
    return Conclusion(_typical_orbit(arc, _highest(ridges), used), noise, False, minima)


def _without_priors(arc: Arc, best: Solution, used: Flags, noise: float) -> Solution | None:
    """Return the plain least-squares orbit, if there is one beside a regularised minimum."""
    if arc.count_components(used) < 6:
        return None
    exact = EXACT.for_noise(noise)
    if not noise * best.range_error() < tuning.LOST_RANGE:  # It may wander, even round the Earth.
        until = tuning.EXACT_END[0], tuning.RIDGE_END[1]
        exact = replace(exact, until=until, step_allowance=tuning.WANDERER_ALLOWANCE)
    free = exact.one(arc, best.anchor, best.parameters, used)
    is_good = free.converged and free.anchor.allows(free.parameters)
    return free if is_good and not best.differs_from(free.parameters) else None


def _typical_orbit(arc: Arc, ridge: Ridge, used: Flags) -> Solution:
    """Return a typical orbit, for a valley so flat that its least χ² is an accident."""
    corrector = replace(REGULARISED.for_noise(ridge.noise), held=2)
    held = corrector.one(arc, ridge.anchor, ridge.typical, used)
    return replace(EVALUATE.one(arc, ridge.anchor, held.parameters, used), converged=held.converged)


def _explore(arc: Arc, known: list[Solution], noise: float) -> tuple[list[Solution], list[Ridge]]:
    """Return every minimum that fits about as well as the best, bound ones first, with ridges."""
    regularised, anchor = REGULARISED.for_noise(noise), known[0].anchor
    minima = [regularised.one(arc, anchor, solution.parameters) for solution in known]
    minima = rank(minima, thresholds.CANDIDATE_MARGIN * noise**2)
    ridges = trace_ridges(arc, anchor, minima, math.inf, noise)
    dips = [start for ridge in ridges for start in ridge.minima()[: thresholds.MAX_STARTS]]
    found = minima + [regularised.one(arc, anchor, start) for start in dips]
    minima = rank([one for one in found if one.converged] or minima, thresholds.AS_WELL * noise**2)
    if not minima:
        raise NoOrbitError
    minima.sort(
        key=lambda one: one.loss / noise**2 + thresholds.AS_WELL * _is_open(anchor, one.parameters)
    )
    return minima, [replace(ridge, coarseness=tuning.COARSE_CELLS) for ridge in ridges]


def _highest(ridges: list[Ridge]) -> Ridge:
    return max(ridges, key=lambda ridge: ridge.log_mass)


def _is_open(anchor: Anchor, parameters: Floats) -> bool:
    return inverse_axis(anchor.center.reduce(parameters[:6], anchor.epoch))[0] < 0


def _strays(best: Solution, ridges: list[Ridge]) -> bool:
    """Tell whether orbits at a clearly different range fit as well as the best."""
    distance = best.anchor.range_of(best.parameters)
    highest = min((ridge.crest.loss.min() for ridge in ridges), default=0.0) + thresholds.AS_WELL
    fitting = (ridge.ranges[ridge.crest.loss < highest] for ridge in ridges)
    other = tuning.OTHER_RANGE * best.anchor.depth
    return any((np.abs(ranges / distance - 1) > other).any() for ranges in fitting)


def _share_near(minimum: Solution, ridges: list[Ridge]) -> float:
    """Return the share of the posterior whose range is not clearly another."""
    if not ridges:
        return 1.0
    distance = float(minimum.anchor.range_of(minimum.parameters))
    near, far = distance * (1 + tuning.OTHER_RANGE * minimum.anchor.depth * np.array([-1, 1]))
    masses = np.exp([ridge.log_mass - _highest(ridges).log_mass for ridge in ridges])
    shares = [ridge.share_nearer(far) - ridge.share_nearer(near) for ridge in ridges]
    return float(np.average(shares, weights=masses))


def _is_plausible(best: Solution, ridges: list[Ridge]) -> bool:
    """Tell whether a minimum of χ² lies in the bulk of the posterior."""
    if not ridges:
        return True
    highest, distance = _highest(ridges), float(best.anchor.range_of(best.parameters))
    is_looser = _is_open(best.anchor, best.parameters) > _is_open(best.anchor, highest.typical)
    if distance <= 0 or not best.converged or is_looser:
        return False
    prior, typical = highest.prior(np.array([best.parameters, highest.typical]))
    central = abs(highest.share_nearer(distance) - 0.5) < tuning.CENTRAL_SHARE / 2
    return central and prior > tuning.PLAUSIBLE_PRIOR * typical
