"""The spread of the orbits that an argument stands for: a covariance, or the samples of a fit."""

import numpy as np

from ..core.arrays import Flags, Integers
from ..encounters.gaussian import Gaussian
from ..encounters.line_of_variations import Progress
from ..encounters.probability import Risk, search_impacts
from ..encounters.search import Search
from ..exceptions import warn
from ..orbits.catalogue import OrbitLike, as_elements
from ..orbits.elements import OrbitalElements
from .result import OrbitFit, data_of


def last_seen(orbit: OrbitLike) -> float:
    """Return the day of a fit's last observation. For any other orbit it is minus infinity."""
    return data_of(orbit).last_day if isinstance(orbit, OrbitFit) else -np.inf


def cloud_of(orbit: OrbitLike | None) -> OrbitalElements | None:
    """Return the samples that stand for a fit that is not well constrained, and else None."""
    return orbit._cloud if isinstance(orbit, OrbitFit) else None


def covariance_misleads(orbit: OrbitLike) -> Flags:
    """Mark, by flat index, the elements of poor fits, without the fits that could sample them."""
    elements, is_sure = as_elements(orbit), True
    if not isinstance(orbit, OrbitFit) and elements.covariance is not None:
        is_sure = elements.meta.get("well_constrained", True)
    return np.broadcast_to(np.logical_not(is_sure), elements.shape).ravel()


def linear_elements(orbit: OrbitLike) -> OrbitalElements:
    """Return `as_elements`, but a fit's at an epoch where its covariance holds."""
    return orbit._linear_elements if isinstance(orbit, OrbitFit) else as_elements(orbit)


def gaussian_of(orbit: OrbitLike, index: int) -> Gaussian:
    """Return the covariance of a fit, or of the orbit of a batch that has a flat index."""
    if isinstance(orbit, OrbitFit):
        return orbit._gaussian()
    elements = as_elements(orbit)
    return Gaussian.of(elements if elements.size == 1 else elements.ravel()[index])


def assess_risk(
    orbit: OrbitLike, index: int, search: Search, rng: "np.random.Generator", report: Progress
) -> Risk:
    """Find the possible impacts of one orbit, from samples if its covariance says little."""
    if isinstance(orbit, OrbitFit):
        return orbit._assess_risk(search, rng, report)
    return search_impacts(gaussian_of(orbit, index), search, rng, report)


def warn_if_unconstrained(orbit: OrbitLike, what: str, index: Integers | None = None) -> None:
    """Warn of a fit whose doubts unsettle it, or of a poor fit's elements without the fit.

    ``index`` has the flat indices of the orbits that are used, if not all are.
    """
    if isinstance(orbit, OrbitFit) and orbit._doubts_of_path and not orbit.well_constrained:
        warn(f"{what} may be wrong, since the fit has doubts: {'. '.join(orbit._doubts_of_path)}")
    if covariance_misleads(orbit)[... if index is None else index].any():
        warn(
            f"an orbit here is not well constrained, so {what} from its covariance mislead; "
            "predict from the whole fit of that object instead"
        )
