"""Orbits among the planets, seen from the north of the ecliptic."""

from typing import Any

import astropy.units as u
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from ..core.arrays import Floats
from ..core.constants import AU_KM
from ..core.nbody.bodies import BODIES
from ..core.twobody.conics import elements_from_states, states_from_elements
from ..fitting.spread import cloud_of
from ..geometry.centers import PLANETS, THE_EARTH, Center
from ..geometry.solar_system import current_ephemeris
from ..geometry.states import origin_states, to_state_array
from ..geometry.times import format_date, to_days
from ..orbits import OrbitalElements
from ..orbits.catalogue import OrbitLike, as_elements
from ..orbits.element_arrays import center_of, conics_of
from .style import COLORS, GREY, axes_or_new, make_room, shared_name

_LARGEST_WHOLE_AU = 60.0
_MOON_AU = 0.00257
_FEW = 5
_SAMPLES = 60


def plot_orbit(
    elements: OrbitLike, *, reference: OrbitLike | None = None, ax: Axes | None = None
) -> Axes:
    """Draw orbits among the planets, or round the planet that is their centre, on the ecliptic.

    A line is fainter south of the ecliptic. Markers show the bodies and the planets at the epoch
    of the first orbit. An open or very long orbit is cut off beyond its inner part.

    Parameters
    ----------
    elements : `~kramp_astropy.OrbitalElements`, `~kramp_astropy.OrbitFit` or solutions
        One orbit or many. A fit that is not well constrained is drawn as its samples.
    reference : `~kramp_astropy.OrbitalElements` or `~kramp_astropy.OrbitFit`, optional
        Drawn dashed beside them, as it osculates at their epoch.
    $ax_and_returns

    Examples
    --------
    $make_orbit
    >>> from kramp_astropy.plot import plot_orbit
    >>> plot_orbit(orbit).get_xlabel()
    'Ecliptic x (au)'
    """
    orbits = as_elements(elements, "elements").ravel()
    if not orbits.size:
        raise ValueError("elements holds no orbit to draw")
    when = orbits[0].Tp if orbits.epoch is None else orbits[0].epoch
    name = shared_name(orbits.name) or ("Orbit" if orbits.size == 1 else "Orbits")
    if (cloud := cloud_of(elements)) is not None:
        orbits, name = cloud[:_SAMPLES], f"Possible orbits of {name}".removesuffix(" of Orbit")
    groups = [(orbits, name, {"color": COLORS[0], "linestyle": "-", "marker": "o"})]
    if reference is not None:
        others = as_elements(reference, "reference").ravel().propagate(when)
        others = others.with_center(orbits.center)
        label = f"Reference: {shared_name(others.name)}".removesuffix(": ")
        groups.append((others, label, {"color": "k", "linestyle": "--", "marker": "x"}))
    center, days = center_of(orbits), float(to_days(when))
    states = (to_state_array(group.state_at(when), when) for group, _, _ in groups)
    places = [center.reduce(one, days)[:, :3] for one in states]
    reach = max(extent_of(group, at) for (group, _, _), at in zip(groups, places, strict=True))

    ax = axes_or_new(ax, (5.6, 5.6))
    for (group, label, style), at in zip(groups, places, strict=True):
        _draw_orbits(ax, group, at, reach, label=label, **style)
    if center.is_planet:
        _draw_center(ax, center, days, reach)
    else:
        _draw_planets(ax, days, reach)
        draw_sun(ax)
    unit = str(center.unit).lower()
    ax.set(xlabel=f"Ecliptic x ({unit})", ylabel=f"Ecliptic y ({unit})")
    ax.set_title(f"On {format_date(days)}")
    ax.set_aspect("equal", adjustable="datalim")
    make_room(ax, 1.16)
    ax.legend(fontsize="small")
    return ax


def draw_sun(ax: Axes) -> None:
    """Mark the origin."""
    ax.plot(0, 0, "*", color="#f0c000", markeredgecolor="k", markeredgewidth=0.5, markersize=10)


def extent_of(orbits: OrbitalElements, places: Floats) -> float:
    """Choose the distance from the centre, in au, at which the orbits are cut off."""
    q, e, center = orbits.q.to_value(u.au), orbits.e.value, center_of(orbits)
    least, whole = (0, 2 * center.hill) if center.is_planet else (3, _LARGEST_WHOLE_AU)
    aphelion = np.where(e < 1, orbits.a.to_value(u.au) * (1 + e), np.inf)
    inner = np.maximum(np.maximum(4 * q, least), 1.25 * np.linalg.norm(places, axis=-1))
    wanted = np.where(aphelion < np.maximum(inner, whole), aphelion, inner)
    # Among many orbits, a few far ones should not shrink the rest.
    return float(wanted.max() if orbits.size <= _FEW else np.quantile(wanted, 0.8))


def curves_of(rows: Floats, reach: float) -> Floats:
    """Return points (orbits, points, 3) along conics, out to a distance from the Sun."""
    perihelia = states_from_elements(rows, np.arange(len(rows)), rows[:, 5].copy())
    axes = perihelia.reshape(-1, 2, 3)
    axes = axes / np.linalg.norm(axes, axis=-1, keepdims=True)
    e = np.maximum(rows[:, 1:2], 1e-12)
    latus = rows[:, :1] * (1 + e)
    limit = np.arccos(np.clip((latus / (1.001 * reach) - 1) / e, -1, 1))
    # The points crowd towards the ends, where the distance changes fastest with the anomaly.
    anomaly = limit * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 721))
    radius = latus / (1 + e * np.cos(anomaly))
    return radius[..., None] * np.stack([np.cos(anomaly), np.sin(anomaly)], axis=-1) @ axes


def draw_conics(
    ax: Axes, orbits: OrbitalElements, reach: float, project: Floats, width: float, **style: Any
) -> None:
    """Draw orbits through a projection (3, 2), fainter south of the ecliptic."""
    curves = curves_of(conics_of(orbits), reach)
    points = np.pad(curves, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan).reshape(-1, 3)
    (x, y), north = (points @ project).T, points[:, 2] >= -1e-12 * reach
    ax.plot(x, np.where(north, y, np.nan), linewidth=width, **style)
    south, style["label"] = ~north | np.roll(~north, 1) | np.roll(~north, -1), None
    ax.plot(x, np.where(south, y, np.nan), linewidth=0.7 * width, alpha=0.5, **style)


def _draw_orbits(
    ax: Axes, orbits: OrbitalElements, places: Floats, reach: float, marker: str, **style: Any
) -> None:
    few, scale = orbits.size <= _FEW, u.au.to(orbits.q.unit)
    width = 0.4 if not few else 2.4 if marker == "o" else 1.0
    draw_conics(ax, orbits, reach, scale * np.eye(3, 2), width, **style)
    shown = scale * places[np.linalg.norm(places, axis=-1) <= 1.001 * reach]
    size = (7 if marker == "o" else 10) if few else 2
    ax.plot(*shown[:, :2].T, marker, color=style["color"], markersize=size, zorder=3)
    if few and orbits.size > 1:
        for number, place in enumerate(scale * places, 1):
            ax.annotate(str(number), tuple(place[:2]), (5, 5), textcoords="offset points")


def _draw_center(ax: Axes, center: Center, days: float, reach: float) -> None:
    """Draw a planet, and round the Earth the Moon with its path for a month."""
    ax.add_patch(Circle((0, 0), BODIES[center.body].radius * AU_KM, color="0.6", zorder=2))
    ax.plot(0, 0, "+", color="k", label=center.name.title())
    if center == THE_EARTH and reach > _MOON_AU / 3:
        month = np.clip(days - np.linspace(0, 27.3, 100), *current_ephemeris().span)
        x, y = AU_KM * (origin_states("moon", month) - center.states(month))[:, :2].T
        ax.plot(x, y, "o-", color=GREY, linewidth=0.6, markevery=[0], label="Moon", zorder=1)


def _draw_planets(ax: Axes, days: float, reach: float) -> None:
    """Draw the planets whose orbits are neither too small to see nor far larger than the rest."""
    day = np.clip([days], *current_ephemeris().span)
    for planet in PLANETS:
        state = planet.states(day)
        rows = elements_from_states(state, day)
        if not reach / 14 < rows[0, 0] < max(1.35 * reach, 1.1):
            continue
        curve = curves_of(rows, np.inf)[0]
        ax.plot(*curve[:, :2].T, color=GREY, linewidth=0.6, zorder=1)
        known = day[0] == days
        x, y = state[0, :2] if known else curve[0, :2]
        if known:
            ax.plot(x, y, "o", color="0.35", markersize=3.5)
        rise, side = (4, "bottom") if y > 0 else (-4, "top")
        label = ax.annotate(planet.name.title(), (x, y), (0, rise), textcoords="offset points")
        label.set(ha="center", va=side, color="0.3", fontsize="x-small")
