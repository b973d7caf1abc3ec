"""Orbits as other programs hold them. Each function takes the class that it is to make."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from astropy.table import Row, Table

from ..tabular.report import Report, Sieve
from .jpl.sbdb import from_sbdb
from .mpc.mpc_orb import find_mpc_orb, from_mpc_orb
from .mpc.web_service import from_mpc
from .sbpy import from_sbpy
from .tables.orbit_columns import from_columns
from .tables.vocabulary import dialect_of, match_labels


def from_table(table: Any, report: Report | None = None) -> Any:
    """Make orbits of whatever `OrbitalElements.from_table` takes.

    With the ``report`` of a file, a catalogue's damaged rows are left out with a warning.
    """
    if isinstance(table, Row):
        return from_table(table.table[[table.index]])[0]
    if hasattr(table, "to_records"):  # A DataFrame of pandas.
        table = Table(table.to_records())
    if isinstance(table, Table):
        return from_columns(table.columns, table.meta, _sieve(report, table))
    if isinstance(getattr(table, "table", None), Table):
        return from_sbpy(table.table)
    if (found := find_mpc_orb(table)) is not None:
        return from_mpc_orb(found)
    if isinstance(table, Mapping):
        if table.keys() >= {"fields", "data"}:  # JPL's query for many objects.
            return _from_rows(table["fields"], table["data"], report)
        if table.keys() & {"orbit", "object", "message", "list"}:
            return from_sbdb(table)
        if "ascending_node" in table:
            return from_mpc([table])[0]
        if (report or dialect_of(table)) and np.isscalar(table.get("e")):  # One record of JSON.
            return from_table([table], report)[0]
        return _from_mapping(table)
    if isinstance(table, list | tuple) and all(isinstance(item, Mapping) for item in table):
        if all("ascending_node" in item for item in table):
            return from_mpc(table)
        labels = list({key: None for item in table for key in item})
        if "orbit" not in labels and (report is not None or dialect_of(labels)):
            rows = [[item.get(label) for label in labels] for item in table]
            return _from_rows(labels, rows, report)
        return np.stack([from_table(item) for item in table])
    if report is not None:
        raise report.error("it holds no orbits in any known layout")
    raise TypeError(
        "table must be an astropy Table, an sbpy Orbit, or a reply of SBDB.query or "
        f"MPC.query_object, not {type(table).__name__}"
    )


def _sieve(report: Report | None, rows: Any) -> Sieve | None:
    if report is None:
        return None
    report.unit = "row"
    return Sieve(report, np.arange(1, len(rows) + 1), lambda row: str(list(rows[row]))[:300])


def _from_rows(labels: Sequence[str], rows: Sequence[Any], report: Report | None) -> Any:
    """Read rows of JSON, whose numbers may be text and whose blanks are None."""
    columns = dict.fromkeys(labels)
    for label in match_labels(labels).values():
        at = labels.index(label.text)
        cells = (row[at] if len(row) == len(labels) else None for row in rows)
        columns[label.text] = np.fromiter(("" if x is None else x for x in cells), object)
    return from_columns(columns, {}, _sieve(report, rows))


def _from_mapping(columns: Mapping[str, Any]) -> Any:
    """Read columns by name, or the cells of one row."""
    is_row = not any(np.ndim(value) for name, value in columns.items() if name != "covariance")
    cells = {
        name: np.expand_dims(value, 0) if is_row else np.atleast_1d(value)
        for name, value in columns.items()
    }
    orbits = from_columns(Table(cells).columns, {})
    return orbits[0] if is_row else orbits
