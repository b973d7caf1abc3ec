"""An encounter's target plane, and the places where an impact may be."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from ..core.constants import AU_KM
from ..core.nbody.bodies import EARTH
from ..encounters.line_of_variations import REACH
from ..encounters.plane import capture_radius, target_plane
from ..encounters.probability import Risk
from ..encounters.search import MEAN_RADII, NAMES, PASSAGE_GAP_DAYS, Encounters, Search
from ..fitting.review.next_encounter import format_chance
from ..fitting.spread import cloud_of, gaussian_of
from ..geometry.centers import Center
from ..geometry.times import format_date
from ..orbits.catalogue import OrbitLike, as_elements, as_orbit
from ..orbits.element_arrays import motion_of
from ..orbits.elements import OrbitalElements
from ..predict.encounters.approaches import typical_member
from ..predict.encounters.arguments import follow_nominal, read_search
from ..predict.encounters.impacts import HEIGHT, MAPPED, find_impacts, over_the_ground
from .maps import around, draw_map, mean_longitude
from .style import COLORS, GREY, MARKERS, axes_or_new, make_room, shared_name

_N_SAMPLES = 400
_IN_VIEW = 0.95  # Of the samples. The farthest would shrink the rest to a point.
_LARGEST_KM = 1e6  # A wider view is in au.


def plot_target_plane(
    orbit: OrbitLike, start: Time, stop: Time, *, body: str = "earth", ax: Axes | None = None
) -> Axes:
    """Draw the target plane of the closest approach to a body, with its disc and sampled orbits.

    A dashed circle bounds the orbits that the body's gravity bends onto its surface, at the
    nominal or a typical speed. The view may leave out the farthest 5% of the samples.
    :ref:`encounters` defines the axes.

    Parameters
    ----------
    orbit : `~kramp_astropy.OrbitalElements` or `~kramp_astropy.OrbitFit`
        Of several orbits, the one that comes closest is drawn.
    start, stop : `~astropy.time.Time`
        The span in which to look. It is an error if no approach is within 0.2 au.
    body : str, optional
        A planet, ``"pluto"`` or ``"moon"``.
    $ax_and_returns

    Examples
    --------
    $make_apophis
    >>> from kramp_astropy.plot import plot_target_plane
    >>> span = Time(["2029-01-01", "2030-01-01"], scale="tdb")
    >>> plot_target_plane(apophis, *span).get_title()
    'Apophis: target plane of the Earth, 2029-04-13'
    """
    orbit = as_orbit(orbit)
    search = read_search(orbit, start, stop, [body], 0 * u.km, 1)
    return draw_target_plane(orbit, *closest_with_samples(orbit, search, REACH), ax)


class NoTargetPlaneError(ValueError):
    """A search has found no approach that can be drawn."""


def closest_with_samples(
    orbit: OrbitLike, search: Search, reach: float
) -> tuple[Encounters, Encounters]:
    """Return the closest approach, and the same one of orbits that the uncertainty allows."""
    found, cloud = follow_nominal(orbit, search, reach), cloud_of(orbit)
    if cloud is not None:
        found = search.find(motion_of(cloud), reach)
    if not len(found):
        raise NoTargetPlaneError(
            f"there is no approach within {reach:g} au of {Center(search.bodies[0]).title} to draw"
        )
    closest = found[[int(found.distance.argmin())]]
    if cloud is not None:  # The nearest of the samples is no typical one.
        closest = typical_member(_same_passage(found, closest))
    body, day = closest.body[0], closest.day[0]
    if np.isnan(target_plane(closest, day)[0]).any():
        raise NoTargetPlaneError(
            f"the approach to {Center(body).title} on {format_date(day)} has no target plane: "
            "that needs a hyperbolic passage of a body that goes round the Sun"
        )
    if cloud is None and as_elements(orbit).covariance is None:
        return closest, found[:0]
    if cloud is None:
        gaussian = gaussian_of(orbit, closest.orbit[0])
        offsets = np.random.default_rng(0).normal(size=(_N_SAMPLES, len(gaussian.basis)))
        span = search.around(closest.day, PASSAGE_GAP_DAYS)
        found = search.follow(gaussian.at(offsets), np.inf, spans=span).encounters
    return closest, _same_passage(found, closest)


def _same_passage(found: Encounters, one: Encounters) -> Encounters:
    found = found.nearest_to(one.body[0], one.day[0])
    return found[np.abs(found.day - one.day) < PASSAGE_GAP_DAYS]


def _title(elements: OrbitalElements, index: int | None, text: str) -> str:
    is_named = elements.name is not None and index is not None
    name = shared_name(np.ravel(elements.name)[index]) if is_named else ""
    return f"{name}: {text}" if name else text[0].upper() + text[1:]


def draw_target_plane(
    orbit: OrbitLike, closest: Encounters, samples: Encounters, ax: Axes | None
) -> Axes:
    """Draw what `closest_with_samples` has found."""
    body, day, is_nominal = closest.body[0], closest.day[0], cloud_of(orbit) is None
    centre, places = target_plane(closest, day)[0], target_plane(samples, day)[0]
    radius, seen = MEAN_RADII[body], np.isfinite(places).all(axis=1)
    disc, misses = capture_radius(closest, MEAN_RADII[[body]])[0], np.hypot(*places.T)
    view = centre if not seen.any() else places[misses <= np.quantile(misses[seen], _IN_VIEW)]
    view = np.vstack([view, centre, [[-disc, -disc], [disc, disc]]])
    unit, scale = ("km", AU_KM) if np.abs(view).max() * AU_KM < _LARGEST_KM else ("au", 1.0)

    ax = axes_or_new(ax, (6.4, 5.6))
    ax.add_patch(Circle((0, 0), radius * scale, color="0.8", label=NAMES[body].title(), zorder=0))
    ax.add_patch(Circle((0, 0), disc * scale, fill=False, linestyle="--", label="Capture radius"))
    ax.plot(0, 0, "+", color=GREY)
    ax.update_datalim(view * scale)
    if is_nominal:
        ax.plot(*centre.T * scale, "kx", markersize=8, label="Nominal orbit", zorder=3)
    limits = ax.dataLim.frozen()
    for k, (rows, fate) in enumerate([(~samples.is_entry, "miss"), (samples.is_entry, "strike")]):
        if rows.any():
            style = {"color": COLORS[k], "marker": MARKERS[2 * k], "markersize": 2.5, "alpha": 0.6}
            label = f"Samples that {fate} ({rows.sum()})"
            ax.plot(*places[rows].T * scale, linestyle="", label=label, **style)  # type: ignore[arg-type]
    ax.dataLim.set(limits)
    ax.set_aspect("equal", adjustable="datalim")
    make_room(ax, 1.15)
    text = f"target plane of {Center(body).title}, {format_date(day)}"
    title = _title(as_elements(orbit), closest.orbit[0] * is_nominal, text)
    ax.set(xlabel=f"ξ ({unit})", ylabel=f"ζ ({unit})", title=title)
    ax.locator_params(nbins=6)
    ax.legend(fontsize="small")
    return ax


def plot_impacts(
    orbit: OrbitLike,
    start: Time,
    stop: Time,
    *,
    body: str = "earth",
    height: u.Quantity = HEIGHT,
    seed: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a map of the places where sampled orbits strike the Earth or the Moon.

    Parameters
    ----------
    orbit, start, stop, height, seed
        As for `~kramp_astropy.impacts`. Its six likeliest rows are drawn.
    body : {"earth", "moon"}, optional
        The body to map.
    $ax_and_returns

    Examples
    --------
    $make_apophis
    >>> from kramp_astropy.plot import plot_impacts
    >>> plot_impacts(apophis, apophis.epoch, apophis.epoch + 1 * u.yr).get_title()
    'No impact on the Earth was found'
    """
    orbit = as_orbit(orbit)
    search = read_search(orbit, start, stop, [body], height, 1)
    if search.bodies[0] not in MAPPED:
        raise ValueError(f"body must be 'earth' or 'moon', which have maps, not {body!r}")
    risk = find_impacts(orbit, search, seed, None)
    return draw_impacts(as_elements(orbit), risk, search.bodies[0], search, ax)


def draw_impacts(
    elements: OrbitalElements, risk: Risk, body: int, search: Search, ax: Axes | None
) -> Axes:
    """Draw the impacts on the Earth or the Moon that a search has found."""
    ax = axes_or_new(ax)
    impacts = [one for one in risk.impacts if one.entries.body[0] == body]
    impacts = sorted(impacts, key=lambda one: -one.probability)[: len(COLORS)]
    if not impacts:
        draw_map(ax, NAMES[body], 0, np.empty((0, 2)))
        ax.set_title(f"No impact on {Center(body).title} was found")
        return ax
    places = [over_the_ground(one.entries) for one in impacts]
    middle = mean_longitude(np.degrees(places[0]["lon"]))
    is_one, points = len({one.entries.orbit[0] for one in impacts}) == 1, []
    for one, place, color, marker in zip(impacts, places, COLORS, MARKERS, strict=False):
        label = format_date(float(np.median(one.entries.day)))
        label += "" if np.isnan(one.probability) else f", {format_chance(one.probability)}"
        label = label if is_one else _title(elements, one.entries.orbit[0], label)
        lon, lat = around(np.degrees(place["lon"]), middle), np.degrees(place["lat"])
        size = 2.5 if len(one.entries) > 50 else 5
        ax.plot(lon, lat, marker, color=color, markersize=size, label=label)
        points.append(np.column_stack([lon, lat]))
    draw_map(ax, NAMES[body], middle, np.vstack(points))
    text = "impacts on the Moon"
    if body == EARTH:
        text = f"entry points at a height of {search.height * AU_KM:.4g} km"
    ax.set_title(_title(elements, impacts[0].entries.orbit[0] if is_one else None, text))
    ax.legend(fontsize="small", loc="upper right")
    return ax
