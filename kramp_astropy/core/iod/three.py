"""Three observations (§67): the search from trial planes to orbits.

A trial plane turns the first and last observations into a Problem VII, and the middle one judges
the plane. Kramp names a plane by its node and inclination, which are singular whenever the
observer lies in it. Here it is named by the ranges at which it cuts the outer sight lines.

`solve_triplets` lists trials, refines them, and keeps the distinct orbits that fit.
"""

import math

import numpy as np

from ..arrays import Floats, Record, Records
from ..compiling.marks import inlined, kernel
from ..constants import ARCSEC, EARTH_HILL_RADIUS, GM_EARTH, LIGHT_SPEED, SUN_RADIUS, K
from ..population import TYPICAL_MAGNITUDE, population_density
from ..status import SolutionStatus
from ..twobody.conics import Elements, elements_of, make_conic, store_elements
from ..twobody.sky import sight_line
from ..vectors import Vector, advance, combine, load, norm, scale, store, subtract, vector
from .problems import Roots, SightLines, make_roots
from .three_lanes import WORK_SIZE, refine_trials
from .three_trials import SCAN_SIZE, TRIAL_PLANE, Triplet, list_trials, make_triplet

_FITS, _SAME_ROOT, _FASTEST = 1e-3 * ARCSEC, 1e-5, LIGHT_SPEED / 100


@inlined
def _shadows_observer(triplet: Triplet, ranges: Vector) -> bool:
    """Tell whether a root only follows the observer, so near and slow that the Earth would hold it.

    The observer's own orbit meets every sight line at no range at all. Where the observer's path
    is not quite a conic, that false root moves out to a small range.
    """
    if max(ranges[0], ranges[1], ranges[2]) > EARTH_HILL_RADIUS:
        return False
    moved = combine(ranges[2], triplet.rays[2], -ranges[0], triplet.rays[0])
    return (K * norm(moved) / triplet.to_last) ** 2 < 2 * GM_EARTH / ranges[1]


@inlined
def _fits(elements: Elements, lines: SightLines, row: int, max_revolutions: int) -> bool:
    """Check an orbit from its final elements, by a route that the iteration did not take."""
    conic, views = make_conic(elements), lines.viewpoints
    first, last = views[row].days, views[row + 2].days
    period = math.tau / (K * conic.alpha * math.sqrt(conic.alpha)) if conic.alpha > 0 else math.inf
    passage = conic.perihelion_day + (period if conic.perihelion_day < first else 0.0)
    if (conic.q < SUN_RADIUS and passage < last) or last - first > (max_revolutions + 1) * period:
        return False
    for i in range(row, row + 3):
        observer, sun_velocity = vector(views[i].position), vector(views[i].sun_velocity)
        line = sight_line(conic, views[i].days, observer, sun_velocity, lines.inverse_c)[0]
        if not norm(subtract(scale(1 / norm(line), line), load(lines.directions, i))) < _FITS:
            return False
    return True


@inlined
def _is_known(ranges: Vector, known: Floats) -> bool:
    for k in range(len(known)):
        same = True
        for i in range(3):
            same &= abs(ranges[i] - known[k, i]) < _SAME_ROOT * ranges[i] + 1e-6
        if same:
            return True
    return False


@inlined
def _plausibility(position: Vector, velocity: Vector, view: Record) -> float:
    """Return how many bodies of a typical brightness would be seen as this one is.

    Errors on the sky stand for a volume of phase space that grows as about the sixth power of the
    range: the square for the place, and the fourth power for the velocity and the range itself.
    """
    observer = vector(view.position), vector(view.velocity)
    distance = norm(subtract(position, observer[0]))
    H = TYPICAL_MAGNITUDE - 5 * math.log10(distance * norm(position))
    return population_density(position, velocity, H, observer) * distance**6


@kernel
def _keep_orbits(
    lines: SightLines, max_revolutions: int, trials: Records, roots: Roots, plausibility: Floats
) -> int:
    """Return the number of ``roots`` that were filled."""
    count = first = 0
    for trial in trials:
        problem, ranges, velocity = trial.problem, vector(trial.ranges), vector(trial.velocity)
        if count > first and roots.problem[first] != problem:
            first = count
        if not ranges[1] > 0 or _is_known(ranges, roots.ranges[first:count]):
            continue
        triplet = make_triplet(lines, problem, False)
        if norm(velocity) > _FASTEST or _shadows_observer(triplet, ranges):
            continue
        position = advance(triplet.observers[0], ranges[0], triplet.rays[0])
        left = lines.viewpoints[3 * problem].days - lines.inverse_c * ranges[0]
        elements = elements_of(position, velocity, left)
        if _fits(elements, lines, 3 * problem, max_revolutions):
            store_elements(roots.elements, count, elements)
            store(roots.ranges, count, ranges)
            plausibility[count] = _plausibility(position, velocity, lines.viewpoints[3 * problem])
            roots.problem[count], count = problem, count + 1
            roots.statuses[problem] = SolutionStatus.OK
    return count


def solve_triplets(lines: SightLines, max_revolutions: int) -> Roots:
    """Solve problems of three rows each. A problem's most plausible orbit comes first."""
    statuses, misses = np.empty(len(lines.directions) // 3, np.int64), np.empty(SCAN_SIZE)
    room, count = -1, 40 * len(statuses)
    while count > room:
        room, trials = count, np.empty(count, TRIAL_PLANE)
        count = list_trials(lines, max_revolutions, misses, trials, statuses)
    refine_trials(lines, trials[:count], np.zeros(WORK_SIZE))
    roots = make_roots(0, 3, count)._replace(statuses=statuses)
    plausibility = np.empty(count)
    count = _keep_orbits(lines, max_revolutions, trials[:count], roots, plausibility)
    return roots.take(np.lexsort((-plausibility[:count], roots.problem[:count])))
