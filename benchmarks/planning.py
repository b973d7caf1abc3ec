"""A night's plan for 100 tracklets, beside their fits and samples alone.

The tracklets are synthetic: four places in 36 minutes, of bodies that are high in the sky, half of
them on orbits that come near the Earth's. The plan is for the next night, and has time for them
all. It starts from the tracklets, so its time includes their fits and 500 samples of each.
"""

import time

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time
from report import Target

import kramp_astropy as ka

FIRST = Time("2024-10-03 07:00")
N_SAMPLES = 500


def tracklets(count, rng):
    size = 50 * count
    angles = {name: rng.uniform(0, 360, size) * u.deg for name in ("node", "argper")}
    q = np.where(np.arange(size) % 2, rng.uniform(0.7, 1.3, size), rng.uniform(1.8, 2.8, size))
    orbits = ka.OrbitalElements(
        q=q * u.au,
        e=np.where(q < 1.3, 0.45, 0.15),
        incl=rng.rayleigh(9, size) * u.deg,
        Tp=FIRST + rng.uniform(-2, 2, size) * u.yr,
        H=np.where(q < 1.3, 20, 16),
        **angles,
    )
    now = ka.ephemeris(orbits, FIRST, observer="G96")
    is_seen = np.asarray((now["altitude"] > 40 * u.deg) & (now["mag"] < 23 * u.mag))
    halves = [np.flatnonzero(is_seen & (near == (q < 1.3)))[: count // 2] for near in (True, False)]
    chosen = np.concatenate(halves)
    seen = ka.ephemeris(orbits[chosen], FIRST + np.arange(4) * 12 * u.min, observer="G96")
    table = QTable(seen["obstime", "ra", "dec", "mag"])
    table["ra"] += rng.normal(0, 0.2, len(table)) * u.arcsec / np.cos(table["dec"])
    table["dec"] += rng.normal(0, 0.2, len(table)) * u.arcsec
    table["designation"], table["station"] = np.repeat([f"T_{k}" for k in chosen], 4), "G96"
    return ka.read_observations(table)


def least_seconds(work):
    seconds = []
    for _ in range(4):  # The first is the warm-up.
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds[1:])


def benchmark(contestants, options):
    table = tracklets(10 if options.quick else 100, np.random.default_rng(options.seed))
    each = list(table.group_by("designation").groups)
    night = {"observer": "G96", "field_size": 5 * u.arcmin, "visit": 1 * u.min, "progress": False}
    alone = least_seconds(lambda: [ka.fit_orbit(rows).sample(N_SAMPLES, seed=0) for rows in each])
    planned = least_seconds(lambda: ka.plan_night(table, FIRST + 0.6 * u.day, **night))
    print(f"{len(each)} tracklets: {alone:.2f} s to fit and sample, {planned:.2f} s to plan")
    return [Target("A night's plan, over its fits and samples", planned / alone, "<=", 2, "×")]
