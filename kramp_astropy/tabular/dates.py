"""Calendar dates and times of day, as people and spreadsheets write them."""

import datetime
import functools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from .cells import MAX_WORD_LENGTH, plain_text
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
