"""The ways in which two orbits differ: in their elements, and in their forces and data."""

from typing import Any

import astropy.units as u
import erfa
import numpy as np
from astropy.table import MaskedColumn, QTable
from astropy.time import Time

from ...core.arrays import Floats
from ...fitting.spread import cloud_of
from ...geometry.times import format_date, to_days
from ...orbits.element_arrays import conics_of, fixed_in
from ...orbits.elements import OrbitalElements
from ...orbits.fixed import ELEMENT_UNITS, describe_fixed
from ...orbits.nongravitational import TERM_UNITS
from ...orbits.summary import describe_model
from ..clouds import cloud_sigma
from .agreement import Side, describe_forces

_ELEMENTS = "a", "q", "e", "incl", "node", "argper", "M", "Tp"


def near_perihelion(orbit: OrbitalElements, time: Time) -> OrbitalElements:
    """Return the same orbits with the time of perihelion that is nearest to a TDB ``time``."""
    period, date = orbit.period.value, orbit.Tp
    turns = np.round(((time.jd1 - date.jd1) + (time.jd2 - date.jd2)) / period)
    if not turns.any():
        return orbit
    shift = turns * np.where(turns == 0, 0, period)
    return orbit.replace(Tp=Time(date.jd1, date.jd2 + shift, format="jd", scale="tdb"))


def _value(orbit: OrbitalElements, name: str) -> Floats:
    if name in TERM_UNITS:
        force = orbit.nongravitational
        return np.zeros(()) if force is None else getattr(force, name).value
    return orbit.Tp.jd if name == "Tp" else getattr(orbit, name).value


def _difference(orbit: OrbitalElements, reference: OrbitalElements, name: str) -> Floats:
    if name == "Tp":
        return (orbit.Tp.jd1 - reference.Tp.jd1) + (orbit.Tp.jd2 - reference.Tp.jd2)
    with np.errstate(invalid="ignore"):  # Two parabolas have no difference in a.
        apart = _value(orbit, name) - _value(reference, name)
    wraps = name in ("node", "argper") or (name == "M" and ((orbit.e < 1) | (reference.e < 1)))
    return apart - 360 * np.round(np.where(wraps, apart, 0) / 360)


def _sigmas(side: Side, carried: OrbitalElements, names: list[str]) -> dict[str, float]:
    """Return the errors of an orbit's elements, from samples if the covariance says little."""
    if (samples := cloud_of(side.fit)) is None:
        return {name: float(sigma.value) for name, sigma in (carried.uncertainties or {}).items()}
    samples = samples.replace(model=carried.model, forces=carried.forces)
    samples = samples.with_center(carried.center)
    samples = near_perihelion(samples.propagate(carried.epoch), carried.Tp)
    return {name: float(cloud_sigma(_difference(samples, carried, name))) for name in names}


def element_table(sides: list[Side], orbit: OrbitalElements, reference: OrbitalElements) -> QTable:
    """Compare two orbits at one epoch, with a row for each element and each term of a force."""
    sizes = dict.fromkeys(("a", "q"), orbit.q.unit)
    units = {name: sizes.get(name, ELEMENT_UNITS[name]) for name in _ELEMENTS}
    pair = orbit, reference
    for name, unit in TERM_UNITS.items():
        if any(_value(one, name) or name in (one.covariance_labels or ()) for one in pair):
            units[name] = unit
    names = list(units)
    errors = [_sigmas(side, one, names) for side, one in zip(sides, pair, strict=True)]
    known = [[sigmas[name] for sigmas in errors if name in sigmas] for name in names]
    sigma = np.array([np.linalg.norm(both) if both else np.nan for both in known])
    difference = np.array([_difference(orbit, reference, name) for name in names])
    with np.errstate(divide="ignore", invalid="ignore"):
        figures = {"difference": difference, "sigma": sigma, "n_sigma": difference / sigma}
    table = QTable({"element": names, "unit": [str(unit) for unit in units.values()]})
    for label, one in ("orbit", orbit), ("reference", reference):
        table[label] = [float(_value(one, name)) for name in names]
    table.update({key: MaskedColumn(x, mask=np.isnan(x)) for key, x in figures.items()})
    return table


def southworth_hawkins(first: OrbitalElements, second: OrbitalElements) -> float:
    """Return the D criterion of Southworth & Hawkins (1963).

    Its angle Π, between the perihelia as measured from the mutual node, is the twist about the
    pole that remains when one plane is tilted onto the other. About a planet, the difference in q
    is taken as a share of q, and not in au.
    """
    q, e, *angles, _ = conics_of(first)[0]
    other_q, other_e, *other_angles, _ = conics_of(second)[0]
    ours, theirs = (
        erfa.rz(argper, erfa.rx(incl, erfa.rz(node, np.eye(3))))
        for incl, node, argper in (angles, other_angles)
    )
    turn = ours @ theirs.T
    twist = np.arctan2(turn[0, 1] - turn[1, 0], turn[0, 0] + turn[1, 1])
    size = 1.0 if first.center == "sun" else (q + other_q) / 2
    apart = (q - other_q) / size
    parts = e - other_e, apart, *(ours[2] - theirs[2]), (e + other_e) * np.sin(twist / 2)
    return float(np.linalg.norm(parts))


def _force(side: Side) -> str:
    if (force := side.given.nongravitational) is None:
        return "none"
    terms = ", ".join(name for name in TERM_UNITS if getattr(force, name).value) or "zero"
    return f"{terms} ({force.law if isinstance(force.law, str) else 'a law of its own'})"


def _facts(side: Side) -> dict[str, Any]:
    meta = side.given.meta
    return {
        "Name": side.given.name or None,
        "Model": describe_model(side.given),
        "Non-gravitational force": _force(side),
        "Planetary ephemeris": meta.get("ephemeris"),
        "Arc": " to ".join(map(str, meta["arc"])) if isinstance(meta.get("arc"), list) else None,
        "Observations used": meta.get("n_used"),
        "Radar measurements": meta.get("n_radar", 0 if "n_used" in meta else None),
    }


def _rough(value: float) -> str:
    return f"{float(f'{value:.2g}'):,.12g}"


def _drift_km(side: Side, times: Time | None) -> float:
    """Return the most that an orbit's non-gravitational force moves it at some times."""
    if times is None or side.given.nongravitational is None:
        return 0.0
    bare = side.moving.replace(nongravitational=None, covariance=None, covariance_labels=None)
    apart = side.moving.state_at(times).xyz - bare.state_at(times).xyz
    return float(np.linalg.norm(apart.to_value(u.km), axis=0).max())


def list_differences(sides: list[Side], epoch: Time) -> tuple[str, ...]:
    """Say what else differs between two orbits, and what was done to compare them."""
    ours, theirs = map(_facts, sides)
    notes = [
        f"{topic}: {ours[topic]} in the orbit, {theirs[topic]} in the reference."
        for topic in ours
        if None not in (ours[topic], theirs[topic]) and ours[topic] != theirs[topic]
    ]
    for side, other in zip(sides, sides[::-1], strict=True):
        causes = {
            "missing forces": f"was made under {describe_forces(side.given)}",
            "rounding": "was rounded",
        }
        notes += [
            f"The {side.label} {causes[kind]}, which costs it about "
            f"{_rough(side.cost_km(kind, epoch))} km at this epoch."
            for kind in side.costs
        ]
        if side.given.nongravitational is None and (km := _drift_km(other, side.arc)):
            notes.append(
                f"Over the {side.label}'s arc, the {other.label}'s non-gravitational force "
                f"moves the body by up to {_rough(km)} km."
            )
        start = float(to_days(side.moving.epoch))
        if abs(start - to_days(epoch)) >= 1:
            notes.append(
                f"The {side.label} was carried from {format_date(start)} under "
                f"{describe_forces(side.moving)}."
            )
        if fixed := fixed_in(side.given):
            notes.append(f"The {side.label} was fitted with {describe_fixed(fixed)} held.")
        if side.given.covariance is None:
            notes.append(f"The {side.label} has no covariance, so its errors are not counted.")
        elif not side.well_constrained and side.fit is None:
            notes.append(f"The {side.label}'s covariance says little; compare the whole fit.")
    return tuple(notes)
