"""Ephemerides: all that an observer needs to find a body, also in other packages' forms."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import QTable, Row, Table
from astropy.time import Time
from astropy.utils.masked import Masked

from .._utils.display import ResultTable
from .._utils.tables import mask_nan
from ..core.arrays import Flags, Floats
from ..core.nbody.bodies import EARTH
from ..encounters.search import SURFACE, Search
from ..fitting.result import OrbitFit
from ..fitting.spread import last_seen, warn_if_unconstrained
from ..geometry.astrometry import as_inverse_c
from ..geometry.observers import as_observers
from ..geometry.times import check_time, to_days
from ..orbits.catalogue import OrbitLike, as_elements
from ..orbits.element_arrays import is_conic, motion_of, warn_if_planets_matter
from ..orbits.sight_lines import sight_lines
from .encounters.arguments import model_meta
from .footprint import read_footprint
from .lists import over_lists
from .sky_columns import local_sky, magnitudes, sky_columns
from .sky_errors import predict

# sbpy's ra_rate lacks cos Dec, and ours has it.
_SBPY_NAMES = {
    "name": "targetname",
    "obstime": "epoch",
    "ra_rate": "RA*cos(Dec)_rate",
    "distance": "delta",
    "range_rate": "delta_rate",
    "phase_angle": "alpha",
    "mag": "V",
    "moon_separation": "lunar_elong",
}


@over_lists
def ephemeris(
    orbit: OrbitLike,
    obstime: Time,
    *,
    field_radius: u.Quantity | None = None,
    field_size: u.Quantity | None = None,
    observer: Any = None,
    light_time: bool | None = None,
    n_threads: int = 1,
) -> QTable:
    """Tabulate where orbits are seen, how they move, and how well that is known.

    Parameters
    ----------
    orbit : `OrbitalElements`, `OrbitFit` or list
        Each orbit moves under its own model. The errors come from samples if a fit is not well
        constrained, and wherever they are too curved for a covariance. Each semi-axis of the
        ellipse then holds 68% of the samples.
    obstime : `~astropy.time.Time`
        The times of observation. Every orbit is predicted at every time.
    field_radius, field_size : `~astropy.units.Quantity` ['angle'], optional
        The radius of a telescope's field, or its side, or its width and height along RA and Dec.
    observer, light_time, n_threads : optional
        See :ref:`common-arguments`. Observers broadcast with the times.

    Returns
    -------
    `~astropy.table.QTable`
        A row for each orbit and time, the times varying fastest.

        ================================== ======================================================
        ``name``                           If the orbits have names
        ``obstime``                        As given
        ``ra``, ``dec``                    Astrometric, on ICRF axes
        ``ra_rate``, ``dec_rate``          On the sky, so ``ra_rate`` includes cos Dec
        ``distance``, ``range_rate``       From the observer
        ``r``                              From the Sun
        ``elongation``, ``phase_angle``    The angles at the observer and at the body
        ``mag``                            V from ``H`` and ``G``, or a comet's total magnitude
        ``sigma_ra``, ``sigma_dec``        1-sigma errors on the sky
        ``sigma_major``, ``sigma_minor``   The semi-axes of the 1-sigma error ellipse
        ``position_angle``                 Of its major axis, from north through east
        ``in_shadow``                      True if the Earth hides half or more of its Sun
        ``field_share``                    The chance that such a field on this place holds it
        ``after_impact``                   True once the nominal path has struck a body
        ``altitude``, ``azimuth``          Without refraction; only from a station
        ``sun_altitude``                   Likewise
        ``moon_separation``                Likewise
        ================================== ======================================================

        The magnitude and the errors are masked if the orbit does not give them. So is the whole
        row, with a warning, if one of several orbits cannot be carried to its time.

    Examples
    --------
    $make_orbit
    >>> from kramp_astropy import ephemeris
    >>> row = ephemeris(orbit.replace(H=15), Time("2024-09-20 06:00"), observer="G96")[0]
    >>> print(f"{row['distance']:.3f}, {row['mag']:.1f}, {row['altitude']:.0f}")
    1.417 AU, 18.5 mag, 13 deg
    """
    elements, obstime = as_elements(orbit).reshape(-1, 1), check_time(obstime, "obstime")
    field = read_footprint(field_radius, field_size, "field_")
    if field and field.half.shape != (2,):
        raise ValueError("give one field_radius or field_size for all the times")
    days, inverse_c = to_days(obstime), as_inverse_c(light_time)
    observers = as_observers(observer, days)
    obstime, observers = np.broadcast_to(obstime, observers.shape).ravel(), observers.ravel()
    shape = (elements.size, len(obstime))

    viewpoints = observers.viewpoints
    if is_conic(elements) and elements.covariance is None:  # This has a faster kernel.
        lines, grazed = sight_lines(elements, observers, inverse_c, n_threads), np.array(False)
        covariance, share = np.full((*shape, 2, 2), np.nan), np.full(shape, np.nan)
    else:
        index, view = np.indices(shape).reshape(2, -1)
        found = predict(orbit, index, viewpoints.take(view), inverse_c, n_threads, field)
        lines, covariance, share, grazed = found
    warn_if_unconstrained(orbit, "the errors")
    lines = lines.reshape(*shape, 6)
    lost = np.isnan(lines[..., 0])
    lines[lost] = 1.0  # Any place serves for a row that will be masked.

    columns = {} if elements.name is None else {"name": elements.name}
    columns["obstime"], mag = obstime, magnitudes(elements, lines, viewpoints)
    columns |= sky_columns(lines, covariance.reshape(*shape, 2, 2), mag, viewpoints, inverse_c)
    if field:
        columns["field_share"] = mask_nan(share.reshape(shape), u.one)
    warn_if_planets_matter(elements, days, columns["distance"].value.min(initial=np.inf))
    left = viewpoints["days"] - inverse_c * columns["distance"].value
    columns["after_impact"] = left >= _impact_days(orbit, grazed, viewpoints["days"])[:, None]
    columns["in_shadow"] &= ~columns["after_impact"]
    if observers.fixed.any():
        columns |= local_sky(observers, lines)
    columns = {name: np.broadcast_to(value, shape, subok=True) for name, value in columns.items()}
    if lost.any():
        for name in columns.keys() - {"name", "obstime"}:
            columns[name] = Masked(columns[name], mask=lost)
    return ResultTable({name: x.ravel() for name, x in columns.items()}, meta=model_meta(elements))


def _impact_days(orbit: OrbitLike, grazed: Flags, days: Floats) -> Floats:
    """Return when each orbit strikes a body, or infinity if it does not by the last of some days.

    Only the orbits that are marked as ``grazed`` are searched.
    """
    motion = motion_of(as_elements(orbit))
    found, first = np.full(len(motion.epochs), np.inf), days.min(initial=np.inf)
    if isinstance(orbit, OrbitFit) and motion.forces.model == "planets":
        first = last_seen(orbit)
        if first < motion.epochs[0]:  # The impact may be before the epoch.
            grazed = grazed | motion.may_strike_by(np.array([first]))
    if grazed.any() and len(days):
        search = Search(first, max(first, days.max()), (EARTH,))
        entries = search.follow(motion.take(grazed), SURFACE).encounters
        entries = entries[entries.is_entry]
        found[np.flatnonzero(grazed)[entries.orbit]] = entries.day
    return found


def _as_table(ephemeris: Any) -> QTable:
    table = ephemeris.table[[ephemeris.index]] if isinstance(ephemeris, Row) else ephemeris
    if not isinstance(table, Table):
        raise TypeError(f"ephemeris must be a table or a row, not {type(ephemeris).__name__}")
    if missing := [name for name in ("obstime", "ra", "dec") if name not in table.colnames]:
        raise ValueError(f"the ephemeris has no column {missing[0]!r}")
    return QTable(table)


def ephemeris_to_skycoord(ephemeris: Table | Row) -> SkyCoord:
    """Return the places of an ephemeris as ICRS directions, with their ``obstime``.

    They have no distance, since astropy would measure it from the barycentre. So they transform
    to `~astropy.coordinates.AltAz` and other frames as a star's place does.

    Parameters
    ----------
    ephemeris : `~astropy.table.Table` or `~astropy.table.Row`
        From `ephemeris` or `find_in_fields`. A row gives a scalar.

    Returns
    -------
    `~astropy.coordinates.SkyCoord`

    Examples
    --------
    $make_orbit
    >>> from kramp_astropy import ephemeris, ephemeris_to_skycoord
    >>> ephemeris_to_skycoord(ephemeris(orbit, Time("2024-09-20"))).to_string(precision=2)
    ['300.85 -36.32']
    """
    table = _as_table(ephemeris)
    coord = SkyCoord(table["ra"], table["dec"], obstime=table["obstime"])
    return coord[0] if isinstance(ephemeris, Row) else coord


def ephemeris_to_sbpy(ephemeris: Table | Row) -> Any:
    """Return an ephemeris as an ``sbpy.data.Ephem``, under sbpy's names. This needs sbpy.

    Parameters
    ----------
    ephemeris : `~astropy.table.Table` or `~astropy.table.Row`
        From `ephemeris` or `find_in_fields`.

    Returns
    -------
    ``sbpy.data.Ephem``
        With every column. ``name``, ``obstime``, ``ra_rate``, ``distance``, ``range_rate``,
        ``phase_angle``, ``mag`` and ``moon_separation`` become ``targetname``, ``epoch``,
        ``RA*cos(Dec)_rate``, ``delta``, ``delta_rate``, ``alpha``, ``V`` and ``lunar_elong``.

    Examples
    --------
    $make_orbit
    >>> from kramp_astropy import ephemeris, ephemeris_to_sbpy
    >>> ephemeris_to_sbpy(ephemeris(orbit, Time("2024-09-20")))["rh"].round(2)  # doctest: +SKIP
    <Quantity [2.07] AU>
    """
    table = _as_table(ephemeris)
    try:
        from sbpy.data import Ephem
    except ImportError as error:
        advice = "install it with 'pip install sbpy'"
        raise ImportError(f"ephemeris_to_sbpy needs sbpy; {advice}") from error

    for ours in _SBPY_NAMES.keys() & set(table.colnames):
        table.rename_column(ours, _SBPY_NAMES[ours])
    return Ephem.from_table(table, meta=table.meta)
