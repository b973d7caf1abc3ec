"""The weights of observations, and the measurements that carry them."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .._utils.tables import column_values
from ..core.arrays import VIEWPOINT_FIELDS, Flags, Floats, Integers, Records, Strings
from ..core.constants import ARCSEC, DAY_SECONDS
from ..core.lsq.measurements import MEASUREMENT
from ..geometry.astrometry import Astrometry, sky_axes
from ..geometry.quantities import require, to_value
from ..geometry.stations import as_codes
from ..observations.designations import has_coma
from . import default_sigmas
from .bands import to_visual, without_impossible
from .debiasing import catalog_names

_ROUNDING = 12**-0.5  # The sigma of an error that is spread evenly over one step.


def weigh_and_sort(
    astrometry: Astrometry,
    table: QTable | None,
    observer: Any,
    sigma: Any,
    body: Any,
    is_full: bool,
) -> Records:
    """Weight observations of shape (n,), and sort them by their ``body``'s number and by time.

    Only a model that ``is_full`` is exact enough to give the most precise ones their weight.
    """
    (n,) = astrometry.shape
    body, measurements = np.broadcast_to(body, n), np.zeros(n, MEASUREMENT)
    for name in VIEWPOINT_FIELDS:
        measurements[name] = astrometry.observers.viewpoints[name]
    measurements["row"], measurements["direction"] = np.arange(n), astrometry.directions
    measurements["axes"] = sky_axes(astrometry.directions, astrometry.frame)
    columns = _Columns(table, n)
    mag, band = columns.number("mag", u.mag), columns.text("band")
    is_total = False if table is None else with_coma(table, body)
    set_magnitudes(measurements, mag, band, body, is_total)
    if sigma is None:
        _weigh(measurements, columns, observer, body, is_full)
    else:
        measurements["sigma"] = explicit_sigma(sigma, n) * ARCSEC
    return measurements.take(np.lexsort((measurements["days"], body)))


def error_covariance(measurements: Records) -> Floats:
    """Return the covariances (n, 2, 2) of measurements, along their axes."""
    covariance = measurements["sigma"][:, None] * measurements["sigma"][..., None]
    covariance[:, [0, 1], [1, 0]] *= measurements["correlation"][:, None]
    return covariance


def with_coma(table: QTable, body: Integers) -> Flags:
    """Mark the rows whose magnitude is a comet's, and is not said to be of its nucleus."""
    names, where = np.unique(np.asarray(table["designation"]), return_inverse=True)
    is_named = np.array([has_coma(name) for name in names.tolist()], bool)[where]
    return (np.bincount(body, is_named)[body] > 0) & ~np.asarray(table["nuclear"], bool)


def set_magnitudes(
    measurements: Records, mag: Floats, band: Strings, body: Integers, is_total: Flags | bool
) -> None:
    """Fill in the magnitudes that can be right. Those in band T are total in any case."""
    mag = without_impossible(mag, body)
    visual = to_visual(mag, band, body)
    measurements["magnitude"] = np.where(is_total, np.nan, visual)
    measurements["total_magnitude"] = np.select([band == "T", is_total], [mag, visual], np.nan)


class _Columns:
    """The columns of a table, which are all empty if there is none."""

    def __init__(self, table: QTable | None, size: int) -> None:
        self._table, self._size = table, size

    def text(self, name: str, default: str = "") -> Strings:
        if self._table is None:
            return np.full(self._size, default)
        return np.asarray(self._table[name], dtype=str)

    def catalogs(self) -> Strings:
        if self._table is None:
            return self.text("catalog")
        names, where = catalog_names(self._table)
        return np.array(names, dtype=str)[where]

    def number(self, name: str, unit: u.UnitBase) -> Floats:
        if self._table is None:
            return np.full(self._size, np.nan)
        return column_values(self._table, name, unit)

    def on_sky(self, name: str) -> Floats:
        return np.stack([self.number(f"{name}_{axis}", u.arcsec) for axis in ("ra", "dec")], axis=1)


def _weigh(
    measurements: Records, columns: _Columns, observer: Any, body: Integers, is_full: bool
) -> None:
    days, stated = measurements["days"], as_codes(columns.text("station"))
    station = np.where(stated == "", as_codes(observer) if is_codes(observer) else "", stated)
    arcsec = columns.on_sky("sigma")
    reported = arcsec > 0
    how = columns.text("program"), columns.text("mode", "UNK"), columns.catalogs()
    typical = default_sigmas.typical_sigma(days, station, *how)
    floors = default_sigmas.precise_floors(station, *how[1:])
    precise = np.isfinite(floors)
    arcsec = np.where(reported, arcsec, typical[:, None])
    arcsec = np.maximum(arcsec, np.where(precise, 0, default_sigmas.REPORTED_FLOOR)[:, None])
    scatter = default_sigmas.scatter_share(station, reported[:, 0] & reported[:, 1]) * np.sqrt(
        arcsec.prod(axis=1)
    )
    step = np.nan_to_num(columns.on_sky("precision"))
    arcsec = np.maximum(arcsec, step)
    stated_correlation = np.nan_to_num(columns.number("correlation", u.one)) * reported.all(axis=1)
    correlation = np.clip(
        stated_correlation, -default_sigmas.LARGEST_CORRELATION, default_sigmas.LARGEST_CORRELATION
    )
    if precise.any():
        floor = floors[precise] if is_full else default_sigmas.REPORTED_FLOOR
        arcsec[precise], correlation[precise] = _raise_to_floor(
            arcsec[precise], stated_correlation[precise], floor
        )
    factor, tracklet = default_sigmas.crowding(days, station, body)
    measurements["sigma"] = arcsec * factor[:, None] * ARCSEC
    measurements["tracklet"] = np.where(precise, 0, tracklet)
    measurements["offset"] = (
        default_sigmas.OFFSET_SHARE * np.sqrt(arcsec.prod(axis=1, keepdims=True)) * ARCSEC
    )
    measurements["scatter"] = np.hypot(scatter, _ROUNDING * step.max(axis=1)) * ARCSEC
    time_step = columns.number("precision_time", u.day)
    measurements["scatter_days"] = _ROUNDING * np.nan_to_num(time_step)
    measurements["correlation"] = correlation
    # Gaia keeps exact time, and the sigmas of an occultation include the error of its timing.
    clock = columns.number("sigma_time", u.day)
    clock = np.where(np.isnan(clock), ~precise * (default_sigmas.CLOCK_ERROR / DAY_SECONDS), clock)
    measurements["sigma_days"] = np.fmax(time_step / 2, clock)


def _raise_to_floor(
    sigma: Floats, correlation: Floats, floor: Floats | float
) -> tuple[Floats, Floats]:
    """Add to error ellipses the circle that brings their narrow axis up to a floor."""
    (east, north), both = sigma.T**2, correlation * sigma.prod(axis=1)
    narrow = (east + north) / 2 - np.hypot((east - north) / 2, both)
    sigma = np.sqrt(sigma**2 + np.maximum(floor**2 - narrow, 0)[:, None])
    return sigma, both / sigma.prod(axis=1)


def sky_rates(measurements: Records, lines: Floats) -> Floats:
    """Return the motion (n, 2) of a track along the axes of measurements, in radians a day."""
    across = np.einsum("nij,nj->ni", measurements["axes"], lines[:, 3:] - measurements["velocity"])
    return across / np.linalg.norm(lines[:, :3], axis=1, keepdims=True)


def _timing_errors(measurements: Records, lines: Floats) -> tuple[Floats, Floats]:
    """Return the motion on the sky in each ``sigma_days``, and its χ²."""
    sigma, correlation = measurements["sigma"], measurements["correlation"]
    drift = sky_rates(measurements, lines) * measurements["sigma_days"][:, None]
    east, north = (drift / sigma).T
    return drift, (east**2 - 2 * correlation * east * north + north**2) / (1 - correlation**2)


def needs_timing_errors(measurements: Records, lines: Floats) -> Flags:
    """Mark the measurements whose body leaves their error ellipse in ``sigma_days``."""
    return _timing_errors(measurements, lines)[1] > 1


def with_timing_errors(measurements: Records, lines: Floats) -> Records:
    """Stretch each error ellipse along the track until it spans the motion in ``sigma_days``.

    If none needs that, the result is the same array.
    """
    sigma, correlation = measurements["sigma"], measurements["correlation"]
    drift, size = _timing_errors(measurements, lines)
    if not (size > 1).any():
        return measurements
    drift *= np.sqrt(1 - 1 / np.maximum(size, 1))[:, None]
    stretched = measurements.copy()
    stretched["sigma"] = np.hypot(sigma, drift)
    covariance = correlation * sigma.prod(axis=1) + drift.prod(axis=1)
    stretched["correlation"] = covariance / stretched["sigma"].prod(axis=1)
    return stretched


def is_codes(observer: Any) -> bool:
    """Tell whether the ``observer`` argument is one or more observatory codes."""
    items = observer if isinstance(observer, list | tuple) else [observer]
    return all(
        isinstance(item, str | int) or (isinstance(item, np.ndarray) and item.dtype.kind in "USi")
        for item in items
    )


def explicit_sigma(sigma: Any, n: int) -> Floats:
    """Read the ``sigma`` argument into arcseconds, of shape (n, 2)."""
    if isinstance(sigma, list | tuple) and all(isinstance(item, u.Quantity) for item in sigma):
        sigma = u.Quantity(sigma).T
    arcsec = to_value(sigma, u.arcsec, "sigma")
    require(arcsec > 0, "sigma is not positive")
    if arcsec.shape == (n,):
        arcsec = arcsec[:, None]
    if arcsec.shape not in ((), (1,), (2,), (n, 1), (n, 2)):
        raise ValueError(
            f"sigma must be one value, or have shape ({n},) or ({n}, 2) for RA and Dec apart, "
            f"but its shape is {arcsec.shape}"
        )
    return np.broadcast_to(arcsec, (n, 2))
