"""Following orbits past the planets, and the list of encounters that this gives."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import N_PARAMETERS, Flags, Floats, Integers, Records, flatten
from ..core.constants import AU_KM
from ..core.nbody.bodies import BODIES, EARTH
from ..core.nbody.chunks import map_paths
from ..core.nbody.encounters import ENCOUNTER, Log, Paths, Watch, watch_each
from ..core.nbody.integrator import Integrator, make_integrator
from ..geometry.quantities import to_equatorial
from ..geometry.solar_system import current_ephemeris
from ..orbits.motion import MAX_STEPS, Motion

NAMES = np.array([body.name for body in BODIES])

# The mean radii, in the order of the bodies, and the two of WGS 84's spheroid.
_KM = [695_700, 2439.4, 6051.8, 6371, 1737.4, 3389.5, 69_911, 58_232, 25_362, 24_622, 1188.3]
MEAN_RADII = np.array(_KM) / AU_KM
_EARTH_RADII = np.array([6378.137, 6356.752]) / AU_KM

ENTRY_HEIGHT_KM = 100
"""The conventional top of the atmosphere, above which a meteoroid feels little drag."""

ORBITS_AT_ONCE = 256
"""Between two reports of progress."""

SURFACE = 1e-9
"""A reach that finds only entries."""

# Passages of one body belong together unless this many days part them. Orbits that return a year
# apart, or at the other node, are then told apart, and a cloud that takes weeks to pass is not cut.
PASSAGE_GAP_DAYS = 30.0


@dataclass(frozen=True)
class Encounters:
    """Minima of distance and entries into bodies. Indexing chooses among them."""

    rows: Records
    """Of the type `~kramp_astropy.core.nbody.encounters.ENCOUNTER`."""
    partials: Floats
    """Shape (n, k, 6): the change of the state with each variation, on a fixed day."""

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: Integers | Flags | Sequence[int] | slice) -> Self:
        return type(self)(self.rows[chosen], self.partials[chosen])

    @classmethod
    def none(cls) -> Self:
        """Return an empty list."""
        return cls(np.empty(0, ENCOUNTER), np.empty((0, 0, 6)))

    @classmethod
    def join(cls, parts: Iterable[Self]) -> Self:
        """Put lists end to end."""
        rows, partials = zip(*((part.rows, part.partials) for part in parts), strict=True)
        return cls(np.concatenate(rows, dtype=ENCOUNTER), np.concatenate(partials))

    orbit = property(lambda self: self.rows["orbit"])
    body = property(lambda self: self.rows["body"])
    day = property(lambda self: self.rows["day"])
    is_entry = property(lambda self: self.rows["is_entry"])

    @property
    def distance(self) -> Floats:
        """From the body's centre."""
        return np.linalg.norm(self.rows["position"], axis=-1)

    @property
    def speed(self) -> Floats:
        """Relative to the body's centre."""
        return np.linalg.norm(self.rows["velocity"], axis=-1)

    def least(self, key: Integers, cost: Floats) -> Integers:
        """Return, for each value of a key, the index of the encounter with the least cost."""
        order = np.lexsort((cost, key))
        return order[np.unique(key[order], return_index=True)[1]]

    def nearest_to(self, body: Integers | int, day: Floats | float) -> Self:
        """Keep each orbit's encounter with a body that is nearest a day. Both go with the rows."""
        apart = np.where(self.body == body, np.abs(self.day - day), np.inf)
        nearest = self.least(self.orbit, apart)
        return self[nearest[np.isfinite(apart[nearest])]]

    def passages(self) -> list[Integers]:
        """Group the encounters of many orbits by body and date, in order of time."""
        order = np.lexsort((self.day, self.body))
        cuts = (np.diff(self.body[order]) != 0) | (np.diff(self.day[order]) > PASSAGE_GAP_DAYS)
        groups = np.split(order, np.flatnonzero(cuts) + 1) if len(order) else []
        return sorted(groups, key=lambda group: self.day[group[0]])

    def closest_by_passage(self) -> list[Self]:
        """Return, for each of the `passages`, the closest encounter of each orbit that has one."""
        groups = (self[group] for group in self.passages())
        return [group[group.least(group.orbit, group.distance)] for group in groups]


class Followed(NamedTuple):
    """What following some orbits gives."""

    encounters: Encounters
    """By orbit and then by time. An entry is an orbit's last, and may be with any body."""
    widest: Floats
    """Shape (m, k, 3): the change of position with each variation, where those are largest."""
    lost: Floats
    """The day beyond which each orbit could not be followed, or NaN."""


@dataclass(frozen=True)
class Search:
    """The bodies and the dates that a caller asks about."""

    first: float
    last: float
    bodies: tuple[int, ...]
    height: float = 0.0
    """Of the Earth's surface above the spheroid."""
    n_threads: int = 1
    last_seen: float = -np.inf
    """When the object was last observed. It had struck nothing by then."""

    @property
    def radii(self) -> Floats:
        """The mean radius of each body's surface."""
        return MEAN_RADII + self.height * (np.arange(len(BODIES)) == EARTH)

    def radius_under(self, found: Encounters) -> Floats:
        """Return the radius of the surface below each encounter."""
        equatorial, polar = _EARTH_RADII + self.height
        north = to_equatorial(found.rows["position"])[:, 2] / found.distance
        spheroid = equatorial / np.sqrt(1 + north**2 * ((equatorial / polar) ** 2 - 1))
        return np.where(found.body == EARTH, spheroid, MEAN_RADII[found.body])

    @staticmethod
    def around(days: Floats, margin: Floats | float) -> Floats:
        """Return spans (n, 2) with a margin to each side of some days, within the ephemeris."""
        return np.clip(np.stack([days - margin, days + margin], axis=-1), *current_ephemeris().span)

    def wants(self, found: Encounters) -> Flags:
        """Mark the encounters that are with these bodies and between these dates."""
        is_within = (found.day >= self.first) & (found.day <= self.last)
        return np.isin(found.body, self.bodies) & is_within

    def find(self, motion: Motion, reach: float, variations: Floats | None = None) -> Encounters:
        """Return those encounters of `follow` that the search `wants`."""
        found = self.follow(motion, reach, variations).encounters
        return found[self.wants(found)]

    def follow(
        self,
        motion: Motion,
        reach: float,
        variations: Floats | None = None,
        spans: ArrayLike | None = None,
    ) -> Followed:
        """Find the minima within ``reach``, and the entries.

        ``variations`` broadcasts to (m, k, 10). ``spans`` (m, 2) gives each orbit dates of its own.
        """
        size, dynamics = len(motion.epochs), motion.forces.dynamics(0.0)
        variations = np.empty((0, N_PARAMETERS)) if variations is None else variations
        width = variations.shape[-2]
        watch = Watch(np.zeros(len(BODIES)), np.repeat(self.radii[:, None], 2, axis=1))
        watch.reach[list(self.bodies)], watch.surface[EARTH] = reach, _EARTH_RADII + self.height
        paths = Paths(
            flatten(motion.parameters, (size,), N_PARAMETERS),
            flatten(motion.epochs, (size,)),
            np.broadcast_to(variations, (size, width, N_PARAMETERS)).copy(),
            flatten((self.first, self.last) if spans is None else spans, (size,), 2),
            np.zeros((size, width, 3)),
            np.full(size, np.nan),
        )

        def work(rows: slice, integrator: Integrator) -> Encounters:
            some = Paths(*(column[rows] for column in paths))
            # Room for a minimum with each body every month. Few pages of it are ever touched.
            room = int((1 + np.diff(some.spans) / 27).sum()) * (len(self.bodies) + 1)
            while True:
                size_found = np.zeros(1, np.int64)
                log = Log(np.empty(room, ENCOUNTER), np.empty((room, width, 6)), size_found)
                some.lost[:] = np.nan
                watch_each(integrator, watch, some, log)
                if (count := int(log.size[0])) <= room:
                    break
                room = count
            log.encounters["orbit"][:count] += rows.start
            return Encounters(log.encounters[:count].copy(), log.partials[:count].copy())

        new_integrator = partial(make_integrator, dynamics, MAX_STEPS)
        found = Encounters.join(map_paths(work, size, self.n_threads, new_integrator))
        found = found[~found.is_entry | (found.day > self.last_seen)]
        ends = paths.spans[:, 1].copy()
        np.minimum.at(ends, found.orbit[found.is_entry], found.day[found.is_entry])
        order = np.lexsort((found.day, found.orbit))
        order = order[found.day[order] <= ends[found.orbit[order]]]
        return Followed(found[order], paths.widest, paths.lost)
