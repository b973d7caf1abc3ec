"""From any source to its records or its named columns, with the format told by the content."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..tabular.containers import load_table
from ..tabular.delimited import (
    BLANKS,
    Header,
    find_header,
    find_near_header,
    first_lines,
    read_delimited,
)
from ..tabular.formats import SYNONYMS, astropy_formats, open_content
from ..tabular.json_records import explain_records, find_tables, load_json, read_records
from ..tabular.report import Report
from ..tabular.safe_xml import root_name
from ..tabular.sources import is_file, load_bytes, source_name, split_lines
from ..tabular.vocabulary import NamedColumns, Vocabulary
from .formats.ades_xml import parse_ades_xml
from .formats.horizons_page import is_observer_table, parse_observer_table
from .formats.jpl_radar import has_echoes, parse_jpl_radar
from .formats.mpc_page import has_page_rows, parse_mpc_page
from .formats.obs80_lines import Cards, find_records, has_records
from .formats.rwo import is_rwo, parse_rwo
from .guessing.layouts import doubt_skipped, guess_header, spans_parts
from .guessing.titles import read_title
from .in_memory import as_table, parse_table
from .options import HOW_TO_NAME, Options
from .vocabulary import ObservationVocabulary

FORMATS = ["mpc.obs80", "ades.psv", "ades.xml", "json", "rwo", "jpl.radar", "jpl.horizons"]
FORMATS += ["csv", "ecsv", "fits", "votable"]
_SYNONYMS = SYNONYMS | {"ades.json": "json"}
_LINE_READERS: dict[str | None, Any] = {
    "mpc.obs80": find_records,
    "rwo": parse_rwo,
    "jpl.radar": parse_jpl_radar,
    "jpl.horizons": parse_observer_table,
    "mpc.page": parse_mpc_page,
}
#: Where the replies of the MPC and of Horizons hold a document of another format.
_DOCUMENTS = ("XML", "OBS80", "original_record", "result")

Parsed = Cards | NamedColumns


def check_format(format: str | None) -> str | None:
    """Give a format's usual name, or say which there are."""
    format = _SYNONYMS.get(format or "", format)
    if format is None or format in FORMATS or format in astropy_formats():
        return format
    raise ValueError(
        f"format must be one of {', '.join(map(repr, FORMATS))} or another that astropy's "
        f"Table.read takes, not {format!r}"
    )


def parse(source: Any, format: str | None, options: Options) -> tuple[Parsed, Report]:
    """Take a source apart, and begin the account of its reading."""
    format, vocabulary = check_format(format), ObservationVocabulary(options)
    if (table := as_table(source)) is not None:
        report = Report("the table", unit="row")
        return parse_table(table, vocabulary, report), report
    if is_file(source):
        report = Report(source_name(source))
        return _parse_file(source, format, vocabulary, report), report
    if isinstance(source, Mapping | list):
        report = Report("the records")
        return _parse_document(source, vocabulary, report), report
    raise TypeError(
        "source must be a path, an open file, a table or a list of those, "
        f"not {type(source).__name__}"
    )


def _parse_document(document: Any, vocabulary: Vocabulary, report: Report) -> Parsed:
    """Gather the observations in lists and dictionaries, or in the text of another format there."""
    if (found := read_records(document, vocabulary, report)) is not None:
        return found
    tables = [table for _, table in find_tables(document, vocabulary)]
    for key, (names, rows) in itertools.product(_DOCUMENTS, tables):
        cells = (dict(zip(names, row, strict=False)).get(key) for row in rows if key in names)
        if texts := [cell for cell in cells if isinstance(cell, str) and cell]:
            if key == "XML" and len(texts) > 1:
                raise report.error("it holds several ADES documents; save each by itself")
            if root_name(text := "\n".join(texts)) == "ades":
                return parse_ades_xml(text, report)
            read = parse_observer_table if key == "result" else find_records
            return read(split_lines(text, report), report)
    explain_records(document, vocabulary, report)
    raise report.error("it holds no records with a time, ra and dec")


def _parse_file(
    source: Any, format: str | None, vocabulary: ObservationVocabulary, report: Report
) -> Parsed:
    content, format = open_content(load_bytes(source, report), format, vocabulary, report)
    if format == "ades.xml" or (format is None and root_name(content) == "ades"):
        return parse_ades_xml(content, report)
    if format == "json":
        return _parse_document(load_json(content, report, numbers_as_text=True), vocabulary, report)
    if format in (None, "csv", "ades.psv"):
        layout = _find_layout(first_lines(content, report), format, vocabulary, report)
        if isinstance(layout, Header):
            return _parse_delimited(content, layout, vocabulary.options, report)
        format = layout
    if format in _LINE_READERS:
        return _LINE_READERS[format](split_lines(content, report), report)
    return parse_table(load_table(content, str(format), vocabulary, report), vocabulary, report)


def _find_layout(
    head: list[str], format: str | None, vocabulary: ObservationVocabulary, report: Report
) -> Header | str:
    options, is_open = vocabulary.options, format is None
    if is_open and is_rwo(head):
        return "rwo"
    if is_open and has_records(head, whole=True) and (options.shared or not options.columns):
        return "mpc.obs80"
    if is_open and is_observer_table(head):
        return "jpl.horizons"
    header = None if options.listed and not options.shared else find_header(head, vocabulary)
    is_unparted = header is None or header.delimiter in BLANKS
    if is_open and is_unparted and not options.columns and has_page_rows(head):
        return "mpc.page"
    if header is None or spans_parts(head, header, vocabulary.label(header.names)):
        header = guess_header(head, options.listed) or header
    if header is not None:
        return header
    if is_open and has_echoes(head):
        return "jpl.radar"
    if is_open and has_records(head):
        return "mpc.obs80"
    if options.listed:
        raise report.error(f"no row has the {len(options.listed)} columns that were named")
    if near := find_near_header(head, vocabulary):
        vocabulary.check(near.names, report, near.start + 1)
    first = next((line.strip() for line in head if line.strip()), "")
    message = (
        "no observation was found: there is no 80-column record, ADES element, or line that names "
        f"columns of time, ra and dec. The file begins {first[:60]!r}"
    )
    has_numbers = any(len(re.findall(r"\d+", line[:200])) >= 3 for line in head[:100])
    raise report.error(f"{message}. If it is a table, {HOW_TO_NAME}" if has_numbers else message)


def _parse_delimited(text: str, header: Header, options: Options, report: Report) -> NamedColumns:
    strict = header.delimiter == "|" and "obsTime" in header.names and header.is_in_file
    is_guessed = not header.is_in_file and not options.listed and "ra" in header.names
    if is_guessed:
        report.assume(f"The columns have no names, and were taken as: {', '.join(header.names)}.")
    if not header.is_in_file or (strict and options.shared):
        options = replace(options, columns=None)
    found = read_delimited(text, header, ObservationVocabulary(options, strict), report)
    if strict:
        return replace(found, strict=True)
    found.keywords = read_title(found)
    if is_guessed:
        doubt_skipped(found)
    return found
