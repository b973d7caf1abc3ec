"""The whole range of orbits that weak data allow, by ranging over distance and radial velocity.

The sky shows four of an orbit's six numbers well. For each range, a fit of those four and of the
radial velocity gives a point on a *ridge*. Across the ridge the likelihood is close to Gaussian,
and along it can have any shape. This is systematic ranging (Farnocchia, Chesley & Micheli 2015).
"""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import N_PARAMETERS, Flags, Floats
from ...core.constants import GM_SUN
from ...core.lsq import thresholds
from ...core.lsq.corrector import Outcomes, displaced
from ...measurements.tracklet_errors import as_tracklets
from .. import tuning
from ..arc import RANGE, Anchor, Arc, Corrector, Solution
from .hill_sphere import starts_near_planet
from .ridge import Ridge, pick_evenly, ridge_corrector


def _along_sight_lines(arc: Arc, anchor: Anchor) -> Floats:
    """Return rough orbits at all ranges, which join the anchor to another observation."""
    elapsed = arc.days - anchor.epoch
    apart = np.abs(elapsed)
    near = (apart > 0) & (apart <= max(tuning.LINEAR_DAYS, apart[apart > 0].min()))
    other = np.flatnonzero(near)[apart[near].argmax()]
    # A body cannot stay very near for long, unless it circles the Earth.
    nearest = np.clip(tuning.LINGERING[0] * apart[other], tuning.NEAREST, tuning.LINGERING[1])
    logs = np.arange(np.log(nearest), np.log(tuning.FARTHEST), tuning.RANGE_SPACING)
    ranges = np.exp(logs)[:, None]
    here = anchor.observer + ranges * anchor.direction
    there = arc.measurements[other]["position"] + ranges * arc.measurements[other]["direction"]
    middle = (2 * here + there) / 3
    fall = GM_SUN * middle / np.linalg.norm(middle, axis=1, keepdims=True) ** 3
    starts = np.zeros((len(ranges), N_PARAMETERS))
    starts[:, :3] = here
    starts[:, 3:6] = (there - here) / elapsed[other] + fall * elapsed[other] / 2
    return starts[np.linalg.norm(starts[:, 3:6], axis=1) < tuning.FASTEST]


def _on_conics(
    arc: Arc, anchor: Anchor, corrector: Corrector, known: list[Solution]
) -> tuple[Floats, Floats, Flags]:
    """Fit conics, which are cheap, at all ranges. Some minima may be ``known`` already.

    Return them, with the excess of their losses, and whether the Earth's pull may change that.
    """
    starts = _along_sight_lines(arc.directions(), anchor)
    arc, variance = arc.thin(tuning.RANGED_ON_CONICS), corrector.noise**2
    parameters, loss, *_ = corrector.many(arc.on_conics(), anchor, starts)
    least = loss.min(initial=np.finfo(float).max)
    moved = np.linalg.norm(np.ptp(arc.directions().measurements["direction"], axis=0))
    span = arc.days[-1] - arc.days[0]
    is_swift = anchor.reach(arc) < tuning.BRIEF_ARC and moved > tuning.PULLED_RATE * span
    # A narrow minimum lies between two ranges, which may both fit badly.
    far = [one.loss for one in known if anchor.range_of(one.parameters) > tuning.PULLED_RANGE]
    may_be_near = is_swift or min(least, *far, np.inf) > tuning.CONIC_CHI2 * len(arc) * variance
    pulled = may_be_near & (anchor.range_of(starts) < tuning.PULLED_RANGE)
    orbits = np.where(np.isfinite(loss)[:, None], parameters, starts)
    return orbits, (loss - least) / variance, pulled


def _worth_following(
    arc: Arc, anchor: Anchor, corrector: Corrector, known: list[Solution]
) -> Floats:
    """Return starts at the ranges that may fit."""
    if arc.center.is_planet:
        return starts_near_planet(arc.directions(), anchor)
    if not arc.integrator.dynamics.planets:
        return _along_sight_lines(arc.directions(), anchor)
    orbits, excess, pulled = _on_conics(arc, anchor, corrector, known)
    hopeful = np.convolve([0, *(excess < tuning.HOPELESS_LOSS), 0], [1, 1, 1])[2:-2] > 0
    return orbits[pulled | hopeful]


def has_one_range(arc: Arc, best: Solution, noise: float) -> bool:
    """Tell cheaply that no clearly different range fits as a least-squares orbit does."""
    arc, anchor = arc.take(np.flatnonzero(best.used)), best.anchor
    if anchor.reach(arc) > tuning.LONGEST_RANGED_ARC:
        return False
    corrector = ridge_corrector(math.inf, noise, held=1)
    orbits, excess, pulled = _on_conics(arc, anchor, corrector, [best])
    is_other = np.abs(anchor.range_of(orbits) / anchor.range_of(best.parameters) - 1)
    is_other = is_other > tuning.OTHER_RANGE
    padded = np.concatenate([[np.inf], excess, [np.inf]])
    dips = (excess < np.minimum(padded[:-2], padded[2:])) & (excess < tuning.HOPELESS_LOSS)
    rivals = (dips | (excess < thresholds.CANDIDATE_MARGIN)) & is_other
    return dips.sum() == 1 and not (rivals.any() or pulled.any())


def _around(solution: Solution, reach: float, noise: float) -> Floats:
    """Return orbits along the line on which a solution's range is uncertain."""
    root = noise * solution.covariance_root
    sigma = np.linalg.norm(root[RANGE])
    distance = solution.anchor.range_of(solution.parameters)
    width = min(float(sigma / abs(distance)), tuning.RANGE_SPACING * solution.anchor.depth)
    change = distance * np.expm1(width * tuning.AROUND_MINIMUM)
    steps = change[:, None] * (root @ root[RANGE]) / sigma**2
    return displaced(
        solution.parameters, solution.anchor.basis, steps, reach, solution.anchor.origin
    )


def trace_ridges(
    arc: Arc, anchor: Anchor, minima: list[Solution], cauchy_scale: float, noise: float = 1.0
) -> list[Ridge]:
    """Trace the ridge through all ranges, and another through each minimum that is not on it."""
    reach, rough = anchor.reach(arc), ridge_corrector(cauchy_scale, noise, held=1)
    longest = tuning.LONGEST_RANGED_ARC / arc.tempo
    starts = _worth_following(arc, anchor, rough, minima) if reach < longest else None
    corrector = rough
    if cauchy_scale == math.inf:  # The outliers are gone, so the errors can be those of tracklets.
        arc = replace(arc, measurements=as_tracklets(arc.measurements, noise))
        corrector = rough.for_noise(1.0)

    def trace(starts: Floats, known: Ridge | None = None) -> Ridge | None:
        fitted = corrector.many(arc, anchor, starts[anchor.range_of(starts) > 0])
        if known:
            fitted = Outcomes(*map(np.concatenate, zip(fitted, known.crest, strict=True)))
        good = np.flatnonzero(np.isfinite(fitted.loss + fitted.covariance_root.sum(axis=(1, 2))))
        ranges = anchor.range_of(fitted.parameters[good])
        good = good[np.unique(np.round(np.log(ranges), 12), return_index=True)[1]]
        crest = Outcomes(*(column[good] for column in fitted))
        return Ridge(arc, anchor, cauchy_scale, corrector.noise, crest) if len(good) > 1 else None

    wide = None if starts is None else trace(starts)
    ridges = [wide] if wide else []
    for solution in minima:
        if own := next((ridge for ridge in ridges if ridge.holds(solution.parameters)), None):
            if noise * solution.range_error() > tuning.RESOLVED_MINIMUM:
                continue
            ridges.remove(own)
        ridges += filter(None, [trace(_around(solution, reach, noise), own)])
    return ridges


def draw_orbits(ridges: list[Ridge], size: int, rng: "np.random.Generator") -> Floats:
    """Draw orbits from the posterior, by importance sampling and resampling."""
    masses = np.array([ridge.log_mass for ridge in ridges])
    masses = np.exp(masses - masses.max())
    wanted, count, drawn = tuning.DRAWS_FOR_A_SAMPLE * size + tuning.SPARE_DRAWS, 1.0, []
    for _ in range(tuning.SAMPLING_ROUNDS):
        for ridge, mass in zip(ridges, masses, strict=True):
            if mass > tuning.NEGLIGIBLE_MASS:
                part = math.ceil(count * wanted * mass / masses.sum())
                orbits, log_shares = ridge.draw(part, rng)
                drawn.append((orbits, log_shares + math.log(count)))
        parameters, log_shares = (np.concatenate(column) for column in zip(*drawn, strict=True))
        if not len(parameters):
            return parameters
        shares = np.exp(log_shares - log_shares.max())
        repeats = size - np.minimum(size * shares / shares.sum(), 1).sum()
        allowed = (1 - tuning.DISTINCT_SAMPLES) * size
        if repeats <= allowed or ridges[0].arc.work_done > tuning.WORK_LIMIT:
            break
        count = min(tuning.SMALLEST_ROUND * repeats / allowed, 1.0)
    return parameters[rng.permutation(pick_evenly(shares, size, rng))]
