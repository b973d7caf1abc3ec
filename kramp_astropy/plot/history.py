"""An orbit's elements over centuries."""

import warnings
from collections.abc import Sequence
from itertools import cycle
from typing import Any, cast

import astropy.units as u
import numpy as np
from astropy.time import Time
from matplotlib.axes import Axes

from ..core.arrays import Floats, check_count
from ..core.nbody.bodies import BODIES, HILL_RADIUS
from ..exceptions import OrbitWarning
from ..geometry.times import from_days
from ..orbits.catalogue import OrbitLike, as_elements, one_orbit
from ..orbits.elements import OrbitalElements
from ..orbits.summary import ONE_SIGMA
from ..predict import close_approaches
from ..predict.encounters.arguments import read_span
from .style import COLORS, MARKERS, axes_or_new, shared_name

_ELEMENTS = "a", "q", "e", "incl", "node", "argper"
_N_TIMES = 400
_HILL_RADII = 5.0  # An approach within these is marked. For the Earth that is the usual 0.05 au.


def plot_history(
    orbit: OrbitLike,
    start: Time,
    stop: Time,
    *,
    elements: str | Sequence[str] = ("a", "q", "e", "incl"),
    n_clones: int = 50,
    seed: Any = 0,
    ax: Axes | Sequence[Axes] | None = None,
) -> list[Axes]:
    """Draw osculating elements against time, with the spread of clones and the close approaches.

    One band holds 68% of the clones, and a paler one all of them. A mark stands where the nominal
    orbit passes within five Hill radii of a planet other than its centre. Where the bands are
    wide, the nominal orbit and its approaches are only one possibility.

    Parameters
    ----------
    orbit : `~kramp_astropy.OrbitalElements` or `~kramp_astropy.OrbitFit`
        One orbit, which moves under its own model. Without a covariance it has no clones.
    start, stop : `~astropy.time.Time`
        The span, within that of the ephemeris.
    elements : str or sequence of str, optional
        Any of ``a``, ``q``, ``e``, ``incl``, ``node`` and ``argper``. Each gets a panel.
    n_clones : int, optional
    seed : int or `numpy.random.Generator`, optional
    ax : `~matplotlib.axes.Axes` or a sequence of them, optional
        One for each element. By default, those of a new figure.

    Returns
    -------
    list of `~matplotlib.axes.Axes`

    Examples
    --------
    $make_apophis
    >>> from kramp_astropy.plot import plot_history
    >>> axes = plot_history(apophis, Time("J2000"), Time("J2100"), elements=["q", "e"])
    >>> [one.get_ylabel() for one in axes]
    ['q (au)', 'e']
    """
    names = [elements] if isinstance(elements, str) else list(elements)
    if not names or not set(names) <= set(_ELEMENTS):
        raise ValueError(f"elements must be among {', '.join(_ELEMENTS)}, not {elements!r}")
    if ax is not None and np.size(np.array(ax, dtype=object)) != len(names):
        raise ValueError(f"ax must have an Axes for each of the {len(names)} elements")
    whole: Any = one_orbit(orbit)
    nominal = as_elements(whole)
    days = np.linspace(*read_span(start, stop), _N_TIMES)
    orbits: Any = nominal.replace(covariance=None).propagate(from_days(days))[None]
    if check_count(n_clones, "n_clones", 0) and nominal.covariance is not None:
        clones = whole.sample(n_clones, seed=seed)[:, None].propagate(from_days(days))
        orbits = np.concatenate([orbits, clones])

    if ax is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(8.4, 1.6 + 1.5 * len(names)), layout="constrained")
        ax = figure.subplots(len(names), sharex=True)
    axes, years = [axes_or_new(one) for one in np.ravel(np.array(ax))], 2000 + days / 365.25
    for name, panel in zip(names, axes, strict=True):
        _draw_element(panel, years, name, getattr(orbits, name))
    _mark_approaches(axes, nominal.replace(covariance=None), start, stop)
    axes[0].set_title(shared_name(nominal.name))
    axes[0].legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    axes[-1].set_xlabel("Year")
    return axes


def _draw_element(ax: Axes, years: Floats, name: str, element: u.Quantity) -> None:
    """Draw the nominal values, which are the first row, and the bands of the other rows."""
    values, unit = element.value, str(element.unit).lower()
    if name in ("node", "argper"):  # A circulating angle runs on, and its clones keep beside it.
        turning = np.unwrap(values[0], period=360)
        values = turning + (values - turning + 180) % 360 - 180
    label = f"{name} ({unit})" if unit else name
    if name == "a" and not (np.all(values > 0) or np.all(values < 0)):  # It passes infinity.
        values, label = 1 / values, f"1/a (1/{unit})"
    ax.plot(years, values[0], color="k", linewidth=0.9, label="Nominal")
    bands = {f"All {len(values) - 1} clones": ((0, 100), 0.2), "68% of them": (ONE_SIGMA, 0.45)}
    for text, (ends, alpha) in bands.items() if len(values) > 1 else ():
        low, high = np.percentile(values[1:], ends, axis=0)
        ax.fill_between(years, low, high, color=COLORS[0], alpha=alpha, linewidth=0, label=text)
    ax.set(ylabel=label, xlim=years[[0, -1]])
    ax.ticklabel_format(useOffset=False)


def _mark_approaches(axes: list[Axes], orbit: OrbitalElements, start: Time, stop: Time) -> None:
    with warnings.catch_warnings():  # Carrying the orbit has given these.
        warnings.simplefilter("ignore", OrbitWarning)
        found = [
            close_approaches(orbit, start, stop, bodies=cast(Any, body.name), max_distance=limit)
            for body, limit in zip(BODIES, _HILL_RADII * HILL_RADIUS * u.au, strict=False)
            if limit > 0 and body.name != orbit.center
        ]
    met = [rows for rows in found if len(rows)]
    for rows, color, marker in zip(met, cycle(COLORS[1:]), cycle(MARKERS)):
        years, least = rows["time"].jyear, rows["distance"].min().to_value(u.au)
        label = f"{rows['body'][0].title()}, closest {least:.2g} au"
        style: dict[str, Any] = {"color": color, "marker": marker, "ls": "", "clip_on": False}
        top = axes[0].get_xaxis_transform()
        axes[0].plot(years, np.ones(len(years)), transform=top, label=label, markersize=4, **style)
        for ax in axes:
            ax.vlines(years, 0, 1, color, ":", lw=0.6, transform=ax.get_xaxis_transform(), zorder=0)
