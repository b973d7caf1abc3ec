"""Orbits as arrays with their errors, followed without the warnings that a worker would lose."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import N_PARAMETERS, Floats, Integers, Records
from ...geometry.solar_system import Ephemeris
from ...orbits.element_arrays import variations_of
from ...orbits.elements import OrbitalElements, motion_of
from ...orbits.motion import Motion, went_inside
from ..sky_errors import looseness_of, stated_errors, stated_shifts


@dataclass
class Bodies:
    """Some orbits, with a row of each array for each."""

    motion: Motion
    variations: Floats
    """The changes of the parameters whose squares sum to the covariance, if there is one."""
    errors: Floats
    """Any other errors, in the form of `stated_errors`."""
    inverse_c: float

    def __post_init__(self) -> None:
        # `look` notes whether each could not be carried to a date or struck a body on the way,
        # and the largest of its errors as a share of its range.
        self.is_lost, self.has_struck = np.zeros((2, self.size), dtype=bool)
        self.looseness = np.zeros(self.size)

    @classmethod
    def of(cls, orbits: OrbitalElements, ephemeris: Ephemeris, inverse_c: float) -> "Bodies":
        """Prepare orbits of one dimension."""
        motion = motion_of(orbits)
        motion = replace(motion, forces=replace(motion.forces, ephemeris=ephemeris))
        return cls(motion, variations_of(orbits), stated_errors(orbits), inverse_c)

    def exact(self, motion: Motion) -> "Bodies":
        """Return other orbits with no errors, such as samples of one of these."""
        size, motion = len(motion.epochs), replace(motion, forces=self.motion.forces)
        variations = np.empty((size, 0, N_PARAMETERS))
        return Bodies(motion, variations, np.zeros((size, 2)), self.inverse_c)

    @property
    def size(self) -> int:
        """The number of orbits."""
        return len(self.errors)

    @property
    def have_covariance(self) -> bool:
        """Whether their errors are the ``variations``."""
        return self.variations.shape[1] > 0

    @property
    def are_uncertain(self) -> bool:
        """Whether any has an error."""
        return self.have_covariance or bool(self.errors.any())

    def varied(self, body: Integers, steps: Floats) -> "Bodies":
        """Return some of the orbits, each moved by its steps along its variations.

        Those with no covariance take one step, which is along the orbit.
        """
        motion = self.motion.take(body)
        variations, errors = self.variations[body], self.errors[body]
        if self.have_covariance:
            change = (steps[:, None, : variations.shape[1]] @ variations)[:, 0]
            motion = replace(motion, parameters=motion.parameters + change)
        else:
            motion = replace(motion, epochs=motion.epochs - steps[:, 0] * errors[:, 0])
        return Bodies(motion, variations, errors, self.inverse_c)

    def look(
        self, body: Integers, viewpoints: Records, *, with_errors: bool
    ) -> tuple[Floats, Floats]:
        """Return the sight lines (n, 6) to ``body[i]``, and its errors of position (n, k, 3)."""
        each, index = np.unique(body, return_inverse=True)
        variations = self.variations[each] if with_errors else None
        (lines, partials), struck = self.motion.take(each).follow_quietly(
            index, viewpoints, self.inverse_c, variations
        )
        self.is_lost[body[np.isnan(lines[:, 0])]] = True
        self.has_struck[each[went_inside(struck) != 0]] = True
        if with_errors and (self.errors.any() or not self.have_covariance):
            partials = np.hstack([partials, stated_shifts(lines, viewpoints, self.errors[body])])
        if with_errors:
            np.fmax.at(self.looseness, body, looseness_of(lines, partials))
        return lines, partials[..., :3]
