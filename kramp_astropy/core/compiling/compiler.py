"""How numba compiles the core. ``tests/core/test_compiler.py`` checks each private name."""

import contextlib
import copy
import functools
import hashlib
import logging
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
from numba import extending
from numba.core import codegen, compiler

from . import lowering  # noqa: F401
from .cache import KernelCache, open_cache
from .marks import Callee, Kernel

# There is no fast-math at all. Even allowing a multiplication to fuse with an addition makes the
# last bit depend on what was inlined, and so on whether a kernel came from the cache.
# Kernels allocate nothing, and without numba's runtime an array costs no reference counting.
OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))


@functools.cache
def _digest(processor: tuple[str, ...]) -> str:
    """Return a fingerprint of all that machine code depends on."""
    return hashlib.sha256(_SOURCES + repr((numba.__version__, processor)).encode()).hexdigest()[:12]


@functools.cache
def announce() -> None:
    """Log the first compilation in a process, since it makes the caller wait."""
    logging.getLogger(__name__).info("compiling the numerical core; later runs reuse it")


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


class _KernelPipeline(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        announce()
        with _keeping_interrupts():
            return super().compile_extra(function)


@functools.cache
def kernel_dispatcher(kernel: Kernel) -> Any:
    """Return numba's dispatcher of a kernel."""
    function = kernel.function
    dispatcher = numba.njit(pipeline_class=_KernelPipeline, **OPTIONS)(function)
    # numba names a cache file after the function and watches only the function's own source
    # file. With the digest in the name, a change to any callee is seen too, and the different
    # machines of a cluster never write to one file.
    processor = dispatcher.targetctx.codegen().magic_tuple()
    function.__qualname__ = f"{function.__name__}_{_digest(processor)}"
    with contextlib.suppress(RuntimeError):  # With no writable folder, each process compiles.
        dispatcher._cache = open_cache(function)
    return dispatcher


def cache_folder(kernel: Kernel) -> Path | None:
    """Return the folder in which a kernel is kept, or can be."""
    cache = kernel_dispatcher(kernel)._cache
    return Path(cache.cache_path) if isinstance(cache, KernelCache) else None


def is_cached(kernel: Kernel) -> bool:
    """Tell whether the cache has a kernel, undamaged."""
    cache = kernel_dispatcher(kernel)._cache
    return isinstance(cache, KernelCache) and cache.has_code()


def compile_for(kernel: Kernel, arguments: list[Any]) -> None:
    """Load or compile a kernel for the types of some arguments."""
    kernel_dispatcher(kernel).compile(tuple(map(numba.typeof, arguments)))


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


class _CalleeType(numba.types.Dispatcher):
    """A compiled function that is not compiled again for each constant that it is called with."""

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        return super().get_call_type(context, tuple(map(numba.types.unliteral, args)), kws)


@functools.cache
def _dispatcher(callee: Callee) -> Any:
    options = OPTIONS | {"forceinline": callee.inline, "no_cpython_wrapper": True}
    return numba.njit(pipeline_class=_CalleePipeline, **options)(callee.function)


extending.register_model(_CalleeType)(extending.models.OpaqueModel)
extending.typeof_impl.register(Callee)(lambda callee, _: _CalleeType(_dispatcher(callee)))
