"""The Minor Planet Center's lines for comets, as in CometEls.txt."""

import math
import re
from typing import IO, Any

import numpy as np

from ...observations.designations import normalize, unpack_field
from ...orbits import OrbitalElements
from ...orbits.catalogue import OrbitLike
from ...tabular.report import Report
from ..assembly import ElementColumns, assemble, calendar_parts, midnight, tdb_parts
from ..registration import register
from . import lines as lines
from .web_service import COMET_ROUNDING, SLOPE_UNIT, comet_magnitudes

_LINE = re.compile(r"^.{12}  [- \d]{3}\d [ \d]\d [ \d]\d\.[ \d]{4} [ \d.]{9}  [\d. ]{8}  ", re.M)
_FIELDS = {
    "q": ("the perihelion distance", 31, 39),
    "e": ("the eccentricity", 42, 49),
    "argper": ("the argument of perihelion", 52, 59),
    "node": ("the node", 62, 69),
    "incl": ("the inclination", 72, 79),
}
_DATE = (("a year", 15, 18), ("a month", 20, 21), ("a day", 23, 29))
_BARE_SLOPE = 2.0  # That of a body which only reflects.


def _names(line: str) -> tuple[str, str]:
    """Return the designation, and the readable one if it adds a name."""
    number, other = unpack_field(line[:12]) if line[:4].strip() or line[5:12].strip() else ("", "")
    readable = line[102:158].strip()
    name = number or other or normalize(readable)
    return name, "" if readable == name else readable


def _read(block: lines.Lines) -> ElementColumns:
    perihelion = calendar_parts(*(block.number(*field) for field in _DATE))
    block.sieve.reject(np.isnan(perihelion[:, 0]), "columns 15-29 do not hold a date")
    date = block.number("an epoch", 82, 89, optional=True)
    epoch = tdb_parts(midnight(date // 10_000, date // 100 % 100, date % 100), scale="tt")
    # An orbit that was fitted without the planets has no epoch, and holds near perihelion.
    epoch[np.isnan(date)] = perihelion[np.isnan(date)]
    names, full_names = zip(*map(_names, block.texts), strict=True)
    return {key: block.number(*field) for key, field in _FIELDS.items()} | {
        "Tp": perihelion,
        "epoch": epoch,
        "magnitude": block.number("a magnitude", 92, 95, optional=True),
        "slope": block.number("a slope", 97, 100, optional=True),
        "name": np.array(names, dtype=str),
        "full_name": np.array(full_names, dtype=str),
    }


def _parse(text: str, report: Report) -> OrbitalElements:
    """Read an orbit from each line."""
    columns, sieve = lines.read_lines(text, report, _LINE, _read)
    columns |= comet_magnitudes(columns.pop("magnitude"), columns.pop("slope"))
    meta = {"source": "MPC", "rounding": COMET_ROUNDING}
    return assemble(columns, sieve, model="planets", meta=meta)


def _identity(name: str, e: float) -> str:
    """Fill columns 1-12. A body with no comet's designation gets only the letter of its kind."""
    packed = lines.packed_or_none(name) or ""
    if re.match(r"\d{4}[PDI]", packed):
        return packed.ljust(12)
    if re.match("[CPDXAI].{7}", packed):
        return packed.rjust(12)
    return ("    C" if e >= 1 else "    A").ljust(12)


def _line(row: dict[str, Any]) -> str:
    name = lines.check_name(row["name"], 54) or "unnamed"
    full_name = row["full_name"][:56]
    readable = full_name if full_name.startswith(name) and full_name.isprintable() else name
    # Rounded first, so that the last moment of a month does not become its day 32.
    year, month, day, fraction = lines.calendar(round(row["Tp"], 4))
    epoch = "{:04d}{:02d}{:02d}".format(*lines.calendar(row["epoch"]))
    magnitude, slope = row["M1"], row["K1"] / SLOPE_UNIT
    if math.isnan(magnitude):
        magnitude, slope = row["H"], math.nan if math.isnan(row["H"]) else _BARE_SLOPE
    angles = "  ".join(lines.degrees(row[key], 4) for key in ("argper", "node", "incl"))
    return (
        f"{_identity(name, row['e'])}  {year:4d} {month:02d} {day + fraction:7.4f} "
        f"{lines.fixed(row['q'], 9, 6)}  {lines.fixed(row['e'], 8, 6)}  {angles}  {epoch}  "
        f"{lines.fixed(magnitude, 4, 1)} {lines.fixed(slope, 4, 1)}  {readable:56} kramp"
    )


def _dump(orbit: OrbitLike, stream: IO[str]) -> None:
    """Write a line for each orbit, at the nearest midnight."""
    stream.writelines(_line(row) + "\n" for row in lines.line_values(lines.at_midnight(orbit)))


register("mpc.comet", parse=_parse, recognize=_LINE.search, dump=_dump, endings=("CometEls.txt",))
