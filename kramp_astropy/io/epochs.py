"""The dates of elements, as arrays (n, 2) of the two parts of TDB Julian dates, NaN if unknown."""

from typing import Any

import erfa
import numpy as np
from astropy.time import Time
from numpy.typing import ArrayLike

from .._utils.tables import is_masked, unmasked
from ..core.arrays import Floats
from ..core.constants import J2000
from ..geometry.times import to_tdb

_GREGORIAN_START = 2_299_160.5
# Beyond any perihelion of a bound orbit, and within what the time scales can convert.
_FARTHEST_DAYS = 1e10


def tdb_parts(whole: ArrayLike, fraction: ArrayLike = 0.0, scale: str = "tdb") -> Floats:
    """Convert Julian dates, given in two parts, from a time scale."""
    parts = np.stack(np.broadcast_arrays(whole, fraction), axis=-1, dtype=float)
    unknown = ~(np.abs(parts) < _FARTHEST_DAYS).all(axis=-1)
    if scale != "tdb":
        parts[unknown] = J2000, 0
        time = to_tdb(Time(parts[..., 0], parts[..., 1], format="jd", scale=scale))
        parts[..., 0], parts[..., 1] = time.jd1, time.jd2
    parts[unknown] = np.nan
    return parts


def time_parts(time: Time) -> Floats:
    """Convert a `~astropy.time.Time`, which may be masked."""
    whole = np.where(is_masked(time), np.nan, unmasked(time.jd1))
    return tdb_parts(whole, unmasked(time.jd2), time.scale)


def midnight(year: Any, month: Any, day: Any) -> Floats:
    """Return the Julian dates at which days begin, or NaN. Before 1582 the calendar is Julian."""
    parts = np.array(np.broadcast_arrays(year, month, day), dtype=float)
    known = ((np.abs(parts) < 1e5) & (parts == np.floor(parts))).all(axis=0)
    year, month, day = np.where(known, parts, 1).astype(np.intc)
    start, days, status = erfa.ufunc.cal2jd(year, month, day)
    dates = np.where(known & (status == 0), start + np.where(status == 0, days, 0), np.nan)
    century = (year - (month < 3)) // 100
    return dates + np.where(dates < _GREGORIAN_START, century - century // 4 - 2, 0)


def calendar_parts(year: Any, month: Any, day: Any, *, scale: str = "tt") -> Floats:
    """Convert dates whose day has a fraction."""
    fraction = np.where((day >= 0) & (day <= 32), day - 1, np.nan)
    return tdb_parts(midnight(year, month, 1), fraction, scale)
