"""The parser of the whole command, and what becomes of each kind of failure."""

import argparse
import contextlib
import importlib
import os
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from ..core.compiling.marks import built_by
from ..exceptions import NoOrbitError
from .messages import Exit, Failure, allow_any_encoding, say, tidy_messages
from .outputs import check_outputs
from .runs import check_run

# Each is a module here.
_COMMANDS = "demo fit solve ephemeris compare approach identify link occult plan report compile"
_THAT_FIT = ("demo", "fit", "approach", "plan", "link")
_EPILOG = """\
Results go to standard output and messages to standard error.

exit codes:
  0  success
  2  bad input or usage, an output that cannot be written, or too little memory
  3  no orbit fits the observations
  4  the fit did not converge; its result is still given
  5  a service could not be reached
"""


class _Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, and keeps the layout of the examples."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation in a script would break as soon as a second option began the same way.
        layout = argparse.RawDescriptionHelpFormatter
        super().__init__(formatter_class=layout, allow_abbrev=False, **options)
        # A value such as -1.5au is not an option. Python agrees from version 3.14 on.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise Failure(f"{message} (see {self.prog} --help)")


def make_parser() -> argparse.ArgumentParser:
    """Build the parser. A command's module gives its help, its arguments and its action."""
    parser = _Parser(
        prog="kramp", description="Orbits of asteroids and comets from astrometry.", epilog=_EPILOG
    )
    parser.add_argument("--version", action="version", version=f"kramp-astropy {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS.split():
        module = importlib.import_module(f".{name}", __package__)
        texts = {"description": module.ABOUT, "epilog": module.EXAMPLES}
        command = commands.add_parser(name, help=module.ABOUT.splitlines()[0], **texts)
        module.add_arguments(command)
        command.set_defaults(run=module.run, fits=name in _THAT_FIT)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the ``kramp`` command, and return its exit code.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments, without the program's name. By default those of the process.
    """
    argv = sys.argv[1:] if argv is None else argv
    allow_any_encoding()
    try:
        with tidy_messages():
            args = make_parser().parse_args(argv or ["--help"])
            if "resume" in args and getattr(args, "all", True):  # link, and fit --all
                check_run(args)
            elif "kinds" in args:
                check_outputs(args)
            with built_by(_build_for_fits) if args.fits else contextlib.nullcontext():
                code = args.run(args)
            sys.stdout.flush()
            return code
    except BrokenPipeError:
        return Exit.BROKEN_PIPE
    except KeyboardInterrupt:
        say("interrupted")
        return Exit.INTERRUPTED
    except (Failure, MemoryError, OSError, ValueError) as error:
        say(f"error: {_describe(error)}")
        if isinstance(error, Failure):
            return error.code
        return Exit.NO_ORBIT if isinstance(error, NoOrbitError) else Exit.BAD_INPUT
    finally:
        _abandon_failed_output()


def _build_for_fits() -> None:
    """Build all that a fit needs, on every core, at the first need to compile."""
    from ..core import building

    building.build_for_fits()


def _abandon_failed_output() -> None:
    """Python flushes standard output as it exits, and would report the same fault again."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return "the memory is full" if isinstance(error, MemoryError) else str(error)
