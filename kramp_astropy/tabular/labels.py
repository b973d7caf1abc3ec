"""What a column's name says: its role, and perhaps its unit or time scale."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import astropy.units as u

MAX_LABEL_LENGTH = 80
UTC_OFFSET = r"(?:UTC?|GMT) ?[-+] ?\d+(?:[:.]\d+)*"

_SPELLINGS = {
    "deg": "deg degs degree degrees ° d dms ddmmss sddmmss",
    "hour": "hour hours hourangle hr hrs h hms",
    "hhmm": "hhmm",
    "hhmmss": "hhmmss",
    "rad": "rad radian radians",
    "arcsec": 'arcsec arcsecs arcsecond arcseconds " ″',
    "arcmin": "arcmin",
    "mas": "mas",
    "km": "km",
    "au": "au",
    "au/d": "auperd aud auday auperday",
    "au/d2": "auperd2 aud2 auday2",
    "km/s": "kmpers kms",
    "m": "m meters metres",
    "ft": "ft feet",
    "day": "day days",
    "s": "s sec seconds",
    "ms": "ms",
    "us": "us μs µs",
    "Hz": "hz",
    "MHz": "mhz",
    "west": "west w",
    "utc": "utc ut gmt",
    "ut1": "ut1",
    "tai": "tai",
    "tt": "tt tdt",
    "tdb": "tdb",
    "tcb": "tcb",
    "jd": "jd",
    "mjd": "mjd",
    "gaia": "from2010",
    "start": "start",
    "dmy": "ddmmyyyy ddmmyy",
    "mdy": "mmddyyyy mmddyy",
    "ymd": "yyyymmdd yymmdd",
    "": "j2000 j20000 2000 icrs icrf astrometric iso isot decimal mag mpc",
}
#: The standard spelling of each word that may follow a name. It is empty if the word adds nothing.
QUALIFIERS = {word: meaning for meaning, words in _SPELLINGS.items() for word in words.split()}
_UNIT_NAMES = "deg rad arcmin arcsec mas km au au/d au/d2 km/s m day s ms us Hz MHz"
_UNITS = {"hour": u.hourangle} | {name: u.Unit(name) for name in _UNIT_NAMES.split()}
_UNITS |= {"ft": u.imperial.ft, "hhmm": u.hourangle, "hhmmss": u.hourangle}


@dataclass(frozen=True)
class Label:
    """A column's name, and what a vocabulary understands of it."""

    text: str
    #: What the column holds, or nothing if that is not known.
    role: str = ""
    #: Which of the role's names it has.
    name: str = ""
    #: The units, time scales and date orders that it mentions, in their standard spelling.
    qualifiers: frozenset[str] = frozenset()
    #: Its other words, which might change the column's meaning, as an equinox or a zone does.
    unknown: tuple[str, ...] = ()

    def says(self, choices: Iterable[str]) -> str | None:
        """Give the first of these qualifiers that the label has."""
        return next((choice for choice in choices if choice in self.qualifiers), None)

    @property
    def unit(self) -> u.UnitBase | None:
        """The unit that it mentions."""
        return _UNITS.get(self.says(_UNITS) or "")


class Dialect(NamedTuple):
    """The habits of one survey, service or program, which its tables leave unsaid."""

    source: str
    #: A table is in this dialect if it has all the squeezed names of any one of these groups.
    signs: tuple[str, ...]
    #: What holds for each of its rows, by role.
    constants: Mapping[str, str] = {}
    #: Its own names, squeezed, and what the columns would be called in any other table.
    meanings: Mapping[str, str] = {}
    #: What to tell the user when its constants are used.
    assumption: str = ""


def dialect_of(names: Iterable[str], dialects: Iterable[Dialect]) -> Dialect | None:
    """Recognise a table by its column names."""
    present = set(map(squeeze, names))
    return next((d for d in dialects if any(present >= set(s.split()) for s in d.signs)), None)


def squeeze(text: str) -> str:
    """Keep only a name's letters, digits and signs of units, in lower case."""
    return re.sub(r'[^\w°"″]|_', "", text[: 2 * MAX_LABEL_LENGTH].lower())


def split_remark(remark: str) -> list[str]:
    """Split what stands in brackets after a name into its words."""
    # Patterns such as "hh mm ss.ss" are one word, whatever their decimals.
    remark = re.sub(r"(?i)(?<=ss)\.s+|(?<=dd)\.d+", "", remark)
    remark = re.sub(UTC_OFFSET, lambda found: found[0].replace(" ", ""), remark)
    if squeeze(remark) in QUALIFIERS:
        return [remark]
    return [word for word in re.split(r"[\s,;]+|(?<=[dD]{2})T", remark) if squeeze(word)]


def is_qualifier(text: str) -> bool:
    """Say whether a cell holds nothing but units and the like, as in a row below the names."""
    words = [squeeze(word) for word in split_remark(text[:MAX_LABEL_LENGTH])]
    return bool(words) and all(word in QUALIFIERS and not word.isdecimal() for word in words)
