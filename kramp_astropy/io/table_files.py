"""Orbits from a table that was saved in any form, and to CSV with the units in its names."""

import csv
import functools
import itertools
import re
from typing import IO, Any

from astropy.table import QTable

from .._utils.output import guard_text
from ..fitting import OrbitFit
from ..orbits import OrbitalElements
from ..orbits.batch import DOUBT_KEYS
from ..tabular.containers import load_table
from ..tabular.delimited import find_header, find_near_header, first_lines, read_delimited
from ..tabular.formats import LAYOUTS, SIGNATURES, declared_format, open_content
from ..tabular.report import Report
from ..tabular.sources import Loaded, first_text
from ..tabular.workbooks import is_workbook
from .ecsv import orbits_from_ecsv
from .json import orbits_from_json
from .json_rows import as_lists, units_of
from .registration import register
from .tables.orbit_columns import from_astropy, from_columns
from .tables.vocabulary import FRAME_ROLES, ORBITS, find_roles

# ELEMENTS.COMET, .NUMBR and .UNNUM leave their units unsaid. A comet's name has its number.
_JPL_LIST = re.compile(r"(?:Num\s+Name|Designation)\s+Epoch\s+[aq]\s+e\s+i\s+w\s+Node\s.*Ref")
_JPL_NAMES = {"Num": "number", "Epoch": "epoch_mjd", "Node": "om", "Tp": "tp_ymd"}
_HEAD = 10_000

# The units that end the names of columns, as in q_au and A2_au_per_d2.
_UNITS = ["AU", "AU / d2", "km", "km / s", "deg", "arcsec", "arcsec / h", "d", "min", "s", "us"]
_UNITS += ["mag", "Hz", "MHz"]
_SUFFIXES = {unit: f"_{unit}".replace("AU", "au").replace(" / ", "_per_") for unit in _UNITS}
_SUFFIXES["JD TDB"] = "_jd_tdb"


def _with_jpl_names(header: re.Match[str]) -> str:
    names = [_JPL_NAMES.get(name, name) for name in header[0].split()]
    return " ".join(["full_name", *names[2:]] if "q" in names else names)


def read_saved_table(content: bytes, report: Report, format: str | None = None) -> OrbitalElements:
    """Read an orbit from each row of a table: ours, JPL's, layup's, Sorcha's or OpenOrb's."""
    content, format = open_content(content, format, ORBITS, report)
    if format in ("ecsv", "json"):  # One that was quoted or fenced.
        return (orbits_from_ecsv if format == "ecsv" else orbits_from_json)(content, report)
    if format is not None:
        return from_astropy(load_table(content, format, ORBITS, report), report)
    content = _JPL_LIST.sub(_with_jpl_names, content[:_HEAD], 1) + content[_HEAD:]
    head = first_lines(content, report)
    if (header := find_header(head, ORBITS)) is None:
        if near := find_near_header(head, ORBITS):
            ORBITS.check(near.names, report, near.start + 1)
        raise report.error(
            f"not in a format that OrbitalElements can be read from; it begins {content[:60]!r}"
        )
    source = read_delimited(content, header, ORBITS, report)
    stated = source.keywords.items()
    source.keywords = {key: text for key, text in stated if find_roles([key]).keys() & FRAME_ROLES}
    return from_columns(source, is_file=True)


def has_orbit_names(stream: Loaded) -> bool:
    """Tell whether one of a file's first lines is the header of a table of orbits, or nearly."""
    report = Report(stream.name)
    head = first_lines(open_content(stream.getvalue(), "csv", ORBITS, report)[0], report)
    return bool(find_header(head, ORBITS) or find_near_header(head, ORBITS))


for _format in (*SIGNATURES, "votable", *(name for name in LAYOUTS if name != "ecsv")):
    register(
        _format,
        parse=functools.partial(read_saved_table, format=_format),
        recognize=lambda start, format=_format: declared_format(start) == format,
        takes_bytes=True,
        priority=1,
    )


def table_columns(table: QTable) -> dict[str, list[Any]]:
    """Flatten any table. Orbits get their doubts and their covariance as columns too."""
    units = units_of(table)
    columns = {
        name + _SUFFIXES.get(units.get(name, ""), ""): as_lists(getattr(column, "jd", column))
        for name, column in table.columns.items()
        if name not in ("covariance", "covariance_labels")
    }
    meta = table.meta.get("orbit", {})
    columns |= {key: [meta[key]] * len(table) for key in DOUBT_KEYS if key in meta}
    labels = enumerate(table.meta.get("covariance_labels", ()))
    for (i, first), (j, second) in itertools.combinations_with_replacement(labels, 2):
        columns[f"cov_{first}_{second}"] = as_lists(table["covariance"][:, i, j])
    return columns


def _columns(orbits: OrbitalElements) -> dict[str, list[Any]]:
    table = orbits.to_table()
    for name, sigma in (orbits.ravel().uncertainties or {}).items():
        table[f"sigma_{name}"] = sigma
    return table_columns(table)


def dump_columns(columns: dict[str, list[Any]], stream: IO[str]) -> None:
    """Write columns, with text that a spreadsheet will not run."""
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(columns)
    for row in zip(*columns.values(), strict=True):
        writer.writerow(guard_text(cell) if isinstance(cell, str) else cell for cell in row)


def _dump_orbits(orbits: OrbitalElements, stream: IO[str]) -> None:
    """Write a row for each orbit, with times to 40 µs."""
    dump_columns(_columns(orbits), stream)


def _dump_fit(fit: OrbitFit, stream: IO[str]) -> None:
    """Write one row: the orbit and the figures of the fit, without the residuals."""
    figures = {"n_used": fit.n_used, "rms_arcsec": float(fit.rms.value), "chi2": float(fit.chi2)}
    figures |= {name: getattr(fit, name) for name in ("dof", *DOUBT_KEYS)}
    row = {name: [value] for name, value in figures.items()}
    dump_columns(_columns(fit.elements) | row, stream)


# Delimited text has no mark of its own, so it is tried for any text that no other format claims.
register(
    "csv",
    parse=read_saved_table,
    recognize=lambda start: is_workbook(start) or first_text(start),
    dump=_dump_orbits,
    dump_fit=_dump_fit,
    endings=(".csv",),
    priority=-3,
    takes_bytes=True,
)
