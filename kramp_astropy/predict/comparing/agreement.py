"""Whether two orbits can be the same, given their errors and what forces and rounding cost."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from astropy.time import Time

from ...core.arrays import Floats, Records
from ...core.constants import ARCSEC, AU_KM, INVERSE_C
from ...core.lsq import thresholds
from ...core.lsq.corrector import displaced
from ...core.lsq.measurements import MEASUREMENT
from ...fitting import tuning
from ...fitting.arc import LINEARISE, Anchor, Arc
from ...fitting.result import OrbitFit, data_of
from ...fitting.sampling import FitData
from ...fitting.spread import cloud_of
from ...geometry.astrometry import sky_axes
from ...geometry.observers import as_observers
from ...geometry.solar_system import current_ephemeris
from ...geometry.times import from_days, to_days
from ...orbits.element_arrays import (
    arc_dates,
    fixed_in,
    looseness,
    motion_of,
    state_sizes,
    variations_of,
)
from ...orbits.elements import OrbitalElements
from ...orbits.motion import Motion
from ...orbits.sight_lines import sight_lines
from ...orbits.uncertainty import square_root

LIMIT = 4.479
"""The distance in six dimensions that chance exceeds as rarely as three sigmas in one."""
CLOSE = 1e-4
"""Orbits without errors agree if their states differ by less than this fraction."""

_CURVATURE = 4.5  # Half the square of three sigmas.
_ARC_POINTS = 25  # They stand for observations that are not known.

_MAX_MOVES = 12  # Of Gauss and Newton's method, which converges in a few if it does at all.
_WEIGHTINGS = 24  # Several for each of the six dimensions.


@dataclass(frozen=True)
class Side:
    """One of the two orbits."""

    label: str
    given: OrbitalElements
    """As the caller has it."""
    moving: OrbitalElements
    """With an epoch, and with the forces under which it is carried."""
    fit: OrbitFit | None
    """The fit that it came from, or None."""

    @property
    def well_constrained(self) -> bool:
        """Whether the covariance means something."""
        stated = self.given.meta.get("well_constrained", True)
        return self.fit.well_constrained if self.fit else stated

    @property
    def converged(self) -> bool:
        """Whether it is not known to come from a fit that failed."""
        return self.fit.converged if self.fit else self.given.meta.get("converged", True)

    @property
    def is_cloud(self) -> bool:
        """Whether it has a covariance that does not have the shape of the orbits that fit."""
        is_cloud = cloud_of(self.fit) is not None if self.fit else not self.well_constrained
        return is_cloud and self.given.covariance is not None

    @property
    def looseness(self) -> float:
        """The error of the position as a fraction of the distance from the centre."""
        return math.inf if self.is_cloud else looseness(self.moving)

    @cached_property
    def arc(self) -> Time | None:
        """Times across the arc of its observations, if that is known."""
        if (dates := arc_dates(self.given)) is None:
            return None
        start, stop = np.clip(dates + np.array([-0.5, 0.5]), *current_ephemeris().span)
        return from_days(np.linspace(start, stop, _ARC_POINTS))

    @cached_property
    def costs(self) -> dict[str, Floats]:
        """For each thing that it lacks, the covariance of the state that stands for it."""
        costs = {}
        if (rounding := self.given.meta.get("rounding")) and self.given.covariance is None:
            costs["rounding"] = np.diag((rounding * state_sizes(self.moving)) ** 2)
        lacks_forces = describe_forces(self.given) != describe_forces(self.moving)
        if lacks_forces and self.arc is not None and self.given.epoch is not None:
            shifts = _shifts_under(self.given, self.moving, self.fit or self.arc)
            costs["missing forces"] = shifts.T @ shifts / len(shifts)
        return costs

    def cost_km(self, kind: str, epoch: Time) -> float:
        """Return how far one of the `costs` moves the position at an epoch."""
        costed = self.moving.replace(covariance=self.costs[kind], covariance_labels=None)
        carried = costed.propagate(epoch)
        return math.sqrt(np.trace(np.asarray(carried.covariance)[:3, :3])) * AU_KM

    def widened(self) -> OrbitalElements:
        """Return the orbit with its `costs` added to its covariance."""
        if not self.costs:
            return self.moving
        own = self.moving.full_covariance
        covariance = np.zeros((6, 6)) if own is None else own.copy()
        covariance[:6, :6] += sum(self.costs.values())
        return self.moving.replace(covariance=covariance)


class Distances(NamedTuple):
    """How many sigmas apart two orbits are. Each is None if no errors count in it."""

    mahalanobis: float | None
    own: float | None
    """By their own errors, which for a loose fit is not the Mahalanobis distance."""
    allowing: float | None
    """With the costs of forces and rounding counted too."""


def describe_forces(orbit: OrbitalElements) -> str:
    """Name the gravity that an orbit moves under."""
    return f"the planets ({orbit.forces} forces)" if orbit.model == "planets" else "two-body motion"


def epoch_state(orbit: OrbitalElements) -> Floats:
    """Return the state of one orbit at its epoch."""
    return motion_of(orbit).parameters[0, :6]


def relative_difference(first: OrbitalElements, second: OrbitalElements) -> float:
    """Return the larger of the fractions by which position and velocity differ."""
    apart = (epoch_state(first) - epoch_state(second)) / state_sizes(second)
    return float(np.linalg.norm(apart.reshape(2, 3), axis=1).max())


def _distance(home: OrbitalElements, other: OrbitalElements) -> float | None:
    """Return the Mahalanobis distance of two orbits, at the epoch of the first.

    A covariance can span 16 orders of magnitude, so this works on its square root, and takes no
    direction as better known than rounding allows.
    """
    if home.covariance is None and other.covariance is None:
        return None
    other = other.propagate(home.epoch)
    known = [orbit.covariance for orbit in (home, other) if orbit.covariance is not None]
    root = np.hstack([square_root(covariance) for covariance in known])
    floor = np.hypot(2e-8 * np.linalg.norm(root, axis=1), 1e-14 * state_sizes(home))
    for orbit in (home, other):
        if fixed_in(orbit) and orbit.covariance is not None:
            # The orbits with the held values curve away from a covariance's flat span.
            spread = (np.diag(orbit.covariance) / state_sizes(orbit) ** 2).sum()
            floor = np.hypot(floor, _CURVATURE * spread * state_sizes(home))
    r_factor = np.linalg.qr(np.hstack([root, np.diag(floor)]).T).R
    apart = epoch_state(home) - epoch_state(other)
    return float(np.linalg.norm(np.linalg.solve(r_factor.T, apart)))


def _loose_first(*sides: Side) -> list[Side]:
    return sorted(sides, key=lambda side: -side.looseness)


def are_too_far_apart(first: Side, second: Side) -> bool:
    """Tell whether even the better orbit's covariance means little at the other's observations."""
    loose, tight = _loose_first(first, second)
    ours, theirs = loose.arc, tight.arc
    if ours is not None and theirs is not None and ours[0] <= theirs[-1] and theirs[0] <= ours[-1]:
        return False
    carried = tight.moving.propagate(loose.moving.epoch)
    return tight.is_cloud or looseness(carried) > thresholds.TIGHT_POSITION


def judge(first: Side, second: Side) -> Distances:
    """Measure two orbits at the epoch of the looser, since carrying it would bend its errors."""
    loose, tight = _loose_first(first, second)
    plain = _distance(loose.moving, tight.moving)
    is_curved = loose.looseness > tuning.LINEAR_POSITION or fixed_in(loose.given)
    if loose.fit is not None and is_curved:
        own = allowing = math.sqrt(excess_chi2(loose.fit, tight.moving))
        if tight.costs:
            allowing = math.sqrt(excess_chi2(loose.fit, tight.widened()))
        return Distances(plain if math.isfinite(loose.looseness) else own, own, allowing)
    if not (loose.costs or tight.costs):
        return Distances(plain, plain, plain)
    return Distances(plain, plain, _distance(loose.widened(), tight.widened()))


def _whitened_design(arc: Arc, motion: Motion, variations: Floats) -> Floats:
    """Return the effect of some variations of one orbit on an arc, then its residuals."""
    anchor = replace(Anchor.amid(arc), epoch=float(motion.epochs[0]), basis=variations)
    return LINEARISE.one(arc, anchor, motion.parameters[0]).design.reshape(2 * len(arc), -1)


def _least_chi2(data: FitData, motion: Motion, variations: Floats) -> float:
    """Return the least χ² of observations and of a move along an orbit's 1-sigma variations.

    Years from the orbit's epoch the residuals are not linear in that move, so this iterates.
    """
    arc, reach = data.arc(motion.forces, ()), data.reach(motion.epochs[0])
    sigmas, least = np.zeros(len(variations)), math.inf
    for _ in range(_MAX_MOVES):
        moved = displaced(motion.parameters[0], variations, sigmas[None], reach)
        design = _whitened_design(arc, replace(motion, parameters=moved), variations)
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
    motion, data, variations = motion_of(other), data_of(fit), variations_of(other)[0]
    theirs, ours = _least_chi2(data, motion, variations), fit.chi2 / data.noise**2
    if theirs < ours and fixed_in(fit.elements):
        # The fit's noise scale may come of the held values, so the better orbit's is taken.
        return (ours - theirs) / max(data.noise**-2, theirs / max(fit.dof, 1))
    return max(theirs - ours, 0.0)


def _shifts_under(
    given: OrbitalElements, fuller: OrbitalElements, source: OrbitFit | Time
) -> Floats:
    """Return the changes (n, 6) that other forces make to a fitted state.

    ``source`` is the fit, or else times at which the orbit is taken to have been seen from the
    Earth. Each change is for another random weighting of the observations, so that together they
    span the changes that a fit with other weights would make.
    """
    if isinstance(source, OrbitFit):
        arc = data_of(source).arc(motion_of(given).forces, ())
        measurements, inverse_c = arc.measurements, arc.integrator.dynamics.inverse_c
    else:
        measurements, inverse_c = _seen_from_earth(given, source), INVERSE_C
    motions = motion_of(given), motion_of(fuller)
    arcs = (Arc.under(motion.forces.dynamics(inverse_c), measurements, ()) for motion in motions)
    before, after = map(_whitened_design, arcs, motions, [np.eye(6, 10)] * 2)
    sizes, change = np.linalg.norm(after[:, :6], axis=0), after[:, 6] - before[:, 6]
    weights = np.sqrt(np.random.default_rng(0).exponential(size=(_WEIGHTINGS, len(change))))
    design = after[:, :6] / sizes
    return np.array([np.linalg.lstsq(w[:, None] * design, w * change)[0] for w in weights]) / sizes


def _seen_from_earth(orbit: OrbitalElements, times: Time) -> Records:
    observers = as_observers(None, to_days(times))
    lines = sight_lines(orbit, observers, INVERSE_C, 1)[:, :3]
    measurements = np.zeros(len(times), MEASUREMENT)
    for name in observers.viewpoints.dtype.names or ():
        measurements[name] = observers.viewpoints[name]
    measurements["direction"] = lines / np.linalg.norm(lines, axis=1, keepdims=True)
    measurements["axes"], measurements["sigma"] = sky_axes(lines, "icrs"), ARCSEC
    return measurements
