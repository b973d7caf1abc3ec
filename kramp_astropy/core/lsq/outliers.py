"""The scale of the noise, and the rejection of outliers."""

import math

import numpy as np

from ..arrays import N_PARAMETERS, Floats
from ..compiling.marks import compiled, inlined, kernel
from . import thresholds
from .linear import LinearProblem, back_substitute, factor, residual, weigh


def make_scores(n_measurements: int) -> Floats:
    """Allocate the working space of `revise_used`."""
    return np.empty((3, n_measurements + N_PARAMETERS))


@compiled
def fill_chi2(problem: LinearProblem, chi2: Floats) -> None:
    """Fill in each measurement's squared residual, in sigmas, before any step."""
    design, last = problem.design, len(problem.step)
    for i in range(len(problem.used)):
        chi2[i] = design[2 * i, last] ** 2 + design[2 * i + 1, last] ** 2


@compiled
def _bound_of(chi2: Floats, count: int, least: float) -> float:
    """Return the smallest χ², from ``least`` up, that ``count`` of some do not exceed.

    Bisection needs no memory, and most calls end at its first trial.
    """
    low, high = least, least
    for trial in range(60):
        middle, within = math.sqrt(low * high), 0
        for value in chi2:
            within += value <= middle
        if within < count:
            low, high = middle, high if trial else thresholds.LARGEST_CHI2
        elif trial:
            high = middle
        else:
            break
    return high


@kernel
def noise_scale(chi2: Floats) -> float:
    """Return the factor by which directions' residuals clearly exceed their sigmas, or else 1."""
    least = thresholds.NOISY**2 * thresholds.MEDIAN_CHI2
    median = _bound_of(chi2, (len(chi2) + 1) // 2, least)
    return math.sqrt(median / thresholds.MEDIAN_CHI2) if median > least else 1.0


@compiled
def _deleted_chi2(
    problem: LinearProblem, i: int, used: bool, scratch: Floats
) -> tuple[float, float]:
    """Return a measurement's χ² against the fit of all the others, and its leverage."""
    design, r_factor = problem.design, problem.r_factor
    xx = xy = yy = 0.0
    for k in range(len(problem.step)):
        x, y = design[2 * i, k], design[2 * i + 1, k]
        for other in range(k):
            x -= r_factor[other, k] * scratch[0, other]
            y -= r_factor[other, k] * scratch[1, other]
        x, y = x / r_factor[k, k], y / r_factor[k, k]
        scratch[0, k], scratch[1, k] = x, y
        xx, xy, yy = xx + x * x, xy + x * y, yy + y * y
    # The fit bends toward a measurement that it uses, and adds its own error to one left out.
    sign, leverage = -1.0 if used else 1.0, xx + yy
    # The 0.0001 keeps a measurement that alone fixes an unknown from dividing by zero.
    xx, xy, yy = 1.0001 + sign * xx, sign * xy, 1.0001 + sign * yy
    x, y = residual(problem, 2 * i), residual(problem, 2 * i + 1)
    return (yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy), leverage


@inlined
def _reject(
    problem: LinearProblem, limits: Floats, fewest: int, take_back: bool, scores: Floats
) -> None:
    """Reject the measurements whose χ² passes their ``limits``, and take back those under it.

    The statistic is that of Carpino, Milani & Chesley (2003). It is the same whether or not the
    measurement is used, so one measurement alone cannot flip to and fro. After some rounds none
    is taken back, so that the loop always ends.
    """
    used, n = problem.used, len(problem.used)
    for round_number in range(n + thresholds.FREE_REJECTIONS + 1):
        weigh(problem, math.inf)
        factor(problem)
        back_substitute(problem.r_factor, 1.0, problem.step)
        worst, n_used = -1, 0
        for i in range(n):
            chi2, leverage = _deleted_chi2(problem, i, used[i], scores)
            excess = chi2 / limits[i]
            scores[0, N_PARAMETERS + i], scores[1, N_PARAMETERS + i] = excess, leverage
            n_used += used[i]
            if used[i] and (worst < 0 or excess > scores[0, N_PARAMETERS + worst]):
                worst = i
        # An outlier with leverage makes good measurements look bad, so it goes alone.
        highest = scores[0, N_PARAMETERS + worst]
        alone = highest > 1 and scores[1, N_PARAMETERS + worst] > thresholds.HIGH_LEVERAGE
        changed = False
        for i in range(n):
            excess, leverage = scores[0, N_PARAMETERS + i], scores[1, N_PARAMETERS + i]
            if used[i] and excess > 1 and n_used > fewest:
                if i == worst or not (
                    alone
                    or leverage > thresholds.HIGH_LEVERAGE
                    or excess < thresholds.MASKED_SHARE * highest
                ):
                    used[i], n_used, changed = False, n_used - 1, True
            elif (
                not used[i]
                and excess <= 1
                and take_back
                and round_number < thresholds.FREE_REJECTIONS
            ):
                used[i], n_used, changed = True, n_used + 1, True
        if not changed:
            break


@kernel
def revise_used(problem: LinearProblem, limits: Floats, n_fits: int, scores: Floats) -> bool:
    """Choose the measurements for the next plain fit, and tell whether that fit is needed.

    ``n_fits`` have been made, and ``problem`` is about the last, or about a robust fit. After some
    fits no measurement is taken back, so that the fits come to an end.
    """
    used, n, chi2, before = problem.used, len(problem.used), scores[0], scores[2]
    # With fewer, there is no telling which of them is the bad one.
    fewest, changed = min(len(problem.step) // 2 + 1, n), n_fits == 0
    if n_fits == 0:
        fill_chi2(problem, chi2)
        enough = _bound_of(chi2[:n], fewest, 1.0)
        for i in range(n):
            used[i] = chi2[i] <= max(thresholds.GROSS_OUTLIER * limits[i], enough)
    for i in range(n):
        before[i] = used[i]
    _reject(problem, limits, fewest, n_fits < thresholds.FREE_REFITS, scores)
    for i in range(n):
        changed |= before[i] != used[i]
    return changed
