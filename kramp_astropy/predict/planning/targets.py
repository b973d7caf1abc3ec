"""An object to follow up: the orbits that it may have, and how urgent it is."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import astropy.units as u
import erfa
import numpy as np

from ..._utils.tables import mask_nan
from ...core.arrays import Floats
from ...core.constants import ARCSEC, AU_KM, INVERSE_C
from ...core.nbody.bodies import EARTH
from ...encounters.gaussian import Gaussian
from ...encounters.search import ENTRY_HEIGHT_KM, SURFACE, Search
from ...exceptions import ImpactWarning, OrbitError
from ...fitting import tuning
from ...fitting.result import OrbitFit
from ...fitting.review.next_encounter import IMPACT_DAYS, format_chance
from ...fitting.review.summary import chances_of_kind
from ...fitting.spread import cloud_of, gaussian_of, last_seen
from ...geometry.observers import Observers
from ...geometry.solar_system import current_ephemeris
from ...geometry.times import from_days
from ...orbits.catalogue import Orbit, as_elements
from ...orbits.element_arrays import looseness, motion_of
from ...orbits.elements import OrbitalElements
from ...orbits.motion import Motion, from_sun
from ..clouds import cloud_sigma
from ..sky_columns import magnitudes
from ..sky_errors import stated_errors, stated_shifts

_N_SAMPLES = 500  # As many as a short arc's fit has.
_DAYS_AHEAD = np.concatenate([[0, 0.125, 0.25, 0.5, 1], np.arange(2, IMPACT_DAYS + 1, 2)])
_MAY_STRIKE = 0.05  # In au. Even at 72 km/s, an impactor is this near on one of those days.
# An object is lost when its error is wider than most telescopes' fields, when it needs 16 times
# the exposure, or when it is too near the Sun to be high in a dark sky.
_LOST_ERROR, _LOST_FADING, _LOST_ELONGATION = np.radians(1.0), 1.5, np.radians(45.0)
_SECURE_ERROR = 10 * ARCSEC  # With less after a month, it can wait for its next apparition.
_IMPACT_WEIGHT = 100.0  # A chance of impact of 1% counts as much as being surely near-Earth.
_ANY_OBJECT = 0.02  # What a main-belt object counts, so that the time to its loss still ranks it.
_HALF_URGENCY_DAYS = 10.0  # About how long the Moon or the weather can keep a telescope away.


class Scores(NamedTuple):
    """How much an object needs observing."""

    p_impact: float
    p_neo: float
    p_satellite: float
    days_to_loss: float
    """Infinity if it lasts for all the days that were looked at."""
    cause_of_loss: str

    @property
    def priority(self) -> float:
        """The figure that ranks objects, the highest first."""
        worth = _IMPACT_WEIGHT * self.p_impact + self.p_neo + _ANY_OBJECT
        return worth / (1 + min(self.days_to_loss, 2 * IMPACT_DAYS) / _HALF_URGENCY_DAYS)

    def explain(self) -> str:
        """Give the scores in words."""
        parts = [f"chance of impact {format_chance(self.p_impact)}"] if self.p_impact else []
        parts.append(f"near-Earth {self.p_neo:.0%}")
        if round(self.p_satellite, 2):
            parts.append(f"satellite {self.p_satellite:.0%}")
        if self.cause_of_loss:
            days = self.days_to_loss
            when = f"in {days:.1f} d" if days >= 1 else f"in {24 * days:.1f} h" if days else "now"
            parts.append(f"{self.cause_of_loss} {when}")
        return "; ".join(parts)


def score_columns(scores: Sequence[Scores | None]) -> dict[str, Any]:
    """Return the columns of some scores, which are masked where there are none."""
    figures = np.array([one[:4] if one else [np.nan] * 4 for one in scores]).reshape(-1, 4)
    columns = np.where(np.isinf(figures), np.nan, figures).T.copy()
    units = {"p_impact": u.one, "p_neo": u.one, "p_satellite": u.one, "time_to_loss": u.day}
    return {name: mask_nan(x, units[name]) for name, x in zip(units, columns, strict=True)}


class Target(NamedTuple):
    """An object, from some day on. Its first orbit is the nominal one, and the rest are samples."""

    elements: OrbitalElements
    motion: Motion
    samples: OrbitalElements
    """Gives the absolute magnitudes of the samples. It is the nominal orbit if they share those."""
    first_day: float
    impact_days: Floats
    """When each orbit strikes the Earth or the Moon, or infinity."""
    errors: Floats
    """The angles from their median place that hold 68% of the samples, on the days ahead."""
    scores: Scores

    def error_on(self, days: Floats) -> Floats:
        """Return the error on the sky, in radians."""
        return np.interp(days - self.first_day, _DAYS_AHEAD, self.errors)


def assess(orbit: Orbit, day: float) -> Target:
    """Sample one orbit and score it, from a day on."""
    elements, cloud = as_elements(orbit), cloud_of(orbit)
    seen = last_seen(orbit) if isinstance(orbit, OrbitFit) else motion_of(elements).epochs[0]
    since = float(np.clip(seen, day - IMPACT_DAYS, day))
    with warnings.catch_warnings():  # The scores say that it strikes.
        warnings.simplefilter("ignore", ImpactWarning)
        motion = _nominal_and_samples(orbit, since)
    days = np.minimum(day + _DAYS_AHEAD, current_ephemeris().span[1])
    viewpoints = Observers(days).viewpoints
    lines = motion.lines_from_each(viewpoints, INVERSE_C)
    directions = np.nan_to_num(erfa.ufunc.pn(lines[1:, :, :3])[1])
    errors = cloud_sigma(erfa.ufunc.sepp(directions, np.median(directions, axis=0)))

    # A body that struck before the first day has since moved on as a point.
    reach = _MAY_STRIKE * (1 + day - since)
    near = np.flatnonzero((erfa.ufunc.pm(lines[..., :3]) < reach).any(axis=1))
    impact_days, p_impact = np.full(len(lines), np.inf), 0.0
    if len(near):
        search = Search(since, days[-1], (EARTH,), ENTRY_HEIGHT_KM / AU_KM, last_seen=since)
        entries = search.follow(motion.take(near), SURFACE).encounters
        entries = entries[entries.is_entry]
        impact_days[near[entries.orbit]] = entries.day
        counted = search.wants(entries) & (near[entries.orbit] > 0)
        p_impact = np.count_nonzero(counted) / (len(lines) - 1)

    losses = {
        "its error passes 1°": _day_of_reaching(errors, _LOST_ERROR),
        "it strikes": max(float(np.quantile(impact_days, 0.5, method="lower")) - day, 0.0),
    }
    if errors[-1] > _SECURE_ERROR:
        mag = magnitudes(elements, lines[:1], viewpoints)[0]
        elongation = erfa.ufunc.sepp(lines[0, :, :3], -viewpoints["position"])
        losses["it fades by 1.5 mag"] = _day_of_reaching(mag - mag[0], _LOST_FADING)
        losses["it is within 45° of the Sun"] = _day_of_reaching(-elongation, -_LOST_ELONGATION)
    cause, wait = min(losses.items(), key=lambda loss: loss[1])
    p_neo, p_satellite = (p.item() for p in chances_of_kind(elements.ravel(), cloud).values())
    scores = Scores(p_impact, p_neo, p_satellite, wait, cause if np.isfinite(wait) else "")
    samples = elements if cloud is None else cloud
    return Target(elements, motion, samples, day, impact_days, errors, scores)


def score(fit: OrbitFit) -> Scores | None:
    """Return a fit's scores at its last observation, or None if it cannot be sampled."""
    try:
        return assess(fit, last_seen(fit)).scores
    except OrbitError:
        return None


def _day_of_reaching(values: Floats, limit: float) -> float:
    """Return how many days ahead some values first reach a limit, or infinity."""
    if not (is_past := values >= limit).any():
        return np.inf
    around = slice(max(int(is_past.argmax()) - 1, 0), is_past.argmax() + 1)
    return float(np.interp(limit, values[around], _DAYS_AHEAD[around]))


def _nominal_and_samples(orbit: Orbit, day: float) -> Motion:
    """Return the nominal orbit and then its samples. With no errors, it is its own one sample.

    Where the errors allow it, one orbit is carried to the day before the samples are drawn.
    """
    elements, rng = as_elements(orbit), np.random.default_rng(0)
    if (cloud := cloud_of(orbit)) is not None:
        nominal, drawn = motion_of(elements), motion_of(cloud).parameters
    else:
        is_far = abs(motion_of(elements).epochs[0] - day) > IMPACT_DAYS
        carried = elements.propagate(from_days(day)) if is_far else elements
        nominal = motion_of(carried)
        if elements.covariance is not None:
            is_linear = is_far and looseness(carried) < tuning.LINEAR_POSITION
            gaussian = Gaussian.of(carried, 0.0) if is_linear else gaussian_of(orbit, 0)
            offsets = rng.normal(size=(_N_SAMPLES, len(gaussian.basis)))
            nominal, drawn = gaussian.nominal, gaussian.at(offsets).parameters
        elif (errors := stated_errors(elements)).any():
            (shifts,) = stated_shifts(nominal.parameters[:, :6], from_sun(nominal.epochs), errors)
            drawn = nominal.parameters.repeat(_N_SAMPLES, axis=0)
            drawn[:, :6] += rng.normal(size=(_N_SAMPLES, len(shifts))) @ shifts
        else:
            drawn = nominal.parameters
    parameters = np.vstack([nominal.parameters, drawn])
    return Motion(parameters, nominal.epochs.repeat(len(parameters)), nominal.forces)
