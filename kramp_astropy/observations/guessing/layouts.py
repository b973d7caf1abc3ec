"""What the columns of a table with no names hold, where their order and form leave no doubt."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...core.constants import DAY_SECONDS
from ...geometry.stations import GEOCENTRE, known_positions
from ...tabular.cells import MAX_WORD_LENGTH, plain_text
from ...tabular.dates import parse_date
from ...tabular.delimited import (
    BLANKS,
    DELIMITERS,
    MAX_COLUMNS,
    ROWS_TO_JUDGE,
    WIDE,
    Header,
    count_numbers,
    find_rule,
    first_rows,
    split_names,
    split_row,
)
from ...tabular.labels import Label
from ...tabular.vocabulary import NamedColumns
from ..angles import parse_angle
from ..roles import SKIP
from .titles import is_keyword, stated_in

# A letter for each form of cell. Besides these, D is a date, T a date with its time, S a
# sexagesimal number and W any other word.
_FORMS = {
    "Y": r"(?:1[6-9]|2[01])\d\d",
    "J": r"(?:2[3-5]\d{5}|[1-9]\d{4})[.,]\d+",  # a Julian date, modified or not
    "I": r"\d\d?",
    "N": r"[-+]\d\d?",
    "P": r"[-+]?\d{1,3}[.,]\d{3,}",  # enough decimals for degrees, and too many for a magnitude
    "F": r"[-+]?\d{1,3}[.,]\d*",
    "M": r"(?i)(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?",
}
_TIMES = {
    "T": "obstime",
    "J": "obstime",
    "DS": "date time",
    "Y[IM]IS": "year month day time",
    "Y[IM][FP]": "year month day",
    "Y[IM]III[IFP]": "year month day hour minute second",
    "DII[IFP]": "date hour minute second",
}
_DIRECTIONS = {
    "SS(?!S)": "ra dec",
    "PP(?!P)": "ra dec",  # three in a row may be a vector
    "[FP][FP](?![FP])": "ra dec",
    "II[IFP][IN]I[IFP]": "ra ra_minutes ra_seconds dec dec_minutes dec_seconds",
}
_CHANGES_MEANING = re.compile(
    r"(?<![A-Z])(?:TT|TD[BT]|TAI|[BH]JD|[PMCE][SD]T|[CE]ES?T)(?![A-Z])|1950|(?:UTC?|GMT) ?[-+]"
    r"|(?i:local|appar|_app|of date|\brad|hours?\b|azim|eclip|galac)"
)
_MORE_DECIMALS = "IFP"
_JPL_RADAR = ["des", "epoch", "value", "sigma", "units", "freq", "rcvr", "xmit", "bp"]


def _form(cell: str) -> str:
    text = plain_text(cell.strip())[: MAX_WORD_LENGTH + 1]
    if letter := next((key for key, form in _FORMS.items() if re.fullmatch(form, text)), None):
        return letter
    value, _, is_sexagesimal, _ = parse_angle(text)
    if is_sexagesimal and abs(value) <= 360:
        return "S"
    date = parse_date(text)
    return "W" if not date else "D" if date.step_s == DAY_SECONDS else "T"


def _column_form(cells: Sequence[str]) -> str:
    """Give the commonest form. A number that has lost its final zeros counts as its column does."""
    counts = Counter(map(_form, cells))
    commonest = counts.most_common(1)[0][0]
    if commonest in _MORE_DECIMALS:
        return max((form for form in counts if form in _MORE_DECIMALS), key=_MORE_DECIMALS.index)
    return commonest


def _may_be_stations(cells: Sequence[str]) -> bool:
    return bool(np.isfinite(known_positions(np.array([cell.strip()[:4] for cell in cells]))).all())


def _are_stations(cells: Sequence[str], *, is_last: bool) -> bool:
    """Tell observatory codes from other numbers of three digits, most of which are codes too."""
    codes = {cell.strip() for cell in cells}
    if not _may_be_stations(cells):
        return False
    if codes == {GEOCENTRE} or not all(re.fullmatch(r"[1-9]\d\d", code) for code in codes):
        return True
    # Exposures are round, and a count or a signal-to-noise ratio seldom repeats.
    is_round = all(code.endswith("0") for code in codes)
    return is_last and not is_round and len(codes) <= max(1, len(cells) / 2)


def doubt_skipped(source: NamedColumns) -> None:
    """Warn of a column that a plain layout left out, though it could hold the stations."""
    names = [label.text for label in source.labels]
    if "station" in names or "dec" not in names or not len(source.sieve.line):
        return
    for index in range(names.index("dec"), len(names)):
        if names[index] == "skip" and _may_be_stations(source.values[index]):
            meant = [*names[:index], "station"]
            source.sieve.report.doubt(
                f"Column {index + 1}, which begins with {source.values[index][0]}, may hold "
                "observatory codes or other numbers, and was left out. If they are codes, pass "
                f"columns={meant} (--columns {','.join(meant)})."
            )


def _plain_layout(rows: Sequence[Sequence[str]]) -> list[str] | None:
    """Name the columns of rows that have any name, then a time, RA and Dec, then anything else."""
    columns = list(zip(*rows, strict=True))
    if len(columns) == len(_JPL_RADAR) and {"us", "Hz"} & {cell.strip() for cell in columns[4]}:
        return _JPL_RADAR if columns[5][0].strip()[:1].isdigit() else None
    forms = "".join(map(_column_form, columns[:20]))
    for start in range(2):  # with the object's name first, or not
        found = {
            f"{time_names} {direction_names}"
            for time, time_names in _TIMES.items()
            for direction, direction_names in _DIRECTIONS.items()
            if re.match(time + direction, forms[start:])
        }
        if len(found) == 1:
            names = found.pop().split()
            counts_rows = len(set(columns[0])) == len(rows) > 1
            if start:
                names.insert(0, "skip" if counts_rows else "designation")
            for cells in columns[len(names) :]:
                is_last = len(names) == len(columns) - 1
                is_station = "station" not in names and _are_stations(cells, is_last=is_last)
                names.append("station" if is_station else "skip")
            return names
    return None


def _has_other_names(title: Sequence[str], delimiter: str, width: int) -> bool:
    """Say whether the lines above some rows may give them a meaning that their layout does not."""
    for line in title:
        names = split_names(line, delimiter)
        is_names = len(names) == width and all(names) and not count_numbers(names)
        is_understood = is_keyword(line) or stated_in(line)
        if is_names or (_CHANGES_MEANING.search(line[:1000]) and not is_understood):
            return True
    return False


def guess_header(lines: Sequence[str], meanings: Sequence[str | None]) -> Header | None:
    """Find where a table with no column names begins, if the caller or its layout names them."""
    listed = ["skip" if name in SKIP else str(name) for name in meanings]
    for delimiter in DELIMITERS:
        rows: dict[int, list[str]] = {}
        for index, line in enumerate(lines):
            cells = split_row(line, delimiter)[:MAX_COLUMNS]
            is_row = len(cells) >= max(len(listed), 3) and count_numbers(cells) >= 2
            if is_row and not line.startswith(("#", "!")):
                rows[index] = cells
            if len(rows) == ROWS_TO_JUDGE:
                break
        if not rows:
            continue
        width = Counter(map(len, rows.values())).most_common(1)[0][0]
        rows = {index: cells for index, cells in rows.items() if len(cells) == width}
        fits_wide = len(split_row(lines[min(rows)], WIDE)) >= len(listed)
        if not listed:
            if _has_other_names(lines[: min(rows)], delimiter, width):
                return None
            names = _plain_layout(list(rows.values()))
        elif delimiter == " " and len(listed) < width and fits_wide:
            continue
        else:
            names = listed + ["skip"] * (width - len(listed))
        if names:
            return Header(min(rows), delimiter, names, is_in_file=False)
    return None


def spans_parts(lines: Sequence[str], header: Header, labels: Sequence[Label]) -> bool:
    """Say whether names stand over cells with blanks in them, and add nothing to a layout."""
    if header.delimiter not in BLANKS or find_rule(lines, header):
        return False
    angles = [label.role for label in labels if label.role in ("ra", "dec")]
    says_more = any(label.qualifiers - {"utc"} or label.unknown for label in labels)
    narrowest = min(map(len, first_rows(lines, header)), default=0)
    return angles == ["ra", "dec"] and not says_more and narrowest > len(labels)
