"""The observation formats in astropy's unified I/O."""

import functools
import os
import re
from typing import Any

from astropy.io import registry
from astropy.table import QTable, Table

from ..tabular.safe_xml import root_name
from ..tabular.sources import first_text, peek
from .formats.obs80_lines import has_records
from .reading import read_observations
from .writing import write_observations

_PSV_HEADER = re.compile(
    r"^(?=.*\| *obsTime *(?:\||$))(?=.*\b(?:stn|trx)\b)[a-z].*\|", re.MULTILINE
)


def _identify(
    format: str, origin: str, path: Any, stream: Any, /, *args: Any, **kwargs: Any
) -> bool:
    # astropy passes on the options of every call, and HDF5 has one called path.
    if origin == "write":
        name = os.fspath(path).lower() if isinstance(path, str | os.PathLike) else ""
        return format == "ades.psv" and name.endswith((".psv", ".psv.gz"))
    text = first_text(peek(stream))
    if format == "ades.xml":
        return root_name(text) == "ades"
    if format == "ades.psv":
        return _PSV_HEADER.search(text) is not None
    return has_records(text.splitlines(), whole=True)


def _reader(format: str) -> Any:
    def read(source: Any, **options: Any) -> QTable:
        """Read astrometry, with the options of `kramp_astropy.read_observations`."""
        return read_observations(source, format=format, **options)

    return read


def _writer(format: Any) -> Any:
    def write(table: Table, destination: Any, **options: Any) -> None:
        """Write astrometry, with the options of `kramp_astropy.write_observations`."""
        write_observations(table, destination, format=format, **options)

    return write


with registry.delay_doc_updates(Table):
    for _format in ("mpc.obs80", "ades.psv", "ades.xml"):
        # Below the default priority, so that any other reader that claims a file gets it.
        registry.register_reader(_format, Table, _reader(_format), priority=-1)
        registry.register_identifier(_format, Table, functools.partial(_identify, _format))
        registry.register_writer(_format, Table, _writer(_format), priority=-1)
