"""What ADES and 80-column records share: the observer's place, and each value's last digit."""

from collections.abc import Sequence

import astropy.units as u
import numpy as np
from astropy.table import QTable
from numpy.typing import ArrayLike

from ..._utils.tables import column_values
from ...core.arrays import Floats, Strings
from ...geometry.stations import is_moving
from ...geometry.times import to_utc
from ..observer_systems import to_geodetic

_ROVING = "247", "270"


def complaint(rows: ArrayLike, text: str) -> str:
    """Say which rows have a fault."""
    first, *others = np.flatnonzero(rows)
    return f"{text} (row {first}{f' and {len(others):,} more' if others else ''})"


def missing(table: QTable) -> list[str]:
    """Name what some rows lack, and every record must have."""
    station, has_no_place = np.asarray(table["station"]), places(table)[0] == ""
    lacks = {
        "designation, for permID, provID or trkSub": table["designation"] == "",
        "station, for stn; a roving observer's is 247": station == "",
        "observer_position, for a station that moves": is_moving(station) & has_no_place,
        "ra or dec": np.isnan(sum(column_values(table, name, u.deg) for name in ("ra", "dec"))),
    }
    return [complaint(rows, f"there is no {name}") for name, rows in lacks.items() if rows.any()]


def places(table: QTable) -> tuple[Strings, Floats]:
    """Return ADES's name for the system of each observer's position, or "", and the position."""
    position = column_values(table, "observer_position", u.km)
    system = np.where(np.isnan(position.sum(axis=1)), "", "ICRF_KM")
    if (roves := np.isin(table["station"], _ROVING) & (system != "")).any():
        obstime, system[roves] = to_utc(table["obstime"][roves]), "WGS84"
        position[roves] = to_geodetic(position[roves], obstime.jd1, obstime.jd2)
    return system, position


def steps(table: QTable) -> tuple[Floats, Floats, Floats]:
    """Return the last digits' steps: of RA in seconds of time, of Dec in arcsec, of time in s."""
    east, north = (column_values(table, f"precision_{axis}", u.arcsec) for axis in ("ra", "dec"))
    cos_dec = np.cos(column_values(table, "dec", u.rad))
    return east / 15 / cos_dec, north, column_values(table, "precision_time", u.s)


def listed(step: Floats, choices: Sequence[float]) -> Floats:
    """Return the choice that each step is, or NaN."""
    is_choice = np.isclose(step[:, None], choices, rtol=1e-3)
    return np.where(is_choice.any(axis=1), np.take(choices, is_choice.argmax(axis=1)), np.nan)


def decimals_of(step: Floats, most: int) -> list[int]:
    """Return how many decimals show each step. A step of zero, which is exact, takes the most."""
    return np.ceil(-np.log10(np.fmax(step, 10.0**-most)) - 1e-3).clip(0).astype(int).tolist()
