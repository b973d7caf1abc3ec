"""Residuals in sigmas, and residuals of many objects at once."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import vstack
from numpy.testing import assert_allclose

from kramp_astropy import (
    OrbitalElements,
    OrbitWarning,
    fit_orbit,
    fit_orbits,
    residuals,
    sky_position,
)

from .. import reference as ref

NAMES = ["433", "2020 AB", "C/2019 A1"]


@pytest.fixture(scope="module")
def conics():
    rng = np.random.default_rng(3)
    return [ref.draw_conic(rng, "main-belt", 9000.0) for _ in NAMES]


@pytest.fixture(scope="module")
def observations(conics):
    rng, days = np.random.default_rng(4), ref.nights(9000.0, [0, 10, 25, 50])
    tables = [
        ref.observation_table(conic, days, "G96", noise=0.2, rng=rng, designation=name)
        for conic, name in zip(conics, NAMES, strict=True)
    ]
    return vstack(tables)[rng.permutation(len(days) * len(NAMES))]


def test_an_exact_orbit_leaves_the_observations_own_error():
    table = ref.observation_table(ref.MAIN_BELT, np.array([9000.0]), "G96")
    coord = SkyCoord(table["ra"], table["dec"]).spherical_offsets_by(3 * u.arcsec, -2 * u.arcsec)
    table["ra"], table["dec"], table["correlation"] = coord.ra, coord.dec, [0.6]
    table["sigma_ra"], table["sigma_dec"] = [1.5] * u.arcsec, [0.5] * u.arcsec
    expected = ref.chi2(np.array([3, -2]), np.array([[2.25, 0.45], [0.45, 0.25]])) ** 0.5
    orbit = ref.MAIN_BELT.elements()
    assert_allclose(residuals(orbit, table)["n_sigma"], expected, rtol=1e-3)
    assert_allclose(residuals(orbit, table, sigma=2 * u.arcsec)["n_sigma"], 13**0.5 / 2, rtol=1e-3)


@pytest.mark.parametrize(("offsets", "later"), [([0, 10, 25, 50], 150), ([0], 1)])
def test_the_bodies_that_a_fit_allows_are_as_many_sigmas_off_as_chance_says(conics, offsets, later):
    rng, days = np.random.default_rng(5), ref.nights(9000.0, offsets)
    table = ref.observation_table(conics[0], days, "G96", noise=0.2, rng=rng)
    fit, when = fit_orbit(table, model="two-body"), ref.tdb(9000.0 + later)
    seen = sky_position(fit.sample(400, seed=1), when, observer="G96")
    seen = seen.spherical_offsets_by(*rng.normal(0, 0.5, (2, 400)) * u.arcsec)
    rows = residuals(fit, seen, when, observer="G96")
    assert np.median(np.hypot(rows["delta_ra"], rows["delta_dec"])) > 5 * u.arcsec
    assert np.median(rows["n_sigma"]) == pytest.approx(np.sqrt(2 * np.log(2)), rel=0.15)


def test_u_stands_for_an_error_along_the_orbit():
    orbit, when = ref.MAIN_BELT.elements(epoch=ref.tdb(9000.0)), ref.tdb(9000.0)
    runoff = np.sqrt(86.5 * 382) * u.arcsec  # The middle of the MPC's grade 4.
    late = orbit.replace(Tp=orbit.Tp + 2 * runoff / (360 * u.deg) * orbit.period)
    seen = sky_position(late, when)
    assert residuals(orbit, seen, when)["n_sigma"][0] > 100
    graded = orbit.replace(meta={"U": 4})
    assert residuals(graded, seen, when)["n_sigma"][0] == pytest.approx(2, rel=0.02)


def test_rows_are_matched_by_any_spelling_of_their_designation(conics, observations):
    spellings = ["C/2019 A1 (Somebody)", "unseen", "K20A00B", "433 Eros (A898 PA)"]
    orbits = ref.as_elements([conics[2], conics[0], conics[1], conics[0]], name=spellings)
    rows = residuals(orbits, observations, match=True)
    assert rows["designation"].tolist() == observations["designation"].tolist()
    for name, conic in zip(NAMES, conics, strict=True):
        own = observations["designation"] == name
        alone = residuals(conic.elements(), observations[own])
        for column in ("delta_ra", "delta_dec", "n_sigma"):
            assert_allclose(rows[column][own], alone[column], rtol=1e-5)
    assert rows["n_sigma"].max() < 4


def test_a_survey_with_a_failure_and_two_laws_is_matched(observations):
    lone = observations[:1].copy()
    lone["designation"] = ["lone"]
    table = vstack([lone, observations])
    fits = fit_orbits(table, nongravitational=["A2"])
    assert len(set(fits["law"][1:])) == 2
    with pytest.warns(OrbitWarning) as caught:
        rows = residuals(fits, table, match=True)
    assert "1 of 37 observations have no orbit" in str(caught[0].message)
    assert rows["n_sigma"].mask.tolist() == rows["delta_ra"].mask.tolist() == [True] + [False] * 36
    assert np.abs(rows["delta_ra"][1:]).max() < 0.8 * u.arcsec


def test_an_object_that_was_numbered_finds_its_orbit(conics, observations):
    table = observations[observations["designation"] == "433"]
    table.meta["aliases"] = {"1999 XY": "433"}
    orbits = [conics[1].elements(name="other"), conics[0].elements(name="1999 XY")]
    assert residuals(orbits, table, match=True)["n_sigma"].max() < 4


def test_what_cannot_be_matched_is_refused(conics, observations):
    with pytest.raises(ValueError, match="2 orbits are of '433', at the indices 0, 2"):
        residuals(ref.as_elements(conics, name=["433", "5", "433"]), observations, match=True)
    with pytest.raises(TypeError, match="needs a table of observations"):
        residuals(conics[0].elements(), SkyCoord(0, 0, unit="deg"), ref.tdb(0.0), match=True)
    with pytest.raises(TypeError, match=r"got str; OrbitalElements\.read"):
        residuals("orbits.ecsv", observations, match=True)


@pytest.mark.parametrize("ending", ["ecsv", "csv", "json"])
def test_only_the_poor_orbits_of_a_survey_have_no_n_sigma(observations, tmp_path, ending):
    night = ref.observation_table(ref.MAIN_BELT, ref.nights(9000.0, [0]))
    night["designation"] = "night"
    table = vstack([night, observations], metadata_conflicts="silent")
    survey = fit_orbits(table)
    assert (residuals(survey, table, match=True)["n_sigma"] < 3).all()  # It has the samples.
    OrbitalElements.from_table(survey).write(tmp_path / f"orbits.{ending}")
    orbits = OrbitalElements.read(tmp_path / f"orbits.{ending}")
    assert orbits.meta["well_constrained"].tolist() == [False, True, True, True]
    assert np.stack([orbits[1], orbits[0]]).meta["well_constrained"].tolist() == [True, False]
    rows = residuals(orbits, table, match=True)
    assert rows["n_sigma"].mask.tolist() == (table["designation"] == "night").tolist()
    assert np.abs(rows["delta_ra"]).max() < 0.8 * u.arcsec
