"""Tables that are already in columns: astropy's, data frames and structured arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy.table import MaskedColumn, Row, Table
from astropy.time import Time

from .report import Report, Sieve
from .vocabulary import NamedColumns, Vocabulary


def to_astropy(source: Any) -> Table | None:
    """Give the astropy table that an object is or can become, if there is one."""
    if isinstance(source, Row):
        return source.table[[source.index]]
    if isinstance(source, Table):
        return source
    if isinstance(source, np.ndarray):
        return Table(source) if source.dtype.names else None
    if hasattr(source, "reset_index") and hasattr(source, "columns"):
        return _from_data_frame(source)
    return _from_data_frame(source.to_pandas()) if hasattr(source, "to_pandas") else None


def _from_data_frame(frame: Any) -> Table:
    """Convert a pandas DataFrame. Unlike astropy's conversion, keep its index and time zones."""
    if frame.index.dtype.kind == "M" or any(frame.index.names):
        index = frame.index
        if not any(index.names):
            index = index.rename("timestamp")
        if not set(index.names) & set(frame.columns):
            frame = frame.set_axis(index).reset_index()
    table = Table()
    for name, series in frame.items():
        missing, kind = series.isna().to_numpy(), series.dtype.kind
        if kind in "iuf":
            values = series.fillna(0).to_numpy(getattr(series.dtype, "numpy_dtype", series.dtype))
        else:
            values = (series.astype(str) if kind in "mM" else series).to_numpy(object)
        table.add_column(MaskedColumn(values, mask=missing), name=str(name), rename_duplicate=True)
    return table


def name_columns(
    columns: Mapping[str, Any], vocabulary: Vocabulary, report: Report
) -> NamedColumns:
    """Label columns of equal length."""
    report.unit = "row"
    labels, values = vocabulary.check(list(columns), report), list(columns.values())

    def describe(row: int) -> str:
        cells = ((x.text, _spell(c[row])) for x, c in zip(labels, values, strict=True) if x.role)
        return ", ".join(f"{name}={cell}" for name, cell in cells if cell)

    return NamedColumns(labels, values, Sieve(report, np.arange(1, len(values[0]) + 1), describe))


def _spell(value: Any) -> str:
    return str(value.jd if isinstance(value, Time) else getattr(value, "value", value))
