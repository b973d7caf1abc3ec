"""Data that allow many orbits, and `OrbitFit.sample`."""

import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

from kramp_astropy import ephemeris, fit_orbit, residuals, sky_position

from .. import reference as ref
from .checks import DAY, SEASON, drawn, noisy, perturbed


def one_night(seed, count=4):
    """Return a fit of an hour's track of a near-Earth object, and its true path."""
    days = DAY + np.linspace(0, 0.04, count)
    conic = drawn("near-earth", seed, min_elongation=90, max_distance=0.4)
    path = ref.integrate(conic(DAY), DAY, DAY, DAY + 1)
    return fit_orbit(noisy(path, days, noise=0.3, seed=seed)), path


def rank_of_truth(fit, path, seed, size=300):
    """Return the share of the samples that lie in denser parts of tomorrow's sky than the truth."""
    seen = sky_position(fit.sample(size, seed=seed), ref.tdb(DAY + 1), observer="G96")
    offsets = u.Quantity(ref.observe(path, DAY + 1, "G96").spherical_offsets_to(seen)).value
    points = np.linalg.solve(np.linalg.cholesky(np.cov(offsets)), offsets).T
    spacing = np.sort(ref.norm(points[:, None] - points), axis=1)[:, 10]
    return np.mean(spacing < np.sort(ref.norm(points))[9])


def test_samples_of_one_night_hold_the_next_nights_place():
    ranks = np.array([rank_of_truth(*one_night(seed), seed) for seed in range(20)])
    assert (ranks < 0.95).sum() >= 17
    assert (ranks > 0.3).sum() >= 5  # A region that is merely vast would fail here.


@pytest.mark.parametrize("count", [2, 3, 6])
def test_one_night_is_not_well_constrained(count):
    fit, path = one_night(0, count)
    assert fit.converged
    assert not fit.well_constrained
    assert "NOT WELL CONSTRAINED" in repr(fit)
    assert fit.rms < 0.5 * u.arcsec

    samples = fit.sample(300, seed=0)
    assert (samples.shape, samples.model, samples.covariance) == ((300,), "planets", None)
    table = noisy(path, DAY + np.linspace(0, 0.04, count), noise=0.3)
    misses = residuals(samples[:, None], table)
    assert np.hypot(misses["delta_ra"], misses["delta_dec"]).max() < 2.5 * u.arcsec
    ranges = ephemeris(samples, ref.tdb(DAY))["distance"].value
    assert ranges.min() < ref.norm(ref.sight_lines(path, DAY)) < ranges.max()
    assert len(set(ranges)) > 200


@pytest.mark.parametrize("gap", [1, 10, 100])
def test_two_detections_on_different_nights(gap):
    table = noisy(drawn("main-belt"), DAY + np.array([0.0, gap]))
    fit = fit_orbit(table)
    assert (fit.well_constrained, fit.n_used, fit.dof) == (False, 2, 0)
    misses = residuals(fit.sample(100, seed=0)[:, None], table)
    assert np.hypot(misses["delta_ra"], misses["delta_dec"]).max() < 1.5 * u.arcsec


def test_the_error_of_a_prediction_comes_from_the_samples():
    fit, _ = one_night(1)
    obstime = ref.tdb(DAY + 3)
    (row,) = ephemeris(fit, obstime, observer="G96")
    seen = sky_position(fit.sample(1500, seed=5), obstime, observer="G96")
    apart = seen.separation(sky_position(fit, obstime, observer="G96"))
    size = np.hypot(row["sigma_major"], row["sigma_minor"]).unmasked
    assert size.to_value(u.deg) == pytest.approx(np.sqrt(np.mean(apart.deg**2)), rel=0.3)


def test_a_second_orbit_through_three_places_is_an_alternative():
    table = ref.observation_table(ref.MAIN_BELT, np.array([9160.0, 9172.0, 9190.0]))
    fit = fit_orbit(table, sigma=0.05 * u.arcsec, model="two-body")
    assert not fit.well_constrained
    assert len(fit.alternatives) >= 1
    orbits = np.concatenate([fit.elements[None], fit.alternatives])
    assert abs(orbits.q.value - ref.MAIN_BELT.q).min() < 1e-4
    assert np.diff(np.sort(orbits.q.value)).min() > 0.01
    assert abs(residuals(orbits[:, None], table)["delta_ra"]).max() < 0.15 * u.arcsec


def test_a_distant_object_needs_more_than_a_few_nights():
    days = ref.nights(DAY, [0, 1, 2])
    conic = drawn("distant", min_elongation=100)
    assert not fit_orbit(noisy(conic, days, noise=1.0), model="two-body").well_constrained


def test_samples_of_a_good_fit_follow_its_covariance():
    fit = fit_orbit(noisy(perturbed(drawn("main-belt"), SEASON), SEASON))
    orbit = fit.elements
    states = ref.as_array(fit.sample(1000, seed=0).state_at(orbit.epoch))
    shifts = states - ref.as_array(orbit.state_at(orbit.epoch))
    chi2 = [ref.chi2(shift, orbit.covariance) for shift in shifts]
    assert stats.kstest(chi2, stats.chi2(6).cdf).pvalue > 0.005


def test_samples_vary_a_force_that_the_arc_barely_shows():
    table = noisy(ref.MAIN_BELT, ref.nights(9000.0, [0, 40, 80, 130, 200]))
    fit = fit_orbit(table, nongravitational=("A1", "A2", "A3"))
    samples = fit.sample(100, seed=0)
    assert len(set(samples.q.value)) > 50
    assert samples.nongravitational.A1.std() > 0.3 * fit.elements.uncertainties["A1"]


def test_a_seed_repeats_a_draw():
    fit, _ = one_night(2)
    assert_array_equal(fit.sample(20, seed=3).q, fit.sample(20, seed=np.random.default_rng(3)).q)
    assert (fit.sample(20, seed=3).q != fit.sample(20, seed=4).q).all()
    assert (fit.sample(0).shape, fit.sample(1, seed=0).shape) == ((0,), (1,))
    with pytest.raises(ValueError, match="n must be at least 0"):
        fit.sample(-1)


@pytest.mark.filterwarnings("ignore::kramp_astropy.OrbitWarning")
@pytest.mark.parametrize("offsets", [[0, 4, 9], [0, 15, 30], [0, 8, 20, 90], range(6)])
@pytest.mark.parametrize("population", ["main-belt", "comet"])
def test_an_earlier_orbit_does_not_hide_the_others_that_a_few_nights_allow(population, offsets):
    for seed in range(8):
        conic = drawn(population, seed, min_elongation=40)
        table = noisy(conic, ref.nights(DAY, offsets), noise=0.3, seed=seed)
        fit, first_night = (fit_orbit(rows, model="two-body") for rows in (table, table[:3]))
        for initial in (first_night, *fit.alternatives):
            led = fit_orbit(table, model="two-body", initial=initial)
            assert led.well_constrained == fit.well_constrained
            assert not fit.well_constrained or led.chi2 == pytest.approx(fit.chi2, abs=0.1)
