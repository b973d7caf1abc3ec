"""Tables of orbits in FITS, as astropy writes those of ``to_table`` and ``fit_orbits``."""

import io
from typing import Any

from astropy.io import registry

from ..exceptions import warn
from ..orbits import OrbitalElements
from ..tabular.fits_tables import load_fits
from ..tabular.report import Report
from ..tabular.sources import load, source_name
from .dispatch import from_table
from .registration import naming_errors
from .tables.orbit_columns import missing_columns


def _read(source: Any) -> OrbitalElements:
    """Read an orbit from each row of the first table that has orbits."""
    report = Report(source_name(source))
    tables = load_fits(load(source, report), report)
    table, *others = [one for one in tables if not missing_columns(one.colnames)] or tables[:1]
    if others:
        warn(f"{report.name}: of its {len(others) + 1} tables of orbits, only the first was read")
    with naming_errors(report):
        return from_table(table, report)


def _identify(origin: str, path: Any, stream: Any, *args: Any, **kwargs: Any) -> bool:
    return isinstance(stream, io.BytesIO) and stream.getvalue().startswith(b"SIMPLE  =")


registry.register_identifier("fits", OrbitalElements, _identify)
registry.register_reader("fits", OrbitalElements, _read)
