"""Writing observation tables as ADES PSV and ECSV."""

import math
import os
from pathlib import Path
from typing import IO, Any, Literal

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table

from .._utils.output import atomic_write
from .._utils.tables import column_texts, column_values, write_ecsv
from ..core.constants import DAY_SECONDS
from ..geometry.calendar import to_iso
from ..geometry.times import to_utc
from .codes import program_to_ades
from .designations import is_permanent, is_provisional
from .reading import read_observations

_SUFFIXES: dict[str, Literal["ades.psv", "ecsv"]] = {".psv": "ades.psv", ".ecsv": "ecsv"}
_REQUIRED = ("permID", "mode", "stn", "obsTime", "ra", "dec", "astCat")


def write_observations(
    table: Table,
    destination: Any,
    *,
    format: Literal["ades.psv", "ecsv", "ascii.ecsv"] | None = None,
    overwrite: bool = False,
) -> None:
    """Write observations to a file, which appears whole or not at all.

    Parameters
    ----------
    table : `~astropy.table.Table`
        An observation table, or any table that `read_observations` takes.
    destination : path-like or file-like
        Where to write. A name that ends in ``.gz`` is gzipped.
    format : {"ades.psv", "ecsv"}, optional
        By default, the one that the name's ending, ``.psv`` or ``.ecsv``, stands for. ECSV keeps
        everything. PSV keeps times to a microsecond, and has no place for ``line`` and ``meta``.
    overwrite : bool, optional
        Whether a file that exists may be replaced.

    Raises
    ------
    FileExistsError
        If the file exists and may not be replaced.

    Examples
    --------
    >>> import sys
    >>> from astropy.table import Table
    >>> from kramp_astropy import write_observations
    >>> table = Table({"name": [433], "mjd": [60000.25], "ra": [1.5], "dec": [-2.5], "stn": [33]})
    >>> write_observations(table, sys.stdout, format="ades.psv")
    # version=2022
    permID|mode|stn|obsTime             |ra |dec |astCat|precTime|precRA|precDec
    433   |UNK |033|2023-02-25T06:00:00Z|1.5|-2.5|UNK   |0       |0     |0
    """
    if not isinstance(table, Table):
        raise TypeError(f"table must be an astropy Table, not {type(table).__name__}")
    if format is None and isinstance(destination, str | os.PathLike):
        format = _SUFFIXES.get(Path(os.fspath(destination).lower().removesuffix(".gz")).suffix)
    if format not in ("ades.psv", "ecsv", "ascii.ecsv"):
        raise ValueError(
            "observations are written as 'ades.psv' or 'ecsv'; pass one of these as format, or "
            "end the file's name with .psv or .ecsv"
        )
    observations = read_observations(table)
    if not len(observations):  # ADES forbids such a file, and astropy cannot read it as ECSV
        raise ValueError("the table has no rows to write")
    with atomic_write(destination, overwrite=overwrite) as stream:
        (_write_psv if format == "ades.psv" else write_ecsv)(observations, stream)


def _decimals(values: Any, digits: int | None = None) -> list[str]:
    """Spell numbers without an exponent, by default in the fewest digits that are exact."""
    return [
        ""
        if math.isnan(value)
        else np.format_float_positional(value, digits, fractional=False, trim="-")
        for value in values.tolist()
    ]


def _ades_columns(table: QTable) -> dict[str, list[str]]:
    names = table["designation"].tolist()
    field_of = {
        name: "permID" if is_permanent(name) else "provID" if is_provisional(name) else "trkSub"
        for name in set(names)
    }
    position = column_values(table, "observer_position", u.km)
    moving = np.isfinite(position.sum(axis=1)).tolist()
    obstime, dec_deg = to_utc(table["obstime"]), column_values(table, "dec", u.deg)
    ra_step_s = column_values(table, "precision_ra", u.arcsec) / 15 / np.cos(np.radians(dec_deg))
    return {
        **{
            field: [name if field_of[name] == field else "" for name in names]
            for field in ("permID", "provID", "trkSub")
        },
        "obsID": column_texts(table["obs_id"]),
        "mode": table["mode"].tolist(),
        "stn": table["station"].tolist(),
        "sys": ["ICRF_KM" if row else "" for row in moving],
        "ctr": ["399" if row else "" for row in moving],
        **{f"pos{axis + 1}": _decimals(position[:, axis]) for axis in range(3)},
        "prog": [program_to_ades(code) for code in column_texts(table["program"])],
        "obsTime": to_iso(obstime.jd1, obstime.jd2),
        "rmsTime": _decimals(column_values(table, "sigma_time", u.s)),
        "ra": _decimals(column_values(table, "ra", u.deg)),
        "dec": _decimals(dec_deg),
        "rmsRA": _decimals(column_values(table, "sigma_ra", u.arcsec)),
        "rmsDec": _decimals(column_values(table, "sigma_dec", u.arcsec)),
        "rmsCorr": _decimals(column_values(table, "correlation", u.one)),
        "astCat": [catalog or "UNK" for catalog in table["catalog"].tolist()],
        "mag": _decimals(column_values(table, "mag", u.mag)),
        "band": table["band"].tolist(),
        "precTime": _decimals(column_values(table, "precision_time", u.s) / DAY_SECONDS * 1e6, 14),
        "precRA": _decimals(ra_step_s, 14),
        "precDec": _decimals(column_values(table, "precision_dec", u.arcsec), 14),
    }


def _write_psv(table: QTable, stream: IO[str]) -> None:
    padded = []
    for name, cells in _ades_columns(table).items():
        if name not in _REQUIRED and not any(cells):
            continue
        if bad := [cell for cell in set(cells) if "|" in cell or not cell.isprintable()]:
            raise ValueError(f"PSV cannot hold {bad[0]!r} as {name}; rename it, or write ECSV")
        width = max(map(len, [name, *cells]))
        padded.append([cell.ljust(width) for cell in (name, *cells)])
    stream.write("# version=2022\n")
    stream.writelines("|".join(row).rstrip() + "\n" for row in zip(*padded, strict=True))
