"""Random orbits that a fit allows."""

import contextlib
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import N_PARAMETERS, PARAMETERS, Flags, Floats, Records
from ..core.constants import ARCSEC
from ..core.lsq.corrector import displaced
from ..geometry.centers import THE_SUN, Center
from ..orbits.element_arrays import center_of, motion_of
from ..orbits.elements import OrbitalElements, with_parameters
from ..orbits.motion import ForceModel, Motion
from ..orbits.photometry import asteroid_dimming, comet_dimming, phase_geometry
from ..orbits.uncertainty import sigma_variations
from . import tuning
from .arc import EVALUATE, LAG, Anchor, Arc, OutOfWork, rank
from .ranging.systematic import draw_orbits, trace_ridges


class FitData(NamedTuple):
    """What a fit keeps of its directions, in order of time, so that others can be tried."""

    measurements: Records
    """With the weights that were used in the end."""
    residuals: Floats
    used: Flags
    noise: float
    inverse_c: float
    echoes: Records | None = None
    """The measurements of the echoes that were used."""

    @property
    def n_radar(self) -> int:
        """The number of echoes used."""
        return 0 if self.echoes is None else len(self.echoes)

    @property
    def rms_arcsec(self) -> float:
        """The unweighted rms of one coordinate, over the observations used."""
        return float(np.sqrt(np.mean((self.residuals[self.used] / ARCSEC) ** 2)))

    @property
    def last_day(self) -> float:
        """When the last direction that was used was observed."""
        return float(self.measurements["days"][self.used].max())

    def reach(self, epoch: float) -> float:
        """Return the days from an epoch to the farthest direction that was used."""
        return float(np.abs(self.measurements["days"][self.used] - epoch).max())

    def arc(self, forces: ForceModel, terms: tuple[int, ...], center: Center = THE_SUN) -> Arc:
        """Return the measurements that were used."""
        used = self.measurements.take(np.flatnonzero(self.used))
        # Rounded as a file's arcseconds round them, so that a saved fit draws the same samples.
        used["sigma"] = used["sigma"] / ARCSEC * ARCSEC
        arc = Arc.under(forces.dynamics(self.inverse_c), used, terms, center)
        return arc if self.echoes is None else arc.joined(self.echoes)


def free_terms(orbit: OrbitalElements) -> tuple[int, ...]:
    """Return the parameters beyond the state that a fit solved for, and did not hold at zero."""
    variances = zip(orbit.covariance_labels or (), np.diag(orbit.full_covariance), strict=True)  # type: ignore[arg-type]
    return tuple(PARAMETERS.index(label) for label, variance in [*variances][6:] if variance)


def fitted_arc(orbit: OrbitalElements, data: FitData) -> Arc:
    """Return the arc of a fit, with the terms that it solved for and any lag that it held."""
    motion, terms = motion_of(orbit), free_terms(orbit)
    lag = 0.0 if LAG in terms else float(motion.parameters[0, LAG])
    return replace(data.arc(motion.forces, terms, center_of(orbit)), lag=lag)


def sample_gaussian(
    orbit: OrbitalElements, data: FitData, n: int, rng: "np.random.Generator"
) -> OrbitalElements:
    """Draw from an orbit's covariance."""
    motion = motion_of(orbit)
    basis = sigma_variations(orbit.full_covariance, orbit.covariance_labels)
    reach, center = data.reach(motion.epochs[0]), center_of(orbit).attraction(motion.epochs[0])
    steps = rng.normal(size=(n, len(basis)))
    return with_parameters(orbit, displaced(motion.parameters[0], basis, steps, reach, center))


def sample_ridges(
    orbit: OrbitalElements,
    alternatives: OrbitalElements,
    data: FitData,
    n: int,
    rng: "np.random.Generator",
) -> OrbitalElements:
    """Draw from all the orbits that fit."""
    motion = motion_of(orbit)
    arc = fitted_arc(orbit, data)
    anchor = Anchor.amid(arc)
    starts = [motion_of(one).parameters_at(anchor.epoch) for one in (orbit, alternatives)]
    arc.allow_work(1 + n / tuning.WORK_LIMIT_MEASUREMENTS)
    drawn = np.empty((0, N_PARAMETERS))
    with contextlib.suppress(OutOfWork):
        minima = [EVALUATE.one(arc, anchor, start) for start in np.vstack(starts)]
        ridges = trace_ridges(arc, anchor, rank(minima, math.inf), math.inf, data.noise)
        drawn = draw_orbits(ridges, n, rng) if ridges else drawn
    if not len(drawn):
        return sample_gaussian(orbit, data, n, rng)
    at_anchor = Motion(drawn, np.full(n, anchor.epoch), motion.forces)
    return with_parameters(orbit, at_anchor.parameters_at(motion.epochs[0]))


def with_own_magnitudes(
    samples: OrbitalElements, orbit: OrbitalElements, data: FitData
) -> OrbitalElements:
    """Give each sample the absolute magnitudes that make it as bright as the fit's orbit."""
    rows = data.measurements
    lit = np.flatnonzero(
        data.used & np.isfinite(np.fmin(rows["magnitude"], rows["total_magnitude"]))
    )
    if not (len(lit) and samples.size):
        return samples
    row = rows[lit[np.abs(rows["days"][lit] - motion_of(orbit).epochs[0]).argmin()]]
    places = np.vstack([motion_of(one).parameters_at(row["days"]) for one in (orbit, samples)])
    radius, distance, phase = phase_geometry(row["position"], places[:, :3] - row["position"])
    changes: dict[str, Any] = {}
    if orbit.H is not None:
        dimming = asteroid_dimming(radius, distance, phase, orbit.G.value)
        changes["H"] = orbit.H.value + dimming[0] - dimming[1:]
    if "M1" in orbit.meta:
        dimming = comet_dimming(radius, distance, orbit.meta["K1"])
        changes["meta"] = orbit.meta | {"M1": orbit.meta["M1"] + dimming[0] - dimming[1:]}
    return samples.replace(**changes)
