"""Finding the 80-column records among the lines of a file."""

import re
from array import array
from collections.abc import Iterable

from ...tabular.report import Report

CARD_WIDTH = 80
_DATE_COLUMN = 15
# How one of Find_Orb's dates begins: packed as in K240314, an MJD as in M060383, or a Julian date.
_EXTENDED = r"(?:[H-L]\d{6}[.:]|[M2]\d{6}\.)\d"
_DATE = re.compile(rf"[12]\d{{3}} [ 01]\d [ 0-3]\d[. ]|{_EXTENDED}")
_SIGNS_OF_A_RECORD = re.compile(r"^.{14}[A-Za-z ][12]\d{3} |\d\d \d\d \d\d\.\d")
_RECORD = re.compile(
    rf"(?:[12]\d{{3}} [ 01]\d [ 0-3]\d(?:\.\d[\d ]{{5}}|[. ] {{6}})|{_EXTENDED}[\d ]{{8}})"
    r"(?:[ \d]\d[ :][ \d]\d|[ \d][ \d.]{11}[-+][ \d]\d)"
    r"|[RrQqsvtw][12]\d{3} \d\d \d\d\.\d"
)
_HEADER = re.compile(r"(?:COD|CON|OBS|MEA|TEL|NET|BND|COM|NUM|ACK|AC2)(?:\s|$)|#")


class Cards:
    """Records of exactly 80 bytes, end to end, and the line that each came from."""

    def __init__(self) -> None:
        self.data = bytearray()
        self.line = array("q")
        #: Each header line or comment, after the index of the next record and its own line.
        self.comments: list[tuple[int, int, str]] = []
        self._originals: dict[int, str] = {}

    def add(self, text: str, line: int, original: str | None = None) -> None:
        """Append 80 characters, which may stand for a longer `original`."""
        if original or not text.isascii():
            self._originals[len(self.line)] = original or text
        self.data += text.encode("ascii", "replace")  # one byte for each character
        self.line.append(line)

    def original(self, index: int) -> str:
        """Give a record as it was written."""
        start = index * CARD_WIDTH
        return self._originals.get(index) or self.data[start : start + CARD_WIDTH].decode()


def has_records(lines: Iterable[str], *, whole: bool = False) -> bool:
    """Say whether any line looks like part of a record, or like a `whole` one."""
    if not whole:
        return any(_RECORD.search(line.expandtabs()) for line in lines)
    return any(
        len(line) in (CARD_WIDTH, 2 * CARD_WIDTH)
        and _DATE.match(line, _DATE_COLUMN)
        and _RECORD.match(line, _DATE_COLUMN - (line[14] in "RrQqsvtw"))
        for line in (_realign(line.rstrip()) for line in lines)
    )


def _realign(line: str) -> str:
    """Undo an indent, or the loss of leading blanks, where both date and station confirm it."""
    start = len(line) - (CARD_WIDTH - _DATE_COLUMN)
    # A record has no leading blanks or at least four, so a smaller loss is from somewhere else.
    if (0 <= start <= _DATE_COLUMN - 4 or start > _DATE_COLUMN) and _DATE.match(line, start):
        return line.lstrip().rjust(CARD_WIDTH)
    return line


def _add_irregular(records: Cards, line: str, number: int, report: Report) -> None:
    text = line.rstrip().expandtabs()
    if not text:
        return
    is_header = _HEADER.match(text.lstrip()) and not _DATE.match(text, _DATE_COLUMN)
    if is_header or text.startswith(("#", "COM ")):
        records.comments.append((len(records.line), number, text.lstrip()))
        return
    if not _DATE.match(text, _DATE_COLUMN):
        text = _realign(text)
    # Several records share a line in the MPC's replies, and where files were concatenated.
    while _DATE.match(text, _DATE_COLUMN) and _DATE.match(text, CARD_WIDTH + _DATE_COLUMN):
        records.add(text[:CARD_WIDTH], number)
        text = text[CARD_WIDTH:]
    runs_over = len(text) > CARD_WIDTH and _DATE.match(text, _DATE_COLUMN)
    if len(text) == CARD_WIDTH:
        records.add(text, number)
    elif runs_over and text[14] in "stvw":  # an observer's position with too many decimals
        records.add(text[:33].ljust(CARD_WIDTH - 3) + text[-3:], number, text)
    elif runs_over and text[CARD_WIDTH] == " " and text[CARD_WIDTH - 3 : CARD_WIDTH].isalnum():
        records.add(text[:CARD_WIDTH], number, text)  # a remark follows the record
    elif _SIGNS_OF_A_RECORD.search(text):
        report.put_aside(number, f"the record has {len(text)} characters, not {CARD_WIDTH}", text)
    else:
        report.put_aside(number, "text that is not a record", text, damaged=False)


def find_records(lines: Iterable[str], report: Report) -> Cards:
    """Collect the records, pass over headers and blank lines, and set aside the rest."""
    records = Cards()
    for number, line in enumerate(lines, 1):
        is_laid_out = len(line) == CARD_WIDTH and line[19] == " " and line[25] == "."
        if is_laid_out and line[-1] != " " and line[0] != "#" and line[:4] != "COM ":
            records.add(line, number)
        else:
            _add_irregular(records, line, number, report)
    return records
