"""The header of a submission, which ADES calls the context: who observed, where and with what."""

import re
from collections.abc import Mapping
from typing import Any

from ...tabular.report import Report
from ...tabular.sources import decode, load_bytes, source_name

Header = dict[str, dict[str, list[str]]]
"""The values of each field of each group. The text of ``fundingSource`` is in the field ``""``."""

_LONG, _SHORT, _SIZE = "[^|]{1,100}", "[^|]{1,25}", r"(?=.{1,6}$)(?=.*[1-9])(0|[1-9]\d*)(\.\d*)?"
_NAMES = {"name": _LONG}
# Each field of each group, with the pattern of its values in ADES's schema.
_FIELDS = {
    "observatory": {"mpcCode": "[A-Za-z0-9]{3,4}", "name": _LONG},
    "submitter": {"name": _LONG, "institution": _LONG},
    "observers": _NAMES,
    "measurers": _NAMES,
    "telescope": {"name": _LONG, "design": "[^|]{1,35}"}
    | dict.fromkeys(("aperture", "fRatio", "pixelScale"), _SIZE)
    | dict.fromkeys(("detector", "filter", "arraySize"), _SHORT),
    "software": dict.fromkeys(("astrometry", "photometry", "objectDetection"), _LONG)
    | {"fitOrder": _SHORT},
    "coinvestigators": _NAMES,
    "collaborators": _NAMES,
    "fundingSource": {"": _LONG},
    "comment": {"line": _LONG},
}
_REQUIRED = {
    "observatory": ["mpcCode"],
    "submitter": ["name"],
    "measurers": ["name"],
    "telescope": ["design", "aperture", "detector"],
}


def read_header(source: Any) -> Header:
    """Check a mapping, or a file of ADES's context lines, and put it in the standard's order."""
    given: Header = {}
    for group, field, value in (_of_mapping if isinstance(source, Mapping) else _of_file)(source):
        if group not in _FIELDS or field not in _FIELDS[group]:
            known = ", ".join(_FIELDS.get(group, _FIELDS))
            raise ValueError(f"the header has {f'{group} {field}'.strip()!r}; ADES has {known}")
        if not (value.isprintable() and re.fullmatch(_FIELDS[group][field], value, re.ASCII)):
            raise ValueError(f"ADES cannot hold {value!r} as the header's {group} {field}")
        (values := given.setdefault(group, {}).setdefault(field, [])).append(value)
        if len(values) > 1 and (len(_FIELDS[group]) > 1 or not field):
            raise ValueError(f"the header has more than one {group} {field}")
    missing = [
        f"{group} {field}"
        for group, fields in _REQUIRED.items()
        for field in fields
        if field not in given.get(group, ())
    ]
    if missing:
        raise ValueError(f"the header lacks what the MPC requires: {', '.join(missing)}")
    return {group: given[group] for group in _FIELDS if group in given}


def _of_mapping(groups: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    entries = []
    for group, fields in groups.items():
        if not isinstance(fields, Mapping):  # The values alone stand for the group's first field.
            fields = {next(iter(_FIELDS.get(group, [""]))): fields}
        for field, values in fields.items():
            values = values if isinstance(values, list | tuple) else [values]
            entries += [(group, field, str(one).strip()) for one in values if one is not None]
    return entries


def _of_file(source: Any) -> list[tuple[str, str, str]]:
    report, entries, group = Report(source_name(source)), [], ""
    for number, line in enumerate(decode(load_bytes(source, report), report).splitlines(), 1):
        if found := re.fullmatch(r"([#!])\s*(\w+)\s*(.*)", line.strip()):
            mark, word, value = found.groups()
            group, field = (word, "") if mark == "#" else (group, word)
            if value and group != "version":
                entries.append((group, field, value))
        elif line.strip():
            raise report.error("a header's lines are like '# observatory', '! mpcCode G96'", number)
    return entries
