"""What a whole line of column names says, with what the caller has said about it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...tabular.report import Report
from ..equinoxes import parse_equinox
from ..options import HOW_TO_NAME, Options
from .dialects import dialect_of
from .labels import MINOR, SKIP, TIMES, Label, missing_roles, parse_label, squeeze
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


def _as(label: Label, meaning: str) -> Label:
    return replace(parse_label(meaning), text=label.text)


def _with_clock(name: str) -> str:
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


def _meant(name: str, meaning: str | None) -> str:
    """Add to the caller's meaning a zone, scale or equinox that only the column's name gives."""
    if meaning in SKIP:
        return "ignore"
    role = parse_label(meaning := _with_clock(str(meaning))).role
    find = clock_in if role in _CLOCKED else _equinox_in if role in ("ra", "dec") else None
    return f"{meaning} ({find(name)})" if find and find(name) and not find(meaning) else meaning


def _in_context(names: Sequence[str]) -> list[Label]:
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
            labels[index] = _as(label, minutes if part[2] else seconds)
        elif label.text.upper() in ("DE-", "DEC-", "+/-", "±"):
            labels[index] = _as(label, "sign")
        elif key == "y" and after == ["m", "d"]:
            labels[index] = _as(label, "year")
        elif key == "h" and before in ("date", "time") and after[:1] in (["m"], ["min"]):
            labels[index] = _as(label, "hour")
        elif has_hour and re.fullmatch("mins?|secs?", key) and not before.startswith(("ra", "dec")):
            labels[index] = _as(label, "minute" if key[0] == "m" else "second")
        elif before == "dec" and not short and "ra_minutes" not in {other.role for other in labels}:
            continue  # the heading of a declination spans columns only if that of RA does
        elif before in _SUCCESSORS and re.fullmatch(_SUCCESSORS[before][0], short):
            labels[index] = _as(label, _SUCCESSORS[before][1])
    return labels


def _given(names: Sequence[str], options: Options) -> dict[int, str | None]:
    """Give the caller's meanings by the index of their column."""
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


def label_columns(names: Sequence[str], options: Options | None = None) -> list[Label]:
    """Give each column its label: by the caller's word, else by its dialect, else by its name."""
    meanings = dialect_of(names).meanings
    given = _given(names, options) if options else {}
    said = [
        _meant(name, given[index])
        if index in given
        else meanings.get(squeeze(name)) or _with_clock(name)
        for index, name in enumerate(names)
    ]
    labels = _in_context(said)
    # A column that the caller names displaces those that only their own names speak for.
    taken = {labels[index].role for index in given} - {"", "ignored"}
    return [
        replace(
            parse_label("ignore") if label.role in taken and index not in given else label,
            text=parse_label(name).text or label.text,
        )
        for index, (name, label) in enumerate(zip(names, labels, strict=True))
    ]


def check_header(
    names: Sequence[str], options: Options, report: Report, line: int | None = None
) -> list[Label]:
    """Label the columns, or say which essential one is missing or doubled."""
    labels, given = label_columns(names, options), _given(names, options)
    listed = ", ".join(parse_label(name).text for name in names[:40])
    if not options.shared and len(given) < len(options.columns or ()):
        message = f"columns= (--columns) names a column that is not among these: {listed}"
        raise report.error(message, line)
    for index, meaning in given.items():
        if not labels[index].role and isinstance(options.columns, Mapping):
            raise report.error(
                f"{meaning!r} is not something that a column can hold; the usual ones are obstime, "
                "jd, mjd, date, time, ra, dec, station, designation, sigma_ra, sigma_dec and mag"
            )
    seen: dict[Label, Label] = {}
    for label in labels:
        first = seen.setdefault(replace(label, text=""), label)
        if first is not label and label.role not in ("", "ignored", *MINOR):
            message = f"the columns {first.text!r} and {label.text!r} mean the same; remove one"
            raise report.error(message, line)
    if missing := missing_roles(labels):
        raise report.error(
            f"no column for {' or '.join(missing)} among: {listed}. If they go by other names, "
            f"{HOW_TO_NAME}",
            line,
        )
    return labels
