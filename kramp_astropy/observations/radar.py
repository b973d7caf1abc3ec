"""`read_radar`: delays and Doppler shifts from any source that has them."""

import re
from typing import Any

from astropy.table import QTable

from .columns.echoes import read_echoes
from .columns.sheet import Columns, Sheet
from .formats.obs80_radar import read_obs80_radar
from .in_memory import restore
from .joining import join_tables
from .options import Options
from .parsing import parse
from .reading import is_several, name_of
from .table import select_object


def read_radar(
    source: Any, *, format: str | None = None, designation: str | int | None = None
) -> QTable:
    r"""Read radar astrometry from a file or a table.

    Parameters
    ----------
    source : path-like, file-like, `~astropy.table.Table`, dict, or a list of those
        JPL's JSON or text, the MPC's two-line records, ADES, an ``.rwo`` file, or a table with
        the columns of one of these or of the result. Optical records in it are passed over. From a
        list, an echo that an earlier source has is kept once.
    format : str, optional
        The file's format, as in `read_observations`. By default its content decides.
    designation : str or int, optional
        Keep only this object.

    Returns
    -------
    `~astropy.table.QTable`
        A row for each delay or Doppler shift, in the source's order, with UTC times at the
        receiver. :ref:`radar-files` describes the columns. ``meta["set_aside"]`` lists each radar
        record that gave no row. Such tables stack with `~astropy.table.vstack`.

    Raises
    ------
    ValueError
        If the source holds no readable radar record, or lacks the object asked for.

    Warns
    -----
    OrbitWarning
        If damaged records were set aside.

    Examples
    --------
    >>> import io
    >>> from kramp_astropy import read_radar
    >>> text = "(2024 YR4)  2025-01-03 06:00:00  41234567.89  0.5  us  8560  -14  -14  C"
    >>> table = read_radar(io.StringIO(text))
    >>> print(table["designation", "kind", "delay", "sigma_delay", "receiver", "bounce"])
    designation  kind    delay    sigma_delay receiver bounce
                           us          us
    ----------- ----- ----------- ----------- -------- ------
       2024 YR4 delay 41234567.89         0.5      -14      C
    """
    sources = source if is_several(source) else [source]
    names = [name_of(part) for part in sources]
    try:
        tables = [read_radar_source(part, format, Options()) for part in sources]
    except ValueError as error:  # this function has none of the options that the advice names
        advice = "; write times as in 2021-03-03 06:40:00"
        error.args = (re.sub(r"; pass (?:date_order|time_format)=.*", advice, str(error)),)
        raise
    table = join_tables(tables, names) if is_several(source) else tables[0]
    return table if designation is None else select_object(table, designation, ", ".join(names))


def read_radar_source(source: Any, format: str | None, options: Options) -> QTable:
    """Read one source into a radar table."""
    parsed, report = parse(source, format, options)
    if isinstance(parsed, Columns):
        sheet = Sheet(parsed)
        has_radar = bool({"delay", "doppler", "echo"} & sheet.columns.keys())
        table = read_echoes(sheet, options) if has_radar else None
    else:
        table = read_obs80_radar(parsed, report)
    stored = parsed.table if isinstance(parsed, Columns) else None
    if table is None or not (len(table) or table.meta["set_aside"] or stored is not None):
        raise report.error(
            "there is no radar delay or Doppler shift; read_observations reads optical records"
        )
    if stored is not None:
        restore(table, stored)
    return table
