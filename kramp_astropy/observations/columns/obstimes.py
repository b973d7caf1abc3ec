"""The times of a sheet as UTC, whatever their spelling, zone and scale."""

import datetime
import itertools
import math
import re

import astropy.units as u
import numpy as np
from astropy.time import Time

from ...core.arrays import Floats
from ...core.constants import DAY_SECONDS
from ...geometry.calendar import MJD_ZERO, from_calendar, to_iso
from ...geometry.times import to_utc
from ...tabular.cells import Cells, to_float
from ...tabular.dates import (
    FIRST_SHORT_YEAR,
    Written,
    calendar_days,
    from_day_counts,
    parse_date,
    settle_order,
)
from ...tabular.labels import Label
from ...tabular.report import Sieve
from ..codes import NO_TIME_OF_DAY
from ..guessing.clocks import gather_times
from ..guessing.contents import unused_offsets
from ..guessing.zones import find_zone, minutes_ahead, parse_zone
from ..options import CHOICES, Options, how_to_mean, how_to_say
from ..roles import parse_label
from ..sheet import Sheet

_SCALES = (*CHOICES["time_scale"], "tcb")
_FRACTION = re.compile(r"[.,](?:\d\d|[1-9])")  # More than the one zero that programs add.


def read_times(sheet: Sheet, options: Options) -> tuple[Floats, Floats, Floats]:
    """Give two-part UTC Julian dates, NaN where unreadable, and the last digit in seconds."""
    cells = gather_times(sheet, options)
    jd1, jd2, step_s = _as_utc(cells, sheet, options)
    return jd1, jd2 + _to_mid_exposure(cells.label, sheet) / DAY_SECONDS, step_s


def _to_mid_exposure(label: Label, sheet: Sheet) -> Floats | float:
    """Give the seconds from times that are said to start an exposure, and note any that may."""
    report, cells = sheet.report, sheet.columns.get("exposure")
    if label.says(["start"]):
        if cells is None or cells.label.unknown:
            report.doubt(
                f"The times in {label.text!r} start an exposure, and were not moved to its middle. "
                "For that, give its length in seconds in a column named exptime."
            )
            return 0.0
        report.assume(f"Half of {cells.label.text!r} was added to the start of each exposure.")
        seconds = sheet.numbers("exposure", u.s)
        sheet.sieve.reject(~(seconds >= 0), "the exposure's length is missing or negative")
        return np.nan_to_num(seconds).clip(0, DAY_SECONDS) / 2
    is_known = sheet.standard or sheet.dialect or re.search("(?i)mid|avg", label.text + label.name)
    if cells and not is_known:
        first = sheet.times[0].label if sheet.times else label
        # In a FITS header these names mean the start, though some cameras write the middle there.
        (report.doubt if first.name in ("dateobs", "mjdobs") else report.assume)(
            f"The times in {label.text!r} were taken as the middle of each exposure. If they are "
            f"its start, pass {how_to_mean(first.text, f'{first.name} (start)')}; if not, "
            f"{how_to_mean(cells.label.text, None)}."
        )
    return 0.0


def _as_utc(cells: Cells, sheet: Sheet, options: Options) -> tuple[Floats, Floats, Floats]:
    report, sieve = sheet.report, sheet.sieve
    if isinstance(cells.values, Time):
        known = ~np.broadcast_to(cells.values.mask, cells.values.shape)
        jd1, jd2 = np.full((2, len(known)), np.nan)
        utc = to_utc(cells.values.unmasked[known])
        jd1[known], jd2[known] = utc.jd1, utc.jd2
        return jd1, jd2, np.zeros(len(known))

    scale = options.time_scale or cells.label.says(_SCALES) or _stated_scale(sheet)
    if cells.mostly(lambda text: not parse_date(text) and find_zone(text.split()[-1:])):
        texts, _, zones = map(list, zip(*(t.rpartition(" ") for t in cells.values), strict=True))
        cells = Cells(cells.label, texts)
    else:
        zones = _zones(cells, sheet, options)
    is_stated = bool(scale or zones or sheet.standard)
    may_be_dates = cells.is_text or (cells.values > 1e7).any()  # as in 20240301.5
    written = [parse_date(text) for text in cells.texts()] if may_be_dates else []
    others = itertools.compress(cells.texts(), (not x for x in written)) if any(written) else ()
    if any(written) and sum(map(bool, written)) >= sum(math.isfinite(to_float(x)) for x in others):
        order = options.date_order or cells.label.says(CHOICES["date_order"])
        days = calendar_days(written, order or settle_order(cells.texts(), sieve, options.remedy))
        if zones:
            written = _to_greenwich(written, days, zones, sieve)
        jd1, jd2, step_s = _from_dates(written, days, cells, sieve, scale or "utc")
        is_stated |= all(date.has_zone for date in written if date)
        if not is_stated and (offsets := unused_offsets(sheet)):
            name = offsets.label.text
            raise report.error(
                f"the column {name!r} may hold time zones. If so, pass "
                f"{how_to_mean(name, 'timezone')}; if not, {how_to_mean(name, None)}"
            )
    else:
        jd1, jd2 = from_day_counts(cells, sieve, options.time_format, options.remedy)
        if zones and options.time_format == "spreadsheet":  # Julian dates are never local
            known = np.isfinite(jd1)
            texts = to_iso(np.where(known, jd1, MJD_ZERO), np.nan_to_num(jd2))
            local = [parse_date(text[:-1]) for text in np.where(known, texts, "").tolist()]
            days = calendar_days(local, "ymd")
            universal = _to_greenwich(local, days, zones, sieve)
            jd1, jd2, _ = _from_dates(universal, days, cells, sieve, "utc")
        counts = [] if sheet.standard else cells.texts()
        counts = list(itertools.compress(counts, np.isfinite(jd1) & sieve.kept))
        if counts and not any(map(_FRACTION.search, counts)):
            at_noon = np.nanmax((jd1 + jd2) % 1) == 0
            report.doubt(NO_TIME_OF_DAY.format(hour=12 if at_noon else 0))
        step_s = np.zeros(len(jd1))  # 2460000.5 is more often exact than rounded
    known = np.isfinite(jd1)
    if not is_stated and known.any():
        report.assume("Times were taken as UTC.")
    if scale not in (None, "utc"):
        utc = to_utc(Time(jd1[known], jd2[known], format="jd", scale=scale))
        jd1[known], jd2[known] = utc.jd1, utc.jd2
    return jd1, jd2, step_s


def _stated_scale(sheet: Sheet) -> str | None:
    words = sorted(set(sheet.words("time_scale").tolist()) - {""})
    scales = {parse_label(f"time ({word})").says(_SCALES) for word in words}
    if len(scales) > 1 or None in scales:
        raise sheet.report.error(
            f"{sheet.columns['time_scale'].label.text!r} gives the time scale as "
            f"{' and '.join(words[:3])}, but one of {', '.join(_SCALES)} must hold for all rows"
        )
    return scales.pop() if scales else None


def _zones(cells: Cells, sheet: Sheet, options: Options) -> list[str]:
    """Give each row's time zone, from the name of the column of times or from another column."""
    label = cells.label
    if named := find_zone(label.unknown):
        return [named] * sheet.size
    # Beside times that are said to be universal, a zone is only that of the site.
    overruled = options.time_scale and "zone" in sheet.from_keywords
    if sheet.filled("zone").any() and not (label.says((*_SCALES, "jd", "mjd")) or overruled):
        texts = sheet.columns["zone"].texts()
        if "zone" in sheet.from_keywords:  # a title may say more than the zone
            words = [texts[0], *re.findall(r"[^\s()]+", texts[0])]
            return [find_zone(words) or texts[0]] * sheet.size
        return texts
    if label.unknown and not options.time_scale:
        raise sheet.report.error(
            f"the column {label.text!r} is in no known time scale. For local times, put the zone "
            "in its name or in columns=, as in 'time (UTC-5)', or in a column named timezone; "
            f"for others, pass {how_to_say('time_scale')}"
        )
    return []


def _to_greenwich(
    written: list[Written | None], days: list[datetime.date | None], zones: list[str], sieve: Sieve
) -> list[Written | None]:
    """Take each row's zone off its time, unless the time has a zone of its own."""
    result, unknown, repeated = list(written), *np.zeros((2, len(written)), bool)
    for row, (date, day, name) in enumerate(zip(written, days, zones, strict=True)):
        if not date or not day or date.has_zone:
            continue
        if (zone := parse_zone(name)) is None:
            unknown[row] = True
        elif (ahead := minutes_ahead(zone, day, date.minutes)) is None:
            repeated[row] = True
        else:
            result[row] = date._replace(minutes=date.minutes - ahead, has_zone=True)
            if ahead:
                sieve.report.assume("Local times were converted to UTC by their time zone.")
    sieve.reject(unknown, "the time zone is missing or ambiguous; write it as in -05:00")
    sieve.reject(repeated, "the clocks changed in this hour; write the zone as in -05:00")
    return result


def _from_dates(
    written: list[Written | None],
    days: list[datetime.date | None],
    cells: Cells,
    sieve: Sieve,
    scale: str,
) -> tuple[Floats, Floats, Floats]:
    rows = []
    for row, (date, day) in enumerate(zip(written, days, strict=True)):
        if not date or not day:
            rows.append((math.nan, math.nan, math.nan, math.nan, 0.0))
            continue
        if date.has_zone and scale != "utc":
            fault = f"has a time zone, so it is UTC and not {scale.upper()}"
            raise sieve.report.error(f"{cells.texts()[row]!r} {fault}", sieve.line[row])
        carry, minutes = divmod(date.minutes, 1440)
        if carry:
            day += datetime.timedelta(carry)
        rows.append((day.year, day.month, day.day, 60 * minutes + date.seconds, date.step_s))
    if any(date.short_year for date in written if date):
        last = FIRST_SHORT_YEAR + 99
        sieve.report.assume(f"Two-digit years were taken as {FIRST_SHORT_YEAR} to {last}.")
    year, month, day_of_month, seconds, step_s = np.array(rows, float).T
    if ((step_s == DAY_SECONDS) & sieve.kept).any():
        sieve.report.doubt(NO_TIME_OF_DAY.format(hour=0))
    return *from_calendar(year, month, day_of_month, seconds, scale), step_s
