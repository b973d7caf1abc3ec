"""The objects that a survey's detections were linked into: on the sky, and by their elements."""

import astropy.units as u
import numpy as np
from matplotlib.axes import Axes

from .._utils.tables import column_texts, column_values
from ..linking import Links
from .maps import around, mean_longitude
from .style import COLORS, MARKERS

_MOST_UNLINKED = 50_000  # More only darken the background.


def draw_links(links: Links, ax: Axes, *, elements: bool) -> None:
    """Draw the detections, or else each object's q and e. The commonest classes are named."""
    seen, classes = links.observations, np.array(column_texts(links.orbits["orbit_class"]), str)
    if elements:
        x, y = column_values(links.orbits, "q", u.au), column_values(links.orbits, "e", u.one)
        labels = np.arange(len(classes))
        ax.set(xlabel="Perihelion distance (au)", ylabel="Eccentricity")
        ax.set_xscale("log" if len(x) else "linear")
        ax.xaxis.set(major_formatter="{x:g}", minor_formatter="")
        if len(x):
            ax.locator_params("x", subs=(1, 2, 3, 5))
    else:
        ra, y, labels = seen["ra"].to_value(u.deg), seen["dec"].to_value(u.deg), links.labels
        x = around(ra, mean_longitude(ra) % 360)
        rest = np.flatnonzero(labels < 0)[:: 1 + len(labels) // _MOST_UNLINKED]
        ax.scatter(x[rest], y[rest], 2, "0.8", linewidths=0, label="unlinked", rasterized=True)
        ax.set(xlabel="Right ascension (deg)", ylabel="Declination (deg)")
        ax.xaxis.set(inverted=True, major_formatter=lambda value, _: f"{value % 360:g}")
    names, counts = np.unique(classes, return_counts=True)
    common = names[np.argsort(-counts, kind="stable")][: len(COLORS) - 1]
    groups = {name or "no orbit": classes == name for name in common}
    groups["others"] = ~np.isin(classes, common)
    for (name, chosen), color, marker in zip(groups.items(), COLORS, MARKERS, strict=False):
        if (rows := np.append(chosen, False)[labels]).any():
            size, label = np.clip(20_000 / len(x), 3, 20), f"{name} ({chosen.sum()})"
            ax.scatter(x[rows], y[rows], size, color, marker=marker, linewidths=0, label=label)
    if not elements:
        ax.figure.legend(loc="outside upper center", ncols=3, fontsize="small", markerscale=2)
