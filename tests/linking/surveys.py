"""Small surveys, made by the independent model."""

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import QTable, vstack

from kramp_astropy import read_observations

from .. import reference as ref

START, STATION, NOISE = 9000.8, "G96", 0.1
# The range in au, and the speed and the scatter of the velocity in circular speeds.
KINDS = {
    "main-belt": ((1.2, 2.2), 1.0, 0.08),
    "near-earth": ((0.1, 0.4), 1.1, 0.1),
    "distant": ((30, 60), 1.0, 0.1),
    "comet": ((1.5, 4), -1.35, 0.02),
    "interstellar": ((1.5, 4), 2.0, 0.5),
}


def sight_lines(rng, count, degrees):
    """Draw unit vectors within some degrees of opposition."""
    earth = ref.heliocentric("earth", START)[:3]
    lines = earth / ref.norm(earth) + np.radians(degrees) * rng.uniform(-1, 1, (count, 3))
    return lines / ref.norm(lines)[:, None]


def draw(rng, kind, count, degrees=0.5):
    """Draw the orbits of bodies that are in one field on the first night."""
    ranges, speed, scatter = KINDS[kind]
    lines = sight_lines(rng, count, degrees) * rng.uniform(*ranges, (count, 1))
    positions = ref.heliocentric("earth", START)[:3] + lines
    radii = ref.norm(positions)[:, None]
    velocities = speed * np.cross([0, 0, 1], positions) / radii + rng.normal(0, scatter, (count, 3))
    states = np.hstack([positions, ref.K * velocities / np.sqrt(radii)])
    return [ref.Conic.from_state(state, START) for state in states]


def _table(coord, days, truth, station):
    table = QTable({"obstime": ref.tdb(days), "ra": coord.ra, "dec": coord.dec})
    table["station"], table["obs_id"] = station, [f"{x + 1}x{k}" for k, x in enumerate(truth)]
    table["sigma_ra"] = table["sigma_dec"] = NOISE * u.arcsec
    return read_observations(table)


def detect(rng, conics, days, station=STATION, first=0):
    """Observe each body at each time. An ``obs_id`` begins with the body's number, from 1."""
    days = np.broadcast_to(days, (len(conics), len(days)))

    def path(when):
        return np.stack([conic(own) for conic, own in zip(conics, when, strict=True)])

    seen = ref.observe(path, days, station, noise=NOISE, rng=rng)
    coord, truth = SkyCoord(seen.ra.ravel(), seen.dec.ravel()), np.indices(days.shape)[0] + first
    return _table(coord, days.ravel(), truth.ravel(), station)


def clutter(rng, days, n_false, n_stars=0, degrees=2.0):
    """Put noise in each exposure, and stars that are in the same place in all."""
    stars = sight_lines(rng, n_stars, degrees)
    lines = np.vstack([x for _ in days for x in (sight_lines(rng, n_false, degrees), stars)])
    lines += np.radians(NOISE / 3600) * rng.normal(size=lines.shape)
    times = np.repeat(days, n_false + n_stars)
    return _table(ref.as_directions(lines), times, np.full(len(times), -1), STATION)


def shuffled(rng, *tables):
    table = vstack(tables, metadata_conflicts="silent")
    return table[rng.permutation(len(table))]


def pairs(offsets):
    """Return the times of two visits on each of some nights."""
    return ref.nights(START, offsets, per_night=2)


def truth_of(table):
    return np.array([int(text.split("x")[0]) - 1 for text in table["obs_id"].tolist()])


def assert_all_found(links, table):
    """Check that each body has one label of its own, on all its rows, and nothing else has any."""
    truth = truth_of(table)
    matched = set(zip(truth.tolist(), links.labels.tolist(), strict=True)) - {(-1, -1)}
    assert len(matched) == len(set(truth) - {-1}) == len(links.orbits)
    assert {label for _, label in matched} == set(range(len(matched)))
    assert -1 not in dict(matched)
