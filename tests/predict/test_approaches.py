import json

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st

from kramp_astropy import OrbitalElements, OrbitWarning, close_approaches

from .. import reference as ref
from .encounters import DAY, covariance, falling, passing, scatter

SPAN = ref.tdb(DAY - 15), ref.tdb(DAY + 15)
GM_EARTH = 398_600.4 * u.km**3 / u.s**2


def values(column, unit):
    return np.asarray(column.unmasked.to_value(unit))


@settings(max_examples=25)
@given(
    body=st.sampled_from(["venus", "earth", "moon", "mars", "jupiter"]),
    radii=st.floats(1.5, 100),
    speed=st.floats(1.2, 4),
    before=st.sampled_from([-40.0, 0.0, 3.0, 400.0]),
    seed=st.integers(0, 1000),
)
def test_a_planted_approach_is_found_once(body, radii, speed, before, seed):
    radius, escape = {"moon": (1740, 2.4), "jupiter": (70_000, 60)}.get(body, (6400, 11.2))
    distance, speed = radii * radius, speed * max(escape / np.sqrt(radii), 3)
    orbit = passing(distance, speed, body=body, seed=seed, before=before)
    (row,) = close_approaches(
        orbit, ref.tdb(DAY - 1), ref.tdb(DAY + 1), bodies=body, max_distance=1 * u.au
    )
    assert (row["body"], row["impact"]) == (body, False)
    assert abs(ref.days_of(row["time"]) - DAY) < 1e-6
    assert u.isclose(row["distance"], distance * u.km, atol=0.1 * u.km)
    assert u.isclose(row["speed"], speed * u.km / u.s, rtol=1e-6)


@pytest.mark.parametrize("model", ["planets", "two-body"])
@pytest.mark.filterwarnings("ignore:under model='two-body'")
def test_no_minimum_is_missed_on_a_slow_passage(model):
    orbit = passing(3e6, 0.7, before=0, model=model)
    days = DAY + np.arange(-200, 200, 0.02)
    path = ref.as_array(orbit.state_at(ref.tdb(days)))
    for body in ("earth", "moon", "mercury", "sun"):
        distance = ref.norm((path - ref.heliocentric(body, days))[:, :3])
        dips = (
            np.flatnonzero((distance[1:-1] < distance[:-2]) & (distance[1:-1] < distance[2:])) + 1
        )
        table = close_approaches(orbit, *ref.tdb(days[[0, -1]]), bodies=body, max_distance=9 * u.au)
        assert len(dips) > (3 if body == "moon" else 0)
        np.testing.assert_allclose(ref.days_of(table["time"]), days[dips], atol=0.02)


def test_the_limit_of_distance_is_exact():
    orbit = passing(1e6, 30)
    counts = [
        len(close_approaches(orbit, *SPAN, bodies="earth", max_distance=km * u.km))
        for km in (1e6 - 1, 1e6 + 1)
    ]
    assert counts == [0, 1]


def test_the_target_plane_is_that_of_the_hyperbola():
    (row,) = close_approaches(passing(2e4, 9), *SPAN, bodies="earth")
    q, speed = 2e4 * u.km, 9 * u.km / u.s
    excess = np.sqrt(speed**2 - 2 * GM_EARTH / q)
    assert u.isclose(row["v_infinity"], excess, rtol=1e-5)
    assert u.isclose(np.hypot(row["xi"], row["zeta"]), q * speed / excess, rtol=1e-5)
    radius = 6371 * u.km
    disc = radius * np.sqrt(1 + 2 * GM_EARTH / (radius * excess**2))
    assert u.isclose(row["capture_radius"], disc, rtol=3e-3)


def test_coming_late_moves_an_orbit_up_zeta():
    orbit = passing(2e6, 15)
    late = orbit.replace(Tp=orbit.Tp + 10 * u.min)
    first, second = (close_approaches(one, *SPAN, bodies="earth")[0] for one in (orbit, late))
    assert second["zeta"] - first["zeta"] > 20 * abs(second["xi"] - first["xi"])


@pytest.mark.parametrize(("distance", "speed"), [(2e4, 9), (2e6, 5)])
def test_linear_errors_are_the_scatter_of_random_orbits(distance, speed):
    orbit = passing(distance, speed, covariance=covariance(100, 0.1, thin=0.3))
    (row,) = close_approaches(orbit, *SPAN, bodies="earth")
    cloud = close_approaches(scatter(orbit, 2000), *SPAN, bodies="earth")
    assert row["errors"] == "linear"
    assert row["share"].mask
    # The scatter of 2000 is good to 1.6%.
    assert u.isclose(row["sigma_time"], ref.days_of(cloud["time"]).std() * u.day, rtol=0.06)
    assert u.isclose(
        row["distance_max"] - row["distance_min"], 6 * cloud["distance"].std(), rtol=0.06
    )
    variances, axes = np.linalg.eigh(np.cov(values(cloud["xi"], u.km), values(cloud["zeta"], u.km)))
    assert u.allclose(
        [row["sigma_minor"], row["sigma_major"]], np.sqrt(variances) * u.km, rtol=0.06
    )
    turn = row["position_angle"].unmasked.to_value(u.rad) - np.arctan2(*axes[:, 1])
    assert abs(np.sin(turn)) < 0.07


def test_a_range_that_passes_the_body_ends_at_its_surface():
    (row,) = close_approaches(
        passing(3e4, 10, covariance=covariance(2e4, 3)), *SPAN, bodies="earth"
    )
    assert 6356 * u.km < row["distance_min"] < 6379 * u.km


def test_errors_come_from_samples_once_they_are_not_linear():
    orbit = passing(2e6, 4, before=900, covariance=covariance(1000, 200, thin=0.01))
    span, options = ref.tdb(DAY + np.array([-170.0, 170])), {"bodies": "earth"}
    (row,) = close_approaches(orbit, *span, **options)
    cloud = close_approaches(scatter(orbit, 1000), *span, **options)
    assert row["errors"] == "samples"
    assert 0.2 < row["share"] < 0.9
    assert abs(row["share"] - len(set(cloud["orbit"])) / 1000) < 0.07
    assert 0.7 * cloud["distance"].min() < row["distance_min"] < cloud["distance"].min()


def test_samples_are_followed_beyond_the_linear_error_of_the_time():
    # A deep passage scatters the orbits, and the nominal one's neighbours do not show how far.
    orbit = passing(3e4, 9, seed=3, covariance=covariance(3000, 0.5, thin=0.1, seed=3))
    start, stop = Time(["2043-01-01", "2043-06-01"], scale="tdb")
    (row,) = close_approaches(orbit, start, stop, bodies="earth", max_distance=0.1 * u.au)
    span = row["time"] + [-180, 180] * u.day
    cloud = close_approaches(scatter(orbit, 300), *span, bodies="earth", max_distance=9 * u.au)
    apart = np.abs((cloud["time"] - row["time"]).jd)
    nearest = [apart[cloud["orbit"] == k].min() for k in set(cloud["orbit"])]
    assert u.isclose(row["sigma_time"], np.quantile(nearest, 0.68) * u.day, rtol=0.3)


def test_an_orbit_with_no_covariance_has_masked_errors():
    (row,) = close_approaches(passing(1e5, 10), *SPAN, bodies="earth")
    assert row["errors"] == "none"
    for name in ("sigma_time", "distance_min", "distance_max", "sigma_major", "position_angle"):
        assert row[name].mask


def test_a_covariance_of_zero_gives_errors_of_zero():
    (row,) = close_approaches(passing(1e5, 10, covariance=np.zeros((6, 6))), *SPAN, bodies="earth")
    assert (row["errors"], row["sigma_time"].unmasked) == ("linear", 0)
    assert u.isclose(row["distance_min"], row["distance_max"])


def test_a_bound_orbit_and_the_sun_have_no_target_plane():
    orbit = passing(1e5, 2.5, before=1, covariance=covariance(1, 0.001))
    row = close_approaches(orbit, ref.tdb(DAY - 1), ref.tdb(DAY + 1), bodies="earth")[0]
    assert row["xi"].mask & row["v_infinity"].mask & row["sigma_major"].mask
    assert row["distance_min"] < row["distance"] < row["distance_max"]
    comet = ref.Conic(0.01, 1.2, 1, 2, 3, DAY).elements()
    (row,) = close_approaches(comet, *SPAN, bodies="Sun")
    assert u.isclose(row["distance"], comet.q, rtol=1e-10)
    assert row["xi"].mask & row["capture_radius"].mask


def test_a_path_ends_at_its_impact():
    orbit = falling(30, 90, height_km=0)
    table = close_approaches(orbit, ref.tdb(DAY - 2), ref.tdb(DAY + 900), max_distance=1 * u.au)
    assert (table[-1]["body"], table[-1]["impact"]) == ("earth", True)
    assert u.isclose(table[-1]["distance"], 6356.752 * u.km, atol=0.01 * u.km)
    for start, bodies in ((DAY + 1, "earth"), (DAY - 1, "mars")):
        with pytest.warns(OrbitWarning, match=r"strikes a body \(Earth\) on 2024-08-22"):
            table = close_approaches(
                orbit, ref.tdb(start), ref.tdb(DAY + 900), bodies=bodies, max_distance=9 * u.au
            )
        assert not len(table)


def test_a_batch_is_its_orbits_on_any_number_of_threads(tmp_path):
    orbits = scatter(passing(1e5, 10, covariance=covariance(1e3, 1)), 150).reshape(3, 50)
    orbits = orbits.replace(name=np.arange(150).astype(str).reshape(3, 50))
    table = close_approaches(orbits, *SPAN)
    assert table["orbit"].tolist() == np.repeat(np.arange(150), 2).tolist()
    assert np.all(table["distance"] == close_approaches(orbits, *SPAN, n_threads=2)["distance"])
    alone = close_approaches(orbits[2, 1], *SPAN)
    assert np.all(alone["distance"] == table[table["name"] == "101"]["distance"])
    assert close_approaches(orbits[:0], *SPAN).colnames == table.colnames
    table.write(tmp_path / "table.ecsv")
    assert QTable.read(tmp_path / "table.ecsv")["sigma_time"].mask.all()


def test_each_orbit_of_a_batch_has_its_own_errors():
    orbits = [passing(1e5, 10, seed=k, covariance=covariance(10.0**k, 0.01)) for k in (1, 2)]
    together = close_approaches(np.stack(orbits), *SPAN)["sigma_major"].unmasked
    apart = [close_approaches(one, *SPAN)["sigma_major"].unmasked for one in orbits]
    assert u.allclose(together, np.concatenate(apart), rtol=1e-12)


def test_a_two_body_orbit_is_warned_of():
    with pytest.warns(OrbitWarning, match="no planet attracts"):
        close_approaches(passing(1e5, 10, model="two-body"), *SPAN)


def test_an_epoch_outside_the_ephemeris_sinks_no_batch():
    orbit = passing(1e5, 10)
    early = orbit.replace(epoch=ref.tdb(-200_000.0))
    with pytest.raises(ValueError, match="outside the ephemeris"):
        close_approaches(early, *SPAN)
    with pytest.warns(OrbitWarning, match="1 of 2 orbits cannot be followed"):
        assert set(close_approaches(np.stack([early, orbit]), *SPAN)["orbit"]) == {1}


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"stop": ref.tdb(DAY - 20)}, ValueError, r"stop \(2024-08-02\) is before start"),
        ({"stop": ref.tdb(3e5)}, ValueError, "outside the ephemeris de440"),
        ({"start": "2024-01-01"}, TypeError, "start must be an astropy Time"),
        ({"stop": ref.tdb(DAY + np.arange(2))}, ValueError, "stop must be a single time"),
        ({"bodies": ["earth", "ceres"]}, ValueError, "one of sun, mercury.*not 'ceres'"),
        ({"bodies": []}, ValueError, "bodies must be one of"),
        ({"bodies": 3}, ValueError, "not 3"),
        ({"max_distance": 0.05}, TypeError, "max_distance must be a Quantity"),
        ({"max_distance": 0 * u.au}, ValueError, "above zero"),
        ({"max_distance": [1, 2] * u.au}, ValueError, "single length"),
        ({"n_threads": 0}, ValueError, "n_threads"),
        ({"orbit": "Apophis"}, TypeError, "orbit must be"),
    ],
)
def test_bad_arguments_are_named(changes, error, words):
    given = {"orbit": passing(1e5, 10), "start": SPAN[0], "stop": SPAN[1]}
    with pytest.raises(error, match=words):
        close_approaches(**given | changes)


def test_apophis_in_2029_is_as_jpl_lists_it(real_data):
    path = real_data / "data" / "responses" / "sbdb_99942_solution199.json"
    theirs = next(
        row for row in json.loads(path.read_text())["ca_data"] if "2029-Apr-13" in row["cd"]
    )
    span = Time(["2029-04-01", "2029-05-01"], scale="tdb")
    (row,) = close_approaches(OrbitalElements.read(path), *span, bodies="earth")
    for ours, key, unit, rtol in [
        ("distance", "dist", u.au, 1e-4),
        ("distance_min", "dist_min", u.au, 1e-4),
        ("distance_max", "dist_max", u.au, 1e-4),
        ("v_infinity", "v_inf", u.km / u.s, 1e-5),
        ("sigma_time", "sigma_t", u.min, 0.01),
        ("sigma_major", "unc_major", u.km, 0.01),
        ("sigma_minor", "unc_minor", u.km, 0.01),
    ]:
        assert u.isclose(row[ours], float(theirs[key]) * unit, rtol=rtol)
