"""A fit's residuals: of its directions, its magnitudes and its echoes."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, Literal, get_args

import astropy.units as u
import numpy as np
from astropy.table import QTable
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .._utils.tables import column_values
from ..core.arrays import Flags
from ..fitting import OrbitFit
from ..fitting.result import data_of, fitted_track, track_residuals
from ..geometry.quantities import check_word
from ..orbits.photometry import phase_geometry
from .style import COLORS, GREY, MARKERS, axes_or_new, check_result, date_axis, literal, shared_name

Component = Literal["both", "ra", "dec", "along", "across"]
Abscissa = Literal["time", "distance", "phase"]

_NAMES = {"ra": "RA cos Dec", "dec": "Dec"} | {x: f"{x} the track" for x in ("along", "across")}


def plot_residuals(fit: OrbitFit, *, component: Component = "both", ax: Axes | None = None) -> Axes:
    """Draw a fit's residuals against time, with a marker for each of the busiest stations.

    Rejected observations are crossed out. If some lie far out, the scale is logarithmic beyond
    the bulk of the residuals.

    Parameters
    ----------
    fit : `~kramp_astropy.OrbitFit`
    component : {"both", "ra", "dec", "along", "across"}, optional
        With both, a filled marker is the residual in right ascension, on the sky, and an open one
        that in declination. ``"along"`` is the part in the direction of motion, where an error of
        the clock shows. ``"across"`` is positive to the north of a body that moves east.
    $ax_and_returns

    Examples
    --------
    $make_orbit
    >>> from kramp_astropy import fit_orbit, sky_position
    >>> from kramp_astropy.plot import plot_residuals
    >>> fit = fit_orbit(sky_position(orbit, Time(range(60500, 60600, 10), format="mjd")))
    >>> plot_residuals(fit).get_ylabel()
    'Observed − computed (arcsec)'
    """
    check_result(fit, "fit", OrbitFit)
    check_word(component, "component", get_args(Component))
    ax, table = axes_or_new(ax, (7.6, 4.2)), fit.residuals
    when = date_axis(ax, table["obstime"])
    delta = u.Quantity([table["delta_ra"], table["delta_dec"]]).to_value(u.arcsec)
    if component in ("along", "across"):
        delta = track_residuals(fit).T
    used = np.asarray(table["used"])
    # Both coordinates set the scale, so that their two panels can be compared.
    largest, bulk = np.abs(delta).max(), np.quantile(np.abs(delta[:, used]), 0.95)
    if component != "both":
        delta = delta[[int(component in ("dec", "across"))]]
    handles, size = [], _marker_size(table)
    for rows, label, style in _by_station(table):
        (line,) = ax.plot(when[rows], delta[0, rows], label=label, **style)
        if component == "both":
            ax.plot(when[rows], delta[1, rows], fillstyle="none", **style)
        handles += [line] if label else []
    if component == "both":
        for name, fill in ("ra", "k"), ("dec", "none"):
            handles.append(Line2D([], [], c="k", marker="o", ls="", mfc=fill, label=_NAMES[name]))
    handles += _cross_out(ax, when[~used], delta[:, ~used], size)
    _scale(ax, largest, bulk)
    rms = f"rms {np.sqrt(np.mean(delta[:, used] ** 2)):.2f}″"
    figures = rms if component == "both" else f"{_NAMES[component]}, {rms}"
    _label(ax, handles, "arcsec", fit, figures)
    return ax


def plot_light_curve(fit: OrbitFit, *, against: Abscissa = "time", ax: Axes | None = None) -> Axes:
    """Draw the residuals of a fit's magnitudes, with brighter upward.

    Parameters
    ----------
    fit : `~kramp_astropy.OrbitFit`
    against : {"time", "distance", "phase"}, optional
        The date, the distance from the Sun, or the phase angle.
    $ax_and_returns

    Examples
    --------
    $make_orbit
    >>> from kramp_astropy import ephemeris, fit_orbit
    >>> from kramp_astropy.plot import plot_light_curve
    >>> seen = ephemeris(orbit.replace(H=15, G=0.4), Time(range(60500, 60600, 5), format="mjd"))
    >>> fit = fit_orbit(seen["obstime", "ra", "dec", "mag"], observer="500")
    >>> plot_light_curve(fit, against="phase").get_title()
    'H = 15.00, G = 0.40, rms 0.00'
    """
    check_result(fit, "fit", OrbitFit)
    check_word(against, "against", get_args(Abscissa))
    delta = column_values(fit.residuals, "delta_mag", u.mag)
    if not (lit := np.isfinite(delta)).any():
        raise ValueError("the fit has no magnitudes in a band that is known")
    ax, table, delta = axes_or_new(ax, (7.6, 4.2)), fit.residuals[lit], delta[lit]
    if against == "time":
        where = date_axis(ax, table["obstime"])
    else:
        rows = data_of(fit).measurements
        radius, _, phase = phase_geometry(rows["position"], fitted_track(fit)[:, :3])
        where = (np.degrees(phase) if against == "phase" else radius)[np.argsort(rows["row"])][lit]
        ax.set_xlabel("Phase angle (deg)" if against == "phase" else "Distance from the Sun (au)")
    handles = []
    for rows, label, style in _by_station(table):
        (line,) = ax.plot(where[rows], delta[rows], label=label, **style)
        handles += [line] if label else []
    orbit: Any = fit.elements
    if "M1" in orbit.meta:
        law = f"M1 = {orbit.meta['M1']:.2f}, K1 = {orbit.meta['K1']:.1f}"
    else:
        law = f"H = {orbit.H.value:.2f}, G = {orbit.G.value:.2f}"
    _label(ax, handles, "mag", fit, f"{law}, rms {np.sqrt(np.mean(delta**2)):.2f}")
    ax.yaxis.set_inverted(True)
    return ax


def plot_radar_residuals(fit: OrbitFit, *, ax: Axes | None = None) -> Axes:
    """Draw the residuals of a fit's delays and Doppler shifts against time, in their own sigmas.

    Rejected ones are crossed out, and those that could not be modelled are not shown.

    Parameters
    ----------
    fit : `~kramp_astropy.OrbitFit`
        One that was given ``radar``.
    $ax_and_returns

    Examples
    --------
    $make_orbit
    >>> import io
    >>> from kramp_astropy import fit_orbit, sky_position
    >>> from kramp_astropy.plot import plot_radar_residuals
    >>> coord = sky_position(orbit, Time(range(60660, 60690, 3), format="mjd"))
    >>> text = "(2024 AB)  2025-01-03 06:00:00  2392154886.89  0.5  us  8560  -14  -14  C"
    >>> plot_radar_residuals(fit_orbit(coord, radar=io.StringIO(text))).get_ylabel()
    'Observed − computed (σ)'
    """
    check_result(fit, "fit", OrbitFit)
    if not len(table := fit.radar_residuals[fit.radar_residuals["reason"] == ""]):
        raise ValueError("the fit has no radar residuals; fit_orbit takes echoes as radar=")
    ax = axes_or_new(ax, (7.6, 4.2))
    when, handles = date_axis(ax, table["obstime"]), []
    n_sigma, used = np.asarray(table["n_sigma"]), np.asarray(table["used"])
    for kind, color, marker in zip(("delay", "doppler"), COLORS, MARKERS, strict=False):
        if (rows := np.asarray(table["kind"]) == kind).any():
            style: dict[str, Any] = {"color": color, "marker": marker, "markersize": 5, "ls": ""}
            label = f"{kind.title()} ({rows.sum()})"
            handles += ax.plot(when[rows], n_sigma[rows], label=label, **style)
    handles += _cross_out(ax, when[~used], n_sigma[None, ~used], 5.0)
    ax.axhspan(-1, 1, color="0.93", zorder=-1)
    _scale(ax, max(np.abs(n_sigma).max(), 2), 3)
    rms = f", rms {np.sqrt(np.mean(n_sigma[used] ** 2)):.2f} σ" if used.any() else ""
    _label(ax, handles, "σ", fit, f"radar{rms}")
    if when.min() == when.max():  # matplotlib would show four years.
        ax.set_xlim(when[0] + np.array([-1, 1], dtype="timedelta64[h]"))
    return ax


def _marker_size(table: QTable) -> float:
    return 5.0 if len(table) < 300 else 3.0


def _by_station(table: QTable) -> Iterator[tuple[Flags, str, dict[str, Any]]]:
    """Yield the rows, the label and the style of each of the busiest stations, then of the rest."""
    stations = np.asarray(table["station"] if "station" in table.colnames else [""] * len(table))
    busiest = Counter(stations[stations != ""].tolist()).most_common(len(MARKERS))
    groups = [
        (stations == code, f"{literal(code)} ({count})", color, marker)
        for (code, count), color, marker in zip(busiest, COLORS, MARKERS, strict=False)
    ]
    if (rest := ~np.isin(stations, [code for code, _ in busiest])).any():
        other = (f"Others ({rest.sum()})", GREY, "<") if busiest else ("", COLORS[0], "o")
        groups.append((rest, *other))
    for rows, label, color, marker in groups:
        style: dict[str, Any] = {"color": color, "marker": marker, "linestyle": ""}
        style |= {"markersize": _marker_size(table), "markeredgewidth": 0.7}
        yield rows, label, style | {"zorder": 1.9 if color == GREY else 2}


def _cross_out(ax: Axes, when: Any, residuals: Any, size: float) -> list[Line2D]:
    """Mark rejected measurements, whose ``residuals`` have a row for each component."""
    if not len(when):
        return []
    style: dict[str, Any] = {"markersize": 1.7 * size, "markeredgewidth": 0.7}
    times, label = np.tile(when, len(residuals)), f"Rejected ({len(when)})"
    return ax.plot(times, residuals.ravel(), "kx", label=label, **style)


def _label(ax: Axes, handles: list[Line2D], unit: str, fit: OrbitFit, figures: str) -> None:
    ax.axhline(0, color=GREY, linewidth=0.6, zorder=0)
    title = ": ".join(filter(None, [shared_name(fit.elements.name), figures]))
    ax.set(ylabel=f"Observed − computed ({unit})", title=title)
    if handles:
        ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")


def _scale(ax: Axes, largest: float, bulk: float) -> None:
    """Show every residual, and keep the far ones from flattening the rest."""
    linear = 10 ** np.ceil(np.log10(max(bulk, 0.01)) - 0.2)
    if largest > 6 * linear:
        ax.set_yscale("symlog", linthresh=linear, linscale=1.5)
        ax.yaxis.set_major_formatter(lambda value, _: ticker.Formatter.fix_minus(f"{value:g}"))
        largest *= 1.4
    ax.set_ylim(np.array([-1.1, 1.1]) * max(largest, 0.01))
