"""What Find_Orb adds to 80-column records: comments that change them, and more dates and angles."""

import math
import re
from collections import defaultdict
from typing import Any

import erfa
import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Flags, Floats, Strings
from ...core.constants import DAY_SECONDS
from ...geometry.calendar import MJD_ZERO, from_calendar
from ...tabular.cells import to_float
from ...tabular.dates import parse_date
from ...tabular.fixed_width import Field, as_bytes
from ...tabular.report import Report
from ..angles import parse_site
from ..codes import NO_CODE
from ..equinoxes import parse_equinox
from .obs80_lines import Cards

# A comment that begins with one of these words and has no number next is only a remark.
_DIRECTIVE = re.compile(
    r"(?:#|COM )(?:(suppress_obs|include_obs|override_sigma|override_weight|Combine all"
    r"|ignore obs$|.*end ignore obs)"
    r"|(coord epoch) +(\S+)|(toffset|Posn sigma|Time sigma|Weight|Sigmas) +([-+.\d].*)"
    r"|(time) +((?:JD ?)?\d{4}.*))"
)
_SIGMAS = re.compile(r"([\d.]+)(?:x([\d.]+)(?:,([-+\d.]+))?)?(?:.* t:([\d.]+))?")
_SITE = re.compile(r"COM +Long", re.IGNORECASE)
_NO_ERRORS = (math.nan,) * 3

_DATE = re.compile(r"([H-M2])(\d{6})(?:\.(\d+)|:([01]\d|2[0-3])([0-5]\d)([0-6]\d)(\d*)) *")
_DECIMAL = re.compile(r"(\d{2,3}| \d\d?|  \d)\.(\d*) *")
_UNPARTED = re.compile(r"(\d\d)([0-5]\d)([0-5]\d)(\d+) *")
_RA_IN_DEGREES = re.compile(r"(\d{3}) ([0-5]\d) ([0-5]\d)(?:\.(\d*))? *")
_SECONDS_IN_DEGREE = 240  # of right ascension


class Directives:
    """What the comments of a file say about each of its records."""

    def __init__(self, records: Cards, report: Report) -> None:
        self._size, self._report = len(records.line), report
        #: For each setting, its new value at each record where it changes.
        self._changes: dict[str, dict[int, Any]] = defaultdict(dict)
        #: Likewise, for what holds for one record alone.
        self._once: dict[str, dict[int, Any]] = defaultdict(dict)
        #: Each line that gives a site: its next record, its code, its number and its text.
        self.site_lines: list[tuple[int, str, int, str]] = []
        self.combine_all = False
        code = NO_CODE
        for index, line, text in records.comments:
            if text.startswith("COD "):
                code = text[4:].strip()
            elif _SITE.match(text):
                self.site_lines.append((index, code, line, text))
            elif found := _DIRECTIVE.match(text):
                word, argument, *_ = *filter(None, found.groups()), ""
                try:
                    self._take(index, word, argument)
                except (ValueError, ZeroDivisionError):
                    message = f"the directive {text[:80]!r} is not understood; mend or remove it"
                    raise report.error(message, line) from None

    def _take(self, index: int, word: str, argument: str) -> None:
        def change(name: str, value: Any) -> None:
            self._changes[name][index] = value

        if word in ("suppress_obs", "include_obs"):
            change("suppressed", word == "suppress_obs")
        elif word.endswith("ignore obs"):
            change("ignored", word == "ignore obs")
        elif word == "Combine all":
            self.combine_all = True
        elif word.startswith("override"):
            change("errors", _NO_ERRORS)
            change("sigma_time", math.nan)
        elif word == "coord epoch":
            change("equinox", _equinox(argument))
        elif word == "toffset":
            change("offset", _numbers(argument)[0])
        elif word == "Time sigma":
            change("sigma_time", _numbers(argument)[0] or math.nan)
        elif word == "Weight":
            change("errors", (1 / _numbers(argument)[0],) * 2 + (math.nan,))
        elif word == "Posn sigma":
            east, north, tilt = (numbers := _numbers(argument))[0], numbers[:2][-1], numbers[2:3]
            if any(tilt):
                self._report.assume("Tilted error ellipses were taken as the circles around them.")
                east = north = max(east, north)
            change("errors", (east, north, math.nan))
        elif word == "Sigmas":
            if not (found := _SIGMAS.match(argument)):
                raise ValueError
            errors = found[1], found[2] or found[1], found[3] or "nan"
            self._once["errors"][index] = tuple(map(float, errors))
            if found[4]:
                self._once["sigma_time"][index] = float(found[4])
        else:
            self._once["time"][index] = _time(argument)

    def has(self, name: str) -> bool:
        """Say whether any directive gives a setting."""
        return bool(self._changes[name] or self._once[name])

    def column(self, name: str, default: Any) -> NDArray[Any]:
        """Give a setting for each record."""
        changes, once = self._changes[name], self._once[name]
        if not self.has(name):
            return np.broadcast_to(default, (self._size, *np.shape(default)))
        which = np.searchsorted(list(changes), np.arange(self._size), side="right")
        values = np.array([default, *changes.values()])[which]
        for index, value in once.items():
            values[index : index + 1] = value
        return values

    def errors(self) -> tuple[Floats, Floats, Floats]:
        """Give the errors of RA and Dec in arcsec and their correlation, NaN if not stated."""
        if not self.has("errors"):
            return np.array(np.nan), np.array(np.nan), np.array(np.nan)
        east, north, correlation = self.column("errors", _NO_ERRORS).T
        east, north = (np.where(sigma > 0, sigma, np.nan) for sigma in (east, north))
        return east, north, np.where(np.abs(correlation) <= 1, correlation, np.nan)

    def shift_times(self, jd1: Floats, jd2: Floats, step_days: Floats) -> None:
        """Replace or offset the records' times, in place."""
        for index, time in self._once["time"].items():
            if index < self._size:
                jd1[index], jd2[index], step_days[index] = time
        if any(self._changes["offset"].values()):
            self._report.assume("Times were shifted as #toffset says.")
            jd2 += self.column("offset", 0.0) / DAY_SECONDS

    def sites(self, station: Strings) -> Floats:
        """Give the longitude, latitude and height for records that have no known station."""
        sites = np.full((len(station), 3), np.nan)
        starts = [index for index, *_ in self.site_lines]
        for code in {code for _, code, *_ in self.site_lines} | {NO_CODE}:
            own = [n for n, site in enumerate(self.site_lines) if code in (site[1], NO_CODE)]
            rows = np.flatnonzero(station == code)
            # A site holds until the next. The first also holds for any record above it.
            which = np.searchsorted([starts[n] for n in own[1:]], rows, side="right")
            for n in np.unique(which).tolist() if own else ():
                *_, line, text = self.site_lines[own[n]]
                if (site := parse_site(text)) is None:
                    raise self._report.error(
                        "the site is unreadable; write it as in "
                        "'COM Long. 289 30 00 E, Lat. 41 15 00 N, Alt. 150m'",
                        line,
                    )
                sites[rows[which == n]] = site
        return sites


def _numbers(argument: str) -> list[float]:
    """Read the numbers that an argument begins with, of which there must be one."""
    found = re.match(r"(?:\s*[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d\d?)?(?![\d.,]))+", argument[:100])
    if not found:
        raise ValueError
    return [float(word) for word in found[0].split()]


def _equinox(argument: str) -> str:
    equinox = "date" if to_float(argument) == 0 else parse_equinox(argument)
    if not equinox and not argument.startswith("a"):
        raise ValueError
    return equinox or "apparent"


def _time(argument: str) -> tuple[float, float, float]:
    if 2e6 < (jd := to_float(argument.removeprefix("JD"))) < 3e6:
        return jd, 0.0, 0.0
    if not (date := parse_date(argument)) or not (day := date.date("ymd")):
        raise ValueError
    days, minutes = divmod(date.minutes, 1440)
    jd1, jd2 = from_calendar([day.year], day.month, day.day, 60 * minutes + date.seconds)
    return jd1[0] + days, jd2[0], date.step_s / DAY_SECONDS


def _texts(field: Field, rows: Flags) -> list[str]:
    return as_bytes(field[:, rows]).astype(str).tolist()


def _date(text: str) -> tuple[float, ...]:
    """Give the year, month and day, the seconds since midnight, and the last digit in days."""
    if not (found := _DATE.fullmatch(text)) or (found[1] in "M2" and not found[3]):
        return (math.nan,) * 5
    first, digits, decimals, hour, minute, second, rest = found.groups("")
    if decimals:
        seconds, step = float(f"0.{decimals}") * DAY_SECONDS, 10.0 ** -len(decimals)
    else:
        seconds = 3600 * int(hour) + 60 * int(minute) + float(f"{second}.{rest}")
        step = 10.0 ** -len(rest) / DAY_SECONDS
    if first in "M2":
        whole = int(digits) + (MJD_ZERO if first == "M" else 2e6)
        *date, fraction = erfa.jd2cal(whole, seconds / DAY_SECONDS)
        return *date, fraction * DAY_SECONDS, step
    year = 100 * (ord(first) - ord("A") + 10) + int(digits[:2])
    return year, int(digits[2:4]), int(digits[4:]), seconds, step


def fill_dates(field: Field, jd1: Floats, jd2: Floats, step_days: Floats) -> None:
    """Read the dates that are still NaN, in place."""
    if (rows := np.isnan(jd1)).any():
        parts = np.array([_date(text) for text in _texts(field, rows)], float).T
        year, month, day, seconds, step_days[rows] = parts
        jd1[rows], jd2[rows] = from_calendar(year, month, day, seconds)


def _angle(text: str, is_ra: bool) -> tuple[float, float]:
    """Give an angle and its last digit, in seconds of time or of arc."""
    if found := _DECIMAL.fullmatch(text):
        # Where the point is tells a right ascension's degrees from its hours.
        unit: float = _SECONDS_IN_DEGREE if is_ra and len(found[1]) == 3 else 3600
        return unit * float(text.replace(" ", "")), unit * 10.0 ** -len(found[2])
    if not (found := _UNPARTED.fullmatch(text) or _RA_IN_DEGREES.fullmatch(text if is_ra else "")):
        return math.nan, math.nan
    whole, minutes, seconds, rest = found.groups("")
    unit = _SECONDS_IN_DEGREE / 3600 if len(whole) == 3 else 1
    value = 3600 * int(whole) + 60 * int(minutes) + float(f"{seconds}.{rest}")
    return unit * value, unit * 10.0 ** -len(rest)


def fill_angles(field: Field, rows: Flags, seconds: Floats, step: Floats, *, is_ra: bool) -> None:
    """Read those angles of some rows that are still NaN, in place."""
    if (rows := rows & np.isnan(seconds)).any():
        seconds[rows], step[rows] = np.array([_angle(x, is_ra) for x in _texts(field, rows)]).T
