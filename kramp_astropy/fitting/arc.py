"""An arc of measurements, and the correction of orbits on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..core.arrays import N_PARAMETERS, PARAMETERS, VIEWPOINT, Flags, Floats, Integers, Records
from ..core.lsq import thresholds
from ..core.lsq.corrector import (
    Method,
    Outcomes,
    Policy,
    Workspace,
    correct,
    make_outcomes,
    make_workspace,
)
from ..core.lsq.errors import Estimate, differ, eccentricity, inverse_axis, is_tight
from ..core.lsq.measurements import MEASUREMENT
from ..core.lsq.outliers import make_scores, noise_scale, revise_used
from ..core.lsq.radar import DIRECTION
from ..core.nbody.bodies import JUPITER, NEPTUNE, SUN
from ..core.nbody.forces import SUN_ALONE, Dynamics
from ..core.nbody.integrator import Integrator, make_integrator
from ..core.nbody.propagation import Batch, Track, follow_each, make_track
from ..geometry.centers import THE_SUN, Center
from . import tuning

LAG = PARAMETERS.index("DT")
RADIAL_VELOCITY, RANGE = -2, -1
"""The places among the unknowns of the two that the sky does not show."""


class OutOfWork(Exception):
    """A stage of a fit has done all the work that it may."""


def join_measurements(parts: Sequence[Records]) -> Records:
    """Concatenate measurements as bytes, which spares numpy a comparison of their fields."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(MEASUREMENT)


@dataclass(frozen=True)
class Arc:
    """Measurements in order of time, with the forces that are to explain them."""

    measurements: Records
    integrator: Integrator
    terms: tuple[int, ...]
    """The parameters that are fitted beyond the state."""
    center: Center = THE_SUN
    """A planet confines the search to its satellites. Parameters are heliocentric all the same."""
    lag: float = 0.0
    """The DT that every orbit is given, unless it is zero."""

    @classmethod
    def under(
        cls, dynamics: Dynamics, rows: Records, terms: tuple[int, ...], center: Center = THE_SUN
    ) -> Self:
        """Make an arc, for use in the calling thread."""
        return cls(rows, make_integrator(dynamics, 0), terms, center)

    def __len__(self) -> int:
        return len(self.measurements)

    @cached_property
    def days(self) -> Floats:
        """The times."""
        return self.measurements["days"].copy()

    @cached_property
    def nights(self) -> Integers:
        """The first row of each night."""
        day = np.floor(self.days - self.days[0] + tuning.NIGHT_BEGINS)
        return np.flatnonzero(np.concatenate([[True], day[1:] != day[:-1]]))

    @cached_property
    def optical(self) -> Flags:
        """Which measurements are directions. The others are echoes."""
        return self.measurements["kind"] == DIRECTION

    @property
    def tempo(self) -> float:
        """How many times shorter a window or a gap is than about the Sun."""
        body = self.center.body
        return 1.0 if body == SUN or JUPITER <= body <= NEPTUNE else tuning.QUICKER

    def most_steps(self, days: float) -> float:
        """Return the steps that a trial orbit may take in some days."""
        return thresholds.ENCOUNTER_STEPS + self.tempo * days

    def count_components(self, used: Flags) -> int:
        """Count the numbers that some measurements give: two for a direction, one for an echo."""
        return int(np.count_nonzero(used) + np.count_nonzero(used & self.optical))

    @property
    def work_done(self) -> float:
        """The work done so far on this arc and its parts, in steps of the integrator."""
        return float(self.integrator.path["work_done"])

    @property
    def work_limit(self) -> float:
        """The work that the search for an orbit may do."""
        return tuning.WORK_LIMIT * max(1, len(self) / tuning.WORK_LIMIT_MEASUREMENTS)

    def allow_work(self, share: float) -> None:
        """From now on, raise `OutOfWork` once a share of the limit has been spent."""
        self.integrator.path["work_limit"] = self.work_done + share * self.work_limit

    def take(self, rows: slice | Integers) -> "Arc":
        """Select some measurements."""
        every = self.measurements
        picked = every[rows] if isinstance(rows, slice) else every.take(rows)
        return Arc(picked, self.integrator, self.terms, self.center, self.lag)

    def directions(self) -> "Arc":
        """Leave out the echoes."""
        return self if self.optical.all() else self.take(np.flatnonzero(self.optical))

    def joined(self, more: Records) -> "Arc":
        """Add measurements."""
        both = join_measurements([self.measurements, more])
        return replace(self, measurements=both.take(np.argsort(both["days"], kind="stable")))

    def thin(self, most: int) -> "Arc":
        """Select about ``most`` measurements, both evenly over the rows and evenly in time."""
        if len(self) <= most:
            return self
        by_row = np.linspace(0, len(self) - 1, most // 2).astype(int)
        by_time = np.searchsorted(self.days, np.linspace(self.days[0], self.days[-1], most // 2))
        return self.take(np.union1d(by_row, by_time))

    def carry(
        self, orbits: Floats, epoch: float, day: float, variations: Floats | None = None
    ) -> Track:
        """Return the heliocentric states of orbits at the time of a measurement, or else NaN."""
        n, dynamics = len(orbits), self.integrator.dynamics._replace(inverse_c=0.0)
        variations = np.empty((n, 0, N_PARAMETERS)) if variations is None else variations
        views = np.zeros(n, VIEWPOINT)
        row = self.measurements[np.searchsorted(self.days, day)]
        for name in ("days", "sun_position", "sun_velocity"):
            views[name] = row[name]
        self.integrator.path["max_steps"] = self.most_steps(abs(day - epoch))
        batch = Batch(orbits, np.full(n, epoch), variations, np.arange(n + 1))
        track, struck = make_track(n, variations.shape[1]), np.empty(n, np.int64)
        follow_each(self.integrator._replace(dynamics=dynamics), batch, views, track, struck)
        return track

    def on_conics(self) -> "Arc":
        """Return the measurements, to be explained by the Sun's gravity alone, if it can."""
        if self.center.is_planet:
            return self
        dynamics = self.integrator.dynamics._replace(level=SUN_ALONE, nongravitational=False)
        return replace(self, integrator=self.integrator._replace(dynamics=dynamics))


@dataclass(frozen=True)
class Anchor:
    """The observation at whose time orbits are corrected, and whose sight line sets the unknowns.

    The unknowns are the place and the velocity across that line, the terms of the force, and the
    velocity and the place along the line. The first four are the attributable, which is always
    well measured. In these terms the valley of χ² that a short arc leaves is nearly straight.
    """

    epoch: float
    observer: Floats
    observer_velocity: Floats
    direction: Floats
    basis: Floats
    center: Center = THE_SUN

    @classmethod
    def amid(cls, arc: Arc) -> Self:
        """Anchor orbits to the observation nearest the mean time of an arc."""
        arc = arc.directions()
        row = arc.measurements[np.abs(arc.days - arc.days.sum() / len(arc)).argmin()]
        basis = np.zeros((6 + len(arc.terms), N_PARAMETERS))
        basis[:2, :3] = basis[2:4, 3:6] = row["axes"]
        basis[RADIAL_VELOCITY, 3:6] = basis[RANGE, :3] = row["direction"]
        basis[range(4, len(basis) - 2), arc.terms] = 1
        line = row["position"], row["velocity"], row["direction"]
        return cls(float(row["days"]), *line, basis, arc.center)

    @cached_property
    def origin(self) -> Floats:
        """The heliocentric state of the centre, and then its GM."""
        return self.center.attraction(self.epoch)

    @property
    def depth(self) -> float:
        """The share of the range by which a body about the centre can be nearer or farther."""
        if not self.center.is_planet:
            return 1.0
        return min(self.center.hill / math.dist(self.observer, self.origin[:3]), 1.0)

    @cached_property
    def satellite_prior(self) -> Floats:
        """1/sigma of a state about a planet: the Hill radius, and one part of a circular speed.

        One night measures a far moon's speed worse than its being bound does.
        """
        closest = np.linalg.norm(np.cross(self.origin[:3] - self.observer, self.direction))
        return np.repeat([1 / self.center.hill, math.sqrt(3 * closest / self.center.gm)], 3)

    def mirror(self, parameters: Floats) -> Floats:
        """Reflect an orbit in the plane of the sky at its centre. From afar both look alike."""
        along = (parameters[:6] - self.origin[:6]).reshape(2, 3) @ self.direction
        return parameters - 2 * along @ self.basis[[RANGE, RADIAL_VELOCITY]]

    def allows(self, parameters: Floats) -> bool:
        """Tell whether an orbit is about the centre. Every orbit is about the Sun."""
        return not self.center.is_planet or bool(self.center.holds(parameters[:6], self.epoch))

    def range_of(self, parameters: Floats) -> Floats:
        """Return the distances of bodies along the sight line."""
        return (parameters[..., :3] - self.observer) @ self.direction

    def reach(self, arc: Arc) -> float:
        """Return the days to the farthest measurement of an arc."""
        return max(self.epoch - arc.days.item(0), arc.days.item(-1) - self.epoch)


@dataclass(frozen=True)
class Solution:
    """An orbit corrected on an arc."""

    anchor: Anchor
    parameters: Floats
    loss: float
    converged: bool
    r_factor: Floats
    covariance_root: Floats
    """S, where S Sᵀ is the covariance of the unknowns."""
    work: Workspace
    optical: Flags
    """That of the arc."""

    @classmethod
    def of(cls, arc: Arc, anchor: Anchor, outcomes: Outcomes, k: int, work: Workspace) -> Self:
        """Take one row of a kernel's results."""
        parameters, loss, converged, r_factor, root = outcomes
        summary = parameters[k], loss.item(k), converged.item(k), r_factor[k], root[k]
        return cls(anchor, *summary, work, arc.optical)

    @property
    def used(self) -> Flags:
        """Which measurements it was corrected on."""
        return self.work.problem.used

    @property
    def design(self) -> Floats:
        """Each measurement's partials and then its residuals, in sigmas: (n, 2, unknowns + 1)."""
        return self.work.problem.design[:-N_PARAMETERS].reshape(len(self.used), 2, -1)

    @cached_property
    def chi2(self) -> Floats:
        """Each measurement's squared residual, in sigmas."""
        return (self.design[..., -1] ** 2).sum(axis=1)

    @cached_property
    def noise(self) -> float:
        """The factor by which the directions' residuals clearly exceed their sigmas, or else 1."""
        return noise_scale(self.chi2[self.optical])

    @property
    def estimate(self) -> Estimate:
        """The orbit and its errors, as the core takes them: reduced, if about a planet."""
        parameters, basis, center = self.parameters, self.anchor.basis, self.anchor.center
        if center.is_planet:
            parameters, basis = parameters.copy(), basis.copy()
            parameters[:6] = center.reduce(parameters[:6], self.anchor.epoch)
            basis[:, :6] /= center.scale
        return Estimate(parameters, basis, self.covariance_root)

    @property
    def mean_motion(self) -> float:
        """About the centre, in radians a day. An open orbit has none."""
        alpha = max(inverse_axis(self.estimate.parameters)[0], 0)
        return math.sqrt(self.anchor.center.gm * alpha**3)

    def directions(self) -> "Solution":
        """Return the same orbit and covariance, with the residuals of the directions alone."""
        if (rows := self.optical).all():
            return self
        track, residuals, problem, *rest = self.work
        design = problem.design[np.append(np.repeat(rows, 2), np.ones(N_PARAMETERS, dtype=bool))]
        problem = problem._replace(design=design, used=problem.used[rows])
        work = Workspace(Track(*(part[rows] for part in track)), residuals[rows], problem, *rest)
        return replace(self, work=work, optical=rows[rows])

    def range_error(self) -> float:
        """Return the uncertainty of the range at the anchor, as a share of all it could be."""
        distance = self.anchor.depth * self.anchor.range_of(self.parameters)
        return math.hypot(*self.covariance_root[RANGE].tolist()) / abs(float(distance))

    def eccentricity(self) -> tuple[float, float]:
        """Return e, and the uncertainty of the eccentricity vector."""
        return eccentricity(self.estimate)

    def is_tight(self, noise: float) -> bool:
        """Tell whether the errors of position and of the elements are small enough to trust."""
        return is_tight(self.estimate, self.work.track, self.used, noise)

    def differs_from(self, parameters: Floats) -> bool:
        """Tell whether other parameters lie well outside this orbit's own uncertainty."""
        return differ(self.parameters, self.anchor.basis, self.r_factor, parameters)


class Conclusion(NamedTuple):
    """The orbit of a fit, and the others that fit about as well."""

    solution: Solution
    noise: float
    well_constrained: bool
    alternatives: list[Solution]


@dataclass(frozen=True, kw_only=True)
class Corrector:
    """Settings for differential correction. The defaults suit a robust, rough fit."""

    cauchy_scale: float = thresholds.CAUCHY_SCALE
    prior: Floats = field(default_factory=lambda: tuning.SEARCH_PRIOR)
    until: tuple[float, int] = tuning.ROUGH_END
    """The tolerance on the loss, and the most evaluations."""
    misfit_share: float = 0.0
    """See `~kramp_astropy.core.lsq.corrector.Policy`."""
    held: int = 0
    """1 holds the range fixed, 2 the radial velocity as well, and so on."""
    step_allowance: float = 1.0
    """A factor on the number of steps that a trial orbit may take."""
    noise: float = 1.0

    def for_noise(self, noise: float) -> Self:
        """Return the settings for residuals that are ``noise`` times their sigmas."""
        return self if noise == self.noise else replace(self, noise=noise)

    @property
    def policy(self) -> Policy:
        """The settings, as the core takes them."""
        limits = *self.until, self.misfit_share, self.step_allowance
        return Policy(self.prior, self.cauchy_scale, *limits, not self.held)

    def many(
        self, arc: Arc, anchor: Anchor, starts: Floats, work: Workspace | None = None
    ) -> Outcomes:
        """Correct each row of ``starts``."""
        basis, path = anchor.basis[: -self.held or None], arc.integrator.path
        policy = self.policy
        if arc.center.is_planet:  # The core allows the steps of an orbit about the Sun.
            reach = anchor.reach(arc)
            more = arc.most_steps(reach) / (thresholds.ENCOUNTER_STEPS + reach)
            prior = np.append(anchor.satellite_prior * (self.prior[:6] > 0), self.prior[6:])
            policy = policy._replace(
                prior=prior, step_allowance=more * self.step_allowance, center=anchor.origin
            )
        method = Method(anchor.epoch, basis, policy, self.noise)
        work = work or make_workspace(len(arc), len(basis))
        outcomes = make_outcomes(starts, len(basis))
        if arc.lag:
            outcomes.parameters[:, LAG] = arc.lag
        path["work_done"] += tuning.CALL_WORK
        correct(arc.integrator, arc.measurements, method, work, outcomes)
        if path["work_done"] > path["work_limit"]:
            raise OutOfWork
        return outcomes

    def one(self, arc: Arc, anchor: Anchor, start: Floats, used: Flags | None = None) -> Solution:
        """Correct one start on the measurements ``used``, and keep the residuals of all."""
        work = make_workspace(len(arc), len(anchor.basis) - self.held)
        if used is not None:
            work.problem.used[:] = used
        return Solution.of(arc, anchor, self.many(arc, anchor, start[None], work), 0, work)

    def clean(self, arc: Arc, solution: Solution, limits: Floats) -> Solution:
        """Reject the measurements whose χ² passes their ``limits`` and fit the rest, in turn."""
        used, scores, n_fits = solution.used.copy(), make_scores(len(arc)), 0
        while revise_used(solution.work.problem._replace(used=used), limits, n_fits, scores):
            solution, n_fits = self.one(arc, solution.anchor, solution.parameters, used), n_fits + 1
            if not solution.converged:
                break
        return solution


ROUGH = Corrector()
SCORE = Corrector(until=(0.0, 1), held=N_PARAMETERS)
"""Gives the robust loss of orbits as they are."""
EVALUATE = Corrector(cauchy_scale=math.inf, prior=tuning.WEAK_PRIOR, until=(0.0, 1))
"""Gives the χ² and the covariance of orbits as they are."""
LINEARISE = replace(EVALUATE, step_allowance=tuning.EXACT_ALLOWANCE)
REGULARISED = replace(EVALUATE, until=tuning.REGULARISED_END)
EXACT = Corrector(
    cauchy_scale=math.inf,
    prior=tuning.NO_PRIOR,
    until=tuning.EXACT_END,
    step_allowance=tuning.EXACT_ALLOWANCE,
)


def cauchy_loss(chi2: Floats, noise: float = 1.0) -> float:
    """Return the robust loss of some measurements, from the χ² of each."""
    scale = thresholds.CAUCHY_SCALE * noise**2
    return float(scale * np.log1p(chi2 / scale).sum())


def rank(
    solutions: list[Solution],
    margin: float = thresholds.CANDIDATE_MARGIN,
    most: int = tuning.MAX_MINIMA,
) -> list[Solution]:
    """Keep the distinct solutions whose loss is within ``margin`` of the least, best first.

    Those that a planet does not hold give way to any that it does.
    """
    kept: list[Solution] = []
    for solution in sorted(solutions, key=lambda solution: solution.loss):
        if not math.isfinite(solution.loss) or (kept and solution.loss > kept[0].loss + margin):
            break
        if all(other.differs_from(solution.parameters) for other in kept):
            kept.append(solution)
    return ([one for one in kept if one.anchor.allows(one.parameters)] or kept)[:most]
