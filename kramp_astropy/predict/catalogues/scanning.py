"""A search of every orbit of a catalogue, a chunk at a time, on threads or any executor."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from ..._utils.workers import run_in_order, show_progress
from ...core.arrays import Floats, Integers, Result
from ...exceptions import warn
from ...fitting.result import OrbitFit
from ...fitting.spread import cloud_of
from ...geometry.solar_system import Ephemeris, current_ephemeris
from ...orbits.catalogue import Catalogue, Orbit, Part
from ...orbits.elements import OrbitalElements, warn_if_planets_matter
from ...orbits.motion import ForceModel
from .bodies import Bodies

_ROWS_IN_CHUNK = 32_768  # Their arrays fit the processor's cache.
_FEWEST_ORBITS = 16
_CHUNKS_FOR_EACH_WORKER = 2
_FAULTS = (
    "cannot be carried to every date, and are left out there",
    "strike a body on the way to a date, and are followed through it",
)


class Chunk(NamedTuple):
    """Some orbits of a catalogue, ready to be followed."""

    orbits: OrbitalElements
    bodies: Bodies
    places: Integers
    """In the catalogue."""
    source: Orbit
    """The same orbits, or the fit that gave them."""
    samples: "Chunk | None" = None
    """If the chunk is one fit that is not well constrained."""


def _answer(
    question: Callable[[Chunk], Result], part: Part, ephemeris: Ephemeris, inverse_c: float
) -> tuple[Result, list[Integers]]:
    """Return a chunk's answer, and the places of the orbits that have each fault."""
    bodies = Bodies.of(part.elements, ephemeris, inverse_c)
    chunk = Chunk(part.elements, bodies, part.places, part.orbit)
    if (cloud := cloud_of(part.orbit)) is not None:
        samples = Chunk(cloud, Bodies.of(cloud, ephemeris, inverse_c), part.places, cloud)
        chunk = chunk._replace(samples=samples)
    answer, is_lost = question(chunk), chunk.bodies.is_lost
    return answer, [part.places[is_lost], part.places[chunk.bodies.has_struck & ~is_lost]]


def scan(
    question: Callable[[Chunk], Result],
    catalogue: Catalogue,
    days: Floats,
    inverse_c: float,
    executor: Executor | None,
    n_threads: int,
    progress: bool | None,
) -> list[Result]:
    """Return the answer for each chunk. The chunks, and so the answers, depend on no worker.

    ``days`` are those to which the question carries every orbit.
    """
    size = max(_ROWS_IN_CHUNK // max(days.size, 1), _FEWEST_ORBITS)
    cuts = [
        (part, slice(start, start + size))
        for part in catalogue.parts
        for start in range(0, len(part.places), size)
    ]
    chunks = (
        part if isinstance(part.orbit, OrbitFit) else Part(part.elements[rows], part.places[rows])
        for part, rows in cuts
    )
    tasks = ((question, chunk, current_ephemeris(), inverse_c) for chunk in chunks)
    coming = run_in_order(_answer, tasks, executor, n_threads, _CHUNKS_FOR_EACH_WORKER)
    results = list(show_progress(coming, len(cuts), len(cuts) > 1 and progress))

    for model, forces in {(part.elements.model, part.elements.forces) for part in catalogue.parts}:
        ForceModel(model, forces=forces).warn_beyond_asteroids(days)
    for part in catalogue.parts:
        warn_if_planets_matter(part.elements, days)
    for fault, each in zip(_FAULTS, zip(*(x[1] for x in results), strict=True), strict=False):
        if len(places := np.concatenate(each)):
            count = f"{len(places)} of {catalogue.size}"
            warn(f"{count} orbits {fault}; the first is at index {places.min()}")
    return [answer for answer, _ in results]
