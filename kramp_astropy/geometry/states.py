"""Positions and velocities, between astropy's representations and arrays."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy import coordinates
from astropy.coordinates import BaseRepresentation, CartesianDifferential, CartesianRepresentation
from astropy.time import Time

from ..core.arrays import Floats
from ..core.nbody.bodies import BODIES, SUN
from .circular import circular_state
from .directions import APPARENT, HELIOCENTRIC, heliocentric_to_icrf
from .frame import KrampFrame
from .observers import check_same_times, own_obstime
from .quantities import AU_PER_DAY, check_word, to_ecliptic, to_value
from .solar_system import current_ephemeris
from .times import to_days


def from_state_array(states: Floats) -> CartesianRepresentation:
    """Turn states (..., 6) into a representation with velocities."""
    velocity = CartesianDifferential(states[..., 3:] << AU_PER_DAY, xyz_axis=-1, copy=False)
    position = states[..., :3] << u.au
    return CartesianRepresentation(position, xyz_axis=-1, differentials=velocity, copy=False)


def origin_states(origin: str, days: Floats) -> Floats:
    """Return the heliocentric states (..., 6) of the barycentre or of a body, given by name."""
    names = [*(body.name for body in BODIES), "barycenter"]
    name = check_word(str(origin).lower().replace("centre", "center"), "origin", names)
    if name == "sun":  # A conic needs no ephemeris, and so has no limit to its dates.
        return np.zeros(6)
    ephemeris = current_ephemeris()
    sun = ephemeris.state(SUN, days)
    return -sun if name == "barycenter" else ephemeris.state(names.index(name), days) - sun


def to_state_array(state: Any, epoch: Time) -> Floats:
    """Return the heliocentric ecliptic states (..., 6) of a representation or a coordinate."""
    if not isinstance(state, coordinates.SkyCoord | coordinates.BaseCoordinateFrame):
        return np.concatenate(_cartesian(state), axis=-1)
    frame, days = getattr(state, "frame", state), to_days(epoch)
    if (obstime := own_obstime(state)) is not None:
        check_same_times(days, to_days(obstime), "epoch")
    if isinstance(frame, APPARENT):
        raise ValueError(
            f"a state in the {frame.name!r} frame is an apparent one; give a heliocentric or "
            "barycentric state"
        )
    if isinstance(frame, KrampFrame):
        return np.concatenate(_cartesian(frame.data), axis=-1) + circular_state(days)
    if isinstance(frame, HELIOCENTRIC):
        parts = [heliocentric_to_icrf(frame, part) for part in _cartesian(frame.data)]
        return np.concatenate([to_ecliptic(part) for part in parts], axis=-1)
    parts = [to_ecliptic(part) for part in _cartesian(frame.transform_to(coordinates.ICRS()).data)]
    return np.concatenate(parts, axis=-1) - current_ephemeris().state(SUN, days)


def _cartesian(state: Any) -> tuple[Floats, Floats]:
    if not isinstance(state, BaseRepresentation) or "s" not in state.differentials:
        raise TypeError(
            "state must be a CartesianRepresentation with a CartesianDifferential for its "
            f"velocity, or a coordinate with velocities, but got {type(state).__name__}"
            + (" without velocities" if isinstance(state, BaseRepresentation) else "")
        )
    state = state.represent_as(CartesianRepresentation, CartesianDifferential)
    return (
        to_value(state.get_xyz(xyz_axis=-1), u.au, "the position"),
        to_value(state.differentials["s"].get_d_xyz(xyz_axis=-1), AU_PER_DAY, "the velocity"),
    )
