"""Compiling the kernels ahead of their use, in a process for each core."""

import contextlib
import gc
import os
import subprocess
import sys
from pathlib import Path

from .compiling import compiler
from .signatures import Group, list_groups


def count_cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def common_cache_folder() -> Path | None:
    """Return the folder under which kernels are kept, if there is one for them all."""
    folders = [
        compiler.cache_folder(call[0].function) for group in list_groups() for call in group.calls
    ]
    return None if None in folders else Path(os.path.commonpath(list(filter(None, folders))))


def build(n_processes: int, only_fits: bool = False) -> bool:
    """Compile the kernels that the cache lacks, and tell whether it now has them all."""
    groups = {k: group for k, group in enumerate(list_groups()) if group.for_fits or not only_fits}
    lacking = [k for k, group in groups.items() if not _is_built(group)]
    shares: list[list[int]] = [[] for _ in range(max(min(n_processes, len(lacking)), 1))]
    for k in sorted(lacking, key=lambda k: -groups[k].seconds):
        min(shares, key=lambda share: sum(groups[j].seconds for j in share)).append(k)
    if lacking:
        compiler.announce()
    with contextlib.ExitStack() as stack:
        others = [_start(share, stack) for share in shares[1:]]
        compile_groups(shares[0])
        for process in filter(None, others):
            process.wait()
    if not only_fits:  # This compiles any share whose process failed.
        compile_groups(list(groups))
    return all(map(_is_built, groups.values()))


def build_for_fits() -> None:
    """Compile all that a fit needs at once, if other processes can help."""
    if count_cores() > 1 and common_cache_folder() is not None:
        build(count_cores(), only_fits=True)


def _is_built(group: Group) -> bool:
    return all(compiler.is_cached(call[0].function) for call in group.calls)


def _start(share: list[int], stack: contextlib.ExitStack) -> subprocess.Popen[bytes] | None:
    """Start a process that ends with the stack. If it fails, this one compiles what is lacking."""
    program = f"import sys; sys.path[:] = {sys.path!r}; import {__name__} as b; "
    command = [sys.executable, "-c", f"{program}b.compile_groups({share})"]
    with contextlib.suppress(OSError):
        process = stack.enter_context(
            subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        )
        stack.callback(process.kill)
        return process
    return None


def compile_groups(numbers: list[int]) -> None:
    """Compile some groups in this process."""
    groups, collecting = list_groups(), gc.isenabled()
    gc.disable()  # numba frees few of its objects, and looking for them takes 12% of its time.
    try:
        for kernel, *arguments in (call for k in numbers for call in groups[k].calls):
            kernel.load(arguments)
    finally:
        if collecting:
            gc.enable()
