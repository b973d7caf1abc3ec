"""The search for the orbits that fit a whole arc: from which windows, and until when."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from ...core.arrays import Floats
from ...core.lsq import thresholds
from ...core.lsq.extension import explains_nearly_all
from ...exceptions import NoOrbitError
from ...geometry.centers import THE_EARTH
from .. import tuning
from ..arc import ROUGH, Anchor, Arc, OutOfWork, Solution, cauchy_loss, rank
from .extension import extend_arc
from .first_orbits import best_window, checks_start, first_orbits, windows
from .gaps import gaps_of, orbits_across


def find_orbits(arc: Arc, start: Floats | None = None) -> list[Solution]:
    """Return robust fits of a whole arc, best first. A ``start`` is at the anchor amid it."""
    # A few scattered nights, or a satellite's, may fit more orbits than a window leads to.
    is_few = len(arc.nights) <= thresholds.MANY_NIGHTS
    is_scattered = is_few and (arc.center.is_planet or best_window(arc) is None)
    attempts = _attempts(arc, _from_start(arc, start))

    def is_clean() -> bool:
        return any(found[0].chi2.max() < tuning.CLEAN_CHI2 for found in attempts)

    for source in (from_windows := _from_windows(arc), _from_gaps(arc, tuning.GAP_SPACING)):
        is_due = source is from_windows and not checks_start(arc)
        is_settled = not is_scattered or (len(arc.nights) >= tuning.CHECKED_NIGHTS and is_clean())
        if is_due or not is_settled or not any(_explains(arc, found) for found in attempts):
            before = arc.work_done
            attempts += _attempts(arc, source)
            if not is_scattered and arc.work_done > before + arc.work_limit:
                break
    if is_scattered and not is_clean():
        attempts += _attempts(arc, _from_gaps(arc, tuning.FINE_GAP_SPACING))
    attempts += _attempts(arc, _from_mirror(arc, attempts))
    return _pooled(arc, attempts)


def _explains(arc: Arc, found: list[Solution]) -> bool:
    best = found[0]
    is_good = best.converged and best.anchor.allows(best.parameters)
    return is_good and explains_nearly_all(best.chi2, arc.nights)


def _attempts(arc: Arc, source: Iterator[list[Solution]]) -> list[list[Solution]]:
    """Draw on a source of candidates until some explain the arc, or its work is done."""
    attempts = []
    arc.allow_work(1.0)
    with contextlib.suppress(OutOfWork):
        for candidates in filter(None, source):
            attempts.append(candidates)
            if _explains(arc, candidates):
                break
    return attempts


def _pooled(arc: Arc, attempts: list[list[Solution]]) -> list[Solution]:
    """Return the best attempt's orbits, with those of the others that fit about as well."""
    if not attempts:
        raise NoOrbitError
    best, *others = sorted(attempts, key=lambda found: _loss(found[0]))
    anchor, noise = best[0].anchor, best[0].noise
    margin = thresholds.CANDIDATE_MARGIN * noise**2
    rivals = [one for found in others for one in found if _loss(one) < _loss(best[0]) + margin]
    if not rivals or noise > tuning.BRIDGE_NOISE:
        return best
    arc.allow_work(math.inf)  # These are few corrections, and each has its own limit.
    starts = np.array([one.parameters for one in (*best, *rivals)])
    for start, one in zip(starts[len(best) :], rivals, strict=True):
        start[:6] = arc.carry(start[None], one.anchor.epoch, anchor.epoch).lines[0]
    return (
        rank([ROUGH.for_noise(noise).one(arc, anchor, start) for start in starts], margin) or best
    )


def _loss(solution: Solution) -> float:
    return cauchy_loss(solution.chi2)


def _from_mirror(arc: Arc, attempts: list[list[Solution]]) -> Iterator[list[Solution]]:
    if attempts and arc.center.is_planet and arc.center != THE_EARTH:
        best = min((found[0] for found in attempts), key=_loss)
        yield rank([ROUGH.one(arc, best.anchor, best.anchor.mirror(best.parameters))])


def _from_gaps(arc: Arc, spacing: float) -> Iterator[list[Solution]]:
    for before, after in gaps_of(arc):
        if candidates := orbits_across(arc, before, after, spacing):
            yield extend_arc(arc, slice(before.start, after.stop), candidates)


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
