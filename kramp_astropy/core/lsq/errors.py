"""What the covariance of a corrected orbit says of it."""

import math
from typing import NamedTuple

from ..arrays import N_PARAMETERS, Flags, Floats
from ..compiling.marks import compiled, inlined, kernel
from ..constants import GM_SUN
from ..nbody.propagation import Track
from ..vectors import Vector, advance, combine, dot, load, load_state, norm, scale, vector
from . import thresholds

_ZERO = (0.0, 0.0, 0.0)


class Estimate(NamedTuple):
    """An orbit, and the errors of its unknowns."""

    parameters: Floats
    basis: Floats
    covariance_root: Floats
    """S, where S Sᵀ is the covariance of the unknowns."""


@compiled
def _one_sigma(changes: Floats, root: Floats, column: int) -> tuple[Vector, Vector]:
    """Return the change of a state with a column of ``root``, from that with each unknown."""
    position = velocity = _ZERO
    for k in range(len(root)):
        by_unknown = load_state(changes, k)
        position = advance(position, root[k, column], by_unknown[0])
        velocity = advance(velocity, root[k, column], by_unknown[1])
    return position, velocity


@inlined
def inverse_axis(parameters: Floats) -> tuple[float, Vector, Vector]:
    """Return α = 1/a of an orbit, and its gradients by the position and by the velocity."""
    position, velocity = vector(parameters), vector(parameters[3:])
    radius = norm(position)
    alpha = 2 / radius - dot(velocity, velocity) / GM_SUN
    return alpha, scale(-2 / radius**3, position), scale(-2 / GM_SUN, velocity)


@kernel
def drift_rate(orbit: Estimate) -> float:
    """Return how fast the place along the orbit grows uncertain, in radians a day."""
    (alpha, by_position, by_velocity), variance = inverse_axis(orbit.parameters), 0.0
    for column in range(len(orbit.basis)):
        moved = _one_sigma(orbit.basis, orbit.covariance_root, column)
        variance += (dot(by_position, moved[0]) + dot(by_velocity, moved[1])) ** 2
    # The mean motion is √GM α^1.5, and 1/r stands in for a small α.
    alpha = max(alpha, 1 / norm(vector(orbit.parameters)))
    return 1.5 * math.sqrt(GM_SUN * alpha * variance)


@kernel
def eccentricity(orbit: Estimate) -> tuple[float, float]:
    """Return e, and the uncertainty of the eccentricity vector."""
    position, velocity = vector(orbit.parameters), vector(orbit.parameters[3:])
    radius, variance = norm(position), 0.0
    along, radial = dot(velocity, velocity) - GM_SUN / radius, dot(position, velocity)
    for column in range(len(orbit.basis)):
        shift, kick = _one_sigma(orbit.basis, orbit.covariance_root, column)
        d_along = 2 * dot(velocity, kick) + GM_SUN / radius**3 * dot(position, shift)
        d_radial = dot(shift, velocity) + dot(kick, position)
        change = combine(along, shift, d_along, position)
        change = advance(change, -1.0, combine(radial, kick, d_radial, velocity))
        variance += dot(change, change)
    return norm(combine(along, position, -radial, velocity)) / GM_SUN, math.sqrt(variance) / GM_SUN


@kernel
def has_tight_positions(orbit: Estimate, track: Track, used: Flags, noise: float) -> bool:
    """Tell whether the error of position is small against the range, wherever the body was seen."""
    tight = True
    for i in range(len(used)):
        variance = 0.0
        for column in range(len(orbit.basis)):
            shift = _one_sigma(track.partials[i], orbit.covariance_root, column)[0]
            variance += dot(shift, shift)
        largest = thresholds.TIGHT_POSITION * norm(load(track.lines, i))
        tight &= not used[i] or noise * math.sqrt(variance) <= largest
    return tight


@inlined
def is_tight(orbit: Estimate, track: Track, used: Flags, noise: float) -> bool:
    """Tell whether the errors of position and of the elements are small enough to trust."""
    e, sigma = eccentricity(orbit)
    may_be_bound = 1 < e < 1 + math.sqrt(thresholds.FITS) * noise * sigma
    largest = thresholds.SURE_ECCENTRICITY if may_be_bound else thresholds.TIGHT_ECCENTRICITY
    return noise * sigma < largest and has_tight_positions(orbit, track, used, noise)


@inlined
def is_sure(range_error: float, n_measurements: int, n_nights: int) -> bool:
    """Tell whether a relative error of the range is too small for other orbits to fit."""
    sure = (
        thresholds.SURE_RANGE
        if n_nights > thresholds.ENOUGH_NIGHTS
        else thresholds.SURE_RANGE_FEW_NIGHTS
    )
    return n_measurements >= thresholds.FEWEST_FOR_SURE and range_error < sure


@kernel
def differ(parameters: Floats, basis: Floats, r_factor: Floats, other: Floats) -> bool:
    """Tell whether ``other`` parameters lie well outside an orbit's own uncertainty."""
    chi2 = 0.0
    for row in range(len(basis)):
        apart = 0.0
        for k in range(row, len(basis)):
            for p in range(N_PARAMETERS):
                apart += r_factor[row, k] * basis[k, p] * (other[p] - parameters[p])
        chi2 += apart * apart
    return chi2 > thresholds.AS_WELL
