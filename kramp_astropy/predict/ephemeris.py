"""Ephemerides: all that an observer needs to find a body."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time
from astropy.utils.masked import Masked

from .._utils.display import ResultTable
from .._utils.tables import mask_nan
from ..core.arrays import Flags, Floats
from ..fitting.spread import warn_if_unconstrained
from ..geometry.astrometry import as_inverse_c
from ..geometry.observers import Observers, as_observers
from ..geometry.solar_system import current_ephemeris
from ..geometry.times import check_time, to_days
from ..orbits.catalogue import OrbitLike, as_elements
from ..orbits.elements import (
    OrbitalElements,
    is_conic,
    motion_of,
    pair_with,
    warn_if_planets_matter,
)
from ..orbits.sight_lines import sight_lines
from ..orbits.uncertainty import sigma_variations
from .clouds import cloud_covariance
from .footprint import read_footprint
from .lists import over_lists
from .marks import impact_days
from .sky_columns import local_sky, magnitudes, sky_columns
from .sky_errors import cloud_offsets, looseness_of, on_sky, sampled_rows


@over_lists
def ephemeris(
    orbit: OrbitLike,
    obstime: Time,
    *,
    field_radius: u.Quantity | None = None,
    field_size: u.Quantity | None = None,
    observer: Any = None,
    light_time: bool | None = None,
    n_threads: int = 1,
) -> QTable:
    """Tabulate where orbits are seen, how they move, and how well that is known.

    Parameters
    ----------
    orbit : `OrbitalElements`, `OrbitFit` or list
        Each orbit moves under its own model. The errors come from samples if a fit is not well
        constrained, and wherever they are too curved for a covariance. Each semi-axis of the
        ellipse then holds 68% of the samples.
    obstime : `~astropy.time.Time`
        The times of observation. Every orbit is predicted at every time.
    field_radius, field_size : `~astropy.units.Quantity` ['angle'], optional
        The radius of a telescope's field, or its side, or its width and height along RA and Dec.
    observer, light_time, n_threads : optional
        See :ref:`common-arguments`. Observers broadcast with the times.

    Returns
    -------
    `~astropy.table.QTable`
        A row for each orbit and time, the times varying fastest.

        ================================== ======================================================
        ``name``                           If the orbits have names
        ``obstime``                        As given
        ``ra``, ``dec``                    Astrometric, on ICRF axes
        ``ra_rate``, ``dec_rate``          On the sky, so ``ra_rate`` includes cos Dec
        ``distance``, ``range_rate``       From the observer
        ``r``                              From the Sun
        ``elongation``, ``phase_angle``    The angles at the observer and at the body
        ``mag``                            V from ``H`` and ``G``, or a comet's total magnitude
        ``sigma_ra``, ``sigma_dec``        1-sigma errors on the sky
        ``sigma_major``, ``sigma_minor``   The semi-axes of the 1-sigma error ellipse
        ``position_angle``                 Of its major axis, from north through east
        ``in_shadow``                      True if the Earth hides half or more of its Sun
        ``field_share``                    The chance that such a field on this place holds it
        ``after_impact``                   True once the nominal path has struck a body
        ``altitude``, ``azimuth``          Without refraction; only from a station
        ``sun_altitude``                   Likewise
        ``moon_separation``                Likewise
        ================================== ======================================================

        The magnitude and the errors are masked if the orbit does not give them. So is the whole
        row, with a warning, if one of several orbits cannot be carried to its time.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from kramp_astropy import OrbitalElements, ephemeris
    >>> orbit = OrbitalElements(
    ...     q=2 * u.au, e=0.2, incl=12 * u.deg, node=80 * u.deg, argper=280 * u.deg,
    ...     Tp=Time("2025-01-01", scale="tdb"), H=15,
    ... )
    >>> row = ephemeris(orbit, Time("2024-09-20 06:00"), observer="G96")[0]
    >>> print(f"{row['distance']:.3f}, {row['mag']:.1f}, {row['altitude']:.0f}")
    1.417 AU, 18.5 mag, 13 deg
    """
    elements, obstime = as_elements(orbit).reshape(-1, 1), check_time(obstime, "obstime")
    field = read_footprint(field_radius, field_size, "field_")
    if field and field.half.shape != (2,):
        raise ValueError("give one field_radius or field_size for all the times")
    days, inverse_c = to_days(obstime), as_inverse_c(light_time)
    observers = as_observers(observer, days)
    obstime, observers = np.broadcast_to(obstime, observers.shape).ravel(), observers.ravel()
    shape = (elements.size, len(obstime))

    lines, shifts, grazed = _follow(elements, observers, inverse_c, n_threads)
    lost = np.isnan(lines[..., 0])
    lines[lost] = 1.0  # Any place serves for a row that will be masked.
    viewpoints = observers.viewpoints
    warn_if_unconstrained(orbit, "the errors")
    root = on_sky(lines, shifts, viewpoints, inverse_c)
    covariance = (root @ root.swapaxes(-1, -2)).reshape(-1, 2, 2)
    share = field.gaussian_share(np.zeros(2), covariance) if field else np.empty(len(covariance))
    if elements.covariance is not None:
        index, view = np.indices(shape).reshape(2, -1)
        views, looseness = viewpoints.take(view), looseness_of(lines, shifts).ravel()
        for rows, samples in sampled_rows(orbit, index, views, looseness, inverse_c):
            track, done = lines[index[rows], view[rows], :3], 0
            for apart in cloud_offsets(samples, views.take(rows), track, inverse_c, n_threads):
                some, done = rows[done : done + apart.shape[1]], done + apart.shape[1]
                covariance[some] = cloud_covariance(apart)
                share[some] = field.holds(apart).mean(axis=0) if field else np.nan

    columns = {} if elements.name is None else {"name": elements.name}
    columns["obstime"], mag = obstime, magnitudes(elements, lines, viewpoints)
    columns |= sky_columns(lines, covariance.reshape(*shape, 2, 2), mag, viewpoints, inverse_c)
    if field:
        columns["field_share"] = mask_nan(share.reshape(shape), u.one)
    warn_if_planets_matter(elements, days, columns["distance"].value.min(initial=np.inf))
    left = viewpoints["days"] - inverse_c * columns["distance"].value
    columns["after_impact"] = left >= impact_days(orbit, grazed, viewpoints["days"])[:, None]
    columns["in_shadow"] &= ~columns["after_impact"]
    if observers.fixed.any():
        columns |= local_sky(observers, lines)
    if lost.any():
        known = columns.keys() - {"name", "obstime"}
        columns |= {
            name: Masked(np.broadcast_to(columns[name], shape, subok=True), mask=lost)
            for name in known
        }
    return ResultTable(
        {
            name: np.broadcast_to(value, shape, subok=True).ravel()
            for name, value in columns.items()
        },
        meta={
            "model": elements.model,
            "forces": elements.forces,
            "ephemeris": current_ephemeris().name,
        },
    )


def _follow(
    elements: OrbitalElements, observers: Observers, inverse_c: float, n_threads: int
) -> tuple[Floats, Floats, Flags]:
    """Return the sight lines, and the shifts of the body whose squares sum to its covariance.

    Last comes a mark for each orbit that may have struck a body.
    """
    unknown, variations = np.full((1, 3), np.nan), None
    if elements.covariance is not None:
        variations = sigma_variations(elements.ravel().full_covariance, elements.covariance_labels)
    elif is_conic(elements):
        lines = sight_lines(elements, observers, inverse_c, n_threads)
        return lines, unknown, np.zeros(elements.size, dtype=bool)
    shape, orbit = pair_with(elements, obstime=observers.shape)
    viewpoints = np.broadcast_to(observers.viewpoints, shape).ravel()
    (lines, partials), grazed = motion_of(elements).trace(
        orbit, viewpoints, inverse_c, variations, n_threads, with_gaps=True
    )
    shifts = partials[..., :3].reshape(*shape, partials.shape[1], 3)
    return lines.reshape(*shape, 6), unknown if variations is None else shifts, grazed
