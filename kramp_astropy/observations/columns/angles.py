"""Right ascensions and declinations, as people write them."""

import math
import re

import astropy.units as u
import numpy as np

from ...core.arrays import Floats
from ...tabular.report import Report
from ..options import Options, how_to_mean, how_to_say
from .cells import MAX_WORD_LENGTH, Cells, plain, respell_number, to_float

_NUMBER = r"(\d+(?:[.,]\d*)?)"
_SEXAGESIMAL = re.compile(
    rf"""'?([+-]?)\s*{_NUMBER}
    (?:\s*(h|hr|d|deg|°)|(?=[:\s]))
    (?:[:\s]*{_NUMBER}(?:\s*[m'′’]|(?=[:\s])|$)
       (?:[:\s]*{_NUMBER}\s*(?:s|"|''|′′|”)?)?
    )?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_DEGREES_IN = {"deg": 1.0, "hour": 15.0, "rad": math.degrees(1)}
_UNREADABLE = (math.nan, 0.0, False, 0.0)


def _last_digit(number: str) -> float:
    mantissa, _, exponent = number.lower().partition("e")
    power = float(exponent or 0) - len(mantissa.partition(".")[2])
    return 10.0 ** min(power, 0)


def parse_angle(text: str) -> tuple[float, float, bool, float]:
    """Give a value, its last digit's step, whether it is sexagesimal, and its own unit or 0."""
    if len(text) > MAX_WORD_LENGTH:
        return _UNREADABLE
    if not math.isnan(value := to_float(text)):
        simple = text.isascii() and text[-1].isdigit() and "," not in text
        return value, _last_digit(text if simple else respell_number(text)), False, 0.0
    if not (found := _SEXAGESIMAL.fullmatch(plain(text))):
        return _UNREADABLE
    sign, first, mark, *rest = found.groups("")
    parts = [part.replace(",", ".") for part in (first, *rest) if part]
    if "." in "".join(parts[:-1]) or any(float(part) > 60 for part in parts[1:]):
        return _UNREADABLE
    value = sum(float(part) / 60**place for place, part in enumerate(parts))
    step = _last_digit(parts[-1]) / 60 ** (len(parts) - 1)
    unit_deg = 0.0 if not mark else 15.0 if mark[0] in "hH" else 1.0
    return -value if sign == "-" else value, step, len(parts) > 1, unit_deg


def _parse_column(cells: Cells, *, strict: bool) -> Floats:
    """Give the four results of `parse_angle` as rows."""
    if not cells.is_text:
        return np.stack([cells.numbers(), *np.zeros((3, len(cells.values)))])
    parsed = np.array([parse_angle(text) for text in cells.values], float).reshape(-1, 4).T
    decimal = np.isfinite(parsed[0]) & (parsed[2] == 0)
    if decimal.any() and not strict:
        # Spreadsheets drop final zeros, so a short decimal is no sign of a rough measurement.
        parsed[1, decimal] = parsed[1, decimal].min()
    return parsed


def _stated_degrees(cells: Cells, report: Report) -> float | None:
    """Give the degrees in the unit that a column states."""
    if cells.label.unknown:
        raise report.error(
            f"the column {cells.label.text!r} may not hold astrometric J2000 directions in a "
            f"known unit, since {cells.label.unknown[0]!r} is not understood; if it does, pass "
            f"{how_to_mean(cells.label.text, cells.label.role)}"
        )
    # FITS and VOTable have no hour angle, and write the hour or the day in its place.
    unit = {u.hour: u.hourangle, u.day: u.deg}.get(cells.unit, cells.unit)
    if unit is not None and not unit.is_equivalent(u.deg):
        raise report.error(f"the column {cells.label.text!r} is in {unit}, which is not an angle")
    return None if unit is None else 15.0 if unit == u.hourangle else unit.to(u.deg)


def _scale(values: Floats, steps: Floats, unit_deg: Floats, limit: float) -> tuple[Floats, Floats]:
    with np.errstate(over="ignore"):
        degrees = values * unit_deg
    return np.where(np.abs(degrees) <= limit, degrees, np.nan), steps * unit_deg * 3600


def read_ra(
    cells: Cells, report: Report, options: Options, *, strict: bool, standard: bool
) -> tuple[Floats, Floats]:
    """Give degrees, NaN where unreadable, and the step of the last digit in arcsec of RA.

    `strict` says that each digit is meant, and `standard` that the column names imply degrees.
    """
    stated = _stated_degrees(cells, report)
    stated = _DEGREES_IN[options.ra_unit] if options.ra_unit else stated
    values, steps, sexagesimal, own_unit = _parse_column(cells, strict=strict)
    default = np.where(sexagesimal, 15.0, 1.0) if stated is None else stated
    unmarked = np.isfinite(values) & (own_unit == 0)
    if stated is None:
        hours = values[unmarked & (sexagesimal == 1)]
        if 2 * np.count_nonzero(hours > 24) > len(hours):
            raise report.error(
                f"the sexagesimal values of {cells.label.text!r} run past 24 hours; if they are "
                f"degrees, pass {how_to_say('ra_unit', 'deg')}"
            )
        if len(hours):
            report.assume("Sexagesimal right ascensions were taken as hours.")
        if not standard and len(hours) < np.count_nonzero(unmarked):
            advice = f" For hours, pass {how_to_say('ra_unit', 'hour')}."
            could_be_hours = np.abs(values[unmarked]).max() <= 24
            report.assume(
                "Decimal right ascensions were taken as degrees." + advice * bool(could_be_hours)
            )
    # Programs that write negative hours disagree on whether the minutes are negative too.
    values = np.where((values < 0) & (sexagesimal == 1), np.nan, values)
    return _scale(values, steps, np.where(own_unit, own_unit, default), 360)


def read_dec(cells: Cells, report: Report, *, strict: bool) -> tuple[Floats, Floats]:
    """Give degrees, NaN where unreadable, and the step of the last digit in arcsec."""
    stated = _stated_degrees(cells, report) or 1.0
    values, steps, _, own_unit = _parse_column(cells, strict=strict)
    values = np.where(own_unit == 15, np.nan, values)
    return _scale(values, steps, np.where(own_unit, own_unit, stated), 90)
