"""The orbits that solve a batch of problems."""

from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .._utils.summary import Summarized, Summary, counted
from ..core.arrays import Floats, Integers
from ..core.constants import J2000
from ..core.iod.problems import Roots
from ..core.status import SolutionStatus
from ..exceptions import OrbitError
from ..geometry.times import from_days
from .elements import OrbitalElements, from_conics
from .summary import orbit_lines, summarize_batch


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OrbitSolutions(Summarized):
    """Every orbit of every problem in a batch. The solvers return this.

    A problem may have no orbit, one or several, so the orbits are listed flat, each with the
    index of its problem. `solve_two_observations` has an example.
    """

    elements: OrbitalElements
    """All the orbits, in one dimension. Of a problem's, the most plausible comes first."""
    index: Integers
    """For each orbit, the flat index of its problem in the batch."""
    distance: u.Quantity
    """For each orbit, the range at each observation."""
    count: Any
    """The number of orbits of each problem, in the shape of the batch."""
    status: Any
    """The `SolutionStatus` of each problem, in the shape of the batch."""
    trace: QTable | None = None
    """The trials of the iteration, if they were asked for."""

    def one(self) -> OrbitalElements:
        """Return the only orbit of a single problem.

        Raises
        ------
        OrbitError
            If there is no orbit, more than one, or more than one problem.
        """
        if np.size(self.count) != 1:
            raise OrbitError(
                f"one() needs a single problem, not a batch of shape {np.shape(self.count)}; "
                "use .elements with .index"
            )
        if len(self.index) == 0:
            status = np.ravel(np.array(self.status, dtype=object))[0]
            raise OrbitError(f"there is no orbit: {status.reason} ({status.name})")
        if len(self.index) > 1:
            head = f"{len(self.index)} orbits fit; choose from .elements, most plausible first:"
            raise OrbitError("\n".join([head, *orbit_lines(self.elements)]))
        return self.elements[0]

    def _summary(self) -> Summary:
        orbits = counted(len(self.index), "orbit")
        if np.ndim(self.count):
            solved = np.count_nonzero(self.count)
            orbits += f" for {solved} of {np.size(self.count)} problems"
        elif not self.count:
            orbits = f"no orbit, because {self.status.reason}"
        return summarize_batch(self.elements, "OrbitSolutions", orbits)


def as_statuses(codes: Integers) -> Any:
    """Turn a kernel's codes into `SolutionStatus` members, in the same shape."""
    return np.array(list(SolutionStatus), dtype=object)[codes]


def collect_solutions(
    roots: Roots, epoch_days: Floats, *, trace: QTable | None = None, **options: Any
) -> OrbitSolutions:
    """Wrap a kernel's orbits, already in order, whose statuses have the shape of the batch."""
    rows, ranges, index, statuses = roots
    # A kernel's rows need no checking, and checking them would cost a third of Problem VII.
    times = {"Tp": from_days(rows[:0, 5]), "epoch": from_days(epoch_days[:0])}
    model = from_conics(rows[:0], **times, **options)
    arrays = {"q": rows[:, 0], "e": rows[:, 1]}
    arrays |= {"Tp": _parts(rows[:, 5]), "epoch": _parts(epoch_days)}
    arrays |= {key: np.degrees(rows[:, i]) for i, key in enumerate(("incl", "node", "argper"), 2)}
    if options.get("name") is not None:
        arrays["name"] = np.broadcast_to(options["name"], len(rows))
    count = np.bincount(index, minlength=statuses.size).reshape(statuses.shape)
    return OrbitSolutions(
        elements=model._assemble((len(rows),), arrays, model._settings),
        index=index,
        distance=ranges << u.au,
        count=count[()],
        status=as_statuses(statuses),
        trace=trace,
    )


def _parts(days: Floats) -> Floats:
    """Split days from J2000 into whole Julian days and fractions, as `~astropy.time.Time` does."""
    parts = np.empty((2, len(days)))
    np.subtract(days, np.rint(days, out=parts[0]), out=parts[1])
    parts[0] += J2000
    return parts.T
