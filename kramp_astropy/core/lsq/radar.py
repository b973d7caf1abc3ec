"""The round trip of a radar signal, and its rate, from the sight line of the receiver."""

import math

from ..arrays import Floats, Record, Records
from ..compiling.marks import compiled, inlined, kernel
from ..constants import GM_SUN, INVERSE_C, LIGHT_SPEED
from ..nbody.propagation import deflect
from ..vectors import Vector, advance, combine, dot, load, norm, scale, subtract, vector

DIRECTION, DELAY, DOPPLER = 0, 1, 2
"""The kinds of measurement. A Doppler shift is given as the rate of the delay."""

_SHAPIRO = 2 * GM_SUN / LIGHT_SPEED**3
_UP_LEG_ITERATIONS = 3  # Each gains four digits, from a start that has four.


@inlined
def _shapiro(line: Vector, station: Vector, motion: tuple[Vector, Vector]) -> tuple[float, float]:
    """Return the Sun's delay of a leg, and its rate. ``motion`` is that of station and body."""
    body = advance(station, 1.0, line)
    radii, length = norm(station) + norm(body), norm(line)
    rising = dot(station, motion[0]) / norm(station) + dot(body, motion[1]) / norm(body)
    growing = dot(line, subtract(motion[1], motion[0])) / length
    rate = (rising + growing) / (radii + length) - (rising - growing) / (radii - length)
    return _SHAPIRO * math.log((radii + length) / (radii - length)), _SHAPIRO * rate


@inlined
def _turning(line: Vector, velocity: Vector) -> Vector:
    """Return the gradient of a leg's rate by the body's position."""
    square = dot(line, line)
    across = advance(velocity, -dot(velocity, line) / square, line)
    return scale(INVERSE_C / math.sqrt(square), across)


@compiled
def round_trip(echo: Record, line: Floats, deflected: bool) -> tuple[float, Vector, Vector]:
    """Return an echo's delay in days of TDB, or its rate, and the gradients by the body's state.

    ``line`` is a row of a track, whose direction may have been ``deflected`` by the Sun.
    """
    down, receiver, sun_velocity = vector(line), vector(echo.position), vector(echo.sun_velocity)
    if deflected:
        down = combine(2.0, down, -1.0, deflect(down, receiver))
    body_velocity = advance(sun_velocity, 1.0, vector(line[3:]))
    receiver_velocity = advance(sun_velocity, 1.0, vector(echo.velocity))
    down_time = up_time = INVERSE_C * norm(down)
    up, sender_velocity = down, receiver_velocity
    for _ in range(_UP_LEG_ITERATIONS):
        sent, start_velocity = -down_time - up_time, load(echo.transmitter, 1)
        sender_velocity = advance(start_velocity, sent, load(echo.transmitter, 2))
        path = combine(sent / 2, start_velocity, sent / 2, sender_velocity)
        up = subtract(subtract(down, load(echo.transmitter, 0)), path)
        up_time = INVERSE_C * norm(up)

    sender = advance(receiver, 1.0, subtract(down, up))
    down_shapiro = _shapiro(down, receiver, (receiver_velocity, body_velocity))
    up_shapiro = _shapiro(up, sender, (sender_velocity, body_velocity))
    # The change of each leg's time with the body's position, as its far end stays put.
    by_down = scale(1 / (LIGHT_SPEED * norm(down) + dot(down, body_velocity)), down)
    by_up = scale(1 / (LIGHT_SPEED * norm(up) - dot(up, sender_velocity)), up)
    down_motion = subtract(body_velocity, receiver_velocity)
    up_motion = subtract(body_velocity, sender_velocity)
    down_rate, up_rate = dot(by_down, down_motion), dot(by_up, up_motion)
    both = advance(by_up, 1 - up_rate, by_down)
    if echo.kind == DELAY:
        return down_time + up_time + down_shapiro[0] + up_shapiro[0], both, (0.0, 0.0, 0.0)
    rate = down_rate + up_rate * (1 - down_rate) + down_shapiro[1] + up_shapiro[1]
    return rate, advance(_turning(down, down_motion), 1.0, _turning(up, up_motion)), both


@kernel
def echo_residuals(echoes: Records, lines: Floats, deflected: bool, residuals: Floats) -> None:
    """Fill in observed minus computed, for an echo and a row of a track each."""
    for i in range(len(echoes)):
        residuals[i] = echoes[i].observed - round_trip(echoes[i], lines[i], deflected)[0]
