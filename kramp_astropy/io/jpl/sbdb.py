"""Replies of JPL's Small-Body Database, as raw JSON or as astroquery parses them."""

import math
from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time

from ...core.arrays import Floats
from ...exceptions import warn
from ...geometry.times import to_days
from ...orbits.elements import OrbitalElements
from ...orbits.nongravitational import LAWS, TERM_UNITS, NonGravitational
from ...orbits.uncertainty import STATE_LABELS
from ...tabular.cells import to_float
from ...tabular.dates import split_days
from ..element_sets import ELEMENT_SETS, Frame, to_cometary

_COVARIANCE_ORDER = ("q", "e", "i", "node", "peri", "tp")
_ANNOTATIONS = ("_sig", "_ref", "_kind", "_note")
_CONSTANTS = {"ALN": "alpha", "R0": "r0", "NM": "m", "NN": "n", "NK": "k"}


def read_force(parameters: Mapping[str, float], name: str | None) -> NonGravitational | None:
    """Return the force of parameters in au and days, and warn of those that it cannot hold."""
    known = TERM_UNITS.keys() | _CONSTANTS.keys()
    if others := [key for key, value in parameters.items() if key not in known and value]:
        warn(
            f"JPL's orbit of {name or 'the object'} has force terms that are not modelled, and "
            f"are left out: {', '.join(others)}"
        )
    terms = {key: parameters[key] * unit for key, unit in TERM_UNITS.items() if key in parameters}
    if not terms:
        return None
    # A constant is listed only where it departs from the law for water ice.
    changes = {ours: parameters[key] for key, ours in _CONSTANTS.items() if key in parameters}
    return NonGravitational(**terms, law=LAWS["water-ice"]._replace(**changes))


def _number(value: Any) -> float:
    return float(getattr(value, "value", value))


def _date(value: Any) -> Time:
    """Read a Julian date, of which the text has more digits than one float holds."""
    parts = split_days(value) if isinstance(value, str) else (math.nan,)
    return Time(*parts if math.isfinite(parts[0]) else [_number(value)], format="jd", scale="tdb")


def _by_name(entries: Any) -> dict[str, Any]:
    if not isinstance(entries, Mapping):
        entries = {entry["name"]: entry["value"] for entry in entries or ()}
    return {
        name: value
        for name, value in entries.items()
        if value is not None and not name.endswith(_ANNOTATIONS)
    }


def candidates(reply: Mapping[str, Any]) -> list[str]:
    """List the objects that an ambiguous search matched."""
    listed = reply.get("list") or []
    if isinstance(listed, Mapping):
        return [str(name) for name in np.atleast_1d(listed["name"])]
    return [str(entry["name"]) for entry in listed]


def designation(reply: Mapping[str, Any]) -> str | None:
    """Return the object's designation as the Minor Planet Center prints it."""
    body = reply.get("object") or {}
    name, prefix = body.get("des"), body.get("prefix")
    return f"{prefix}/{name}" if name and prefix and " " in name else name


def from_sbdb(reply: Mapping[str, Any]) -> OrbitalElements:
    """Make the orbit of a reply, at the epoch of its covariance if it has one."""
    try:
        if "orbit" not in reply:
            matches = ", ".join(candidates(reply)[:20])
            reason = f"several objects match: {matches}" if matches else reply.get("message")
            raise ValueError(f"the SBDB reply has no orbit ({reason or 'it gives no reason'})")
        return _read(reply)
    except (AttributeError, IndexError, KeyError, TypeError) as error:
        raise ValueError(f"the SBDB reply is incomplete or damaged ({error!r})") from error


def _read(reply: Mapping[str, Any]) -> OrbitalElements:
    solution, body, name = reply["orbit"], reply.get("object") or {}, designation(reply)
    covariance = solution.get("covariance") or {}
    home = covariance if covariance.get("elements") else solution
    given = _by_name(home["elements"])
    q, e, incl, node, argper = numbers = [_number(given[key]) for key in ("q", "e", "i", "om", "w")]
    if all(float(f"{number:.3g}") == number for number in numbers):
        warn("the elements are rounded to three digits; ask SBDB for full_precision=True")
    physical = _by_name(reply.get("phys_par"))
    magnitudes = {key: _number(physical[key]) for key in ("M1", "K1") if key in physical}
    full_name = " ".join(str(body.get("fullname") or "").split())
    names = {"full_name": full_name} if full_name.strip("()") not in ("", name) else {}
    codes = {"naif_id": int(code)} if (code := str(body.get("spkid"))).isdecimal() else {}
    parameters = {key: _number(v) for key, v in _by_name(solution.get("model_pars")).items()}
    orbit = OrbitalElements(
        q=q * u.au,
        e=e,
        incl=incl * u.deg,
        node=node * u.deg,
        argper=argper * u.deg,
        Tp=_date(given["tp"]),
        epoch=_date(home["epoch"]),
        model="planets",
        nongravitational=read_force(parameters, name),
        name=name,
        meta=_describe(solution) | magnitudes | names | codes,
        H=_number(physical["H"]) if "H" in physical else None,
        G=_number(physical["G"]) if "G" in physical else None,
    )
    if not covariance:
        return orbit
    if _number(covariance["epoch"]) != _number(home["epoch"]):
        orbit = orbit.propagate(_date(covariance["epoch"]))
    labels, matrix = list(covariance["labels"]), np.array(covariance["data"], dtype=float)
    if matrix.shape != (len(labels),) * 2:
        raise ValueError("the SBDB reply's covariance is not a matrix; ask for covariance='mat'")
    terms = [label for label in labels if label in TERM_UNITS and label in parameters]
    # Leaving out the rows of other parameters keeps their effect on the errors of the rest.
    rows = [labels.index(label) for label in (*_COVARIANCE_ORDER, *terms)]
    return orbit.replace(
        covariance=_of_state(orbit, matrix[np.ix_(rows, rows)]),
        covariance_labels=(*STATE_LABELS, *terms),
    )


def _of_state(orbit: Any, covariance: Floats) -> Floats:
    """Turn the covariance of the elements, with angles in degrees, into that of the state."""
    elements = [getattr(orbit, name).value for name in ELEMENT_SETS["cometary"][:5]]
    values, days = np.array([[*elements, (orbit.Tp - orbit.epoch).jd]]), to_days(orbit.epoch)[None]
    return np.array(to_cometary("cometary", values, days, Frame(), covariance[None])[1])[0]


def _describe(solution: Mapping[str, Any]) -> dict[str, Any]:
    def count(key: str) -> int:
        return int(np.nan_to_num(to_float(str(solution.get(key)))))

    arc = [solution.get("first_obs"), solution.get("last_obs")]
    meta = {
        "source": "JPL SBDB",
        "solution": solution.get("orbit_id"),
        "arc": arc if all(arc) else None,
        "n_used": count("n_obs_used"),
        "n_radar": count("n_del_obs_used") + count("n_dop_obs_used"),
        "ephemeris": (solution.get("pe_used") or "").lower(),
        "perturbers": solution.get("sb_used"),
    }
    return {key: value for key, value in meta.items() if value}
