"""The series of §38 closing on the exact orbit."""

import astropy.units as u
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from ..solvers import EccentricitySeries
from .style import COLORS, MARKERS, axes_or_new, check_result

_ELEMENTS = {"q": "au", "e": "", "incl": "rad", "node": "rad", "argper": "rad"}
_ROUNDING = 1e-14


def plot_series(series: EccentricitySeries, *, ax: Axes | None = None) -> Axes:
    """Draw how far each partial sum of the series of §38 lies from the exact orbit.

    Order zero is Kramp's own answer, from a circular Earth. The elements of a plane that was
    given do not change, and are left out.

    Parameters
    ----------
    series : `~kramp_astropy.EccentricitySeries`
    $ax_and_returns

    Examples
    --------
    $make_orbit
    >>> from kramp_astropy import eccentricity_series, sky_position
    >>> from kramp_astropy.plot import plot_series
    >>> coord = sky_position(orbit, Time(["2024-08-01", "2024-10-01"]))
    >>> series = eccentricity_series(coord, incl=orbit.incl, node=orbit.node, order=4)
    >>> plot_series(series).get_title()
    'The series converges'
    """
    check_result(series, "series", EccentricitySeries)
    if series.partial_sums.ndim != 1:
        raise ValueError("series must be that of a single problem, not of a batch")
    ax = axes_or_new(ax)
    for (name, unit), color, marker in zip(_ELEMENTS.items(), COLORS, MARKERS, strict=False):
        sums, exact = getattr(series.partial_sums, name), getattr(series.exact, name)
        error = (sums - exact).to_value(u.Unit(unit))
        error = np.abs((error + np.pi) % (2 * np.pi) - np.pi if unit == "rad" else error)
        if name not in ("incl", "node") or error.max() > _ROUNDING:
            label = f"{name} ({unit})" if unit else name
            ax.semilogy(np.maximum(error, _ROUNDING), color=color, marker=marker, label=label)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_xlabel("Order in the Earth's eccentricity (0 is Kramp's circle)")
    ax.set_ylabel("Difference from the exact orbit (au or rad)")
    ax.set_title("The series converges" if series.converges else "The series does not converge")
    ax.legend(fontsize="small")
    return ax
