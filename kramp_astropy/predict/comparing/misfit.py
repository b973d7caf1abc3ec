"""Orbits against observations: how well another fits them, and what fuller forces change."""

import math
from dataclasses import replace

import numpy as np
from astropy.time import Time

from ...core.arrays import N_PARAMETERS, Floats, Records
from ...core.constants import ARCSEC, INVERSE_C
from ...core.lsq.corrector import displaced
from ...core.lsq.measurements import MEASUREMENT
from ...fitting import tuning
from ...fitting.arc import EVALUATE, Anchor, Arc
from ...fitting.result import OrbitFit, data_of
from ...fitting.sampling import FitData
from ...geometry.astrometry import sky_axes
from ...geometry.observers import as_observers
from ...geometry.times import to_days
from ...orbits.element_arrays import fixed_in, variations_of
from ...orbits.elements import OrbitalElements, motion_of
from ...orbits.motion import Motion
from ...orbits.sight_lines import sight_lines

_MAX_MOVES = 12  # Of Gauss and Newton's method, which converges in a few if it does at all.
_WEIGHTINGS = 24  # Several for each of the six dimensions.


def _whitened_design(arc: Arc, motion: Motion, variations: Floats) -> Floats:
    """Return the effect of some variations of one orbit on an arc, then its residuals."""
    anchor = replace(Anchor.amid(arc), epoch=float(motion.epochs[0]), basis=variations)
    corrector = replace(EVALUATE, step_allowance=tuning.EXACT_ALLOWANCE)
    return corrector.one(arc, anchor, motion.parameters[0]).work.problem.design[:-N_PARAMETERS]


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


def shifts_under(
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
