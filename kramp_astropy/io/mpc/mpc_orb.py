"""The Minor Planet Center's ``mpc_orb`` JSON, its one format with a covariance."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...exceptions import warn
from ...geometry.calendar import MJD_ZERO
from ...observations.designations import normalize
from ...orbits import OrbitalElements
from ...tabular.cells import keyword
from ..assembly import assemble, element_record, stack_records

YARKOVSKY_UNIT = 1e-10
"""The unit of OrbFit's A2, in au/day². The MPC and ESA both fit with OrbFit."""

_BLOCKS = {"CAR": "cartesian", "COM": "cometary", "KEP": "keplerian"}
TIME_SCALES = {"TDT": "tt", "TT": "tt", "TDB": "tdb", "UTC": "utc"}


def find_mpc_orb(document: Any) -> list[Mapping[str, Any]] | None:
    """List the orbits of a file or of a reply of ``get-orb``, or give None for other JSON."""
    items = document if isinstance(document, list | tuple) else [document]
    found: list[Mapping[str, Any]] = []
    is_reply = False
    for item in filter(lambda item: isinstance(item, Mapping), items):
        if "mpc_orb" in item:
            is_reply, inner = True, item["mpc_orb"] or []
            found += [inner] if isinstance(inner, Mapping) else inner
        elif "epoch_data" in item:
            found.append(item)
    return found if found or is_reply else None


def _block(orbit: Mapping[str, Any]) -> tuple[str, Mapping[str, Any]]:
    for key, kind in _BLOCKS.items():
        if (orbit.get(key) or {}).get("coefficient_values"):
            return kind, orbit[key]
    raise ValueError("the mpc_orb orbit has no elements under CAR, COM or KEP")


def unread_terms(orbit: Mapping[str, Any]) -> list[str]:
    """List the force terms that are not modelled, or whose unit the format does not give."""
    names = _block(orbit)[1]["coefficient_names"][6:]
    return [name for name in names if not name.startswith("yarkovsk")]


def _record(orbit: Mapping[str, Any]) -> dict[str, Any]:
    (kind, block), epoch = _block(orbit), orbit["epoch_data"]
    labels, values = block["coefficient_names"], np.array(block["coefficient_values"], dtype=float)
    names, system = orbit.get("designation_data") or {}, orbit.get("system_data") or {}
    provisional = names.get("unpacked_primary_provisional_designation") or ""
    name = normalize(str(names.get("permid") or provisional or names.get("orbfit_name") or "")[:99])
    scale = TIME_SCALES[keyword(epoch["timesystem"]).upper()]
    days = float(epoch["epoch"])
    zero = MJD_ZERO if abs(days) < 1e6 else 0  # An MJD, or a Julian date.
    record = element_record(kind, values[:6], zero, days, scale) | {
        "name": name,
        "equatorial": "equatorial" in {keyword(system.get(key)) for key in ("refsys", "refplane")},
        "U": (orbit.get("orbit_fit_statistics") or {}).get("U_param"),
        **{key: (orbit.get("magnitude_data") or {}).get(key) for key in ("H", "G")},
    }
    proper = names.get("name") or names.get("iau_name")
    if any(others := [proper, "" if provisional in name else f"({provisional})"]):
        record["full_name"] = " ".join(filter(None, [name, *others]))
    rows, units = list(range(6)), np.ones(7)
    if unread := unread_terms(orbit):
        warn(f"the MPC's orbit of {name} has force terms that are left out: {', '.join(unread)}")
    for row in (row for row in range(6, len(labels)) if labels[row] not in unread):
        rows, units[6], record["A2"] = [*rows, row], YARKOVSKY_UNIT, values[row] * YARKOVSKY_UNIT
    entries = block.get("covariance") or {}
    if entries.get("cov00") is not None:
        matrix = [[entries[f"cov{min(i, j)}{max(i, j)}"] for j in rows] for i in rows]
        units = units[: len(rows)]
        record["element_covariance"] = np.array(matrix, dtype=float) * np.outer(units, units)
    return record


def _describe(orbit: Mapping[str, Any]) -> dict[str, Any]:
    figures = orbit.get("orbit_fit_statistics") or {}
    meta = {
        "n_used": figures.get("nobs_optical_sel"),
        "n_radar": figures.get("nobs_radar_sel"),
        "ephemeris": str((orbit.get("system_data") or {}).get("eph") or "").lower(),
    }
    return {key: value for key, value in meta.items() if value}


def from_mpc_orb(orbits: Sequence[Mapping[str, Any]]) -> OrbitalElements:
    """Make the orbits that `find_mpc_orb` lists. One alone gives a scalar."""
    if not orbits:
        raise ValueError("the MPC's reply holds no orbit")
    try:
        columns = stack_records([_record(orbit) for orbit in orbits])
    except (AttributeError, IndexError, KeyError, TypeError) as error:
        raise ValueError(f"the mpc_orb orbit is incomplete or damaged ({error!r})") from error
    meta = {"source": "MPC"} | (_describe(orbits[0]) if len(orbits) == 1 else {})
    result = assemble(columns, model="planets", meta=meta)
    return result[0] if len(orbits) == 1 else result
