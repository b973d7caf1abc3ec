"""The lag DT of a comet's force, which is held until the rest of the orbit is known."""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import N_PARAMETERS
from .. import tuning
from ..arc import LAG, RADIAL_VELOCITY, ROUGH, Arc, Solution, rank


def free_lag(arc: Arc, candidates: list[Solution]) -> tuple[Arc, list[Solution]]:
    """Correct orbits with DT as well, from several lags, since χ² has false minima in it."""
    best, corrector = candidates[0], ROUGH.for_noise(candidates[0].noise)
    arc.allow_work(math.inf)  # These are few corrections, and each has its own limit.
    held = [
        corrector.one(replace(arc, lag=lag), best.anchor, best.parameters)
        for lag in tuning.TRIAL_LAGS
    ]
    arc = replace(arc, terms=(*arc.terms, LAG), lag=0.0)
    basis = np.insert(best.anchor.basis, RADIAL_VELOCITY, np.eye(N_PARAMETERS)[LAG], axis=0)
    anchor = replace(best.anchor, basis=basis)
    return arc, rank([corrector.one(arc, anchor, one.parameters) for one in (*candidates, *held)])
