"""Time and peak memory for ten times the work, each size in one call by a fresh process.

The triplets are of the main belt over 20 days, from a station at times that all differ. The fits
are of a synthetic survey, read from its file. The memory includes the interpreter and the input.
"""

import tempfile
from pathlib import Path

import numpy as np
import surveys
from fits import count_solved
from peers import OURS
from problems import Arcs
from report import Target
from triplets import SOLVED

LIMITS_GB = {"triplets": 2, "fits": 0.5}


def run_triplets(contestants, count, rng):
    arcs = Arcs.draw([("main belt", 20)], count, 3, "distinct times", rng)
    answer = contestants.run(OURS, "triplets", **arcs.observations, repeats=1)
    return answer, np.mean(arcs.errors(answer) < SOLVED)


def run_fits(contestants, count, rng):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "survey.obs"
        surveys.write_synthetic(path, count, rng)
        answer = contestants.run(OURS, "fits", **surveys.as_job(path), repeats=1)
    return answer, count_solved(answer) / count


def benchmark(contestants, options):
    rng, targets = np.random.default_rng(options.seed), []
    print(f"{'':10} {'count':>10} {'CPU s':>8} {'µs each':>9} {'peak MB':>8} {'solved':>8}")
    for work, run, most in (("triplets", run_triplets, 1_000_000), ("fits", run_fits, 20_000)):
        most, times = most // 50 if options.quick else most, []
        for count in (most // 10, most):
            answer, solved = run(contestants, count, rng)
            seconds, peak = np.sum(answer["seconds"]), np.max(answer["peak_bytes"])
            times.append(seconds)
            each = seconds / count * 1e6
            print(
                f"{work:10} {count:10,} {seconds:8.2f} {each:9.1f} {peak / 1e6:8.0f} {solved:8.1%}"
            )
        targets += [
            Target(f"{most:,} {work}, time over a tenth's", times[1] / times[0], "<=", 12, "×"),
            Target(f"{most:,} {work}, memory", peak / 1e9, "<=", LIMITS_GB[work], " GB"),
        ]
    return targets
