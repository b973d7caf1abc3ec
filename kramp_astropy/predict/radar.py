"""Observed minus computed, for radar."""

from typing import Any

import numpy as np
from astropy.table import QTable

from ..core.constants import INVERSE_C
from ..core.lsq.radar import echo_residuals
from ..fitting import OrbitFit
from ..geometry.solar_system import current_ephemeris
from ..measurements.echoes import (
    Echoes,
    as_radar,
    no_radar_residuals,
    radar_residual_table,
    round_trips,
    set_aside,
)
from ..orbits import OrbitalElements
from ..orbits.catalogue import as_elements
from ..orbits.elements import motion_of, pair_with


def radar_residuals(orbit: OrbitalElements | OrbitFit, radar: Any) -> QTable:
    r"""Compare radar delays and Doppler shifts with an orbit.

    Parameters
    ----------
    orbit : `OrbitalElements` or `OrbitFit`
        Moves under its own model. Several orbits broadcast with the rows.
    radar : `~astropy.table.Table`, path-like or file-like
        Anything that `read_radar` takes.

    Returns
    -------
    `~astropy.table.QTable`
        The :ref:`radar table <radar-files>`, with observed minus computed as ``delta_delay`` or
        ``delta_doppler``, and in its own sigmas as ``n_sigma``. These are masked for an echo that
        :ref:`cannot be modelled <radar-fits>`, and ``reason`` then says why.

    Warns
    -----
    OrbitWarning
        If an echo cannot be modelled.

    Examples
    --------
    >>> import io
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from kramp_astropy import OrbitalElements, radar_residuals
    >>> orbit = OrbitalElements(
    ...     q=1.05 * u.au, e=0.4, incl=5 * u.deg, node=100 * u.deg, argper=0 * u.deg,
    ...     Tp=Time("2025-01-01", scale="tdb"),
    ... )
    >>> text = "(2024 AB)  2025-01-03 06:00:00  67137684.85  0.5  us  8560  -14  -14  C"
    >>> radar_residuals(orbit, io.StringIO(text))["n_sigma"].round(1).tolist()
    [1.2]
    """
    elements, radar, ephemeris = as_elements(orbit), as_radar(radar), current_ephemeris()
    if radar is None:
        return no_radar_residuals()
    shape, body = pair_with(elements, radar=(len(radar),))
    rows = np.broadcast_to(np.arange(len(radar)), shape).ravel()
    reasons, residuals = set_aside(radar, ephemeris)[rows], np.full(len(rows), np.nan)
    if (sound := reasons == "").any():
        echoes, found = Echoes.of(radar).take(rows[sound]), np.empty(sound.sum())
        lines = (
            motion_of(elements).follow(body[sound], echoes.viewpoints(ephemeris), INVERSE_C).lines
        )
        measurements = echoes.measurements(round_trips(lines), ephemeris)
        echo_residuals(measurements, lines, elements.model == "planets", found)
        residuals[sound] = found
    return radar_residual_table(radar[rows], residuals, reasons)
