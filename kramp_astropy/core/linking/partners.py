"""The tracklets of a later night that one orbit could join to a given tracklet.

A tracklet lacks a range and a range rate. In a slab of inverse range, the line of sight at a later
time, divided by the first range, is linear in both unknowns. So each slab gives a box to search,
and each tracklet in the box gives four linear equations in two unknowns.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Record
from ..compiling.marks import compiled, inlined
from ..constants import GM_SUN
from ..vectors import Vector, advance, combine, dot, load, norm, scale, store, subtract, vector
from .field import GATE, RATE_SCALE, Field
from .links import LEAST_INVERSE_RANGE, move
from .tree import find_overlaps, set_box, widen_box

# The edges of the slabs, in 1/au. In each, the Sun's pull is linear to a few parts in a hundred.
_SLABS = np.array(
    [LEAST_INVERSE_RANGE, 0.06, 0.2, 0.4, 0.6, 0.85, 1.2, 1.7, 2.5, 4, 7, 12, 20, 35, 60, 100]
)
_NONLINEAR = 0.015 * GM_SUN  # In rad/day²: the acceleration on the sky that this leaves out.
# Under one in a hundred near bodies moves across the line of sight at less than 0.8 km/s, or along
# it six times as fast as across it. Without these limits every slow tracklet could be very near.
_NEAR, _SLOWEST_PASS, _STEEPEST, _ANY_APPROACH = 2.5, 4.6e-4, 6.0, 0.03
_LARGEST_CHI2 = 30.0  # With two degrees of freedom. It lets wild detections through.
_OTHER_RANGE = 2.5  # A pair is also tried so many times nearer, which its fit would not reach.
_SLOW = math.radians(1.0)  # A day. An earlier search has had such a tracklet's partners too.
_PARALLAX_RATE = math.radians(0.1)  # A day: the most by which two stations differ, beyond `_NEAR`.
_MOST_PARTNERS = 256  # In one slice.
TIDE = 2 * GM_SUN
"""The largest acceleration on the sky, in rad/day², that the Sun gives a body near the Earth."""


class Hypotheses(NamedTuple):
    """The orbits that a search allows."""

    nearest: float
    """The least range, in au."""
    excess_speed: float
    """The greatest speed at infinity, in au/day."""
    sigma_speed: float
    """Of the velocity along the line of sight, in circular speeds."""
    searched: float
    """The range beyond which an earlier search has tried every slow tracklet, or infinity."""
    window: float
    """The days within which a link has three nights."""


PARTNER_FIELDS = {
    "partners": np.dtype((int, _MOST_PARTNERS)),
    "fits": (_MOST_PARTNERS, 3),  # χ², the inverse range, and the range rate over the range.
    # The position, velocity and acceleration from the Sun, times the inverse range, at the middle
    # of a slab. Then their changes to its near edge, and to its greatest range rate.
    "model": (9, 3),
    "box": (12,),
    "found": np.dtype((int, 8 * _MOST_PARTNERS)),
}
"""What `find_partners` needs in the record ``work``."""


@inlined
def _range_rates(one: Record, far: float, near: float, allowed: Hypotheses) -> tuple[float, float]:
    """Return the least and greatest range rate over range in a slab. They cross if none fits."""
    direction, velocity = vector(one.direction), vector(one.observer_velocity)
    along, blur = dot(velocity, direction), 3 * one.sigma_rate
    across, motion = advance(velocity, -along, direction), vector(one.motion)
    rate = norm(motion) + blur
    if far >= _NEAR and rate < far * _SLOWEST_PASS:
        return 1.0, -1.0
    # The transverse velocity from the Sun is least at this range.
    distance = min(max(-dot(across, motion) / (dot(motion, motion) + 1e-30), 1 / near), 1 / far)
    transverse = max(norm(advance(across, distance, motion)) - blur * distance, 0.0)
    inmost = min(max(-dot(vector(one.observer), direction), 1 / near), 1 / far)
    radius = norm(advance(vector(one.observer), inmost, direction))
    spare = 2 * GM_SUN / radius + allowed.excess_speed**2 - transverse**2
    if spare < 0:
        return 1.0, -1.0
    speed = min(math.sqrt(spare), 3 * allowed.sigma_speed * math.sqrt(GM_SUN / radius))
    low, high, limit = -speed - along, speed - along, max(_STEEPEST * rate, _ANY_APPROACH)
    return max(min(low * far, low * near), -limit), min(max(high * far, high * near), limit)


@inlined
def _carry(one: Record, inverse_range: float, range_rate: float, days: float) -> tuple[Vector, ...]:
    distance, direction = 1 / inverse_range, vector(one.direction)
    position = advance(vector(one.observer), distance, direction)
    relative = advance(vector(one.motion), range_rate, direction)
    velocity = advance(vector(one.observer_velocity), distance, relative)
    position, velocity = move(position, velocity, days)
    pull = scale(-inverse_range * GM_SUN / norm(position) ** 3, position)
    return scale(inverse_range, position), scale(inverse_range, velocity), pull


@inlined
def _line(
    model: Floats, row: int, inverse_range: float, seen: Record, days: float
) -> tuple[Vector, Vector]:
    """Return one term of the line of sight and of its rate, some days after the model's time."""
    velocity = advance(load(model, row + 1), days, load(model, row + 2))
    position = advance(load(model, row), days / 2, advance(velocity, 1.0, load(model, row + 1)))
    line = advance(position, -inverse_range, vector(seen.observer))
    return line, advance(velocity, -inverse_range, vector(seen.observer_velocity))


@compiled
def _set_search_box(
    one: Record, when: Record, slab: tuple[float, float], part: tuple[float, float], work: Record
) -> None:
    """Bound the places and rates of a slab, for a part of its range rates between -1 and 1."""
    (middle, half), days, box = slab, when.days - one.days, work.box
    line, rate = _line(work.model, 0, middle, when, 0.0)
    by_range, rate_by_range = _line(work.model, 3, half, when, 0.0)
    by_rate, rate_by_rate = _line(work.model, 6, 0.0, when, 0.0)
    sigma, ahead = GATE * one.sigma_rate + 3 * _NONLINEAR * days, when.last - when.days
    set_box(box, 0, line, -math.inf)
    set_box(box, 3, line, -math.inf)
    for a in (-1.0, 1.0):
        for b in part:
            corner = advance(advance(line, a, by_range), b, by_rate)
            velocity = advance(advance(rate, a, rate_by_range), b, rate_by_rate)
            shrink = 1 / norm(corner)
            direction = scale(shrink, corner)
            receding = shrink * dot(velocity, direction)
            motion = combine(shrink, velocity, -receding, direction)
            speed, parallax = norm(motion), shrink * (middle + a * half)
            bend = speed * (2 * abs(receding) + speed) + TIDE
            bulge = (speed * days * (part[1] - part[0]) * norm(by_rate) * shrink) ** 2 / 8
            margin = shrink * sigma * days + parallax * when.sigma + bend * ahead**2 + bulge
            widen_box(box, 0, direction, margin + GATE * one.sigma)
            margin = shrink * sigma + parallax * when.sigma_rate + bend * ahead + bulge / days
            widen_box(box, 3, scale(RATE_SCALE, motion), RATE_SCALE * margin)


@inlined
def _misses(seen: Record, line: Vector, rate: Vector, days: float) -> tuple[Vector, Vector]:
    """Return the errors of the first tracklet's rate and of the second's that a line implies."""
    direction = vector(seen.direction)
    depth = dot(line, direction)
    first = combine(1 / days, line, -depth / days, direction)
    across = advance(rate, -dot(rate, direction), direction)
    return first, subtract(advance(across, -depth, vector(seen.motion)), first)


@compiled
def _solve_pair(
    one: Record, seen: Record, when: Record, slab: tuple[float, float], model: Floats
) -> tuple[float, float, float]:
    """Return χ², and where in the slab and in its range rates the pair lies, from -1 to 1."""
    days, late = seen.days - one.days, seen.days - when.days
    line, rate = _line(model, 0, slab[0], seen, late)
    c, z = _misses(seen, line, rate, days)
    by_range, rate = _line(model, 3, slab[1], seen, late)
    a, x = _misses(seen, by_range, rate, days)
    by_rate, rate = _line(model, 6, 0.0, seen, late)
    b, y = _misses(seen, by_rate, rate, days)
    floor = (_NONLINEAR * days) ** 2 + (one.sigma**2 + seen.sigma**2) / days**2
    first, chi2, along, out = 1 / (one.sigma_rate**2 + floor), 0.0, 0.0, 0.0
    for _ in range(2):  # The second tracklet's weight depends on its range.
        depth = norm(advance(line, out, by_rate))
        second = 1 / ((depth * seen.sigma_rate) ** 2 + floor)
        aa = 1 + first * dot(a, a) + second * dot(x, x)
        bb = 1 + first * dot(b, b) + second * dot(y, y)
        ab = first * dot(a, b) + second * dot(x, y)
        ac, bc = first * dot(a, c) + second * dot(x, z), first * dot(b, c) + second * dot(y, z)
        determinant = aa * bb - ab * ab
        along, out = (ab * bc - bb * ac) / determinant, (ab * ac - aa * bc) / determinant
        chi2 = first * dot(c, c) + second * dot(z, z) + along * ac + out * bc
        if chi2 > 10 * _LARGEST_CHI2:
            break
    return chi2, along, out


@inlined
def _keep(work: Record, count: int, j: int, fit: Vector) -> int:
    """Keep the best fit of each partner at each range, and the best if there are too many."""
    at = worst = 0
    while at < count and (work.partners[at] != j or fit[1] > _OTHER_RANGE * work.fits[at, 1]):
        worst = at if work.fits[at, 0] > work.fits[worst, 0] else worst
        at += 1
    at = worst if at == _MOST_PARTNERS else at
    if at == count or fit[0] < work.fits[at, 0]:
        work.partners[at] = j
        store(work.fits, at, fit)
    return max(count, at + 1)


@inlined
def _has_neighbour(field: Field, one: Record, group: int, work: Record) -> bool:
    """Tell whether a slice has any tracklet that a body could reach without coming near."""
    days, motion = field.slices[group].days - one.days, vector(one.motion)
    change = norm(motion) + TIDE * days + _PARALLAX_RATE + GATE * one.sigma_rate
    set_box(work.box, 0, advance(vector(one.direction), days, motion), days * change)
    set_box(work.box, 3, scale(RATE_SCALE, motion), 2 * RATE_SCALE * change)
    return find_overlaps(field.trees, group, work.box, work.found[:1]) > 0


@compiled
def find_partners(field: Field, i: int, group: int, allowed: Hypotheses, work: Record) -> int:
    """List the partners of a tracklet in one slice, and count them."""
    one, when, model, count = field.tracklets[i], field.slices[group], work.model, 0
    days, is_slow = when.days - one.days, norm(vector(one.motion)) < _SLOW
    is_far_empty = not _has_neighbour(field, one, group, work)
    for k in range(len(_SLABS) - 1):
        far, near = _SLABS[k], _SLABS[k + 1]
        if far * allowed.nearest >= 1:
            break
        if (is_slow and near * allowed.searched <= 1) or (is_far_empty and near <= _NEAR):
            continue
        low, high = _range_rates(one, far, near, allowed)
        low = max(low, -0.9 / days)  # Any faster, and the body would have passed the observer.
        if low >= high:
            continue
        slab = (near + far) / 2, (near - far) / 2
        middle, half = (high + low) / 2, (high - low) / 2
        farthest, nearest = _carry(one, far, middle, days), _carry(one, near, middle, days)
        receding = _carry(one, near, high, days)
        for row in range(3):
            store(model, row, combine(0.5, nearest[row], 0.5, farthest[row]))
            store(model, row + 3, combine(0.5, nearest[row], -0.5, farthest[row]))
            store(model, row + 6, subtract(receding[row], nearest[row]))
        start = low
        while start < high:  # The range changes by a third at most in one box.
            stop = min(start + (1 / days + start) / 3, high)
            part, start = ((start - middle) / half, (stop - middle) / half), stop
            _set_search_box(one, when, slab, part, work)
            for j in work.found[: find_overlaps(field.trees, group, work.box, work.found)]:
                chi2, along, out = _solve_pair(one, field.tracklets[j], when, slab, model)
                if chi2 < _LARGEST_CHI2 and abs(along) < 1.5 and abs(out) < 1.5:
                    inverse_range = slab[0] + slab[1] * min(max(along, -0.9), 0.9)
                    count = _keep(work, count, j, (chi2, inverse_range, middle + half * out))
    return count
