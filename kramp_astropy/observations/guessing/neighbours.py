"""What the name of a column means beside its neighbours, or with a zone or an equinox in it."""

import re
from collections.abc import Sequence

from ...tabular.labels import Label, squeeze
from ..equinoxes import parse_equinox
from ..roles import SKIP, TIMES, parse_label, with_meaning
from .zones import clock_in, is_definite

_MINUTES = "m|mm|min|mins|minutes?|arcmin|am"
_SECONDS = 's|ss|sec|secs|seconds?|arcsec|as|"|″'
# A short name, or the blank under a heading that spans columns, takes its meaning from the
# column before it. For each role: the names that may follow it, and what they then mean.
_SUCCESSORS = {
    "year": ("m|mm|mo|mon", "month"),
    "month": ("d|dd", "day"),
    "day": ("h", "hour"),
    "hour": (f"{_MINUTES}|", "minute"),
    "minute": (f"{_SECONDS}|", "second"),
    "second": ("ms|msec", "millisecond"),
    **dict.fromkeys(TIMES, ("secs?", "second")),
    "ra": (f"{_MINUTES}|", "ra_minutes"),
    "ra_minutes": (f"{_SECONDS}|", "ra_seconds"),
    "dec": (f"{_MINUTES}|", "dec_minutes"),
    "dec_minutes": (f"{_SECONDS}|", "dec_seconds"),
}
_PART = re.compile(rf"(ra|dec?|utc?|time)(?:({_MINUTES})|{_SECONDS})")
_CLOCKED = (*TIMES, "hour")
_PARTS_OF = {"ra": ("ra_minutes", "ra_seconds"), "de": ("dec_minutes", "dec_seconds")}


def with_clock(name: str) -> str:
    """Respell a name such as ``JST`` or ``Time MEZ`` with its zone or scale in brackets."""
    if parse_label(name).role or not (clock := clock_in(name)):
        return name
    rest = name.replace(clock, "", 1)
    if not squeeze(rest):  # LST and DST, alone, are no zones
        return f"time ({clock})" if is_definite(clock) else name
    label = parse_label(rest)
    is_time = label.role in _CLOCKED and not label.says(["utc"])  # TDB-UT is a difference
    return f"{rest} ({clock})" if is_time else name


def _equinox_in(name: str) -> str:
    words = re.findall(r"(?i)[BJ]\d{4}(?:\.\d+)?|1950|FK4|apparent|of date", name[:200])
    return next(filter(parse_equinox, words), "")


def complete_meaning(name: str, meaning: str | None) -> str:
    """Add to the caller's meaning a zone, scale or equinox that only the column's name gives."""
    if meaning in SKIP:
        return "ignore"
    role = parse_label(meaning := with_clock(str(meaning))).role
    find = clock_in if role in _CLOCKED else _equinox_in if role in ("ra", "dec") else None
    return f"{meaning} ({find(name)})" if find and find(name) and not find(meaning) else meaning


def label_in_context(names: Sequence[str]) -> list[Label]:
    """Label the columns, of which some are known only by their neighbours."""
    labels = [parse_label(name) for name in names]
    keys = [squeeze(re.sub(r"['′](?=[)\]]?$)", "min", name)) for name in names]
    has_hour = any(label.role == "hour" for label in labels)
    for index, (label, key) in enumerate(zip(labels, keys, strict=True)):
        before = labels[index - 1].role if index else ""
        short = re.sub(r"^unnamed\d+$|\d$", "", key)  # as pandas renames blanks and repeats
        after = keys[index + 1 : index + 3]
        if (part := _PART.fullmatch(key)) and any(
            other.startswith(part[1][:2]) and not _PART.fullmatch(other) for other in keys
        ):
            minutes, seconds = _PARTS_OF.get(part[1][:2], ("minute", "second"))
            labels[index] = with_meaning(label, minutes if part[2] else seconds)
        elif label.text.upper() in ("DE-", "DEC-", "+/-", "±"):
            labels[index] = with_meaning(label, "sign")
        elif key == "y" and after == ["m", "d"]:
            labels[index] = with_meaning(label, "year")
        elif key == "h" and before in ("date", "time") and after[:1] in (["m"], ["min"]):
            labels[index] = with_meaning(label, "hour")
        elif has_hour and re.fullmatch("mins?|secs?", key) and not before.startswith(("ra", "dec")):
            labels[index] = with_meaning(label, "minute" if key[0] == "m" else "second")
        elif before == "dec" and not short and "ra_minutes" not in {other.role for other in labels}:
            continue  # the heading of a declination spans columns only if that of RA does
        elif before in _SUCCESSORS and re.fullmatch(_SUCCESSORS[before][0], short):
            labels[index] = with_meaning(label, _SUCCESSORS[before][1])
    return labels
