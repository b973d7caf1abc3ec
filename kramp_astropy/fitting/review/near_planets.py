"""Doubts about a body near a planet, whose heliocentric elements may mean little."""

import erfa
import numpy as np

from ...core.arrays import Floats, Records
from ...core.constants import AU_KM, GM_SUN
from ...core.lsq.errors import inverse_axis
from ...core.nbody.bodies import BODIES, EARTH, SUN
from ...encounters.search import Search
from ...geometry.centers import PLANETS
from ...geometry.solar_system import Ephemeris, current_ephemeris
from ...geometry.times import format_date
from ...orbits.motion import Motion
from .. import tuning
from ..arc import Solution
from .doubts import Doubt, DoubtKind

LIMITS = "low orbits, manoeuvres and regular moons are beyond this package"

_PLANETS = [planet.body for planet in PLANETS]
_GM = np.array([BODIES[i].gm for i in _PLANETS])
_HILL_SHARE = (_GM / (3 * GM_SUN)) ** (1 / 3)


def _planets(ephemeris: Ephemeris, days: float) -> tuple[Floats, Floats]:
    """Return the planets' heliocentric states, and the radii of their Hill spheres."""
    states = ephemeris.states(days)
    states = states[_PLANETS] - states[SUN]
    return states, _HILL_SHARE * erfa.ufunc.pm(states[:, :3])


def _satellite(planet: int, evidence: str, advice: str = "") -> Doubt:
    name = PLANETS[planet].name
    advice += f"if it is one, fit it with center='{name}' (--center {name})"
    text = f"the body may be a satellite of {PLANETS[planet].title}, since {evidence}; {advice}"
    return Doubt(DoubtKind.SATELLITE, text, unsettles=True, planet=PLANETS[planet])


def too_low(solution: Solution) -> Doubt | None:
    """Doubt a satellite that is nearer its planet than the forces suit."""
    center = solution.anchor.center
    lowest = tuning.LOWEST_ORBIT_KM.get(center.name, 0)
    if inverse_axis(solution.estimate.parameters)[0] * lowest < AU_KM:
        return None
    text = f"the orbit about {center.title} has a semi-major axis under {lowest:,.0f} km; {LIMITS}"
    return Doubt(DoubtKind.LOW_ORBIT, text, unsettles=True)


def near_planet(state: Floats, days: float, ephemeris: Ephemeris, is_sure: bool) -> Doubt | None:
    """Doubt elements that osculate inside a planet's Hill sphere, if its pull has changed them.

    Unless the orbit ``is_sure``, it is only one of many that fit.
    """
    planets, hill = _planets(ephemeris, days)
    distance = erfa.ufunc.pm(state[:3] - planets[:, :3])
    for k in np.flatnonzero(distance < hill).tolist():
        speed = np.linalg.norm(state[3:6] - planets[k, 3:])
        if (excess := speed**2 - 2 * _GM[k] / distance[k]) < 0:
            if is_sure:
                return _satellite(k, "it is bound to that planet, inside its Hill sphere")
            advice = "it may as well be passing or falling, so observe it again soon; "
            return _satellite(k, "some of the orbits that fit are bound to that planet", advice)
        heliocentric = np.linalg.norm(state[3:6])
        change = 2 * heliocentric * (speed - np.sqrt(excess)) / GM_SUN  # The most, in 1/a.
        if change > tuning.DEEP_GRAVITY * abs(inverse_axis(state)[0]):
            # Ten crossings of the Hill sphere's radius take it well clear.
            earlier = max(days - np.ceil(10 * hill[k] / speed), ephemeris.span[0])
            return Doubt(
                DoubtKind.DEEP_IN_GRAVITY,
                f"at this epoch the body is deep in the gravity of {PLANETS[k].title}, which "
                "distorts the elements but not the predictions; for its orbit before the "
                f"encounter, pass an epoch of {format_date(earlier)} or earlier (--epoch)",
            )
    return None


def hidden_encounter(motion: Motion, days: Floats) -> Doubt | None:
    """Doubt an orbit from a few nights that passes close to a planet between them."""
    reach = _planets(motion.forces.ephemeris or current_ephemeris(), days[0])[1]
    reach[_PLANETS.index(EARTH)] = tuning.HIDDEN_REACH
    found = Search(days[0], days[-1], tuple(_PLANETS)).find(motion, reach.max())
    for body, day, distance in zip(found.body.tolist(), found.day, found.distance, strict=True):
        k = _PLANETS.index(body)
        if distance < reach[k] and np.abs(days - day).min() > tuning.GAP_DAYS:
            return Doubt(
                DoubtKind.FEW_OBSERVATIONS,
                f"the orbit passes close to {PLANETS[k].title} on {format_date(day)}, when it "
                "was not observed, and orbits that pass otherwise may fit too; another night "
                "would tell",
                unsettles=True,
            )
    return None


def follows_planet(
    measurements: Records, ephemeris: Ephemeris, likely_range: float = np.inf
) -> Doubt | None:
    """Doubt a body that is seen within a planet's Hill sphere, and moves slowly enough to stay.

    An ordinary orbit at a ``likely_range`` far short of the planet is the better explanation.
    """
    rows = np.linspace(0, len(measurements) - 1, tuning.SATELLITE_CHECKS).round().astype(int)
    rows = rows[np.unique(measurements["days"][rows], return_index=True)[1]]
    projected, possible = [], np.ones(len(_PLANETS), dtype=bool)
    for row in measurements.take(rows):
        planets, hill = _planets(ephemeris, row["days"])
        distance, toward = erfa.ufunc.pn(planets[:, :3] - row["position"])
        projected.append(distance[:, None] * (row["direction"] - toward))
        possible &= (erfa.ufunc.pm(projected[-1]) < hill) & (distance > hill)
        possible &= likely_range > tuning.FOREGROUND * distance
        if not possible.any():
            return None
    offsets, days = np.array(projected), measurements["days"][rows]
    # The errors of two places close in time would pass for a speed.
    blur = tuning.BEYOND_TELESCOPES * distance
    speed = np.maximum(erfa.ufunc.pm(np.diff(offsets, axis=0)) - blur, 0) / np.diff(days)[:, None]
    nearest = np.minimum(erfa.ufunc.pm(offsets[1:]), erfa.ufunc.pm(offsets[:-1]))
    overall = erfa.ufunc.pm(offsets[-1] - offsets[0]) / np.ptp(days)
    possible &= (np.maximum(speed, overall) ** 2 * nearest < 2 * _GM).all(axis=0)
    for k in np.flatnonzero(possible).tolist():
        return _satellite(k, "it is seen within that planet's Hill sphere, and moves with it")
    return None


def circles_earth(measurements: Records, least_rate: float = tuning.SATELLITE_RATE) -> Doubt | None:
    """Doubt a body that no orbit fits, if it crosses the sky as a satellite of the Earth does."""
    days, directions = measurements["days"], measurements["direction"]
    apart = np.diff(days) > 0
    rates = erfa.sepp(directions[1:], directions[:-1])[apart] / np.diff(days)[apart]
    if np.median(rates) < least_rate:
        return None
    hourly = np.degrees(np.median(rates)) / 24
    return _satellite(_PLANETS.index(EARTH), f"it moves {hourly:.0f}° an hour")
