"""The radar table, which every reader of echoes builds here."""

from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from .._utils.tables import mask_nan
from ..core.arrays import Flags, Floats, Strings
from ..tabular.report import Report, Sieve

#: What the formats call the centre of mass, and the peak of the echo from the surface.
BOUNCES = dict.fromkeys(["C", "COM", "1", "TRUE"], "C")
BOUNCES |= dict.fromkeys(["P", "PP", "S", "0", "FALSE"], "P")
_LOWEST_MHZ = 30  # the ionosphere stops longer waves


class RadarRecords(NamedTuple):
    """What each record of a source holds. NaN stands for a value that is absent or unreadable."""

    designation: Strings
    #: The two parts of a UTC Julian date.
    jd1: Floats
    jd2: Floats
    has_delay: Flags
    delay_us: Floats
    sigma_delay_us: Floats
    has_doppler: Flags
    doppler_hz: Floats
    sigma_doppler_hz: Floats
    frequency_mhz: Floats
    transmitter: Strings
    receiver: Strings
    bounce: Strings


def empty_radar_table() -> QTable:
    """Make a radar table with no rows."""
    kinds = {Strings: str, Flags: bool, Floats: float}
    columns: Any = [np.empty(0, kinds[kind]) for kind in RadarRecords.__annotations__.values()]
    return build_radar_table(Sieve(Report(""), np.empty(0), str), RadarRecords(*columns))


def build_radar_table(sieve: Sieve, echoes: RadarRecords) -> QTable:
    """Make the radar table from the records that a sieve has kept and that prove sound."""
    has_delay, has_doppler, bounce = echoes.has_delay, echoes.has_doppler, echoes.bounce
    sieve.reject(np.isnan(echoes.jd1), "the time is missing or unreadable")
    sieve.reject(~has_delay & ~has_doppler, "there is neither a delay nor a Doppler shift")
    sieve.reject(has_delay & ~(echoes.delay_us > 0), "the delay is unreadable or not positive")
    sieve.reject(has_doppler & ~np.isfinite(echoes.doppler_hz), "the Doppler shift is unreadable")
    for has, sigma in ((has_delay, echoes.sigma_delay_us), (has_doppler, echoes.sigma_doppler_hz)):
        sieve.reject(has & ~(sigma > 0), "the uncertainty is missing or not positive")
    is_in_mhz = echoes.frequency_mhz > _LOWEST_MHZ
    sieve.reject(has_doppler & ~is_in_mhz, "the frequency is missing or not in MHz")
    sieve.reject((echoes.transmitter == "") | (echoes.receiver == ""), "a station is missing")
    sieve.reject(~np.isin(bounce, ["C", "P", ""]), "the bounce point is neither C nor P")
    if (sieve.kept & (bounce == "")).any():
        sieve.report.assume("Echoes with no bounce point were taken as from the centre of mass.")
    present = np.stack([has_delay, has_doppler], axis=1) & sieve.kept[:, None]
    record, is_doppler = np.nonzero(present)
    echoes = RadarRecords._make(column[record] for column in echoes)
    meta = sieve.report.conclude(len(record))

    def measured(values: Floats, of_doppler: bool, unit: u.UnitBase) -> Any:
        return mask_nan(np.where(is_doppler == of_doppler, values, np.nan), unit)

    columns = {
        "designation": echoes.designation,
        "obstime": Time(echoes.jd1, echoes.jd2, format="jd", scale="utc"),
        "kind": np.where(is_doppler, "doppler", "delay"),
        "delay": measured(echoes.delay_us, False, u.us),
        "sigma_delay": measured(echoes.sigma_delay_us, False, u.us),
        "doppler": measured(echoes.doppler_hz, True, u.Hz),
        "sigma_doppler": measured(echoes.sigma_doppler_hz, True, u.Hz),
        "frequency": echoes.frequency_mhz << u.MHz,
        "transmitter": echoes.transmitter,
        "receiver": echoes.receiver,
        "bounce": np.where(echoes.bounce == "P", "P", "C"),
        "line": sieve.line[record].astype(np.int64),
    }
    return QTable(columns, meta=meta, copy=False)


RADAR_COLUMNS = tuple(empty_radar_table().colnames)
