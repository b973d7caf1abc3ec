"""Observations in JSON: ADES's fields, the replies of the MPC and JPL, and data frames."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...tabular.report import Report, Sieve
from ..columns.headers import check_header, label_columns
from ..columns.labels import missing_roles
from ..columns.sheet import Columns
from ..options import Options

_START = re.compile(r'\s*(?://.*\n\s*)*(?:\[\s*)*(?:\{\s*["}]|\]\s*$)')
# A string, which stays; or a comment or a last comma, which people add and JSON forbids.
_UNTIDY = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|//.*|,(?=\s*+[]}])')
_BLANKS = re.compile(r"[\s,]*")
#: Where the MPC's replies hold a document of another format.
_DOCUMENTS = ("XML", "OBS80")
Record = Mapping[str, Any]


def is_json(text: str) -> bool:
    """Say whether text begins as JSON that holds objects does."""
    return _START.match(text[:1000]) is not None


def load_json(text: str, report: Report) -> list[Any]:
    """Parse one value, or one after another as in JSON Lines. Numbers keep their spelling."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    values, position = [], 0
    if re.search(r"(?m)^ *//|,\s*+[]}]", text):
        text = _UNTIDY.sub(r"\1", text)
    try:
        while (position := _BLANKS.match(text, position).end()) < len(text):  # type: ignore[union-attr]
            value, position = decoder.raw_decode(text, position)
            values.append(value)
    except json.JSONDecodeError as error:
        raise report.error(f"damaged JSON ({error.msg})", error.lineno) from None
    except RecursionError:
        raise report.error("the JSON is nested too deeply") from None
    return values


def _as_records(value: Any, report: Report) -> list[Record]:
    """Give the rows of a value that has the shape of a table, in any of the usual ways."""
    if isinstance(value, list):
        return [item for item in value if isinstance(item, Mapping)]
    names, rows = value.get("fields") or value.get("columns"), value.get("data")
    if isinstance(names, list) and isinstance(rows, list):
        for number, row in enumerate(rows, 1):
            if not isinstance(row, list | tuple) or len(row) != len(names):
                raise report.error(f"there are {len(names)} names, but not as many values", number)
        return [dict(zip(map(str, names), row, strict=True)) for row in rows]
    columns = [list(c.values()) if isinstance(c, Mapping) else c for c in value.values()]
    if all(isinstance(c, list) and len(c) == len(columns[0]) for c in columns):
        return [dict(zip(value, row, strict=True)) for row in zip(*columns, strict=True)]
    return [value]


def _names(records: list[Record]) -> list[str]:
    return list(dict.fromkeys(str(name) for record in records for name in record))


def _tables(document: Any, report: Report, options: Options) -> Iterator[tuple[bool, list[Record]]]:
    """Yield each table in a document, at any depth, and whether it holds observations."""
    pending = [document]
    while pending:
        if isinstance(value := pending.pop(), list | Mapping):
            records = _as_records(value, report)
            flat = [
                r for r in records if not all(isinstance(v, list | Mapping) for v in r.values())
            ]
            is_wanted = bool(flat) and not missing_roles(label_columns(_names(flat), options))
            yield is_wanted, records if is_wanted else flat
            if not is_wanted:
                pending += reversed(list(value.values() if isinstance(value, Mapping) else value))


def parse_records(document: Any, report: Report, options: Options) -> Columns | str:
    """Gather the observations in lists and dictionaries, or the text of another format there."""
    report.unit = "row"
    tables = list(_tables(document, report, options))
    records = [record for is_wanted, table in tables if is_wanted for record in table]
    if not records:
        others = max((table for _, table in tables), key=len, default=[])
        for key in (*_DOCUMENTS, "original_record"):
            for _, table in tables:
                if texts := [r[key] for r in table if isinstance(r.get(key), str) and r[key]]:
                    if key == "XML" and len(texts) > 1:
                        raise report.error("it holds several ADES documents; save each by itself")
                    report.unit = "line"
                    return "\n".join(texts)
        if len(others) > 1:
            check_header(_names(others), options, report)
        raise report.error("it holds no records with a time, ra and dec")
    names = _names(records)
    values = [[_text(record.get(name)) for record in records] for name in names]

    def describe(row: int) -> str:
        return ", ".join(f"{n}={v[row]}" for n, v in zip(names, values, strict=True) if v[row])

    sieve = Sieve(report, np.arange(1, len(records) + 1), describe)
    return Columns(check_header(names, options, report), values, sieve)


def _text(value: Any) -> str:
    return "" if value is None or isinstance(value, list | Mapping) else str(value).strip()
