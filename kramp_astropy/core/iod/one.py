"""Problem VI (§§49-51): the eccentricity and the apsides from one point of an ellipse.

With R = r/b, k = R − 1 and the mean anomaly m from aphelion, Kramp solves κ + k tan κ = m. That
has a root on every branch of the tangent, and he takes one. In the unknown s = e |sin κ| it is

    F(s) = s + atan2(s, k) = |m|,

which has no poles. F is concave and rises if k > 0. If k < 0 it is convex with one minimum, and
there may be two orbits.
"""

import math

from ..arrays import Floats
from ..compiling.marks import compiled, inlined, kernel
from ..constants import TWO_PI, K
from ..status import SolutionStatus
from ..twobody.conics import plane_axes, store_elements
from .plane import plane_point
from .problems import Roots, SightLines, make_roots

# Rounding must not lose a circle, which lies at k = 0, or a double root.
_CIRCLE = 1e-10
_DOUBLE_ROOT = 1e-12
_MAX_ITERATIONS = 100


@inlined
def _excess(s: float, k: float, m: float) -> float:
    return s + math.atan2(s, k) - m


@compiled
def _root(s: float, heading: float, k: float, m: float) -> float:
    """Run Newton's method from the end of a bracket whence it cannot overshoot."""
    for _ in range(_MAX_ITERATIONS):
        step = -_excess(s, k, m) / (1 + k / (s * s + k * k))
        if not heading * step > 2e-16 * s:
            break
        s += step
    return s


@compiled
def _roots(k: float, m: float) -> tuple[float, float]:
    """Return the s of the rounder orbit and of the other, or NaN. ``m`` is in [0, π]."""
    widest = math.sqrt(1 - k * k)  # Where e = 1.
    closed = _excess(widest, k, m) > 0
    if k == 0:
        return 0.0, m - math.pi / 2 if closed and m > math.pi / 2 + _CIRCLE else math.nan
    if k > 0:
        return _root(0.0, 1.0, k, m) if closed else math.nan, math.nan
    lowest = math.sqrt(-k * (1 + k))
    excess = _excess(lowest, k, m)
    if excess >= 0:
        return lowest if excess < _DOUBLE_ROOT * (1 - lowest / k) else math.nan, math.nan
    return _root(0.0, 1.0, k, m), _root(widest, -1.0, k, m) if closed else math.nan


def solve_singles(lines: SightLines, known: Floats) -> Roots:
    """Solve problems of one row each.

    A row of ``known`` is the inclination, the node, the semi-major axis and a day of perihelion.
    """
    roots = make_roots(len(known), 1, 2 * len(known))
    return roots.take(slice(_solve(lines, known, roots)))


@kernel
def _solve(lines: SightLines, known: Floats, roots: Roots) -> int:
    count, statuses = 0, roots.statuses
    for row in range(len(known)):
        incl, node, b, perihelion_day = known[row, 0], known[row, 1], known[row, 2], known[row, 3]
        point = plane_point(lines, row, plane_axes(incl, node))
        k = math.hypot(point.x, point.y) / b - 1
        if point.status != SolutionStatus.OK or k >= 1:
            statuses[row] = SolutionStatus.BEYOND_APHELION if k >= 1 else point.status
            continue
        k = 0.0 if abs(k) < _CIRCLE else k
        elapsed = lines.viewpoints[row].days - perihelion_day - lines.inverse_c * point.distance
        m = (K * elapsed / (b * math.sqrt(b))) % TWO_PI - math.pi
        statuses[row] = SolutionStatus.NO_ORBIT
        for s in _roots(k, abs(m)):
            e = math.hypot(k, s)
            if e < 1:
                kappa = math.copysign(abs(m) - s, m)
                phi = math.atan2(math.sqrt(1 - e * e) * math.sin(kappa), e + math.cos(kappa))
                argper = (math.atan2(point.y, point.x) - phi + 3 * math.pi) % TWO_PI
                elements = b * (1 - e), e, incl, node, argper, perihelion_day
                store_elements(roots.elements, count, elements)
                roots.ranges[count, 0], roots.problem[count] = point.distance, row
                count, statuses[row] = count + 1, SolutionStatus.OK
    return count
