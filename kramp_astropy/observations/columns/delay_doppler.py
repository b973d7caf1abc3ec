"""From a sheet to the radar table."""

import re

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ...core.arrays import Floats
from ...tabular.cells import plain_text
from ...tabular.labels import squeeze
from ..codes import SUPERSEDED
from ..options import Options
from ..radar_table import BOUNCES, RadarRecords, build_radar_table
from ..sheet import Sheet
from .identities import read_designations, station_code
from .obstimes import read_times


def _delays(sheet: Sheet) -> Floats:
    """Give microseconds. ADES, known by its other names, has the delay itself in seconds."""
    names = {cells.label.name for cells in sheet.columns.values()}
    if names & {"rmsdelay", "trx"}:
        return 1e6 * sheet.numbers("delay", u.s)
    return sheet.numbers("delay", u.us)


def _frequencies(sheet: Sheet) -> Floats:
    """Give MHz. No radar works at 8.56 MHz, so that is 8,560 with its thousands grouped."""
    mhz = sheet.numbers("frequency", u.MHz)
    if (cells := sheet.columns.get("frequency")) and cells.is_text and cells.unit in (None, u.MHz):
        for row, text in enumerate(cells.values):
            if found := re.fullmatch(r"(\d\d?)[,. ](\d{3})", plain_text(text)):
                mhz[row] = float(found[1] + found[2])
    return mhz


def read_echoes(sheet: Sheet, options: Options) -> QTable:
    """Build the radar table of the rows that are not optical."""
    sieve, signs = sheet.sieve, ("delay", "doppler", "echo", "echo_unit", "receiver")
    sieve.kept &= np.any([sheet.filled(role) for role in signs], axis=0) & ~sheet.filled("ra")
    sieve.reject(sheet.words("deprecated", str.upper) == "X", SUPERSEDED, damaged=False)
    jd1, jd2, _ = read_times(sheet, options)
    # JPL has one column for both kinds, and tells them apart by their unit.
    unit, value = sheet.words("echo_unit", squeeze), sheet.numbers("echo")
    in_us, in_hz = np.isin(unit, ["us", "μs"]), unit == "hz"

    def sigma(role: str, unit: u.UnitBase) -> Floats:
        return sheet.numbers(role, unit) if role in sheet.columns else sheet.numbers("sigma")

    echoes = RadarRecords(
        designation=read_designations(sheet),
        jd1=jd1,
        jd2=jd2,
        has_delay=in_us | sheet.filled("delay"),
        delay_us=np.where(in_us, value, _delays(sheet)),
        sigma_delay_us=sigma("sigma_delay", u.us),
        has_doppler=in_hz | sheet.filled("doppler"),
        doppler_hz=np.where(in_hz, value, sheet.numbers("doppler", u.Hz)),
        sigma_doppler_hz=sigma("sigma_doppler", u.Hz),
        frequency_mhz=_frequencies(sheet),
        transmitter=sheet.words("transmitter", station_code),
        receiver=sheet.words("receiver", station_code),
        bounce=sheet.words("bounce", lambda word: BOUNCES.get(word.upper(), word)),
    )
    return build_radar_table(sieve, echoes)
