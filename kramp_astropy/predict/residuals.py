"""Observed minus computed, for directions and for radar."""

from typing import Any

import astropy.units as u
import erfa
import numpy as np
from astropy.table import MaskedColumn, QTable
from astropy.time import Time

from .._utils.tables import column_values, mask_gaps, mask_nan
from ..core.arrays import Floats, Integers, Records, check_threads
from ..core.constants import INVERSE_C
from ..core.lsq.radar import echo_residuals
from ..exceptions import warn
from ..fitting.spread import covariance_misleads, warn_if_unconstrained
from ..geometry.astrometry import offsets, sky_axes
from ..geometry.solar_system import current_ephemeris
from ..measurements import echoes
from ..measurements.prepare import read_observed
from ..measurements.residual_table import labels_of, residual_table
from ..measurements.weighting import error_covariance, set_magnitudes, with_coma, with_timing_errors
from ..orbits.batch import pair_with
from ..orbits.catalogue import Catalogue, OrbitLike, as_elements, as_orbit
from ..orbits.element_arrays import motion_of
from ..orbits.photometry import magnitude_residuals
from .sky_errors import on_sky, predict, stated_errors, stated_shifts


def residuals(
    orbit: OrbitLike,
    coord: Any,
    obstime: Time | None = None,
    *,
    match: bool = False,
    sigma: u.Quantity | None = None,
    debias: bool = True,
    observer: Any = None,
    light_time: bool | None = None,
    n_threads: int = 1,
) -> QTable:
    """Compare observations with an orbit.

    Parameters
    ----------
    orbit : :ref:`any orbit <common-arguments>`
        Moves under its own model. Several orbits broadcast with the observations.
    coord : `~astropy.coordinates.SkyCoord`, `~astropy.table.Table` or path-like
        The observed directions, or a table or file of observations.
    $obstime
    match : bool, optional
        If true, each row of a table is compared with the orbit that has its designation. A row
        with no orbit is masked, with a warning.
    sigma : `~astropy.units.Quantity` ['angle'], optional
        The uncertainty of the observations, as in `fit_orbit`.
    debias : bool, optional
        Whether to subtract the :ref:`bias <debiasing>` of the star catalogue that each row names.
    $observer_light_time_n_threads

    Returns
    -------
    `~astropy.table.QTable`
        A row for each observation, in the order given: ``obstime``, and observed minus computed
        as ``delta_ra`` (on the sky, so with cos Dec) and ``delta_dec``. ``bias_ra`` and
        ``bias_dec`` were subtracted from the observation first. A table's ``designation``,
        ``station``, ``line`` and ``obs_id`` are passed on. ``delta_mag`` is observed minus computed
        in V, or in a comet's total magnitude, and is masked where either is unknown.

        ``n_sigma`` is the distance from the prediction, in the errors of the observation and of
        the orbit together. It has two dimensions, so 1% of new observations exceed 3.0. An orbit's
        error comes from its covariance or samples, else from the MPC's U, and else is zero.
        It is masked for the bare elements of a fit that is not well constrained.

    Examples
    --------
    $make_orbit
    >>> from kramp_astropy import residuals, sky_position
    >>> obstime = Time("2024-09-20")
    >>> seen = sky_position(orbit, obstime).spherical_offsets_by(2 * u.arcsec, 0 * u.arcsec)
    >>> residuals(orbit, seen, obstime)["delta_ra"].round(3)
    <Quantity [2.] arcsec>
    """
    check_threads(n_threads)
    observed = read_observed(
        coord, obstime, observer=observer, sigma=sigma, light_time=light_time, debias=debias
    )
    astrometry, table = observed.astrometry, observed.table
    if match:
        shape, shares = astrometry.shape, _match(Catalogue(orbit, "orbit"), table)
    else:
        orbit = as_orbit(orbit)
        shape, index = pair_with(as_elements(orbit), coord=astrometry.shape)
        shares = [(orbit, np.arange(len(index)), index)]
    is_full = all(motion_of(as_elements(one)).forces.is_full for one, _, _ in shares)
    measurements = observed.measure_singly(full_model=is_full)
    which = np.broadcast_to(np.arange(len(measurements)).reshape(astrometry.shape), shape).ravel()
    viewpoints = np.broadcast_to(astrometry.observers.viewpoints, shape).ravel()

    lines, covariance = np.full((len(which), 6), np.nan), np.zeros((len(which), 2, 2))
    delta_mag = np.full(len(which), np.nan)
    if table is not None:  # The bands of an object's other rows tell what a blank one means.
        body = np.unique(np.asarray(table["designation"]), return_inverse=True)[1]
        mag, band = column_values(table, "mag", u.mag), np.asarray(table["band"], dtype=str)
        set_magnitudes(measurements, mag, band, body, with_coma(table, body))
    for one, rows, index in shares:
        lines[rows], covariance[rows] = _predict(
            one, index, viewpoints.take(rows), astrometry.inverse_c, n_threads
        )
        seen = measurements.take(which[rows])
        delta_mag[rows] = magnitude_residuals(as_elements(one), index, seen, lines[rows, :3])
    found = np.flatnonzero(np.isfinite(lines[:, 0]))
    seen, lines = measurements.take(which[found]), lines[found]
    delta, n_sigma = np.full((len(which), 2), np.nan), np.full(len(which), np.nan)
    delta[found] = offsets(seen["direction"], lines[:, :3], seen["axes"])
    n_sigma[found] = _in_sigmas(seen, lines, covariance[found])
    delta = mask_gaps(delta.reshape(*shape, 2))
    result = residual_table(delta, observed.biases, astrometry.obstime, labels_of(table))
    gaps = np.isnan(n_sigma)
    result["n_sigma"] = MaskedColumn(n_sigma, mask=gaps) if gaps.any() else n_sigma
    result["delta_mag"] = mask_nan(delta_mag, u.mag)
    return result


def _match(catalogue: Catalogue, table: QTable | None) -> list[tuple[Any, Integers, Integers]]:
    """List orbits, the rows that are of them, and the index of each row's orbit."""
    if table is None:
        raise TypeError("match=True needs a table of observations, which has their designations")
    names, where = np.unique(np.asarray(table["designation"]), return_inverse=True)
    places = catalogue.find(names.tolist(), table.meta.get("aliases", {}))[where]
    if len(absent := np.flatnonzero(places < 0)):
        warn(
            f"{len(absent)} of {len(table)} observations have no orbit under their designation, "
            f"and are masked; the first is of {str(table['designation'][absent[0]])!r}"
        )
    return [(part.orbit, rows, index) for part, rows, index in catalogue.share_out(places)]


def _predict(
    orbit: OrbitLike, index: Integers, viewpoints: Records, inverse_c: float, n_threads: int
) -> tuple[Floats, Floats]:
    """Return sight lines and their covariances, which come from U for orbits that have none."""
    if (elements := as_elements(orbit)).size > len(index):  # Most of a catalogue is not needed.
        wanted, index = np.unique(index, return_inverse=True)
        orbit = elements = (elements if elements.ndim == 1 else elements.ravel())[wanted]
    lines, covariance, *_ = predict(orbit, index, viewpoints, inverse_c, n_threads)
    misleads = covariance_misleads(orbit)[index]
    warn_if_unconstrained(orbit, "the values of n_sigma", index[~misleads])
    if (errors := stated_errors(elements)).any():
        with np.errstate(invalid="ignore"):
            shifts = stated_shifts(lines, viewpoints, errors[index])
            root = on_sky(lines, shifts, viewpoints, inverse_c)
        covariance = root @ root.swapaxes(1, 2)
    return lines, np.where(misleads[:, None, None], np.nan, np.nan_to_num(covariance))


def _in_sigmas(seen: Records, lines: Floats, covariance: Floats) -> Floats:
    """Return the Mahalanobis distances of measurements from their predictions."""
    direction = erfa.ufunc.pn(lines[:, :3])[1]
    axes = sky_axes(direction, "icrs")
    apart = offsets(direction, seen["direction"], axes)[..., None]
    total = covariance + error_covariance(with_timing_errors(seen, lines))
    return np.sqrt(np.abs((apart * np.linalg.solve(total, apart)).sum(axis=(1, 2))))


def radar_residuals(orbit: OrbitLike, radar: Any) -> QTable:
    """Compare radar delays and Doppler shifts with an orbit.

    Parameters
    ----------
    orbit : :ref:`any orbit <common-arguments>`
        Moves under its own model. Several orbits broadcast with the rows.
    radar : `~astropy.table.Table`, path-like or file-like
        Anything that `read_radar` takes.

    Returns
    -------
    `~astropy.table.QTable`
        The :ref:`radar table <radar-files>`, with observed minus computed as ``delta_delay`` or
        ``delta_doppler``, and in its own sigmas as ``n_sigma``. These are masked for an echo that
        :ref:`cannot be modelled <radar-fits>`, and ``reason`` then says why.

    Warns
    -----
    OrbitWarning
        If an echo cannot be modelled.

    Examples
    --------
    $make_orbit
    >>> import io
    >>> from kramp_astropy import radar_residuals
    >>> text = "(2024 AB)  2025-01-03 06:00:00  2392154886.89  0.5  us  8560  -14  -14  C"
    >>> radar_residuals(orbit, io.StringIO(text))["n_sigma"].round().tolist()
    [2.0]
    """
    elements, radar, ephemeris = as_elements(orbit), echoes.as_radar(radar), current_ephemeris()
    if radar is None:
        return echoes.no_radar_residuals()
    shape, body = pair_with(elements, radar=(len(radar),))
    rows = np.broadcast_to(np.arange(len(radar)), shape).ravel()
    reasons, residuals = echoes.set_aside(radar, ephemeris)[rows], np.full(len(rows), np.nan)
    if (sound := reasons == "").any():
        usable, found = echoes.Echoes.of(radar).take(rows[sound]), np.empty(sound.sum())
        lines, _ = motion_of(elements).follow(body[sound], usable.viewpoints(ephemeris), INVERSE_C)
        measurements = usable.measurements(echoes.round_trips(lines), ephemeris)
        echo_residuals(measurements, lines, elements.model == "planets", found)
        residuals[sound] = found
    return echoes.radar_residual_table(radar[rows], residuals, reasons)
