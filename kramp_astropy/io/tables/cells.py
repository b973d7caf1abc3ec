"""The numbers and dates in a column of a table of orbits, which may still be text."""

import math
import re
from typing import Any

import numpy as np

from ..._utils.tables import column_texts, is_masked, unmasked
from ...core.arrays import Floats
from ...core.constants import DAY_SECONDS
from ...geometry.calendar import MJD_ZERO
from ...observations.columns.cells import NOTHING, to_float
from ...observations.columns.dates import parse_date
from ..epochs import calendar_parts, midnight, tdb_parts

_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d+$)")
_THOUSANDS = re.compile(r"\d{1,3}([,.' ])\d{3}(?:\1\d{3})*")


def read_number(text: str) -> float:
    """Read a number however it is spelled. A blank gives NaN, and anything else infinity."""
    if (text := text.strip()).lower() in NOTHING:
        return math.nan
    if math.isnan(value := to_float(text)):
        value = to_float(_FORTRAN_EXPONENT.sub("e", text))
    return math.inf if math.isnan(value) else value


def numbers(column: Any) -> Floats:
    """Give a column as `read_number` would, with NaN where it is masked."""
    values = unmasked(column)
    if values.dtype.kind in "iuf":
        return np.where(is_masked(column), np.nan, values.astype(float))
    return np.array([read_number(text) for text in column_texts(column)], dtype=float)


def _calendar_dates(texts: list[str], label: str) -> Floats:
    """Return the Julian dates of those texts that are dates, in the one order that suits all."""
    written = {text: found for text in set(texts) if (found := parse_date(text))}
    readings = []
    for order in ("ymd", "dmy", "mdy"):
        dates = {text: one.date(order) for text, one in written.items() if order in one.orders}
        readings.append({text: date for text, date in dates.items() if date})
    best = max(readings, key=len)
    for other in readings:
        if len(other) == len(best) and other != best:
            example = next(text for text in best if other.get(text) != best[text])
            raise ValueError(
                f"the date {example!r} in the column {label!r} can be read in two orders; write "
                "it with the year first, as in 2025-11-21"
            )
    dates_jd = {
        text: float(midnight(date.year, date.month, date.day))
        + (60 * written[text].minutes + written[text].seconds) / DAY_SECONDS
        for text, date in best.items()
    }
    return np.array([dates_jd.get(text, np.nan) for text in texts], dtype=float)


def dates(column: Any, label: str, count: str | None, scale: str) -> Floats:
    """Read Julian dates, modified ones or calendar dates. Without a ``count``, size decides."""
    values, written = numbers(column), np.full(len(column), np.nan)
    if unmasked(column).dtype.kind not in "iuf":
        texts = column_texts(column)
        for row, text in enumerate(texts):
            if found := _THOUSANDS.fullmatch(text):  # No date is as small as 61.000 would be.
                values[row] = float(text.replace(found[1], ""))
        unread = [text if np.isinf(x) else "" for text, x in zip(texts, values, strict=True)]
        written = _calendar_dates(unread, label)
    values[np.isinf(values)] = np.nan
    modified = np.full(len(values), count == "mjd")
    if count is None:  # An MJD of five digits, 1886 to 2132, cannot be a year or a Julian date.
        modified = (values >= 1e4) & (values < 1e5)
        values[~modified & (values < 1e6)] = np.nan
    # JPL writes a calendar date as YYYYMMDD.dddd.
    is_calendar = (values >= 1e7) & (values < 3e7) & (count is None or "cal" in label.lower())
    whole = np.where(np.isnan(values), written, np.where(modified, MJD_ZERO, values))
    parts = tdb_parts(whole, np.where(modified, np.nan_to_num(values), 0), scale)
    packed = values[is_calendar]
    parts[is_calendar] = calendar_parts(
        packed // 10_000, packed // 100 % 100, packed % 100, scale=scale
    )
    return parts
