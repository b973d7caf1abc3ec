"""Tracklets from the independent model, given to the orbits of catalogues."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import QTable, vstack
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from kramp_astropy import (
    OrbitalElements,
    OrbitWarning,
    ephemeris,
    fit_orbit,
    fit_orbits,
    identify,
    sky_position,
)
from kramp_astropy.measurements.tracklets import read_tracklets
from kramp_astropy.predict.catalogues.background import background_density

from .. import reference as ref

DAY = 9000.0
NIGHT = ref.nights(DAY, [0])


def tracklet(path, days=NIGHT, name="T1", seed=0, **columns):
    rng = np.random.default_rng(seed)
    return ref.observation_table(path, days, "G96", noise=0.2, rng=rng, designation=name, **columns)


def best(matches):
    return {row["designation"]: row["orbit"] for row in matches if row["probability"] > 0.5}


@settings(max_examples=12, deadline=None, derandomize=True)
@given(seed=st.integers(0, 2**32), count=st.integers(1, 4))
def test_every_kind_of_body_is_found_and_strangers_are_not(seed, count):
    rng = np.random.default_rng(seed)
    conics = [ref.draw_conic(rng, kind, DAY) for kind in [*ref.POPULATIONS] * 2]
    days = ref.nights(DAY, [0], per_night=count)
    table = vstack([tracklet(one, days, f"T{k}", seed + k) for k, one in enumerate(conics)])
    listed = len(ref.POPULATIONS)
    matches = identify(table[rng.permutation(len(table))], ref.as_elements(conics[:listed]))
    assert best(matches) == {f"T{k}": k for k in range(listed)}
    assert len(matches) == listed


def test_a_fast_body_is_found_in_spite_of_a_late_clock():
    conic = ref.Conic.from_state(ref.encounter(np.random.default_rng(1), DAY, 3e5, 15), DAY)
    table = tracklet(conic, ref.nights(DAY, [0], spacing=0.002))
    table["obstime"] += 1 * u.s
    (match,) = identify(table, conic.elements(meta={"U": 0}))
    assert match["separation"] > 5 * u.arcsec
    assert match["probability"] > 0.99


@pytest.mark.parametrize("place", [(0, 90), (0, -90), (0, 10)], ids=str)
def test_a_tracklet_may_cross_a_pole_or_zero_hours(place):
    line = 0.5 * SkyCoord(*place, unit="deg").cartesian.xyz.value @ ref.TO_EQUATOR
    emitted, here = NIGHT[1] - 0.5 / ref.C, ref.heliocentric("earth", NIGHT[1])
    here[:3] += ref.observer_offset("G96", NIGHT[1])
    conic = ref.Conic.from_state(here + np.append(line, [0.002, 0.003, 0.001]), emitted)
    table = tracklet(conic)
    assert np.ptp(table["ra"]) > 150 * u.deg
    (match,) = identify(table, conic.elements())
    assert match["probability"] > 0.99
    assert match["n_sigma"] < 3


def passing_through(place, velocity):
    """Return an orbit that is seen at the same place at the middle of the night."""
    emitted = NIGHT[1] - ref.norm(ref.sight_lines(place, NIGHT[1], "G96")) / ref.C
    return ref.Conic.from_state(place(emitted) + np.append([0, 0, 0], velocity), emitted)


def test_motion_parts_two_orbits_that_one_detection_cannot():
    orbits = ref.as_elements([passing_through(ref.MAIN_BELT, [0, 0, 1e-3]), ref.MAIN_BELT])
    table = tracklet(ref.MAIN_BELT)
    whole, single = identify(table, orbits), identify(table[1:2], orbits)
    assert whole["orbit"][0] == 1
    assert whole["probability"][0] > 0.99
    assert_allclose(single["probability"], [0.5, 0.5], atol=0.1)
    assert single["probability"].sum() < identify(table, orbits[1])["probability"][0] < 1


def test_magnitude_parts_two_orbits_that_move_alike():
    orbits = ref.as_elements([ref.MAIN_BELT] * 2, H=[12, 16], name=["bright", "faint"])
    mag = ephemeris(orbits[1], ref.tdb(NIGHT))["mag"].unmasked
    matches = identify(tracklet(ref.MAIN_BELT, mag=mag - 0.4 * u.mag, band="R"), orbits)
    assert matches["name"].tolist() == ["faint", "bright"]
    assert matches["probability"][0] > 0.95
    assert_allclose(matches["delta_mag"].unmasked.value, [0, 4], atol=0.01)
    assert identify(tracklet(ref.MAIN_BELT), orbits)["delta_mag"].mask.all()


def test_u_allows_an_offset_along_the_orbit():
    table, late = tracklet(ref.MAIN_BELT), ref.MAIN_BELT._replace(tp=ref.MAIN_BELT.tp + 0.2)
    matches = identify(table, ref.as_elements([late] * 3, meta={"U": [0, 4, np.nan]}))
    assert matches["orbit"].tolist() == [1]
    apart = ref.observe(late, NIGHT[1], "G96").separation(
        ref.observe(ref.MAIN_BELT, NIGHT[1], "G96")
    )
    assert abs(matches["separation"][0] - apart) < 1 * u.arcsec


@pytest.mark.parametrize("days_late", [-3, 3])
def test_a_lost_near_earth_object_is_found_far_along_its_orbit(days_late):
    state = ref.heliocentric("earth", DAY) * np.repeat([1.2, 1.1], 3) + [0, 0, 0.05, 0, 0, 0.005]
    truth = ref.Conic.from_state(state, DAY)
    late = truth._replace(tp=truth.tp + days_late)
    (match,) = identify(tracklet(truth), late.elements(meta={"U": 7}))
    assert match["separation"] > 10 * u.deg
    assert match["probability"] > 0.9
    assert match["n_sigma"] < 1  # The runoff of that grade is 12 days.


def test_a_comet_may_stray_from_its_covariance():
    orbit = fit_orbit(tracklet(ref.MAIN_BELT, ref.nights(DAY, [-90, -60, -30, -2]))).elements
    table = tracklet(ref.MAIN_BELT)
    table["dec"] += 30 * u.arcsec
    matches = identify(table, np.stack([orbit.replace(name=x) for x in ("2020 AB", "P/2020 A1")]))
    assert matches["name"].tolist() == ["P/2020 A1"]
    assert matches["n_sigma"][0] < 2


def test_unnamed_rows_are_one_tracklet_and_a_failure_says_so():
    table = tracklet(ref.MAIN_BELT, name="")
    assert best(identify(table, ref.MAIN_BELT.elements())) == {"": 0}
    table["dec"] += [0, 1, -1] * u.deg
    with pytest.warns(OrbitWarning, match="3 observations have no designation"):
        assert not len(identify(table, ref.MAIN_BELT.elements()))


def test_a_long_arc_is_identified_from_its_last_days():
    table = tracklet(ref.MAIN_BELT, ref.nights(DAY, [-400, -2, 0]))
    table["dec"][:3] += 1 * u.arcmin
    with pytest.warns(OrbitWarning, match="1 of 1 designations span more than 5 days"):
        (match,) = identify(table, ref.MAIN_BELT.elements())
    assert match["probability"] > 0.99


def test_n_sigma_has_four_dimensions_when_the_orbit_is_uncertain():
    fit, rng = (
        fit_orbit(tracklet(ref.MAIN_BELT, ref.nights(DAY, [0, 3, 6, 9]))),
        np.random.default_rng(2),
    )
    when = ref.tdb(ref.nights(DAY, [480]))
    seen = sky_position(fit.sample(200, seed=3)[:, None], when, observer="G96").ravel()
    seen = seen.spherical_offsets_by(*rng.normal(size=(2, 600)) * u.arcsec)
    table = QTable({"obstime": np.tile(when, 200), "ra": seen.ra, "dec": seen.dec})
    table["designation"], table["station"] = np.repeat([f"T{k}" for k in range(200)], 3), "G96"
    matches = identify(table, fit, sigma=1 * u.arcsec)
    assert len(matches) == 200
    assert matches["separation"].max() > 0.5 * u.deg  # So far off, the ellipse is bent.
    assert np.mean(matches["n_sigma"] ** 2) == pytest.approx(4, abs=0.6)


@pytest.mark.parametrize("kind", ["main-belt", "near-earth"])
def test_tonights_tracklet_is_linked_to_last_nights(kind):
    conic = ref.draw_conic(np.random.default_rng(5), kind, DAY, min_elongation=120)
    fit = fit_orbit(tracklet(conic, mag=20.0))
    assert not fit.well_constrained
    tonight = tracklet(conic, NIGHT + 1, "same", 1, mag=20.2)
    across, away = tonight.copy(), tonight.copy()
    across["designation"], away["designation"] = ["across"] * 3, ["away"] * 3
    across["dec"] += [-20, 0, 20] * u.arcsec
    away["dec"] += 20 * u.arcmin
    matches = identify(vstack([across, tonight, away]), [ref.MAIN_BELT.elements(), fit])
    assert best(matches) == {"same": 1}


def test_a_survey_keeps_its_row_numbers_and_warns_of_a_poor_orbit():
    other = ref.draw_conic(np.random.default_rng(6), "main-belt", DAY)
    earlier = [
        tracklet(other, NIGHT[:1], "failed"),
        tracklet(other, NIGHT, "poor"),
        tracklet(ref.MAIN_BELT, ref.nights(DAY, [-30, -20, -9, -2]), "good"),
    ]
    fits = fit_orbits(vstack(earlier))
    assert identify(tracklet(ref.MAIN_BELT), fits)["orbit", "name"].as_array().tolist() == [
        (2, "good")
    ]
    assert best(identify(tracklet(other, NIGHT + 0.05), fits)) == {"T1": 1}
    batch = OrbitalElements.from_table(fits[1:])
    with pytest.warns(OrbitWarning, match="not well constrained, so the probabilities"):
        identify(tracklet(other, NIGHT + 0.05), batch)
    assert best(identify(tracklet(ref.MAIN_BELT), batch)) == {"T1": 1}


def test_the_background_of_one_detection_is_that_of_all_motions():
    (seen,) = read_tracklets(tracklet(ref.MAIN_BELT, NIGHT[:1]), None, None, False).measurements
    step = np.radians(0.025)
    rates = np.stack(np.meshgrid(*[np.arange(-20, 21) * step] * 2), axis=-1).reshape(-1, 2)
    summed = step**2 * sum(background_density(seen, x, np.full(2, step / 2), 20) for x in rates)
    wide = np.ones(2)  # The logistic law of that sigma has the density π²/48 at its centre.
    whole = background_density(seen, np.zeros(2), wide, 20) / (np.pi**2 / 48)
    assert whole == pytest.approx(summed, rel=0.3)
    assert 1 < whole * np.radians(1) ** 2 < 100  # In a square degree and a magnitude.


def test_threads_change_nothing():
    rng = np.random.default_rng(7)
    rows = np.array(ref.MAIN_BELT) + 3e-4 * rng.normal(size=(40_000, 6))
    orbits, table = ref.as_elements(rows, meta={"U": 3}), tracklet(ref.MAIN_BELT)
    alone = identify(table, orbits)
    assert alone["orbit"].max() > 32_768
    assert alone.as_array().tolist() == identify(table, orbits, n_threads=2).as_array().tolist()


def test_nothing_to_match_gives_an_empty_table():
    table, orbits = tracklet(ref.MAIN_BELT), ref.as_elements([ref.MAIN_BELT])
    names = identify(table, orbits).colnames
    for arguments in ((table, orbits[:0]), (table, []), (table[:0], orbits)):
        matches = identify(*arguments)
        assert (len(matches), matches.colnames) == (0, names)


def test_bad_arguments_are_refused():
    table, orbit = tracklet(ref.MAIN_BELT), ref.MAIN_BELT.elements()
    with pytest.raises(TypeError, match=r"OrbitalElements\.read"):
        identify(table, "MPCORB.DAT")
    table["station"] = ["Q0Q"] * 3
    with pytest.raises(ValueError, match="Q0Q"):
        identify(table, orbit)
