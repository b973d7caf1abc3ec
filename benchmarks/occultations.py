"""A year's occultations by one asteroid, among 10,000 stars and among a million.

The orbit is of the main belt, under ``forces="full"`` and with a covariance. The stars are a table
with Gaia's places, proper motions, parallaxes, errors and magnitudes. They cover either the whole
sky or, as a fetch along the path would, a band of 1° about it. The call is timed in this process,
from the table of stars to that of events.
"""

import math
import time

import astropy.units as u
import numpy as np
from astropy.table import Table
from contestants.kramp import to_perturbed
from problems import draw_orbits, utc
from report import Target

from kramp_astropy import occultations, sky_position

EPOCH_DAY, FIRST_MJD = 9455.5, 61_000
SIGMAS = np.repeat([1e-7, 1e-9], 3)  # 15 km and 2 mm/s, as for a numbered asteroid.


def whole_sky(orbit, count, rng):
    return rng.uniform(0, 360, count), np.degrees(np.arcsin(rng.uniform(-1, 1, count)))


def band(orbit, count, rng):
    track = sky_position(orbit, utc(FIRST_MJD + rng.uniform(0, 365, count)))
    stars = track.spherical_offsets_by(*rng.uniform(-0.5, 0.5, (2, count)) * u.deg)
    return stars.ra.deg, stars.dec.deg


def draw_stars(ra, dec, rng):
    stars, count = Table({"ra": ra, "dec": dec}), len(ra)
    stars["ref_epoch"], stars["phot_g_mean_mag"] = 2016.0, rng.uniform(10, 18, count)
    stars["pmra"], stars["pmdec"] = 5 * rng.standard_t(3, (2, count))
    stars["parallax"] = rng.exponential(0.7, count)
    for name in ("ra", "dec", "pmra", "pmdec"):
        stars[f"{name}_error"] = rng.uniform(0.01, 0.2, count)
    return stars


def run(orbit, stars):
    """Return the least CPU time of three calls after a warm-up, and the number of events."""
    seconds = []
    for _ in range(4):
        began = time.process_time()
        events = occultations(orbit, stars, utc(FIRST_MJD), utc(FIRST_MJD + 365))
        seconds.append(time.process_time() - began)
    return min(seconds[1:]), len(events)


def benchmark(contestants, options):
    rng, ratios = np.random.default_rng(options.seed), {}
    (orbit,) = to_perturbed(draw_orbits("main belt", np.full(1, EPOCH_DAY), rng), EPOCH_DAY)
    orbit = orbit.replace(covariance=np.diag(SIGMAS**2), H=12)
    most = 100_000 if options.quick else 1_000_000
    print(f"{'':10} {'stars':>10} {'events':>8} {'CPU ms':>8}")
    for name, draw in (("whole sky", whole_sky), ("band", band)):
        times = []
        for count in (most // 100, most):
            seconds, found = run(orbit, draw_stars(*draw(orbit, count, rng), rng))
            times.append(seconds)
            print(f"{name:10} {count:10,} {found:8,} {1000 * seconds:8.1f}")
        ratios[name] = times[1] / times[0] if found else math.nan
    print(f"In the band, where every star is a candidate, the ratio is {ratios['band']:.0f}.")
    return [Target("Occultations, 100 times the stars", ratios["whole sky"], "<=", 20, "×")]
