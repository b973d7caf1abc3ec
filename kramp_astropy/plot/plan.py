"""The plan of a night: the altitudes of its objects, and their mosaics."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from .._utils.summary import counted
from ..geometry.astrometry import offsets, sky_axes
from ..geometry.times import from_days
from ..predict.planning.night import altitudes
from ..predict.planning.plan import Plan
from ..predict.planning.schedule import Pointing
from ..predict.planning.targets import sight_lines_of
from .style import COLORS, GREY, date_axis, literal

_COLUMNS, _MOST_MOSAICS = 5, 100
_ARCMIN = math.radians(1 / 60)


def draw_plan(plan: Plan) -> Figure:
    """Draw the altitudes above the mosaics, of which the most urgent come first."""
    ranks = sorted({pointing.rank for pointing in plan.pointings})
    n_rows = math.ceil(min(len(ranks), _MOST_MOSAICS) / _COLUMNS)
    figure = Figure(figsize=(13, 4.5 + 2.6 * n_rows), layout="constrained")
    grid = figure.add_gridspec(1 + n_rows, _COLUMNS, height_ratios=[4.5] + [2.6] * n_rows)
    night, ax = plan.request.night, figure.add_subplot(grid[0, :])
    ax.set(ylim=(0, 95), ylabel="Altitude (deg)", title="Nothing can be observed")
    if not ranks:
        return figure
    dates = date_axis(ax, from_days(night.days))
    ax.plot(dates, np.degrees(altitudes(night.moon, night.zenith)), "k:", label="Moon")
    ax.axhspan(0, np.degrees(night.limits.min_altitude), color="0.92")
    ax.set_title(f"{counted(len(plan.pointings), 'field')}, marked with the rank of their object")
    ax.legend(loc="lower right")
    for k, rank in enumerate(ranks):
        own, color = np.flatnonzero(plan.table["rank"] == rank), COLORS[k % len(COLORS)]
        rows, pointings = plan.table[own], [plan.pointings[i] for i in own]
        (track,) = sight_lines_of(plan.targets[rank].motion.take(slice(1)), night.viewpoints)
        ax.plot(dates, np.degrees(altitudes(track, night.zenith)), color=color, lw=0.6, alpha=0.5)
        when, height = dates[[one.slot for one in pointings]], rows["altitude"].value
        ax.plot(when, height, "o", color=color, markersize=4)
        ax.annotate(str(rank), (when[0], height[0]), (-3, 5), textcoords="offset points", c=color)
        if k < _MOST_MOSAICS:
            panel = figure.add_subplot(grid[1 + k // _COLUMNS, k % _COLUMNS])
            _draw_mosaic(panel, plan, pointings, color)
            name = literal(str(rows["name"][0]))
            panel.set_title(f"{rank}. {name}: {rows['share'].sum():.0%}", fontsize="medium")
    figure.supxlabel("East of the nominal place (arcmin)", fontsize="medium")
    figure.supylabel("North of the nominal place (arcmin)", fontsize="medium")
    return figure


def _draw_mosaic(ax: Axes, plan: Plan, pointings: list[Pointing], color: str) -> None:
    """Draw the samples at the first visit, and each field about the nominal place at its time."""
    viewpoints = plan.request.night.viewpoints[[one.slot for one in pointings]]
    lines = sight_lines_of(plan.targets[pointings[0].rank].motion, viewpoints)[..., :3]
    nominal = lines[0] / np.linalg.norm(lines[0], axis=-1, keepdims=True)
    axes, half = sky_axes(nominal, "icrs"), plan.request.half_field / _ARCMIN
    samples = -offsets(nominal[0], lines[1:, 0], axes[0]) / _ARCMIN
    centres = -offsets(nominal, np.array([one.centre for one in pointings]), axes) / _ARCMIN
    ax.plot(*samples.T, ".", color=GREY, markersize=2)
    for number, centre in enumerate(centres, start=1):
        ax.add_patch(Rectangle(centre - half, *(2 * half), fill=False, color=color, zorder=3))
        ax.text(centre[0], centre[1], str(number), ha="center", va="center", fontsize="x-small")
    corners = np.vstack([centres - half, centres + half])
    (east, north), reach = (
        (corners.min(0) + corners.max(0)) / 2,
        0.7 * np.ptp(corners, axis=0).max(),
    )
    ax.set(xlim=(east + reach, east - reach), ylim=(north - reach, north + reach), aspect="equal")
    ax.tick_params(labelsize="small")
