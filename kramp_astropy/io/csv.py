"""Orbits in CSV, for spreadsheets: a row for each, with the units in the names of the columns."""

import csv
import itertools
from typing import IO, Any

from astropy.table import QTable

from .._utils.output import guard_text
from ..fitting import OrbitFit
from ..orbits import OrbitalElements
from ..orbits.batch import DOUBT_KEYS
from ..tabular.sources import first_text
from ..tabular.workbooks import is_workbook
from .json_rows import as_lists, units_of
from .registration import register
from .table_files import read_saved_table

# The units that end the names of columns, as in q_au and A2_au_per_d2.
_UNITS = ["AU", "AU / d2", "km", "km / s", "deg", "arcsec", "arcsec / h", "d", "min", "s", "us"]
_UNITS += ["mag", "Hz", "MHz"]
_SUFFIXES = {unit: f"_{unit}".replace("AU", "au").replace(" / ", "_per_") for unit in _UNITS}
_SUFFIXES["JD TDB"] = "_jd_tdb"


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
