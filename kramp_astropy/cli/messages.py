"""What the command says on standard error, and how it ends."""

import argparse
import codecs
import contextlib
import io
import logging
import sys
import warnings
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import Any

from ..exceptions import OrbitWarning

_IN_ASCII = {"±": "+/-", "°": " deg", "″": " arcsec", "σ": " sigma", "χ": "chi", "²": "2"}


class Exit(IntEnum):
    """The exit codes. Python keeps 1 for a crash, and the last two are a shell's for signals."""

    OK = 0
    BAD_INPUT = 2
    NO_ORBIT = 3
    NOT_CONVERGED = 4
    NO_SERVICE = 5
    INTERRUPTED = 130
    BROKEN_PIPE = 141


class Failure(Exception):
    """Ends the command with one message and an exit code."""

    def __init__(self, message: str, code: Exit = Exit.BAD_INPUT) -> None:
        super().__init__(message)
        self.code = code


def printable(text: str) -> str:
    """Replace control characters, so that a name from a file cannot steer the terminal."""
    if text.replace("\n", "").isprintable():
        return text
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)


def _spell(error: Any) -> tuple[str, int]:
    letters = error.object[error.start : error.end]
    return "".join(_IN_ASCII.get(letter, "?") for letter in letters), error.end


def allow_any_encoding() -> None:
    """Spell out the symbols that a terminal's encoding lacks."""
    codecs.register_error("kramp", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="kramp")


def say(message: str) -> None:
    """Write a message to standard error, on one line."""
    print("kramp:", printable(" ".join(message.splitlines())), file=sys.stderr, flush=True)


class _Relay(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextlib.contextmanager
def tidy_messages() -> Iterator[None]:
    """Show warnings and the package's log as messages of the command, with no source lines."""
    logger, relay = logging.getLogger("kramp_astropy"), _Relay()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(relay)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.filterwarnings("default", module="kramp_astropy")
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            yield
    finally:
        logger.removeHandler(relay)
        logger.setLevel(level)


def already_warned(category: type[Warning] = OrbitWarning) -> Any:
    """Silence work that repeats what has given its warnings, as a plot repeats a prediction."""
    return warnings.catch_warnings(action="ignore", category=category)


def refuse_options(args: argparse.Namespace, names: Sequence[str], reason: str) -> None:
    """Fail if any of some options was given."""
    for name in names:
        if getattr(args, name) is not None:
            raise Failure(f"--{name.replace('_', '-')} {reason}")
