"""One column of a sheet or a table, and the numbers and words in it."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

import astropy.units as u
import numpy as np
from astropy.time import Time

from ..core.arrays import Flags, Floats, Integers, Strings
from .labels import Label
from .report import Report

Item = TypeVar("Item", bound=Hashable)

#: What people and programs write for "no value", in lower case.
NOTHING = frozenset(["", "-", "--", "---", "nan", "none", "null", "na", "n/a", "n.a.", "#n/a"])
#: No code or number is longer. An array of strings is as wide as its longest.
MAX_WORD_LENGTH = 80
#: How many of a column's first cells its content is judged by.
SAMPLE = 100

_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.,])[dD](?=[-+]?\d+$)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([,.' ])\d{3})(?:\1\d{3})*(?!\1)[.,]\d+")
_COULD_BE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def factorize(items: Iterable[Item]) -> tuple[list[Item], Integers]:
    """Give the distinct items in order of appearance, and each item's index among them."""
    distinct: dict[Item, int] = {}
    index = [distinct.setdefault(item, len(distinct)) for item in items]
    return list(distinct), np.array(index, np.int64)


def plain_text(text: str) -> str:
    """Replace full-width digits, typographic minus signs and the like."""
    if text.isascii():
        return text
    text = unicodedata.normalize("NFKC", text.replace("º", "°"))
    return text.replace("\u2212", "-").replace("\u2013", "-")


def respell_number(text: str) -> str:
    """Rewrite decimal commas, grouped thousands, accountants' signs and Fortran's exponents."""
    text = plain_text(text).strip().removeprefix("'")
    if text[:1] + text[-1:] == "()":
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if text[:1] in "+-":
        text = text[:1] + text[1:].lstrip()
    if found := _GROUPED.fullmatch(text):
        text = text.replace(found[1], "")
    return _FORTRAN_EXPONENT.sub("e", text).replace(",", ".")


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


def read_number(text: str) -> float:
    """Read a number as `to_float` does, but give NaN only for a blank, and else infinity."""
    if math.isnan(value := to_float(text)) and text.strip().lower() not in NOTHING:
        return math.inf
    return value


def to_floats(texts: list[str], read: Callable[[str], float] = to_float) -> Floats:
    """Read many numbers, all at once if they are spelled as Python has them."""
    with contextlib.suppress(ValueError):
        if "_" not in "".join(texts) and np.isfinite(values := np.array(texts, float)).all():
            return values
    return np.array([read(text) for text in texts], float)


def keyword(text: Any) -> str:
    """Tidy a word that is one of a few, however it was typed."""
    return plain_text(str(text)).strip().removesuffix(".").lower()


@dataclass(frozen=True)
class Cells:
    """A column with a known role.

    Its values are stripped strings in a list or an array, floats with NaN for none, or a
    `~astropy.time.Time`.
    """

    label: Label
    values: Any
    column_unit: u.UnitBase | None = None

    @property
    def is_text(self) -> bool:
        """Whether the values are still to be parsed."""
        if isinstance(self.values, np.ndarray):
            return self.values.dtype.kind == "T"
        return isinstance(self.values, list)

    @property
    def unit(self) -> u.UnitBase | None:
        """The unit that the column or its name states."""
        return self.label.unit if self.column_unit is None else self.column_unit

    def texts(self) -> list[str]:
        """Give each cell as a string, which is empty if the cell is."""
        if self.is_text:
            return self.values if isinstance(self.values, list) else self.values.tolist()
        values = np.ravel(self.values).tolist()
        return ["" if math.isnan(value) else repr(value).removesuffix(".0") for value in values]

    def mostly(self, test: Callable[[str], Any], *, dash: bool = False) -> bool:
        """Say whether most of the first filled cells pass a test. A `dash` may count as filled."""
        if isinstance(self.values, Time):
            return False
        texts = [plain_text(text) for text in Cells(self.label, self.values[:SAMPLE]).texts()]
        texts = [text for text in texts if text.lower() not in NOTHING or (dash and text == "-")]
        passed = sum(len(text) <= MAX_WORD_LENGTH and bool(test(text)) for text in texts)
        return 2 * passed > len(texts)

    def words(self, tidy: Callable[[str], str] = str) -> Strings:
        """Give each cell as a short string, calling `tidy` once for each distinct one."""
        distinct, index = factorize(self.texts())
        words = [plain_text(word)[:MAX_WORD_LENGTH] for word in distinct]
        return np.array([tidy("" if w.lower() in NOTHING else w) for w in words], str)[index]

    def filled(self) -> Flags:
        """Mark the cells that hold something."""
        if self.is_text:
            return np.array([text.lower() not in NOTHING for text in self.texts()], bool)
        return ~np.isnan(self.values)

    def numbers(self) -> Floats:
        """Give each cell as a finite number, or NaN."""
        if not self.is_text:
            return np.where(np.isfinite(self.values), self.values, np.nan)
        values = to_floats(texts := self.texts())
        if "," in "".join(texts) and any("." in text and "," not in text for text in texts):
            # Among decimal points, 6,905 may be either about seven or about seven thousand.
            values[[bool(_COULD_BE_GROUPED.fullmatch(text)) for text in texts]] = np.nan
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
