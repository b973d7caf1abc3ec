"""Turning a marked function into machine code, by whichever way suits the installed numba."""

import contextlib
import functools
import hashlib
import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from llvmlite import binding

from . import lowering, plain  # noqa: F401

TESTED_NUMBA = ("0.61.0", "0.61.2", "0.68.1")
"""The releases on which the tests of `.fast` have passed. Any other compiles by `.plain`."""

IS_DISABLED = bool(numba.config.DISABLE_JIT)
"""Whether the user has asked for kernels to run as Python."""

_LOG = logging.getLogger(__name__)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:8]


_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
_VERSION = _digest(_SOURCES + numba.__version__.encode())
_HOST = binding.get_host_cpu_name(), numba.config.CPU_NAME, numba.config.CPU_FEATURES
_PROCESSOR = _digest(repr((_HOST, binding.get_host_cpu_features().flatten())).encode())


@functools.cache
def way() -> ModuleType:
    """Return `.fast` or `.plain`."""
    if numba.__version__ in TESTED_NUMBA:
        from . import fast

        return fast
    _LOG.info("numba %s is not a tested release, so compiling takes longer", numba.__version__)
    return plain


@functools.cache
def announce() -> None:
    """Log the first compilation in a process, since it makes the caller wait."""
    _LOG.info("compiling the numerical core; later runs reuse it")


@contextlib.contextmanager
def _keeping_interrupts() -> Iterator[None]:
    """Raise a Ctrl-C that came while LLVM worked. Its callback to Python would only print it."""
    ignored: list[Any] = []
    usual, sys.unraisablehook = sys.unraisablehook, ignored.append
    try:
        yield
    finally:
        sys.unraisablehook = usual
        for event in ignored:
            if event.exc_type is KeyboardInterrupt:
                raise KeyboardInterrupt
            usual(event)


@functools.cache
def dispatcher_of(function: Callable[..., Any]) -> Any:
    """Return numba's dispatcher of a kernel's function."""
    # numba names a cache file after the function and watches only the function's own source
    # file. With the digests in the name, a change to any callee is seen too, and the different
    # machines of a cluster never write to one file.
    function.__qualname__ = f"{function.__name__}_{_VERSION}_{_PROCESSOR}"
    return way().make_kernel(function)


@functools.cache
def _callee_of(function: Callable[..., Any], inline: bool) -> Any:
    return way().make_callee(function, inline)


@functools.cache
def recognise(mark: type) -> None:
    """Let compiled code call the instances of a class that hold a ``function``."""
    numba.extending.typeof_impl.register(mark)(
        lambda one, _: way().CalleeType(_callee_of(one.function, one.inline))
    )


def cache_folder(function: Callable[..., Any]) -> Path | None:
    """Return the folder in which a kernel is kept, or can be."""
    folder = dispatcher_of(function).stats.cache_path
    return None if folder is None else Path(folder)


def is_cached(function: Callable[..., Any]) -> bool:
    """Tell whether the cache has a kernel."""
    return way().has_code(dispatcher_of(function))


def load(function: Callable[..., Any], arguments: Sequence[Any]) -> Any:
    """Load or compile a kernel for the types of some arguments, and return its dispatcher."""
    if not is_cached(function):
        announce()
        _remove_stale_files(cache_folder(function))
    with _keeping_interrupts():
        dispatcher_of(function).compile(tuple(map(numba.typeof, arguments)))
    return dispatcher_of(function)


@functools.cache
def _remove_stale_files(folder: Path | None) -> None:
    """Delete the code of other versions of the core or of numba. Other processors keep theirs."""
    for path in folder.glob("*.nb[ci]") if folder else ():
        if f"_{_VERSION}_" not in path.name:
            with contextlib.suppress(OSError):
                path.unlink()
