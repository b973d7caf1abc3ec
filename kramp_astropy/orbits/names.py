"""Finding orbits by number, designation or name."""

import contextlib
import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from .._utils.summary import first_few
from ..core.arrays import Integers
from ..observations.designations import normalize, pack

MAX_NAME_LENGTH = 1000
"""An array of names is as wide as its longest, so one without a limit could fill the memory."""

_MOST_LISTED = 5
_BLOCK = 100_000
# The number or the comet's designation before a name, as in "(1) Ceres" and "1P/Halley".
_LEADING = re.compile(r"\(?\d+\)? |\d+[PDI](?:-[A-Z]+)?[/ ]|[CPDXAI]/-?\d+ \S+ ")


def check_length(longest: int) -> None:
    """Refuse a name that is above the limit."""
    if longest > MAX_NAME_LENGTH:
        raise ValueError(
            f"a name of {longest:,} characters is above the limit of {MAX_NAME_LENGTH:,}"
        )


def _spellings(text: str) -> set[str]:
    """List the designations and the names in a text such as "1 Ceres (A801 AA)"."""
    text = " ".join(text.split())
    rest = text[found.end() :] if (found := _LEADING.match(text)) else text
    parts = [text, *re.split(r"[()]", rest)]
    return {normalize(part).casefold() for part in parts if part.strip()}


def _packed_too(designation: str) -> set[str]:
    with contextlib.suppress(ValueError):
        return {designation, pack(designation)}
    return {designation}


def _rows_with(texts: NDArray[np.str_], words: set[str]) -> list[int]:
    """Find the few texts that hold one of some words, since reading each would take too long."""
    spaced = (" ?".join(map(re.escape, word.lower().replace(" ", ""))) for word in words)
    pattern, rows = re.compile(rf"(?:{'|'.join(spaced)})(?![^\W_])"), []
    for start in range(0, len(texts), _BLOCK):
        joined = "\0".join(texts[start : start + _BLOCK].tolist()).lower()
        row, position = start, 0
        for found in pattern.finditer(joined):
            if not joined[max(found.start() - 1, 0) : found.start()].isalnum():
                row, position = row + joined.count("\0", position, found.start()), found.start()
                rows.append(row)
    return rows


def find_rows(wanted: str, names: NDArray[np.str_], full_names: NDArray[np.str_]) -> Integers:
    """Return the flat indices of one object's orbits, or raise a `KeyError` that says why not."""
    check_length(len(wanted))
    wanted = unicodedata.normalize("NFC", wanted)
    designation = normalize(wanted)
    # An observer's own name can look like a packed designation, so it has the first claim.
    for name in filter(None, (wanted, designation)):
        if (rows := np.flatnonzero(names == name)).size:
            return rows
    words = {wanted.strip(), *_packed_too(designation)}
    matches = {
        row
        for texts in (names, full_names)
        for row in (_rows_with(texts, words) if designation else ())
        if designation.casefold() in _spellings(texts[row])
    }
    rows = np.array(sorted(matches), dtype=np.int64)
    if not rows.size:
        present = first_few(list(filter(None, names[: _MOST_LISTED + 1].tolist())), _MOST_LISTED)
        raise KeyError(f"there is no orbit of {wanted!r}; the names are {present or 'blank'}")
    if len(set(names[rows].tolist())) > 1:
        labels = first_few([full_names[row] or names[row] for row in rows], _MOST_LISTED)
        raise KeyError(f"{wanted!r} is ambiguous; choose by designation among {labels}")
    return rows


def match_names(
    wanted: Sequence[str], names: NDArray[np.str_], full_names: NDArray[np.str_]
) -> Integers:
    """Return the index of each object's one orbit, or −1. It finds what `find_rows` does."""
    found: dict[str, list[int]] = {}
    designations = {one: normalize(unicodedata.normalize("NFC", one)) for one in wanted if one}
    literal = {*designations, *designations.values()} - {""}
    for row, name in _texts(names):
        if name in literal:
            found.setdefault(name, []).append(row)
    rows = {one: found.get(one) or found.get(name) for one, name in designations.items()}
    if absent := {one: designations[one] for one in rows if not rows[one]}:
        spelled = _rows_by_spelling(absent, names, full_names)
        rows |= {one: sorted(spelled.get(name.casefold(), ())) for one, name in absent.items()}
    for one, own in rows.items():
        if own and len(own) > 1:
            raise ValueError(
                f"{len(own)} orbits are of {one!r}, at the indices "
                f"{first_few(own, _MOST_LISTED)}; keep one orbit for each object"
            )
    return np.array([(rows.get(one) or [-1])[0] for one in wanted], dtype=np.int64)


def _texts(texts: NDArray[np.str_]) -> Iterator[tuple[int, str]]:
    """Yield those that are not blank, with their rows, and hold few of them at a time."""
    for start in range(0, len(texts), _BLOCK):
        block = enumerate(texts[start : start + _BLOCK].tolist(), start)
        yield from ((row, text) for row, text in block if text)


def _rows_by_spelling(
    designations: dict[str, str], *columns: NDArray[np.str_]
) -> dict[str, set[int]]:
    """Index the texts that may spell some designations. Reading each would take too long."""
    words = set(designations).union(*map(_packed_too, designations.values()))
    words = {word.lower().replace(" ", "") for word in words} - {""}
    rows: dict[str, set[int]] = {}
    for row, text in itertools.chain(*map(_texts, columns)):
        leading = found[0] if (found := _LEADING.match(text)) else ""
        parts = f"{text}({leading.strip('/ ')}({text[len(leading) :]}".lower().replace(" ", "")
        if not words.isdisjoint(parts.replace(")", "(").split("(")):
            for spelling in _spellings(text):
                rows.setdefault(spelling, set()).add(row)
    return rows
