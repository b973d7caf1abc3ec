"""The search of fields, against a prediction of every orbit at every time."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import GCRS, CartesianRepresentation, SkyCoord
from astropy.wcs import WCS
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from kramp_astropy import (
    OrbitalElements,
    OrbitWarning,
    ephemeris,
    find_in_fields,
    fit_orbit,
    sky_position,
)
from kramp_astropy.geometry.sky_index import SkyIndex

from .. import reference as ref

DAY = 9000.0
NOW = ref.tdb(DAY)


def mixed_orbits(rng, count, model="planets"):
    """Draw orbits of all kinds, from sungrazers to distant comets."""
    q, e = np.exp(rng.uniform(np.log(0.01), np.log(40), count)), rng.uniform(0, 1.2, count)
    q = np.where(e < 0.9, np.maximum(q, 0.3), q)
    angles = rng.uniform(0, [np.pi, 2 * np.pi, 2 * np.pi], (count, 3))
    rows = np.column_stack([q, e, angles, DAY + q**1.5 * rng.normal(0, 100, count)])
    return ref.as_elements(rows, epoch=ref.tdb(DAY - 20), model=model, H=rng.uniform(5, 20, count))


def pairs_of(found):
    return set(zip(found["field"].tolist(), found["orbit"].tolist(), strict=True))


def assert_complete(orbits, centers, when, radius, **options):
    found = find_in_fields(orbits, centers, when, radius=radius, **options)
    inside = sky_position(orbits[:, None], when, **options).separation(centers) < radius
    assert list(zip(found["field"], found["orbit"], strict=True)) == [
        *map(tuple, np.argwhere(inside.T))
    ]
    return found


def just_inside(places, radius, rng):
    return places.directional_offset_by(rng.uniform(0, 360, places.shape) * u.deg, 0.999 * radius)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 2**32),
    span=st.sampled_from([0.0, 0.4, 3.9, 60.0]),
    model=st.sampled_from(["two-body", "planets"]),
    light_time=st.booleans(),
)
def test_the_search_lists_what_brute_force_does(seed, span, model, light_time):
    rng = np.random.default_rng(seed)
    orbits, when = mixed_orbits(rng, 150, model), ref.tdb(DAY + span * rng.uniform(-0.5, 0.5, 60))
    options = {"observer": rng.choice(["X05", "G96", "500"], 60), "light_time": light_time}
    radius = 10 ** rng.uniform(-3.5, 1.7, 60) * u.deg
    centers = just_inside(sky_position(orbits[:60], when, **options), radius, rng)
    assert len(assert_complete(orbits, centers, when, radius, **options)) >= 60


@pytest.mark.parametrize(
    ("body", "distance_km", "speed_km_s"),
    [
        ("earth", 9e3, 12),
        ("earth", 4e4, 5),
        ("earth", 3e4, 3.6),
        ("earth", 2e6, 30),
        ("venus", 8e3, 11),
    ],
)
def test_a_body_is_found_as_it_swings_by_a_planet_or_circles_it(body, distance_km, speed_km_s):
    rng = np.random.default_rng(1)
    states = [ref.encounter(rng, DAY, distance_km, speed_km_s, body) for _ in range(10)]
    orbits = OrbitalElements.from_state(ref.as_state(np.array(states)), NOW, model="planets")
    when, radius = ref.tdb(DAY + rng.uniform(-1, 2.9, 200)), 5 * u.arcsec
    places = sky_position(orbits[np.arange(200) % 10], when, observer="X05")
    found = assert_complete(orbits, just_inside(places, radius, rng), when, radius, observer="X05")
    assert len(found) >= 200


def test_observers_may_be_far_apart():
    rng = np.random.default_rng(2)
    orbits, when = mixed_orbits(rng, 100), ref.tdb(DAY + rng.uniform(0, 2, 40))
    xyz = rng.normal(size=(3, 40)) * 10 ** rng.uniform(-4, 0.5, 40) * u.au
    craft = GCRS(CartesianRepresentation(xyz), obstime=when)
    centers = just_inside(sky_position(orbits[:40], when, observer=craft), 1 * u.arcmin, rng)
    assert len(assert_complete(orbits, centers, when, 1 * u.arcmin, observer=craft)) >= 40


EDGES = SkyCoord([0, 77, 0, 359.9, 0.1, 200], [90, -90, 0, 45, -80, 88], unit="deg")


@pytest.fixture(scope="module")
def swarm():
    return mixed_orbits(np.random.default_rng(3), 20_000, "two-body")


@pytest.mark.parametrize("radius", [6, 120, 180] * u.deg, ids=str)
def test_circles_at_the_poles_and_at_zero_hours(swarm, radius):
    found = assert_complete(swarm, EDGES, ref.tdb(DAY + np.arange(6) / 9), radius)
    assert np.bincount(found["field"], minlength=6).min() > 0


def test_rectangles_are_those_of_a_flat_detector(swarm):
    centers, size = EDGES, [[40, 6], [6, 40], [30, 8], [5, 20], [12, 12], [20, 10]] * u.deg
    found, places = find_in_fields(swarm, centers, NOW, size=size), sky_position(swarm, NOW)
    for field, centre in enumerate(centers):
        wcs = WCS(naxis=2)
        wcs.wcs.ctype, wcs.wcs.crval = ["RA---TAN", "DEC--TAN"], [centre.ra.deg, centre.dec.deg]
        wcs.wcs.crpix, wcs.wcs.lonpole = [1, 1], 180
        pixels = np.radians(wcs.world_to_pixel(places)).T
        inside = np.flatnonzero((np.abs(pixels) < np.tan(size[field] / 2)).all(axis=1))
        assert len(inside) > 10
        assert found["orbit"][found["field"] == field].tolist() == inside.tolist()


@settings(max_examples=20, deadline=None, derandomize=True)
@given(seed=st.integers(0, 2**32), scale=st.floats(-4, 0))
def test_the_index_finds_each_overlap_once(seed, scale):
    rng = np.random.default_rng(seed)
    points = rng.choice([-1, 0, 1], 3) + 10**scale * rng.normal(size=(2, 300, 3))
    points /= ref.norm(points)[..., None]
    radii, group = 10 ** rng.uniform(scale - 2, scale, (2, 300)), rng.integers(0, 3, (2, 300))
    indexed, asked = zip(points, radii, group, strict=True)
    blocks = SkyIndex(*indexed).overlaps(*asked)
    found = sorted(pair for block in blocks for pair in zip(*block, strict=True))
    near = ref.norm(points[1, :, None] - points[0]) <= radii[1, :, None] + radii[0]
    assert found == [*map(tuple, np.argwhere(near & (group[1, :, None] == group[0])))]


def fit_of(offsets):
    days, rng = ref.nights(DAY, offsets), np.random.default_rng(4)
    return fit_orbit(
        ref.observation_table(ref.MAIN_BELT, days, "G96", noise=0.3, rng=rng, mag=19.0)
    )


@pytest.fixture(scope="module")
def good_fit():
    return fit_of([0, 5, 12, 30])


@pytest.fixture(scope="module")
def poor_fit():
    return fit_of([0])


def test_the_columns_are_those_of_an_ephemeris(good_fit, poor_fit):
    orbits = [good_fit.elements, poor_fit, ref.MAIN_BELT.elements(name="plain", meta={"U": 5})]
    when, sites = ref.tdb(DAY + np.array([1.0, 2.0])), ["G96", "500"]
    centers = sky_position(orbits[0], when)
    found = find_in_fields(orbits, centers, when, radius=5 * u.deg, observer=sites)
    assert found["name"].tolist() == ["2020 AB", "2020 AB", "plain"] * 2
    for k, orbit in enumerate(orbits):
        expected, rows = ephemeris(orbit, when, observer=sites), found[found["orbit"] == k]
        del expected["after_impact"]
        assert rows.colnames == ["field", "orbit", *expected.colnames]
        assert (rows["obstime"] == when).all()
        for name in expected.colnames[2:]:
            ours, theirs = (
                np.ma.masked_invalid(getattr(t[name], "unmasked", t[name]).value)
                for t in (rows, expected)
            )
            assert rows[name].unit == expected[name].unit
            assert_allclose(ours.filled(-1), theirs.filled(-1), rtol=1e-7, err_msg=name)


@pytest.mark.parametrize(("which", "days"), [("good_fit", 400), ("poor_fit", 3)])
def test_the_probability_is_the_share_of_orbits_that_are_in_the_field(request, which, days):
    fit, when = request.getfixturevalue(which), ref.tdb(DAY + days)
    cloud, (row,) = sky_position(fit.sample(2000, seed=1), when), ephemeris(fit, when)
    radius, steps = row["sigma_major"] / 2, np.array([-9, -2, -1, 0, 0.7, 1.5, 9])
    centers = sky_position(fit.elements, when).directional_offset_by(
        row["position_angle"].unmasked, steps * row["sigma_major"].unmasked
    )
    shares = (cloud[:, None].separation(centers) < radius.unmasked).mean(axis=0)
    found = find_in_fields(fit, centers, when, radius=radius.unmasked, min_probability=0.02)
    assert set(np.flatnonzero(shares > 0.04)) <= set(found["field"]) <= {1, 2, 3, 4, 5}
    assert len(found) > 2
    assert_allclose(found["probability"], shares[found["field"]], atol=0.05)
    assert find_in_fields(fit, centers, when, radius=radius.unmasked)["field"].tolist() == [3]


def test_u_gives_a_probability_and_no_error_gives_none():
    orbits = ref.as_elements([ref.MAIN_BELT] * 3, epoch=NOW, meta={"U": [4, 0, np.nan]})
    runoff = np.sqrt(86.5 * 382) * u.arcsec  # The middle of the MPC's grade 4.
    late = orbits[0].replace(Tp=orbits[0].Tp + [0, 1] * runoff / (360 * u.deg) * orbits[0].period)
    centers = sky_position(late, NOW)
    radius = centers[0].separation(centers[1]) / 2
    found = find_in_fields(orbits, centers, NOW, radius=radius, min_probability=0.01)
    assert pairs_of(found) == {(0, 0), (0, 1), (0, 2), (1, 0)}
    assert found["probability"].mask.tolist() == [False, False, True, False]
    assert_allclose(found["probability"].compressed(), [0.383, 1, 0.242], atol=0.01)


def test_workers_change_nothing(swarm):
    arguments = swarm, EDGES, ref.tdb(DAY + 9.0 * np.arange(6))
    alone = find_in_fields(*arguments, radius=5 * u.deg)
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        for workers in ({"n_threads": 2}, {"executor": pool}):
            shared = find_in_fields(*arguments, radius=5 * u.deg, **workers)
            assert pairs_of(shared) == pairs_of(alone)
            assert (shared["ra"] == alone["ra"]).all()


def test_orbits_that_are_lost_or_strike_are_counted_once():
    state = ref.encounter(np.random.default_rng(0), DAY - 1, 3000, 15)
    impactor = OrbitalElements.from_state(ref.as_state(state), ref.tdb(DAY - 1), model="planets")
    pair = ref.as_elements(
        [ref.MAIN_BELT] * 2, epoch=ref.tdb(np.array([DAY, -3e5])), model="planets"
    )
    with pytest.warns(OrbitWarning) as caught:
        found = find_in_fields([pair, impactor], EDGES[0], NOW, radius=180 * u.deg)
    lost, struck = (str(warning.message) for warning in caught)
    assert lost.startswith("1 of 3 orbits cannot be carried")
    assert (lost[-7:], struck[-7:]) == ("index 1", "index 2")
    assert found["orbit"].tolist() == [0, 2]


def test_no_orbits_or_no_fields_give_an_empty_table(swarm):
    options = {"radius": 1 * u.deg, "observer": "G96", "min_probability": 0.5}
    names = find_in_fields(swarm, EDGES, NOW, **options).colnames
    for orbits, centers in ((swarm[:0], EDGES), ([], EDGES), (swarm, EDGES[:0])):
        found = find_in_fields(orbits, centers, NOW, **options)
        assert (len(found), found.colnames) == (0, names)


@pytest.mark.parametrize(
    ("changes", "error", "text"),
    [
        ({"obstime": None}, ValueError, "times of observation are missing"),
        ({"obstime": ref.tdb(np.zeros(4))}, ValueError, "obstime"),
        ({"radius": None}, TypeError, "give the radius"),
        ({"size": 1 * u.deg}, TypeError, "not both"),
        ({"radius": 1}, TypeError, "radius"),
        ({"radius": [1, 2] * u.deg}, ValueError, "radius"),
        ({"radius": -1 * u.deg}, ValueError, "radius is not positive"),
        ({"observer": "?!?"}, ValueError, r"\?!\?"),
        ({"min_probability": 0}, ValueError, "min_probability must be from"),
        ({"centers": (10, 20)}, TypeError, "centers must be a SkyCoord"),
        ({"orbits": "MPCORB.DAT"}, TypeError, r"OrbitalElements\.read"),
        ({"n_threads": 0}, ValueError, "n_threads"),
    ],
)
def test_bad_arguments_are_refused(changes, error, text):
    arguments = {"orbits": [], "centers": EDGES, "obstime": NOW, "radius": 1 * u.deg}
    with pytest.raises(error, match=text):
        find_in_fields(**arguments | changes)
