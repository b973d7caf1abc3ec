"""A predicted track on the sky."""

from typing import Any

import astropy.units as u
import erfa
import numpy as np
from astropy.coordinates import SkyCoord, offset_by
from astropy.table import QTable, Table
from astropy.time import Time
from matplotlib import ticker
from matplotlib.axes import Axes

from ..core.arrays import Floats
from ..fitting.spread import cloud_of
from ..geometry.astrometry import from_coord
from ..geometry.calendar import to_iso
from ..geometry.directions import ASTROMETRIC, split
from ..geometry.quantities import to_equatorial
from ..geometry.times import check_time, to_days, to_utc
from ..observations import read_observations
from ..orbits.catalogue import OrbitLike, as_elements, as_orbit
from ..predict import ephemeris
from ..predict.clouds import cloud_covariance
from ..solvers import sky_position
from .maps import around
from .style import COLORS, axes_or_new, make_room, shared_name

_MARKS = 5
_REGIONS = {0.68: "-", 0.95: "--"}
_SAMPLED_TRACKS = 30


def plot_sky(
    orbit: OrbitLike,
    obstime: Time,
    *,
    observations: Any = None,
    observer: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a predicted track in astrometric RA and Dec, with east to the left.

    A few dates are marked. At each, an orbit with a covariance has its 1-sigma error ellipse,
    magnified by a stated power of ten if it would be too small to see. A fit that is not well
    constrained shows its samples at the last time instead, with the regions that hold 68% and 95%
    of them. The view leaves out the other 5%.

    Parameters
    ----------
    orbit : `~kramp_astropy.OrbitalElements` or `~kramp_astropy.OrbitFit`
        Of several orbits, the first carries the marks.
    obstime : `~astropy.time.Time`
        The times along the track, or a single one.
    observations : `~astropy.table.Table` or `~astropy.coordinates.SkyCoord`, optional
        Observations to draw as well. Apparent ones need their ``obstime``.
    observer : optional
        A single observer; see :ref:`common-arguments`.
    $ax_and_returns

    Examples
    --------
    $make_orbit
    >>> from kramp_astropy.plot import plot_sky
    >>> obstime = Time(range(60400, 60600), format="mjd")
    >>> plot_sky(orbit, obstime, observer="G96").get_xlabel()
    'Right ascension (deg)'
    """
    orbit = as_orbit(orbit)
    elements, obstime = as_elements(orbit).ravel(), check_time(obstime, "obstime").ravel()
    if not elements.size or not obstime.size:
        raise ValueError("there is no track to draw: orbit or obstime is empty")
    is_sampled = (cloud := cloud_of(orbit)) is not None
    table = ephemeris(orbit if is_sampled else elements[0], obstime, observer=observer)
    order = np.argsort(to_days(table["obstime"]), kind="stable")
    marks = order[np.unique(np.linspace(0, len(order) - 1, _MARKS).round().astype(int))]
    track = _degrees(table["ra"], table["dec"])
    seen = None if observations is None else _directions(observations)

    ax = axes_or_new(ax)
    chart = _Chart(ax, track[:, order])
    if cloud is not None:
        coord = sky_position(cloud[:, None], obstime, observer=observer)
        _draw_cloud(chart, _degrees(coord.ra, coord.dec)[..., order], track[:, order[-1]])
    elif elements.size > 1:
        coord = sky_position(elements[1:, None], obstime, observer=observer)
        _draw_others(chart, _degrees(coord.ra, coord.dec)[..., order], "Other orbits")
    chart.lines(track[:, None, order], color=COLORS[0], linewidth=1.6)
    chart.points(track[:, marks], "o", color=COLORS[0], markersize=4, label="Predicted")
    if elements.covariance is not None and not is_sampled:
        _draw_ellipses(chart, table[marks])
    if seen is not None:
        chart.points(seen, "k+", markersize=9, markeredgewidth=1, label="Observed")
    _draw_dates(chart, table[marks])
    chart.finish(shared_name(elements.name))
    return ax


class _RightAscensions(ticker.ScalarFormatter):
    """Labels an unwrapped axis from 0° to 360°."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(round(x, 10) % 360, pos)


class _Chart:
    """Axes whose cut in right ascension lies opposite a track. Places have shape (2, ...)."""

    def __init__(self, ax: Axes, track: Floats) -> None:
        ra = np.unwrap(track[0], period=360)
        self.ax = ax
        self.squeeze = max(np.cos(np.radians(track[1].min() + track[1].max()) / 2), 0.02)
        self.center = (ra.min() + ra.max()) / 2 if np.ptp(ra) < 340 else 180.0
        self.extent = np.hypot(np.ptp(self.wrap(ra)) * self.squeeze, np.ptp(track[1]))

    def wrap(self, ra: Any) -> Any:
        return around(ra, self.center)

    def points(self, places: Floats, *style: str, **options: Any) -> None:
        self.ax.plot(self.wrap(places[0]).ravel(), places[1].ravel(), *style, **options)

    def lines(self, places: Floats, **options: Any) -> None:
        """Draw lines (2, lines, points), broken between them and wherever they cross the cut."""
        ra, dec = self.wrap(places[0]).ravel(), places[1].ravel()
        ends = np.arange(1, len(ra)) % places.shape[-1] == 0
        gaps = np.flatnonzero(ends | (np.abs(np.diff(ra)) > 180)) + 1
        self.ax.plot(np.insert(ra, gaps, np.nan), np.insert(dec, gaps, np.nan), **options)

    def finish(self, title: str) -> None:
        ax = self.ax
        ax.set(xlabel="Right ascension (deg)", ylabel="Declination (deg)", title=title)
        ax.xaxis.set(major_formatter=_RightAscensions(), inverted=True)
        ax.ticklabel_format(useOffset=False, style="plain")
        ax.locator_params(nbins=6, steps=[1, 2, 3, 5, 6, 10])
        is_small = ax.dataLim.height < 40 and ax.dataLim.width < 60
        make_room(ax, 1.3)
        if is_small:  # Over more of the sky, no one aspect keeps shapes true.
            ax.set_aspect(1 / self.squeeze, adjustable="datalim")
        else:
            ax.set_xlim(*np.clip(ax.get_xlim(), self.center - 180, self.center + 180))
            ax.set_ylim(*np.clip(ax.get_ylim(), -90, 90))
        ax.legend(fontsize="small")


def _degrees(ra: u.Quantity, dec: u.Quantity) -> Floats:
    return np.array([ra.to_value(u.deg), dec.to_value(u.deg)])


def _directions(observations: Any) -> Floats:
    if isinstance(observations, Table):
        table = read_observations(observations)
        return _degrees(table["ra"], table["dec"])
    if not isinstance(observations, SkyCoord):
        raise TypeError(
            f"observations must be a table or a SkyCoord, not {type(observations).__name__}"
        )
    if isinstance(observations.frame, ASTROMETRIC) and split(observations.frame)[1] is None:
        return _degrees(observations.icrs.ra, observations.icrs.dec)
    # astropy would give the direction of a point from the barycentre.
    directions = to_equatorial(from_coord(observations, None, None, None).directions)
    return np.degrees(erfa.c2s(directions))


def _draw_dates(chart: _Chart, rows: QTable) -> None:
    """Write dates beside the track, the ends first, and leave out any that would crowd another."""
    utc = to_utc(rows["obstime"])
    length = 10 if np.ptp(utc.jd) >= 2 * _MARKS else 16
    labels = [label[:length].replace("T", " ") for label in to_iso(utc.jd1, utc.jd2)]
    ra, dec = chart.wrap(rows["ra"].value), rows["dec"].value
    places = ra * chart.squeeze + 1j * dec
    # East is to the left, so this is the motion turned by a right angle on the page.
    sides = rows["dec_rate"].value + 1j * rows["ra_rate"].value
    # Samples and ellipses can make the view far wider than the track.
    view = np.hypot(chart.ax.dataLim.width * chart.squeeze, chart.ax.dataLim.height)
    written: list[int] = []
    for i in np.roll(np.arange(len(rows)), 1).tolist():
        if (np.abs(places[written] - places[i]) <= 0.15 * view).any():
            continue
        written.append(i)
        side = np.exp(1j * (np.angle(sides[i]) % np.pi))
        chart.ax.annotate(
            labels[i],
            (ra[i], dec[i]),
            (14 * side.real, 14 * side.imag),
            textcoords="offset points",
            ha="center" if abs(side.real) < 0.7 else "left" if side.real > 0 else "right",
            va="bottom",
            fontsize="x-small",
            arrowprops={"arrowstyle": "-", "linewidth": 0.4, "shrinkA": 0},
        )


def _draw_ellipses(chart: _Chart, rows: QTable) -> None:
    names = ("sigma_major", "sigma_minor", "position_angle")
    major, minor, tilt = (rows[name].unmasked[:, None] for name in names)
    share = major.max().to_value(u.deg) / chart.extent if chart.extent else 1.0
    factor = 10 ** max(int(np.floor(np.log10(0.2 / share))), 0) if share > 0 else 1
    turn = np.linspace(0, 2 * np.pi, 101)
    along, across = major * np.cos(turn), minor * np.sin(turn)
    bearing, distance = tilt + np.arctan2(across, along), factor * np.hypot(along, across)
    outline = _degrees(*offset_by(rows["ra"][:, None], rows["dec"][:, None], bearing, distance))
    label = f"1σ error × {factor:,}" if factor > 1 else "1σ error"
    chart.lines(outline, color=COLORS[1], linewidth=1.0, label=label)


def _draw_others(chart: _Chart, tracks: Floats, label: str) -> None:
    chart.lines(tracks[:, :_SAMPLED_TRACKS], color="0.8", linewidth=0.4)
    label += ", at the end" if tracks.shape[-1] > 1 else ""
    chart.points(tracks[..., -1], ".", color="0.55", markersize=3, label=label)


def _draw_cloud(chart: _Chart, tracks: Floats, predicted: Floats) -> None:
    """Draw sampled tracks (2, samples, times), and frame the bulk of where they end."""
    ends = np.array([chart.wrap(tracks[0, :, -1]), tracks[1, :, -1]])
    offsets = np.column_stack(
        [(ends[0] - chart.wrap(predicted[0])) * chart.squeeze, ends[1] - predicted[1]]
    )
    # A cloud is long, thin and bent. It is straightened, and nearness counted in its own widths.
    axes = np.linalg.eigh(cloud_covariance(offsets))[1]
    across, along = (offsets @ axes).T
    central = np.abs(along) <= np.quantile(np.abs(along), max(_REGIONS))
    spine = np.polynomial.Polynomial.fit(along[central], across[central], 3)
    straight = np.column_stack([along - np.median(along), across - spine(along)])
    variances, turn = np.linalg.eigh(cloud_covariance(straight))
    widths = np.sqrt(np.maximum(variances, 1e-30))
    sigmas = np.linalg.norm(straight @ turn / widths, axis=1)
    _draw_others(chart, tracks[:, sigmas <= np.quantile(sigmas, max(_REGIONS))], "Sampled orbits")
    angle = np.linspace(0, 2 * np.pi, 201)
    for share, style in _REGIONS.items():
        path, beside = np.quantile(sigmas, share) * turn * widths @ [np.cos(angle), np.sin(angle)]
        path = np.clip(path + np.median(along), along.min(), along.max())
        east, north = axes @ [beside + spine(np.clip(path, *spine.domain)), path]
        outline = np.array([predicted[0] + east / chart.squeeze, predicted[1] + north])
        label = f"{share:.0%} of them"
        chart.lines(outline[:, None], color=COLORS[1], linestyle=style, linewidth=1, label=label)
