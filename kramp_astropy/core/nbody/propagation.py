"""A body followed from its epoch to many observations, under any model, with partials."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Record, Records
from ..compiling.marks import compiled, inlined, kernel
from ..constants import GM_SUN, LIGHT_SPEED, K
from ..twobody.kepler import propagate, vary
from ..twobody.sky import MAX_DELAY_ITERATIONS, correct_delay, delay_settled
from ..vectors import (
    Vector,
    advance,
    cross,
    dot,
    load,
    load_state,
    norm,
    scale,
    store_state,
    subtract,
    vector,
)
from .forces import SUN_ALONE
from .integrator import Integrator, Start, interpolate, start_path, take_step, undo_step


class Track(NamedTuple):
    """What following a body gives, with a row for each viewpoint."""

    lines: Floats
    """The sight line, then the body's heliocentric velocity. NaN where the motion failed."""
    partials: Floats
    """For each variation, the change of the body's state when the light left it."""


class Batch(NamedTuple):
    """Bodies, with a row for each. Body k has the viewpoints from ``bounds[k]`` to the next."""

    parameters: Floats
    epochs: Floats
    variations: Floats
    bounds: Integers


def make_track(n_rows: int, n_variations: int) -> Track:
    """Allocate a track."""
    return Track(np.empty((n_rows, 6)), np.empty((n_rows, n_variations, 6)))


@compiled
def _follow_conic(start: Start, viewpoints: Records, inverse_c: float, track: Track) -> None:
    position, velocity = vector(start.parameters), scale(1 / K, vector(start.parameters[3:]))
    delay = 0.0
    for i in range(len(viewpoints)):
        view, guess = viewpoints[i], 0.0
        observer, sun_velocity = vector(view.position), vector(view.sun_velocity)
        for _ in range(MAX_DELAY_ITERATIONS):
            moved = propagate(position, velocity, K * (view.days - start.epoch - delay), guess)
            line = advance(subtract(moved.position, observer), -delay, sun_velocity)
            barycentric = advance(sun_velocity, K, moved.velocity)
            line, step = correct_delay(line, barycentric, delay, inverse_c)
            delay = delay + step if math.isfinite(step) else 0.0
            guess = moved.anomaly.x - K * step / moved.radius
            if delay_settled(step):
                break
        # A Doppler shift shows the change of velocity in that last step.
        earlier = advance(moved.velocity, K * step / moved.radius**3, moved.position)
        store_state(track.lines, i, line, scale(K, earlier))
        for k in range(len(start.variations)):
            d_position, d_velocity = load_state(start.variations, k)
            d_position, d_velocity = vary(moved, d_position, scale(1 / K, d_velocity))
            store_state(track.partials[i], k, d_position, scale(K, d_velocity))


@inlined
def deflect(line: Vector, observer: Vector) -> Vector:
    """Add the Sun's bending of the body's light, less that of the stars beside it."""
    distance, radius = norm(line), norm(observer)
    seen, outward = scale(1 / distance, line), scale(1 / radius, observer)
    body = advance(observer, 1.0, line)
    body = scale(1 / norm(body), body)
    # The floor is reached only behind the Sun's disc.
    turn = scale(1 / max(1 + dot(body, outward), 1e-6), cross(outward, body))
    turn = advance(turn, -1 / max(1 + dot(seen, outward), 1e-6), cross(outward, seen))
    return advance(line, 2 * GM_SUN / (LIGHT_SPEED * LIGHT_SPEED * radius), cross(line, turn))


@inlined
def _from_origin(integrator: Integrator, view: Record) -> Vector:
    """Return an observer's place from the integrator's origin."""
    shift = 0.0 if integrator.dynamics.level == SUN_ALONE else 1.0
    return advance(vector(view.position), shift, vector(view.sun_position))


@inlined
def _observe(integrator: Integrator, view: Record, track: Track, i: int) -> None:
    """Fill row i of a track, from the step during which the light left the body."""
    dynamics, path, _ = integrator
    observer, sun_velocity = _from_origin(integrator, view), vector(view.sun_velocity)
    origin_velocity = scale(1.0 if dynamics.level == SUN_ALONE else 0.0, sun_velocity)
    delay = dynamics.inverse_c * norm(subtract(load(path.end, 0), observer))
    for iteration in range(MAX_DELAY_ITERATIONS):
        rough = iteration == 0 and dynamics.inverse_c > 0
        interpolate(path, view.days - path.start - delay, 3 if rough else 3 * path.n_variations + 3)
        velocity = advance(load(path.dense, 1), 1.0, origin_velocity)
        line = advance(subtract(load(path.dense, 0), observer), -delay, origin_velocity)
        line, change = correct_delay(line, velocity, delay, dynamics.inverse_c)
        delay += change
        if delay_settled(change) and not rough:
            break
    if dynamics.level != SUN_ALONE and dynamics.inverse_c > 0:
        line = deflect(line, vector(view.position))
    store_state(track.lines, i, line, subtract(velocity, sun_velocity))
    for k in range(path.n_variations):
        for part in range(6):
            track.partials[i, k, part] = path.dense[part // 3, 3 * k + 3 + part % 3]


@compiled
def _follow_path(integrator: Integrator, start: Start, viewpoints: Records, track: Track) -> None:
    path, inverse_c, split = integrator.path, integrator.dynamics.inverse_c, 0
    for i in range(len(viewpoints)):
        track.lines[i, 0] = math.nan
        distance = norm(subtract(vector(start.parameters), vector(viewpoints[i].position)))
        split += viewpoints[i].days - inverse_c * distance < start.epoch

    for sense in range(-1, 2, 2):
        i, stop = (split, len(viewpoints)) if sense > 0 else (split - 1, -1)
        start_path(integrator, start, sense)
        while i != stop:
            if path.exact_states:
                path.goal = viewpoints[i].days
            if not take_step(integrator):
                break
            while i != stop:
                view = viewpoints[i]
                distance = norm(subtract(load(path.end, 0), _from_origin(integrator, view)))
                if sense * (view.days - path.start - inverse_c * distance - path.step) > 0:
                    break
                _observe(integrator, view, track, i)
                i += sense
                if path.exact_states:  # No state then depends on the other times.
                    undo_step(path)
                    break


@inlined
def follow(integrator: Integrator, start: Start, viewpoints: Records, track: Track) -> None:
    """Fill a track for viewpoints that are in order of time."""
    if integrator.dynamics.level != SUN_ALONE or integrator.dynamics.nongravitational:
        _follow_path(integrator, start, viewpoints, track)
    else:
        _follow_conic(start, viewpoints, integrator.dynamics.inverse_c, track)


@kernel
def follow_each(
    integrator: Integrator, batch: Batch, viewpoints: Records, track: Track, struck: Integers
) -> None:
    """Follow each body. ``struck`` gets a bit for each massive body that its path went through."""
    for k in range(len(struck)):
        rows, integrator.path.struck = slice(batch.bounds[k], batch.bounds[k + 1]), 0
        start = Start(batch.parameters[k], batch.epochs[k], batch.variations[k])
        follow(integrator, start, viewpoints[rows], Track(track.lines[rows], track.partials[rows]))
        struck[k] = integrator.path.struck
