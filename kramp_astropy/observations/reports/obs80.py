"""Writing the Minor Planet Center's 80-column records."""

import math
import re
import textwrap
from collections.abc import Iterator

import astropy.units as u
import erfa
import numpy as np
from astropy.table import QTable

from ..._utils.tables import column_texts, column_values
from ...core.arrays import Floats
from ...core.constants import AU_KM, DAY_SECONDS
from ...exceptions import warn
from ...geometry.times import utc_clock
from ..codes import CATALOGS, MODES, NOTES
from ..designations import is_permanent, is_provisional, pack, unpack_field
from .header import Header
from .values import complaint, decimals_of, listed, missing, places, steps

_KINDS = {MODES[letter]: letter for letter in "PeCBTMEHNn"}
_CATALOG_LETTERS = {name: letter for letter, name in CATALOGS.items()}
_ONE_LETTER = re.compile(r"(?:UNK|([A-Za-z])|([UBVRI])[jc]|[SPAL]([a-z]))?")  # As in Rc and Sg.
_FARTHEST_KM = 1e7  # A more distant spacecraft's position is in au.
_ERRORS = "sigma_ra", "sigma_dec", "correlation", "sigma_time"


def _name(name: str) -> str:
    """Return columns 1-12, or "" if they would not be read as this name."""
    field = pack(name).rjust(12) if is_provisional(name) else f"     {name:7}"
    field = pack(name).ljust(12) if is_permanent(name) else field
    return field if re.fullmatch("[ -~]{12}", field) and name in unpack_field(field) else ""


def _trimmed(text: str, most: int, decimals: int) -> str:
    """Remove the final zeros that claim more than some of the ``most`` decimals."""
    keep = len(text) - most + decimals
    return (text[:keep] + text[keep:].rstrip("0")).rstrip(".")


def _sexagesimal(seconds: Floats, step: Floats, most: int) -> Iterator[str]:
    """Spell degrees or hours. Old records have decimals of a minute in place of seconds."""
    shown, in_minutes = decimals_of(step, most), listed(step, (0.6, 6, 60))
    for value, decimals, coarse in zip(seconds.round(most), shown, in_minutes, strict=True):
        whole, rest = divmod(value, 3600)
        if abs(math.remainder(rest, coarse)) < 1e-6:
            yield _trimmed(f"{whole:02.0f} {rest / 60:05.2f}", 2, round(math.log10(60 / coarse)))
        else:
            text = f"{whole:02.0f} {rest // 60:02.0f} {rest % 60:0{most + 3}.{most}f}"
            yield _trimmed(text, most, decimals)


def _dates(table: QTable, step: Floats) -> list[str]:
    """Spell columns 16-32, or give "" for a leap second or a year that they cannot hold."""
    midnight, seconds = utc_clock(table["obstime"])
    carry, millionths = np.divmod(np.rint(seconds / DAY_SECONDS * 1e6), 1e6)
    year, month, day, _ = erfa.jd2cal(midnight, carry)
    rows = zip(year, month, day + millionths / 1e6, decimals_of(step / DAY_SECONDS, 6), strict=True)
    texts = [_trimmed(f"{y} {m:02d} {d:09.6f}", 6, n).ljust(17) for y, m, d, n in rows]
    return np.where((seconds < DAY_SECONDS) & (year >= 1000) & (year < 3000), texts, "").tolist()


def _place(system: str, position: Floats) -> str:
    """Return columns 33-77 of the second line of a roving observer or a spacecraft."""
    if system == "WGS84":
        return "1 {:10.6f} {:+10.6f} {:5.0f}".format(*position).ljust(45)
    flag, unit, most = ("1", 1, 4) if np.abs(position).max() < _FARTHEST_KM else ("2", AU_KM, 8)
    words = (f"{x:=+11.{min(9 - len(f'{abs(x):.0f}'), most)}f}" for x in position / unit)
    return " ".join([flag, *words]).ljust(45)


def _photometry(mag: float, band: str) -> str:
    """Return columns 66-71, or "". A magnitude without its band would be taken for a blue one."""
    letter = _ONE_LETTER.fullmatch(band)
    return f"{mag:5.2f}{''.join(letter.groups('')):1}" if letter and -9.99 < mag < 99.99 else ""


def _header_lines(header: Header, catalog: str) -> Iterator[str]:
    scope = {field: values[0] for field, values in header["telescope"].items()}
    ratio, sender = f" f/{scope['fRatio']}" if "fRatio" in scope else "", header["submitter"]
    texts = {
        "COD": header["observatory"]["mpcCode"],
        "CON": [", ".join(sender["name"] + sender.get("institution", []))],
        "OBS": header.get("observers", {}).get("name", []),
        "MEA": header["measurers"]["name"],
        "TEL": [f"{scope['aperture']}-m{ratio} {scope['design']} + {scope['detector']}"],
        "NET": [catalog],
        "COM": header.get("comment", {}).get("line", []),
    }
    for key, values in texts.items():
        if not (text := " ".join(values)).isascii():
            raise ValueError(f"the header of 80-column records must be ASCII, and {text!r} is not")
        yield from (f"{key} {line}" for value in values for line in textwrap.wrap(value, 76))


def obs80_lines(table: QTable, header: Header | None) -> Iterator[str]:
    """Yield the records, after the MPC's header lines if this is a submission."""
    names, stations, modes, bands, catalogs, programs = (
        column_texts(table[name])
        for name in ("designation", "station", "mode", "band", "catalog", "program")
    )
    (ra_step, dec_step, time_step), (system, position) = steps(table), places(table)
    packed, dates = {name: _name(name) for name in set(names)}, _dates(table, time_step)
    faults = {
        "a designation is too long, or looks like a packed one": [not packed[x] for x in names],
        "a time is in a leap second, or not in the years 1000 to 2999": [not x for x in dates],
        "a station has not 3 characters": [len(code) not in (0, 3) for code in stations],
        "a roving observer is over 99 km high": (system == "WGS84") & (position[:, 2] > 99_999),
        "a submission has a second catalog": [bool(header) and x != catalogs[0] for x in catalogs],
    }
    if found := missing(table) + [complaint(x, text) for text, x in faults.items() if any(x)]:
        raise ValueError(f"80-column records cannot hold this table: {'; '.join(found)}")
    yield from _header_lines(header, catalogs[0]) if header else ()

    ra, dec = (column_values(table, name, u.arcsec) for name in ("ra", "dec"))
    hours = _sexagesimal((ra / 15).round(3) % DAY_SECONDS, ra_step, 3)
    degrees, mag = _sexagesimal(np.abs(dec), dec_step, 2), column_values(table, "mag", u.mag)
    lost = {name for name in _ERRORS if not table[name].mask.all()}
    lost |= {name for name in ("obs_id", "nuclear") if any(table[name])}
    for k, name in enumerate(names):
        kind = {"WGS84": "V", "ICRF_KM": "S"}.get(system[k]) or _KINDS.get(modes[k], "C")
        # The MPC itself fills the columns of the program and the catalogue.
        note = "" if header or len(programs[k]) > 1 or programs[k] in NOTES else programs[k]
        letter = "" if header else _CATALOG_LETTERS.get(catalogs[k], "")
        light, start = _photometry(mag[k], bands[k]), f"{packed[name]} {note:1}"
        place = f"{next(hours):12}{'-' if dec[k] < 0 else '+'}{next(degrees):20}"
        yield f"{start}{kind}{dates[k]}{place}{light:6}{letter:6}{stations[k]}"
        if system[k]:
            yield f"{start}{kind.lower()}{dates[k]}{_place(system[k], position[k])}{stations[k]}"
        is_kept = {
            f"the mode {modes[k]}": modes[k] in ("UNK", MODES[kind]),
            f"magnitudes in the band {bands[k]}": light or np.isnan(mag[k]),
            f"the catalog {catalogs[k]}": header or letter or catalogs[k] == "UNK",
            f"the program {programs[k]}": header or note == programs[k],
        }
        lost.update(what for what in is_kept if not is_kept[what])
    if lost:
        warn(f"80-column records have no place for {', '.join(sorted(lost))}; ADES has")
