"""JSON as it comes from a service, an editor or a chat, and the tables within it."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .containers import name_columns
from .report import Report
from .vocabulary import NamedColumns, Vocabulary

_START = re.compile(r'\s*(?:(?:```|//).*\n\s*)*(?:\[\s*)*(?:\{\s*["}]|\]\s*$)')
# A string, which stays; or a comment, a code fence or a last comma, which JSON forbids.
_UNTIDY = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|//.*|```.*|,(?=\s*+[]}])')
_NEXT_VALUE = re.compile(r"[^\s,]")


class JsonTable(NamedTuple):
    """A part of a document that has the shape of a table."""

    names: list[str]
    rows: Sequence[Any]


def is_json(text: str) -> bool:
    """Say whether text begins as JSON that holds objects does."""
    return _START.match(text[:5000]) is not None


def load_json(text: str, report: Report, *, numbers_as_text: bool = False) -> Any:
    """Parse one value, or give a list of those that follow each other, as in JSON Lines."""
    spell: Any = str if numbers_as_text else None
    decoder = json.JSONDecoder(parse_float=spell, parse_int=spell, parse_constant=spell)

    def parse(text: str) -> Any:
        values, position = [], 0
        while found := _NEXT_VALUE.search(text, position):
            value, position = decoder.raw_decode(text, found.start())
            values.append(value)
        return values[0] if len(values) == 1 else values

    try:
        try:
            return parse(text)
        except json.JSONDecodeError:
            return parse(_UNTIDY.sub(r"\1", text))
    except json.JSONDecodeError as error:
        raise report.error(f"damaged JSON ({error.msg})", error.lineno) from None
    except RecursionError:
        raise report.error("the JSON is nested too deeply") from None


def _is_nested(value: Any) -> bool:
    return not isinstance(value, str) and isinstance(value, list | Mapping)


def _of_records(items: Sequence[Any]) -> JsonTable:
    records = [item for item in items if isinstance(item, Mapping)]
    flat = (record for record in records if not all(map(_is_nested, record.values())))
    if not (keys := list({key: None for record in flat for key in record})):
        return JsonTable([], [])  # any table is further down
    return JsonTable(list(map(str, keys)), [list(map(record.get, keys)) for record in records])


def _as_table(value: Any) -> JsonTable:
    """Take a list of records, names beside rows, columns by name, or one record."""
    if not isinstance(value, Mapping):
        return _of_records(value)
    names, rows = value.get("fields") or value.get("columns"), value.get("data")
    if isinstance(names, list) and isinstance(rows, list):
        return JsonTable(list(map(str, names)), rows)
    columns = [list(c.values()) if isinstance(c, Mapping) else c for c in value.values()]
    if all(isinstance(c, list) and len(c) == len(columns[0]) for c in columns):
        return _of_records([dict(zip(value, x, strict=True)) for x in zip(*columns, strict=True)])
    return _of_records([value])


def find_tables(document: Any, vocabulary: Vocabulary) -> Iterator[tuple[bool, JsonTable]]:
    """Yield each table in a document, at any depth, after whether it has the needed columns."""
    pending = [document]
    while pending:
        if isinstance(value := pending.pop(), list | tuple | Mapping):
            table = _as_table(value)
            is_wanted = bool(table.rows) and not vocabulary.lacks(vocabulary.label(table.names))
            yield is_wanted, table
            if not is_wanted:
                pending += reversed(list(value.values() if isinstance(value, Mapping) else value))


def read_records(document: Any, vocabulary: Vocabulary, report: Report) -> NamedColumns | None:
    """Join those tables of a document that have the needed columns, if there are any."""
    tables = [table for is_wanted, table in find_tables(document, vocabulary) if is_wanted]
    if not tables:
        return None
    names = list(dict.fromkeys(name for table in tables for name in table.names))
    rows, blank = list[Any](), [None] * len(names)
    for own, row in ((table.names, row) for table in tables for row in table.rows):
        if not isinstance(row, list | tuple) or len(row) != len(own):
            reason = f"there are {len(own)} names, but not as many values"
            report.put_aside(len(rows) + 1, reason, row)
            row = blank
        elif own != names:
            row = list(map(dict(zip(own, row, strict=True)).get, names))
        rows.append(row)
    columns = {
        name: np.fromiter(("" if x is None or _is_nested(x) else x for x in cells), object)
        for name, cells in zip(names, zip(*rows, strict=True), strict=True)
    }
    found = name_columns(columns, vocabulary, report)
    found.sieve.kept &= [row is not blank for row in rows]
    return found


def explain_records(document: Any, vocabulary: Vocabulary, report: Report) -> None:
    """Raise an error that names the absent column, if the longest table comes near."""
    tables = (table for _, table in find_tables(document, vocabulary))
    longest = max(tables, key=lambda table: len(table.rows), default=JsonTable([], []))
    if len(longest.rows) > 1 or vocabulary.is_near(vocabulary.label(longest.names)):
        vocabulary.check(longest.names, report)
