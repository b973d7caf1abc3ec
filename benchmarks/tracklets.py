"""One night's fit and 1,000 samples, beside the score that the MPC's digest2 gives the night.

Each tracklet is the first of an object in the survey: one station's three or more records within a
few hours. We read each from its text. digest2 reads one file of them all, and its model is loaded
before the timing.
"""

import tempfile
from itertools import groupby
from pathlib import Path

import fits
import numpy as np
from peers import OURS
from report import Target, standings

from kramp_astropy.geometry.stations import station_positions

EARTH_RADIUS_AU = 6378.137 / 149_597_870.7
LONGEST_DAYS = 0.2


def first_tracklets(survey, most):
    lines = [line for line in survey.read_text().splitlines() if line[14] == "C"]
    found = {}
    for (name, *_), night in groupby(lines, lambda line: (line[:12], line[15:25], line[77:80])):
        records = list(night)
        days = [float(line[23:32]) for line in records]
        if len(set(days)) >= 3 and np.ptp(days) < LONGEST_DAYS:
            found.setdefault(name, "\n".join(records) + "\n")
    return list(found.values())[:most]


def write_stations(path, codes):
    """List some stations in the MPC's layout."""
    lines = ["<pre>", "Code  Long.   cos      sin    Name"]
    for code, (x, y, z) in zip(codes, station_positions(codes) / EARTH_RADIUS_AU, strict=True):
        longitude = np.degrees(np.arctan2(y, x)) % 360
        lines.append(f"{code} {longitude:9.5f}{np.hypot(x, y):8.6f}{z:+9.6f}Station")
    path.write_text("\n".join([*lines, "</pre>", ""]))


def benchmark(contestants, options):
    with tempfile.TemporaryDirectory() as folder:
        texts = first_tracklets(fits.prepare(folder, options), 100)
        path, stations = Path(folder) / "tracklets.obs", Path(folder) / "stations.html"
        path.write_text("".join(texts))
        write_stations(stations, np.unique([text[77:80] for text in texts]))
        given = {OURS: {"texts": texts}, "digest2": {"path": str(path), "stations": str(stations)}}
        answers = contestants.race("tracklets", given)
    print(f"{len(texts)} tracklets")
    solved = {name: one["count"] / len(texts) if one else np.nan for name, one in answers.items()}
    ratios = standings(answers, len(texts), solved, "ms")
    return [Target("One night and 1,000 samples, over digest2", ratios["digest2"], ">=", 3, "×")]
