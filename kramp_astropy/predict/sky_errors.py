"""How far off a predicted place may be: from a covariance, from samples, or from the MPC's U."""

import math
from collections.abc import Iterator

import erfa
import numpy as np

from ..core.arrays import Floats, Integers, Records
from ..core.constants import ARCSEC, GM_SUN, K
from ..fitting.spread import cloud_of
from ..geometry.astrometry import offsets, sky_axes
from ..orbits.catalogue import OrbitLike, as_elements
from ..orbits.elements import OrbitalElements, motion_of
from ..orbits.uncertainty import sigma_variations
from .clouds import cloud_covariance

_TIMES_AT_ONCE = 1000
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


def cloud_offsets(
    samples: OrbitalElements, viewpoints: Records, line: Floats, inverse_c: float, n_threads: int
) -> Iterator[Floats]:
    """Yield the offsets (samples, times, 2) of sampled orbits from a track, some times at once."""
    for start in range(0, max(len(line), 1), _TIMES_AT_ONCE):
        views, track = (whole[start : start + _TIMES_AT_ONCE] for whole in (viewpoints, line))
        sample, view = np.indices((samples.size, len(views))).reshape(2, -1)
        lines, _ = motion_of(samples).follow(
            sample, views.take(view), inverse_c, None, n_threads, with_gaps=True
        )
        lines = lines.reshape(samples.size, len(views), 6)
        yield offsets(erfa.pn(track)[1], lines[..., :3], sky_axes(track, "icrs"))


def predict(
    orbit: OrbitLike, index: Integers, viewpoints: Records, inverse_c: float, n_threads: int
) -> tuple[Floats, Floats]:
    """Return the sight line to orbit ``index[i]`` from each viewpoint, and its covariance there.

    The covariances (n, 2, 2) are of east and north, and are NaN for orbits that have none.
    """
    elements, cloud, variations = as_elements(orbit), cloud_of(orbit), None
    if elements.covariance is not None and cloud is None:
        variations = sigma_variations(elements.ravel().full_covariance, elements.covariance_labels)
    lines, shifts = motion_of(elements).follow(
        index, viewpoints, inverse_c, variations, n_threads, with_gaps=True
    )
    if cloud is not None:
        blocks = cloud_offsets(cloud, viewpoints, lines[:, :3], inverse_c, n_threads)
        return lines, np.concatenate([cloud_covariance(apart) for apart in blocks])
    if variations is None:
        return lines, np.full((len(lines), 2, 2), np.nan)
    with np.errstate(invalid="ignore"):
        root = on_sky(lines, shifts, viewpoints, inverse_c)
    return lines, root @ root.swapaxes(1, 2)
