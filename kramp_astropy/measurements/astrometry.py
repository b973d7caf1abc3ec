"""The ``coord`` argument, a coordinate or a table, as arrays."""

from typing import Any

import astropy.units as u
import erfa
import numpy as np
from astropy.table import QTable

from .._utils.summary import first_few
from .._utils.tables import column_values
from ..core.arrays import Floats
from ..exceptions import OrbitError, warn
from ..geometry.astrometry import Astrometry, as_inverse_c, choose_observers, from_coord
from ..geometry.observers import Observers, as_observers, check_same_times
from ..geometry.quantities import refuse_masked, require, to_ecliptic
from ..geometry.stations import GEOCENTRE, as_codes, station_positions
from ..geometry.times import check_time, to_days
from ..observations.designations import is_provisional
from ..observations.in_memory import as_table
from ..observations.parsing import is_file
from ..observations.reading import read_observations

_MAX_ALIASES = 10


def is_source(coord: Any) -> bool:
    """Tell whether ``coord`` is a table or a file of observations, or a list of those."""
    items = coord if isinstance(coord, list | tuple) and coord else [coord]
    return all(as_table(item) is not None or is_file(item) for item in items)


def as_astrometry(
    coord: Any, obstime: Any, observer: Any, light_time: bool | None
) -> tuple[Astrometry, QTable | None]:
    """Read the arguments that describe observations. Also return the table, if there is one."""
    if not is_source(coord):
        return from_coord(coord, obstime, observer, light_time), None
    table = read_observations(coord)
    days = to_days(check_time(table["obstime"], "the obstime column"))
    if obstime is not None:
        check_same_times(days, to_days(check_time(obstime, "obstime")), "the obstime column")
    for name in ("ra", "dec"):
        refuse_masked(table[name], f"the {name} column")
    ra, dec = column_values(table, "ra", u.rad), column_values(table, "dec", u.rad)
    require(np.isfinite(ra + dec), "a direction in coord is NaN")
    require(np.abs(dec) <= np.pi / 2, "a declination is beyond a pole")
    observers, directions = _stations(table, observer, days), to_ecliptic(erfa.s2c(ra, dec))
    inverse_c = as_inverse_c(light_time)
    return Astrometry(table["obstime"], observers, directions, None, inverse_c), table


def at_geocentre(table: QTable) -> QTable:
    """Give the geocentre's code, with a warning, to the rows with no station and no position."""
    unstated = np.strings.strip(np.asarray(table["station"], str)) == ""
    unstated &= ~np.isfinite(column_values(table, "observer_position", u.au)).all(axis=-1)
    if unstated.any():
        warn(
            f"{unstated.sum()} of {len(table)} observations name no station, and are taken as "
            "seen from the geocentre; pass observer= to place them"
        )
        table = table.copy(copy_data=False)
        table["station"] = np.where(unstated, GEOCENTRE, as_codes(table["station"]))
    return table


def _stations(table: QTable, observer: Any, days: Floats) -> Observers:
    position = column_values(table, "observer_position", u.au)
    placed = np.isfinite(position).all(axis=-1)
    codes = as_codes((at_geocentre(table) if observer is None else table)["station"])
    unstated = (codes == "") & ~placed
    fixed = station_positions(np.where(placed | unstated, GEOCENTRE, codes))
    free = np.zeros((len(table), 6))
    free[placed, :3] = position[placed]
    if unstated.any():
        given = as_observers(observer, days)
        fixed = np.where(unstated[:, None], given.fixed, fixed)
        free = np.where(unstated[:, None], given.free, free)
    return choose_observers(observer, Observers(days, fixed, free), days, "the table's stations")


def object_name(table: QTable) -> str | None:
    """Return the designation of a table's one object, or raise an error that lists its objects.

    The MPC's file for an unnumbered object can hold several provisional designations. They pass
    here, under the name that has the most rows.
    """
    names, first, counts = np.unique(table["designation"], return_index=True, return_counts=True)
    named = names != ""
    names, first, counts = np.asarray(names[named]), first[named], counts[named]
    if len(names) > 1 and (len(names) > _MAX_ALIASES or not all(map(is_provisional, names))):
        raise different_objects(names[np.argsort(first)].tolist())
    return str(names[counts.argmax()]) if len(names) else None


def different_objects(names: list[str]) -> OrbitError:
    """Make the error for a table of more than one object."""
    return OrbitError(
        f"the observations are of {len(names)} different objects: {first_few(names, 20)}. Choose "
        "one with read_observations(..., designation=...) or --designation"
    )
