"""Predictions whose errors are too large for an ellipse, and errors near the Sun."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord

from kramp_astropy import OrbitalElements, ephemeris, find_in_fields, fit_orbit, sky_position

from .. import reference as ref
from ..fitting.checks import DAY, drawn, noisy, perturbed
from .encounters import covariance


@pytest.fixture(scope="module")
def long_ago():
    """A fit of eight days, a date a century before, and where its samples then are."""
    days = ref.nights(DAY, [0, 2, 4, 6, 8])
    fit = fit_orbit(
        noisy(perturbed(drawn("main-belt", 3, min_elongation=120), days), days, noise=0.5)
    )
    assert fit.well_constrained
    when = ref.tdb(DAY - 36_500)
    return fit, when, sky_position(fit.sample(1500, seed=7), when)


def test_every_likely_field_is_listed_with_its_share_of_the_samples(long_ago):
    fit, when, cloud = long_ago
    centers = SkyCoord(cloud.ra[:40], cloud.dec[:40])
    assert centers.separation(sky_position(fit, when)).max() > 10 * u.deg
    shares = np.mean(centers[:, None].separation(cloud) < 3 * u.deg, axis=1)
    found = find_in_fields(fit, centers, when, radius=3 * u.deg, min_probability=0.005)
    assert set(np.flatnonzero(shares > 0.02)) <= set(found["field"])
    assert abs(found["probability"] - shares[found["field"]]).max() < 0.05


def test_the_error_of_an_ephemeris_holds_two_thirds_of_the_samples(long_ago):
    fit, when, cloud = long_ago
    inside = cloud.separation(sky_position(fit, when)) < ephemeris(fit, when)["sigma_major"][0]
    assert 0.6 < inside.mean() < 0.76


def test_errors_near_the_sun_feel_relativity():
    state, later = ref.Conic(0.12, 0.88, 0.4, 1.0, 2.0, DAY - 100)(DAY), ref.tdb(DAY + 20_000)
    # Every change keeps the energy, so the drift in longitude comes from relativity alone.
    gradient = np.r_[ref.GM * state[:3] / ref.norm(state[:3]) ** 3, state[3:]]
    axes = np.linalg.cholesky(covariance(10, 0.001))
    axes -= np.outer(np.r_[0, 0, 0, state[3:]], gradient @ axes) / (state[3:] @ state[3:])

    def orbits(states, **options):
        states = ref.as_state(states)
        return OrbitalElements.from_state(states, ref.tdb(DAY), model="planets", **options)

    ends = ref.as_array(orbits(state + np.vstack([axes.T, -axes.T])).state_at(later))[:, :3]
    linear = orbits(state, covariance=axes @ axes.T).propagate(later).covariance[:3, :3]
    assert np.sqrt(np.trace(linear)) == pytest.approx(np.linalg.norm(ends[:6] - ends[6:]) / 2, 0.01)
