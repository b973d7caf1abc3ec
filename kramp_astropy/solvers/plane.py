"""§48: where a sight line meets the plane of an orbit."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..core.arrays import Floats, Integers, flatten, map_chunks
from ..core.iod.plane import cut_planes
from ..exceptions import warn
from ..geometry.astrometry import Astrometry
from ..geometry.quantities import common_shape, require, to_value
from ..measurements.astrometry import as_astrometry
from ..orbits.solutions import as_statuses
from .problems import lay_out

# Beyond this, an error of 1″ changes the range by over 0.5%.
_MAX_MAGNIFICATION = 1000


def plane_position(
    coord: Any,
    obstime: Time | None = None,
    *,
    incl: u.Quantity,
    node: u.Quantity,
    observer: Any = None,
    light_time: bool | None = None,
    n_threads: int = 1,
) -> QTable:
    """Find where each sight line meets a known orbital plane: the memoir's §48.

    Parameters
    ----------
    coord : `~astropy.coordinates.SkyCoord` or `~astropy.table.Table`
        Directions of any shape, or a table of observations.
    $obstime
    incl, node : `~astropy.units.Quantity` ['angle']
        The inclination (0° to 180°) and the ascending node of the plane, on the J2000 ecliptic.
        They broadcast with the observations.
    $observer_light_time_n_threads

    Returns
    -------
    `~astropy.table.QTable`
        A row for each observation, in C order. ``x`` (towards the node), ``y`` (90° on along the
        motion) and ``r`` place the body from the Sun, when the light left it. ``distance`` is the
        range, and ``sensitivity`` the most that the point moves for each unit of error in the
        direction. Where ``status`` is not `SolutionStatus.OK`, they are all NaN.

    Warns
    -----
    OrbitWarning
        If an observer is so near the plane that an error of 1″ changes the range by over 0.5%.

    Examples
    --------
    $make_orbit
    >>> from kramp_astropy import plane_position, sky_position
    >>> seen = sky_position(orbit, Time("2024-09-20"))
    >>> plane_position(seen, incl=orbit.incl, node=orbit.node)["r"].round(2)
    <Quantity [2.07] AU>
    """
    astrometry, _ = as_astrometry(coord, obstime, observer, light_time)
    points, statuses = cut_plane(astrometry, read_plane(incl, node), n_threads)
    x, y, distance, sensitivity = points.reshape(-1, 4).T
    lengths = {"x": x, "y": y, "r": np.hypot(x, y), "distance": distance}
    table = QTable({name: length << u.au for name, length in lengths.items()})
    table["sensitivity"] = sensitivity << u.au / u.rad
    table["status"] = as_statuses(statuses.ravel())
    return table


def read_plane(incl: Any, node: Any) -> Floats:
    """Read the arguments that give a plane, as inclinations and nodes (..., 2) in radians."""
    incl, node = to_value(incl, u.rad, "incl"), to_value(node, u.rad, "node")
    require((incl >= 0) & (incl <= np.pi), "incl is outside 0° to 180°")
    common_shape(incl=incl.shape, node=node.shape)
    if node.size and not 0 <= node.min() <= node.max() < 2 * np.pi:
        node = node % (2 * np.pi)
    return np.stack(np.broadcast_arrays(incl, node), axis=-1)


def read_optional_plane(incl: Any, node: Any) -> Floats | None:
    """Read a plane that need not be given."""
    if (incl is None) != (node is None):
        raise TypeError("a plane needs both incl and node, but only one was given")
    return None if incl is None else read_plane(incl, node)


def cut_plane(astrometry: Astrometry, planes: Floats, n_threads: int) -> tuple[Floats, Integers]:
    """Return x, y, the range and the sensitivity (..., 4) of each point, and the statuses."""
    shape = common_shape(coord=astrometry.shape, plane=planes.shape[:-1])
    problems, planes = lay_out(astrometry, shape, 1, None), flatten(planes, shape, 2)
    points, statuses = np.empty((len(planes), 4)), np.empty(len(planes), dtype=np.int64)

    def work(part: slice) -> None:
        cut_planes(problems.sight_lines(part), planes[part], points[part], statuses[part])

    map_chunks(work, len(planes), n_threads)
    if weak := np.count_nonzero(points[:, 3] > _MAX_MAGNIFICATION * points[:, 2]):
        warn(
            f"in {weak} of {len(planes)} observations the observer is so near the plane of the "
            "orbit that the direction fixes little: an error of 1″ changes the range by over 0.5%"
        )
    return points.reshape(*shape, 4), statuses.reshape(shape)
