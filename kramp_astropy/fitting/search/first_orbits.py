"""First orbits, from Kramp's triplets in the best-observed stretch of an arc."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ...core.arrays import N_PARAMETERS, VIEWPOINT, VIEWPOINT_FIELDS, Floats, Records
from ...core.iod.problems import SightLines
from ...core.iod.three import solve_triplets
from ...core.lsq import thresholds
from ...core.lsq.windows import MAX_TRIPLETS, best_stretches, choose_triplets, take_best_start
from ...core.twobody.conics import states_from_elements
from .. import tuning
from ..arc import ROUGH, SCORE, Anchor, Arc, Solution, join_measurements, rank
from ..ranging.hill_sphere import from_center
from ..ranging.systematic import trace_ridges


def windows(arc: Arc) -> Iterator[slice]:
    """Yield stretches of an arc to start from, the most promising first."""
    tried = [first] if (first := best_window(arc)) else []
    yield from tried
    ranked = [
        (-min(nights, thresholds.ENOUGH_NIGHTS), choice + preference, rows)
        for preference, length in enumerate(tuning.WINDOW_DAYS)
        for choice, (nights, rows) in enumerate(_best_stretches(arc, length))
    ]
    for *_, rows in sorted(ranked, key=lambda entry: entry[:2]):
        if rows not in tried:
            tried.append(rows)
            yield rows
    if not tried:
        yield slice(0, len(arc))


def best_window(arc: Arc) -> slice | None:
    """Return the best stretch of the usual length, if it has nights enough to fix an orbit."""
    for nights, rows in _best_stretches(arc, tuning.WINDOW_DAYS[0], 1):
        if nights >= thresholds.ENOUGH_NIGHTS:
            return rows
    return None


def checks_start(arc: Arc) -> bool:
    """Tell whether an arc is too long for a given start to lead to a false minimum that fits."""
    is_long = arc.days[-1] - arc.days[0] > tuning.WINDOW_DAYS[0] / arc.tempo
    return bool(is_long) and len(arc.nights) >= tuning.CHECKED_NIGHTS


def _best_stretches(
    arc: Arc, length: float, most: int = tuning.WINDOWS_OF_EACH_LENGTH
) -> list[tuple[int, slice]]:
    """List the best stretches of a length that do not overlap, with their counts of nights."""
    found = np.empty((most, 3), np.int64)
    count = best_stretches(arc.measurements, arc.nights, length / arc.tempo, found)
    return [(nights, slice(start, stop)) for nights, start, stop in found[:count].tolist()]


def sight_lines_of(arc: Arc, rows: Records) -> SightLines:
    """Lay out some measurements for a solver. About a planet they are reduced."""
    inverse_c = arc.integrator.dynamics.inverse_c
    if arc.center.is_planet:  # The planet's own light time serves for its satellites.
        rows, inverse_c = from_center(arc, rows), 0.0
        rows["days"] *= arc.center.pace
    viewpoints = rows[list(VIEWPOINT_FIELDS)].astype(VIEWPOINT)
    return SightLines(viewpoints, rows["direction"].copy(), inverse_c)


def starts_on(conics: Floats, epochs: Floats | float) -> Floats:
    """Return the parameters of a solver's orbits at their epochs."""
    starts, days = np.zeros((len(conics), N_PARAMETERS)), np.full(len(conics), epochs)
    starts[:, :6] = states_from_elements(conics, np.arange(len(conics)), days)
    return starts


def triplet_starts(
    arcs: Sequence[Arc], anchors: Sequence[Anchor], revolutions: int = 0
) -> list[Floats]:
    """Return for each arc the orbits through a few triplets, as parameters at its anchor."""
    triplets, chosen = np.empty((MAX_TRIPLETS, 3), np.int64), []
    for arc in arcs:
        count = choose_triplets(arc.days, arc.nights, triplets)
        chosen.append(arc.measurements.take(triplets[:count].ravel()))
    found = solve_triplets(sight_lines_of(arcs[0], join_measurements(chosen)), revolutions)
    owner = np.repeat(np.arange(len(arcs)), [len(some) // 3 for some in chosen])[found.problem]
    center, epochs = arcs[0].center, np.array([anchor.epoch for anchor in anchors])[owner]
    starts = starts_on(found.elements, center.pace * epochs)
    starts[:, :6] = center.restore(starts[:, :6], epochs)
    edges = np.searchsorted(owner, np.arange(len(arcs) + 1)).tolist()
    return [starts[first:last] for first, last in pairwise(edges)]


def best_starts(loss: Floats, ranges: Floats, most: int) -> list[int]:
    """Pick the starts of least loss, one for each neighbourhood of range."""
    left = loss.copy()
    return [k for _ in range(most) if (k := take_best_start(left, ranges, np.inf)) >= 0]


def _correct_best(arc: Arc, anchor: Anchor, starts: Floats) -> list[Solution]:
    """Correct the starts that fit best, one for each neighbourhood of range."""
    loss, ranges = SCORE.many(arc.on_conics(), anchor, starts).loss, anchor.range_of(starts)
    found: list[Solution] = []
    for k in best_starts(loss, ranges, thresholds.MAX_STARTS):
        is_hopeless = loss[k] > thresholds.HOPELESS_START * len(arc)
        if not (is_hopeless and any(one.converged and one.noise == 1 for one in found)):
            found.append(ROUGH.one(arc, anchor, starts[k]))
    return found


def first_orbits(window: Arc, is_whole: bool) -> list[Solution]:
    """Return the orbits that fit a stretch of observations, best first.

    Unless the stretch ``is_whole``, a typical orbit is among them, since it extends best.
    """
    arc = window.thin(thresholds.WINDOW_MEASUREMENTS)
    anchor = Anchor.amid(arc)
    revolutions = min(int(np.ptp(arc.days) / tuning.REVOLUTION_DAYS), tuning.WINDOW_REVOLUTIONS)
    found = rank(_correct_best(arc, anchor, *triplet_starts([arc], [anchor], revolutions)))
    if (
        len(arc.nights) < thresholds.ENOUGH_NIGHTS
        or not (found and anchor.allows(found[0].parameters))
        or not found[0].converged
        or found[0].noise > 1
    ):
        # Noise or the Earth's pull can leave a short stretch with no exact conic near the truth.
        for ridge in trace_ridges(arc, anchor, [], thresholds.CAUCHY_SCALE):
            starts = [
                *ridge.minima()[: thresholds.MAX_STARTS],
                *([] if is_whole and not arc.center.is_planet else [ridge.typical]),
            ]
            found += [ROUGH.one(arc, anchor, start) for start in starts]
    return rank(found)
