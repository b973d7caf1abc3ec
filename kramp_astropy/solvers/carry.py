"""Real observations, carried over to the sky of the circular Earth."""

from typing import Any, Literal

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.time import Time

from ..core.arrays import Floats, check_threads
from ..core.status import SolutionStatus
from ..exceptions import OrbitError
from ..geometry.astrometry import Astrometry
from ..geometry.circular import circular_state
from ..geometry.frame import kramp_coord
from ..geometry.quantities import check_word, common_shape, require, to_value
from ..geometry.times import to_days, to_tdb
from ..measurements.astrometry import as_astrometry
from ..orbits.catalogue import OrbitLike, as_elements
from ..orbits.sight_lines import sight_lines
from .plane import cut_plane, read_optional_plane


def to_kramp_frame(
    coord: Any,
    obstime: Time | None = None,
    *,
    distance: u.Quantity | None = None,
    incl: u.Quantity | None = None,
    node: u.Quantity | None = None,
    orbit: OrbitLike | None = None,
    method: Literal["exact", "direction"] = "exact",
    observer: Any = None,
    light_time: bool | None = None,
    n_threads: int = 1,
) -> SkyCoord:
    """Turn real observations into those that the memoir's circular Earth would have made.

    A direction alone cannot be moved to another origin. The exact method takes the range from
    one of four sources: the coordinate itself, ``distance``, a plane or an orbit.

    Parameters
    ----------
    coord : `~astropy.coordinates.SkyCoord` or `~astropy.table.Table`
        Directions, geocentric or heliocentric points, or a table of observations.
    $obstime
    distance : `~astropy.units.Quantity` ['length'], optional
        The range from the observer.
    incl, node : `~astropy.units.Quantity` ['angle'], optional
        The plane of the orbit, which the sight lines meet as in `plane_position`.
    orbit : :ref:`any orbit <common-arguments>`, optional
        An orbit that predicts the range. The direction stays the observed one.
    method : {"exact", "direction"}, optional
        ``"direction"`` is Kramp's own approximation, the first term of `eccentricity_series`. It
        keeps the time and the astrometric longitude and latitude, and needs no range.
    $observer_light_time_n_threads

    Returns
    -------
    `~astropy.coordinates.SkyCoord`
        In `KrampFrame`, without velocities. From the exact method it has a distance, and its
        ``obstime`` is when the light left the body. The memoir's model then gives the same orbit
        as the real observations do.

    Raises
    ------
    OrbitError
        If a sight line does not meet the plane. `plane_position` gives the status of each.

    Examples
    --------
    $make_orbit
    >>> from kramp_astropy import sky_position, to_kramp_frame
    >>> seen = sky_position(orbit, Time("2024-09-20"))
    >>> print(to_kramp_frame(seen, incl=orbit.incl, node=orbit.node).to_string(precision=2))
    294.95 -15.24
    """
    check_word(method, "method", ("exact", "direction"))
    check_threads(n_threads)
    planes = read_optional_plane(incl, node)
    astrometry, _ = as_astrometry(coord, obstime, observer, light_time)
    sources = {"distance": distance, "incl and node": planes, "orbit": orbit}
    given = [name for name, source in sources.items() if source is not None]
    if method == "direction":
        if given:
            raise ValueError(f"method='direction' needs no range, so leave out {given[0]}")
        lines = np.broadcast_to(astrometry.directions, (*astrometry.shape, 3))
        return kramp_coord(lines, astrometry.obstime, with_distance=False)

    if astrometry.distance is not None:
        given.append("the coordinate's own distance")
    if not given:
        raise ValueError(
            "a direction cannot be moved to the circular Earth without its range. Pass distance=, "
            "a plane as incl= and node=, or orbit=; or method='direction' to keep the direction"
        )
    if len(given) > 1:
        raise ValueError(f"the range is given twice, by {given[0]} and by {given[1]}")
    ranges = _ranges(astrometry, distance, planes, orbit, n_threads)
    viewpoints, obstime = astrometry.observers.viewpoints, astrometry.obstime
    rays = astrometry.directions + astrometry.inverse_c * viewpoints["sun_velocity"]
    points = viewpoints["position"] + ranges[..., None] * rays
    if astrometry.inverse_c:
        tdb = to_tdb(obstime)
        obstime = Time(tdb.jd1, tdb.jd2 - astrometry.inverse_c * ranges, format="jd", scale="tdb")
    return kramp_coord(points - circular_state(to_days(obstime))[..., :3], obstime)


def _ranges(
    astrometry: Astrometry, distance: Any, planes: Floats | None, orbit: Any, n_threads: int
) -> Floats:
    """Return the ranges in au, from the one source that was given."""
    if astrometry.distance is not None:
        return astrometry.distance
    if planes is not None:
        points, statuses = cut_plane(astrometry, planes, n_threads)
        if statuses.any():
            status = SolutionStatus(statuses[statuses != 0][0])
            try:
                require(statuses != status, f"{status.reason} ({status.name})")
            except ValueError as error:
                raise OrbitError(f"the plane gives no range: {error}") from None
        return points[..., 2]
    if orbit is not None:
        elements = as_elements(orbit)
        common_shape(coord=astrometry.shape, orbit=elements.shape)
        lines = sight_lines(elements, astrometry.observers, astrometry.inverse_c, n_threads)
        return np.linalg.norm(lines[..., :3], axis=-1)
    ranges = to_value(distance, u.au, "distance")
    require(ranges > 0, "distance is not positive")
    common_shape(coord=astrometry.shape, distance=ranges.shape)
    return ranges
