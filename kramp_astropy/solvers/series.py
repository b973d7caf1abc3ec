"""§38: the elements as power series in the Earth's eccentricity."""

from dataclasses import dataclass
from typing import Any, Literal

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from .._utils.summary import Summarized, Summary
from ..core.arrays import Flags, Floats, Integers, check_count, flatten, map_chunks
from ..core.constants import J2000, SUN_RADIUS, TWO_PI
from ..core.iod.problems import SightLines
from ..core.iod.three import solve_triplets
from ..core.iod.two import solve_pairs
from ..core.status import SolutionStatus
from ..exceptions import OrbitError
from ..geometry.observers import Observers
from ..geometry.quantities import check_word
from ..geometry.times import from_days
from ..orbits.elements import OrbitalElements, from_conics, half_period
from ..orbits.solutions import as_statuses
from .expansion import circle_days, expand, vary_sight
from .plane import read_optional_plane
from .problems import Problems, join, read_problems

# This many terms are always computed, and the last two quarters give the radius of convergence.
_LENGTH = 48
_WINDOW = _LENGTH // 4
_LARGEST = 1e7  # In au, days or radians: where a diverging sum is held.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EccentricitySeries(Summarized):
    """The series of §38 and its limit. `eccentricity_series` returns this, and has an example.

    For a single problem, `partial_sums` has one axis and `exact` none. For a batch, both gain a
    first axis that lists the problems that have a series, as `index` does.
    """

    partial_sums: OrbitalElements
    """The sums up to each order. The first is Kramp's answer."""
    exact: OrbitalElements
    """The orbit from the real observer, with light time."""
    table: QTable
    """The terms of ``q``, ``e``, ``incl``, ``node``, ``argper`` and ``Tp`` (at order 0 a Julian
    date), for each ``index`` and ``order``. ``clipped`` marks a partial sum that is no orbit, as
    when e is negative, and which `partial_sums` holds at the edge of the possible."""
    converges: Any
    """Whether the partial sums tend to `exact`, in the shape of the batch."""
    radius: Any
    """The radius of convergence as a multiple of the Earth's real eccentricity, estimated to a
    few percent, in the shape of the batch. It is 0 where there is no series."""
    index: Integers
    """The flat indices in the batch of the problems that have a series."""
    status: Any
    """The `SolutionStatus` of each problem: the memoir's model and the real one must both
    have an orbit."""

    def _summary(self) -> Summary:
        title = f"to order {self.partial_sums.shape[-1] - 1}"
        if np.ndim(self.status):
            title += f", for {len(self.index)} of {np.size(self.status)} problems"
            return Summary("EccentricitySeries", f"{title}; {np.sum(self.converges)} converge")
        labels = [f"{row['order']}{' (clipped)' if row['clipped'] else ''}" for row in self.table]
        orbits = zip([*labels, "exact"], [*self.partial_sums, self.exact], strict=True)
        rows = []
        for label, one in orbits:
            values = one.q, one.e, one.incl, one.node, one.argper
            rows.append([label, *(f"{x.value:.5f}" for x in values), f"{one.Tp.jd:.3f}"])
        return Summary(
            " ".join(filter(None, ["EccentricitySeries", self.exact.name])),
            f"{title}, {'converges' if self.converges else 'does not converge'}",
            header=["sum", "q [au]", "e", "incl [deg]", "node [deg]", "argper [deg]", "Tp [JD]"],
            rows=rows,
        )


def eccentricity_series(
    coord: Any,
    obstime: Time | None = None,
    *,
    incl: u.Quantity | None = None,
    node: u.Quantity | None = None,
    order: int = 2,
    earth_longitude: Literal["mean", "true"] = "mean",
    observer: Any = None,
) -> EccentricitySeries:
    """Expand an orbit in powers of the Earth's eccentricity: the memoir's §38.

    The Earth's eccentricity is scaled by λ, and all else that the circle leaves out (the Moon,
    the station, light time) is added in proportion to λ. The series starts at Kramp's answer,
    and at λ = 1 its sum is the exact orbit, if it converges. It shows what the circle costs;
    the solvers give the exact orbit directly.

    Parameters
    ----------
    coord : `~astropy.coordinates.SkyCoord` or `~astropy.table.Table`
        Two observations with a plane, or three without, along the last axis. Leading axes are a
        batch. In `KrampFrame` the Earth has no eccentricity, so the later terms are zero.
    $obstime
    incl, node : `~astropy.units.Quantity` ['angle'], optional
        The plane of the orbit.
    order : int, optional
        The highest power of λ, up to 47.
    earth_longitude : {"mean", "true"}, optional
        Which of the real Earth's longitudes is Kramp's θ. With the mean one, the first term is
        the orbit from ``to_kramp_frame(..., method="direction")``. With the true one, θ also
        sets the clock, and the first term is much closer.
    observer : optional
        See :ref:`common-arguments`.

    Returns
    -------
    `EccentricitySeries`
        If three observations allow several orbits, the series starts from the most plausible.

    Raises
    ------
    OrbitError
        If a single problem has no orbit, in the memoir's model or the real one. In a batch,
        such a problem has a status instead.

    Examples
    --------
    $make_orbit
    >>> from kramp_astropy import eccentricity_series, sky_position
    >>> coord = sky_position(orbit, Time(["2024-09-20", "2024-10-30"]))
    >>> series = eccentricity_series(coord, incl=orbit.incl, node=orbit.node)
    >>> print(series.converges, series.partial_sums.q.round(3))
    True [1.885 2.004 2.003] AU
    """
    if (order := check_count(order, "order", 0)) >= _LENGTH:
        raise ValueError(f"order must be at most {_LENGTH - 1}, not {order}")
    check_word(earth_longitude, "earth_longitude", ("mean", "true"))
    planes = read_optional_plane(incl, node)
    count, batch = (3, ()) if planes is None else (2, planes.shape[:-1])
    advice = "the series takes two observations with incl and node, or three without"
    problems = read_problems(coord, obstime, observer, None, count, planes=batch, advice=advice)
    planes = None if planes is None else flatten(planes, problems.shape, 2)

    def work(part: slice) -> tuple[Any, ...]:
        return _expand_part(problems, part, planes, earth_longitude == "true")

    return _wrap(problems, order, join(map_chunks(work, len(problems), 1, 128)))


def _solve(lines: SightLines, planes: Floats | None) -> tuple[Floats, Integers, Integers]:
    """Return each orbit's elements and ranges, the index of its problem, and the statuses."""
    roots = solve_triplets(lines, 0) if planes is None else solve_pairs(lines, planes)[0]
    return np.hstack([roots.elements, roots.ranges]), roots.problem, roots.statuses


def _expand_part(
    problems: Problems, part: slice, planes: Floats | None, true: bool
) -> tuple[Integers, Floats, Floats, Floats, Flags]:
    """Return the statuses in the real model and the memoir's, and the series where both are OK."""
    real, circular = problems.sight_lines(part), problems.observers.circular
    planes, count = None if planes is None else planes[part], problems.count
    start = circle_days(real.viewpoints["days"], true and not circular)
    memoir = SightLines(Observers(start, circular=True).viewpoints, real.directions, 0.0)
    exact, exact_index, real_statuses = _solve(real, planes)
    first, first_index, statuses = _solve(memoir, planes)
    statuses = np.column_stack([real_statuses, statuses])
    solved = np.flatnonzero(~statuses.any(axis=1))
    first = first[np.searchsorted(first_index, solved)]

    # Far outside its radius of convergence, a series may overflow.
    with np.errstate(all="ignore"):
        if circular or not len(solved):
            terms = np.pad(first[..., None], ((0, 0), (0, 0), (0, _LENGTH - 1)))
        else:
            sights = [
                vary_sight(real, i, start[i], true, _LENGTH)
                for i in count * solved + np.arange(count)[:, None]
            ]
            terms = expand(sights, first, None if planes is None else planes[solved], _LENGTH)
        radius = _radius(terms)
        limit, reached = _limits(terms, exact, exact_index, solved)
    converges = reached & (radius > 1)
    return statuses, terms[:, :6], _same_passage(limit, terms, converges), radius, converges


def _radius(terms: Floats) -> Floats:
    """Estimate the radius of convergence of each problem from the growth of its last terms."""
    # The nearest singularity is as a rule where e = 0, and there the angles have a logarithm,
    # whose terms fall as 1/k. A window, because complex singularities make the terms oscillate.
    size = np.abs(terms) * np.arange(_LENGTH)
    earlier, later = size[..., -2 * _WINDOW : -_WINDOW].max(-1), size[..., -_WINDOW:].max(-1)
    ratio = np.where(later == 0, np.inf, earlier / later)
    return np.nan_to_num(ratio, nan=0, posinf=np.inf).min(axis=1) ** (1 / _WINDOW)


def _limits(
    terms: Floats, exact: Floats, index: Integers, solved: Integers
) -> tuple[Floats, Flags]:
    """Choose the exact orbit whose ranges each series reaches, or else the most plausible."""
    ranges = terms[:, 6:]
    total = ranges.sum(axis=-1)
    allowed = np.minimum(np.abs(ranges[..., -_WINDOW:]).sum(-1) + 1e-6 * total, 0.05 * total)
    limits, reached = exact[np.searchsorted(index, solved), :6], np.zeros(len(solved), dtype=bool)
    for row, problem in enumerate(solved):
        orbits = exact[index == problem]
        near = (np.abs(orbits[:, 6:] - total[row]) < allowed[row]).all(axis=1)
        if near.any():
            limits[row], reached[row] = orbits[near.argmax(), :6], True
    return limits, reached


def _same_passage(exact: Floats, terms: Floats, converges: Flags) -> Floats:
    """Date an ellipse by the passage of perihelion that its series tends to."""
    for row in np.flatnonzero(converges & (exact[:, 1] < 1)):
        period = 2 * half_period(exact[row, 0] / (1 - exact[row, 1]))
        exact[row, 5] += period * np.round((terms[row, 5].sum() - exact[row, 5]) / period)
    return exact


def _wrap(problems: Problems, order: int, columns: list[Any]) -> EccentricitySeries:
    statuses, terms, exact, radius, converges = columns
    if not problems.shape and statuses.any():
        status = SolutionStatus(statuses[0, 0] or statuses[0, 1])
        model = "for the real observer" if statuses[0, 0] else "in the memoir's model"
        raise OrbitError(f"there is no orbit {model}: {status.reason} ({status.name})")
    statuses = np.where(statuses[:, 0], statuses[:, 0], statuses[:, 1])
    index, length = np.flatnonzero(statuses == 0), order + 1
    terms = terms[..., :length].swapaxes(1, 2)
    with np.errstate(invalid="ignore", over="ignore"):
        raw = terms.cumsum(axis=1)
    least = [SUN_RADIUS / 1000, 0, 0, -_LARGEST, -_LARGEST, -_LARGEST]
    sums = np.clip(np.nan_to_num(raw), least, [_LARGEST, _LARGEST, np.pi, *[_LARGEST] * 3])
    sums[:, 0] = terms[:, 0]
    clipped = (sums != raw).any(axis=-1)
    sums[..., 3:5] %= TWO_PI

    q, e, *angles, days = terms.reshape(-1, 6).T
    orders = np.tile(np.arange(length), len(index))
    table = QTable({"index": index.repeat(length), "order": orders, "q": q * u.au, "e": e})
    for name, angle in zip(("incl", "node", "argper"), angles, strict=True):
        table[name] = angle * u.rad.to(u.deg) * u.deg
    table["Tp"], table["clipped"] = (days + J2000 * (orders == 0)) * u.day, clipped.ravel()

    def as_orbits(rows: Floats, epoch_days: Floats) -> OrbitalElements:
        times = {"Tp": from_days(rows[..., 5]), "epoch": from_days(epoch_days)}
        orbits = from_conics(rows, **times, **problems.options)
        return orbits if problems.shape else orbits[0]

    def in_batch(values: Any) -> Any:
        full = np.zeros(problems.shape, dtype=values.dtype)
        full.flat[index] = values
        return full if problems.shape else full.item()

    return EccentricitySeries(
        partial_sums=as_orbits(sums, problems.epochs(index)[:, None]),
        exact=as_orbits(exact, problems.epochs(index)),
        table=table,
        converges=in_batch(converges),
        radius=in_batch(radius),
        index=index,
        status=as_statuses(statuses.reshape(problems.shape)),
    )
