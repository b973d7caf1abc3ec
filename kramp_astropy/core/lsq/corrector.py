"""Differential correction: Gauss-Newton iteration of an orbit on its measurements."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import N_PARAMETERS, Flags, Floats, Records
from ..compiling.marks import compiled, inlined, kernel
from ..constants import GM_SUN
from ..nbody.forces import Dynamics
from ..nbody.integrator import Integrator, Start
from ..nbody.propagation import Track, follow, make_track
from ..vectors import advance, copy, dot, load, load_state, norm, store_state, subtract, vector
from . import thresholds
from .linear import (
    LinearProblem,
    back_substitute,
    factor,
    invert,
    make_linear_problem,
    separate_tracklets,
    weigh,
)
from .measurements import linearise

ABOUT_SUN = np.append(np.zeros(6), GM_SUN)
"""A centre of attraction: its heliocentric state at an orbit's epoch, and its GM."""


class Policy(NamedTuple):
    """How to correct an orbit whose residuals are as large as their sigmas say."""

    prior: Floats
    """For each parameter, 1/sigma of a Gaussian prior, or zero. The state's is about the centre's,
    and the others are about zero."""
    cauchy_scale: float
    """See `~.linear.weigh`."""
    tolerance: float
    """The iteration ends with a step that promises to lower the loss by less than this."""
    max_evaluations: int
    misfit_share: float
    """It also ends with a step that promises less than this share of the loss's clear excess.

    If this is not zero only the loss is wanted, so the workspace is left out of date.
    """
    step_allowance: float
    """A factor on the number of steps that a trial orbit may take."""
    trims_speed: bool
    """See `displace`."""
    center: Floats = ABOUT_SUN


class Method(NamedTuple):
    """What to solve for, and how."""

    epoch: float
    basis: Floats
    """Each unknown, as a row of changes to the parameters."""
    policy: Policy
    noise: float
    """The factor by which the residuals are taken to exceed their sigmas."""


class Workspace(NamedTuple):
    """The arrays of a correction, which it leaves as they are at its last result."""

    track: Track
    residuals: Floats
    """Observed minus computed (n, 2), in each measurement's own unit."""
    problem: LinearProblem
    trial: Floats
    base: Floats


class Outcomes(NamedTuple):
    """A row for each start."""

    parameters: Floats
    """The starts, which the results replace."""
    loss: Floats
    converged: Flags
    r_factor: Floats
    """R of the last design's QR factors, so that the unknowns' covariance is (RᵀR)⁻¹."""
    covariance_root: Floats
    """R⁻¹, into an array that starts as zeros."""


def make_workspace(n: int, n_unknowns: int) -> Workspace:
    """Allocate the arrays for n measurements."""
    track, problem = make_track(n, n_unknowns), make_linear_problem(n, n_unknowns)
    return Workspace(track, np.empty((n, 2)), problem, *np.empty((2, N_PARAMETERS)))


def make_outcomes(starts: Floats, n_unknowns: int) -> Outcomes:
    """Allocate the results for a copy of some starts."""
    size, n = len(starts), n_unknowns
    factors = np.zeros((size, n, n + 1)), np.zeros((size, n, n))
    return Outcomes(starts.copy(), np.empty(size), np.empty(size, bool), *factors)


@compiled
def _fill_design(
    measurements: Records, dynamics: Dynamics, method: Method, work: Workspace
) -> None:
    """Linearise the problem about the trial orbit, whose track is known."""
    design, n = work.problem.design, len(method.basis)
    for i in range(len(measurements)):
        row = work.track.lines[i], work.track.partials[i]
        linearise(measurements[i], row, dynamics, work.residuals[i], design[2 * i : 2 * i + 2])
    separate_tracklets(measurements, work.problem)
    for p in range(N_PARAMETERS):
        row_number = 2 * len(measurements) + p
        for k in range(n):
            design[row_number, k] = method.policy.prior[p] * method.basis[k, p]
        mean = method.policy.center[p] if p < 6 else 0.0
        design[row_number, n] = method.policy.prior[p] * (mean - work.trial[p])
    for k in range(n):
        work.problem.step[k] = 0.0


@compiled
def _plan(problem: LinearProblem, cauchy_scale: float, tolerance: float, loss: float) -> float:
    """Minimise the loss of the linearised problem, and return the gain that this promises."""
    planned, reweights = loss, cauchy_scale < math.inf
    for i in range(len(problem.leaders)):
        reweights |= problem.leaders[i] != i
    for _ in range(thresholds.REWEIGHTINGS if reweights else 1):
        factor(problem)
        back_substitute(problem.r_factor, 1.0, problem.step)
        previous, planned = planned, weigh(problem, cauchy_scale)
        if previous - planned < max(tolerance, thresholds.REWEIGHTING_GAIN * (loss - planned)):
            break
    return loss - planned


@compiled
def displace(
    start: Floats, basis: Floats, step: Floats, reach: float, center: Floats, moved: Floats
) -> None:
    """Apply a step to parameters. ``reach`` is the days from their epoch to the farthest datum.

    Over a good part of a revolution the place along the orbit hangs on the energy, which is
    quadratic in the state. The speed is then trimmed so that the energy changes linearly.
    """
    for p in range(N_PARAMETERS):
        moved[p] = 0.0
        for k in range(len(step)):
            moved[p] += step[k] * basis[k, p]
    origin, drift, gm = vector(center), vector(center[3:]), center[6]
    position, velocity = subtract(vector(start), origin), subtract(vector(start[3:]), drift)
    radius = norm(position)
    pull = gm / (radius * radius * radius)
    energy = dot(velocity, velocity) / 2 - gm / radius
    energy += dot(velocity, vector(moved[3:])) + pull * dot(position, vector(moved))
    for p in range(N_PARAMETERS):
        moved[p] += start[p]
    if pull * reach * reach > 1:
        wanted = 2 * (energy + gm / norm(subtract(vector(moved), origin)))
        velocity = subtract(vector(moved[3:]), drift)
        trim = math.sqrt(max(wanted / dot(velocity, velocity), 0.25))
        for p in range(3, 6):
            moved[p] = center[p] + trim * (moved[p] - center[p])


@kernel
def displace_each(
    start: Floats, basis: Floats, steps: Floats, reach: float, center: Floats, moved: Floats
) -> None:
    """Fill each row of ``moved`` by `displace` with the same row of ``steps``."""
    for k in range(len(steps)):
        displace(start, basis, steps[k], reach, center, moved[k])


def displaced(
    parameters: Floats, basis: Floats, steps: Floats, reach: float, center: Floats = ABOUT_SUN
) -> Floats:
    """Return one orbit as `displace` moves it by each row of ``steps``."""
    moved = np.empty((len(steps), N_PARAMETERS))
    displace_each(parameters.copy(), basis.copy(), steps.copy(), reach, center, moved)
    return moved


@inlined
def _shift_track(track: Track, step: Floats, inverse_c: float) -> None:
    """Move the sight lines by a small step of the unknowns, with the change in light time."""
    for i in range(len(track.lines)):
        (line, velocity), shift = load_state(track.lines, i), (0.0, 0.0, 0.0)
        for k in range(len(step)):
            by_step = load_state(track.partials[i], k)
            shift = advance(shift, step[k], by_step[0])
            velocity = advance(velocity, step[k], by_step[1])
        shift = advance(shift, -inverse_c * dot(shift, line) / norm(line), velocity)
        store_state(track.lines, i, advance(line, 1.0, shift), velocity)


@compiled
def _is_tiny(track: Track, step: Floats) -> bool:
    """Tell whether a step moves the body so little that the partials give its effect."""
    for i in range(len(track.lines)):
        shift = (0.0, 0.0, 0.0)
        for k in range(len(step)):
            shift = advance(shift, step[k], load(track.partials[i], k))
        if not norm(shift) < thresholds.LINEAR_STEP * norm(load(track.lines, i)):
            return False
    return True


@compiled
def minimise(
    integrator: Integrator,
    measurements: Records,
    method: Method,
    work: Workspace,
    outcomes: Outcomes,
    start: int,
) -> None:
    """Correct one start.

    A step that raises the loss is not given up at once: in a curved valley it has usually gone
    the right way along the floor and only up the wall, which the next step mends.
    """
    (track, _, problem, trial, base), path, policy = work, integrator.path, method.policy
    best, r_factor = outcomes.parameters[start], outcomes.r_factor[start]
    reach = max(method.epoch - measurements[0].days, measurements[-1].days - method.epoch)
    path.max_steps = int(policy.step_allowance * (thresholds.ENCOUNTER_STEPS + reach))
    reach *= policy.trims_speed
    variance = method.noise * method.noise
    cauchy_scale, tolerance = policy.cauchy_scale * variance, policy.tolerance * variance

    copy(best, trial)
    lowest, gain, damping, uphill, quiet, converged = math.inf, math.inf, 1.0, 0, 0, False
    for evaluation in range(policy.max_evaluations):
        last = evaluation == policy.max_evaluations - 1 or damping < thresholds.LEAST_DAMPING
        last |= is_spent(integrator)
        path.work_done += thresholds.MEASUREMENT_WORK * len(measurements)
        if last and evaluation > 0:
            copy(best, trial)
        follow(integrator, Start(trial, method.epoch, method.basis), measurements, track)
        _fill_design(measurements, integrator.dynamics, method, work)
        loss = weigh(problem, cauchy_scale)
        slack = thresholds.TRUSTED_GAIN if gain < thresholds.TRUSTED_GAIN else 0.0
        accepted = loss < lowest + slack or last
        if not math.isfinite(loss) and (last or evaluation == 0):
            lowest = math.inf
            break
        is_slow = evaluation > 1 and not loss < lowest / 2
        if policy.misfit_share and is_slow and min(loss, lowest) > thresholds.STUCK * variance:
            break

        if accepted or (uphill < thresholds.UPHILL_STEPS and math.isfinite(loss)):
            promise = _plan(problem, cauchy_scale, tolerance, loss)
            copy(trial, base)
            uphill = 0 if accepted else uphill + 1
        else:
            damping, uphill = damping / 4, 0
            copy(best, base)
        if accepted:
            copy(trial, best)
            for k in range(len(r_factor)):
                copy(problem.r_factor[k], r_factor[k])
            lowest, gain, damping = loss, promise, min(1.0, 2 * damping)
            quiet = quiet + 1 if gain < thresholds.ROUNDING_GAIN else quiet
            stalled = gain < thresholds.ROUNDING_GAIN and quiet > thresholds.QUIET_STEPS
            excess = loss - thresholds.AS_WELL * variance * len(measurements)
            converged = gain < max(tolerance, policy.misfit_share * excess) or stalled
            if policy.tolerance >= thresholds.ROUGH_TOLERANCE and not converged:
                converged = gain < thresholds.LINEAR_GAIN and _is_tiny(track, problem.step)
            if converged or last:
                break
        back_substitute(problem.r_factor if uphill else r_factor, damping, problem.step)
        displace(base, method.basis, problem.step, reach, policy.center, trial)

    # A tiny last step needs no new integration.
    if converged and _is_tiny(track, problem.step):
        displace(base, method.basis, problem.step, reach, policy.center, best)
        copy(best, trial)
        lowest -= gain
        if not policy.misfit_share:
            _shift_track(track, problem.step, integrator.dynamics.inverse_c)
            _fill_design(measurements, integrator.dynamics, method, work)
    outcomes.loss[start], outcomes.converged[start] = lowest, converged
    invert(r_factor, outcomes.covariance_root[start])


@inlined
def is_spent(integrator: Integrator) -> bool:
    """Tell whether a fit has done all the work that it may."""
    return integrator.path.work_done > integrator.path.work_limit


@kernel
def correct(
    integrator: Integrator,
    measurements: Records,
    method: Method,
    work: Workspace,
    outcomes: Outcomes,
) -> None:
    """Correct each start."""
    for start in range(len(outcomes.loss)):
        if not is_spent(integrator):
            minimise(integrator, measurements, method, work, outcomes, start)
