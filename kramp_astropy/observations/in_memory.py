"""Tables in memory: astropy's, astroquery's, sbpy's, data frames and any with such columns."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from astropy.coordinates import EarthLocation, SkyCoord, UnitSphericalRepresentation
from astropy.table import QTable, Table
from astropy.time import Time

from .._utils.tables import column_texts, is_masked
from ..tabular.containers import name_columns, to_astropy
from ..tabular.report import Report
from ..tabular.vocabulary import NamedColumns, Vocabulary
from .formats.obs80_lines import Cards, find_records
from .guessing.titles import read_remarks
from .radar_table import RADAR_COLUMNS
from .roles import TIMES
from .table import FIRST_COLUMNS, OBSERVATION_COLUMNS

_STATION_KEYS = ("observer", "location")


def as_table(source: Any) -> Table | None:
    """Give the astropy table that an object is or holds, if there is one."""
    if isinstance(source, Mapping):
        has_arrays = any(hasattr(column, "shape") for column in source.values())
        return QTable(dict(source)) if has_arrays else None
    if (table := to_astropy(source)) is not None:
        return table
    if isinstance(table := getattr(source, "table", None), Table):  # as in sbpy's Obs
        table = table.copy(copy_data=False)
        if "id" in table.colnames and "targetname" not in table.colnames:
            table.rename_column("id", "targetname")
        return table
    return None


def is_stored(table: Table) -> bool:
    """Say whether a table was once an observation table or a radar table."""
    return any(set(names) <= set(table.colnames) for names in (FIRST_COLUMNS, RADAR_COLUMNS))


def parse_table(table: Table, vocabulary: Vocabulary, report: Report) -> Cards | NamedColumns:
    """Find the records or the columns of any table that holds observations."""
    if table.colnames == ["obs"]:  # from MPC.get_observations(..., get_mpcformat=True)
        return find_records(column_texts(table["obs"], strip=False), report)
    if stored := is_stored(table):  # whatever else was added to it is the user's own
        ours = {*OBSERVATION_COLUMNS, *RADAR_COLUMNS, "deprecated"}
        named = {name: column for name, column in table.columns.items() if name in ours}
    else:
        named = _flatten(table, vocabulary, report)
    found = name_columns(named, vocabulary, report)
    if not len(table) and "set_aside" not in table.meta:
        raise report.error("there are column names, but no observations")
    keywords = {
        "station" if str(key).lower() in _STATION_KEYS else str(key): str(value).strip()
        for key, value in table.meta.items()
        if isinstance(value, str | int | float | Time)
        and (str(key).lower() not in _STATION_KEYS or any(c.isdigit() for c in str(value)))
    }
    if isinstance(comments := table.meta.get("comments"), list) and not stored:
        keywords = read_remarks(map(str, comments), report) | keywords
    if any(isinstance(column, SkyCoord) for column in table.columns.values()):
        keywords = {k: v for k, v in keywords.items() if k.lower() not in ("equinox", "radesys")}
    has_station = "station" in keywords or any(label.role == "station" for label in found.labels)
    has_horizon = "EL" in table.colnames and not is_masked(table["EL"]).all()
    if "targetname" in named and not has_station and has_horizon:
        report.assume("Horizons made this table for a site on the ground, but does not name it.")
    return replace(found, strict=stored, keywords=keywords, table=table if stored else None)


def restore(result: QTable, stored: Table) -> None:
    """Give back to a stored table what only its first reading could know."""
    rows = np.asarray(result["line"]) - 1
    result["designation"] = np.array(column_texts(stored["designation"][rows]), str)
    if stored["line"].dtype.kind in "iu":
        result["line"] = np.asarray(stored["line"], np.int64)[rows]
    for key in ("set_aside", "assumed"):
        if isinstance(stored.meta.get(key), list):
            result.meta[key] = stored.meta[key] + result.meta[key]
    if isinstance(stored.meta.get("aliases"), dict):
        result.meta["aliases"] = dict(stored.meta["aliases"])


def _flatten(table: Table, vocabulary: Vocabulary, report: Report) -> dict[str, Any]:
    named = dict(table.columns)
    roles = {label.role for label in vocabulary.label(list(named))}
    coords = [column for column in named.values() if isinstance(column, SkyCoord)]
    if len(coords) == 1 and not {"ra", "dec"} & roles:
        (coord,) = coords
        astrometric = coord.frame.name in ("icrs", "fk5", "fk4")
        if not astrometric or not isinstance(coord.data, UnitSphericalRepresentation):
            raise report.error(
                "a column of coordinates must hold ICRS, FK5 or FK4 directions with no distance; "
                "give any other SkyCoord to the solver itself"
            )
        named |= {"ra": coord.icrs.ra, "dec": coord.icrs.dec}
        if not roles.intersection(TIMES) and np.shape(coord.obstime) == coord.shape:
            named["obstime"] = coord.obstime
    for name in [name for name, column in named.items() if isinstance(column, EarthLocation)]:
        site = named.pop(name).to_geodetic()
        named |= dict(zip(("site_lon", "site_lat", "site_height"), site, strict=True))
    magnitudes = [named[name] for name in ("V", "Tmag") if name in named]  # as Horizons has them
    if "targetname" in named and "mag" not in roles and magnitudes:
        named["mag"] = magnitudes[0]
    return named
