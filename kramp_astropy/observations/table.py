"""The observation table, which every reader builds here, and one table from those of several."""

from collections.abc import Mapping, Sequence
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import MaskedColumn, QTable, vstack
from astropy.time import Time

from .._utils.tables import column_values, mask_nan
from ..core.arrays import Flags, Floats, Integers, Strings
from ..core.constants import DAY_SECONDS
from ..geometry.stations import as_mpc_codes
from ..geometry.times import to_utc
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

REPEATED = "the same observation is in an earlier source"
# Two spellings of one measurement differ by their rounding, and a new reduction by about this.
_SAME_PLACE_ARCSEC = 2.0
_SAME_TIME_S = 0.05


def is_impossible(mag: Floats) -> Flags:
    """Mark the apparent magnitudes that no measured asteroid or comet has."""
    return (mag < _BRIGHTEST) | (mag > _FAINTEST)


def _column(name: str, kept: Flags, values: Any = None) -> Any:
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
    # Any calendar format would warn of a "dubious year" each time an old date is printed.
    obstime = Time(jd1[sieve.kept], jd2[sieve.kept], format="jd", scale="utc")
    columns = {name: _column(name, sieve.kept, given) for name, given in values.items()}
    columns["obstime"] = obstime  # It was made first, since that takes much memory for a moment.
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


def rename_objects(table: QTable, aliases: Mapping[str, str]) -> QTable:
    """Give rows the names that their designations are aliases of, in a shallow copy."""
    names, index = np.unique(np.asarray(table["designation"]), return_inverse=True)
    table = table.copy(copy_data=False)
    table["designation"] = np.array([aliases.get(n, n) for n in names.tolist()], str)[index]
    table.meta = {**table.meta, "aliases": {**table.meta.get("aliases", {}), **aliases}}
    return table


def _repeated(table: QTable, source: Integers) -> Flags:
    """Mark each row that is next in time to the same measurement from an earlier source."""
    is_radar = "receiver" in table.colnames
    keys = [as_mpc_codes(table["receiver"]), table["kind"]] if is_radar else [table["station"]]
    keys = [np.asarray(key) for key in (*keys, table["designation"])]
    utc = to_utc(table["obstime"])
    seconds = ((utc.jd1 - 2_451_545) + utc.jd2) * DAY_SECONDS
    order = np.lexsort([source, seconds, *keys])
    a, b = order[:-1], order[1:]
    same = np.all([key[a] == key[b] for key in keys], axis=0) & (source[a] != source[b])
    step_s = np.zeros(len(table)) if is_radar else column_values(table, "precision_time", u.s)
    same &= seconds[b] - seconds[a] <= _SAME_TIME_S + np.maximum(step_s[a], step_s[b]) / 2
    if not is_radar:
        ra, dec = (column_values(table, name, u.deg) for name in ("ra", "dec"))
        east = ((ra[a] - ra[b] + 180) % 360 - 180) * np.cos(np.radians(dec[a]))
        same &= 3600 * np.hypot(east, dec[a] - dec[b]) <= _SAME_PLACE_ARCSEC
    # Of each run of one measurement, only the rows of its earliest source stay.
    run = np.concatenate([[0], np.cumsum(~same)])
    earliest = np.minimum.reduceat(source[order], np.flatnonzero(np.diff(run, prepend=-1)))
    repeated = np.zeros(len(table), bool)
    repeated[order] = source[order] > earliest[run]
    return repeated


def join_tables(
    tables: Sequence[QTable], names: Sequence[str], aliases: Mapping[str, str] | None = None
) -> QTable:
    """Stack observation tables or radar tables, with one name for each object and no row twice.

    Each entry of ``meta["set_aside"]`` gains the name of its ``source``.
    """
    table = vstack([QTable(part, meta={}, copy=False) for part in tables])
    set_aside: list[dict[str, Any]] = [
        {"source": name} | entry
        for name, part in zip(names, tables, strict=True)
        for entry in part.meta["set_aside"]
    ]
    assumed = [sentence for part in tables for sentence in part.meta.get("assumed", [])]
    table.meta = {"set_aside": set_aside, "assumed": list(dict.fromkeys(assumed))}
    known = {old: new for part in tables for old, new in part.meta.get("aliases", {}).items()}
    given = dict(aliases or {})
    if known := {old: given.get(new, new) for old, new in known.items()} | given:
        table = rename_objects(table, known)
    if not len(table):
        return table
    source = np.repeat(np.arange(len(tables)), [len(part) for part in tables])
    repeated = _repeated(table, source)
    for row in np.flatnonzero(repeated).tolist():
        record = f"{table['designation'][row]} at JD {table['obstime'][row].jd}"
        line = int(table["line"][row])
        set_aside.append(
            {"source": names[source[row]], "line": line, "reason": REPEATED, "record": record}
        )
    return table[~repeated]
