"""Tables that a library parses or holds: ECSV, FITS, VOTable, data frames and the like."""

import contextlib
import io
import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import MaskedColumn, Row, Table
from astropy.time import Time

from .report import Report, Sieve, SourceError
from .safe_xml import XMLWalker
from .sources import MAX_BYTES, MAX_LINES, split_lines
from .vocabulary import NamedColumns, Vocabulary

_TIME_KEYWORDS = ("TIMESYS", "OBSGEO-L", "OBSGEO-B", "OBSGEO-H")
# astropy makes each cell of a column as wide as the widest, with four bytes to a character.
_MAX_PADDING = 2**26
# The header of ECSV is written in ASCII. This undoes what a web page or a word processor changes.
_TO_ASCII = str.maketrans("\xa0‘’“”–", " ''\"\"-")


def load_tables(content: Any, format: str, report: Report) -> list[Table]:
    """Parse a file's bytes or text, which must hold at least one table."""
    if format == "fits":
        tables = _load_fits(content, report)
    elif format == "votable":
        tables = _load_votable(content, report)
    elif isinstance(content, bytes):
        tables = [_load_binary(content, format, report)]
    else:
        tables = [load_lines(list(split_lines(content, report)), format, report)]
    if not tables:
        raise report.error("the file holds no table")
    return tables


def load_table(content: Any, format: str, vocabulary: Vocabulary, report: Report) -> Table:
    """Give the first of a file's tables that has the needed columns."""
    tables = load_tables(content, format, report)
    fitting = [one for one in tables if not vocabulary.lacks(vocabulary.label(one.colnames))]
    if len(fitting) > 1:
        report.doubt(
            f"Of the {len(fitting)} tables of {vocabulary.subject}, only the first was read."
        )
    return (fitting or tables)[0]


@contextlib.contextmanager
def parsing(format: str, report: Report) -> Iterator[None]:
    """Name the file when a library's parser fails, with anything from KeyError to YAML's errors."""
    try:
        yield
    except SourceError:
        raise
    except Exception as error:
        raise report.error(f"not a readable {format} table ({str(error)[:300]})") from error


def load_lines(lines: list[str], format: str, report: Report) -> Table:
    """Parse the lines of a table."""
    lengths = [0 if line.startswith("#") else len(line) for line in lines]
    if max(lengths) * len(lines) > 4 * sum(lengths) + _MAX_PADDING:
        message = f"a row of {max(lengths):,} characters, far longer than the others; shorten it"
        raise report.error(message, lengths.index(max(lengths)) + 1)
    if format == "ecsv":
        lines = [line.translate(_TO_ASCII) if line.startswith("#") else line for line in lines]
        with parsing("ECSV", report):
            return Table.read(lines, format="ascii.ecsv")
    with parsing(format, report):
        return Table.read("\n".join(lines).rstrip().split("\n"), format=format)


def _load_binary(data: bytes, format: str, report: Report) -> Table:
    with parsing(format, report), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No table::len")  # as for any Parquet from pandas
        if format != "hdf5":
            return Table.read(io.BytesIO(data), format=format)
        import h5py  # astropy gives h5py only files that have a name

        with h5py.File(io.BytesIO(data)) as file:
            return Table.read(file, format=format)


def _respelled(unit: u.UnrecognizedUnit) -> u.UnitBase:
    """Understand a unit that the FITS standard does not allow, such as au, DEG or degrees."""
    plain = re.sub(r"(?<=[a-z]{3})s\b|(?<=\b[a-z])\.", "", unit.name.lower())
    readings = (u.Unit(text, parse_strict="silent") for text in (unit.name, plain))
    return next((one for one in readings if not isinstance(one, u.UnrecognizedUnit)), unit)


def _load_fits(data: bytes, report: Report) -> list[Table]:
    from astropy.io import fits

    tables = []
    with parsing("FITS", report), fits.open(io.BytesIO(data)) as hdus:
        for hdu in hdus:
            if isinstance(hdu, fits.BinTableHDU | fits.TableHDU):
                # astropy keeps these keywords only for the columns that it makes a Time of.
                stated = {key: hdu.header[key] for key in _TIME_KEYWORDS if key in hdu.header}
                table = Table.read(
                    hdu, format="fits", astropy_native=True, unit_parse_strict="silent"
                )
                table.meta |= stated
                for column in table.itercols():
                    if isinstance(getattr(column, "unit", None), u.UnrecognizedUnit):
                        column.unit = _respelled(column.unit)
                tables.append(table)
    return tables


class _VOTableGuard(XMLWalker):
    """Refuses what would make astropy's parser fetch data or set memory aside without limit."""

    widest = rows = 0.0

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "STREAM" and "href" in attributes:
            raise self.report.error("its data are in another file, which is not fetched", self.line)
        for key, limit in (("nrows", MAX_LINES), ("arraysize", MAX_BYTES // 1000)):
            size = max(map(float, re.findall(r"\d+", attributes.get(key, ""))), default=0)
            if size > limit:
                raise self.report.error(f"{key} is above the limit of {limit:,}", self.line)
            if (name, key) == ("FIELD", "arraysize"):
                self.widest = max(self.widest, size)
        self.rows += name == "TR"
        if self.widest * self.rows > MAX_BYTES:
            raise self.report.error(f"a column is {self.widest:,.0f} wide; shorten it", self.line)


def _load_votable(document: str, report: Report) -> list[Table]:
    from astropy.io import votable

    _VOTableGuard(report).walk(document)
    # The text is decoded already, so the encoding that it declares no longer holds.
    body = re.sub(r"\A\s*<\?xml[^>]*>", "", document).lstrip()
    data = f'<?xml version="1.0" encoding="utf-8"?>{body}'.encode()
    with parsing("VOTable", report):
        parsed = votable.parse(io.BytesIO(data), verify="ignore")
        tables = [table.to_table(use_names_over_ids=True) for table in parsed.iter_tables()]
        # A table's frame and time scale are stated apart from it.
        systems = {"equinox": [c.equinox or c.system for c in parsed.iter_coosys()]}
        systems["timesys"] = [system.timescale for system in parsed.iter_timesys()]
    for table in tables:
        for key, found in systems.items():
            if len(found) == 1 and found[0]:
                table.meta[key] = str(found[0]).removeprefix("eq_")
    return tables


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
