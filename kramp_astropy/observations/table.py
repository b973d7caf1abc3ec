"""The observation table, which every reader builds here."""

from collections.abc import Sequence
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import MaskedColumn, QTable
from astropy.time import Time
from numpy.typing import ArrayLike, NDArray

from .._utils.tables import mask_nan
from ..core.arrays import Flags, Floats
from ..tabular.report import Report, Sieve
from .designations import is_permanent, is_provisional, normalize

_MAX_LISTED = 12
# Apophis in 2029 will be the brightest asteroid on record, at 3.1. No telescope follows one to 32.
_BRIGHTEST, _FAINTEST = 2.0, 32.0


def is_impossible(mag: Floats) -> Flags:
    """Mark the apparent magnitudes that no measured asteroid or comet has."""
    return (mag < _BRIGHTEST) | (mag > _FAINTEST)


def build_table(
    sieve: Sieve,
    *,
    jd1: ArrayLike,
    jd2: ArrayLike,
    ra_deg: ArrayLike,
    dec_deg: ArrayLike,
    designation: ArrayLike = "",
    station: ArrayLike = "",
    sigma_ra_arcsec: ArrayLike = np.nan,
    sigma_dec_arcsec: ArrayLike = np.nan,
    correlation: ArrayLike = np.nan,
    observer_km: ArrayLike = np.nan,
    mag: ArrayLike = np.nan,
    band: ArrayLike = "",
    catalog: ArrayLike = "",
    mode: ArrayLike = "UNK",
    precision_ra_arcsec: ArrayLike = 0.0,
    precision_dec_arcsec: ArrayLike = 0.0,
    precision_time_s: ArrayLike = 0.0,
    sigma_time_s: ArrayLike = np.nan,
    program: ArrayLike = "",
    obs_id: ArrayLike = "",
    nuclear: ArrayLike = False,
) -> QTable:
    """Make the observation table from the records that a sieve has kept.

    Each argument is a scalar or has a value for every record, kept or not. NaN stands for a
    value that was not reported. `jd1` and `jd2` are the two parts of a UTC Julian date.
    """

    def kept(values: ArrayLike, *shape: int) -> NDArray[Any]:
        return np.broadcast_to(values, (len(sieve.kept), *shape))[sieve.kept]

    if count := np.count_nonzero(is_impossible(kept(mag))):
        sieve.report.assume(
            f"No small body can have {count} of the magnitudes, which fits will not use. They may "
            "be instrumental ones, or zeros for none."
        )
    meta = sieve.report.conclude(int(sieve.kept.sum()))
    correlation = kept(correlation)
    columns = {
        "designation": kept(designation),
        # Any calendar format would warn of a "dubious year" each time an old date is printed.
        "obstime": Time(kept(jd1), kept(jd2), format="jd", scale="utc"),
        "ra": kept(ra_deg) % 360 << u.deg,
        "dec": kept(dec_deg) << u.deg,
        "station": kept(station),
        "sigma_ra": mask_nan(kept(sigma_ra_arcsec), u.arcsec),
        "sigma_dec": mask_nan(kept(sigma_dec_arcsec), u.arcsec),
        "correlation": MaskedColumn(correlation, mask=np.isnan(correlation)),
        "observer_position": mask_nan(kept(observer_km, 3), u.km),
        "mag": mask_nan(kept(mag), u.mag),
        "band": kept(band),
        "catalog": kept(catalog),
        "mode": kept(mode),
        "precision_ra": kept(precision_ra_arcsec) << u.arcsec,
        "precision_dec": kept(precision_dec_arcsec) << u.arcsec,
        "precision_time": kept(precision_time_s) << u.s,
        "line": kept(sieve.line).astype(np.int64),
        "sigma_time": mask_nan(kept(sigma_time_s), u.s),
        "program": kept(program),
        "obs_id": kept(obs_id),
        "nuclear": kept(nuclear),
    }
    return QTable(columns, meta=meta, copy=False)


_EMPTY = build_table(Sieve(Report(""), np.empty(0), str), jd1=0.0, jd2=0.0, ra_deg=0.0, dec_deg=0.0)
OBSERVATION_COLUMNS = tuple(_EMPTY.colnames)
#: The columns of the first release, which are enough to make an observation table.
FIRST_COLUMNS = OBSERVATION_COLUMNS[: OBSERVATION_COLUMNS.index("line") + 1]
_QUANTITIES = [name for name in OBSERVATION_COLUMNS if isinstance(_EMPTY[name], u.Quantity)]


def is_observation_table(table: object) -> bool:
    """Say whether this is an observation table already, with every column in its class."""
    return (
        isinstance(table, QTable)
        and all(name in table.columns for name in FIRST_COLUMNS)
        and isinstance(table["obstime"], Time)
        and all(
            isinstance(table[name], u.Quantity) for name in _QUANTITIES if name in table.columns
        )
        and all(table[name].dtype.kind == "U" for name in ("designation", "station"))
        and "set_aside" in table.meta
    )


def with_all_columns(table: QTable) -> QTable:
    """Give an observation table the columns that it is too old to have, in a shallow copy."""
    if all(name in table.columns for name in OBSERVATION_COLUMNS):
        return table
    table = table.copy(copy_data=False)
    table.setdefault("sigma_time", mask_nan(np.full(len(table), np.nan), u.s))
    for name in ("program", "obs_id"):
        table.setdefault(name, np.full(len(table), ""))
    table.setdefault("nuclear", np.zeros(len(table), bool))
    return table


def name_objects(names: Sequence[tuple[str, str]], report: Report) -> NDArray[np.str_]:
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


def rows_of_object(table: QTable, designation: str | int) -> NDArray[np.bool_]:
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
