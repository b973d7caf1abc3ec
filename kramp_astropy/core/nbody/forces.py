"""The accelerations of a small body. All but the last are for eight places at once."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..compiling.lanes import Lanes, Vectors, same, sqrt
from ..compiling.marks import compiled, inlined
from ..constants import ARCSEC, LIGHT_SPEED, OBLIQUITY, K
from ..lane_vectors import get_vectors, larger, same_vectors
from ..twobody.kepler import propagate
from ..vectors import Vector, advance, combine, cross, dot, norm, scale, subtract
from .bodies import GM, HILL_RADIUS, RADIUS
from .chebyshev import PlanetTables, onto_ecliptic

SUN_ALONE, BASIC, FULL = 1, 2, 3
"""The levels of gravity: ``model="two-body"``, and the two values of ``forces``."""


def _pole(ra_deg: float, dec_deg: float) -> Vector:
    ra, dec = math.radians(ra_deg), math.radians(dec_deg)
    x, y = math.cos(dec) * math.cos(ra), math.cos(dec) * math.sin(ra)
    return onto_ecliptic((x, y, math.sin(dec)))


# The IAU's poles of the Sun and of Jupiter to Neptune, and the general precession in radians a day.
SUN_POLE = _pole(286.13, 63.87)
GIANTS_POLES = np.array(
    [_pole(268.057, 64.495), _pole(40.589, 83.537), _pole(257.311, -15.175), _pole(299.36, 43.46)]
)
_PRECESSION = 5038.48 * ARCSEC / 36_525


class Dynamics(NamedTuple):
    """The forces on a body, and its light time."""

    level: int
    nongravitational: bool
    law: tuple[float, float, float, float, float]
    """That force's dependence on distance: Marsden's α, r₀, m, n and k."""
    inverse_c: float
    tables: PlanetTables
    span: tuple[float, float]
    """The days that the tables cover."""

    @property
    def planets(self) -> bool:
        """Whether any body but the Sun acts."""
        return self.level != SUN_ALONE


@inlined
def attraction(offset: Vectors, gm: Lanes, radius: Lanes) -> tuple[Lanes, Lanes]:
    """Return GM/d³ and d² for a point at ``offset`` from a body.

    Inside the body the force is that of a uniform sphere, so that a trial orbit passes through.
    """
    square = larger(dot(offset, offset), radius * radius)
    return gm / (square * sqrt(square)), square


@inlined
def toward(
    position: Vectors, places: Floats, masses: Floats, body: int
) -> tuple[Vectors, Lanes, Lanes]:
    """Return the offset from one of the bodies, and its `attraction`."""
    offset = subtract(position, get_vectors(places, 3 * body))
    strength, square = attraction(offset, same(masses[body]), same(RADIUS[body]))
    return offset, strength, square


@compiled
def point_masses(
    position: Vectors, places: Floats, masses: Floats, first: int, stop: int
) -> tuple[Vectors, Lanes]:
    """Return the pull of a run of the bodies, and their potential."""
    force, potential = same_vectors((0.0, 0.0, 0.0)), same(0.0)
    for body in range(first, stop):
        offset, strength, square = toward(position, places, masses, body)
        force, potential = advance(force, -strength, offset), potential + strength * square
    return force, potential


@inlined
def relativity(
    near: tuple[Vectors, Lanes, Lanes],
    velocity: Vectors,
    potential: Lanes,
    source: tuple[Vector, Vector, float],
) -> Vectors:
    """Return one body's term in the equations of Einstein, Infeld and Hoffmann.

    ``near`` is what `toward` gives, and ``potential`` that of all the bodies. ``source`` has the
    body's own velocity, acceleration and potential. Without those it is Schwarzschild's term.
    """
    (offset, strength, square), (its_velocity, its_acceleration, its_potential) = near, source
    motion, receding = subtract(velocity, its_velocity), dot(offset, its_velocity)
    outward = 4 * potential + its_potential + dot(velocity, velocity) - 2 * dot(motion, motion)
    outward = outward + 1.5 * receding * receding / square + 0.5 * dot(offset, its_acceleration)
    term = combine(outward, offset, 4 * dot(offset, motion) + receding, motion)
    term = advance(term, 3.5 * square, its_acceleration)
    return scale(strength * (1 / (LIGHT_SPEED * LIGHT_SPEED)), term)


@inlined
def vary_relativity(
    near: tuple[Vectors, Lanes, Lanes], velocity: Vectors, change: tuple[Vectors, Vectors]
) -> Vectors:
    """Return the change of Schwarzschild's term with a small one of position and of velocity."""
    (offset, strength, square), (shift, kick) = near, change
    stretch, potential = dot(offset, shift) / square, strength * square
    outward, along = 4 * potential - dot(velocity, velocity), 4 * dot(offset, velocity)
    d_outward = -4 * potential * stretch - 2 * dot(velocity, kick) - 3 * stretch * outward
    d_along = 4 * (dot(shift, velocity) + dot(offset, kick)) - 3 * stretch * along
    term = advance(combine(outward, shift, along, kick), d_outward, offset)
    term = advance(term, d_along, velocity)
    return scale(strength * (1 / (LIGHT_SPEED * LIGHT_SPEED)), term)


@inlined
def oblateness(near: tuple[Vectors, Lanes, Lanes], pole: Vector, size: float) -> Vectors:
    """Return the pull of a body's equatorial bulge, whose ``size`` is J2 R²."""
    offset, strength, square = near
    height, inverse = dot(offset, pole), 1 / square
    force = combine(2.5 * height * height * inverse - 0.5, offset, -height, pole)
    return scale(3 * size * strength * inverse, force)


@compiled
def is_satellite(body: int, offset: Vector, motion: Vector) -> bool:
    """Tell whether a state about a planet is on an ellipse that its Hill sphere can hold."""
    distance, hill = norm(offset), HILL_RADIUS[body]
    return distance < hill and dot(motion, motion) * distance < GM[body] * (2 - distance / hill)


@inlined
def earth_pole(days: float) -> Vector:
    """Return the Earth's mean pole. Nutation moves it by 10″, which is left out."""
    angle, tilt = _PRECESSION * days, math.sin(OBLIQUITY)
    return tilt * math.sin(angle), tilt * math.cos(angle), math.cos(OBLIQUITY)


@compiled
def marsden_force(
    law: tuple[float, ...], position: Vector, velocity: Vector, terms: Vector, lag: float
) -> tuple[tuple[Vector, Vector, Vector], Vector, Vector]:
    """Evaluate the non-gravitational force of Marsden, Sekanina & Yeomans (1973).

    Return its derivatives by the radial, transverse and normal ``terms``, the acceleration, and
    its derivative by ``lag``. The force follows the distance from the Sun ``lag`` days earlier.
    """
    alpha, r0, m, n, k = law
    place, motion = position, scale(1 / K, velocity)
    if lag:
        then = propagate(place, motion, -K * lag, 0.0)
        place, motion = then.position, then.velocity
    radius = norm(place)
    ratio = radius / r0
    if k == 0 and m == 2:  # An asteroid's law. The powers would cost as much as all of gravity.
        power, strength = 0.0, alpha / (ratio * ratio)
    else:
        power = ratio**n
        strength = alpha * ratio**-m * (1 + power) ** -k
    recession = K * dot(place, motion) / (radius * radius)

    radial, pole = scale(1 / norm(position), position), cross(position, velocity)
    normal = scale(strength / norm(pole), pole)
    axes = scale(strength, radial), cross(normal, radial), normal
    total = advance(combine(terms[0], axes[0], terms[1], axes[1]), terms[2], axes[2])
    return axes, total, scale(recession * (m + k * n * power / (1 + power)), total)
