"""The sheets of a workbook (.xlsx, .xls or .ods) as text with tabs, a line for each row."""

import datetime
import io
import re
import zipfile
from typing import Any

from .containers import parsing
from .delimited import find_header, first_lines
from .report import Report
from .sources import MAX_BYTES, WORKBOOK_SIGNATURES, check_size
from .vocabulary import Vocabulary

#: The library takes 32 bytes for each cell of the rectangle round a sheet's filled ones.
MAX_CELLS = MAX_BYTES // 32
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c [^<>]*?\br=["']([A-Z]{1,7})(\d{1,10})["'][^<>/]*>""")


def is_workbook(data: bytes) -> bool:
    """Say whether a file begins as a workbook does."""
    return data.startswith(WORKBOOK_SIGNATURES)


def _check_cells(rows: int, columns: int, report: Report) -> None:
    if rows * columns > MAX_CELLS:
        raise report.error(
            f"a sheet spans {rows:,} rows and {columns:,} columns, above the limit of "
            f"{MAX_CELLS:,} cells; remove any stray cell, or save it as CSV"
        )


def _check_repeats(sheet: bytes, report: Report) -> None:
    rows = columns = 0
    for row in sheet.split(b"<table:table-row")[1:]:
        rows += max(map(int, re.findall(rb'rows-repeated="(\d+)', row)), default=1)
        if (last := row.rfind(b"office:value-type")) >= 0:
            filled = row[: row.find(b">", last)]
            more = sum(int(n) - 1 for n in re.findall(rb'columns-repeated="(\d+)', filled))
            columns = max(columns, filled.count(b"<table:table-cell") + more)
            _check_cells(rows, columns, report)


def _check_archive(data: bytes, report: Report) -> None:
    """Refuse what would fill the memory, before the library opens it."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        check_size(sum(part.file_size for part in archive.infolist()), report, " when unpacked")
        if not any(name.startswith(("xl/", "content.xml")) for name in names):
            raise report.error("a zip archive that is no workbook; unpack it")
        for name in (name for name in names if name.startswith("xl/")):
            rows, letters = 0, {b"A"}
            for found in _FILLED_CELL.finditer(archive.read(name)):
                rows = max(rows, int(found[2]))
                letters.add(found[1])
            last = max(letters, key=lambda text: (len(text), text))
            columns = sum((code - ord("@")) * 26**n for n, code in enumerate(reversed(last)))
            _check_cells(rows, columns, report)
        if "content.xml" in names:
            for sheet in archive.read("content.xml").split(b"</table:table>"):
                _check_repeats(sheet, report)


def _spell(cell: Any, has_times: bool) -> str:
    if isinstance(cell, datetime.timedelta):  # as a spreadsheet takes a declination of 41:16:09
        minutes, seconds = divmod(abs(cell.total_seconds()), 60)
        sign = "-" if cell.days < 0 else ""
        return f"{sign}{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if type(cell) is datetime.date and has_times:  # the library gives midnight as a bare date
        return f"{cell} 00:00:00"
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else " ".join(str(cell).split())


def _sheet_text(rows: list[list[Any]]) -> str:
    timed = {n for row in rows for n, cell in enumerate(row) if type(cell) is datetime.datetime}
    spelled = ([_spell(cell, n in timed) for n, cell in enumerate(row)] for row in rows)
    return "\n".join("\t".join(row) if any(row[1:]) else "".join(row) for row in spelled)


def workbook_text(data: bytes, vocabulary: Vocabulary, report: Report) -> str:
    """Give the first sheet that has the needed columns, or else the first that has anything."""
    from python_calamine import CalamineWorkbook

    texts = {}
    with parsing("workbook", report):
        if data.startswith(b"PK"):
            _check_archive(data, report)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in book.sheet_names:
            if end := (sheet := book.get_sheet_by_name(name, load_merged_cells=False)).end:
                _check_cells(end[0] + 1, end[1] + 1, report)
                texts[name] = _sheet_text(sheet.to_python(skip_empty_area=False))
    if not texts:
        raise report.error("the workbook is empty")
    fitting = [n for n, text in texts.items() if find_header(first_lines(text, report), vocabulary)]
    first, *others = fitting or texts
    if others:
        report.doubt(
            f"Only the sheet {first!r} was read, and not {others[0]!r}. Save each sheet of "
            f"{vocabulary.subject} as a file of its own."
        )
    return texts[first]
