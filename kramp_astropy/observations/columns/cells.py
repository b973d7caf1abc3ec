"""One column of a sheet or a table, and the numbers and words in it."""

import math
import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

import astropy.units as u
import numpy as np
from astropy.time import Time
from numpy.typing import NDArray

from ..._utils.tables import column_texts, is_masked, unmasked
from ...core.arrays import Flags, Floats, Integers
from ...geometry.quantities import unit_of
from ...tabular.report import Report
from .labels import TIMES, Label

Item = TypeVar("Item", bound=Hashable)

#: What people and programs write for "no value", in lower case.
NOTHING = frozenset(["", "-", "--", "---", "nan", "none", "null", "na", "n/a", "n.a.", "#n/a"])
#: No code or number is longer. An array of strings is as wide as its longest.
MAX_WORD_LENGTH = 80
#: How many of a column's first cells its content is judged by.
SAMPLE = 100

_UNIT_NAMES = "deg rad arcmin arcsec mas km au m day s ms us Hz MHz"
_UNITS = {"hour": u.hourangle} | {name: u.Unit(name) for name in _UNIT_NAMES.split()}
_UNITS |= {"ft": u.imperial.ft, "hhmm": u.hourangle, "hhmmss": u.hourangle}
_IDENTITIES = ("designation", "trksub", "provid", "permid")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([,.' ])\d{3})(?:\1\d{3})*(?!\1)[.,]\d+")
_COULD_BE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def factorize(items: Iterable[Item]) -> tuple[list[Item], Integers]:
    """Give the distinct items in order of appearance, and each item's index among them."""
    distinct: dict[Item, int] = {}
    index = [distinct.setdefault(item, len(distinct)) for item in items]
    return list(distinct), np.array(index, np.int64)


def plain(text: str) -> str:
    """Replace full-width digits, typographic minus signs and the like."""
    if text.isascii():
        return text
    text = unicodedata.normalize("NFKC", text.replace("º", "°"))
    return text.replace("\u2212", "-").replace("\u2013", "-")


def respell_number(text: str) -> str:
    """Rewrite decimal commas, grouped thousands and accountants' signs as Python has them."""
    text = plain(text).strip().removeprefix("'")
    if text[:1] + text[-1:] == "()":
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if text[:1] in "+-":
        text = text[:1] + text[1:].lstrip()
    if found := _GROUPED.fullmatch(text):
        text = text.replace(found[1], "")
    return text.replace(",", ".")


def to_float(text: str) -> float:
    """Read a finite number, however it is spelled, or give NaN."""
    if not text or "_" in text:
        return math.nan
    try:
        value = float(text)
    except ValueError:
        try:
            value = float(respell_number(text))
        except ValueError:
            return math.nan
    return value if math.isfinite(value) else math.nan


def keyword(text: Any) -> str:
    """Tidy a word that is one of a few, however it was typed."""
    return plain(str(text)).strip().removesuffix(".").lower()


@dataclass(frozen=True)
class Cells:
    """A column with a known role.

    Its values are stripped strings, floats with NaN for none, or a `~astropy.time.Time`.
    """

    label: Label
    values: Any
    column_unit: u.UnitBase | None = None

    @property
    def is_text(self) -> bool:
        """Whether the values are still to be parsed."""
        return isinstance(self.values, list)

    @property
    def unit(self) -> u.UnitBase | None:
        """The unit that the column or its name states."""
        if self.column_unit is not None:
            return self.column_unit
        return _UNITS.get(self.label.says(_UNITS) or "")

    def texts(self) -> list[str]:
        """Give each cell as a string, which is empty if the cell is."""
        if self.is_text:
            return self.values
        values = np.ravel(self.values).tolist()
        return ["" if math.isnan(value) else repr(value).removesuffix(".0") for value in values]

    def mostly(self, test: Callable[[str], Any], *, dash: bool = False) -> bool:
        """Say whether most of the first filled cells pass a test. A `dash` may count as filled."""
        if isinstance(self.values, Time):
            return False
        texts = [plain(text) for text in Cells(self.label, self.values[:SAMPLE]).texts()]
        texts = [text for text in texts if text.lower() not in NOTHING or (dash and text == "-")]
        passed = sum(len(text) <= MAX_WORD_LENGTH and bool(test(text)) for text in texts)
        return 2 * passed > len(texts)

    def words(self, tidy: Callable[[str], str] = str) -> NDArray[np.str_]:
        """Give each cell as a short string, calling `tidy` once for each distinct one."""
        distinct, index = factorize(self.texts())
        words = [plain(word)[:MAX_WORD_LENGTH] for word in distinct]
        return np.array([tidy("" if w.lower() in NOTHING else w) for w in words], str)[index]

    def filled(self) -> Flags:
        """Mark the cells that hold something."""
        if self.is_text:
            return np.array([text.lower() not in NOTHING for text in self.values], bool)
        return ~np.isnan(self.values)

    def numbers(self) -> Floats:
        """Give each cell as a finite number, or NaN."""
        if not self.is_text:
            return np.where(np.isfinite(self.values), self.values, np.nan)
        values = np.array([to_float(text) for text in self.values], float)
        joined = "".join(self.values)
        if "," in joined and any("." in text and "," not in text for text in self.values):
            # Among decimal points, 6,905 may be either about seven or about seven thousand.
            values[[bool(_COULD_BE_GROUPED.fullmatch(text)) for text in self.values]] = np.nan
        return values

    def to_value(self, unit: u.UnitBase, report: Report) -> Floats:
        """Give the numbers in a unit, which is also theirs if the column states none."""
        if self.unit is None:
            return self.numbers()
        if not self.unit.is_equivalent(unit):
            raise report.error(
                f"the column {self.label.text!r} is in {self.unit}, which is not convertible "
                f"to {unit}"
            )
        with np.errstate(over="ignore"):
            return self.unit.to(unit, self.numbers())


def as_cells(label: Label, column: Any, report: Report) -> Cells | None:
    """Take a list of strings or a table's column, unless its shape or class cannot be right."""
    if isinstance(column, list):
        return Cells(label, column)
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
