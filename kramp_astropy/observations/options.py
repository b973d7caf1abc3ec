"""The options that settle what a file leaves ambiguous."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

DateOrder = Literal["dmy", "mdy", "ymd"]
RaUnit = Literal["deg", "hour", "rad"]
TimeFormat = Literal["jd", "mjd", "spreadsheet"]
TimeScale = Literal["utc", "ut1", "tai", "tt", "tdb"]
CHOICES = {
    "date_order": get_args(DateOrder),
    "ra_unit": get_args(RaUnit),
    "time_format": get_args(TimeFormat),
    "time_scale": get_args(TimeScale),
}
#: What each column holds, in order or by its name in the source.
Meanings = Sequence[str | None] | Mapping[str, str | None]

HOW_TO_NAME = "say what each holds with columns= (--columns)"


@dataclass(frozen=True)
class Options:
    """The caller's answers, which `read_observations` describes. None leaves a question open."""

    date_order: str | None = None
    ra_unit: str | None = None
    time_format: str | None = None
    time_scale: str | None = None
    columns: Meanings | None = None
    #: Whether they serve several sources, so that each takes only those that it has a use for.
    shared: bool = False
    #: Whether the function that was called has these options, so that a message may name them.
    are_offered: bool = True

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) is not None and value not in choices:
                listed = ", ".join(map(repr, choices))
                raise ValueError(f"{name} must be one of {listed}, not {value!r}")
        if (columns := self.columns) is not None:
            words = [*columns, *columns.values()] if isinstance(columns, Mapping) else columns
            listed_words = isinstance(words, list | tuple)
            if not listed_words or not all(isinstance(word, str | None) for word in words):
                raise TypeError(
                    "columns must be a list such as ['jd', 'ra', 'dec'] or a dictionary such as "
                    f"{{'alpha': 'ra'}}, not {columns!r}"
                )

    @property
    def listed(self) -> list[str | None]:
        """The meanings of the columns, if they were given in order."""
        return [] if isinstance(self.columns, Mapping) else list(self.columns or ())

    def remedy(self, option: str, *choices: str) -> str:
        """Say how to settle a question about the times that an option would answer."""
        if self.are_offered:
            return f"pass {how_to_say(option, *choices)}"
        return "write times as in 2021-03-03 06:40:00"


def how_to_say(option: str, *choices: str) -> str:
    """Name an option for a message, as an argument and as the command's flag."""
    values = " or ".join(map(repr, choices or CHOICES[option]))
    return f"{option}={values} (--{option.replace('_', '-')})"


def how_to_mean(column: str, meaning: str | None) -> str:
    """Spell, for a message, the option that gives a column a meaning or leaves it out."""
    return f"columns={{{column!r}: {meaning!r}}} (--columns {f'{column}={meaning or str()}'!r})"
