"""Paths and open files to bytes and text, within limits."""

import functools
import io
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import charset_normalizer
from astropy.table import Table
from astropy.utils.data import get_readable_fileobj

from .report import Report

#: The most that a file may hold, as stored and again when unpacked: six million 80-column records.
MAX_BYTES = 512 * 2**20
MAX_LINES = 10_000_000
MAX_LINE_LENGTH = 100_000

_TWO_LINE_ELEMENTS = re.compile(r"1 (\w{5})[UCS] .{60}\s+2 \1 ")
_CHUNK = 2**20
_PEEK_BYTES = 2**16
#: How a zip archive begins, as .xlsx and .ods are, and how the older .xls does.
WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# Among all encodings, the few letters of a table of numbers would not settle the right one.
_ENCODINGS = ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
# What word processors and web pages put in place of plain characters.
_TYPOGRAPHY = {"": "\u200b", " ": "\xa0\u202f\u2009", "-": "\u2212\u2013\u2011"}


def is_file(source: Any) -> bool:
    """Say whether a source is a path or an open file."""
    is_open = hasattr(source, "read") and not isinstance(source, Table)
    return is_open or isinstance(source, str | os.PathLike)


def source_name(source: Any) -> str:
    """Give what messages call a path or an open file."""
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return os.fsdecode(name) if name and isinstance(name, str | os.PathLike) else "the file"


def check_size(size: int, report: Report, state: str = "") -> None:
    """Refuse a number of bytes that is above the limit."""
    if size > MAX_BYTES:
        raise report.error(f"larger{state} than the limit of {MAX_BYTES / 2**20:g} MiB; split it")


def _drain(stream: IO[Any], report: Report) -> io.BytesIO:
    content = io.BytesIO()
    try:
        while chunk := stream.read(_CHUNK):
            content.write(chunk.encode(errors="replace") if isinstance(chunk, str) else chunk)
            check_size(content.tell(), report)
    except UnicodeError as error:
        message = f"not text in the encoding that it was opened with ({error}); use mode 'rb'"
        raise report.error(message) from None
    return io.BytesIO(content.getvalue())


def load_bytes(source: Any, report: Report) -> bytes:
    """Read all of a path or an open file, which need not be seekable, and unpack it."""
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if path.is_dir():
            raise report.error("a folder, not a file")
        check_size(path.stat().st_size, report)
        with path.open("rb") as stream:
            return load_bytes(stream, report)
    packed = _drain(source, report)
    try:
        with get_readable_fileobj(packed, encoding="binary") as stream:
            data = stream.read(MAX_BYTES + 1)
    except Exception as error:  # each kind of compression has errors of its own
        raise report.error(f"a compressed file that cannot be unpacked ({error})") from None
    check_size(len(data), report, " when unpacked")
    return data


class Loaded(io.BytesIO):
    """The content of a path or of an open file, unpacked, which can be looked at twice."""

    def __init__(self, source: Any) -> None:
        self.name = source_name(source)
        super().__init__(load_bytes(source, Report(self.name)))


def _to_text(data: bytes) -> str:
    if data.isascii() and b"\0" not in data:  # to learn this, the library copies a catalogue twice
        return data.decode()
    readings = charset_normalizer.from_bytes(
        data, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False
    )
    # The best comes first, except that UTF-8 with many signs such as ° can rank below cp1252.
    return str(max(readings, key=lambda one: one.encoding == "utf_8" and one.multi_byte_usage > 0))


def decode(data: bytes, report: Report) -> str:
    """Turn bytes into text with plain line ends."""
    if data.startswith(WORKBOOK_SIGNATURES):
        raise report.error("a workbook or a zip archive, where text is needed")
    text = _to_text(data)
    text = text.rstrip("\x1a")  # the end-of-file mark of DOS
    sample = text[:4096]
    if sum(letter < " " and not letter.isspace() for letter in sample) > len(sample) / 50:
        raise report.error("a binary file, not in any known format")
    if _TWO_LINE_ELEMENTS.search(sample):
        raise report.error("two-line elements (TLEs) are not supported; they need SGP4's model")
    text = text.replace("\ufeff", "")  # concatenated files have a mark at each join
    if not text or text.isspace():
        raise report.error("the file is empty")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def without_colours(text: str) -> str:
    """Remove the codes of colours from what a terminal showed."""
    return re.sub(r"\x1b\[[\d;]{0,20}m", "", text) if "\x1b" in text else text


def split_lines(text: str, report: Report) -> Iterator[str]:
    """Split text into lines with plain blanks and minus signs, if it is within the limits."""
    if not text.isascii():
        for plain, fancy in _TYPOGRAPHY.items():
            for letter in fancy:
                text = text.replace(letter, plain)
    text = without_colours(text)
    if text.count("\n") > MAX_LINES:
        raise report.error(f"more than the limit of {MAX_LINES:,} lines; split it")
    # A piece at a time, since a million strings take more memory than the table made from them.
    start, number = 0, 1
    while start <= len(text):
        end = text.find("\n", start + _CHUNK)
        end = len(text) if end < 0 else end
        lines = text[start:end].split("\n")
        if max(map(len, lines)) > MAX_LINE_LENGTH:
            number += next(n for n, line in enumerate(lines) if len(line) > MAX_LINE_LENGTH)
            raise report.error(f"longer than the limit of {MAX_LINE_LENGTH:,} characters", number)
        yield from lines
        start, number = end + 1, number + len(lines)


def peek(stream: Any) -> bytes:
    """Give the first bytes of a file and leave it as it was, or nothing if that cannot be done."""
    try:
        position = stream.tell()
        try:
            data = stream.read(_PEEK_BYTES)
        finally:
            stream.seek(position)
        return data.encode() if isinstance(data, str) else bytes(data)
    except (AttributeError, OSError, ValueError):
        return b""


@functools.lru_cache(maxsize=1)  # astropy's registry shows one file to each format in turn
def first_text(start: bytes) -> str:
    """Decode what `peek` gave, or give nothing if that is not text."""
    try:
        return decode(start, Report(""))
    except ValueError:
        return ""
