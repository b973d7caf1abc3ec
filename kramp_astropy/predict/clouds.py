"""Error ellipses on the sky, from a covariance or from a cloud of samples."""

from typing import Any

import numpy as np

from ..core.arrays import Floats

_ONE_SIGMA = 0.6827


def typical_sample(*columns: Floats) -> int:
    """Return the index of the sample that is nearest the median in all of some columns."""
    offsets = np.column_stack(columns) - np.median(np.column_stack(columns), axis=0)
    scale = np.maximum(np.abs(offsets).mean(axis=0), 1e-300)
    return int(np.linalg.norm(offsets / scale, axis=1).argmin())


def cloud_sigma(offsets: Floats) -> Any:
    """Return the distance from zero that holds 68% of samples, which lie along the first axis."""
    return np.quantile(np.abs(offsets), _ONE_SIGMA, axis=0)


def cloud_covariance(offsets: Floats) -> Floats:
    """Return the covariances (..., 2, 2) of Gaussians as wide as the bulk of clouds (n, ..., 2).

    Each semi-axis holds 68% of the samples along it, so that strays do not count.
    """
    radius = np.hypot(offsets[..., 0], offsets[..., 1])
    bulk = offsets * (radius <= cloud_sigma(radius))[..., None]
    axes = np.linalg.eigh(np.einsum("n...i,n...j->...ij", bulk, bulk))[1]
    sigma = cloud_sigma(np.einsum("n...i,...ij->n...j", offsets, axes))
    return (axes * sigma[..., None, :] ** 2) @ axes.swapaxes(-1, -2)


def ellipse_axes(covariance: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the semi-axes of covariances of east and north, and the major's degrees from north."""
    east, north, both = covariance[..., 0, 0], covariance[..., 1, 1], covariance[..., 0, 1]
    mean, half_range = (east + north) / 2, np.hypot((north - east) / 2, both)
    angle = np.degrees(np.arctan2(2 * both, north - east) / 2) % 180
    return np.sqrt(mean + half_range), np.sqrt(np.maximum(mean - half_range, 0)), angle
