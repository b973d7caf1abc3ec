"""Writing observation tables: as ECSV, and as reports for the Minor Planet Center."""

import os
from pathlib import Path
from typing import Any, Literal

import numpy as np
from astropy.table import QTable, Table

from .._utils.output import atomic_write
from .._utils.tables import write_ecsv
from ..exceptions import warn
from .codes import CATALOGS
from .reading import read_observations
from .reports.ades import psv_lines, xml_lines
from .reports.header import Header, read_header
from .reports.obs80 import obs80_lines
from .reports.values import complaint

ENDINGS = {"psv": "ades.psv", "xml": "ades.xml", "obs": "mpc.obs80", "ecsv": "ecsv"}
_LINES = {"ades.psv": psv_lines, "ades.xml": xml_lines, "mpc.obs80": obs80_lines}


def write_observations(
    table: Table,
    destination: Any,
    *,
    format: Literal["ades.psv", "ades.xml", "mpc.obs80", "ecsv", "ascii.ecsv"] | None = None,
    header: Any = None,
    overwrite: bool = False,
) -> None:
    """Write observations to a file, which appears whole or not at all.

    :ref:`reports` says what each format keeps. Nothing is sent to the Minor Planet Center.

    Parameters
    ----------
    table : `~astropy.table.Table`
        An observation table, or any table that `read_observations` takes.
    destination : path-like or file-like
        Where to write. A name that ends in ``.gz`` is gzipped.
    format : {"ades.psv", "ades.xml", "mpc.obs80", "ecsv"}, optional
        By default, the one that the name's ending stands for: ``.psv``, ``.xml``, ``.obs`` or
        ``.ecsv``. Only ECSV keeps everything.
    header : path-like, file-like or mapping, optional
        Makes the file a submission. A file has ADES's context lines, and a mapping the same
        groups, as in ``{"observatory": {"mpcCode": "G96"}, "measurers": ["A. Name"], ...}``.
    overwrite : bool, optional
        Whether a file that exists may be replaced.

    Raises
    ------
    FileExistsError
        If the file exists and may not be replaced.
    ValueError
        If a field that the format requires is missing, or has a value that it cannot hold.

    Examples
    --------
    >>> import sys
    >>> from astropy.table import Table
    >>> from kramp_astropy import write_observations
    >>> table = Table({"name": [433], "mjd": [60000.25], "ra": [1.5], "dec": [-2.5], "stn": [33]})
    >>> write_observations(table, sys.stdout, format="ades.psv")
    # version=2022
    permID|mode|stn|obsTime                    |ra         |dec         |astCat
    433   |UNK |033|2023-02-25T06:00:00.000000Z|1.500000000|-2.500000000|UNK
    """
    if not isinstance(table, Table):
        raise TypeError(f"table must be an astropy Table, not {type(table).__name__}")
    name = os.fspath(destination).lower() if isinstance(destination, str | os.PathLike) else ""
    kind = format or ENDINGS.get(Path(name.removesuffix(".gz")).suffix[1:], "")
    if kind not in (*ENDINGS.values(), "ascii.ecsv"):
        raise ValueError(
            f"observations are written as {', '.join(ENDINGS.values())}; pass one of these as "
            f"format, or end the file's name with .{', .'.join(ENDINGS)}"
        )
    observations = read_observations(table)
    if not len(observations):  # ADES forbids such a file, and astropy cannot read it as ECSV
        raise ValueError("the table has no rows to write")
    if header is not None:
        if kind not in _LINES:
            raise ValueError("the MPC does not take ECSV, so it has no header")
        _check_submission(observations, header := read_header(header))
    with atomic_write(destination, overwrite=overwrite) as stream:
        if kind in _LINES:
            stream.writelines(f"{line}\n" for line in _LINES[kind](observations, header))
        else:
            write_ecsv(observations, stream)


def _check_submission(table: QTable, header: Header) -> None:
    (code,) = header["observatory"]["mpcCode"]
    lacks = {
        f"the station (stn) is not {code}, the header's mpcCode": table["station"] != code,
        "there is no catalog (astCat), such as Gaia3 or UNK": table["catalog"] == "",
    }
    if faults := [complaint(rows, text) for text, rows in lacks.items() if rows.any()]:
        raise ValueError(f"the MPC would refuse this submission: {'; '.join(faults)}")
    unknown = {"mode": table["mode"] == "UNK", "band": (table["band"] == "") & ~table["mag"].mask}
    unknown["known name of a catalog"] = ~np.isin(table["catalog"], [*CATALOGS.values(), "UNK"])
    unknown["nucMag, which it cannot hold"] = table["nuclear"]
    if doubts := [complaint(rows, f"no {name}") for name, rows in unknown.items() if np.any(rows)]:
        warn(f"the submission gives {' and '.join(doubts)}")
