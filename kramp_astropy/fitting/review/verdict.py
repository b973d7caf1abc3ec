"""The last stage of a fit: the orbit at its epoch, its magnitudes, and the doubts about it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...geometry.centers import THE_SUN, Center
from ...geometry.times import to_days
from ...orbits.motion import ForceModel, Motion
from .. import tuning
from ..arc import Arc, Conclusion, Solution
from ..sampling import FitData
from ..search.gaps import is_sparse
from ..search.with_echoes import FittedEchoes
from ..settings import Settings
from .checks import Review
from .doubts import Doubt, DoubtKind
from .forces import missing_force
from .near_planets import follows_planet, hidden_encounter, near_planet, too_low

_UNCONVERGED = Doubt(
    DoubtKind.UNCONVERGED, "the fit did not converge, so this is not the best orbit"
)


class Concluded(NamedTuple):
    """A fit whose orbits are still at their anchors."""

    arc: Arc
    conclusion: Conclusion
    echoes: FittedEchoes | None = None


@dataclass(frozen=True)
class Fitted:
    """What a fit found."""

    epoch: float
    parameters: Floats
    """The orbit, then the alternatives."""
    covariance: Floats
    """One for each of those."""
    data: FitData
    echoes: FittedEchoes | None
    chi2: float
    converged: bool
    well_constrained: bool
    doubts: tuple[Doubt, ...]
    lines: Floats
    """The sight line (n, 3) of each direction."""
    center: Center
    is_unique: bool
    """Whether no other orbit fits, whatever the doubts."""


def judge_fits(fits: Sequence[Concluded], settings: Settings, forces: ForceModel) -> list[Fitted]:
    """Carry the orbits of some fits to their epochs in one batch, and judge each fit."""
    if settings.epoch is None:
        used = (arc.days[arc.optical & conclusion.solution.used] for arc, conclusion, _ in fits)
        epochs = [middle_epoch(days) for days in used]
    else:
        epochs = [to_days(settings.epoch).item()] * len(fits)
    orbits = [[fit.conclusion.solution, *fit.conclusion.alternatives] for fit in fits]
    counts = [len(some) for some in orbits]
    solutions = [one for some in orbits for one in some]
    parameters, covariance = _carry(solutions, np.repeat(epochs, counts), forces, settings.terms)
    rows = map(slice, accumulate(counts, initial=0), accumulate(counts))
    return [
        _judge(fit, epoch, parameters[own], covariance[own], settings, forces)
        for fit, epoch, own in zip(fits, epochs, rows, strict=True)
    ]


def _judge(
    fit: Concluded,
    epoch: float,
    parameters: Floats,
    covariance: Floats,
    settings: Settings,
    forces: ForceModel,
) -> Fitted:
    """Judge the size of the residuals, and list the doubts."""
    arc, (solution, noise, well_constrained, alternatives), echoes = fit
    chi2 = float(solution.chi2[solution.used].sum())
    dof = arc.count_components(solution.used) - len(solution.r_factor)
    force = missing_force(arc, solution, noise) if well_constrained and solution.converged else None
    arc, solution = arc.directions(), solution.directions()
    used, measurements = solution.used, arc.measurements
    inverse_c = arc.integrator.dynamics.inverse_c
    # A short arc may constrain only four parameters, which leaves two more degrees of freedom.
    dof += 0 if well_constrained else 2
    if chi2 > tuning.DOUBTFUL_NOISE**2 * (max(dof, 1) + 1):
        noise = max(noise, math.sqrt(chi2 / max(dof, 1)))
    clean = noise < tuning.INCREDIBLE_NOISE and used.mean() >= tuning.LEAST_USED
    credible = solution.converged and (clean or dof > tuning.FEW_DEGREES)
    # Typical sigmas are only a guess, so larger residuals scale the covariance up.
    scale = 1.0 if settings.trust_sigma or dof < 1 else max(1.0, chi2 / dof)
    review = Review(
        arc, solution, alternatives, noise, well_constrained, settings.trust_sigma, echoes
    )
    doubts, hidden = _list_doubts(review, parameters[0], epoch, settings), None
    if well_constrained and forces.model == "planets" and is_sparse(arc) and arc.center == THE_SUN:
        hidden = hidden_encounter(Motion(parameters[:1], np.array([epoch]), forces), arc.days)
    doubts += filter(None, (force, hidden))
    return Fitted(
        epoch=epoch,
        parameters=parameters,
        covariance=scale * covariance,
        data=FitData(
            measurements,
            solution.work.residuals,
            used,
            float(noise),
            inverse_c,
            echoes and echoes.measurements,
        ),
        echoes=echoes,
        chi2=chi2,
        converged=solution.converged,
        well_constrained=bool(
            well_constrained and credible and not any(d.unsettles for d in doubts)
        ),
        doubts=tuple(doubts),
        lines=solution.work.track.lines[:, :3],
        center=arc.center,
        is_unique=well_constrained,
    )


def _list_doubts(
    review: Review, parameters: Floats, epoch: float, settings: Settings
) -> list[Doubt]:
    """Return the doubts about a fit. That it is a satellite explains all the others."""
    solution, ephemeris, doubts = review.solution, settings.ephemeris, review.doubts()
    unconverged = [] if solution.converged else [_UNCONVERGED]
    doubts = unconverged + doubts
    if not review.arc.measurements["sun_position"].any():  # The memoir's model has no planets.
        return doubts
    if review.arc.center.is_planet:
        low = (review.well_constrained or solution.is_tight(review.noise)) and too_low(solution)
        return [*unconverged, low] if low else doubts
    near = near_planet(parameters, epoch, ephemeris, review.well_constrained)
    if settings.epoch is not None and not (near and near.unsettles):
        epoch = solution.anchor.epoch
        seen = near_planet(solution.parameters, epoch, ephemeris, review.well_constrained)
        near = seen if seen and seen.unsettles else near
    is_odd = bool(doubts) or solution.eccentricity()[0] > 1
    if is_odd or not review.well_constrained or math.hypot(*parameters[:3]) > tuning.PAST_MAIN_BELT:
        distance = np.inf if is_odd else float(solution.anchor.range_of(solution.parameters))
        near = follows_planet(review.arc.measurements, ephemeris, distance) or near
    if near and near.unsettles:
        return [*unconverged, near]
    return [*doubts, near] if near and settings.model == "planets" else doubts


def _carry(
    solutions: list[Solution], epochs: Floats, forces: ForceModel, terms: tuple[int, ...]
) -> tuple[Floats, Floats]:
    """Return the parameters and covariances of solutions at other epochs."""
    parameters = np.array([solution.parameters for solution in solutions])
    variations = np.array([one.covariance_root.T @ one.anchor.basis for one in solutions])
    motion = Motion(parameters.copy(), np.array([one.anchor.epoch for one in solutions]), forces)
    parameters[:, :6], variations[..., :6] = motion.carry(
        np.arange(len(epochs)), epochs, variations
    )
    root = variations[..., [*range(6), *terms]]
    return parameters, root.swapaxes(1, 2) @ root


def middle_epoch(days: Floats) -> float:
    """Return the midnight nearest the central observation, or its time if that is off the arc.

    In the middle of a long gap, the uncertainty would be too curved for a covariance.
    """
    central = float(days[np.abs(days - days.mean()).argmin()])
    midnight = np.floor(central) + 0.5
    return float(midnight) if days[0] <= midnight <= days[-1] else central
