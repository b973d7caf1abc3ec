"""The drift that a force causes, and where a visitor came from."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord

from kramp_astropy import NonGravitational, OrbitalElements, classify, fit_orbit
from kramp_astropy.orbits.nongravitational import LAWS

from .. import reference as ref
from ..fitting.checks import noisy, perturbed
from ..orbits.test_dynamics import ACCELERATION, DAY, orbit_of

VISITOR = ref.Conic(1.4, 3.0, 2.1, 0.4, 4.2, DAY + 40)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(("e", "lag"), [(0, 0), (0.3, 0), (0.65, 40), (0.95, -25)])
def test_the_drift_is_what_a_revolution_changes(law, e, lag):
    terms = {"A1": 3e-11 * ACCELERATION, "A2": -1e-11 * ACCELERATION, "DT": lag * u.day}
    force = NonGravitational(**terms, law=law)
    state = ref.Conic(1.2, e, 0.2, 1.0, 2.0, DAY + 200)(DAY)
    orbit = orbit_of(state, model="two-body", nongravitational=force)
    change = (orbit.propagate(orbit.epoch + orbit.period).a - orbit.a) / orbit.period
    (row,) = classify(orbit)
    assert u.isclose(row["da_dt"].unmasked, change, rtol=1e-3)
    assert row["sigma_da_dt"].mask


def test_the_error_of_a_drift_is_the_spread_of_the_clones():
    force = NonGravitational(A1=1e-9 * ACCELERATION, A2=1e-10 * ACCELERATION, DT=30 * u.day)
    root = np.diag([1e-9] * 6 + [5e-11, 1e-11, 3])
    root[7, 6] = -1e-11
    orbit = orbit_of(ref.MAIN_BELT(DAY), nongravitational=force, covariance=root @ root.T)
    spread = classify(orbit.sample(1000, seed=0))["da_dt"].unmasked.std()
    assert u.isclose(classify(orbit)["sigma_da_dt"][0].unmasked, spread, rtol=0.07)


def test_every_law_is_one_at_one_au():
    assert [law.strength(1.0) for law in LAWS.values()] == pytest.approx([1, 1, 1], abs=1e-6)


def test_other_orbits_have_neither():
    (row,) = classify(orbit_of(ref.MAIN_BELT(DAY)))
    assert all(
        row[name].mask for name in ("da_dt", "v_infinity", "radiant_ra", "sigma_radiant_dec")
    )


@pytest.mark.parametrize(("push", "words"), [(0, "not significant"), (2e-9, "Drift: da/dt = ")])
def test_a_fit_says_how_significant_its_force_is(push, words):
    days = ref.nights(DAY, np.arange(-900, 900, 60))
    path = perturbed(ref.MAIN_BELT, days, push=(0, push, 0))
    text = repr(fit_orbit(noisy(path, days), nongravitational=["A2"]))
    assert "Force under the law inverse-square: A2 at " in text
    assert words in text
    assert ("not significant" in text) == (push == 0)


def test_a_visitor_came_from_where_another_integrator_finds_it():
    past = DAY - 40 * 365.25
    state = ref.integrate(VISITOR(DAY), DAY, past, DAY)(past) + ref.barycentric("sun", past)
    speed = np.sqrt(state[3:] @ state[3:] - 2 * 1.00134 * ref.GM / ref.norm(state[:3]))
    # The bending that is left, to first order: 1″ at this distance.
    pull = 1.00134 * ref.GM * state[:3] / ref.norm(state[:3]) ** 2 / (2 * speed)
    source = SkyCoord(*ref.TO_EQUATOR @ -(state[3:] + pull), representation_type="cartesian")
    (row,) = classify(orbit_of(VISITOR(DAY)))
    assert u.isclose(row["v_infinity"].unmasked, speed * u.au / u.day, atol=0.1 * u.m / u.s)
    radiant = SkyCoord(row["radiant_ra"].unmasked, row["radiant_dec"].unmasked)
    assert radiant.separation(source) < 1 * u.arcsec


def test_the_errors_of_a_visitor_are_the_spread_of_its_samples():
    days = ref.nights(DAY, np.arange(0, 60, 6))
    fit = fit_orbit(noisy(perturbed(VISITOR, days), days))
    (row,), samples = classify(fit), classify(fit.sample(300, seed=0))
    for name in ("v_infinity", "radiant_ra", "radiant_dec"):
        on_sky = np.cos(row["radiant_dec"].unmasked) if name == "radiant_ra" else 1
        assert u.isclose(row[f"sigma_{name}"].unmasked, samples[name].unmasked.std() * on_sky, 0.15)
    assert "Came at 35." in repr(fit)


def test_a_visitor_on_a_short_arc_answers_from_its_samples():
    days = ref.nights(DAY, [0, 1])
    fit = fit_orbit(noisy(perturbed(VISITOR, days), days))
    (row,), (truth,) = classify(fit), classify(orbit_of(VISITOR(DAY)))
    assert (fit.well_constrained, row["orbit_class"]) == (False, "hyperbolic")
    assert abs(row["v_infinity"] - truth["v_infinity"]) < 3 * row["sigma_v_infinity"]


def test_the_drift_of_apophis(real_data):
    """Pérez-Hernández & Benet (2022) find -199.0 ± 1.5 m a year."""
    (row,) = classify(OrbitalElements.read(real_data / "data/responses/sbdb_99942.json"))
    assert abs(row["da_dt"] + 199 * u.m / u.yr) < 1.5 * u.m / u.yr
