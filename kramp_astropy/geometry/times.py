"""Time scales, for any date and with no network.

astropy takes TT − UTC as 32.184 s before 1960, warns about dates far from today, and may try to
download leap seconds. The conversions here use ERFA directly and add ΔT.
"""

from typing import Any

import erfa
import numpy as np
from astropy.time import Time

from ..core.arrays import Floats
from ..core.constants import DAY_SECONDS, J2000
from .quantities import refuse_masked
from .rotation import UTC_BEGINS, delta_t, historical_delta_t, later_leap_seconds
from .tabulated import Tabulated, daily_parabolas

SAME_TIME_DAYS = 1e-9
"""Two labels closer than this, 86 µs, are one instant: a float64 Julian date is no finer."""

_FAR_FUTURE = 1e6

# ERFA's series takes 10 µs for each time. The table follows it to 10 ns.
_tdb_minus_tt = Tabulated(
    lambda days: erfa.dtdb(J2000, days, 0, 0, 0, 0)[:, None] / DAY_SECONDS, 4.0, 1
)


def check_time(time: Any, name: str) -> Time:
    """Return the argument ``name`` if it is a usable `~astropy.time.Time`."""
    if isinstance(time, list | tuple) and time and all(isinstance(item, Time) for item in time):
        if len({item.scale for item in time}) > 1:  # astropy would convert them with no ΔT.
            time = [to_tdb(check_time(item, name)) for item in time]
        time = Time(time)
    if not isinstance(time, Time):
        raise TypeError(
            f"{name} must be an astropy Time, such as Time('2024-03-01') or "
            f"Time(2460370.5, format='jd', scale='tdb'), but got {type(time).__name__}"
        )
    if time.masked:
        refuse_masked(time, name)
    if time.scale == "local":
        raise ValueError(f"{name} is in the 'local' time scale, which has no relation to TDB")
    return time


def one_time(time: Any, name: str) -> Time:
    """Return an argument that must be a single time, as a scalar."""
    if (time := check_time(time, name)).size != 1:
        raise ValueError(f"{name} must be a single time, but its shape is {time.shape}")
    return time.reshape(())


def to_days(time: Time) -> Floats:
    """Return TDB days from J2000."""
    whole, fraction = _tdb_parts(time)
    return np.asarray((whole - J2000) + fraction)


def from_days(days: Floats | float) -> Time:
    """Return the `~astropy.time.Time` of TDB days from J2000."""
    return Time(J2000, days, format="jd", scale="tdb")


def to_tdb(time: Time) -> Time:
    """Return the same instants as new TDB Julian dates, with both parts kept."""
    return Time(*_tdb_parts(time), format="jd", scale="tdb")


def to_utc(time: Time) -> Time:
    """Return the same instants in UTC, which before 1960 means universal time."""
    if time.scale == "utc":
        return time
    whole, fraction = (np.ravel(part) for part in _tdb_parts(time))
    days = (whole - J2000) + fraction
    tt = fraction - _tdb_minus_tt(days)[:, 0]
    utc_whole, utc, _ = erfa.ufunc.taiutc(whole, tt - erfa.TTMTAI / DAY_SECONDS)
    labels = (utc_whole - J2000) + utc
    utc -= later_leap_seconds(labels - later_leap_seconds(labels) / DAY_SECONDS) / DAY_SECONDS
    ut = tt - historical_delta_t(np.minimum(days, UTC_BEGINS))
    early = (whole - J2000) + ut < UTC_BEGINS
    fraction = np.where(early, ut, (utc_whole - whole) + utc)
    return Time(whole.reshape(time.shape), fraction.reshape(time.shape), format="jd", scale="utc")


def utc_clock(time: Time) -> tuple[Floats, Floats]:
    """Return the Julian dates of the last midnight in UTC, and the clock's seconds since."""
    utc = to_utc(time)
    *date, clock, _ = erfa.ufunc.d2dtf(b"UTC", 6, utc.jd1, utc.jd2)
    start, days, _ = erfa.ufunc.cal2jd(*date)
    return start + days, 3600 * clock["h"] + 60 * clock["m"] + clock["s"] + clock["f"] / 1e6


def format_date(days: float) -> str:
    """Return the calendar date of a day counted from J2000, for a message."""
    # Midnight in TT, the epoch of most catalogues, can be 2 ms before midnight in TDB.
    year, month, day, _, status = erfa.ufunc.jd2cal(J2000, days + 0.002 / DAY_SECONDS)
    return f"{year:04d}-{month:02d}-{day:02d}" if status == 0 else f"JD {J2000 + days:.1f}"


def _tdb_parts(time: Time) -> tuple[Floats, Floats]:
    if time.scale in ("tcb", "tcg"):
        time = time.tdb if time.scale == "tcb" else time.tt
    whole, fraction = np.asarray(time.jd1), np.asarray(time.jd2)
    if time.scale == "tdb":
        return whole, fraction
    return whole, fraction + _tdb_minus_label((whole - J2000) + fraction, time.scale)


def _tdb_minus_label(labels: Floats, scale: str) -> Floats:
    """Return the offsets in days. A day's parabola is good to 1 ns, even at a leap second."""

    def exact(nodes: Floats) -> Floats:
        offsets = _tt_minus_label(nodes, scale)
        return offsets + _tdb_minus_tt(nodes + offsets)[:, 0]

    (noon, slope, bend), where, within = daily_parabolas(exact, labels)
    return noon[where] + within * (slope[where] + within * bend[where])


def _tt_minus_label(labels: Floats, scale: str) -> Floats:
    if scale == "ut1":
        return delta_t(labels)
    offset = np.full_like(labels, 0 if scale == "tt" else erfa.TTMTAI / DAY_SECONDS)
    if scale == "utc":
        # ERFA gives nonsense beyond its calendar, and no leap second is known that far ahead.
        whole, fraction = np.divmod(np.clip(labels, UTC_BEGINS, _FAR_FUTURE), 1)
        tai_whole, tai_fraction, _ = erfa.ufunc.utctai(J2000 + whole, fraction)
        offset += (tai_whole - (J2000 + whole)) + (tai_fraction - fraction)
        offset += later_leap_seconds(labels) / DAY_SECONDS
        early = labels < UTC_BEGINS
        if early.any():
            offset[early] = historical_delta_t(labels[early])
    return offset
