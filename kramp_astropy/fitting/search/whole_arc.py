"""The search for the orbits that fit a whole arc: from which windows, and until when."""

import contextlib
from collections.abc import Iterator

import numpy as np

from ...core.arrays import Floats
from ...core.lsq import thresholds
from ...core.lsq.extension import explains_nearly_all
from ...exceptions import NoOrbitError
from .. import tuning
from ..arc import ROUGH, Anchor, Arc, OutOfWork, Solution, rank
from .extension import extend_arc
from .first_orbits import first_orbits, windows


def find_orbits(
    arc: Arc, start: Floats | None = None, search_first: bool = False
) -> list[Solution]:
    """Return robust fits of a whole arc, best first. A ``start`` is at the anchor amid it."""
    sources, attempts = [_from_start(arc, start), _from_windows(arc)], []
    for source in sources[::-1] if search_first else sources:
        arc.allow_work(1.0)
        with contextlib.suppress(OutOfWork):
            for candidates in filter(None, source):
                attempts.append(candidates)
                if candidates[0].converged and explains_nearly_all(candidates[0].chi2, arc.nights):
                    return _best_of(attempts)
    return _best_of(attempts)


def _best_of(attempts: list[list[Solution]]) -> list[Solution]:
    if not attempts:
        raise NoOrbitError
    return min(attempts, key=lambda found: np.log1p(found[0].chi2 / thresholds.CAUCHY_SCALE).sum())


def _from_start(arc: Arc, start: Floats | None) -> Iterator[list[Solution]]:
    if start is not None:
        yield rank([ROUGH.one(arc, Anchor.amid(arc), start)])


def _from_windows(arc: Arc) -> Iterator[list[Solution]]:
    poor, extended = [], 0
    for rows in windows(arc):
        candidates = first_orbits(arc.take(rows), is_whole=rows == slice(0, len(arc)))
        if candidates and candidates[0].noise > tuning.POOR_START:
            poor.append((rows, candidates))
        elif candidates:
            yield extend_arc(arc, rows, candidates)
            if (extended := extended + 1) == tuning.MAX_EXTENDED:
                return
    for rows, candidates in poor[: tuning.MAX_POOR_EXTENDED]:
        yield extend_arc(arc, rows, candidates)
