"""The decorators of compiled functions. numba is imported only when a kernel is first called."""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

_LOCK = threading.RLock()
_BUILDERS: list[Callable[[], None]] = []


class Callee:
    """A function that is compiled for its compiled callers. From Python it runs uncompiled."""

    def __init__(self, function: Callable[..., Any], *, inline: bool = False) -> None:
        functools.update_wrapper(self, function)
        self.function, self.inline = function, inline

    def __call__(self, *arguments: Any) -> Any:
        """Run the Python, which suits tests and debuggers."""
        return self.function(*arguments)


class Kernel(Callee):
    """A function that is compiled for Python too, and kept on disk."""

    _ready: Any = None

    def __call__(self, *arguments: Any) -> Any:
        """Run the machine code."""
        return (self._ready or self.load(arguments))(*arguments)

    def load(self, arguments: Sequence[Any]) -> Callable[..., Any]:
        """Load or compile the code for arguments of some types."""
        from . import compiler

        with _LOCK:
            if compiler.IS_DISABLED:  # Machine code says nothing of an overflow or a NaN.
                self._ready = np.errstate(all="ignore")(self.function)
                return self._ready
            compiler.recognise(Callee)
            if _BUILDERS and not compiler.is_cached(self.function):
                _BUILDERS.pop()()
            self._ready = compiler.load(self.function, arguments)
        return self._ready


@contextlib.contextmanager
def built_by(builder: Callable[[], None]) -> Iterator[None]:
    """Within the block, call ``builder`` when a kernel is first missed from the cache."""
    _BUILDERS.append(builder)
    try:
        yield
    finally:
        if builder in _BUILDERS:
            _BUILDERS.remove(builder)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Its signature must be listed in `.signatures`."""
    return cast(Function, Kernel(function))


def compiled(function: Function) -> Function:
    """Compile a function for other compiled functions to call."""
    return cast(Function, Callee(function))


def inlined(function: Function) -> Function:
    """Compile a small function into each of its compiled callers."""
    return cast(Function, Callee(function, inline=True))
