"""How far off a predicted place may be: from a covariance, from samples, or from the MPC's U."""

import math
from collections.abc import Iterator

import erfa
import numpy as np

from ..core.arrays import Flags, Floats, Integers, Records
from ..core.constants import ARCSEC, GM_SUN, K
from ..encounters.gaussian import RANGE_SIGMAS, Gaussian, ends_of, is_linear, main_axis
from ..fitting.spread import cloud_of, covariance_misleads, gaussian_of
from ..geometry.astrometry import offsets, sky_axes
from ..orbits.catalogue import OrbitLike, as_elements
from ..orbits.element_arrays import motion_of, variations_of
from ..orbits.elements import OrbitalElements
from ..orbits.motion import Motion
from .clouds import cloud_covariance
from .footprint import Footprint

_TIMES_AT_ONCE = 1000
_N_SAMPLES = 500  # A share of these is good to 2%.
SURELY_LINEAR = 0.003
"""Errors under this share of the range bend by too little to be worth a test."""
_ACROSS = 0.02
"""The error in any direction, as a share of that along the orbit."""


def stated_errors(orbits: OrbitalElements, default: float = np.nan) -> Floats:
    """Return the errors (n, 2) that U stands for: in days along the orbit, and as a share of r.

    U grades the runoff, which is the error of the mean anomaly after ten years. One sigma is the
    runoff in the middle of the grade. The errors are zero if there is a covariance, or if there is
    neither a U nor a ``default`` for it.
    """
    errors = np.zeros((orbits.size, 2))
    grade = np.broadcast_to(np.array(orbits.meta.get("U"), dtype=float), orbits.shape).ravel()
    grade = np.where(np.isnan(grade), default, grade)
    if orbits.covariance is None and not np.isnan(grade).all():
        runoff = np.nan_to_num(ARCSEC * np.exp((grade.clip(0, 9) - 0.5) * math.log(648_000) / 9))
        # An open orbit has no mean anomaly, and that of a long-period comet says little.
        conics = orbits.with_center("sun")
        size = np.minimum(np.abs(conics.a.value), 100 * conics.q.value).ravel()
        errors[:, 0], errors[:, 1] = runoff * size**1.5 / K, _ACROSS * runoff
    return errors


def stated_shifts(lines: Floats, viewpoints: Records, errors: Floats) -> Floats:
    """Return the changes of state (n, 7, 6) whose squares sum to some `stated_errors`."""
    position, velocity = lines[:, :3] + viewpoints["position"], lines[:, 3:]
    radius, shifts = erfa.ufunc.pm(position)[:, None], np.zeros((len(lines), 7, 6))
    shifts[:, 0] = errors[:, :1] * np.hstack([velocity, -GM_SUN * position / radius**3])
    sizes = np.repeat(np.hstack([radius, K / np.sqrt(radius)]), 3, axis=1)
    shifts[:, range(1, 7), range(6)] = errors[:, 1:] * sizes
    return shifts


def on_sky(lines: Floats, shifts: Floats, viewpoints: Records, inverse_c: float) -> Floats:
    """Turn shifts of bodies (..., k, 3 or more) into angles east and north (..., 2, k)."""
    distance, direction = erfa.ufunc.pn(lines[..., :3])
    velocity, shifts = lines[..., 3:] + viewpoints["sun_velocity"], shifts[..., :3]
    # A body that is farther away is seen where it was earlier.
    shifts = shifts - inverse_c * (shifts @ direction[..., None]) * velocity[..., None, :]
    return sky_axes(direction, "icrs") @ shifts.swapaxes(-1, -2) / distance[..., None, None]


def cloud_offsets(lines: Floats, cloud: Floats) -> Floats:
    """Return how far east and north (..., n, 2) other sight lines are from n nominal ones."""
    track = erfa.ufunc.pn(lines[:, :3])[1]
    return -offsets(track, cloud[..., :3], sky_axes(track, "icrs"))


def looseness_of(lines: Floats, shifts: Floats) -> Floats:
    """Return the errors (..., k, 3 or more) of some positions, as shares of their ranges."""
    return np.sqrt((shifts[..., :3] ** 2).sum(axis=(-2, -1)) / (lines[..., :3] ** 2).sum(axis=-1))


def samples_if_bent(
    gaussian: Gaussian, viewpoints: Records, inverse_c: float, field_radius: float = np.inf
) -> tuple[Flags, Motion]:
    """Mark the viewpoints from which one orbit's errors are no ellipse, and return samples of it.

    An ellipse that is longer than a field must also be straight on the scale of that field.
    """
    nominal, first = gaussian.nominal, np.zeros(len(viewpoints), np.int64)
    (lines, shifts), _ = nominal.follow_quietly(first, viewpoints, inverse_c, gaussian.basis)
    looseness = np.nan_to_num(looseness_of(lines, shifts))
    axis = main_axis(np.nan_to_num(shifts[looseness.argmax(), :, :3]))
    ends = gaussian.at(ends_of(axis)).lines_from_each(viewpoints, inverse_c)
    root, reached = on_sky(lines, shifts, viewpoints, inverse_c), cloud_offsets(lines, ends)
    extent = 2 * RANGE_SIGMAS * np.minimum(np.linalg.norm(root, axis=(1, 2)), field_radius)
    is_straight = is_linear(np.moveaxis(root @ ends_of(axis).T, -1, 0), reached, extent)
    return ~is_straight & (looseness > SURELY_LINEAR), gaussian.cloud(axis, _N_SAMPLES)


def _sampled_rows(
    orbit: OrbitLike, index: Integers, viewpoints: Records, looseness: Floats, inverse_c: float
) -> Iterator[tuple[Integers, Motion]]:
    """Yield the predictions of each orbit whose errors are not linear, with samples of it.

    Prediction i is of orbit ``index[i]``, and has a viewpoint and a `looseness_of` its own.
    """
    if (cloud := cloud_of(orbit)) is not None:
        yield np.arange(len(index)), motion_of(cloud)
        return
    loose = np.flatnonzero((looseness > SURELY_LINEAR) & ~covariance_misleads(orbit)[index])
    loose = loose[np.argsort(index[loose], kind="stable")]
    each, starts = np.unique(index[loose], return_index=True)
    for k, rows in zip(each.tolist(), np.split(loose, starts[1:]), strict=False):
        bent, samples = samples_if_bent(gaussian_of(orbit, k), viewpoints.take(rows), inverse_c)
        if bent.any():
            yield rows[bent], samples


def predict(
    orbit: OrbitLike,
    index: Integers,
    viewpoints: Records,
    inverse_c: float,
    n_threads: int,
    field: Footprint | None = None,
) -> tuple[Floats, Floats, Floats, Flags]:
    """Return the sight line to orbit ``index[i]`` from each viewpoint, and its errors there.

    Those are the covariance of east and north, and the chance of being in a ``field`` on that
    place. They are NaN if unknown. Last comes a mark for each orbit that may have struck a body.
    """
    motion, variations = motion_of(elements := as_elements(orbit)), variations_of(elements)
    track, struck = motion.follow_quietly(index, viewpoints, inverse_c, variations, n_threads)
    motion.report(index, viewpoints, track, struck, with_gaps=True)
    (lines, shifts), share = track, np.full(len(index), np.nan)
    if elements.covariance is None:
        return lines, np.full((len(index), 2, 2), np.nan), share, struck != 0
    with np.errstate(invalid="ignore"):
        root = on_sky(lines, shifts, viewpoints, inverse_c)
    covariance, looseness = root @ root.swapaxes(1, 2), looseness_of(lines, shifts)
    share = field.gaussian_share(np.zeros(2), covariance) if field else share
    for bent, samples in _sampled_rows(orbit, index, viewpoints, looseness, inverse_c):
        for rows in np.split(bent, range(_TIMES_AT_ONCE, len(bent), _TIMES_AT_ONCE)):
            sample, row = np.indices(shape := (len(samples.epochs), len(rows))).reshape(2, -1)
            views = viewpoints.take(rows[row])
            cloud, _ = samples.follow(sample, views, inverse_c, None, n_threads, with_gaps=True)
            apart = cloud_offsets(lines[rows], cloud.reshape(*shape, 6))
            covariance[rows] = cloud_covariance(apart)
            share[rows] = field.holds(apart).mean(axis=0) if field else np.nan
    return lines, covariance, share, struck != 0
