"""The lag DT of a comet's outgassing, fitted or held."""

from functools import cache

import astropy.units as u
import numpy as np
import pytest

from kramp_astropy import OrbitWarning, classify, fit_orbit, fit_orbits
from kramp_astropy.fitting.arc import EXACT, LAG, Anchor
from kramp_astropy.fitting.fixed.constrained import _OnSurface
from kramp_astropy.fitting.fixed.surface import Surface
from kramp_astropy.fitting.result import data_of
from kramp_astropy.fitting.sampling import fitted_arc
from kramp_astropy.orbits.element_arrays import motion_of

from .. import reference as ref
from .checks import DAY, noisy, perturbed

COMET = ref.Conic(1.3, 0.6, 0.2, 0.9, 0.2, DAY)
DAYS = (DAY + 2140 * np.arange(3)[:, None] + np.linspace(-300, 300, 30)).ravel()
PUSH, TERMS = np.array([3e-9, 2e-10, -2e-10]), ("A1", "A2", "A3")
OPTIONS = {"model": "two-body", "sigma": 0.2 * u.arcsec}


@cache
def path(lag, scale=1):
    return perturbed(COMET, DAYS, planets=False, push=scale * PUSH, law=ref.WATER_ICE, lag=lag)


def observed(lag, scale=1, days=DAYS):
    return noisy(path(lag, scale), days, designation="987P")


def fitted(table, terms=(*TERMS, "DT"), **options):
    return fit_orbit(table, nongravitational=terms, **OPTIONS, **options)


def error(fit, lag):
    orbit = fit.elements
    return float((orbit.nongravitational.DT - lag * u.day) / orbit.uncertainties["DT"])


def test_the_error_of_a_lag_covers_the_truth_as_often_as_it_claims():
    rng, errors = np.random.default_rng(0), []
    exact = noisy(path(70), DAYS, noise=0, designation="987P")
    start = fitted(exact)  # This saves the others most of the search.
    for east, north in rng.normal(0, 0.2, (150, 2, len(DAYS))) * u.arcsec:
        table = exact.copy()
        table["ra"], table["dec"] = exact["ra"] + east / np.cos(exact["dec"]), exact["dec"] + north
        errors.append(error(fitted(table, initial=start), 70))
    errors = np.abs(errors)
    # Three sigmas of these shares of 150 are 0.114 and 0.051.
    assert np.mean(errors < 1) == pytest.approx(0.683, abs=0.114)
    assert np.mean(errors < 2) == pytest.approx(0.954, abs=0.051)
    assert errors.max() < 4


def test_a_lag_is_held_where_it_is_fixed_or_where_the_initial_orbit_has_it():
    table = observed(70)
    fixed = fitted(table, TERMS, fixed={"DT": 10 * u.week})
    kept = fitted(table, TERMS, initial=fixed)
    for fit in (fixed, kept):
        assert 70 * u.day == fit.elements.nongravitational.DT
        assert fit.elements.covariance_labels[6:] == TERMS
        assert fit.chi2 < 1.3 * fit.dof
        assert np.all(70 * u.day == fit.sample(3).nongravitational.DT)
    (row,) = fit_orbits(table, nongravitational=TERMS, fixed={"DT": 70 * u.day}, **OPTIONS)
    assert row["DT"] == 70 * u.day


@pytest.mark.filterwarnings("ignore::kramp_astropy.OrbitWarning")
@pytest.mark.parametrize("elements", [{}, {"e": 0.6}])
def test_a_short_arc_keeps_a_fixed_lag(elements):
    table = observed(70, days=ref.nights(DAY, [0, 0.1, 1, 2]))
    fit = fitted(table, ["A1"], fixed={"DT": 70 * u.day} | elements)
    assert 70 * u.day == fit.elements.nongravitational.DT
    assert np.all(70 * u.day == fit.sample(5, seed=0).nongravitational.DT)


@pytest.mark.parametrize("days_away", [0, 2000])
def test_each_start_with_a_held_element_gets_the_lag_and_a_lost_one_spoils_no_other(days_away):
    table = observed(70)
    free = fitted(table, TERMS, fixed={"DT": 70 * u.day})
    arc, motion = fitted_arc(free.elements, data_of(free)), motion_of(free.elements)
    anchor = Anchor.amid(arc)
    held = {"e": float(free.elements.propagate(ref.tdb(anchor.epoch + days_away)).e)}
    surface = Surface(held, anchor.epoch + days_away, motion.forces, arc.terms, anchor)
    starts = motion.parameters_at(anchor.epoch).repeat(3, axis=0)
    starts[1, LAG], starts[2, 0], starts[2, 6] = 0, 1.01 * starts[2, 0], 1e3
    whole, lagless, lost = _OnSurface(**vars(EXACT), surface=surface).each(arc, starts, None)
    assert [whole.loss, lagless.loss] == pytest.approx([free.chi2] * 2, abs=0.01)
    assert lost.loss == np.inf


def test_a_force_that_is_not_seen_has_no_lag():
    with pytest.warns(OrbitWarning, match="say nothing of DT"):
        fit = fitted(observed(70, scale=0))
    assert fit.elements.nongravitational.DT == fit.elements.uncertainties["DT"] == 0
    assert "not significant" in repr(fit)


def test_a_lag_goes_with_the_last_term_that_is_held_at_zero():
    far, days = ref.Conic(25, 0.1, 0.2, 0.9, 0.2, DAY), ref.nights(DAY, range(0, 1500, 100))
    with pytest.warns(OrbitWarning, match="say nothing of A1 and DT"):
        fit = fitted(noisy(far, days, designation="987P"), ["A1", "DT"])
    assert fit.well_constrained
    assert "nan" not in repr(fit)
    assert classify(fit)["da_dt"].mask.all()


@pytest.mark.parametrize(
    ("terms", "lag", "words"),
    [
        (["DT"], None, "must list A1, A2 or A3"),
        ([], 5, "must list A1, A2 or A3"),
        (["A1", "DT"], 5, "both fitted and fixed"),
        (["A1"], 1e5, "over 3000 days"),
    ],
)
def test_a_lag_that_makes_no_sense(terms, lag, words):
    with pytest.raises(ValueError, match=words):
        fitted(observed(70), terms, fixed=lag and {"DT": lag * u.day})
