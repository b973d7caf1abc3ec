"""What a reader set aside, and what it had to assume."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._utils.summary import counted
from ..exceptions import OrbitWarning, warn


class SourceError(ValueError):
    """A fault in a file or a table, whose message names that source."""


class DamageWarning(OrbitWarning):
    """Damaged records were set aside."""


class Report:
    """The account of one reading, which ends up in the table's ``meta``.

    Messages call the source ``name``, and a place in it a ``unit``: a line or a row.
    """

    def __init__(self, name: str, *, unit: str = "line") -> None:
        self.name = name
        self.unit = unit
        self.set_aside: list[dict[str, Any]] = []
        self.damaged: list[dict[str, Any]] = []
        self.assumed: list[str] = []
        self.doubts: list[str] = []
        self.aliases: dict[str, str] = {}

    def put_aside(
        self, line: int, reason: str, record: str, *, damaged: bool = True, **fields: str
    ) -> None:
        """List a record that gives no row. One that is sound but of no use is not `damaged`."""
        entry = {"line": int(line), "reason": reason, "record": str(record), **fields}
        self.set_aside.append(entry)
        if damaged:
            self.damaged.append(entry)

    def assume(self, sentence: str) -> None:
        """Note something that the source left unsaid."""
        if sentence not in self.assumed:
            self.assumed.append(sentence)

    def doubt(self, sentence: str) -> None:
        """Note something that may well make the result wrong, and so deserves a warning."""
        if sentence not in self.doubts:
            self.assume(sentence)
            self.doubts.append(sentence)

    def error(self, message: str, line: int | None = None) -> SourceError:
        """Make an error that names the source and the place in it."""
        place = "" if line is None else f", {self.unit} {line}"
        return SourceError(f"{self.name}{place}: {message}")

    def conclude(self, n_rows: int) -> dict[str, Any]:
        """Warn of damaged records, or refuse a source with nothing else, and give the meta."""
        if self.damaged:
            first = min(self.damaged, key=lambda entry: entry["line"])
            if n_rows == 0 and len(self.damaged) == len(self.set_aside):
                raise self.error(
                    f"{first['reason']}, and no other record could be read: "
                    f"{first['record'][:170]!r}",
                    first["line"],
                )
            count = len(self.damaged)
            warn(
                f"{self.name}: {counted(count, 'record')} could not be used; see "
                f'meta["set_aside"]. {"The first is " if count > 1 else "It is "}'
                f"{self.unit} {first['line']}: {first['reason']}.",
                DamageWarning,
            )
        for sentence in self.doubts:
            warn(f"{self.name}: {sentence}")
        set_aside = sorted(self.set_aside, key=lambda entry: entry["line"])
        aliases = {"aliases": self.aliases} if self.aliases else {}
        return {"set_aside": set_aside, "assumed": self.assumed, **aliases}


class Sieve:
    """Records under test, of which each is kept or is set aside for its first fault.

    ``line`` has the line of each record, and ``record`` gives its text from its index.
    """

    def __init__(self, report: Report, line: NDArray[Any], record: Callable[[int], str]) -> None:
        self.report = report
        self.line = line
        self.record = record
        self.kept = np.ones(len(line), bool)

    def reject(self, where: NDArray[Any], reason: str, **details: Any) -> None:
        """Set aside those of the records in a boolean mask that are still kept."""
        for index in np.flatnonzero(where & self.kept).tolist():
            self.report.put_aside(self.line[index], reason, self.record(index), **details)
        self.kept &= ~where
