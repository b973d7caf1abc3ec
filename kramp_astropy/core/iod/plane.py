"""§48: where a sight line cuts the plane of an orbit.

Kramp writes this in longitudes and latitudes, for an observer in the ecliptic. In vectors it is
one quotient, and serves any observer.
"""

import math
from typing import NamedTuple

from ..arrays import Floats, Integers
from ..compiling.marks import inlined, kernel
from ..status import SolutionStatus
from ..twobody.conics import plane_axes
from ..vectors import Vector, advance, cross, dot, norm, vector
from .problems import SightLines, light_ray

# The rounding of a date a few centuries from J2000 moves the Earth by a tenth of this.
_IN_PLANE = 1e-11
_PARALLEL = 1e-13


class PlanePoint(NamedTuple):
    """Where a sight line meets a plane. The numbers are NaN unless the status is OK."""

    status: SolutionStatus
    x: float
    """From the Sun towards the ascending node: Kramp's bP."""
    y: float
    """Kramp's bQ."""
    distance: float
    sensitivity: float
    """The most that the point moves for each radian of error in the direction: ρ²/|H|."""


@inlined
def plane_point(lines: SightLines, row: int, axes: tuple[Vector, Vector]) -> PlanePoint:
    """Follow one row's sight line to the plane through the Sun that has these ``axes``."""
    observer, pole = vector(lines.viewpoints[row].position), cross(axes[0], axes[1])
    ray = light_ray(lines, row)
    height, slope = -dot(observer, pole), dot(ray, pole)  # Kramp's H and D.
    status = SolutionStatus.OK
    if abs(height) <= _IN_PLANE * norm(observer):
        status = SolutionStatus.OBSERVER_IN_PLANE
    elif abs(slope) <= _PARALLEL:
        status = SolutionStatus.PARALLEL_TO_PLANE
    elif height * slope < 0:
        status = SolutionStatus.PLANE_BEHIND_OBSERVER
    distance = height / slope if status == SolutionStatus.OK else math.nan
    point = advance(observer, distance, ray)
    x, y = dot(point, axes[0]), dot(point, axes[1])
    return PlanePoint(status, x, y, distance, distance / abs(slope))


@kernel
def cut_planes(lines: SightLines, planes: Floats, points: Floats, statuses: Integers) -> None:
    """Fill ``points`` with the numbers of a `PlanePoint` for each inclination and node."""
    for row in range(len(planes)):
        axes = plane_axes(planes[row, 0], planes[row, 1])
        point = plane_point(lines, row, axes)
        statuses[row], points[row, 0], points[row, 1], points[row, 2], points[row, 3] = point
