"""The origin and the axes of a table's orbits, as its columns, keywords and title name them."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Flags

ROLES = ("frame", "plane", "origin")
"""The columns that may name them. Their words are read together."""

# Horizons's codes are 500@10 for the Sun and 500@0 for the barycentre.
_WORDS = {
    "heliocentric": r"helio|\bsun\b|@10\b",
    "barycentric": r"bary|\bssb\b|@0\b",
    "other_centre": r"geoc|topo|gcrs|earth(?! mean)|\bemb\b|moon|lunar|mercury|venus|mars\b|jupiter"
    r"|jovi|saturn|uranus|neptune|pluto|@(?!0\b|10\b|sun|ssb)",
    "ecliptic": r"ecl",
    "equatorial": r"equat|\beme ?2000",
    "icrf": r"icr[fs]|fk5",
    "j2000": r"2000",
    "other_axes": r"1950|fk4|\bdate\b|\b[mt]od\b|galac|invariable|laplace",
}
_IN_TITLE = re.compile(r"(?i)\b(?:barycentric|geocentric|equatorial|B1950)\b")


class Frames(NamedTuple):
    """What each of some texts says."""

    barycentric: Flags
    equatorial: Flags
    is_known: Flags
    fault: NDArray[np.str_]


def _read(text: str, has_states: bool) -> tuple[bool, bool, bool, str]:
    text = text[:200].lower().replace("_", " ")
    said = {word for word, pattern in _WORDS.items() if re.search(pattern, text)}
    fault = ""
    if "other_centre" in said or said >= {"heliocentric", "barycentric"}:
        fault = "the origin is not the Sun or the solar system's barycentre"
    elif "other_axes" in said or said >= {"ecliptic", "equatorial"}:
        fault = "the axes are not those of the ecliptic or the equator of J2000"
    elif not said & {"ecliptic", "equatorial"} and (
        # SPICE's J2000 is the equator, and JPL gives elements "in the ICRF" on the ecliptic.
        "j2000" in said and "icrf" not in said if has_states else "icrf" in said
    ):
        fault = "the frame does not say 'ecliptic' or 'equatorial', and may be either"
    equatorial = bool(said & {"equatorial", "icrf"}) and "ecliptic" not in said
    return "barycentric" in said, equatorial, bool(said) or not text.strip(), fault


def read_frames(texts: Sequence[str], *, has_states: bool) -> Frames:
    """Understand each row's words, such as "SSB equatorial" or "ECLIPJ2000"."""
    readings = {text: _read(text, has_states) for text in set(texts)}
    kinds = enumerate((bool, bool, bool, str))
    return Frames(*(np.array([readings[text][n] for text in texts], kind) for n, kind in kinds))


def as_words(role: str, texts: list[str]) -> list[str]:
    """Mark an origin that is a number as one of JPL's bodies."""
    return [f"@{text}" if role == "origin" and text.isdigit() else text for text in texts]


def mentions(title: Iterable[str]) -> set[str]:
    """Give the words of a title that suggest another origin or other axes than ours."""
    return {word.lower() for line in title for word in _IN_TITLE.findall(str(line)[:300])}
