"""Long runs: their threads or Dask cluster, and the journal from which they go on after a stop."""

import argparse
import contextlib
import hashlib
import json
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import QTable
from astropy.time import Time

from .. import __version__
from .._utils.summary import counted
from ..geometry.solar_system import current_ephemeris
from ..orbits import OrbitalElements
from .messages import Exit, Failure, say
from .outputs import check_outputs
from .values import add_count


def add_worker_options(group: argparse._ArgumentGroup, *, resume: bool = False) -> None:
    """Add the options that `open_workers` reads, and that of `open_journal`."""
    either = group.add_mutually_exclusive_group()
    add_count(either, "--threads", "(default: 1)")
    either.add_argument("--scheduler", metavar="ADDRESS", help="work on this Dask cluster")
    if resume:
        text = "finish an interrupted run with the same -o FILE"
        group.add_argument("--resume", action="store_true", help=text)


@contextlib.contextmanager
def open_workers(args: argparse.Namespace) -> Iterator[tuple[Executor | None, int]]:
    """Give the executor and the number of threads that the options ask for."""
    if args.scheduler is None:
        yield None, args.threads or 1
        return
    try:
        import distributed
    except ModuleNotFoundError:
        message = "--scheduler needs Dask: pip install distributed, or install kramp-astropy[dask]"
        raise Failure(message) from None
    try:
        # A client that is given a malformed address hangs for a minute as it is discarded.
        distributed.comm.resolve_address(args.scheduler)
        client = distributed.Client(args.scheduler, set_as_default=False)
    except ValueError as error:
        raise Failure(f"--scheduler takes an address such as tcp://head:8786: {error}") from None
    except OSError as error:
        raise Failure(f"no Dask scheduler answers: {error}", Exit.NO_SERVICE) from None
    with client:
        try:
            yield client.get_executor(), 1
        except (CancelledError, ConnectionError, distributed.KilledWorker) as error:
            if isinstance(error, BrokenPipeError):
                raise
            raise Failure(f"the cluster failed: {error!r}", Exit.NO_SERVICE) from None


def has_journal(args: argparse.Namespace) -> bool:
    """Tell whether there is an output file to keep a journal beside."""
    return args.output not in (None, "-")


def _path(args: argparse.Namespace) -> Path:
    return Path(f"{args.output}.journal").expanduser()


def check_run(args: argparse.Namespace) -> None:
    """Refuse to discard an unfinished run unasked, and check the outputs of a new one."""
    if args.resume and not has_journal(args):
        raise Failure("--resume needs the -o FILE of the run to finish")
    exists = has_journal(args) and (path := _path(args)).exists()
    if exists and not (args.resume or args.overwrite):
        raise Failure(f"{path} is an unfinished run; pass --resume, or --overwrite to start again")
    if not (args.resume and exists):  # Else the journal says whether files may be replaced.
        check_outputs(args)


@contextlib.contextmanager
def open_journal(
    args: argparse.Namespace, inputs: dict[str, Any], names: Sequence[str] | None = None
) -> Iterator[tuple[list[Any], Callable[[Any], None]]]:
    """Give the saved records of objects or tasks, and a way to save more. Success removes them.

    ``inputs`` has all that the result depends on.
    """
    if not has_journal(args):
        yield [], lambda record: None
        return
    fingerprint = _digest(inputs)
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
            check_outputs(args)
            yield records, journal.append
        except BaseException:
            share = f"{journal.size} of {len(names)} fits" if names else "the finished tasks"
            say(f"{share} are saved in {journal.path}; --resume does the rest")
            raise
    journal.path.unlink(missing_ok=True)


def _digest(inputs: dict[str, Any]) -> str:
    state = hashlib.sha256(f"{__version__} {current_ephemeris().name}".encode())
    for part in _parts(inputs):
        state.update(np.ascontiguousarray("None" if part is None else part).tobytes())
    return state.hexdigest()


def _parts(value: Any) -> Iterator[Any]:
    if isinstance(value, OrbitalElements):
        yield from _parts(value.to_table())
    elif isinstance(value, QTable | dict):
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
