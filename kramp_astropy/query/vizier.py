"""Gaia's stars along the path of a body, from VizieR."""

import functools
import io

import astropy.units as u
import erfa
import numpy as np
import requests
from astropy.coordinates import SkyCoord
from astropy.io import votable
from astropy.table import QTable, Table, vstack
from astropy.time import Time
from astroquery.vizier import VizierClass

from .._utils.tables import column_values, mask_nan
from ..core.arrays import Floats
from ..core.constants import ARCSEC, INVERSE_C
from ..geometry.quantities import to_equatorial, to_value
from ..orbits.catalogue import Catalogue, OrbitLike
from ..predict.catalogues.scanning import scan
from ..predict.encounters.arguments import read_span
from ..predict.occultations.events import body_radii
from ..predict.occultations.search import Watch
from ..predict.occultations.stars import COLUMNS
from ..tabular.containers import parsing
from ..tabular.report import Report
from .exceptions import ServiceError
from .transport import Request, gist

_CATALOGUE, _EPOCH = "I/355/gaiadr3", 2016.0
_ASKED = {name: (unit, at) for name, (unit, at, *_) in COLUMNS.items() if name != "ref_epoch"}
_ASKED["ruwe"] = u.one, "RUWE"
_FASTEST = 1 * ARCSEC  # In a year. Only some hundreds of stars move faster.
_CONES_AT_ONCE = 200
_MOST_SQUARE_DEGREES = 200  # A year's path in the main belt takes about 15.


def fetch_stars(
    orbit: OrbitLike,
    start: Time,
    stop: Time,
    *,
    max_mag: u.Quantity = 16 * u.mag,
    cache: bool = True,
) -> QTable:
    """Fetch the stars of Gaia DR3 that lie along a body's path, from VizieR.

    Parameters
    ----------
    orbit, start, stop
        As for `~kramp_astropy.occultations`. The path is widened by the orbit's errors, and may
        cover at most 200 square degrees. A star that moves over 1″ a year may be missed.
    max_mag : `~astropy.units.Quantity` ['mag'], optional
        The faintest magnitude, in Gaia's G band.
    cache : bool, optional
        Whether replies in astroquery's cache will do.

    Returns
    -------
    `~astropy.table.QTable`
        A row for each star, with :ref:`Gaia's columns <stars>`, ``source_id`` and ``ruwe``.

    Examples
    --------
    >>> from astropy.time import Time
    >>> from kramp_astropy import occultations, query
    >>> span = Time(["2027-01-01", "2027-02-01"])
    >>> orbit = query.fetch_elements("Chariklo")  # doctest: +REMOTE_DATA
    >>> stars = query.fetch_stars(orbit, *span)  # doctest: +REMOTE_DATA
    >>> events = occultations(orbit, stars, *span)  # doctest: +REMOTE_DATA
    """
    faintest = to_value(max_mag, u.mag, "max_mag").item()
    centres, radii = _cones(Catalogue(orbit, "orbit"), *read_span(start, stop))
    cuts = [slice(k, k + _CONES_AT_ONCE) for k in range(0, len(radii), _CONES_AT_ONCE)]
    area = sum(np.pi * np.degrees(radii[cut].max()) ** 2 * len(radii[cut]) for cut in cuts)
    if area > _MOST_SQUARE_DEGREES:
        raise ValueError(
            f"the path and its errors cover {area:,.0f} square degrees, more than the limit of "
            f"{_MOST_SQUARE_DEGREES}; ask for a shorter span or fewer orbits"
        )
    parts = [
        _request(centres[cut], radii[cut].max(), faintest).answer(cache, fresh_seconds=None)
        for cut in cuts
    ]
    stars = vstack(parts or [_as_gaia(None)])
    return stars[np.unique(stars["source_id"], return_index=True)[1]]


def _cones(catalogue: Catalogue, first: float, last: float) -> tuple[Floats, Floats]:
    """Return the centres and the rising radii of cones that hold each star that may be hidden."""
    watch = Watch(first, last, np.zeros(3), body_radii(catalogue, None))
    paths = scan(lambda one: [*watch.arcs(one)], catalogue, watch.days, INVERSE_C, None, 1, False)
    pieces = [np.column_stack([arcs.centre, arcs.radius]) for path in paths for arcs in path]
    cones = np.vstack([np.empty((0, 4)), *pieces])
    cones = cones[np.argsort(cones[:, 3], kind="stable")]
    # One year more allows for a star's parallax.
    years = np.abs(2000 + np.array([first, last]) / erfa.DJY - _EPOCH).max() + 1
    return to_equatorial(cones[:, :3]), cones[:, 3] + years * _FASTEST


def _request(centres: Floats, radius: float, faintest: float) -> Request[QTable]:
    client = VizierClass(
        catalog=_CATALOGUE,
        columns=["Source", *(at for _, at in _ASKED.values())],
        column_filters={"Gmag": f"<={faintest:g}"},
        row_limit=-1,
    )
    coord, angle = SkyCoord(*erfa.c2s(centres), unit=u.rad), np.ceil(radius / ARCSEC) * u.arcsec
    send = functools.partial(client.query_region_async, coord, radius=angle, frame="icrs")
    return Request("VizieR", client, send, _parse)


def _parse(response: requests.Response) -> QTable:
    # astroquery's parser changes the filters of warnings, and takes a cut table for a whole one.
    with parsing("VOTable", Report("VizieR")):
        reply = votable.parse(io.BytesIO(response.content), verify="ignore")
    for info in reply.iter_info():
        if info.name == "Error" or (info.name == "QUERY_STATUS" and info.value != "OK"):
            raise ServiceError(f"VizieR did not give all the stars: {gist(info.value)}")
    tables = [one.to_table(use_names_over_ids=True) for one in reply.iter_tables()]
    return vstack([_as_gaia(table) for table in tables if len(table)] or [_as_gaia(None)])


def _as_gaia(table: Table | None) -> QTable:
    stars = QTable({"source_id": np.array([] if table is None else table["Source"], np.int64)})
    for name, (unit, at) in _ASKED.items():
        values = np.empty(0) if table is None else column_values(QTable(table[[at]]), at, unit)
        stars[name] = values << unit if name in ("ra", "dec") else mask_nan(values, unit)
    stars["ref_epoch"] = np.full(len(stars), _EPOCH) << u.yr
    return stars
