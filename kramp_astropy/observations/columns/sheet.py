"""A source's columns by their role, which their names and their content settle together."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table
from numpy.typing import NDArray

from ...core.arrays import Flags, Floats
from ...tabular.report import Sieve
from ..options import how_to_mean
from .cells import SAMPLE, Cells, as_cells, to_float
from .dialects import dialect_of
from .labels import MINOR, TIMES, Label, parse_label, squeeze
from .parts import check_no_part_is_left, join_angle, join_clock

# Cells that can mean only one thing, whatever their column is called.
_TELLING = {
    "equinox": r"(?i)B1[89]\d\d(?:\.\d+)?|J(?:19|20)\d\d\.\d+|FK4|apparent|of date",
    "time_scale": "TT|TDB|TAI",
    "half_day": r"(?i)[AP]\.?M\.?",
    "zone": r"(?:UTC?|GMT) ?[-+]\d[\d:.]*|[PME][SD]T|[CE]ES?T|"
    r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US)/[\w/-]+",
}
_EQUINOX_AS_EPOCH = re.compile(r"[BJ]?(?:1[89]|20)\d\d(?:[.,][05]0*)?|[a-z ]+", re.IGNORECASE)
_PEOPLE = re.compile("observer|measurer|initials|author|by$")  # whose initials may be AM or TT
_OFFSET_FROM_UTC = re.compile(r"[-+][01]\d:(?:00|30|45)")
_ANY_ZONE = re.compile(r"[-+]?[01]?\d(?:[.,]0|[.,]5|:?[03]0)?|[A-Z]{1,3}T")
#: What a keyword or a title may state for the whole table.
_KEYWORD_ROLES = ("equinox", "zone", "time_scale", "longitude", "latitude", "height", "station")


@dataclass
class Columns:
    """A table as its format's reader found it."""

    labels: list[Label]
    #: For each label, a list of stripped strings or a column of an astropy table.
    values: list[Any]
    sieve: Sieve
    #: Whether the source follows a standard, as ADES does, so that its units are known and each
    #: digit and empty cell is meant.
    strict: bool = False
    #: What its metadata or its title say of every row.
    keywords: Mapping[str, str] = field(default_factory=dict)
    #: The table itself, if it is one of the package's own that was stored.
    table: Table | None = None

    @classmethod
    def of_records(
        cls, records: list[dict[str, str]], sieve: Sieve, only: Collection[str] = ()
    ) -> "Columns":
        """Gather the records of a standard: all their fields, or `only` some."""
        present = {"obsTime"}.union(*records)
        names = sorted(present.intersection(only or present))
        values = [[record.get(name, "") for record in records] for name in names]
        return cls([parse_label(name) for name in names], values, sieve, strict=True)


def _keyword(key: str, text: str) -> tuple[Label, str]:
    """Understand a line of a title, in which a remark may follow an equinox."""
    label, year = parse_label(key), re.match(r"[BJ]?(?:1[89]|20)\d\d(?:\.[05]0*)?(?= \(|$)", text)
    if year and (label.role == "equinox" or label.name == "epoch"):
        return replace(label, name="radecsys") if label.name == "epoch" else label, year[0]
    return label, text


class Sheet:
    """Columns by their role, and the sieve for their rows. A role that is absent is empty."""

    def __init__(self, source: Columns) -> None:
        self.sieve, self.report = source.sieve, source.sieve.report
        self.size, self.strict = len(source.sieve.line), source.strict
        self.columns: dict[str, Cells] = {}
        #: Each column that may hold dates or times of day, the likeliest first.
        self.times: list[Cells] = []
        #: The first cells of each column that has no role, by its place in the source.
        self.unused: dict[int, Cells] = {}
        #: The roles that a keyword filled.
        self.from_keywords: set[str] = set()

        places = self._choose(source)
        self._add_constants(source)
        self._join_parts(places)
        names = {label.name for label in source.labels}
        #: Whether the names are those of a source whose times are UTC and angles degrees.
        self.standard = self.strict or bool(names & {"stn", "note2", "datetimejd"})

    def _choose(self, source: Columns) -> dict[str, int]:
        """Take the best column for each role, and give the place of each in the source."""
        labels = source.labels
        if not self.strict:
            labels = [self._judge(source, index) for index in range(len(labels))]
        places: dict[str, int] = {}
        for index, label in sorted(enumerate(labels), key=lambda item: item[1].rank):
            is_first = places.setdefault(label.role, index) == index
            if label.role in ("", "ignored") or not (is_first or label.role in TIMES):
                continue
            if (cells := as_cells(label, source.values[index], self.report)) is not None:
                self.columns.setdefault(label.role, cells)
                self.times += [cells] * (label.role in TIMES)
            elif is_first and label.role not in MINOR:
                raise self.report.error(f"the column {label.text!r} has the wrong shape or class")
        return places

    def _judge(self, source: Columns, index: int) -> Label:
        """Give a column the role that its content shows, where its name does not settle it."""
        label = source.labels[index]
        if label.role and label.name != "epoch":
            return label
        sample = as_cells(Label(label.text), source.values[index][:SAMPLE], self.report)
        if sample is None:
            return label
        if label.name == "epoch":
            beside_time = sum(other.role in (*TIMES, "day") for other in source.labels) > 1
            if beside_time and not label.qualifiers:
                if sample.mostly(_EQUINOX_AS_EPOCH.fullmatch):
                    return replace(parse_label("radesys"), text=label.text)
                if sample.mostly(lambda text: 1800 < to_float(text.lstrip("BJ")) < 2100):
                    raise self.report.error(
                        f"the years in the column {label.text!r} may be equinoxes. If so, pass "
                        f"{how_to_mean(label.text, 'equinox')}; if the places are for J2000, "
                        f"{how_to_mean(label.text, None)}"
                    )
                if sample.mostly(lambda text: to_float(text) < 1e4):  # it counts the visits
                    return Label(label.text)
            return label
        roles = {other.role for other in source.labels}
        for role, pattern in _TELLING.items():
            is_free = role not in roles and not _PEOPLE.search(squeeze(label.text))
            if is_free and sample.mostly(re.compile(pattern).fullmatch):
                meaning = {"half_day": "am/pm", "zone": "time zone"}.get(role, role)
                meaning = meaning.replace("_", " ")
                self.report.assume(f"The column {label.text!r} was taken as the {meaning}.")
                return replace(parse_label(meaning), text=label.text)
        self.unused[index] = sample
        return label

    def _add_constants(self, source: Columns) -> None:
        def add(label: Label, text: str) -> None:
            self.columns[label.role] = Cells(label, [text] * self.size)

        stated = [_keyword(key, text) for key, text in source.keywords.items()]
        for label, text in sorted(stated, key=lambda item: item[0].rank):
            # FITS headers put a person's initials under OBSERVER, and no code lacks a digit.
            is_code = re.fullmatch(r"\w{0,2}\d(?:@399)?", text)
            usable = text and label.role in _KEYWORD_ROLES and (is_code or label.role != "station")
            if usable and label.role not in self.columns and not self.strict:
                add(label, text)
                self.from_keywords.add(label.role)
        dialect = dialect_of(label.text for label in source.labels)
        if dialect.assumption and "station" not in self.columns:
            self.report.assume(dialect.assumption)
        for role, text in dialect.constants.items():
            if role not in self.columns:
                add(parse_label(role), text)

    def _join_parts(self, places: dict[str, int]) -> None:
        get = self.columns.get
        if (whole := get("second")) and get("millisecond"):
            seconds = np.round(self.numbers("second") + self.numbers("millisecond") / 1000, 6)
            self.columns["second"] = Cells(whole.label, seconds)
        for role in ("ra", "dec"):
            if role in self.columns:
                join_angle(self.columns, role, self.report)
                last = max(places.get(role + part, -1) for part in ("", "_minutes", "_seconds"))
                # A declination is seldom in parts unless the right ascension is.
                is_split = role == "ra" or places["dec"] > places.get("ra", 0) + 1
                if is_split and (following := self.unused.get(last + 1)):
                    meaning = f"{role}_{'minutes' if last == places[role] else 'seconds'}"
                    check_no_part_is_left(self.columns[role], following, meaning, self.report)
        for index, cells in enumerate(self.times):
            in_hours = cells.label.says(["hour"]) or cells.column_unit == u.hour
            if in_hours or get("minute") or (get("second") and cells.is_text):
                self.times[index] = join_clock(cells, get("minute"), get("second"))
        if hours := get("hour"):
            self.times.append(join_clock(hours, get("minute"), get("second")))
            last = max(places.get(role, -1) for role in ("hour", "minute"))
            if (following := self.unused.get(last + 1)) and not get("second"):
                meaning = "second" if get("minute") else "minute"
                check_no_part_is_left(get("minute", hours), following, meaning, self.report)

    def unused_offsets(self) -> Cells | None:
        """Find an unused column that looks like offsets from UTC."""
        for cells in self.unused.values():
            is_named = re.fullmatch("(?:time|utc?)?(?:zone|offset)h?", squeeze(cells.label.text))
            if cells.mostly((_ANY_ZONE if is_named else _OFFSET_FROM_UTC).fullmatch):
                return cells
        return None

    def filled(self, role: str) -> Flags:
        """Mark the rows that have a value."""
        return self.columns[role].filled() if role in self.columns else np.zeros(self.size, bool)

    def words(self, role: str, tidy: Callable[[str], str] = str) -> NDArray[np.str_]:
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
