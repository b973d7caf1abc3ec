"""Which of a sheet's columns hold its times, and how a date joins its time of day.

A time of day may be a plain number, such as 6.5, 0630, 063015 or 23415.
"""

import re
from dataclasses import replace

import erfa
import numpy as np
from astropy.time import Time

from ...core.arrays import Floats
from ...core.constants import DAY_SECONDS
from ...geometry.calendar import MJD_ZERO
from ...tabular.cells import SAMPLE, Cells, to_float
from ...tabular.dates import from_day_counts, parse_date
from ...tabular.labels import Label, squeeze
from ..options import CHOICES, Options, how_to_mean
from ..sheet import Sheet
from .parts import spell_clock
from .zones import clock_in, is_definite

#: Each way of counting by its qualifier, and what a caller writes for a column of them.
COUNTS = {
    "day": "time (days)",
    "hour": "hour",
    "hhmm": "time (hhmm)",
    "hhmmss": "time (hhmmss)",
    "s": "time (s)",
}
_SECONDS_IN = {"day": DAY_SECONDS, "hour": 3600.0, "s": 1.0}
_FULL_WIDTH = {"hhmm": re.compile(r"\d{4}"), "hhmmss": re.compile(r"\d{6}(?:[.,]\d*)?")}
_TIME_OF_DAY = re.compile(r"'?\d\d?[:h] ?\d\d.*|\d\d? \d\d \d\d(?:[.,]\d*)?")
# Spreadsheets and data frames write a date with a time of 0h, and a time with their first day.
_MIDNIGHT = re.compile(r"[T ]+(?:0?0:00(?::00(?:[.,]0*)?)?Z?|12:00(?::00)? ?AM)$")
_FIRST_DAY = re.compile(r"^(?:1899-12-3[01]|19[07]0-01-01|0 days)[T ]")
_NAMES_TIME = re.compile(r"^(?:t$|time|ut|hours?$|secs?$|(?:start|mid|end)time)|frac|jd")
_LONGEST_EXPOSURE_S = 7200  # a moving body would trail far in less
_JD_OF_DAY_0 = 1721424.5  # from which Python counts its ordinal days


def seconds_of_day(numbers: Floats, count: str) -> Floats:
    """Give the seconds since midnight, or NaN for a number that cannot be such a count."""
    numbers = numbers.clip(-1, 1e6)
    if count in _SECONDS_IN:
        seconds = numbers * _SECONDS_IN[count]
    else:
        # In 6.30 and 6.3015 a point follows the hours.
        has_point = not (numbers > 24).any() and (numbers % 1 > 0).any()
        digits = np.round(numbers * (1e4 if has_point else 100 if count == "hhmm" else 1), 6)
        hours, minutes, rest = digits // 10_000, digits // 100 % 100, digits % 100
        is_sound = (minutes < 60) & (rest < 60 if count == "hhmmss" else rest == 0)
        seconds = np.where(is_sound, 3600 * hours + 60 * minutes + rest, np.nan)
    return np.where((seconds >= 0) & (seconds <= DAY_SECONDS), seconds, np.nan)


def possible_counts(cells: Cells) -> list[str]:
    """List the ways of counting that fit nearly all of a column's numbers."""
    numbers = cells.numbers()
    numbers = numbers[np.isfinite(numbers)]
    if not len(numbers):
        return []
    # Nobody's observations are all in the first seconds of a day.
    counts = [count for count in COUNTS if count != "s" or numbers.max() > 24]
    return [n for n in counts if np.isfinite(seconds_of_day(numbers, n)).mean() > 0.9]


def plain_count(cells: Cells) -> str | None:
    """Give the way of counting that a column states, or that the width of its numbers shows."""
    units = {"d": "day", "s": "s"}
    if stated := cells.label.says(COUNTS) or units.get(str(cells.column_unit)):
        return stated
    # A spreadsheet drops leading zeros, so the widest decides. Five digits may count seconds.
    widest = max(cells.texts(), key=lambda text: len(re.sub(r"[.,].*", "", text)), default="")
    shown = [count for count, form in _FULL_WIDTH.items() if form.fullmatch(widest)]
    return next((count for count in shown if count in possible_counts(cells)), None)


def as_clock(cells: Cells, count: str) -> Cells:
    """Spell the numbers as times of day."""
    texts = [spell_clock(s) for s in seconds_of_day(cells.numbers(), count).tolist()]
    if count.startswith("hhmm"):  # the last digit still shows the precision
        texts = [text[:5] if count == "hhmm" else text.rstrip("0").rstrip(".") for text in texts]
    label = replace(cells.label, qualifiers=cells.label.qualifiers - COUNTS.keys())
    return Cells(label, texts)


def _join(*parts: Cells) -> Cells:
    label = Label(
        " and ".join(part.label.text for part in parts),
        "date",
        "date",
        frozenset().union(*(part.label.qualifiers for part in parts)),
        sum((part.label.unknown for part in parts), ()),
    )
    rows = zip(*(part.texts() for part in parts), strict=True)
    return Cells(label, [" ".join(row) if all(row) else "" for row in rows])


def _without(pattern: re.Pattern[str], cells: Cells) -> Cells:
    if not (cells.is_text and cells.mostly(pattern.search)):
        return cells
    return replace(cells, values=[pattern.sub("", text) for text in cells.texts()])


def _from_counts(cells: Cells, sheet: Sheet, options: Options) -> Floats:
    return np.add(*from_day_counts(cells, sheet.sieve, options.time_format, options.remedy))


def _is_bare_date(cells: Cells) -> bool:
    if isinstance(cells.values, Time):
        return bool(np.all((cells.values.unmasked.jd1 + cells.values.unmasked.jd2) % 1 == 0.5))
    texts = replace(cells, values=cells.values[:SAMPLE]).texts()
    if dates := [date for text in texts if (date := parse_date(_MIDNIGHT.sub("", text)))]:
        return all(date.step_s == DAY_SECONDS for date in dates)
    days = [day for text in texts if (day := to_float(text)) > 1e4]
    whole = all(day % 1 == 0 for day in days) or all(day % 1 == 0.5 and day > 1e6 for day in days)
    counts_days = bool(cells.label.says(("jd", "mjd"))) or cells.label.role == "date"
    return bool(days) and whole and counts_days


def _as_calendar(cells: Cells, sheet: Sheet, options: Options) -> Cells:
    label = cells.label
    if isinstance(cells.values, Time):
        jd = np.where(cells.values.mask, np.nan, cells.values.unmasked.jd)
        label = replace(label, qualifiers=frozenset([cells.values.scale]))
    elif cells.mostly(parse_date):
        return _without(_MIDNIGHT, cells)
    else:
        jd = _from_counts(cells, sheet, options)
    known = jd % 1 == 0.5
    dates = zip(known, *erfa.ufunc.jd2cal(np.where(known, jd, 2.4e6), 0.0)[:3], strict=True)
    return Cells(label, [f"{y}-{m:02d}-{d:02d}" if ok else "" for ok, y, m, d in dates])


def _julian_dates(cells: Cells, sheet: Sheet, options: Options) -> Floats:
    """Give the Julian dates of a column of bare dates, a row for each order that they may be in."""
    if isinstance(cells.values, Time):
        return cells.values.unmasked.jd[None]
    if not cells.mostly(parse_date):
        return _from_counts(cells, sheet, options)[None]
    written = [parse_date(text) for text in cells.texts()]
    days = [[w.date(order) if w else None for w in written] for order in CHOICES["date_order"]]
    return np.array([[_JD_OF_DAY_0 + d.toordinal() if d else np.nan for d in row] for row in days])


def _starts_at_noon(dates: Cells) -> bool:
    return dates.mostly(lambda text: 1e6 < (jd := to_float(text)) < 1e7 and jd % 1 == 0)


def _meanings(cells: Cells, dates: Cells, sheet: Sheet, options: Options) -> list[str]:
    """List what a column of numbers could hold, if it completes the dates."""
    numbers = cells.numbers()[:SAMPLE]
    jd = _julian_dates(replace(dates, values=dates.values[:SAMPLE]), sheet, options)
    # The date may be that of the evening, or in another zone.
    agreeing = [
        name
        for name, zero in (("mjd", MJD_ZERO), ("jd", 0))
        if (np.abs(numbers + zero - jd - 0.5) < 1.5).any(axis=0).mean() > 0.5
    ]
    counts = [n for n in possible_counts(cells) if n == "day" or not _starts_at_noon(dates)]
    return agreeing or [COUNTS[count] for count in counts]


def _advice(name: str, meanings: list[str]) -> str:
    """Say how to give a column one of some meanings, and its zone if its name leaves that open."""
    first, *others = meanings
    advice = f"pass {how_to_mean(name, first)}"
    if others:
        advice += f", or in place of {first!r} the right one of {', '.join(map(repr, others))}"
    clock = clock_in(name)
    if first in ("mjd", "jd") or is_definite(clock):
        return advice
    when = f"since {clock} names no one zone" if clock else "unless it is UTC"
    return f"{advice}; {when}, add its offset, as in '{first} (UTC-5)'"


def _find_seconds(dates: Cells, sheet: Sheet, options: Options, *, by_name: bool) -> Cells | None:
    """Find seconds since midnight, and refuse any other column that may hold the time of day."""
    parts = [sheet.columns["second"]] if "second" in sheet.columns else []
    for cells in (*parts, *sheet.unused.values()):
        name = cells.label.text
        is_seconds = cells.label.role == "second"
        if is_seconds and (cells.numbers() > _LONGEST_EXPOSURE_S).any():
            sheet.report.assume(f"The column {name!r} was taken as the seconds since midnight.")
            return cells
        meanings = []
        if cells.mostly(lambda text: to_float(text) >= 0 and not parse_date(text)):
            if is_seconds:
                meanings = [COUNTS["s"]]
            elif _NAMES_TIME.search(squeeze(name)):
                meanings = _meanings(cells, dates, sheet, options)
        elif not by_name and (
            cells.mostly(lambda text: (d := parse_date(text)) and d.step_s < DAY_SECONDS)
            or cells.mostly(_TIME_OF_DAY.fullmatch)
        ):
            meanings = ["time"]
        if meanings:
            raise sheet.report.error(
                f"the dates in {dates.label.text!r} have no time of day, and the column {name!r} "
                f"may hold it. If so, {_advice(name, meanings)}. If not, pass "
                f"{how_to_mean(name, None)}"
            )
    return None


def _may_count_hours(cells: Cells) -> bool:
    return not cells.label.says(("jd", "mjd")) and cells.mostly(lambda text: to_float(text) < 1e6)


def _add_count(dates: Cells, cells: Cells, count: str, sheet: Sheet, options: Options) -> Cells:
    if count == "day" and _starts_at_noon(dates):
        days = zip(dates.numbers().tolist(), cells.numbers().tolist(), strict=True)
        texts = [f"{day:.0f}" + f"{part:.15f}"[1:] if 0 <= part < 1 else "" for day, part in days]
        return Cells(dates.label, texts)
    return _join(_as_calendar(dates, sheet, options), as_clock(cells, count))


def _complete(dates: list[Cells], clocks: list[Cells], sheet: Sheet, options: Options) -> Cells:
    first = dates[0]
    # An ephemeris is often for 0h exactly, and says so by a Julian date or by its 00:00.
    is_whole = not sheet.standard and first.mostly(lambda text: to_float(text) % 1 == 0)
    lacks_time = is_whole or first.mostly(
        lambda t: (d := parse_date(t)) and d.step_s == DAY_SECONDS
    )
    other = next((cells for cells in dates[1:] if not _is_bare_date(cells)), None)
    if other and not clocks and _may_count_hours(other):
        name, meanings = other.label.text, _meanings(other, first, sheet, options)
        if (count := plain_count(other)) and not {"mjd", "jd"} & set(meanings):
            if not other.label.says([count]) and count.startswith("hhmm"):
                sheet.report.assume(f"The column {name!r} was taken as {count}.")
            return _add_count(first, other, count, sheet, options)
        remedy = _advice(name, meanings) if meanings else "write them as hh:mm:ss"
        raise sheet.report.error(
            f"the column {name!r} stands beside a date, but the form of its numbers is not "
            f"certain. If they are the times, {remedy}. If not, pass {how_to_mean(name, None)}"
        )
    if other and lacks_time and (other.label.says(("jd", "mjd")) or not clocks):
        return other
    if clocks:
        return _join(_as_calendar(first, sheet, options), clocks[0])
    is_count = not sheet.standard and first.mostly(lambda text: to_float(text) > 0)
    if (lacks_time or is_count) and (
        seconds := _find_seconds(first, sheet, options, by_name=not lacks_time)
    ):
        return _add_count(first, seconds, "s", sheet, options)
    return first


def gather_times(sheet: Sheet, options: Options) -> Cells:
    """Choose the column of times, or join a date to its time of day."""
    columns, report = sheet.columns, sheet.report
    filled = [c for c in sheet.times if isinstance(c.values, Time) or c.filled().any()]
    candidates = [_without(_FIRST_DAY, c) if len(filled) > 1 else c for c in filled or sheet.times]
    clocks = [cells for cells in candidates if cells.mostly(_TIME_OF_DAY.fullmatch)]
    dates = [cells for cells in candidates if not cells.mostly(_TIME_OF_DAY.fullmatch)]
    if {"year", "month", "day"} <= columns.keys():
        dates.append(_join(columns["year"], columns["month"], columns["day"]))
    if not dates:
        name = clocks[0].label.text if clocks else "time"
        raise report.error(f"the column {name!r} has times of day, but no dates")
    if _may_count_hours(dates[0]):  # it then completes a date, if there is one that needs it
        dates.sort(key=lambda cells: not _is_bare_date(cells))
    chosen = dates[0]
    if _is_bare_date(chosen):
        chosen = _complete(dates, clocks, sheet, options)
    if "half_day" in columns and chosen.is_text and not chosen.label.says(("jd", "mjd")):
        return _join(chosen, columns["half_day"])
    return chosen
