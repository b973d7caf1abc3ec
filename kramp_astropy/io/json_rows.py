"""Tables as plain lists and dictionaries, which JSON and YAML keep to the last bit."""

from collections.abc import Mapping, Sequence
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from .._utils.tables import unmasked
from ..orbits.names import MAX_NAME_LENGTH


def units_of(table: QTable) -> dict[str, str]:
    """Name the unit of each column that has one. That of a time is JD and its scale."""
    units = {
        name: f"JD {column.scale.upper()}" if isinstance(column, Time) else str(column.unit or "")
        for name, column in table.columns.items()
    }
    return {name: unit for name, unit in units.items() if unit}


def as_lists(values: Any) -> Any:
    """Turn an array into nested lists, with None for what is masked or not finite."""
    missing, values = np.asarray(getattr(values, "mask", False)), unmasked(values)
    if values.dtype.kind == "f":
        missing = missing | ~np.isfinite(values)
    return np.where(missing, np.array(None), values).tolist()


def to_rows(table: QTable) -> list[dict[str, Any]]:
    """List the rows. A time comes as one number, and again as the two parts that are exact."""
    columns = {}
    for name, column in table.columns.items():
        is_time = isinstance(column, Time)
        columns[name] = as_lists(column.jd if is_time else column)
        if is_time:
            columns[f"{name}_parts"] = as_lists(np.stack([column.jd1, column.jd2], axis=1))
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def from_rows(rows: Sequence[Mapping[str, Any]], units: Mapping[str, str]) -> QTable:
    """Invert `to_rows`, for at least one row."""
    table = QTable()
    for name, first in rows[0].items():
        if name.endswith("_parts") or isinstance(first, dict):
            continue
        cells = [row.get(name) if isinstance(first, str) else row[name] for row in rows]
        unit = units.get(name, "")
        if unit.startswith("JD "):
            table[name] = _time(rows, name, unit[3:].lower())
        elif any(isinstance(cell, str) for cell in cells):
            table[name] = _texts(cells)
        else:
            values = np.array(cells)
            values = values.astype(float) if values.dtype.kind == "O" else values
            table[name] = values.astype(float) << u.Unit(unit) if unit else values
    return table


def _texts(cells: list[Any]) -> Any:
    """Return a column of text. One long cell in an array of strings would widen all the others."""
    texts = [cell or "" for cell in cells]
    is_narrow = max(len(str(text)) for text in texts) <= MAX_NAME_LENGTH
    return texts if is_narrow else np.array(texts, dtype=object)


def _time(rows: Sequence[Mapping[str, Any]], name: str, scale: str) -> Time:
    dates = np.array([row[name] for row in rows], dtype=float)
    parts = np.array([row.get(f"{name}_parts", [row[name], 0]) for row in rows], dtype=float)
    missing = np.isnan(dates)
    if (np.abs(parts.sum(axis=1) - dates) > 1e-8).any():
        raise ValueError(f"{name} disagrees with {name}_parts; to change it, delete the parts")
    time = Time(*np.nan_to_num(parts).T, format="jd", scale=scale)
    if missing.any():
        time[missing] = np.ma.masked
    return time
