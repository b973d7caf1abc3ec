"""Growing a pair of tracklets into a link, and a link into other nights.

A link's *score* is the logarithm of a ratio: the likelihood that its tracklets are one body's, over
that of their lying where they do by chance.
"""

import math

import numpy as np

from ..arrays import Flags, Integers, Record, Records, record
from ..compiling.marks import compiled, inlined, kernel
from ..constants import GM_SUN
from ..population import TYPICAL_MAGNITUDE, population_density
from ..vectors import advance, combine, dot, load_state, norm, scale, vector
from . import links
from .field import GATE, MAGNITUDE_SCATTER, RATE_SCALE, Field, log_density
from .pairing import NIGHT_GAP
from .partners import PARTNER_FIELDS, TIDE, Hypotheses, find_partners
from .tree import find_overlaps, set_box

_FASTEST = 0.06  # At infinity, in au/day. It is 100 km/s, and 3I has 58.
_LARGEST_CHI2 = 60.0  # Of a tracklet about a prediction, before a fit is tried.
_CURVATURE = 0.03  # The width of a long error ellipse, over its length, that its bending adds.
_ODD_MAGNITUDES = 0.05  # The share of tracklets whose magnitude says nothing.
_LEAST_PAIR = -7.0  # A pair is grown if it has one chance in a thousand of being true.
_LEAST_GAIN = 6.0  # A further tracklet must be 400 times likelier the body's than chance.
_CERTAIN = 22.0  # Chance gives no such score, so the link's tracklets are tried in no other.

_WORK = record(**links.PREDICTION_FIELDS, **PARTNER_FIELDS, neighbours=np.dtype((int, 512)))
_PRESENT, _TRIAL, _BEST = range(3)


def make_work() -> tuple[Records, Record]:
    """Allocate one thread's three links, and its other working space."""
    return np.zeros(3, links.LINK), np.zeros(1, _WORK)[0]


@compiled
def _log_prior(field: Field, link: Record, work: Record) -> float:
    """Return the density of the anchor's inverse range and range rate, given its attributable."""
    k, position, velocity = link.members[0], vector(link.state), vector(link.state[3:])
    anchor, radius = field.tracklets[k], norm(position)
    if not dot(velocity, velocity) < 2 * GM_SUN / radius + _FASTEST**2:
        return -math.inf
    magnitude, share = anchor.magnitude, field.magnitude_densities[k]
    if math.isnan(magnitude):
        magnitude, share = TYPICAL_MAGNITUDE, 0.5
    distance = 1 / link.unknowns[links.INVERSE_RANGE]
    phase = math.acos(min(dot(position, vector(anchor.direction)) / radius, 1.0))
    H = magnitude - 5 * math.log10(radius * distance) - 2 * phase  # Near enough for a prior.
    observer = vector(anchor.observer), vector(anchor.observer_velocity)
    bodies = population_density(position, velocity, H, observer) * distance**7 / share
    prior = math.log(bodies) - log_density(field, k, work.box, work.neighbours)
    # A survey may hold far fewer of a population than there are, or far more than the model has.
    # No motion tells the range to better than a tenth, or its rate to a tenth of a circular speed.
    most = math.log(distance**2 / (math.tau * 0.01 * math.sqrt(GM_SUN / radius)))
    return min(max(prior, most - 10), most)


@compiled
def _log_chance(field: Field, link: Record, work: Record) -> float:
    """Return the density with which chance supplies the last member, magnitude included."""
    k, total, count = link.members[link.count - 1], 0.0, 0
    chance = log_density(field, k, work.box, work.neighbours)
    for member in link.members[: link.count - 1]:
        if math.isfinite(field.tracklets[member].magnitude):
            total, count = total + field.tracklets[member].magnitude, count + 1
    if count == 0 or math.isnan(field.tracklets[k].magnitude):
        return chance
    variance = MAGNITUDE_SCATTER**2 * (1 + 1 / count)
    alike = math.exp(-((field.tracklets[k].magnitude - total / count) ** 2) / (2 * variance))
    alike /= math.sqrt(math.tau * variance) * field.magnitude_densities[k]
    return chance - math.log(_ODD_MAGNITUDES + (1 - _ODD_MAGNITUDES) * alike)


@compiled
def _list_near(field: Field, group: int, link: Record, work: Record) -> int:
    """List the tracklets of a slice that are in a box about a link's place and rate."""
    anchor, when, box = field.tracklets[link.members[0]], field.slices[group], work.box
    links.follow(anchor, link.unknowns, when, work)
    line, rate = load_state(work.line, 6)
    parallax = 1 / norm(line)
    direction = scale(parallax, line)
    receding = parallax * dot(rate, direction)
    motion, ahead = combine(parallax, rate, -receding, direction), when.last - when.days
    links.project(direction, motion, work)
    links.spread(link, work)
    speed, (first, second) = norm(motion), links.tangent_axes(direction)
    bend = speed * (2 * abs(receding) + speed) + TIDE
    of_place, of_rate = links.model_error(anchor, link, when.days)
    margin = GATE * of_place + parallax * when.sigma + bend * ahead**2
    if math.isinf(field.trees.boxes[0, 3]):
        margin += speed * ahead  # Single detections are indexed where they were seen.
    set_box(box, 0, direction, margin)
    margin = GATE * of_rate + parallax * when.sigma_rate + bend * ahead
    set_box(box, 3, scale(RATE_SCALE, motion), RATE_SCALE * margin)
    for row, offset, factor in ((0, 0, GATE - 1), (2, 3, (GATE - 1) * RATE_SCALE)):
        block = work.covariance[row:, row:]
        aa, ab, bb = block[0, 0], block[0, 1], block[1, 1]
        for axis in range(3):
            a, b = first[axis], second[axis]
            variance = a * a * aa + 2 * a * b * ab + b * b * bb + _CURVATURE**2 * (aa + bb)
            box[offset + axis] -= factor * math.sqrt(variance)
            box[6 + offset + axis] += factor * math.sqrt(variance)
    return find_overlaps(field.trees, group, box, work.found)


@compiled
def _is_near(anchor: Record, link: Record, seen: Record, work: Record) -> bool:
    """Tell whether a tracklet agrees with a link to first order."""
    variances, covariance = links.compare(anchor, link, seen, work), work.covariance
    links.spread(link, work)
    for part in range(2):
        a, b = 2 * part, 2 * part + 1
        added = min(variances[part], 1.0) + _CURVATURE**2 * (covariance[a, a] + covariance[b, b])
        for row in (a, b):
            covariance[row, row] += added
            covariance[row, 4] = work.design[row, 6]
    return variances[0] > 0 and links.cholesky(covariance) < _LARGEST_CHI2


@inlined
def _is_free(tracklets: Records, link: Record, seen: Record) -> bool:
    """Tell whether a tracklet may join. The third needs another night, and others another image."""
    gap = NIGHT_GAP if link.count == 2 else 0.0
    for member in link.members[: link.count]:
        other = tracklets[member]
        if math.isinf(seen.sigma_rate):
            clashes = seen.days == other.first or seen.days == other.last
        else:
            clashes = seen.first <= other.last + gap and other.first <= seen.last + gap
        if clashes and (gap > 0 or seen.station == other.station):
            return False
    return True


@compiled
def _try_slice(field: Field, group: int, three: Records, work: Record) -> None:
    """Try each tracklet of a slice as one more member, and keep any link that beats the best."""
    link, trial, tracklets = three[_PRESENT], three[_TRIAL], field.tracklets
    for j in work.found[: _list_near(field, group, link, work)]:
        anchor, seen = tracklets[link.members[0]], tracklets[j]
        if _is_free(tracklets, link, seen) and _is_near(anchor, link, seen, work):
            three[_TRIAL] = link
            trial.members[link.count], trial.count = j, link.count + 1
            if links.fit(tracklets, trial, work):
                trial.score += trial.likelihood - link.likelihood - _log_chance(field, trial, work)
                if trial.count == 3:  # Two nights leave the range too loose for the prior.
                    trial.score += _log_prior(field, trial, work)
                if trial.score > three[_BEST].score:
                    three[_BEST] = trial


@compiled
def _grow(field: Field, reach: float, three: Records, work: Record) -> None:
    """Add tracklets to the present link, from the slices nearest its anchor outward."""
    link, best, slices, after = three[_PRESENT], three[_BEST], field.slices, 0
    days = field.tracklets[link.members[0]].days
    while after < len(slices) and slices[after].days < days:
        after += 1
    before = after - 1
    while link.count < links.MOST_MEMBERS:
        back = days - slices[before].last if before >= 0 else math.inf
        ahead = slices[after].first - days if after < len(slices) else math.inf
        if min(back, ahead) >= reach:
            break
        best.count, best.score = 0, link.score + _LEAST_GAIN
        _try_slice(field, before if back < ahead else after, three, work)
        if best.count:
            three[_PRESENT] = best
        else:
            before, after = (before - 1, after) if back < ahead else (before, after + 1)


@compiled
def _grow_pair(field: Field, window: float, three: Records, work: Record) -> bool:
    """Fit the present pair and grow it, and tell whether it has a third night."""
    link, best = three[_PRESENT], three[_BEST]
    if not links.fit(field.tracklets, link, work):
        return False
    link.score, best.count, best.score = link.likelihood - _log_chance(field, link, work), 0, 0.0
    if link.score + _log_prior(field, link, work) < _LEAST_PAIR:
        return False
    first, last = field.tracklets[link.members[0]].days, field.tracklets[link.members[1]].days
    for group in range(len(field.slices)):
        own = group == field.slice_of[link.members[0]] or group == field.slice_of[link.members[1]]
        when = field.slices[group]
        if last - window <= when.last and when.first <= first + window and not own:
            _try_slice(field, group, three, work)
    if best.count:
        three[_PRESENT] = best
        _grow(field, window, three, work)
    return link.count > 2


@kernel
def search(
    field: Field, seeds: Integers, allowed: Hypotheses, taken: Flags, room: tuple, out: Records
) -> None:
    """Find the best link that has each seed and a later tracklet as its first pair.

    Of three nights in a window, two are at most half of it apart, so no longer pair is tried.
    """
    tracklets, (three, work) = field.tracklets, room
    for row, i in enumerate(seeds):
        one, link = tracklets[i], three[_PRESENT]
        for group in range(field.slice_of[i] + 1, len(field.slices)):
            if taken[i] or field.slices[group].first > one.days + allowed.window / 2:
                break
            if field.slices[group].last < one.last + NIGHT_GAP:
                continue
            fits = work.fits[: find_partners(field, i, group, allowed, work)]
            for _ in range(len(fits)):  # The best first, which spares most of the others.
                k = np.argmin(fits[:, 0])
                j, fits[k, 0] = work.partners[k], math.inf
                if taken[i] or taken[j] or tracklets[j].first < one.last + NIGHT_GAP:
                    continue
                link.members[0], link.members[1], link.count = i, j, 2
                link.sigma_speed = allowed.sigma_speed
                rate = advance(vector(one.motion), fits[k, 2], vector(one.direction))
                links.start_at(one, fits[k, 1], rate, link)
                if _grow_pair(field, allowed.window, three, work) and link.score > out[row].score:
                    out[row] = link
                    for member in link.members[: link.count]:
                        taken[member] |= link.score > _CERTAIN


@kernel
def extend(field: Field, room: tuple, given: Records) -> None:
    """Add members to links that have a state and no score yet. The score becomes what they gain."""
    three, work = room
    for row, link in enumerate(given):
        links.start_from_state(field.tracklets[link.members[0]], link)
        if links.fit(field.tracklets, link, work):
            three[_PRESENT] = link
            _grow(field, math.inf, three, work)
            given[row] = three[_PRESENT]
