"""The columns of a table of orbits by their role: numbers in our units, dates, origin and axes."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from unicodedata import normalize

import astropy.units as u
import numpy as np
from astropy.time import Time

from ..._utils.tables import column_texts, is_masked, unmasked
from ...core.arrays import Floats
from ...core.constants import DAY_SECONDS
from ...exceptions import warn
from ...geometry.calendar import MJD_ZERO
from ...geometry.quantities import to_value, unit_of
from ...orbits.motion import shared_forces
from ...tabular.cells import SAMPLE, factorize, keyword, read_number, to_floats
from ...tabular.dates import calendar_days, count_by_size, parse_date, settle_order
from ...tabular.labels import dialect_of
from ...tabular.report import Sieve
from ...tabular.vocabulary import NamedColumns
from ..assembly import ElementColumns, calendar_parts, midnight, reject, tdb_parts
from .vocabulary import FRAME_ROLES, ORBITS, OURS, ROLE_UNITS, find_roles, may_be_epoch

_SERIAL_DATES = 30_000, 55_000  # A spreadsheet counts these days from 1900: 1982 to 2050.
_THOUSANDS = re.compile(r"\d{1,3}([,.' ])\d{3}(?:\1\d{3})*")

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


def read_numbers(column: Any) -> Floats:
    """Give a column as `read_number` would, with NaN where it is masked."""
    values = unmasked(column)
    if values.dtype.kind in "iuf":
        return np.where(is_masked(column), np.nan, values.astype(float))
    return to_floats(column_texts(column), read_number)


def _calendar_dates(texts: list[str], sieve: Sieve) -> Floats:
    advice = "write it with the year first, as in 2025-11-21"
    order = settle_order(texts, sieve, lambda *_: advice, allow_misfits=True)
    distinct, index = factorize(texts)
    written = list(map(parse_date, distinct))
    dates = [
        midnight(day.year, day.month, day.day) + (60 * one.minutes + one.seconds) / DAY_SECONDS
        if one and day and (len(one.orders) == 1 or order in one.orders)
        else np.nan
        for one, day in zip(written, calendar_days(written, order), strict=True)
    ]
    return np.array(dates, dtype=float)[index]


def _read_dates(column: Any, count: str | None, scale: str, sieve: Sieve) -> Floats:
    """Read Julian dates, modified ones or calendar dates. Without a ``count``, size decides."""
    values, written = read_numbers(column), np.full(len(column), np.nan)
    if unmasked(column).dtype.kind not in "iuf":
        texts = column_texts(column)
        for row, text in enumerate(texts):
            if found := _THOUSANDS.fullmatch(text):  # No date is as small as 61.000 would be.
                values[row] = float(text.replace(found[1], ""))
        unread = [text if np.isinf(x) else "" for text, x in zip(texts, values, strict=True)]
        written = _calendar_dates(unread, sieve)
    values[np.isinf(values)] = np.nan
    modified = np.full(len(values), count == "mjd")
    if count is None:
        counts = count_by_size(values)
        modified, values[counts == ""] = counts == "mjd", np.nan
    # JPL writes a calendar date as YYYYMMDD.dddd.
    is_calendar = ((values >= 1e7) & (values < 3e7) & (count is None)) | (count == "ymd")
    whole = np.where(np.isnan(values), written, np.where(modified, MJD_ZERO, values))
    parts = tdb_parts(whole, np.where(modified, np.nan_to_num(values), 0), scale)
    sign, packed = np.sign(values[is_calendar]), np.abs(values[is_calendar])
    parts[is_calendar] = calendar_parts(
        sign * (packed // 10_000), packed // 100 % 100, packed % 100, scale=scale
    )
    return parts


def _find_epoch(source: NamedColumns, is_file: bool) -> None:
    labels, found = source.labels, []
    if {"epoch", "Epoch_year"} & {label.role for label in labels}:
        return
    for index, (label, column) in enumerate(zip(labels, source.values, strict=True)):
        words = frozenset(re.findall(r"m?jd|tdb|utc|(?<![a-ce-z])tt\b", label.text.lower()))
        is_time = isinstance(column, Time)
        if label.role or np.ndim(column) != 1 or not (is_file or is_time or words):
            continue
        first = column[:SAMPLE].iso if is_time else np.asanyarray(column[:SAMPLE])
        if may_be_epoch(label.text, column_texts(first)):
            found.append((index, replace(label, role="epoch", qualifiers=words)))
    if len(found) == 1:
        labels[found[0][0]] = found[0][1]
    if complaint := ORBITS.lacks_roles(labels, {label.role for label in labels}):
        raise source.sieve.report.error(complaint)


class RoleTable:
    """A table's columns, by our names. Those of a file, which has a sieve, may lack their units."""

    def __init__(self, source: NamedColumns, *, is_file: bool) -> None:
        self._source, self.meta = source, source.keywords
        self.sieve = source.sieve if is_file else None
        _find_epoch(source, is_file)
        self.labels = {label.role: label for label in source.labels if label.role}
        is_ours = self.has("model") or {"model", "MODEL"} & self.meta.keys()
        names = (label.text for label in source.labels)
        self.dialect = OURS if is_ours else dialect_of(names, ORBITS.dialects)
        self.bare: list[str] = []
        """The roles of the columns whose unit or time scale had to be assumed."""

    @property
    def is_named_by_horizons(self) -> bool:
        """Whether the names are Horizons's full ones."""
        is_target = self.has("name") and self.labels["name"].text == "targetname"
        return is_target and self.dialect is not OURS

    def has(self, *roles: str) -> bool:
        """Say whether there is a column for each of some roles."""
        return all(role in self.labels for role in roles)

    def raw(self, role: str) -> Any:
        """Return a column as it came."""
        return self._source.values[self._source.labels.index(self.labels[role])]

    def texts(self, role: str) -> list[str]:
        """Return the cells as text, or no cells if there is no such column."""
        texts = column_texts(self.raw(role)) if self.has(role) else []
        return ["" if text in ("None", "nan", "<NA>") else normalize("NFC", text) for text in texts]

    def numbers(self, role: str) -> Floats:
        """Return the numbers in our unit."""
        label, unit = self.labels[role], ROLE_UNITS.get(role)
        values = read_numbers(self.raw(role))
        stated = unit_of(self.raw(role)) or label.unit
        if unit in (None, u.one, u.mag):
            return values
        if stated is None and (self.dialect or self.sieve):
            if self.dialect is None:
                self.bare.append(role)
            return values
        if isinstance(stated, u.UnrecognizedUnit):
            raise ValueError(f"the column {label.text!r} is in {stated.name!r}, an unknown unit")
        one = 1.0 if stated is None else 1.0 * stated
        return values * to_value(one, unit, f"the column {label.text!r}")

    def dates(self, role: str) -> Floats:
        """Return the two parts of TDB Julian dates."""
        label, column = self.labels[role], self.raw(role)
        if isinstance(column, Time):
            whole = np.where(is_masked(column), np.nan, unmasked(column.jd1))
            return tdb_parts(whole, unmasked(column.jd2), column.scale)
        if self.dialect is OURS and column.shape[1:] == (2,):  # FITS, without astropy_native.
            return tdb_parts(*read_numbers(column).T)
        if column.dtype.kind == "f" and column.dtype.itemsize < 8:
            raise ValueError(f"the column {label.text!r} is float32, too coarse for a date")
        if not (self.dialect or label.qualifiers):
            if self.sieve is None:
                raise TypeError(
                    f"the column {label.text!r} must be an astropy Time, which has a scale"
                )
            self.bare.append(role)
        usual = self.dialect.constants if self.dialect else {}
        count = label.says(("jd", "mjd", "ymd")) or usual.get("count")
        values, (first, last) = read_numbers(column), _SERIAL_DATES
        if count in (None, "jd") and ((values > first) & (values < last)).any():
            doubt = (
                f"the column {label.text!r} may hold MJDs or a spreadsheet's dates; if they "
                f"are MJDs, name it {role}_mjd, and else save them as text such as 2025-11-21"
            )
            if count or role in self.bare:
                raise ValueError(doubt)
            warn(f"{self._source.sieve.report.name}: {doubt}. They were taken as MJDs.")
        scale = label.says(("tdb", "tt", "utc")) or usual.get("scale", "tdb")
        return _read_dates(column, count, scale, self._source.sieve)

    def setting(self, name: str, default: Any) -> Any:
        """Return what all the rows share, from a column or else from the meta."""
        stated = self.meta.get(name, self.meta.get(name.upper(), default))  # FITS has capitals.
        tidy = str if name == "covariance_labels" else keyword
        stated = tidy(stated) if isinstance(stated, str) else stated
        if not self.has(name):
            return stated
        # The meta decides if it was changed after the column was made, or is a file's header.
        written = (getattr(self.raw(name), "meta", None) or {}).get("written")
        is_changed = isinstance(self.meta.get(name), str) and written not in (None, stated)
        if is_changed or (written is None and self.meta.keys() >= {name, "format_version"}):
            return stated
        texts = self.texts(name)
        found = set(itertools.compress(texts, self.sieve.kept) if self.sieve else texts) - {""}
        words = sorted(set(map(tidy, found)))
        if name == "model" and texts and not words and name not in self.meta:
            raise ValueError("the column 'model' is blank; it must say planets or two-body")
        if len(words) > 1 and name == "forces":
            return shared_forces(self.setting("model", None), words)
        if len(words) > 1:
            raise ValueError(
                f"the rows differ in their {name} ({', '.join(words[:10])}), which one batch "
                f"cannot; take those of one {name}, as in table[table[{name!r}] == {words[0]!r}]"
            )
        return stated if not words else words[0].split() if " " in words[0] else words[0]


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
