"""A fit's object in figures and in words: its class, its size, and the ranges of its elements."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..._utils.summary import Summary, counted, round_to
from ...core.arrays import Flags, Floats
from ...geometry.centers import THE_SUN
from ...geometry.solar_system import current_ephemeris
from ...orbits.classes import (
    NEAR_EARTH_Q,
    diameters_km,
    orbit_classes,
    primaries,
    tisserand,
    uncertainty_parameter,
)
from ...orbits.comets import inverse_axes
from ...orbits.element_arrays import motion_of
from ...orbits.elements import OrbitalElements
from ...orbits.summary import ONE_SIGMA, summarize_elements, summarize_ranges
from .physics import describe_physics, drift_figures, visitor_figures

_ERAS = "original", "future"
_LEAST_SHOWN = 0.05  # A smaller share of satellites is usual for any slow, near tracklet.


def characterize(orbits: OrbitalElements, samples: OrbitalElements | None) -> dict[str, Any]:
    """Return the figures of `classify` for orbits (n,), or for one and the samples of its fit."""
    unknown, solar = np.full(orbits.size, np.nan), orbits.with_center("sun")
    figures = {
        "orbit_class": orbit_classes(orbits),
        "p_class": unknown,
        **chances_of_kind(orbits, samples),
        "moid": solar.moid().value if solar is orbits else unknown,
        "tisserand": tisserand(orbits),
        "U": uncertainty_parameter(orbits),
        "H": unknown if orbits.H is None else orbits.H.value,
    }
    if orbits.covariance is None and "U" in orbits.meta:
        figures["U"] = np.broadcast_to(np.array(orbits.meta["U"], dtype=float), orbits.shape)
    small, large = diameters_km(figures["H"])
    if samples is not None:
        ((name, count),) = Counter(orbit_classes(samples).tolist()).most_common(1)
        figures |= {"orbit_class": np.array([name]), "p_class": np.array([count / samples.size])}
        if samples.H is not None:
            faint, bright = np.percentile(samples.H.value, ONE_SIGMA)[::-1, None]
            small, large = diameters_km(faint)[0], diameters_km(bright)[1]
    # A comet's brightness is that of its coma, and says nothing of its size.
    is_comet = np.strings.endswith(figures["orbit_class"], "comet")
    small, large = np.where(is_comet, np.nan, [small, large])
    figures |= {"diameter_min": small, "diameter_max": large}
    (first, last), epochs = current_ephemeris().span, motion_of(orbits).epochs
    kind, is_covered = figures["orbit_class"], (first < epochs) & (epochs < last)
    is_long = kind == "long-period comet"
    figures |= _inverse_axes(solar, is_covered & is_long)
    figures |= drift_figures(solar, ~is_long & (figures["p_satellite"] == 0) & (samples is None))
    return figures | visitor_figures(solar, samples, is_covered & (kind == "hyperbolic"))


def _inverse_axes(orbits: OrbitalElements, wanted: Flags) -> dict[str, Floats]:
    found = np.full((2, orbits.size, 2), np.nan)
    if wanted.any():
        found[:, wanted] = inverse_axes(orbits[wanted])
    return {
        f"{prefix}inverse_a_{era}": found[i, :, k]
        for k, era in enumerate(_ERAS)
        for i, prefix in enumerate(("", "sigma_"))
    }


def _describe_inverse_axes(figures: dict[str, Any]) -> Iterator[str]:
    for era in _ERAS:
        value, sigma = (1e6 * figures[f"{prefix}inverse_a_{era}"] for prefix in ("", "sigma_"))
        if np.isfinite(value + sigma):
            yield "{} {} ± {}".format(era, *round_to(value, sigma))


def chances_of_kind(orbits: OrbitalElements, samples: OrbitalElements | None) -> dict[str, Floats]:
    """Return ``p_neo`` and ``p_satellite``, for orbits (n,) or for one and its samples."""
    each = orbits if samples is None else samples
    is_held = primaries(each) != THE_SUN.body
    chances = np.array([np.where(is_held, 0, _chance_near_earth(each.with_center("sun"))), is_held])
    p_neo, p_satellite = chances if samples is None else chances.mean(axis=1, keepdims=True)
    return {"p_neo": p_neo, "p_satellite": p_satellite}


def _chance_near_earth(orbits: OrbitalElements) -> Floats:
    margin = NEAR_EARTH_Q - orbits.q.value
    if (sigmas := orbits.uncertainties) is None:
        return (margin > 0).astype(float)
    z = margin / np.maximum(math.sqrt(2) * sigmas["q"].value, 1e-100)
    return np.array([math.erfc(-x) / 2 for x in z.tolist()], dtype=float)


def summarize_radar(rows: QTable) -> str:
    """Describe a fit's radar residuals in a line."""
    used, aside = np.asarray(rows["used"]), int((rows["reason"] != "").sum())
    text = f"{used.sum()} of {counted(len(rows), 'radar measurement')} used"
    if used.any():
        text += f", rms {np.sqrt(np.mean(np.asarray(rows['n_sigma'])[used] ** 2)):.2f} sigma"
    return f"{text}; {aside} set aside" if aside else text


def summarize_fit(
    orbit: OrbitalElements, samples: OrbitalElements | None, notes: list[str], *, with_class: bool
) -> Summary:
    """Summarize a fit's orbit, by the ranges of its samples if its covariance says little."""
    figures = {key: value[0] for key, value in characterize(orbit.ravel(), samples).items()}
    kind = figures["orbit_class"][0].upper() + figures["orbit_class"][1:]
    if samples is not None and orbit.center == "sun":
        kind += f" in {figures['p_class']:.0%} of the samples, near-Earth in {figures['p_neo']:.0%}"
        if _LEAST_SHOWN < figures["p_satellite"] < figures["p_class"]:
            kind += f", a satellite in {figures['p_satellite']:.0%}"
    elif 0.005 < figures["p_neo"] < 0.995:
        kind += f", near-Earth with a probability of {figures['p_neo']:.0%}"
    facts = [kind]
    if samples is None and orbit.center == "sun":
        facts += [f"Earth MOID {figures['moid']:.3g} au", f"Tisserand {figures['tisserand']:.2f}"]
        facts += [f"U = {figures['U']:.0f}"] if np.isfinite(figures["U"]) else []
    if np.isfinite(small := figures["diameter_min"]):
        unit = u.km if small >= 0.5 else u.m
        sizes = (
            float(f"{u.km.to(unit, figures[f'diameter_{end}']):.2g}") for end in ("min", "max")
        )
        facts += ["{:,g} to {:,g} {} across".format(*sizes, unit)]
    notes = [*notes, "; ".join(facts)] if with_class else notes
    notes = [*notes, *describe_physics(orbit, figures)]
    if samples is None and (parts := list(_describe_inverse_axes(figures))):
        notes = [*notes, f"Barycentric 1/a: {', '.join(parts)}, in 1e-6/au"]
    if samples is None:
        return summarize_elements(orbit, "OrbitFit", notes, derived=True)
    return summarize_ranges(orbit, samples, "OrbitFit", notes)
