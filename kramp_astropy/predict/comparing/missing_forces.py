"""How an orbit would change if it were fitted again under fuller forces."""

import numpy as np
from astropy.time import Time

from ...core.arrays import Floats, Records
from ...core.constants import ARCSEC, INVERSE_C
from ...core.lsq.measurements import MEASUREMENT
from ...fitting.arc import Arc
from ...fitting.result import OrbitFit, data_of
from ...geometry.astrometry import sky_axes
from ...geometry.observers import as_observers
from ...geometry.times import to_days
from ...orbits.elements import OrbitalElements, motion_of
from ...orbits.sight_lines import sight_lines
from .misfit import whitened_design

_WEIGHTINGS = 24  # Several for each of the six dimensions.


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
    before, after = (
        whitened_design(
            Arc.under(motion.forces.dynamics(inverse_c), measurements, ()), motion, np.eye(6, 10)
        )
        for motion in map(motion_of, (given, fuller))
    )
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
