"""What the reader asks about a kind of table, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from astropy.table import Table

from .labels import Dialect, Label
from .report import Report, Sieve


class Vocabulary(ABC):
    """The columns of one kind of table, such as observations or orbits."""

    #: What the rows are called in a message.
    subject: str
    dialects: tuple[Dialect, ...]
    #: Roles whose cells begin with a number in any row of data.
    numeric_roles: tuple[str, ...]
    #: A row of data has at least so many numbers.
    fewest_numbers: int
    #: Whether a row that begins with # or ! is a comment even if it is whole.
    has_commented_rows: bool

    @abstractmethod
    def label(self, names: Sequence[str]) -> list[Label]:
        """Give each column its label."""

    @abstractmethod
    def lacks(self, labels: Sequence[Label]) -> str:
        """Say in a sentence what a table must have and these columns lack, if anything."""

    @abstractmethod
    def is_header(self, line: str, delimiter: str) -> bool:
        """Say whether a line names all that is needed. This must be quick for one that does not."""

    @abstractmethod
    def shortest_row(self, labels: Sequence[Label], delimiter: str) -> int:
        """Give the fewest cells that show that a row was not cut short within a needed one."""

    def is_near(self, labels: Sequence[Label]) -> bool:
        """Say whether names that lack something were meant for a table of this kind."""
        return len({label.role for label in labels} - {""}) >= 2

    def check(self, names: Sequence[str], report: Report, line: int | None = None) -> list[Label]:
        """Label the columns, or raise an error that says why they cannot serve."""
        if complaint := self.lacks(labels := self.label(names)):
            raise report.error(complaint, line)
        return labels

    def wants(self, label: Label, first_cells: list[str]) -> bool:
        """Say whether the whole of a column of text is to be kept, and not just its first cells."""
        return bool(label.role)

    def pack(self, label: Label, cells: list[str]) -> Any:
        """Make a compact array of a block of a column's cells."""
        return np.array(cells, np.dtypes.StringDType())


@dataclass
class NamedColumns:
    """A table as the reader found it."""

    labels: list[Label]
    #: For each label, an array or a column of an astropy table.
    values: list[Any]
    sieve: Sieve
    #: Whether the source follows a standard, as ADES does, so that its units are known and each
    #: digit and empty cell is meant.
    strict: bool = False
    #: What its metadata or its title say of every row.
    keywords: Mapping[str, Any] = field(default_factory=dict)
    #: The lines above the names.
    title: list[str] = field(default_factory=list)
    #: Each comment below the names, after the number of rows that come before it.
    remarks: list[tuple[int, str]] = field(default_factory=list)
    #: The astropy table that they are from, if any.
    table: Table | None = None
