"""The prior, integrated over phase space by Monte Carlo, against the numbers that it stands for."""

import numpy as np
import pytest

from kramp_astropy.core.population import make_vicinity, population_densities

from .. import reference as ref

FAR_AWAY = make_vicinity(np.array([1e3, 0, 0, 0, 0, 0]))


def count(H, a_limits, q_limits=(0, np.inf), size=300_000):
    """Return the number of bodies for each magnitude, by sampling states uniformly."""
    rng, reach = np.random.default_rng(0), 2 * a_limits[1]
    position, velocity = rng.normal(size=(2, size, 3))
    radius = reach * rng.random(size)
    escape = np.sqrt(2 * ref.GM / radius)
    speed = escape * rng.random(size) ** (1 / 3)
    position *= (radius / ref.norm(position))[:, None]
    velocity *= (speed / ref.norm(velocity))[:, None]
    a = 1 / (2 / radius - speed**2 / ref.GM)
    q = a * (1 - np.sqrt(1 - ref.norm(np.cross(position, velocity)) ** 2 / (ref.GM * a)))
    wanted = (a_limits[0] < a) & (a < a_limits[1]) & (q_limits[0] < q) & (q < q_limits[1])
    volume = 4 * np.pi * radius**2 * reach * 4 / 3 * np.pi * escape**3
    return np.mean(
        population_densities(np.hstack([position, velocity]), H, FAR_AWAY) * volume * wanted
    )


# The counts for each magnitude in digest2's bins of the Synthetic Solar System Model.
@pytest.mark.parametrize(
    ("H", "a_limits", "q_limits", "expected"),
    [
        (17.5, (0.5, 5), (0, 1.3), 848),
        (21.5, (0.5, 5), (0, 1.3), 13_422),
        (13.5, (1.7, 4.5), (1.67, 3.5), 16_661),
        (17.5, (1.7, 4.5), (1.67, 3.5), 640_052),
        (13.5, (4.8, 5.6), (4, 5.5), 4_966),
    ],
)
def test_the_numbers_of_bodies(H, a_limits, q_limits, expected):
    assert count(H, a_limits, q_limits) == pytest.approx(expected, rel=0.35)


def test_no_orbit_is_impossible():
    states = np.random.default_rng(1).normal(size=(2000, 6)) * np.repeat([20, 0.05], 3)
    for H in (-2, 15, 35):
        assert (population_densities(states, H, FAR_AWAY) > 0).all()
