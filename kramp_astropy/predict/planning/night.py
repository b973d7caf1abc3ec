"""The dark hours at a site, in visits of one length, and what keeps a body from being seen."""

from typing import NamedTuple, Self

import erfa
import numpy as np

from ...core.arrays import Flags, Floats, Integers, Records
from ...core.nbody.bodies import MOON
from ...geometry.observers import Observers
from ...geometry.quantities import to_ecliptic
from ...geometry.solar_system import current_ephemeris
from ..sky_columns import in_earths_shadow

_STEPS_IN_A_DAY = 720  # Dusk and dawn are found to two minutes.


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
