"""Fits in which some elements are held."""

import math

import astropy.units as u
import numpy as np
import pytest
from astropy.table import vstack
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

from kramp_astropy import (
    OrbitalElements,
    OrbitError,
    OrbitFit,
    OrbitWarning,
    compare_orbits,
    fit_orbit,
    fit_orbits,
    read_observations,
    residuals,
    solve_two_observations,
)
from kramp_astropy.fitting.fixed.surface import Surface

from .. import reference as ref
from .checks import DAY, SEASON, drawn, noisy, perturbed, rejected

ASTEROID = drawn("main-belt", min_elongation=140)
PARABOLA = drawn("comet", 1)._replace(e=1.0)
PLANE = {"incl": ASTEROID.incl * u.rad, "node": ASTEROID.node * u.rad}
CONICS = {"model": "two-body", "sigma": 0.2 * u.arcsec, "epoch": ref.tdb(DAY)}


def chi2_of(orbits, table):
    rows = residuals(orbits.ravel()[:, None], table)
    squares = (rows["delta_ra"].value ** 2 + rows["delta_dec"].value ** 2) / 0.2**2
    return squares.reshape(orbits.size, -1).sum(axis=1)


def rank_of(orbit):
    sigma = np.sqrt(np.diag(orbit.full_covariance))
    return np.linalg.matrix_rank(orbit.full_covariance / np.outer(sigma, sigma), tol=1e-13)


@pytest.mark.parametrize("names", [("incl", "node"), ("e",), ("q", "argper")])
def test_the_minimum_and_its_errors_are_those_of_an_independent_fit(names):
    table, true = noisy(ASTEROID, SEASON), ASTEROID.elements()
    fit = fit_orbit(table, fixed={name: getattr(true, name) for name in names}, **CONICS)
    free = [name for name in ref.Conic._fields if name not in names]

    def misses(values):
        lines = ref.sight_lines(
            ASTEROID._replace(**dict(zip(free, values, strict=True))), SEASON, "G96"
        )
        seen = ref.as_directions(lines)
        east = (table["ra"] - seen.ra) * np.cos(seen.dec)
        return (
            np.append(east.to_value(u.arcsec), (table["dec"] - seen.dec).to_value(u.arcsec)) / 0.2
        )

    best = least_squares(
        misses, [getattr(ASTEROID, name) for name in free], "3-point", x_scale="jac"
    )
    sigmas = np.linalg.norm(np.linalg.pinv(best.jac), axis=1)
    assert (fit.dof, rank_of(fit.elements)) == (2 * len(table) - len(free), len(free))
    assert fit.chi2 == pytest.approx(2 * best.cost, abs=0.3)  # The reference bends light.
    for name, value, sigma in zip(free[:-1], best.x, sigmas, strict=False):
        unit = {"q": u.au, "e": u.one}.get(name, u.rad)
        assert getattr(fit.elements, name).to_value(unit) == pytest.approx(value, abs=0.2 * sigma)
        assert fit.elements.uncertainties[name].to_value(unit) == pytest.approx(sigma, rel=0.02)


@settings(max_examples=25)
@given(
    st.sampled_from(["main-belt", "near-earth", "comet", "hyperbolic"]),
    st.integers(0, 1000),
    st.sets(st.sampled_from(["incl", "node", "argper"])),
    st.sampled_from([(), ("q",), ("e",), ("a",), ("a", "e"), ("a", "q")]),
    st.sampled_from([(), ("Tp",), ("M",)]),
)
def test_any_true_elements_can_be_held(population, seed, angles, sizes, times):
    conic, names = drawn(population, seed), [*sorted(angles), *sizes, *times][:5]
    table, true = noisy(conic, SEASON, seed=seed), conic.elements(epoch=ref.tdb(DAY))
    fixed = {name: getattr(true, name) for name in names}
    fit = fit_orbit(table, fixed=fixed, sigma_clip=None, **CONICS)
    assert (fit.converged, fit.dof) == (True, 48 + len(names))
    assert -0.01 < chi2_of(true, table)[0] - fit.chi2 < 30
    assert all(fit.elements.uncertainties[name] == 0 for name in names)


def test_two_observations_in_a_plane_give_the_orbit_of_problem_vii():
    table = noisy(ASTEROID, DAY + np.array([-30.0, 30.0]))
    fit, exact = fit_orbit(table, fixed=PLANE, **CONICS), solve_two_observations(table, **PLANE)
    assert (fit.dof, fit.well_constrained) == (0, True)
    assert_allclose(
        [fit.elements.e, fit.elements.q.value], [exact.one().e, exact.one().q.value], 1e-6
    )


def test_two_observations_years_apart_leave_the_revolutions_open():
    with pytest.warns(OrbitWarning, match="revolutions"):
        fit = fit_orbit(noisy(ASTEROID, DAY + np.array([0.0, 2800.0])), fixed=PLANE, **CONICS)
    every = np.concatenate([fit.elements.ravel(), fit.alternatives])
    assert not fit.well_constrained
    assert np.abs(every.q.value - ASTEROID.q).min() < 1e-3


@pytest.fixture(scope="module")
def comet_table():
    table = noisy(perturbed(PARABOLA, SEASON), SEASON)
    table["dec"][5] += 20 * u.arcsec
    return table


@pytest.fixture(scope="module")
def comet(comet_table):
    return fit_orbit(comet_table, fixed={"e": 1}, sigma=0.2 * u.arcsec, epoch=ref.tdb(DAY))


def test_a_parabola_under_the_planets(comet):
    orbit = comet.elements
    assert (orbit.e, orbit.a, orbit.meta["fixed"]) == (1, np.inf * u.au, {"e": 1})
    assert (comet.well_constrained, rejected(comet), rank_of(orbit)) == (True, [5], 5)
    assert abs(orbit.q - PARABOLA.q * u.au) < 4 * orbit.uncertainties["q"]
    assert "\n  e      1.000000 (fixed)\n" in repr(comet)
    assert not {"inf", "1/a:"} & set(repr(comet).split())
    assert "fixed" not in repr(orbit.propagate(orbit.epoch + 100 * u.day))


def test_elements_hold_at_a_distant_epoch(comet, comet_table):
    later = comet.elements.propagate(comet.elements.epoch + 3 * u.yr)
    fit = fit_orbit(comet_table, fixed={"e": later.e}, sigma=0.2 * u.arcsec, epoch=later.epoch)
    assert abs(later.e - 1) > 1e-5
    assert fit.chi2 == pytest.approx(comet.chi2, abs=0.01)
    assert fit.elements.q.value == pytest.approx(later.q.value, abs=1e-6)


@pytest.mark.parametrize("fixed", [None, {"e": ASTEROID.e}])
def test_samples_at_a_distant_epoch_still_fit(fixed):
    table = noisy(ASTEROID, ref.nights(DAY, [0, 7, 14, 21]))
    fit = fit_orbit(table, fixed=fixed, **CONICS | {"epoch": ref.tdb(DAY + 2000)})
    samples = fit.sample(100, seed=1)
    assert fit.well_constrained
    assert (samples.epoch == fit.elements.epoch).all()
    assert chi2_of(samples, table).max() < fit.chi2 + 30


def test_a_weak_arc_is_held_months_away_and_refuses_years():
    table, options = noisy(ASTEROID, ref.nights(DAY, [0])), {"fixed": {"e": 0.2}}
    fit = fit_orbit(table, sigma=0.2 * u.arcsec, epoch=ref.tdb(DAY + 200), **options)
    assert chi2_of(fit.sample(50, seed=1), table).max() < fit.chi2 + 30
    with pytest.raises(OrbitError, match=r"well enough on 2029-.* e = 0\.2; use an epoch near 20"):
        fit_orbit(table, epoch=Time("2029-06-01", scale="tdb"), **options)
    with pytest.raises(ValueError, match="2650"):
        fit_orbit(table, epoch=Time("2700-01-01", scale="tdb"), **options)


def test_the_way_to_the_epoch_has_a_limit_of_work(comet_table, monkeypatch):
    monkeypatch.setattr(Surface, "work_done", math.inf)
    with pytest.raises(OrbitError, match="use an epoch near"):
        fit_orbit(comet_table, fixed={"e": 1})


def test_samples_have_the_held_values_and_the_errors(comet):
    samples = comet.sample(400, seed=1)
    assert (samples.e == 1).all()
    assert samples.q.std().value == pytest.approx(comet.elements.uncertainties["q"].value, rel=0.15)


@pytest.mark.parametrize("days", [ref.nights(DAY, [0]), DAY + np.array([-30.0, 30.0])])
def test_the_samples_of_a_weak_arc_are_parabolas_that_fit(days):
    table = noisy(PARABOLA, days)
    fit = fit_orbit(table, fixed={"e": 1}, **CONICS)
    samples = fit.sample(100, seed=1)
    assert not fit.well_constrained
    assert (samples.e == 1).all()
    assert chi2_of(samples, table).max() < fit.chi2 + 30
    assert np.ptp(samples.q.value) > 0.1
    assert "1.000000 (fixed)" in repr(fit)


@pytest.mark.parametrize(("name", "implied"), [("e", "argper"), ("incl", "node")])
def test_a_circle_or_the_ecliptic_holds_an_angle_too(name, implied):
    conic = ASTEROID._replace(**{name: 0.0})
    table, true = noisy(conic, SEASON), conic.elements()
    fit = fit_orbit(table, fixed={name: getattr(true, name)}, **CONICS)
    assert (fit.elements.meta["fixed"], fit.dof) == ({name: 0, implied: 0}, 50)
    assert chi2_of(fit.elements, table)[0] == pytest.approx(fit.chi2, abs=1e-3)
    assert fit.chi2 < chi2_of(true, table)[0]


def test_a_force_and_echoes_are_fitted_beside_a_held_plane():
    path = perturbed(ASTEROID, SEASON + np.linspace(-1, 1, len(SEASON)))
    radar = ref.radar_table(path, [DAY, DAY + 1], ["delay", "doppler"])
    options = {"radar": radar, "nongravitational": ["A2"], "epoch": ref.tdb(DAY)}
    fit = fit_orbit(noisy(path, SEASON), fixed=PLANE, **options)
    assert (fit.converged, fit.dof, fit.doubts) == (True, 2 * 27 + 2 - 5, ())
    assert abs(fit.elements.nongravitational.A2) < 4 * fit.elements.uncertainties["A2"]
    assert abs(fit.elements.q - ASTEROID.q * u.au) < 4 * fit.elements.uncertainties["q"]


def test_comparison(comet, comet_table):
    true = PARABOLA.elements(epoch=ref.tdb(DAY), model="planets")
    comparison = compare_orbits(comet, true)
    assert "The orbit was fitted with e = 1 held." in comparison.differences
    assert comparison.agree
    assert compare_orbits(comet.elements, true).agree
    assert compare_orbits(comet, fit_orbit(comet_table)).agree
    assert compare_orbits(comet, true.replace(q=true.q * 1.001)).outcome == "differ"


def test_values_that_the_observations_contradict_are_doubted():
    table = noisy(ASTEROID, SEASON)
    free = fit_orbit(table, **CONICS).elements
    with pytest.warns(OrbitWarning, match="contradict the fixed elements, .* about (9|10).;"):
        fit = fit_orbit(
            table, fixed={"e": free.e + 10 * free.uncertainties["e"]}, sigma_clip=None, **CONICS
        )
    assert not fit.well_constrained
    assert compare_orbits(fit, ASTEROID.elements()).outcome == "differ"
    with pytest.raises(OrbitError, match=r"no orbit with q = 40 au, e = 0\.5 was found"):
        fit_orbit(table, fixed={"q": 40 * u.au, "e": 0.5}, **CONICS)
    with pytest.raises(OrbitError, match="no orbit with q = 1e-09 au was found"):
        fit_orbit(table, fixed={"q": 1e-9 * u.au})


@pytest.mark.parametrize("ending", ["ecsv", "json"])
def test_a_saved_fit_still_holds_them(comet, tmp_path, ending):
    comet.write(path := tmp_path / f"fit.{ending}")
    again = OrbitFit.read(path)
    assert (again.dof, repr(again)) == (comet.dof, repr(comet))
    assert (again.sample(5, seed=1) == comet.sample(5, seed=1)).all()
    assert OrbitalElements.read(path).uncertainties["e"] == 0


def test_a_survey(comet_table):
    lone = comet_table[:1].copy()
    lone["designation"] = "lone"
    table = fit_orbits(vstack([comet_table, lone]), fixed={"e": 1})
    assert (table["status"].tolist(), table["e"][0], table["sigma_e"][0]) == (
        ["ok", "failed"],
        1,
        0,
    )
    assert len(fit_orbits(lone, fixed={"e": 1})) == 1


@pytest.mark.parametrize(
    ("fixed", "error", "words"),
    [
        (["e"], TypeError, "must map elements to values"),
        ({"i": 1 * u.deg}, ValueError, "can hold q, e, incl, .* not 'i'"),
        ({"incl": 12}, TypeError, "the fixed incl must be a Quantity"),
        ({"incl": 200 * u.deg}, ValueError, "outside 0° to 180°"),
        ({"e": np.nan}, ValueError, "NaN"),
        ({"e": -0.1}, ValueError, "negative"),
        ({"e": [0, 1]}, ValueError, "one value"),
        ({"Tp": 2460000.5}, TypeError, "the fixed Tp"),
        ({"a": 2 * u.au, "e": 1}, ValueError, "positive for e < 1"),
        ({"a": 2 * u.au, "q": 3 * u.au}, ValueError, "greater than"),
        ({"a": 2 * u.au, "q": 1 * u.au, "e": 0.5}, ValueError, "two give the third"),
        ({"M": 1 * u.deg}, ValueError, "needs the epoch"),
        (PLANE | {"q": 1 * u.au, "e": 0, "Tp": ref.tdb(DAY)}, ValueError, "nothing to fit"),
    ],
)
def test_bad_values_are_refused(comet_table, fixed, error, words):
    with pytest.raises(error, match=words):
        fit_orbit(comet_table, fixed=fixed)


@pytest.mark.parametrize("offsets", [[0], [0, 2], [0, 3, 10, 30]])
@pytest.mark.parametrize("fixed", [{"e": ASTEROID.e}, PLANE])
def test_the_samples_surround_the_orbit(offsets, fixed):
    fit = fit_orbit(noisy(ASTEROID, ref.nights(DAY, offsets)), fixed=fixed, **CONICS)
    samples = fit.sample(300, seed=0)
    assert 0.02 < np.mean(samples.q < fit.elements.q) < 0.98


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_hopeless_value_is_refused_with_no_warning_of_numpys(real_data):
    table = read_observations(real_data / "data/batch/survey.obs", designation="2011 UA407")
    with pytest.raises(OrbitError, match=r"no orbit with a = 2\.5 au"):
        fit_orbit(table, fixed={"a": 2.5 * u.au})
