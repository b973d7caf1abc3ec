"""How well another orbit fits the observations of a fit."""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import N_PARAMETERS, Floats
from ...core.lsq.corrector import displaced
from ...fitting import tuning
from ...fitting.arc import EVALUATE, Anchor, Arc
from ...fitting.result import OrbitFit, data_of
from ...fitting.sampling import FitData
from ...orbits.element_arrays import fixed_in
from ...orbits.elements import OrbitalElements, motion_of
from ...orbits.motion import Motion
from ...orbits.uncertainty import sigma_variations

_MAX_MOVES = 12  # Of Gauss and Newton's method, which converges in a few if it does at all.


def whitened_design(arc: Arc, motion: Motion, variations: Floats) -> Floats:
    """Return the effect of some variations of one orbit on an arc, then its residuals."""
    anchor = replace(Anchor.amid(arc), epoch=float(motion.epochs[0]), basis=variations)
    corrector = replace(EVALUATE, step_allowance=tuning.EXACT_ALLOWANCE)
    return corrector.one(arc, anchor, motion.parameters[0]).work.problem.design[:-N_PARAMETERS]


def _least_chi2(data: FitData, motion: Motion, variations: Floats) -> float:
    """Return the least χ² of observations and of a move along an orbit's 1-sigma variations.

    Years from the orbit's epoch the residuals are not linear in that move, so this iterates.
    """
    arc, reach = data.arc(motion.forces, ()), data.reach(motion.epochs[0])
    sigmas, least = np.zeros(len(variations)), math.inf
    for _ in range(_MAX_MOVES):
        moved = displaced(motion.parameters[0], variations, sigmas[None], reach)
        design = whitened_design(arc, replace(motion, parameters=moved), variations)
        rows = np.vstack([design / data.noise, np.column_stack([np.eye(len(sigmas)), -sigmas])])
        if not np.isfinite(rows).all():
            break
        r_factor = np.linalg.qr(rows).R
        gain, left = (r_factor[:-1, -1] ** 2).sum(), float(r_factor[-1, -1] ** 2)
        if gain < 1:
            return min(least, left)
        least = min(least, left + float(gain))
        sigmas += np.linalg.solve(r_factor[:-1, :-1], r_factor[:-1, -1])
    return least


def excess_chi2(fit: OrbitFit, other: OrbitalElements) -> float:
    """Return by how much another orbit fits worse, at its best within its own covariance.

    An orbit can also fit better than a fit with fixed elements, and that counts alike.
    """
    motion, data, variations = motion_of(other), data_of(fit), np.zeros((0, N_PARAMETERS))
    if other.full_covariance is not None:
        variations = sigma_variations(other.full_covariance, other.covariance_labels)
    theirs, ours = _least_chi2(data, motion, variations), fit.chi2 / data.noise**2
    if theirs < ours and fixed_in(fit.elements):
        # The fit's noise scale may come of the held values, so the better orbit's is taken.
        return (ours - theirs) / max(data.noise**-2, theirs / max(fit.dof, 1))
    return max(theirs - ours, 0.0)
