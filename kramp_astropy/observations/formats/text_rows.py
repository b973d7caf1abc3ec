"""The cells of a line of text, and the line that names a table's columns."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ...tabular.report import Report
from ..columns.headers import check_header, label_columns
from ..columns.labels import SKIP, missing_roles, parse_label
from ..columns.layouts import plain_layout
from ..columns.titles import stated_in
from ..options import Options

WIDE = "  "
"""Two blanks or more, which part columns whose cells hold single ones."""
_DELIMITERS = ("|", "\t", ";", ",", " ", WIDE)
_MAY_NAME_TIME = re.compile(
    r"time|date|jd|julian|epoch|year|yr|yy|ut|\b(?:y|[a-z]{1,3}[tz]|tai|tdb)\b", re.IGNORECASE
)
_NUMERIC = re.compile(r"[\s'\"(+-]*\.?\d")
_BROKEN_RULE = re.compile(r" *[-=]+(?: +[-=]+){2,200} *")
_CHANGES_MEANING = re.compile(
    r"(?<![A-Z])(?:TT|TD[BT]|TAI|[BH]JD|[PMCE][SD]T|[CE]ES?T)(?![A-Z])|1950|(?:UTC?|GMT) ?[-+]"
    r"|(?i:local|appar|_app|of date|\brad|hours?\b|azim|eclip|galac)"
)
#: A line of a title that states something, as "Equinox: B1950" does.
KEYWORD = re.compile(r"[#!\s\"]*([A-Za-z][-\w ]{0,30}?)\s*[:=][\s,;\"]*([^,;\"]{1,40}?)[\s,;\"]*")
_MAX_COLUMNS = 2000
_ROWS_TO_JUDGE = 100
#: How far down a file its column names, or its first record, may be.
MAX_PREAMBLE = 5000


class Header(NamedTuple):
    """Where a table begins, and what its columns are called."""

    #: The index of the line of names, or of the first row if the file has no names.
    start: int
    delimiter: str
    names: list[str]
    is_in_file: bool = True


def split_plainly(line: str, delimiter: str) -> list[str]:
    """Split a line with no regard for quotation marks."""
    if delimiter == WIDE:
        return re.split(r"\s{2,}", line.strip())
    return line.split() if delimiter == " " else line.split(delimiter)


def split_row(line: str, delimiter: str) -> list[str]:
    """Split a line into its cells, which may be quoted."""
    quoted = line.startswith('"') or ('"' in line and delimiter != "|")  # ADES has no quoting
    if not quoted or delimiter == WIDE:
        return split_plainly(line, delimiter)
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
    # A spreadsheet that took the whole row for one cell has put quotes round it.
    return split_row(cells[0], delimiter) if len(cells) == 1 and delimiter in cells[0] else cells


def split_names(line: str, delimiter: str) -> list[str]:
    """Split a line of column names, which may be written as a comment."""
    names = split_row(line.removeprefix("#"), delimiter)[:_MAX_COLUMNS]
    return [name.strip() for name in names]


def is_numeric(cell: str) -> bool:
    """Say whether a cell begins as a number does."""
    return _NUMERIC.match(cell) is not None


def is_header(line: str, delimiter: str, options: Options) -> bool:
    """Say whether a line names every column that is needed."""
    renamed = options.columns and not options.listed
    if not renamed and not _MAY_NAME_TIME.search(line):
        return False
    labels = label_columns(split_names(line, delimiter), options if renamed else None)
    # Split at its blanks, a sentence that mentions the time, RA and Dec is no header.
    known = sum(bool(label.role) for label in labels)
    is_prose = 2 * known <= len(labels) and not any("_" in label.text for label in labels)
    if delimiter in (" ", WIDE) and (
        is_prose or re.search("[,;:]", re.sub(r"\([^()]*\)", "", line))
    ):
        return False
    return not missing_roles(labels)


def find_header(lines: Sequence[str], options: Options) -> Header | None:
    """Find the line of column names."""
    commented = None
    for index, line in enumerate(lines[:MAX_PREAMBLE]):
        fitting = [d for d in _DELIMITERS if d in line and is_header(line, d, options)]
        if not fitting or line.startswith(("!", "COM ")):
            continue
        headers = [Header(index, d, split_names(line, d)) for d in fitting]
        header = _fit_blanks(headers, lines, options) if fitting[0] == " " else headers[0]
        if not line.startswith("#"):
            return header
        commented = header
    return commented


def _fit_blanks(headers: list[Header], lines: Sequence[str], options: Options) -> Header:
    """Choose how blanks part the columns, since they may also stand within cells."""
    start, _, names, _ = headers[0]
    rows = [row for row in lines[start + 1 : start + _ROWS_TO_JUDGE] if re.search(r"\d\d", row)]

    def excess(header: Header) -> list[int]:
        return [len(split_row(row, header.delimiter)) - len(header.names) for row in rows]

    choices = [*headers, headers[0]._replace(delimiter=WIDE)]
    best = max(choices, key=lambda header: excess(header).count(0))
    labels = label_columns(names, options)
    angles = [label.role for label in labels if label.role in ("ra", "dec")]
    # If the names say no more than a plain layout would, that may place the parts of each cell.
    is_plain = angles == ["ra", "dec"] and not any(
        c.qualifiers - {"utc"} or c.unknown for c in labels
    )
    has_rule = any(map(_BROKEN_RULE.fullmatch, lines[start + 1 : start + 4]))
    if is_plain and not has_rule and min(excess(best), default=0) > 0:
        return find_rows(lines, options) or best
    return best


def follow_rule(lines: Sequence[str], header: Header) -> tuple[Sequence[str], Header]:
    """Put tabs between the columns, if dashes under their names show how wide each is."""
    rule = next(filter(_BROKEN_RULE.fullmatch, lines[header.start + 1 : header.start + 4]), None)
    if rule is None or header.delimiter not in (" ", WIDE):
        return lines, header
    gaps = [
        found.start()
        for found in re.finditer(r" (?=[-=])", rule.rstrip())
        if rule[: found.end()].strip()
    ]
    spans = list(itertools.pairwise([0, *gaps, None]))

    def cut(line: str) -> str:
        fits = not any(line[gap : gap + 1].strip() for gap in gaps)
        return "\t".join(line[a:b] for a, b in spans) if fits else "\t".join(line.split())

    if len(spans) != len(header.names):
        return lines, header
    return [*lines[: header.start], *map(cut, lines[header.start :])], header._replace(
        delimiter="\t"
    )


def find_rows(lines: Sequence[str], options: Options) -> Header | None:
    """Find where a table with no column names begins, if the caller or its layout names them."""
    listed = ["skip" if name in SKIP else str(name) for name in options.listed]
    for delimiter in _DELIMITERS:
        rows: dict[int, list[str]] = {}
        for index, line in enumerate(lines[:MAX_PREAMBLE]):
            cells = split_row(line, delimiter)[:_MAX_COLUMNS]
            if len(cells) >= max(len(listed), 3) and sum(map(is_numeric, cells)) >= 2:
                rows |= {} if line.startswith(("#", "!")) else {index: cells}
            if len(rows) == _ROWS_TO_JUDGE:
                break
        if not rows:
            continue
        width = Counter(map(len, rows.values())).most_common(1)[0][0]
        rows = {index: cells for index, cells in rows.items() if len(cells) == width}
        if not listed:
            if _has_other_names(lines[: min(rows)], delimiter, width):
                return None
            names = plain_layout(list(rows.values()))
        elif delimiter == " " and width > len(listed) and _fits_wide(lines[min(rows)], listed):
            continue
        else:
            names = listed + ["skip"] * (width - len(listed))
        if names:
            return Header(min(rows), delimiter, names, is_in_file=False)
    return None


def is_keyword(line: str) -> bool:
    """Say whether a line gives a zone, a time scale or an equinox under one of their names."""
    found = KEYWORD.fullmatch(line[:200])
    return found is not None and parse_label(found[1]).role in ("zone", "equinox", "time_scale")


def _has_other_names(title: Sequence[str], delimiter: str, width: int) -> bool:
    """Say whether the lines above some rows may give them a meaning that their layout does not."""
    for line in title:
        names = split_names(line, delimiter)
        is_names = len(names) == width and all(names) and not any(map(is_numeric, names))
        is_understood = is_keyword(line) or stated_in(line)
        if is_names or (_CHANGES_MEANING.search(line[:1000]) and not is_understood):
            return True
    return False


def _fits_wide(line: str, names: list[str]) -> bool:
    return len(split_row(line, WIDE)) >= len(names)


def explain_missing_columns(lines: Sequence[str], report: Report, options: Options) -> None:
    """Raise an error that names the absent column, if some line is nearly a header."""
    for number, line in enumerate(lines[:_ROWS_TO_JUDGE], 1):
        for delimiter in _DELIMITERS[:-2]:
            labels = label_columns(names := split_names(line, delimiter), options)
            if len({label.role for label in labels} - {""}) >= 2 and not options.listed:
                check_header(names, options, report, number)
