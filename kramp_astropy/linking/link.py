"""`link_detections`."""

from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np

from ..measurements.prepare import read_table
from ..orbits.catalogue import OrbitLike
from .linker import Linker, Links

DEFAULT_WINDOW = 15 * u.day


def link_detections(
    observations: Any,
    *,
    known: OrbitLike | None = None,
    window: u.Quantity = DEFAULT_WINDOW,
    sigma: u.Quantity | None = None,
    debias: bool = True,
    observer: Any = None,
    executor: Executor | None = None,
    n_threads: int = 1,
    progress: bool | None = None,
) -> Links:
    """Find the moving objects among a survey's detections, and fit an orbit to each.

    An object is found if it has a tracklet on each of three nights within one ``window``. Its orbit
    then gathers its other tracklets and single detections. One search covers near-Earth objects,
    the main belt, distant objects, comets and interstellar bodies. :ref:`linking` has the method.

    Parameters
    ----------
    observations : path-like, file-like or `~astropy.table.Table`
        Anything that `read_observations` takes. Rows that share a designation, a station and a
        night are one tracklet. The other rows are paired first.
    known : `OrbitalElements`, `~astropy.table.QTable` or list, optional
        A catalogue. Its objects are recognised first, even on one night, and keep their names.
    window : `~astropy.units.Quantity` ['time'], optional
        From 2 to 60 days. The observations may span any number of windows.
    sigma, debias : optional
        As in `fit_orbit`.
    observer, n_threads : optional
        See :ref:`common-arguments`.
    executor, progress : optional
        As in `fit_orbits`. The result does not depend on the executor or on the threads.

    Returns
    -------
    `Links`
        It is empty if nothing is found. New objects are named ``L000001``, ``L000002`` and so on.

    Raises
    ------
    ValueError
        If there are over 5 million detections in three windows, or over 10,000 in a square degree
        in ten minutes.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.table import QTable
    >>> from astropy.time import Time
    >>> from kramp_astropy import OrbitalElements, link_detections, sky_position
    >>> orbits = OrbitalElements(
    ...     q=2 * u.au, e=0.2, incl=12 * u.deg, node=80 * u.deg, argper=[280, 281] * u.deg,
    ...     Tp=Time("2025-01-01", scale="tdb"),
    ... )
    >>> obstime = Time("2024-09-20 06:00") + [0, 0.02, 3, 3.02, 7, 7.02] * u.day
    >>> seen = sky_position(orbits[:, None], obstime, observer="G96").ravel()
    >>> detections = QTable({"obstime": [*obstime, *obstime], "ra": seen.ra, "dec": seen.dec})
    >>> links = link_detections(detections, observer="G96")
    >>> links
    <Links: 2 objects in 12 of 12 detections>
    >>> print(links.labels)
    [0 0 0 0 0 0 1 1 1 1 1 1]
    """
    given = read_table(observations, sigma=sigma, debias=debias, observer=observer)
    linker = Linker(given.coord, known, window, **given.options)
    links, labels = linker.run(executor, n_threads, progress), np.full(given.source_size, -1)
    labels[given.source_rows] = links.labels
    return replace(links, labels=labels)
