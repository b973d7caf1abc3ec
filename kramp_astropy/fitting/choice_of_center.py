"""Whether a body whose centre was not given circles the Sun or a planet."""

import contextlib
from collections.abc import Callable

import numpy as np

from ..core.arrays import Records
from ..core.lsq import thresholds
from ..exceptions import NoOrbitError
from ..geometry.centers import THE_SUN, Center
from ..geometry.solar_system import current_ephemeris
from ..orbits.motion import ForceModel, Motion, from_sun
from . import tuning
from .arc import cauchy_loss
from .review.doubts import Doubt, DoubtKind
from .review.near_planets import circles_earth, follows_planet
from .review.verdict import Fitted

FitAbout = Callable[[Center, Motion | None], Fitted]
"""Fits the body about a centre, from an orbit if one is given."""

_MISFITS = DoubtKind.UNCONVERGED, DoubtKind.RESIDUALS, DoubtKind.REJECTIONS


def choose_center(
    common: Fitted | None, fit_about: FitAbout, measurements: Records, forces: ForceModel
) -> Fitted:
    """Fit a body about the Sun, and again about any planet that this gives cause to suspect."""
    try:
        solar = common or fit_about(THE_SUN, None)
    except NoOrbitError:
        hint = follows_planet(measurements, forces.ephemeris or current_ephemeris())
        if planet := _suspect(hint, measurements):
            with contextlib.suppress(NoOrbitError):
                if _is_sound(bound := fit_about(planet, None), forces):
                    return bound
        raise
    hint = next((doubt for doubt in solar.doubts if doubt.planet), None)
    if not (hint or _misfits(solar)) or not (planet := _suspect(hint, measurements)):
        return solar
    is_held = _stays(solar, planet, forces)
    with contextlib.suppress(NoOrbitError):
        bound = fit_about(planet, _motion(solar, forces) if is_held else None)
        is_better = _loss(bound) < _loss(solar) - thresholds.CANDIDATE_MARGIN
        if _is_sound(bound, forces) and (is_better or (is_held and solar.is_unique)):
            return bound
    return solar


def _suspect(hint: Doubt | None, measurements: Records) -> Center | None:
    hint = hint or circles_earth(measurements, tuning.SLOWEST_SATELLITE)
    return hint.planet if hint else None


def _misfits(fitted: Fitted) -> bool:
    return any(
        doubt.kind in _MISFITS and (doubt.unsettles or not fitted.converged)
        for doubt in fitted.doubts
    )


def _is_sound(bound: Fitted, forces: ForceModel) -> bool:
    return not _misfits(bound) and _stays(bound, bound.center, forces)


def _motion(fitted: Fitted, forces: ForceModel) -> Motion:
    return Motion(fitted.parameters[:1], np.array([fitted.epoch]), forces)


def _stays(fitted: Fitted, planet: Center, forces: ForceModel) -> bool:
    """Tell whether a planet holds a fit's orbit at every observation that it used."""
    days = fitted.data.measurements["days"][fitted.data.used]
    (states,) = _motion(fitted, forces).lines_from_each(from_sun(days), 0.0)
    return bool(planet.holds(states, days).all())


def _loss(fitted: Fitted) -> float:
    """Return a robust loss of all the directions, so that rejecting some gains little."""
    scaled = fitted.data.residuals / fitted.data.measurements["sigma"]
    return cauchy_loss((scaled**2).sum(axis=1))
