"""Close approaches, with errors that are linear where that holds, and else from samples."""

import math
from collections.abc import Sequence

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..._utils.display import ResultTable
from ..._utils.tables import mask_nan
from ...core.arrays import Flags, Floats, Records, record
from ...core.constants import AU_KM
from ...encounters.gaussian import RANGE_SIGMAS, Gaussian, ends_of, is_linear, main_axis
from ...encounters.plane import (
    LinearMiss,
    capture_radius,
    closest_points,
    speed_at_infinity,
    target_plane,
    time_shifts,
)
from ...encounters.search import Encounters, Search
from ...fitting.spread import cloud_of, gaussian_of, linear_elements
from ...orbits.catalogue import OrbitLike, as_elements
from ...orbits.element_arrays import motion_of, variations_of
from ...orbits.elements import OrbitalElements
from ...orbits.moid import BodyName
from ...orbits.motion import Motion
from ..clouds import cloud_covariance, cloud_sigma, ellipse_axes, typical_sample
from ..lists import over_lists
from .arguments import KM_S, first_columns, follow_nominal, model_meta, one_length, read_search

MAX_DISTANCE = 0.05 * u.au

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


@over_lists
def close_approaches(
    orbit: OrbitLike,
    start: Time,
    stop: Time,
    *,
    bodies: BodyName | Sequence[BodyName] = ("earth", "moon"),
    max_distance: u.Quantity = MAX_DISTANCE,
    n_threads: int = 1,
) -> QTable:
    """List the minima of the distance from some bodies, with their errors.

    Parameters
    ----------
    orbit : :ref:`any orbit <common-arguments>`
        Each orbit moves under its own model. A fit that is not well constrained answers from its
        samples: a row describes those that come within ``max_distance`` at about one date, and
        gives the time and the distance of a typical one.
    start, stop : `~astropy.time.Time`
        The span to search. It may lie on either side of the epoch.
    bodies : str or sequence of str, optional
        Any of the planets, ``"pluto"``, ``"moon"`` and ``"sun"``. From Mars outward, a planet is
        the barycentre of its system.
    max_distance : `~astropy.units.Quantity` ['length'], optional
        The largest nominal distance to list.
    n_threads : int, optional
        See :ref:`common-arguments`.

    Returns
    -------
    `~astropy.table.QTable`
        A row for each approach, by orbit and then by time. :ref:`encounters` has the method, and
        `impacts` gives the chance of a collision.

        ================================== ======================================================
        ``orbit``, ``name``                The orbit's flat index, and its name if it has one
        ``body``                           What it approaches
        ``time``, ``sigma_time``           In TDB, and its 1-sigma error
        ``distance``                       From the body's centre
        ``distance_min``, ``distance_max`` The 3-sigma range, which ends at the surface
        ``speed``, ``v_infinity``          Relative to the body, and that without its attraction
        ``impact``                         True if the path ends here, on the surface
        ``xi``, ``zeta``                   The place on the target plane
        ``capture_radius``                 Of the disc on that plane which strikes the body
        ``sigma_major``, ``sigma_minor``   The semi-axes of the 1-sigma ellipse there
        ``position_angle``                 Of its major axis, from ζ toward ξ
        ``errors``                         ``"linear"``, ``"samples"`` or ``"none"``
        ``share``                          Of the samples, if any, within ``max_distance``
        ================================== ======================================================

        The errors are masked for an orbit with no covariance, and where only one sample comes
        close. The target plane is masked for the Sun, and for an orbit that is bound to the body.

    Examples
    --------
    $make_apophis
    >>> from kramp_astropy import close_approaches
    >>> for row in close_approaches(apophis, apophis.epoch, Time("2030-01-01", scale="tdb")):
    ...     print(row["body"], row["time"].iso[:13], f"{row['distance'].to(u.km):.2g}")
    earth 2029-04-13 21 3.8e+04 km
    moon 2029-04-14 14 9.6e+04 km
    """
    elements = as_elements(orbit)
    search = read_search(orbit, start, stop, bodies, 0 * u.km, n_threads)
    if not (reach := one_length(max_distance, "max_distance")) > 0:
        raise ValueError(f"max_distance must be above zero, not {max_distance}")
    found, errors = find_approaches(orbit, search, reach)
    places, radius = target_plane(found, found.day)[0] * AU_KM, search.radius_under(found)
    major, minor, angle = ellipse_axes(errors["covariance"])
    nearest = np.minimum(np.maximum(errors["nearest"], radius), found.distance)
    kinds = np.where(np.isnan(errors["days"]), "none", "linear")
    columns = first_columns(elements, found) | {
        "sigma_time": mask_nan(u.day.to(u.min, errors["days"]), u.min),
        "distance": found.distance << u.au,
        "distance_min": mask_nan(nearest, u.au),
        "distance_max": mask_nan(np.maximum(errors["farthest"], found.distance), u.au),
        "speed": found.speed * KM_S << u.km / u.s,
        "v_infinity": mask_nan(speed_at_infinity(found) * KM_S, u.km / u.s),
        "impact": found.is_entry.copy(),
        "xi": mask_nan(places[:, 0], u.km),
        "zeta": mask_nan(places[:, 1], u.km),
        "capture_radius": mask_nan(capture_radius(found, radius) * AU_KM + 0 * places[:, 0], u.km),
        "sigma_major": mask_nan(major * AU_KM, u.km),
        "sigma_minor": mask_nan(minor * AU_KM, u.km),
        "position_angle": mask_nan(angle, u.deg),
        "errors": np.where(np.isnan(errors["share"]), kinds, "samples"),
        "share": mask_nan(errors["share"].copy(), u.one),
    }
    return ResultTable(columns, meta=model_meta(elements))


def find_approaches(orbit: OrbitLike, search: Search, reach: float) -> tuple[Encounters, Records]:
    """Return the approaches within a distance, and their errors."""
    elements = linear_elements(orbit)
    found = follow_nominal(orbit, search, reach, variations_of(elements))
    if (cloud := cloud_of(orbit)) is not None:
        return _approaches_of_samples(cloud, search, reach)
    if elements.covariance is None:
        return found, np.full(len(found), np.nan, ERRORS)
    errors, (indices, starts) = _linear_errors(found), np.unique(found.orbit, return_index=True)
    for index, rows in zip(indices, np.split(np.arange(len(found)), starts[1:]), strict=False):
        gaussian = gaussian_of(orbit, index)
        errors[rows] = _resample_if_bent(gaussian, search, found[rows], errors[rows], reach)
    return found, errors


def typical_member(members: Encounters) -> Encounters:
    """Return the one of some samples' approaches that best stands for them."""
    return members[[typical_sample(members.day, np.where(members.is_entry, 0, members.distance))]]


def _approaches_of_samples(
    cloud: OrbitalElements, search: Search, reach: float
) -> tuple[Encounters, Records]:
    found = search.find(motion_of(cloud), reach)
    typical, errors = [found[:0]], [np.full(0, np.nan, ERRORS)]
    for members in found.closest_by_passage():
        typical.append(typical_member(members))
        errors.append(_sample_errors(typical[-1], members, len(members) / cloud.size))
    found = Encounters.join(typical)
    found.rows["orbit"], order = 0, np.argsort(found.day)
    return found[order], np.concatenate(errors)[order]


def _linear_errors(found: Encounters) -> Records:
    """Return the errors of encounters whose variations are those of a covariance."""
    errors, shifts = np.full(len(found), np.nan, ERRORS), target_plane(found, found.day)[1]
    errors["days"] = np.linalg.norm(time_shifts(found), axis=-1)
    errors["nearest"], errors["farthest"] = LinearMiss(found).extremes()
    errors["covariance"] = shifts.swapaxes(1, 2) @ shifts
    return errors


def _sample_errors(centre: Encounters, samples: Encounters, share: float) -> Records:
    """Return the errors of one encounter, from those of some equally likely samples."""
    errors = np.full(1, np.nan, ERRORS)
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


def _resample_if_bent(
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
            errors[i : i + 1] = _sample_errors(found[i : i + 1], cloud, share)
            if len(line) > 1:
                errors["nearest"][i] = min(errors["nearest"][i], _nearest_between(line, width))
    return errors
