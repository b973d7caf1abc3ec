"""The public functions."""

from typing import Any, Literal

import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import QTable
from astropy.time import Time

from ..geometry.times import check_time
from ..orbits import OrbitalElements
from . import horizons, mpc, sbdb
from .exceptions import UnknownTargetError
from .targets import as_target, as_tracklet, horizons_number


def _check_service(service: str, known: tuple[str, ...]) -> None:
    if service not in known:
        raise ValueError(f"service must be one of {', '.join(map(repr, known))}, not {service!r}")


def _times(time: Any, name: str) -> Time:
    if not (time := check_time(time, name)).size:
        raise ValueError(f"{name} is empty")
    return time


def fetch_observations(
    target: str | int, *, service: Literal["mpc", "neocp"] = "mpc", cache: bool = True
) -> QTable:
    """Fetch all of an object's astrometry from the Minor Planet Center.

    Parameters
    ----------
    target : str or int
        Such as ``433``, ``"(433)"``, ``"Eros"``, ``"2024YR4"``, ``"K24Y04R"``, ``"1P/Halley"`` or
        ``"73P-B"``. A name is looked up in JPL's Small-Body Database first.
    service : {"mpc", "neocp"}, optional
        With "neocp", the target is the name of a tracklet on the NEO Confirmation Page.
    cache : bool, optional
        Whether a reply from the last hour will do. An older one is used, with a warning, only if
        the service fails.

    Returns
    -------
    `~astropy.table.QTable`
        An observation table, as from `~kramp_astropy.read_observations`.

    Raises
    ------
    QueryError
        Of a class that tells the cause, here and in each other query: see :ref:`services`.

    Warns
    -----
    OrbitWarning
        If the MPC's current service failed, and its older one was used.

    Examples
    --------
    >>> from kramp_astropy import fit_orbit, query
    >>> fit = fit_orbit(query.fetch_observations("2024 YR4"))  # doctest: +REMOTE_DATA
    """
    _check_service(service, ("mpc", "neocp"))
    if service == "neocp":
        return mpc.tracklet(as_tracklet(target), cache)
    return mpc.observations(sbdb.designate(as_target(target), cache), cache)


def fetch_radar(target: str | int, *, cache: bool = True) -> QTable:
    """Fetch an object's radar delays and Doppler shifts from JPL.

    Parameters
    ----------
    target, cache
        As for `fetch_observations`.

    Returns
    -------
    `~astropy.table.QTable`
        A radar table, as from `~kramp_astropy.read_radar`.

    Raises
    ------
    EmptyReplyError
        If the object has no echoes, as most have not.

    Examples
    --------
    >>> from kramp_astropy import query
    >>> radar = query.fetch_radar("Apophis")  # doctest: +REMOTE_DATA
    """
    return sbdb.echoes(sbdb.designate(as_target(target), cache), cache)


def fetch_elements(
    target: str | int,
    *,
    service: Literal["sbdb", "horizons", "mpc"] = "sbdb",
    epoch: Time | None = None,
    cache: bool = True,
) -> OrbitalElements:
    """Fetch an object's orbit from JPL or the Minor Planet Center.

    Parameters
    ----------
    target, cache
        As for `fetch_observations`.
    service : {"sbdb", "horizons", "mpc"}, optional
        JPL's Small-Body Database and the MPC give a covariance.
    epoch : `~astropy.time.Time`, optional
        The epochs wanted. Horizons computes them; the others' orbits are carried there by
        `~kramp_astropy.OrbitalElements.propagate`. By default SBDB's orbit is at the epoch of
        its covariance, the MPC's at its own, and that of Horizons at today's 0h TDB.

    Returns
    -------
    `~kramp_astropy.OrbitalElements`
        Of the shape of ``epoch``, with ``model="planets"`` and any non-gravitational force.

    Warns
    -----
    OrbitWarning
        If the orbit has a force term that is not modelled, or the MPC's older service was used.

    Examples
    --------
    >>> from kramp_astropy import query
    >>> query.fetch_elements("Eros").name  # doctest: +REMOTE_DATA
    '433'
    """
    _check_service(service, ("sbdb", "horizons", "mpc"))
    wanted, epoch = as_target(target), None if epoch is None else _times(epoch, "epoch")
    if service == "horizons":
        today = Time(str(np.datetime64("now", "D")), scale="tdb")
        return horizons.elements(wanted, today if epoch is None else epoch, cache)
    orbit = (sbdb.elements if service == "sbdb" else mpc.elements)(wanted, cache)
    return orbit if epoch is None else orbit.propagate(epoch)


def fetch_ephemeris(
    target: str | int, obstime: Time, *, observer: Any = None, cache: bool = True
) -> QTable:
    """Fetch astrometric places from JPL Horizons, as a table of observations.

    Parameters
    ----------
    target, cache
        As for `fetch_observations`.
    obstime : `~astropy.time.Time`
        Any number of times, in any order and scale.
    observer : str or `~astropy.coordinates.EarthLocation`, optional
        MPC codes of fixed stations, or places, which broadcast with the times; or one
        spacecraft, as for `fetch_observer`. By default, the geocentre.

    Returns
    -------
    `~astropy.table.QTable`
        An observation table with a row for each time, in the order given. ``sigma_ra`` and
        ``sigma_dec`` are the 1-sigma errors of JPL's orbit on the sky, where it has any.

    Examples
    --------
    >>> from astropy.time import Time
    >>> from kramp_astropy import query
    >>> obstime = Time(["2024-03-01", "2024-03-11"])
    >>> table = query.fetch_ephemeris("Ceres", obstime, observer="G96")  # doctest: +REMOTE_DATA
    """
    return horizons.ephemeris(as_target(target), _times(obstime, "obstime"), observer, cache)


def fetch_observer(observer: str | int, obstime: Time, *, cache: bool = True) -> SkyCoord:
    """Fetch a spacecraft's positions from JPL Horizons, to pass as the ``observer`` of any call.

    Parameters
    ----------
    observer : str or int
        An MPC code such as ``"274"``, a name such as ``"JWST"``, ``"Hubble"`` or ``"WISE"``, or
        the negative number that Horizons gives any spacecraft.
    obstime, cache
        As for `fetch_ephemeris`.

    Returns
    -------
    `~astropy.coordinates.SkyCoord`
        Geometric positions and velocities in the GCRS, of the shape of ``obstime``.

    Examples
    --------
    >>> from astropy.time import Time
    >>> from kramp_astropy import ephemeris, query
    >>> obstime = Time(["2025-03-08", "2025-03-26"])
    >>> jwst = query.fetch_observer("JWST", obstime)  # doctest: +REMOTE_DATA
    >>> orbit = query.fetch_elements("2024 YR4")  # doctest: +REMOTE_DATA
    >>> table = ephemeris(orbit, obstime, observer=jwst)  # doctest: +REMOTE_DATA
    """
    if (number := horizons_number(observer)) is None:
        raise UnknownTargetError(
            f"{str(observer)[:40]!r} is not a known spacecraft; give its MPC code, a name such as "
            "'JWST', or its negative number in Horizons. A station on the ground needs no query."
        )
    return horizons.spacecraft(number, _times(obstime, "obstime"), cache)
