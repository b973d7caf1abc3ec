"""A long-period comet's orbit before it met the planets, and after it leaves them."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Floats
from ..core.constants import K
from ..core.nbody.bodies import GM, SUN
from ..geometry.solar_system import current_ephemeris
from .element_arrays import fixed_in
from .elements import OrbitalElements, conics_of, motion_of
from .uncertainty import sigma_variations

# Catalogues give these orbits at 250 au. From 60 au on, they change by about 1e-6/au.
_FAR, _FAR_ENOUGH = 250.0, 60.0


def inverse_axes(orbits: OrbitalElements) -> tuple[Floats, Floats]:
    """Return the original and the future barycentric 1/a (n, 2), and their errors, in 1/au.

    They are NaN for an orbit that does not get far enough within the dates of the ephemeris.
    """
    ephemeris, motion, n = current_ephemeris(), motion_of(orbits), orbits.size
    # A parabola takes this long to get far, and an ellipse is farthest after half its period.
    days = np.minimum(np.sqrt(2 * _FAR**3) / (3 * K), orbits.period.value / 2)
    days = conics_of(orbits)[:, 5:] + days[:, None] * [-1, 1]
    days = days.clip(ephemeris.span[0] + 1, ephemeris.span[1] - 1).ravel()
    variations = None
    if orbits.covariance is not None:
        variations = sigma_variations(orbits.full_covariance, orbits.covariance_labels)
    motion = replace(motion, forces=replace(motion.forces, model="planets"))
    states, shifts = motion.states(np.repeat(np.arange(n), 2), days, variations)

    position, velocity = np.hsplit(states + ephemeris.state(SUN, days), 2)
    radius, gm = np.linalg.norm(position, axis=1, keepdims=True), GM.sum()
    values = np.where(radius > _FAR_ENOUGH, 2 / radius, np.nan)[:, 0] - (velocity**2).sum(1) / gm
    if fixed_in(orbits).keys() & {"e", "a"}:  # The result would only repeat the assumption.
        values[:] = np.nan
    gradient = -2 * np.hstack([position / radius**3, velocity / gm])
    sigmas = np.linalg.norm(shifts @ gradient[..., None], axis=(1, 2))
    sigmas = np.where((sigmas > 0) & np.isfinite(values), sigmas, np.nan)
    return values.reshape(n, 2), sigmas.reshape(n, 2)
