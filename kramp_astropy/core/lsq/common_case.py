"""The common case of a fit, for a batch: one candidate, extended, then cleaned of outliers.

An object is given up at its first surprise. The search in `kramp_astropy.fitting` then takes it.
"""

import math
from typing import NamedTuple

from ..arrays import N_PARAMETERS, Floats, Integers, Record, Records, record
from ..compiling.marks import compiled, inlined, kernel
from ..nbody.integrator import Integrator
from ..nbody.propagation import Track
from ..vectors import copy, dot, subtract, vector
from . import thresholds
from .corrector import Method, Outcomes, Policy, Workspace, is_spent, minimise
from .errors import Estimate, differ, drift_rate, is_sure, is_tight
from .extension import (
    explains,
    explains_nearly_all,
    is_steady,
    may_miscount,
    next_rows,
    reach_of,
    strains,
)
from .linear import LinearProblem
from .outliers import fill_chi2, noise_scale, revise_used
from .windows import take_best_start

CASE = record(
    epoch=float,  # Of the anchor.
    observer=(3,),  # There.
    window_start=int,  # The rows of the arc that the window was thinned from.
    window_stop=int,
    work_limit=float,
    noise=float,  # The result: the noise scale, or NaN if the case is not a common one.
    is_tight=bool,  # If so the orbit is the final one, and otherwise a robust candidate.
    is_sure=bool,  # Whether its range is known so well that no other need be tried.
)
"""One object."""

_ARC, _NIGHTS, _WINDOW, _STARTS = range(4)


class Cases(NamedTuple):
    """Objects. The arrays from ``measurements`` on hold one object after another."""

    objects: Records
    bases: Floats
    bounds: Integers
    """Where each object begins, and the last ends, in the four groups that follow."""
    measurements: Records
    days: Floats
    limits: Floats
    """Of χ², which the kernel scales for the noise."""
    nights: Integers
    """Counted from each object's first row."""
    windows: Records
    starts: Outcomes
    """First orbits at the anchor, with no unknowns."""
    ranges: Floats
    """Of those."""


class Policies(NamedTuple):
    """For each kind of correction."""

    score: Policy
    rough: Policy
    exact: Policy


class Scratch(NamedTuple):
    """Working space that each object uses in turn."""

    on_conics: Integrator
    scoring: Workspace
    """For the longest window, with no unknowns."""
    candidates: Outcomes
    scores: Floats
    """For the longest arc."""


@inlined
def _rows(cases: Cases, k: int, group: int) -> slice:
    return slice(cases.bounds[k, group], cases.bounds[k + 1, group])


@compiled
def part_of(work: Workspace, k: int, first: int, n: int) -> Workspace:
    """Return the arrays for n measurements of object k, whose own begin at row ``first``."""
    (lines, partials), residuals, problem, trial, base = work
    rows, top = slice(first, first + n), 2 * first + N_PARAMETERS * k
    design = problem.design[top : top + 2 * n + N_PARAMETERS]
    _, used, weights, columns, r_factor, step, leaders, sums = problem
    problem = LinearProblem(
        design, used[rows], weights[rows], columns, r_factor, step, leaders[rows], sums[rows]
    )
    return Workspace(Track(lines[rows], partials[rows]), residuals[rows], problem, trial, base)


@compiled
def _misfit(work: Workspace, scratch: Scratch) -> tuple[Floats, float]:
    """Return each measurement's χ² after a correction, and the noise scale."""
    chi2 = scratch.scores[0][: len(work.residuals)]
    fill_chi2(work.problem, chi2)
    return chi2, noise_scale(chi2)


@inlined
def _estimate(outcomes: Outcomes, k: int, basis: Floats) -> Estimate:
    return Estimate(outcomes.parameters[k], basis, outcomes.covariance_root[k])


@inlined
def _only_candidate(
    integrator: Integrator,
    cases: Cases,
    k: int,
    policies: Policies,
    scratch: Scratch,
    work: Workspace,
) -> int:
    """Correct the best starts on the window. Return the one orbit that fits it well, or −1."""
    epoch, basis, starts = cases.objects[k].epoch, cases.bases[k], _rows(cases, k, _STARTS)
    window, found = cases.windows[_rows(cases, k, _WINDOW)], scratch.candidates
    method = Method(epoch, basis[:0], policies.score, 1.0)
    scoring = part_of(scratch.scoring, 0, 0, len(window))
    for start in range(starts.start, starts.stop):
        minimise(scratch.on_conics, window, method, scoring, cases.starts, start)

    method = Method(epoch, basis, policies.rough, 1.0)
    work = part_of(work, k, cases.bounds[k, _ARC], len(window))
    best, least, fits, count = -1, math.inf, False, 0
    while count < thresholds.MAX_STARTS:
        limit = thresholds.HOPELESS_START * len(window) if fits else math.inf
        start = take_best_start(cases.starts.loss[starts], cases.ranges[starts], limit)
        if start < 0:
            break
        copy(cases.starts.parameters[starts.start + start], found.parameters[count])
        minimise(integrator, window, method, work, found, count)
        if found.loss[count] < least:
            best, least = count, found.loss[count]
            fits = found.converged[count] and _misfit(work, scratch)[1] == 1
        count += 1
    for other in range(count if fits else 0):
        if found.loss[other] <= least + thresholds.CANDIDATE_MARGIN:
            parameters, r_factor = found.parameters[best], found.r_factor[best]
            fits &= not differ(parameters, basis, r_factor, found.parameters[other])
    return best if fits else -1


@inlined
def _extend(
    integrator: Integrator,
    cases: Cases,
    k: int,
    method: Method,
    scratch: Scratch,
    work: Workspace,
    best: int,
) -> bool:
    """Carry a candidate to the whole arc, and tell whether every step succeeded at once."""
    arc, case, epoch = _rows(cases, k, _ARC), cases.objects[k], method.epoch
    measurements, days = cases.measurements[arc], cases.days[arc]
    rows, found = slice(case.window_start, case.window_stop), scratch.candidates
    while True:
        drift, loss = drift_rate(_estimate(found, best, method.basis)), found.loss[best]
        wider = next_rows(days, rows, epoch, drift, thresholds.MOST_GROWTH)
        if may_miscount(drift, reach_of(days, wider, epoch)):
            return False
        part = part_of(work, k, arc.start, wider.stop - wider.start)
        minimise(integrator, measurements[wider], method, part, found, best)
        chi2, noise = _misfit(part, scratch)
        if (
            not (found.converged[best] and explains(chi2, rows, wider, 1.0))
            or not is_steady(noise, 1.0)
            or strains(chi2, rows, wider, loss, 1.0)
            or is_spent(integrator)
        ):
            return False
        if len(chi2) == len(days):
            return explains_nearly_all(chi2, cases.nights[_rows(cases, k, _NIGHTS)])
        rows = wider


@inlined
def _range_error(orbit: Estimate, case: Record) -> float:
    """Return the relative error of the last unknown, which is the range."""
    line = subtract(vector(orbit.parameters), vector(case.observer))
    return orbit.covariance_root[-1, -1] / abs(dot(line, vector(orbit.basis[-1])))


@kernel
def fit_common_cases(
    integrator: Integrator,
    cases: Cases,
    policies: Policies,
    scratch: Scratch,
    work: Workspace,
    outcomes: Outcomes,
) -> None:
    """Fit each object that is a common case. `part_of` the workspace then has its residuals."""
    found = scratch.candidates
    for k in range(len(cases.objects)):
        case, basis, arc = cases.objects[k], cases.bases[k], _rows(cases, k, _ARC)
        case.noise = math.nan
        integrator.path.work_done, integrator.path.work_limit = 0.0, case.work_limit
        best = _only_candidate(integrator, cases, k, policies, scratch, work)
        rough = Method(case.epoch, basis, policies.rough, 1.0)
        if best < 0 or not _extend(integrator, cases, k, rough, scratch, work, best):
            continue

        measurements, limits = cases.measurements[arc], cases.limits[arc]
        whole = part_of(work, k, arc.start, len(measurements))
        copy(found.parameters[best], outcomes.parameters[k])
        noise = _misfit(whole, scratch)[1]
        error = noise * _range_error(_estimate(found, best, basis), case)
        case.is_sure = is_sure(
            error, len(measurements), len(cases.nights[_rows(cases, k, _NIGHTS)])
        )
        case.is_tight = is_tight(
            _estimate(found, best, basis), whole.track, whole.problem.used, noise
        )
        if not case.is_tight:
            minimise(integrator, measurements, rough, whole, outcomes, k)
            case.noise = noise
            continue
        for i in range(len(limits)):
            limits[i] *= noise * noise
        exact, n_fits, converged = Method(case.epoch, basis, policies.exact, noise), 0, True
        while converged and revise_used(whole.problem, limits, n_fits, scratch.scores):
            minimise(integrator, measurements, exact, whole, outcomes, k)
            n_fits, converged = n_fits + 1, outcomes.converged[k] and not is_spent(integrator)
        result = _estimate(outcomes, k, basis)
        if converged and is_tight(result, whole.track, whole.problem.used, noise):
            case.noise = noise
