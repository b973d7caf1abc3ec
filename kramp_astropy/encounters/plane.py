"""The target plane of an encounter, and its errors in the linear theory.

The plane goes through the body's centre, across the incoming asymptote of the osculating hyperbola.
Its axes are Öpik's: ζ is opposite to the body's motion round the Sun as projected on the plane, so
that timing moves an orbit along ζ, and ξ is the rest of the miss.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Floats
from ..core.nbody.bodies import GM, SUN
from ..geometry.solar_system import current_ephemeris
from .gaussian import RANGE_SIGMAS
from .search import Encounters

_IMAGINARY_STEP = 1e-30
_BISECTIONS = 50


def _dot(a: Floats, b: Floats) -> Floats:
    return (a * b).sum(axis=-1, keepdims=True)


def _unit(a: Floats) -> Floats:
    return a / np.sqrt(_dot(a, a))


def time_shifts(found: Encounters) -> Floats:
    """Return the change (n, k) of each encounter's time with each variation."""
    position, velocity, acceleration = (
        found.rows[key][:, None] for key in ("position", "velocity", "acceleration")
    )
    moved, sped = found.partials[..., :3], found.partials[..., 3:]
    is_entry = found.is_entry[:, None, None]
    change = np.where(is_entry, _dot(moved, position), _dot(moved, velocity) + _dot(sped, position))
    rate = _dot(velocity, velocity) + _dot(position, acceleration)
    return -(change / np.where(is_entry, _dot(position, velocity), rate))[..., 0]


def _with_shifts(
    found: Encounters, function: Callable[[Floats, Floats, Floats], Floats]
) -> tuple[Floats, Floats]:
    """Evaluate a function of the position, velocity and GM, and its change with each variation.

    The results have shapes (n, j) and (n, k, j). An imaginary step gives exact derivatives.
    """
    rows, gm = found.rows[:, None], GM[found.body, None, None]
    rates = np.concatenate([rows["velocity"], rows["acceleration"]], axis=-1)
    step = 1j * _IMAGINARY_STEP * (found.partials + time_shifts(found)[..., None] * rates)
    with np.errstate(invalid="ignore", divide="ignore"):
        value = function(rows["position"], rows["velocity"], gm)[:, 0]
        moved = function(rows["position"] + step[..., :3], rows["velocity"] + step[..., 3:], gm)
    return value, np.where(np.isnan(value[:, None]), np.nan, moved.imag / _IMAGINARY_STEP)


def _excess_squared(position: Floats, velocity: Floats, gm: Floats) -> Floats:
    return _dot(velocity, velocity) - 2 * gm / np.sqrt(_dot(position, position))


def _laplace_vector(position: Floats, velocity: Floats, gm: Floats) -> Floats:
    return np.cross(velocity, np.cross(position, velocity)) - gm * _unit(position)


def speed_at_infinity(found: Encounters) -> Floats:
    """Return the speed on the asymptote, or NaN for an orbit that is bound to the body."""
    square = _excess_squared(found.rows["position"], found.rows["velocity"], GM[found.body, None])
    return np.sqrt(np.where(square > 0, square, np.nan))[:, 0]


def period_about_body(found: Encounters) -> Floats:
    """Return the osculating period round the body, or NaN for an orbit that is not bound to it."""
    square = _excess_squared(found.rows["position"], found.rows["velocity"], GM[found.body, None])
    return 2 * np.pi * GM[found.body] / np.where(square < 0, -square, np.nan)[:, 0] ** 1.5


def capture_radius(found: Encounters, radius: Floats) -> Floats:
    """Return the radius of the disc on the target plane that gravity bends onto a surface."""
    return np.sqrt(radius**2 + 2 * GM[found.body] * radius / speed_at_infinity(found) ** 2)


def target_plane(found: Encounters, axes_day: Floats | float) -> tuple[Floats, Floats]:
    """Return ξ and ζ, with their changes. The body's motion on ``axes_day`` sets the axes."""
    days, ephemeris = np.broadcast_to(axes_day, len(found)), current_ephemeris()
    motion = -ephemeris.state(SUN, days)[:, None, 3:]
    for body in np.unique(found.body).tolist():
        motion[found.body == body, 0] += ephemeris.state(body, days[found.body == body])[:, 3:]

    def coordinates(position: Floats, velocity: Floats, gm: Floats) -> Floats:
        momentum, laplace = np.cross(position, velocity), _laplace_vector(position, velocity, gm)
        speed = np.sqrt(_excess_squared(position, velocity, gm))
        incoming = _unit(gm * laplace + speed * np.cross(momentum, laplace))
        aim, xi = np.cross(incoming, momentum) / speed, _unit(np.cross(motion, incoming))
        return np.concatenate([_dot(aim, xi), _dot(aim, np.cross(xi, incoming))], axis=-1)

    return _with_shifts(found, coordinates)


def scaled_miss(found: Encounters, radius: Floats) -> tuple[Floats, Floats]:
    """Return a vector whose length is below 1 for an impact, with its changes.

    It is the angular momentum over that of a graze. For a hyperbola that is the place on the
    target plane in radii of the disc, turned by a right angle. A bound orbit has it too.
    """
    surface = radius[:, None, None]

    def miss(position: Floats, velocity: Floats, gm: Floats) -> Floats:
        grazing = np.sqrt(_excess_squared(position, velocity, gm) + 2 * gm / surface)
        return np.cross(position, velocity) / (surface * grazing)

    return _with_shifts(found, miss)


def closest_points(found: Encounters) -> tuple[Floats, Floats]:
    """Return the position at each minimum, with its changes. An entry's is below the surface."""

    def closest(position: Floats, velocity: Floats, gm: Floats) -> Floats:
        momentum, laplace = np.cross(position, velocity), _laplace_vector(position, velocity, gm)
        q = _dot(momentum, momentum) / (gm + np.sqrt(_dot(laplace, laplace)))
        return np.where(found.is_entry[:, None, None], q * _unit(laplace), position)

    return _with_shifts(found, closest)


@dataclass(frozen=True)
class LinearMiss:
    """The least distance of the orbits around some nominal ones, whose variations are 1 sigma.

    The miss is linear on the target plane, and not in the distance.
    """

    found: Encounters

    @cached_property
    def _focusing(self) -> Floats:
        """GM / v∞², in which b² = q² + 2 q GM / v∞². A bound orbit is taken as straight."""
        return np.nan_to_num(GM[self.found.body] / speed_at_infinity(self.found) ** 2)

    @cached_property
    def _plane(self) -> tuple[Floats, Floats]:
        """The impact parameter b, and the shifts (n, k, 2) outward and sideways from there."""
        point, shifts = closest_points(self.found)
        q = np.linalg.norm(point, axis=-1)
        b = np.sqrt(q * (q + 2 * self._focusing))
        pole = _unit(np.cross(self.found.rows["position"], self.found.rows["velocity"]))
        axes = point * ((q + self._focusing) / (b * q))[:, None], pole * (b / q)[:, None]
        return b, shifts @ np.stack(axes, axis=-1)

    def distance_of(self, b: Floats) -> Floats:
        """Return the least distance of orbits with other impact parameters."""
        return np.hypot(b, self._focusing) - self._focusing

    def at(self, sigmas: Floats) -> Floats:
        """Return the distance of the orbits that are ``sigmas`` (n, k) from the nominal ones."""
        b, shifts = self._plane
        outward, sideways = np.einsum("nk,nki->in", sigmas, shifts)
        return self.distance_of(np.hypot(b + outward, sideways))

    def extremes(self) -> Floats:
        """Return the least and greatest distances (2, n) within the ellipse of `RANGE_SIGMAS`."""
        b, shifts = self._plane
        _, sigmas, axes = np.linalg.svd(np.nan_to_num(shifts), full_matrices=False)
        (major, minor), (x, y) = RANGE_SIGMAS * sigmas.T, np.abs(axes[..., 0].T) * b
        # The nearest point is in the ellipse's quadrant that faces the body, the farthest opposite.
        side, angle = np.array([[1.0], [-1.0]]), np.full((2, len(b)), np.pi / 4)
        for halving in range(_BISECTIONS):
            cos, sin = np.cos(angle), np.sin(angle)
            slope = major * x * sin - minor * y * cos + side * (minor**2 - major**2) * sin * cos
            angle -= np.sign(slope) * np.pi / 8 / 2**halving
        ends = np.hypot(x - side * major * np.cos(angle), y - side * minor * np.sin(angle))
        ends[0, np.hypot(x * minor, y * major) < major * minor] = 0.0
        return self.distance_of(ends)
