"""The shadow that a body casts in a star's light, on the plane across that light."""

from typing import NamedTuple

import erfa
import numpy as np

from ...core.arrays import Floats, Integers, Records
from ...core.constants import INVERSE_C
from ...geometry.quantities import to_equatorial
from ..catalogues.scanning import Chunk
from ..clouds import cloud_sigma
from ..sky_columns import line_rates

_TIMES_AT_ONCE = 500  # For each of a fit's samples.


class Shadow(NamedTuple):
    """Shadows as their observers find them, in au and days."""

    along: Floats
    """The direction of its motion past the observer."""
    left: Floats
    """The direction to the left of that, as the star sees it."""
    speed: Floats
    to_go: Floats
    """How far its centre has still to move before it is nearest the observer."""
    offset: Floats
    """How far the observer is to the left of its centre line."""
    distance: Floats
    """Of the body, toward the star."""

    @classmethod
    def cast(cls, lines: Floats, rates: Floats, star: Floats) -> "Shadow":
        """Describe the shadows of bodies that have some sight lines and rates."""
        speed, left = erfa.pn(erfa.pxp(star, rates))
        along, line = erfa.pxp(left, star), lines[..., :3]
        return cls(along, left, speed, *(erfa.pdp(line, x) for x in (-along, -left, star)))

    @property
    def northward(self) -> Floats:
        """1 where its left is to the north, and else −1."""
        return np.copysign(1, to_equatorial(self.left)[..., 2])


def shadow_errors(
    chunk: Chunk, body: Integers, viewpoints: Records, star: Floats, shadow: Shadow
) -> Floats:
    """Return the errors (n, 2) of shadows along and across their paths, or NaN if none is known."""
    errors = np.full((len(body), 2), np.nan)
    if chunk.samples:
        for first in range(0, len(body), _TIMES_AT_ONCE):
            rows = slice(first, first + _TIMES_AT_ONCE)
            views, own = viewpoints[rows], Shadow(*(field[rows] for field in shadow))
            lines = chunk.samples.bodies.motion.lines_from_each(views, INVERSE_C)
            each = Shadow.cast(lines, line_rates(lines, views), star[rows])
            along = each.to_go / each.speed * own.speed - own.to_go
            # Samples lie at many distances, and it is their directions that hide a star.
            across = each.offset * own.distance / erfa.pm(lines[..., :3]) - own.offset
            errors[rows] = cloud_sigma(np.stack([along, across], axis=-1))
    elif chunk.bodies.are_uncertain:
        shifts = chunk.bodies.look(body, viewpoints, with_errors=True)[1]
        errors = np.linalg.norm(shifts @ np.stack([shadow.along, shadow.left], axis=-1), axis=1)
        errors[~errors.any(axis=1)] = np.nan
    return errors
