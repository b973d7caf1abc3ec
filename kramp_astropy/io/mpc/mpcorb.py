"""The Minor Planet Center's lines for minor planets, as in MPCORB.DAT."""

import contextlib
import datetime
import math
import re
from typing import IO, Any

import astropy.units as u
import numpy as np

from ...core.constants import ARCSEC, K
from ...exceptions import warn
from ...geometry.quantities import require
from ...observations.designations import normalize, unpack
from ...orbits import OrbitalElements
from ...orbits.catalogue import OrbitLike, as_elements
from ...orbits.classes import uncertainty_parameter
from ...tabular.fixed_width import as_bytes, decimal
from ...tabular.report import Report
from ..assembly import ElementColumns, assemble, midnight, tdb_parts
from ..registration import register
from . import lines as lines
from .web_service import ROUNDING

_DIGITS = "0123456789ABCDEFGHIJKLMNOPQRSTUV"
_EPOCH = r"[A-V]\d\d[1-9A-C][1-9A-V]"
_LINE = re.compile(rf"^.{{19}} {_EPOCH} [ \d]{{3}}\.\d", re.MULTILINE)
_FIELDS = {
    "M": ("the mean anomaly", 27, 35),
    "argper": ("the argument of perihelion", 38, 46),
    "node": ("the node", 49, 57),
    "incl": ("the inclination", 60, 68),
    "e": ("the eccentricity", 71, 79),
    "a": ("the semi-major axis", 93, 103),
}
_U_COLUMN = 106
_READABLE = slice(166, 194)
_COARSE = 5 * ARCSEC  # From the Sun. Rounding reaches it only beyond e = 0.97.
_ONE_OPPOSITION_DAYS = 300  # No minor planet comes to opposition again so soon.


def _epoch(packed: str) -> float:
    if not re.fullmatch(_EPOCH, packed):
        return math.nan
    century, month, day = (_DIGITS.index(packed[i]) for i in (0, 3, 4))
    return float(midnight(100 * century + int(packed[1:3]), month, day))


def _unpacked(line: str) -> str:
    packed, readable = line[:7].strip(), line[_READABLE].strip()
    # An observer's own name stands in both places, and may look like a packed designation.
    if readable[:7].strip() != packed:
        with contextlib.suppress(ValueError):
            return unpack(packed)
    return readable if readable.startswith(packed) else normalize(readable or packed)


def _names(block: lines.Lines) -> ElementColumns:
    """Return the designations, and the readable ones that add a name to a number.

    Most lines spell out their designation, which is far quicker to take than to unpack. The names
    stay bytes, a quarter of the size of strings, unless they are not ASCII.
    """
    readable = np.strings.strip(as_bytes(block.letters.T[_READABLE]))
    letters = readable.view(np.uint8).reshape(len(readable), -1).T
    closing = np.strings.find(readable, b")")
    number = as_bytes(letters[1:8] * (np.arange(1, 8)[:, None] < closing))
    is_numbered = (letters[0] == ord("(")) & np.strings.isdigit(number)
    is_provisional = np.strings.isdigit(as_bytes(letters[:4])) & (letters[4] == ord(" "))
    is_provisional &= np.strings.isupper(as_bytes(letters[5:]))
    is_named = is_numbered & (np.strings.str_len(readable) > closing + 1)
    names = np.where(is_numbered, number, readable)
    if not block.is_ascii:
        names, readable = names.astype(str), np.array([x[_READABLE].strip() for x in block.texts])
    is_whole = (is_numbered | is_provisional) & (block.lengths >= _READABLE.stop)
    for row in np.flatnonzero(~is_whole & block.sieve.kept).tolist():
        names[row] = _unpacked(block.texts[row])
    both = {"name": names, "full_name": np.where(is_named, readable, readable.dtype.type())}
    return {
        key: texts.astype((texts.dtype.type, np.strings.str_len(texts).max(initial=1)))
        for key, texts in both.items()
    }


def _read(block: lines.Lines) -> ElementColumns:
    packed, which = np.unique(as_bytes(block.field[20:25]), return_inverse=True)
    epochs = tdb_parts([_epoch(one.decode()) for one in packed], scale="tt")[which]
    block.sieve.reject(np.isnan(epochs[:, 0]), "columns 21-25 do not hold a packed epoch")
    columns = {key: block.number(*field) for key, field in _FIELDS.items()}
    for key, first in (("H", 9), ("G", 15)):
        columns[key] = block.number(key, first, first + 4, optional=True)
    columns["U"], _ = decimal(block.field[_U_COLUMN - 1 : _U_COLUMN])
    return columns | _names(block) | {"epoch": epochs}


def _parse(text: str, report: Report) -> OrbitalElements:
    """Read an orbit from each line."""
    columns, sieve = lines.read_lines(text, report, _LINE, _read)
    del text  # That of the whole catalogue is as large as its orbits.
    meta = {"source": "MPC", "rounding": ROUNDING}
    return assemble(columns, sieve, model="planets", meta=meta)


def _identity(name: str, full_name: str) -> tuple[str, str]:
    packed = lines.packed_or_none(lines.check_name(name, 28))
    if packed is None or len(packed) > 7:
        return name.encode("ascii", "replace").decode()[:7], name
    if not (name := normalize(name)).isdecimal():
        return packed, name
    found = re.match(rf"\(?{name}\)? ([^()]*)", full_name)
    proper = found[1].strip() if found and found[1].isprintable() else ""
    return packed, f"{f'({name})':>8} {proper}"[:28]


def _arc(first: str, last: str) -> tuple[str, str]:
    """Fill the columns of the oppositions and the arc, and those of the last observation."""
    try:
        start, end = (datetime.date.fromisoformat(date) for date in (first, last))
    except ValueError:
        return "", ""
    # Two dates cannot tell the number of oppositions in a longer arc, which is left blank.
    days = (end - start).days
    span = f"{1:3} {days:4} days" if days < _ONE_OPPOSITION_DAYS else f"{start.year}-{end.year}"
    return span, f"{end:%Y%m%d}"


def _line(row: dict[str, Any]) -> str:
    (packed, readable), a = _identity(row["name"], row["full_name"]), row["a"]
    year, month, day, _ = lines.calendar(row["epoch"], range(1583, 3200))
    angles = "  ".join(lines.degrees(row[key], 5) for key in ("M", "argper", "node", "incl"))
    span, last = _arc(str(row["first_obs"]), str(row["last_obs"]))
    uncertainty, count, rms = (
        lines.fixed(min(row[key], 10**width - 1), width, decimals)
        for key, width, decimals in (("U", 1, 0), ("n_used", 5, 0), ("rms", 4, 2))
    )
    return (
        f"{packed:7} {lines.fixed(row['H'], 5, 2)} {lines.fixed(row['G'], 5, 2)} "
        f"{_DIGITS[year // 100]}{year % 100:02d}{_DIGITS[month]}{_DIGITS[day]} {angles}  "
        f"{row['e']:9.7f} {lines.fixed(math.degrees(K) * a**-1.5, 11, 8)} {lines.fixed(a, 11, 7)}"
        f"  {uncertainty}{'':11}{count} {span:>13} {rms}{'':20}0000 {readable:28}{last:8}"
    )


def is_closed(e: Any) -> Any:
    """Tell which eccentricities a line can hold."""
    return np.round(e, 7) < 1


def _warn_if_coarse(orbits: OrbitalElements) -> None:
    """Warn of a long ellipse, whose perihelion the last digits of M and e hardly fix."""
    e, anomaly = orbits.e.value, u.Quantity(orbits.M).value
    along = np.radians(anomaly - anomaly.round(5)) * np.sqrt((1 + e) / (1 - e) ** 3)
    if (worst := np.hypot(along, (e - e.round(7)) / (1 - e)).max(initial=0)) > _COARSE:
        warn(
            f"MPCORB's digits move so eccentric an orbit by {worst / ARCSEC:,.0f} arcsec at its "
            "perihelion; write a comet's line (format='mpc.comet', or a name that ends in "
            "CometEls.txt)"
        )


def dump_lines(orbit: OrbitLike, stream: IO[str], **figures: Any) -> None:
    """Write a line for each orbit, at the nearest midnight."""
    # The figures may be each orbit's n_used, rms, first_obs and last_obs.
    given = as_elements(orbit).ravel()
    arc = given.meta.get("arc")
    first, last = arc if isinstance(arc, list | tuple) and len(arc) == 2 else ("", "")
    known = {key: given.meta.get(key) for key in ("n_used", "rms", "U")}
    if given.covariance is not None and known["U"] is None:
        known["U"] = uncertainty_parameter(given)
    figures = known | {"first_obs": first, "last_obs": last} | figures
    orbits = lines.at_midnight(given)
    require(
        is_closed(orbits.e),
        "write a comet's line (format='mpc.comet', or a name that ends in CometEls.txt): MPCORB "
        "cannot hold the open orbit",
    )
    _warn_if_coarse(orbits)
    stream.writelines(_line(row) + "\n" for row in lines.line_values(orbits, **figures))


_ENDINGS = ".mpcorb", "MPCORB.DAT"
register("mpc.mpcorb", parse=_parse, recognize=_LINE.search, dump=dump_lines, endings=_ENDINGS)
