"""JPL's lists of radar astrometry as text."""

import re
from collections.abc import Iterable

from ...tabular.report import Report
from ...tabular.vocabulary import NamedColumns
from ..sheet import StandardRecord, standard_columns

_GAP = r"[\s,;]+"
_ECHO = (
    rf"(?P<designation>.*?)[\s,;]*(?P<obsTime>\d{{4}}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(?:\.\d+)?){_GAP}"
    rf"(?P<delay_or_doppler>[^\s,;]+){_GAP}(?P<sigma>[^\s,;]+){_GAP}"
    rf"(?P<delay_or_doppler_unit>us|Hz){_GAP}"
)
_FREQUENCY, _CODE = rf"(?P<frequency>[\d.]+){_GAP}", r"-?\w{1,3}"
# The order of the service's fields, and that of JPL's older pages.
_LAYOUTS = [
    re.compile(_ECHO + rest + r"(?:[\s,;].*)?", re.IGNORECASE)
    for rest in (
        rf"{_FREQUENCY}(?P<receiver>{_CODE}){_GAP}(?P<transmitter>{_CODE}){_GAP}(?P<bounce>[A-Z]+)",
        rf"(?P<bounce>[A-Z]+){_GAP}{_FREQUENCY}(?P<transmitter>{_CODE}){_GAP}(?P<receiver>{_CODE})",
    )
]
_TIME = re.compile(r"\d\d:\d\d:\d\d")
_MAX_LENGTH = 400


def _match(line: str) -> re.Match[str] | None:
    text = " ".join(line[:_MAX_LENGTH].replace('"', "").split())
    if not _TIME.search(text):
        return None
    return next(filter(None, (layout.fullmatch(text) for layout in _LAYOUTS)), None)


def has_echoes(lines: Iterable[str]) -> bool:
    """Say whether any line is one of JPL's."""
    return any(map(_match, lines))


def parse_jpl_radar(lines: Iterable[str], report: Report) -> NamedColumns:
    """Read a line for each delay or Doppler shift, and pass over the headings."""
    records = []
    for number, line in enumerate(lines, 1):
        if line.lstrip().startswith("#"):
            continue
        if found := _match(line):
            records.append(StandardRecord(number, found.groupdict(), line))
        elif _TIME.search(line) or (records and re.search(r"\d", line)):
            report.put_aside(number, "the line is not a delay or Doppler shift of JPL's", line)
    return standard_columns(records, report, "no line of JPL's radar astrometry was found")
