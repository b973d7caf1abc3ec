"""Sight lines as seen from a planet, and the first orbits of its satellites along them."""

import numpy as np

from ...core.arrays import N_PARAMETERS, Floats, Records
from ...geometry.centers import Center
from .. import tuning
from ..arc import Anchor, Arc


def from_center(arc: Arc, rows: Records) -> Records:
    """Return measurements whose observers are placed from the centre, as they see it."""
    if not arc.center.is_planet:
        return rows
    rows, inverse_c = rows.copy(), arc.integrator.dynamics.inverse_c
    planet = arc.center.states(rows["days"])
    offset = rows["position"] - planet[:, :3]
    delay = inverse_c * np.linalg.norm(offset, axis=1, keepdims=True)
    rows["position"] = offset + delay * (planet[:, 3:] + rows["sun_velocity"])
    return rows


def hill_ranges(center: Center, row: Records, spacing: float) -> Floats:
    """Return ranges through the Hill sphere, along a sight line that is placed from its planet.

    Each step is about the share ``spacing`` of the distance from the planet.
    """
    along = -row["position"] @ row["direction"]
    closest = np.linalg.norm(row["position"] + along * row["direction"]).clip(tuning.NEAREST)
    reach = np.arccosh(max(center.hill / closest, 1))
    ranges = along + closest * np.sinh(np.arange(-reach, reach, spacing))
    return ranges[ranges > tuning.NEAREST]


def starts_near_planet(arc: Arc, anchor: Anchor) -> Floats:
    """Return rough orbits through the Hill sphere, which join the anchor to another observation."""
    center, rows = arc.center, from_center(arc, arc.measurements)
    own = rows[np.searchsorted(arc.days, anchor.epoch)]
    ranges = hill_ranges(center, own, tuning.HILL_SPACING)[:, None]
    here = own["position"] + ranges * own["direction"]
    pull = center.gm / np.linalg.norm(here, axis=1, keepdims=True) ** 3
    # The other observation is the one nearest half a radian along a circular orbit.
    rows = rows[arc.days != anchor.epoch]
    turn = np.abs(rows["days"] - anchor.epoch) * np.sqrt(pull)
    other = rows[np.abs(np.log(2 * turn)).argmin(axis=1)]
    elapsed = other["days"][:, None] - anchor.epoch
    ranges = ranges + np.vecdot(own["position"], own["direction"])
    ranges = ranges - np.vecdot(other["position"], other["direction"])[:, None]
    there = other["position"] + ranges * other["direction"]
    starts = np.zeros((len(here), N_PARAMETERS))
    starts[:, :3] = anchor.observer + (here - own["position"])
    starts[:, 3:6] = (there - here) / elapsed + pull * (2 * here + there) * elapsed / 6
    starts[:, 3:6] += anchor.origin[3:6]
    return starts
