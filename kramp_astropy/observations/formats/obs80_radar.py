"""The radar records of the Minor Planet Center's 80-column format."""

import re

import numpy as np
from astropy.table import QTable

from ...core.arrays import Floats
from ...core.constants import DAY_SECONDS
from ...tabular.fixed_width import BLANK, Field, as_bytes, decimal, one_of, translate
from ...tabular.report import Report
from ..radar_table import BOUNCES, RadarRecords, build_radar_table
from .obs80 import Grid
from .obs80_lines import Cards

_SIGN_OF_RADAR = re.compile(r"[RrQq][12]\d{3} ")


def _number(whole: Field, fraction: Field) -> Floats:
    """Read a number whose decimal point is implied."""
    point = np.full((1, whole.shape[1]), ord("."), np.uint8)
    # The digits stand in their places, so a blank before one of them is a zero.
    later = np.logical_or.accumulate(fraction[::-1] != BLANK)[::-1]
    fraction = np.where(later & (fraction == BLANK), np.uint8(ord("0")), fraction)
    return decimal(np.concatenate([whole, point, fraction]), signed=True)[0]


def _codes(field: Field) -> np.ndarray:
    return np.strings.strip(as_bytes(field).astype(str))


def read_obs80_radar(records: Cards, report: Report) -> QTable:
    """Make a radar table of the two-line records, each a delay, a Doppler shift or both."""
    report.keep_only(lambda entry: _SIGN_OF_RADAR.search(entry["record"]))
    grid = Grid(records, report)
    sieve, first, second = grid.sieve, grid.columns, grid.columns[:, grid.second]
    sieve.kept &= one_of(grid.kind, "RrQq")
    grid.exclude()
    sieve.reject(grid.second < 0, "one of the two lines of a radar record is missing")
    # Echoes are timed to a whole second, which six decimals of a day miss by up to 0.04 s. In that
    # time a delay can change by many times its error.
    seconds = grid.jd2 * DAY_SECONDS
    whole = np.round(seconds)
    is_rounded = np.abs(seconds - whole) <= 0.501 * DAY_SECONDS * np.minimum(grid.step_days, 1e-5)
    echoes = RadarRecords(
        designation=grid.designation,
        jd1=grid.jd1,
        jd2=np.where(is_rounded, whole / DAY_SECONDS, grid.jd2),
        has_delay=(first[32:47] != BLANK).any(axis=0),
        delay_us=_number(first[32:43], first[43:47]),
        sigma_delay_us=_number(second[33:43], second[43:47]),
        has_doppler=(first[47:62] != BLANK).any(axis=0),
        doppler_hz=_number(first[47:58], first[58:62]),
        sigma_doppler_hz=_number(second[47:58], second[58:62]),
        frequency_mhz=_number(first[62:67], np.concatenate([first[67:68], second[62:68]])),
        transmitter=_codes(first[68:71]),
        receiver=_codes(first[77:80]),
        bounce=translate(second[32], BOUNCES | {" ": ""}),
    )
    return build_radar_table(sieve, echoes)
