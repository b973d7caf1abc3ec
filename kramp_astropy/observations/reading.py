"""`read_observations`: directions from any source, or from several."""

from collections.abc import Mapping
from typing import Any

from astropy.table import QTable, Row

from ..tabular.sources import source_name
from .columns.optical import read_directions
from .columns.sheet import Columns, Sheet
from .formats.obs80 import read_obs80
from .in_memory import restore
from .joining import join_tables
from .options import DateOrder, Meanings, Options, RaUnit, TimeFormat, TimeScale
from .parsing import check_format, is_file, parse
from .table import is_observation_table, select_object, with_all_columns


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
        A file, which may be gzipped, open or unseekable. Or a table: astropy's or one row of it,
        astroquery's, a pandas DataFrame, sbpy's ``Obs``, or JSON already parsed. An observation
        table is returned as it is. The sources in a list are joined, with no observation twice.
    format : str, optional
        "mpc.obs80", "ades.psv", "ades.xml", "json", "rwo", "csv", "ecsv", "fits", "votable", or
        any other that `astropy.table.Table.read` takes. By default the file's content decides,
        never its name.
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
    several = is_several(source)
    options = Options(date_order, ra_unit, time_format, time_scale, columns, shared=several)
    if several:
        names = [name_of(part) for part in source]
        table = join_tables([read_source(part, format, options) for part in source], names)
    else:
        names, table = [name_of(source)], read_source(source, format, options)
    return table if designation is None else select_object(table, designation, ", ".join(names))


def is_several(source: Any) -> bool:
    """Tell a list of sources from a list of JSON's items."""
    return isinstance(source, list | tuple) and not all(
        isinstance(item, Mapping | list | int | float | None) for item in source
    )


def name_of(source: Any) -> str:
    """Give what messages call a source."""
    return source_name(source) if is_file(source) else "the table"


def read_source(source: Any, format: str | None, options: Options) -> QTable:
    """Read one source into an observation table."""
    if isinstance(source, Row):
        source = source.table[[source.index]]
    if is_observation_table(source):
        check_format(format)
        return with_all_columns(source)
    parsed, report = parse(source, format, options)
    if not isinstance(parsed, Columns):
        has_use = options.time_scale in (None, "utc") and options.ra_unit in (None, "hour")
        if not has_use and not options.shared:
            raise report.error(
                "80-column records are always in UTC and hours; leave out the option"
            )
        return read_obs80(parsed, report)
    table = read_directions(
        Sheet(parsed), Options() if parsed.strict and options.shared else options
    )
    if parsed.table is not None:
        restore(table, parsed.table)
    return table
