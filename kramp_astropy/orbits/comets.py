"""The orbit of a comet or an interstellar object before it met the planets, and after."""

from dataclasses import replace

import erfa
import numpy as np

from ..core.arrays import Floats
from ..core.constants import K
from ..core.nbody.bodies import GM, SUN
from ..core.nbody.propagation import Track
from ..geometry.solar_system import current_ephemeris
from .element_arrays import conics_of, fixed_in, motion_of, variations_of
from .elements import OrbitalElements

# Catalogues give these orbits at 250 au. From 60 au on, they change by about 1e-6/au.
_FAR, _FAR_ENOUGH = 250.0, 60.0
_SMALL_SHIFT = 1e-3  # In sigmas, for a derivative.


def _far_away(orbits: OrbitalElements, senses: list[int]) -> Track:
    """Return barycentric states before (−1) or after (1) perihelion, and their 1-sigma shifts.

    They are NaN for an orbit that does not get far enough within the dates of the ephemeris.
    """
    ephemeris, motion = current_ephemeris(), motion_of(orbits)
    # A parabola takes this long to get far, and an ellipse is farthest after half its period.
    days = np.minimum(np.sqrt(2 * _FAR**3) / (3 * K), orbits.period.value / 2)
    days = conics_of(orbits)[:, 5:] + days[:, None] * senses
    days = days.clip(ephemeris.span[0] + 1, ephemeris.span[1] - 1).ravel()
    motion = replace(motion, forces=replace(motion.forces, model="planets"))
    orbit = np.repeat(np.arange(orbits.size), len(senses))
    states, shifts = motion.states(orbit, days, variations_of(orbits))
    states += ephemeris.state(SUN, days)
    states[erfa.ufunc.pm(states[:, :3]) < _FAR_ENOUGH] = np.nan
    return Track(states, shifts)


def inverse_axes(orbits: OrbitalElements) -> tuple[Floats, Floats]:
    """Return the original and the future barycentric 1/a (n, 2), and their errors, in 1/au."""
    states, shifts = _far_away(orbits, [-1, 1])
    position, velocity = np.hsplit(states, 2)
    radius, gm = np.linalg.norm(position, axis=1, keepdims=True), GM.sum()
    values = 2 / radius[:, 0] - (velocity**2).sum(1) / gm
    if fixed_in(orbits).keys() & {"e", "a"}:  # The result would only repeat the assumption.
        values[:] = np.nan
    gradient = -2 * np.hstack([position / radius**3, velocity / gm])
    sigmas = np.linalg.norm(shifts @ gradient[..., None], axis=(1, 2))
    sigmas = np.where((sigmas > 0) & np.isfinite(values), sigmas, np.nan)
    return values.reshape(-1, 2), sigmas.reshape(-1, 2)


def _asymptote(states: Floats) -> Floats:
    """Return the barycentric velocity at infinity on the way in, or NaN for an ellipse."""
    position, velocity, gm = states[..., :3], states[..., 3:], GM.sum()
    radius = np.linalg.norm(position, axis=-1, keepdims=True)
    momentum = np.cross(position, velocity)
    apsis = np.cross(velocity, momentum) / gm - position / radius
    square = (velocity**2).sum(axis=-1, keepdims=True) - 2 * gm / radius
    speed = np.sqrt(np.where(square > 0, square, np.nan))
    heading = apsis + speed / gm * np.cross(momentum, apsis)
    return speed * heading / (apsis**2).sum(axis=-1, keepdims=True)


def incoming_velocities(orbits: OrbitalElements) -> tuple[Floats, Floats]:
    """Return the velocities (n, 3) with which orbits came, and their 1-sigma shifts (n, k, 3)."""
    states, shifts = _far_away(orbits, [-1])
    velocities = _asymptote(states)
    shifted = _asymptote(states[:, None] + _SMALL_SHIFT * shifts)
    return velocities, (shifted - velocities[:, None]) / _SMALL_SHIFT
