"""The result of a fit."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import astropy.units as u
import numpy as np
from astropy.io.registry import UnifiedReadWriteMethod
from astropy.table import QTable
from astropy.time import Time

from .._utils.summary import Summarized, Summary
from .._utils.tables import mask_nan
from ..core.arrays import VIEWPOINT, VIEWPOINT_FIELDS, Floats, check_count
from ..core.constants import ARCSEC
from ..core.lsq import thresholds
from ..encounters.gaussian import Gaussian
from ..encounters.line_of_variations import Progress
from ..encounters.probability import N_SAMPLES, Risk, count_impacts, search_impacts
from ..encounters.search import Search
from ..exceptions import ImpactWarning
from ..geometry.times import from_days
from ..measurements.echoes import no_radar_residuals
from ..measurements.residual_table import LABELS, residual_table
from ..measurements.weighting import sky_rates
from ..orbits.connect import Read, Write
from ..orbits.element_arrays import fixed_in, looseness, motion_of
from ..orbits.elements import OrbitalElements
from ..orbits.photometry import magnitude_residuals
from . import tuning
from .fixed.constrained import sample_fixed
from .review.doubts import DoubtKind, kinds_of_old
from .review.next_encounter import describe_outlook
from .review.summary import summarize_fit, summarize_radar
from .review.verdict import middle_epoch
from .sampling import FitData, free_terms, sample_gaussian, sample_ridges, with_own_magnitudes

_CLOUD_SIZE = 500  # A share of these is good to 2%.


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
    _doubt_kinds: tuple[str, ...] = ()

    read = UnifiedReadWriteMethod(_ReadFit)
    write = UnifiedReadWriteMethod(_WriteFit)

    def __post_init__(self) -> None:
        if len(self._doubt_kinds) != len(self.doubts):
            object.__setattr__(self, "_doubt_kinds", kinds_of_old(self.doubts))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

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
        unknowns = 6 + len(free_terms(self.elements)) - len(fixed_in(self.elements))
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
            samples = sample_gaussian(self._linear_elements, self._data, n, rng)
            if self._linear_elements is not self.elements:
                samples = samples.propagate(self.elements.epoch)
        else:
            samples = sample_ridges(self.elements, self.alternatives, self._data, n, rng)
        return with_own_magnitudes(samples, self.elements, self._data)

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
        return self._doubts_but(DoubtKind.DEEP_IN_GRAVITY)

    def _doubts_but(self, kind: DoubtKind) -> list[str]:
        pairs = zip(self.doubts, self._doubt_kinds, strict=True)
        return [text for text, its_kind in pairs if its_kind != kind]

    @cached_property
    def _is_gaussian(self) -> bool:
        """Whether the covariance has the shape of the orbits that fit, whatever the doubts."""
        if self.well_constrained or self.alternatives.size or not self._doubts_of_path:
            return self.well_constrained
        if not looseness(self.elements) < tuning.LINEAR_POSITION:
            return False
        # Close to the observer, a small error may still be a large share of the range.
        motion, rows = motion_of(self.elements), self._data.measurements[self._data.used]
        row = rows[np.abs(rows["days"] - motion.epochs[0]).argmin()]
        distance = np.linalg.norm(motion.parameters_at(row["days"])[0, :3] - row["position"])
        error = np.sqrt(np.trace(np.asarray(self.elements.covariance)[:3, :3]))
        return bool(error < thresholds.TIGHT_POSITION * distance)

    @cached_property
    def _cloud(self) -> OrbitalElements | None:
        return None if self._is_gaussian else self.sample(_CLOUD_SIZE, seed=0)

    def _gaussian(self) -> Gaussian:
        orbit = self._linear_elements
        return Gaussian.of(orbit, self._data.reach(motion_of(orbit).epochs[0]))

    def _assess_risk(self, search: Search, rng: "np.random.Generator", report: Progress) -> Risk:
        if self._is_gaussian:
            return search_impacts(self._gaussian(), search, rng, report)
        with warnings.catch_warnings():  # A sample may strike on its way to the epoch.
            warnings.simplefilter("ignore", ImpactWarning)
            samples = self.sample(N_SAMPLES, seed=rng)
        return count_impacts(motion_of(samples), search, report)

    @cached_property
    def _outlook(self) -> list[str]:
        def assess(search: Search) -> Risk:
            return self._assess_risk(search, np.random.default_rng(0), lambda done: None)

        circles = self._is_satellite or self.elements.center != "sun"
        return describe_outlook(
            self.elements, self._cloud, self._data.last_day, assess, is_satellite=circles
        )

    @property
    def _is_satellite(self) -> bool:
        return DoubtKind.SATELLITE in self._doubt_kinds

    def _summary(self) -> Summary:
        first, last = self.elements.meta["arc"]
        notes = [
            f"{self.n_used} of {len(self._data.used)} observations used, {first} to {last}, "
            f"rms {self.rms.value:.{2 if self.rms.value >= 0.1 else 4}f} arcsec"
            + (f", χ²/dof {self.chi2 / self.dof:.2f}" if self.dof else "")
        ]
        if self._radar is not None:
            notes.append(summarize_radar(self._radar))
        notes += [f"DOUBT: {doubt}" for doubt in self._doubts_but(DoubtKind.UNCONVERGED)]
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


def data_of(fit: OrbitFit) -> FitData:
    """Return the measurements of a fit, and what it found of them."""
    return fit._data


def tabulate_residuals(fit: OrbitFit) -> QTable:
    """Return a new table of a fit's residuals."""
    given = np.argsort(fit._data.measurements["row"])
    labels = {name: fit._labels[name] for name in LABELS if name in fit._labels}
    table = residual_table(fit._data.residuals[given], fit._biases, fit._obstime, labels)
    measurements = fit._data.measurements.take(given)
    table["sigma_ra"], table["sigma_dec"] = measurements["sigma"].T / ARCSEC << u.arcsec
    table["correlation"], table["used"] = measurements["correlation"], fit._data.used[given]
    delta = np.full(len(given), np.nan)
    if np.isfinite(np.fmin(measurements["magnitude"], measurements["total_magnitude"])).any():
        first = np.zeros(len(given), np.int64)
        delta = magnitude_residuals(fit.elements, first, measurements, fitted_track(fit)[given, :3])
    table["delta_mag"] = mask_nan(delta, u.mag)
    return table


def fitted_track(fit: OrbitFit) -> Floats:
    """Return the track (n, 6) of a fit's orbit at its observations, in order of time."""
    viewpoints = fit._data.measurements[list(VIEWPOINT_FIELDS)].astype(VIEWPOINT)
    return motion_of(fit.elements).lines_from_each(viewpoints, fit._data.inverse_c)[0]


def track_residuals(fit: OrbitFit) -> Floats:
    """Return a fit's residuals (n, 2) along and across the motion, in arcsec and as given."""
    rows, given = fit._data.measurements, np.argsort(fit._data.measurements["row"])
    lines = fitted_track(fit)
    motion, residuals = (pairs @ [1, 1j] for pairs in (sky_rates(rows, lines), fit._data.residuals))
    turned = (residuals * np.exp(-1j * np.angle(motion)))[given] / ARCSEC
    return np.stack([turned.real, turned.imag], axis=1)
