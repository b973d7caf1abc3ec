"""The map of an occultation."""

from typing import Any

import astropy.units as u
import erfa
import numpy as np
from astropy.table import QTable
from astropy.time import Time
from matplotlib.axes import Axes

from .._utils.tables import column_values
from ..core.arrays import Floats
from ..core.constants import AU_KM, DAY_SECONDS
from ..geometry.observers import Observers, read_site
from ..geometry.quantities import to_ecliptic
from ..geometry.rotation import to_celestial
from ..geometry.stations import EARTH_RADIUS
from ..geometry.times import format_date, from_days, one_time, to_days, utc_clock
from ..orbits.catalogue import OrbitLike, one_orbit
from ..predict.occultations.events import HORIZON, occultations
from ..predict.occultations.shadows import geodetic_degrees, look_from_geocentre, on_the_ground
from ..predict.occultations.stars import StarsLike, one_star
from .maps import around, draw_map, mean_longitude
from .style import COLORS, axes_or_new, literal

_POINTS = 2001
_LEAST_VIEW_KM = 400  # On each side of a site. The coastlines are too coarse for a closer view.
_TICK_SECONDS = 1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 3600, 10_800, 86_400
_MOST_TICKS = 7


def plot_shadow(
    orbit: OrbitLike,
    star: StarsLike,
    time: Time,
    *,
    observer: Any = None,
    diameter: u.Quantity | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a map of an occultation's centre line, its limits and its error lines.

    The error lines are one sigma outside the limits. Dots on the centre line give the time in UTC.
    The shading is the night, with the Sun 6° down, at the middle of the event.

    Parameters
    ----------
    orbit, star
        As for `~kramp_astropy.shadow_path`.
    time : `~astropy.time.Time`
        Of the event, to within a day.
    observer, diameter : optional
        As for `~kramp_astropy.occultations`. If the star is up at a site, the map is of its region.
    $ax_and_returns

    Examples
    --------
    $make_orbit
    >>> from kramp_astropy import sky_position
    >>> from kramp_astropy.plot import plot_shadow
    >>> time = Time("2024-08-01 08:00")
    >>> star = sky_position(orbit, time, observer="G96")
    >>> plot_shadow(orbit, star, time, observer="G96").get_title()
    'Occultation, 2024-08-01 08:00:00 UTC'
    """
    orbit, stars = one_orbit(orbit), one_star(star)
    wanted = float(to_days(one_time(time, "time")))
    span = from_days(wanted + np.array([-1, 1]))
    events = occultations(orbit, star, *span, observer=observer, diameter=diameter)
    if not len(events):
        raise ValueError(
            f"the body hides this star nowhere on the Earth within a day of {format_date(wanted)}"
        )
    event = events[[np.abs(to_days(events["time"]) - wanted).argmin()]]
    day, site = to_days(event["time"]).item(), read_site(observer)
    width, sigma, offset = (
        np.nan_to_num(column_values(event, name, u.au).item())
        for name in ("diameter", "sigma_offset", "offset")
    )
    crossing = (1.1 * EARTH_RADIUS + erfa.pm(site)) / event["speed"].to_value(u.au / u.day).item()
    days = day + crossing * np.linspace(-1, 1, _POINTS)
    sight = look_from_geocentre(orbit, stars, days)
    kinds = [("Centre line", [0.0], "-", 0.8, "k")]
    if width:
        kinds.append(("Limits", [width / 2, -width / 2], "-", 1.2, COLORS[0]))
    if sigma:
        kinds.append(("1 sigma", [width / 2 + sigma, -width / 2 - sigma], "--", 1.0, COLORS[1]))
    tracks = [
        np.hstack([geodetic_degrees(on_the_ground(days, *sight, aside)) for aside in offsets])
        for _, offsets, *_ in kinds
    ]
    points = np.hstack(tracks).T
    points = points[~np.isnan(points[:, 0])]
    if site.any() and event["altitude"][0] >= HORIZON:
        points = _region(site, 1.3 * (abs(offset) + width / 2 + sigma) * AU_KM)
    middle = mean_longitude(points[:, 0])
    points[:, 0] = around(points[:, 0], middle)

    ax = axes_or_new(ax)
    for (label, _, dashes, weight, color), (lon, lat) in zip(kinds, tracks, strict=True):
        lon = around(lon, middle)
        lat = np.where(np.abs(np.diff(lon, prepend=lon[0])) > 180, np.nan, lat)  # The map's edge.
        ax.plot(lon, lat, dashes, color=color, linewidth=weight, label=label)
    if site.any():
        lon, lat = geodetic_degrees(site[None])
        ax.plot(around(lon, middle), lat, "*", color=COLORS[2], markersize=11, label="Site")
    draw_map(ax, "earth", middle, points)
    _shade_night(ax, day)
    _mark_times(ax, days, around(tracks[0][0], middle), tracks[0][1])
    ax.set_title(_title(event))
    ax.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=3)
    return ax


def _region(site: Floats, reach_km: float) -> Floats:
    """Return the longitude and latitude of a site, and of points to its north and south."""
    reach_deg = np.degrees(min(max(reach_km, _LEAST_VIEW_KM) / (EARTH_RADIUS * AU_KM), 1.2))
    return geodetic_degrees(site[None]).T + reach_deg * np.array([[0, 0], [0, 1], [0, -1]])


def _shade_night(ax: Axes, day: float) -> None:
    axes = to_ecliptic(to_celestial(np.eye(3), np.full((1, 1), day))[0, :, :3])
    sun = erfa.pn(axes @ -Observers(np.array([day])).viewpoints["position"][0])[1]
    lon, lat = np.meshgrid(np.linspace(*ax.get_xlim(), 181), np.linspace(*ax.get_ylim(), 91))
    height = erfa.s2c(np.radians(lon), np.radians(lat)) @ sun
    levels = [-2, np.sin(np.radians(-6))]
    ax.contourf(lon, lat, height, levels, colors=["#1c2a5e"], alpha=0.13, zorder=0.5)
    ax.fill([], [], color="#1c2a5e", alpha=0.13, linewidth=0, label="Night")


def _mark_times(ax: Axes, days: Floats, lon: Floats, lat: Floats) -> None:
    """Label the part of the centre line that is in view with round times."""
    (west, east), (south, north) = ax.get_xlim(), ax.get_ylim()
    (seen,) = np.nonzero((west < lon) & (lon < east) & (south < lat) & (lat < north))
    if not len(seen):
        return
    seconds = utc_clock(from_days(days[0]))[1] + (days - days[0]) * DAY_SECONDS
    span = np.ptp(seconds[seen])
    step = next((step for step in _TICK_SECONDS if span < _MOST_TICKS * step), np.inf)
    heading = np.degrees(np.arctan2(np.gradient(lon), np.gradient(lat))) % 180
    for tick in step * np.arange(seconds[seen[0]] // step + 1, seconds[seen[-1]] / step):
        place = np.interp(tick, seconds, lon), np.interp(tick, seconds, lat)
        text = str(np.datetime64(int(tick), "s"))[11 : 19 if step < 60 else 16]
        # A line to the north-east would run through a label above it, unless it is steep.
        beside = (4, -10 if 20 < heading[np.searchsorted(seconds, tick)] < 90 else 4)
        ax.plot(*place, "k.", markersize=5)
        ax.annotate(text, place, beside, textcoords="offset points", fontsize="x-small")


def _title(event: QTable) -> str:
    name, mag = literal(event["name"][0]), column_values(event, "star_mag", u.mag).item()
    name = f"({name})" if name.isdigit() else name
    title = f"Occultation by {name}" if name else "Occultation"
    title += f", {event['time'][0].iso[:19]} UTC"
    if np.isnan(mag):
        return title
    seconds = column_values(event, "max_duration", u.s).item()
    lasting = "" if np.isnan(seconds) else f", hidden for up to {seconds:.3g} s"
    return f"{title}\nA star of magnitude {mag:.1f}{lasting}"
