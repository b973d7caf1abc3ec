import io
import sys
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

from kramp_astropy import (
    OrbitalElements,
    OrbitWarning,
    close_approaches,
    ephemeris,
    fit_orbit,
    impacts,
)
from kramp_astropy.encounters import search
from kramp_astropy.encounters.probability import PossibleImpact, Risk
from kramp_astropy.fitting.review.next_encounter import _describe_risk

from .. import reference as ref
from .encounters import DAY, covariance, falling, monte_carlo, observe, passing, scatter

SPAN = ref.tdb(DAY - 10), ref.tdb(DAY + 10)
pytestmark = pytest.mark.filterwarnings("ignore:.*deep in the gravity")


def number(row, name, unit=u.one):
    return float(row[name].unmasked.to_value(unit))


@pytest.mark.parametrize(
    ("lon", "lat", "angle", "height"), [(32, 21, 45, 100), (-120, -70, 80, 0), (179, 5, 2, 37)]
)
def test_an_entry_is_where_it_was_planted(lon, lat, angle, height):
    orbit = falling(lon, lat, angle=angle, height_km=height)
    (row,) = table = impacts(orbit, *SPAN, height=height * u.km)
    assert abs(row["time"] - ref.tdb(DAY)) < 0.05 * u.s
    found = [number(row, name, u.deg) for name in ("lon", "lat", "entry_angle", "heading")]
    np.testing.assert_allclose(found, [lon, lat, angle, 90], atol=0.01)
    assert row["probability"].mask & row["sigma_time"].mask & row["sigma_major"].mask
    assert table.meta["completeness"] is None


def test_the_errors_of_an_entry_are_the_scatter_of_random_orbits():
    orbit = falling(32, 21, before=0.1, covariance=covariance(20, 3, thin=0.3))
    (row,), cloud = impacts(orbit, *SPAN, seed=0), impacts(scatter(orbit, 600), *SPAN)
    assert number(row, "probability") == 1
    assert abs(number(row, "lon", u.deg) - 32) < 0.03
    assert u.isclose(row["sigma_time"], ref.days_of(cloud["time"]).std() * u.day, rtol=0.12)
    for name in ("speed", "entry_angle", "heading"):
        assert u.isclose(row[f"sigma_{name}"], cloud[name].std(), rtol=0.12)
    east, north = (cloud[name].unmasked.to_value(u.rad) * 6371 for name in ("lon", "lat"))
    variances, axes = np.linalg.eigh(np.cov(east * np.cos(np.radians(21)), north))
    assert u.allclose(
        [row["sigma_minor"], row["sigma_major"]], np.sqrt(variances) * u.km, rtol=0.12
    )
    assert abs(np.sin(number(row, "position_angle", u.rad) - np.arctan2(*axes[:, 1]))) < 0.15


@pytest.mark.parametrize(
    ("body", "distance", "sigmas", "size"),
    [
        ("earth", 1e4, (1e4, 1), 2000),
        ("earth", 3e4, (2e4, 3), 8000),
        ("earth", 3e4, (8e4, 10), 20_000),
        ("moon", 4e3, (1e4, 3, 0.3), 8000),
        ("jupiter", 2e5, (3e5, 10, 0.5), 3000),
    ],
)
def test_a_probability_is_that_of_plain_monte_carlo(body, distance, sigmas, size):
    speed = 40 if body == "jupiter" else 10
    orbit = passing(distance, speed, body=body, before=5, covariance=covariance(*sigmas))
    (row,) = impacts(orbit, *SPAN, bodies=body, seed=0)
    expected, error = monte_carlo(orbit, *SPAN, size, bodies=body)
    assert error < 0.12 * expected
    assert abs(number(row, "probability") - expected) < 3 * np.hypot(
        error, number(row, "sigma_probability")
    )
    assert row["lon"].mask == (body == "jupiter")


@pytest.mark.parametrize(("distance", "speed", "sigma"), [(3e4, 10, 7000), (6800, 15, 100)])
def test_a_chance_far_in_the_tail_is_that_of_weighted_monte_carlo(distance, speed, sigma):
    orbit = passing(distance, speed, before=5, covariance=covariance(sigma, sigma / 1e4))
    (row,) = impacts(orbit, *SPAN, seed=0)
    # Draw around the likeliest orbit that strikes, and weight each by the ratio of the densities.
    root, state = np.linalg.cholesky(orbit.covariance), ref.as_array(orbit.state_at(orbit.epoch))

    def at(steps):
        return OrbitalElements.from_state(
            ref.as_state(state + steps @ root.T), orbit.epoch, model="planets"
        )

    slope = (
        close_approaches(at(1e-3 * np.eye(6)), *SPAN, bodies="earth")["distance"].to_value(u.km)
        - distance
    )
    shift = -3.5 * slope / ref.norm(slope)
    steps = np.random.default_rng(1).normal(size=(4000, 6)) + shift
    struck = close_approaches(at(steps), *SPAN, bodies="earth", max_distance=6470 * u.km)["orbit"]
    weights = np.exp(shift @ shift / 2 - steps @ shift) * np.isin(np.arange(4000), struck)
    assert 1e-5 < weights.mean() < 1e-3
    # A sphere stands for the spheroid here, which is worth a tenth of a sigma at the limb.
    assert number(row, "probability") == pytest.approx(weights.mean(), rel=0.15 + 30 / sigma)


def test_the_stated_error_covers_the_scatter_between_seeds():
    orbit = passing(3e4, 10, before=5, covariance=covariance(8e5, 100))
    rows = [impacts(orbit, *SPAN, bodies="earth", seed=seed)[0] for seed in (*range(8), 0)]
    chances, errors = (
        [number(row, name) for row in rows] for name in ("probability", "sigma_probability")
    )
    assert chances[0] == chances[-1]
    assert 0 < np.std(chances) < 1.5 * np.mean(errors) < 0.2 * np.mean(chances)


def test_a_resonant_return_is_found_through_its_keyhole():
    # This body strikes the Earth after a close passage, which stretches its uncertainty.
    truth = falling(-34, 26, speed_km_s=13.12, before=365.25 * 7.5)
    earlier = close_approaches(truth, truth.epoch, ref.tdb(DAY - 100), bodies="earth")
    assert earlier["distance"].min() < 30_000 * u.km
    errors = covariance(3e4, 30, thin=0.001)
    nominal = scatter(truth.replace(covariance=errors), 1)[0].replace(covariance=errors)
    assert not len(
        close_approaches(nominal, *ref.tdb(DAY + np.array([-90, 90])), max_distance=0.2 * u.au)
    )
    (row,) = table = impacts(nominal, *SPAN, bodies="earth", seed=0)
    assert abs(row["time"] - ref.tdb(DAY)) < 3 * row["sigma_time"].unmasked < 5 * u.hour
    assert table.meta["completeness"] < number(row, "probability") < 1e-3


def test_an_empty_table_says_what_it_rules_out():
    table = impacts(passing(1e5, 10, covariance=covariance(100, 0.1)), *SPAN)
    assert not len(table)
    assert 1e-7 < table.meta["completeness"] < 1e-6
    assert table.colnames == impacts(falling(0, 0), *SPAN).colnames


def test_a_span_cuts_off_the_impacts_beyond_it():
    orbit = falling(32, 21, covariance=covariance(20, 0.1))
    (row,) = impacts(orbit, SPAN[0], ref.tdb(DAY - 1e-8), seed=0)
    assert number(row, "probability") == pytest.approx(0.5, abs=0.04)


def test_each_orbit_of_a_batch_has_its_rows():
    sigmas = {"covariance": covariance(20, 0.1)}
    orbits = [passing(1e5, 10, name="a", **sigmas), falling(0, 0, name="b", **sigmas)]
    orbits.append(falling(0, 0, name="c", covariance=np.zeros((6, 6))))
    table = impacts(np.stack(orbits), *SPAN, seed=0, n_threads=2)
    assert list(table.iterrows("orbit", "name")) == [(1, "b"), (2, "c")]
    assert not len(impacts(np.stack(orbits)[:0], *SPAN))


@pytest.mark.parametrize("height", [-1 * u.km, 1 * u.au, [1, 2] * u.km])
def test_a_bad_height_is_refused(height):
    with pytest.raises(ValueError, match="height must be"):
        impacts(falling(0, 0), *SPAN, height=height)


@pytest.mark.parametrize(("progress", "is_shown"), [(None, True), (False, False)])
def test_a_long_search_shows_its_progress_on_a_terminal(monkeypatch, progress, is_shown):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    orbit = passing(1e6, 10, covariance=covariance(1, 0.001))
    impacts(orbit, SPAN[0], ref.tdb(DAY + 4000), progress=progress)
    assert ("100" in terminal.getvalue()) == is_shown


@pytest.fixture(scope="module")
def impactor():
    return falling(-60, 10, angle=70, speed_km_s=13, before=3)


@pytest.mark.filterwarnings("ignore:.*may be a satellite")
def test_one_tracklet_answers_from_its_samples(impactor):
    fit = fit_orbit(observe(impactor, DAY - 0.8 + np.linspace(0, 0.02, 4)))
    assert not fit.well_constrained
    table = impacts(fit, *SPAN, seed=0)
    approaches = close_approaches(fit, *SPAN, bodies="earth")
    (row,) = table
    share = len(impacts(fit.sample(1000, seed=5), ref.tdb(DAY - 0.78), SPAN[1])) / 1000
    assert share > 0.05
    assert number(row, "probability") == pytest.approx(share, abs=0.06)
    assert table.meta["completeness"] > 1e-3
    assert set(approaches["errors"]) == {"samples"}
    assert approaches["share"][0] >= share - 0.06
    assert "IMPACT: a chance of " in repr(fit)


def test_a_summary_gives_an_impact_even_before_the_epoch(impactor):
    observations = observe(impactor, DAY - np.linspace(2, 0.3, 12))
    line = "IMPACT: a chance of over 99% that it strikes the Earth on 2024-08-22 11:59 UTC\n"
    assert line in repr(fit_orbit(observations))
    with pytest.warns(OrbitWarning):
        late = fit_orbit(observations, epoch=ref.tdb(DAY + 0.5))
    assert line in repr(late)
    assert ephemeris(late, ref.tdb(DAY + 1))["after_impact"].all()


@pytest.mark.filterwarnings("ignore:.*orbits end early")
def test_an_impact_on_a_later_revolution_round_the_earth_is_found():
    orbit = passing(9e3, 9.3, seed=16, before=10, covariance=covariance(2e3, 3, seed=4))
    span = ref.tdb(DAY - 3), ref.tdb(DAY + 15)
    (row,) = table = impacts(orbit, *span, bodies="earth", seed=1)
    chance, error = monte_carlo(orbit, *span, 1000, bodies="earth")
    assert chance > 0.5
    assert number(row, "probability") == pytest.approx(chance, abs=4 * error)
    assert table.meta["completeness"] > 1e-3


@pytest.mark.parametrize(
    ("speed", "days", "is_gaussian"),
    [(10.9, np.linspace(0.5, 0.2, 12), True), (10.6, np.linspace(0.4, 0.37, 6), False)],
)
def test_a_summary_gives_the_impact_of_a_body_bound_to_the_earth(speed, days, is_gaussian):
    orbit = falling(-110, 30, speed_km_s=speed, angle=70, before=0.6)
    with pytest.warns(OrbitWarning, match="bound to (the Earth|that planet)"):
        text = repr(fit_orbit(observe(orbit, DAY - days)))
    assert "IMPACT: a chance of over 99% that it strikes the Earth on 2024-08-22 1" in text
    # The short arc's error is under 1e-4 of the distance from the Sun, but not from the observer.
    assert ("the ranges hold 68%" not in text) == is_gaussian


def test_the_chance_of_a_lone_sample_is_given_as_a_limit():
    entry = search.Encounters(np.zeros(1, search.ENCOUNTER), np.empty((1, 0, 6)))
    entry.rows["day"] = DAY
    (line,) = _describe_risk(Risk([PossibleImpact(entry, 1 / 2000, 2000**-2)], 3 / 2000))
    assert line == "The chance that it strikes the Earth within 30 days is under 0.2%"


def test_a_tracklet_deep_in_the_earths_gravity_predicts_without_a_warning():
    orbit = falling(-110, 30, speed_km_s=13, angle=70)
    observations = observe(orbit, DAY - np.linspace(0.2, 0.18, 4))
    with pytest.warns(OrbitWarning, match="deep in the gravity"):
        fit = fit_orbit(observations)
    assert not fit.well_constrained
    assert fit.elements.epoch <= observations["obstime"].max()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert number(impacts(fit, *SPAN, bodies="earth", seed=0)[0], "probability") > 0.5


@pytest.mark.filterwarnings("ignore:the epoch .* years old")
def test_a_line_for_the_mpc_has_an_epoch_before_the_impact(tmp_path):
    orbits = np.stack([falling(0, 0, before=0.1), passing(1e5, 10, before=0.1)])
    # Moved with the Earth to the evening, the first strikes just before the nearest midnight.
    earth = ref.heliocentric("earth", DAY + 0.3) - ref.heliocentric("earth", DAY - 0.1)
    states = ref.as_state(ref.as_array(orbits.state_at(orbits.epoch[0])) + earth)
    orbits = OrbitalElements.from_state(states, ref.tdb(DAY + 0.3), model="planets", name="K24Q01A")
    orbits.write(tmp_path / "two.mpcorb")
    epochs = OrbitalElements.read(tmp_path / "two.mpcorb").epoch
    np.testing.assert_allclose(ref.days_of(epochs), [DAY - 0.5, DAY + 0.5], atol=1e-6)


def test_a_summary_gives_the_next_approach():
    orbit = passing(4e5, 8, before=200)
    text = repr(fit_orbit(observe(orbit, DAY - np.linspace(200, 20, 30))))
    assert "Passes 400,000 km from the Earth's centre on 2024-08-22 11:59 UTC" in text
    assert "IMPACT" not in text


@pytest.mark.parametrize("days", [[0, 0.01, 0.02], ref.nights(0, [0, 5, 20, 40])])
def test_an_ordinary_object_is_never_searched(monkeypatch, days):
    monkeypatch.setattr(search, "watch_each", None)
    table = ref.observation_table(ref.MAIN_BELT, DAY + np.array(days), "G96", mag=19.0)
    fit = fit_orbit(table)
    assert "the Earth" not in repr(fit)
    assert not ephemeris(fit, ref.tdb(DAY + 50))["after_impact"].any()


@pytest.mark.parametrize("angle", [60, 1])
@pytest.mark.filterwarnings("ignore:.*strikes? a body")
def test_an_ephemeris_marks_the_rows_after_an_impact(angle):
    orbits = np.stack([passing(7000, 15, before=2), falling(0, 0, angle=angle, height_km=0)])
    table = ephemeris(orbits, ref.tdb(DAY + np.array([-1, -1e-5, 1e-5, 30])))
    assert table["after_impact"].tolist() == [False] * 6 + [True] * 2
    assert ephemeris(orbits[1], ref.tdb(DAY + 1e-5))["after_impact"].all()


def test_an_ephemeris_marks_the_earths_shadow():
    earth = ref.heliocentric("earth", DAY)
    outward = earth[:3] / ref.norm(earth[:3])
    aside = np.cross(outward, [0, 0, 1])
    km = np.array([[1e5, 0], [1e5, 6200], [1e5, 6600], [-1e5, 0], [3e6, 0]])
    states = earth + np.pad(km @ [outward, aside] / ref.AU_KM, ((0, 0), (0, 3)))
    orbits = OrbitalElements.from_state(ref.as_state(states), ref.tdb(DAY))
    table = ephemeris(orbits, ref.tdb(DAY), light_time=False)
    assert table["in_shadow"].tolist() == [True, True, False, False, False]


def test_2024_yr4_may_strike_the_moon_as_jpl_found(real_data):
    orbit = OrbitalElements.read(real_data / "data" / "responses" / "sbdb_2024YR4.json")
    (row,) = impacts(orbit, *Time(["2026-01-01", "2034-01-01"], scale="tdb"), seed=0)
    assert row["body"] == "moon"
    assert number(row, "probability") == pytest.approx(0.043, abs=0.002)


@pytest.mark.filterwarnings("ignore::kramp_astropy.OrbitWarning")
def test_the_epoch_of_a_fit_does_not_change_its_chance():
    orbit = passing(9e3, 10, before=60, covariance=covariance(1, 1))
    table = observe(orbit, DAY - 60 + np.array([0, 0.05, 3, 3.05, 7, 7.05, 12, 12.05]))
    within, far = (fit_orbit(table, epoch=epoch) for epoch in (None, ref.tdb(DAY - 4000)))
    chances = [impacts(fit, *SPAN, seed=0)["probability"].sum() for fit in (within, far)]
    assert within.well_constrained
    assert 0.01 < chances[0] < 0.99
    assert u.isclose(chances[1], chances[0], rtol=0.1)
