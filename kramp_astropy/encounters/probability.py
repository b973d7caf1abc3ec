"""The probability of each possible impact, by counting samples or by sampling lines."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..orbits.motion import Motion
from .gaussian import Gaussian, normal_between, normal_mass, normal_quantile
from .line_of_variations import FARTHEST_SIGMAS, REACH, Explorer, Progress, VirtualImpactor
from .plane import period_about_body
from .search import ORBITS_AT_ONCE, PASSAGE_GAP_DAYS, SURFACE, Encounters, Search

N_SAMPLES = 2000
"""Of these 100 strike at the least chance that is counted, which is then good to a tenth."""

_LEAST_COUNTED = 0.05
_NEGLIGIBLE = 1e-9  # A few hundred times below what the search is sure to find.
# The virtual impactors share the lines. A dozen give a thin one's chance to a few percent.
_LINES, _FEWEST_LINES, _MOST_LINES = 400, 12, 200
_FULL_SHARE = 0.02  # They go as the root of the chance, and a lone one has the most from 1e-4 up.
_CELLS = 400
_MAX_NEWTON_STEPS = 6
# The end of a chord is settled by a step below this share of the disc's radius, or of a sigma.
# That leaves an error of about its square.
_SETTLED = 0.1


class PossibleImpact(NamedTuple):
    """One body, struck on about one date."""

    entries: Encounters
    """Those of some equally likely orbits."""
    probability: float
    variance: float
    """Of the probability, from the finite number of orbits."""


class Risk(NamedTuple):
    """What a search of one orbit gives."""

    impacts: list[PossibleImpact]
    """In order of time."""
    completeness: float
    """An impact with a larger probability should not have been missed."""


def _stratified_variance(values: Floats) -> float:
    """Estimate from neighbours the variance of the mean of one value from each stratum."""
    return float(np.mean(np.diff(values) ** 2)) / (2 * len(values))


def _strata(n: int, rng: "np.random.Generator") -> Floats:
    return (np.arange(n) + rng.random(n)) / n


def _entries(search: Search, motion: Motion, last: float, report: Progress) -> list[Encounters]:
    """Return the entries of some orbits up to a day, grouped by body and date."""
    parts, size = [], len(motion.epochs)
    for start in range(0, size, ORBITS_AT_ONCE):
        rows = slice(start, start + ORBITS_AT_ONCE)
        found = search.follow(motion.take(rows), SURFACE, spans=(search.first, last)).encounters
        found.rows["orbit"] += start
        parts.append(found)
        report(min(rows.stop / size, 1.0))
    found = Encounters.join(parts)
    found = found[found.is_entry & search.wants(found)]
    return [found[group] for group in found.passages()]


def count_impacts(samples: Motion, search: Search, report: Progress) -> Risk:
    """Count the impacts of equally likely orbits, of which some may be copies of others."""
    size, impacts = len(samples.epochs), []
    _, original, copies = np.unique(
        samples.parameters, axis=0, return_inverse=True, return_counts=True
    )
    weight = copies[original.ravel()] / size**2
    for entries in _entries(search, samples, search.last, report):
        chance, strikes = len(entries) / size, np.isin(np.arange(size), entries.orbit)
        variance = max(float(weight @ (strikes - chance) ** 2), size**-2)
        impacts.append(PossibleImpact(entries, chance, variance))
    return Risk(impacts, 3 * float(weight.sum()))  # Three expected hits give one in 95% of trials.


def _count_strata(
    explorer: Explorer, likely: list[VirtualImpactor], rng: "np.random.Generator", report: Progress
) -> list[PossibleImpact]:
    """Count the impacts of samples that are spread evenly along the axis that decides most."""
    along = normal_quantile(_strata(N_SAMPLES, rng))
    samples = explorer.gaussian.draw(likely[0].axes[0], along, rng)
    last = min(max(one.day for one in likely) + PASSAGE_GAP_DAYS, explorer.search.last)
    impacts = []
    for entries in _entries(explorer.search, samples, last, report):
        strikes = np.isin(np.arange(N_SAMPLES), entries.orbit).astype(float)
        variance = max(_stratified_variance(strikes), N_SAMPLES**-2)
        impacts.append(PossibleImpact(entries, float(strikes.mean()), variance))
    return impacts


@dataclass(frozen=True)
class _Slices:
    """The linear theory of a virtual impactor, in slices along its longest axis.

    Coordinates are in sigmas from the nominal orbit, along the first two of its axes.
    """

    impactor: VirtualImpactor

    @property
    def centre(self) -> Floats:
        """The coordinates of the disc's centre."""
        one = self.impactor
        return (one.axes @ one.offset - one.miss / one.stretching)[:2]

    def masses(self, radius: float) -> tuple[Floats, Floats]:
        """Return the edges of the slices, and the chance that is within a radius in each."""
        (along, across), stretching = self.centre, self.impactor.stretching
        ends = across + np.array([-radius, radius]) / stretching[1]
        first, last = np.clip(ends, -FARTHEST_SIGMAS, FARTHEST_SIGMAS)
        edges = np.linspace(first, last, _CELLS + 1)
        aside = ((edges[1:] + edges[:-1]) / 2 - across) * stretching[1]
        half = np.sqrt(np.maximum(radius**2 - aside**2 - self.impactor.miss[2] ** 2, 0))
        half /= stretching[0]
        return edges, normal_mass(edges[:-1], edges[1:]) * normal_mass(along - half, along + half)

    @property
    def generous(self) -> tuple[Floats, Floats]:
        """The `masses` of a disc that is larger by as much as the theory may be wrong."""
        return self.masses(1 + min(0.1, 0.3 * self.impactor.stretching[0]))


def _chords(explorer: Explorer, impactor: VirtualImpactor, lines: Floats, start: float) -> Floats:
    """Return where each line goes into the disc and out of it (n, 2). They are equal for a miss."""
    axis = impactor.axes[0]

    def predict(line: Floats, at: Floats) -> Floats:
        body, day = np.full(len(at), impactor.body), np.full(len(at), impactor.day)
        found = explorer.revisit(line + at[:, None] * axis, body, day, axis[None])
        miss, slope = explorer.miss(found)
        square = np.maximum((slope[:, 0] ** 2).sum(axis=-1), 1e-24)
        step = -(miss * slope[:, 0]).sum(axis=-1) / square
        half = np.sqrt(np.maximum(step**2 + (1 - (miss**2).sum(axis=-1)) / square, 0))
        ends = np.full((len(at), 2), np.nan)
        ends[found.orbit] = (at[found.orbit] + step)[:, None] + half[:, None] * [-1, 1]
        return np.clip(ends, -FARTHEST_SIGMAS, FARTHEST_SIGMAS)

    ends = predict(lines, np.full(len(lines), np.clip(start, -FARTHEST_SIGMAS, FARTHEST_SIGMAS)))
    tolerance, moving = _SETTLED / max(impactor.stretching[0], 1), np.isfinite(ends)
    for _ in range(_MAX_NEWTON_STEPS):
        line, side = np.nonzero(moving)
        better = predict(lines[line], ends[moving])[np.arange(len(line)), side]
        moving[line, side], ends[line, side] = np.abs(better - ends[line, side]) > tolerance, better
    # Newton's method wanders where a line turns back short of the disc.
    is_chord = ~moving.any(axis=1) & (ends[:, 0] < ends[:, 1])
    return np.where(is_chord[:, None], ends, 0.0)


def _sample_lines(
    explorer: Explorer, impactor: VirtualImpactor, n_lines: int, rng: "np.random.Generator"
) -> list[PossibleImpact]:
    """Average the chance on random lines through a virtual impactor, along its longest axis.

    The linear theory only chooses the lines. The ends of each one's chord come from orbits that
    are followed, and one orbit on the chord must be seen to strike.
    """
    slices = _Slices(impactor)
    edges, masses = slices.generous
    total, strata = np.cumsum(masses), _strata(n_lines, rng)
    cell = np.searchsorted(total, total[-1] * strata)
    across = normal_between(edges[cell], edges[cell + 1], rng.random(n_lines))
    weights = normal_mass(edges[cell], edges[cell + 1]) * total[-1] / masses[cell]

    axes, lines = impactor.axes, rng.normal(size=(n_lines, len(impactor.offset)))
    lines += np.outer(across, axes[1]) - lines @ axes[:2].T @ axes[:2]
    low, high = _chords(explorer, impactor, lines, slices.centre[0]).T
    offsets = lines + np.outer(normal_between(low, high, rng.random(n_lines)), axes[0])
    body, day = np.full(n_lines, impactor.body), np.full(n_lines, impactor.day)
    found = explorer.revisit(offsets, body, day, axes[:0])
    found = found[found.is_entry & explorer.search.wants(found)]
    chances = weights * normal_mass(low, high) * np.isin(np.arange(n_lines), found.orbit)
    if not (chance := float(chances.mean())):
        return []
    entries = _resample(found, chances[found.orbit], n_lines)
    variance = _stratified_variance(chances) + (_SETTLED**2 * chance) ** 2
    return [PossibleImpact(entries, chance, variance)]


def _resample(entries: Encounters, weights: Floats, size: int) -> Encounters:
    """Repeat entries in proportion to their weights."""
    total = np.cumsum(weights)
    return entries[np.searchsorted(total, total[-1] * (np.arange(size) + 0.5) / size)]


def _merge(impacts: list[PossibleImpact]) -> list[PossibleImpact]:
    """Add up the impacts on one body at about one date."""
    if not impacts:
        return []
    merged = []
    for group in Encounters.join(one.entries[:1] for one in impacts).passages():
        entries, chances, variances = zip(*(impacts[i] for i in group), strict=True)
        sizes = np.array([len(some) for some in entries])
        weights = np.repeat(np.array(chances) / sizes, sizes)
        together = _resample(Encounters.join(entries), weights, sizes.sum())
        merged.append(PossibleImpact(together, min(sum(chances), 1.0), sum(variances)))
    return merged


def search_impacts(
    gaussian: Gaussian, search: Search, rng: "np.random.Generator", report: Progress
) -> Risk:
    """Find a covariance's impacts. Count the likely ones, and sample lines for the rest."""
    nominal = search.find(gaussian.nominal, REACH)
    if (period_about_body(nominal) < 2 * PASSAGE_GAP_DAYS).any():
        # The search along the line cannot tell one revolution round the body from the next.
        samples = gaussian.at(rng.normal(size=(N_SAMPLES, len(gaussian.basis))))
        return count_impacts(samples, search, report)
    explorer = Explorer(gaussian, search)
    found, completeness = explorer.virtual_impactors(lambda done: report(0.7 * done))
    rated = [(float(_Slices(one).generous[1].sum()), one) for one in found]
    rated = sorted((pair for pair in rated if pair[0] > _NEGLIGIBLE), key=lambda pair: -pair[0])
    likely = [one for chance, one in rated if chance > _LEAST_COUNTED]
    counted = []
    if likely:
        counted = _count_strata(explorer, likely, rng, lambda done: report(0.7 + 0.1 * done))

    def covers(impact: PossibleImpact, impactor: VirtualImpactor) -> bool:
        near = np.abs(impact.entries.day - impactor.day) < PASSAGE_GAP_DAYS
        return impact.entries.body[0] == impactor.body and bool(near.any())

    # A count stands unless it is small and lines can do better.
    counted = [
        impact
        for impact in counted
        if impact.probability > _LEAST_COUNTED / 2
        or not any(covers(impact, one) for _, one in rated)
    ]
    rated = [pair for pair in rated if not any(covers(impact, pair[1]) for impact in counted)]
    shares, impacts = np.sqrt([chance for chance, _ in rated]), counted
    for i, (_, one) in enumerate(rated):
        wanted = _LINES * shares[i] / max(shares.sum(), _FULL_SHARE)
        n_lines = int(np.clip(wanted, _FEWEST_LINES, _MOST_LINES))
        impacts += _sample_lines(explorer, one, n_lines, rng)
        report(0.8 + 0.2 * (i + 1) / len(rated))
    return Risk(_merge(impacts), completeness)
