"""Links as the MPC takes them, and its rules for refusing one."""

from datetime import date, timedelta
from typing import Any

import numpy as np
from astropy.table import Row
from astropy.time import Time

from ...core.arrays import Strings
from ...core.linking.pairing import NIGHT_GAP
from ...linking import Links
from ...observations.designations import is_permanent, is_provisional, pack

_MJD_ZERO = date(1858, 11, 17)
_ELEMENTS = {"epoch": "epoch", "pericenter_distance": "q", "eccentricity": "e"}
_ELEMENTS |= {"inclination": "incl", "lon_asc_node": "node", "arg_pericenter": "argper"}
_ELEMENTS |= {"pericenter_time": "Tp"}
_LARGEST = {"e": 0.5, "sigma_a": 0.05, "sigma_q": 0.05, "sigma_e": 0.05, "sigma_incl": 0.5}


def _number(cell: Any) -> float:
    return float(np.asarray(cell.jd if isinstance(cell, Time) else cell))


def _refusal(orbit: Row, days: float) -> str:
    """Return the rule that a link of tracklets alone breaks, if any."""
    if (nights := orbit["n_nights"]) < 3 or days < 3 or orbit["status"] == "failed":
        return "no orbit from three nights and three days"
    if nights == 3 and days > 15:
        return "three nights span over 15 days"
    is_weak = (nights == 3 or days < 10) and _number(orbit["rms"]) > 0.25
    over = [name for name, most in _LARGEST.items() if is_weak and not _number(orbit[name]) < most]
    return f"a short arc with an rms over 0.25 arcsec, and too large {over[0]}" if over else ""


def list_identifications(links: Links, given: Strings) -> tuple[dict[str, Any], list[str]]:
    """Return the links to submit, and for each object why the MPC would refuse it, or nothing.

    ``given`` has the rows' designations before linking. A row with none takes its object's.
    """
    seen, orbits, labels = links.observations, links.orbits, links.labels
    days, stations = seen["obstime"].utc.mjd, np.asarray(seen["station"])
    names = np.where(given == "", seen["designation"], given)
    order = np.lexsort((days, stations, names, labels))[(labels < 0).sum() :]
    begins = np.diff(days[order], prepend=-np.inf) > NIGHT_GAP
    for key in (labels, names, stations):
        begins[1:] |= key[order[1:]] != key[order[:-1]]
    tracklets: list[list[list[str]]] = [[] for _ in range(len(orbits))]
    for row in order[begins].tolist():
        day = _MJD_ZERO + timedelta(days[row])
        tracklets[labels[row]].append([names.item(row), f"{day:%Y%m%d}", stations.item(row)])
    each = np.split(days[order], np.flatnonzero(np.diff(labels[order])) + 1)
    entries, refusals = [], []
    for orbit, own, times in zip(orbits, tracklets, each, strict=False):
        every = {str(orbit["designation"]), *(name for name, _, _ in own)}
        designated = sorted(name for name in every if is_permanent(name) or is_provisional(name))
        trksubs = [one for one in own if one[0] not in designated]
        entry: dict[str, Any] = {"designations": [*map(pack, designated)], "trksubs": trksubs}
        refusal = "" if designated else _refusal(orbit, np.ptp(times))
        refusals.append(refusal if all(x[2] for x in trksubs) else "a tracklet has no station code")
        if not refusals[-1] and len(designated) + len(trksubs) > 1:
            if not designated:
                entry["orbit"] = {key: _number(orbit[name]) for key, name in _ELEMENTS.items()}
            entries.append({key: part for key, part in entry.items() if part})
    return {f"link_{k}": entry for k, entry in enumerate(entries)}, refusals
