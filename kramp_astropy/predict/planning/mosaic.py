"""The fewest fields that cover a moving cloud of samples."""

import itertools

import erfa
import numpy as np

from ...core.arrays import Flags, Floats
from ...geometry.astrometry import sky_axes

_ENOUGH = 0.95  # The last 5% of a cloud can need as many fields as the rest.
_TRIAL_CENTRES = 100  # Samples that are tried as a field's centre. The cost grows with them.
_LEAST_SHARE = 0.005  # Fewer than three samples of 500 in a field are an accident of the draw.
_STRIP_SHIFTS = np.arange(8) / 8  # In widths of a field.

Field = tuple[int, Floats, Flags]
"""The index of a visit, the centre of its field, and which visible samples that holds."""


def in_fields(centres: Floats, directions: Floats, half: Floats) -> Flags:
    """Mark the directions (n, 3) that are in each of some rectangles about ``centres`` (m, 3)."""
    east, north = sky_axes(centres, "icrs").swapaxes(0, 1) / np.tan(half)[:, None, None]
    along = centres @ directions.T
    return (np.abs(east @ directions.T) <= along) & (np.abs(north @ directions.T) <= along)


def lay_mosaic(cloud: Floats, half: Floats) -> list[Field]:
    """Cover directions (visits, samples, 3), which are NaN where a sample cannot be seen.

    Taking the richest field each time can leave a fringe on every side, which costs more fields
    than abutting tiles would. So both are tried.
    """
    greedy = _cover(cloud, half, np.ones(cloud.shape[:2], dtype=bool))
    if len(greedy) < 2:
        return greedy

    def merit(fields: list[Field]) -> tuple[float, int]:
        return min(np.any([holds for *_, holds in fields], axis=0).mean(), _ENOUGH), -len(fields)

    return max(greedy, _cover(cloud, half, _tiles(cloud, half, greedy)), key=merit)


def _cover(cloud: Floats, half: Floats, groups: Flags) -> list[Field]:
    """Place a field on what is still missed of each group of samples, visit by visit."""
    fields: list[Field] = []
    missed = np.ones(cloud.shape[1], dtype=bool)
    for visit, directions in enumerate(cloud):
        if len(fields) == len(groups) or np.mean(~missed) >= _ENOUGH:
            break
        if (wanted := missed & groups[len(fields)] & np.isfinite(directions[:, 0])).any():
            centre = _best_centre(directions[wanted], half)
            (holds,) = in_fields(centre[None], directions, half)
            if fields and np.mean(holds & missed) < _LEAST_SHARE:
                break
            fields.append((visit, centre, holds))
            missed &= ~holds
    return fields


def _tiles(cloud: Floats, half: Floats, greedy: list[Field]) -> Flags:
    """Group the samples by the best of some tilings, the richest tile first.

    The tiles lie in strips along RA or Dec, and each strip slides to where its samples are.
    """
    visit, centre, _ = greedy[0]
    usable = np.flatnonzero(cloud[visit] @ centre > 0)
    places = _on_detector(cloud[visit, usable], centre).T / (2 * np.tan(half))[:, None]
    best = -1.0, 0
    for (across, along), shift in itertools.product((places, places[::-1]), _STRIP_SHIFTS):
        strip = np.unique(np.floor(across + shift), return_inverse=True)[1]
        along = along - (np.bincount(strip, along) / np.bincount(strip))[strip]
        for tile in np.floor([along, along + 0.5]) * len(usable) + strip:
            tiles, counts = np.unique(tile, return_counts=True)
            richest = np.argsort(-counts)[: len(greedy)]
            shares = np.cumsum(counts[richest]) / cloud.shape[1]
            if (merit := (min(shares[-1], _ENOUGH), -np.sum(shares < _ENOUGH))) > best:
                best, groups = merit, np.zeros((len(richest), cloud.shape[1]), dtype=bool)
                groups[:, usable] = tile == tiles[richest, None]
    return groups


def _on_detector(directions: Floats, centre: Floats) -> Floats:
    """Return the gnomonic coordinates (n, 2) east and north of a centre."""
    return directions @ sky_axes(centre, "icrs").T / (directions @ centre)[:, None]


def _best_centre(directions: Floats, half: Floats) -> Floats:
    """Find the sample whose field holds the most, and then move the field to their middle."""
    trials = directions[:: 1 + len(directions) // _TRIAL_CENTRES]
    inside = in_fields(trials, directions, half)
    centre = trials[best := inside.sum(axis=1).argmax()]
    middles = []
    for some in inside[best], directions @ centre > 0:
        places = _on_detector(directions[some], centre)
        middles += [places.mean(axis=0), (places.min(axis=0) + places.max(axis=0)) / 2]
    trials = erfa.ufunc.pn(centre + np.array(middles) @ sky_axes(centre, "icrs"))[1]
    trials = np.vstack([trials, centre])
    return trials[in_fields(trials, directions, half).sum(axis=1).argmax()]
