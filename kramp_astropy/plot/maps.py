"""Maps in longitude and latitude.

The coastlines are Natural Earth's at 1:110 million, which are in the public domain.
``tools/make_coastlines.py`` describes their file.
"""

import functools
import pathlib
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.path import Path

from ..core.arrays import Floats
from .style import COLORS, GREY

_COASTLINES = pathlib.Path(__file__).parents[1] / "data" / "coastlines.npy"
_LAND = "#ece8dc"
_WIDEST_REGION = 150  # In degrees of longitude. Anything wider gets the whole world.
_NARROWEST_KNOWN = 30  # A narrower view may hold no coast that a reader knows.


@functools.cache
def _land() -> list[Path]:
    """Return the land three times side by side, so that a view may cross the date line."""
    table = np.load(_COASTLINES)
    codes = np.where(np.diff(table[:, 2], prepend=-1), Path.MOVETO, Path.LINETO)
    return [Path(table[:, :2] / 100 + [east, 0], codes) for east in (-360, 0, 360)]


def _draw_surface(ax: Axes, body: str) -> None:
    """Draw the Earth's land or the Moon's far side, and leave the view as it is."""
    if body == "earth":
        land = PathCollection(_land(), facecolor=_LAND, edgecolor=GREY, linewidth=0.5, zorder=0)
        ax.add_collection(land, autolim=False)
    else:
        half = np.array([(90, -90), (270, -90), (270, 90), (90, 90)])
        halves = [Path(half), Path(half - [360, 0])]
        far_side = PathCollection(halves, facecolor="0.9", edgecolor="none", zorder=0)
        ax.add_collection(far_side, autolim=False)
        ax.fill([], [], color="0.9", label="Far side")


def mean_longitude(lon_deg: Floats) -> float:
    """Return the middle of some longitudes, which may be on both sides of the date line."""
    return float(np.angle(np.nansum(np.exp(1j * np.radians(lon_deg))), deg=True))


def around(lon_deg: Any, middle_deg: float) -> Any:
    """Return longitudes within 180° of a map's middle."""
    return (lon_deg - middle_deg + 180) % 360 - 180 + middle_deg


def draw_map(ax: Axes, body: str, middle_deg: float, points: Floats) -> None:
    """Make the axes a map of the Earth or the Moon that shows some points (n, 2), or all of it."""
    _draw_surface(ax, body)
    ax.set(xlabel="East longitude (deg)", ylabel="Latitude (deg)")
    ax.grid(color="0.85", linewidth=0.5)
    ax.set_axisbelow(True)
    ax.xaxis.set_major_formatter(lambda x, _: ticker.Formatter.fix_minus(f"{around(x, 0):.7g}"))
    width, height = _view_size(points) if len(points) else (np.inf, np.inf)
    if width > _WIDEST_REGION:
        ax.set(xlim=(middle_deg - 180, middle_deg + 180), ylim=(-90, 90), aspect=1)
        ax.xaxis.set_major_locator(ticker.MultipleLocator(60))
        ax.yaxis.set_major_locator(ticker.MultipleLocator(30))
        return
    lon, lat = (points.min(axis=0) + points.max(axis=0)) / 2
    south = np.clip(lat - height / 2, -90, 90 - height)
    ax.set(xlim=(lon - width / 2, lon + width / 2), ylim=(south, south + height))
    ax.set_aspect(0.75 * width / height)
    ax.locator_params(nbins=6, steps=[1, 2, 5, 10])
    ax.ticklabel_format(axis="y", useOffset=False)
    if width < _NARROWEST_KNOWN and body == "earth":
        world = ax.inset_axes((0.01, 0.01, 0.3, 0.2), xticks=[], yticks=[])
        _draw_surface(world, body)
        world.plot(around(lon, 0), lat, "s", color=COLORS[1], fillstyle="none", clip_on=False)
        world.set(xlim=(-180, 180), ylim=(-90, 90))


def _view_size(points: Floats) -> tuple[float, float]:
    """Return the degrees across and up a view of four by three, with a margin round some points."""
    # A degree of longitude is shorter than one of latitude.
    shortening = max(np.cos(np.radians(np.median(points[:, 1]))), 0.1)
    across, up = 1.2 * np.ptp(points, axis=0)
    height = max(up, 0.75 * across * shortening) or 10.0  # One point sets no scale.
    return height / 0.75 / shortening, height
