"""Tables in text, as CSV, TSV and ADES PSV: their cells, their names, and their rows by blocks."""

import csv
import functools
import itertools
import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .cells import SAMPLE
from .labels import Label, dialect_of, is_qualifier, squeeze
from .report import Report, Sieve
from .sources import split_lines
from .vocabulary import NamedColumns, Vocabulary

_RULE = re.compile(r"""[-=+:|,;"\s]*|\s*```\w*\s*""")  # a line under the names, or a code fence
_COMMENT = re.compile(r"\s*(?!#[A-Z/0]+[!?]|#N/A)[#!]")  # a spreadsheet's errors are no comments
_TOTALS = re.compile(r"\W{0,9}(grand |sub)?totals?\W{0,3}[,;|\t]", re.IGNORECASE)
# Words with at most two numbers, as at the foot of a page. A row has a time and two angles.
_PROSE = re.compile(r"(?=.*[a-z]{2} [A-Za-z]{2})\D*+(?:\d++\D*+){0,2}")
# As Python's strings, cells take ten times their size in the file, so few are held at a time.
_BLOCK = 2000
# A column's role, or else its name, and which of those that share it this is.
_Key = tuple[str, str, int]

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


class _Section:
    """A line of column names, and how the rows under it are split."""

    def __init__(self, header: Header, vocabulary: Vocabulary, report: Report) -> None:
        self.header, self.vocabulary, self.report = header, vocabulary, report
        self.width, self.delimiter = len(header.names), header.delimiter
        self._take_names(header.names)

    def _take_names(self, names: list[str]) -> None:
        self.labels = labels = self.vocabulary.check(names, self.report, self.header.start + 1)
        self.shortest = self.vocabulary.shortest_row(labels, self.delimiter)
        self.numeric = [n for n, x in enumerate(labels) if x.role in self.vocabulary.numeric_roles]

    def is_row(self, cells: list[str]) -> bool:
        """Say whether cells have a number in the last place that needs one."""
        return len(cells) > self.numeric[-1] and is_numeric(cells[self.numeric[-1]])

    def split(self, line: str) -> list[str]:
        """Split a row, in which a quotation mark may be no more than a character."""
        cells = split_row(line, self.delimiter)
        if '"' in line and (len(cells) != self.width or line.count('"') % 2):
            unquoted = [cell.strip(' "') for cell in split_plainly(line, self.delimiter)]
            if len(unquoted) == self.width:
                return unquoted
        # A remark may follow a row that has no names above it.
        return cells if self.header.is_in_file or self.delimiter != " " else cells[: self.width]

    def fit(self, cells: list[str]) -> list[str] | None:
        """Bring a row to the width of the names, if its only fault is in its empty cells."""
        if len(cells) >= self.shortest and not "".join(cells[self.width :]).strip():
            return cells + [""] * (self.width - len(cells))
        filled = list(filter(str.strip, cells)) if len(cells) > 1 else cells[0].split()
        return filled if self.delimiter == "\t" and len(filled) == self.width else None

    def take_units(self, cells: list[str]) -> bool:
        needed = [cells[index] for index in self.numeric]
        known = [
            x for x, label in zip(cells, self.labels, strict=False) if label.role and squeeze(x)
        ]
        has_units = any(map(is_qualifier, needed)) or (known and all(map(is_qualifier, known)))
        if not has_units or count_numbers(needed):
            return False
        units = [cell.strip(" ()[]") for cell in cells]
        names = [f"{a} ({b})" if b else a for a, b in zip(self.header.names, units, strict=False)]
        for index, label in enumerate(self.vocabulary.label(names)):
            is_spoilt = self.labels[index].role and not label.role
            if is_spoilt and index not in self.numeric and not is_qualifier(units[index]):
                names[index] = self.header.names[index]  # as "e (none)" is no name
        self._take_names(names)
        return True


class _Gatherer:
    """Joins blocks of rows into whole columns, which are empty where a section lacks them."""

    def __init__(self, vocabulary: Vocabulary, report: Report) -> None:
        self.vocabulary, self.report = vocabulary, report
        self.labels: dict[_Key, Label] = {}
        self._blocks: dict[_Key, list[Any]] = {}
        #: The first cells of each column that is not wanted whole.
        self._samples: dict[_Key, list[str]] = {}
        self._size = 0

    def add(self, section: _Section, rows: list[list[str]]) -> None:
        """Take some rows, and empty their list."""
        found, seen = dict[_Key, Sequence[str]](), Counter[tuple[str, str]]()
        columns = zip(*rows, strict=False) if rows else itertools.repeat(())
        for label, cells in zip(section.labels, columns, strict=False):
            seen[name := (label.role, "" if label.role else label.text)] += 1
            found[key := (*name, seen[name])] = cells
            if key not in self.labels and (label.role or not self._size):
                self._open(key, label, [cell.strip() for cell in cells[:SAMPLE]])
            first = self.labels.get(key, label)
            if (first.qualifiers, first.unknown) != (label.qualifiers, label.unknown):
                message = f"the column {first.text!r} becomes {label.text!r}; split the file here"
                raise self.report.error(message, section.header.start + 1)
        for key, blocks in self._blocks.items():
            texts = list(map(str.strip, found.get(key, [""] * len(rows))))
            blocks.append(self.vocabulary.pack(self.labels[key], texts))
        self._size += len(rows)
        rows.clear()

    def _open(self, key: _Key, label: Label, first_cells: list[str]) -> None:
        self.labels[key] = label
        if self.vocabulary.wants(label, first_cells):
            self._blocks[key] = [self.vocabulary.pack(label, [""] * self._size)]
        else:
            self._samples[key] = first_cells

    def columns(self) -> list[Any]:
        whole = {key: np.concatenate(self._blocks.pop(key)) for key in list(self._blocks)}
        return [(whole | self._samples)[key] for key in self.labels]


def _keywords(title: list[str], section: _Section, report: Report) -> dict[str, str]:
    """Give what the lines above a table state, as in "Equinox: B1950", and list any stray row."""
    keywords = {}
    for number, line in enumerate(title, 1):
        cells = split_row(line, section.delimiter)
        is_row = count_numbers(cells) >= section.vocabulary.fewest_numbers
        if section.delimiter in BLANKS:  # any sentence with numbers has such cells
            is_row = is_row and len(cells) == section.width and section.is_row(cells)
        if is_row and not _COMMENT.match(line):
            report.put_aside(number, "the row comes before the column names", line)
        elif found := KEYWORD.fullmatch(line[:200]):
            keywords[found[1]] = found[2]
    return keywords


def read_delimited(
    text: str, header: Header, vocabulary: Vocabulary, report: Report
) -> NamedColumns:
    """Read a table whose column names may follow a title, and may change part-way."""
    head, lines = first_lines(text, report), split_lines(text, report)
    if (rule := find_rule(head, header)) and (cut := follow_rule(rule, len(header.names))):
        lines, header = map(cut, lines), header._replace(delimiter="\t")
    section, gatherer = _Section(header, vocabulary, report), _Gatherer(vocabulary, report)
    start, delimiter = header.start, header.delimiter
    is_commented = _COMMENT.match(head[start])
    dialect = dialect_of(header.names, vocabulary.dialects)
    if not header.is_in_file:  # a row that is shorter or longer than most may come first
        start = next((n for n in range(start) if section.is_row(section.split(head[n]))), start)
    keywords = _keywords(head[:start], section, report)
    first, last, rows, remarks = array("q"), array("q"), list[list[str]](), list[tuple[int, str]]()
    section_start = 0
    below = itertools.islice(enumerate(lines, 1), start + 1 if header.is_in_file else start, None)
    for number, end, line in join_quoted(below, delimiter, section.is_row):
        cells, is_comment = section.split(line), _COMMENT.match(line)
        is_whole = len(cells) == section.width and section.is_row(cells)
        if not is_whole or (is_comment and vocabulary.has_commented_rows):
            if _RULE.fullmatch(line) or not any(cells):
                continue
            if (is_commented or not is_comment) and vocabulary.is_header(line, delimiter):
                section_start, names = len(first), split_names(line, delimiter)
                if dialect_of(names, vocabulary.dialects) is not dialect:
                    raise report.error("the names become another program's; split it here", number)
                if names != section.header.names:
                    if rows:
                        gatherer.add(section, rows)
                    section = _Section(Header(number - 1, delimiter, names), vocabulary, report)
                continue
            if is_comment:
                remarks.append((len(first), line))
                continue
        if _TOTALS.match(line):
            report.put_aside(number, "a row of totals", line, damaged=False)
        elif len(cells) == 1 and _PROSE.fullmatch(line):
            report.put_aside(number, "text that is not a row", line, damaged=False)
        elif (row := cells if is_whole else section.fit(cells)) is None:
            reason = f"the row has {len(cells)} fields, and its header {section.width}"
            report.put_aside(number, reason, line)
        elif len(first) > section_start or not section.take_units(row):
            rows.append(row)
            first.append(number)
            last.append(end)
            if len(rows) == _BLOCK:
                gatherer.add(section, rows)
    if not first and not report.set_aside:
        raise report.error(f"there are column names, but no {vocabulary.subject}", start + 1)
    if rows or not first:
        gatherer.add(section, rows)
    every_line = functools.cache(lambda: list(split_lines(text, report)))
    sieve = Sieve(report, np.array(first), lambda n: " ".join(every_line()[first[n] - 1 : last[n]]))
    return NamedColumns(
        list(gatherer.labels.values()),
        gatherer.columns(),
        sieve,
        keywords=keywords,
        title=head[:start],
        remarks=remarks[:MAX_PREAMBLE],
    )
