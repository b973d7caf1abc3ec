"""The cells of a line of text, and the line that names a table's columns."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from .report import Report
from .sources import split_lines
from .vocabulary import Vocabulary

WIDE = "  "
"""Two blanks or more, which part columns whose cells hold single ones."""
BLANKS = (" ", WIDE)
DELIMITERS = ("|", "\t", ";", ",", *BLANKS)
#: A line of a title that states something, as "Equinox: B1950" does.
KEYWORD = re.compile(r"[#!\s\"]*([A-Za-z][-\w ]{0,30}?)\s*[:=][\s,;\"]*([^,;\"]{1,40}?)[\s,;\"]*")
MAX_COLUMNS = 2000
ROWS_TO_JUDGE = 100
#: How far down a file its column names, or its first record, may be.
MAX_PREAMBLE = 5000

_MAX_LINES_IN_ROW = 20
_NUMERIC = re.compile(r"[\s'\"(+-]*\.?\d")
_BROKEN_RULE = re.compile(r" *[-=]+(?: +[-=]+){2,200} *")


class Header(NamedTuple):
    """Where a table begins, and what its columns are called."""

    #: The index of the line of names, or of the first row if the file has no names.
    start: int
    delimiter: str
    names: list[str]
    is_in_file: bool = True


def first_lines(text: str, report: Report) -> list[str]:
    """Give the lines among which a table or the first record must begin."""
    return list(itertools.islice(split_lines(text, report), MAX_PREAMBLE))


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
    names = split_row(line.lstrip("#! "), delimiter)[:MAX_COLUMNS]
    return [name.strip() for name in names]


def is_numeric(cell: str) -> bool:
    """Say whether a cell begins as a number does."""
    return _NUMERIC.match(cell) is not None


def count_numbers(cells: Sequence[str]) -> int:
    """Count the cells that begin as numbers do."""
    return sum(map(is_numeric, cells))


def first_rows(lines: Sequence[str], header: Header) -> list[list[str]]:
    """Split the first lines with numbers below the names."""
    below = lines[header.start + 1 : header.start + ROWS_TO_JUDGE]
    return [split_row(line, header.delimiter) for line in below if re.search(r"\d\d", line)]


def find_header(lines: Sequence[str], vocabulary: Vocabulary) -> Header | None:
    """Find the line of column names. One in a comment counts if rows come before any other."""
    commented = None
    for index, line in enumerate(lines):
        is_comment = line.startswith(("#", "!"))
        present = [d for d in DELIMITERS if d in line or d == " "]  # a tab is a blank too
        fitting = [d for d in present if vocabulary.is_header(line, d)]
        if fitting and not line.startswith("COM "):
            header = _choose_delimiter(
                [Header(index, d, split_names(line, d)) for d in fitting], lines
            )
            if not is_comment:
                return header
            commented = header
        elif commented and not is_comment:
            cells = split_row(line, commented.delimiter)
            if len(cells) == len(commented.names) and count_numbers(cells) >= 3:
                break
    return commented


def _choose_delimiter(headers: list[Header], lines: Sequence[str]) -> Header:
    """Let the rows decide where blanks may stand within cells, or tabs only line the cells up."""
    first = headers[0]
    if first.delimiter == " ":
        headers.append(first._replace(delimiter=WIDE))
    elif first.delimiter != "\t" or "\t\t" not in lines[first.start].strip():
        return first

    def rows_that_fit(header: Header) -> int:
        filled = list(map(bool, header.names))
        return sum(list(map(bool, row)) == filled for row in first_rows(lines, header))

    return max(headers, key=rows_that_fit)


def find_near_header(lines: Sequence[str], vocabulary: Vocabulary) -> Header | None:
    """Find a line that was meant to name the columns, though it may lack one."""
    for index, line in enumerate(lines[:ROWS_TO_JUDGE]):
        for delimiter in (d for d in DELIMITERS if d not in BLANKS and d in line):
            if vocabulary.is_near(vocabulary.label(names := split_names(line, delimiter))):
                return Header(index, delimiter, names)
    return None


def find_rule(lines: Sequence[str], header: Header) -> str | None:
    """Find dashes under the names that show how wide each column is."""
    below = lines[header.start + 1 : header.start + 4] if header.delimiter in BLANKS else ()
    return next(filter(_BROKEN_RULE.fullmatch, below), None)


def follow_rule(rule: str, width: int) -> Callable[[str], str] | None:
    """Make the function that puts tabs in a line where a rule of so many parts has its gaps."""
    gaps = [
        found.start() for found in re.finditer(r" (?=[-=])", rule) if rule[: found.end()].strip()
    ]
    spans = list(itertools.pairwise([0, *gaps, None]))

    def cut(line: str) -> str:
        fits = not any(line[gap : gap + 1].strip() for gap in gaps)
        return "\t".join(line[a:b] for a, b in spans) if fits else "\t".join(line.split())

    return cut if len(spans) == width else None


def join_quoted(
    lines: Iterator[tuple[int, str]], delimiter: str, is_row: Callable[[list[str]], bool]
) -> Iterator[tuple[int, int, str]]:
    """Yield each row after its first and last line's numbers. A quoted cell may span a few."""
    opens = re.compile(rf'(?:^|{re.escape(delimiter)}) *"(?:[^"]|"")*+$')
    closes = re.compile(rf'(?:[^"]|"")*+" *(?:$|{re.escape(delimiter)})')
    waiting: list[tuple[int, str]] = []
    while entry := waiting.pop(0) if waiting else next(lines, None):
        (number, line), more = entry, 0
        is_open = line.count('"') % 2 and (delimiter != "|" or line.startswith('"'))
        if is_open and opens.search(line):
            waiting += itertools.islice(lines, _MAX_LINES_IN_ROW - len(waiting))
            later = [text for _, text in waiting]
            last = next((n for n, text in enumerate(later, 1) if '"' in text.replace('""', "")), 0)
            parts = [line, *later[:last]]
            # Between two stray marks there are whole rows, and within one cell there are not.
            whole_rows = sum(is_row(split_plainly(part, delimiter)) for part in parts)
            if last and closes.match(parts[-1]) and whole_rows < 2:
                line, more = " ".join(parts), last
                del waiting[:last]
        yield number, number + more, line
