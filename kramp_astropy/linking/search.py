"""The costly tasks: the search for new links, divided by the part of the sky, and known objects."""

import math
from functools import partial
from typing import Any

import numpy as np

from ..core.arrays import Flags, Integers, Records, map_chunks
from ..core.linking.field import ATTRIBUTABLE, index_field
from ..core.linking.growth import make_work, search
from ..core.linking.links import LINK
from ..core.linking.partners import Hypotheses
from ..measurements.prepare import Observed
from ..orbits.catalogue import Catalogue, OrbitLike
from ..orbits.element_arrays import motion_of
from ..predict import identify

# Each task indexes the tracklets around it. With fewer seeds, that costs more than their search.
_SEEDS_IN_TASK, _INDEXED_FOR_A_SEED = 60_000, 3
_SEEDS_IN_CALL = 256  # Python hears Ctrl-C between calls.
# A tracklet is sought this many times as far as its own rate carries it, and this many radians a
# day farther, since a body speeds up as it comes near or leaves a stationary point.
_SPEEDING, _LEAST_RATE = 2.0, math.radians(0.15)
_LEAST_PROBABILITY = 0.9  # A tracklet that is less surely a known object's is left to the search.

Found = dict[str, Any]
"""The result of one task, in types that JSON keeps exactly."""


def divide(tracklets: Records, seeds: Integers, window: float) -> list[tuple[Integers, Integers]]:
    """Halve the seeds across the sky until each part suits a task.

    Return each part's seeds, and the tracklets that they could reach.
    """
    directions, rates = tracklets["direction"], np.linalg.norm(tracklets["motion"], axis=1)
    reach = window * (_SPEEDING * rates + _LEAST_RATE)

    def halve(seeds: Integers, near: Integers) -> list[tuple[Integers, Integers]]:
        own, others = directions[seeds], directions[near]
        apart = others - np.clip(others, own.min(axis=0), own.max(axis=0))
        near = near[np.linalg.norm(apart, axis=1) <= reach[near]]
        if len(seeds) <= max(_SEEDS_IN_TASK, len(near) / _INDEXED_FOR_A_SEED):
            return [(seeds, near)]
        order = np.argsort(own[:, own.std(axis=0).argmax()], kind="stable")
        return [part for half in np.array_split(order, 2) for part in halve(seeds[half], near)]

    return halve(seeds, np.arange(len(tracklets))) if len(seeds) else []


def find_links(
    tracklets: Records, numbers: Integers, seeds: Integers, allowed: Hypotheses, n_threads: int
) -> Found:
    """List the score, the tracklets' ``numbers`` and the state of each seed's best link."""
    # Unpickling makes a new type of record, and Dask's arrays may be read-only.
    field = index_field(tracklets.view(ATTRIBUTABLE).copy(), np.arange(len(tracklets)))
    # In the trees' order, night by night, a search finds its boxes in the processor's cache.
    items = field.trees.items[field.trees.items >= 0]
    seeds = items[np.isin(numbers[items], seeds)]
    taken, found = np.zeros(len(tracklets), bool), []

    def try_seeds(night: Integers, rows: slice) -> tuple[Records, Flags]:
        links, own = np.zeros(rows.stop - rows.start, LINK), taken.copy()
        search(field, night[rows].copy(), allowed, own, make_work(), links)
        return links[links["score"] > 0], own

    # One night's seeds are of different objects, so each part of them needs only earlier nights'.
    for night in np.split(seeds, np.flatnonzero(np.diff(field.slice_of[seeds])) + 1):
        parts = map_chunks(partial(try_seeds, night), len(night), n_threads, _SEEDS_IN_CALL)
        for links, own in parts:
            taken |= own
            for members, count, *_, state, _, score in links.tolist():
                found.append((score, numbers[members[:count]].tolist(), state.tolist()))
    return {"links": found}


def match_known(
    seen: Observed, bounds: Integers, day: float, known: OrbitLike, executor: Any, n_threads: int
) -> Found:
    """List the log odds, the tracklet, the orbit and its state on a day, of each sure match."""
    seen.coord["designation"] = np.arange(len(bounds) - 1).astype(str).repeat(np.diff(bounds))
    workers = {"executor": executor, "n_threads": n_threads, "progress": False}
    matches = identify(seen.coord, known, **seen.options, **workers)
    matches = matches[matches["probability"] >= _LEAST_PROBABILITY]
    orbits, chance = np.asarray(matches["orbit"]), np.asarray(matches["probability"])
    states = np.full((len(matches), 7), day)
    for part, rows, index in Catalogue(known).share_out(orbits):
        distinct, which = np.unique(index, return_inverse=True)
        states[rows, :6] = motion_of(part.elements[distinct]).parameters_at(day)[which, :6]
    odds = np.log(chance / np.maximum(1 - chance, np.finfo(float).eps))
    columns = odds, np.asarray(matches["designation"]).astype(int), orbits, states
    return {"matches": list(zip(*(column.tolist() for column in columns), strict=True))}
