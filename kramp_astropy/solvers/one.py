"""Problem VI: the orbit from one observation, when four elements are known."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time

from ..core.arrays import flatten, map_chunks
from ..core.iod.one import solve_singles
from ..core.iod.problems import Roots
from ..geometry.quantities import common_shape, require, to_value
from ..geometry.times import check_time, to_days
from ..measurements.astrometry import as_astrometry, object_name
from ..orbits.elements import other_apsis
from ..orbits.solutions import OrbitSolutions
from .plane import read_plane
from .problems import lay_out


def solve_one_observation(
    coord: Any,
    obstime: Time | None = None,
    *,
    incl: u.Quantity,
    node: u.Quantity,
    a: u.Quantity,
    Tp: Time | None = None,
    Ta: Time | None = None,
    observer: Any = None,
    light_time: bool | None = None,
    n_threads: int = 1,
) -> OrbitSolutions:
    """Find an ellipse's eccentricity and apsides from one observation: Problem VI (§§49-51).

    `plane_position` tells how well an observation fixes the body's place in the plane.

    Parameters
    ----------
    coord : `~astropy.coordinates.SkyCoord` or `~astropy.table.Table`
        Directions of any shape, or a table of observations. Each is a problem of its own, and
        broadcasts with the known elements.
    $obstime
    incl, node : `~astropy.units.Quantity` ['angle']
        The inclination (0° to 180°) and the ascending node, on the J2000 ecliptic.
    a : `~astropy.units.Quantity` ['length']
        The semi-major axis, which is Kramp's b.
    Tp, Ta : `~astropy.time.Time`
        A time of perihelion, or one of aphelion. Give one of the two.
    $observer_light_time_n_threads

    Returns
    -------
    `OrbitSolutions`
        No orbit, one or two for each problem, the rounder first. The memoir mentions only one,
        but where there are two, both fit exactly. The epoch is the time of observation.

    Examples
    --------
    >>> import astropy.units as u
    >>> from kramp_astropy import CircularEarth, KrampFrame, solve_one_observation
    >>> obstime, Ta = CircularEarth.time_at([380, 110] * u.deg)
    >>> seen = KrampFrame(193.980977 * u.deg, -12.709131 * u.deg, obstime=obstime)
    >>> known = dict(incl=25 * u.deg, node=310 * u.deg, a=1.6 * CircularEarth.radius, Ta=Ta)
    >>> solve_one_observation(seen, **known).elements.e.round(4)
    <Quantity [0.3   , 0.4765]>
    """
    if (Tp is None) == (Ta is None):
        raise TypeError("give either Tp, a time of perihelion, or Ta, a time of aphelion")
    planes, a_au = read_plane(incl, node), to_value(a, u.au, "a")
    require(a_au > 0, "Problem VI is for ellipses, but a is not positive")
    apsis, time = ("Tp", Tp) if Ta is None else ("Ta", Ta)
    days = to_days(check_time(time, apsis))
    astrometry, table = as_astrometry(coord, obstime, observer, light_time)
    shapes = {"coord": astrometry.shape, "plane": planes.shape[:-1], "a": a_au.shape}
    shape = common_shape(**shapes, **{apsis: days.shape})
    if Ta is not None:
        days = other_apsis(days, a_au, astrometry.observers.days)
    known = np.column_stack([flatten(planes, shape, 2), flatten(a_au, shape), flatten(days, shape)])
    problems = lay_out(astrometry, shape, 1, None if table is None else object_name(table))

    def work(part: slice) -> Roots:
        return solve_singles(problems.sight_lines(part), known[part])

    return problems.solutions(map_chunks(work, len(problems), n_threads))
