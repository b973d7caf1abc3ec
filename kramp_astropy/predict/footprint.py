"""The shape of a telescope's field: a circle, or a rectangle along RA and Dec."""

from typing import Any, NamedTuple

import astropy.units as u
import numpy as np

from ..core.arrays import Flags, Floats, Integers
from ..geometry.quantities import require, to_value

_POINTS, _GAUSSIANS_AT_ONCE = 500, 128
# Evenly spread points of a unit Gaussian, on a sunflower's spiral.
_RADII = np.sqrt(-2 * np.log((np.arange(_POINTS) + 0.5) / _POINTS))
_TURNS = np.pi * (3 - np.sqrt(5)) * np.arange(_POINTS)
_GAUSSIAN = np.array([_RADII * np.cos(_TURNS), _RADII * np.sin(_TURNS)])


class Footprint(NamedTuple):
    """Half the extent (..., 2) of fields east and north, in radians."""

    half: Floats
    is_round: bool

    @property
    def radius(self) -> Floats:
        """The angle from the centre to the farthest point."""
        if self.is_round:
            return self.half[..., 0]
        return np.arctan(np.linalg.norm(np.tan(self.half), axis=-1))

    def take(self, rows: Integers) -> "Footprint":
        """Select some of several fields."""
        return Footprint(self.half[rows], self.is_round)

    def holds(self, offsets: Floats) -> Flags:
        """Mark the offsets (..., 2) from the centre, in arcs of great circle, that lie inside."""
        angle: Floats = np.hypot(offsets[..., 0], offsets[..., 1])
        if self.is_round:
            return angle <= self.half[..., 0]
        # A detector is flat, so its edges are straight in the gnomonic projection.
        stretch = np.expand_dims(np.sinc(angle / np.pi) / np.cos(angle), -1)
        return (angle < np.pi / 2) & (np.abs(offsets) * stretch <= np.tan(self.half)).all(axis=-1)

    def gaussian_share(self, centre: Floats, covariance: Floats, least: float = 0.0) -> Floats:
        """Return the share of Gaussians (n,) in the field, to about 0.005, or NaN if unknown.

        One that is centred outside, and whose share is surely under ``least``, gets zero.
        """
        known = np.asarray(np.isfinite(covariance).all(axis=(1, 2)))
        values, vectors = np.linalg.eigh(np.where(known[:, None, None], covariance, 0))
        sigma, centre = np.sqrt(np.maximum(values, 1e-40)), np.broadcast_to(centre, values.shape)
        fields = Footprint(np.broadcast_to(self.half, values.shape), self.is_round)
        farthest = np.linalg.norm(centre, axis=1) + _RADII.max() * sigma[:, 1]
        share = (farthest < fields.half.min(axis=1)).astype(float)
        # Along each axis of the Gaussian, the most that a square about the field can hold.
        radius = fields.radius[:, None]
        gap = np.maximum(np.abs((centre[:, None] @ vectors)[:, 0]) - radius, 0) / sigma
        most = np.minimum(radius / sigma * np.sqrt(2 / np.pi), 1) * np.exp(-(gap**2) / 2)
        is_wanted = (most.prod(axis=1) >= least) | fields.holds(centre)
        rest = np.flatnonzero(known & (share == 0) & is_wanted)
        for rows in np.array_split(rest, 1 + len(rest) // _GAUSSIANS_AT_ONCE):
            points = (vectors[rows] * sigma[rows, None]) @ _GAUSSIAN + centre[rows, :, None]
            share[rows] = fields.take(rows[:, None]).holds(points.swapaxes(1, 2)).mean(axis=1)
        return np.where(known, share, np.nan)


def read_footprint(radius: Any, size: Any, prefix: str = "") -> Footprint | None:
    """Read the arguments that give a field. ``size`` is one side, or (..., 2) for both."""
    if radius is not None and size is not None:
        raise TypeError(f"give either {prefix}radius or {prefix}size, not both")
    if radius is None and size is None:
        return None
    name = prefix + ("size" if radius is None else "radius")
    if radius is None:
        half = to_value(size, u.rad, name) / 2
    else:
        half = to_value(radius, u.rad, name)[..., None]
    if half.shape[-1:] not in ((), (1,), (2,)):
        raise ValueError(
            f"{name} must be one side, or a width and a height, but its shape is {half.shape}"
        )
    require(half > 0, f"{name} is not positive")
    require(half < (np.pi / 2 if radius is None else np.inf), f"{name} is 180° or more")
    return Footprint(half * np.ones(2), radius is not None)
