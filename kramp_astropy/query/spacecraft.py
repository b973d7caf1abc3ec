"""The spacecraft that have codes at the MPC, and their numbers in JPL Horizons."""

import re
from typing import Any

# The pairs are those of Bill Gray's table in the lunar library (jpl_xref.h).
_SPACECRAFT = {
    "245": (-79, "Spitzer"),
    "249": (-21, "SOHO"),
    "250": (-48, "Hubble", "HST"),
    "258": (-139479, "Gaia"),
    "273": (-680, "Euclid"),
    "274": (-170, "JWST", "Webb"),
    "288": (-163183, "SPHEREx"),
    "289": (-211, "Roman"),
    "313": (-96, "Parker Solar Probe"),
    "315": (-144, "Solar Orbiter"),
    "332": (-28, "JUICE"),
    "336": (-49, "Lucy"),
    "338": (-255, "Psyche"),
    "339": (-143, "Trace Gas Orbiter", "TGO"),
    "C49": (-234, "STEREO-A"),
    "C50": (-235, "STEREO-B"),
    "C51": (-163, "WISE", "NEOWISE"),
    "C52": (-128485, "Swift"),
    "C53": (-139089, "NEOSSat"),
    "C54": (-98, "New Horizons"),
    "C55": (-227, "Kepler"),
    "C56": (-141043, "LISA Pathfinder"),
    "C57": (-95, "TESS"),
    "C58": (-33, "NEO Surveyor"),
    "C59": (-148840, "Yangwang-1"),
}
_NUMBERS = {
    str(name).upper(): int(str(number))
    for code, (number, *names) in _SPACECRAFT.items()
    for name in (code, *names)
}


def horizons_number(observer: Any) -> int | None:
    """Return the number of a spacecraft given by its code, name or number, or else None."""
    text = str(observer).strip().upper() if isinstance(observer, str | int) else ""
    return int(text) if re.fullmatch(r"-[1-9][0-9]{0,8}", text) else _NUMBERS.get(text)


def mpc_code(number: int) -> str:
    """Return a spacecraft's code at the MPC, which is empty if none is known."""
    return next((code for code, entry in _SPACECRAFT.items() if entry[0] == number), "")
