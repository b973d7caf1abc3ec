"""Orbital elements to states and back, for every conic.

A row of elements is q, e, inclination, node, argument of perihelion and day of perihelion.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from ..compiling.marks import compiled, inlined, kernel
from ..constants import TWO_PI, K
from ..vectors import Vector, combine, cross, dot, load_state, norm, scale, store_state
from .kepler import Anomaly, anomaly_at, solve_kepler, within_half_period

Elements = tuple[float, float, float, float, float, float]


class Conic(NamedTuple):
    """Elements, with all that does not depend on the time worked out."""

    q: float
    e: float
    alpha: float
    """1/a."""
    momentum: float
    perihelion_day: float
    toward: Vector
    """The direction of perihelion."""
    across: Vector
    """The direction of motion there."""


@inlined
def load_elements(array: Floats, row: int) -> Elements:
    """Read a row of an (n, 6) array."""
    return array[row, 0], array[row, 1], array[row, 2], array[row, 3], array[row, 4], array[row, 5]


@inlined
def store_elements(array: Floats, row: int, elements: Elements) -> None:
    """Write a row of an (n, 6) array."""
    for column in range(6):
        array[row, column] = elements[column]


@inlined
def plane_axes(incl: float, node: float) -> tuple[Vector, Vector]:
    """Return the direction of the ascending node, and that of the point 90° on along the orbit."""
    cos_node, sin_node, cos_incl = math.cos(node), math.sin(node), math.cos(incl)
    return (cos_node, sin_node, 0.0), (-sin_node * cos_incl, cos_node * cos_incl, math.sin(incl))


@compiled
def make_conic(elements: Elements) -> Conic:
    """Prepare elements for `state_on`."""
    q, e, incl, node, argper, perihelion_day = elements
    first, second = plane_axes(incl, node)
    cos, sin = math.cos(argper), math.sin(argper)
    toward, across = combine(cos, first, sin, second), combine(-sin, first, cos, second)
    return Conic(q, e, (1 - e) / q, math.sqrt(q * (1 + e)), perihelion_day, toward, across)


@inlined
def time_from_perihelion(conic: Conic, days: float) -> float:
    """Return the time since the nearest perihelion, in units that make GM 1."""
    return within_half_period(K * (days - conic.perihelion_day), conic.alpha)


@inlined
def state_on(conic: Conic, a: Anomaly) -> tuple[Vector, Vector]:
    """Return the position and velocity at an anomaly counted from perihelion."""
    rate = K / (conic.q + conic.e * a.g2)
    return (
        combine(conic.q - a.g2, conic.toward, conic.momentum * a.g1, conic.across),
        combine(-rate * a.g1, conic.toward, rate * conic.momentum * a.g0, conic.across),
    )


@inlined
def state_at(conic: Conic, days: float) -> tuple[Vector, Vector]:
    """Return the position and velocity on a day."""
    time = time_from_perihelion(conic, days)
    return state_on(conic, solve_kepler(conic.q, 0.0, conic.alpha, time, 0.0))


@inlined
def _wrap(angle: float) -> float:
    angle = angle + TWO_PI if angle < 0 else angle  # It is within a turn of zero.
    return angle if angle < TWO_PI else 0.0


@compiled
def elements_of(position: Vector, velocity: Vector, days: float) -> Elements:
    """Return the elements of a state, with the perihelion nearest in time.

    In the ecliptic the node is 0, and on a circle the argument of perihelion is 0. Near those
    cases an angle is fixed only by rounding, but the next is measured from it, so their sum and
    the state stay exact.
    """
    velocity = scale(1 / K, velocity)
    radius, sigma = norm(position), dot(position, velocity)
    pole = cross(position, velocity)
    momentum, tilt = norm(pole), math.sqrt(pole[0] * pole[0] + pole[1] * pole[1])
    first = (-pole[1] / tilt, pole[0] / tilt, 0.0) if tilt > 0 else (1.0, 0.0, 0.0)
    latitude = math.atan2(dot(position, cross(pole, first)), momentum * dot(position, first))

    e_cos, e_sin = momentum * momentum / radius - 1, sigma * momentum / radius
    e = math.sqrt(e_cos * e_cos + e_sin * e_sin)
    q = momentum * momentum / (1 + e)
    true_anomaly = math.atan2(e_sin, e_cos) if e > 0 else latitude
    if e > 0.5:  # Far out on a narrow orbit, only the energy keeps the digits of 1 − e.
        alpha = 2 / radius - dot(velocity, velocity)
        e = 1 - q * alpha
        if e != 1 and q < alpha * alpha * radius * radius * radius:
            q = (1 - e) / alpha  # There the rounding of e does less harm in q than in the period.
        g1, g2 = sigma / e, (radius - q) / e
    elif e > 0:
        g1, g2 = sigma / e, q - radius * e_cos / e
    else:
        g1, g2 = radius * math.sin(true_anomaly) / momentum, q - radius * math.cos(true_anomaly)

    alpha, x = (1 - e) / q, g1
    root = math.sqrt(abs(alpha))
    if alpha > 0:
        x = math.atan2(root * g1, 1 - alpha * g2) / root
    elif alpha < 0:
        x = math.asinh(root * g1) / root
    since_perihelion = (q * x + e * anomaly_at(x, alpha).g3) / K

    incl, node = math.atan2(tilt, pole[2]), math.atan2(first[1], first[0])
    return q, e, incl, _wrap(node), _wrap(latitude - true_anomaly), days - since_perihelion


@kernel
def _to_states(elements: Floats, orbit: Integers, days: Floats, states: Floats) -> None:
    conic, current = make_conic((1.0, 0.0, 0.0, 0.0, 0.0, 0.0)), -1
    for i in range(len(days)):
        if orbit[i] != current:
            conic, current = make_conic(load_elements(elements, orbit[i])), orbit[i]
        position, velocity = state_at(conic, days[i])
        store_state(states, i, position, velocity)


@kernel
def _to_elements(states: Floats, days: Floats, elements: Floats) -> None:
    for i in range(len(days)):
        position, velocity = load_state(states, i)
        store_elements(elements, i, elements_of(position, velocity, days[i]))


def states_from_elements(elements: Floats, orbit: Integers, days: Floats) -> Floats:
    """Return the state on conic ``elements[orbit[i]]`` at each time."""
    states = np.empty((len(days), 6))
    _to_states(elements, orbit, days, states)
    return states


def elements_from_states(states: Floats, days: Floats) -> Floats:
    """Return the rows of elements for states (n, 6)."""
    elements = np.empty((len(days), 6))
    _to_elements(states, days, elements)
    return elements
