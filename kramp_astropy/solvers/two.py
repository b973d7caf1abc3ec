"""Problem VII: the orbit from two observations, when its plane is known."""

from typing import Any, Literal

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..core.arrays import Records, flatten, map_chunks
from ..core.iod.problems import Roots
from ..core.iod.two import solve_pairs
from ..geometry.circular import RADIUS_AU
from ..geometry.quantities import check_word
from ..orbits.solutions import OrbitSolutions
from .plane import read_plane
from .problems import read_problems
from .three import check_revolutions

_BRANCHES_IN_A_CHUNK = 4000  # Not a power of two, whose rows would compete for the cache.


def solve_two_observations(
    coord: Any,
    obstime: Time | None = None,
    *,
    incl: u.Quantity,
    node: u.Quantity,
    max_revolutions: int = 0,
    method: Literal["psi", "memoir"] = "psi",
    trace: bool = False,
    observer: Any = None,
    light_time: bool | None = None,
    n_threads: int = 1,
) -> OrbitSolutions:
    """Find the orbits in a known plane that fit two observations: Problem VII (§§52-66).

    `plane_position` tells how well each observation fixes the body's place in the plane.

    Parameters
    ----------
    coord : `~astropy.coordinates.SkyCoord` or `~astropy.table.Table`
        Directions of shape (..., 2), in either order of time, or a table of two observations.
        Leading axes are a batch of problems.
    $obstime
    incl, node : `~astropy.units.Quantity` ['angle']
        The inclination and the ascending node, on the J2000 ecliptic. They broadcast with the
        batch, and fix the sense of the motion: an inclination over 90° is retrograde.
    max_revolutions : int, optional
        The most whole revolutions between the two observations, up to 100. Each number of them
        adds two ellipses or none.
    method : {"psi", "memoir"}, optional
        ``"psi"`` is Newton's method on the half difference of the eccentric anomalies, and serves
        every conic. ``"memoir"`` is Kramp's false position on their half sum χ (§§63-65), for
        an ellipse, less than one revolution and unequal distances from the Sun.
    trace : bool, optional
        Whether to keep every trial of the iteration.
    $observer_light_time_n_threads

    Returns
    -------
    `OrbitSolutions`
        A problem's roundest orbit comes first, and the epoch is the time of the earlier
        observation. The ``trace`` has the ``index`` of the problem, the ``revolutions``, Kramp's
        ``chi``, ``mu``, ``psi`` and ``n`` (the Earth's a over the body's), and ``time_error``,
        by which the trial orbit arrives late. A trial hyperbola has NaN for the three angles.

    Examples
    --------
    $make_orbit
    >>> from kramp_astropy import sky_position, solve_two_observations
    >>> seen = sky_position(orbit, Time(["2024-09-20", "2024-10-30"]))
    >>> solve_two_observations(seen, incl=orbit.incl, node=orbit.node).one().a.round(6)
    <Quantity 2.5 AU>
    """
    max_revolutions = check_revolutions(max_revolutions)
    check_word(method, "method", ("psi", "memoir"))
    if method == "memoir" and max_revolutions:
        raise ValueError("the memoir's method makes no whole revolutions; use method='psi'")
    if not isinstance(trace, bool | np.bool_):
        raise TypeError(f"trace must be True or False, not {trace!r}")
    planes = read_plane(incl, node)
    problems = read_problems(coord, obstime, observer, light_time, 2, planes=planes.shape[:-1])
    planes = flatten(planes, problems.shape, 2)

    def work(part: slice) -> tuple[Roots, Records]:
        options = {"by_chi": method == "memoir", "trace": bool(trace)}
        lines = problems.sight_lines(part)
        roots, trials = solve_pairs(lines, planes[part], max_revolutions=max_revolutions, **options)
        trials["problem"] += part.start
        return roots, trials

    chunk = _BRANCHES_IN_A_CHUNK // (2 * max_revolutions + 1)
    roots, trials = zip(*map_chunks(work, len(problems), n_threads, chunk), strict=True)
    return problems.solutions(roots, _trace_table(np.concatenate(trials)) if trace else None)


def _trace_table(trials: Records) -> QTable:
    table = QTable({"index": trials["problem"], "revolutions": (trials["branch"] + 1) // 2})
    table.update({name: np.degrees(trials[name]) << u.deg for name in ("chi", "mu", "psi")})
    table["n"] = RADIUS_AU * trials["inverse_axis"]
    table["time_error"] = trials["days_late"] << u.day
    return table
