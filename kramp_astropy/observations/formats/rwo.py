"""OrbFit's files of residuals, weights and observations, which NEODyS, AstDyS and ESA publish."""

import re
from collections.abc import Iterable

from ...core.constants import AU_KM, DAY_SECONDS, LIGHT_SPEED
from ...tabular.cells import to_float
from ...tabular.report import Report
from ...tabular.vocabulary import NamedColumns
from ..codes import MODES, NOTES
from ..sheet import StandardRecord, standard_columns

# The widths of the name and the date differ among the publishers.
_RECORD = re.compile(r" ?(\S.{0,30}?) +([OSRV]) (.) (.) (?=[12]\d{3} \d\d \d\d[. ])")
_HEADER = re.compile(r"\s*(?:!|END_OF_HEADER|(?:version|errmod|RMSast|RMSmag) *=|$)")
_OPTICAL = re.compile(
    r"""(\d+\ \d+\ [\d.]+) \ +(\S+)                               # the date, and its last digit
    \ +(\d\d\ \d\d\ [\d.]+) \ +(\S+) \ +(\S+) \ [TF] .*?          # RA, its last digit and its rms
    \ ([-+]\d\d\ \d\d\ [\d.]+) \ +(\S+) \ +(\S+) \ [TF]           # the same for Dec
    .{19} (.{5}) (.) .{15} (..) \ (\w{3}) (?:\ .*)?               # magnitude, band, stars, station
    """,
    re.VERBOSE,
)
_FIELDS = (
    "obsTime precision_time_days ra_hms precision_ra rmsRA dec precision_dec rmsDec mag band "
    "astCat stn"
)
_RADAR = re.compile(
    r"(.{19}) *(\S+) +\S+ +(\S+) +[TF] [-+\d.E ]*? (-?\w{1,3}) +(-?\w{1,3})(?: +\S*\.\S*)? +\d *"
)
_KM_PER_DAY_OF_LIGHT = LIGHT_SPEED * AU_KM
# The file has a range rate and no frequency. These transmitters' usual ones, in MHz, give back
# the Doppler shifts that were reported, and any other would give the same orbit.
_USUAL_MHZ = {"-1": 2380, "251": 2380, "-13": 7190, "252": 7190}
_GOLDSTONE_MHZ = 8560


def is_rwo(lines: Iterable[str]) -> bool:
    """Say whether any line is a record that has OrbFit's accuracies or flags."""
    signs = re.compile(r"\dE-\d\d | [TF] ")
    return any(_RECORD.match(line) and signs.search(line, 40) for line in lines)


def _optical(text: str, kind: str, technique: str, note: str) -> dict[str, str] | None:
    if not (found := _OPTICAL.fullmatch(text)):
        return None
    record = dict(zip(_FIELDS.split(), map(str.strip, found.groups()), strict=True))
    return record | {
        "mode": MODES.get(technique, "UNK"),
        "deprecated": "X" if technique in "Xx" else "",
        "obsCenter": "?" if technique == "O" else "",
        "ra_hms": "" if technique == "O" else record["ra_hms"],
        "program": NOTES.get(note, note),
        # Without its second line, such a row will lack the position in this system.
        "sys": "ICRF_KM" if kind == "S" else "WGS84" if technique == "V" else "",
    }


def _position(text: str, technique: str) -> dict[str, str]:
    words = re.findall(r"[-+]?[\d.]+", text[10:].rstrip()[:-3])[1:]
    if technique == "s" and words:
        system = {"1": "ICRF_KM", "2": "ICRF_AU"}.get(words.pop(0), "?")
    else:
        system = "WGS84"
    axes = dict(zip(("pos1", "pos2", "pos3"), words, strict=True)) if len(words) == 3 else {}
    return axes | {"sys": system}


def _radar(text: str, kind: str, technique: str) -> dict[str, str] | None:
    if not (found := _RADAR.fullmatch(text)):
        return None
    obstime, measure, rms, transmitter, receiver = found.groups()
    mhz = _USUAL_MHZ.get(transmitter, _GOLDSTONE_MHZ)
    # Ranges and rates are half those of the round trip, in km and km a day.
    scale = 2e6 / _KM_PER_DAY_OF_LIGHT * (DAY_SECONDS if kind == "R" else -mhz)
    return {
        "obsTime": obstime,
        "delay_or_doppler": repr(to_float(measure) * scale),
        "delay_or_doppler_unit": "us" if kind == "R" else "Hz",
        "sigma_delay" if kind == "R" else "sigma_doppler": repr(to_float(rms) * abs(scale)),
        "frequency": str(mhz),
        "transmitter": transmitter,
        "receiver": receiver,
        "bounce": technique,
    }


def parse_rwo(lines: Iterable[str], report: Report) -> NamedColumns:
    """Read the optical and the radar records."""
    records: list[StandardRecord] = []
    for number, line in enumerate(lines, 1):
        if _HEADER.match(line):
            continue
        record, last = None, records[-1].fields if records else {}
        if found := _RECORD.match(line):
            name, kind, technique, note = found.groups()
            text = line[found.end() :][:250]
            if kind in "RV":
                record = _radar(text, kind, technique)
            elif technique not in "sv":
                record = _optical(text, kind, technique, note)
            elif last.get("obsTime", "")[:14] == text[:14] and "pos1" not in last:
                last |= _position(text, technique)
                records[-1] = records[-1]._replace(text=f"{records[-1]}\n{line}")
                continue
        if record is None:
            report.put_aside(number, "the line is not a whole record of an .rwo file", line)
        else:
            records.append(StandardRecord(number, record | {"designation": name}, line))
    return standard_columns(records, report, "no record of an .rwo file was found")
