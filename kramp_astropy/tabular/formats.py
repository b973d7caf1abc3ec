"""The forms in which any table may be saved, and how a file's content tells them apart."""

import functools
import re
from typing import Any

from astropy.io.registry import get_formats
from astropy.table import Table

from .delimited import find_header
from .json_records import is_json
from .report import Report
from .safe_xml import root_name
from .sources import decode, first_text, without_colours
from .vocabulary import Vocabulary
from .web_page import html_to_text, is_html
from .workbooks import is_workbook, workbook_text

#: Other names for the formats. A web page's table or a workbook's sheet is read as delimited text.
SYNONYMS = dict.fromkeys(
    ["tsv", "ascii.csv", "ascii.tab", "html", "ascii.html", "xlsx", "xls", "ods"], "csv"
)
SYNONYMS |= {"ascii.ecsv": "ecsv", "ipac": "ascii.ipac", "jsonl": "json"}
#: How each of the formats that are not text begins.
SIGNATURES = {"fits": b"SIMPLE  =", "parquet": b"PAR1", "hdf5": b"\x89HDF"}
#: One of the first lines of each of the layouts of text that astropy parses.
LAYOUTS = {
    "ecsv": r"# %ECSV",
    "ascii.mrt": r"[ \t]*Byte-by-byte Description of file",
    "ascii.aastex": r"[ \t]*\\begin\{deluxetable",
    "ascii.latex": r"[ \t]*\\begin\{tabular",
    "ascii.ipac": r"\|(?: *(?:char|double|real|float|int|long|date) *\|){3}",
}
# The other formats in astropy's registry are given their bytes.
_GIVEN_AS_TEXT = ("mpc.obs80", "ades.", "votable", "ascii", "csv", "ecsv")
# The marks of a quotation in mail. A blank after them is theirs, unless 80 columns need it.
_QUOTED = re.compile(r"^>(?: ?>)*(?: (?!.{79}$))?", re.MULTILINE)


@functools.cache
def astropy_formats() -> frozenset[str]:
    """List the formats of tables that astropy can read."""
    return frozenset(row["Format"] for row in get_formats(Table, "Read") if row["Read"] == "Yes")


def _binary_format(data: bytes) -> str | None:
    return next((name for name, start in SIGNATURES.items() if data.startswith(start)), None)


def _text_format(text: str) -> str | None:
    if root_name(text) == "VOTABLE":
        return "votable"
    if is_json(text):
        return "json"
    head = "\n".join(line[:200] for line in text[: 2**20].split("\n", 200)[:200])
    return next((name for name, sign in LAYOUTS.items() if re.search(f"(?m)^{sign}", head)), None)


def declared_format(start: bytes) -> str | None:
    """Give the format that a file's first bytes declare. Delimited text declares none."""
    return _binary_format(start) or _text_format(first_text(start))


def _unwrap(text: str, vocabulary: Vocabulary) -> str:
    """Remove what mail, Markdown or a terminal put round a file's text. Its lines stay in place."""
    if (text.startswith(">") or "\n>" in text) and root_name(text) is None:
        # Below names that are not quoted, a mark begins a cell.
        first = text[: text.find("\n")]
        is_table = first.startswith("# %ECSV") or find_header([first], vocabulary)
        if first.startswith(">") or not is_table:
            text = _QUOTED.sub("", text)
    if "```" in text:
        text = re.sub(r"(?m)^```\w* *$", "", text)
    return without_colours(text)


def open_content(
    content: Any, format: str | None, vocabulary: Vocabulary, report: Report
) -> tuple[Any, str | None]:
    """Turn a file's bytes into its bare text unless they are binary, and give any known format."""
    if is_workbook(content):
        return workbook_text(content, vocabulary, report), None
    format = format or _binary_format(content)
    if format and not format.startswith(_GIVEN_AS_TEXT) and format in astropy_formats():
        return content, format
    # The name is rebound at each step, so that a large file is not held three times over.
    content = _unwrap(decode(content, report), vocabulary)
    if is_html(content):
        content = _unwrap(html_to_text(content), vocabulary)
    return content, format or _text_format(content)
