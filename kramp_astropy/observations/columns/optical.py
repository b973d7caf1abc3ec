"""From a sheet to the observation table: the part that ADES, CSV and tables share."""

import re
from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ...core.arrays import Floats, Strings
from ...core.constants import DAY_SECONDS
from ...geometry.calendar import from_day_fraction
from ...geometry.stations import known_positions
from ...tabular.cells import Cells
from .. import codes
from ..angles import read_dec, read_ra
from ..equinoxes import parse_equinox, to_icrf
from ..guessing.contents import fill_designations
from ..observer_systems import check_horizon, read_positions, read_sites
from ..options import Options
from ..sheet import Sheet
from ..table import build_table
from .identities import read_designations, read_obs_ids, station_code
from .obstimes import read_times

_UNPLACED = (
    "astroquery's table leaves out where a spacecraft or roving observer was; "
    "call get_observations with get_mpcformat=True to keep these rows"
)
_TRUE = ("TRUE", "T", "1")
_WITH_BAND = re.compile(r"(\d[\d.,]*) ?([A-Za-z]{0,2})")
_NANOJANSKY_MAG = 31.4  # the AB magnitude of Rubin's unit of flux


def read_directions(sheet: Sheet, options: Options) -> QTable:
    """Build the observation table."""
    columns, sieve = sheet.columns, sheet.sieve
    _screen(sheet)
    _split_bands(sheet)
    jd1, jd2, step_s = read_times(sheet, options)
    if "note2" in columns:
        jd1, jd2 = from_day_fraction(jd1 + jd2)
    sieve.reject(np.isnan(jd1), "the time is missing or unreadable")
    station = sheet.words("station", station_code)
    equinox = _equinoxes(sheet)
    directions = _directions(sheet, options)
    cos_dec = np.cos(np.radians(directions[1]))
    to_icrf(directions[:2], equinox, np.stack([jd1, jd2]), station, sieve)
    ra_deg, dec_deg, ra_step, dec_step = directions
    observer_km = read_positions(sheet, jd1, jd2)
    unplaced = np.isnan(observer_km[:, 0]) & np.isnan(known_positions(station)[:, 0])
    site_km = read_sites(sheet, unplaced, jd1, jd2)
    check_horizon(site_km, ra_deg, dec_deg, sheet.report)
    observer_km = np.where(np.isnan(observer_km), site_km, observer_km)
    designation = read_designations(sheet)
    sigma_ra, sigma_dec, correlation = _errors(sheet)

    mode = sheet.words("mode", lambda mode: mode.upper() or "UNK")
    if "note2" in columns:
        mode = sheet.words("note2", lambda code: codes.MODES.get(code or " ", "UNK"))

    def precision(role: str, unit: u.UnitBase, in_ades: str, scale: Any, digits: Floats) -> Floats:
        value, ades_value = sheet.numbers(role, unit), scale * sheet.optional(in_ades, None, 0, 1e7)
        return np.select([value >= 0, ades_value >= 0], [value, ades_value], digits)

    return build_table(
        sieve,
        jd1,
        jd2,
        designation=fill_designations(designation, sheet),
        ra=ra_deg,
        dec=dec_deg,
        station=np.where((station == codes.NO_CODE) & np.isnan(observer_km[:, 0]), "", station),
        sigma_ra=sigma_ra,
        sigma_dec=sigma_dec,
        correlation=correlation,
        observer_position=observer_km,
        mag=_magnitudes(sheet),
        band=sheet.words("band"),
        nuclear=np.isin(sheet.words("nuclear", str.upper), _TRUE),
        catalog=sheet.words("catalog", codes.catalog_name),
        mode=mode,
        # ADES counts in seconds of time, arcseconds and millionths of a day.
        precision_ra=precision("precision_ra", u.arcsec, "precra", 15 * cos_dec, ra_step * cos_dec),
        precision_dec=precision("precision_dec", u.arcsec, "precdec", 1, dec_step),
        precision_time=precision("precision_time", u.s, "prectime", DAY_SECONDS / 1e6, step_s),
        sigma_time=sheet.optional("sigma_time", u.s, 0, 1e7),
        program=_programs(sheet),
        obs_id=read_obs_ids(sheet),
    )


def _screen(sheet: Sheet) -> None:
    reject, no_direction = sheet.sieve.reject, ~sheet.filled("ra")
    is_echo = sheet.filled("delay") | sheet.filled("doppler") | sheet.filled("echo")
    reject(no_direction & is_echo, **codes.RADAR)
    reject(no_direction & sheet.filled("obscenter"), codes.OFFSET, damaged=False)
    reject(sheet.words("deprecated", str.upper) == "X", codes.SUPERSEDED, damaged=False)
    rejected = np.isin(sheet.words("rejected", str.upper), _TRUE)
    reject(rejected, "marked as rejected by its source", damaged=False)
    kind = sheet.words("note2")
    reject(np.isin(kind, list("RrQq")), **codes.RADAR)
    for code, reason in codes.UNUSABLE.items():
        reject(kind == code, reason, damaged=False)
    reject(np.isin(kind, list("SVWstvw")), _UNPLACED)


def _equinoxes(sheet: Sheet) -> Strings:
    """Give each row's equinox, and take one that is in a column's name out of that name."""
    named = set()
    for role in {"ra", "dec"} & sheet.columns.keys():
        cells = sheet.columns[role]
        named |= set(map(parse_equinox, cells.label.unknown)) - {""}
        others = tuple(word for word in cells.label.unknown if not parse_equinox(word))
        sheet.columns[role] = replace(cells, label=replace(cells.label, unknown=others))
    if len(named) > 1:
        raise sheet.report.error(f"the columns' names give the equinoxes {sorted(named)}")
    if named or not sheet.filled("equinox").any():
        return np.full(sheet.size, named.pop() if named else "J2000")
    equinox, filled = sheet.words("equinox", parse_equinox), sheet.filled("equinox")
    return np.full(sheet.size, "J2000") if (equinox[filled] == "J2000").all() else equinox


def _directions(sheet: Sheet, options: Options) -> Floats:
    """Give rows of RA and Dec in degrees, and of their last digits' steps in arcsec."""
    columns, report, strict = sheet.columns, sheet.report, sheet.strict
    result = np.full((4, sheet.size), np.nan)
    if "ra" in columns and "dec" in columns:
        ra = columns["ra"]
        result[[0, 2]] = read_ra(ra, report, options, strict=strict, standard=sheet.standard)
        result[[1, 3]] = read_dec(columns["dec"], report, strict=strict)
    if "rastar" in columns and "decstar" in columns:
        rows = sheet.filled("rastar") & ~sheet.filled("ra")
        result[:, rows] = _occultations(sheet, options)[:, rows]
    sheet.sieve.reject(np.isnan(result[0]), "the right ascension is missing or impossible")
    sheet.sieve.reject(~(np.abs(result[1]) <= 90), "the declination is missing or impossible")
    return result


def _occultations(sheet: Sheet, options: Options) -> Floats:
    """Add each offset, of a few arcseconds at most, to the place of the star."""
    columns, report = sheet.columns, sheet.report
    ra, ra_step = read_ra(columns["rastar"], report, options, strict=True, standard=True)
    dec, dec_step = read_dec(columns["decstar"], report, strict=True)
    distance, angle = sheet.numbers("dist", u.arcsec), np.radians(sheet.numbers("pa", u.deg))
    polar = np.isfinite(distance)
    east = np.where(polar, distance * np.sin(angle), sheet.numbers("deltara", u.arcsec))
    north = np.where(polar, distance * np.cos(angle), sheet.numbers("deltadec", u.arcsec))
    east[np.abs(east) > 3600] = np.nan
    ra += east / 3600 / np.cos(np.radians(dec))
    return np.stack([ra, dec + north / 3600, ra_step, dec_step])


def _sigma(sheet: Sheet, role: str) -> Floats:
    role = role if role in sheet.columns else "sigma"
    values = sheet.optional(role, u.arcsec, 1e-9, 1e6)
    cells = sheet.columns.get(role)
    if cells and np.isfinite(values[sheet.sieve.kept]).any():
        if cells.label.unknown:
            message = f"the unit of the column {cells.label.text!r} is not known; use arcsec"
            raise sheet.report.error(message)
        if cells.unit is None and not cells.label.name.startswith("rms"):
            sheet.report.assume("Uncertainties were taken as arcseconds on the sky.")
    return values


def _errors(sheet: Sheet) -> tuple[Floats, Floats, Floats]:
    east, north = _sigma(sheet, "sigma_ra"), _sigma(sheet, "sigma_dec")
    correlation = sheet.optional("correlation", None, -1, 1)
    if "covariance" in sheet.columns and "correlation" not in sheet.columns:
        with np.errstate(all="ignore"):  # it is in the square of the errors' own unit
            ratio = sheet.numbers("covariance") / sheet.numbers("sigma_ra")
            ratio /= sheet.numbers("sigma_dec")
        correlation = np.where(np.abs(ratio) <= 1, ratio, np.nan)
    more = [sheet.optional(f"systematic_{axis}", u.arcsec, 0, 1e6) for axis in ("ra", "dec")]
    if not (rows := np.isfinite(more[0] + more[1] + east + north)).any():
        return east, north, correlation
    sheet.report.assume("The random and the systematic errors were added in quadrature.")
    shared = np.nan_to_num(sheet.optional("systematic_correlation", None, -1, 1))
    covariance = np.nan_to_num(correlation) * east * north + shared * more[0] * more[1]
    east[rows], north[rows] = np.hypot(east, more[0])[rows], np.hypot(north, more[1])[rows]
    return east, north, np.where(rows, covariance / (east * north), correlation)


def _split_bands(sheet: Sheet) -> None:
    cells = sheet.columns.get("mag")
    if not cells or "band" in sheet.columns or not cells.is_text:
        return
    if re.search(r"\d ?[A-Za-z]{1,2}$", "\n".join(texts := cells.texts()), re.MULTILINE):
        parts = [found.groups() if (found := _WITH_BAND.fullmatch(x)) else (x, "") for x in texts]
        numbers, bands = map(list, zip(*parts, strict=True))
        sheet.columns |= {"mag": replace(cells, values=numbers), "band": Cells(cells.label, bands)}


def _magnitudes(sheet: Sheet) -> Floats:
    if "mag" in sheet.columns or "flux" not in sheet.columns:
        return sheet.optional("mag", None, -30, 50)
    flux = sheet.numbers("flux", u.nJy)
    return _NANOJANSKY_MAG - 2.5 * np.log10(np.where(flux > 0, flux, np.nan))


def _programs(sheet: Sheet) -> Strings:
    if (cells := sheet.columns.get("program")) is None:
        return np.array("")
    if cells.label.name == "prog":
        programs = cells.words(codes.program_from_ades).tolist()
    else:  # not as words, since a hyphen is a code too
        notes = codes.NOTES if cells.label.name == "note1" else {}
        programs = [notes.get(text, text) for text in cells.texts()]
    return np.array([code if len(code) <= 2 else "" for code in programs], str)
