import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy.time import Time

from kramp_astropy import fit_orbit, impacts, read_observations
from kramp_astropy.geometry.rotation import lunar_axes

from .. import reference as ref
from .encounters import DAY, LUNAR_AXES, covariance, falling_on_the_moon, scatter


def span(day):
    return ref.tdb(day - 1), ref.tdb(day + 1)


@pytest.mark.parametrize("day", LUNAR_AXES)
@pytest.mark.parametrize(("lon", "lat", "angle"), [(-125, 5, 75), (20, -70, 15)])
def test_the_place_is_that_of_the_integrated_librations(day, lon, lat, angle):
    (row,) = impacts(falling_on_the_moon(lon, lat, angle=angle, day=day), *span(day))
    found = [row[name].unmasked.value for name in ("lon", "lat", "entry_angle", "heading")]
    # The IAU's series is good to 150 m, which is 0.015° of longitude at a latitude of 70°.
    np.testing.assert_allclose(found, [lon, lat, angle, 90], atol=0.015)


def test_the_earth_stays_within_the_librations_of_the_middle_of_the_near_side():
    days = np.linspace(0, 6798, 4001)  # One turn of the node.
    earth = (ref.barycentric("earth", days) - ref.barycentric("moon", days))[:, :3]
    lon, lat = np.degrees(erfa.c2s(erfa.rxp(lunar_axes(days)[..., :3], earth @ ref.TO_EQUATOR.T)))
    np.testing.assert_allclose([lon.mean(), lat.mean()], 0, atol=0.03)
    np.testing.assert_allclose([lon.max(), lat.max()], [7.9, 6.85], atol=0.2)


def test_the_ellipse_is_that_of_plain_monte_carlo():
    orbit = falling_on_the_moon(100, 0, covariance=covariance(10, 0.02))
    (row,), each = (impacts(one, *span(DAY), seed=0) for one in (orbit, scatter(orbit, 500)))
    km = [1737.4 * each[name].unmasked.to_value(u.rad) for name in ("lon", "lat")]
    expected = np.sqrt(np.linalg.eigvalsh(np.cov(km))) * u.km
    assert u.allclose([row["sigma_minor"], row["sigma_major"]], expected, rtol=0.12)


@pytest.mark.filterwarnings("ignore::kramp_astropy.OrbitWarning")
def test_a_booster_falls_near_its_crater(real_data):
    """Chang'e 5-T1's third stage, from records that end six weeks before its fall."""
    fit = fit_orbit(read_observations(real_data / "data" / "satellites" / "Change5T1.obs"))
    (row,) = impacts(fit, *Time(["2022-01-21", "2022-04-01"]), seed=0)
    place = [row[name].unmasked.to_value(u.rad) for name in ("lon", "lat")]
    assert 1737.4 * erfa.seps(*place, *np.radians([234.486, 5.226])) < 800
