"""numba's cache on disk, made so that no fault of it costs more than the time to compile."""

import contextlib
import pickle
import zlib
from collections.abc import Callable
from typing import Any

from numba.core import caching, serialize


def _verified(checksum: int, data: bytes) -> bytes:
    if zlib.crc32(data) != checksum:
        raise pickle.UnpicklingError("the checksum is wrong")
    return data


class _CheckedEntry(caching.CompileResultCacheImpl):
    """Keeps a checksum with the machine code, which would crash or miscalculate if damaged."""

    def reduce(self, result: Any) -> tuple[int, bytes]:
        data = serialize.dumps(super().reduce(result))
        return zlib.crc32(data), data

    def rebuild(self, context: Any, payload: tuple[int, bytes]) -> Any:
        return super().rebuild(context, pickle.loads(_verified(*payload)))


class KernelCache(caching.FunctionCache):
    """The files of one kernel. Making it raises `RuntimeError` if no folder is writable."""

    _impl_class = _CheckedEntry

    def has_code(self) -> bool:
        """Tell whether the index lists code, and that code is whole. A full disk can part them."""
        files = self._cache_file
        try:
            return any(_verified(*files._load_data(name)) for name in files._load_index().values())
        except Exception:  # Unpickling damaged bytes can raise anything.
            return False

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled kernel, or None if it must be compiled."""
        try:
            # The public method would first import all that compiling needs: half a second.
            return self._load_overload(signature, context)
        except MemoryError:
            raise
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Save a compiled kernel if the disk allows."""
        with contextlib.suppress(Exception):  # Saving also reads the index, which may be damaged.
            super().save_overload(signature, result)


class _PreferredEntry(_CheckedEntry):
    _locator_classes = tuple(
        type(locator.__name__, (locator,), {"ensure_cache_path": lambda _: None})
        for locator in _CheckedEntry._locator_classes
    )


class _PreferredCache(KernelCache):
    """The files in numba's first choice of folder, which need not be writable."""

    _impl_class = _PreferredEntry


def open_cache(function: Callable[..., Any]) -> KernelCache:
    """Return the cache that has a kernel's code, or else one that can be written.

    numba alone would ignore a read-only folder, such as that of a container image.
    """
    preferred = _PreferredCache(function)
    return preferred if preferred.has_code() else KernelCache(function)
