"""What the Minor Planet Center's two one-line formats of orbits share."""

import itertools
import math
import re
from collections.abc import Callable
from typing import Any

import erfa
import numpy as np
from astropy.time import Time

from ...core.arrays import Floats
from ...core.constants import J2000
from ...exceptions import warn
from ...geometry.times import format_date
from ...observations.designations import pack
from ...orbits import OrbitalElements
from ...orbits.batch import DOUBT_KEYS
from ...orbits.catalogue import OrbitLike, as_elements
from ...orbits.element_arrays import motion_of, require_heliocentric
from ...orbits.photometry import COMET_SLOPE, DEFAULT_SLOPE
from ...tabular.fixed_width import BLANK, decimal, to_field
from ...tabular.report import Report, Sieve
from ...tabular.sources import split_lines
from ..assembly import ElementColumns

_HEADER_END = re.compile(r"^-{20,} *$", re.MULTILINE)
_LONGEST_HEADER = 20_000
_SAME_DAYS = 1e-7  # TT and TDB differ by 2 ms at most, which is far below the last digit.
# The columns by which the numbers that are read have ended, in both formats, and then the names.
_NUMBERS_END, _WIDTH = 106, 194
# Enough lines to hide the cost of a numpy call, and few enough to stay in the cache.
_BLOCK = 16_000
# In this time the planets move a main-belt object about two arcminutes from its conic.
_STALE_YEARS = 2
_YEARS = range(1583, 10_000)  # Before these, other programs take the calendar for the Julian one.


class Lines:
    """Some lines of a file, and the sieve that sets the damaged ones aside."""

    def __init__(self, texts: list[str], first_number: int, report: Report) -> None:
        self.texts = texts
        numbers = first_number + np.arange(len(texts))
        self.sieve = Sieve(report, numbers, lambda row: texts[row][:300])
        self.lengths = np.fromiter(map(len, texts), int)
        self.is_ascii = all(map(str.isascii, texts))
        plain = texts if self.is_ascii else [text.encode("ascii", "replace") for text in texts]
        padded = np.array(plain, dtype=f"S{_WIDTH}")
        self.letters = padded.view(np.uint8).reshape(-1, _WIDTH)
        """A row of character codes for each line, with zeros after its end."""
        numeric = to_field(bytearray(self.letters[:, :_NUMBERS_END].tobytes()), _NUMBERS_END)
        self.field = np.maximum(numeric, np.uint8(BLANK))
        is_blank = (self.lengths == 0) | np.strings.isspace(padded)
        self.sieve.kept &= ~is_blank & ~np.strings.startswith(padded, b"# ")

    def number(self, name: str, first: int, last: int, *, optional: bool = False) -> Floats:
        """Read the number in some columns, counted from 1, which stands between blanks."""
        field = self.field[first - 1 : last]
        values, _ = decimal(field, signed=True)
        apart = (self.field[first - 2] == BLANK) & (self.field[last] == BLANK)
        sound = apart & (self.lengths >= last) & ~np.isnan(values)
        if optional:
            sound |= (field == BLANK).all(axis=0)
        self.sieve.reject(~sound, f"columns {first}-{last} do not hold {name}")
        return values


def read_lines(
    text: str, report: Report, start: re.Pattern[str], read: Callable[[Lines], ElementColumns]
) -> tuple[ElementColumns, Sieve]:
    """Return the columns of the sound lines, which ``read`` takes from each block of them.

    A row of dashes ends a header, unless a line that matches ``start`` comes before it.
    """
    header = _HEADER_END.search(text, 0, _LONGEST_HEADER)
    skipped = 0
    if header and not start.search(text, 0, header.start()):
        skipped = text.count("\n", 0, header.end()) + 1
    texts = itertools.islice(split_lines(text, report), skipped, None)
    blocks: list[ElementColumns] = []
    while block := list(itertools.islice(texts, _BLOCK)):
        lines = Lines(block, skipped + 1 + _BLOCK * len(blocks), report)
        columns = read(lines) | {"line": lines.sieve.line}
        blocks.append({key: values[lines.sieve.kept] for key, values in columns.items()})
    if not blocks:
        raise report.error("there is no orbit")
    columns = {key: np.concatenate([part.pop(key) for part in blocks]) for key in list(blocks[0])}
    if not np.strings.str_len(columns["full_name"]).any():
        del columns["full_name"]
    names = columns["name"]
    return columns, Sieve(report, columns.pop("line"), lambda row: names[row].astype(str))


def calendar(date: float, years: range = _YEARS) -> tuple[int, int, int, float]:
    """Return the year, month, day and fraction of a Julian date that a line must hold."""
    year, month, day, fraction, status = erfa.ufunc.jd2cal(date, 0.0)
    if status or int(year) not in years:
        raise ValueError(f"the format holds the years {years[0]} to {years[-1]}, not JD {date:.1f}")
    return int(year), int(month), int(day), float(fraction)


def fixed(value: float, width: int, decimals: int) -> str:
    """Write a number in its columns, with fewer decimals if it is large, or blanks for NaN."""
    if math.isnan(value):
        return " " * width
    for places in range(decimals, -1, -1):
        if len(text := f"{value:{width}.{places}f}") == width:
            return text
    raise ValueError(f"{value:g} does not fit in the format's {width} columns")


def degrees(angle: float, decimals: int) -> str:
    """Write an angle from 0° up to 360°."""
    return fixed(round(angle, decimals) % 360, decimals + 4, decimals)


def packed_or_none(name: str) -> str | None:
    """Pack a designation, if it is one."""
    try:
        return pack(name)
    except ValueError:
        return None


def check_name(name: str, width: int) -> str:
    """Return a name that fits in its columns."""
    if len(name) > width or not name.isprintable():
        raise ValueError(f"the format holds {width} printable characters of a name, not {name!r}")
    return name


def at_midnight(orbit: OrbitLike) -> OrbitalElements:
    """Return the orbits in one dimension at the nearest 0h TT, as the formats need them.

    An orbit that may strike a planet before that goes back to the midnight before.
    """
    require_heliocentric(orbits := as_elements(orbit), "a line of elements")
    if orbits.nongravitational is not None:
        warn("the format has no place for the non-gravitational force, which is left out")
    if not all(np.all(orbits.meta.get(flag, True)) for flag in DOUBT_KEYS):
        warn("the format cannot say that the fit did not converge or is not well constrained")
    orbits = orbits.ravel().replace(covariance=None)
    dates = (orbits.Tp if orbits.epoch is None else orbits.epoch).jd
    wanted = np.floor(dates) + 0.5
    if orbits.model == "planets" and (is_ahead := wanted - dates > _SAME_DAYS).any():
        ahead = motion_of(orbits[is_ahead])
        wanted[is_ahead] -= ahead.may_strike_by(wanted[is_ahead] - J2000)
    oldest = np.min(wanted, initial=np.inf) - J2000
    today = (np.datetime64("now", "D") - np.datetime64("2000-01-01")).astype(int)
    years = (today - oldest) / erfa.DJY
    if orbits.model == "planets" and years > _STALE_YEARS:
        warn(
            f"the epoch {format_date(oldest)} is {years:.0f} years old, and most programs move "
            "such a line as a conic; carry the orbit to a recent epoch with propagate (--epoch now)"
        )
    if orbits.epoch is not None and (np.abs(dates - wanted) < _SAME_DAYS).all():
        return orbits
    return orbits.propagate(Time(wanted, format="jd", scale="tdb"))


def line_values(orbits: Any, **columns: Any) -> list[dict[str, Any]]:
    """List the names, elements, magnitudes and any further ``columns`` of orbits at midnight."""
    keys = ("q", "a", "e", "incl", "node", "argper", "M", "H", "G")
    columns |= {key: getattr(orbits, key) for key in keys}
    columns |= {key: orbits.meta.get(key) for key in ("M1", "K1")}
    columns = {key: np.nan if values is None else values for key, values in columns.items()}
    lacks_slope = np.isnan(columns["G"]) & ~np.isnan(columns["H"])
    columns |= {
        "Tp": orbits.Tp.jd,
        "epoch": np.floor(orbits.epoch.jd) + 0.5,
        "G": np.where(lacks_slope, DEFAULT_SLOPE, columns["G"]),
        "K1": np.nan_to_num(columns["K1"], nan=COMET_SLOPE),
        "name": "" if orbits.name is None else orbits.name,
        "full_name": orbits.meta.get("full_name", ""),
    }
    lists = [np.broadcast_to(values, orbits.shape).tolist() for values in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]
