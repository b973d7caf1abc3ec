"""The file in which a long run saves each result as it comes, so that it can go on after a stop."""

import argparse
import contextlib
import hashlib
import json
import sys
from collections.abc import Iterator, Sequence
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import QTable
from astropy.time import Time

from .. import __version__
from .._utils.summary import counted
from ..geometry.solar_system import current_ephemeris
from .messages import Failure, say


def add_resume_option(group: argparse._ArgumentGroup) -> None:
    """Add the option that `is_resuming` reads."""
    group.add_argument(
        "--resume", action="store_true", help="finish an interrupted run with the same -o FILE"
    )


def has_journal(args: argparse.Namespace) -> bool:
    """Tell whether there is an output file to keep a journal beside."""
    return args.output not in (None, "-")


def _path(args: argparse.Namespace) -> Path:
    return Path(f"{args.output}.journal").expanduser()


def is_resuming(args: argparse.Namespace) -> bool:
    """Tell whether there is a run to finish, and refuse to discard one unasked."""
    if args.resume and not has_journal(args):
        raise Failure("--resume needs the -o FILE of the run to finish")
    exists = has_journal(args) and (path := _path(args)).exists()
    if exists and not (args.resume or args.overwrite):
        raise Failure(f"{path} is an unfinished run; pass --resume, or --overwrite to start again")
    return args.resume and exists


@contextlib.contextmanager
def open_journal(
    args: argparse.Namespace, fingerprint: str, names: Sequence[str] | None = None
) -> Iterator[tuple["Journal", list[dict[str, Any]]]]:
    """Give the journal and the records that it has of objects or tasks. Success removes it."""
    with contextlib.closing(Journal(_path(args))) as journal:
        if args.resume and journal.header is not None:
            if journal.header.get("digest") != fingerprint:
                raise Failure(
                    f"{journal.path} is of other observations, options or software; repeat that "
                    "run's arguments, or start again with --overwrite in place of --resume"
                )
            args.overwrite = args.overwrite or journal.header.get("overwrite") is True
            done = len(records := journal.recover(names))
            share = f"{done} of {counted(len(names), 'object')}" if names else counted(done, "task")
            say(f"resuming after {share}")
        else:
            journal.begin({"digest": fingerprint, "overwrite": args.overwrite})
            records = []
        try:
            yield journal, records
        except BaseException:
            share = f"{journal.size} of {len(names)} fits" if names else "the finished tasks"
            say(f"{share} are saved in {journal.path}; --resume does the rest")
            raise
    journal.path.unlink(missing_ok=True)


def digest(observations: QTable, options: dict[str, Any]) -> str:
    """Return a fingerprint of all that a survey's result depends on."""
    state = hashlib.sha256(f"{__version__} {current_ephemeris().name}".encode())
    for part in _parts({"observations": observations} | options):
        state.update(np.ascontiguousarray("None" if part is None else part).tobytes())
    return state.hexdigest()


def _parts(value: Any) -> Iterator[Any]:
    """Yield the names and the plain arrays that a value consists of."""
    if isinstance(value, QTable | dict):
        for name, item in dict(value).items():
            yield from () if name == "line" else (name, *_parts(item))
    elif isinstance(value, Time):
        yield from (value.jd1, value.jd2, value.scale)
    else:
        yield from (getattr(value, "unmasked", value), getattr(value, "mask", False))


class Journal:
    """JSON lines: a header, then a record for each object or task. One process holds it."""

    def __init__(self, path: Path) -> None:
        self.path, self.size = path, 0
        self._file = path.open("a+b")
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                self.close()
                raise Failure(f"another run is writing {path}") from None
            except OSError:  # Some clusters' file systems have no locks.
                pass
        self._file.seek(0)
        self.header = _parse(self._file.readline())
        """That of the run that was begun, or None if there is none."""

    def begin(self, header: dict[str, Any]) -> None:
        """Discard whatever the file holds, and start it afresh."""
        self._file.truncate(0)
        self.header, self.size = header, -1
        self.append(header)

    def recover(self, names: Sequence[str] | None) -> list[dict[str, Any]]:
        """Return the records that are whole and in order, and cut off whatever follows them."""
        records, end = [], self._file.tell()
        for name, line in zip(names or repeat(None), self._file, strict=False):
            record = _parse(line)
            if record is None or (names and record.get("designation") != name):
                break
            records.append(record)
            end += len(line)
        self._file.truncate(end)
        self.size = len(records)
        return records

    def append(self, entry: dict[str, Any]) -> None:
        """Add a line, and hand it to the system so that it outlives this process."""
        self._file.write(json.dumps(entry).encode() + b"\n")
        self._file.flush()
        self.size += 1

    def close(self) -> None:
        """Release the file."""
        with contextlib.suppress(OSError):  # a full disk has been reported already
            self._file.close()


def _parse(line: bytes) -> dict[str, Any] | None:
    try:
        entry = json.loads(line)
    except ValueError:
        return None
    return entry if isinstance(entry, dict) and line.endswith(b"\n") else None
