"""The orbits that have some held values, which form a curved surface among all orbits."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...core.arrays import N_PARAMETERS, Floats
from ...core.constants import K
from ...core.lsq import thresholds
from ...core.nbody.integrator import Integrator, make_integrator
from ...core.twobody.conics import elements_from_states, states_from_elements
from ...orbits.fixed import Fixed, free_changes, impose
from ...orbits.motion import ForceModel, Motion, from_sun, state_jacobian
from .. import tuning
from ..arc import Anchor


@dataclass(frozen=True)
class Surface:
    """The orbits that have some elements at an epoch. They are handled at an anchor's time."""

    fixed: Fixed
    epoch: float
    forces: ForceModel
    terms: tuple[int, ...]
    anchor: Anchor

    @cached_property
    def _integrator(self) -> Integrator:
        steps = thresholds.ENCOUNTER_STEPS + abs(self.epoch - self.anchor.epoch)
        return make_integrator(self.forces.dynamics(0.0), int(steps), exact_states=True)

    @property
    def work_done(self) -> float:
        """The steps of the integrator spent on the way to the epoch and back."""
        return float(self._integrator.path["work_done"])

    @property
    def is_conic(self) -> bool:
        """Whether the elements are the same at the epoch and at the anchor's time."""
        is_free = self.forces.model == "two-body" and not self.forces.law
        return is_free or self.epoch == self.anchor.epoch

    def on_conics(self) -> Self:
        """Return the surface that the Sun alone would give, which is near and cheap to reach."""
        return replace(self, forces=ForceModel("two-body"))

    def _carry(
        self, parameters: Floats, start: float, day: float, variations: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Return trial orbits and variations on another day, or NaN if they take too many steps."""
        size, sun = len(parameters), from_sun(np.full(len(parameters), day))
        variations = np.empty((size, 0, N_PARAMETERS)) if variations is None else variations
        motion = Motion(parameters.copy(), np.full(size, start), self.forces)
        (states, partials), _ = motion.follow_quietly(
            np.arange(size), sun, 0.0, variations, integrator=self._integrator
        )
        return np.hstack([states, parameters[:, 6:]]), np.dstack([partials, variations[..., 6:]])

    def _touch(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Return points of the surface near orbits (n, 10), and their tangents."""
        day, is_conic = self.anchor.epoch, self.is_conic
        size, points = len(parameters), parameters.copy()
        when = np.full(size, day if is_conic else self.epoch)
        if not is_conic:
            points, _ = self._carry(points, day, self.epoch)
            # The way there and back has errors, which over decades can exceed those of the orbit.
            drift = self._carry(points, self.epoch, day)[0] - parameters
        # A lost orbit goes through the rest with its first values, and its drift keeps it NaN.
        points = np.where(np.isnan(points), parameters, points)
        rows = elements_from_states(points[:, :6].copy(), when)
        # From the perihelion nearest the measurements, a new period moves the body least.
        period = math.tau / K * (rows[:, 0] / np.maximum(1 - rows[:, 1], 1e-9)) ** 1.5
        rows[:, 5] += period * np.round((day - rows[:, 5]) / period)
        rows = impose(self.fixed, rows, self.epoch)
        points[:, :6] = states_from_elements(rows, np.arange(size), when)
        changes = free_changes(self.fixed, rows, self.epoch)
        tangents = np.zeros((size, changes.shape[1] + len(self.terms), N_PARAMETERS))
        tangents[:, : changes.shape[1], :6] = changes @ state_jacobian(rows, when).mT
        points[np.isnan(tangents).any(axis=(1, 2))] = np.nan  # The conic is all but a line.
        tangents[:, range(changes.shape[1], tangents.shape[1]), self.terms] = 1
        if not is_conic:
            points, tangents = self._carry(points, self.epoch, day, tangents)
            points -= drift
        return points, np.linalg.qr(tangents.mT).Q.mT

    def project(self, parameters: Floats, r_factors: Floats) -> tuple[Floats, Floats]:
        """Bring orbits to the surface by Newton's method, each with the least rise of its χ².

        Return them, and their tangents. Those that cannot be followed to the epoch are NaN.
        """
        trust, parameters = _trust(self.anchor, parameters), parameters.copy()
        metric = np.concatenate([r_factors[..., :-1] @ self.anchor.basis, trust], axis=1)
        (points, tangents), cost = self._touch(parameters), np.full(len(parameters), np.inf)
        for _ in range(tuning.PROJECTIONS - 1):
            away = np.vecdot(metric, (parameters - points)[:, None])
            last, cost = cost, (away**2).sum(axis=1)
            is_rounding = (last / 2 < cost) & (cost < thresholds.ROUNDING_GAIN)
            is_off = (cost > tuning.EXACT_END[0] ** 2) & np.isfinite(tangents).all(axis=(1, 2))
            if not len(rows := np.flatnonzero(is_off & ~is_rounding)):
                break
            aim = points[rows] + _best_along(tangents[rows], metric[rows], away[rows])
            parameters[rows] += _limited(aim - parameters[rows], trust[rows])
            points[rows], tangents[rows] = self._touch(parameters[rows])
        return points, tangents


def _trust(anchor: Anchor, parameters: Floats) -> Floats:
    """Return the matrices (n, 6, 10) under which the longest safe step has length 1."""
    distance = np.linalg.norm(parameters[:, :3] - anchor.observer, axis=1)
    speed = np.linalg.norm(parameters[:, 3:6], axis=1)
    sizes = tuning.SAFE_STEP * np.repeat(np.stack([distance, speed], axis=1), 3, axis=1)
    return np.eye(6, N_PARAMETERS) / sizes[..., None]


def _best_along(tangents: Floats, metric: Floats, target: Floats) -> Floats:
    """Return the steps along tangents that a metric takes nearest a target."""
    q_factor, r_factor = np.linalg.qr(metric @ tangents.mT)
    amounts = np.linalg.solve(r_factor, q_factor.mT @ target[..., None])
    return (amounts * tangents).sum(axis=-2)


def step_along(
    anchor: Anchor,
    points: Floats,
    tangents: Floats,
    r_factors: Floats,
    wanted: Floats,
    damping: Floats | float = 1.0,
) -> Floats:
    """Return safe steps along a surface that remove the ``wanted`` share of the residuals."""
    trust = _trust(anchor, points)
    metric = np.concatenate(
        [r_factors[..., :-1] @ anchor.basis, trust / np.atleast_3d(damping)], axis=1
    )
    return _limited(
        damping * _best_along(tangents, metric, np.pad(wanted, [(0, 0), (0, 6)])), trust
    )


def _limited(steps: Floats, trust: Floats) -> Floats:
    size = np.linalg.norm(np.vecdot(trust, steps[:, None]), axis=1, keepdims=True)
    return steps / np.maximum(size, 1)
