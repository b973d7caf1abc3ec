"""The minimum distance between two conics about the Sun, of which the second is an ellipse."""

import math

from ..arrays import Floats
from ..compiling.marks import compiled, kernel
from ..constants import TWO_PI
from ..vectors import cross, dot
from .conics import Conic, load_elements, make_conic, state_on
from .kepler import anomaly_at

_SCAN_POINTS = 720
_GOLDEN = (3 - math.sqrt(5)) / 2


@compiled
def _gap(conic: Conic, x: float, ellipse: Conic) -> float:
    """Return the squared distance to an ellipse from the point of a conic at anomaly x."""
    point = state_on(conic, anomaly_at(x, conic.alpha))[0]
    major = 1 / ellipse.alpha
    minor = ellipse.momentum * math.sqrt(major)
    along = abs(dot(point, ellipse.toward) + major * ellipse.e)
    across = abs(dot(point, ellipse.across))
    height = dot(point, cross(ellipse.toward, ellipse.across))
    # The nearest point is (major² along / (s + d), minor² across / s) for one s > 0. The
    # equation for s is convex, so Newton's method rises to it from below without a bracket.
    difference = major * major - minor * minor
    s = max(minor * across, major * along - difference, 1e-100)
    cos = sin = 0.0
    for _ in range(100):
        cos, sin = major * along / (s + difference), minor * across / s
        step = (cos * cos + sin * sin - 1) / (2 * (cos * cos / (s + difference) + sin * sin / s))
        if not step > 1e-15 * s:
            break
        s += step
    if across == 0:
        sin = math.sqrt(max(1 - cos * cos, 0.0))
    return (along - major * cos) ** 2 + (across - minor * sin) ** 2 + height * height


@compiled
def _descend(conic: Conic, low: float, high: float, ellipse: Conic) -> float:
    """Return the least gap between two anomalies, by golden section."""
    best = low + _GOLDEN * (high - low)
    least = _gap(conic, best, ellipse)
    for _ in range(64):
        trial = best + _GOLDEN * (high - best)
        gap = _gap(conic, trial, ellipse)
        if gap < least:
            low, best, least = best, trial, gap
        else:
            low, high = trial, low
    return least


@kernel
def least_distances(elements: Floats, planets: Floats, distances: Floats) -> None:
    """Fill ``distances`` for each row of ``elements`` and the same row of ``planets``."""
    for i in range(len(distances)):
        conic = make_conic(load_elements(elements, i))
        ellipse = make_conic(load_elements(planets, i))
        # Points farther from the Sun than this are farther from the ellipse than perihelion is.
        reach = 2 * (2 / ellipse.alpha - ellipse.q) / max(conic.e, 1e-100)
        root = math.sqrt(abs(conic.alpha))
        end = math.sqrt(2 * reach)
        if conic.alpha > 0:
            end = math.acos(max(1 - conic.alpha * reach, -1.0)) / root
        elif conic.alpha < 0:
            end = math.acosh(1 - conic.alpha * reach) / root
        spacing = 2 * max(end, min(math.sqrt(2 * reach), TWO_PI / 2 / root)) / _SCAN_POINTS

        least = older = old = math.inf
        for k in range(-_SCAN_POINTS // 2 - 1, _SCAN_POINTS // 2 + 2):
            gap = _gap(conic, k * spacing, ellipse)
            if older >= old <= gap:
                least = min(least, _descend(conic, (k - 2) * spacing, k * spacing, ellipse))
            older, old = old, gap
        distances[i] = math.sqrt(least)
