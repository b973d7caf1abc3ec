"""Tracklets as a position, a motion and a magnitude, with their errors."""

from typing import Any, NamedTuple

import astropy.units as u
import numpy as np

from ..core.arrays import Floats, Integers, Records, Strings
from ..core.constants import ARCSEC
from ..exceptions import warn
from ..geometry.astrometry import offsets
from .prepare import number_by_appearance, read_table
from .weighting import error_covariance

_SHARED_ERROR = 0.2 * ARCSEC  # Of the stars and of a catalogue's rounding. It does not average out.
_LONGEST_DAYS = 5  # A longer arc is no straight line, and outgrows the error that U states.
_ANY_RATE = 1.0  # rad/day: the error of the motion of a single detection.


class Tracklets(NamedTuple):
    """The observations of each designation, in order of first appearance.

    An *attributable* (Milani et al. 2001) has four numbers: an offset east and north at the mean
    time, and its rate of change. It is that of the straight line which fits some offsets best.
    """

    names: Strings
    bounds: Integers
    """Tracklet k has the rows of the next three arrays from ``bounds[k]`` to the next."""
    measurements: Records
    viewpoints: Records
    shares: Floats
    """What each observation adds to the offset and to the rate: (n, 2)."""
    middle: Integers
    """For each tracklet, the row that is nearest its mean time."""
    rate: Floats
    """East and north, in radians a day."""
    covariance: Floats
    """Of the attributable: (m, 4, 4)."""
    magnitude: Floats
    """The mean V, or NaN."""
    inverse_c: float


def rows_of(bounds: Integers, tracklet: Integers) -> tuple[Integers, Integers, Integers]:
    """Return the rows of some tracklets, whose each is, and where each tracklet begins."""
    counts = bounds[tracklet + 1] - bounds[tracklet]
    starts, owner = np.cumsum(counts) - counts, np.repeat(np.arange(len(tracklet)), counts)
    return (bounds[tracklet] - starts)[owner] + np.arange(len(owner)), owner, starts


def line_shares(days: Floats, weight: Floats, bounds: Integers) -> tuple[Floats, Floats, Floats]:
    """Return the ``shares`` of tracklets' rows, their days from the mean, and that variance."""
    starts, counts = bounds[:-1], np.diff(bounds)
    weight = weight / np.add.reduceat(weight, starts).repeat(counts)
    elapsed = days - days[starts].repeat(counts)
    elapsed -= np.add.reduceat(weight * elapsed, starts).repeat(counts)
    spread = np.add.reduceat(weight * elapsed**2, starts)
    of_rate = weight * elapsed / np.where(spread, spread, 1).repeat(counts)
    return np.column_stack([weight, of_rate]), elapsed, spread


def mean_magnitudes(magnitudes: Floats, starts: Integers) -> Floats:
    """Return the mean of each tracklet's known magnitudes, or NaN."""
    total = np.add.reduceat(np.nan_to_num(magnitudes), starts)
    with np.errstate(invalid="ignore"):
        return total / np.add.reduceat(np.isfinite(magnitudes), starts, dtype=float)


def attributables(values: Floats, shares: Floats, starts: Integers) -> Floats:
    """Reduce offsets (n, 2, k) to attributables (m, 4, k), for runs that begin at ``starts``."""
    terms = shares[:, :, None, None] * values[:, None]
    return np.add.reduceat(terms, starts).reshape(len(starts), 4, values.shape[-1])


def _last_days(seen: Records, owner: Integers) -> tuple[Records, Integers]:
    """Cut each arc, whose rows are in order of time, to the length of a tracklet."""
    last = np.searchsorted(owner, owner, "right") - 1
    is_recent = seen["days"][last] - seen["days"] <= _LONGEST_DAYS
    if count := len(np.unique(owner[~is_recent])):
        warn(
            f"{count} of {owner[-1] + 1} designations span more than {_LONGEST_DAYS} days, and are "
            f"identified from their last {_LONGEST_DAYS}"
        )
    return seen[is_recent], owner[is_recent]


def read_tracklets(
    observations: Any, observer: Any, sigma: u.Quantity | None, debias: bool
) -> Tracklets:
    """Weight the observations as a fit would, and reduce those of each designation."""
    observed = read_table(observations, observer=observer, sigma=sigma, debias=debias)
    observed = observed.without_unplaced()
    astrometry = observed.astrometry
    names, owner = number_by_appearance(observed.coord["designation"])
    seen, owner = _last_days(observed.measure(owner), np.sort(owner))
    bounds = np.searchsorted(owner, np.arange(len(names) + 1))
    starts = bounds[:-1]
    weight = 1 / (seen["sigma"] ** 2).sum(axis=1)
    shares, elapsed, spread = line_shares(seen["days"], weight, bounds)
    middle = np.lexsort((np.abs(elapsed), owner))[starts]
    centre = seen.take(middle[owner])
    apart = -offsets(centre["direction"], seen["direction"], centre["axes"])
    rate = attributables(apart[..., None], shares, starts)[:, 2:, 0]

    terms = np.einsum("ni,nj,nab->niajb", shares, shares, error_covariance(seen))
    covariance = np.add.reduceat(terms.reshape(-1, 4, 4), starts)
    drift = rate * seen["sigma_days"][middle, None]
    covariance[:, :2, :2] += _SHARED_ERROR**2 * np.eye(2) + drift[:, None] * drift[..., None]
    covariance[:, 2:, 2:] += _SHARED_ERROR**2 * np.eye(2)  # It changes from one day to the next.
    covariance[spread == 0, 2:, 2:] = _ANY_RATE**2 * np.eye(2)
    viewpoints = astrometry.observers.viewpoints.take(seen["row"])
    summary = (middle, rate, covariance, mean_magnitudes(seen["magnitude"], starts))
    return Tracklets(names, bounds, seen, viewpoints, shares, *summary, astrometry.inverse_c)
