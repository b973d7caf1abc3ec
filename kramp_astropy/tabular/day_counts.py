"""Times that are plain numbers: Julian dates and other counts of days."""

import decimal
import math
from typing import Any

import astropy.units as u
import numpy as np

from ..core.arrays import Floats
from ..geometry.calendar import MJD_ZERO
from .cells import MAX_WORD_LENGTH, Cells, factorize, respell_number, to_float
from .dates import Remedy
from .report import Sieve

DAY_ZERO = {"jd": 0.0, "mjd": MJD_ZERO, "spreadsheet": 2415018.5, "gaia": 2455197.5}
_JD_RANGE = (2086302.5, 2816787.5)  # the years 1000 to 2999
# Up to 3000 a number may be a year. A spreadsheet's day 50000 is in 2036.
_SPREADSHEET_DAYS = (3000, 50_000)
_CONTEXT = decimal.Context(prec=28, traps=[])  # not the one that the caller may have changed


def count_by_size(days: Any) -> Any:
    """Tell for each number whether it is a "jd" or an "mjd", or give nothing if it is neither.

    From 1886 to 2132 an MJD has five digits, which no year and no YYYYMMDD has.
    """
    return np.select([days >= 1e6, (days >= 1e4) & (days < 1e5)], ["jd", "mjd"], "")


def split_days(text: str) -> tuple[float, float]:
    """Read whole days and their fraction apart, since one float holds a JD only to 40 µs."""
    if not abs(to_float(text)) < 1e7 or len(text) > MAX_WORD_LENGTH:
        return math.nan, math.nan
    try:
        exact = decimal.Decimal(respell_number(text))
    except decimal.InvalidOperation:
        return math.nan, math.nan
    whole = int(exact)
    return whole, float(_CONTEXT.subtract(exact, whole))


def _count(cells: Cells, days: Floats, sieve: Sieve, remedy: Remedy) -> str:
    """Tell what a column counts from, by its name or by the size of its numbers."""
    named, known = cells.label.says(("gaia", "mjd", "jd")), np.flatnonzero(np.abs(days) < 1e7)
    if not len(known):
        return named or "jd"
    typical = np.median(days[known])
    count = str(count_by_size(typical))
    if named == "jd" and count != "jd":
        advice = remedy("time_format", "mjd")
        fault = f"is too small for a Julian date; if it is a modified one, {advice}"
    elif named:
        return named
    elif typical >= _SPREADSHEET_DAYS[0] and days[known].max() <= _SPREADSHEET_DAYS[1]:
        advice = remedy("time_format", "mjd", "spreadsheet")
        fault = f"may be a modified Julian date or a spreadsheet's day number; {advice}"
    elif not count:
        fault = (
            f"in {cells.label.text!r} is neither a date nor a Julian date; years, and days from "
            "another start, are not read"
        )
    else:
        if count == "mjd":
            sieve.report.assume("Times were taken as modified Julian dates.")
        return count
    raise sieve.report.error(f"the time {cells.texts()[known[0]]} {fault}", sieve.line[known[0]])


def from_day_counts(
    cells: Cells, sieve: Sieve, count: str | None, remedy: Remedy
) -> tuple[Floats, Floats]:
    """Give two-part Julian dates, NaN where unreadable. ``count`` is the caller's word."""
    if cells.column_unit not in (None, u.day) or cells.label.says(("s", "ms", "us")):
        raise sieve.report.error(f"the column {cells.label.text!r} is in {cells.unit}, not in days")
    if cells.is_text:
        texts, index = factorize(cells.texts())
        whole, fraction = np.array([split_days(text) for text in texts]).reshape(-1, 2)[index].T
    else:
        whole = cells.numbers()
    zero = DAY_ZERO[count or _count(cells, whole, sieve, remedy)]
    valid = (_JD_RANGE[0] <= whole + zero) & (whole + zero < _JD_RANGE[1])
    if not cells.is_text:  # adding the zero point to a fraction would round it
        whole, fraction = np.divmod(whole, 1)
    return np.where(valid, whole + zero, np.nan), np.where(valid, fraction, np.nan)
