"""The linearised problem of a fit: weighted least squares and robust weights.

``design`` has two rows for each measurement, then one for each prior, all divided by their
uncertainties. Its last column is the residuals, and the others are the model's partials.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..arrays import N_PARAMETERS, Flags, Floats, Integers, Records
from ..compiling.marks import compiled, inlined
from . import thresholds


class LinearProblem(NamedTuple):
    """A design matrix, and the arrays that solving it needs."""

    design: Floats
    used: Flags
    weights: Floats
    """Both have one for each measurement."""
    columns: Floats
    """The weighted design, transposed, which factoring destroys."""
    r_factor: Floats
    """R of the QR factors, with the residuals' share in its last column."""
    step: Floats
    leaders: Integers
    """For two rows that hold a tracklet's scatter, the measurement whose rows hold its mean. For
    any others, their own measurement."""
    sums: Floats
    """Working space, with two numbers for each measurement."""


def make_linear_problem(n_measurements: int, n_unknowns: int) -> LinearProblem:
    """Allocate a problem."""
    n_rows, width = 2 * n_measurements + N_PARAMETERS, n_unknowns + 1
    shapes: tuple[Any, ...] = n_measurements, (width, n_rows), (n_unknowns, width), n_unknowns
    used = np.ones(n_measurements, bool)
    arrays, leaders = [np.zeros(shape) for shape in shapes], np.zeros(n_measurements, np.int64)
    weights, columns, r_factor, step = arrays
    design, sums = np.zeros((n_rows, width)), np.zeros((n_measurements, 2))
    return LinearProblem(design, used, weights, columns, r_factor, step, leaders, sums)


@compiled
def separate_tracklets(measurements: Records, problem: LinearProblem) -> None:
    """Turn the rows of each tracklet into those of its mean, and independent ones of its scatter.

    Each place is rotated into the mean so far. The mean then also gets the error of the offset.
    """
    design, weight = problem.design, problem.sums
    for i in range(len(measurements)):
        leader = problem.leaders[i] = i - measurements[i].to_leader
        weight[i, 0] = weight[i, 1] = 0.0
        for axis in range(2 if leader != i else 0):
            old = math.sqrt(weight[leader, axis]) or 1 / measurements[leader].sigma[axis]
            new = 1 / measurements[i].sigma[axis]
            weight[leader, axis] = old * old + new * new
            cos, sin = old / math.sqrt(weight[leader, axis]), new / math.sqrt(weight[leader, axis])
            mean, own = design[2 * leader + axis], design[2 * i + axis]
            for k in range(len(mean)):
                mean[k], own[k] = cos * mean[k] + sin * own[k], cos * own[k] - sin * mean[k]
    for i in range(len(measurements)):
        for axis in range(2 if weight[i, 0] else 0):
            shrink = 1 / math.sqrt(1 + weight[i, axis] * measurements[i].offset[axis] ** 2)
            for k in range(design.shape[1]):
                design[2 * i + axis, k] *= shrink


@compiled
def factor(problem: LinearProblem) -> None:
    """Factor the weighted design by modified Gram-Schmidt.

    Normal equations would square a condition number that reaches 10⁸ for a short or long arc.
    """
    design, _, weights, columns, r_factor, step = problem[:6]
    n_rows, n = len(design), len(step)
    for row in range(n_rows):
        root = math.sqrt(weights[row // 2]) if row < 2 * len(weights) else 1.0
        for k in range(n + 1):
            columns[k, row] = root * design[row, k]
    for k in range(n):
        square = 1.0
        for other in range(k, n + 1):
            even = odd = 0.0
            for row in range(0, n_rows, 2):
                even += columns[k, row] * columns[other, row]
                odd += columns[k, row + 1] * columns[other, row + 1]
            if other == k:
                square = max(even + odd, 1e-100)
                r_factor[k, k] = math.sqrt(square)
                continue
            r_factor[k, other], share = (even + odd) / r_factor[k, k], (even + odd) / square
            for row in range(n_rows):
                columns[other, row] -= share * columns[k, row]


@compiled
def back_substitute(r_factor: Floats, damping: float, step: Floats) -> None:
    """Solve for a step, shortened by ``damping``.

    The first four unknowns are the best measured. They keep their best values, given the others,
    unless the damping is severe, and so the step follows the floor of a narrow valley.
    """
    n, mild = len(step), min(1.0, damping / thresholds.SEVERE_DAMPING)
    for k in range(n - 1, -1, -1):
        total = r_factor[k, n] * (damping if k >= thresholds.WELL_MEASURED else mild)
        for other in range(k + 1, n):
            total -= r_factor[k, other] * step[other]
        step[k] = total / r_factor[k, k]


@inlined
def invert(r_factor: Floats, inverse: Floats) -> None:
    """Fill the upper half of ``inverse`` with that of R⁻¹."""
    for column in range(len(inverse)):
        for k in range(column, -1, -1):
            total = 1.0 if k == column else 0.0
            for other in range(k + 1, column + 1):
                total -= r_factor[k, other] * inverse[other, column]
            inverse[k, column] = total / r_factor[k, k]


@inlined
def residual(problem: LinearProblem, row: int) -> float:
    """Return what the step leaves of one row's residual."""
    left = problem.design[row, len(problem.step)]
    for k in range(len(problem.step)):
        left -= problem.design[row, k] * problem.step[k]
    return left


@compiled
def weigh(problem: LinearProblem, cauchy_scale: float) -> float:
    """Weight the measurements by what the step leaves of their residuals, and return the loss.

    The loss is Cauchy's: χ² while that is small against ``cauchy_scale``, and only logarithmic
    beyond. With an infinite ``cauchy_scale`` it is χ² itself. A tracklet's scatter has the loss of
    Student's t, which is that of a Gaussian whose size is not known. A wide Gaussian cuts its tail.
    """
    loss, used, n = 0.0, problem.used, len(problem.used)
    leaders, sums, has_tracklets = problem.leaders, problem.sums, False
    for i in range(n):
        chi2 = residual(problem, 2 * i) ** 2 + residual(problem, 2 * i + 1) ** 2
        sums[i, 0], sums[i, 1] = thresholds.SCATTER_DOF, thresholds.SCATTER_DOF
        if leaders[i] != i:
            sums[leaders[i], 0] += chi2
            sums[leaders[i], 1] += 2
            loss, has_tracklets = loss + chi2 / thresholds.WIDEST_SCATTER**2, True
            continue
        problem.weights[i] = 1 / (1 + chi2 / cauchy_scale) if used[i] else 0.0
        if used[i] or math.isnan(chi2):
            loss += (
                cauchy_scale * math.log(1 + chi2 / cauchy_scale)
                if cauchy_scale < math.inf
                else chi2
            )
    for i in range(n if has_tracklets else 0):
        squares, dof = sums[leaders[i], 0], sums[leaders[i], 1]
        if leaders[i] != i:
            problem.weights[i] = dof / squares + 1 / thresholds.WIDEST_SCATTER**2
        else:
            loss += dof * math.log(squares / thresholds.SCATTER_DOF)
    for row in range(2 * n, len(problem.design)):
        loss += residual(problem, row) ** 2
    return loss
