"""The fewest fields that cover a moving cloud of samples."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import erfa
import numpy as np

from ...core.arrays import Flags, Floats
from ...geometry.astrometry import sky_axes

_TRIAL_CENTRES = 100  # Samples that are tried as a field's centre. The cost grows with them.
_LEAST_SHARE = 0.005  # Fewer than three samples of 500 in a field are an accident of the draw.
_STRIP_SHIFTS = np.arange(8) / 8  # In widths of a field.


class Cloud(NamedTuple):
    """Samples at the times of some visits, in the order in which those are to be used."""

    directions: Floats
    """Unit vectors (visits, samples, 3)."""
    visible: Flags
    """Shape (visits, samples)."""
    can_point: Callable[[int, Floats], Flags]
    """Marks the directions that may be the centre of a field in one visit."""


class Field(NamedTuple):
    """One pointing."""

    visit: int
    centre: Floats
    holds: Flags
    """The visible samples in it."""


def in_fields(centres: Floats, directions: Floats, half: Floats) -> Flags:
    """Mark the directions (n, 3) that are in each of some rectangles about ``centres`` (m, 3)."""
    east, north = sky_axes(centres, "icrs").swapaxes(0, 1) / np.tan(half)[:, None, None]
    along = centres @ directions.T
    return (np.abs(east @ directions.T) <= along) & (np.abs(north @ directions.T) <= along)


def lay_mosaic(cloud: Cloud, half: Floats, max_fields: int, coverage: float) -> list[Field]:
    """Cover a share of the samples, or as many of them as ``max_fields`` can.

    Taking the richest field each time can leave a fringe on every side, which costs more fields
    than abutting tiles would. So both are tried.
    """
    everything = np.ones(cloud.visible.shape[1], dtype=bool)
    greedy = _cover(cloud, half, coverage, [everything] * max_fields)
    if len(greedy) < 2:
        return greedy
    tiled = _cover(cloud, half, coverage, _tiles(cloud, half, greedy, coverage))

    def merit(fields: list[Field]) -> tuple[float, int]:
        return min(np.any([one.holds for one in fields], axis=0).mean(), coverage), -len(fields)

    return max(greedy, tiled, key=merit)


def _cover(cloud: Cloud, half: Floats, coverage: float, groups: list[Flags]) -> list[Field]:
    """Place a field on what is still missed of each group of samples, visit by visit."""
    fields: list[Field] = []
    missed = np.ones(cloud.visible.shape[1], dtype=bool)
    for visit, (directions, visible) in enumerate(
        zip(cloud.directions, cloud.visible, strict=True)
    ):
        if len(fields) == len(groups) or np.mean(~missed) >= coverage:
            break
        if not (wanted := missed & visible & groups[len(fields)]).any():
            continue
        centre = _best_centre(directions[wanted], half, partial(cloud.can_point, visit))
        holds = in_fields(centre[None], directions, half)[0] & visible
        if fields and np.mean(holds & missed) < _LEAST_SHARE:
            break
        fields.append(Field(visit, centre, holds))
        missed &= ~holds
    return fields


def _tiles(cloud: Cloud, half: Floats, greedy: list[Field], coverage: float) -> list[Flags]:
    """Group the samples by the best of some tilings, the richest tile first.

    The tiles lie in strips along RA or Dec, and each strip slides to where its samples are.
    """
    visit, centre, _ = greedy[0]
    usable = np.flatnonzero(cloud.visible[visit] & (cloud.directions[visit] @ centre > 0))
    places = _on_detector(cloud.directions[visit, usable], centre) / (2 * np.tan(half))
    best, groups = (-1.0, 0), []
    for (across, along), shift in itertools.product((places.T, places.T[::-1]), _STRIP_SHIFTS):
        strip = np.unique(np.floor(across + shift), return_inverse=True)[1]
        along = along - (np.bincount(strip, along) / np.bincount(strip))[strip]
        for slide in 0.0, 0.5:
            tile = np.floor(along + slide) * len(usable) + strip
            tiles, counts = np.unique(tile, return_counts=True)
            richest = np.argsort(-counts)[: len(greedy)]
            shares = np.cumsum(counts[richest]) / cloud.visible.shape[1]
            if (merit := (min(shares[-1], coverage), -np.sum(shares < coverage))) > best:
                best, groups = merit, [usable[tile == one] for one in tiles[richest]]
    return [np.isin(np.arange(cloud.visible.shape[1]), group) for group in groups]


def _on_detector(directions: Floats, centre: Floats) -> Floats:
    """Return the gnomonic coordinates (n, 2) east and north of a centre."""
    return directions @ sky_axes(centre, "icrs").T / (directions @ centre)[:, None]


def _best_centre(directions: Floats, half: Floats, can_point: Callable[[Floats], Flags]) -> Floats:
    """Find the sample whose field holds the most, and then move the field to their middle."""
    trials = directions[:: 1 + len(directions) // _TRIAL_CENTRES]
    inside = in_fields(trials, directions, half)
    centre = trials[best := inside.sum(axis=1).argmax()]
    middles = []
    for some in inside[best], directions @ centre > 0:
        places = _on_detector(directions[some], centre)
        middles += [places.mean(axis=0), (places.min(axis=0) + places.max(axis=0)) / 2]
    trials = erfa.ufunc.pn(centre + np.array(middles) @ sky_axes(centre, "icrs"))[1]
    trials = np.vstack([trials[can_point(trials)], centre])
    return trials[in_fields(trials, directions, half).sum(axis=1).argmax()]
