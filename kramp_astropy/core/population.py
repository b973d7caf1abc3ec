"""How many small bodies there are on each orbit, and of each size: the package's one prior.

The model is a sum of smooth populations. Each is a bump in ln a, e and the inclination, with the
other angles uniform, and has two power laws in H that meet at a break.

The figures follow the Pan-STARRS Synthetic Solar System Model (Grav et al. 2011, PASP 123, 423),
as binned for the MPC's digest2 (Keys et al. 2019, PASP 131, 064501). The first seven rows are a
fit to those bins, and the others are set from their totals and widths. Small near-Earth bodies,
those that observers follow, and satellites are added to that model.
"""

import math

import numpy as np

from .arrays import Floats, Record, flatten, record
from .compiling.marks import compiled, inlined, kernel
from .constants import GM_SUN, K
from .nbody.bodies import EARTH, GM, HILL_RADIUS, RADIUS
from .vectors import Vector, cross, dot, load_state, norm, subtract, vector

TYPICAL_MAGNITUDE = 21.0
"""V of a body whose magnitude is not reported: most discoveries are within two of this."""

_NAMES = ("a", "a_width", "e", "e_width", "incl", "incl_width", "H", "count", "bright", "faint")
# The width of a is in its logarithm. The count is for each magnitude, at the break H, and the last
# two are the slopes of its logarithm on either side.
_POPULATIONS = [
    (2.57, 0.28, 0.29, 0.21, 2, 10, 18, 1_600, 0.30, 0.28),  # Near-Earth and Mars-crossing
    (1.59, 0.46, 0.36, 0.30, 5, 19, 18, 580, 0.33, 0.33),  # Near-Earth, evolved
    (1.91, 0.03, 0.01, 0.055, 21.5, 2.8, 16, 1_500, 0.56, 0.19),  # Hungarias
    (2.33, 0.033, 0.12, 0.054, 2.4, 2.6, 16, 22_000, 0.54, 0.20),  # Inner belt
    (2.84, 0.10, 0.10, 0.07, 1.8, 6.1, 16, 115_000, 0.51, 0.19),  # The whole belt
    (3.09, 0.03, 0.06, 0.04, 4.1, 6.1, 16, 46_000, 0.56, 0.21),  # Outer belt
    (2.79, 0.10, 0.22, 0.074, 7.7, 13, 16, 16_000, 0.58, 0.18),  # Eccentric and inclined belt
    (3.96, 0.02, 0.15, 0.08, 3, 7, 16, 2_000, 0.45, 0.3),  # Hildas
    (5.2, 0.02, 0.04, 0.06, 5, 13, 14, 8_000, 0.5, 0.35),  # Jupiter's Trojans
    (5.5, 0.35, 0.35, 0.17, 3, 12, 15, 400, 0.5, 0.25),  # Jupiter-family comets
    (17, 0.35, 0.25, 0.2, 3, 14, 12, 5_000, 0.55, 0.3),  # Centaurs
    (44, 0.05, 0.0, 0.06, 0, 2.5, 7, 5_000, 0.9, 0.4),  # Cold classical trans-Neptunians
    (43, 0.13, 0.1, 0.13, 0, 11, 7, 10_000, 0.7, 0.4),  # Hot classical and resonant
    (80, 0.45, 0.45, 0.17, 0, 18, 7, 10_000, 0.7, 0.3),  # Scattered
]

# Below about 100 m, near-Earth bodies outnumber the power law of the first two rows, as the rate of
# fireballs shows. The slope was chosen on the first places of real impactors.
_NEAR_EARTH_ROWS, _SMALL_H, _SMALL_SLOPE = 2, 22.5, 0.45

# Comets come from all sides. This many pass perihelion a day, for each au of q and each magnitude
# at the break. Their 1/a has a Cauchy distribution about the parabola, whose tails leave a small
# share to every orbit, so that data which need an interstellar or retrograde one still get it.
_COMET_RATE, _COMET_H, _COMET_BRIGHT, _COMET_FAINT = 3 / 365.25, 13.0, 0.55, 0.25
_COMET_WIDTH = 0.02  # 1/au. The Oort spike is narrower, but no short arc could resolve it.
_OPEN_WIDTH = 0.004  # On the other side. It leaves one comet in 700 as fast as 1I.

# Surveys are not the only source of observations. Observers follow bodies because they come close,
# however rare their orbits, so a last population is spread evenly over the logarithm of the range
# and widely over the speed relative to the observer. It is a fiftieth of the bodies that a survey
# sees at V = 21, and decides only for a tracklet that does not move as the main belt does.
_FOLLOWED = 10_000  # For each magnitude.
_NEAREST, _FARTHEST = 1e-3, 1.0  # au
_SLOWEST, _FASTEST = 1.5e-4, 0.045  # au/day: from a passing companion's to a comet's, head on.
_USUAL = 0.02  # 35 km/s, which hardly any near-Earth object exceeds as it passes.
# Nearer than this, the Earth's own pull leaves no body slower than about 3 km/s for long.
_PULLED, _SLOWEST_PULLED = 0.008, 0.002
SLOW_PASSES = _SLOWEST * np.array([-12, -4, -4 / 3, 4 / 3, 4, 12])
"""Relative velocities between which that population's density changes by some factor of ten."""

# Satellites are spread evenly over the logarithm of a. These many are of each magnitude in each
# unit of it, down to the size of a metre. The numbers were chosen on tracklets of two spacecraft.
_SATELLITES, _SMALLEST_SATELLITE = 3000.0, 31.0
_LOW_PERIGEE = 3.0  # In radii of the planet. Bodies that come lower are seldom taken for asteroids.
_FALLING_SHARE = 1e-3  # A satellite makes about a thousand revolutions for one that ends in a fall.
# Few go farther than these shares of the Hill sphere's radius. The Earth's is past the Moon, and
# the other is past the apocentres of Jupiter's retrograde moons.
_HIGH_APOGEE, _HIGH_APOCENTRE, _SHARE_BEYOND = 1 / 3, 0.7, 1e-4
_CAPTURED_SHARE = 0.01  # Of the bodies from solar orbits that would seem to be bound to the planet.

VICINITY = record(
    observer=(6,),  # Heliocentric, as is the planet.
    planet=(6,),
    gm=float,
    radius=float,
    hill=float,  # The radius of its Hill sphere, or zero if there is no planet.
    far=float,  # The distance that few satellites pass.
    confined=bool,  # Whether the body is known to be its satellite.
)
"""What the prior needs beside a body's state: the observer, and the planet that may hold it."""


@inlined
def _in_speed(speed: float, least: float = _SLOWEST) -> float:
    density = (speed * speed + least * least) ** -1.125 / (1 + (speed / _USUAL) ** 2)
    return density * np.exp(-((speed / _FASTEST) ** 4))


_SPEEDS = np.geomspace(_SLOWEST / 100, 3 * _FASTEST, 500)
_VELOCITY_VOLUME = np.trapezoid(4 * np.pi * _SPEEDS**2 * _in_speed(_SPEEDS), _SPEEDS)  # type: ignore[arg-type]
_FOLLOWED_DENSITY = _FOLLOWED / (4 * np.pi * np.log(_FARTHEST / _NEAREST) * _VELOCITY_VOLUME)


@inlined
def _inclination_bump(incl: float, centre: float, width: float) -> float:
    """Return a bump with the tails of Student's t, since every population has steep members."""
    square = 1 + ((incl - centre) / width) ** 2 / 7
    return 1 / (square * square * square * square)


@inlined
def _size_law(magnitudes_past_break: float, bright: float, faint: float, fall: float) -> float:
    """Return the relative count at a magnitude, times exp(−``fall``), which costs nothing here."""
    x = -math.log(10) * magnitudes_past_break
    return 2 / (math.exp(bright * x + fall) + math.exp(faint * x + fall))


def _tabulate() -> Floats:
    """Return the populations, with their counts divided by the volumes of their bumps."""
    table = np.array(_POPULATIONS, dtype=record(**dict.fromkeys(_NAMES, float)))
    table["incl"], table["incl_width"] = np.radians([table["incl"], table["incl_width"]])
    e = (np.arange(200)[:, None] + 0.5) / 200
    in_e = (e * np.exp(-(((e - table["e"]) / table["e_width"]) ** 2) / 2)).mean(axis=0)
    bump = _inclination_bump(np.pi * e, table["incl"], table["incl_width"])  # type: ignore[arg-type]
    in_incl = np.pi * (np.sin(np.pi * e) * bump).mean(axis=0)
    # In Delaunay's variables, the volume of phase space is 4π³ (GM a)^1.5 e sin i d(ln a) de di.
    table["count"] /= 4 * np.pi**3 * K**3 * math.sqrt(math.tau) * table["a_width"] * in_e * in_incl
    table["a"] = np.log(table["a"])
    return table


_TABLE = _tabulate()


@compiled
def population_density(
    position: Vector, velocity: Vector, H: float, observer: tuple[Vector, Vector]
) -> float:
    """Return the number of bodies in a unit of position, of velocity and of H, about a state."""
    alpha, pole = 2 / norm(position) - dot(velocity, velocity) / GM_SUN, cross(position, velocity)
    widths = alpha / (_COMET_WIDTH if alpha > 0 else _OPEN_WIDTH)
    comets = 2 / (math.pi * (_COMET_WIDTH + _OPEN_WIDTH) * (1 + widths * widths))
    comets *= _COMET_RATE * _size_law(H - _COMET_H, _COMET_BRIGHT, _COMET_FAINT, 0.0)
    density = comets / (math.tau * GM_SUN) ** 2
    distance = norm(subtract(position, observer[0]))
    nearby = math.exp(-((distance / _FARTHEST) ** 2)) / math.sqrt(distance**2 + _NEAREST**2) ** 3
    least = math.sqrt(_SLOWEST**2 + _SLOWEST_PULLED**2 * max(1 - distance / _PULLED, 0.0))
    density += _FOLLOWED_DENSITY * nearby * _in_speed(norm(subtract(velocity, observer[1])), least)
    if alpha > 0:
        log_a, e = -math.log(alpha), math.sqrt(max(1 - alpha * dot(pole, pole) / GM_SUN, 0.0))
        incl = math.atan2(math.sqrt(pole[0] ** 2 + pole[1] ** 2), pole[2])
        small = math.sqrt(1 + math.exp(math.log(100) * _SMALL_SLOPE * (H - _SMALL_H)))
        for row in range(len(_TABLE)):
            one = _TABLE[row]
            square = ((log_a - one.a) / one.a_width) ** 2 + ((e - one.e) / one.e_width) ** 2
            if square < 60:  # Beyond, the comets outnumber it.
                count = one.count * _size_law(H - one.H, one.bright, one.faint, square / 2)
                count *= _inclination_bump(incl, one.incl, one.incl_width)
                count *= small if row < _NEAR_EARTH_ROWS else 1.0
                density += count * alpha * math.sqrt(alpha)
    return density


@inlined
def _satellite_density(alpha: float, pole: Vector, H: float, near: Record) -> float:
    """Return the density of satellites, from 1/a and the angular momentum about the planet."""
    q = (1 - math.sqrt(max(1 - alpha * dot(pole, pole) / near.gm, 0.0))) / alpha
    count = _SATELLITES / (1 + 10 ** (H - _SMALLEST_SATELLITE))
    count *= _FALLING_SHARE if q < near.radius else 1 / (1 + (_LOW_PERIGEE * near.radius / q) ** 2)
    count *= math.exp(-(((2 / alpha - q) / near.far) ** 4)) + _SHARE_BEYOND
    return count / (4 * math.pi**3) * (alpha / near.gm) ** 1.5


@inlined
def _prior_density(position: Vector, velocity: Vector, H: float, near: Record) -> float:
    """Return `population_density`, or that of satellites for a state that a planet holds."""
    share, observer = 1.0, (vector(near.observer), vector(near.observer[3:]))
    if near.hill > 0:
        offset = subtract(position, vector(near.planet))
        motion = subtract(velocity, vector(near.planet[3:]))
        alpha = 2 / norm(offset) - dot(motion, motion) / near.gm
        if alpha * near.hill > 1:
            return _satellite_density(alpha, cross(offset, motion), H, near)
        share = _CAPTURED_SHARE if alpha > 0 else 1.0
    return 0.0 if near.confined else share * population_density(position, velocity, H, observer)


@kernel
def _fill_densities(states: Floats, H: Floats, near: Record, densities: Floats) -> None:
    for i in range(len(H)):
        position, velocity = load_state(states, i)
        densities[i] = _prior_density(position, velocity, H[i], near)


def make_vicinity(observer: Floats, planet: Floats | None = None, body: int = EARTH) -> Record:
    """Describe an observer's surroundings. Without a planet's state there are no satellites."""
    near = np.zeros(1, VICINITY)[0]
    near["observer"] = observer
    if planet is not None:
        near["planet"], near["gm"] = planet, GM[body]
        near["radius"], near["hill"] = RADIUS[body], HILL_RADIUS[body]
        near["far"] = HILL_RADIUS[body] * (_HIGH_APOGEE if body == EARTH else _HIGH_APOCENTRE)
    return near


def population_densities(states: Floats, H: Floats, near: Record) -> Floats:
    """Return the prior of states (..., 6 or more), with which ``H`` broadcasts."""
    shape = states.shape[:-1]
    densities = np.empty(math.prod(shape))
    _fill_densities(flatten(states[..., :6], shape, 6), flatten(H, shape), near, densities)
    return densities.reshape(shape)
