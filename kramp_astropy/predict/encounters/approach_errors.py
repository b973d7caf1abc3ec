"""The errors of close approaches: linear where that holds, and else from samples."""

import math

import numpy as np

from ...core.arrays import Flags, Floats, Records, record
from ...encounters.gaussian import RANGE_SIGMAS, Gaussian, ends_of, is_linear, main_axis
from ...encounters.plane import LinearMiss, closest_points, target_plane, time_shifts
from ...encounters.search import Encounters, Search
from ...orbits.motion import Motion
from ..clouds import cloud_covariance, cloud_sigma, ellipse_axes

ERRORS = record(days=float, nearest=float, farthest=float, covariance=(2, 2), share=float)
"""Of the time, the distance and the place on the target plane. Only samples give a share."""

# Samples lie at even steps along the longest axis, and count in proportion to their likelihood.
# A share of them is then good to 0.1. With 13, it is off by 0.3 for Apophis after 2029.
_SAMPLE_SIGMAS = np.linspace(-RANGE_SIGMAS, RANGE_SIGMAS, 49)
_COPIES = np.ceil(50 * np.exp(-(_SAMPLE_SIGMAS**2) / 2)).astype(int)
_STRAIGHT = 0.05  # In au. Between neighbours this near, the line bends by under 1% of that.
# Ranges are taken to be at least 500 m and 0.3 s long, since rounding is no sign of bending.
_LEAST_AU, _LEAST_DAYS = 3.3e-9, 3.3e-6
_TAIL = math.erfc(RANGE_SIGMAS / math.sqrt(2)) / 2  # The share beyond each end of a range.
_LONGEST_WAIT = 180.0  # In days. A sample's approach that is later still belongs to another year.


def unknown_errors(size: int) -> Records:
    """Return errors that are all NaN."""
    return np.full(size, np.nan, ERRORS)


def linear_errors(found: Encounters) -> Records:
    """Return the errors of encounters whose variations are those of a covariance."""
    errors, shifts = unknown_errors(len(found)), target_plane(found, found.day)[1]
    errors["days"] = np.linalg.norm(time_shifts(found), axis=-1)
    errors["nearest"], errors["farthest"] = LinearMiss(found).extremes()
    errors["covariance"] = shifts.swapaxes(1, 2) @ shifts
    return errors


def sample_errors(centre: Encounters, samples: Encounters, share: float) -> Records:
    """Return the errors of one encounter, from those of some equally likely samples."""
    errors = unknown_errors(1)
    errors["share"] = share
    if len(np.unique(samples.day)) < 2:
        return errors
    errors["days"] = cloud_sigma(samples.day - centre.day)
    errors["nearest"], errors["farthest"] = np.quantile(samples.distance, [_TAIL, 1 - _TAIL])
    offsets = target_plane(samples, centre.day[0])[0] - target_plane(centre, centre.day)[0]
    if len(offsets := offsets[np.isfinite(offsets).all(axis=1)]):
        errors["covariance"] = cloud_covariance(offsets)
    return errors


def _nearest_between(line: Encounters, width: float) -> float:
    """Return the least distance within some width of the chords between samples along a line."""
    # Gravity bends neighbours apart near the body, so the chords are drawn on the target plane.
    points = target_plane(line, line.day[:1])[0]
    chords = np.diff(points, axis=0)
    square = np.maximum((chords**2).sum(axis=1), 1e-300)
    way = np.clip(-(points[:-1] * chords).sum(axis=1) / square, 0, 1)
    misses = np.linalg.norm(points[:-1] + way[:, None] * chords, axis=1)
    misses = np.maximum(misses - width, 0)
    misses = np.append(LinearMiss(line[:-1]).distance_of(misses)[square < _STRAIGHT**2], np.inf)
    return float(misses.min())


def _follow_around(
    motion: Motion, search: Search, found: Encounters, wait: Floats | float, reach: float
) -> list[Encounters]:
    """For each of one orbit's encounters, list the same encounter of some orbits around it.

    They are followed to ``wait`` days on each side of the encounters.
    """
    spans = search.around(found.day, wait)
    theirs = search.follow(motion, reach, spans=(spans.min(), spans.max())).encounters
    same = [theirs.nearest_to(body, day) for body, day in zip(found.body, found.day, strict=True)]
    return [
        one[np.abs(one.day - day) < _LONGEST_WAIT] for one, day in zip(same, found.day, strict=True)
    ]


def _is_linear(
    gaussian: Gaussian, search: Search, found: Encounters, errors: Records, axis: Floats
) -> Flags:
    """Test the linear theory of one orbit's encounters on the two orbits at the ends of an axis."""
    ends, miss = ends_of(axis), LinearMiss(found)
    days = found.day[:, None] + time_shifts(found) @ ends.T
    distances = np.stack([miss.at(np.tile(end, (len(found), 1))) for end in ends], axis=1)
    reach = 2 * float(np.fmax(errors["farthest"], found.distance).max())
    wait = np.clip(2 * RANGE_SIGMAS * errors["days"], 1.0, _LONGEST_WAIT)
    probes = _follow_around(gaussian.at(ends), search, found, wait, reach)
    holds = np.array([len(pair) == len(ends) for pair in probes])
    if holds.any():
        both = Encounters.join(pair for pair in probes if len(pair) == len(ends))
        reached = np.linalg.norm(closest_points(both)[0], axis=-1).reshape(-1, 2)
        errors = errors[holds]
        ranges = errors["farthest"] - errors["nearest"], 2 * RANGE_SIGMAS * errors["days"]
        expected = np.array([distances[holds], days[holds]]).T
        extent = np.array(ranges).T + np.array([_LEAST_AU, _LEAST_DAYS])
        actual = np.array([reached, both.day.reshape(-1, 2)]).T
        holds[holds] = is_linear(expected / extent, actual / extent, np.ones(len(extent)))
    return holds


def resample_if_bent(
    gaussian: Gaussian, search: Search, found: Encounters, errors: Records, max_distance: float
) -> Records:
    """Return the errors of one orbit's encounters, from samples where the linear ones fail."""
    shifts = found.partials[..., :3]
    axis = main_axis(shifts[np.linalg.norm(shifts, axis=(1, 2)).argmax()])
    bent, errors = np.flatnonzero(~_is_linear(gaussian, search, found, errors, axis)), errors.copy()
    if len(bent):
        # The linear error of the time has failed, so it cannot say how long to wait for these.
        samples = gaussian.draw(axis, _SAMPLE_SIGMAS, np.random.default_rng(0))
        lines = _follow_around(samples, search, found[bent], _LONGEST_WAIT, np.inf)
        for i, line in zip(bent, lines, strict=True):
            cloud = line[np.repeat(np.arange(len(line)), _COPIES[line.orbit])]
            share = np.count_nonzero(cloud.distance <= max_distance) / _COPIES.sum()
            width = RANGE_SIGMAS * float(np.nan_to_num(ellipse_axes(errors["covariance"][i])[1]))
            errors[i : i + 1] = sample_errors(found[i : i + 1], cloud, share)
            if len(line) > 1:
                errors["nearest"][i] = min(errors["nearest"][i], _nearest_between(line, width))
    return errors
