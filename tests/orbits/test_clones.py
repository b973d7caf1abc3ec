"""Samples of an orbit's covariance, and states about other origins."""

import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose

from kramp_astropy import OrbitWarning

from .. import reference as ref
from ..io.samples import fit, full_orbits, orbit


@pytest.mark.parametrize("origin", ["barycenter", "earth", "moon", "Jupiter"])
def test_states_about_other_origins(origin):
    days, orbits = np.array([[9000.0], [9400.0], [9900.0]]), orbit(e=[0.1, 0.4])
    expected = ref.as_array(orbits.state_at(ref.tdb(days))) + ref.barycentric("sun", days)
    if origin != "barycenter":
        expected -= ref.barycentric(origin.lower(), days)
    found = ref.as_array(orbits.state_at(ref.tdb(days), origin=origin))
    assert_allclose(found, expected, rtol=0, atol=1e-12)


def test_only_other_origins_need_the_ephemeris():
    assert orbit().state_at(ref.tdb(1e6)).norm() < 3 * u.au
    with pytest.raises(ValueError, match="outside the ephemeris"):
        orbit().state_at(ref.tdb(1e6), origin="earth")
    with pytest.raises(ValueError, match=r"origin must be one of sun, .*, not 'ceres'"):
        orbit().state_at(ref.tdb(0), origin="ceres")


def test_samples_have_the_covariance_of_the_state_and_of_the_force():
    def parameters(orbits):
        force = orbits.nongravitational
        terms = np.stack([force.A2.value, force.DT.value], axis=-1)
        return np.concatenate([ref.as_array(orbits.state_at(orbits.epoch)), terms], axis=-1)

    one = full_orbits()
    steps = parameters(one.sample(4000, seed=0)) - parameters(one)
    sigma = np.sqrt(np.diag(one.full_covariance))
    scale = np.outer(sigma, sigma)
    # An entry of a sample's correlation matrix is good to sqrt(2 / 4000), or 0.022.
    assert_allclose(steps.T @ steps / 4000 / scale, one.full_covariance / scale, atol=0.08)


@pytest.mark.parametrize("shape", [(), (0,), (3,), (2, 2)])
@pytest.mark.parametrize("n", [0, 5])
def test_each_orbit_of_a_batch_has_its_own_samples(shape, n):
    orbits = full_orbits(shape)
    orbits = orbits.replace(meta={"M1": orbits.H.value})
    samples = orbits.sample(n, seed=1)
    assert (samples.shape, samples.covariance) == ((*shape, n), None)
    assert u.allclose(samples.q, orbits.q[..., None], rtol=1e-3)
    assert np.all(samples.meta["M1"] == orbits.H.value[..., None])
    assert np.all(samples == orbits.sample(n, seed=1))


def test_the_elements_of_a_good_fit_give_the_fits_samples():
    ours, theirs = (one.sample(20, seed=2) for one in (fit("plain").elements, fit("plain")))
    assert u.allclose(ours.a, theirs.a, rtol=1e-12)


def test_what_cannot_be_sampled():
    with pytest.raises(ValueError, match="no covariance"):
        orbit().sample(5)
    with pytest.raises(ValueError, match="n must be at least 0"):
        full_orbits().sample(-1)
    with pytest.warns(OrbitWarning, match="sample the whole fit"):
        fit("short").elements.sample(5, seed=0)
