"""Whether a fit lacks a non-gravitational force, or has a term of one that its arc cannot see."""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import N_PARAMETERS, PARAMETERS, Flags, Floats
from ...core.lsq import thresholds
from .. import tuning
from ..arc import LAG, LINEARISE, Arc, Solution, cauchy_loss
from .doubts import Doubt, DoubtKind

_DIRECTIONS = {PARAMETERS.index("A1"): "radial", PARAMETERS.index("A2"): "transverse"}
_SIZES = tuple(map(PARAMETERS.index, ("A1", "A2", "A3")))
_REWEIGHTINGS = 6  # The loss of a linear problem has settled to well under 1 by then.


def missing_force(arc: Arc, solution: Solution, noise: float) -> Doubt | None:
    """Doubt a fit that a radial or a transverse force would clearly improve.

    The test is linear, so it costs one integration with two more partials. Its loss is robust, so
    that the measurements which were rejected for lack of the force can count.
    """
    terms, dynamics = [k for k in _DIRECTIONS if k not in arc.terms], arc.integrator.dynamics
    n, least = len(solution.r_factor), (tuning.FORCE_SIGMAS * noise) ** 2
    has_fixed = n < 6 + len(arc.terms)
    if not (terms and dynamics.planets) or has_fixed or _smooth_chi2(arc, solution, noise) < least:
        return None
    dynamics = dynamics._replace(nongravitational=True)
    forced = Arc.under(dynamics, arc.measurements, arc.terms, arc.center)
    basis = np.vstack([solution.anchor.basis, np.eye(N_PARAMETERS)[terms]])
    anchor = replace(solution.anchor, basis=basis)
    design = LINEARISE.one(forced, anchor, solution.parameters).design.reshape(2 * len(arc), -1)
    if not np.isfinite(design).all():
        return None
    starts = [solution.used, *([] if arc.optical.all() else [solution.used | ~arc.optical])]

    def loss_with(added: list[int]) -> float:
        columns = [*range(n), *(n + terms.index(term) for term in added)]
        axes = np.linalg.qr(design[:, columns]).Q
        return min(_least_loss(axes, design[:, -1], used, noise) for used in starts)

    without, with_all = loss_with([]), loss_with(terms)
    variance = max(noise**2, solution.chi2[solution.used].mean() / 2)
    if (gain := (without - with_all) / variance) < tuning.FORCE_SIGMAS**2:
        return None
    alone, term = min((loss_with([term]), term) for term in terms)
    needed = [term] if alone < with_all + tuning.FORCE_SIGMAS**2 * variance else terms
    names = tuple(PARAMETERS[k] for k in sorted({*arc.terms, *needed}))
    return Doubt(
        DoubtKind.MISSING_FORCE,
        f"the observations show a {' and a '.join(_DIRECTIONS[k] for k in needed)} force at "
        f"{math.sqrt(gain):.0f} sigma, so the errors are too small without it; fit again with "
        f"nongravitational={names} (--nongravitational {','.join(names)})",
    )


def _smooth_chi2(arc: Arc, solution: Solution, noise: float) -> float:
    """Return the most that a force could explain: the echoes, and the mean of each night."""
    limit = math.sqrt(thresholds.FITS) * noise
    residuals = solution.design[..., -1].clip(-limit, limit)
    sums = np.add.reduceat(residuals * arc.optical[:, None], arc.nights)
    counts = np.diff(arc.nights, append=len(arc))
    return float((sums**2 / counts[:, None]).sum() + solution.chi2[~arc.optical].sum())


def _least_loss(axes: Floats, residuals: Floats, used: Flags, noise: float) -> float:
    """Return Cauchy's loss of a linear fit, which starts from some measurements alone."""
    weights, scale = used.astype(float), thresholds.CAUCHY_SCALE * noise**2
    for _ in range(_REWEIGHTINGS):
        weighted = axes.T * np.repeat(weights, 2)
        step = np.linalg.lstsq(weighted @ axes, weighted @ residuals)[0]
        chi2 = ((residuals - axes @ step) ** 2).reshape(-1, 2).sum(axis=1)
        weights = 1 / (1 + chi2 / scale)
    return cauchy_loss(chi2, noise)


def unseen_term(terms: tuple[int, ...], parameters: Floats, covariance: Floats) -> int | None:
    """Return the term that is known worst, if any is too uncertain for a real force to show."""
    sigmas = [*zip(np.sqrt(np.diag(covariance))[6:].tolist(), terms, strict=True)]
    if LAG in terms:  # It is the last, and means nothing without a force.
        is_clear = any(abs(parameters[k]) > tuning.CLEAR_FORCE * sigma for sigma, k in sigmas[:-1])
        if not (is_clear and sigmas[-1][0] < tuning.UNSEEN_LAG):
            return LAG
    unseen = [
        (sigma, term)
        for sigma, term in sigmas
        if term in _SIZES
        and sigma > tuning.UNSEEN_FORCE
        and parameters[term] ** 2 < thresholds.AS_WELL * sigma**2
    ]
    return max(unseen)[1] if unseen else None


def held_at_zero(terms: list[int]) -> Doubt:
    """Say that some terms were asked for, but not fitted."""
    names = " and ".join(PARAMETERS[term] for term in sorted(terms))
    return Doubt(
        DoubtKind.UNSEEN_FORCE,
        f"these observations say nothing of {names}, so the fit holds that at zero; a longer arc, "
        "or one nearer the Sun, may measure it",
    )
