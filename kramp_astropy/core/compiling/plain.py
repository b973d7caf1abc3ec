"""Compiling through numba's public interface alone, which works with any release."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# There is no fast-math at all. Even allowing a multiplication to fuse with an addition makes the
# last bit depend on what was inlined, and so on whether a kernel came from the cache.
OPTIONS = {"nogil": True, "error_model": "numpy"}

CalleeType = numba.types.Dispatcher


def make_kernel(function: Callable[..., Any]) -> Any:
    """Return numba's dispatcher of a function that Python calls."""
    try:
        return numba.njit(cache=True, **OPTIONS)(function)
    except RuntimeError:  # With no writable folder, each process compiles.
        return numba.njit(**OPTIONS)(function)


def make_callee(function: Callable[..., Any], inline: bool) -> Any:
    """Return numba's dispatcher of a function that compiled code calls."""
    return numba.njit(forceinline=inline, **OPTIONS)(function)


def has_code(dispatcher: Any) -> bool:
    """Tell whether the cache has a kernel."""
    folder, name = dispatcher.stats.cache_path, dispatcher.py_func.__qualname__
    return folder is not None and any(Path(folder).glob(f"*.{name}-*.nbc"))
