"""The dates and angles that Find_Orb takes in an 80-column record, beside the MPC's."""

import math
import re

import erfa
import numpy as np

from ...core.arrays import Flags, Floats
from ...core.constants import DAY_SECONDS
from ...geometry.calendar import MJD_ZERO, from_calendar
from ...tabular.fixed_width import Field, as_bytes

#: How such a date begins: packed as in K240314, an MJD as in M060383, or a Julian date.
EXTENDED_DATE = r"(?:[H-L]\d{6}[.:]|[M2]\d{6}\.)\d"

_DATE = re.compile(r"([H-M2])(\d{6})(?:\.(\d+)|:([01]\d|2[0-3])([0-5]\d)([0-6]\d)(\d*)) *")
_DECIMAL = re.compile(r"(\d{2,3}| \d\d?|  \d)\.(\d*) *")
_UNPARTED = re.compile(r"(\d\d)([0-5]\d)([0-5]\d)(\d+) *")
_RA_IN_DEGREES = re.compile(r"(\d{3}) ([0-5]\d) ([0-5]\d)(?:\.(\d*))? *")
_SECONDS_IN_DEGREE = 240  # of right ascension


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
