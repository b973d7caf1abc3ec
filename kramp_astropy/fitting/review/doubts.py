"""A doubt about a fit: a sentence for the user, and a kind for the code."""

from collections.abc import Iterable
from enum import StrEnum, auto
from typing import NamedTuple

from ...geometry.centers import Center


class DoubtKind(StrEnum):
    """What a doubt is about. Files keep the values, so a value never changes."""

    UNCONVERGED = auto()
    FIXED_ELEMENTS = auto()
    RESIDUALS = auto()
    REJECTIONS = auto()
    FEW_OBSERVATIONS = auto()
    SPEED = auto()
    REVOLUTIONS = auto()
    SATELLITE = auto()
    LOW_ORBIT = auto()
    DEEP_IN_GRAVITY = auto()
    MISSING_FORCE = auto()
    UNSEEN_FORCE = auto()
    OTHER = auto()


class Doubt(NamedTuple):
    """What to distrust in a fit, and what to try."""

    kind: DoubtKind
    text: str
    unsettles: bool = False
    """Whether the orbit is then not well constrained, however small its formal errors."""
    planet: Center | None = None
    """That of which the body may be a satellite."""


# Release 0.2 saved only the sentences, and acted on those that begin with these words.
_SENTENCES_OF_0_2 = {
    "the fit did not converge": DoubtKind.UNCONVERGED,
    "the body may be a satellite": DoubtKind.SATELLITE,
    "at this epoch the body is deep in the gravity": DoubtKind.DEEP_IN_GRAVITY,
}


def kinds_of_old(texts: Iterable[str]) -> tuple[str, ...]:
    """Return the kinds of the doubts in a file or a pickle of release 0.2."""
    known = _SENTENCES_OF_0_2.items()
    return tuple(
        next((kind for words, kind in known if text.startswith(words)), DoubtKind.OTHER)
        for text in texts
    )
