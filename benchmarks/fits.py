"""Whole fits with the planets and no starting guess, beside Find_Orb and layup.

All three get the same records, grouped into the same objects, and keep their default settings.
What is timed:

- kramp: ``fit_orbits``, from the name of the file to the table of orbits. That includes reading,
  placing the observers, removing the star catalogues' biases, weighting and rejecting outliers.
- find-orb: one whole run of ``fo`` on the file. That includes starting, reading, and writing its
  reports, which have MOIDs and residuals. It chooses for itself which planets to include.
  Its peak memory is an upper bound, since Linux counts the 30 MB of the Python that starts it.
- layup: one loop over ``do_fit``, after a warm-up. Reading, the conversion of times and placing
  the observers are done for it. Its forces include 16 asteroids, as ours do.

An object is solved if over 80% of its observations are used, and their rms in one coordinate is
under 1.5 arcsec. layup rejects nothing, so its residuals over 3 arcsec count as unused.
"""

import tempfile
from pathlib import Path

import numpy as np
import surveys
from peers import OURS
from problems import on_icrf_axes
from report import Target, standings

from kramp_astropy import read_observations
from kramp_astropy.measurements.astrometry import as_astrometry

RMS_ARCSEC, USED_SHARE = 1.5, 0.8


def count_solved(answer):
    return np.count_nonzero(
        (answer["rms_arcsec"] < RMS_ARCSEC) & (answer["used_share"] > USED_SHARE)
    )


def prepare(folder, options):
    """Return the path of the survey to be fitted."""
    path = Path(folder) / "survey.obs"
    if options.survey:
        surveys.copy_objects(options.survey, path, 12 if options.quick else None)
    else:
        rng = np.random.default_rng(options.seed)
        surveys.write_synthetic(path, 12 if options.quick else 200, rng)
    return path


def as_arrays(table):
    """Return the observations by object and time, with the observers' barycentric states."""
    observers = as_astrometry(table, None, None, None)[0].observers.viewpoints
    _, body, counts = np.unique(table["designation"], return_inverse=True, return_counts=True)
    order = np.lexsort((observers["days"], body))
    state = [observers[name] + observers[f"sun_{name}"] for name in ("position", "velocity")]
    return {
        "ra_dec_deg": np.column_stack([table[key].to_value("deg") for key in ("ra", "dec")])[order],
        "days": observers["days"][order],
        "observers": on_icrf_axes(np.hstack(state))[order],
        "bounds": np.cumsum(counts),
    }


def benchmark(contestants, options):
    with tempfile.TemporaryDirectory() as folder:
        path = prepare(folder, options)
        arrays = as_arrays(read_observations(path))
        count, source = len(arrays["bounds"]), options.survey or "a synthetic survey"
        print(f"{count:,} objects with {len(arrays['days']):,} observations, from {source}")
        given = {OURS: surveys.as_job(path), "find-orb": {"path": str(path)}, "layup": arrays}
        answers = contestants.race("fits", given)
    solved = {name: count_solved(answer) if answer else np.nan for name, answer in answers.items()}
    ratios = standings(answers, count, {name: n / count for name, n in solved.items()}, "ms")
    targets = []
    for peer, target in (("find-orb", 120), ("layup", 200)):
        targets += [
            Target(f"Fits, over {peer}", ratios[peer], ">=", target, "×"),
            Target(f"Fits, solved beyond {peer}", solved[OURS] - solved[peer], ">=", 0),
        ]
    return targets
