"""A search of every orbit of a catalogue, a chunk at a time, on threads or any executor."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..._utils.workers import run_in_order, show_progress
from ...core.arrays import N_PARAMETERS, Floats, Integers, Records, Result
from ...exceptions import warn
from ...fitting.result import OrbitFit
from ...fitting.spread import cloud_of
from ...geometry.solar_system import Ephemeris, current_ephemeris
from ...orbits.catalogue import Catalogue, Orbit, Part
from ...orbits.element_arrays import motion_of, variations_of, warn_if_planets_matter
from ...orbits.elements import OrbitalElements
from ...orbits.motion import ForceModel, Motion, went_inside
from ..sky_errors import looseness_of, stated_errors, stated_shifts

Columns = TypeVar("Columns", bound=tuple[Any, ...])

_ROWS_IN_CHUNK = 32_768  # Their arrays fit the processor's cache.
_FEWEST_ORBITS = 16
_CHUNKS_FOR_EACH_WORKER = 2
_FAULTS = (
    "cannot be carried to every date, and are left out there",
    "strike a body on the way to a date, and are followed through it",
)


@dataclass
class Bodies:
    """Orbits as arrays with their errors, followed without warnings, which a worker would lose."""

    motion: Motion
    variations: Floats
    """The changes of the parameters whose squares sum to the covariance, if there is one."""
    errors: Floats
    """Any other errors, in the form of `stated_errors`."""
    inverse_c: float

    def __post_init__(self) -> None:
        # `look` notes whether each could not be carried to a date or struck a body on the way,
        # and the largest of its errors as a share of its range.
        self.is_lost, self.has_struck = np.zeros((2, self.size), dtype=bool)
        self.looseness = np.zeros(self.size)

    @classmethod
    def of(cls, orbits: OrbitalElements, ephemeris: Ephemeris, inverse_c: float) -> "Bodies":
        """Prepare orbits of one dimension."""
        motion = motion_of(orbits)
        motion = replace(motion, forces=replace(motion.forces, ephemeris=ephemeris))
        return cls(motion, variations_of(orbits), stated_errors(orbits), inverse_c)

    def exact(self, motion: Motion) -> "Bodies":
        """Return other orbits with no errors, such as samples of one of these."""
        size, motion = len(motion.epochs), replace(motion, forces=self.motion.forces)
        variations = np.empty((size, 0, N_PARAMETERS))
        return Bodies(motion, variations, np.zeros((size, 2)), self.inverse_c)

    @property
    def size(self) -> int:
        """The number of orbits."""
        return len(self.errors)

    @property
    def have_covariance(self) -> bool:
        """Whether their errors are the ``variations``."""
        return self.variations.shape[1] > 0

    @property
    def are_uncertain(self) -> bool:
        """Whether any has an error."""
        return self.have_covariance or bool(self.errors.any())

    def varied(self, body: Integers, steps: Floats) -> "Bodies":
        """Return some of the orbits, each moved by its steps along its variations.

        Those with no covariance take one step, which is along the orbit.
        """
        motion = self.motion.take(body)
        variations, errors = self.variations[body], self.errors[body]
        if self.have_covariance:
            change = (steps[:, None, : variations.shape[1]] @ variations)[:, 0]
            motion = replace(motion, parameters=motion.parameters + change)
        else:
            motion = replace(motion, epochs=motion.epochs - steps[:, 0] * errors[:, 0])
        return Bodies(motion, variations, errors, self.inverse_c)

    def look(
        self, body: Integers, viewpoints: Records, *, with_errors: bool
    ) -> tuple[Floats, Floats]:
        """Return the sight lines (n, 6) to ``body[i]``, and its errors of position (n, k, 3)."""
        each, index = np.unique(body, return_inverse=True)
        variations = self.variations[each] if with_errors else None
        (lines, partials), struck = self.motion.take(each).follow_quietly(
            index, viewpoints, self.inverse_c, variations
        )
        self.is_lost[body[np.isnan(lines[:, 0])]] = True
        self.has_struck[each[went_inside(struck) != 0]] = True
        if with_errors and (self.errors.any() or not self.have_covariance):
            partials = np.hstack([partials, stated_shifts(lines, viewpoints, self.errors[body])])
        if with_errors:
            np.fmax.at(self.looseness, body, looseness_of(lines, partials))
        return lines, partials[..., :3]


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


def joined(parts: list[Columns]) -> Columns:
    """Put named tuples of columns end to end. There must be at least one."""
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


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
