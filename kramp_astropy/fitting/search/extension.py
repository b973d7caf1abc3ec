"""From a window of an arc to the whole, for any number of candidates and through any setback."""

import math
from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Floats
from ...core.lsq import thresholds
from ...core.lsq.corrector import displaced
from ...core.lsq.errors import drift_rate, inverse_axis
from ...core.lsq.extension import explains, is_steady, may_miscount, next_rows, reach_of, strains
from .. import tuning
from ..arc import ROUGH, SCORE, Arc, Solution, rank
from ..ranging.systematic import trace_ridges


def extend_arc(arc: Arc, rows: slice, candidates: list[Solution]) -> list[Solution]:
    """Carry orbits that fit some rows of an arc to all of it. Return the survivors, best first."""
    extension = _Extension(arc, rows, candidates, candidates[0].noise)
    while extension.candidates and len(extension.candidates[0].chi2) < len(arc):
        extension.take_step()
    return extension.candidates


def nearest_allowed(old: Arc, candidates: list[Solution], noise: float, new: Arc) -> list[Floats]:
    """Draw many orbits that old measurements allow, and return those that come nearest new ones."""
    anchor, minima = candidates[0].anchor, candidates[: tuning.BRIDGE_RIDGES]
    # Doubled errors reach the truth even if the weights are too tight.
    ridges = trace_ridges(
        old.thin(tuning.BRIDGE_OLD), anchor, minima, thresholds.CAUCHY_SCALE, 2 * noise
    )
    if not ridges:
        return []
    rng, size = np.random.default_rng(0), tuning.BRIDGE_DRAWS // len(ridges)
    starts = np.vstack([ridge.draw(size, rng)[0] for ridge in ridges])
    loss = SCORE.many(new.thin(tuning.BRIDGE_NEW), anchor, starts).loss
    return list(starts[np.argsort(loss)[: tuning.BRIDGE_STARTS]])


@dataclass
class _Extension:
    """The candidates that fit some rows, and what it has cost to get so far."""

    arc: Arc
    rows: slice
    candidates: list[Solution]
    noise: float
    earlier: list[Solution] = field(default_factory=list)
    growth: float = thresholds.MOST_GROWTH
    setbacks: int = 0
    bridges: int = 0

    def take_step(self) -> None:
        """Add rows, or else settle on a shorter step for the next call."""
        best, days = self.candidates[0], self.arc.days
        epoch = best.anchor.epoch
        drift = self.noise * drift_rate(best.estimate) * self.arc.center.pace
        wider = next_rows(days, self.rows, epoch, drift, self.growth)
        reach = reach_of(days, wider, epoch)
        found = self._rank(self._correct(wider, [one.parameters for one in self.candidates]))
        failed = wider != self.rows and not (
            found and found[0].converged and explains(found[0].chi2, self.rows, wider, self.noise)
        )
        if not failed:
            self.growth = min(self.growth**2, thresholds.MOST_GROWTH)
        elif self.setbacks < tuning.MAX_SETBACKS:
            if self._shorten_step(wider):
                return
            # An orbit that bent to fit a bad record is mended by going back to before it did.
            found += self._correct(wider, [one.parameters for one in self.earlier])
        lost = drift * reach > thresholds.SAFE_DRIFT or best.range_error() > tuning.LOST_RANGE
        may_bridge = self.bridges < tuning.MAX_BRIDGES and self.noise < tuning.BRIDGE_NOISE
        doubted = failed or (
            found and strains(found[0].chi2, self.rows, wider, best.loss, self.noise)
        )
        tempo = self.arc.tempo
        if may_bridge and ((doubted and lost) or may_miscount(drift / tempo, reach * tempo)):
            found = self._try_other_revolutions(wider, found + self._bridge(wider))
        self.earlier, self.candidates, self.rows = self.candidates, self._rank(found), wider
        self._follow_noise()

    def _correct(self, rows: slice, starts: list[Floats]) -> list[Solution]:
        corrector, part = ROUGH.for_noise(self.noise), self.arc.take(rows)
        return [corrector.one(part, self.candidates[0].anchor, start) for start in starts]

    def _rank(self, found: list[Solution]) -> list[Solution]:
        return rank(found, thresholds.CANDIDATE_MARGIN * self.noise**2, tuning.MAX_CANDIDATES)

    def _shorten_step(self, failed: slice) -> bool:
        """Lower the growth after a setback, and tell whether that makes the step shorter."""
        days, epoch = self.arc.days, self.candidates[0].anchor.epoch
        tried = reach_of(days, failed, epoch) / reach_of(days, self.rows, epoch)
        self.setbacks, self.growth = self.setbacks + 1, max(math.sqrt(tried), tuning.SETBACK_GROWTH)
        return next_rows(days, self.rows, epoch, 1e-100, self.growth) != failed

    def _bridge(self, wider: slice) -> list[Solution]:
        """Of many orbits that the old rows allow, correct those that come nearest the new."""
        self.bridges += 1
        old, best = self.arc.take(self.rows), self.candidates[0]
        if best.loss > (thresholds.FITS * len(old) + tuning.HOPELESS_LOSS) * self.noise**2:
            return []
        new = self.arc.take(wider)
        return self._correct(wider, nearest_allowed(old, self.candidates, self.noise, new))

    def _try_other_revolutions(self, wider: slice, found: list[Solution]) -> list[Solution]:
        """Walk from one count of revolutions across a gap to a better."""
        before, best = self.candidates[0], None
        gap_days = reach_of(self.arc.days, wider, before.anchor.epoch)
        for _ in range(tuning.MAX_HOPS):
            if not (found := self._rank(found)) or found[0] is best:
                break
            best = found[0]
            found += self._correct(wider, _neighbours(best, before, gap_days))
        return found

    def _follow_noise(self) -> None:
        """If the model or the sigmas are poor, let the loss allow for it."""
        for _ in range(tuning.NOISE_ROUNDS):
            if not self.candidates or is_steady(self.candidates[0].noise, self.noise):
                break
            self.noise, starts = self.candidates[0].noise, [c.parameters for c in self.candidates]
            self.candidates = self._rank(self._correct(self.rows, starts))
        if self.noise > tuning.HOPELESS_NOISE:
            self.candidates = []


def _neighbours(bridged: Solution, before: Solution, gap_days: float) -> list[Floats]:
    """Return the orbits that make a turn or two more or fewer in a gap, if ``before`` allows."""
    (alpha, *gradient), root = inverse_axis(bridged.estimate.parameters), before.covariance_root
    by_sigmas = before.estimate.basis[:, :6] @ np.ravel(gradient) @ root
    turns, variance = bridged.mean_motion * gap_days / math.tau, by_sigmas @ by_sigmas
    wanted = [alpha * (1 + more / turns) ** (2 / 3) for more in (-2, -1, 1, 2) if turns > 2]
    changes = np.array(wanted) - alpha
    changes = changes[changes**2 < tuning.HOP_SIGMAS**2 * variance]
    steps = changes[:, None] * (root @ by_sigmas) / variance
    anchor = bridged.anchor
    return list(displaced(bridged.parameters, anchor.basis, steps, gap_days, anchor.origin))
