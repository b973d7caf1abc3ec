"""OpenOrb's .orb files, whose fourth line numbers the columns. Its .des files are plain tables."""

import re

import numpy as np

from ..geometry.calendar import MJD_ZERO
from ..orbits import OrbitalElements
from ..orbits.arguments import as_names
from ..tabular.cells import read_number
from ..tabular.report import Report, Sieve
from ..tabular.sources import split_lines
from .assembly import assemble, calendar_parts, complete_sets, tdb_parts
from .element_sets import ELEMENT_SETS
from .registration import register

_CODES = re.compile(r"^#-+0001-+<.*", re.MULTILINE)
_COLUMNS = {
    **dict(zip(range(2, 8), ELEMENT_SETS["keplerian"], strict=True)),
    **dict(zip(range(39, 45), ELEMENT_SETS["cartesian"], strict=True)),
    **dict(zip(range(57, 63), ELEMENT_SETS["equinoctial"], strict=True)),
    36: "H",
    37: "G",
}
_CALENDAR, _MJD, _FIRST_SIGMA = 8, 74, 9


def _parse(text: str, report: Report) -> OrbitalElements:
    """Read an orbit from each line, with the covariance of Keplerian or Cartesian elements."""
    header = _CODES.search(text)
    if header is None:
        raise ValueError("no line numbers the columns")
    codes = [int(code) for code in re.findall(r"\d{4}", header[0])]
    codes = [code for code in codes for _ in range(3 if code == _CALENDAR else 1)]
    rows = {}
    for number, line in enumerate(split_lines(text, report), start=1):
        if (words := line.split()) and not words[0].startswith("#"):
            if len(words) == len(codes):
                rows[number] = words
            else:
                report.put_aside(number, f"{len(words)} cells for {len(codes)} columns", line[:300])
    values = np.array([[*map(read_number, row)] for row in rows.values()]).reshape(-1, len(codes))
    columns = {_COLUMNS[code]: values[:, at] for at, code in enumerate(codes) if code in _COLUMNS}
    if _MJD in codes:
        columns["epoch"] = tdb_parts(MJD_ZERO, values[:, codes.index(_MJD)], "tt")
    elif _CALENDAR in codes:
        columns["epoch"] = calendar_parts(*values[:, codes.index(_CALENDAR) :][:, :3].T)
    if not complete_sets(columns):
        raise ValueError("it needs Keplerian, Cartesian or equinoctial elements, and an epoch")
    if _FIRST_SIGMA in codes:  # Six sigmas, and then the correlations above the diagonal.
        sigma, above = np.hsplit(values[:, codes.index(_FIRST_SIGMA) :][:, :21], [6])
        if "mean_longitude" in columns:
            sigma[:, 5] = np.degrees(sigma[:, 5])
        correlation, (i, j) = np.ones((len(values), 6, 6)), np.triu_indices(6, 1)
        correlation[:, i, j] = correlation[:, j, i] = above
        with np.errstate(invalid="ignore", over="ignore"):
            columns["element_covariance"] = correlation * sigma[:, :, None] * sigma[:, None, :]
    columns["name"] = names = as_names([row[0] for row in rows.values()])
    sieve = Sieve(report, np.array(list(rows)), lambda row: names[row])
    return assemble(columns, sieve, model="planets", meta={"source": "OpenOrb"})


register("openorb", parse=_parse, recognize=_CODES.search)
