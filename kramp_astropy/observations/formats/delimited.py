"""Tables in text: ADES PSV, CSV, TSV and their relatives."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...tabular.report import Report, Sieve
from ..columns.headers import check_header
from ..columns.labels import TIMES, Label, is_qualifier, parse_label
from ..columns.layouts import doubt_skipped
from ..columns.sheet import Columns
from ..columns.titles import read_remarks
from ..options import Options
from .text_rows import (
    KEYWORD,
    MAX_PREAMBLE,
    WIDE,
    Header,
    follow_rule,
    is_header,
    is_keyword,
    is_numeric,
    split_names,
    split_plainly,
    split_row,
)

_PLACING = (*TIMES, "day", "ra", "dec", "echo")
_PARTS = "hour minute second zone ra_minutes ra_seconds dec_minutes dec_seconds equinox"
#: A row that ends in or before one of these may have been cut short within it.
_VITAL = (*_PLACING, *_PARTS.split())
_RULE = re.compile(r"[-=+:|,;\s]*|\s*```\w*\s*")  # a line under the names, or a code fence
_MAX_LINES_IN_ROW = 20


class _Block:
    """The rows under one line of column names."""

    def __init__(self, names: list[str], labels: list[Label], line: int) -> None:
        self.names, self.labels, self.line = names, labels, line
        self.rows: list[list[str]] = []
        self.placing = self.places(*_PLACING)

    def places(self, *roles: str) -> list[int]:
        """Give the indices of the columns that have these roles."""
        return [index for index, label in enumerate(self.labels) if label.role in roles]

    def is_row(self, cells: list[str]) -> bool:
        """Say whether cells have a number wherever the last of the time and direction should be."""
        last = self.placing[-1]
        return len(cells) > last and is_numeric(cells[last])

    def split(self, line: str, delimiter: str) -> list[str]:
        """Split a row, in which a quotation mark may be no more than a character."""
        cells = split_row(line, delimiter)
        if '"' in line and (len(cells) != len(self.names) or line.count('"') % 2):
            unquoted = [cell.strip(' "') for cell in split_plainly(line, delimiter)]
            if len(unquoted) == len(self.names):
                return unquoted
        return cells

    def fit(self, cells: list[str], *, strict: bool) -> bool:
        """Pad or trim a row whose only fault is the number of empty cells at its end."""
        width = len(self.names)
        if len(cells) > width:
            return not "".join(cells[width:]).strip()
        needed = [index + 1 for index in self.places(*_VITAL) if self.names[index]]
        needed += self.places("station", "pos3")
        if any(self.names[len(cells) :]) and (strict or len(cells) <= max(needed)):
            return False
        cells += [""] * (width - len(cells))
        return True

    def is_units_row(self, cells: list[str]) -> bool:
        """Say whether cells hold the units of the columns."""
        placing = [cells[index] for index in self.placing]
        return any(map(is_qualifier, placing)) and not any(map(is_numeric, placing))


def _rows(
    lines: Sequence[str], start: int, delimiter: str, block: _Block
) -> Iterator[tuple[int, str]]:
    """Yield line numbers and rows, of which a quoted cell may span a few lines."""
    opens_quote = re.compile(rf'(?:^|{re.escape(delimiter)}) ?"(?:[^"]|"")*+$')
    closes_quote = re.compile(rf'(?:[^"]|"")*+"(?:$|{re.escape(delimiter)})')
    index = start
    while index < len(lines):
        line, end = lines[index], index + 1
        if line.count('"') % 2 and delimiter != "|" and opens_quote.search(line):
            following = range(end, min(index + _MAX_LINES_IN_ROW, len(lines)))
            last = next((n for n in following if '"' in lines[n].replace('""', "")), None)
            if last is not None and closes_quote.match(lines[last]):
                spanned = lines[index : last + 1]
                # Between two stray marks there are whole rows, and within one cell there are not.
                if sum(block.is_row(split_plainly(part, delimiter)) for part in spanned) < 2:
                    line, end = " ".join(spanned), last + 1
        yield index + 1, line
        index = end


def _title(lines: Sequence[str], delimiter: str, report: Report) -> dict[str, str]:
    """Give what the lines above a table state, as in "Equinox: B1950", and list any stray row."""
    keywords = {}
    for number, line in enumerate(lines, 1):
        numeric = sum(map(is_numeric, split_row(line, delimiter)))
        if numeric >= 3 and delimiter not in (" ", WIDE) and not line.startswith(("#", "!")):
            report.put_aside(number, "the row comes before the column names", line)
        elif found := KEYWORD.fullmatch(line[:200]):
            is_count = found[2].isdecimal() and len(found[2]) < 3  # "Site: 2" is no code
            if not (is_count and parse_label(found[1]).role == "station"):
                keywords[found[1]] = found[2]
    return keywords


def parse_delimited(
    lines: Sequence[str], header: Header, report: Report, options: Options
) -> Columns:
    """Read a table whose column names may follow a title, and may change part-way."""
    lines, (start, delimiter, names, is_in_file) = follow_rule(lines, header)
    strict = delimiter == "|" and "obsTime" in names and is_in_file
    is_guessed = not is_in_file and not options.listed and "ra" in names
    if is_guessed:
        report.assume(f"The columns have no names, and were taken as: {', '.join(names)}.")
    if not is_in_file or (strict and options.shared):
        options = replace(options, columns=None)

    def new_block(names: list[str], number: int) -> _Block:
        return _Block(names, check_header(names, options, report, number), number)

    blocks = [new_block(names, start + 1)]
    if not is_in_file:  # a row that is shorter or longer than most may come first
        earlier = [n for n in range(start) if blocks[0].is_row(split_row(lines[n], delimiter))]
        start = min(earlier, default=start)
    keywords = _title(lines[:start], delimiter, report)
    numbers, records = [], list[str]()
    above, among = [line for line in lines[:start] if not is_keyword(line)], list[str]()
    for number, line in _rows(lines, start + is_in_file, delimiter, blocks[0]):
        block = blocks[-1]
        cells = block.split(line, delimiter)
        if _RULE.fullmatch(line) or not any(cells):
            continue
        # A spreadsheet's errors begin with "#" too, and are rows.
        if line.lstrip().startswith(("#", "!")) and not re.match(r"#[A-Z/0]+[!?]|#N/A", line):
            (among if records else above).append(line)
            continue
        if not is_in_file and delimiter == " ":  # a remark may follow
            del cells[len(block.names) :]
        is_whole = len(cells) == len(block.names)
        if not (is_whole and block.is_row(cells)) and is_header(line, delimiter, options):
            blocks.append(new_block(split_names(line, delimiter), number))
        elif not is_whole and not block.fit(cells, strict=strict):
            reason = f"the row has {len(cells)} fields, and its header {len(block.names)}"
            report.put_aside(number, reason, line)
        elif not block.rows and block.is_units_row(cells):
            pairs = zip(block.names, (cell.strip(" ()[]") for cell in cells), strict=False)
            blocks[-1] = new_block([f"{a} ({b})" if b else a for a, b in pairs], block.line)
        else:
            block.rows.append(cells)
            numbers.append(number)
            records.append(line)
    if not records and not report.set_aside:
        raise report.error("there are column names, but no observations", start + 1)
    if not strict:
        keywords = read_remarks(above[:MAX_PREAMBLE], report) | keywords
        read_remarks(among[:MAX_PREAMBLE], report, are_above=False)
    if is_guessed:
        doubt_skipped(names, blocks[0].rows, report)
    sieve = Sieve(report, np.array(numbers, np.int64), records.__getitem__)
    return Columns(*_merge(blocks, report), sieve, strict, keywords)


def _merge(blocks: list[_Block], report: Report) -> tuple[list[Label], list[list[str]]]:
    """Join the blocks into whole columns, which are empty where a block lacks them."""
    labels: dict[tuple[str, int], Label] = {}
    columns: dict[tuple[str, int], list[str]] = {}
    size = 0
    for block in [block for block in blocks if block.rows] or blocks:
        seen: Counter[str] = Counter()
        for index, label in enumerate(block.labels):
            # Unused columns matter only for their first cells.
            if label.role in ("", "ignored") and size:
                continue
            seen[label.role] += 1
            first = labels.setdefault(key := (label.role, seen[label.role]), label)
            if (first.qualifiers, first.unknown) != (label.qualifiers, label.unknown):
                message = f"the column {first.text!r} becomes {label.text!r}; split the file here"
                raise report.error(message, block.line)
            cells = columns.setdefault(key, [])
            cells += [""] * (size - len(cells)) + [row[index].strip() for row in block.rows]
        size += len(block.rows)
    return list(labels.values()), [cells + [""] * (size - len(cells)) for cells in columns.values()]
