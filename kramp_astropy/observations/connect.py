"""The observation formats in astropy's unified I/O."""

import re
from collections.abc import Callable
from typing import Any

from astropy.io import registry
from astropy.table import QTable, Table

from ..tabular.safe_xml import root_name
from ..tabular.sources import first_text, peek, source_name
from .formats.obs80_lines import has_records
from .reading import read_observations
from .writing import write_observations

_PSV_HEADER = re.compile(
    r"^(?=.*\| *obsTime *(?:\||$))(?=.*\b(?:stn|trx)\b)[a-z].*\|", re.MULTILINE
)


def _register(format: Any, recognize: Callable[[str], Any], endings: tuple[str, ...] = ()) -> None:
    # astropy passes on the options of every call, and HDF5 has one called path.
    def identify(origin: str, path: Any, stream: Any, /, *args: Any, **kwargs: Any) -> bool:
        if origin == "write":
            return source_name(path).lower().removesuffix(".gz").endswith(endings)
        return bool(recognize(first_text(peek(stream))))

    def read(source: Any, **options: Any) -> QTable:
        """Read astrometry, with the options of `kramp_astropy.read_observations`."""
        return read_observations(source, format=format, **options)

    def write(table: Table, destination: Any, **options: Any) -> None:
        """Write astrometry, with the options of `kramp_astropy.write_observations`."""
        write_observations(table, destination, format=format, **options)

    # Below the default priority, so that any other reader that claims a file gets it.
    registry.register_reader(format, Table, read, priority=-1)
    registry.register_writer(format, Table, write, priority=-1)
    registry.register_identifier(format, Table, identify)


with registry.delay_doc_updates(Table):
    _register("mpc.obs80", lambda text: has_records(text.splitlines(), whole=True))
    _register("ades.psv", _PSV_HEADER.search, (".psv",))
    _register("ades.xml", lambda text: root_name(text) == "ades")
