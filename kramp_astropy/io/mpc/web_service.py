"""Orbits from the Minor Planet Center's web service, as ``MPC.query_object`` returns them."""

from collections.abc import Mapping, Sequence
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time

from ...core.arrays import Floats
from ...exceptions import warn
from ...observations.columns.cells import to_float
from ...observations.designations import normalize
from ...orbits.elements import OrbitalElements
from ...orbits.motion import days_since_perihelion
from ...orbits.nongravitational import ACCELERATION, NonGravitational
from ...orbits.photometry import COMET_SLOPE

ROUNDING = 2e-7
"""The relative error that five decimals of a degree leave in a state."""
COMET_ROUNDING = 10 * ROUNDING
SLOPE_UNIT = 2.5
"""The MPC's slope of a comet multiplies 2.5 log r."""

_FORCE_UNIT = 1e-8 * ACCELERATION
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


def from_mpc(records: Sequence[Mapping[str, Any]]) -> Any:
    """Make an orbit of each record."""
    if not records:
        raise ValueError("the list of orbits is empty, as the MPC's reply is for an unknown object")

    def numbers(key: str) -> Floats:
        values = (record.get(key) for record in records)
        try:
            return np.array([np.nan if value in (None, "") else value for value in values], float)
        except (TypeError, ValueError):
            raise ValueError(f"the {key} of an MPC orbit is not a number") from None

    def known(key: str, fallback: Floats | float = np.nan) -> Floats:
        values = np.where(np.isnan(numbers(key)), fallback, numbers(key))
        if np.isnan(values).any():
            raise ValueError(f"the MPC orbit at index {np.isnan(values).argmax()} has no {key}")
        return values

    e, a, anomaly = known("eccentricity"), numbers("semimajor_axis"), numbers("mean_anomaly")
    # A minor planet's own elements are a and M, from which q and Tp were derived and rounded.
    by_anomaly = np.isfinite(a + anomaly + numbers("epoch_jd"))
    by_anomaly &= [record.get("object_type") in (None, "M") for record in records]
    q = np.where(by_anomaly, a * (1 - e), known("perihelion_distance", a * (1 - e)))
    epoch = np.where(by_anomaly, numbers("epoch_jd"), np.nan)
    start = np.where(by_anomaly, epoch, known("perihelion_date_jd", epoch))
    elapsed = days_since_perihelion(a, e, np.radians(anomaly))
    names = [_name(record) for record in records]
    options: dict[str, Any] = {"H": numbers("absolute_magnitude"), "G": numbers("phase_slope")}
    terms = {f"A{axis}": known(f"non_grav_a{axis}", 0) for axis in (1, 2, 3)}
    uncertainty = np.array([to_float(str(record.get("orbit_uncertainty"))) for record in records])
    return OrbitalElements(
        q=q * u.au,
        e=e,
        incl=known("inclination") * u.deg,
        node=known("ascending_node") * u.deg,
        argper=known("argument_of_perihelion") * u.deg,
        Tp=Time(start, np.where(by_anomaly, -elapsed, 0), format="jd", scale="tt"),
        epoch=Time(known("epoch_jd", start), format="jd", scale="tt"),
        model="planets",
        nongravitational=_force(terms, known("non_grav_style", _WATER_ICE_STYLE), names),
        name=names,
        meta={"source": "MPC", "rounding": ROUNDING}
        | ({"U": uncertainty} if np.isfinite(uncertainty).any() else {})
        | (_describe(records[0]) if len(records) == 1 else {}),
        **{key: values for key, values in options.items() if np.isfinite(values).any()},
    )


def _force(terms: dict[str, Floats], style: Floats, names: list[str]) -> NonGravitational | None:
    acting, standard = np.any(list(terms.values()), axis=0), style == _WATER_ICE_STYLE
    if (others := np.flatnonzero(acting & ~standard)).size:
        warn(
            f"the MPC's orbit of {names[others[0]]} has force terms A1 and A2 of style "
            f"{style[others[0]]:g}, which is not modelled; they are left out"
        )
    if not (acting & standard).any():
        return None
    scaled = {name: values * standard * _FORCE_UNIT for name, values in terms.items()}
    return NonGravitational(**scaled, law="water-ice")
