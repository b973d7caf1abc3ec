"""Orbits from a table that was saved in any form: delimited text, FITS, VOTable and the rest."""

import functools
import re

from ..orbits import OrbitalElements
from ..tabular.containers import load_table
from ..tabular.delimited import find_header, find_near_header, first_lines, read_delimited
from ..tabular.formats import LAYOUTS, SIGNATURES, declared_format, open_content
from ..tabular.report import Report
from ..tabular.sources import Loaded
from .ecsv import orbits_from_ecsv
from .json import orbits_from_json
from .registration import register
from .tables.orbit_columns import from_astropy, from_columns
from .tables.vocabulary import FRAME_ROLES, ORBITS, find_roles

# ELEMENTS.COMET, .NUMBR and .UNNUM leave their units unsaid. A comet's name has its number.
_JPL_LIST = re.compile(r"(?:Num\s+Name|Designation)\s+Epoch\s+[aq]\s+e\s+i\s+w\s+Node\s.*Ref")
_JPL_NAMES = {"Num": "number", "Epoch": "epoch_mjd", "Node": "om", "Tp": "tp_ymd"}
_HEAD = 10_000


def _with_jpl_names(header: re.Match[str]) -> str:
    names = [_JPL_NAMES.get(name, name) for name in header[0].split()]
    return " ".join(["full_name", *names[2:]] if "q" in names else names)


def read_saved_table(content: bytes, report: Report, format: str | None = None) -> OrbitalElements:
    """Read an orbit from each row of a table: ours, JPL's, layup's, Sorcha's or OpenOrb's."""
    content, format = open_content(content, format, ORBITS, report)
    if format in ("ecsv", "json"):  # One that was quoted or fenced.
        return (orbits_from_ecsv if format == "ecsv" else orbits_from_json)(content, report)
    if format is not None:
        return from_astropy(load_table(content, format, ORBITS, report), report)
    content = _JPL_LIST.sub(_with_jpl_names, content[:_HEAD], 1) + content[_HEAD:]
    head = first_lines(content, report)
    if (header := find_header(head, ORBITS)) is None:
        if near := find_near_header(head, ORBITS):
            ORBITS.check(near.names, report, near.start + 1)
        raise report.error(
            f"not in a format that OrbitalElements can be read from; it begins {content[:60]!r}"
        )
    source = read_delimited(content, header, ORBITS, report)
    stated = source.keywords.items()
    source.keywords = {key: text for key, text in stated if find_roles([key]).keys() & FRAME_ROLES}
    return from_columns(source, is_file=True)


def has_orbit_names(stream: Loaded) -> bool:
    """Tell whether one of a file's first lines is the header of a table of orbits, or nearly."""
    report = Report(stream.name)
    head = first_lines(open_content(stream.getvalue(), "csv", ORBITS, report)[0], report)
    return bool(find_header(head, ORBITS) or find_near_header(head, ORBITS))


for _format in (*SIGNATURES, "votable", *(name for name in LAYOUTS if name != "ecsv")):
    register(
        _format,
        parse=functools.partial(read_saved_table, format=_format),
        recognize=lambda start, format=_format: declared_format(start) == format,
        takes_bytes=True,
        priority=1,
    )
