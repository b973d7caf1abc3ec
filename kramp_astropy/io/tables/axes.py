"""The origin and the axes of a table's orbits, as its columns, keywords and title name them."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from ...exceptions import warn
from ...tabular.cells import factorize
from ..assembly import ElementColumns, reject
from .by_role import RoleTable
from .vocabulary import FRAME_ROLES, find_roles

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


def _said(text: str) -> set[str]:
    """Understand a row's words, such as "SSB equatorial" or "ECLIPJ2000"."""
    text = text[:200].lower().replace("_", " ")
    return {word for word, pattern in _WORDS.items() if re.search(pattern, text)}


def _fault(said: set[str], has_states: bool) -> str:
    if "other_centre" in said or said >= {"heliocentric", "barycentric"}:
        return "the origin is not the Sun or the solar system's barycentre"
    if "other_axes" in said or said >= {"ecliptic", "equatorial"}:
        return "the axes are not those of the ecliptic or the equator of J2000"
    # SPICE's J2000 is the equator, and JPL gives elements "in the ICRF" on the ecliptic.
    is_vague = "j2000" in said and "icrf" not in said if has_states else "icrf" in said
    if is_vague and not said & {"ecliptic", "equatorial"}:
        return "the frame does not say 'ecliptic' or 'equatorial', and may be either"
    return ""


def _frame_words(table: RoleTable, size: int) -> Iterator[list[str]]:
    """Yield each row's words from the columns, or else the keywords, that may name a frame."""
    # In FITS, ORIGIN is the institution that made the file.
    stated = {k: v for k, v in table.meta.items() if type(k) is type(v) is str and k != "ORIGIN"}
    # In the header of a saved fit, the frame is that of the observations.
    keywords = {} if "format_version" in table.meta else find_roles(stated)
    for role in (role for role in FRAME_ROLES if table.has(role) or role in keywords):
        texts = table.texts(role) if table.has(role) else [stated[keywords[role].text]] * size
        # An origin that is a number is one of JPL's bodies.
        texts = [f"@{text}" if role == "origin" and text.isdigit() else text for text in texts]
        if table.has(role):
            name, (distinct, index) = table.labels[role].text, factorize(texts)
            known = np.array([bool(_said(text)) or not text for text in distinct], bool)[index]
            if any(itertools.compress(texts, known)):
                reject(table.sieve, ~known, f"its {name} is not understood")
            elif not known.all():
                warn(f"the column {name!r} names no known frame or origin, and is ignored")
        yield texts


def add_frames(table: RoleTable, columns: ElementColumns) -> None:
    """Add the origin and the axes that columns or keywords name. Their words are read together."""
    has_states = "e" not in columns
    if not (parts := list(_frame_words(table, len(columns["x" if has_states else "e"])))):
        return
    distinct, index = factorize(map(" ".join, zip(*parts, strict=True)))
    said = list(map(_said, distinct))
    faults = np.array([_fault(words, has_states) for words in said], str)[index]
    for fault in sorted(set(faults) - {""}):
        reject(table.sieve, faults == fault, fault)
    barycentric = np.array(["barycentric" in words for words in said], bool)[index]
    is_turned = [bool(words & {"equatorial", "icrf"}) and "ecliptic" not in words for words in said]
    equatorial = np.array(is_turned, bool)[index]
    columns["barycentric"] = barycentric | columns.get("barycentric", False)
    columns["equatorial"] = equatorial | columns.get("equatorial", False)
    if "epoch" not in columns and (barycentric | equatorial).any():
        reject(table.sieve, barycentric, "barycentric elements need an epoch")
        columns["epoch"] = columns["Tp"]


def check_title(title: list[str], columns: ElementColumns) -> None:
    """Warn of words in a title that suggest another origin or other axes than were read."""
    mentioned = {word.lower() for line in title for word in _IN_TITLE.findall(str(line)[:300])}
    for word in sorted(mentioned - columns.keys()):
        warn(
            f"the title says {word!r}, but the orbits were read as heliocentric and on the "
            "J2000 ecliptic; a line or a column such as 'origin: SSB' or 'frame: equatorial' "
            "would change that"
        )
