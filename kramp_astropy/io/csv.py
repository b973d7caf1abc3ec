"""Orbits in CSV, for spreadsheets: a row for each, with the units in the names of the columns."""

import csv
import itertools
from typing import IO, Any

from astropy.table import QTable

from .._utils.output import guard_text
from ..fitting import OrbitFit
from ..orbits import OrbitalElements
from ..orbits.batch import DOUBT_KEYS
from ..tabular.report import Report
from .json_rows import as_lists, units_of
from .registration import register
from .sheet import explain_header, find_header, read_sheet
from .tables.orbit_columns import from_columns

_SUFFIXES = {
    "JD TDB": "_jd_tdb",
    "AU / d2": "_au_per_d2",
    "AU": "_au",
    "km": "_km",
    "deg": "_deg",
    "d": "_d",
    "min": "_min",
    "s": "_s",
    "mag": "_mag",
    "arcsec": "_arcsec",
    "arcsec / h": "_arcsec_per_h",
    "km / s": "_km_per_s",
    "us": "_us",
    "Hz": "_Hz",
    "MHz": "_MHz",
}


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
    dump_columns(
        _columns(fit.elements) | {name: [value] for name, value in figures.items()}, stream
    )


def _parse(text: str, report: Report) -> OrbitalElements:
    """Read an orbit from each row of a table: ours, JPL's, layup's, Sorcha's or OpenOrb's."""
    return from_columns(*read_sheet(text, report))


def _recognize(text: str) -> bool:
    return bool(find_header(text) or explain_header(text))


register(
    "csv",
    OrbitalElements,
    parse=_parse,
    recognize=_recognize,
    dump=_dump_orbits,
    endings=(".csv",),
    priority=-3,
)
register("csv", OrbitFit, dump=_dump_fit, endings=(".csv",))
