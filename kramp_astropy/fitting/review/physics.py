"""What an orbit says of its body: the force on it, its drift, and where a visitor came from."""

from collections.abc import Iterator, Mapping
from typing import Any

import astropy.units as u
import erfa
import numpy as np

from ..._utils.summary import round_to
from ...core.arrays import Flags, Floats
from ...geometry.astrometry import sky_axes
from ...geometry.quantities import AU_PER_DAY, to_equatorial
from ...orbits.comets import incoming_velocities
from ...orbits.drift import mean_drift
from ...orbits.element_arrays import motion_of
from ...orbits.elements import OrbitalElements
from ...orbits.nongravitational import NonGravitational, as_law
from ...orbits.summary import ONE_SIGMA

_VISITOR_UNITS = {"v_infinity": u.km / u.s, "radiant_ra": u.deg, "radiant_dec": u.deg}
PHYSICAL_UNITS = {
    f"{prefix}{name}": unit
    for name, unit in ({"da_dt": u.au / u.Myr} | _VISITOR_UNITS).items()
    for prefix in ("", "sigma_")
}
_SIGNIFICANT = 3.0  # The signal-to-noise ratio at which catalogues accept a drift.


def drift_figures(orbits: OrbitalElements, wanted: Flags) -> dict[str, Floats]:
    """Return da/dt and its error for the ``wanted`` ones of orbits (n,), if a force acts."""
    found = np.full((2, orbits.size), np.nan)
    wanted = wanted & (orbits.e.value < 1) & motion_of(orbits).parameters[:, 6:9].any(axis=1)
    if wanted.any():
        found[:, wanted] = mean_drift(orbits[wanted])
    return dict(zip(("da_dt", "sigma_da_dt"), found * u.Myr.to(u.day), strict=True))


def visitor_figures(
    orbits: OrbitalElements, samples: OrbitalElements | None, wanted: Flags
) -> dict[str, Floats]:
    """Return the speed at infinity and the radiant of the ``wanted`` orbits, with their errors."""
    found = np.full((2, orbits.size, 3), np.nan)
    if wanted.any():
        velocity, shifts = incoming_velocities(
            orbits[wanted] if samples is None else samples[samples.e.value > 1]
        )
        if samples is not None:
            drawn, velocity = velocity[None], np.nanmedian(velocity, axis=0, keepdims=True)
            shifts = drawn - velocity
        speed, radiant = erfa.ufunc.pn(-velocity)
        axes = np.concatenate([radiant[:, None], sky_axes(radiant, "icrs")], axis=1)
        ra, dec = erfa.ufunc.c2s(to_equatorial(radiant))
        shifts = shifts @ axes.swapaxes(1, 2)
        shifts[..., 1:] /= speed[:, None, None]
        found[0, wanted] = np.column_stack([speed, ra % (2 * np.pi), dec])
        if samples is not None:
            found[1, wanted] = np.ptp(np.nanpercentile(shifts, ONE_SIGMA, axis=1), axis=0) / 2
        elif orbits.covariance is not None:
            found[1, wanted] = np.linalg.norm(shifts, axis=1)
    found *= [AU_PER_DAY.to(u.km / u.s), u.rad.to(u.deg), u.rad.to(u.deg)]
    return {
        f"{prefix}{name}": found[i, :, k]
        for k, name in enumerate(_VISITOR_UNITS)
        for i, prefix in enumerate(("", "sigma_"))
    }


def _with_error(figures: Mapping[str, Any], name: str, scale: float = 1.0) -> str:
    return "{} ± {}".format(*round_to(scale * figures[name], scale * figures[f"sigma_{name}"]))


def _describe_force(orbit: OrbitalElements, force: NonGravitational) -> str:
    law, sigmas = force.law, orbit.uncertainties or {}
    if not isinstance(law, str):
        law = ", ".join(f"{name}={value:g}" for name, value in as_law(law)._asdict().items())
    ratios = {
        name: abs(getattr(force, name).value / sigmas[name].value)
        for name in ("A1", "A2", "A3")
        if name in sigmas and sigmas[name].value
    }
    parts = [f"{name} at {ratio:.1f} sigma" for name, ratio in ratios.items()]
    if ratios and max(ratios.values()) < _SIGNIFICANT:
        parts.append("which is not significant")
    return ": ".join(filter(None, [f"Force under the law {law}", ", ".join(parts)]))


def describe_physics(orbit: OrbitalElements, figures: Mapping[str, Any]) -> Iterator[str]:
    """Yield a line for each of those subjects that one orbit has figures for."""
    if (force := orbit.nongravitational) is not None:
        yield _describe_force(orbit, force)
    # A radial force with no lag gives no drift, but for rounding.
    if force and (force.A2.value or force.DT.value) and figures["sigma_da_dt"] > 0:
        metres = (u.au / u.Myr).to(u.m / u.yr)
        scale, unit = (metres, "m") if abs(figures["da_dt"]) < 0.1 else (metres / 1000, "km")
        yield (
            f"Drift: da/dt = {_with_error(figures, 'da_dt', scale)} {unit} a year, or "
            f"{_with_error(figures, 'da_dt')} au/Myr"
        )
    if np.isfinite(figures["sigma_v_infinity"]):
        speed, ra, dec = (_with_error(figures, name) for name in _VISITOR_UNITS)
        yield f"Came at {speed} km/s from RA {ra}, Dec {dec} deg, about the barycentre"
