"""JPL's parameters of the non-gravitational force, and what a page of Horizons says in words."""

import re
from collections.abc import Mapping
from typing import Any

from ...exceptions import warn
from ...orbits.nongravitational import LAWS, TERM_UNITS, NonGravitational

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


def describe_page(text: str) -> dict[str, Any]:
    """Read what only the text of a page tells about the solution."""
    patterns = {
        "solution": r"Target body name:.*\{source: (.+?)\}",
        "ephemeris": r"Center body name:.*\{source: (.+?)\}",
        "perturbers": r"Small[- ].*: Yes.*\{source: (.+?)\}",
    }
    meta: dict[str, Any] = {"source": "JPL Horizons"}
    meta |= {key: found[1] for key, one in patterns.items() if (found := re.search(one, text))}
    if "ephemeris" in meta:
        meta["ephemeris"] = meta["ephemeris"].lower()
    return meta


def force_parameters(text: str) -> dict[str, float]:
    """Read the parameters of the force on a page."""
    block = re.search(r"non-gravitational force model.*\n((?: +\S.*\n?){1,8})", text)
    pairs = re.findall(r"(\w+)= *([-+]?[\d.]+(?:E[-+]?\d+)?)", block[1]) if block else []
    return {name: float(value) for name, value in pairs}
