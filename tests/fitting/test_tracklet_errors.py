"""The errors of a tracklet: an offset that its places share, and a smaller scatter."""

import astropy.units as u
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from kramp_astropy import OrbitFit, ephemeris, fit_orbit
from kramp_astropy.core.lsq.linear import make_linear_problem, separate_tracklets
from kramp_astropy.core.lsq.measurements import MEASUREMENT

from .. import reference as ref
from ..predict.encounters import DAY, falling


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 2), min_size=1, max_size=9), st.integers(0, 99))
def test_the_separated_rows_have_the_normal_equations_of_the_full_covariance(tracklets, seed):
    rng, tracklets, n = np.random.default_rng(seed), np.array(tracklets), len(tracklets)
    shared = tracklets[:, None] == tracklets
    rows, problem = np.zeros(n, MEASUREMENT), make_linear_problem(n, 3)
    rows["to_leader"] = np.arange(n) - shared.argmax(axis=1)
    rows["sigma"], rows["offset"] = rng.uniform(0.1, 1, (n, 2)), 0.7
    plain = rng.normal(size=(n, 2, 4))
    problem.design[: 2 * n] = (plain / rows["sigma"][..., None]).reshape(-1, 4)
    separate_tracklets(rows, problem)
    has_others = shared.sum(axis=1) > 1
    for axis in range(2):
        covariance = np.diag(rows["sigma"][:, axis] ** 2) + 0.7**2 * shared * has_others
        found = problem.design[axis : 2 * n : 2]
        expected = plain[:, axis].T @ np.linalg.solve(covariance, plain[:, axis])
        assert_allclose(found.T @ found, expected, atol=1e-10)


def first_hour():
    """Return a falling body's orbit, and places of it with no stated errors and a common offset."""
    true = falling(30.0, 20.0, speed_km_s=12.5, before=0.9)

    def path(days):
        return ref.as_array(true.state_at(ref.tdb(np.asarray(days))))

    days = DAY - 0.8 + np.linspace(0, 0.06, 7)
    table = ref.observation_table(path, days, "G96", noise=0.12, rng=np.random.default_rng(0))
    table.remove_columns(["sigma_ra", "sigma_dec"])
    table["dec"] += 0.4 * u.arcsec
    table["mag"] = 19 * u.mag
    return true, table


def test_an_hour_of_a_near_body_gives_its_distance(tmp_path, recwarn):
    true, table = first_hour()
    fit, when = fit_orbit(table), table["obstime"][3]
    shares = (
        ephemeris(fit.sample(400, seed=0), when)["distance"] / ephemeris(true, when)["distance"]
    )
    low, high = np.quantile(shares.value, [0.05, 0.95])
    assert 0.7 < low < 1 < high < 1.4

    fit.write(tmp_path / "fit.ecsv")
    again = OrbitFit.read(tmp_path / "fit.ecsv").sample(400, seed=0)
    assert_allclose(np.median(again.q), np.median(fit.sample(400, seed=0).q), rtol=1e-3)
