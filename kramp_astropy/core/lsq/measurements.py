"""The measurements of a fit, and the model of each kind: its residuals and their partials.

A measurement has up to two components, and a row of the design matrix for each. Only
`linearise` and the model of a kind know what they are.
"""

import math

from ..arrays import VIEWPOINT_FIELDS, Floats, Record, record
from ..compiling.marks import compiled, inlined
from ..nbody.forces import SUN_ALONE, Dynamics
from ..vectors import Vector, advance, combine, dot, load, load_state, norm, scale, vector
from .radar import DIRECTION, round_trip

MEASUREMENT = record(
    # If the viewpoint came first, numba would take this for a subtype of that record, and warn.
    kind=int,  # One of those in radar.py.
    **VIEWPOINT_FIELDS,
    row=int,  # Its place in the order that the caller gave.
    sigma=(2,),  # Of each component. One that a kind lacks has infinity, and so no weight.
    correlation=float,
    sigma_days=float,  # Of the time.
    direction=(3,),
    axes=(2, 3),  # The unit vectors east and north, along which its components lie.
    magnitude=float,  # In V, or NaN.
    total_magnitude=float,  # Of a comet, or NaN.
    # Ranging takes the errors of a tracklet as an offset that its places share, and a scatter.
    tracklet=int,  # A number from 1 that its places share, or 0 to keep to the sigmas alone.
    scatter=float,  # The likely size of that, in each component.
    scatter_days=float,  # The same of the time.
    offset=(2,),  # The sigma of the offset.
    to_leader=int,  # Where that model is in use, the rows back to the first of its tracklet.
    # An echo has these in place of a direction. Its viewpoint is the receiver's.
    observed=float,  # The delay in days of TDB, or its rate.
    # The position from the receiver, the barycentric velocity and the acceleration, at the time of
    # reception, of a parabola that follows the transmitter while it sends.
    transmitter=(3, 3),
)


@inlined
def _offset(measurement: Record, axis: int, line: Floats, inverse_c: float) -> tuple[float, Vector]:
    """Return computed minus observed along one axis, and its gradient by the body's position.

    The offset is stereographic, so that it grows all the way to the opposite point of the sky.
    """
    observed, across = vector(measurement.direction), load(measurement.axes, axis)
    distance = norm(vector(line))
    seen = scale(1 / distance, vector(line))
    stretch = 2 / (1 + dot(seen, observed))
    offset = stretch * dot(across, seen)
    gradient = scale(stretch / distance, advance(across, -offset / 2, observed))
    gradient = advance(gradient, -dot(gradient, seen), seen)
    # A body that is farther away is seen earlier.
    return offset, advance(gradient, -inverse_c * dot(gradient, vector(line[3:])), seen)


@inlined
def linearise(
    measurement: Record,
    track_row: tuple[Floats, Floats],
    dynamics: Dynamics,
    residuals: Floats,
    rows: Floats,
) -> None:
    """Fill a measurement's ``residuals``, in its own unit, and its two ``rows`` of the design."""
    if measurement.kind == DIRECTION:
        _linearise_direction(measurement, track_row, dynamics.inverse_c, residuals, rows)
    else:
        _linearise_echo(measurement, track_row, dynamics.level != SUN_ALONE, residuals, rows)


@compiled
def _linearise_echo(
    echo: Record, track_row: tuple[Floats, Floats], deflected: bool, residuals: Floats, rows: Floats
) -> None:
    (line, partials), weight = track_row, 1 / echo.sigma[0]
    computed, by_position, by_velocity = round_trip(echo, line, deflected)
    residuals[0], residuals[1] = echo.observed - computed, 0.0
    n = len(partials)
    for k in range(n):
        position, velocity = load_state(partials, k)
        rows[0, k] = weight * (dot(by_position, position) + dot(by_velocity, velocity))
        rows[1, k] = 0.0
    rows[0, n], rows[1, n] = weight * residuals[0], 0.0


@inlined
def _linearise_direction(
    measurement: Record,
    track_row: tuple[Floats, Floats],
    inverse_c: float,
    residuals: Floats,
    rows: Floats,
) -> None:
    line, partials = track_row
    east, by_east = _offset(measurement, 0, line, inverse_c)
    north, by_north = _offset(measurement, 1, line, inverse_c)
    half = math.sqrt(east * east + north * north) / 2
    to_arc = math.atan(half) / half if half > 1e-6 else 1.0  # Along the great circle.
    residuals[0], residuals[1] = -to_arc * east, -to_arc * north

    # These three weights give the components unit variance and no correlation.
    first, correlation = 1 / measurement.sigma[0], measurement.correlation
    root = 1 / math.sqrt(1 - correlation * correlation)
    mixed, second = -correlation * root * first, root / measurement.sigma[1]
    by_first, by_second = scale(first, by_east), combine(mixed, by_east, second, by_north)
    n = len(partials)
    for k in range(n):
        rows[0, k], rows[1, k] = dot(by_first, load(partials, k)), dot(by_second, load(partials, k))
    rows[0, n], rows[1, n] = -first * east, -mixed * east - second * north
