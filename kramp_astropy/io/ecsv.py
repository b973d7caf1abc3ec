"""Orbits and fits in ECSV, which keeps everything."""

from typing import IO

import yaml
from astropy.table import QTable, Table

from .._utils.tables import write_ecsv
from ..fitting import OrbitFit
from ..orbits import OrbitalElements
from ..tabular.containers import load_lines
from ..tabular.report import Report
from . import layout
from .dispatch import from_table
from .registration import register


def _load(text: str, report: Report) -> QTable:
    return QTable(load_lines(text.split("\n"), "ecsv", report), copy=False)


def dump_table(table: QTable, stream: IO[str]) -> None:
    """Write any table, with its times exact."""
    for name in layout.NAME_COLUMNS & set(table.colnames):
        cells = set(table[name].tolist()) - {None}
        if bad := [cell for cell in cells if not cell.isprintable() or cell != cell.strip()]:
            raise ValueError(f"ECSV cannot hold {bad[0]!r} as {name}; write JSON")
    try:
        write_ecsv(Table(table), stream)
    except yaml.YAMLError as error:
        raise ValueError(f"meta holds a value that cannot be written: {error}") from None


def orbits_from_ecsv(text: str, report: Report) -> OrbitalElements:
    """Read a file of orbits, the orbit of a fit, or any table that ``from_table`` takes."""
    table = _load(text, report)
    kind = layout.format_name(table.meta)
    if kind == layout.FIT_NAME:
        return layout.read_fit_orbits(table.meta)[0]
    if kind:
        return layout.read_orbit_table(table)
    return from_table(table, report)


def _dump_orbits(orbits: OrbitalElements, stream: IO[str]) -> None:
    """Write a row for each orbit, exactly."""
    table = layout.orbit_table(orbits)
    if not len(table) and "covariance" in table.colnames:
        del table["covariance"]  # astropy cannot read an empty column of matrices.
    # If a file is cut off within its last number, the row still looks whole. So the last column
    # is a, which reading ignores.
    dump_table(table[sorted(table.colnames, key=lambda name: name == "a")], stream)


def _parse_fit(text: str, report: Report) -> OrbitFit:
    """Read a whole fit."""
    table = _load(text, report)
    layout.require_fit(table.meta)
    return layout.read_fit(table.meta, table)


def _dump_fit(fit: OrbitFit, stream: IO[str]) -> None:
    """Write the orbit in the header and a row for each observation, exactly."""
    table = layout.observation_table(fit)
    table.meta = layout.fit_header(fit)
    dump_table(table, stream)


register(
    "ecsv",
    parse=orbits_from_ecsv,
    recognize=lambda text: text.startswith("# %ECSV"),
    dump=_dump_orbits,
    parse_fit=_parse_fit,
    dump_fit=_dump_fit,
    endings=(".ecsv",),
)
