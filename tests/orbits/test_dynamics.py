"""The integrator, the variational equations, and covariances carried by them."""

import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kramp_astropy import NonGravitational, OrbitalElements, OrbitWarning
from kramp_astropy.orbits.motion import ForceModel, Motion, state_jacobian
from kramp_astropy.orbits.nongravitational import LAWS

from .. import reference as ref

DAY = 7000.0
EPOCH = ref.tdb(DAY)
COMET = ref.Conic(1.2, 0.65, 0.2, 1.0, 2.0, DAY + 60)
PUSH = np.array([3e-8, -1e-8, 5e-9])
ACCELERATION = u.au / u.day**2


def orbit_of(state, **options):
    return OrbitalElements.from_state(
        ref.as_state(state), EPOCH, **{"model": "planets", "forces": "basic"} | options
    )


def miss(orbit, path, days):
    apart = ref.as_array(orbit.state_at(ref.tdb(days))) - path(days)
    return ref.norm(apart[..., :3]).max() * ref.AU_KM * u.km


def flyby(distance_km, speed_km_s, body="earth"):
    """Return a state 20 days before a close approach."""
    closest = ref.encounter(np.random.default_rng(1), DAY + 20, distance_km, speed_km_s, body)
    return ref.integrate(closest, DAY + 20, DAY, DAY + 20)(DAY)


@pytest.mark.parametrize(
    ("conic", "span", "limit"),
    [
        (ref.MAIN_BELT, 3653, 100 * u.m),
        (ref.Conic(0.19, 0.83, 0.4, 1.5, 0.5, DAY + 100), 1000, 100 * u.m),
        (ref.Conic(40, 0.1, 0.3, 1, 2, 0), 10_000, 100 * u.m),
        (ref.Conic(0.25, 1.2, 2.1, 0.4, 4.2, DAY + 40), 1000, 100 * u.m),
        (ref.Conic(0.0055, 0.9999, 2.5, 0.1, 1.4, DAY + 20), 100, 1 * u.km),
    ],
    ids=["main belt", "near the Sun", "distant", "interstellar", "sungrazer"],
)
@pytest.mark.parametrize("forces", ["basic", "full"])
def test_the_planets_agree_with_another_integrator(conic, span, limit, forces):
    days = DAY + np.linspace(-span, span, 41)
    path = ref.integrate(conic(DAY), DAY, days[0], days[-1], full=forces == "full")
    assert miss(orbit_of(conic(DAY), forces=forces), path, days) < limit


@pytest.mark.parametrize(
    ("body", "distance_km", "speed_km_s"),
    [("earth", 38_000, 7.4), ("earth", 6700, 14), ("moon", 2500, 6), ("jupiter", 2e5, 38)],
)
@pytest.mark.parametrize("forces", ["basic", "full"])
def test_a_flyby(body, distance_km, speed_km_s, forces):
    state, days = flyby(distance_km, speed_km_s, body), DAY + np.array([19.99, 20, 20.01, 30, 385])
    path = ref.integrate(state, DAY, DAY, days[-1], full=forces == "full")
    assert miss(orbit_of(state, forces=forces), path, days[:3]) < 5 * u.m
    assert miss(orbit_of(state, forces=forces), path, days) < 1 * u.km


def test_a_satellite_of_the_earth():
    state = ref.encounter(np.random.default_rng(2), DAY, 1.5e5, 1.5)
    days = DAY + np.linspace(0, 40, 9)
    assert miss(orbit_of(state), ref.integrate(state, DAY, DAY, days[-1]), days) < 100 * u.m


def test_a_path_through_the_earth_gets_a_warning():
    state = ref.heliocentric("earth", DAY) + np.array([1e5, 0, 0, -15 * 86_400, 0, 0]) / ref.AU_KM
    before = DAY + np.array([0.03, 0.06])
    assert (
        miss(orbit_of(state), ref.integrate(state, DAY, DAY, before[1], spare=0.001), before)
        < 1 * u.m
    )
    with pytest.warns(OrbitWarning, match=r"strikes a body \(Earth\)"):
        orbit_of(state).state_at(ref.tdb(DAY + 1))


def test_no_warning_before_an_impact():
    for distance_km in np.linspace(2e4, 1e5, 20):
        relative = np.array([distance_km, 0, 0, -15 * 86_400, 0, 0]) / ref.AU_KM
        arrival = DAY + (distance_km - 7000) / 18.5 / 86_400  # It never goes as fast as this.
        state = orbit_of(ref.heliocentric("earth", DAY) + relative).state_at(ref.tdb(arrival))
        apart = ref.as_array(state) - ref.heliocentric("earth", arrival)
        assert ref.norm(apart[:3]) * ref.AU_KM > 7000


@pytest.mark.parametrize("model", ["two-body", "planets"])
@pytest.mark.parametrize(
    ("law", "constants", "lag"),
    [
        ("inverse-square", ref.INVERSE_SQUARE, 0),
        ("water-ice", ref.WATER_ICE, 0),
        ("water-ice", ref.WATER_ICE, 35),
        ((0.04, 5.0, 2.0, 3.0, 2.6), (0.04, 5.0, 2.0, 3.0, 2.6), 0),
    ],
)
def test_a_non_gravitational_force(model, law, constants, lag):
    terms = dict(zip(("A1", "A2", "A3"), PUSH * ACCELERATION, strict=True))
    force = NonGravitational(**terms, DT=lag * u.day, law=law)
    days = DAY + np.array([-100.0, 60, 300])
    options = {"planets": model == "planets", "push": PUSH, "law": constants, "lag": lag}
    path = ref.integrate(COMET(DAY), DAY, days[0], days[-1], **options)
    # The package holds the Sun's velocity through a step, and a lag multiplies that error.
    limit = 500 * u.m if lag and model == "planets" else 20 * u.m
    assert miss(orbit_of(COMET(DAY), model=model, nongravitational=force), path, days) < limit
    assert miss(orbit_of(COMET(DAY), model=model), path, days) > 10_000 * u.km


def test_a_result_does_not_depend_on_the_other_times():
    orbit, days = orbit_of(COMET(DAY)), DAY + np.array([500.0, -3, 0, 500, -800, 1e-9])
    together = ref.as_array(orbit.state_at(ref.tdb(days)))
    assert_array_equal(together, [ref.as_array(orbit.state_at(ref.tdb(day))) for day in days])
    singly = np.stack([orbit.propagate(ref.tdb(day)) for day in days])
    assert (orbit.propagate(ref.tdb(days)) == singly).all()


@pytest.mark.parametrize("model", ["planets", "two-body"])
def test_an_orbit_near_the_sun_returns_from_any_epoch(model):
    force = NonGravitational(A2=1e-14 * ACCELERATION)
    conic = ref.Conic(0.19, 0.83, 0.4, 1.5, 0.5, DAY + 100)
    orbit = orbit_of(conic(DAY), model=model, forces="full", nongravitational=force)
    back = orbit.propagate(ref.tdb(DAY + np.linspace(50, 150, 41))).propagate(EPOCH)
    # Radar gives such an orbit's a to 1e-10 au.
    assert np.abs(back.a - orbit.a).max() < 1e-11 * u.au


@pytest.mark.parametrize(
    ("model", "law", "close", "rtol"),
    [
        ("two-body", None, False, 1e-7),
        ("planets", None, False, 1e-5),
        ("planets", None, True, 1e-4),
        # The equations leave out how the small forces vary with the state.
        ("two-body", "inverse-square", False, 1e-3),
        ("planets", "water-ice", False, 1e-3),
    ],
)
def test_variational_equations(model, law, close, rtol):
    days, first = DAY + np.array([-200.0, 30, 400]), np.zeros(3, dtype=int)

    def follow(parameters, variations=None):
        motion = Motion(parameters[None].copy(), np.array([DAY]), ForceModel(model, LAWS.get(law)))
        return motion.states(first, days, variations)

    parameters = np.array([*(flyby(38_000, 7.4) if close else COMET(DAY)), *PUSH, 20])
    steps = np.repeat([1e-7, 1e-9, 1e-9, 0.1], [3, 3, 3, 1])
    expected = ref.jacobian(lambda parameters: follow(parameters)[0], parameters, steps)
    error = follow(parameters, np.eye(10))[1].swapaxes(1, 2) - expected
    for part in (slice(3), slice(3, 6)):
        size = np.linalg.norm(expected[:, part], axis=1)
        assert (np.linalg.norm(error[:, part], axis=1) <= rtol * size).all()


@pytest.mark.parametrize("e", [0.01, 0.6, 1, 2.5])
def test_state_by_elements(e):
    elements = np.array([1.3, e, 0.5, 1.0, 2.0, 40.0])
    expected = ref.jacobian(lambda row: ref.Conic(*row).exact(900.0), elements, np.full(6, 1e-4))
    assert_allclose(state_jacobian(elements[None], np.array([900.0]))[0], expected, atol=1e-8)


def test_a_conic_that_is_a_line_spoils_only_its_own_derivatives():
    elements = np.array([[0, 1, 0.5, 1.0, 2.0, 40.0], [1.3, 0.6, 0.5, 1.0, 2.0, 40.0]])
    with np.errstate(all="ignore"):
        line, ellipse = state_jacobian(elements, np.full(2, 900.0))
    assert np.isnan(line).all()
    assert_allclose(ellipse, state_jacobian(elements[1:], np.array([900.0]))[0], rtol=1e-14)


def random_root(size):
    """Return a square root of a covariance in which every term is correlated."""
    scale = np.repeat([1e-7, 1e-9, 1e-11], 3)[:size]
    return scale[:, None] * np.random.default_rng(0).normal(size=(size, size))


@pytest.mark.parametrize("conic", [COMET, COMET._replace(e=1.7, incl=2.5)])
def test_uncertainties_of_the_elements(conic):
    def elements(state):
        q, e, *angles, tp = ref.Conic.from_state(state, 0.0)
        a = q / (1 - e)
        return np.array([q, e, *np.degrees(angles), tp, a, np.degrees(-ref.K * tp / abs(a) ** 1.5)])

    root = random_root(6)
    expected = ref.norm(ref.jacobian(elements, conic(DAY), np.repeat([1e-5, 1e-7], 3)) @ root)
    sigmas = orbit_of(conic(DAY), covariance=root @ root.T).uncertainties
    names = ["q", "e", "incl", "node", "argper", "Tp", "a", "M"]
    units = [u.au, u.one, u.deg, u.deg, u.deg, u.day, u.au, u.deg]
    values = [sigmas[name].to_value(unit) for name, unit in zip(names, units, strict=True)]
    assert_allclose(values, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("model", "pushed"), [("two-body", False), ("planets", False), ("planets", True)]
)
def test_propagate_carries_the_covariance(model, pushed):
    size, later = 6 + pushed, DAY + 300

    def final(parameters):
        push = (0, parameters[6], 0) if pushed else None
        path = ref.integrate(parameters[:6], DAY, DAY, later, planets=model == "planets", push=push)
        return np.concatenate([path(later), parameters[6:]])

    root, parameters = random_root(size), np.append(COMET(DAY), 1e-10)[:size]
    force = NonGravitational(A2=1e-10 * ACCELERATION) if pushed else None
    options = {"covariance": root @ root.T, "nongravitational": force, "H": 14, "name": "Test"}
    orbit = orbit_of(COMET(DAY), model=model, meta={"source": "here"}, **options)
    moved = orbit.propagate(ref.tdb(later))

    carried = np.transpose([final(parameters + c) - final(parameters - c) for c in root.T]) / 2
    sigma = np.outer(ref.norm(carried), ref.norm(carried))
    assert_allclose(moved.full_covariance / sigma, carried @ carried.T / sigma, atol=1e-4)
    assert_allclose(ref.as_array(moved.state_at(moved.epoch)), final(parameters)[:6], atol=1e-10)
    assert (ref.days_of(moved.epoch), moved.model, moved.nongravitational) == (later, model, force)
    assert (moved.H, moved.name, moved.meta["source"]) == (14 * u.mag, "Test", "here")

    back = moved.propagate(EPOCH)
    sigma = np.outer(ref.norm(root), ref.norm(root))
    assert_allclose(back.full_covariance / sigma, root @ root.T / sigma, atol=1e-4)
    assert_allclose(ref.as_array(back.state_at(EPOCH)), COMET(DAY), atol=1e-12)


def test_with_model_keeps_the_state_at_the_epoch():
    conic = orbit_of(COMET(DAY)).with_model("two-body")
    assert miss(conic, COMET, DAY + np.array([0.0, 1000])) < 1 * u.m
    assert miss(conic.with_model("planets"), COMET, DAY) < 1 * u.m
    assert miss(conic.with_model("planets"), COMET, DAY + 1000) > 1000 * u.km


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"A1": 1e-8}, TypeError, "A1 must be a Quantity"),
        ({"A2": 1 * u.au}, u.UnitsError, "A2 must be in units of acceleration"),
        ({"DT": np.nan * u.day}, ValueError, "DT is NaN"),
        ({"law": "ice"}, ValueError, "law must be 'inverse-square', 'water-ice', "),
        ({"law": (1, 2, 3)}, ValueError, "five constants"),
    ],
)
def test_a_bad_force(options, error, message):
    with pytest.raises(error, match=message):
        NonGravitational(**options)
