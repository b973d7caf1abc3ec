"""Paths and open files to bytes and text, within limits."""

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from astropy.table import Table

from .report import Report

#: The most that a file may hold, as stored and again when unpacked: six million 80-column records.
MAX_BYTES = 512 * 2**20
MAX_LINES = 10_000_000
MAX_LINE_LENGTH = 100_000

_CHUNK = 2**20
_PEEK_BYTES = 2**16
_GZIP = b"\x1f\x8b"
_OTHER_CONTAINERS = {
    b"PK\x03\x04": "a zip archive or a spreadsheet workbook; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet workbook or other Office document; save it as CSV",
    b"BZh91AY": "compressed with bzip2; unpack it first",
    b"\xfd7zXZ": "compressed with xz; unpack it first",
}
# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What word processors and web pages put in place of plain characters.
_TYPOGRAPHY = {
    "\u200b": "",
    "\xa0": " ",
    "\u202f": " ",
    "\u2009": " ",
    "\u2212": "-",
    "\u2013": "-",
    "\u2011": "-",
}


def source_name(source: Any) -> str:
    """Give what messages call a path or an open file."""
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return os.fsdecode(name) if name and isinstance(name, str | os.PathLike) else "the file"


def _too_large(report: Report, state: str) -> ValueError:
    return report.error(f"larger{state} than the limit of {MAX_BYTES / 2**20:g} MiB; split it")


def _drain(stream: IO[Any] | gzip.GzipFile, report: Report, state: str = "") -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        content.write(chunk.encode(errors="replace") if isinstance(chunk, str) else chunk)
        if content.tell() > MAX_BYTES:
            raise _too_large(report, state)
    return content.getvalue()


def load(source: Any, report: Report) -> bytes:
    """Read all of a path or an open file, which need not be seekable, and undo any gzip."""
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if path.is_dir():
            raise report.error("a folder, not a file")
        if path.stat().st_size > MAX_BYTES:
            raise _too_large(report, "")
        with path.open("rb") as stream:
            data = _drain(stream, report)
    else:
        try:
            data = _drain(source, report)
        except UnicodeError as error:
            message = f"not text in the encoding that it was opened with ({error}); use mode 'rb'"
            raise report.error(message) from None
    if data.startswith(_GZIP):
        try:
            data = _drain(gzip.GzipFile(fileobj=io.BytesIO(data)), report, " when unpacked")
        except (OSError, EOFError, zlib.error) as error:
            raise report.error(f"a damaged or incomplete gzip file ({error})") from None
    return data


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16 with no mark, every other byte of plain text is zero.
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.9 * len(zeros) and 0 not in letters:
            return encoding
    return "utf-8"


def decode(data: bytes, report: Report) -> str:
    """Turn bytes into text with plain line ends."""
    for signature, advice in _OTHER_CONTAINERS.items():
        if data.startswith(signature):
            raise report.error(advice)
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")
    text = text.rstrip("\x1a")  # the end-of-file mark of DOS
    sample = text[:4096]
    if sum(letter < " " and not letter.isspace() for letter in sample) > len(sample) / 50:
        raise report.error("a binary file, not in any known format")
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
        for fancy, plain in _TYPOGRAPHY.items():
            text = text.replace(fancy, plain)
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


def beginning(stream: Any) -> str:
    """Give the first text of a file and leave it as it was, or nothing if that cannot be done."""
    try:
        position = stream.tell()
        try:
            data = stream.read(_PEEK_BYTES)
        finally:
            stream.seek(position)
        return decode(data.encode() if isinstance(data, str) else data, Report(""))
    except (AttributeError, OSError, ValueError):
        return ""


class Loaded(io.BytesIO):
    """The content of a path or of an open file, unpacked, which can be looked at twice."""

    def __init__(self, source: Any) -> None:
        is_file = hasattr(source, "read") and not isinstance(source, Table)
        if not is_file and not isinstance(source, str | os.PathLike):
            raise TypeError(
                f"source must be a path or an open file, not {type(source).__name__}; "
                "OrbitalElements.from_table takes tables and the replies of services"
            )
        self.name = source_name(source)
        super().__init__(load(source, Report(self.name)))
