"""The dark hours at a site, in slots of one visit, and which of them each object gets."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import erfa
import numpy as np

from ...core.arrays import Flags, Floats, Integers, Records
from ...core.constants import INVERSE_C
from ...core.nbody.bodies import MOON
from ...geometry.observers import Observers
from ...geometry.quantities import to_ecliptic
from ...geometry.solar_system import current_ephemeris
from ..sky_columns import apparent_motion, in_earths_shadow, magnitudes
from .mosaic import lay_mosaic
from .targets import Target

_STEPS_IN_A_DAY = 720  # Dusk and dawn are found to two minutes.

PRESSING_CHANCE = 0.01  # With this chance of impact, an object is observed as soon as it can be.
_CLOUD_SIGMAS = 4.0  # The length of a cloud, for a first guess at the fields that it needs.
# One visit. The rates, in radians a day, are the medians of the samples that it finds.
_POINTING = np.dtype(
    [("rank", int), ("slot", int), ("centre", float, 3), ("rates", float, 2)]
    + [(name, float) for name in ("share", "mag")]
)


class Telescope(NamedTuple):
    """Where it is and what it can do, in au, radians and days."""

    site: Floats
    half_field: Floats
    max_fields: int
    visit_days: float
    min_altitude: float
    max_sun_altitude: float
    min_moon_separation: float
    limiting_mag: float


def zeniths(site: Floats, days: Floats) -> Floats:
    """Return the vertical (n, 3) of a site that is fixed to the Earth, on ecliptic axes."""
    lon, lat, _ = erfa.gc2gd(erfa.WGS84, site * erfa.DAU)
    state = Observers(days, fixed=erfa.s2c(lon, lat)).geocentric
    return to_ecliptic(np.broadcast_to(state, (len(days), 6))[:, :3])


def altitudes(lines: Floats, zenith: Floats) -> Floats:
    """Return the altitudes of sight lines, without refraction or the 20″ of aberration."""
    return np.pi / 2 - erfa.ufunc.sepp(lines[..., :3], zenith)


class Night(NamedTuple):
    """A run of slots, each one visit long. Every array has a row for the middle of each."""

    viewpoints: Records
    zenith: Floats
    moon: Floats
    telescope: Telescope

    @classmethod
    def after(cls, first: float, telescope: Telescope) -> Self:
        """Find the night that holds the slot at ``first``, or that begins within a day of it.

        It has no slots if the sky stays bright, and lasts a day if the sky stays dark.
        """
        site, visit_days = telescope.site, telescope.visit_days
        middles = first + np.arange(2 * _STEPS_IN_A_DAY) / _STEPS_IN_A_DAY
        ends = np.append(middles - visit_days / 2, middles + visit_days / 2)
        sun = altitudes(-Observers(ends, fixed=site).viewpoints["position"], zeniths(site, ends))
        is_dark = np.maximum(*sun.reshape(2, -1)) <= telescope.max_sun_altitude
        dusk = int(is_dark[:_STEPS_IN_A_DAY].argmax())
        n_steps = np.append(is_dark[dusk:][:_STEPS_IN_A_DAY], False).argmin()
        n_slots = 1 + (n_steps - 1) / _STEPS_IN_A_DAY // visit_days if n_steps else 0
        days = middles[dusk] + visit_days * np.arange(n_slots)
        viewpoints = Observers(days, fixed=site).viewpoints
        observer = viewpoints["sun_position"] + viewpoints["position"]
        moon = current_ephemeris().state(MOON, days)[:, :3] - observer
        return cls(viewpoints, zeniths(site, days), moon, telescope)

    def take(self, slots: Integers) -> "Night":
        """Select some slots."""
        return Night(self.viewpoints[slots], self.zenith[slots], self.moon[slots], self.telescope)

    def obstacles(self, lines: Floats, mag: Floats) -> dict[str, Flags]:
        """Mark, under the words for each obstacle, the lines (..., slots, 6) that it stops."""
        line, limits = lines[..., :3], self.telescope
        is_near_moon = erfa.ufunc.sepp(line, self.moon) < limits.min_moon_separation
        body = self.viewpoints["position"] + line
        days = np.broadcast_to(self.viewpoints["days"], mag.shape)
        return {
            "its orbit cannot be followed to this night": np.isnan(line[..., 0]),
            f"it is below {np.degrees(limits.min_altitude):g}° while the sky is dark": (
                altitudes(line, self.zenith) < limits.min_altitude
            ),
            f"it is within {np.degrees(limits.min_moon_separation):g}° of the Moon": (
                is_near_moon & (altitudes(self.moon, self.zenith) > 0)
            ),
            f"it is fainter than magnitude {limits.limiting_mag:g}": mag > limits.limiting_mag,
            "it is in the Earth's shadow": in_earths_shadow(body, days),
        }


def schedule(targets: list[Target], night: Night) -> tuple[Records, dict[int, str]]:
    """Give slots to targets in their order. Also return why each of the others has none."""
    windows = [_window(target, night) for target in targets]
    # The chance that each object would need each slot, if it took them at random.
    needs = [(merit > 0) * n / (np.count_nonzero(merit) or 1) for merit, n, _ in windows]
    demand, is_free = np.sum(needs, axis=0), np.ones(len(night.zenith), dtype=bool)
    pointings, left_out = [], {}
    for rank, target in enumerate(targets):
        merit, n_fields, obstacle = windows[rank]
        demand = demand - needs[rank]
        if not len(slots := np.flatnonzero(is_free & (merit > 0))):
            left_out[rank] = obstacle or "more urgent objects take all its time"
            continue
        if target.scores.p_impact < PRESSING_CHANCE:
            merit = merit / (1 + np.minimum(demand, 1) ** 2)  # A slot that others need counts half.
            slots = _from_best_run(slots, merit[slots], n_fields[slots])
        if not (own := list(_point(rank, target, night, slots[: night.telescope.max_fields]))):
            left_out[rank] = "none of the orbits that fit it can be seen"
        is_free[[slot for _, slot, *_ in own]] = False
        pointings += own
    return np.sort(np.array(pointings, _POINTING), order="slot"), left_out


def _window(target: Target, night: Night) -> tuple[Floats, Integers, str]:
    """Return each slot's merit and guessed number of fields, and what closes them all, if any.

    They are judged by the nominal orbit, or by a sample if that strikes later.
    """
    days, telescope = night.viewpoints["days"], night.telescope
    guide = int(np.minimum(target.impact_days, days[-1]).argmax())
    lines = target.motion.take(slice(guide, guide + 1)).lines_from_each(night.viewpoints, INVERSE_C)
    obstacles = night.obstacles(lines, magnitudes(target.elements, lines, night.viewpoints))
    has_struck = days[None] >= target.impact_days[guide]
    obstacles = {"it has struck before this night": has_struck & has_struck.all()} | obstacles
    is_shut = np.logical_or.accumulate(np.vstack([*obstacles.values(), has_struck]))
    words = [*obstacles, "it strikes before it can be observed", ""]
    obstacle = words[np.count_nonzero(~is_shut.all(axis=1))]
    length = np.maximum(_CLOUD_SIGMAS * target.error_on(days) / telescope.half_field.sum(), 1)
    merit = np.where(is_shut[-1], 0, (1 + np.sin(altitudes(lines[0], night.zenith))) ** 2 / length)
    return merit, np.minimum(np.ceil(length), telescope.max_fields).astype(int), obstacle


def _from_best_run(slots: Integers, merit: Floats, n_fields: Integers) -> Integers:
    """Order free slots from the start of their best run onwards, and then backwards from it."""
    total, starts = np.append(0, np.cumsum(merit)), np.arange(len(slots))
    start = ((total[np.minimum(starts + n_fields, len(slots))] - total[:-1]) / n_fields).argmax()
    return np.concatenate([slots[start:], slots[:start][::-1]])


def _point(rank: int, target: Target, night: Night, slots: Integers) -> Iterator[tuple]:
    """Lay an object's mosaic in the first of some slots, and yield its pointings."""
    visits = night.take(slots)
    lines = target.motion.take(slice(1, None)).lines_from_each(visits.viewpoints, INVERSE_C)
    mag = magnitudes(target.samples, lines, visits.viewpoints)
    has_struck = visits.viewpoints["days"] >= target.impact_days[1:, None]
    is_hidden = np.any([has_struck, *visits.obstacles(lines, mag).values()], axis=0)
    cloud = np.where(is_hidden[..., None], np.nan, erfa.ufunc.pn(lines[..., :3])[1])
    fields = lay_mosaic(cloud.swapaxes(0, 1), night.telescope.half_field)
    missed = np.ones(len(lines), dtype=bool)
    for visit, centre, holds in sorted(fields, key=lambda field: slots[field[0]]):
        if (new := holds & missed).any():
            missed &= ~holds
            rates = np.median(apparent_motion(lines[new, visit], visits.viewpoints[visit])[0], 1)
            yield rank, slots[visit], centre, rates, new.mean(), np.median(mag[new, visit])
