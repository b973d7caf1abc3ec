"""The vocabulary of tables of observations, with what the caller has said about their columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..tabular.cells import Cells
from ..tabular.delimited import BLANKS, split_names
from ..tabular.labels import Label, dialect_of, squeeze
from ..tabular.report import Report
from ..tabular.vocabulary import Vocabulary
from .guessing.contents import telling_roles
from .guessing.neighbours import complete_meaning, label_in_context, with_clock
from .options import HOW_TO_NAME, Options
from .roles import DIALECTS, MINOR, TIMES, missing_roles, parse_label

_MAY_NAME_TIME = re.compile(
    r"(?i)time|date|jd|julian|epoch|year|yr|yy|ut|start|\b(?:y|[a-z]{1,3}[tz]|tai|tdb)\b"
)
_PLACING = (*TIMES, "day", "ra", "dec", "echo")
_PARTS = "hour minute second zone ra_minutes ra_seconds dec_minutes dec_seconds equinox"
#: A row that ends in or before one of these may have been cut short within it.
_VITAL = (*_PLACING, *_PARTS.split())


def _given(names: Sequence[str], options: Options) -> dict[int, str | None]:
    if not isinstance(options.columns, Mapping):
        return dict(zip(range(len(names)), options.listed, strict=False))
    given = {}
    for name, meaning in options.columns.items():
        # The pair may have been written the other way round.
        is_reversed = _find(meaning or "", names) is not None and parse_label(name).role
        if is_reversed and (_find(name, names) is None or not parse_label(meaning or "").role):
            name, meaning = str(meaning), name
        if (index := _find(name, names)) is not None:
            given[index] = meaning
    return given


def _find(name: str, names: Sequence[str]) -> int | None:
    for fold in (str.strip, squeeze):
        if fold(name) and fold(name) in (folded := [fold(other) for other in names]):
            return folded.index(fold(name))
    return None


def _listed(labels: Sequence[Label]) -> str:
    return ", ".join(label.text for label in labels[:40])


@dataclass(frozen=True)
class ObservationVocabulary(Vocabulary):
    """The columns of optical and radar observations. Letter case does not matter."""

    options: Options
    #: Whether the table is ADES PSV, whose rows have every field.
    strict: bool = False

    subject = "observations"
    dialects = DIALECTS
    numeric_roles = _PLACING
    fewest_numbers = 3
    has_commented_rows = True

    def label(self, names: Sequence[str]) -> list[Label]:
        """Label each column by the caller's word, else by its dialect, else by its name."""
        dialect, given = dialect_of(names, DIALECTS), _given(names, self.options)
        meanings = dialect.meanings if dialect else {}
        said = [
            complete_meaning(name, given[index])
            if index in given
            else meanings.get(squeeze(name)) or with_clock(name)
            for index, name in enumerate(names)
        ]
        labels = label_in_context(said)
        # A column that the caller names displaces those that only their own names speak for.
        taken = {labels[index].role for index in given} - {"", "ignored"}
        return [
            replace(
                parse_label("ignore") if label.role in taken and index not in given else label,
                text=parse_label(name).text or label.text,
            )
            for index, (name, label) in enumerate(zip(names, labels, strict=True))
        ]

    def lacks(self, labels: Sequence[Label]) -> str:
        """Ask for a time, and for a direction or an echo."""
        if not (missing := " or ".join(missing_roles(labels))):
            return ""
        advice = f"If they go by other names, {HOW_TO_NAME}"
        return f"no column for {missing} among: {_listed(labels)}. {advice}"

    def is_header(self, line: str, delimiter: str) -> bool:
        """Go by the line's own names, and by those that the caller has mapped."""
        if self.options.listed:
            return ObservationVocabulary(Options()).is_header(line, delimiter)
        if not self.options.columns and not _MAY_NAME_TIME.search(line):
            return False
        labels = self.label(split_names(line, delimiter))
        # Split at its blanks, a sentence that mentions the time, RA and Dec is no header.
        known = sum(bool(label.role) for label in labels)
        is_prose = 2 * known <= len(labels) and not any("_" in label.text for label in labels)
        is_prose |= bool(re.search("[,;:]", re.sub(r"\([^()]*\)", "", line)))
        if delimiter in BLANKS and is_prose:
            return False
        return not missing_roles(labels)

    def shortest_row(self, labels: Sequence[Label], delimiter: str) -> int:
        """Ask for a cell beyond the time and the direction, and for the observer."""
        named = [(count, label.role) for count, label in enumerate(labels, 1) if label.text]
        needed = [count + 1 for count, role in named if role in _VITAL]
        needed += [count for count, role in named if self.strict or role in ("station", "pos3")]
        last_named = max((count for count, _ in named), default=len(labels))
        return min(max(needed, default=len(labels)), last_named)

    def check(self, names: Sequence[str], report: Report, line: int | None = None) -> list[Label]:
        """Also refuse a column that is doubled, and a meaning that the caller gave in vain."""
        options, labels, given = self.options, self.label(names), _given(names, self.options)
        if not options.shared and len(given) < len(options.columns or ()):
            message = (
                f"columns= (--columns) names a column that is not among these: {_listed(labels)}"
            )
            raise report.error(message, line)
        for index, meaning in given.items():
            if not labels[index].role and isinstance(options.columns, Mapping):
                raise report.error(
                    f"{meaning!r} is not something that a column can hold; the usual ones are "
                    "obstime, jd, mjd, date, time, ra, dec, station, designation, sigma_ra, "
                    "sigma_dec and mag"
                )
        seen: dict[Label, Label] = {}
        for label in labels:
            first = seen.setdefault(replace(label, text=""), label)
            if first is not label and label.role not in ("", "ignored", *MINOR):
                message = f"the columns {first.text!r} and {label.text!r} mean the same; remove one"
                raise report.error(message, line)
        return super().check(names, report, line)

    def wants(self, label: Label, first_cells: list[str]) -> bool:
        """Also keep a column whose cells show its role."""
        return bool(label.role or telling_roles(Cells(label, first_cells)))
