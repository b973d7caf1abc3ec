"""Orbits from the Minor Planet Center's web service, as ``MPC.query_object`` returns them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...exceptions import warn
from ...observations.designations import normalize
from ...orbits.elements import OrbitalElements
from ...orbits.motion import days_since_perihelion
from ...orbits.photometry import COMET_SLOPE
from ...tabular.cells import read_number, to_float
from ..assembly import assemble, stack_records, tdb_parts

ROUNDING = 2e-7
"""The relative error that five decimals of a degree leave in a state."""
COMET_ROUNDING = 10 * ROUNDING
SLOPE_UNIT = 2.5
"""The MPC's slope of a comet multiplies 2.5 log r."""

_KEYS = {"e": "eccentricity", "incl": "inclination", "node": "ascending_node"}
_KEYS |= {"argper": "argument_of_perihelion", "H": "absolute_magnitude", "G": "phase_slope"}
_FORCE_UNIT = 1e-8  # au/day²
_WATER_ICE_STYLE = 2


def comet_magnitudes(magnitude: Floats, slope: Floats | float) -> dict[str, Floats]:
    """Return M1 and K1, if any comet has a magnitude."""
    if np.isnan(magnitude).all():
        return {}
    slope = np.broadcast_to(SLOPE_UNIT * slope, magnitude.shape)
    return {"M1": magnitude, "K1": np.nan_to_num(slope, nan=COMET_SLOPE)}


def _name(record: Mapping[str, Any]) -> str:
    number, kind = record.get("number"), record.get("object_type")
    if not number:
        return normalize(record.get("designation") or record.get("name") or "")
    suffix = kind if kind in ("P", "D", "I") else ""
    fragment = f"-{record['fragment']}" if record.get("fragment") else ""
    return normalize(f"{number}{suffix}{fragment}")


def _describe(record: Mapping[str, Any]) -> dict[str, Any]:
    dates = [record.get(f"{end}_observation_date_used") for end in ("first", "last")]
    meta = {
        "solution": record.get("reference"),
        "arc": [str(date)[:10] for date in dates] if all(dates) else None,
        "n_used": record.get("observations"),
    }
    return {key: value for key, value in meta.items() if value}


def _record(given: Mapping[str, Any]) -> dict[str, Any]:
    """Give an orbit's cells under our names, with its dates as two parts in TT."""

    def number(key: str, fallback: float = np.nan) -> float:
        value = read_number(str(given.get(key)))
        return fallback if np.isnan(value) else value

    record: dict[str, Any] = {ours: number(key) for ours, key in _KEYS.items()}
    a, anomaly, epoch = map(number, ("semimajor_axis", "mean_anomaly", "epoch_jd"))
    e, q = record["e"], a * (1 - record["e"])
    # A minor planet's own elements are a and M, from which q and Tp were derived and rounded.
    if np.isfinite(a + anomaly + epoch) and given.get("object_type") in (None, "M"):
        elapsed = days_since_perihelion(*np.array([a, e, np.radians(anomaly)]))
        record |= {"q": q, "Tp": (epoch, -elapsed)}
    else:
        record |= {"q": number("perihelion_distance", q), "Tp": (number("perihelion_date_jd"), 0)}
    record |= {"name": _name(given), "epoch": number("epoch_jd", record["Tp"][0])}
    record["U"] = to_float(str(given.get("orbit_uncertainty")))  # It may be a letter.
    terms = {f"A{axis}": number(f"non_grav_a{axis}", 0) * _FORCE_UNIT for axis in (1, 2, 3)}
    if not any(terms.values()):
        return record
    if (style := number("non_grav_style", _WATER_ICE_STYLE)) == _WATER_ICE_STYLE:
        return record | terms
    warn(
        f"the MPC's orbit of {record['name']} has force terms A1 and A2 of style {style:g}, which "
        "is not modelled; they are left out"
    )
    return record


def from_mpc(records: Sequence[Mapping[str, Any]]) -> OrbitalElements:
    """Make an orbit of each record."""
    if not records:
        raise ValueError("the list of orbits is empty, as the MPC's reply is for an unknown object")
    columns = stack_records([_record(record) for record in records])
    columns["Tp"] = tdb_parts(columns["Tp"][:, 0], columns["Tp"][:, 1], "tt")
    columns["epoch"] = tdb_parts(columns["epoch"], scale="tt")
    for key in ("H", "G", "U"):
        if not np.isfinite(columns[key]).any():
            del columns[key]
    about = _describe(records[0]) if len(records) == 1 else {}
    meta = {"source": "MPC", "rounding": ROUNDING} | about
    return assemble(columns, model="planets", law="water-ice", meta=meta)
