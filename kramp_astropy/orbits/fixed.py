"""Elements that are held at given values, and the changes of an orbit that leave them so."""

from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time

from ..core.arrays import Floats
from ..core.constants import J2000, K
from ..geometry.quantities import require, to_value
from ..geometry.times import check_time, to_days
from .motion import days_since_perihelion

Fixed = dict[str, float]
"""The held values by name, in au and degrees, and ``Tp`` as a Julian date in TDB."""

ELEMENT_UNITS = {"q": u.au, "e": u.one, "incl": u.deg, "node": u.deg, "argper": u.deg}
ELEMENT_UNITS |= {"Tp": u.day, "a": u.au, "M": u.deg}
FIXED_UNITS = ELEMENT_UNITS | {"DT": u.day}

_LONGEST_LAG = 3000  # Days. Comets have lags of months.
_NEAR_PARABOLA = 1e-6  # How near to 1 a held semi-major axis lets e come.


def read_fixed(fixed: Any, epoch: Time | None) -> Fixed:
    """Check the ``fixed`` argument of a fit."""
    if fixed is None:
        return {}
    if not isinstance(fixed, Mapping):
        raise TypeError(f"fixed must map elements to values, as in {{'e': 1}}, not {fixed!r}")
    if unknown := [name for name in fixed if name not in FIXED_UNITS]:
        raise ValueError(f"fixed can hold {', '.join(FIXED_UNITS)}, but not {unknown[0]!r}")
    held = {name: _read_value(name, fixed[name]) for name in FIXED_UNITS if name in fixed}
    require(held.get("q", 1) > 0, "the fixed q is not positive")
    require(held.get("e", 0) >= 0, "the fixed e is negative")
    require(0 <= held.get("incl", 0) <= 180, "the fixed incl is outside 0° to 180°")
    require(abs(held.get("DT", 0)) <= _LONGEST_LAG, f"the fixed DT is over {_LONGEST_LAG} days")
    require(held.get("a") != 0, "the fixed a is zero")
    require(not held.keys() >= {"q", "e", "a"}, "fixed has q, e and a, but two give the third")
    require(not held.keys() >= {"Tp", "M"}, "fixed has Tp and M, but either gives the other")
    require("M" not in held or epoch is not None, "a fixed M needs the epoch at which it holds")
    q, e = _size_and_shape(held)
    require(e != 1 or "M" not in held, "a parabola has no M; fix Tp instead")
    require(q is None or q > 0, "the fixed a must be positive for e < 1 and negative for e > 1")
    require(e is None or e >= 0, "the fixed q is greater than the fixed a")
    # A circle has no perihelion, and an orbit in the ecliptic no node.
    undefined = {"argper": e == 0, "node": held.get("incl") in (0, 180)}
    return held | {name: 0.0 for name in undefined if undefined[name] and name not in held}


def _read_value(name: str, value: Any) -> float:
    label = f"the fixed {name}"
    if name == "Tp":
        number = J2000 + to_days(check_time(value, label))
    else:
        number = to_value(value, FIXED_UNITS[name], label)
    if number.size != 1:
        raise ValueError(f"{label} must be one value, but its shape is {number.shape}")
    return number.item() % 360 if name in ("node", "argper") else number.item()


def _size_and_shape(fixed: Fixed) -> tuple[float | None, float | None]:
    """Return q and e, where the held values settle them."""
    q, e, a = map(fixed.get, ("q", "e", "a"))
    if a is not None and q is not None:
        return q, 1 - q / a
    return (a * (1 - e) if a is not None and e is not None else q), e


def describe_fixed(fixed: Fixed) -> str:
    """List held elements with their values."""
    units = {u.au: " au", u.deg: "°"}
    return ", ".join(
        f"{name} = {'JD ' if name == 'Tp' else ''}{value:.12g}{units.get(ELEMENT_UNITS[name], '')}"
        for name, value in fixed.items()
    )


def impose(fixed: Fixed, rows: Floats, epoch: Any) -> Floats:
    """Give conics (n, 6) the held values, and move the bodies little. M counts from ``epoch``."""
    q, e, incl, node, argper, perihelion_day = rows.T
    held_q, held_e = _size_and_shape(fixed)
    q, e = q if held_q is None else held_q, e if held_e is None else held_e
    if "a" in fixed and held_e is None:
        a = fixed["a"]
        e = np.minimum(e, 1 - _NEAR_PARABOLA) if a > 0 else np.maximum(e, 1 + _NEAR_PARABOLA)
        q = a * (1 - e)
    new_incl, new_node, new_argper = (
        np.radians(fixed[name]) if name in fixed else angle
        for name, angle in (("incl", incl), ("node", node), ("argper", argper))
    )
    if "Tp" in fixed:
        new_day = fixed["Tp"] - J2000
    elif "M" in fixed:
        new_day = epoch - days_since_perihelion(q / (1 - e), e, np.radians(fixed["M"]))
    else:
        new_day = perihelion_day
    # A free angle or time makes up for the turn that the held ones give the body.
    turn = (node - new_node) * np.sign(np.cos(incl)) + argper - new_argper
    turn = turn + (new_day - perihelion_day) * K * (np.maximum(1 - e, 0) / q) ** 1.5
    turn = (turn + np.pi) % (2 * np.pi) - np.pi
    if "argper" not in fixed:
        new_argper = (new_argper + turn) % (2 * np.pi)
    elif not fixed.keys() & {"Tp", "M"}:
        new_day = new_day - turn * np.sqrt(q**3 / (1 + e)) / K
    columns = q, e, new_incl, new_node, new_argper, new_day
    return np.stack([np.broadcast_to(column, len(rows)) for column in columns], axis=1)


def free_changes(fixed: Fixed, rows: Floats, epoch: float) -> Floats:
    """Return the changes (n, 6 − held, 6) of conics that keep the held values."""
    changes, (q, e) = np.tile(np.eye(6), (len(rows), 1, 1)), rows[:, :2].T
    held_q, held_e = _size_and_shape(fixed)
    free = [held_q is None and "a" not in fixed, held_e is None]
    free += [name not in fixed for name in ("incl", "node", "argper")]
    free += ["Tp" not in fixed and "M" not in fixed]
    if "a" in fixed:
        changes[:, 1, 0] = -fixed["a"]
    elif "M" in fixed:  # The time since perihelion then grows as the period does.
        changes[:, :2, 5] = 1.5 * (rows[:, 5:] - epoch) / np.stack([q, 1 - e], axis=1)
    return changes[:, free]
