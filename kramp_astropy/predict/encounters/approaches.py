"""Close approaches to the planets, the Moon and the Sun."""

from collections.abc import Sequence

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..._utils.display import ResultTable
from ..._utils.docstrings import shared_docs
from ..._utils.tables import mask_nan
from ...core.arrays import Records
from ...core.constants import AU_KM
from ...encounters.plane import capture_radius, speed_at_infinity, target_plane
from ...encounters.search import Encounters, Search
from ...fitting.spread import cloud_of, gaussian_of, linear_elements
from ...orbits.catalogue import OrbitLike, as_elements
from ...orbits.element_arrays import variations_of
from ...orbits.elements import OrbitalElements, motion_of
from ...orbits.moid import BodyName
from ..clouds import ellipse_axes, typical_sample
from ..lists import over_lists
from .approach_errors import linear_errors, resample_if_bent, sample_errors, unknown_errors
from .arguments import KM_S, first_columns, follow_nominal, model_meta, one_length, read_search

MAX_DISTANCE = 0.05 * u.au


@over_lists
@shared_docs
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
    orbit : `OrbitalElements` or `OrbitFit`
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
        A row for each approach, by orbit and then by time. :ref:`encounters` has the method.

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

    See Also
    --------
    impacts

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
        return found, unknown_errors(len(found))
    errors, (indices, starts) = linear_errors(found), np.unique(found.orbit, return_index=True)
    for index, rows in zip(indices, np.split(np.arange(len(found)), starts[1:]), strict=False):
        gaussian = gaussian_of(orbit, index)
        errors[rows] = resample_if_bent(gaussian, search, found[rows], errors[rows], reach)
    return found, errors


def typical_member(members: Encounters) -> Encounters:
    """Return the one of some samples' approaches that best stands for them."""
    return members[[typical_sample(members.day, np.where(members.is_entry, 0, members.distance))]]


def _approaches_of_samples(
    cloud: OrbitalElements, search: Search, reach: float
) -> tuple[Encounters, Records]:
    found = search.find(motion_of(cloud), reach)
    typical, errors = [found[:0]], [unknown_errors(0)]
    for members in found.closest_by_passage():
        typical.append(typical_member(members))
        errors.append(sample_errors(typical[-1], members, len(members) / cloud.size))
    found = Encounters.join(typical)
    found.rows["orbit"], order = 0, np.argsort(found.day)
    return found[order], np.concatenate(errors)[order]
