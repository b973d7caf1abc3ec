"""The tables in a FITS file, whichever program wrote it."""

import contextlib
import io
import re
from collections.abc import Iterator

import astropy.units as u
from astropy.table import Table

from .report import Report

_TIME_KEYWORDS = ("TIMESYS", "OBSGEO-L", "OBSGEO-B", "OBSGEO-H")


def _respelled(unit: u.UnrecognizedUnit) -> u.UnitBase:
    """Understand a unit that the FITS standard does not allow, such as au, DEG or degrees."""
    plain = re.sub(r"(?<=[a-z]{3})s\b|(?<=\b[a-z])\.", "", unit.name.lower())
    readings = (u.Unit(text, parse_strict="silent") for text in (unit.name, plain))
    return next((one for one in readings if not isinstance(one, u.UnrecognizedUnit)), unit)


def load_fits(data: bytes, report: Report) -> list[Table]:
    """Parse every table of a file."""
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
    if not tables:
        raise report.error("the file holds no table")
    return tables


@contextlib.contextmanager
def parsing(format: str, report: Report) -> Iterator[None]:
    """Name the file when astropy's parser fails, with anything from KeyError to YAML's errors."""
    try:
        yield
    except Exception as error:
        raise report.error(f"not a readable {format} table ({str(error)[:300]})") from error


def load_ecsv(lines: list[str], report: Report) -> Table:
    """Parse the lines of an ECSV file."""
    with parsing("ECSV", report):
        return Table.read(lines, format="ascii.ecsv")
