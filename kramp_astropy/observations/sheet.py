"""A source's columns by their role."""

import re
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.time import Time

from .._utils.tables import column_texts, is_masked, unmasked
from ..core.arrays import Flags, Floats, Strings
from ..geometry.quantities import unit_of
from ..tabular.cells import Cells
from ..tabular.labels import Label, dialect_of
from ..tabular.report import Report, Sieve
from ..tabular.vocabulary import NamedColumns
from .roles import DIALECTS, MINOR, TIMES, parse_label, preference, with_meaning

_IDENTITIES = ("designation", "trksub", "provid", "permid", "obs_id")
#: What a keyword or a title may state for the whole table.
_KEYWORD_ROLES = ("equinox", "zone", "time_scale", "longitude", "latitude", "height", "station")


class StandardRecord(NamedTuple):
    """One record of a standard format."""

    line: int
    fields: dict[str, str]
    text: str = ""

    def __str__(self) -> str:
        return self.text or ", ".join(f"{name}={value}" for name, value in self.fields.items())


def standard_columns(
    records: Sequence[StandardRecord], report: Report, absent: str, only: Collection[str] = ()
) -> NamedColumns:
    """Gather all the records' fields, or `only` some. ``absent`` is the error if there are none."""
    if not records and not report.set_aside:
        raise report.error(absent)
    present = {"obsTime"}.union(*(record.fields for record in records))
    names = sorted(present.intersection(only or present))
    values = [[record.fields.get(name, "") for record in records] for name in names]
    lines = np.array([record.line for record in records], np.int64)
    sieve = Sieve(report, lines, lambda row: str(records[row]))
    return NamedColumns([parse_label(name) for name in names], values, sieve, strict=True)


def as_cells(label: Label, column: Any, report: Report) -> Cells | None:
    """Take strings or a table's column, unless its shape or class cannot be right."""
    if type(column) in (list, np.ndarray) and (cells := Cells(label, column)).is_text:
        return cells
    if getattr(column, "ndim", 0) != 1 + (label.role == "observer_position"):
        return None
    if isinstance(column, Time):
        return Cells(label, column) if label.role in TIMES else None
    if not hasattr(column, "dtype"):
        return None
    unit = None if unit_of(column) == u.one else unit_of(column)
    values = unmasked(column)
    kind = values.dtype.kind
    if kind not in "iuf" or (kind != "f" and label.role in _IDENTITIES):  # floats hold 16 digits
        return Cells(label, column_texts(column), unit)
    cells = Cells(label, np.where(is_masked(column), np.nan, values.astype(float)), unit)
    is_coarse = values.dtype.itemsize < 8 and kind == "f"
    if is_coarse and label.role in ("time", "date") and (np.abs(cells.values) > 24).any():
        raise report.error(f"the column {label.text!r} is float32, too coarse for a date")
    return cells


def _keyword(key: str, text: str) -> tuple[Label, str]:
    """Understand a line of a title, in which a remark may follow an equinox."""
    label, year = parse_label(key), re.match(r"[BJ]?(?:1[89]|20)\d\d(?:\.[05]0*)?(?= \(|$)", text)
    if year and (label.role == "equinox" or label.name == "epoch"):
        return with_meaning(label, "radecsys") if label.name == "epoch" else label, year[0]
    return label, text


class Sheet:
    """Columns by their role, and the sieve for their rows. A role that is absent is empty."""

    def __init__(self, source: NamedColumns) -> None:
        self.sieve, self.report = source.sieve, source.sieve.report
        self.size, self.strict = len(source.sieve.line), source.strict
        self.dialect = dialect_of((label.text for label in source.labels), DIALECTS)
        self.columns: dict[str, Cells] = {}
        #: The place in the source of each role's column.
        self.places: dict[str, int] = {}
        #: Each column that may hold dates or times of day, the likeliest first.
        self.times: list[Cells] = []
        #: The first cells of each column that has no role, by its place in the source.
        self.unused: dict[int, Cells] = {}
        #: The roles that a keyword filled.
        self.from_keywords: set[str] = set()
        names = {label.name for label in source.labels}
        #: Whether the names are those of a source whose times are UTC and angles degrees.
        self.standard = self.strict or bool(names & {"stn", "note2", "datetimejd"})
        self._choose(source)
        self._add_constants(source)

    def _choose(self, source: NamedColumns) -> None:
        for index, label in sorted(enumerate(source.labels), key=lambda item: preference(item[1])):
            is_first = self.places.setdefault(label.role, index) == index
            if label.role in ("", "ignored") or not (is_first or label.role in TIMES):
                continue
            if (cells := as_cells(label, source.values[index], self.report)) is not None:
                self.columns.setdefault(label.role, cells)
                if label.role in TIMES:
                    self.times.append(cells)
            elif is_first and label.role not in MINOR:
                raise self.report.error(f"the column {label.text!r} has the wrong shape or class")

    def _add_constants(self, source: NamedColumns) -> None:
        def add(label: Label, text: str) -> None:
            self.columns[label.role] = Cells(label, [text] * self.size)

        stated = [_keyword(key, text) for key, text in source.keywords.items()]
        for label, text in sorted(stated, key=lambda item: preference(item[0])):
            # FITS headers put a person's initials under OBSERVER, and no code lacks a digit.
            is_code = re.fullmatch(r"\w{0,2}\d(?:@399)?", text)
            usable = text and label.role in _KEYWORD_ROLES and (is_code or label.role != "station")
            if usable and label.role not in self.columns and not self.strict:
                add(label, text)
                self.from_keywords.add(label.role)
        if self.dialect is None:
            return
        if self.dialect.assumption and "station" not in self.columns:
            self.report.assume(self.dialect.assumption)
        for role, text in self.dialect.constants.items():
            if role not in self.columns:
                add(parse_label(role), text)

    def filled(self, role: str) -> Flags:
        """Mark the rows that have a value."""
        return self.columns[role].filled() if role in self.columns else np.zeros(self.size, bool)

    def words(self, role: str, tidy: Callable[[str], str] = str) -> Strings:
        """Give a column of codes."""
        if role not in self.columns:
            return np.full(self.size, tidy(""))
        return self.columns[role].words(tidy)

    def numbers(self, role: str, unit: u.UnitBase | None = None) -> Floats:
        """Give a column of numbers, with NaN for each that is missing or unreadable."""
        if role not in self.columns:
            return np.full(self.size, np.nan)
        cells = self.columns[role]
        return cells.numbers() if unit is None else cells.to_value(unit, self.report)

    def optional(self, role: str, unit: u.UnitBase | None, low: float, high: float) -> Floats:
        """Give numbers that a row can do without, and note any that lie outside a range."""
        values = self.numbers(role, unit)
        values[~((low <= values) & (values <= high))] = np.nan
        bad = np.flatnonzero(np.isnan(values) & self.filled(role) & self.sieve.kept)
        if len(bad):
            self.report.assume(
                f"Impossible values of {self.columns[role].label.text!r} were taken as not "
                f"reported: {len(bad)}, the first in {self.report.unit} {self.sieve.line[bad[0]]}."
            )
        return values
