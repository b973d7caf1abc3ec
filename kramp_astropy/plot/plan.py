"""The plan of a night: the altitudes of its objects, and their mosaics."""

import math
from typing import Any

import astropy.units as u
import erfa
import numpy as np
from astropy.table import QTable
from astropy.time import Time
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ..core.arrays import Floats
from ..core.constants import INVERSE_C
from ..geometry.astrometry import offsets, sky_axes
from ..geometry.observers import as_observers
from ..geometry.quantities import to_ecliptic
from ..geometry.times import to_days
from ..orbits.catalogue import as_elements
from ..predict import ephemeris
from ..predict.planning.targets import assess
from .style import COLORS, GREY, date_axis, literal

_COLUMNS, _MOST_MOSAICS = 5, 100


def draw_plan(plan: QTable, objects: list[Any], observer: Any, field_size: u.Quantity) -> Figure:
    """Draw the altitudes above the mosaics, of which the most urgent come first."""
    n_rows = math.ceil(min(len(set(plan["rank"])), _MOST_MOSAICS) / _COLUMNS)
    figure = Figure(figsize=(13, 4.5 + 2.6 * n_rows), layout="constrained")
    grid = figure.add_gridspec(1 + n_rows, _COLUMNS, height_ratios=[4.5] + [2.6] * n_rows)
    ax = figure.add_subplot(grid[0, :], ylim=(0, 95), ylabel="Altitude (deg)")
    ax.set_title("The fields, with their objects' ranks" if n_rows else "Nothing can be observed")
    for k, rows in enumerate(plan.group_by("rank").groups if n_rows else ()):
        (name, orbit), color = objects[rows["orbit"][0]], COLORS[k % len(COLORS)]
        (dusk, dawn), rank = Time(plan.meta["night"]), rows["rank"][0]
        night = dusk + (dawn - dusk) * np.linspace(0, 1, 60)
        track = ephemeris(as_elements(orbit).replace(covariance=None), night, observer=observer)
        ax.plot(date_axis(ax, night), track["altitude"].value, color=color, lw=0.6, alpha=0.5)
        when, height = date_axis(ax, rows["obstime"]), rows["altitude"].value
        ax.plot(when, height, "o", color=color, markersize=4)
        ax.annotate(str(rank), (when[0], height[0]), (-3, 5), textcoords="offset points", c=color)
        if k < _MOST_MOSAICS:
            panel = figure.add_subplot(grid[1 + k // _COLUMNS, k % _COLUMNS])
            panel.set_title(f"{rank}. {literal(name)}: {rows['share'].sum():.0%}", size="medium")
            viewpoints = as_observers(observer, to_days(rows["obstime"])).viewpoints
            motion = assess(orbit, viewpoints["days"][0]).motion
            lines = motion.lines_from_each(viewpoints, INVERSE_C)
            _draw_mosaic(panel, rows, lines[..., :3], field_size.to_value(u.arcmin) / 2, color)
    figure.supxlabel("Mosaics: arcmin east and north of the nominal place", size="medium")
    return figure


def _draw_mosaic(ax: Axes, rows: QTable, lines: Floats, half: Floats, color: str) -> None:
    """Draw the samples at the first visit, and each field about the nominal place at its time."""
    nominal, aims = erfa.pn(lines[0])[1], to_ecliptic(erfa.s2c(rows["ra"], rows["dec"]).value)
    axes, half = sky_axes(nominal, "icrs"), half * np.ones(2)
    centres = -60 * np.degrees(offsets(nominal, aims, axes))
    ax.plot(*-60 * np.degrees(offsets(nominal[0], lines[1:, 0], axes[0]).T), ".", c=GREY, ms=2)
    for number, (east, north) in enumerate(centres, start=1):
        ax.add_patch(Rectangle((east, north) - half, *2 * half, fill=False, color=color, zorder=3))
        ax.text(east, north, str(number), ha="center", va="center", size="x-small")
    low, high = centres.min(axis=0) - half, centres.max(axis=0) + half
    (east, north), reach = (low + high) / 2, 0.7 * (high - low).max()
    ax.set(xlim=(east + reach, east - reach), ylim=(north - reach, north + reach), aspect="equal")
