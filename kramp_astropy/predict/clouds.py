"""Error ellipses on the sky, from a covariance or from a cloud of samples."""

import astropy.units as u
import numpy as np
from astropy.utils.masked import Masked

from .._utils.tables import mask_nan
from ..core.arrays import Floats
from ..core.constants import ARCSEC

ONE_SIGMA = 0.6827


def typical_sample(*columns: Floats) -> int:
    """Return the index of the sample that is nearest the median in all of some columns."""
    offsets = np.column_stack(columns) - np.median(np.column_stack(columns), axis=0)
    scale = np.maximum(np.abs(offsets).mean(axis=0), 1e-300)
    return int(np.linalg.norm(offsets / scale, axis=1).argmin())


def cloud_sigma(offsets: Floats) -> float:
    """Return the distance from zero that holds 68% of some samples."""
    return float(np.quantile(np.abs(offsets), ONE_SIGMA))


def cloud_covariance(offsets: Floats) -> Floats:
    """Return the covariances (..., 2, 2) of Gaussians as wide as the bulk of clouds (n, ..., 2).

    Each semi-axis holds 68% of the samples along it, so that strays do not count.
    """
    radius = np.hypot(offsets[..., 0], offsets[..., 1])
    bulk = offsets * (radius <= np.quantile(radius, ONE_SIGMA, axis=0))[..., None]
    axes = np.linalg.eigh(np.einsum("n...i,n...j->...ij", bulk, bulk))[1]
    sigma = np.quantile(np.abs(np.einsum("n...i,...ij->n...j", offsets, axes)), ONE_SIGMA, axis=0)
    return (axes * sigma[..., None, :] ** 2) @ axes.swapaxes(-1, -2)


def ellipse_axes(covariance: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the semi-axes of covariances of east and north, and the major's degrees from north."""
    east, north, both = covariance[..., 0, 0], covariance[..., 1, 1], covariance[..., 0, 1]
    mean, half_range = (east + north) / 2, np.hypot((north - east) / 2, both)
    angle = np.degrees(np.arctan2(2 * both, north - east) / 2) % 180
    return np.sqrt(mean + half_range), np.sqrt(np.maximum(mean - half_range, 0)), angle


def ellipse_columns(covariance: Floats) -> dict[str, Masked]:
    """Return the columns that describe covariances of east and north, in radians."""
    major, minor, angle = ellipse_axes(covariance)
    radians = {
        "sigma_ra": np.sqrt(covariance[..., 0, 0]),
        "sigma_dec": np.sqrt(covariance[..., 1, 1]),
        "sigma_major": major,
        "sigma_minor": minor,
    }
    sigmas = {name: mask_nan(x / ARCSEC, u.arcsec) for name, x in radians.items()}
    return sigmas | {"position_angle": mask_nan(angle, u.deg)}
