"""Orbits that are aimed at a planet, and plain Monte Carlo to check their chances."""

import astropy.units as u
import erfa
import numpy as np
from astropy.coordinates import GCRS, ITRS, CartesianDifferential, EarthLocation

from kramp_astropy import OrbitalElements, impacts

from .. import reference as ref

DAY = 9000.0


def passing(distance_km, speed_km_s, *, body="earth", seed=0, before=20.0, **options):
    """Return an orbit, some days before it is closest to a body on `DAY`."""
    state = ref.encounter(np.random.default_rng(seed), DAY, distance_km, speed_km_s, body)
    closest = OrbitalElements.from_state(ref.as_state(state), ref.tdb(DAY), model="planets")
    return closest.propagate(ref.tdb(DAY - before)).replace(**options)


def falling(lon, lat, *, angle=45.0, speed_km_s=17.0, height_km=100.0, before=2.0, **options):
    """Return an orbit that comes down eastward through a place on `DAY`, by astropy's frames."""
    time = ref.tdb(DAY)
    place = EarthLocation.from_geodetic(lon, lat, height_km * u.km)
    lon, lat, angle = np.radians([lon, lat, angle])
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east = np.array([-np.sin(lon), np.cos(lon), 0.0])
    motion = CartesianDifferential(
        speed_km_s * (np.cos(angle) * east - np.sin(angle) * up) * u.km / u.s
    )
    fixed = ITRS(place.get_itrs().cartesian.with_differentials(motion), obstime=time)
    state = ref.as_array(fixed.transform_to(GCRS(obstime=time)).cartesian)
    state = (state.reshape(2, 3) @ ref.TO_EQUATOR).ravel() + ref.heliocentric("earth", DAY)
    entering = OrbitalElements.from_state(ref.as_state(state), time, model="planets")
    return entering.propagate(ref.tdb(DAY - before)).replace(**options)


# The Moon's prime meridian and pole (RA, Dec) on some days, from the librations of DE421 in the
# frame MOON_ME of NAIF's kernels.
LUNAR_AXES = {
    -20_000.0: [(28.5021, 13.3165), (-93.7714, 66.0933)],
    -3000.0: [(110.8223, 22.2012), (-86.1464, 66.8924)],
    DAY: [(-174.9607, -2.2559), (-90.5754, 68.0688)],
    17_000.0: [(118.3687, 20.6863), (-86.6284, 67.3824)],
}


def falling_on_the_moon(lon, lat, *, angle=45.0, day=DAY, **options):
    """Return an orbit that comes down eastward at 10 km/s on a place on the Moon."""
    x, z = erfa.s2c(*np.radians(LUNAR_AXES[day]).T) @ ref.TO_EQUATOR
    lon, lat, angle = np.radians([lon, lat, angle])
    up, east = erfa.s2c([lon, lon + np.pi / 2], [lat, 0]) @ [x, np.cross(z, x), z]
    ground = 2 * np.pi / 27.321661 * np.cross(z, 1737.4 * up)
    velocity = ground + 10 * 86_400 * (np.cos(angle) * east - np.sin(angle) * up)
    state = ref.heliocentric("moon", day) + np.r_[1737.4 * up, velocity] / ref.AU_KM
    entering = OrbitalElements.from_state(ref.as_state(state), ref.tdb(day), model="planets")
    return entering.propagate(ref.tdb(day - 2)).replace(**options)


def covariance(position_km, velocity_m_s, thin=1.0, seed=0):
    """Return a covariance with random axes, of which all but one are narrower by a factor."""
    axes = np.linalg.qr(np.random.default_rng(seed).normal(size=(6, 6)))[0]
    scale = np.repeat([position_km, velocity_m_s * 86.4], 3) / ref.AU_KM
    root = scale[:, None] * axes * np.array([1, *[thin] * 5])
    return root @ root.T


def scatter(orbit, size, seed=1):
    """Draw orbits from a covariance, without the package's own sampling."""
    root = np.linalg.cholesky(orbit.covariance)
    steps = np.random.default_rng(seed).normal(size=(size, 6))
    states = ref.as_array(orbit.state_at(orbit.epoch)) + steps @ root.T
    return OrbitalElements.from_state(ref.as_state(states), orbit.epoch, model="planets")


def monte_carlo(orbit, start, stop, size, **options):
    """Return the share of random orbits that strike, and its error."""
    hits = len(impacts(scatter(orbit, size), start, stop, **options))
    return hits / size, np.sqrt(max(hits, 1) * (1 - hits / size)) / size


def observe(orbit, days, station="G96"):
    """Return noisy observations of an orbit, of a body that is a few metres across."""

    def path(times):
        return ref.as_array(orbit.state_at(ref.tdb(np.asarray(times))))

    return ref.observation_table(
        path, days, station, noise=0.3, rng=np.random.default_rng(0), mag=19.0
    )
