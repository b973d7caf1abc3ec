"""Writing the two forms of the Astrometry Data Exchange Standard, within its schemas."""

import html
import math
import re
from collections.abc import Iterator

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..._utils.tables import column_texts, column_values
from ...core.arrays import Floats
from ...core.constants import DAY_SECONDS
from ...exceptions import warn
from ...geometry.calendar import to_iso
from ...geometry.times import to_utc
from ..codes import ADES_PROGRAMS
from ..designations import is_permanent
from .header import Header
from .values import complaint, decimals_of, listed, missing, places, steps

_PROVISIONAL = (
    r"(\d{4}|A[89]\d\d) [A-HJ-Y][A-HJ-Z]\d*|\d{4} (P-L|T-[123])"
    r"|[ADCPX]/\d{4} [A-Z]{1,2}\d*(-[A-Z])?|S/\d{4} ([MJSUN]|\(\d+\)) \d+"
)
_ERROR = r"(?=.*[1-9])\d{1,5}(\.\d+)?"
# What the schemas allow in the fields that a table may fill wrongly, in words and as a pattern.
_RULES = {
    "trkSub": ("up to 8 letters, digits, - or _", r"[-\w]{1,8}"),
    "obsID": ("up to 25 letters or digits", r"\w{1,25}"),
    "obsSubID": ("up to 35 characters", r"[^|\0-\37]{1,35}"),
    "stn": ("an observatory code", r"\w{3,4}"),
    "prog": ("up to 2 letters or digits", r"\w{1,2}"),
    "obsTime": ("the years 1 to 9999", r"(?!0000)\d{4}-.*"),
    "rmsCorr": ("values between -1 and 1", r"-?0(\.\d+)?"),
    "astCat": ("up to 8 letters or digits", r"[.\w]{1,8}"),
    "mag": ("-5 to 35", r"-5|35|(-[0-4]|[12]?\d|3[0-4])(\.\d+)?"),
    **dict.fromkeys(("mode", "band"), ("up to 3 letters or digits", r"\w{1,3}")),
    **dict.fromkeys(("rmsRA", "rmsDec", "rmsTime"), ("0.00001 to 99999", _ERROR)),
}
_ANGLE_STEPS = (0.001, 0.01, 0.1, 0.6, 1, 6, 60)
_TIME_STEPS = (1, 10, 69, 100, 694, 1000, 4167, 10_000, 41_667, 100_000)  # In millionths of a day.


def _numbers(values: Floats, width: int = 99, decimals: int = 11) -> list[str]:
    """Spell numbers with no final zeros, in at most ``width`` characters beside the sign."""
    whole = np.log10(np.fmax(np.abs(values), 1)).clip(max=width).astype(int) + 1
    rows = zip(values.tolist(), np.clip(width - 1 - whole, 0, decimals).tolist(), strict=True)
    return ["" if math.isnan(x) else np.format_float_positional(x, n, trim="-") for x, n in rows]


def _with_zeros(texts: list[str], step: Floats, most: int) -> list[str]:
    """Add the final zeros that say how precise each number is."""
    parts = zip((text.partition(".") for text in texts), decimals_of(step, most), strict=True)
    return [f"{whole}.{rest.ljust(n, '0')}".rstrip(".") for (whole, _, rest), n in parts]


def _name_field(name: str) -> str:
    if is_permanent(name) or re.fullmatch(r"\(\d+\) \d{1,3}", name):
        return "permID"
    if re.fullmatch(_PROVISIONAL, name):
        return "provID"
    return "artSat" if re.fullmatch(r"\d{4}-\d{3}[A-Z]{1,3}", name) else "trkSub"


def _fields(table: QTable, is_submission: bool) -> dict[str, list[str]]:

    def values(name: str, unit: u.UnitBase = u.arcsec) -> Floats:
        return column_values(table, name, unit)

    names, obstime = table["designation"].tolist(), to_utc(table["obstime"])
    field_of = {name: _name_field(name) for name in set(names)}
    (system, position), (ra_step, dec_step, time_step) = places(table), steps(table)
    times = [text[:-1] for text in to_iso(obstime.jd1, obstime.jd2)]
    ra, mag = values("ra", u.deg).round(9) % 360, values("mag", u.mag)
    fields = {
        **{
            field: [name if field_of[name] == field else "" for name in names]
            for field in ("permID", "provID", "artSat", "trkSub")
        },
        "obsSubID" if is_submission else "obsID": column_texts(table["obs_id"]),
        "mode": [mode or "UNK" for mode in table["mode"].tolist()],
        "stn": table["station"].tolist(),
        "sys": system.tolist(),
        "ctr": np.where(system == "", "", "399").tolist(),
        **{f"pos{axis + 1}": _numbers(position[:, axis], 13, 8) for axis in range(3)},
        "prog": [ADES_PROGRAMS.get(code, code) for code in column_texts(table["program"])],
        "obsTime": [text + "Z" for text in _with_zeros(times, time_step, 6)],
        "rmsTime": _numbers(np.where((late := values("sigma_time", u.s)) > 0, late, np.nan), 8),
        "ra": _with_zeros(_numbers(ra, decimals=9), ra_step / 240, 9),
        "dec": _with_zeros(_numbers(values("dec", u.deg), decimals=9), dec_step / 3600, 9),
        "rmsRA": _numbers(values("sigma_ra"), 7),
        "rmsDec": _numbers(values("sigma_dec"), 7),
        "rmsCorr": _numbers(values("correlation", u.one)),
        "astCat": [catalog or "UNK" for catalog in table["catalog"].tolist()],
        "mag": _numbers(mag, 7),
        "band": np.where(np.isnan(mag), "", [band or "UNK" for band in table["band"]]).tolist(),
        "nucMag": np.where(table["nuclear"] & ~np.isnan(mag), "1", "").tolist(),
    }
    if is_submission:  # Its schema has neither these nor the precision.
        del fields["prog"], fields["nucMag"]
    else:
        known = [listed(time_step / DAY_SECONDS * 1e6, _TIME_STEPS)]
        known += [listed(step, _ANGLE_STEPS) for step in (ra_step, dec_step)]
        whole = np.where(np.isnan(known).any(axis=0), np.nan, known)
        fields |= zip(("precTime", "precRA", "precDec"), map(_numbers, whole), strict=True)
    # A line of PSV that began with a name could be taken for a comment.
    return {name: cells for name, cells in fields.items() if any(cells) or name == "permID"}


def _faults(table: QTable, fields: dict[str, list[str]]) -> str:
    faults = missing(table)
    for name, (words, pattern) in _RULES.items():
        cells = fields.get(name, [])
        if wrong := {x for x in set(cells) if x and not re.fullmatch(pattern, x, re.ASCII)}:
            rows = [cell in wrong for cell in cells]
            faults.append(complaint(rows, f"{name} takes {words}, not {cells[rows.index(True)]!r}"))
    return "; ".join(faults)


def psv_lines(table: QTable, header: Header | None) -> Iterator[str]:
    """Yield the lines of PSV. With no header, it may hold more than the schema allows."""
    fields = _fields(table, header is not None)
    if faults := _faults(table, fields):
        if header or any(re.search(r"[|\0-\37]", "".join(cells)) for cells in fields.values()):
            raise ValueError(f"PSV cannot hold this table: {faults}")
        warn(f"the file is not valid ADES, though it can be read here: {faults}")
    yield "# version=2022"
    for group, entries in (header or {}).items():
        yield " ".join(["#", group, *entries.get("", [])])
        yield from (f"! {field} {x}" for field, values in entries.items() if field for x in values)
    columns = [[name, *cells] for name, cells in fields.items()]
    padded = [np.strings.ljust(cells, max(map(len, cells))).tolist() for cells in columns]
    yield from ("|".join(row).rstrip() for row in zip(*padded, strict=True))


def _element(name: str, text: str) -> str:
    return f"<{name}>{html.escape(text)}</{name}>" if name and text else html.escape(text)


def xml_lines(table: QTable, header: Header | None) -> Iterator[str]:
    """Yield the lines of XML, one for each observation."""
    fields = _fields(table, header is not None)
    if faults := _faults(table, fields):
        raise ValueError(f"ADES cannot hold this table: {faults}")
    yield from ('<?xml version="1.0" encoding="UTF-8"?>', '<ades version="2022">')
    if header:
        yield "<obsBlock><obsContext>"
        for group, entries in header.items():
            elements = (_element(field, x) for field, values in entries.items() for x in values)
            yield f"  <{group}>{''.join(elements)}</{group}>"
        yield "</obsContext><obsData>"
    for row in zip(*fields.values(), strict=True):
        yield f"  <optical>{''.join(map(_element, fields, row))}</optical>"
    yield "</obsData></obsBlock></ades>" if header else "</ades>"
