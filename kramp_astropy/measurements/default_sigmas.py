"""The uncertainty of an observation that does not state its own.

The figures by station, date and technique are those of Vereš, Farnocchia, Chesley & Chamberlin
(2017, Icarus 296, 139). Those by observing program, and those of later stations, are as GRSS
(Makadia et al.) lists them. All are in arcseconds, for one coordinate.
"""

import numpy as np

from ..core.arrays import Flags, Floats, Integers, Strings

REPORTED_FLOOR = 0.1
"""An observer's uncertainty leaves out the errors of the reference stars and of the reduction."""
LARGEST_CORRELATION = 0.99
# Two techniques need no frame of reference stars. Under the full model, they have these floors on
# the narrow axis of an error ellipse. An occultation's is for the body's unknown shape. Gaia's is
# for the photocentre, and for the Sun's bending of starlight, which its positions keep.
_OCCULTATION_FLOOR, _GAIA_FLOOR = 0.002, 0.01
_GAIA, _OCCULTATION_CODES = "258", ("244", "275")
# Seven such occultations miss the orbits of Eros and Holman by 0.01 rms. The others' typical
# figures are about three times their rms too.
_OCCULTATION_OF_GAIA_STAR = 0.03
CLOCK_ERROR = 1.0
"""In seconds, where the observer reports no other. Few keep better time."""

# The errors of 19,114 real tracklets, as shares of their sigmas. The scatter within a night is at a
# station of the table below, at any other, and where the observer reports the sigmas. The first
# two are above the medians, with which a later night fell outside its 95% region one time in nine.
# The offset of a night has a median of 0.26 and a long tail.
_LISTED_SCATTER, _OTHER_SCATTER, _REPORTED_SCATTER = 0.4, 0.36, 0.7
OFFSET_SHARE = 0.7

_STATIONS = {
    code: sigma
    for sigma, codes in {
        0.2: "F51 F52",
        0.3: "645 673 H01",
        0.4: "644 E10 F65 J04 K91 K92 K93 Q63 Q64 V37 W85 W86 W87",
        0.5: "291 568 689 691 950 G96 T09 T12 T14 W84",
        0.6: "608 G45",
        0.75: "D29 E12",
        0.8: "699 703 M22 T05 T07 T08 W68",
        1.0: "704 C51 J75",
    }.items()
    for code in codes.split()
}
# Stations that were worse before a day, counted from J2000.
_EARLIER = {"703": (5113.5, 1.0), "291": (1095.5, 0.6), "691": (1095.5, 0.6), "644": (1338.5, 0.6)}
# Large telescopes' best figures, which belong to single observing programs and need Gaia's stars:
# a sigma for each station and program code.
_PROGRAMS = {
    station + program: sigma
    for station, sigmas in {
        "568": {"2": 0.1, "_": 0.15, "^": 0.2},
        "T09": {"0": 0.1},
        "T12": {"0": 0.1, "1": 0.2},
        "T14": {"0": 0.1, "7": 0.1, "3": 0.2},
        "309": {"&": 0.1, "%": 0.1},
        "G83": {"2": 0.2},
    }.items()
    for program, sigma in sigmas.items()
}
_WITH_GAIA = {"309": 0.2, "Y28": 0.3}
# Until 2022 October 6 these codes had one program each, which its records did not name.
_ONE_PROGRAM, _ONE_PROGRAM_UNTIL = {"T09": 0.1, "T12": 0.1, "T14": 0.1}, 8313.5
_TECHNIQUES = {"OCC": 0.2, "PMT": 0.2, "MER": 0.5, "ENC": 0.75, "NOR": 1.0, "MIC": 2.0}

_DAYS_1890, _DAYS_1950, _DAYS_1990 = -40_176.5, -18_262.5, -3_652.5
_NIGHT_GAP_DAYS = 1 / 3
_INDEPENDENT = 4
# Before 1950, a station's places of Ceres in one apparition share an error of 0.3 of their sigma,
# from the observer and the stars' motions. So they are worth no more than ten independent ones.
_SEASON_GAP_DAYS, _INDEPENDENT_IN_OLD_SEASON = 120.0, 10


def _look_up(table: dict[str, float], keys: Strings) -> Floats:
    distinct, where = np.unique(keys, return_inverse=True)
    return np.array([table.get(key, np.nan) for key in distinct.tolist()], dtype=float)[where]


def _is_occultation(station: Strings, mode: Strings) -> Flags:
    """Tell by the code too, since the two-line record of an occultation looks like a CCD's."""
    return (mode == "OCC") | np.isin(station, _OCCULTATION_CODES)


def precise_floors(station: Strings, mode: Strings, catalog: Strings) -> Floats:
    """Return the floor of Gaia's observations and of occultations of its stars, and else NaN."""
    of_gaia_star = _is_occultation(station, mode) & np.strings.startswith(catalog, "Gaia")
    return np.select([station == _GAIA, of_gaia_star], [_GAIA_FLOOR, _OCCULTATION_FLOOR], np.nan)


def typical_sigma(
    days: Floats, station: Strings, program: Strings, mode: Strings, catalog: Strings
) -> Floats:
    """Return the usual uncertainty of each observation."""
    by_station = _look_up(_STATIONS, station)
    for code, (until, worse) in _EARLIER.items():
        by_station[(station == code) & (days < until)] = worse
    by_program = np.where(days < _ONE_PROGRAM_UNTIL, _look_up(_ONE_PROGRAM, station), np.nan)
    by_program = np.fmin(by_program, _look_up(_PROGRAMS, np.strings.add(station, program)))
    by_program = np.fmin(by_program, _look_up(_WITH_GAIA, station))
    with_gaia = np.strings.startswith(catalog, "Gaia")
    by_catalog = np.where(with_gaia, by_program, np.nan)
    # The MPC's records name their catalogue unless they are old or poor; other tables seldom do.
    sigma = np.where((catalog == "") & (mode != "UNK"), 1.5, 1.0)
    sigma = np.fmin(np.where(np.isnan(by_station), sigma, by_station), by_catalog)

    plate = np.where(days < _DAYS_1950, np.where(days < _DAYS_1890, 10.0, 5.0), 2.5)
    sigma = np.where((mode == "PHO") | ((mode == "UNK") & (days < _DAYS_1990)), plate, sigma)
    # The paper's figures for these suit modern instruments, so the old ones get a floor.
    floor = np.where(days < _DAYS_1950, plate / 3, 0)
    by_technique = np.maximum(_look_up(_TECHNIQUES, mode), floor)
    sigma = np.where(np.isnan(by_technique), sigma, by_technique)
    occultation = np.where(with_gaia, _OCCULTATION_OF_GAIA_STAR, _TECHNIQUES["OCC"])
    return np.where(_is_occultation(station, mode) & (days > _DAYS_1950), occultation, sigma)


def scatter_share(station: Strings, reported: Flags) -> Floats:
    """Return the likely scatter of each observation within its night, as a share of its sigma."""
    usual = np.where(np.isnan(_look_up(_STATIONS, station)), _OTHER_SCATTER, _LISTED_SCATTER)
    return np.where(reported, _REPORTED_SCATTER, usual)


def crowding(days: Floats, station: Strings, body: Integers) -> tuple[Floats, Integers]:
    """Return the factor on each sigma that makes one station's night count as four observations.

    Their errors come from the same stars, clock and optics, and do not average away. Records of
    one station and one instant share the weight of one. An old apparition has a limit too.
    Also return a number, from 1, for each such night.
    """
    order = np.lexsort((days, station, body))
    days, station, body = days[order], station[order], body[order]
    begins = np.ones(len(days), dtype=bool)
    gap = np.where((station[1:] != station[:-1]) | (np.diff(body) != 0), np.inf, np.diff(days))
    begins[1:] = gap > _NIGHT_GAP_DAYS
    # A spacecraft has no nights, so an unbroken run is cut into days.
    day_of_run = np.floor(days - days[begins][np.cumsum(begins) - 1])
    begins[1:] |= np.diff(day_of_run) != 0
    night = np.cumsum(begins) - 1
    fresh = begins | (np.diff(days, prepend=np.nan) != 0)
    exposure = np.cumsum(fresh) - 1
    crowd = np.maximum(np.bincount(night, fresh)[night] / _INDEPENDENT, 1)
    crowd *= np.bincount(exposure)[exposure]
    if (old := days < _DAYS_1950).any():
        season = np.cumsum(np.append(False, gap > _SEASON_GAP_DAYS))
        worth = np.bincount(season, old / crowd)[season]
        crowd[old] *= np.maximum(worth[old] / _INDEPENDENT_IN_OLD_SEASON, 1)
    factor, tracklet = np.empty(len(days)), np.empty(len(days), np.int64)
    factor[order], tracklet[order] = np.sqrt(crowd), night + 1
    return factor, tracklet
