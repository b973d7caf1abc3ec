"""Time zones: offsets from UTC, abbreviations and the names of places."""

import datetime
import functools
import re
import zoneinfo
from collections.abc import Iterable

from ...tabular.cells import plain_text
from ...tabular.labels import UTC_OFFSET

# Hours ahead of UTC. CST, BST, IST and others that stand for several zones are left out.
_ABBREVIATIONS = {
    "Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1,
    "MESZ": 2, "EET": 2, "EEST": 3, "SAST": 2, "JST": 9, "KST": 9, "AWST": 8, "ACST": 9.5,
    "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "HST": -10, "AKST": -9,
    "AKDT": -8, "PST": -8, "PDT": -7, "MST": -7, "MDT": -6, "EST": -5, "EDT": -4,
}  # fmt: skip
_OFFSET = re.compile(
    r"'?(?:UTC?|GMT)? ?([-+]?) ?([01]?\d)"
    r"(?:(?::|(?<=\d\d))(00|30|45)(?::00)?|[.,](0+|50*|75))? ?h?",
    re.ASCII | re.IGNORECASE,
)
SCALES = ("UT1", "TAI", "TT", "TDT", "TDB")
PLACE = r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US)/[\w/-]+"
_NAMED = [name for name in _ABBREVIATIONS if name != "Z"]
#: A pattern for a word that says how times are kept, though it may not say enough, as CST does not.
CLOCK = "|".join([UTC_OFFSET, *SCALES, *_NAMED, PLACE, r"local|(?-i:[A-Z][SD]T)"])
_CLOCK_IN_NAME = re.compile(rf"(?<![a-z\d])(?:{CLOCK})(?![a-z\d])", re.IGNORECASE)


@functools.lru_cache(maxsize=256)
def parse_zone(text: str) -> datetime.tzinfo | None:
    """Read a zone such as ``-05:00``, ``UTC+2``, ``CEST`` or ``America/Santiago``."""
    hours = _ABBREVIATIONS.get(text.upper())
    if found := _OFFSET.fullmatch(plain_text(text)):
        size = float(f"{found[2]}.{found[4] or 0}") + int(found[3] or 0) / 60
        hours = -size if found[1] == "-" else size
    if hours is not None:
        return datetime.timezone(datetime.timedelta(hours=hours)) if abs(hours) <= 14 else None
    try:
        return zoneinfo.ZoneInfo(text) if re.fullmatch(r"[A-Za-z]+/[\w/+-]+", text) else None
    except (KeyError, ValueError, OSError):
        return None


def find_zone(words: Iterable[str]) -> str | None:
    """Give the first word that can only be a zone, as a bare number cannot."""
    return next((word for word in words if not word[:1].isdigit() and parse_zone(word)), None)


def is_definite(clock: str) -> bool:
    """Say whether a word settles how times are kept."""
    return clock.upper() in SCALES or parse_zone(clock) is not None


def clock_in(name: str) -> str:
    """Give the zone or time scale that a column's name mentions, the most definite first."""
    return max(_CLOCK_IN_NAME.findall(name[:200]), key=is_definite, default="")


def minutes_ahead(zone: datetime.tzinfo, day: datetime.date, minutes: int) -> int | None:
    """Give a clock's lead over UTC, or None in the hour that summer time repeats or skips."""
    local = datetime.datetime.combine(day, datetime.time()) + datetime.timedelta(minutes=minutes)
    first, second = (zone.utcoffset(local.replace(fold=fold)) for fold in (0, 1))
    return None if first is None or first != second else round(first.total_seconds() / 60)
