"""Random orbits from a covariance."""

import math

import numpy as np

from ..core.arrays import N_PARAMETERS, Floats
from ..core.lsq.corrector import displaced
from ..exceptions import warn
from ..geometry.times import format_date
from .element_arrays import ElementArrays
from .uncertainty import sigma_variations

_J2000_DATE = np.datetime64(format_date(0.0))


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
    motion = orbits._motion
    bases = sigma_variations(orbits._flat("covariance"), orbits.covariance_labels)
    drawn = np.empty((orbits.size, n, N_PARAMETERS))
    for k, basis in enumerate(bases):
        steps, reach = rng.normal(size=(n, len(basis))), _reach(orbits, motion.epochs[k])
        drawn[k] = displaced(motion.parameters[k], basis, steps, reach)
    return drawn.reshape(*orbits.shape, n, N_PARAMETERS)


def _reach(orbits: ElementArrays, epoch: float) -> float:
    """Return the days from an epoch to the far end of the arc. An unknown arc counts as long."""
    try:
        first, last = (np.array(orbits.meta["arc"], "datetime64[D]") - _J2000_DATE).astype(float)
    except (KeyError, TypeError, ValueError):
        return math.inf
    return float(max(epoch - first, last - epoch))
