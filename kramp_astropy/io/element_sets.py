"""The four sets of six numbers that other programs give an orbit in, and their covariances.

Values (n, 6) are in au, degrees and days, and ``Tp`` counts from the epoch. A covariance is
converted through its square root (n, k, k), whose rows change as their differentials do.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.arrays import Flags, Floats, flatten
from ..core.constants import K
from ..core.nbody.bodies import SUN
from ..core.twobody.conics import elements_from_states, states_from_elements
from ..geometry.quantities import to_ecliptic
from ..geometry.solar_system import current_ephemeris
from ..orbits.motion import days_since_perihelion, state_jacobian
from ..orbits.uncertainty import STATE_LABELS, square_root

ELEMENT_SETS = {
    "cometary": ("q", "e", "incl", "node", "argper", "Tp"),
    "keplerian": ("a", "e", "incl", "node", "argper", "M"),
    "cartesian": STATE_LABELS,
    # e and tan(incl / 2), times the sine and cosine of the longitudes of perihelion and node.
    "equinoctial": ("a", "e_sin", "e_cos", "tan_sin", "tan_cos", "mean_longitude"),
}

# The Sun, the planets and the 16 largest asteroids of DE440, in solar masses.
_TOTAL_MASS = 1.0013418391830227
# No element of a real orbit is larger in au, degrees or days, and its powers stay finite.
_LARGEST = 1e12


class Frame(NamedTuple):
    """How values depart from heliocentric ones on the J2000 ecliptic."""

    barycentric: bool = False
    equatorial: bool = False


def faults(kind: str, values: Floats) -> Iterator[tuple[Flags, str]]:
    """Yield the rows that are no orbit, with each reason."""
    named = dict(zip(ELEMENT_SETS[kind], values.T, strict=True))
    for name, column in named.items():
        yield ~(np.abs(column) < _LARGEST), f"{name!r} is NaN, blank or not a usable number"
    size, e = values[:, 0], named.get("e")
    if e is not None:
        yield e < 0, "e is negative"
        yield (named["incl"] < 0) | (named["incl"] > 180), "incl is outside 0° to 180°"
    if kind == "cometary":
        yield size <= 0, "q is not positive"
    elif kind != "cartesian":
        e = np.hypot(named["e_sin"], named["e_cos"]) if e is None else e
        sound = np.where(e < 1, size > 0, (size < 0) & (e > 1))
        yield ~sound, "a must be positive for e < 1 and negative for e > 1; it is not"
    else:
        position, velocity = np.hsplit(np.clip(values, -_LARGEST, _LARGEST), 2)
        is_radial = np.count_nonzero(np.cross(position, velocity), axis=1) == 0
        yield is_radial, "the state moves straight at the Sun"


def _equinoctial_to_keplerian(values: Floats, root: Floats | None) -> Floats:
    a, h, k, p, q, longitude = values.T
    e, tangent = np.hypot(h, k), np.hypot(p, q)
    perihelion, node = np.degrees(np.arctan2(h, k)), np.degrees(np.arctan2(p, q))
    if root is not None:
        _, dh, dk, dp, dq, dlongitude = root[:, :6].transpose(1, 2, 0).copy()
        with np.errstate(divide="ignore", invalid="ignore"):
            dperihelion = np.degrees((k * dh - h * dk) / e**2)
            dnode = np.degrees((q * dp - p * dq) / tangent**2)
            dincl = np.degrees(2 * (p * dp + q * dq) / (tangent * (1 + tangent**2)))
            de = (h * dh + k * dk) / e
            rows = de, dincl, dnode, dperihelion - dnode, dlongitude - dperihelion
        root[:, 1:6] = np.transpose(rows, (2, 0, 1))
    angles = np.degrees(2 * np.arctan(tangent)), node % 360, (perihelion - node) % 360
    return np.stack([a, e, *angles, longitude - perihelion], axis=1)


def _keplerian_to_cometary(values: Floats, root: Floats | None) -> Floats:
    a, e = values[:, :1], values[:, 1:2]
    elapsed = days_since_perihelion(a, e, np.radians(values[:, 5:]))
    if root is not None:
        da, de, danomaly = root[:, 0], root[:, 1], np.radians(root[:, 5])
        root[:, 5] = -danomaly * np.abs(a) ** 1.5 / K - 1.5 * elapsed * da / a
        root[:, 0] = (1 - e) * da - a * de
    return np.hstack([a * (1 - e), values[:, 1:5], -elapsed])


def _cometary_to_cartesian(values: Floats, root: Floats | None) -> Floats:
    conics, start = values.copy(), np.zeros(len(values))
    conics[:, 2:5] = np.radians(conics[:, 2:5])
    if root is not None:
        root[:, 2:5] = np.radians(root[:, 2:5])
        root[:, :6] = state_jacobian(conics, start) @ root[:, :6]
    return states_from_elements(conics, np.arange(len(values)), start)


def _turn_to_ecliptic(size: int = 6) -> Floats:
    """Return the matrix that turns an equatorial state, and keeps any terms of a force."""
    turn = np.eye(size)
    turn[:6, :6] = np.kron(np.eye(2), to_ecliptic(np.eye(3)).T)
    return turn


def covariance_to_ecliptic(covariance: Floats) -> Floats:
    """Turn the covariances of equatorial states."""
    turn = _turn_to_ecliptic(covariance.shape[-1])
    return turn @ covariance @ turn.T


def _scale(values: Floats, root: Floats | None, which: slice, factor: float) -> None:
    values[:, which] *= factor
    if root is not None:
        root[:, which] *= factor


def to_cometary(
    kind: str, values: Floats, days: Floats, frame: Frame, covariance: Floats | None = None
) -> tuple[Floats, Floats | None]:
    """Return heliocentric ecliptic cometary elements at ``days``, and the state's covariance.

    ``covariance`` is that of the values, and may go on to terms of a force. ``values`` is spoilt.
    """
    root = None if covariance is None else square_root(covariance)
    # A conic about a greater mass is the same curve, run through faster.
    faster = np.sqrt(_TOTAL_MASS) if frame.barycentric and kind != "cartesian" else 1.0
    if kind == "cometary":
        _scale(values, root, slice(5, 6), faster)
    if kind == "equinoctial":
        values = _equinoctial_to_keplerian(values, root)
    if kind in ("equinoctial", "keplerian"):
        values = _keplerian_to_cometary(values, root)
    states = values
    if kind != "cartesian" and (root is not None or any(frame)):
        states = _cometary_to_cartesian(values, root)
        _scale(states, root, slice(3, 6), faster)
    if frame.equatorial:
        turn = _turn_to_ecliptic()
        states = states @ turn.T
        if root is not None:
            root[:, :6] = turn @ root[:, :6]
    if frame.barycentric:
        states = states - current_ephemeris().state(SUN, days)
    if kind == "cartesian" or any(frame):
        values = elements_from_states(flatten(states, days.shape, 6), np.zeros(len(days)))
        values[:, 2:5] = np.degrees(values[:, 2:5])
    return values, None if root is None else root @ root.swapaxes(1, 2)
