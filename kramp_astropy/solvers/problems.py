"""A batch of problems, each of a few observations, laid out for the core."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy.table import QTable

from ..core.arrays import Floats, Integers, flatten
from ..core.iod.problems import Roots, SightLines
from ..exceptions import warn
from ..geometry.astrometry import Astrometry
from ..geometry.observers import Observers
from ..geometry.quantities import common_shape
from ..geometry.solar_system import current_ephemeris
from ..measurements.astrometry import as_astrometry, object_name
from ..orbits.solutions import OrbitSolutions, collect_solutions


@dataclass(frozen=True)
class Problems:
    """The observations of each problem in consecutive rows, in order of time."""

    shape: tuple[int, ...]
    """Of the batch."""
    count: int
    """Of the observations in a problem."""
    observers: Observers
    directions: Floats
    inverse_c: float
    order: Integers | None
    """Shape (problems, count): where each row stood in its problem, if any were out of order."""
    options: dict[str, Any]
    """The ``name`` and ``meta`` of the orbits."""

    def __len__(self) -> int:
        return len(self.directions) // self.count

    def sight_lines(self, problems: slice) -> SightLines:
        """Return the observations of some consecutive problems."""
        rows = slice(self.count * problems.start, self.count * problems.stop)
        viewpoints = self.observers.take(rows).viewpoints
        return SightLines(viewpoints, self.directions[rows], self.inverse_c)

    def epochs(self, index: Integers) -> Floats:
        """Return the days of some problems' middle observations, or of the earlier of two."""
        return self.observers.days[self.count * index + (self.count - 1) // 2]

    def solutions(self, parts: Sequence[Roots], trace: QTable | None = None) -> OrbitSolutions:
        """Wrap the roots of consecutive chunks. An orbit's epoch is its middle observation's."""
        first = np.cumsum([0, *(len(part.statuses) for part in parts)])
        numbered = [p._replace(problem=p.problem + n) for p, n in zip(parts, first, strict=False)]
        roots = Roots(*join(numbered))
        if self.order is not None:
            np.put_along_axis(roots.ranges, self.order[roots.problem], roots.ranges.copy(), axis=1)
        roots = roots._replace(statuses=roots.statuses.reshape(self.shape))
        return collect_solutions(roots, self.epochs(roots.problem), trace=trace, **self.options)


def read_problems(
    coord: Any,
    obstime: Any,
    observer: Any,
    light_time: bool | None,
    count: int,
    *,
    planes: tuple[int, ...] = (),
    advice: str = "",
) -> Problems:
    """Read the arguments of a solver whose last axis counts ``count`` observations.

    The batch broadcasts with the shape of the ``planes``. ``advice`` goes with a wrong count.
    """
    astrometry, table = as_astrometry(coord, obstime, observer, light_time)
    if astrometry.shape[-1:] != (count,):
        if not advice and astrometry.shape[-1:] > (count,):
            advice = "fit_orbit takes any number"
        raise ValueError(
            f"the last axis of coord and obstime must count {count} observations, but their "
            f"shape is {astrometry.shape}{advice and '; '}{advice}"
        )
    batch = common_shape(**{"the batch of coord": astrometry.shape[:-1], "plane": planes})
    name = None if table is None else object_name(table)
    if table is not None and len(names := sorted(set(table["designation"].tolist()) - {""})) > 1:
        warn(
            f"{' and '.join(names)} are taken as one object, which so few observations cannot test"
        )
    return lay_out(astrometry, batch, count, name)


def lay_out(
    astrometry: Astrometry, batch: tuple[int, ...], count: int, name: str | None
) -> Problems:
    """Broadcast observations to a batch, and sort each problem's. One has no axis of its own."""
    shape = batch if count == 1 else (*batch, count)
    given, directions = astrometry.observers, astrometry.directions
    # The Earth is turned once for the whole batch, and placed a chunk at a time.
    observers = Observers(given.days, free=given.geocentric, circular=given.circular).ravel(shape)
    if directions.shape[:-1] != shape or not directions.flags.carray:
        directions = flatten(directions, shape, 3)
    days, directions, order = observers.days.reshape(-1, count), directions.reshape(-1, 3), None
    if any((days[:, i] < days[:, i - 1]).any() for i in range(1, count)):
        order = np.argsort(days, kind="stable")
        rows = (order + count * np.arange(len(days))[:, None]).ravel()
        observers, directions = observers.take(rows), directions[rows]
    meta = {} if given.circular else {"ephemeris": current_ephemeris().name}
    options = {"name": name, "meta": meta}
    return Problems(batch, count, observers, directions, astrometry.inverse_c, order, options)


def join(parts: Sequence[tuple[Any, ...]]) -> list[Any]:
    """Join the arrays that the chunks of a batch gave."""
    return [np.concatenate(column) for column in zip(*parts, strict=True)]
