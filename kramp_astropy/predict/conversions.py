"""An ephemeris as the objects of other packages."""

from typing import Any

from astropy.coordinates import SkyCoord
from astropy.table import QTable, Row, Table

from .._utils.docstrings import shared_docs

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


def _as_table(ephemeris: Any) -> QTable:
    table = ephemeris.table[[ephemeris.index]] if isinstance(ephemeris, Row) else ephemeris
    if not isinstance(table, Table):
        raise TypeError(f"ephemeris must be a table or a row, not {type(ephemeris).__name__}")
    if missing := [name for name in ("obstime", "ra", "dec") if name not in table.colnames]:
        raise ValueError(f"the ephemeris has no column {missing[0]!r}")
    return QTable(table)


@shared_docs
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


@shared_docs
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
    <Quantity [2.06] AU>
    """
    table = _as_table(ephemeris)
    try:
        from sbpy.data import Ephem
    except ImportError as error:
        raise ImportError(
            "ephemeris_to_sbpy needs sbpy; install it with 'pip install sbpy'"
        ) from error

    for ours in _SBPY_NAMES.keys() & set(table.colnames):
        table.rename_column(ours, _SBPY_NAMES[ours])
    return Ephem.from_table(table, meta=table.meta)
