"""JPL's parameters of the non-gravitational force."""

from collections.abc import Mapping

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
