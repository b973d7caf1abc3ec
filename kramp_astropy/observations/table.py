"""The observation table, which every reader builds here."""

from collections.abc import Sequence
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import MaskedColumn, QTable
from astropy.time import Time

from .._utils.tables import mask_nan
from ..core.arrays import Flags, Floats, Strings
from ..tabular.report import Report, Sieve
from .designations import is_permanent, is_provisional, normalize

# Each column's unit, and its value where a source reports none. A NaN there is masked.
_COLUMNS: dict[str, tuple[Any, Any]] = {
    "designation": (None, ""),
    "obstime": (None, 0.0),
    "ra": (u.deg, 0.0),
    "dec": (u.deg, 0.0),
    "station": (None, ""),
    "sigma_ra": (u.arcsec, np.nan),
    "sigma_dec": (u.arcsec, np.nan),
    "correlation": (None, np.nan),
    "observer_position": (u.km, np.nan),
    "mag": (u.mag, np.nan),
    "band": (None, ""),
    "catalog": (None, ""),
    "mode": (None, "UNK"),
    "precision_ra": (u.arcsec, 0.0),
    "precision_dec": (u.arcsec, 0.0),
    "precision_time": (u.s, 0.0),
    "line": (None, 0),
    "sigma_time": (u.s, np.nan),
    "program": (None, ""),
    "obs_id": (None, ""),
    "nuclear": (None, False),
}
OBSERVATION_COLUMNS = tuple(_COLUMNS)
#: The columns of the first release, which are enough to make an observation table.
FIRST_COLUMNS = OBSERVATION_COLUMNS[: OBSERVATION_COLUMNS.index("line") + 1]
_MAX_LISTED = 12
# Apophis in 2029 will be the brightest asteroid on record, at 3.1. No telescope follows one to 32.
_BRIGHTEST, _FAINTEST = 2.0, 32.0


def is_impossible(mag: Floats) -> Flags:
    """Mark the apparent magnitudes that no measured asteroid or comet has."""
    return (mag < _BRIGHTEST) | (mag > _FAINTEST)


def _column(name: str, kept: Flags, values: Any = None) -> Any:
    """Make a column of the values that are kept, or of its blank."""
    (unit, blank), tail = _COLUMNS[name], (3,) if name == "observer_position" else ()
    values = np.broadcast_to(blank if values is None else values, (len(kept), *tail))[kept]
    if blank is not np.nan:
        return values if unit is None else values << unit
    return MaskedColumn(values, mask=np.isnan(values)) if unit is None else mask_nan(values, unit)


def build_table(sieve: Sieve, jd1: Floats, jd2: Floats, **values: Any) -> QTable:
    """Make the observation table from the records that a sieve has kept.

    `jd1` and `jd2` are the two parts of a UTC Julian date. The other ``values`` are in their
    column's unit. Each is a scalar or has a value for every record, kept or not.
    """
    if count := np.count_nonzero(is_impossible(values["mag"]) & sieve.kept):
        sieve.report.assume(
            f"No small body can have {count} of the magnitudes, which fits will not use. They may "
            "be instrumental ones, or zeros for none."
        )
    meta = sieve.report.conclude(int(sieve.kept.sum()))
    values = dict.fromkeys(_COLUMNS) | values | {"line": sieve.line.astype(np.int64)}
    columns = {name: _column(name, sieve.kept, given) for name, given in values.items()}
    # Any calendar format would warn of a "dubious year" each time an old date is printed.
    columns["obstime"] = Time(jd1[sieve.kept], jd2[sieve.kept], format="jd", scale="utc")
    columns["ra"] %= 360 * u.deg
    return QTable(columns, meta=meta, copy=False)


def is_observation_table(table: object) -> bool:
    """Say whether this is an observation table already, with every column in its class."""
    with_unit = [name for name, (unit, _) in _COLUMNS.items() if unit is not None]
    return (
        isinstance(table, QTable)
        and all(name in table.columns for name in FIRST_COLUMNS)
        and isinstance(table["obstime"], Time)
        and all(isinstance(table[name], u.Quantity) for name in table.colnames if name in with_unit)
        and all(table[name].dtype.kind == "U" for name in ("designation", "station"))
        and "set_aside" in table.meta
    )


def with_all_columns(table: QTable) -> QTable:
    """Give an observation table the columns that it is too old to have, in a shallow copy."""
    if lacking := [name for name in _COLUMNS if name not in table.columns]:
        table = table.copy(copy_data=False)
        table.update({name: _column(name, np.ones(len(table), bool)) for name in lacking})
    return table


def name_objects(names: Sequence[tuple[str, str]], report: Report) -> Strings:
    """Choose a designation for each pair of a number and another name.

    A provisional designation gives way to its number wherever the source links the two.
    """
    for number, other in names:
        if number and other != number and is_provisional(other):
            report.aliases.setdefault(other, number)
    return np.array([number or report.aliases.get(other, other) for number, other in names], str)


def best_name(names: Sequence[str]) -> str:
    """Choose among an object's names: a number, else a provisional designation, else the first."""
    distinct = dict.fromkeys(names)
    return max(distinct, key=lambda name: (is_permanent(name), is_provisional(name), bool(name)))


def rows_of_object(table: QTable, designation: str | int) -> Flags:
    """Mark the rows of one object."""
    wanted = normalize(designation)
    aliases = table.meta.get("aliases", {})
    # An observer's own name can look like a packed designation, so it has the first claim.
    for name in (str(designation).strip(), wanted, aliases.get(wanted)):
        if name is not None and (rows := np.asarray(table["designation"]) == name).any():
            return rows
    return np.zeros(len(table), bool)


def select_object(table: QTable, designation: str | int, source_name: str) -> QTable:
    """Keep the rows of one object, or raise an error that lists the objects present."""
    if (rows := rows_of_object(table, designation)).any():
        return table[rows]
    wanted = normalize(designation)
    present = list(dict.fromkeys(table["designation"].tolist()))
    listed = ", ".join(repr(name) for name in present[:_MAX_LISTED]) or "none"
    if len(present) > _MAX_LISTED:
        listed += f" and {len(present) - _MAX_LISTED} more"
    raise ValueError(f"{source_name} has no observation of {wanted!r}. Its objects: {listed}")
