"""The text of a table of orbits, however it was saved, split into columns."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._utils.output import unguard_text
from ..observations.formats.text_rows import KEYWORD, split_row
from ..tabular.report import Report, Sieve
from ..tabular.sources import split_lines
from .tables.axes import ROLES as FRAME_ROLES
from .tables.cells import read_number
from .tables.orbit_columns import missing_columns
from .tables.vocabulary import CALENDAR, TEXTS, match_labels

_DELIMITERS = ("|", "\t", ";", ",", " ")
# A cheap test before the full one: every table of orbits names an inclination or a velocity.
_MAY_BE_HEADER = re.compile(r"(?<![a-z])(i|inc[a-z]*|v.?x[a-z]*|x.?dot|dx)(?![a-z])", re.IGNORECASE)
_NO_CELLS = re.compile(r"""[-=+:|,;"\s]*|\s*```\w*\s*|\s*[#!](?![A-Z/0]+[!?]|N/A).*""")
_TOTALS = re.compile(r"\W{0,9}(grand |sub)?totals?\W{0,3}[,;|\t]", re.IGNORECASE)
_MAX_PREAMBLE, _MAX_COLUMNS, _MAX_LINES_IN_ROW = 200, 500, 20
_BLOCK = 20_000
# A row that stops short may lack only these, on which no position depends.
_OPTIONAL = ("name", "designation", "full_name", "H", "G", "M1", "K1", "U", "n", "number", "prefix")


def _labels(line: str, delimiter: str) -> list[str]:
    return [label.strip() for label in split_row(line.lstrip("#! "), delimiter)[:_MAX_COLUMNS]]


def find_header(text: str) -> tuple[int, str] | None:
    """Give the index of the line of column names, and its delimiter."""
    for index, line in enumerate(text[:200_000].replace("\xa0", " ").split("\n")[:_MAX_PREAMBLE]):
        for delimiter in _DELIMITERS if _MAY_BE_HEADER.search(line) else ():
            labels = _labels(line, delimiter)
            is_lined_up = delimiter == "\t" and "\t\t" in line.strip()
            if len(labels) >= 6 and not is_lined_up and not missing_columns(labels):
                return index, delimiter
    return None


def explain_header(text: str) -> str | None:
    """Say what is missing, if one of the first lines is nearly the header of a table of orbits."""
    for line, delimiter in itertools.product(text[:20_000].split("\n")[:10], _DELIMITERS[:-1]):
        labels = _labels(line, delimiter)
        if len(match_labels(labels).keys() & {"e", "incl", "node", "argper", "vx", "vy"}) >= 2:
            return missing_columns(labels)
    return None


def _rows(lines: Iterator[tuple[int, str]], delimiter: str, width: int) -> Iterator[Any]:
    """Yield each row's line number, text and cells. A quoted cell may span a few lines."""
    waiting: list[tuple[int, str]] = []
    while entry := waiting.pop(0) if waiting else next(lines, None):
        number, line = entry
        cells = split_row(line, delimiter)
        if line.count('"') % 2:
            waiting += itertools.islice(lines, _MAX_LINES_IN_ROW - len(waiting))
            count = next((n for n, (_, later) in enumerate(waiting, 1) if later.count('"') % 2), 0)
            parts = [line, *(later for _, later in waiting[:count])]
            # Two lines that are each a whole row show that the quotation mark is a stray one.
            is_stray = not count or sum(part.count(delimiter) >= width - 1 for part in parts) > 1
            if not is_stray and len(cells := split_row(" ".join(parts), delimiter)) == width:
                del waiting[:count]
            else:
                cells = split_row(line.replace('"', ""), delimiter)
        yield number, line, cells


def _column(cells: Any, role: str) -> Any:
    if role in TEXTS:
        return np.array(
            [unguard_text(unicodedata.normalize("NFC", cell.strip())) for cell in cells],
            dtype=object,
        )
    if role in CALENDAR and not all(map(re.compile(r"\d{4,}(\.\d*)?").fullmatch, set(cells))):
        return np.array(cells, dtype=object)
    try:
        if "_" not in "".join(cells):  # Python would read 1_0 as 10.
            return np.array(cells, dtype=float)
    except ValueError:
        pass
    return np.array([read_number(cell) for cell in cells])


class _Sheet:
    """The rows under a line of column names."""

    def __init__(self, labels: list[str], delimiter: str, report: Report) -> None:
        self.labels, self.delimiter, self.report = labels, delimiter, report
        self.header, self.numbers = labels, list[int]()
        self._find_columns()

    def _find_columns(self) -> None:
        self.at = {}
        for role, label in match_labels(self.labels).items():
            if self.labels.count(label.text) > 1:
                raise self.report.error(f"two columns are named {label.text!r}")
            self.at[role] = self.labels.index(label.text)
        self._needed = max(at for role, at in self.at.items() if role not in _OPTIONAL)
        self._witness = self.at["incl" if "incl" in self.at else "vx"]

    def takes(self, number: int, line: str, cells: list[str]) -> bool:
        """Tell whether a row is one of data, and bring it to the width of the header."""
        width = len(self.labels)
        if _TOTALS.match(line):
            self.report.put_aside(number, "a row of totals", line[:300], damaged=False)
            return False
        if self.delimiter == "\t" and len(cells) != width and len(line.split()) == width:
            cells[:] = line.split()  # The tabs line the columns up.
        if len(cells) == width and cells[self._witness].rstrip()[-1:].isdigit():
            return True
        if _NO_CELLS.fullmatch(line) or (labels := _labels(line, self.delimiter)) == self.header:
            return False
        if _MAY_BE_HEADER.search(line) and not missing_columns(labels):
            raise self.report.error("the names of the columns change; split the file here", number)
        if len(cells) == width and not self.numbers and self._add_units(labels):
            return False
        # Empty cells at the end may be added or lost, but the last number read must be whole.
        if len(cells) > self._needed + 1 and self.delimiter != " ":
            cells += [""] * (width - len(cells))
        if len(cells) >= width and not "".join(cells[width:]).strip():
            return True
        self.report.put_aside(number, f"{len(cells)} cells for {width} columns", line[:300])
        return False

    def _add_units(self, units: list[str]) -> bool:
        """Take a first row that has only units into the names of the columns."""
        labels = [f"{label} {unit}".strip() for label, unit in zip(self.labels, units, strict=True)]
        if any(re.match(r"[-+.]?\d", unit) for unit in units) or missing_columns(labels):
            return False
        known = {labels.index(label.text) for label in match_labels(labels).values()}
        self.labels = [(labels if at in known else self.labels)[at] for at in range(len(labels))]
        self._find_columns()
        return True


def read_sheet(text: str, report: Report) -> tuple[dict[str, Any], dict[str, Any], Sieve]:
    """Return the columns by name, with None for those of no use, the title's meta, and a sieve."""
    if (header := find_header(text)) is None:
        raise report.error(explain_header(text) or "no line names the columns of the elements")
    start, delimiter = header
    lines = enumerate(split_lines(text, report), start=1)
    *titles, (_, line) = itertools.islice(lines, start + 1)
    sheet = _Sheet(_labels(line, delimiter), delimiter, report)
    for number, title in titles:
        numeric = sum(cell.strip()[-1:].isdigit() for cell in split_row(title, delimiter))
        if numeric >= 6 and not _NO_CELLS.fullmatch(title):
            report.put_aside(number, "the row comes before the column names", title[:300])

    def data() -> Iterator[list[str]]:
        for number, line, cells in _rows(lines, delimiter, len(sheet.labels)):
            if sheet.takes(number, line, cells):
                sheet.numbers.append(number)
                yield cells

    # A block at a time, since the cells of a whole catalogue take ten times its size as strings.
    rows, blocks = data(), []
    while block := list(itertools.islice(rows, _BLOCK)):
        blocks.append({r: _column([row[at] for row in block], r) for r, at in sheet.at.items()})
    if not blocks:
        report.conclude(0)
        raise report.error("there are column names, but no orbits")
    columns = dict.fromkeys(sheet.labels)
    for role, at in sheet.at.items():
        columns[sheet.labels[at]] = np.concatenate([part.pop(role) for part in blocks])
    all_lines = functools.cache(lambda: text.split("\n"))
    numbers = np.array(sheet.numbers)
    comments = [title for _, title in titles]
    stated = filter(None, (KEYWORD.fullmatch(title[:200]) for title in comments))
    meta = {found[1]: found[2] for found in stated if match_labels([found[1]]).keys() & FRAME_ROLES}
    return (
        columns,
        meta | {"comments": comments},
        Sieve(report, numbers, lambda row: all_lines()[numbers[row] - 1][:300]),
    )
