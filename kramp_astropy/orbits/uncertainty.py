"""Covariances: checking them, carrying them, and turning them into errors of the elements."""

from collections.abc import Sequence
from typing import Any

import astropy.units as u
import numpy as np

from ..core.arrays import PARAMETERS, Floats
from ..core.constants import K
from ..geometry.centers import Center
from ..geometry.quantities import refuse_masked, require
from .fixed import ELEMENT_UNITS
from .motion import state_jacobian
from .nongravitational import TERM_UNITS

STATE_LABELS = PARAMETERS[:6]

_NUDGE = 1e-8


def check_covariance(
    covariance: Any, labels: Sequence[str] | None, force: Floats | None
) -> tuple[Floats, tuple[str, ...]]:
    """Return a checked copy of a covariance, and the names of its rows."""
    if isinstance(covariance, u.Quantity):
        raise TypeError("covariance must be a plain array, in au and au/day")
    refuse_masked(covariance, "covariance")
    covariance = np.array(covariance, dtype=float)
    if labels is None:
        labels = STATE_LABELS
        if force is not None and covariance.shape[-1:] != (6,):
            acting = np.ravel(force.reshape(-1, len(TERM_UNITS)).any(axis=0))
            labels += tuple(name for name, acts in zip(TERM_UNITS, acting, strict=True) if acts)
    labels = tuple(map(str, labels))
    terms, allowed = set(labels[6:]), set() if force is None else TERM_UNITS.keys()
    if labels[:6] != STATE_LABELS or len(terms) != len(labels) - 6 or not terms <= allowed:
        raise ValueError(
            f"covariance_labels must be {', '.join(STATE_LABELS)} and then terms of the orbit's "
            f"non-gravitational force, not {labels}"
        )
    if covariance.shape[-2:] != (len(labels),) * 2:
        raise ValueError(
            f"covariance must have a row and a column for each of {', '.join(labels)}, "
            f"but its shape is {covariance.shape}"
        )
    require(np.isfinite(covariance), "covariance is NaN or infinite")
    variance = np.diagonal(covariance, axis1=-2, axis2=-1)
    require(variance >= 0, "covariance has a negative variance")
    scale = np.sqrt(variance[..., None]) * np.sqrt(variance[..., None, :])
    lopsided = np.abs(covariance - covariance.swapaxes(-1, -2)) > 1e-6 * scale
    require(~lopsided, "covariance is not symmetric")
    least = np.linalg.eigvalsh(covariance / np.where(scale > 0, scale, 1))[..., 0]
    require(least > -1e-5, "covariance is not positive semi-definite")
    return covariance, labels


def square_root(covariance: Floats) -> Floats:
    """Return S with S Sᵀ = ``covariance``, even if rounding has left that short of definite."""
    sigma = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
    scale = np.where(sigma > 0, sigma, 1)
    values, vectors = np.linalg.eigh(covariance / (scale[..., None] * scale[..., None, :]))
    return sigma[..., None] * vectors * np.sqrt(np.maximum(values, 0))[..., None, :]


def transport(covariance: Floats, partials: Floats) -> Floats:
    """Carry covariances (n, k, k) to another time, given the state's partials (n, k, 6)."""
    root = square_root(covariance)
    root[:, :6] = partials.swapaxes(1, 2) @ root
    return root @ root.swapaxes(1, 2)


def element_partials(rows: Floats, days: Floats) -> Floats:
    """Return the derivatives (n, 8, 6) of q, e, incl, node, argper, Tp, a and M by the state.

    They are in au, days and radians, and are infinite or NaN where an element is undefined.
    """
    # A circle has no perihelion and an orbit in the ecliptic no node, but the other elements
    # have the derivatives of an orbit that is nearly so.
    circular, flat = rows[:, 1] == 0, np.isin(rows[:, 2], [0, np.pi])
    rows = rows.copy()
    rows[circular, 1] = _NUDGE
    rows[flat, 2] = np.abs(rows[flat, 2] - _NUDGE)
    jacobian = state_jacobian(rows, days)
    singular = np.linalg.det(jacobian) == 0
    partials = np.full((len(rows), 8, 6), np.inf)
    partials[~singular, :6] = np.linalg.inv(jacobian[~singular])
    q, e, elapsed = rows[:, :1], rows[:, 1:2], days[:, None] - rows[:, 5:]
    with np.errstate(divide="ignore", invalid="ignore"):
        a = q / (1 - e)
        partials[:, 6] = (partials[:, 0] + a * partials[:, 1]) / (1 - e)
        motion = K * np.abs(a) ** -1.5
        partials[:, 7] = -motion * (partials[:, 5] + 1.5 * elapsed * partials[:, 6] / a)
    partials[circular, 4:6] = partials[circular, 7] = partials[flat, 3:5] = np.inf
    return partials


def element_sigmas(
    rows: Floats, days: Floats, covariance: Floats, labels: Sequence[str], center: Center
) -> dict[str, u.Quantity]:
    """Return the 1-sigma uncertainty of each element and fitted term."""
    with np.errstate(invalid="ignore"):
        partials = element_partials(rows * [1, 1, 1, 1, 1, center.pace], days * center.pace)
        root = partials / center.scale @ square_root(covariance)[:, :6]
    root[:, 5] /= center.pace
    sigma = np.linalg.norm(root, axis=-1)
    sigma = np.where(np.isnan(sigma), np.inf, sigma)
    sigmas = {}
    for values, (name, unit) in zip(sigma.T, ELEMENT_UNITS.items(), strict=True):
        values = np.degrees(values) if unit == u.deg else values
        sigmas[name] = (values << unit).to(center.unit if unit == u.au else unit)
    for i, name in enumerate(labels[6:], start=6):
        sigmas[name] = np.sqrt(covariance[:, i, i]) << TERM_UNITS[name]
    return sigmas


def unit_variations(labels: Sequence[str] | None) -> Floats:
    """Return a unit change of each parameter of a covariance."""
    return np.eye(len(PARAMETERS))[[PARAMETERS.index(label) for label in labels or ()]]


def sigma_variations(covariance: Any, labels: Sequence[str] | None) -> Floats:
    """Return the columns of S, where S Sᵀ is a covariance, as changes (..., k, 10)."""
    return square_root(covariance).swapaxes(-1, -2) @ unit_variations(labels)
