"""The geometry of an orbit from a few observations: the Earth, the sight lines and the plane."""

from typing import Any, Literal

import astropy.units as u
import numpy as np
from astropy.time import Time
from matplotlib.axes import Axes

from ..core.arrays import Floats
from ..core.twobody.conics import elements_from_states
from ..geometry.observers import Observers
from ..geometry.quantities import check_word
from ..geometry.times import format_date
from ..measurements.astrometry import as_astrometry
from ..orbits import OrbitalElements
from ..orbits.catalogue import OrbitLike, as_elements
from ..orbits.element_arrays import conics_of, require_heliocentric
from ..orbits.sight_lines import sight_lines
from .orbit import curves_of, draw_conics, draw_sun, extent_of
from .style import COLORS, GREY, axes_or_new, make_room, shared_name

_MAX_OBSERVATIONS = 30  # More lines could not be told apart.
_FARTHEST = 4.0  # In units of the first orbit's distance from the Sun.
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
_LABELS = {
    "north": ("Ecliptic x (au)", "Ecliptic y (au)", "from the north of the ecliptic"),
    "nodes": ("Across the line of nodes (au)", "Ecliptic z (au)", "along the line of nodes"),
}


def plot_sight_lines(
    orbit: OrbitLike,
    coord: Any,
    obstime: Time | None = None,
    *,
    view: Literal["north", "nodes"] = "north",
    observer: Any = None,
    light_time: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw how the sight lines of a few observations run from the Earth to an orbit.

    Parameters
    ----------
    orbit : `~kramp_astropy.OrbitalElements` or `~kramp_astropy.OrbitFit`
        Up to six orbits, such as the ``elements`` of a problem's solutions. One that is far
        beyond the first is listed, but not drawn.
    coord : `~astropy.coordinates.SkyCoord` or `~astropy.table.Table`
        Up to 30 observed directions. They are numbered in the order given.
    $obstime
    view : {"north", "nodes"}, optional
        From the north of the ecliptic, with each orbit's line of nodes; or from the first orbit's
        ascending node. There its plane is edge-on, so each range is where a sight line cuts it.
        The heights are stretched to fill that view.
    observer, light_time : optional
        See :ref:`common-arguments`.
    $ax_and_returns

    Examples
    --------
    $make_orbit
    >>> from kramp_astropy import sky_position
    >>> from kramp_astropy.plot import plot_sight_lines
    >>> coord = sky_position(orbit, Time(["2024-06-01", "2024-09-01"]))
    >>> plot_sight_lines(orbit, coord, view="nodes").get_title()
    'Seen along the line of nodes'
    """
    check_word(view, "view", _LABELS)
    require_heliocentric(orbits := as_elements(orbit).ravel(), "plot_sight_lines")
    astrometry, _ = as_astrometry(coord, obstime, observer, light_time)
    observers = astrometry.observers.ravel(astrometry.shape)
    if not 0 < orbits.size <= len(COLORS) or not 0 < len(observers.days) <= _MAX_OBSERVATIONS:
        raise ValueError(
            f"the plot takes 1 to {len(COLORS)} orbits and 1 to {_MAX_OBSERVATIONS} observations, "
            f"not {orbits.size} and {len(observers.days)}"
        )
    earth = observers.viewpoints["position"]
    lines = sight_lines(orbits[:, None], observers, astrometry.inverse_c, 1)[..., :3]
    directions = np.broadcast_to(astrometry.directions, (*astrometry.shape, 3)).reshape(-1, 3)
    ranges, bodies = np.linalg.norm(lines, axis=-1), earth + lines
    # A far solution would shrink the likeliest to a dot, so it is only listed.
    radii = np.linalg.norm(bodies, axis=-1).max(axis=1)
    shown = np.flatnonzero(radii < _FARTHEST * max(radii[0], 1))
    reach = max(extent_of(orbits[shown], bodies[shown, 0]), 1.05 * radii[shown].max())
    # Each line runs a little past the body, since an observation does not give the range.
    ends = earth + (1.1 * ranges[shown].max(axis=0) + 0.03 * reach)[:, None] * directions

    node = orbits[0].node.to_value(u.rad)
    axes = np.eye(3)[:2] if view == "north" else [[-np.sin(node), np.cos(node), 0], [0, 0, 1]]
    ax, project = axes_or_new(ax, (5.6, 5.6)), np.transpose(axes)
    _draw_earth(ax, observers, project)
    for k, one in enumerate(orbits):
        label = f"Orbit {k + 1}" if orbits.size > 1 else "Orbit"
        if k not in shown:
            ax.plot([], [], " ", label=f"{label}, {ranges[k].min():.3g} au away, is not drawn")
            continue
        label += f", inclined {one.incl.value:.1f}°"
        draw_conics(ax, one, reach, project, 1.8, color=COLORS[k], ls=_DASHES[k], label=label)
        ax.plot(*(bodies[k] @ project).T, "o", color=COLORS[k], markersize=5, zorder=3)
        if view == "north":
            _draw_nodes(ax, one, reach, COLORS[k], is_labelled=k == 0)
    rays = np.stack([earth, ends, np.full_like(ends, np.nan)], axis=1).reshape(-1, 3)
    ax.plot(*(rays @ project).T, color="k", linewidth=0.7, label="Sight lines", zorder=2.5)
    draw_sun(ax)
    if view == "north":
        ax.set_aspect("equal", adjustable="datalim")
    else:
        ax.axhline(0, color=GREY, linewidth=0.6, linestyle=":", label="Ecliptic", zorder=0)
        ax.ignore_existing_data_limits = True  # The rest of a plane is only more of its line.
        ax.update_datalim(np.vstack([earth, ends, np.zeros(3)]) @ project)
    make_room(ax, 1.1)
    _number(ax, earth @ project, ends @ project)
    xlabel, ylabel, seen = _LABELS[view]
    title = f"{name}: seen {seen}" if (name := shared_name(orbits.name)) else f"Seen {seen}"
    ax.set(xlabel=xlabel, ylabel=ylabel, title=title)
    ax.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=2)
    return ax


def _draw_earth(ax: Axes, observers: Observers, project: Floats) -> None:
    days, earth = observers.days, Observers(observers.days[:1], circular=observers.circular)
    state = np.hstack([earth.viewpoints["position"], earth.viewpoints["velocity"]])
    path = curves_of(elements_from_states(state, days[:1]), np.inf)[0]
    ax.plot(*(path @ project).T, color=GREY, linewidth=0.8, zorder=1)
    dates = " to ".join(dict.fromkeys(map(format_date, (days.min(), days.max()))))
    places = observers.viewpoints["position"] @ project
    ax.plot(*places.T, "ko", markerfacecolor="w", markersize=6, label=f"Earth, {dates}", zorder=3)


def _draw_nodes(
    ax: Axes, orbit: OrbitalElements, reach: float, color: str, *, is_labelled: bool
) -> None:
    """Draw where a plane meets the ecliptic, and mark the nodes that lie within reach."""
    q, e, incl, node, argper, _ = conics_of(orbit)[0]
    if np.sin(incl) < 1e-9:
        return
    signs, towards = np.array([1, -1]), np.array([np.cos(node), np.sin(node)])
    radii = q * (1 + e) / np.maximum(1 + signs * e * np.cos(argper), 1e-9)
    ends = (signs * np.minimum(radii, reach))[:, None] * towards
    label = "Line of nodes, ☊ ascending" if is_labelled else None
    ax.plot(*ends.T, color=color, linewidth=0.8, linestyle=(0, (2, 2)), label=label)
    for k in np.flatnonzero(radii <= 1.001 * reach):
        _write(ax, "☊☋"[k], ends[k], signs[k] * towards, color=color, fontsize="large")


def _number(ax: Axes, earth: Floats, ends: Floats) -> None:
    """Number both ends of each sight line. Places that are too close to part share a label."""
    size = np.maximum(ax.dataLim.size, 1e-12)
    along = (ends - earth) / size
    along /= np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-12)
    for places, away in ((earth, -along), (ends, along)):
        groups: dict[int, list[str]] = {}
        for k, place in enumerate(places):
            near = (j for j in groups if np.linalg.norm((place - places[j]) / size) < 0.035)
            groups.setdefault(next(near, k), []).append(str(k + 1))
        for k, numbers in groups.items():
            text = ",".join(numbers) if len(numbers) < 4 else f"{numbers[0]}…{numbers[-1]}"
            _write(ax, text, places[k], away[k] * (0.8 + 0.2 * len(text)), fontsize="small")


def _write(ax: Axes, text: str, place: Floats, away: Floats, **style: Any) -> None:
    label = ax.annotate(text, tuple(place), tuple(10 * away), textcoords="offset points")
    label.set(ha="center", va="center", **style)
