"""Two threads against one, by the wall clock, and whether their results agree to the last bit."""

import tempfile

import fits
import linking
import numpy as np
import surveys
from peers import OURS
from problems import Arcs, draw_catalogue
from report import Target

COSTS = ("seconds", "wall_seconds", "peak_bytes", "fits")


def compare(contestants, job, given):
    one, two = (contestants.run(OURS, job, **given, n_threads=n) for n in (1, 2))
    differing = sum(
        not np.array_equal(one[key], two[key], equal_nan=True) for key in one.keys() - COSTS
    )
    alone, together = np.sum(one["wall_seconds"]), np.sum(two["wall_seconds"])
    same = "no" if differing else "yes"
    print(f"{job:10} {alone:10.3f} {together:10.3f} {alone / together:8.2f} {same:>10}")
    return [
        Target(f"Two threads, {job}, over one", alone / together, ">=", 1.7, "×"),
        Target(f"Two threads, {job}, arrays that differ", differing, "<=", 0),
    ]


def benchmark(contestants, options):
    rng, count = np.random.default_rng(options.seed), 5000 if options.quick else 100_000
    arcs = Arcs.draw([("main belt", 20)], count, 3, "shared times", rng)
    detections, _ = linking.simulate(1 if options.quick else 4, rng)
    site = {"station": linking.STATION, "sigma_arcsec": linking.NOISE_ARCSEC}
    print(f"{'':10} {'one/s':>10} {'two/s':>10} {'ratio':>8} {'identical':>10}")
    with tempfile.TemporaryDirectory() as folder:
        return [
            *compare(contestants, "triplets", arcs.observations),
            *compare(contestants, "positions", draw_catalogue(count // 4, rng)),
            *compare(contestants, "fits", surveys.as_job(fits.prepare(folder, options))),
            *compare(contestants, "link", detections | site),
        ]
