"""Saved pages of JPL Horizons: a table of elements or vectors, or else the elements at the head."""

import math
import re
from typing import Any

import numpy as np

from ...core.constants import AU_KM, DAY_SECONDS
from ...exceptions import warn
from ...observations.designations import normalize
from ...observations.formats.horizons_page import stated
from ...orbits import OrbitalElements
from ...orbits.nongravitational import TERM_UNITS
from ...tabular.cells import read_number
from ...tabular.json_records import is_json, load_json
from ...tabular.report import Report, Sieve
from ...tabular.sources import split_lines
from ..assembly import assemble, element_record, stack_records
from ..registration import register
from .sbdb import read_force

_KEYS = {
    "cometary": ("QR", "EC", "IN", "OM", "W", "TP"),
    "cartesian": ("X", "Y", "Z", "VX", "VY", "VZ"),
}
_PAIR = re.compile(r"(?<![\w/-])([A-Za-z]\w{0,5}) *= *([-+]?[\d.]+(?:[ED][-+]?\d+)?)(?![-\w])")
_HEAD = re.compile(r"EPOCH *= *\d.*\s+EC *=")
_ROW = re.compile(r"^ *\d+\.\d+(?:,| =) +(?:A\.D|B\.C)\. [-\w]+ [\d:.]+ ?(\w*)", re.MULTILINE)
_HEAD_LENGTH = 400  # Five lines, of which the elements take three.
_NAME = re.compile(
    r"^ *JPL/HORIZONS +(.{1,200}?) +\d{4}-\w{3}-\d\d |^ *Target body name: *([^{\n]{1,200})", re.M
)
# The number of the output's units of length in an au, and of time in a day.
_UNITS = {"AU-D": (1, 1), "KM-D": (AU_KM, 1), "KM-S": (AU_KM, DAY_SECONDS)}


def _pairs(text: str) -> dict[str, float]:
    """Read the first value of each name, as in "EC= .076"."""
    return {name.upper(): read_number(value) for name, value in reversed(_PAIR.findall(text))}


def describe_page(text: str) -> dict[str, Any]:
    """Read what only the text of a page tells about the solution."""
    patterns = {
        "solution": r"Target body name:.*\{source: (.+?)\}",
        "ephemeris": r"Center body name:.*\{source: (.+?)\}",
        "perturbers": r"Small[- ].*: Yes.*\{source: (.+?)\}",
    }
    meta: dict[str, Any] = {"source": "JPL Horizons"}
    meta |= {key: found[1] for key, one in patterns.items() if (found := re.search(one, text))}
    if "ephemeris" in meta:
        meta["ephemeris"] = meta["ephemeris"].lower()
    return meta


def force_parameters(text: str) -> dict[str, float]:
    """Read the parameters of the force on a page."""
    block = re.search(r"non-gravitational force model.*\n((?: +\S.*\n?){1,8})", text)
    return _pairs(block[1]) if block else {}


def _record(pairs: dict[str, float], kind: str, units: tuple[float, float]) -> dict[str, Any]:
    length, speed = units[0], units[0] / units[1]
    scales = [length] * 3 + [speed] * 3 if kind == "cartesian" else [length] + [1] * 5
    values = np.array([pairs.get(key, np.nan) for key in _KEYS[kind]]) / scales
    return element_record(kind, values, 0, pairs.get("EPOCH", np.nan), "tdb")


def _table_rows(before: str, body: str) -> list[dict[str, float]]:
    """Read the rows after $$SOE, which have commas between their values or else name each."""
    if "," in body.strip().partition("\n")[0]:
        if not (header := re.findall(r"^ *JD\w+ *,(.*)", before, re.MULTILINE)):
            raise ValueError("the table lacks the line of names that stands above $$SOE")
        labels = ["EPOCH", *(label.strip().upper() for label in header[-1].split(","))]
        rows = [line.split(",") for line in body.split("\n") if line.strip("* ")]
        # Each row ends with a comma, so one that was cut short has fewer cells.
        return [
            dict(zip(labels, map(read_number, row), strict=True)) if len(row) == len(labels) else {}
            for row in rows
        ]
    _, *parts = re.split(r"^ *(\d+\.\d+) = .*", body, flags=re.MULTILINE)
    dated = zip(parts[::2], parts[1::2], strict=True)
    return [_pairs(text) | {"EPOCH": float(date)} for date, text in dated]


def _usual_topics(row: dict[str, float]) -> dict[str, str]:
    """Give what the lines above a table would most often say. A row's size shows its units."""
    length = row.get("QR") or math.hypot(*(row.get(key, 0) for key in "XYZ"))
    speed = math.hypot(*(row.get(key, 0) for key in ("VX", "VY", "VZ")))
    # Nothing is known beyond 100,000 au or moves at 1,000 km/s, and all move over 1,000 km a day.
    units = "AU-D" if length < 1e5 else "KM-S" if speed < 1e3 else "KM-D"
    return {
        "Center body name": "Sun (10)",
        "Output units": units,
        "Output type": "GEOMETRIC",
        "Reference frame": "Ecliptic of J2000.0",
    }


def _table(page: str) -> list[dict[str, Any]]:
    """Return the records of a page's table of elements or vectors, if it has one."""
    if not (first := _ROW.search(page)):
        return []
    before, (body, end, _) = page[: first.start()], page[first.start() :].partition("$$EOE")
    if "$$SOE" in before and not end:
        raise ValueError("the table has no $$EOE, so the page was cut short")
    if re.search(r"^ *JD(?!TDB|CT)[A-Z]+\b", before, re.MULTILINE) or first[1] == "UT":
        raise ValueError("the table's times must be Julian dates in TDB")
    rows, given = _table_rows(before, body), stated(before.split("\n"))
    usual = _usual_topics(rows[0])
    topics = usual | given
    centre, units = topics["Center body name"], topics["Output units"][:4]
    frame = f"{topics['Reference frame']} {topics.get('Coordinate systm', '')}".lower()
    site = topics.get("Center-site name", "BODY CENTER")
    if not centre.endswith(("(10)", "(0)")) or site != "BODY CENTER":
        raise ValueError(f"the table is centred on {centre}; choose the Sun")
    if "GEOMETRIC" not in topics["Output type"] or units not in _UNITS:
        raise ValueError("the table must be of geometric states, in stated units")
    if not re.search("j2000|icrf", frame) or re.search("1950|body|of date", frame):
        raise ValueError("the table must be on the J2000 ecliptic or in the ICRF")
    if lacking := [f"'{topic}: {text}'" for topic, text in usual.items() if topic not in given]:
        warn(
            f"the table of Horizons was read as if it had the lines {', '.join(lacking)}; keep "
            "the lines above it to settle that"
        )
    kind = "cometary" if any("EC" in row for row in rows) else "cartesian"
    flags = {"barycentric": centre.endswith("(0)"), "equatorial": "ecliptic" not in frame}
    return [_record(row, kind, _UNITS[units]) | flags for row in rows]


def _read_page(page: str) -> tuple[list[dict[str, Any]], bool]:
    """Return a page's records, and whether they are those of its table."""
    head, problem, records = _HEAD.search(page), None, []
    try:
        records = _table(page)
    except ValueError as error:
        if head is None:
            raise
        problem = error
    if not records and head is None:
        raise ValueError("the page has no osculating elements, and no table of them or of vectors")
    if problem:
        warn(f"{problem}. Only the elements at the head of the page were read.")
    is_table, found = bool(records), _NAME.search(page)
    if head and not records:
        block = page[head.start() : head.start() + _HEAD_LENGTH]
        records = [_record(_pairs(block), "cometary", _UNITS["AU-D"])]
    full_name = " ".join((found[1] or found[2]).split()) if found else ""
    shared: dict[str, Any] = {"name": normalize(full_name)} if found else {}
    if full_name.strip("()") != shared.get("name", ""):
        shared["full_name"] = full_name
    physical = re.search(r"^ *(?:Asteroid|Comet) physical.*((?:\n .*){1,4})", page, re.MULTILINE)
    figures = _pairs(physical[1]) if physical else {}
    shared |= {key: figures[key] for key in ("H", "G", "M1", "K1") if key in figures}
    if force := read_force(force_parameters(page), shared.get("name")):
        shared |= {key: getattr(force, key).value for key in TERM_UNITS} | {"law": force.law}
    return [record | shared for record in records], is_table


def _parse(text: str, report: Report) -> OrbitalElements:
    """Read the orbit at each epoch of a table. The elements at the head of a page are a scalar."""
    if is_json(text):  # The reply of the API in JSON.
        text = load_json(text, report)["result"]
    text = "\n".join(split_lines(text, report))
    first, *later = re.split(r"^(?= *JPL/HORIZONS )", text, flags=re.MULTILINE)
    pages = [first, *later] if _recognize(first) or not later else later
    each, is_table = zip(*map(_read_page, pages), strict=True)
    records = [record for page in each for record in page]
    report.unit = "orbit"
    sieve = Sieve(report, np.arange(1, len(records) + 1), lambda row: records[row].get("name", ""))
    meta = describe_page(text if len(pages) == 1 else "")
    orbits = assemble(stack_records(records), sieve, model="planets", meta=meta)
    return orbits[0] if is_table == (False,) else orbits


def _recognize(text: str) -> bool:
    is_page = _HEAD.search(text) or _ROW.search(text) or re.search(r"JPL/HORIZONS|\$\$SOE", text)
    return bool(is_page) and "format_version" not in text


register("jpl.horizons", parse=_parse, recognize=_recognize, priority=-1)
