import json

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st

from kramp_astropy import (
    NonGravitational,
    OrbitalElements,
    compare_orbits,
    fit_orbit,
    read_observations,
    sky_position,
)

from ..io.samples import BELT, fit, orbit, read, text_of
from ..reference import Conic, as_array, integrate, nights, norm, observation_table, observe, tdb

SPREAD = np.diag([1e-6] * 3 + [1e-8] * 3) ** 2


def rows(comparison):
    return {row["element"]: row for row in comparison.table}


def test_angles_wrap_and_perihelia_a_period_apart_are_the_same():
    first = orbit(node=359.9 * u.deg)
    second = orbit(node=0.1 * u.deg, Tp=first.Tp - 3 * first.period)
    found = rows(compare_orbits(first, second))
    assert found["node"]["difference"] == pytest.approx(-0.2)
    assert abs(found["Tp"]["difference"]) < 1e-9
    assert (found["q"]["unit"], found["q"]["sigma"]) == ("AU", np.ma.masked)


def test_orbits_on_either_side_of_aphelion():
    base = orbit()
    first, second = (orbit(Tp=base.epoch + base.period / 2 + d * u.day) for d in (0.1, -0.1))
    assert rows(compare_orbits(first, second))["Tp"]["difference"] == pytest.approx(0.2)


def test_the_figures_of_a_known_offset():
    first = orbit(covariance=SPREAD)
    state = as_array(first.state_at(first.epoch)) + np.array([3e-6, 0, 0, 0, 4e-8, 0])
    second = Conic.from_state(state, first.epoch.jd - 2451545).elements(
        epoch=first.epoch, covariance=3 * SPREAD
    )
    comparison = compare_orbits(first, second)
    assert comparison.mahalanobis == pytest.approx(2.5)
    assert u.isclose(comparison.position_difference, 3e-6 * u.au)
    assert u.isclose(comparison.velocity_difference, 4e-8 * u.au / u.day)
    assert u.isclose(comparison.state_difference.x, -3e-6 * u.au)
    assert rows(comparison)["q"]["sigma"] == pytest.approx(2 * first.uncertainties["q"].value, 1e-4)
    later = compare_orbits(second, first, epoch=first.epoch + 3000 * u.day)
    assert later.mahalanobis == pytest.approx(2.5)


def test_a_singular_covariance_gives_a_finite_distance():
    line = np.array([1e-5, 2e-5, 0, 1e-7, 0, 0])
    first = orbit(covariance=np.outer(line, line))
    same = compare_orbits(first, first)
    assert (same.mahalanobis, same.agree) == (0, True)
    assert 1e3 < compare_orbits(first, orbit(incl=12.001 * u.deg)).mahalanobis < np.inf


@settings(max_examples=30)
@given(st.integers(0, 2**32))
def test_similarity_is_the_published_formula(seed):
    rng = np.random.default_rng(seed)
    (q, e, i, node, w), (q2, e2, i2, node2, w2) = rng.uniform(0.1, [3, 2, 1.5, 3, 6], (2, 5))
    tilt = np.arccos(np.cos(i) * np.cos(i2) + np.sin(i) * np.sin(i2) * np.cos(node2 - node))
    sine = np.cos((i + i2) / 2) * np.sin((node2 - node) / 2) / np.cos(tilt / 2)
    twist = w2 - w + 2 * np.arcsin(sine)
    expected = norm([e2 - e, q2 - q, 2 * np.sin(tilt / 2), (e + e2) * np.sin(twist / 2)])
    first, second = Conic(q, e, i, node, w, 0), Conic(q2, e2, i2, node2, w2, 50)
    assert compare_orbits(first.elements(), second.elements()).similarity == pytest.approx(expected)


def test_orbits_are_carried_under_the_planets():
    later = integrate(BELT(8800.0), 8800.0, 8800.0, 9300.0, full=True)(9300.0)
    first = BELT.elements(epoch=tdb(8800.0), model="planets")
    second = Conic.from_state(later, 9300.0).elements(epoch=tdb(9300.0))
    comparison = compare_orbits(first, second)
    assert comparison.position_difference < 0.1 * u.km
    assert (comparison.agree, comparison.mahalanobis) == (True, None)
    assert "Model: planets in the orbit, two-body in the reference." in comparison.differences
    assert not compare_orbits(first.with_model("two-body"), second).agree


def test_orbits_without_an_epoch_and_parabolas():
    comparison = compare_orbits(orbit(e=1, epoch=None), orbit(e=1, epoch=None))
    assert (comparison.epoch, comparison.agree) == (orbit().Tp, True)
    assert rows(comparison)["a"]["difference"] is np.ma.masked
    assert "agree" in repr(comparison)


def test_the_separation_on_the_sky():
    other, days = BELT._replace(tp=8800.01), np.array([[8700.0, 8750.0]])
    comparison = compare_orbits(
        BELT.elements(), other.elements(), obstime=tdb(days), observer="G96"
    )
    expected = observe(BELT, days, "G96").separation(observe(other, days, "G96"))
    assert u.allclose(comparison.sky_separation, expected, atol=1e-4 * u.arcsec)
    assert compare_orbits(BELT.elements(), other.elements()).sky_separation.shape == (13,)


@pytest.mark.parametrize("offsets", [[0], [0, 3], [0, 4, 9], [0, 20, 50, 90]])
@pytest.mark.filterwarnings("ignore:the residuals are")
def test_fits_agree_with_the_truth_and_not_with_a_neighbour(offsets):
    true, neighbour = BELT.elements(), BELT._replace(tp=8800.05).elements()
    agreed = 0
    for seed in range(8):
        rng = np.random.default_rng(seed)
        table = observation_table(BELT, nights(8750.8, offsets), "G96", noise=0.3, rng=rng)
        fitted = fit_orbit(table, model="two-body")
        comparison = compare_orbits(fitted, true)
        agreed += comparison.agree
        assert ("not well constrained" in comparison.verdict) != fitted.well_constrained
        assert compare_orbits(true, fitted).mahalanobis == pytest.approx(comparison.mahalanobis)
        assert compare_orbits(fitted, neighbour).verdict.startswith("The orbits do not agree")
    assert agreed >= 7  # Chance alone fails one in 370.


def apparition(conic, start, offsets, seed):
    rng = np.random.default_rng(seed)
    table = observation_table(conic, nights(start, offsets), "G96", noise=0.3, rng=rng)
    return fit_orbit(table, model="two-body", sigma=0.3 * u.arcsec)


@pytest.mark.parametrize("gap", [1000, 3000])
def test_fits_of_apparitions_years_apart_agree(gap):
    first = apparition(BELT, 8750.8, offsets := [0, 5, 10, 15], 0)
    assert compare_orbits(first, apparition(BELT, 8750.8 - gap, offsets, 9)).outcome == "agree"
    other = apparition(BELT._replace(incl=BELT.incl + 0.02), 8750.8 - gap, offsets, 9)
    assert compare_orbits(first, other).outcome == "differ"


def test_a_gap_that_loses_the_body_leaves_it_unclear():
    fits = (apparition(BELT, start, [0, 4, 8], seed) for start, seed in [(8750.8, 0), (2750.8, 9)])
    assert compare_orbits(*fits).outcome == "unclear"


def test_short_arcs_refute_each_other_only_on_the_same_dates():
    first, other = apparition(BELT, 8750.8, [0], 0), BELT._replace(incl=BELT.incl + 0.5)
    comparison = compare_orbits(first, apparition(other, 8760.8, [0], 0))
    assert comparison.outcome == "unclear"
    assert "between their dates; fit their observations together" in comparison.verdict
    assert compare_orbits(first, apparition(other, 8750.8, [0], 0)).outcome == "differ"


def test_a_short_arc_takes_its_errors_from_samples():
    short = fit("short")
    apart = abs(short.sample(2000, seed=1).q - short.elements.q).value
    sigma = rows(compare_orbits(short, BELT.elements()))["q"]["sigma"]
    assert np.mean(apart < sigma) == pytest.approx(0.68, abs=0.08)


def test_the_rounding_of_a_line_is_not_a_disagreement():
    precise = orbit(covariance=SPREAD * 1e-8, model="planets", e=0.21234567891)
    for format in ("mpc.mpcorb", "mpc.comet"):
        comparison = compare_orbits(precise, read(text_of(precise, format)))
        assert (comparison.outcome, comparison.agree) == ("unclear", False)
        assert comparison.verdict.endswith("the reference's rounding may explain that.")
        assert comparison.mahalanobis > 100
        moved = precise.replace(Tp=precise.Tp + 0.01 * u.day)
        assert compare_orbits(moved, read(text_of(precise, format))).outcome == "differ"


@pytest.mark.filterwarnings("ignore::kramp_astropy.OrbitWarning")
@pytest.mark.parametrize(
    ("options", "span", "noise"),
    [({"forces": "basic"}, 6000, 0.001), ({"model": "two-body"}, 150, 0.02)],
)
def test_fewer_forces_make_a_difference_unclear_and_their_cost_is_given(options, span, noise):
    true = BELT.elements(epoch=tdb(8800.0), model="planets")
    when = tdb(8800.0 + np.linspace(-span, span, 60))
    seen, sigma = sky_position(true, when), noise * u.arcsec
    assert compare_orbits(fit_orbit(seen, sigma=sigma), true).outcome == "agree"

    lesser = fit_orbit(seen, sigma=sigma, **options)
    comparison = compare_orbits(lesser, true)
    assert comparison.outcome == "unclear"
    (note,) = [text for text in comparison.differences if "costs it" in text]
    cost = float(note.partition("about ")[2].split()[0].replace(",", "")) * u.km
    assert 0.5 < comparison.position_difference / cost < 1.5
    assert compare_orbits(lesser.elements, true).outcome == "unclear"
    assert compare_orbits(lesser, true.replace(q=true.q * 1.002)).outcome == "differ"


def test_a_published_orbit_gets_no_allowance():
    ours = orbit(
        covariance=SPREAD * 1e-6, model="planets", meta={"arc": ["1990-01-01", "2025-01-01"]}
    )
    theirs = ours.replace(Tp=ours.Tp + 2 * u.s, meta={"source": "JPL SBDB"})
    assert compare_orbits(ours, theirs).outcome == "differ"


def test_repr():
    force = NonGravitational(A2=1e-13 * u.au / u.day**2)
    first = orbit(covariance=SPREAD, name="433", meta={"n_used": 20})
    second = orbit(q=2.001 * u.au, nongravitational=force, meta={"n_used": 30, "n_radar": 2})
    comparison = compare_orbits(first, second)
    assert repr(comparison).splitlines()[:2] == [
        "<OrbitComparison 433: epoch 2025-05-05 (JD 2460800.50000 TDB)",
        "  The orbits do not agree: they are 222,294 km and 78 arcsec apart, and differ by "
        "0.05% in q, 0 in e and 0° in the plane, and the reference states no errors.",
    ]
    assert comparison.differences == (
        "Non-gravitational force: none in the orbit, A2 (inverse-square) in the reference.",
        "Observations used: 20 in the orbit, 30 in the reference.",
        "Radar measurements: 0 in the orbit, 2 in the reference.",
        "The reference has no covariance, so its errors are not counted.",
    )
    assert "<td>A2 (au/d2)</td>" in comparison._repr_html_()


def test_a_tiny_difference_is_not_minus_zero_sigmas():
    comparison = compare_orbits(orbit(covariance=SPREAD), orbit(q=(2 + 1e-12) * u.au))
    assert "-0" not in repr(comparison).replace(">", "").split()


def test_bad_arguments():
    with pytest.raises(ValueError, match="reference must be one orbit"):
        compare_orbits(orbit(), orbit(e=[0.1, 0.2]))
    with pytest.raises(TypeError, match="reference must be OrbitalElements"):
        compare_orbits(orbit(), "433")
    with pytest.raises(ValueError, match="epoch must be a single time"):
        compare_orbits(orbit(), orbit(), epoch=Time(["2024-01-01", "2025-01-01"]))
    with pytest.raises(ValueError, match="ZZ9"):
        compare_orbits(orbit(), orbit(), observer="ZZ9")


def test_a_real_fit_agrees_with_jpl_on_its_own_object_only(real_data):
    fitted = fit_orbit(read_observations(real_data / "data/astrometry/2015AB.obs"))
    own, other = (
        compare_orbits(fitted, OrbitalElements.read(real_data / f"data/responses/sbdb_{name}.json"))
        for name in ("2015AB", "2024YR4")
    )
    assert own.verdict == "The orbits agree within their errors."
    assert own.mahalanobis < 3
    assert not other.agree
    assert other.verdict.startswith("The orbits do not agree")


@pytest.mark.parametrize("name", ["2015AB", "2024YR4", "433", "99942", "Ceres"])
def test_jpl_agrees_with_itself_across_epochs(real_data, name):
    reply = json.loads((real_data / f"data/responses/sbdb_{name}.json").read_text())
    solution = OrbitalElements.from_table(reply)
    del reply["orbit"]["covariance"]
    comparison = compare_orbits(OrbitalElements.from_table(reply), solution)
    assert comparison.position_difference < 0.3 * u.km
