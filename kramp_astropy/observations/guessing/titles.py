"""What the sentences above a table say of its equinox and its times."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ...tabular.delimited import KEYWORD
from ...tabular.report import Report
from ...tabular.vocabulary import NamedColumns
from ..equinoxes import parse_equinox
from ..roles import parse_label
from .zones import CLOCK, SCALES, parse_zone

_MAX_LENGTH = 300
# What may stand between a subject and its value, as in "All times are given in EST".
_LINK = (
    r"(?:[\s:=,;(\"']|\b(?:are|is|all|in|for|of|the|to|on|given|listed|referred|mean|local|zone"
    r"|scale|below|here|epoch)\b)*"
)
_DENIAL = re.compile(r"(?i)\b(?:not|from|except|convert\w*|precess\w*|original\w*|were|was)\b")
_OWN_TIME = re.compile(r"(?<![-+\d])\d\d?:\d\d")  # as in "Export time: 10:00 EST"


class _Topic(NamedTuple):
    """Something that a title may state for the whole table."""

    subject: str
    value: str
    #: Gives a value's usual spelling, which is empty for what would be assumed anyway.
    tidy: Callable[[str], str]
    example: str


def _equinox(text: str) -> str:
    equinox = parse_equinox(text)
    return "" if equinox == "J2000" else equinox


def _clock(text: str) -> str:
    return "" if text.upper() in ("UT", "UTC", "GMT") else text


_TOPICS = {
    "equinox": _Topic(
        r"equinox|coord(?:inate)?s?|positions?|places?|astrometry|frame|system|ra|dec",
        # 1950 DA is an asteroid, and J2016.0 the epoch of a star catalogue.
        r"B1[89]\d\d(?:\.\d+)?|1950\.0|J2000(?:\.0)?|FK[45]|ICR[FS]|apparent(?! mag| bright)"
        r"|of date|(?<=equinox )J?(?:1[89]|20)\d\d(?:\.\d+)?",
        _equinox,
        "'Equinox: B1950'",
    ),
    "time zone": _Topic(
        r"times?|dates?|timestamps?|timezone|clock|m?jds?",
        CLOCK,
        _clock,
        "'Time zone: UTC-5' or 'Time scale: TT'",
    ),
}


def _values(topic: _Topic, line: str) -> list[str]:
    """List the values in a line that speaks of a topic, or that has nothing else."""
    value = rf"(?i)(?<!\w)(?:{topic.value})(?!\w)"
    is_alone = re.fullmatch(rf"(?i)[#!]*{_LINK}\W*", re.sub(value, "", line))
    # A body's apparent motion is no concern, but a year such as B1950 means one thing anywhere.
    if not (is_alone or re.search(rf"(?i)\b(?:{topic.subject})\b|\bB1[89]\d\d", line)):
        return []
    found = [] if _OWN_TIME.search(line) and topic.value == CLOCK else re.findall(value, line)
    if any(parse_zone(word) and _clock(word) for word in found):
        found = [word for word in found if word.lower() != "local"]
    return list(dict.fromkeys(map(topic.tidy, found)))


def _is_plain(topic: _Topic, line: str) -> bool:
    """Say whether a line ties the value to its subject, and does not take it back."""
    subject, value = rf"\b(?:{topic.subject})\b", rf"(?<!\w)(?:{topic.value})(?!\w)"
    forms = [subject + _LINK + value, rf"^[#!]*{_LINK}{value}\W*$", rf"\({value}\)"]
    if topic.value != CLOCK:  # "HST time series" is not about Hawaii
        forms.append(rf"{value} {subject}")
    return bool(re.search("|".join(forms), line, re.IGNORECASE)) and not _DENIAL.search(line)


def stated_in(line: str) -> dict[str, str]:
    """Give as keywords what one sentence plainly states, such as "Times are in EST"."""
    stated = {}
    for key, topic in _TOPICS.items():
        values = _values(topic, line[:_MAX_LENGTH])
        if len(values) == 1 and values[0] and _is_plain(topic, line[:_MAX_LENGTH]):
            stated["time scale" if values[0].upper() in SCALES else key] = values[0]
    return stated


def read_remarks(lines: Iterable[str], report: Report, *, are_above: bool = True) -> dict[str, str]:
    """Give what remarks above the rows state, and doubt any other that may change their meaning."""
    keywords: dict[str, str] = {}
    for line in (line[:_MAX_LENGTH].strip() for line in lines):
        stated = stated_in(line) if are_above else {}
        for key, value in stated.items():
            if keywords.setdefault(key, value).upper() != value.upper():
                raise report.error(f"the title gives the {key} as {keywords[key]} and as {value}")
        for topic in _TOPICS.values():
            if unused := [v for v in _values(topic, line) if v and v not in stated.values()]:
                report.doubt(
                    f"The remark {line[:80]!r} mentions {unused[0]}, which was not applied. If it "
                    f"holds for all rows, put a line such as {topic.example} above the names."
                )
    return keywords


def is_keyword(line: str) -> bool:
    """Say whether a line gives a zone, a time scale or an equinox under one of their names."""
    found = KEYWORD.fullmatch(line[:200])
    return found is not None and parse_label(found[1]).role in ("zone", "equinox", "time_scale")


def read_title(source: NamedColumns) -> dict[str, str]:
    """Give what the title and the comments of a table in text state for all its rows."""
    above = [line for line in source.title if not is_keyword(line)]
    above += [line for rows_before, line in source.remarks if not rows_before]
    keywords = read_remarks(above, source.sieve.report)
    among = [line for rows_before, line in source.remarks if rows_before]
    read_remarks(among, source.sieve.report, are_above=False)
    for key, text in source.keywords.items():
        is_count = text.isdecimal() and len(text) < 3  # "Site: 2" is no code
        if not (is_count and parse_label(key).role == "station"):
            keywords[key] = text
    return keywords
