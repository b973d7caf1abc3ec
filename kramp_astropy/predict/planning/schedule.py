"""Which slots of a night each object gets, and the fields that it has in them."""

from typing import NamedTuple

import erfa
import numpy as np

from ...core.arrays import Flags, Floats, Integers
from ..sky_columns import apparent_motion, magnitudes
from .mosaic import Cloud, lay_mosaic
from .night import Night, altitudes
from .targets import Target, sight_lines_of

_CLOUD_SIGMAS = 4.0  # The length of a cloud, for a first guess at the fields that it needs.
PRESSING_CHANCE = 0.01  # With this chance of impact, an object is observed as soon as it can be.


class Pointing(NamedTuple):
    """One visit to one object."""

    rank: int
    slot: int
    centre: Floats
    share: float
    mag: float
    rates: Floats
    """East and north, in radians a day. Like ``mag``, the median of the samples that it finds."""


class _Window(NamedTuple):
    """When an object can be observed."""

    merit: Floats
    """Of each slot. It is zero where the object cannot be seen."""
    n_fields: Integers
    """A guess for each slot."""
    obstacle: str
    """What closes the window altogether, if anything does."""


def schedule(
    targets: list[Target], night: Night, half: Floats, max_fields: int, coverage: float
) -> tuple[list[Pointing], dict[int, str]]:
    """Give slots to targets in their order. Also return why each of the others has none."""
    windows = [_window(target, night, half, max_fields) for target in targets]
    demand = sum(map(_demand, windows), np.zeros(len(night.days)))
    is_free, pointings, left_out = np.ones(len(night.days), dtype=bool), [], {}
    for rank, (target, window) in enumerate(zip(targets, windows, strict=True)):
        demand = demand - _demand(window)
        if not len(slots := np.flatnonzero(is_free & (window.merit > 0))):
            left_out[rank] = window.obstacle or "more urgent objects take all its time"
            continue
        if target.scores.p_impact < PRESSING_CHANCE:
            # A slot that the remaining objects are sure to need counts half.
            merit = window.merit[slots] / (1 + np.minimum(demand[slots], 1) ** 2)
            slots = _from_best_run(slots, merit, window.n_fields[slots])
        own = _point(rank, target, night, slots[:max_fields], half, coverage)
        if not own:
            left_out[rank] = "none of the orbits that fit it can be seen"
        is_free[[pointing.slot for pointing in own]] = False
        pointings += own
    return sorted(pointings, key=lambda pointing: pointing.slot), left_out


def _window(target: Target, night: Night, half: Floats, max_fields: int) -> _Window:
    """Judge each slot by the nominal orbit, or by a sample if that outlasts it."""
    guide = int(np.minimum(target.impact_days, night.days[-1]).argmax())
    lines = sight_lines_of(target.motion.take(slice(guide, guide + 1)), night.viewpoints)
    obstacles = night.obstacles(lines, magnitudes(target.elements, lines, night.viewpoints))
    obstacles["it strikes before it can be observed"] = night.days >= target.impact_days[guide]
    if target.impact_days[guide] <= night.days[0]:
        obstacles = {"it has struck before this night": np.ones(len(night.days), dtype=bool)}
    is_open: Flags = np.ones(len(night.days), dtype=bool)
    obstacle = ""
    for words, is_stopped in obstacles.items():
        is_open &= ~is_stopped.ravel()
        obstacle = obstacle or ("" if is_open.any() else words)
    length = np.maximum(_CLOUD_SIGMAS * target.error_on(night.days) / (2 * half.mean()), 1)
    height = (1 + np.sin(altitudes(lines[0], night.zenith))) ** 2
    n_fields = np.minimum(np.ceil(length), max_fields).astype(int)
    return _Window(np.where(is_open, height / length, 0.0), n_fields, obstacle)


def _demand(window: _Window) -> Floats:
    """Return the chance that an object needs each slot, if it took them at random."""
    is_open = window.merit > 0
    return np.minimum(is_open * window.n_fields / max(is_open.sum(), 1), 1)


def _from_best_run(slots: Integers, merit: Floats, n_fields: Integers) -> Integers:
    """Order free slots from the start of their best run onwards, and then backwards from it."""
    total, starts = np.append(0, np.cumsum(merit)), np.arange(len(slots))
    start = ((total[np.minimum(starts + n_fields, len(slots))] - total[:-1]) / n_fields).argmax()
    return np.concatenate([slots[start:], slots[:start][::-1]])


def _point(
    rank: int, target: Target, night: Night, slots: Integers, half: Floats, coverage: float
) -> list[Pointing]:
    """Lay an object's mosaic in the first of some slots."""
    visits = night.take(slots)
    lines = target.sample_lines(visits.viewpoints)
    mag = magnitudes(target.samples, lines, visits.viewpoints)
    is_stopped = np.any([*visits.obstacles(lines, mag).values()], axis=0)
    is_stopped |= visits.days >= target.impact_days[1:, None]
    cloud = Cloud(erfa.ufunc.pn(lines[..., :3])[1].swapaxes(0, 1), ~is_stopped.T, visits.can_point)
    fields = lay_mosaic(cloud, half, len(slots), coverage)
    pointings, missed = [], np.ones(len(lines), dtype=bool)
    for visit, centre, holds in sorted(fields, key=lambda field: slots[field.visit]):
        if not len(new := np.flatnonzero(holds & missed)):
            continue
        missed &= ~holds
        rates = np.median(apparent_motion(lines[new, visit], visits.viewpoints[visit])[0], axis=1)
        share, brightness = len(new) / len(lines), float(np.median(mag[new, visit]))
        pointings.append(Pointing(rank, int(slots[visit]), centre, share, brightness, rates))
    return pointings
