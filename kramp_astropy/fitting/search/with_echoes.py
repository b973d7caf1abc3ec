"""The stage of a fit that adds echoes to the orbits that the directions gave."""

import contextlib
import math
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from ...core.arrays import Flags, Floats, Records
from ...core.lsq import thresholds
from ...core.lsq.corrector import displaced
from ...geometry.solar_system import current_ephemeris
from ...measurements.echoes import Echoes, round_trips
from ...orbits.motion import ForceModel, Motion
from .. import tuning
from ..arc import EXACT, ROUGH, Anchor, Arc, OutOfWork, Solution, rank
from .extension import nearest_allowed


class FittedEchoes(NamedTuple):
    """What a fit keeps of its echoes, in order of time."""

    measurements: Records
    """Of those that were used."""
    round_trips: Floats
    """Those for which the measurements were made."""
    residuals: Floats
    used: Flags

    @classmethod
    def of(cls, arc: Arc, solution: Solution, round_trips: Floats) -> Self:
        """Pick the echoes out of a fit."""
        radar, measurements = ~arc.optical, arc.measurements.compress(solution.used & ~arc.optical)
        residuals, used = solution.work.residuals[radar, 0], solution.used[radar]
        return cls(measurements, round_trips, residuals, used)


def add_echoes(
    arc: Arc, candidates: list[Solution], echoes: Echoes, forces: ForceModel
) -> tuple[Arc, list[Solution], Floats]:
    """Return the arc with echoes that are in order of time, robust fits of it, and round trips."""
    anchor, noise, starts = candidates[0].anchor, candidates[0].noise, candidates
    ephemeris = forces.ephemeris or current_ephemeris()
    receivers, first = echoes.viewpoints(ephemeris), np.zeros(len(echoes.days), dtype=np.int64)

    def trips_of(solution: Solution) -> Floats:
        motion = Motion(solution.parameters[None], np.array([anchor.epoch]), forces)
        return round_trips(motion.follow(first, receivers, arc.integrator.dynamics.inverse_c).lines)

    nearest = trips_of(candidates[0])
    for attempt in range(tuning.RADAR_PASSES):
        trips = nearest
        measurements = echoes.measurements(trips, ephemeris)
        whole = arc.joined(measurements)
        arc.allow_work(math.inf)
        found = [_evaluate(whole, anchor, one.parameters, noise) for one in starts]
        arc.allow_work(1.0)
        with contextlib.suppress(OutOfWork):
            found = rank([_tighten(whole, one, noise) for one in found]) or found
            if not attempt and not _is_settled(candidates[0], found[0], noise):
                target = replace(arc, measurements=measurements)
                for start in nearest_allowed(arc, candidates, noise, target):
                    found.append(_tighten(whole, _evaluate(whole, anchor, start, noise), noise))
        starts = rank(found, thresholds.CANDIDATE_MARGIN * noise**2) or found
        nearest = trips_of(starts[0])
        if np.abs(nearest - trips).max() < tuning.SAME_ROUND_TRIP:
            break
    return whole, starts, trips


def _evaluate(arc: Arc, anchor: Anchor, start: Floats, noise: float) -> Solution:
    corrector = replace(ROUGH.for_noise(noise), step_allowance=tuning.EXACT_ALLOWANCE)
    return replace(corrector, until=(0.0, 1)).one(arc, anchor, start)


def _tighten(arc: Arc, solution: Solution, noise: float) -> Solution:
    """Give the echoes their weight by degrees.

    An orbit from directions misses a good echo by thousands of its sigmas, where a robust loss
    has no pull. So each echo starts with a sigma as large as its residual.
    """
    corrector = replace(ROUGH.for_noise(noise), step_allowance=tuning.EXACT_ALLOWANCE)
    excess = np.where(arc.optical, 1.0, np.sqrt(solution.chi2))
    while np.isfinite(solution.loss):
        excess = np.maximum(excess / tuning.TIGHTENING, 1.0)
        loosened = replace(arc, measurements=arc.measurements.copy())
        loosened.measurements["sigma"][:, 0] *= excess
        solution = corrector.one(loosened, solution.anchor, solution.parameters)
        if excess.max() == 1:
            break
    return solution


def is_linear(arc: Arc, solution: Solution, noise: float) -> bool:
    """Tell whether orbits a sigma away still fit, as a covariance says that they do.

    A precise echo leaves a thin sheet of orbits, which is curved if it is wide.
    """
    anchor, used = solution.anchor, arc.take(np.flatnonzero(solution.used))
    steps = noise * solution.covariance_root.T
    starts = displaced(solution.parameters, anchor.basis, steps, anchor.reach(used), anchor.origin)
    arc.allow_work(math.inf)
    loss = replace(EXACT, until=(0.0, 1)).many(used, anchor, starts).loss
    return bool(loss.max() < solution.loss + thresholds.AS_WELL * noise**2)


def _is_settled(optical: Solution, whole: Solution, noise: float) -> bool:
    """Tell whether the directions leave one range, and the orbit there explains most echoes."""
    fits = whole.chi2[~whole.optical] < thresholds.FITS * noise**2
    sure = noise * optical.range_error() < thresholds.SURE_RANGE_FEW_NIGHTS
    return bool(sure and fits.mean() > thresholds.MOST)
