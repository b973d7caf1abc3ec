"""The difference between two orbits against time."""

from typing import Literal

import erfa
import numpy as np
from astropy.time import Time
from matplotlib.axes import Axes

from ..core.arrays import Floats
from ..core.constants import AU_KM
from ..fitting.spread import cloud_of
from ..geometry.quantities import check_word
from ..geometry.times import check_time, from_days, to_days
from ..orbits.element_arrays import center_of, motion_of, variations_of
from ..orbits.elements import OrbitalElements
from ..predict import OrbitComparison
from ..predict.clouds import cloud_sigma
from .style import COLORS, GREY, axes_or_new, check_result, date_axis, shared_name

_LABELS = {"along": "Along the orbit", "radial": "Away from {}", "normal": "Out of the plane"}
_POINTS, _MARGIN_DAYS = 600, 365.25


def plot_comparison(
    comparison: OrbitComparison,
    obstime: Time | None = None,
    *,
    component: Literal["along", "radial", "normal"] = "along",
    ax: Axes | None = None,
) -> Axes:
    """Draw how far an orbit is from its reference against time, with the error of that.

    The bands are 1 and 3 sigma of the two orbits' joint error. Dotted lines show 3 sigma with the
    cost of fewer forces or of rounding, if there is one.

    Parameters
    ----------
    comparison : `~kramp_astropy.OrbitComparison`
    obstime : `~astropy.time.Time`, optional
        The times. By default they cover the orbit's arc and the epoch, and a year more.
    component : {"along", "radial", "normal"}, optional
        The part of the difference in position, on the axes of the reference's motion.
    $ax_and_returns

    Examples
    --------
    $make_orbit
    >>> from kramp_astropy import compare_orbits
    >>> from kramp_astropy.plot import plot_comparison
    >>> plot_comparison(compare_orbits(orbit, orbit.replace(e=0.201))).get_ylabel()
    'Along the orbit, from the reference (km)'
    """
    check_result(comparison, "comparison", OrbitComparison)
    check_word(component, "component", _LABELS)
    sides, ax = comparison._sides, axes_or_new(ax, (7.6, 4.2))
    arc = np.empty(0) if sides[0].arc is None else to_days(sides[0].arc)[[0, -1]]
    if obstime is None:
        known = np.array([*arc, to_days(comparison.epoch)])
        days = np.linspace(known.min(), known.max() + _MARGIN_DAYS, _POINTS)
    else:
        days = np.sort(to_days(check_time(obstime, "obstime")).ravel())
    center = center_of(comparison.reference)
    ours, theirs = (_states(side.moving, days)[0] - center.states(days) for side in sides)
    radial, normal = erfa.pn(theirs[:, :3])[1], erfa.pn(np.cross(theirs[:, :3], theirs[:, 3:]))[1]
    axes = {"radial": radial, "normal": normal, "along": np.cross(normal, radial)}
    axis = axes[component] * AU_KM

    own = np.hypot(*(_sigma(side.moving, cloud_of(side.fit), days, axis) for side in sides))
    when = date_axis(ax, from_days(days))
    for count, alpha in ((1, 0.35), (3, 0.15)) if own.any() else ():
        edge = count * own
        ax.fill_between(when, -edge, edge, color=COLORS[5], alpha=alpha, lw=0, label=f"{count}σ")
    if any(side.costs for side in sides):
        wide = np.hypot(*(_sigma(side.widened(), cloud_of(side.fit), days, axis) for side in sides))
        ax.plot(when, 3 * wide, ":", color=COLORS[1], label="3σ with forces and rounding")
        ax.plot(when, -3 * wide, ":", color=COLORS[1])
    ax.plot(when, erfa.pdp(ours[:, :3] - theirs[:, :3], axis), color=COLORS[0], label="Difference")
    if len(arc) and obstime is None:
        ends = date_axis(ax, from_days(arc))
        ax.plot(ends, [0.02] * 2, "k|-", transform=ax.get_xaxis_transform(), label="Observed arc")
    ax.axhline(0, color=GREY, linewidth=0.6, zorder=0)
    name = shared_name(comparison.orbit.name or comparison.reference.name)
    ax.set(ylabel=f"{_LABELS[component].format(center.title)}, from the reference (km)")
    ax.set_title(": ".join(filter(None, [name, comparison.outcome])))
    ax.legend(fontsize="small")
    return ax


def _states(orbits: OrbitalElements, days: Floats) -> Floats:
    """Return the states (orbits, days, 6)."""
    rows = np.repeat(np.arange(orbits.size), len(days))
    track = motion_of(orbits).states(rows, np.tile(days, orbits.size))
    return track.lines.reshape(-1, len(days), 6)


def _sigma(
    orbit: OrbitalElements, cloud: OrbitalElements | None, days: Floats, axis: Floats
) -> Floats:
    """Return an orbit's error along an axis on each day."""
    if cloud is not None:
        return cloud_sigma(erfa.pdp((_states(cloud, days) - _states(orbit, days))[..., :3], axis))
    _, partials = motion_of(orbit).states(np.zeros(len(days), int), days, variations_of(orbit))
    return np.linalg.norm(erfa.pdp(partials[..., :3], axis[:, None]), axis=1)
