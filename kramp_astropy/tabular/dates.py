"""Times as people and spreadsheets write them: calendar dates, and counts of days."""

import datetime
import decimal
import functools
import math
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np

from ..core.arrays import Floats
from ..geometry.calendar import MJD_ZERO
from .cells import MAX_WORD_LENGTH, Cells, factorize, plain_text, respell_number, to_float
from .report import Sieve

ORDERS = ("dmy", "mdy", "ymd")
#: Says how to settle a question, given the name of the option that would and its likely values.
Remedy = Callable[..., str]

_MONTHS = "january february march april may june july august september october november december"
_FLAGS = re.ASCII | re.IGNORECASE | re.VERBOSE
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)[T ](\d\d):([0-5]\d):([0-5]\d(?:\.\d+)?)(Z?)", re.ASCII)
_PART = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_WRITTEN = re.compile(
    rf"""'?(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]?\s+)?
    (?:{_PART}([-/.,\s]+){_PART}[-/.,\s]+{_PART} | (\d{{4}})(\d\d)(\d\d))
    (?:(?P<fraction>[.,]\d+) | \.?(?:T|_|,?\s+(?:at\s+)?)
        (?P<hour>\d\d?)(?:[:h.\s]\s*|(?=\d\d(?:\d\d)?(?!\d)))(?P<minute>[0-5]\d)
        (?:[:m.\s]?\s*(?P<second>[0-6]\d(?:[.,]\d*)?)s?|m)?
        \s*(?:(?P<half>[ap])\.?m\.?)?
    )?
    \s*(?P<utc>Z|UTC?|GMT)?
    \s*(?:(?P<sign>[+-])(?P<zone_hours>[01]?\d)(?::?(?P<zone_minutes>[0-5]\d))?)?""",
    _FLAGS,
)
#: Years written with two digits fall in the hundred years from this one.
FIRST_SHORT_YEAR = 1950

DAY_ZERO = {"jd": 0.0, "mjd": MJD_ZERO, "spreadsheet": 2415018.5, "gaia": 2455197.5}
_JD_RANGE = (2086302.5, 2816787.5)  # the years 1000 to 2999
# Up to 3000 a number may be a year. A spreadsheet's day 50000 is in 2036.
_SPREADSHEET_DAYS = (3000, 50_000)
_CONTEXT = decimal.Context(prec=28, traps=[])  # not the one that the caller may have changed


class Written(NamedTuple):
    """A date and time taken apart, before the order of the date's parts is settled."""

    parts: tuple[int, int, int]
    #: The orders that its spelling allows.
    orders: tuple[str, ...]
    #: Whole minutes from midnight to the time in Greenwich, which may fall on another day.
    minutes: int
    seconds: float
    step_s: float
    has_zone: bool
    short_year: bool = False

    def date(self, order: str) -> datetime.date | None:
        """Give the date that the parts mean in one order, if they mean any."""
        year, month, day = (self.parts[order.index(letter)] for letter in "ymd")
        if self.short_year:
            year = FIRST_SHORT_YEAR + (year - FIRST_SHORT_YEAR) % 100
        try:
            return datetime.date(year, month, day) if 1000 <= year < 3000 else None
        except ValueError:
            return None


def _step(number: str) -> float:
    return 10.0 ** -len(number.partition(".")[2])


def _month(word: str) -> int:
    months = enumerate(_MONTHS.split(), 1)
    return next((n for n, name in months if name.startswith(word.lower())), 0)


def _orders(words: tuple[str, ...], separator: str) -> tuple[str, ...]:
    """List the orders that fit where the month's name and the year's four digits stand."""
    short = not any(word.isdigit() and len(word) == 4 for word in words)

    def fits(letter: str, word: str) -> bool:
        if not word.isdigit():
            return letter == "m"
        return len(word) == (2 if short else 4) if letter == "y" else len(word) <= 2

    orders = [order for order in ("ymd", "dmy", "mdy") if all(map(fits, order, words))]
    if separator.strip() == "." and "dmy" in orders and not short:
        return ("dmy",)  # those who put the month first do not write dots
    return tuple(orders)


@functools.lru_cache(maxsize=1024)  # all the detections of an exposure have one time
def parse_date(text: str) -> Written | None:
    """Take a date and time apart, or give None if the text is not one."""
    if len(text) > MAX_WORD_LENGTH:
        return None
    if found := _ISO.fullmatch(text):
        year, month, day, hour, minute = map(int, found.groups()[:5])
        if hour < 24:
            clock = (60 * hour + minute, float(found[6]), _step(found[6]))
            return Written((year, month, day), ("ymd",), *clock, bool(found[7]))
    if not (found := _WRITTEN.fullmatch(plain_text(text))):
        return None
    words = found.group(1, 3, 4) if found[1] else found.group(5, 6, 7)
    first, second, third = (int(word) if word.isdigit() else _month(word) for word in words)
    orders = _orders(words, found[2] or "")
    if found["fraction"]:
        orders = tuple(order for order in orders if order == "ymd")
    if not orders or (time := _time_of_day(found)) is None:
        return None
    short_year = not any(word.isdigit() and len(word) == 4 for word in words)
    has_zone = bool(found["utc"] or found["sign"])
    return Written((first, second, third), orders, *time, has_zone, short_year)


def _time_of_day(found: re.Match[str]) -> tuple[int, float, float] | None:
    """Give minutes in Greenwich, seconds, and the last digit's step in seconds."""
    if found["hour"]:
        hour, second = int(found["hour"]), (found["second"] or "").replace(",", ".")
        if found["half"]:
            if not 1 <= hour <= 12:
                return None
            hour = hour % 12 + 12 * (found["half"].lower() == "p")
        minutes, seconds = 60 * hour + int(found["minute"]), float(second or 0)
        if seconds >= 61 or minutes + (seconds > 0) > 1440:
            return None
        step = _step(second) if second else 60.0
    elif found["sign"] and not found["fraction"]:
        return None  # more likely an hour after a hyphen than the zone of a bare date
    else:
        fraction = (found["fraction"] or "0").replace(",", ".")
        whole, seconds = divmod(float(fraction) * 86400, 60)
        minutes, step = int(whole), 86400 * _step(fraction)
    if found["sign"]:
        ahead = 60 * int(found["zone_hours"]) + int(found["zone_minutes"] or 0)
        minutes -= ahead if found["sign"] == "+" else -ahead
    return minutes, seconds, step


def settle_order(
    texts: Sequence[str], sieve: Sieve, remedy: Remedy, *, allow_misfits: bool = False
) -> str:
    """Find the one order that fits the dates whose spelling leaves the order open.

    With ``allow_misfits`` it is the one that fits the most of them, and else it must fit all.
    """
    readings = {
        text: days
        for text in dict.fromkeys(texts)
        if (date := parse_date(text)) and len(date.orders) > 1
        if (days := {order: day for order in date.orders if (day := date.date(order))})
    }
    counts = {order: sum(order in days for days in readings.values()) for order in ORDERS}
    needed = max(counts.values()) if allow_misfits else len(readings)
    fitting = [order for order in ORDERS if counts[order] == needed]
    for text, days in readings.items():
        if len({days.get(order) for order in fitting}) != 1:
            fault = (
                "can be read in more than one order" if fitting else "and others differ in order"
            )
            message = f"the date {text!r} {fault}; {remedy('date_order', *fitting)}"
            raise sieve.report.error(message, sieve.line[texts.index(text)])
    if readings:
        words = ", ".join({"d": "day", "m": "month", "y": "year"}[key] for key in fitting[0])
        sieve.report.assume(f"Dates were taken as {words}, which fits them all.")
    return fitting[0]


def calendar_days(written: Sequence[Written | None], order: str) -> list[datetime.date | None]:
    """Give each date's day, in an order that holds wherever its spelling allows several."""
    return [
        date.date(order if len(date.orders) > 1 else date.orders[0]) if date else None
        for date in written
    ]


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
