"""Plots of orbits, residuals and tracks. They need matplotlib, which the ``plot`` extra installs.

Each function draws on the `~matplotlib.axes.Axes` that it is given, or else on a new figure, and
returns it. Lines and markers differ in shape as well as in colour, so they read in greyscale.
"""

try:
    import matplotlib  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "plots need matplotlib: pip install matplotlib, or install kramp-astropy[plot]",
        name=error.name,
    ) from None

from .._utils.docstrings import shared_docs
from .comparison import plot_comparison
from .encounters import plot_impacts, plot_target_plane
from .history import plot_history
from .orbit import plot_orbit
from .residuals import plot_light_curve, plot_radar_residuals, plot_residuals
from .series import plot_series
from .shadows import plot_shadow
from .sight_lines import plot_sight_lines
from .sky import plot_sky

__all__ = [
    "plot_comparison",
    "plot_history",
    "plot_impacts",
    "plot_light_curve",
    "plot_orbit",
    "plot_radar_residuals",
    "plot_residuals",
    "plot_series",
    "plot_shadow",
    "plot_sight_lines",
    "plot_sky",
    "plot_target_plane",
]

for _name in __all__:
    shared_docs(globals()[_name])
