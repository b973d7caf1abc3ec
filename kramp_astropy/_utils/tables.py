"""Columns with missing values, and tables in ECSV."""

import copyreg
import io
import re
from typing import IO, Any

import astropy
import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time
from astropy.utils import minversion
from astropy.utils.masked import Masked

from ..core.arrays import Floats


def mask_nan(values: Floats, unit: u.UnitBase) -> Masked:
    """Give values a unit, and mask those that are NaN."""
    return Masked(values << unit, mask=np.isnan(values))


def is_masked(column: Any) -> Any:
    """Mark the missing cells of any kind of column."""
    return np.broadcast_to(getattr(column, "mask", False), column.shape)


def unmasked(column: Any) -> Any:
    """Give the values of any kind of column, the hidden ones included."""
    return np.asarray(getattr(column, "unmasked", column))


def column_texts(column: Any, *, strip: bool = True) -> list[str]:
    """Give the cells of a column as text, which is empty where they are masked."""
    values = unmasked(column)
    items = (values.astype(str) if values.dtype.kind == "M" else values).tolist()
    texts = [
        "" if hidden else item.decode(errors="replace") if isinstance(item, bytes) else str(item)
        for item, hidden in zip(items, is_masked(column).tolist(), strict=True)
    ]
    return [text.strip() for text in texts] if strip else texts


def column_values(table: QTable, name: str, unit: u.UnitBase) -> Floats:
    """Return a column as floats, with NaN where it is masked."""
    column = table[name]
    values = getattr(column, "unmasked", column)
    values = values.to_value(unit) if isinstance(values, u.Quantity) else np.asarray(values)
    return np.where(getattr(column, "mask", False), np.nan, values)


def write_ecsv(table: Table, stream: IO[str]) -> None:
    """Write any table as ECSV that reads back whole."""
    text = io.StringIO()
    # One float would lose 20 µs of a time.
    table.write(text, format="ascii.ecsv", serialize_method={Time: "jd1_jd2"})
    header, body = re.split(r"^(?=[^#])", text.getvalue(), maxsplit=1, flags=re.MULTILINE)
    # astropy leaves a first cell such as #1 bare, and then reads its row as a comment.
    stream.write(header + re.sub(r"^#\S*", r'"\g<0>"', body, flags=re.MULTILINE))


def _reduce(quantity: Masked) -> tuple[Any, ...]:
    names = ("name", "format", "description", "meta")
    info = {name: getattr(quantity.info, name) for name in names}
    return _restore, (quantity.value.unmasked, quantity.unit, quantity.mask, info)


def _restore(values: Floats, unit: u.UnitBase, mask: Any, info: dict[str, Any]) -> Masked:
    quantity = Masked(u.Quantity(values, unit, dtype=None), mask=mask)
    for name, value in info.items():
        setattr(quantity.info, name, value)
    return quantity


# Astropy 7 cannot pickle such a column, so a table with one could not go to another process.
if not minversion(astropy, "8.0"):
    copyreg.pickle(Masked(u.Quantity), _reduce)


def mask_gaps(values: Any) -> Any:
    """Mask the NaNs of an array or a quantity, and leave it plain if it has none."""
    gaps = np.isnan(values)
    return Masked(values, mask=gaps) if gaps.any() else values
