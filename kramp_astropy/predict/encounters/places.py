"""Where paths come down on a body, and at what angles."""

import erfa
import numpy as np

from ...core.arrays import Floats
from ...core.constants import AU_KM
from ...core.nbody.bodies import EARTH, MOON
from ...encounters.search import MEAN_RADII, Encounters
from ...geometry.lunar_rotation import lunar_axes
from ...geometry.quantities import to_equatorial
from ...geometry.rotation import to_celestial
from ..clouds import cloud_covariance, cloud_sigma, ellipse_axes

MAPPED = EARTH, MOON
"""The bodies on which an impact has a place."""


def over_the_ground(entries: Encounters) -> dict[str, Floats]:
    """Return the places and angles, in radians, of entries into one of the `MAPPED` bodies."""
    is_earth = entries.body[0] == EARTH
    axes = to_celestial(np.eye(3), entries.day[:, None]) if is_earth else lunar_axes(entries.day)
    position, velocity = (
        to_equatorial(entries.rows[key])[..., None] for key in ("position", "velocity")
    )
    fixed = (axes[..., :3] @ position)[..., 0]
    motion = (axes[..., :3] @ velocity + axes[..., 3:] @ position)[..., 0]
    lon, lat = erfa.gc2gd(erfa.WGS84, fixed * AU_KM * 1e3)[:2] if is_earth else erfa.c2s(fixed)
    up = erfa.s2c(lon, lat)
    heading = erfa.pap(up, up + erfa.pn(motion)[1] / 2) % (2 * np.pi)
    return {
        "lon": lon,
        "lat": lat,
        "entry_angle": erfa.sepp(up, motion) - np.pi / 2,
        "heading": heading,
    }


def spread(values: Floats) -> float:
    """Return the distance from their median that holds 68% of some samples."""
    return cloud_sigma(values - np.median(values))


def ground_errors(ground: dict[str, Floats], i: int, body: int) -> dict[str, float]:
    """Return the errors of the place and the angles of one among some entries."""
    pairs = ground["lon"][i], ground["lat"][i], ground["lon"], ground["lat"]
    km, angle = erfa.seps(*pairs) * MEAN_RADII[body] * AU_KM, erfa.pas(*pairs)
    offsets = np.column_stack([km * np.sin(angle), km * np.cos(angle)])
    ellipse = map(float, ellipse_axes(cloud_covariance(offsets - np.median(offsets, axis=0))))
    errors = dict(zip(("sigma_major", "sigma_minor", "position_angle"), ellipse, strict=True))
    for name in ("entry_angle", "heading"):
        errors[f"sigma_{name}"] = np.degrees(spread(erfa.anpm(ground[name] - ground[name][i])))
    return errors
