"""The problem that the memoir defers in §67: the orbit from three observations."""

from typing import Any

from astropy.time import Time

from ..core.arrays import check_count, map_chunks
from ..core.iod.problems import Roots
from ..core.iod.three import solve_triplets
from ..orbits.solutions import OrbitSolutions
from .problems import read_problems

MAX_REVOLUTIONS = 100


def solve_three_observations(
    coord: Any,
    obstime: Time | None = None,
    *,
    max_revolutions: int = 0,
    observer: Any = None,
    light_time: bool | None = None,
    n_threads: int = 1,
) -> OrbitSolutions:
    """Find the two-body orbits that pass through three observations.

    A trial plane turns the first and last observations into Kramp's Problem VII, and the middle
    one judges the plane. No starting orbit is needed.

    Parameters
    ----------
    coord : `~astropy.coordinates.SkyCoord` or `~astropy.table.Table`
        Directions of shape (..., 3), in any order of time, or a table of three observations.
        Leading axes are a batch of problems.
    $obstime
    max_revolutions : int, optional
        The most whole revolutions between the first and last observation, up to 100.
    $observer_light_time_n_threads

    Returns
    -------
    `OrbitSolutions`
        Each orbit meets all three sight lines to 0.001″, and its epoch is the time of the middle
        one. A problem with no orbit has a status that says why.

    Notes
    -----
    Three observations often allow two orbits, which only a fourth can tell apart. The order is a
    guess from what is common in the solar system. Left out are paths through the Sun, those
    faster than 3,000 km/s, and those so near and slow that the Earth would hold them.

    Examples
    --------
    Gauss's three observations of Juno:

    >>> from astropy.coordinates import SkyCoord
    >>> from astropy.time import Time
    >>> from kramp_astropy import solve_three_observations
    >>> coord = SkyCoord(
    ...     [359.666852, 358.228229, 357.688456], [-5.585617, -7.707866, -8.958972], unit="deg"
    ... )
    >>> obstime = Time([2380235.452150, 2380247.415392, 2380257.386585], format="jd")
    >>> juno = solve_three_observations(coord, obstime).one()
    >>> print(f"{juno.a:.3f}, {juno.e:.3f}, {juno.incl:.2f}")
    2.652 AU, 0.244, 13.19 deg
    """
    max_revolutions = check_revolutions(max_revolutions)
    problems = read_problems(coord, obstime, observer, light_time, 3)

    def work(part: slice) -> Roots:
        return solve_triplets(problems.sight_lines(part), max_revolutions)

    chunk = 1 + 1000 // (1 + 8 * max_revolutions)
    return problems.solutions(map_chunks(work, len(problems), n_threads, chunk))


def check_revolutions(max_revolutions: int) -> int:
    """Read the ``max_revolutions`` argument."""
    count = check_count(max_revolutions, "max_revolutions", 0)
    if count > MAX_REVOLUTIONS:
        raise ValueError(f"max_revolutions must be at most {MAX_REVOLUTIONS}, not {count}")
    return count
