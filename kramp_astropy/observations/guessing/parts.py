"""Angles and times of day whose parts have a column each."""

import itertools
import re
from dataclasses import replace

import astropy.units as u
import numpy as np

from ...tabular.cells import MAX_WORD_LENGTH, Cells, plain_text, respell_number, to_float
from ...tabular.report import Report
from ..options import how_to_mean
from ..sheet import Sheet

_WHOLE = re.compile(r"[-+]?\d{1,3}")
_TO_THE_MINUTE = re.compile(r"[-+]?\d{1,3}[: ]\d\d?")
_UNIT = re.compile(r"(?<=[\d.)-]) ?(?:h|hr|d|deg|m|min|s|sec|arcmin|arcsec|[°'′\"]{1,2})$")


def _part(text: str) -> str:
    """Spell a number plainly, with no unit or exponent, and with its sign even if it is zero."""
    number = respell_number(_UNIT.sub("", plain_text(text[:MAX_WORD_LENGTH])))
    if not abs(value := to_float(number)) < 1000:
        return text
    return np.format_float_positional(value, trim="-") if "e" in number.lower() else number


def _whole(text: str) -> str:
    return re.sub(r"\.0*$", "", _part(text))


def _is_whole(text: str) -> bool:
    return _WHOLE.fullmatch(_whole(text)) is not None


def _is_sixtieths(cells: Cells) -> bool:
    return cells.mostly(lambda text: abs(to_float(_part(text))) <= 60)


def _is_part(cells: Cells | None) -> bool:
    """Take a column that is named as a part at its word, and judge one with no name."""
    if cells is None or not cells.filled().any():
        return False
    return bool(cells.label.text) or _is_sixtieths(cells)


def _joined(first: Cells, minutes: Cells | None, seconds: Cells | None) -> list[list[str]] | None:
    """Give each row's parts, if the later columns carry on where the first stops."""
    if first.mostly(_TO_THE_MINUTE.fullmatch):
        later = [seconds or minutes]
    elif first.mostly(_is_whole):
        later = [minutes, seconds] if _is_part(seconds) else [minutes]
    else:
        return None
    if not all(map(_is_part, later)):
        return None
    rows = zip(*(cells.texts() for cells in (first, *later) if cells), strict=True)
    return [[*map(_whole, row[:-1]), _part(row[-1])] if all(row) else [] for row in rows]


def _join_angle(columns: dict[str, Cells], role: str, report: Report) -> None:
    first, sign = columns[role], columns.get(f"{role}_sign")
    rows = _joined(first, columns.get(f"{role}_minutes"), columns.get(f"{role}_seconds"))
    if sign and not sign.mostly(re.compile(r"[-+]1?(?:\.0)?|1(?:\.0)?|[NS]").fullmatch, dash=True):
        sign = None
    if rows is None and sign is None:
        return
    rows = [[plain_text(text)] for text in first.texts()] if rows is None else rows
    signs = [plain_text(text) for text in sign.texts()] if sign else [""] * len(rows)
    # Some put the sign of -0° 30′ on the minutes, since a number cannot be -0.
    south = [
        mark[:1] in ("-", "S") or any(part.startswith("-") for part in row)
        for mark, row in zip(signs, rows, strict=True)
    ]
    has_zero = any(row[:1] in (["0"], ["00"]) for row in rows)
    has_minus_zero = any(row and to_float(row[0]) == 0 for row in itertools.compress(rows, south))
    if role == "dec" and not sign and has_zero and not has_minus_zero:
        report.doubt(
            f"Declinations of 0 in {first.label.text!r} were taken as north, but spreadsheets "
            "drop the sign of -0; a column named sign would settle it."
        )
    texts = [
        ("-" if negative else "") + " ".join(part.lstrip("+-") for part in row)
        for negative, row in zip(south, rows, strict=True)
    ]
    columns[role] = Cells(first.label, texts, first.column_unit)


def _clock_text(parts: list[str]) -> str:
    """Spell hours, with any minutes and seconds, of which the last may have decimals."""
    numbers = [to_float(word) for part in parts for word in part.split(":")]
    limits = zip(numbers, (24.001, 60, 61), strict=False)
    if not numbers or not all(0 <= number < limit for number, limit in limits):
        return ""
    last = parts[-1].replace(",", ".")
    if len(numbers) == 3 or (len(numbers) == 2 and "." not in last):
        words = [f"{int(number):02d}" for number in numbers]
        return ":".join(words) + "".join(last.partition(".")[1:])
    return spell_clock(sum(n * 60 ** (2 - place) for place, n in enumerate(numbers)))


def spell_clock(seconds: float) -> str:
    """Spell the seconds since midnight as a time of day, or NaN as nothing."""
    if np.isnan(seconds := round(seconds, 6)):
        return ""
    return f"{seconds // 3600:02.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:09.6f}"


def _join_clock(first: Cells, minutes: Cells | None, seconds: Cells | None) -> Cells:
    rows = _joined(first, minutes, seconds)
    if rows is None and not first.mostly(lambda text: 0 <= to_float(_part(text)) <= 24):
        return first
    rows = [[_part(text)] for text in first.texts()] if rows is None else rows
    return Cells(replace(first.label, role="clock", name="time"), list(map(_clock_text, rows)))


def _check_no_part_is_left(first: Cells, following: Cells, meaning: str, report: Report) -> None:
    """Refuse an unused column that seems to carry on where the one before it stops."""
    lacks_parts = first.mostly(_is_whole) or first.mostly(_TO_THE_MINUTE.fullmatch)
    if lacks_parts and _is_sixtieths(following):
        name = following.label.text
        raise report.error(
            f"the column {name!r} may hold the minutes or seconds of {first.label.text!r}, which "
            f"has whole numbers. If so, name each part, as in {how_to_mean(name, meaning)}; if "
            f"not, pass {how_to_mean(name, None)}"
        )


def join_parts(sheet: Sheet) -> None:
    """Make one column of each angle and time of day that is in parts."""
    get, places = sheet.columns.get, sheet.places
    if (whole := get("second")) and get("millisecond"):
        seconds = np.round(sheet.numbers("second") + sheet.numbers("millisecond") / 1000, 6)
        sheet.columns["second"] = Cells(whole.label, seconds)
    for role in ("ra", "dec"):
        if role in sheet.columns:
            _join_angle(sheet.columns, role, sheet.report)
            last = max(places.get(role + part, -1) for part in ("", "_minutes", "_seconds"))
            # A declination is seldom in parts unless the right ascension is.
            is_split = role == "ra" or places["dec"] > places.get("ra", 0) + 1
            if is_split and (following := sheet.unused.get(last + 1)):
                meaning = f"{role}_{'minutes' if last == places[role] else 'seconds'}"
                _check_no_part_is_left(sheet.columns[role], following, meaning, sheet.report)
    for index, cells in enumerate(sheet.times):
        in_hours = cells.label.says(["hour"]) or cells.column_unit == u.hour
        if in_hours or get("minute") or (get("second") and cells.is_text):
            sheet.times[index] = _join_clock(cells, get("minute"), get("second"))
    if hours := get("hour"):
        sheet.times.append(_join_clock(hours, get("minute"), get("second")))
        last = max(places.get(role, -1) for role in ("hour", "minute"))
        if (following := sheet.unused.get(last + 1)) and not get("second"):
            meaning = "second" if get("minute") else "minute"
            _check_no_part_is_left(get("minute", hours), following, meaning, sheet.report)
