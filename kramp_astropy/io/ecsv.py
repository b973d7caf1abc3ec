"""Orbits and fits in ECSV, which keeps everything."""

from typing import IO

import yaml
from astropy.table import QTable, Table

from .._utils.tables import write_ecsv
from ..fitting import OrbitFit
from ..orbits import OrbitalElements
from ..orbits.names import MAX_NAME_LENGTH
from ..tabular.fits_tables import load_ecsv
from ..tabular.report import Report
from . import layout
from .dispatch import from_table
from .registration import register

# Room for the longest name and the largest covariance, twice over.
_MAX_ROW_LENGTH = 2 * (MAX_NAME_LENGTH + 4000)
# What a web page or a word processor does to a header, which is written in ASCII.
_PLAIN = str.maketrans("\xa0‘’“”–", " ''\"\"-")


def _load(text: str, report: Report) -> QTable:
    lines = [line.translate(_PLAIN) if line.startswith("#") else line for line in text.split("\n")]
    # astropy would make every cell of a column as wide as the widest.
    lengths = [0 if line.startswith("#") else len(line) for line in lines]
    if (longest := max(lengths)) > _MAX_ROW_LENGTH:
        message = f"a row of {longest:,} characters is above the limit of {_MAX_ROW_LENGTH:,}"
        raise report.error(message, lengths.index(longest) + 1)
    return QTable(load_ecsv(lines, report), copy=False)


def dump_table(table: QTable, stream: IO[str]) -> None:
    """Write any table, with its times exact."""
    for name in {"name", "designation", "station", "band"} & set(table.colnames):
        cells = set(table[name].tolist()) - {None}
        if bad := [cell for cell in cells if not cell.isprintable() or cell != cell.strip()]:
            raise ValueError(f"ECSV cannot hold {bad[0]!r} as {name}; write JSON")
    try:
        write_ecsv(Table(table), stream)
    except yaml.YAMLError as error:
        raise ValueError(f"meta holds a value that cannot be written: {error}") from None


def _parse_orbits(text: str, report: Report) -> OrbitalElements:
    """Read a file of orbits, the orbit of a fit, or any table that ``from_table`` takes."""
    table = _load(text, report)
    kind = layout.kind_of(table.meta)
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
    # A last number could be cut short unnoticed, so the last column is one that is never read.
    dump_table(table[sorted(table.colnames, key=lambda name: name == "a")], stream)


def _parse_fit(text: str, report: Report) -> OrbitFit:
    """Read a whole fit."""
    table = _load(text, report)
    if layout.kind_of(table.meta) != layout.FIT_NAME:
        raise layout.no_fit()
    return layout.read_fit(table.meta, table)


def _dump_fit(fit: OrbitFit, stream: IO[str]) -> None:
    """Write the orbit in the header and a row for each observation, exactly."""
    table = layout.observation_table(fit)
    table.meta = layout.fit_header(fit)
    dump_table(table, stream)


def _recognize(text: str) -> bool:
    return text.startswith("# %ECSV")


for _class, _parse, _print in (
    (OrbitalElements, _parse_orbits, _dump_orbits),
    (OrbitFit, _parse_fit, _dump_fit),
):
    register("ecsv", _class, parse=_parse, recognize=_recognize, dump=_print, endings=(".ecsv",))
