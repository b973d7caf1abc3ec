"""The observer tables of JPL Horizons, whole or cut down, with commas or in fixed columns."""

import re
from collections.abc import Iterable

from ...tabular.cells import to_float
from ...tabular.report import Report
from ...tabular.vocabulary import NamedColumns
from ..sheet import StandardRecord, standard_columns

_NAMES = re.compile(r"\W*Date_+(?:\((\w+)\)_+HR:MN|JD(\w+))")
_WHEN = re.compile(
    r" *(?P<date>\d{4}-[A-Za-z]{3}-\d\d \d\d:\d\d(?::\d\d(?:\.\d+)?)?)?[ ,]*"
    r"(?P<jd>\d{7}\.\d+)?"
)
_ASTROMETRIC = re.compile(r"R\.A\._*\((?:ICRF|J2000)[/J\d.]*\)")
_PLACE = re.compile(
    r"(?P<ra>\d\d \d\d \d\d\.\d+|\d{1,3}\.\d{5,})[ ,]+"
    r"(?P<dec>[-+]\d\d \d\d \d\d\.\d+|[-+]?\d\d?\.\d{5,})(?![\d.])"
)
# The marks of daylight and moonlight, which follow the time.
_FLAGS = re.compile(r"[ ,*A-Za-z]*")
_BANDS = {"APmag": "V", "T-mag": "T"}
_TOPIC = re.compile(r" *([A-Z][-\w ]{3,20}?) *: *([^{]*)")
_MAX_LENGTH = 5000  # A row with every quantity has about 1,400 characters.


def stated(lines: Iterable[str]) -> dict[str, str]:
    """Read the lines above a table, such as "Center body name: Sun (10)"."""
    return {found[1]: found[2].strip() for line in lines if (found := _TOPIC.match(line))}


def is_observer_table(lines: list[str]) -> bool:
    """Say whether some lines have the names of such a table's columns, or the mark of its start."""
    return any(_NAMES.match(line) or line.strip() == "$$SOE" for line in lines)


def _shared_fields(above: list[str], names: str, report: Report) -> dict[str, str]:
    topics, scale = stated(above), _NAMES.match(names)
    # The times are exact, however few their digits.
    fields = {"designation": topics.get("Target body name", ""), "precision_time": "0"}
    if "Output type" in topics or re.search(r"\bJDTDB\b", " ".join(above[-6:])):
        raise report.error("a table of Horizons's elements or vectors, and not of observations")
    if scale is None:
        report.doubt(
            "The table of Horizons has no line of names, so its times were taken as UTC and its "
            "first angles as astrometric. Keep the lines above $$SOE to settle that."
        )
    elif not _ASTROMETRIC.search(names):
        raise report.error("the table lacks astrometric places; ask Horizons for them in the ICRF")
    elif (word := scale[1] or scale[2]) not in ("UT", "TT"):
        raise report.error("the table is not in universal time; ask Horizons for UT or TT")
    else:
        fields["timesys"] = word
    if not (centre := topics.get("Center body name", "(399)")).endswith("(399)"):
        raise report.error(
            f"the table is seen from {centre}, whose positions the page lacks; "
            "query.fetch_ephemeris fetches both"
        )
    site = re.findall(r"[-+]?[\d.]+(?:E[-+]?\d+)?", topics.get("Center cylindric", ""))
    if len(site) == 3 and any(map(to_float, site[1:])):
        return fields | {"sys": "ITRF"} | dict(zip(("pos1", "pos2", "pos3"), site, strict=True))
    is_central = site or topics.get("Center-site name") in ("GEOCENTRIC", "BODY CENTER")
    return fields | {"stn": "500" if is_central else ""}


def _after(row: str, names: str, end: int) -> int:
    """Give the place in a row that corresponds to the end of a column's name."""
    if "," in names:
        return len(",".join(row.split(",")[: names.count(",", 0, end) + 1]))
    return end + (len(row) - len(row.lstrip())) - (len(names) - len(names.lstrip()))


def _row_fields(row: str, names: str) -> dict[str, str] | None:
    if not (when := _WHEN.match(row)) or not (obstime := when["jd"] or when["date"]):
        return None
    label, start = _ASTROMETRIC.search(names), when.end()
    before = names[: label.start()].rstrip(" ,") if label else ""
    if before and not before.split()[-1].startswith("Date_"):
        start = _after(row, names, len(before))
    if not (flags := _FLAGS.match(row, start)) or not (place := _PLACE.match(row, flags.end())):
        return None
    fields = {"obsTime": obstime, **place.groupdict()}
    for name, band in _BANDS.items():
        if name in names:
            end = _after(row, names, names.index(name) + len(name))
            if found := re.fullmatch(r".*[ ,](-?\d\d?\.\d+)[ ,]", row[: end + 1].ljust(end + 1)):
                fields |= {"mag": found[1], "band": band}
    return fields


def parse_observer_table(lines: Iterable[str], report: Report) -> NamedColumns:
    """Read the rows of each table of a page, or of several pages that were joined."""
    records, above, names = [], list[str](), ""
    shared: dict[str, str] | None = None
    is_marked = False
    for number, whole in enumerate(lines, 1):
        line = whole[:_MAX_LENGTH].replace('"', "").replace("\t", ",")
        if _NAMES.match(line):
            names, shared = line, _shared_fields(above, line, report)
        elif "$$SOE" in line:
            shared, is_marked = shared or _shared_fields(above, names, report), True
        elif "$$EOE" in line:
            above, names, shared, is_marked = [], "", None, False
        elif shared is None:
            above.append(line)
        elif fields := _row_fields(line, names):
            records.append(StandardRecord(number, shared | fields, line))
        elif re.match(r" *b?\d{4}", line):
            report.put_aside(number, "the row has no readable time and direction", line)
    if is_marked:
        report.doubt("The table has no $$EOE, so the page may have been cut short.")
    return standard_columns(records, report, "no row of an observer table of Horizons was found")
