"""Problem V (§§39-47): the sight line from an observer to a body on a conic."""

import math

from ..arrays import Floats, Integers, Records
from ..compiling.marks import compiled, inlined, kernel
from ..constants import OBLIQUITY, K
from ..vectors import (
    BLOCK,
    Vector,
    advance,
    dot,
    load,
    load_slot,
    norm,
    store_slot,
    store_state,
    subtract,
    vector,
)
from . import kepler
from .conics import Conic, load_elements, make_conic, state_on, time_from_perihelion
from .kepler import Anomaly

MAX_DELAY_ITERATIONS = 12
_MAX_SWEEPS = 6

# Where each field of the lanes begins. The unknowns are the time, the anomaly and the delay.
_STARTS = range(0, 30 * BLOCK, 3 * BLOCK)
_SHAPE, _TOWARD, _ACROSS, _OBSERVER, _SUN_VELOCITY = _STARTS[:5]
_UNKNOWNS, _LINE, _VELOCITY, _SETTLED, WORK_SIZE = _STARTS[5:]


@inlined
def correct_delay(
    line: Vector, velocity: Vector, delay: float, inverse_c: float
) -> tuple[Vector, float]:
    """Take a Newton step on the light time. Return the corrected sight line, and the step.

    ``line`` reaches the body ``delay`` days before the observation, and ``velocity`` is the
    body's, from the barycentre.
    """
    if inverse_c == 0:
        return line, 0.0
    distance = norm(line)
    step = (inverse_c * distance - delay) * distance / (distance + inverse_c * dot(line, velocity))
    return advance(line, -step, velocity), step


@inlined
def delay_settled(step: float) -> bool:
    """Tell whether straight motion serves for a step: even at the Sun's surface, to 10 m."""
    return not abs(step) > 3e-6


@inlined
def _look(
    conic: Conic,
    anomaly: Anomaly,
    delay: float,
    observer: Vector,
    sun_velocity: Vector,
    inverse_c: float,
) -> tuple[Vector, Vector, float]:
    """Return the line to a point of a conic, the velocity there, and a step on the light time."""
    position, velocity = state_on(conic, anomaly)
    line = advance(subtract(position, observer), -delay, sun_velocity)
    line, step = correct_delay(line, advance(velocity, 1.0, sun_velocity), delay, inverse_c)
    return line, velocity, step


@compiled
def sight_line(
    conic: Conic, days: float, observer: Vector, sun_velocity: Vector, inverse_c: float
) -> tuple[Vector, Vector]:
    """Return the line to the body when the light left it, and its heliocentric velocity then."""
    time, delay, guess = time_from_perihelion(conic, days), 0.0, 0.0
    for _ in range(MAX_DELAY_ITERATIONS):
        anomaly = kepler.solve_kepler(conic.q, 0.0, conic.alpha, time - K * delay, guess)
        line, velocity, step = _look(conic, anomaly, delay, observer, sun_velocity, inverse_c)
        if delay_settled(step):
            return line, velocity
        delay += step
        guess = anomaly.x - K * step / (conic.q + conic.e * anomaly.g2)
    return (math.nan, math.nan, math.nan), velocity


@inlined
def _improve_lanes(lanes: Floats, inverse_c: float) -> None:
    """Take a step on Kepler's equation and on the light time in each lane."""
    for k in range(BLOCK):
        q, e, alpha = load_slot(lanes, _SHAPE, k)
        axes = load_slot(lanes, _TOWARD, k), load_slot(lanes, _ACROSS, k)
        conic = Conic(q, e, alpha, math.sqrt(q * (1 + e)), 0.0, *axes)
        time, x, delay = load_slot(lanes, _UNKNOWNS, k)
        anomaly = kepler.anomaly_by_series(x, alpha)
        step = kepler.laguerre_step(q, 0.0, alpha, time - K * delay, anomaly)
        anomaly = kepler.nudge(anomaly, alpha, step)
        observer, sun_velocity = load_slot(lanes, _OBSERVER, k), load_slot(lanes, _SUN_VELOCITY, k)
        line, velocity, later = _look(conic, anomaly, delay, observer, sun_velocity, inverse_c)
        # A lane that has settled is left alone, so that its result does not depend on the others.
        if lanes[_SETTLED + k] == 0:
            store_slot(lanes, _LINE, k, line)
            store_slot(lanes, _VELOCITY, k, velocity)
            next_x = anomaly.x - K * later / (q + e * anomaly.g2)
            store_slot(lanes, _UNKNOWNS, k, (time, next_x, delay + later))
            exact = (abs(alpha * x * x) <= kepler.SERIES_LIMIT) & kepler.is_last_step(
                step, x, alpha
            )
            lanes[_SETTLED + k] = 1.0 if exact & delay_settled(later) else 0.0


@inlined
def _start_lanes(lanes: Floats) -> None:
    """Turn each lane's time from any perihelion into that from the nearest, and guess x."""
    for k in range(BLOCK):
        q, e, alpha = load_slot(lanes, _SHAPE, k)
        time = kepler.within_half_period(lanes[_UNKNOWNS + k], alpha)
        # The root of Kepler's equation with sin E replaced by a parabola, or a cruder one.
        mean = abs(time * alpha) * math.sqrt(abs(alpha))
        b = 1 - 1.2 * e
        eccentric = 2 * mean / (b + math.sqrt(b * b + 4.8 / math.pi * e * mean))
        x = eccentric / math.sqrt(alpha) if e < 0.8 else 2 * math.sqrt(abs(time))
        store_slot(lanes, _UNKNOWNS, k, (time, math.copysign(min(x, abs(time) / q), time), 0.0))
        lanes[_SETTLED + k] = 0.0


@kernel
def fill_sight_lines(
    elements: Floats,
    viewpoints: Records,
    pairs: tuple[Integers, Integers],
    inverse_c: float,
    lanes: Floats,
    lines: Floats,
) -> None:
    """Fill row i of ``lines`` with `sight_line` of an orbit from a viewpoint.

    ``pairs`` are the indices of those two for each row. ``lanes`` is `WORK_SIZE` long, and the few
    rows that do not settle there are solved one by one.
    """
    orbit, view = pairs
    conic, current = make_conic((1.0, 0.0, 0.0, 0.0, 0.0, 0.0)), -1
    for first in range(0, len(orbit), BLOCK):
        for k in range(BLOCK):
            i = min(first + k, len(orbit) - 1)
            if orbit[i] != current:
                conic, current = make_conic(load_elements(elements, orbit[i])), orbit[i]
            store_slot(lanes, _SHAPE, k, (conic.q, conic.e, conic.alpha))
            store_slot(lanes, _TOWARD, k, conic.toward)
            store_slot(lanes, _ACROSS, k, conic.across)
            store_slot(lanes, _OBSERVER, k, vector(viewpoints[view[i]].position))
            store_slot(lanes, _SUN_VELOCITY, k, vector(viewpoints[view[i]].sun_velocity))
            lanes[_UNKNOWNS + k] = K * (viewpoints[view[i]].days - conic.perihelion_day)

        _start_lanes(lanes)
        for _ in range(_MAX_SWEEPS):
            _improve_lanes(lanes, inverse_c)
            settled = 0
            for k in range(BLOCK):
                settled += lanes[_SETTLED + k] > 0
            if settled == BLOCK:
                break

        for k in range(min(BLOCK, len(orbit) - first)):
            line, velocity = load_slot(lanes, _LINE, k), load_slot(lanes, _VELOCITY, k)
            if lanes[_SETTLED + k] == 0:
                own = make_conic(load_elements(elements, orbit[first + k]))
                observer, sun = load_slot(lanes, _OBSERVER, k), load_slot(lanes, _SUN_VELOCITY, k)
                days = viewpoints[view[first + k]].days
                line, velocity = sight_line(own, days, observer, sun, inverse_c)
            store_state(lines, first + k, line, velocity)


@kernel
def arctangent_arguments(lines: Floats, sides: Floats) -> None:
    """Fill ``sides`` (2, 2, n) with the two arguments of arctan2 for RA − 180° and for Dec."""
    cos, sin = math.cos(OBLIQUITY), math.sin(OBLIQUITY)
    for i in range(len(lines)):
        x, y, z = load(lines, i)
        y, z = cos * y - sin * z, cos * z + sin * y
        sides[0, 0, i], sides[1, 0, i] = -y, -x
        sides[0, 1, i], sides[1, 1, i] = z, math.sqrt(x * x + y * y)
