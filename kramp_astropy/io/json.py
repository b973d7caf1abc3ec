"""Orbits and fits in JSON, which keeps everything but the classes of values in ``meta``."""

import json
import re
from typing import IO, Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..fitting import OrbitFit
from ..orbits import OrbitalElements
from ..tabular.json_records import is_json, load_json
from ..tabular.report import Report
from . import layout
from .dispatch import from_table
from .json_rows import as_lists, from_rows, to_rows, units_of
from .registration import register

_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?")
_TEXT_KEYS = (*layout.NAME_COLUMNS, "full_name", "solution", "transmitter", "receiver")


def _simplified(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _simplified(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_simplified(item) for item in value]
    if isinstance(value, float | np.ndarray | np.generic) and not isinstance(value, u.Quantity):
        return as_lists(value)
    return value if isinstance(value, str | int | None) else str(value)


def dump_document(header: dict[str, Any], stream: IO[str], **rows: list[dict[str, Any]]) -> None:
    """Write an object of some keys, and then of lists of rows."""
    print(json.dumps(_simplified(header) | rows, indent=1, allow_nan=False), file=stream)


def _empty_table(document: dict[str, Any]) -> QTable:
    table = QTable({"e": np.empty(0)})
    for name, unit in document["units"].items():
        is_time = unit.startswith("JD ")
        table[name] = Time([], format="jd", scale="tdb") if is_time else [] * u.Unit(unit)
    return table


def _renumbered(value: Any, key: str = "") -> Any:
    """Undo a program that saved numbers as text, or whole numbers with a point."""
    if isinstance(value, dict):
        return {name: _renumbered(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_renumbered(item, key) for item in value]
    if isinstance(value, str) and key not in _TEXT_KEYS and _NUMBER.fullmatch(value):
        value = json.loads(value)
    is_count = key in ("format_version", "shape") and isinstance(value, float)
    return int(value) if is_count and value.is_integer() else value


def _load(text: str, report: Report) -> Any:
    document = load_json(text, report)
    version = document.get("format_version") if isinstance(document, dict) else None
    return _renumbered(document) if isinstance(version, str | float) else document


def orbits_from_json(text: str, report: Report) -> OrbitalElements:
    """Read a file of orbits, the orbit of a fit, a table of fits, or JPL's or the MPC's."""
    document = _load(text, report)
    kind = layout.format_name(document)
    if kind == layout.FIT_NAME:
        return layout.read_fit_orbits(document)[0]
    if kind:
        rows = document.pop("orbits")
        table = from_rows(rows, document["units"]) if rows else _empty_table(document)
        table.meta = document
        return layout.read_orbit_table(table)
    if isinstance(document, dict) and document.keys() >= {"meta", "units", "rows"}:
        table = from_rows(document["rows"], document["units"])
        table.meta = document["meta"]
        return from_table(table, report)
    return from_table(document, report)


def _dump_orbits(orbits: OrbitalElements, stream: IO[str]) -> None:
    """Write an object for each orbit."""
    table = layout.orbit_table(orbits)
    dump_document(table.meta | {"units": units_of(table)}, stream, orbits=layout.orbit_rows(orbits))


def _parse_fit(text: str, report: Report) -> OrbitFit:
    """Read a whole fit."""
    document = _load(text, report)
    layout.require_fit(document)
    return layout.read_fit(document, from_rows(document.pop("residuals"), document["units"]))


def _dump_fit(fit: OrbitFit, stream: IO[str]) -> None:
    """Write the orbit, the figures of the fit, and an object for each observation."""
    header, table = layout.fit_header(fit), layout.observation_table(fit)
    header["units"] |= units_of(table)
    dump_document(header, stream, residuals=to_rows(table))


def _is_sbdb(text: str) -> bool:
    """Tell a reply of JPL's Small-Body Database by keys that no other JSON here has."""
    keys = re.search(r'"(spkid|pdes|moreInfo|model_pars)" *:', text)
    return keys is not None and is_json(text) and "format_version" not in text


register("jpl.sbdb", parse=orbits_from_json, recognize=_is_sbdb)
register(
    "json",
    parse=orbits_from_json,
    recognize=is_json,
    dump=_dump_orbits,
    parse_fit=_parse_fit,
    dump_fit=_dump_fit,
    endings=(".json",),
    priority=-2,
)
