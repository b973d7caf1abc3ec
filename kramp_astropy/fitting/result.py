"""The result of a fit."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import astropy.units as u
import numpy as np
from astropy.io.registry import UnifiedReadWriteMethod
from astropy.table import QTable
from astropy.time import Time

from .._utils.summary import Summarized, Summary
from ..core.arrays import (
    N_PARAMETERS,
    VIEWPOINT,
    VIEWPOINT_FIELDS,
    Flags,
    Floats,
    Integers,
    check_count,
)
from ..core.constants import ARCSEC
from ..core.lsq import tuning
from ..core.lsq.corrector import displaced
from ..encounters.gaussian import Gaussian
from ..encounters.line_of_variations import Progress
from ..encounters.probability import N_SAMPLES, Risk, count_impacts, search_impacts
from ..encounters.search import Search
from ..exceptions import OrbitWarning, warn
from ..geometry.times import from_days
from ..measurements.echoes import no_radar_residuals
from ..measurements.weighting import sky_rates
from ..orbits.connect import Read, Write
from ..orbits.elements import OrbitalElements, motion_of
from ..orbits.fixed import fixed_in
from ..orbits.motion import Motion
from ..orbits.uncertainty import sigma_variations
from .arc import EVALUATE, Anchor, Arc
from .fixed.constrained import sample_fixed
from .review.near_planets import DEEP_IN_GRAVITY, SATELLITE
from .review.next_encounter import describe_outlook
from .review.summary import summarize_fit, summarize_radar
from .review.verdict import middle_epoch
from .sampling import FitData, sample_gaussian, sample_ridges, with_own_magnitudes

_CLOUD_SIZE = 500  # A share of these is good to 2%.
_MAX_MOVES = 12  # Of Gauss and Newton's method, which converges in a few if it does at all.

LABELS = ("designation", "station", "line")
"""The columns that tell which record an observation is."""


class _ReadFit(Read):
    """Read a whole fit from ECSV or JSON. The arguments are those of `OrbitalElements.read`.

    Notes
    -----
    A package can add formats with `astropy.io.registry`.
    """


class _WriteFit(Write):
    """Write a fit. The arguments are those of `OrbitalElements.write`.

    Notes
    -----
    ECSV and JSON keep the whole fit, and the others its orbit.
    """


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OrbitFit(Summarized):
    """An orbit fitted to observations. `fit_orbit` returns this.

    Examples
    --------
    >>> from astropy.coordinates import SkyCoord
    >>> from astropy.time import Time
    >>> from kramp_astropy import fit_orbit
    >>> coord = SkyCoord([300.85017, 300.85517], [-36.32207, -36.31931], unit="deg")
    >>> fit = fit_orbit(coord, Time(["2024-09-20 00:00", "2024-09-20 00:45"]))
    >>> fit.well_constrained, len(fit.residuals), fit.sample(50, seed=1).shape
    (False, 2, (50,))
    """

    elements: OrbitalElements
    """The orbit, with its covariance."""
    alternatives: OrbitalElements
    """Other minima that fit about as well, in one dimension. Usually there are none."""
    chi2: float
    """The sum of the squared residuals in sigmas, over the observations and echoes used."""
    converged: bool
    """Whether the iteration reached a minimum."""
    well_constrained: bool
    """Whether the elements and their covariance can be trusted; :ref:`fitting` gives the test. If
    not, use `sample`."""
    doubts: tuple[str, ...] = ()
    """What to distrust and what to try: the sentences that the fit's warnings gave."""
    frame: str
    """The frame along whose axes the residuals are measured: ``"icrs"`` or ``"kramp"``."""

    _data: FitData
    _obstime: Time
    _biases: Floats
    _radar: QTable | None
    _labels: dict[str, Any]

    read = UnifiedReadWriteMethod(_ReadFit)
    write = UnifiedReadWriteMethod(_WriteFit)

    @cached_property
    def residuals(self) -> QTable:
        """A row for each observation, in the order given.

        The columns are those of `~kramp_astropy.residuals` but ``n_sigma``, then the ``sigma_ra``,
        ``sigma_dec`` and ``correlation`` that weighted it, and whether it was ``used``.
        """
        return tabulate_residuals(self)

    @cached_property
    def radar_residuals(self) -> QTable:
        """A row for each delay or Doppler shift, in the order given. Without radar it is empty.

        The columns are those of `~kramp_astropy.radar_residuals`, and whether it was ``used``.
        """
        if self._radar is None:
            return QTable({**no_radar_residuals().columns, "used": np.empty(0, dtype=bool)})
        return self._radar[[name for name in self._radar.colnames if name != "round_trip"]]

    @property
    def n_used(self) -> int:
        """The number of optical observations that were not rejected."""
        return int(self._data.used.sum())

    @property
    def dof(self) -> int:
        """The degrees of freedom: two for a direction and one for an echo, less the unknowns."""
        unknowns = len(self.elements.covariance_labels or ()) - len(fixed_in(self.elements))
        return max(2 * self.n_used + self._data.n_radar - unknowns, 0)

    @property
    def rms(self) -> u.Quantity:
        """The unweighted rms residual of one coordinate, over the observations used."""
        return self._data.rms_arcsec * u.arcsec

    def sample(self, n: int, *, seed: Any = None) -> OrbitalElements:
        """Draw orbits that the observations allow.

        For a well-constrained fit they follow its covariance. Otherwise they come from ranging
        over distance and radial velocity, weighted by how many bodies have such orbits. Each has
        the ``H`` that gives the brightness that was seen, and the elements that were ``fixed``.

        Parameters
        ----------
        n : int
            The number of orbits.
        seed : int or `numpy.random.Generator`, optional
            Makes the draw repeatable.

        Returns
        -------
        `OrbitalElements`
            Equally likely orbits, of shape (n,), at the fit's epoch and under its model.
        """
        n, rng = check_count(n, "n", 0), np.random.default_rng(seed)
        if n and fixed_in(self.elements):
            others = None if self._is_gaussian else self.alternatives
            samples = sample_fixed(self.elements, others, self._data, n, rng)
        elif self._is_gaussian or n == 0:
            samples = self._sample_covariance(n, rng)
        else:
            samples = sample_ridges(self.elements, self.alternatives, self._data, n, rng)
        return with_own_magnitudes(samples, self.elements, self._data)

    def _sample_covariance(self, n: int, rng: "np.random.Generator") -> OrbitalElements:
        samples = sample_gaussian(self._linear_elements, self._data, n, rng)
        is_moved = self._linear_elements is not self.elements
        return samples.propagate(self.elements.epoch) if is_moved else samples

    @cached_property
    def _linear_elements(self) -> OrbitalElements:
        """The orbit, moved into the arc if at its epoch those that fit curve from a covariance."""
        orbit, days = self.elements, self._data.measurements["days"][self._data.used]
        is_within = days[0] <= motion_of(orbit).epochs[0] <= days[-1]
        if is_within or looseness(orbit) < tuning.LINEAR_POSITION:
            return orbit
        return orbit.propagate(from_days(middle_epoch(days)))

    @property
    def _doubts_of_path(self) -> list[str]:
        """The doubts that bear on predictions, and not only on the elements."""
        return [doubt for doubt in self.doubts if not doubt.startswith(DEEP_IN_GRAVITY)]

    @cached_property
    def _is_gaussian(self) -> bool:
        """Whether the covariance has the shape of the orbits that fit, whatever the doubts."""
        if self.well_constrained or self.alternatives.size or not self._doubts_of_path:
            return self.well_constrained
        if not (share := looseness(self.elements)) < tuning.LINEAR_POSITION:
            return False
        # Close to the observer, a small error may still be a large share of the range.
        motion, rows = motion_of(self.elements), self._data.measurements[self._data.used]
        row = rows[np.abs(rows["days"] - motion.epochs[0]).argmin()]
        distance = np.linalg.norm(motion.parameters_at(row["days"])[0, :3] - row["position"])
        error = share * np.linalg.norm(motion.parameters[0, :3])
        return bool(error < tuning.TIGHT_POSITION * distance)

    @cached_property
    def _cloud(self) -> OrbitalElements | None:
        return None if self._is_gaussian else self.sample(_CLOUD_SIZE, seed=0)

    @cached_property
    def _outlook(self) -> list[str]:
        def assess(search: Search) -> Risk:
            return assess_risk(self, 0, search, np.random.default_rng(0), lambda done: None)

        return describe_outlook(
            self.elements, self._cloud, self._data.last_day, assess, is_satellite=self._is_satellite
        )

    @property
    def _is_satellite(self) -> bool:
        return any(doubt.startswith(SATELLITE) for doubt in self.doubts)

    def _summary(self) -> Summary:
        first, last = self.elements.meta["arc"]
        notes = [
            f"{self.n_used} of {len(self._data.used)} observations used, {first} to {last}, "
            f"rms {self.rms.value:.{2 if self.rms.value >= 0.1 else 4}f} arcsec"
            + (f", χ²/dof {self.chi2 / self.dof:.2f}" if self.dof else "")
        ]
        if self._radar is not None:
            notes.append(summarize_radar(self._radar))
        notes += [
            f"DOUBT: {doubt}" for doubt in self.doubts if self.converged or doubt != self.doubts[0]
        ]
        if not self.converged:
            notes.append("NOT CONVERGED: this is not the best orbit")
        if not self.well_constrained:
            meaning = (
                "the errors may be far too small"
                if self._is_gaussian
                else "the ranges hold 68% of the orbits that fit"
            )
            notes.append(f"NOT WELL CONSTRAINED: {meaning}")
        if self._cloud is not None or self.converged:
            notes += self._outlook
        return summarize_fit(self.elements, self._cloud, notes, with_class=not self._is_satellite)


OrbitLike = OrbitalElements | OrbitFit | Sequence[OrbitalElements | OrbitFit]
"""What an argument ``orbit`` may be."""


def looseness(orbit: OrbitalElements) -> float:
    """Return the error of one orbit's position as a share of its distance from the Sun."""
    if orbit.covariance is None:
        return 0.0
    position = motion_of(orbit).parameters[0, :3]
    return float(np.sqrt(np.trace(orbit.covariance[:3, :3]) / (position @ position)))


def cloud_of(orbit: OrbitLike | None) -> OrbitalElements | None:
    """Return the samples that stand for a fit that is not well constrained, and else None."""
    return orbit._cloud if isinstance(orbit, OrbitFit) else None


def covariance_misleads(orbit: OrbitLike) -> Flags:
    """Mark, by flat index, the elements of poor fits, without the fits that could sample them."""
    elements, is_sure = as_elements(orbit), True
    if not isinstance(orbit, OrbitFit) and elements.covariance is not None:
        is_sure = elements.meta.get("well_constrained", True)
    return np.broadcast_to(np.logical_not(is_sure), elements.shape).ravel()


def linear_elements(orbit: OrbitLike) -> OrbitalElements:
    """Return `as_elements`, but a fit's at an epoch where its covariance holds."""
    return orbit._linear_elements if isinstance(orbit, OrbitFit) else as_elements(orbit)


def gaussian_of(orbit: OrbitLike, index: int) -> Gaussian:
    """Return the covariance of a fit, or of the orbit of a batch that has a flat index."""
    elements = linear_elements(orbit)
    if isinstance(orbit, OrbitFit):
        return Gaussian.of(elements, orbit._data.reach(motion_of(elements).epochs[0]))
    return Gaussian.of(elements if elements.size == 1 else elements.ravel()[index])


def assess_risk(
    orbit: OrbitLike,
    index: int,
    search: Search,
    rng: "np.random.Generator",
    report: Progress,
) -> Risk:
    """Find the possible impacts of one orbit, from samples if its covariance says little."""
    if isinstance(orbit, OrbitFit) and not orbit._is_gaussian:
        with warnings.catch_warnings():  # A sample may strike on its way to the epoch.
            warnings.filterwarnings("ignore", ".* strikes? a body", OrbitWarning)
            samples = orbit.sample(N_SAMPLES, seed=rng)
        return count_impacts(motion_of(samples), search, report)
    return search_impacts(gaussian_of(orbit, index), search, rng, report)


def warn_if_unconstrained(orbit: OrbitLike, what: str, index: Integers | None = None) -> None:
    """Warn of a fit whose doubts unsettle it, or of a poor fit's elements without the fit.

    ``index`` has the flat indices of the orbits that are used, if not all are.
    """
    orbit = as_elements(orbit) if isinstance(orbit, list | tuple) else orbit
    if isinstance(orbit, OrbitFit) and orbit._doubts_of_path and not orbit.well_constrained:
        warn(f"{what} may be wrong, since the fit has doubts: {'. '.join(orbit._doubts_of_path)}")
    if covariance_misleads(orbit)[... if index is None else index].any():
        warn(
            f"an orbit here is not well constrained, so {what} from its covariance mislead; "
            "predict from the whole fit of that object instead"
        )


def as_elements(orbit: OrbitLike, name: str = "orbit") -> OrbitalElements:
    """Return the elements of an argument that is an orbit, a fit, or a list of those."""
    if isinstance(orbit, list | tuple):
        if not orbit:
            raise ValueError(f"{name} is an empty list; it needs at least one orbit")
        parts = [as_elements(item, f"each item of {name}") for item in orbit]
        if len({part.shape for part in parts}) > 1:
            return np.concatenate([part.ravel() for part in parts])  # type: ignore[return-value]
        return np.stack(parts)  # type: ignore[return-value]
    elements = orbit.elements if isinstance(orbit, OrbitFit) else orbit
    if not isinstance(elements, OrbitalElements):
        raise TypeError(
            f"{name} must be OrbitalElements or an OrbitFit, but got {type(orbit).__name__}; "
            "KrampElements.to_orbital and OrbitalElements.from_table make them"
        )
    return elements


def labels_of(observations: QTable | None) -> dict[str, Any]:
    """Copy the `LABELS` of a table."""
    return {} if observations is None else {name: np.array(observations[name]) for name in LABELS}


def residual_table(delta: Floats, biases: Floats, obstime: Time, labels: dict[str, Any]) -> QTable:
    """Tabulate offsets and biases (..., 2) in radians, with the labels of their observations."""
    shape = delta.shape[:-1]
    columns = {"obstime": obstime} | labels
    columns = {name: np.broadcast_to(column, shape).ravel() for name, column in columns.items()}
    for name, angles in (("delta", delta), ("bias", np.broadcast_to(biases, delta.shape))):
        columns[f"{name}_ra"], columns[f"{name}_dec"] = angles.reshape(-1, 2).T / ARCSEC << u.arcsec
    return QTable(columns)


def tabulate_residuals(fit: OrbitFit) -> QTable:
    """Return a new table of a fit's residuals."""
    given = np.argsort(fit._data.measurements["row"])
    labels = {name: fit._labels[name] for name in LABELS if name in fit._labels}
    table = residual_table(fit._data.residuals[given], fit._biases, fit._obstime, labels)
    measurements = fit._data.measurements.take(given)
    table["sigma_ra"], table["sigma_dec"] = measurements["sigma"].T / ARCSEC << u.arcsec
    table["correlation"], table["used"] = measurements["correlation"], fit._data.used[given]
    return table


def whitened_design(arc: Arc, motion: Motion, variations: Floats) -> Floats:
    """Return the effect of some variations of one orbit on an arc, then its residuals."""
    anchor = replace(Anchor.amid(arc), epoch=float(motion.epochs[0]), basis=variations)
    corrector = replace(EVALUATE, step_allowance=tuning.EXACT_ALLOWANCE)
    return corrector.one(arc, anchor, motion.parameters[0]).work.problem.design[:-N_PARAMETERS]


def _least_chi2(data: FitData, motion: Motion, variations: Floats) -> float:
    """Return the least χ² of observations and of a move along an orbit's 1-sigma variations.

    Years from the orbit's epoch the residuals are not linear in that move, so this iterates.
    """
    arc, reach = data.arc(motion.forces, ()), data.reach(motion.epochs[0])
    sigmas, least = np.zeros(len(variations)), math.inf
    for _ in range(_MAX_MOVES):
        moved = displaced(motion.parameters[0], variations, sigmas[None], reach)
        design = whitened_design(arc, replace(motion, parameters=moved), variations)
        rows = np.vstack([design / data.noise, np.column_stack([np.eye(len(sigmas)), -sigmas])])
        if not np.isfinite(rows).all():
            break
        r_factor = np.linalg.qr(rows).R
        gain, left = (r_factor[:-1, -1] ** 2).sum(), float(r_factor[-1, -1] ** 2)
        if gain < 1:
            return min(least, left)
        least = min(least, left + float(gain))
        sigmas += np.linalg.solve(r_factor[:-1, :-1], r_factor[:-1, -1])
    return least


def excess_chi2(fit: OrbitFit, other: OrbitalElements) -> float:
    """Return by how much another orbit fits worse, at its best within its own covariance.

    An orbit can also fit better than a fit with fixed elements, and that counts alike.
    """
    motion, data, variations = motion_of(other), fit._data, np.zeros((0, N_PARAMETERS))
    if other.full_covariance is not None:
        variations = sigma_variations(other.full_covariance, other.covariance_labels)
    theirs, ours = _least_chi2(data, motion, variations), fit.chi2 / data.noise**2
    if theirs < ours and fixed_in(fit.elements):
        # The fit's noise scale may come of the held values, so the better orbit's is taken.
        return (ours - theirs) / max(data.noise**-2, theirs / max(fit.dof, 1))
    return max(theirs - ours, 0.0)


def track_residuals(fit: OrbitFit) -> Floats:
    """Return a fit's residuals (n, 2) along and across the motion, in arcsec and as given."""
    rows, given = fit._data.measurements, np.argsort(fit._data.measurements["row"])
    viewpoints = rows[list(VIEWPOINT_FIELDS)].astype(VIEWPOINT)
    first = np.zeros(len(rows), np.int64)
    lines = motion_of(fit.elements).follow(first, viewpoints, fit._data.inverse_c).lines
    motion, residuals = (pairs @ [1, 1j] for pairs in (sky_rates(rows, lines), fit._data.residuals))
    turned = (residuals * np.exp(-1j * np.angle(motion)))[given] / ARCSEC
    return np.stack([turned.real, turned.imag], axis=1)
