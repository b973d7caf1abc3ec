"""The Minor Planet Center's 80-column format, with its optical and its radar records."""

import re
import string
from collections import defaultdict, deque
from collections.abc import Iterable
from typing import Any

import numpy as np
from astropy.table import QTable

from ...core.arrays import Flags, Floats, Integers, Strings
from ...core.constants import AU_KM, DAY_SECONDS
from ...geometry.calendar import from_calendar
from ...geometry.stations import known_positions
from ...tabular.cells import factorize
from ...tabular.fixed_width import (
    BLANK,
    Field,
    as_bytes,
    decimal,
    integer,
    one_of,
    sexagesimal_seconds,
    to_field,
    translate,
)
from ...tabular.report import Report, Sieve
from ..codes import CATALOGS, MODES, NO_CODE, NO_TIME_OF_DAY, NOTES, RADAR, UNUSABLE
from ..designations import unpack_field
from ..equinoxes import to_icrf
from ..observer_systems import check_horizon, from_geodetic
from ..radar_table import BOUNCES, RadarRecords, build_radar_table
from ..table import best_name, build_table, name_objects
from .obs80_find_orb import Directives, fill_angles, fill_dates
from .obs80_lines import CARD_WIDTH, Cards

_NAME, _TYPE, _DATE, _STATION = slice(0, 12), 14, slice(15, 32), slice(77, 80)
_FIRST_LINES, _SECOND_LINES = "STVWRQ", "stvwrq"
_XYZ, _LON_LAT_HEIGHT = ((34, 45), (46, 57), (58, 69)), ((34, 44), (45, 55), (56, 61))
_SIGNED = r" *([+-] *\d+\.\d*|[+-] *\d+(?= ))"
_SPACECRAFT_LINE = re.compile(rf"[12]{_SIGNED * 3}", re.ASCII)
_ROVING_LINE = re.compile(r"[1 ] +([+-]?\d+\.\d*) +([+-]? *\d+\.\d*) +(-?\d+\.?\d*) ", re.ASCII)

_SIGN_OF_RADAR = re.compile(r"[RrQq][12]\d{3} ")


class Grid:
    """The records side by side, with what the optical and the radar ones have in common."""

    def __init__(self, records: Cards, report: Report) -> None:
        #: A row for each of the 80 columns.
        self.columns = to_field(records.data, CARD_WIDTH)
        self.records, self.kind = records, self.columns[_TYPE]
        self.directives = Directives(records, report)
        distinct, index = factorize(as_bytes(self.columns[_NAME]).tolist())
        self.designation = name_objects([unpack_field(x.decode()) for x in distinct], report)[index]
        #: The index of each record's second line, or -1.
        self.second = second = _pair(self.columns, self.designation)
        if self.directives.combine_all and len(self.kind):
            self.designation = np.full(len(self.kind), best_name(self.designation.tolist()))
        self.jd1, self.jd2, self.step_days = _times(self.columns)
        self.directives.shift_times(self.jd1, self.jd2, self.step_days)

        def whole_record(index: int) -> str:
            parts = (index, second[index]) if second[index] >= 0 else (index,)
            return "\n".join(records.original(part) for part in parts)

        self.sieve = Sieve(report, np.array(records.line, np.int64), whole_record)
        self.sieve.kept[second[second >= 0]] = False  # accounted for with their first lines

    def exclude(self) -> None:
        """Set aside the records that a user of Find_Orb has marked to be left out."""
        marked = (self.columns[12] == ord("-")) | (self.columns[64] == ord("x"))
        for name in ("suppressed", "ignored"):
            marked |= self.directives.column(name, False)
        self.sieve.reject(marked, "excluded by a mark or a directive in the file", damaged=False)


def read_obs80(records: Cards, report: Report) -> QTable:
    """Make an observation table of the records of an 80-column file."""
    if not records.line and not report.damaged:
        raise report.error("no 80-column record was found")
    sieve, columns = _read_columns(Grid(records, report), report)  # The grid is then freed.
    return build_table(sieve, **columns)


def _read_columns(cards: Grid, report: Report) -> tuple[Sieve, dict[str, Any]]:
    grid, kind, second, sieve = cards.columns, cards.kind, cards.second, cards.sieve
    jd1, jd2, directives, paired = cards.jd1, cards.jd2, cards.directives, second >= 0
    cards.exclude()
    for code, reason in UNUSABLE.items():
        sieve.reject(kind == ord(code), reason, damaged=False)
    sieve.reject(one_of(kind, "RrQq"), **RADAR)
    sieve.reject(one_of(kind, _SECOND_LINES), "an observer's position with no observation")
    sieve.reject(one_of(kind, "SVW") & ~paired, "the line with the observer's position is missing")

    sieve.reject(np.isnan(jd1), "columns 16-32 are not a date")
    sieve.reject(~one_of(kind, "".join(MODES)), "column 15 is not a known type of observation")
    ra_s, ra_step_s = sexagesimal_seconds(grid[32:44])
    fill_angles(grid[32:44], sieve.kept, ra_s, ra_step_s, is_ra=True)
    if (sieve.kept & (grid[34] == ord(".")) & (ra_s <= DAY_SECONDS)).any():
        report.assume("Decimal right ascensions with two digits before the point are in hours.")
    # Programs that write negative hours disagree on whether the minutes are negative too.
    sieve.reject(grid[32] == ord("-"), "the right ascension is negative, which is ambiguous")
    sieve.reject(~(ra_s <= DAY_SECONDS), "columns 33-44 are not a right ascension")
    dec_arcsec, dec_step = sexagesimal_seconds(grid[45:56])
    fill_angles(grid[45:56], sieve.kept, dec_arcsec, dec_step, is_ra=False)
    valid = (dec_arcsec <= 90 * 3600) & one_of(grid[44], "+- ")
    sieve.reject(~valid, "columns 45-56 are not a declination")
    dec_deg = np.where(grid[44] == ord("-"), -dec_arcsec, dec_arcsec) / 3600
    foreign = ~one_of(grid[_STATION], string.ascii_letters + string.digits)
    sieve.reject(np.logical_or.reduce(foreign), "columns 78-80 are not an observatory code")

    observer_km = np.full((len(kind), 3), np.nan)
    rows = paired & sieve.kept & one_of(kind, "ST")
    flag = grid[32, second[rows], None]
    unit_km = np.select([flag == ord("1"), flag == ord("2")], [1.0, AU_KM], np.nan)
    observer_km[rows] = unit_km * _position(cards, second[rows], _XYZ, _SPACECRAFT_LINE)
    rows = paired & sieve.kept & one_of(kind, "VW")
    sites = _position(cards, second[rows], _LON_LAT_HEIGHT, _ROVING_LINE)
    observer_km[rows] = from_geodetic(sites, jd1[rows], jd2[rows])
    unplaced = paired & ~np.isfinite(observer_km).all(axis=1)
    sieve.reject(unplaced, "the second line does not give the observer's position")

    station = as_bytes(grid[_STATION]).astype(str)
    degrees = np.stack([ra_s / 240, dec_deg])
    if directives.has("equinox"):
        equinox = directives.column("equinox", "J2000")
        to_icrf(degrees, equinox, np.stack([jd1, jd2]), station, sieve)
    if directives.site_lines:
        no_place = sieve.kept & ~paired & np.isnan(known_positions(station)[:, 0])
        site_km = from_geodetic(directives.sites(np.where(no_place, station, "")), jd1, jd2)
        check_horizon(site_km, degrees[0], degrees[1], report)
        observer_km[no_place] = site_km[no_place]
    station[(station == NO_CODE) & np.isnan(observer_km[:, 0])] = ""
    if (sieve.kept & (cards.step_days == 1)).any():
        report.doubt(NO_TIME_OF_DAY.format(hour=0))
    sigma_ra, sigma_dec, correlation = directives.errors()

    return sieve, {
        "jd1": jd1,
        "jd2": jd2,
        "designation": cards.designation,
        "ra": degrees[0],
        "dec": degrees[1],
        "station": station,
        "sigma_ra": sigma_ra,
        "sigma_dec": sigma_dec,
        "correlation": correlation,
        "observer_position": observer_km,
        "mag": decimal(grid[65:70], signed=True)[0],
        "band": translate(grid[70], {" ": ""}),
        "catalog": translate(grid[71], CATALOGS),
        # "T" is a meridian circle when alone, and a spacecraft when it has a second line.
        "mode": np.where(paired, MODES["S"], translate(kind, MODES)),
        "precision_ra": 15 * ra_step_s * np.cos(np.radians(dec_deg)),
        "precision_dec": dec_step,
        "precision_time": cards.step_days * DAY_SECONDS,
        "sigma_time": directives.column("sigma_time", np.nan),
        "program": translate(grid[13], NOTES),
    }


def _times(grid: Field) -> tuple[Floats, Floats, Floats]:
    """Give the two parts of each Julian date, and the step of the last digit in days."""
    fraction, step = decimal(grid[25:32])
    fraction[one_of(grid[25], ". ") & (grid[26:32] == BLANK).all(axis=0)] = 0
    fraction[(grid[25] != ord(".")) & (fraction != 0)] = np.nan
    year = integer(grid[15:19])
    year[(grid[15] == BLANK) | (grid[19] != BLANK) | (grid[22] != BLANK)] = np.nan
    month, day = integer(grid[20:22]), integer(grid[23:25])
    jd1, jd2 = from_calendar(year, month, day, fraction * DAY_SECONDS)
    fill_dates(grid[_DATE], jd1, jd2, step)
    return jd1, jd2, step


def _pair(grid: Field, designation: Strings) -> Integers:
    """Give the index of each record's second line, or -1.

    The two lines share their object, time and station. They are nearly always neighbours, but
    sorting a file can part them or put the second first.
    """
    kind = grid[_TYPE]
    second = np.full(len(kind), -1)
    firsts, seconds = one_of(kind, _FIRST_LINES), one_of(kind, _SECOND_LINES)
    before = np.flatnonzero(firsts[:-1] & (kind[1:] == kind[:-1] + (ord("a") - ord("A"))))
    same = designation[before] == designation[before + 1]
    for column in (*grid[_DATE], *grid[_STATION]):
        same &= column[before] == column[before + 1]
    before = before[same]
    second[before] = before + 1
    firsts[before] = seconds[before + 1] = False
    if not seconds.any():
        return second

    def keys(mask: Flags) -> Iterable[tuple[int, tuple[Any, ...]]]:
        dates = np.strings.rstrip(as_bytes(grid[_DATE, mask]), b" 0")
        parts = designation[mask], dates, as_bytes(grid[_STATION, mask])
        key = zip(*(part.tolist() for part in parts), strict=True)
        return zip(np.flatnonzero(mask).tolist(), key, strict=True)

    waiting: dict[tuple[Any, ...], deque[int]] = defaultdict(deque)
    for index, key in keys(seconds):
        waiting[chr(kind[index]), key].append(index)
    for index, key in keys(firsts):
        if queue := waiting.get((chr(kind[index]).lower(), key)):
            second[index] = queue.popleft()
    # A superseded record has lost its own type letter, but may have kept its second line.
    for index, key in keys(one_of(kind, "Xx")):
        if queue := waiting.get(("s", key)) or waiting.get(("v", key)):
            second[index] = queue.popleft()
    return second


def _position(cards: Grid, index: Integers, spans: Any, loose_form: re.Pattern[str]) -> Floats:
    """Read second lines from their columns, or word by word where a position has outgrown them."""
    lines = cards.columns[:, index]
    values = np.stack([decimal(lines[a:b], signed=True)[0] for a, b in spans], axis=1)
    edges = [edge for a, b in spans for edge in (a - 1, b)]
    values[(lines[edges] != BLANK).any(axis=0)] = np.nan
    for row in np.flatnonzero(np.isnan(values).any(axis=1)):
        if found := loose_form.match(cards.records.original(index[row]), 32):
            values[row] = [float(word.replace(" ", "")) for word in found.groups()]
    return values


def _number(whole: Field, fraction: Field) -> Floats:
    """Read a number whose decimal point is implied."""
    point = np.full((1, whole.shape[1]), ord("."), np.uint8)
    # The digits stand in their places, so a blank before one of them is a zero.
    later = np.logical_or.accumulate(fraction[::-1] != BLANK)[::-1]
    fraction = np.where(later & (fraction == BLANK), np.uint8(ord("0")), fraction)
    return decimal(np.concatenate([whole, point, fraction]), signed=True)[0]


def read_obs80_radar(records: Cards, report: Report) -> QTable:
    """Make a radar table of the two-line records, each a delay, a Doppler shift or both."""
    for entries in (report.set_aside, report.damaged):  # Optical records are no concern here.
        entries[:] = [entry for entry in entries if _SIGN_OF_RADAR.search(entry["record"])]
    grid = Grid(records, report)
    sieve, first, second = grid.sieve, grid.columns, grid.columns[:, grid.second]
    sieve.kept &= one_of(grid.kind, "RrQq")
    grid.exclude()
    sieve.reject(grid.second < 0, "one of the two lines of a radar record is missing")
    # Echoes are timed to a whole second, which six decimals of a day miss by up to 0.04 s. In that
    # time a delay can change by many times its error.
    seconds = grid.jd2 * DAY_SECONDS
    whole = np.round(seconds)
    is_rounded = np.abs(seconds - whole) <= 0.501 * DAY_SECONDS * np.minimum(grid.step_days, 1e-5)
    sent, heard = (np.strings.strip(as_bytes(first[at : at + 3]).astype(str)) for at in (68, 77))
    echoes = RadarRecords(
        designation=grid.designation,
        jd1=grid.jd1,
        jd2=np.where(is_rounded, whole / DAY_SECONDS, grid.jd2),
        has_delay=(first[32:47] != BLANK).any(axis=0),
        delay_us=_number(first[32:43], first[43:47]),
        sigma_delay_us=_number(second[33:43], second[43:47]),
        has_doppler=(first[47:62] != BLANK).any(axis=0),
        doppler_hz=_number(first[47:58], first[58:62]),
        sigma_doppler_hz=_number(second[47:58], second[58:62]),
        frequency_mhz=_number(first[62:67], np.concatenate([first[67:68], second[62:68]])),
        transmitter=sent,
        receiver=heard,
        bounce=translate(second[32], BOUNCES | {" ": ""}),
    )
    return build_radar_table(sieve, echoes)
