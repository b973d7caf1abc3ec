"""Three months of a deep survey linked into objects, and its first fortnight beside heliolinx.

A strip of the ecliptic gets two visits on seven nights of each month, among false detections. An
object is findable if it has both visits on three nights within 15 days. It is found if one label
has three of its nights and nothing else. Each program runs once. heliolinx 0.0.2 gets a grid of
hypotheses for the populations here, and otherwise its default options.
"""

import erfa
import numpy as np
from contestants.kramp import to_time
from peers import OURS
from problems import observers_at, on_icrf_axes, utc
from report import Target, standings

from kramp_astropy import sky_position
from kramp_astropy.core.constants import K
from kramp_astropy.geometry.quantities import to_equatorial
from kramp_astropy.geometry.times import to_days
from kramp_astropy.orbits.elements import from_states

STATION, FIRST_MJD, NOISE_ARCSEC = "X05", 60_900.2, 0.1
NIGHTS = np.add.outer([0, 29, 59], [0, 2, 3, 7, 10, 12, 14]).ravel()
VISITS = (0, 33 / 1440)
HEIGHT_DEG, MARGINS_DEG = 2.0, (20, 5)
FALSE, SEEN = 100, 0.85  # False detections in a square degree, and the share of true ones made.
# The number in a square degree, the range in au, and the velocity's scatter in circular speeds.
POPULATIONS = (40, (1.1, 2.4), 0.07), (4, (0.2, 1.0), 0.12), (2, (25, 60), 0.1)


def simulate(width_deg, rng):
    """Return the columns of a survey, and each row's object or -1."""
    mjd = FIRST_MJD + np.add.outer(NIGHTS, VISITS).ravel()
    earth = observers_at("500", middle := to_days(utc(mjd.mean())))[:3]
    centre, field = [erfa.c2s(earth)[0], 0], np.radians([width_deg, HEIGHT_DEG])
    region, states = np.add([width_deg, HEIGHT_DEG], MARGINS_DEG), []

    def directions(size, count):
        return erfa.s2c(*(centre + size * rng.uniform(-0.5, 0.5, (count, 2))).T)

    for density, ranges, scatter in POPULATIONS:
        count = round(density * region.prod())
        position = earth + directions(np.radians(region), count) * rng.uniform(*ranges, (count, 1))
        radius = np.linalg.norm(position, axis=1, keepdims=True)
        velocity = np.cross([0, 0, 1], position) / radius + rng.normal(0, scatter, (count, 3))
        states.append(np.hstack([position, K * velocity / np.sqrt(radius)]))
    orbits = from_states(np.vstack(states), to_time(middle), model="planets")
    seen = sky_position(orbits[:, None], utc(mjd), observer=STATION)
    lines = erfa.s2c(seen.ra.rad, seen.dec.rad)
    offsets = erfa.anpm(np.stack(erfa.c2s(lines @ to_equatorial(np.eye(3)).T), axis=-1) - centre)
    inside = (np.abs(offsets) < field / 2).all(axis=-1) & (rng.random(seen.shape) < SEEN)
    body, visit = np.nonzero(inside)
    n_false = round(FALSE * width_deg * HEIGHT_DEG * len(mjd))
    lines = np.vstack([lines[inside], to_equatorial(directions(field, n_false))])
    ra, dec = erfa.c2s(lines + rng.normal(0, np.radians(NOISE_ARCSEC / 3600), lines.shape))
    mag = 24 - rng.exponential(1.2, len(orbits) + n_false)
    columns = {
        "mjd": mjd[np.append(visit, rng.integers(len(mjd), size=n_false))],
        "ra_deg": np.degrees(ra) % 360,
        "dec_deg": np.degrees(dec),
        "mag": np.append(mag[body], mag[len(orbits) :]) + rng.normal(0, 0.2, len(ra)),
    }
    return columns, np.append(body, np.full(n_false, -1))


def score(mjd, truth, labels):
    """Return the share of findable objects that are found, and of labels mixed or split."""
    nights, findable, pure = (mjd - FIRST_MJD + 0.5).astype(int), set(), []
    for body in np.unique(truth[truth >= 0]):
        own, counts = np.unique(nights[truth == body], return_counts=True)
        if (own[counts > 1][2:] - own[counts > 1][:-2] < 15).any():
            findable.add(body)
    for label in (used := np.unique(labels[labels >= 0])):
        bodies = set(truth[rows := labels == label])
        if len(bodies) == 1 and -1 not in bodies and len(set(nights[rows])) >= 3:
            pure += bodies
    mixed, split = len(used) - len(pure), len(pure) - len(set(pure))
    return len(findable & set(pure)) / len(findable), *np.divide([mixed, split], max(len(used), 1))


def benchmark(contestants, options):
    columns, truth = simulate(2 if options.quick else 8, np.random.default_rng(options.seed))
    ours = {"station": STATION, "sigma_arcsec": NOISE_ARCSEC}
    answer = contestants.run(OURS, "link", **columns, **ours)
    found, mixed, split = score(columns["mjd"], truth, answer["labels"])
    print(
        f"Three months: {len(truth):,} detections, {answer['labels'].max() + 1:,} objects, "
        f"{answer['seconds']:.1f} s and {answer['peak_bytes'] / 1e6:.0f} MB"
    )
    first = columns["mjd"] < FIRST_MJD + 15
    columns = {name: column[first] for name, column in columns.items()}
    days = np.arange(FIRST_MJD - 5, FIRST_MJD + 20), np.unique(columns["mjd"])
    earth, sites = map(observers_at, ("500", STATION), (to_days(utc(mjd)) for mjd in days))
    peer = {"earth_mjd": days[0], "earth": on_icrf_axes(earth), "sites": on_icrf_axes(sites)}
    answers = contestants.race("link", {OURS: columns | ours, "heliolinx": columns | peer})
    solved = {
        name: score(columns["mjd"], truth[first], one["labels"])[0] if one else np.nan
        for name, one in answers.items()
    }
    print(f"The first fortnight: {first.sum():,} detections")
    ratios = standings(answers, first.sum(), solved)
    return [
        Target("Linking: objects found in three months", 100 * found, ">=", 99, "%"),
        Target("Linking: labels that are mixed", 100 * mixed, "<=", 0.2, "%"),
        Target("Linking: labels that repeat an object", 100 * split, "<=", 1, "%"),
        Target("Linking, over its fits alone", answer["seconds"] / answer["fits"], "<=", 2, "×"),
        Target("Linking, heliolinx's time over ours", ratios["heliolinx"], ">=", 1, "×"),
    ]
