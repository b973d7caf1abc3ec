"""From any source to its records or its named columns, with the format told by the content."""

import itertools
import os
import re
from collections.abc import Iterator, Mapping
from typing import Any

from astropy.table import Table

from .._utils.tables import column_texts
from ..tabular.report import Report
from ..tabular.safe_xml import root_name
from ..tabular.sources import decode, load, source_name, split_lines, without_colours
from .columns.sheet import Columns
from .formats import containers
from .formats.ades_xml import parse_ades_xml
from .formats.delimited import parse_delimited
from .formats.jpl_radar import has_echoes, parse_jpl_radar
from .formats.json_records import is_json, load_json, parse_records
from .formats.obs80_lines import Records, find_records, has_records
from .formats.rwo import is_rwo, parse_rwo
from .formats.text_rows import MAX_PREAMBLE, explain_missing_columns, find_header, find_rows
from .formats.web_page import html_to_text, is_html
from .in_memory import as_table, parse_table
from .options import HOW_TO_NAME, Options

FORMATS = (
    "mpc.obs80",
    "ades.psv",
    "ades.xml",
    "json",
    "rwo",
    "jpl.radar",
    "csv",
    "ecsv",
    "fits",
    "votable",
)
_SYNONYMS = {"tsv": "csv", "ascii.csv": "csv", "ascii.tab": "csv", "ascii.ecsv": "ecsv"}
_SYNONYMS |= {"ades.json": "json", "html": "csv", "ascii.html": "csv"}
_XML_ROOTS = {"ades": "ades.xml", "VOTABLE": "votable"}
# The marks of a quotation in mail. A blank after them is theirs, unless a record needs it.
_QUOTED = re.compile(r"^>(?: ?>)*(?: (?!.{79}$))?", re.MULTILINE)

Parsed = Records | Columns


def is_file(source: Any) -> bool:
    """Say whether a source is a path or an open file."""
    return isinstance(source, str | os.PathLike) or (
        hasattr(source, "read") and not isinstance(source, Table)
    )


def check_format(format: str | None) -> str | None:
    """Give a format's usual name, or say which there are."""
    format = _SYNONYMS.get(format or "", format)
    if format is None or format in FORMATS or format in containers.astropy_formats():
        return format
    raise ValueError(
        f"format must be one of {', '.join(map(repr, FORMATS))} or another that astropy's "
        f"Table.read takes, not {format!r}"
    )


def parse(source: Any, format: str | None, options: Options) -> tuple[Parsed, Report]:
    """Take a source apart, and begin the account of its reading."""
    format = check_format(format)
    if (table := as_table(source)) is not None:
        report = Report("the table", unit="row")
        return _parse_table(table, report, options), report
    if is_file(source):
        report = Report(source_name(source))
        return _parse_file(source, format, report, options), report
    if isinstance(source, Mapping | list):
        report = Report("the records")
        return _parse_document(source, report, options), report
    raise TypeError(
        "source must be a path, an open file, a table or a list of those, "
        f"not {type(source).__name__}"
    )


def _parse_table(table: Table, report: Report, options: Options) -> Parsed:
    if table.colnames == ["obs"]:  # from MPC.get_observations(..., get_mpcformat=True)
        return find_records(column_texts(table["obs"], strip=False), report)
    return parse_table(table, report, options)


def _parse_document(document: Any, report: Report, options: Options) -> Parsed:
    found = parse_records(document, report, options)
    if not isinstance(found, str):
        return found
    if root_name(found) == "ades":
        return parse_ades_xml(found, report)
    return find_records(split_lines(found, report), report)


def _unwrap(text: str) -> str:
    """Remove what mail, Markdown or a terminal put round a file's text. Its lines stay in place."""
    if text.startswith(">") or "\n>" in text:
        text = _QUOTED.sub("", text) if root_name(text) is None else text
    if "```" in text:
        text = re.sub(r"(?m)^```\w* *$", "", text)
    return without_colours(text)


def _parse_file(source: Any, format: str | None, report: Report, options: Options) -> Parsed:
    # The content is rebound at each step, so that a large file is not held three times over.
    content: Any = load(source, report)
    format = format or containers.binary_format(content)
    if containers.is_binary(format):
        return _parse_table(containers.load_binary(content, format, report), report, options)
    content = _unwrap(decode(content, report))
    format = format or _XML_ROOTS.get(root_name(content) or "")
    if format == "ades.xml":
        return parse_ades_xml(content, report)
    if format == "votable":
        return _parse_table(containers.load_votable(content, report), report, options)
    if format == "json" or (format is None and is_json(content)):
        return _parse_document(load_json(content, report), report, options)
    if is_html(content):
        content = _unwrap(html_to_text(content))
    content = split_lines(content, report)
    return _parse_lines(content, format, report, options)


def _parse_lines(
    rest: Iterator[str], format: str | None, report: Report, options: Options
) -> Parsed:
    head = list(itertools.islice(rest, MAX_PREAMBLE))
    lines = itertools.chain(head, rest)
    format = format or containers.text_format(head)
    if format is None and is_rwo(head):
        format = "rwo"
    if format is None and has_records(head, whole=True) and (options.shared or not options.columns):
        format = "mpc.obs80"
    if format in (None, "csv", "ades.psv"):
        header = None if options.listed and not options.shared else find_header(head, options)
        if header := header or find_rows(head, options):
            return parse_delimited(list(lines), header, report, options)
        if format is None and has_echoes(head):
            return parse_jpl_radar(lines, report)
        if format is not None or not has_records(head):
            raise _nothing_found(head, report, options)
    if format in (None, "mpc.obs80"):
        return find_records(lines, report)
    if format == "rwo":
        return parse_rwo(lines, report)
    if format == "jpl.radar":
        return parse_jpl_radar(lines, report)
    return _parse_table(containers.load_text(list(lines), format, report), report, options)


def _nothing_found(lines: list[str], report: Report, options: Options) -> ValueError:
    if options.listed:
        return report.error(f"no row has the {len(options.listed)} columns that were named")
    explain_missing_columns(lines, report, options)
    first = next((line.strip() for line in lines if line.strip()), "")
    has_numbers = any(len(re.findall(r"\d+", line[:200])) >= 3 for line in lines[:100])
    return report.error(
        "no observation was found: there is no 80-column record, ADES element, or line that names "
        f"columns of time, ra and dec. The file begins {first[:60]!r}"
        + f". If it is a table, {HOW_TO_NAME}"
        * has_numbers
    )
