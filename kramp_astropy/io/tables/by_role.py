"""The columns of a table of orbits by their role, as numbers in our units, dates and words."""

import itertools
import re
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
from ...tabular.dates import calendar_days, parse_date, settle_order
from ...tabular.day_counts import count_by_size
from ...tabular.labels import dialect_of
from ...tabular.report import Sieve
from ...tabular.vocabulary import NamedColumns
from ..epochs import calendar_parts, midnight, tdb_parts, time_parts
from .vocabulary import ORBITS, OURS, ROLE_UNITS, may_be_epoch

_SERIAL_DATES = 30_000, 55_000  # A spreadsheet counts these days from 1900: 1982 to 2050.
_THOUSANDS = re.compile(r"\d{1,3}([,.' ])\d{3}(?:\1\d{3})*")


def read_numbers(column: Any) -> Floats:
    """Give a column as `read_number` would, with NaN where it is masked."""
    values = unmasked(column)
    if values.dtype.kind in "iuf":
        return np.where(is_masked(column), np.nan, values.astype(float))
    return to_floats(column_texts(column), read_number)


def _calendar_dates(texts: list[str], sieve: Sieve) -> Floats:
    """Return the Julian dates of those texts that are dates."""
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
    """Give the role of the epoch to the only other column of dates, if no column has it."""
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
            return time_parts(column)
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
