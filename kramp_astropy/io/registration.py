"""What makes a parser of text, or a printer, into a reader or a writer for astropy's registry."""

import contextlib
import functools
import os
from collections.abc import Callable, Iterator
from typing import IO, Any

from astropy.io import registry

from .._utils.output import atomic_write
from ..tabular.report import Report
from ..tabular.sources import Loaded, beginning, decode, load, source_name


def register(
    format: str,
    cls: type,
    *,
    parse: Callable[[str, Report], Any] | None = None,
    recognize: Callable[[str], Any] | None = None,
    dump: Callable[[Any, IO[str]], None] | None = None,
    endings: tuple[str, ...] = (),
    priority: int = 0,
) -> None:
    """Register a format, which is told by its first text when read and by its name when written.

    Of the formats that recognize a text, the one with the highest ``priority`` reads it.
    """

    def identify(origin: str, path: Any, stream: Any, *args: Any, **kwargs: Any) -> bool:
        if origin == "read":
            return recognize is not None and bool(recognize(beginning(stream)))
        return path is not None and os.fsdecode(path).lower().removesuffix(".gz").endswith(endings)

    registry.register_identifier(format, cls, identify)
    if parse is not None:
        registry.register_reader(format, cls, _reader(parse), priority=priority)
    if dump is not None:
        registry.register_writer(format, cls, _writer(dump))


@contextlib.contextmanager
def naming_errors(report: Report) -> Iterator[None]:
    """Make whatever a parser raises a `ValueError` that names the file."""
    try:
        yield
    except ValueError as error:
        if str(error).startswith(report.name):
            raise
        raise report.error(str(error)) from error
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError) as error:
        raise report.error(f"damaged or incomplete ({error!r})") from error


def _reader(parse: Callable[[str, Report], Any]) -> Callable[..., Any]:
    @functools.wraps(parse, assigned=("__doc__",))
    def read(source: Any) -> Any:
        report = Report(source_name(source))
        with naming_errors(report):
            # No name holds the bytes or the text, so a parser can free a catalogue's.
            return parse(decode(_content(source, report), report), report)

    return read


def _content(source: Any, report: Report) -> bytes:
    if not isinstance(source, Loaded):
        return load(source, report)
    with source:
        return source.getvalue()


def _writer(dump: Callable[[Any, IO[str]], None]) -> Callable[..., None]:
    @functools.wraps(dump, assigned=("__doc__",))
    def write(value: Any, destination: Any, *, overwrite: bool = False) -> None:
        with atomic_write(destination, overwrite=overwrite) as stream:
            dump(value, stream)

    return write
