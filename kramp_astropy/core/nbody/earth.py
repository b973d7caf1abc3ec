"""The geocentre, the Sun and stations on the ground, for many observations."""

import math

from ..arrays import Floats, Integers, Records
from ..compiling.marks import inlined, kernel
from ..vectors import advance, assign, cross, load, load_state, scale, store_state, subtract, vector
from .bodies import EARTH, SUN
from .chebyshev import PlanetTables, onto_ecliptic, state_of

# The Earth rotation angle, in turns: its value at J2000, and its daily gain on a whole turn.
_ANGLE_AT_J2000, _DAILY_GAIN = 0.7790572732640, 0.00273781191135448


@kernel
def fill_viewpoints(
    tables: PlanetTables, days: Floats, geocentric: Floats, viewpoints: Records, seen: Integers
) -> None:
    """Place observers, whose ``geocentric`` states on ICRF axes are one for all or one for each.

    A survey's observations share their times. ``seen`` is a hash table of the rows already done,
    which finds those without a sort: its length is a power of two, and it starts at zero.
    """
    for row in range(len(days)):
        view, slot = viewpoints[row], int(abs(days[row]) * 123_456.789) & (len(seen) - 1)
        if seen[slot] < row and days[seen[slot]] == days[row]:
            viewpoints[row] = viewpoints[seen[slot]]
            continue
        sun, sun_velocity = state_of(tables, SUN, days[row])
        earth, earth_velocity = state_of(tables, EARTH, days[row])
        view.days, seen[slot] = days[row], row
        assign(view.position, subtract(earth, sun))
        assign(view.velocity, subtract(earth_velocity, sun_velocity))
        assign(view.sun_position, sun)
        assign(view.sun_velocity, sun_velocity)
    for row in range(len(days)):
        view, offsets = viewpoints[row], load_state(geocentric, min(row, len(geocentric) - 1))
        assign(view.position, advance(vector(view.position), 1.0, onto_ecliptic(offsets[0])))
        assign(view.velocity, advance(vector(view.velocity), 1.0, onto_ecliptic(offsets[1])))


@inlined
def _parabola(parabolas: Floats, day: int, column: int, within: float) -> float:
    slope = parabolas[1, day, column] + within * parabolas[2, day, column]
    return parabolas[0, day, column] + within * slope


@kernel
def turn_sites(
    parabolas: Floats, where: Integers, days: Floats, fixed: Floats, states: Floats
) -> None:
    """Fill ``states`` with the GCRS states of ITRS positions, as in the IERS Conventions.

    ``parabolas[:, where[i]]`` give, about the noon of row i, the celestial pole's X, Y and s, the
    polar motion's x and y, and ΔT. ERFA's matrices would cost more than solving for an orbit.
    """
    for i in range(len(days)):
        day, within = where[i], days[i] - math.floor(days[i] + 0.5)
        x, y = _parabola(parabolas, day, 0, within), _parabola(parabolas, day, 1, within)
        tilt_x, tilt_y = _parabola(parabolas, day, 3, within), _parabola(parabolas, day, 4, within)
        delta_t = _parabola(parabolas, day, 5, within)
        turns = _ANGLE_AT_J2000 + within - delta_t + _DAILY_GAIN * (days[i] - delta_t)
        angle = math.tau * (turns - math.floor(turns + 0.5)) - _parabola(parabolas, day, 2, within)

        a, b, c = load(fixed, i)
        a, b, c = a - tilt_x * c, b + tilt_y * c, c + tilt_x * a - tilt_y * b
        cos, sin = math.cos(angle), math.sin(angle)
        a, b = cos * a - sin * b, sin * a + cos * b
        z, lean = math.sqrt(1 - x * x - y * y), x * a + y * b
        position = a + x * (c - lean / (1 + z)), b + y * (c - lean / (1 + z)), z * c - lean
        spin = scale(math.tau * (1 + _DAILY_GAIN), (x, y, z))
        store_state(states, i, position, cross(spin, position))
