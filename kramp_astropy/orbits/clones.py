"""Random orbits from a covariance."""

import math

import numpy as np

from ..core.arrays import N_PARAMETERS, Floats
from ..core.lsq.corrector import displaced
from ..exceptions import warn
from .element_arrays import ElementArrays, arc_dates, variations_of


def draw_parameters(orbits: ElementArrays, n: int, rng: "np.random.Generator") -> Floats:
    """Return the parameters (..., n, 10) of n clones of each orbit."""
    if orbits.covariance is None:
        raise ValueError(
            "the orbit has no covariance to draw from; a fit has one, and so has JPL's orbit from "
            "the small-body database"
        )
    if not np.all(orbits.meta.get("well_constrained", True)):
        warn(
            "an orbit here is not well constrained, so samples from its covariance mislead; "
            "sample the whole fit of that object instead"
        )
    motion, arc = orbits._motion, arc_dates(orbits)
    drawn = np.empty((orbits.size, n, N_PARAMETERS))
    for k, basis in enumerate(variations_of(orbits)):
        reach = math.inf if arc is None else float(np.abs(arc - motion.epochs[k]).max())
        drawn[k] = displaced(motion.parameters[k], basis, rng.normal(size=(n, len(basis))), reach)
    return drawn.reshape(*orbits.shape, n, N_PARAMETERS)
