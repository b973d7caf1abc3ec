"""What every writer needs: files that appear whole or not at all, and text that stays text."""

import contextlib
import errno
import gzip
import io
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def guard_text(text: str) -> str:
    """Keep a spreadsheet from running a CSV cell as a formula. For text, never for numbers."""
    return "'" + text if text.lstrip("' ").startswith(_FORMULA_STARTS) else text


def unguard_text(text: str) -> str:
    """Undo `guard_text`."""
    return text[1:] if text.startswith("'") and guard_text(text[1:]) == text else text


def _exists(path: Path) -> FileExistsError:
    message = "The file exists; to replace it, pass overwrite=True (--overwrite)"
    return FileExistsError(errno.EEXIST, message, str(path))


def _publish(draft: Path, path: Path, overwrite: bool) -> None:
    if overwrite:
        with contextlib.suppress(FileNotFoundError):
            shutil.copymode(path, draft)
        draft.replace(path)
        return
    try:
        path.hardlink_to(draft)  # unlike a rename, this fails if the name was taken meanwhile
    except OSError:
        if path.exists():
            raise _exists(path) from None
        draft.replace(path)  # the file system has no hard links


@contextlib.contextmanager
def atomic_write(
    destination: Any, *, overwrite: bool = False, binary: bool = False
) -> Iterator[IO[Any]]:
    """Collect text or bytes, and write them only if the block ends without an error.

    ``destination`` is a path, which is gzipped if it ends in ``.gz``, or a file that is open for
    text or bytes. A file that exists is a `FileExistsError` without ``overwrite``.
    """
    content: Any = io.BytesIO() if binary else io.StringIO()
    if not isinstance(destination, str | os.PathLike):
        if binary and isinstance(destination, io.TextIOBase):
            raise TypeError("the format is binary, so its file must be open for bytes")
        yield content
        try:
            destination.write(content.getvalue())
        except TypeError:
            destination.write(content.getvalue().encode())
        return

    path = Path(destination).expanduser()
    is_stream = path.is_char_device() or path.is_fifo()
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "A folder, not a file", str(path))
    if path.exists() and not overwrite and not is_stream:
        raise _exists(path)
    yield content
    data = content.getvalue() if binary else content.getvalue().encode()
    if path.suffix.lower() == ".gz":
        data = gzip.compress(data, mtime=0)
    if is_stream:
        path.write_bytes(data)
        return
    target = path.resolve()  # write through a symbolic link, not over it
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        _publish(draft, target, overwrite)
    except OSError as error:
        error.filename = str(path)
        raise
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
