"""`read_observations` and `read_radar`: directions or echoes from any source, or from several."""

from collections.abc import Callable, Mapping
from typing import Any

from astropy.table import QTable, Row

from ..tabular.report import Report
from ..tabular.sources import is_file, source_name
from ..tabular.vocabulary import NamedColumns
from .columns.delay_doppler import read_echoes
from .columns.optical import read_directions
from .formats.obs80 import read_obs80, read_obs80_radar
from .guessing.contents import interpret
from .in_memory import restore
from .options import DateOrder, Meanings, Options, RaUnit, TimeFormat, TimeScale
from .parsing import Parsed, check_format, parse
from .table import is_observation_table, join_tables, select_object, with_all_columns


def read_observations(
    source: Any,
    *,
    format: str | None = None,
    designation: str | int | None = None,
    columns: Meanings | None = None,
    date_order: DateOrder | None = None,
    ra_unit: RaUnit | None = None,
    time_format: TimeFormat | None = None,
    time_scale: TimeScale | None = None,
) -> QTable:
    r"""Read astrometry from a file or a table, or from several.

    Parameters
    ----------
    source : path-like, file-like, table-like or list of these
        A file, which may be compressed, open or unseekable. Or a table: astropy's or one row of it,
        astroquery's, a pandas DataFrame, sbpy's ``Obs``, or JSON already parsed. An observation
        table is returned as it is. The sources in a list are joined, with no observation twice.
    format : str, optional
        "mpc.obs80", "ades.psv", "ades.xml", "json", "rwo", "jpl.horizons", "csv", "xlsx", "ecsv",
        "fits", "votable", or any other that `astropy.table.Table.read` takes. By default the
        file's content decides, never its name.
    designation : str or int, optional
        Keep only this object. Write it packed or not: ``433``, ``"2024YR4"``, ``"1P/Halley"``.
    columns : list or dict of str, optional
        What the columns hold: in order, as in ``["date", "time", "ra", "dec"]``, or by their
        names in the source, as in ``{"t_mid": "mjd (tai)", "alpha": "ra"}``. None leaves one out.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of dates such as 03/04/2024, where the file's other dates do not settle it.
    ra_unit : {"deg", "hour", "rad"}, optional
        The unit of right ascensions. By default it is the one that the column states, and else
        hours if they are sexagesimal and degrees if they are decimal.
    time_format : {"jd", "mjd", "spreadsheet"}, optional
        What times that are plain numbers count from. By default the column's name or their size
        decides.
    time_scale : {"utc", "ut1", "tai", "tt", "tdb"}, optional
        The scale of times that are not a `~astropy.time.Time`. By default it is the one in the
        column's name, and else UTC.

    Returns
    -------
    `~astropy.table.QTable`
        A row for each observation, in the source's order, with astrometric ICRF directions and
        UTC times. ``meta["set_aside"]`` lists each record that gave no row, and
        ``meta["assumed"]`` what the source left unsaid. :doc:`/formats` describes the columns.

    Raises
    ------
    ValueError
        If the source holds no readable record, is ambiguous, is above a limit on size, or lacks
        the object asked for.

    Warns
    -----
    OrbitWarning
        If damaged records were set aside, or if something that was assumed may well be wrong, as
        when dates have no time of day.

    Examples
    --------
    >>> import io
    >>> from kramp_astropy import read_observations
    >>> text = "object,time,ra,dec,station\nK24Y04R,2025-01-03 06:00,08:30:00,+12:15:00,G96"
    >>> table = read_observations(io.StringIO(text))
    >>> print(table["designation", "obstime", "ra", "dec", "station"])
    designation  obstime     ra   dec  station
                            deg   deg
    ----------- ---------- ----- ----- -------
       2024 YR4 2460678.75 127.5 12.25     G96
    >>> table.meta["assumed"]
    ['Times were taken as UTC.', 'Sexagesimal right ascensions were taken as hours.']
    """
    options = Options(date_order, ra_unit, time_format, time_scale, columns, _is_several(source))

    def read(part: Any) -> QTable:
        if isinstance(part, Row):
            part = part.table[[part.index]]
        if is_observation_table(part):
            check_format(format)
            return with_all_columns(part)
        return read_parsed(*parse(part, format, options), options)

    return _read_each(source, read, designation)


def _is_several(source: Any) -> bool:
    return isinstance(source, list | tuple) and not all(
        isinstance(item, Mapping | list | int | float | None) for item in source
    )


def _read_each(source: Any, read: Callable[[Any], QTable], designation: str | int | None) -> QTable:
    sources = source if _is_several(source) else [source]
    names = [source_name(part) if is_file(part) else "the table" for part in sources]
    table = join_tables(list(map(read, sources)), names) if _is_several(source) else read(source)
    return table if designation is None else select_object(table, designation, ", ".join(names))


def read_parsed(parsed: Parsed, report: Report, options: Options) -> QTable:
    """Make an observation table of a source that has been taken apart."""
    if not isinstance(parsed, NamedColumns):
        has_use = options.time_scale in (None, "utc") and options.ra_unit in (None, "hour")
        if not has_use and not options.shared:
            raise report.error(
                "80-column records are always in UTC and hours; leave out the option"
            )
        return read_obs80(parsed, report)
    options = Options() if parsed.strict and options.shared else options
    table = read_directions(interpret(parsed), options)
    if parsed.table is not None:
        restore(table, parsed.table)
    return table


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
    options = Options(are_offered=False)
    return _read_each(source, lambda part: read_radar_source(part, format, options), designation)


def read_radar_source(source: Any, format: str | None, options: Options) -> QTable:
    """Read one source into a radar table."""
    parsed, report = parse(source, format, options)
    if isinstance(parsed, NamedColumns):
        sheet, stored = interpret(parsed), parsed.table
        has_radar = bool({"delay", "doppler", "echo"} & sheet.columns.keys())
        table = read_echoes(sheet, options) if has_radar else None
    else:
        table, stored = read_obs80_radar(parsed, report), None
    if table is None or not (len(table) or table.meta["set_aside"] or stored is not None):
        raise report.error(
            "there is no radar delay or Doppler shift; read_observations reads optical records"
        )
    if stored is not None:
        restore(table, stored)
    return table
