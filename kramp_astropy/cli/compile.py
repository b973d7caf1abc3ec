"""``kramp compile``: build the numerical core ahead of its use."""

import argparse
import time

from .messages import Exit, Failure
from .values import add_count

ABOUT = """Compile the numerical core now, on every core of this machine.

Otherwise the first run compiles what it needs. Run this when you build a
container image, or once before many jobs start on a cluster. The code is for
this kind of processor. NUMBA_CACHE_DIR names another folder for it."""
EXAMPLES = """\
example:
  NUMBA_CACHE_DIR=/opt/kramp-cache kramp compile
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_count(parser, "--processes", "(default: one for each core)")


def run(args: argparse.Namespace) -> Exit:
    """Compile every kernel, and say where the result is kept."""
    from ..core import building

    if building.compiler.IS_DISABLED:
        raise Failure("NUMBA_DISABLE_JIT is set, so nothing is compiled")
    began = time.monotonic()
    if (folder := building.common_cache_folder()) is None:
        raise Failure("no folder for the compiled code is writable; name one in NUMBA_CACHE_DIR")
    if not building.build(args.processes or building.count_cores()):
        raise Failure(f"the compiled code could not be saved in {folder}; is the disk full?")
    print(f"The compiled core is ready under {folder} ({time.monotonic() - began:.0f} s).")
    return Exit.OK
