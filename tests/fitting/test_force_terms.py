"""A fit names the force that it lacks, and holds at zero a term that it cannot see."""

import astropy.units as u
import numpy as np
import pytest

from kramp_astropy import OrbitFit, OrbitWarning, fit_orbit, fit_orbits

from .. import reference as ref
from .checks import DAY, SEASON, drawn, noisy, perturbed

YEARS = np.concatenate([SEASON[::3] + 470 * k for k in range(-2, 3)])


@pytest.mark.parametrize(
    ("push", "kind", "term"), [((2e-9, 0, 0), "radial", "A1"), ((0, 5e-11, 0), "transverse", "A2")]
)
def test_the_missing_force_is_named(push, kind, term):
    table = noisy(perturbed(drawn("near-earth", 2), YEARS, push=push), YEARS)
    with pytest.warns(OrbitWarning) as said:
        fit_orbit(table)
    (text,) = [str(one.message) for one in said if "force at" in str(one.message)]
    assert f"show a {kind} force" in text
    assert f"nongravitational=('{term}',)" in text
    assert not fit_orbit(table, nongravitational=(term,)).doubts


@pytest.mark.parametrize("noise", [0.2, 0.5])
def test_gravity_alone_asks_for_no_force(noise):
    path = perturbed(drawn("near-earth", 2), YEARS)
    for seed in range(10):
        table = noisy(path, YEARS, noise=noise, seed=seed)
        assert not fit_orbit(table, sigma=0.2 * u.arcsec).doubts


def test_terms_that_the_arc_cannot_see_are_held_at_zero(tmp_path):
    days = ref.nights(DAY, [0, 30, 360, 400, 730, 1100])
    table = noisy(perturbed(drawn("distant", min_elongation=100), days), days)
    options = {"nongravitational": ("A1", "A2"), "law": "water-ice"}
    with pytest.warns(OrbitWarning, match="say nothing of A1 and A2"):
        fit = fit_orbit(table, **options)
    plain = fit_orbit(table)
    assert fit.elements.nongravitational.A1 == fit.elements.uncertainties["A2"] == 0
    assert abs(fit.elements.q - plain.elements.q) < 0.01 * plain.elements.uncertainties["q"]
    assert fit.dof == plain.dof

    fit.write(tmp_path / "fit.ecsv")
    assert not OrbitFit.read(tmp_path / "fit.ecsv").sample(5).nongravitational.A1.value.any()
    assert "say nothing of A1" in fit_orbits(table, **options)["reason"][0]
