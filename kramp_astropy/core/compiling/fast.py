"""Compiling in a third of the time of `.plain`, to the same results, through numba's private names.

``tests/core/test_compiler.py`` checks each of them.
"""

import contextlib
import copy
from collections.abc import Callable
from typing import Any

import numba
from numba import extending
from numba.core import codegen, compiler

from . import plain
from .cache import KernelCache, open_cache

# Kernels allocate nothing, and without numba's runtime an array costs no reference counting.
OPTIONS = plain.OPTIONS | {"no_cfunc_wrapper": True, "_nrt": False}


def make_kernel(function: Callable[..., Any]) -> Any:
    """Return numba's dispatcher of a function that Python calls."""
    dispatcher = numba.njit(**OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # With no writable folder, each process compiles.
        dispatcher._cache = open_cache(function)
    return dispatcher


def has_code(dispatcher: Any) -> bool:
    """Tell whether the cache has a kernel, undamaged."""
    return isinstance(dispatcher._cache, KernelCache) and dispatcher._cache.has_code()


class _CalleeLibrary(codegen.JITCodeLibrary):
    """Code that is only linked into kernels.

    numba would optimise each callee and make machine code of it, and again in each of its callers.
    """

    def _optimize_final_module(self) -> None:
        """Leave that to the kernel."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _CalleePipeline(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        generator = copy.copy(self.state.targetctx.codegen())
        generator.set_env = lambda *_: None  # That would write to the machine code.
        self.state.library = _CalleeLibrary(generator, function.__name__)
        return super().compile_extra(function)


class CalleeType(numba.types.Dispatcher):
    """A compiled function that is not compiled again for each constant that it is called with."""

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        """Take each constant for any value of its type."""
        return super().get_call_type(context, tuple(map(numba.types.unliteral, args)), kws)


extending.register_model(CalleeType)(extending.models.OpaqueModel)


def make_callee(function: Callable[..., Any], inline: bool) -> Any:
    """Return numba's dispatcher of a function that compiled code calls."""
    options = OPTIONS | {"forceinline": inline, "no_cpython_wrapper": True}
    return numba.njit(pipeline_class=_CalleePipeline, **options)(function)
