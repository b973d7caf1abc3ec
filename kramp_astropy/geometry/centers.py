"""The body that an orbit is about: the Sun or a planet."""

import math
from typing import Any, NamedTuple

import astropy.units as u
import erfa
import numpy as np

from ..core.arrays import Flags, Floats, Integers
from ..core.nbody.bodies import BODIES, EARTH, HILL_RADIUS, MOON, PLUTO, SUN
from .quantities import check_word
from .solar_system import current_ephemeris
from .states import origin_states


class Center(NamedTuple):
    """A centre of attraction. A planet other than the Earth stands for its system's barycentre.

    The core's conics are about the Sun's mass. They serve any other, if times are multiplied by
    its `pace` and velocities divided by it. Such a state, from the centre, is called *reduced*.
    """

    body: int

    @property
    def name(self) -> str:
        """As arguments and files have it."""
        return BODIES[self.body].name

    @property
    def title(self) -> str:
        """As a sentence has it."""
        name = self.name.title()
        return f"the {name}" if self.body in (SUN, EARTH, MOON) else name

    @property
    def is_planet(self) -> bool:
        """Whether it is not the Sun."""
        return self.body != SUN

    @property
    def gm(self) -> float:
        """In au³/day²."""
        return BODIES[self.body].gm

    @property
    def hill(self) -> float:
        """The radius of a planet's Hill sphere, in au."""
        return float(HILL_RADIUS[self.body])

    @property
    def pace(self) -> float:
        """How many times faster an orbit is than one of the same size about the Sun."""
        return math.sqrt(self.gm / BODIES[SUN].gm)

    @property
    def scale(self) -> Floats:
        """The factors (6,) from a reduced state to a true one."""
        return np.repeat([1, self.pace], 3)

    @property
    def unit(self) -> u.UnitBase:
        """Of the distances that users see."""
        return u.km if self.is_planet else u.au

    def states(self, days: Any) -> Floats:
        """Return its heliocentric states, which broadcast to (..., 6)."""
        return origin_states(self.name, np.asarray(days))

    def attraction(self, day: float) -> Floats:
        """Return its state and its GM, as the corrector takes them."""
        return np.append(self.states(day), self.gm)

    def reduce(self, states: Floats, days: Any) -> Floats:
        """Turn heliocentric states (..., 6) into reduced ones."""
        return (states - self.states(days)) / self.scale if self.is_planet else states

    def restore(self, reduced: Floats, days: Any) -> Floats:
        """Invert `reduce`."""
        return reduced * self.scale + self.states(days) if self.is_planet else reduced

    def holds(self, states: Floats, days: Any) -> Flags:
        """Mark the heliocentric states (..., 6) that are those of a planet's satellites."""
        offset = states - self.states(days)
        distance, speed = erfa.ufunc.pm(offset[..., :3]), erfa.ufunc.pm(offset[..., 3:])
        return (distance < self.hill) & (speed**2 * distance < self.gm * (2 - distance / self.hill))


THE_SUN, THE_EARTH = Center(SUN), Center(EARTH)
CENTERS = {body.name: Center(k) for k, body in enumerate(BODIES) if k != MOON}
PLANETS = [center for center in CENTERS.values() if center.body not in (SUN, PLUTO)]
"""Those that are searched unasked. A rough orbit of Pluto itself would pass for a moon's."""


def as_center(center: Any) -> Center:
    """Read a ``center`` argument."""
    return CENTERS[check_word(center, "center", CENTERS, any_case=True)]


def holding_bodies(states: Floats, days: Floats) -> Integers:
    """Return for heliocentric states (n, 6) the planet that holds each, or else the Sun."""
    bodies, (first, last) = np.full(len(days), SUN), current_ephemeris().span
    distance = np.where((first < days) & (days < last), erfa.ufunc.pm(states[:, :3]), 0)
    for planet in PLANETS:
        # No planet strays by a quarter from its mean distance, which spares placing most of them.
        mean = planet.hill * np.cbrt(3) / planet.pace ** (2 / 3)
        if len(rows := np.flatnonzero(np.abs(distance / mean - 1) < 0.25)):
            bodies[rows[planet.holds(states[rows], days[rows])]] = planet.body
    return bodies
