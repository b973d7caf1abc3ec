"""From a radar table to the measurements of a fit, and from their residuals back to a table."""

from typing import Any, NamedTuple, Self

import astropy.units as u
import erfa
import numpy as np
from astropy.table import MaskedColumn, QTable, Table

from .._utils.display import ResultTable
from .._utils.summary import counted
from .._utils.tables import column_values, mask_nan
from ..core.arrays import VIEWPOINT_FIELDS, Flags, Floats, Integers, Records, Strings
from ..core.constants import DAY_SECONDS, INVERSE_C, J2000
from ..core.lsq.measurements import MEASUREMENT
from ..core.lsq.radar import DELAY, DOPPLER
from ..exceptions import warn
from ..geometry.rotation import to_celestial
from ..geometry.solar_system import Ephemeris
from ..geometry.stations import as_mpc_codes, radar_station_positions
from ..geometry.times import to_days
from ..observations import read_radar
from ..observations.designations import normalize
from ..observations.radar_table import RADAR_COLUMNS, empty_radar_table

_STEP_DAYS = 60 / DAY_SECONDS  # For a station's acceleration, which this gives to six digits.


class Echoes(NamedTuple):
    """Radar measurements, in days. A Doppler shift has become the rate of the delay."""

    row: Integers
    days: Floats
    kind: Integers
    observed: Floats
    sigma: Floats
    receiver: Floats
    transmitter: Floats
    """Both are ITRS positions."""

    @classmethod
    def of(cls, radar: QTable) -> Self:
        """Convert a radar table."""
        is_delay = np.asarray(radar["kind"]) == "delay"
        observed, sigma = (_delay_or_doppler(radar, key) / _scale(radar) for key in ("", "sigma_"))
        sites = (radar_station_positions(radar[end]) for end in ("receiver", "transmitter"))
        days, kind = to_days(radar["obstime"]), np.where(is_delay, DELAY, DOPPLER)
        return cls(np.arange(len(radar)), days, kind, observed, np.abs(sigma), *sites)

    def take(self, rows: Integers | Flags) -> "Echoes":
        """Select some echoes."""
        return Echoes(*(column[rows] for column in self))

    def in_order(self, rows: Flags) -> "Echoes | None":
        """Select the echoes of a fit, in order of time, if there are any."""
        chosen = self.take(rows)
        return chosen.take(np.argsort(chosen.days, kind="stable")) if len(chosen.days) else None

    def viewpoints(self, ephemeris: Ephemeris) -> Records:
        """Return the receivers, as the observers of the body."""
        return ephemeris.viewpoints(self.days.copy(), to_celestial(self.receiver, self.days))

    def measurements(self, round_trip: Floats, ephemeris: Ephemeris) -> Records:
        """Make the records, which hold for any orbit within seconds of these round trips."""
        records, receivers = np.zeros(len(self.days), MEASUREMENT), self.viewpoints(ephemeris)
        for name in VIEWPOINT_FIELDS:
            records[name] = receivers[name]
        records["row"], records["kind"] = self.row, self.kind
        records["sigma"][:, 0], records["sigma"][:, 1] = self.sigma, np.inf
        records["magnitude"] = records["total_magnitude"] = np.nan

        sent = self.days - round_trip
        (here, _, _), received_clock = _follow_station(self.receiver, self.days, ephemeris)
        (place, velocity, acceleration), clock = _follow_station(self.transmitter, sent, ephemeris)
        later = (self.days - sent)[:, None]
        place = place - here + later * (velocity + later * acceleration / 2)
        records["transmitter"] = np.stack([place, velocity + later * acceleration, acceleration], 1)
        records["observed"] = self.observed + np.where(self.kind == DELAY, *received_clock - clock)
        return records


def _follow_station(site: Floats, days: Floats, ephemeris: Ephemeris) -> tuple[Floats, Floats]:
    """Return barycentric position, velocity and acceleration, and TDB − the clock with its rate."""
    times = days + _STEP_DAYS * np.array([[-1], [0], [1]])
    views, centres = (
        ephemeris.viewpoints(times.ravel(), geocentric.reshape(-1, 6)).reshape(times.shape)
        for geocentric in (to_celestial(site, times), np.zeros(6))
    )
    velocity, span = views["velocity"] + views["sun_velocity"], times[2] - times[0]
    earth_velocity = centres["velocity"] + centres["sun_velocity"]
    clock = erfa.dtdb(J2000, times, 0, 0, 0, 0) / DAY_SECONDS
    clock += INVERSE_C**2 * erfa.pdp(earth_velocity, views["position"] - centres["position"])
    place = views["position"][1] + views["sun_position"][1]
    motion = place, velocity[1], (velocity[2] - velocity[0]) / span[:, None]
    return np.array(motion), np.array([clock[1], (clock[2] - clock[0]) / span])


def round_trips(lines: Floats) -> Floats:
    """Return the delays of sight lines in days, to a part in 10⁴."""
    return 2 * INVERSE_C * np.linalg.norm(lines[:, :3], axis=1)


def _delay_or_doppler(radar: QTable, prefix: str) -> Floats:
    delay = column_values(radar, f"{prefix}delay", u.us)
    doppler = column_values(radar, f"{prefix}doppler", u.Hz)
    return np.where(np.asarray(radar["kind"]) == "delay", delay, doppler)


def _scale(radar: QTable) -> Floats:
    """Return the microseconds in a day of delay, or the hertz in a unit of its rate."""
    hertz = column_values(radar, "frequency", u.Hz)
    return np.where(np.asarray(radar["kind"]) == "delay", 1e6 * DAY_SECONDS, -hertz)


def as_radar(radar: Any) -> QTable | None:
    """Read the ``radar`` argument into a checked table of its own, if it has any row."""
    if radar is None or (isinstance(radar, Table) and not len(radar)):
        return None
    return table if len(table := read_radar(radar)) else None


def set_aside(radar: QTable, ephemeris: Ephemeris, foreign: Flags | bool = False) -> Strings:
    """Give the reason why each echo cannot be modelled, or nothing. Warn if any has one.

    ``foreign`` marks the echoes whose designation is not that of the observations.
    """
    echoes, (first, last) = Echoes.of(radar), ephemeris.span
    ends = (as_mpc_codes(radar[end]) for end in ("transmitter", "receiver"))
    keys = np.rec.fromarrays([np.asarray(radar["designation"]), echoes.days, echoes.kind, *ends])
    repeated = np.ones(len(radar), dtype=bool)
    repeated[np.unique(keys, return_index=True)[1]] = False
    faults = {
        "its designation is not that of the observations": foreign,
        "the transmitter's position is not known": np.isnan(echoes.transmitter[:, 0]),
        "the receiver's position is not known": np.isnan(echoes.receiver[:, 0]),
        "its date is outside the ephemeris": (echoes.days < first + 1) | (echoes.days > last - 1),
        "a delay to the surface depends on the body's size, which is not modelled": (
            (echoes.kind == DELAY) & (np.asarray(radar["bounce"]) == "P")
        ),
        "it repeats an earlier row": repeated,
    }
    reasons = np.select(np.broadcast_arrays(*faults.values()), list(faults), "")
    if len(rows := np.flatnonzero(reasons != "")):
        row = radar[rows[0]]
        warn(
            f"{len(rows)} of {counted(len(radar), 'radar measurement')} cannot be used. The first "
            f"is line {row['line']}{' of ' if row['designation'] else ''}{row['designation']}: "
            f"{reasons[rows[0]]}"
        )
    return reasons


def match_echoes(
    radar: QTable, table: QTable | None, ephemeris: Ephemeris, inverse_c: float
) -> tuple[Strings, Strings]:
    """Give each echo the designation that its object has in a table, and any reason to omit it.

    If the table has one object, a blank name on either side matches any other.
    """
    if not inverse_c:
        raise ValueError(
            "radar measures the light time, so it cannot go with light_time=False or KrampFrame"
        )
    known = [""] if table is None else np.unique(table["designation"]).tolist()
    theirs = {} if table is None else table.meta.get("aliases", {})
    aliases = radar.meta.get("aliases", {}) | theirs

    def main_name(name: str) -> str:
        return aliases.get(normalize(name), normalize(name))

    names = {main_name(name): name for name in known}
    given = [main_name(name) for name in radar["designation"].tolist()]
    if len(names) == 1 and ((known == [""] and len(set(given)) == 1) or not any(given)):
        given = [*names] * len(given)
    foreign = np.array([name not in names for name in given], dtype=bool)
    matched = np.array([names.get(name, name) for name in given], dtype=str)
    return matched, set_aside(radar, ephemeris, foreign)


def radar_residual_table(radar: QTable, residuals: Floats, reasons: Strings) -> QTable:
    """Add residuals in days or as rates, which are NaN where there is a reason, to radar rows."""
    table, delta = ResultTable(radar[RADAR_COLUMNS], copy=False), residuals * _scale(radar)
    table.meta, is_delay = {}, np.asarray(radar["kind"]) == "delay"
    table["delta_delay"] = mask_nan(np.where(is_delay, delta, np.nan), u.us)
    table["delta_doppler"] = mask_nan(np.where(is_delay, np.nan, delta), u.Hz)
    sigma = _delay_or_doppler(radar, "sigma_")
    table["n_sigma"] = MaskedColumn(delta / sigma, mask=np.isnan(delta))
    table["reason"] = reasons
    return table


def no_radar_residuals() -> QTable:
    """Return such a table with no rows."""
    return radar_residual_table(empty_radar_table(), np.empty(0), np.empty(0, dtype=str))
