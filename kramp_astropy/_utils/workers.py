"""Tasks on threads or on any executor, with their results in order and a progress bar."""

import contextlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

from ..core.arrays import Result, check_threads


def check_workers(executor: Executor | None, n_threads: int) -> None:
    """Refuse an ``executor`` or ``n_threads`` of the wrong kind."""
    check_threads(n_threads)
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}"
        )


def run_in_order(
    work: Callable[..., Result],
    tasks: Iterable[tuple[Any, ...]],
    executor: Executor | None,
    n_threads: int,
    ahead: int,
) -> Iterator[Result]:
    """Yield ``work(*task)`` for each task. No more than ``ahead`` are pending for each worker."""
    check_workers(executor, n_threads)
    if executor is None and n_threads == 1:
        yield from (work(*task) for task in tasks)
        return
    pending: deque[Future[Result]] = deque()
    with contextlib.ExitStack() as stack:
        pool = executor or stack.enter_context(ThreadPoolExecutor(n_threads))
        stack.callback(lambda: [future.cancel() for future in pending])
        most = ahead * max(n_threads, _count_workers(pool))
        for task in tasks:
            pending.append(pool.submit(work, *task))
            if len(pending) >= most:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _count_workers(executor: Any) -> int:
    """Find how many tasks an executor runs at once. The interface has no way to ask."""
    if (client := getattr(executor, "_client", None)) is not None:  # Dask's
        return max(sum(client.nthreads().values()), 4)
    return getattr(executor, "_max_workers", 4)


def progress_bar(total: int, progress: bool | None = None) -> Any:
    """Make a bar that shows in a terminal or a notebook, unless ``progress`` is false."""
    from tqdm.auto import tqdm  # It looks for a notebook's widgets, and warns if there are none.

    layout = "{l_bar}{bar}| {n:.0f}/{total} [{elapsed}<{remaining}]"
    return tqdm(total=total, disable=progress is False or None, bar_format=layout)


def show_progress(
    results: Iterator[Result], total: int, progress: bool | None = None
) -> Iterator[Result]:
    """Pass results on, with a `progress_bar`."""
    with progress_bar(total, progress) as bar:
        for result in results:
            bar.update()
            yield result
