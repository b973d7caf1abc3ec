"""Orbits in words and figures."""

import math
from collections.abc import Sequence
from typing import Any

import astropy.units as u
import numpy as np

from .._utils.summary import Summary, round_to
from ..geometry.times import format_date, to_days
from .element_arrays import ElementArrays, center_of, still_fixed
from .nongravitational import AREA_TO_MASS, SUNLIGHT_PRESSURE, TERM_UNITS

_DECIMALS = {"Tp": 5, "incl": 5, "node": 5, "argper": 5, "M": 5}
SHOWN = 6
_FIXED = "fixed"

ONE_SIGMA = 15.87, 84.13
"""The percentiles that hold 68% of samples."""


def _unit_name(value: u.Quantity) -> str:
    return str(value.unit).replace("AU", "au").replace(" ", "")


def _held(orbit: ElementArrays) -> list[str]:
    return [name for name, exact in still_fixed(orbit).items() if exact]


def _names(orbit: ElementArrays) -> list[str]:
    """List the elements but Tp. A parabola has no a and no M."""
    names = ["a", "q", "e", "incl", "node", "argper", "M"]
    return names[1:-1] if "e" in _held(orbit) and orbit.e == 1 else names


def _element_rows(orbit: ElementArrays, derived: bool) -> list[tuple[str, str, str, str]]:
    """List the name, value, uncertainty and unit of each element of one orbit, as text."""
    names = _names(orbit)
    values = {name: value for name in names if (value := getattr(orbit, name)) is not None}
    values["Tp"] = orbit.Tp.jd * u.day
    sigmas = orbit.uncertainties or {}
    if (force := orbit.nongravitational) is not None:
        terms = {name: getattr(force, name) for name in TERM_UNITS}
        values |= {name: term for name, term in terms.items() if term.value or name in sigmas}
    rows, held = [], _held(orbit)
    date = f" ({format_date(float(to_days(orbit.Tp)))})" if derived else ""
    for name, value in values.items():
        sigma = float(sigmas[name].value) if name in sigmas and name not in held else None
        text, error = round_to(float(value.value), sigma, _DECIMALS.get(name, 6))
        unit = f"JD TDB{date}" if name == "Tp" else _unit_name(value)
        rows.append((name, text, _FIXED if name in held else error, unit))
    if derived and orbit.e < 1:
        period = orbit.period if center_of(orbit).is_planet else orbit.period.to(u.yr)
        is_free = sigmas and "a" not in held
        sigma = 1.5 * float(period.value) * float(sigmas["a"] / orbit.a) if is_free else None
        rows.insert(8, ("period", *round_to(float(period.value), sigma), str(period.unit)))
    if derived and center_of(orbit).is_planet and "A1" in sigmas:
        ratio = u.Quantity([values["A1"], sigmas["A1"]]) / SUNLIGHT_PRESSURE
        rows.append(("area/m", *round_to(*ratio.to_value(AREA_TO_MASS).tolist()), "m2/kg"))
    rows += [(name, f"{value:.2f}", "", "mag") for name, value in _magnitudes(orbit).items()]
    for name, slope in {"G": orbit.G, "K1": orbit.meta.get("K1")}.items():
        if slope is not None and (sigma := orbit.meta.get(f"sigma_{name}")) is not None:
            rows.append((name, *round_to(float(slope), sigma), ""))
    return rows


def _magnitudes(orbits: ElementArrays) -> dict[str, Any]:
    given = {"H": None if orbits.H is None else orbits.H.value, "M1": orbits.meta.get("M1")}
    return {key: x for key, x in given.items() if x is not None and np.isfinite(x).all()}


def _element_lines(rows: Sequence[Sequence[str]]) -> list[str]:
    """Write the elements of one orbit, a line each."""
    return [
        f"{name:<6} {f'{value} {unit}'.rstrip()} ({_FIXED})"
        if sigma == _FIXED
        else f"{name:<6} {value}{f' ± {sigma}' if sigma else ''} {unit}".rstrip()
        for name, value, sigma, unit in rows
    ]


def describe_model(orbit: ElementArrays) -> str:
    """Name an orbit's model, and its forces unless they are the usual ones."""
    is_basic = (orbit.model, orbit.forces) == ("planets", "basic")
    return f"{orbit.model} (basic forces)" if is_basic else orbit.model


def _describe_motion(orbit: ElementArrays) -> str:
    center, model = center_of(orbit), describe_model(orbit)
    return f"about {center.title}, {model}" if center.is_planet else model


def describe_epoch(orbit: ElementArrays) -> str:
    """Say when the elements of one orbit hold."""
    if orbit.epoch is None:
        return "no epoch"
    return f"epoch {format_date(float(to_days(orbit.epoch)))} (JD {orbit.epoch.jd:.5f} TDB)"


def _brief(orbit: ElementArrays) -> list[str]:
    angles = (f"{angle.value:.3f}" for angle in (orbit.incl, orbit.node, orbit.argper))
    return [f"{orbit.q.value:.5f}", f"{orbit.e.value:.5f}", *angles, f"{orbit.Tp.jd:.3f}"]


def _first_few(orbits: ElementArrays) -> list[ElementArrays]:
    return [orbits[np.unravel_index(i, orbits.shape)] for i in range(min(orbits.size, SHOWN))]


def orbit_lines(orbits: ElementArrays) -> list[str]:
    """Write a line for each of the first few orbits of a batch."""
    template = "q={1} {0}, e={2}, incl={3}°, node={4}°, argper={5}°, Tp=JD {6}"
    unit = _unit_name(orbits.q)
    lines = [
        f"{f'{one.name}: ' if one.name else ''}{template.format(unit, *_brief(one))}"
        for one in _first_few(orbits)
    ]
    if orbits.size > SHOWN:
        lines.append(f"... and {orbits.size - SHOWN} more")
    return [f"  {line}" for line in lines]


def summarize_batch(
    orbits: ElementArrays, kind: str, title: str, notes: Sequence[str] = ()
) -> Summary:
    """Summarize the first few orbits of a batch, a row each."""
    size = f"q ({_unit_name(orbits.q)})"
    header = ("", size, "e", "incl (deg)", "node (deg)", "argper (deg)", "Tp (JD TDB)")
    rows = [[one.name or str(i), *_brief(one)] for i, one in enumerate(_first_few(orbits))]
    lines = [line[2:] for line in orbit_lines(orbits)]
    rows += [[more, *[""] * 6] for more in lines[SHOWN:]]
    return Summary(kind, title, notes, header, rows, lines)


def summarize_elements(
    orbit: ElementArrays,
    kind: str = "OrbitalElements",
    notes: Sequence[str] = (),
    *,
    derived: bool = False,
) -> Summary:
    """Summarize one orbit, with a row for each element, or a batch.

    ``derived`` adds the period, and the calendar date of perihelion.
    """
    if not orbit.isscalar:
        title = f"shape {orbit.shape}, {_describe_motion(orbit)}"
        return summarize_batch(orbit, kind, title, notes)
    rows, header = _element_rows(orbit, derived), ("element", "value", "1σ", "unit")
    return Summary(*_heading(orbit, kind), notes, header, rows, _element_lines(rows))


def _heading(orbit: ElementArrays, kind: str) -> tuple[str, str]:
    named = f"{kind} {orbit.name}" if orbit.name else kind
    return named, f"{_describe_motion(orbit)}, {describe_epoch(orbit)}"


def summarize_ranges(
    orbit: ElementArrays, samples: ElementArrays, kind: str, notes: Sequence[str]
) -> Summary:
    """Summarize one orbit, with the range that holds 68% of some samples for each element."""
    rows, held = [], _held(orbit)
    for name in _names(orbit):
        value, drawn = float(getattr(orbit, name).value), getattr(samples, name).value
        unit = _unit_name(getattr(orbit, name))
        if name in held:
            rows.append((name, round_to(value, None, _DECIMALS.get(name, 6))[0], _FIXED, unit))
            continue
        if name == "a":  # It passes through infinity between ellipses and hyperbolas.
            inverse = np.percentile(1 / drawn, ONE_SIGMA)[::-1]
            ends = np.where((inverse > 0) | (inverse[0] < 0), 1 / inverse, np.inf)
        elif name in ("node", "argper") or (name == "M" and orbit.e < 1):
            ends = (value + np.percentile((drawn - value + 180) % 360 - 180, ONE_SIGMA)) % 360
        else:
            ends = np.percentile(drawn, ONE_SIGMA)
        rows.append(_range_row(name, value, ends, unit))
    for name, drawn in _magnitudes(samples).items():
        ends = np.percentile(drawn, ONE_SIGMA)
        rows.append(_range_row(name, _magnitudes(orbit)[name], ends, "mag"))
    lines = [
        _element_lines([(name, value, ends, unit)])[0]
        if ends == _FIXED
        else f"{name:<6} {f'{ends} {unit}':<26} (this orbit: {value})"
        for name, value, ends, unit in rows
    ]
    header = "element", "this orbit", "68% of samples", "unit"
    return Summary(*_heading(orbit, kind), notes, header, rows, lines)


def _range_row(name: str, value: float, ends: Any, unit: str) -> tuple[str, str, str, str]:
    width = min(abs(ends[1] - ends[0]) / 2, abs(ends[0]) or math.inf)
    texts = [
        round_to(float(x), float(width))[0] if np.isfinite(x) else "open" for x in (value, *ends)
    ]
    return name, texts[0], f"{texts[1]} to {texts[2]}", unit
