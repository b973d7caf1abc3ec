"""OrbFit's files of elements (.ke1, .eq1, .cat), as NEODyS, AstDyS and ESA publish them."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from ..exceptions import warn
from ..geometry.calendar import MJD_ZERO
from ..observations.designations import normalize
from ..orbits import OrbitalElements
from ..orbits.names import check_length
from ..tabular.cells import read_number
from ..tabular.report import Report, Sieve
from ..tabular.sources import split_lines
from .assembly import assemble, element_record, stack_records
from .mpc.mpc_orb import TIME_SCALES, YARKOVSKY_UNIT
from .registration import register

_SETS = {"KEP": "keplerian", "EQU": "equinoctial", "CAR": "cartesian", "COM": "cometary"}
_KEYWORD = re.compile(r"\s*(KEP|EQU|CAR|CO[MTVR]|ATT|MJD|MAG|LSP|NGR|NOR|RMS|EIG|WEA|REF)\s")
_FORMAT = re.compile(r"^[ \t]*format *= *'OEF", re.MULTILINE)
_HEADER_END = re.compile(r"^\s*END_OF_HEADER", re.MULTILINE)

Entry = dict[str, list[str]]
"""The words after each keyword of one object."""


def _numbers(words: list[str]) -> list[float]:
    return [read_number(word) for word in words]


def _force(entry: Entry) -> tuple[dict[str, float], list[int]]:
    """Return the Yarkovsky term, and its row in the covariance if it was fitted."""
    model, _, _, *fitted = _numbers(entry.get("LSP", ["0"] * 3))
    terms = _numbers(entry.get("NGR", []))
    if model and not terms:
        raise ValueError("LSP promises a force, and there is no NGR")
    # Model 1 has an area-to-mass ratio and then the Yarkovsky term.
    is_known = model == 1 and len(terms) == 2
    if any(terms[:1] if is_known else terms):
        warn(
            f"the orbit of {entry['name'][0]} has force terms that are not modelled, and are left "
            f"out: {'the area-to-mass ratio' if is_known else 'all of NGR'}"
        )
    if not is_known or not (terms[1] or 2 in fitted):
        return {}, []
    return {"A2": terms[1] * YARKOVSKY_UNIT}, [6 + fitted.index(2)] if 2 in fitted else []


def _record(entry: Entry) -> dict[str, Any]:
    keyword = next((keyword for keyword in _SETS if keyword in entry), None)
    if keyword is None or len(entry[keyword]) != 6 or len(entry.get("MJD", ())) != 2:
        raise ValueError(f"it needs six elements after one of {', '.join(_SETS)}, and an MJD")
    kind, scale = _SETS[keyword], TIME_SCALES.get(entry["MJD"][1])
    if scale is None:
        raise ValueError(f"the time scale {entry['MJD'][1]!r} is unknown")
    days = read_number(entry["MJD"][0])
    record = element_record(kind, _numbers(entry[keyword]), MJD_ZERO, days, scale)
    record |= dict(zip(("H", "G"), _numbers(entry.get("MAG", [])), strict=False))
    force, force_rows = _force(entry)
    if triangle := _numbers(entry.get("COV", [])):
        size, rows = int(np.sqrt(2 * len(triangle))), [*range(6), *force_rows]
        if len(triangle) != size * (size + 1) // 2 or size <= max(rows):
            raise ValueError("its covariance is incomplete")
        matrix, (i, j) = np.empty((size, size)), np.triu_indices(size)
        matrix[i, j] = matrix[j, i] = triangle
        units = np.array([1] * 6 + [YARKOVSKY_UNIT] * len(force_rows))
        record["element_covariance"] = matrix[np.ix_(rows, rows)] * np.outer(units, units)
    if (system := " ".join(entry["REF"][-2:])) not in ("ECLM J2000", "EQUM J2000"):
        raise ValueError(f"the reference system {system!r} is not ECLM or EQUM J2000")
    return record | force | {"name": normalize(entry["name"][0]), "equatorial": "EQUM" in system}


def _entries(text: str, report: Report) -> tuple[dict[str, list[str]], dict[int, Entry]]:
    """Return the header, and each object's entry by the number of its first line."""
    header: dict[str, list[str]] = {}
    entries: dict[int, Entry] = {}
    entry: Entry = defaultdict(list)
    in_header = True
    for number, line in enumerate(split_lines(text, report), start=1):
        words = line.partition("!")[0].replace("'", " ").split()
        if not words:
            continue
        if found := re.match(r"\s*(\w+)\s*=([^!]*)", line):  # Joined files repeat the header.
            header[found[1].lower()], in_header = found[2].replace("'", " ").split(), True
        elif in_header:
            in_header = not _HEADER_END.match(line)
        elif _KEYWORD.match(line):
            entry[words[0]] += words[1:]
        else:
            entries[number] = entry = defaultdict(list, REF=[*header.get("refsys", [])])
            if "elem" in header and len(words) >= 8:  # A catalogue, with a line for each object.
                entry |= {header["elem"][0]: words[2:8], "MJD": [words[1], "TDT"]}
                entry["MAG"], words = words[8:10], words[:1]
            entry["name"] = [" ".join(words)]
            check_length(len(entry["name"][0]))
    return header, entries


def _parse(text: str, report: Report) -> OrbitalElements:
    """Read each object's orbit, with its covariance and Yarkovsky term. One alone is a scalar."""
    header, entries = _entries(text, report)
    records = {}
    for number, entry in entries.items():
        try:
            records[number] = _record(dict(entry))
        except ValueError as error:
            report.put_aside(number, str(error), entry["name"][0])
    if not records:
        report.conclude(0)
        raise report.error("there is no orbit")
    columns = stack_records(list(records.values()))
    names = columns["name"]
    sieve = Sieve(report, np.array(list(records)), lambda row: names[row])
    orbits = assemble(columns, sieve, model="planets", meta={"source": "OrbFit"})
    return orbits[0] if len(entries) == 1 and "elem" not in header else orbits


register("orbfit", parse=_parse, recognize=_FORMAT.search)
