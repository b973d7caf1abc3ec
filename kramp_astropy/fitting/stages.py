"""The stages of one object's fit, from its measurements to an orbit at its epoch."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.arrays import N_PARAMETERS, Floats, Records, Strings
from ..core.lsq import thresholds
from ..core.lsq.errors import is_sure
from ..core.nbody.integrator import make_integrator
from ..exceptions import NoOrbitError, OrbitError
from ..geometry.centers import THE_SUN, Center
from ..geometry.times import SAME_TIME_DAYS, from_days
from ..measurements.astrometry import different_objects
from ..measurements.echoes import Echoes
from ..measurements.weighting import with_timing_errors
from ..orbits.motion import ForceModel, Motion
from . import tuning
from .arc import EXACT, LAG, ROUGH, Anchor, Arc, Conclusion, OutOfWork, Solution, rank
from .choice_of_center import choose_center
from .fixed.constrained import conclude_fixed, start_in_plane
from .ranging.weak_arcs import conclude_weak
from .review.forces import held_at_zero, unseen_term
from .review.near_planets import LIMITS, circles_earth, follows_planet
from .review.verdict import Concluded, Fitted, judge_fits, middle_epoch
from .search.common_case import conclude_common
from .search.lag import free_lag
from .search.whole_arc import find_orbits
from .search.with_echoes import FittedEchoes, add_echoes, is_linear
from .settings import Settings


class Job(NamedTuple):
    """One object to fit."""

    name: str | None
    measurements: Records
    initial: Motion | None = None
    designations: Strings | None = None
    """Of each measurement, if they differ."""
    echoes: Echoes | None = None


def finish_fit(job: Job, common: Fitted | None, settings: Settings, inverse_c: float) -> Fitted:
    """Fit an object that was no common case, and hold at zero the terms that it cannot show."""
    fitted, seen = _fit_about_center(job, common, settings, inverse_c), settings
    while term := unseen_term(seen.terms, fitted.parameters[0], fitted.covariance[0]):
        seen = replace(seen, terms=tuple(other for other in seen.terms if other != term))
        seen = replace(seen, lag=0.0) if term == LAG else seen
        fitted = _fit_about_center(job, fit_common([job], seen, inverse_c)[0], seen, inverse_c)
    if seen is settings:
        return fitted
    placed = np.eye(len(settings.labels))[np.isin(settings.labels, seen.labels)]
    doubt = held_at_zero([term for term in settings.terms if term not in seen.terms])
    covariance = placed.T @ fitted.covariance @ placed
    return replace(fitted, covariance=covariance, doubts=(*fitted.doubts, doubt))


def fit_common(jobs: Sequence[Job], settings: Settings, inverse_c: float) -> list[Fitted | None]:
    """Fit those objects that are common cases, in one batch for each law of force."""
    batches: dict[ForceModel, list[int]] = {}
    for k, job in enumerate(jobs):
        has_lag = LAG in settings.terms or _first_lag(job, settings)
        is_solar = settings.center_of(job.name) in (None, THE_SUN)
        is_plain = is_solar and job.echoes is None and not settings.fixed and not has_lag
        if is_plain and len(job.measurements) >= thresholds.FEWEST_FOR_SURE:
            batches.setdefault(settings.forces_on(job.name), []).append(k)
    fitted: dict[int, Fitted] = {}
    for forces, batch in batches.items():
        integrator = make_integrator(forces.dynamics(inverse_c), 0)
        arcs = [Arc(jobs[k].measurements, integrator, settings.terms) for k in batch]
        starts = [_start_from(jobs[k].initial, arc) for k, arc in zip(batch, arcs, strict=True)]
        conclusions = conclude_common(arcs, starts, _direction_limit(settings.sigma_clip))
        found = {}
        for k, arc, one in zip(batch, arcs, conclusions, strict=True):
            if one and _is_near(one.solution) and _joins(jobs[k].designations, one.solution):
                with contextlib.suppress(NoOrbitError):  # The whole search will say why.
                    if not one.well_constrained:
                        one = _conclude(arc, [one.solution], _limits(arc, settings))
                    found[k] = Concluded(arc, one)
        if found:
            fitted |= zip(found, judge_fits([*found.values()], settings, forces), strict=True)
    return [fitted.get(k) for k in range(len(jobs))]


def _fit_about_center(
    job: Job, common: Fitted | None, settings: Settings, inverse_c: float
) -> Fitted:
    """Fit an object about the centre that was given, or else about the one that suits it."""

    def fit_about(center: Center, start: Motion | None) -> Fitted:
        return _fit_hard(job._replace(initial=start or job.initial), settings, inverse_c, center)

    if center := settings.center_of(job.name):
        return common or fit_about(center, None)
    return choose_center(common, fit_about, job.measurements, settings.forces_on(job.name))


def _fit_hard(job: Job, settings: Settings, inverse_c: float, center: Center) -> Fitted:
    """Fit an object by the whole search, which follows every candidate through any setback."""
    _check_enough(job.measurements["days"], len(settings.terms))
    forces = settings.forces_on(job.name)
    terms = tuple(term for term in settings.terms if term != LAG)
    arc = Arc.under(forces.dynamics(inverse_c), job.measurements, terms, center)
    arc = replace(arc, lag=_first_lag(job, settings))
    try:
        start = _start_from(job.initial, arc)
        candidates = find_orbits(
            arc, start_in_plane(arc, settings.fixed) if start is None else start
        )
        if LAG in settings.terms:
            arc, candidates = free_lag(arc, candidates)
        _check_one_object(job, arc, candidates[0], forces)
        arc, candidates = _allow_for_clocks(arc, candidates)
        if job.echoes is not None:
            arc, candidates, trips = add_echoes(arc, candidates, job.echoes, forces)
        limits = _limits(arc, settings)
        if settings.fixed and settings.epoch is None:  # The elements are held at that epoch.
            settings = replace(settings, epoch=from_days(middle_epoch(job.measurements["days"])))
        if settings.fixed:
            conclusion = conclude_fixed(arc, candidates, limits, settings, forces)
        else:
            conclusion = _conclude(arc, candidates, limits)
        if not _is_near(conclusion.solution.directions()):
            raise NoOrbitError(advice="are they of one object?")
        if not conclusion.solution.anchor.allows(conclusion.solution.parameters):
            raise NoOrbitError
    except NoOrbitError as error:
        if center.is_planet:
            finding = f"no orbit bound to {center.title} was found that fits the observations"
            raise NoOrbitError(finding, f"{LIMITS}; center='sun' allows any orbit") from None
        hint = follows_planet(job.measurements, settings.ephemeris)
        hint = hint or circles_earth(job.measurements)
        raise (NoOrbitError(error.finding, hint.text) if hint else error) from None
    echoes = None
    if job.echoes is not None:
        solution, noise, sure, _ = conclusion
        conclusion = conclusion._replace(well_constrained=sure and is_linear(arc, solution, noise))
        echoes = FittedEchoes.of(arc, solution, trips)
    return judge_fits([Concluded(arc, conclusion, echoes)], settings, forces)[0]


def _limits(arc: Arc, settings: Settings) -> Floats:
    """Return the largest χ² of each measurement that is kept."""
    return np.where(arc.optical, _direction_limit(settings.sigma_clip), settings.sigma_clip**2)


def _direction_limit(sigma_clip: float) -> float:
    """Return the χ² of two components that is as unlikely as ``sigma_clip`` sigmas of one."""
    tail = math.erfc(sigma_clip / math.sqrt(2))
    return -2 * math.log(tail) if tail else sigma_clip**2


def _conclude(arc: Arc, candidates: list[Solution], limits: Floats) -> Conclusion:
    """Turn robust fits into a least-squares one, or else give the best as not converged."""
    best, noise = candidates[0], candidates[0].noise
    arc.allow_work(0.5)
    try:
        if len(candidates) == 1 and is_sure(noise * best.range_error(), len(arc), len(arc.nights)):
            cleaned = EXACT.for_noise(noise).clean(arc, best, limits * noise**2)
            if math.isfinite(cleaned.loss) and cleaned.is_tight(noise):
                return Conclusion(cleaned, noise, True, [])
        return conclude_weak(arc, candidates, limits)
    except OutOfWork:
        return Conclusion(replace(best, converged=False), noise, False, [])


def _first_lag(job: Job, settings: Settings) -> float:
    """Return the DT that the search holds: the one that was fixed, or else the initial orbit's."""
    if settings.lag is None and job.initial and settings.terms:
        return float(job.initial.parameters[0, LAG])
    return settings.lag or 0.0


def _start_from(initial: Motion | None, arc: Arc) -> Floats | None:
    if initial is None:
        return None
    fitted = np.isin(np.arange(N_PARAMETERS), [*range(6), *arc.terms])
    return fitted * initial.parameters_at(Anchor.amid(arc).epoch)[0]


def _names_in(designations: Strings | None) -> list[str]:
    return [] if designations is None else [x for x in dict.fromkeys(designations.tolist()) if x]


def _joins(designations: Strings | None, solution: Solution) -> bool:
    """Tell whether an orbit fits the measurements under each provisional designation."""
    names = _names_in(designations)
    medians = (np.median(solution.chi2[designations == name]) for name in names)
    return len(names) < 2 or all(median < tuning.MISIDENTIFIED_CHI2 for median in medians)


def _check_one_object(job: Job, arc: Arc, best: Solution, forces: ForceModel) -> None:
    """Refuse provisional designations that no one orbit joins."""
    if _joins(job.designations, best):
        return
    if forces.model != "planets":  # Years apart, one object may fit no conic either.
        planets = replace(forces, model="planets", law=None)
        dynamics = planets.dynamics(arc.integrator.dynamics.inverse_c)
        if _joins(job.designations, find_orbits(Arc.under(dynamics, arc.measurements, ()))[0]):
            return
    raise different_objects(_names_in(job.designations))


def _allow_for_clocks(arc: Arc, candidates: list[Solution]) -> tuple[Arc, list[Solution]]:
    """Weight a fast mover for the errors of its times, now that its motion is known."""
    measurements = with_timing_errors(arc.measurements, candidates[0].work.track.lines)
    if measurements is arc.measurements:
        return arc, candidates
    arc, corrector = replace(arc, measurements=measurements), ROUGH.for_noise(candidates[0].noise)
    arc.allow_work(math.inf)  # These are few corrections, and each has its own limit.
    if found := rank([corrector.one(arc, one.anchor, one.parameters) for one in candidates]):
        return arc, found
    raise NoOrbitError


def _is_near(solution: Solution) -> bool:
    squares, limit = (solution.work.residuals**2).sum(axis=1), tuning.HOPELESS_MISS**2
    return bool(
        squares.max() < limit
        or (np.mean(squares < limit) > 0.5 and np.mean(squares[solution.used]) < limit)
    )


def _check_enough(days: Floats, n_terms: int) -> None:
    distinct = min(len(days), 1) + int((np.diff(days) > SAME_TIME_DAYS).sum())
    needed = 3 + (n_terms + 1) // 2 if n_terms else 2
    if distinct < needed:
        raise OrbitError(
            f"too few distinct times: this fit needs at least {needed}, and the {len(days)} "
            f"observation{' has' if len(days) == 1 else 's have'} {distinct}"
        )
