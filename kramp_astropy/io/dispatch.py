"""Orbits from whatever `OrbitalElements.from_table` takes, and to sbpy's ``Orbit``."""

from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Row, Table
from astropy.time import Time

from .._utils.tables import column_texts
from ..observations.designations import normalize
from ..orbits import OrbitalElements
from ..tabular.containers import to_astropy
from ..tabular.json_records import explain_records, read_records
from ..tabular.labels import dialect_of
from ..tabular.report import Report
from .jpl.sbdb import from_sbdb
from .mpc.mpc_orb import find_mpc_orb, from_mpc_orb
from .mpc.web_service import ROUNDING, from_mpc
from .tables.orbit_columns import from_astropy, from_columns
from .tables.vocabulary import ORBITS

# The fields of which Orbit.from_mpc makes one or another, whatever the object.
_MPC_FIELDS = {"desig", "number"}


def from_table(table: Any, report: Report | None = None) -> OrbitalElements:
    """Make orbits of whatever `OrbitalElements.from_table` takes.

    With the ``report`` of a file, a catalogue's damaged rows are left out with a warning.
    """
    if (whole := to_astropy(table)) is not None:
        orbits = from_astropy(whole, report)
        return orbits[0] if isinstance(table, Row) else orbits
    if isinstance(getattr(table, "table", None), Table):
        return from_sbpy(table.table)
    if (found := find_mpc_orb(table)) is not None:
        return from_mpc_orb(found)
    if isinstance(table, Mapping):
        return _from_mapping(table, report)
    if isinstance(table, list | tuple) and all(isinstance(item, Mapping) for item in table):
        if all("ascending_node" in item for item in table):
            return from_mpc(table)
        names = {key for item in table for key in item}
        if "orbit" in names or not (report or dialect_of(names, ORBITS.dialects)):
            return np.stack([from_table(item) for item in table])  # type: ignore[return-value]
    elif report is None:
        raise TypeError(
            "table must be an astropy Table, an sbpy Orbit, or a reply of SBDB.query or "
            f"MPC.query_object, not {type(table).__name__}"
        )
    return _from_json(table, report)


def _from_mapping(given: Mapping[str, Any], report: Report | None) -> OrbitalElements:
    if "ascending_node" in given:
        return from_mpc([given])[0]
    is_nested = all(isinstance(value, Mapping) for value in given.values())
    if is_nested or ORBITS.lacks(ORBITS.label(list(given))):
        is_reply = given.keys() & {"orbit", "object", "message", "list"} and "data" not in given
        return from_sbdb(given) if is_reply else _from_json(given, report)
    if (report or dialect_of(given, ORBITS.dialects)) and np.isscalar(given.get("e")):
        return _from_json([given], report)[0]
    is_row = not any(np.ndim(value) for name, value in given.items() if name != "covariance")
    cells = {
        name: np.expand_dims(value, 0) if is_row else np.atleast_1d(value)
        for name, value in given.items()
    }
    orbits = from_astropy(Table(cells), report)
    return orbits[0] if is_row else orbits


def _from_json(document: Any, report: Report | None) -> OrbitalElements:
    """Read the rows of JSON, whose numbers may be text and whose blanks are None."""
    account = report or Report("the table")
    if (source := read_records(document, ORBITS, account)) is None:
        explain_records(document, ORBITS, account)
        raise account.error("it holds no orbits in any known layout")
    return from_columns(source, is_file=report is not None)


def from_sbpy(table: Table) -> OrbitalElements:
    """Make orbits of the table of an ``Orbit``."""
    table = table.copy(copy_data=False)
    if set(table.colnames) >= _MPC_FIELDS:
        table.meta.setdefault("orbit", {"source": "MPC", "rounding": ROUNDING})
        # Orbit.from_mpc labels the MPC's dates, which are in TT, as UTC.
        for name in {"epoch", "Tp"} & set(table.colnames):
            if isinstance(time := table[name], Time) and time.scale == "utc":
                table[name] = Time(time.jd1, time.jd2, format="jd", scale="tt")
        choices = [name for name in ("desig", "name") if name in table.colnames]
        table["name"] = [
            normalize(next((text for text in texts if text != "None"), ""))
            for texts in zip(*(column_texts(table[name]) for name in choices), strict=True)
        ]
    elif "orbit" not in table.meta and {"targetname", "nu", "n"} <= set(table.colnames):
        table.meta["orbit"] = {"source": "JPL Horizons"}
    return from_astropy(table, model="planets")


def to_sbpy(orbit: OrbitalElements) -> Any:
    """Return an ``Orbit`` with a row for each orbit."""
    try:
        from sbpy.data import Orbit
    except ImportError as error:
        raise ImportError("to_sbpy needs sbpy; install it with 'pip install sbpy'") from error

    table = orbit.to_table()
    for ours, theirs in {"name": "targetname", "node": "Omega", "argper": "w"}.items():
        if ours in table.colnames:
            table.rename_column(ours, theirs)
    if "M1" in table.colnames:
        table["M1"] = table["M1"].value * u.mag
    return Orbit.from_table(table, meta=table.meta)
