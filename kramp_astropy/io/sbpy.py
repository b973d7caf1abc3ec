"""To and from sbpy's ``Orbit``."""

from typing import Any

import astropy.units as u
from astropy.table import Table
from astropy.time import Time

from .._utils.tables import column_texts
from ..observations.designations import normalize
from ..orbits import OrbitalElements
from .mpc.web_service import ROUNDING
from .tables.orbit_columns import from_astropy

# The fields of which Orbit.from_mpc makes one or another, whatever the object.
_MPC_FIELDS = {"desig", "number"}


def from_sbpy(table: Table) -> OrbitalElements:
    """Make orbits of the table of an ``Orbit``."""
    table = table.copy(copy_data=False)
    if set(table.colnames) >= _MPC_FIELDS:
        table.meta.setdefault("orbit", {"source": "MPC", "rounding": ROUNDING})
        # Orbit.from_mpc labels the MPC's dates, which are in TT, as UTC.
        for name in {"epoch", "Tp"} & set(table.colnames):
            if isinstance(time := table[name], Time) and time.scale == "utc":
                table[name] = Time(time.jd1, time.jd2, format="jd", scale="tt")
        choices = [name for name in ("desig", "name") if name in table.colnames]
        table["name"] = [
            normalize(next((text for text in texts if text != "None"), ""))
            for texts in zip(*(column_texts(table[name]) for name in choices), strict=True)
        ]
    elif "orbit" not in table.meta and {"targetname", "nu", "n"} <= set(table.colnames):
        table.meta["orbit"] = {"source": "JPL Horizons"}
    return from_astropy(table, model="planets")


def to_sbpy(orbit: OrbitalElements) -> Any:
    """Return an ``Orbit`` with a row for each orbit."""
    try:
        from sbpy.data import Orbit
    except ImportError as error:
        raise ImportError("to_sbpy needs sbpy; install it with 'pip install sbpy'") from error

    table = orbit.to_table()
    for ours, theirs in {"name": "targetname", "node": "Omega", "argper": "w"}.items():
        if ours in table.colnames:
            table.rename_column(ours, theirs)
    if "M1" in table.colnames:
        table["M1"] = table["M1"].value * u.mag
    return Orbit.from_table(table, meta=table.meta)
