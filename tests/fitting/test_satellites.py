"""Moons and rocket bodies, whose true paths come from the slow reference integrator."""

import io

import astropy.units as u
import numpy as np
import pytest
from astropy.table import vstack

from kramp_astropy import (
    OrbitalElements,
    OrbitError,
    OrbitFit,
    OrbitWarning,
    classify,
    fit_orbit,
    fit_orbits,
    read_observations,
)

from .. import reference as ref
from .checks import DAY, SEASON, drawn, noisy, perturbed, state_chi2
from .test_doubts import satellite


def circling(planet, radius_km, days, tilt=0.5):
    start = satellite(planet, radius_km, tilt)(np.array(DAY))
    return ref.integrate(start, DAY, days.min(), days.max(), full=True)


MOON_DAYS = ref.nights(DAY, [0, 5, 12, 30, 50, 90, 130])
MOON = circling("jupiter", 2.2e7, MOON_DAYS, tilt=2.7)
BOOSTER_DAYS = ref.nights(DAY, [0, 1, 2, 4])
BOOSTER = circling("earth", 2e5, BOOSTER_DAYS)
CASES = [("jupiter", MOON, MOON_DAYS, 2.2e7), ("earth", BOOSTER, BOOSTER_DAYS, 2e5)]


@pytest.mark.parametrize(("planet", "path", "days", "radius_km"), CASES)
def test_a_satellite_is_given_to_its_planet(planet, path, days, radius_km):
    with pytest.warns(OrbitWarning, match=f"bound to (the )?{planet.title()}") as caught:
        fit = fit_orbit(noisy(path, days))
    assert (len(caught), fit.doubts, fit.well_constrained) == (1, (), True)
    assert fit.elements.center == planet
    assert fit.elements.a.to_value(u.km) == pytest.approx(radius_km, rel=0.15)
    assert state_chi2(fit, path) < 25


@pytest.mark.parametrize(("planet", "path", "days", "radius_km"), CASES)
def test_a_named_centre_needs_no_warning_and_is_kept_in_a_file(planet, path, days, radius_km):
    fit, stream = fit_orbit(noisy(path, days), center=planet), io.StringIO()
    fit.write(stream, format="ecsv")
    read = OrbitFit.read(io.StringIO(stream.getvalue()))
    assert (read.elements.center, repr(read)) == (planet, repr(fit))
    assert "km" in repr(fit)
    (row,) = classify(fit)
    assert row["orbit_class"].startswith("satellite of")
    assert row["p_satellite"] == 1


def test_a_satellites_designation_names_its_planet():
    assert fit_orbit(noisy(MOON, MOON_DAYS, designation="S/2024 J 1")).elements.center == "jupiter"


def test_the_samples_of_a_short_arc_are_all_satellites():
    fit = fit_orbit(noisy(BOOSTER, BOOSTER_DAYS[:3]), center="earth")
    samples = fit.sample(200, seed=0)
    assert not fit.well_constrained
    assert samples.center == "earth"
    assert (samples.e < 1).mean() > 0.98


@pytest.mark.parametrize("planet", ["saturn", "uranus", "neptune", "pluto"])
def test_one_night_of_a_far_moon_gives_only_bound_samples(planet):
    days = ref.nights(DAY, [0])
    path = satellite(planet, 4e5 if planet == "pluto" else 1.5e7)
    for seed in range(4):  # The error of the speed is about the speed of escape.
        samples = fit_orbit(noisy(path, days, seed=seed), center=planet).sample(100, seed=0)
        assert np.all(samples.e < 1)


RIVALS = [
    ("saturn", 1.2e7, [0, 1, 30, 31, 60], 0.5, 1),
    ("saturn", 1.2e7, [0, 1, 30, 31, 60], 0.5, 5),
    ("uranus", 6e6, [0, 1, 30, 370, 372], 2.0, 2),
]


@pytest.mark.parametrize(("planet", "radius_km", "offsets", "tilt", "seed"), RIVALS)
def test_a_moons_rival_orbits_are_found(planet, radius_km, offsets, tilt, seed):
    days = ref.nights(DAY, offsets)
    path = circling(planet, radius_km, days, tilt)
    fit = fit_orbit(noisy(path, days, seed=seed), center=planet)
    truth = OrbitalElements.from_state(ref.as_state(path(DAY)), ref.tdb(DAY), model="planets")
    led = fit_orbit(noisy(path, days, seed=seed), center=planet, initial=truth)
    assert fit.chi2 == pytest.approx(led.chi2, abs=0.1)
    assert fit.well_constrained == led.well_constrained


def test_a_regular_moon_is_doubted_though_its_mirror_image_fits_too():
    days = ref.nights(DAY, [0, 1, 3, 6, 10])
    with pytest.warns(OrbitWarning, match="regular moons"):
        fit = fit_orbit(noisy(circling("neptune", 3.5e5, days, 1.0), days), center="neptune")
    assert fit.alternatives.size


def test_revolutions_are_counted_across_a_gap():
    days = ref.nights(DAY, [0, 0.1, 3, 3.1], spacing=0.005)
    path = circling("earth", 4e4, days)
    fit = fit_orbit(noisy(path, days), center="earth")
    assert fit.elements.a.to_value(u.km) == pytest.approx(4e4, rel=2e-3)


def test_echoes_leave_a_satellite_of_many_revolutions_well_constrained():
    days = ref.nights(DAY, [0, 0.1, 3, 3.1, 9], spacing=0.005)
    path = circling("earth", 6e4, days)
    radar = ref.radar_table(path, DAY + np.array([0.05, 8.5]), ["delay"] * 2, sigma=(0.05, 0.2))
    fit = fit_orbit(noisy(path, days, noise=1.0), center="earth", radar=radar)
    assert fit.well_constrained
    assert fit.radar_residuals["used"].all()


def test_a_low_orbit_is_doubted():
    days = DAY + np.linspace(0, 0.01, 12)
    with pytest.warns(OrbitWarning, match="low orbits"):
        fit = fit_orbit(noisy(circling("earth", 1.2e4, days), days), center="earth")
    assert not fit.well_constrained


def test_an_asteroid_cannot_be_forced_round_a_planet():
    table = noisy(perturbed(drawn("main-belt"), SEASON), SEASON)
    with pytest.raises(OrbitError, match="no orbit bound to Jupiter"):
        fit_orbit(table, center="jupiter")
    with pytest.raises(ValueError, match="needs model='planets'"):
        fit_orbit(table, center="jupiter", model="two-body")


def test_a_survey_gives_each_object_its_own_centre():
    rock = noisy(perturbed(drawn("main-belt"), SEASON), SEASON, designation="rock")
    with pytest.warns(OrbitWarning, match="1 of the 2 are bound to Jupiter"):
        table = fit_orbits(vstack([rock, noisy(MOON, MOON_DAYS)], metadata_conflicts="silent"))
    assert table["center"].tolist() == ["sun", "jupiter"]
    assert table["a"][1].to_value(u.km) == pytest.approx(2.2e7, rel=0.15)
    assert OrbitalElements.from_table(table[1:]).center == "jupiter"


def test_the_booster_of_change_5_t1_has_find_orbs_elements(real_data):
    table = read_observations(real_data / "data" / "satellites" / "Change5T1.obs")
    orbit = fit_orbit(table, center="earth").elements.propagate(ref.tdb(8055.5))
    assert orbit.a.to_value(u.km) == pytest.approx(295_912, abs=300)
    assert orbit.e.value == pytest.approx(0.88982, abs=1e-4)
