"""The accelerations at the eight nodes of a step, of a body and of its variations."""

from ..arrays import N_PARAMETERS, Floats, Record
from ..compiling.lanes import WIDTH, Lanes, Vectors, get, total
from ..compiling.marks import compiled, inlined
from ..lane_vectors import get_vectors, put_vectors, same_vectors
from ..vectors import Vector, add, advance, combine, dot, load, scale, subtract, vector
from . import bodies, forces
from .bodies import EARTH, N_PLANETS, N_SLOTS, SUN
from .collocation import NODES, ONCE_TO_NODES, TWICE_TO_NODES, integrate
from .forces import FULL, SUN_ALONE, Dynamics, toward
from .perturbers import ACCELERATION_ROW, POSITION, POTENTIAL, VELOCITY, vector_of

STATE_COLUMNS = 3 * (1 + N_PARAMETERS)
STEP_FIELDS = {
    "acceleration": (STATE_COLUMNS, WIDTH),
    "nongravitational": (STATE_COLUMNS, WIDTH),  # That force, then its change with each variation.
    "driving": (STATE_COLUMNS, WIDTH),  # For each variation, all but the gradient of gravity.
    "nears_sun": bool,  # Whether the path goes where relativity changes its variations.
    "nodes": (6, WIDTH),  # The heliocentric states that it is evaluated at.
    "masses": (N_SLOTS,),  # Zero for a body that does not act on this path.
    "present": (N_SLOTS,),  # 1 for each that does.
    "state": (2, STATE_COLUMNS),  # Positions and velocities at the start of the step.
    "terms": (1 + N_PARAMETERS, 4),  # A1, A2, A3 and DT, then their change with each variation.
    "start": float,  # The day on which the step begins.
    "step": float,  # Its length, which is negative going back in time.
    "level": int,
    "near": int,  # A bit for each body whose small terms count.
    "n_variations": int,
}

# Both are squared shares of the whole force.
_SETTLED = 1e-13**2  # The iteration ends when the next change is expected to be smaller.
# The small forces are computed once unless they or the change in the planets' pull are more.
_SMALL_FORCES_HOLD = 1e-7**2
_MAX_RENEWALS = 20  # Beside a planet, rounding can keep its pull from settling.


@inlined
def node_positions(path: Record, column: int) -> Vectors:
    """Return the body's positions at the nodes, or those of the variation at a later column."""
    state, step = path.state, path.step
    velocity = state[1, column], state[1, column + 1], state[1, column + 2]
    curve = integrate(TWICE_TO_NODES, path.acceleration, column)
    moved = combine(get(NODES, 0) * step, velocity, step * step, curve)
    return add(moved, (state[0, column], state[0, column + 1], state[0, column + 2]))


@inlined
def _velocities(path: Record, column: int) -> Vectors:
    velocity = path.state[1, column], path.state[1, column + 1], path.state[1, column + 2]
    return advance(velocity, path.step, integrate(ONCE_TO_NODES, path.acceleration, column))


@compiled
def _bulge(path: Record, states: Floats, body: int) -> tuple[Vector, float]:
    """Return a body's pole and its J2 R², which is zero if the model leaves it out.

    A giant planet's acts only on its satellites, so that a passing comet has JPL's model.
    """
    if body == EARTH:
        return forces.earth_pole(path.start), bodies.EARTH_OBLATENESS
    if bodies.JUPITER <= body <= bodies.NEPTUNE:
        offset = subtract(load(path.state, 0), vector_of(states, body, POSITION))
        motion = subtract(load(path.state, 1), vector_of(states, body, VELOCITY))
        if forces.is_satellite(body, offset, motion):
            return load(forces.GIANTS_POLES, body - bodies.JUPITER), bodies.GIANTS_OBLATENESS[
                body - bodies.JUPITER
            ]
    return forces.SUN_POLE, bodies.SUN_OBLATENESS if body == SUN else 0.0


@inlined
def _small_forces(
    path: Record, position: Vectors, of_planets: Lanes, states: Floats, places: Floats
) -> Vectors:
    """Return relativity, and under the full model the asteroids and the bulges."""
    velocity, full = _velocities(path, 0), path.level == FULL
    sun, force = toward(position, places, path.masses, SUN), same_vectors((0.0, 0.0, 0.0))
    potential = sun[1] * sun[2] + 1.0 * full * of_planets
    if full:
        force = forces.point_masses(position, places, path.masses, bodies.FIRST_ASTEROID, N_SLOTS)[
            0
        ]
    else:  # The Sun is taken to be at rest.
        velocity = subtract(velocity, vector_of(states, SUN, VELOCITY))
    for body in range(N_PLANETS if full else 1):
        if not path.near >> body & 1:
            continue
        near = toward(position, places, path.masses, body)
        acceleration = vector_of(states, body, ACCELERATION_ROW)
        its_velocity = vector_of(states, body, VELOCITY)
        midway = scale(1.0 * full, advance(its_velocity, path.step / 2, acceleration))
        source = midway, acceleration, states[body >> 3, POTENTIAL, body & 7]
        force = add(force, forces.relativity(near, velocity, potential, source))
        pole, size = _bulge(path, states, body)
        if full and size:
            force = add(force, forces.oblateness(near, pole, size))
    return force


@inlined
def _at_node(array: Floats, row: int, j: int) -> Vector:
    return array[row, j], array[row + 1, j], array[row + 2, j]


@compiled
def _fill_nongravitational(law: tuple[float, ...], path: Record) -> None:
    terms, filled = path.terms, path.nongravitational
    for j in range(WIDTH):
        position, velocity = _at_node(path.nodes, 0, j), _at_node(path.nodes, 3, j)
        axes, force, by_lag = forces.marsden_force(
            law, position, velocity, vector(terms[0]), terms[0, 3]
        )
        filled[0, j], filled[1, j], filled[2, j] = force
        for k in range(1, path.n_variations + 1):
            change = combine(terms[k, 0], axes[0], terms[k, 1], axes[1])
            change = advance(advance(change, terms[k, 2], axes[2]), terms[k, 3], by_lag)
            filled[3 * k, j], filled[3 * k + 1, j], filled[3 * k + 2, j] = change


@inlined
def _size(a: Vectors) -> float:
    return total(dot(a, a))


@compiled
def _sweep(path: Record, places: Floats, rest: Vectors, count: int) -> None:
    """Iterate on the Sun's pull, with the ``rest`` of the force held."""
    for _ in range(count):
        offset, strength, _square = toward(node_positions(path, 0), places, path.masses, SUN)
        put_vectors(path.acceleration, 0, advance(rest, -strength, offset))


@inlined
def solve_motion(dynamics: Dynamics, path: Record, states: Floats, places: Floats) -> None:
    """Find the body's accelerations, by fixed-point iteration.

    The Sun's pull is cheap and is most of the force, so the rest is renewed only as it settles.
    A sweep gains two to three digits.
    """
    rest = small = planets = same_vectors((0.0, 0.0, 0.0))
    put_vectors(path.acceleration, 0, rest)
    _sweep(path, places, rest, 3)
    size, change = _size(get_vectors(path.acceleration, 0)), 0.0
    for renewal in range(_MAX_RENEWALS):
        position, before, last_change = node_positions(path, 0), rest, change
        if path.level != SUN_ALONE:
            last_planets = planets
            planets, potential = forces.point_masses(position, places, path.masses, 1, N_PLANETS)
            in_doubt = _size(subtract(planets, last_planets)) + _size(small)
            if renewal == 0 or in_doubt > _SMALL_FORCES_HOLD * size:
                small = _small_forces(path, position, potential, states, places)
        rest = add(planets, small)
        if dynamics.nongravitational:
            put_vectors(path.nodes, 0, subtract(position, get_vectors(places, 3 * SUN)))
            motion = subtract(_velocities(path, 0), vector_of(states, SUN, VELOCITY))
            put_vectors(path.nodes, 3, motion)
            _fill_nongravitational(dynamics.law, path)
            rest = add(rest, get_vectors(path.nongravitational, 0))
        update = subtract(rest, before)
        change = _size(update)
        put_vectors(path.acceleration, 0, add(get_vectors(path.acceleration, 0), update))
        _sweep(path, places, rest, 3)
        if renewal and not change * change > _SETTLED * last_change * (size + _size(rest)):
            break


@inlined
def _add_relativity(path: Record, states: Floats, places: Floats) -> None:
    """Add the change of Schwarzschild's term to the forces that drive each variation."""
    sun = toward(node_positions(path, 0), places, path.masses, SUN)
    velocity = subtract(_velocities(path, 0), vector_of(states, SUN, VELOCITY))
    for column in range(3, 3 * path.n_variations + 3, 3):
        change = node_positions(path, column), _velocities(path, column)
        driven = add(
            get_vectors(path.driving, column), forces.vary_relativity(sun, velocity, change)
        )
        put_vectors(path.driving, column, driven)


@compiled
def _bulge_gradient(near: tuple[Vectors, Lanes, Lanes], pole: Vector) -> tuple[Vectors, Vectors]:
    """Return the gradient of the pull of the Earth's bulge: xx, yy, zz, and then yz, xz, xy."""
    (offset, strength, square), (p, q, r) = near, pole
    (x, y, z), lean = offset, dot(offset, pole) / square
    size, sine2 = 1.5 * bodies.EARTH_OBLATENESS * strength / square, lean * lean * square
    level = 5 * sine2 - 1
    # The gradient is size × (level I + offset wᵀ + w offsetᵀ − 2 pole poleᵀ), with w = (a, b, c).
    a, b, c = combine((2.5 - 17.5 * sine2) / square, offset, 10 * lean, pole)
    squares = level + 2 * (a * x - p * p), level + 2 * (b * y - q * q), level + 2 * (c * z - r * r)
    products = b * z + c * y - 2 * q * r, a * z + c * x - 2 * p * r, a * y + b * x - 2 * p * q
    return scale(size, squares), scale(size, products)


@inlined
def solve_variations(path: Record, states: Floats, places: Floats) -> None:
    """Solve the variational equations.

    Of the small forces, only the Sun's relativity and the Earth's bulge vary.
    """
    position = node_positions(path, 0)
    squares = products = same_vectors((0.0, 0.0, 0.0))  # Of the gradient: xx, yy, zz; yz, xz, xy.
    for body in range(1 if path.level == SUN_ALONE else N_SLOTS):
        if body < N_PLANETS or path.near >> body & 1:
            (x, y, z), strength, square = toward(position, places, path.masses, body)
            stretch = 3 * strength / square
            squares = advance(squares, stretch, (x * x, y * y, z * z))
            squares = subtract(squares, (strength, strength, strength))
            products = advance(products, stretch, (y * z, x * z, x * y))
    # With longer steps the body is beyond the Moon, where the bulge is 3e-7 of the Earth's pull.
    if path.level == FULL and path.near >> EARTH & 1 and abs(path.step) < 1:
        more = _bulge_gradient(
            toward(position, places, path.masses, EARTH), forces.earth_pole(path.start)
        )
        squares, products = add(squares, more[0]), add(products, more[1])
    (xx, yy, zz), (yz, xz, xy), stop = squares, products, 3 * path.n_variations + 3
    for column in range(3, stop, 3):
        put_vectors(path.acceleration, column, get_vectors(path.nongravitational, column))
        put_vectors(path.driving, column, get_vectors(path.nongravitational, column))
    for sweep in range(5):  # That leaves 1e-10.
        if sweep == 2 and path.nears_sun:
            _add_relativity(path, states, places)
        for column in range(3, stop, 3):
            shift = node_positions(path, column)
            pulled = dot((xx, xy, xz), shift), dot((xy, yy, yz), shift), dot((xz, yz, zz), shift)
            put_vectors(path.acceleration, column, add(pulled, get_vectors(path.driving, column)))
