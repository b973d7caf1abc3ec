"""Times that are plain numbers: Julian dates and other counts of days."""

import decimal
import math

import astropy.units as u
import numpy as np

from ...core.arrays import Floats
from ...geometry.calendar import MJD_ZERO
from ...tabular.report import Sieve
from ..options import Options, how_to_say
from .cells import MAX_WORD_LENGTH, Cells, respell_number, to_float

_DAY_ZERO = {"jd": 0.0, "mjd": MJD_ZERO, "spreadsheet": 2415018.5, "gaia": 2455197.5}
_JD_RANGE = (2086302.5, 2816787.5)  # the years 1000 to 2999
# A spreadsheet's day 50000 is in 2036, so anything larger is a modified Julian date.
_LAST_SPREADSHEET_DAY = 50_000
_CONTEXT = decimal.Context(prec=28, traps=[])  # not the one that the caller may have changed


def _split(text: str) -> tuple[float, float]:
    """Read whole days and their fraction apart, since one float holds a JD only to 40 µs."""
    if not abs(to_float(text)) < 1e7 or len(text) > MAX_WORD_LENGTH:
        return math.nan, math.nan
    try:
        exact = decimal.Decimal(respell_number(text))
    except decimal.InvalidOperation:
        return math.nan, math.nan
    whole = int(exact)
    return whole, float(_CONTEXT.subtract(exact, whole))


def from_day_counts(cells: Cells, sieve: Sieve, options: Options) -> tuple[Floats, Floats]:
    """Give two-part Julian dates, which are NaN where unreadable."""
    report = sieve.report
    if cells.column_unit not in (None, u.day) or cells.label.says(("s", "ms", "us")):
        raise report.error(f"the column {cells.label.text!r} is in {cells.unit}, not in days")
    if cells.is_text:
        whole, fraction = np.array([_split(text) for text in cells.values]).reshape(-1, 2).T
    else:
        whole, fraction = cells.numbers(), np.zeros(len(cells.values))
    known = np.flatnonzero(np.abs(whole) < 1e7)
    kind = options.time_format or cells.label.says(("gaia", "mjd", "jd"))
    if kind is None and len(known):
        typical = np.median(whole[known])
        if typical < 3000:  # as days, these would all be before 1909
            raise report.error(
                f"the time {cells.texts()[known[0]]} in {cells.label.text!r} is neither a date nor "
                "a Julian date; years, and days from another start, are not read",
                sieve.line[known[0]],
            )
        if whole[known].max() <= _LAST_SPREADSHEET_DAY:
            raise report.error(
                f"the time {cells.texts()[known[0]]} may be a modified Julian date or a "
                f"spreadsheet's day number; pass {how_to_say('time_format', 'mjd', 'spreadsheet')}",
                sieve.line[known[0]],
            )
        kind = "jd" if typical > 1e6 else "mjd"
        if kind == "mjd":
            report.assume("Times were taken as modified Julian dates.")
    elif kind == "jd" and len(known) and np.median(whole[known]) < 1e6 and not options.time_format:
        raise report.error(
            f"the time {cells.texts()[known[0]]} is too small for a Julian date; if it is a "
            f"modified one, pass {how_to_say('time_format', 'mjd')}",
            sieve.line[known[0]],
        )
    jd1 = whole + _DAY_ZERO[kind or "jd"]
    valid = (_JD_RANGE[0] <= jd1) & (jd1 < _JD_RANGE[1])
    if not cells.is_text:  # adding the zero point to a fraction would round it
        days = np.floor(np.where(valid, whole, 0))
        jd1, fraction = days + _DAY_ZERO[kind or "jd"], whole - days
    return np.where(valid, jd1, np.nan), np.where(valid, fraction, np.nan)
