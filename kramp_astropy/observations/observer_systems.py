"""The positions of moving observers, from the systems in which they are reported."""

import astropy.units as u
import erfa
import numpy as np
from astropy.coordinates import EarthLocation
from astropy.time import Time

from ..core.arrays import Floats
from ..core.constants import AU_KM
from ..geometry.observers import Observers, geocentric_position
from ..geometry.quantities import to_equatorial
from ..geometry.times import to_days
from ..tabular.report import Report


def from_geodetic(values: Floats, jd1: Floats, jd2: Floats) -> Floats:
    """Give geocentric ICRF km from rows of east longitude, latitude and height in metres.

    A row that is no place on or above the Earth gives NaN.
    """
    position = np.full(values.shape, np.nan)
    valid = (np.abs(values) <= [360, 90, 1e6]).all(axis=1) & np.isfinite(jd1)
    if valid.any():
        lon, lat, height = values[valid].T
        site = EarthLocation.from_geodetic(lon * u.deg, lat * u.deg, height * u.m)
        position[valid] = _rotate(site, jd1[valid], jd2[valid])
    return position


def from_cylindrical(values: Floats, jd1: Floats, jd2: Floats) -> Floats:
    """Give geocentric ICRF km from rows of east longitude, and km from the axis and equator."""
    position = np.full(values.shape, np.nan)
    valid = (np.abs(values) <= [360, 1e6, 1e6]).all(axis=1) & np.isfinite(jd1)
    if valid.any():
        lon, radius, z = values[valid].T
        x, y = radius * np.cos(np.radians(lon)), radius * np.sin(np.radians(lon))
        site = EarthLocation.from_geocentric(x, y, z, unit=u.km)
        position[valid] = _rotate(site, jd1[valid], jd2[valid])
    return position


def from_heliocentric(km: Floats, jd1: Floats, jd2: Floats) -> Floats:
    """Give geocentric ICRF km from heliocentric ones."""
    if not len(km):
        return km  # without opening the ephemeris
    earth = Observers(to_days(Time(jd1, jd2, format="jd", scale="utc")))
    return km - to_equatorial(earth.viewpoints["position"]) * AU_KM


def check_horizon(site_km: Floats, ra_deg: Floats, dec_deg: Floats, report: Report) -> None:
    """Doubt the coordinates of sites that could not have seen the object. NaN is no site."""
    directions = erfa.ufunc.s2c(np.radians(ra_deg), np.radians(dec_deg))
    sine = np.sum(site_km * directions, axis=1) / np.linalg.norm(site_km, axis=1)
    # Refraction and a mountain lower the horizon by up to 3°.
    if hidden := np.count_nonzero(sine < np.sin(np.radians(-3))):
        report.doubt(
            f"The object was below the site's horizon in {hidden} of "
            f"{np.isfinite(sine).sum()} observations; check the coordinates and the time zone."
        )


def _rotate(site: EarthLocation, jd1: Floats, jd2: Floats) -> Floats:
    return geocentric_position(site, Time(jd1, jd2, format="jd", scale="utc")).to_value(u.km)
