"""What kind of body an orbit belongs to."""

import math

import astropy.units as u
import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, Integers
from ..core.constants import K
from ..geometry.centers import THE_SUN, Center, holding_bodies
from ..observations.designations import has_coma
from .element_arrays import center_of, motion_of
from .elements import OrbitalElements

NEAR_EARTH_Q = 1.3

_JUPITER_A = 5.2026
_ALBEDOS = 0.25, 0.05  # Those of stony and of carbonaceous bodies, which bracket most.


def tisserand(orbits: OrbitalElements) -> Floats:
    """Return Tisserand's parameter with respect to Jupiter, or NaN about a planet."""
    if center_of(orbits).is_planet:
        return np.full(orbits.shape, np.nan)
    q, e, cos_incl = orbits.q.value, orbits.e.value, np.cos(orbits.incl).value
    return _JUPITER_A * (1 - e) / q + 2 * cos_incl * np.sqrt(q * (1 + e) / _JUPITER_A)


def primaries(orbits: OrbitalElements) -> Integers:
    """Return the planet of which each body is a satellite at its epoch, or else the Sun."""
    if orbits.model != "planets":
        return np.full(orbits.shape, THE_SUN.body)
    motion, center = motion_of(orbits), center_of(orbits)
    states = motion.parameters[:, :6]
    bodies = holding_bodies(states, motion.epochs)
    if center.is_planet:
        bodies[center.holds(states, motion.epochs)] = center.body
    return bodies.reshape(orbits.shape)


def orbit_classes(orbits: OrbitalElements) -> NDArray[np.str_]:
    """Name the class of each orbit: a planet's satellite, or one of JPL's."""
    classes, bodies = _solar_classes(orbits.with_center("sun")), primaries(orbits)
    for body in np.unique(bodies[bodies != THE_SUN.body]).tolist():
        classes = np.where(bodies == body, f"satellite of {Center(body).title}", classes)
    return classes


def _solar_classes(orbits: OrbitalElements) -> NDArray[np.str_]:
    """Use JPL's limits. The first rule that holds decides."""
    q, e, a, parameter = orbits.q.value, orbits.e.value, orbits.a.value, tisserand(orbits)
    names = np.broadcast_to("" if orbits.name is None else orbits.name, orbits.shape)
    comet = np.array([has_coma(name) for name in names.ravel().tolist()], bool).reshape(q.shape)
    rules = {
        # The planets leave comets from the Oort cloud on hyperbolas with 1/a above −0.01.
        "hyperbolic": (e - 1) / q > 0.01,
        "long-period comet": (e >= 1) | (comet & (orbits.period > 200 * u.yr)),
        "Halley-type comet": comet & (parameter < 2),
        "Jupiter-family comet": comet & (parameter < 3),
        "Encke-type comet": comet & (a < _JUPITER_A),
        "Chiron-type comet": comet,
        "Atira": a * (1 + np.minimum(e, 1)) < 0.983,
        "Aten": a < 1,
        "Apollo": q < 1.017,
        "Amor": q < NEAR_EARTH_Q,
        "Mars-crosser": (q < 1.666) & (a < 3.2),
        "inner main belt": a < 2,
        "main belt": a < 3.2,
        "outer main belt": a < 4.6,
        "Jupiter Trojan": (a < 5.5) & (e < 0.3),
        "Centaur": (a >= 5.5) & (a < 30.1),
        "trans-Neptunian": a >= 30.1,
    }
    return np.select(list(rules.values()), list(rules), "other")


def uncertainty_parameter(orbits: OrbitalElements) -> Floats:
    """Return the MPC's U, from 0 to 9, or NaN for an open orbit or one with no covariance.

    It grades the runoff: how far along its orbit the body is uncertain after ten years.
    """
    if center_of(orbits).is_planet or (sigmas := orbits.uncertainties) is None:
        return np.full(orbits.shape, np.nan)
    e, a = orbits.e.value, np.abs(orbits.a.value)
    with np.errstate(invalid="ignore", divide="ignore"):
        years, period_days = a**1.5, 1.5 * math.tau / K * np.sqrt(a) * sigmas["a"].value
        timing = np.where(e > 0, sigmas["Tp"].value * e, 0)
        runoff = (timing + 10 / years * period_days) * math.degrees(K) / years * 3600 * 3
        grade = np.floor(9 * np.log(runoff) / math.log(648_000)) + 1
    return np.where(e < 1, grade.clip(0, 9), np.nan)


def diameters_km(H: Floats) -> Floats:
    """Return the diameters (2, ...) of a bright and of a dark body."""
    return np.array([1329 / math.sqrt(albedo) * 10 ** (-H / 5) for albedo in _ALBEDOS])
