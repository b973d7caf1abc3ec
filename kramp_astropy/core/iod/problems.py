"""What the solvers take and give."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Records
from ..compiling.marks import inlined
from ..vectors import Vector, advance, load, vector


class SightLines(NamedTuple):
    """Observed directions. Those of a problem are consecutive, and in order of time."""

    viewpoints: Records
    directions: Floats
    inverse_c: float


class Roots(NamedTuple):
    """The orbits of a batch of problems, a row each, and a status for each problem."""

    elements: Floats
    ranges: Floats
    """At each observation."""
    problem: Integers
    statuses: Integers

    def take(self, rows: slice | Integers) -> "Roots":
        """Select some orbits."""
        return Roots(self.elements[rows], self.ranges[rows], self.problem[rows], self.statuses)


def make_roots(n_problems: int, n_observations: int, room: int) -> Roots:
    """Allocate ``room`` orbits."""
    indices = np.empty(room, np.int64), np.empty(n_problems, np.int64)
    return Roots(np.empty((room, 6)), np.empty((room, n_observations)), *indices)


@inlined
def light_ray(lines: SightLines, row: int) -> Vector:
    """Return the change in a body's heliocentric place for each au of its range.

    Light travels straight as seen from the barycentre, and the Sun moves meanwhile.
    """
    sun_velocity = vector(lines.viewpoints[row].sun_velocity)
    return advance(load(lines.directions, row), lines.inverse_c, sun_velocity)
