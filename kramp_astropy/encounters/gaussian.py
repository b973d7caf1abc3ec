"""The orbits that a covariance allows, each named by its offset in sigmas."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np

from ..core.arrays import N_PARAMETERS, Flags, Floats
from ..core.lsq.corrector import displaced
from ..orbits.element_arrays import motion_of, variations_of
from ..orbits.elements import OrbitalElements
from ..orbits.motion import Motion

RANGE_SIGMAS = 3.0
"""The width of a range of errors, as in JPL's tables of approaches."""
_LINEAR = 0.03  # Of that range. The end of it is then misplaced by under a fifth of a sigma.

_erfc = np.vectorize(math.erfc, otypes=[float])
normal_quantile = np.vectorize(NormalDist().inv_cdf, otypes=[float])


def normal_mass(low: Floats, high: Floats) -> Floats:
    """Return the chance that a standard normal number is between two, even far in a tail."""
    sign = np.where(low + high < 0, -math.sqrt(0.5), math.sqrt(0.5))
    return np.abs(_erfc(sign * low) - _erfc(sign * high)) / 2


def normal_between(low: Floats, high: Floats, share: Floats) -> Floats:
    """Return the numbers that part the chance between two others in a given share."""
    sign = np.where(low + high < 0, 1.0, -1.0)
    below = _erfc(-math.sqrt(0.5) * np.minimum(sign * low, sign * high)) / 2
    return sign * normal_quantile(below + share * normal_mass(low, high))


def main_axis(shifts: Floats) -> Floats:
    """Return the unit offsets (..., k) that cause the largest of some shifts (..., k, j)."""
    return np.linalg.svd(shifts, full_matrices=False)[0][..., 0]


def ends_of(axis: Floats) -> Floats:
    """Return the two offsets at the ends of the range along an axis."""
    return RANGE_SIGMAS * np.array([-axis, axis])


def is_linear(expected: Floats, reached: Floats, extent: Floats) -> Flags:
    """Tell whether the orbits at `ends_of` an axis land where the linear theory puts them.

    Both have the shape (2, n, j), and ``extent`` (n,) is the size of the whole range.
    """
    return np.linalg.norm(reached - expected, axis=-1).max(axis=0) < _LINEAR * extent


@dataclass(frozen=True)
class Gaussian:
    """One orbit and its covariance. An offset of k standard normal numbers is a random orbit."""

    nominal: Motion
    basis: Floats
    """Shape (k, 10): the change of the parameters with each of those numbers."""
    arc_days: float
    """From the epoch to the farthest observation. Over a long arc, the energy is Gaussian."""

    @classmethod
    def of(cls, orbit: OrbitalElements, arc_days: float = math.inf) -> Self:
        """Take one orbit that has a covariance."""
        return cls(motion_of(orbit), variations_of(orbit)[0], arc_days)

    def at(self, offsets: Floats) -> Motion:
        """Return the orbits at some offsets (n, k)."""
        moved = displaced(self.nominal.parameters[0], self.basis, offsets, self.arc_days)
        return Motion(moved, np.full(len(offsets), self.nominal.epochs[0]), self.nominal.forces)

    def variations(self, offsets: Floats, directions: Floats) -> Floats:
        """Return the changes (n, j, 10) of those orbits along some directions (j, k)."""
        ahead, behind = (
            self.at((offsets[:, None] + step).reshape(-1, len(self.basis))).parameters
            for step in (directions, -directions)
        )
        return ((ahead - behind) / 2).reshape(len(offsets), len(directions), N_PARAMETERS)

    def draw(self, axis: Floats, along: Floats, rng: "np.random.Generator") -> Motion:
        """Return orbits that lie at given offsets along one axis, and at random across it."""
        offsets = rng.normal(size=(len(along), len(axis)))
        return self.at(offsets + np.outer(along - offsets @ axis, axis))

    def cloud(self, axis: Floats, size: int) -> Motion:
        """Return equally likely orbits, at even steps of probability along an axis."""
        along = normal_quantile((np.arange(size) + 0.5) / size)
        return self.draw(axis, along, np.random.default_rng(0))
