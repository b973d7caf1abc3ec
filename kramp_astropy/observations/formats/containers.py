"""ECSV, FITS, VOTable and the other formats that astropy parses."""

import functools
import io
import re
import warnings
from typing import TypeGuard

from astropy.io.registry import get_formats
from astropy.table import Table

from ...tabular.fits_tables import load_ecsv, load_fits, parsing
from ...tabular.report import Report
from ...tabular.safe_xml import XMLWalker
from ...tabular.sources import MAX_BYTES, MAX_LINES
from ..columns.headers import label_columns
from ..columns.labels import missing_roles

_SIGNATURES = {b"SIMPLE  =": "fits", b"PAR1": "parquet", b"\x89HDF": "hdf5"}
# What one of a file's first lines looks like in each of the layouts that must be known to be read.
_LAYOUTS = {
    "ecsv": r"# %ECSV",
    "ascii.mrt": r"\s*Byte-by-byte Description of file",
    "ascii.aastex": r"\s*\\begin\{deluxetable",
    "ascii.latex": r"\s*\\begin\{tabular",
    "ascii.ipac": r"\|(?: *(?:char|double|real|float|int|long|date) *\|){3}",
}
# astropy makes each cell of a column as wide as the widest, with four bytes to a character.
_MAX_PADDING = 2**26


@functools.cache
def astropy_formats() -> frozenset[str]:
    """List the formats of tables that astropy can read."""
    return frozenset(row["Format"] for row in get_formats(Table, "Read") if row["Read"] == "Yes")


def binary_format(data: bytes) -> str | None:
    """Recognise a format that is not text."""
    return next((name for start, name in _SIGNATURES.items() if data.startswith(start)), None)


def is_binary(format: str | None) -> TypeGuard[str]:
    """Say whether astropy must be given a format's bytes, and not its lines."""
    ours = ("mpc.obs80", "ades.", "votable", "ascii", "csv", "ecsv")
    return format == "fits" or (
        format is not None and format in astropy_formats() and not format.startswith(ours)
    )


def text_format(lines: list[str]) -> str | None:
    """Recognise a layout of text that is best left to astropy."""
    head = "\n".join(line[:200] for line in lines[:200])
    return next((f for f, sign in _LAYOUTS.items() if re.search(f"(?m)^{sign}", head)), None)


def load_text(lines: list[str], format: str, report: Report) -> Table:
    """Parse the lines of a table."""
    lengths = [0 if line.startswith("#") else len(line) for line in lines]
    if max(lengths) * len(lines) > 4 * sum(lengths) + _MAX_PADDING:
        message = f"a row of {max(lengths):,} characters, far longer than the others; shorten it"
        raise report.error(message, lengths.index(max(lengths)) + 1)
    if format == "ecsv":
        return load_ecsv(lines, report)
    with parsing(format, report):
        return Table.read("\n".join(lines).rstrip().split("\n"), format=format)


def _best(tables: list[Table], report: Report) -> Table:
    """Choose the table that holds observations, where a file has several."""
    if not tables:
        raise report.error("the file holds no table")
    fitting = [table for table in tables if not missing_roles(label_columns(table.colnames))]
    if len(fitting) > 1:
        report.assume(f"Of the {len(fitting)} tables of observations, only the first was read.")
    return (fitting or tables)[0]


def load_binary(data: bytes, format: str, report: Report) -> Table:
    """Parse a FITS file, or one in another format that is not text."""
    if format == "fits":
        return _best(load_fits(data, report), report)
    with parsing(format, report), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No table::len")  # as for any Parquet from pandas
        if format != "hdf5":
            return Table.read(io.BytesIO(data), format=format)
        import h5py  # astropy gives h5py only files that have a name

        with h5py.File(io.BytesIO(data)) as file:
            return Table.read(file, format=format)


class _VOTableGuard(XMLWalker):
    """Refuses what would make astropy's parser fetch data or set memory aside without limit."""

    widest = rows = 0.0

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "STREAM" and "href" in attributes:
            raise self.report.error("its data are in another file, which is not fetched", self.line)
        for key, limit in (("nrows", MAX_LINES), ("arraysize", MAX_BYTES // 1000)):
            sizes = re.findall(r"\d+", attributes.get(key, ""))
            if any(float(size) > limit for size in sizes):
                raise self.report.error(f"{key} is above the limit of {limit:,}", self.line)
        if name == "FIELD":
            self.widest = max(
                [self.widest, *map(float, re.findall(r"\d+", attributes.get("arraysize", "")))]
            )
        self.rows += name == "TR"
        if self.widest * self.rows > MAX_BYTES:
            raise self.report.error(f"a column is {self.widest:,.0f} wide; shorten it", self.line)


def load_votable(document: str, report: Report) -> Table:
    """Parse a VOTable."""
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
        table.meta |= {
            key: str(found[0]).removeprefix("eq_")
            for key, found in systems.items()
            if len(found) == 1 and found[0]
        }
    return _best(tables, report)
