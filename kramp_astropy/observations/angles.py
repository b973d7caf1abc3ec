"""Right ascensions, declinations and places on the Earth, as people write them."""

import math
import re

import astropy.units as u
import numpy as np

from ..core.arrays import Floats
from ..tabular.cells import MAX_WORD_LENGTH, Cells, plain_text, respell_number, to_float
from ..tabular.report import Report
from .options import Options, how_to_mean, how_to_say

_NUMBER = r"(\d+(?:[.,]\d*)?)"
_SEXAGESIMAL = re.compile(
    rf"""'?([+-]?)\s*{_NUMBER}
    (?:\s*(h|hr|d|deg|°)|(?=[:\s]))
    (?:[:\s]*{_NUMBER}(?:\s*[m'′’]|(?=[:\s])|$)
       (?:[:\s]*{_NUMBER}\s*(?:s|"|''|′′|”)?)?
    )?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_DEGREES_AND_MINUTES = re.compile(r"\D*\d+[dD]\d+")  # in 12d30 the d is not Fortran's exponent
_DEGREES_IN = {"deg": 1.0, "hour": 15.0, "rad": math.degrees(1)}
_PLAIN_DECIMAL = re.compile(r"[-+]?[0-9]{1,3}\.[0-9]{1,20}")
_STEPS = np.array([10.0**-places for places in range(21)])
_UNREADABLE = (math.nan, 0.0, False, 0.0)
_NAMED_PART = re.compile(r"\b(lon|lat|alt|height|elev)[a-z]*\.?\s*[=:]?", re.IGNORECASE)
_HEIGHT = re.compile(r"([-+]?[\d.,]+) ?(km|ft|feet|m|meters|metres)?\.?(?:,? .*)?", re.IGNORECASE)
_METRES_IN = {"k": 1000.0, "f": 0.3048}


def _last_digit(number: str) -> float:
    mantissa, _, exponent = number.lower().partition("e")
    power = float(exponent or 0) - len(mantissa.partition(".")[2])
    return 10.0 ** min(power, 0)


def parse_angle(text: str) -> tuple[float, float, bool, float]:
    """Give a value, its last digit's step, whether it is sexagesimal, and its own unit or 0."""
    if len(text) > MAX_WORD_LENGTH:
        return _UNREADABLE
    if not math.isnan(value := to_float(text)) and not _DEGREES_AND_MINUTES.fullmatch(text):
        return value, _last_digit(respell_number(text)), False, 0.0
    if not (found := _SEXAGESIMAL.fullmatch(plain_text(text))):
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
    texts = np.asarray(cells.values, np.dtypes.StringDType())
    parsed = np.zeros((4, len(texts)))
    # Decimals with nothing but a sign and a point, as a survey has them, are read all at once.
    is_plain = np.fromiter(map(_PLAIN_DECIMAL.fullmatch, cells.texts()), bool)
    plain, others = texts[is_plain], texts[~is_plain].tolist()
    places = np.strings.str_len(plain) - np.strings.find(plain, ".") - 1
    parsed[:2, is_plain] = plain.astype(float), _STEPS[places]
    parsed[:, ~is_plain] = np.array([parse_angle(text) for text in others], float).reshape(-1, 4).T
    decimal = np.isfinite(parsed[0]) & (parsed[2] == 0)
    if decimal.any() and not strict:
        # Spreadsheets drop final zeros, so a short decimal is no sign of a rough measurement.
        parsed[1, decimal] = parsed[1, decimal].min()
    return parsed


def _stated_degrees(cells: Cells, report: Report) -> float | None:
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
            note = "Decimal right ascensions were taken as degrees."
            if np.abs(values[unmarked]).max() <= 24:
                note += f" For hours, pass {how_to_say('ra_unit', 'hour')}."
            report.assume(note)
    # Programs that write negative hours disagree on whether the minutes are negative too.
    values = np.where((values < 0) & (sexagesimal == 1), np.nan, values)
    return _scale(values, steps, np.where(own_unit, own_unit, default), 360)


def read_dec(cells: Cells, report: Report, *, strict: bool) -> tuple[Floats, Floats]:
    """Give degrees, NaN where unreadable, and the step of the last digit in arcsec."""
    stated = _stated_degrees(cells, report) or 1.0
    values, steps, _, own_unit = _parse_column(cells, strict=strict)
    values = np.where(own_unit == 15, np.nan, values)
    return _scale(values, steps, np.where(own_unit, own_unit, stated), 90)


def _hemisphere(text: str) -> tuple[str, str]:
    text = re.sub(r"(?i)\b(n)orth|\b(s)outh|\b(e)ast|\b(w)est", lambda m: m[0][0].upper(), text)
    found = re.fullmatch(r"([NSEW]?)\s*(.*?)\s*([NSEWnew]?)", plain_text(text).strip(), re.DOTALL)
    assert found
    return (found[1] + found[3]).upper(), found[2]


def parse_degrees(text: str, hemispheres: str) -> float:
    """Read a longitude, whose hemispheres are "EW", or a latitude, "NS". Give NaN if it is none."""
    side, angle = _hemisphere(text[:100])
    degrees, _, _, unit_deg = parse_angle(angle)
    if unit_deg > 1 or side not in ("", *hemispheres):
        return math.nan
    if abs(degrees) > (360 if hemispheres == "EW" else 90):
        return math.nan
    return -abs(degrees) if side == hemispheres[1] else degrees


def parse_height(text: str) -> float:
    """Read a height as metres, or give NaN."""
    if not (found := _HEIGHT.fullmatch(plain_text(text[:100]).strip())):
        return math.nan
    number = re.sub(r"^(\d),(\d{3})$", r"\1\2", found[1].rstrip(","))
    return to_float(number) * _METRES_IN.get((found[2] or "m")[0].lower(), 1.0)


def parse_site(text: str) -> tuple[float, float, float] | None:
    """Read a site as east longitude and latitude in degrees, and height in metres.

    The parts may be named, as in the MPC's ``Long. 289 30 00 E, Lat. 41 15 00 N, Alt. 150m``, or
    marked by their hemispheres. If they are neither, the longitude comes first.
    """
    text = text[:300].strip()
    _, *pieces = _NAMED_PART.split(text)
    if pieces:
        named = {k.lower(): v.strip(" ,;") for k, v in zip(pieces[::2], pieces[1::2], strict=True)}
        parts = [re.sub(r", .*", "", named.pop(key, "")) for key in ("lon", "lat")]
        parts += list(named.values())[:1]
    else:
        splits = (re.split(rule, text) for rule in (";", ",", r"(?<=[NSEW])\s+(?=[-+\d])", r"\s+"))
        parts = next((split for split in splits if len(split) in (2, 3)), [])
        if parts and _hemisphere(parts[0])[0] in ("N", "S"):
            parts[:2] = parts[1::-1]
    if not parts:
        return None
    height = parse_height(parts[2]) if parts[2:] else 0.0
    site = parse_degrees(parts[0], "EW"), parse_degrees(parts[1], "NS"), height
    return site if math.isfinite(sum(site)) and abs(height) < 1e5 else None
