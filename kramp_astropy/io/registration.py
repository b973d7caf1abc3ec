"""What makes a parser of text, or a printer, into a reader or a writer for astropy's registry."""

import functools
import os
from collections.abc import Callable
from typing import Any

from astropy.io import registry

from .._utils.output import atomic_write
from ..fitting import OrbitFit
from ..orbits import OrbitalElements
from ..tabular.report import Report, SourceError
from ..tabular.sources import Loaded, decode, first_text, load_bytes, peek, source_name

ENDINGS: dict[str, tuple[str, ...]] = {}
"""How the name of a file ends in each format that can be written. The first is the usual one."""


def format_named(path: Any) -> str | None:
    """Return the format that a file's name asks for."""
    name = os.fsdecode(path).lower().removesuffix(".gz")
    return next((key for key in ENDINGS for x in ENDINGS[key] if name.endswith(x.lower())), None)


def register(
    format: str,
    *,
    parse: Callable[..., OrbitalElements] | None = None,
    recognize: Callable[..., Any] = lambda start: False,
    dump: Callable[..., None] | None = None,
    parse_fit: Callable[..., OrbitFit] | None = None,
    dump_fit: Callable[..., None] | None = None,
    endings: tuple[str, ...] = (),
    priority: int = 0,
    takes_bytes: bool = False,
    gives_bytes: bool = False,
) -> None:
    """Register a format, which is told by its first text when read and by its name when written.

    ``recognize`` and the parsers take text unless ``takes_bytes``, and the parsers also a `Report`.
    Of the formats that recognize a file, the one with the highest ``priority`` reads it. Without
    a ``dump_fit``, ``dump`` takes fits too.
    """
    ENDINGS[format], dump_fit = endings, dump_fit or dump

    def identify(is_read: bool, origin: str, path: Any, stream: Any, /, *_: Any, **__: Any) -> bool:
        if origin == "read":
            start = peek(stream)
            return is_read and bool(recognize(start if takes_bytes else first_text(start)))
        return path is not None and format_named(path) == format

    for cls, read, write in ((OrbitalElements, parse, dump), (OrbitFit, parse_fit, dump_fit)):
        registry.register_identifier(format, cls, functools.partial(identify, read is not None))
        if read is not None:
            registry.register_reader(format, cls, _reader(read, takes_bytes), priority=priority)
        if write is not None:
            registry.register_writer(format, cls, _writer(write, gives_bytes))


def _reader(parse: Callable[..., Any], takes_bytes: bool) -> Callable[..., Any]:
    @functools.wraps(getattr(parse, "func", parse), assigned=("__doc__",))
    def read(source: Any, *, filename: Any = None) -> Any:  # astropy passes a VOTable's path too.
        report = Report(source_name(source))
        try:
            # The content is passed on without being kept in a variable here. A parser can then
            # free it, which matters since a whole catalogue's is as large as its orbits.
            if takes_bytes:
                return parse(_content(source, report), report)
            return parse(decode(_content(source, report), report), report)
        except SourceError:
            raise
        except ValueError as error:
            raise report.error(str(error)) from error
        except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError) as error:
            raise report.error(f"damaged or incomplete ({error!r})") from error

    return read


def _content(source: Any, report: Report) -> bytes:
    if not isinstance(source, Loaded):
        return load_bytes(source, report)
    with source:
        return source.getvalue()


def _writer(dump: Callable[..., None], binary: bool) -> Callable[..., None]:
    @functools.wraps(dump, assigned=("__doc__",))
    def write(value: Any, destination: Any, *, overwrite: bool = False, **options: Any) -> None:
        with atomic_write(destination, overwrite=overwrite, binary=binary) as stream:
            dump(value, stream, **options)

    return write
