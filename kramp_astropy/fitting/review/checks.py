"""What an expert would distrust in a fit, and what to try about it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...core.constants import ARCSEC, AU_KM, DAY_SECONDS, GM_SUN
from ...core.lsq import thresholds
from ...core.lsq.errors import inverse_axis
from ...geometry.centers import THE_EARTH
from ...geometry.times import format_date
from .. import tuning
from ..arc import LINEARISE, Anchor, Arc, Solution
from ..search.with_echoes import FittedEchoes
from .doubts import Doubt, DoubtKind

_DAYS_1900 = -36_524.5


@dataclass(frozen=True)
class Review:
    """A fit, with all that the checks of it need. Its arc and solution have no echoes."""

    arc: Arc
    solution: Solution
    alternatives: list[Solution]
    noise: float
    well_constrained: bool
    trust_sigma: bool
    echoes: FittedEchoes | None

    def doubts(self) -> list[Doubt]:
        """Return every doubt about the residuals and the orbit."""
        if doubts := [*self._contradicted_elements()]:  # That explains the others.
            return doubts
        doubts = [*self._large_residuals()] or [*self._systematic_residuals()]
        doubts += [*self._rejected_ends()] or [*self._many_rejected()]
        doubts += self._rejected_echoes()
        if self.well_constrained:
            doubts += [*self._rests_on_a_bad_night()] or [*self._rests_on_one_observation()]
        return [*doubts, *self._implausible_speed(), *self._revolutions()]

    def _remedy(self) -> str:
        """Suggest what the model may lack, or else the data."""
        # TDB is about a minute ahead of UTC.
        if (np.abs(self.arc.days % 1 - 0.5) < 2 / 1440).all():
            return "every time is 0h, so check that the times have their hours"
        if not self.arc.integrator.dynamics.planets:
            return "try model='planets' (--model planets), or check the observations"
        if self.arc.center == THE_EARTH:
            return (
                "a spacecraft may have manoeuvred, so fit a shorter arc, and for the push of "
                "sunlight try nongravitational=('A1',) (--nongravitational A1)"
            )
        if len(self.arc.terms) < 3 and np.ptp(self.arc.days) > tuning.LINEAR_DAYS:
            return (
                "check that the observations are of one object, and for a comet or a small "
                "asteroid try nongravitational=('A1', 'A2', 'A3') (--nongravitational A1,A2,A3)"
            )
        return "check the stations and the clocks, and that the observations are of one object"

    def _contradicted_elements(self) -> Iterator[Doubt]:
        """Work out what χ² would gain if the elements that were held were free."""
        solution = self.solution
        if len(solution.r_factor) == 6 + len(self.arc.terms):
            return
        anchor = replace(Anchor.amid(self.arc), epoch=solution.anchor.epoch)
        free = LINEARISE.one(self.arc, anchor, solution.parameters, solution.used)
        gain, dof = (free.r_factor[:, -1] ** 2).sum(), 2 * solution.used.sum() - len(anchor.basis)
        if gain > thresholds.STRAIN * max(1, (free.loss - gain) / max(dof, 1)):
            yield Doubt(
                DoubtKind.FIXED_ELEMENTS,
                f"the observations contradict the fixed elements, which raise χ² by about "
                f"{gain:.0f}; fit again without them",
                unsettles=True,
            )

    def _large_residuals(self) -> Iterator[Doubt]:
        used = self.solution.used
        squares = (self.solution.work.residuals[used] ** 2).sum(axis=1) / 2
        is_old = self.arc.days[used] < _DAYS_1900
        limit = np.where(is_old, tuning.BEYOND_OLD_TELESCOPES, tuning.BEYOND_TELESCOPES)
        # A long record has some crude old places, so it is most residuals that must be large.
        if (2 * squares > limit**2).mean() > 0.5 and not self.trust_sigma:
            yield Doubt(
                DoubtKind.RESIDUALS,
                f"the rms of {math.sqrt(squares.mean()) / ARCSEC:.0f} arcsec is far beyond any "
                "telescope's; the times may be wrong or not in UTC; " + self._remedy(),
                unsettles=True,
            )
        elif self.noise > tuning.DOUBTFUL_NOISE:
            yield Doubt(
                DoubtKind.RESIDUALS,
                f"the residuals are {self.noise:.0f} times their uncertainties; {self._remedy()}",
            )

    def _systematic_residuals(self) -> Iterator[Doubt]:
        """Look for a part of the residuals that each night shares with the next."""
        residuals, nights = self.solution.design[..., -1], self.arc.nights
        if self.solution.chi2.mean() < 2 * tuning.SYSTEMATIC_SIGMAS**2:
            return
        limit = math.sqrt(thresholds.AS_WELL) * self.noise
        residuals = residuals.clip(-limit, limit)
        if len(nights) >= tuning.SYSTEMATIC_NIGHTS:
            counts = np.diff(nights, append=len(residuals))
            residuals = np.add.reduceat(residuals, nights) / counts[:, None]
        products = (residuals[1:] * residuals[:-1]).ravel()
        by_chance = (residuals**2).mean() / math.sqrt(len(products))
        least = max(tuning.SYSTEMATIC_SIGMAS**2, tuning.SYSTEMATIC_SIGNIFICANCE * by_chance)
        if products.mean() > least:
            yield Doubt(
                DoubtKind.RESIDUALS,
                f"the residuals are systematic, with a trend of {math.sqrt(products.mean()):.1f} "
                f"sigma; {self._remedy()}",
                unsettles=True,
            )

    def _rejected_ends(self) -> Iterator[Doubt]:
        used, days = self.solution.used, self.arc.days
        if used.all():
            return
        for which, order in (("first", slice(None)), ("last", slice(None, None, -1))):
            # The end is as long as makes its rejected rows outnumber its used ones the most.
            lead = np.cumsum(np.where(used[order], -1, 1))
            size = int(lead.argmax()) + 1
            rejected, end = int((~used[order][:size]).sum()), days[order][:size]
            many = (
                lead.max() >= tuning.END_REJECTED and len(np.unique(end // 1)) >= tuning.END_NIGHTS
            )
            beyond = abs(end[0] - days[order][used[order]][0])
            long = rejected > 1 and beyond > max(tuning.END_SPAN * np.ptp(days[used]), 0.5)
            if lead.max() > 0 and (many or long):
                yield Doubt(
                    DoubtKind.REJECTIONS,
                    f"{rejected} of the {which} {size} observations ({format_date(end.min())} to "
                    f"{format_date(end.max())}) were rejected, so the orbit does not hold there; "
                    f"{self._remedy()}",
                    unsettles=True,
                )

    def _many_rejected(self) -> Iterator[Doubt]:
        n, rejected = len(self.arc), int((~self.solution.used).sum())
        if rejected > max((1 - tuning.LEAST_USED) * n, 1):
            yield Doubt(
                DoubtKind.REJECTIONS,
                f"{rejected} of the {n} observations do not fit and were rejected; "
                f"{self._remedy()}",
                unsettles=True,
            )

    def _rejected_echoes(self) -> Iterator[Doubt]:
        if self.echoes is not None and (used := self.echoes.used).mean() < tuning.LEAST_USED:
            yield Doubt(
                DoubtKind.REJECTIONS,
                f"{(~used).sum()} of the {len(used)} radar measurements do not fit and were "
                f"rejected; {self._remedy()}",
            )

    @cached_property
    def _leverages(self) -> Floats:
        """Rows (n, 2, unknowns) whose squares are each used measurement's share of the weight."""
        rows = self.solution.design[..., :-1] @ self.solution.covariance_root
        return rows * self.solution.used[:, None, None]

    def _dependence(self, rows: slice) -> float:
        """Return the most that any error of the orbit would grow without some measurements."""
        leverages = self._leverages[rows].reshape(-1, len(self.solution.r_factor))
        return 1 / math.sqrt(max(1 - np.linalg.norm(leverages, 2) ** 2, 1e-12))

    def _rests_on_a_bad_night(self) -> Iterator[Doubt]:
        used, nights = self.solution.used, self.arc.nights
        if used.all():
            return
        counts, kept = np.diff(nights, append=len(used)), np.add.reduceat(used.astype(int), nights)
        if (
            np.count_nonzero(kept) <= thresholds.ENOUGH_NIGHTS < len(nights)
            and counts[kept == 0].max() > 1
        ):
            yield Doubt(
                DoubtKind.FEW_OBSERVATIONS,
                f"the night of {format_date(self.arc.days[nights[kept.argmin()]])} was rejected "
                "whole, and an orbit can pass through any three that remain, so another may be "
                "the wrong one; fit again without each in turn",
                unsettles=True,
            )
            return
        for k in np.flatnonzero((kept > 0) & (2 * kept < counts)):
            if self._dependence(slice(nights[k], nights[k] + counts[k])) > tuning.ONE_NIGHT:
                yield Doubt(
                    DoubtKind.FEW_OBSERVATIONS,
                    f"the orbit rests on the night of {format_date(self.arc.days[nights[k]])}, "
                    f"of whose {counts[k]} observations {counts[k] - kept[k]} were rejected; they "
                    "may be of another object, so fit again without them",
                    unsettles=True,
                )
                return

    def _rests_on_one_observation(self) -> Iterator[Doubt]:
        weights = (self._leverages**2).sum(axis=(1, 2))
        # With no observation to spare, the orbit plainly rests on each.
        if 2 * self.solution.used.sum() <= len(self.solution.r_factor) + 2:
            return
        for i in np.flatnonzero(weights > 1 - tuning.ONE_MEASUREMENT**-2):
            if self._dependence(slice(i, i + 1)) > tuning.ONE_MEASUREMENT:
                yield Doubt(
                    DoubtKind.FEW_OBSERVATIONS,
                    f"the orbit rests on the one observation of {format_date(self.arc.days[i])}, "
                    "which nothing else checks; confirm it, or fit again without it",
                    unsettles=True,
                )
                return

    def _implausible_speed(self) -> Iterator[Doubt]:
        excess = math.sqrt(max(-GM_SUN * inverse_axis(self.solution.parameters)[0], 0))
        if excess > tuning.FASTEST_VISITOR:
            yield Doubt(
                DoubtKind.SPEED,
                f"the orbit would leave the Sun at {excess * AU_KM / DAY_SECONDS:.0f} km/s, faster "
                "than any known body; check the times, and that the observations are of one object",
                unsettles=True,
            )

    def _revolutions(self) -> Iterator[Doubt]:
        if not self.alternatives:
            return
        rates = np.sort([one.mean_motion for one in (self.solution, *self.alternatives)])
        turns = rates * np.ptp(self.arc.days[self.solution.used]) / math.tau
        if turns[-1] > 1 and (np.diff(turns) > 0.5).any():
            yield Doubt(
                DoubtKind.REVOLUTIONS,
                f"orbits that make from {turns[0]:.1f} to {turns[-1]:.1f} revolutions over the arc "
                "fit as well as each other; an observation within the gap would choose among them",
                unsettles=True,
            )
