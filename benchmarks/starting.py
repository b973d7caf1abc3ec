"""A whole ``kramp fit`` of 48 observations by the wall clock: the first, and a later one.

The first has an empty cache, and compiles on every core. The later time is the least of five.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import surveys
from peers import HERE, execute
from report import Target


def seconds(folder, *arguments):
    environment = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache", "PYTHONDONTWRITEBYTECODE": ""}
    start = time.perf_counter()
    execute([sys.executable, "-m", "kramp_astropy", *arguments], cwd=HERE, env=environment)
    return time.perf_counter() - start


def benchmark(contestants, options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "one.obs"
        surveys.write_synthetic(path, 1, np.random.default_rng(options.seed))
        first, *later = (seconds(folder, "fit", path) for _ in range(6))
    with tempfile.TemporaryDirectory() as folder:
        whole = seconds(folder, "compile")
    print(f"first {first:.1f} s, later {min(later):.2f} s; kramp compile {whole:.1f} s")
    return [Target("The first kramp fit, over a later one", first / min(later), "<=", 12, "×")]
