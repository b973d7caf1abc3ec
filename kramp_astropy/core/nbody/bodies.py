"""The massive bodies, in the order of a kernel's tables."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..constants import AU_KM, DAY_SECONDS, GM_EARTH, GM_SUN, SUN_RADIUS


class Body(NamedTuple):
    """A body, or a planet together with its satellites."""

    name: str
    center: int
    """The NAIF code of the point that the body's series is measured from."""
    target: int
    gm: float
    radius: float


# The masses are those of DE440 (Park et al. 2021), as its kernel's comments list them.
BODIES = (
    Body("sun", 0, 10, GM_SUN, SUN_RADIUS),
    Body("mercury", 0, 1, 4.9125001948893182e-11, 2439 / AU_KM),
    Body("venus", 0, 2, 7.2434523326441187e-10, 6051 / AU_KM),
    Body("earth", 3, 399, GM_EARTH, 6356 / AU_KM),
    Body("moon", 3, 301, 1.0931894624024351e-11, 1736 / AU_KM),
    Body("mars", 0, 4, 9.5495488297258119e-11, 3376 / AU_KM),
    Body("jupiter", 0, 5, 2.8253458252257917e-07, 66854 / AU_KM),
    Body("saturn", 0, 6, 8.4597059933762903e-08, 54364 / AU_KM),
    Body("uranus", 0, 7, 1.2920265649682399e-08, 24973 / AU_KM),
    Body("neptune", 0, 8, 1.5243573478851939e-08, 24341 / AU_KM),
    Body("pluto", 0, 9, 2.1750964648933581e-12, 1188 / AU_KM),
)
SUN, EARTH, MOON = 0, 3, 4

EARTH_MOON = len(BODIES)
"""The row of the tables for the Earth-Moon barycentre, which both are measured from."""


ASTEROID_GM = {
    1: 1.3964518123081070e-13,
    2: 3.0471146330043200e-14,
    3: 4.2823439677995011e-15,
    4: 3.8548000225257904e-14,
    7: 2.5416014973471498e-15,
    10: 1.2542530761640810e-14,
    15: 4.5107799051436795e-15,
    16: 3.5445002842488978e-15,
    31: 2.4067012218937576e-15,
    52: 5.9824315264869841e-15,
    65: 2.0917175955133682e-15,
    87: 4.8345606546105521e-15,
    88: 2.6529436610356353e-15,
    107: 3.2191392075878588e-15,
    511: 8.6836253492286545e-15,
    704: 6.3110343420878887e-15,
}
"""The asteroids of JPL's standard model, by number, with DE440's masses."""

# The integrator takes the bodies eight at a time, so each kind begins at a multiple of eight.
N_PLANETS, FIRST_ASTEROID, N_SLOTS = len(BODIES), 16, 32


def _by_slot(planets: list[float], asteroids: Any, unused: float = 0.0) -> Floats:
    slots = np.full(N_SLOTS, unused)
    slots[:N_PLANETS], slots[FIRST_ASTEROID:] = planets, asteroids
    return slots


GM = _by_slot([body.gm for body in BODIES], list(ASTEROID_GM.values()))
# An asteroid is taken to be as dense as Ceres, whose radius is 470 km.
_ASTEROID_RADII = 470 / AU_KM * np.cbrt(GM[FIRST_ASTEROID:] / GM[FIRST_ASTEROID])
RADIUS = _by_slot([body.radius for body in BODIES], _ASTEROID_RADII, unused=1.0)

# An orbit that starts this near a body, and this slowly, is that body's own. An asteroid's limits
# allow for a rough orbit, and no other asteroid passes it so slowly. Pluto's are wide because a
# year of observations leaves them so. A planet's are narrow, since it has moons and impactors.
_KM_S = DAY_SECONDS / AU_KM
SAME_PLACE = _by_slot([0.0, *(body.radius for body in BODIES[1:-1]), 0.35], 0.008)
SAME_VELOCITY = _by_slot([0.0, *[0.02 * _KM_S] * (N_PLANETS - 2), 1.3 * _KM_S], 0.18 * _KM_S)

DE440_GM_SUN = 2.9591220828411956e-4
"""The full model's. JPL turns its elements into states with k², which is larger by 5e-12."""

# J2 times the square of the equatorial radius, from DE440.
SUN_OBLATENESS = 2.1961391516529825e-7 * (696_000 / AU_KM) ** 2
EARTH_OBLATENESS = 1.08262539e-3 * (6378.1366 / AU_KM) ** 2

JUPITER, NEPTUNE, PLUTO = 6, 9, 10
# A distant satellite feels a giant planet's large moons as rings, each of which adds m a²/2M to
# the planet's own J2 R². These are the sums, from Jupiter to Neptune.
GIANTS_OBLATENESS = np.array([2.30e8, 2.55e8, 1.28e7, 1.23e7]) / AU_KM**2

# The semi-major axes in au. The Sun and the Moon have none here.
_AXES = np.array([0, 0.387, 0.723, 1.0, 0, 1.524, 5.203, 9.537, 19.19, 30.07, 39.48])
HILL_RADIUS = _AXES * np.cbrt(GM[:N_PLANETS] / (3 * GM_SUN))
