"""Following a batch of orbits in chunks, in such a way that Ctrl-C is always heard."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from ..arrays import Record, Result, check_threads
from .integrator import Integrator

ORBITS_IN_CHUNK = 64
_BRIEF_WORK = 100_000  # Steps that take about a third of a second.


def map_paths(
    work: Callable[[slice, Integrator], Result],
    size: int,
    n_threads: int,
    new_integrator: Callable[[], Integrator],
) -> list[Result]:
    """Call ``work`` on consecutive slices of some orbits, and list the results in order.

    Python hears no signal while a kernel runs. So a chunk that proves long is begun again on
    another thread, which this one can stop while it waits.
    """
    check_threads(n_threads)
    starts = range(0, max(size, 1), ORBITS_IN_CHUNK)
    chunks = [slice(start, min(start + ORBITS_IN_CHUNK, size)) for start in starts]
    results: list[Result] = []
    for rows in chunks if n_threads == 1 or len(chunks) == 1 else []:
        integrator = new_integrator()
        integrator.path["stop_at"] = _BRIEF_WORK
        result = work(rows, integrator)
        if integrator.path["work_done"] > _BRIEF_WORK:
            break
        results.append(result)
    if len(results) == len(chunks):
        return results
    running: dict[int, Record] = {}

    def run(rows: slice) -> Result:
        integrator = new_integrator()
        running[rows.start] = integrator.path
        result = work(rows, integrator)
        del running[rows.start]
        return result

    pool = ThreadPoolExecutor(n_threads)
    try:
        return [*results, *pool.map(run, chunks[len(results) :])]
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for path in list(running.values()):
            path["stop_at"] = 0.0
