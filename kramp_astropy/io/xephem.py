"""The lines of XEphem's databases, which PyEphem and many telescopes' programs read."""

import math
import re
from typing import IO, Any

import numpy as np

from ..core.constants import K
from ..orbits.catalogue import OrbitLike
from .mpc import lines
from .registration import register

# XEphem keeps the elements in single precision. Beyond this e, that is too coarse for a mean
# anomaly, so the line counts from perihelion.
_ELONGATED = 0.8


def _date(jd: float) -> str:
    year, month, day, fraction = lines.calendar(round(jd, 7))
    return f"{month:02d}/{day + fraction:010.7f}/{year}"


def _magnitudes(row: dict[str, Any], is_ellipse: bool) -> str:
    """Spell H and G, or g and k of g + 5 log Δ + 2.5 k log r, which is all an open orbit has."""
    if not math.isnan(row["M1"]):
        return f"{'g' if is_ellipse else ''}{row['M1']:.2f},{row['K1'] / 2.5:.2f}"
    if math.isnan(row["H"]):
        return ","
    if is_ellipse:
        return f"H{row['H']:.2f},{row['G']:.2f}"
    return f"{row['H']:.2f},2.00"


def _line(row: dict[str, Any]) -> str:
    # Commas part the fields and bars the names, and a comment begins with # or !.
    name = re.sub(r"[,|]", " ", lines.check_name(row["full_name"] or row["name"], 200))
    incl, node, argper = (f"{row[key]:.7f}" for key in ("incl", "node", "argper"))
    q, e = row["q"], row["e"]
    if e > _ELONGATED:
        e = float(np.float32(e))  # With a from this e, the reader gets back q.
    if e == 1:
        fields = ["p", _date(row["Tp"]), incl, argper, f"{q:.10g}", node]
    elif e > 1:
        fields = ["h", _date(row["Tp"]), incl, node, argper, f"{e:.12f}", f"{q:.10g}"]
    else:
        a = q / (1 - e)
        anomaly, date = (0.0, row["Tp"]) if e > _ELONGATED else (row["M"], row["epoch"])
        fields = ["e", incl, node, argper, f"{a:.10g}", f"{math.degrees(K) / a**1.5:.14f}"]
        fields += [f"{e:.12f}", f"{anomaly:.7f}", _date(date)]
    return ",".join([name.lstrip("#! ") or "unnamed", *fields, "2000", _magnitudes(row, e < 1)])


def _dump(orbit: OrbitLike, stream: IO[str]) -> None:
    """Write a line for each orbit, with its elements at the nearest midnight."""
    stream.writelines(_line(row) + "\n" for row in lines.line_values(lines.at_midnight(orbit)))


register("xephem", dump=_dump, endings=(".edb",))
