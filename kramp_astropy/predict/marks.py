"""The rows of an ephemeris at which there is nothing to see."""

import erfa
import numpy as np

from ..core.arrays import Flags, Floats
from ..core.nbody.bodies import EARTH, SUN
from ..encounters.search import MEAN_RADII, SURFACE, Search
from ..fitting.result import OrbitFit
from ..fitting.spread import last_seen
from ..geometry.solar_system import current_ephemeris
from ..orbits.catalogue import OrbitLike, as_elements
from ..orbits.elements import motion_of

_SHADOW_RADII = 0.98, 1.04  # In au from the Sun. The shadow reaches 0.013 au beyond the Earth.


def impact_days(orbit: OrbitLike, grazed: Flags, days: Floats) -> Floats:
    """Return when each orbit strikes a body, or infinity if it does not by the last of some days.

    Only the orbits that `~kramp_astropy.orbits.motion.Motion.trace` marked are searched.
    """
    motion = motion_of(as_elements(orbit))
    found, first = np.full(len(motion.epochs), np.inf), days.min(initial=np.inf)
    if isinstance(orbit, OrbitFit) and motion.forces.model == "planets":
        first = last_seen(orbit)
        if first < motion.epochs[0]:  # The impact may be before the epoch.
            grazed = grazed | motion.may_strike_by(np.array([first]))
    if grazed.any() and len(days):
        search = Search(first, max(first, days.max()), (EARTH,))
        entries = search.follow(motion.take(grazed), SURFACE).encounters
        entries = entries[entries.is_entry]
        found[np.flatnonzero(grazed)[entries.orbit]] = entries.day
    return found


def in_earths_shadow(position: Floats, days: Floats) -> Flags:
    """Mark the heliocentric places from which the Earth hides about half of the Sun, or more."""
    radius, ephemeris = erfa.pm(position), current_ephemeris()
    hidden = (radius > _SHADOW_RADII[0]) & (radius < _SHADOW_RADII[1])
    if hidden.any():
        position, days = position[hidden], days[hidden].clip(*ephemeris.span)
        offset = position - (ephemeris.state(EARTH, days) - ephemeris.state(SUN, days))[:, :3]
        earth = np.arcsin(np.minimum(MEAN_RADII[EARTH] / erfa.pm(offset), 1))
        sun = MEAN_RADII[SUN] / radius[hidden]
        hidden[hidden] = (erfa.sepp(offset, position) < earth) & (2 * earth**2 > sun**2)
    return hidden
