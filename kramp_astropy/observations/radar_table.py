"""The radar table, which every reader of echoes builds here."""

from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time
from numpy.typing import NDArray

from .._utils.tables import mask_nan
from ..core.arrays import Flags, Floats
from ..tabular.report import Report, Sieve

#: What the formats call the centre of mass, and the peak of the echo from the surface.
BOUNCES = dict.fromkeys(["C", "COM", "1", "TRUE"], "C")
BOUNCES |= dict.fromkeys(["P", "PP", "S", "0", "FALSE"], "P")
_LOWEST_MHZ = 30  # the ionosphere stops longer waves


class EchoValues(NamedTuple):
    """What each record measured. NaN stands for a value that is absent or unreadable."""

    has_delay: Flags
    delay_us: Floats
    sigma_delay_us: Floats
    has_doppler: Flags
    doppler_hz: Floats
    sigma_doppler_hz: Floats


def empty_radar_table() -> QTable:
    """Make a radar table with no rows."""
    none, numbers = np.empty(0, bool), np.empty(0)
    texts: Any = dict.fromkeys(
        ("designation", "transmitter", "receiver", "bounce"), np.empty(0, str)
    )
    return build_radar_table(
        Sieve(Report(""), numbers, str),
        EchoValues(none, numbers, numbers, none, numbers, numbers),
        **texts,
        jd1=numbers,
        jd2=numbers,
        frequency_mhz=numbers,
    )


def _check(sieve: Sieve, echoes: EchoValues, frequency_mhz: Floats) -> None:
    has_delay, delay, sigma_delay, has_doppler, doppler, sigma_doppler = echoes
    sieve.reject(~has_delay & ~has_doppler, "there is neither a delay nor a Doppler shift")
    sieve.reject(has_delay & ~(delay > 0), "the delay is unreadable or not positive")
    sieve.reject(has_doppler & ~np.isfinite(doppler), "the Doppler shift is unreadable")
    unweighted = (has_delay & ~(sigma_delay > 0)) | (has_doppler & ~(sigma_doppler > 0))
    sieve.reject(unweighted, "the uncertainty is missing or not positive")
    sieve.reject(
        has_doppler & ~(frequency_mhz > _LOWEST_MHZ), "the frequency is missing or not in MHz"
    )


def build_radar_table(
    sieve: Sieve,
    echoes: EchoValues,
    *,
    designation: NDArray[np.str_],
    jd1: Floats,
    jd2: Floats,
    frequency_mhz: Floats,
    transmitter: NDArray[np.str_],
    receiver: NDArray[np.str_],
    bounce: NDArray[np.str_],
) -> QTable:
    """Make the radar table from the records that a sieve has kept and that prove sound.

    Each argument has a value for every record. `jd1` and `jd2` are the parts of a UTC Julian date.
    """
    sieve.reject(np.isnan(jd1), "the time is missing or unreadable")
    _check(sieve, echoes, frequency_mhz)
    sieve.reject((transmitter == "") | (receiver == ""), "a station is missing")
    sieve.reject(~np.isin(bounce, ["C", "P", ""]), "the bounce point is neither C nor P")
    if (sieve.kept & (bounce == "")).any():
        sieve.report.assume("Echoes with no bounce point were taken as from the centre of mass.")
    present = np.stack([echoes.has_delay, echoes.has_doppler], axis=1) & sieve.kept[:, None]
    record, is_doppler = np.nonzero(present)
    meta = sieve.report.conclude(len(record))

    def measured(values: Floats, of_doppler: bool, unit: u.UnitBase) -> Any:
        return mask_nan(np.where(is_doppler == of_doppler, values[record], np.nan), unit)

    columns = {
        "designation": designation[record],
        "obstime": Time(jd1[record], jd2[record], format="jd", scale="utc"),
        "kind": np.where(is_doppler, "doppler", "delay"),
        "delay": measured(echoes.delay_us, False, u.us),
        "sigma_delay": measured(echoes.sigma_delay_us, False, u.us),
        "doppler": measured(echoes.doppler_hz, True, u.Hz),
        "sigma_doppler": measured(echoes.sigma_doppler_hz, True, u.Hz),
        "frequency": frequency_mhz[record] << u.MHz,
        "transmitter": transmitter[record],
        "receiver": receiver[record],
        "bounce": np.where(bounce[record] == "P", "P", "C"),
        "line": sieve.line[record].astype(np.int64),
    }
    return QTable(columns, meta=meta, copy=False)


RADAR_COLUMNS = tuple(empty_radar_table().colnames)
