"""The drift of the semi-major axis under a non-gravitational force."""

from typing import cast

import numpy as np

from ..core.arrays import Floats, flatten
from ..core.constants import GM_SUN, K
from ..core.twobody.conics import states_from_elements
from .element_arrays import conics_of, motion_of, variations_of
from .elements import OrbitalElements
from .nongravitational import Law

# Equal steps in true anomaly follow a force that peaks at perihelion. These do to e = 0.99.
_ANOMALIES = np.linspace(-np.pi, np.pi, 256, endpoint=False)
_LAG_STEP = 0.01  # Days.


def _by_terms(conics: Floats, lags: Floats, law: Law) -> Floats:
    """Return the mean da/dt (n, 2) for a unit A1 and a unit A2, from Gauss's equation."""
    q, e, perihelion = conics[:, :1], conics[:, 1:2], conics[:, 5:]
    a, radius = q / (1 - e), q * (1 + e) / (1 + e * np.cos(_ANOMALIES))
    eccentric = 2 * np.arctan(np.sqrt((1 - e) / (1 + e)) * np.tan(_ANOMALIES / 2))
    # The force that belongs to each of those distances acts a lag later.
    days = perihelion + (eccentric - e * np.sin(eccentric)) * a**1.5 / K + lags[:, None]
    orbit = np.repeat(np.arange(len(conics)), len(_ANOMALIES))
    states = states_from_elements(conics, orbit, flatten(days, days.shape)).reshape(*days.shape, 6)
    position, velocity = states[..., :3], states[..., 3:]
    speeds = np.array(
        [(position * velocity).sum(-1), np.broadcast_to(K * np.sqrt(q * (1 + e)), days.shape)]
    )
    share = radius**2 / (a**2 * np.sqrt(1 - e**2))  # Of the period, for each step.
    power = law.strength(radius) * speeds / np.linalg.norm(position, axis=-1)
    return 2 * a**2 / GM_SUN * (share * power).mean(axis=-1).T


def mean_drift(orbits: OrbitalElements) -> tuple[Floats, Floats]:
    """Return da/dt over a revolution of ellipses (n,) with a force, and its error, in au a day."""
    conics, motion = conics_of(orbits), motion_of(orbits)
    terms, law = motion.parameters[:, 6:], cast(Law, motion.forces.law)
    now, later = (_by_terms(conics, terms[:, 3] + step, law) for step in (0, _LAG_STEP))
    drift = (now * terms[:, :2]).sum(axis=1)
    if not {"A1", "A2", "DT"} & set(orbits.covariance_labels or ()):
        return drift, np.full(orbits.size, np.nan)
    by_lag = ((later - now) * terms[:, :2]).sum(axis=1) / _LAG_STEP
    gradient = np.column_stack([now, np.zeros(orbits.size), by_lag])
    shifts = variations_of(orbits)[..., 6:]
    return drift, np.linalg.norm(shifts @ gradient[..., None], axis=(1, 2))
