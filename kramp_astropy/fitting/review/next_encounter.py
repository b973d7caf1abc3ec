"""What a fit's summary says unasked: a chance of impact, or the next close approach."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from astropy.time import Time

from ...core.arrays import Floats
from ...core.constants import AU_KM, DAY_SECONDS
from ...core.nbody.bodies import EARTH, SUN
from ...encounters.gaussian import RANGE_SIGMAS
from ...encounters.plane import LinearMiss, time_shifts
from ...encounters.probability import Risk
from ...encounters.search import ENTRY_HEIGHT_KM, SURFACE, Search
from ...exceptions import OrbitError, OrbitWarning
from ...geometry.calendar import to_iso
from ...geometry.solar_system import current_ephemeris
from ...geometry.times import format_date, from_days, to_utc
from ...orbits.element_arrays import motion_of
from ...orbits.elements import OrbitalElements
from ...orbits.motion import Motion, from_sun
from ...orbits.uncertainty import sigma_variations

IMPACT_DAYS = 30.0
APPROACH_DAYS = 3652.5
_CLOSE = 0.05  # In au: the limit of JPL's lists, and of a potentially hazardous asteroid.
_MOID_DRIFT = 0.02  # In au. Only a deep encounter moves the MOID so far in ten years.
_HEIGHT = ENTRY_HEIGHT_KM / AU_KM
_LEAST_CHANCE = 1e-6  # The search may miss a smaller one.
_FEW_SAMPLES = 2.5  # A chance that rests on fewer is only a limit.
_LOOK_DAYS = 2.0  # A first, rough search takes each path as straight for this long.
# In au. The Sun and the Earth bend a path by less than this in that time. If the chance of impact
# is 1 in 2000 or more, some of the 500 samples pass this near.
_NEAR_MISS = 0.002

SHOWN_IN_KM = 0.01
"""A distance below this many au, which is four times the Moon's, is written in km."""


def format_distance(au: float, digits: int = 3) -> str:
    """Write a distance to some significant digits, in km if it is small."""
    if au < SHOWN_IN_KM:
        return f"{float(f'{au * AU_KM:.{digits}g}'):,.0f} km"
    return f"{au:.{digits}g} au"


def format_chance(chance: float) -> str:
    """Write a probability, without rounding it to none or to certainty."""
    if chance < 0.001:
        return f"1 in {float(f'{1 / chance:.2g}'):,.0f}"
    return "over 99%" if chance > 0.99 else f"{100 * chance:.2g}%"


def format_minutes(times: Time) -> list[str]:
    """Write times in UTC, to the nearest minute."""
    utc = to_utc(times)
    return [label[:16].replace("T", " ") for label in to_iso(utc.jd1, utc.jd2 + 30 / DAY_SECONDS)]


def _format_time(day: float, sigma_days: float) -> str:
    """Write a time no finer than it is known."""
    if sigma_days > 0.5:
        error = f" ± {sigma_days:.1f} d" if sigma_days < 10 else f" ± {sigma_days:.0f} d"
        return f"around {format_date(day)}{error if np.isfinite(sigma_days) else ''}"
    minutes = sigma_days * DAY_SECONDS / 60
    error = f" ± {minutes / 60:.0f} h" if minutes > 90 else f" ± {minutes:.0f} min"
    return f"on {format_minutes(from_days(np.array([day])))[0]} UTC{error if minutes > 1 else ''}"


def _format_times(days: Floats) -> str:
    """Write the median of some samples' times. One sample tells nothing of its error."""
    early, middle, late = np.percentile(days, [16, 50, 84]).tolist()
    return _format_time(middle, (late - early) / 2 if late > early else np.inf)


def _rough_misses(motion: Motion, first: float, last: float) -> Floats:
    """Return how near each orbit comes to the Earth, from straight lines between a few looks.

    That needs no kernel but those of the fit, so an ordinary object compiles nothing for it.
    """
    days, ephemeris = np.append(np.arange(first, last, _LOOK_DAYS), last), current_ephemeris()
    orbit, look = np.indices((len(motion.epochs), len(days))).reshape(2, -1)
    states = motion.follow(orbit, from_sun(days[look]), 0.0, with_gaps=True).lines
    earth = ephemeris.state(EARTH, days) - ephemeris.state(SUN, days)
    position, velocity = np.split(states.reshape(-1, len(days), 6) - earth, 2, axis=-1)
    wait = -(position * velocity).sum(axis=-1) / (velocity**2).sum(axis=-1)
    wait = np.clip(days + wait.clip(-_LOOK_DAYS, _LOOK_DAYS), first, last) - days
    return np.fmin.reduce(np.linalg.norm(position + wait[..., None] * velocity, axis=-1), axis=1)


def _describe_risk(risk: Risk) -> list[str]:
    if (chance := sum(impact.probability for impact in risk.impacts)) < _LEAST_CHANCE:
        return []
    if chance**2 < _FEW_SAMPLES * (variance := sum(one.variance for one in risk.impacts)):
        limit = format_chance(chance + RANGE_SIGMAS * np.sqrt(variance))
        return [
            f"The chance that it strikes the Earth within {IMPACT_DAYS:.0f} days is under {limit}"
        ]
    days = max(risk.impacts, key=lambda impact: impact.probability).entries.day
    when = _format_times(days)
    return [f"IMPACT: a chance of {format_chance(chance)} that it strikes the Earth {when}"]


def _next_approach(orbit: OrbitalElements, search: Search) -> list[str]:
    """Describe the first approach, unless the errors leave it open whether there is one."""
    variations = sigma_variations(orbit.full_covariance, orbit.covariance_labels)
    if not len(found := search.find(motion_of(orbit), _CLOSE, variations)[:1]):
        return []
    nearest, farthest = LinearMiss(found).extremes()[:, 0]
    if not farthest - nearest < _CLOSE:
        return []
    when = _format_time(found.day[0], float(np.linalg.norm(time_shifts(found))))
    text = f"Passes {format_distance(found.distance[0])} from the Earth's centre {when}"
    if found.is_entry[0]:
        return [f"The nominal orbit strikes the Earth {when}; ask for its impacts"]
    if nearest < search.radii[EARTH]:
        return [f"{text}; an impact is within {RANGE_SIGMAS:.0f} sigma"]
    if farthest - nearest > 0.02 * found.distance[0]:
        ends = " to ".join(map(format_distance, (nearest, farthest)))
        text += f" ({RANGE_SIGMAS:.0f} sigma: {ends})"
    return [text]


def _likely_approach(cloud: OrbitalElements, search: Search) -> list[str]:
    """Describe an approach that most of the samples make."""
    for members in search.find(motion_of(cloud), _CLOSE).closest_by_passage():
        if (share := len(members) / cloud.size) > 0.5:
            distance, when = float(np.median(members.distance)), _format_times(members.day)
            return [
                f"Passes within {_CLOSE} au of the Earth in {share:.0%} of the samples, "
                f"typically at {format_distance(distance)} {when}"
            ]
    return []


def _look_ahead(
    orbit: OrbitalElements,
    cloud: OrbitalElements | None,
    first: float,
    assess: Callable[[Search], Risk],
    is_satellite: bool,
) -> list[str]:
    end = current_ephemeris().span[1]
    month = Search(first, min(first + IMPACT_DAYS, end), (EARTH,), _HEIGHT, last_seen=first)
    if cloud is not None:
        # An orbit whose perihelion is farther out cannot come close.
        near = cloud[cloud.with_center("sun").q.value < 1.02 + _CLOSE]
        misses = _rough_misses(motion_of(near), first, month.last) if near.size else np.empty(0)
        lines = _describe_risk(assess(month)) if (misses < _NEAR_MISS).any() else []
        is_likely = np.count_nonzero(misses < _CLOSE) > cloud.size / 2
        return lines or (_likely_approach(cloud, month) if is_likely else [])
    if is_satellite:  # Each revolution is an approach, and following many orbits is slow.
        strikes = len(month.find(motion_of(orbit), SURFACE)) > 0
        return _describe_risk(assess(month)) if strikes else []
    if orbit.covariance is None or orbit.moid().value > _CLOSE + _MOID_DRIFT:
        return []
    is_near = _rough_misses(motion_of(orbit), first, month.last)[0] < _CLOSE
    if is_near and (lines := _describe_risk(assess(month))):
        return lines
    decade = replace(month, last=min(first + APPROACH_DAYS, end))
    is_near = _rough_misses(motion_of(orbit), first, decade.last)[0] < _CLOSE + _NEAR_MISS
    return _next_approach(orbit, decade) if is_near else []


def describe_outlook(
    orbit: OrbitalElements,
    cloud: OrbitalElements | None,
    last_day: float,
    assess: Callable[[Search], Risk],
    *,
    is_satellite: bool,
) -> list[str]:
    """Return a line on what follows the last observation, if there is anything to say.

    ``assess`` finds the fit's possible impacts, and is called only if it comes near the Earth.
    """
    if orbit.model != "planets" or orbit.center not in ("sun", "earth"):
        return []
    with warnings.catch_warnings():  # The line itself says that the path strikes.
        warnings.simplefilter("ignore", OrbitWarning)
        try:
            return _look_ahead(orbit, cloud, last_day, assess, is_satellite)
        except OrbitError:
            return ["Close approaches were not checked: the motion cannot be followed"]
