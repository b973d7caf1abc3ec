"""The table on the MPC's page of an object, pasted with no tabs or with no names."""

import re
from collections.abc import Iterable

from ...tabular.report import Report
from ...tabular.vocabulary import NamedColumns
from ..sheet import StandardRecord, standard_columns

_DATE = r"\s*(?P<obsTime>[12]\d{3} \d\d \d\d\.\d+)"
_ANGLE = r"\d\d \d\d(?: \d\d)?(?:\.\d*)?"
_ROW = re.compile(
    rf"{_DATE}\s+(?P<ra>{_ANGLE})\s+(?P<dec>[-+]{_ANGLE})\s+"
    r"(?:(?P<mag>\d\d?(?:\.\d*)?)\s+(?:(?P<band>[A-Za-z]{1,2})\s+)?)?(?P<stn>\w\d\d) - "
)


def has_page_rows(lines: Iterable[str]) -> bool:
    """Say whether any line is a row of that table."""
    return any(map(_ROW.match, lines))


def parse_mpc_page(lines: Iterable[str], report: Report) -> NamedColumns:
    """Read the rows, and pass over the rest of the page."""
    records = []
    for number, line in enumerate(lines, 1):
        if found := _ROW.match(line):
            records.append(StandardRecord(number, found.groupdict(""), line))
        elif re.match(_DATE, line):
            report.put_aside(number, "the row lacks a direction or a station", line)
    return standard_columns(records, report, "no row of the MPC's table was found")
