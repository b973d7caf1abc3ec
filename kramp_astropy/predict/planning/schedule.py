"""Which slots of a night each object gets, and the fields that it has in them."""

from collections.abc import Iterator

import erfa
import numpy as np

from ...core.arrays import Floats, Integers, Records
from ...core.constants import INVERSE_C
from ..sky_columns import apparent_motion, magnitudes
from .mosaic import lay_mosaic
from .night import Night, altitudes
from .targets import Target

PRESSING_CHANCE = 0.01  # With this chance of impact, an object is observed as soon as it can be.
_CLOUD_SIGMAS = 4.0  # The length of a cloud, for a first guess at the fields that it needs.
# One visit. The rates, in radians a day, are the medians of the samples that it finds.
_POINTING = np.dtype(
    [("rank", int), ("slot", int), ("centre", float, 3), ("rates", float, 2)]
    + [(name, float) for name in ("share", "mag")]
)


def schedule(targets: list[Target], night: Night) -> tuple[Records, dict[int, str]]:
    """Give slots to targets in their order. Also return why each of the others has none."""
    windows = [_window(target, night) for target in targets]
    # The chance that each object would need each slot, if it took them at random.
    needs = [(merit > 0) * n / (np.count_nonzero(merit) or 1) for merit, n, _ in windows]
    demand, is_free = np.sum(needs, axis=0), np.ones(len(night.zenith), dtype=bool)
    pointings, left_out = [], {}
    for rank, target in enumerate(targets):
        merit, n_fields, obstacle = windows[rank]
        demand = demand - needs[rank]
        if not len(slots := np.flatnonzero(is_free & (merit > 0))):
            left_out[rank] = obstacle or "more urgent objects take all its time"
            continue
        if target.scores.p_impact < PRESSING_CHANCE:
            merit = merit / (1 + np.minimum(demand, 1) ** 2)  # A slot that others need counts half.
            slots = _from_best_run(slots, merit[slots], n_fields[slots])
        if not (own := list(_point(rank, target, night, slots[: night.telescope.max_fields]))):
            left_out[rank] = "none of the orbits that fit it can be seen"
        is_free[[slot for _, slot, *_ in own]] = False
        pointings += own
    return np.sort(np.array(pointings, _POINTING), order="slot"), left_out


def _window(target: Target, night: Night) -> tuple[Floats, Integers, str]:
    """Return each slot's merit and guessed number of fields, and what closes them all, if any.

    They are judged by the nominal orbit, or by a sample if that strikes later.
    """
    days, telescope = night.viewpoints["days"], night.telescope
    guide = int(np.minimum(target.impact_days, days[-1]).argmax())
    lines = target.motion.take(slice(guide, guide + 1)).lines_from_each(night.viewpoints, INVERSE_C)
    obstacles = night.obstacles(lines, magnitudes(target.elements, lines, night.viewpoints))
    has_struck = days[None] >= target.impact_days[guide]
    obstacles = {"it has struck before this night": has_struck & has_struck.all()} | obstacles
    is_shut = np.logical_or.accumulate(np.vstack([*obstacles.values(), has_struck]))
    words = [*obstacles, "it strikes before it can be observed", ""]
    obstacle = words[np.count_nonzero(~is_shut.all(axis=1))]
    length = np.maximum(_CLOUD_SIGMAS * target.error_on(days) / telescope.half_field.sum(), 1)
    merit = np.where(is_shut[-1], 0, (1 + np.sin(altitudes(lines[0], night.zenith))) ** 2 / length)
    return merit, np.minimum(np.ceil(length), telescope.max_fields).astype(int), obstacle


def _from_best_run(slots: Integers, merit: Floats, n_fields: Integers) -> Integers:
    """Order free slots from the start of their best run onwards, and then backwards from it."""
    total, starts = np.append(0, np.cumsum(merit)), np.arange(len(slots))
    start = ((total[np.minimum(starts + n_fields, len(slots))] - total[:-1]) / n_fields).argmax()
    return np.concatenate([slots[start:], slots[:start][::-1]])


def _point(rank: int, target: Target, night: Night, slots: Integers) -> Iterator[tuple]:
    """Lay an object's mosaic in the first of some slots, and yield its pointings."""
    visits = night.take(slots)
    lines = target.motion.take(slice(1, None)).lines_from_each(visits.viewpoints, INVERSE_C)
    mag = magnitudes(target.samples, lines, visits.viewpoints)
    has_struck = visits.viewpoints["days"] >= target.impact_days[1:, None]
    is_hidden = np.any([has_struck, *visits.obstacles(lines, mag).values()], axis=0)
    cloud = np.where(is_hidden[..., None], np.nan, erfa.ufunc.pn(lines[..., :3])[1])
    fields = lay_mosaic(cloud.swapaxes(0, 1), night.telescope.half_field)
    missed = np.ones(len(lines), dtype=bool)
    for visit, centre, holds in sorted(fields, key=lambda field: slots[field[0]]):
        if (new := holds & missed).any():
            missed &= ~holds
            rates = np.median(apparent_motion(lines[new, visit], visits.viewpoints[visit])[0], 1)
            yield rank, slots[visit], centre, rates, new.mean(), np.median(mag[new, visit])
