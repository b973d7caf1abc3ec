"""The one-character codes of the 80-column format, in the words of ADES."""

import string
from typing import Any

from .designations import BASE62

# A record with the letter A was reduced to B1950, and is already rotated to J2000.
_LETTERS = {"PHO": " PAZ", "CCD": "CcDSVW", "CMO": "B", "ENC": "e", "MER": "T", "MIC": "M"}
_LETTERS |= {"OCC": "E", "PMT": "H", "NOR": "N", "VID": "n"}
#: Column 15 of a record that gives a direction, and the technique that it stands for.
MODES = {letter: mode for mode, letters in _LETTERS.items() for letter in letters}

#: What an observer with no observatory code writes in its place.
NO_CODE = "XXX"

#: How a radar record is set aside from the directions. Its kind tells it from all others.
RADAR: dict[str, Any] = {
    "reason": "a radar measurement, not a direction",
    "damaged": False,
    "kind": "radar",
}
OFFSET = "an offset from another body, not a direction"
SUPERSEDED = "superseded, and not to be fitted"
NO_TIME_OF_DAY = "Dates with no time of day were taken as {hour}h."

#: Column 15 of a sound optical record that a fit cannot use, and why.
UNUSABLE = {"O": OFFSET, "X": SUPERSEDED, "x": SUPERSEDED}

#: Column 72, and the star catalogue that it stands for.
CATALOGS = {
    " ": "",
    "a": "USNOA1",
    "b": "USNOSA1",
    "c": "USNOA2",
    "d": "USNOSA2",
    "e": "UCAC1",
    "f": "Tyc1",
    "g": "Tyc2",
    "h": "GSC1.0",
    "i": "GSC1.1",
    "j": "GSC1.2",
    "k": "GSC2.2",
    "l": "ACT",
    "m": "GSCACT",
    "n": "SDSS8",
    "o": "USNOB1",
    "p": "PPM",
    "q": "UCAC4",
    "r": "UCAC2",
    "s": "USNOB2",
    "t": "PPMXL",
    "u": "UCAC3",
    "v": "NOMAD",
    "w": "CMC14",
    "x": "Hip2",
    "y": "Hip1",
    "z": "GSC",
    "A": "AC",
    "B": "SAO1984",
    "C": "SAO",
    "D": "AGK3",
    "E": "FK4",
    "F": "ACRS",
    "G": "LickGas",
    "H": "Ida93",
    "I": "Perth70",
    "J": "COSMOS",
    "K": "Yale",
    "L": "2MASS",
    "M": "GSC2.3",
    "N": "SDSS7",
    "O": "SSTRC1",
    "P": "MPOSC3",
    "Q": "CMC15",
    "R": "SSTRC4",
    "S": "URAT1",
    "T": "URAT2",
    "U": "Gaia1",
    "V": "Gaia2",
    "W": "Gaia3",
    "X": "Gaia3E",
    "Y": "UCAC5",
    "Z": "ATLAS2",
    "0": "IHW",
    "1": "PS1_DR1",
    "2": "PS1_DR2",
    "3": "Gaia_Int",
    "4": "GZ",
    "5": "UBSC",
    "6": "Gaia_2016",
}
_CATALOG_SPELLINGS = {name.upper(): name for name in CATALOGS.values()} | {"UNK": ""}

#: The MPC's observing-program codes, in the order of the numbers that ADES gives them.
_PROGRAMS = string.digits + "!\"#$%&'()*+,-./[\\]^_`{|}~:;<=>?@"
_PROGRAMS += string.ascii_uppercase + string.ascii_lowercase
ADES_PROGRAMS = {code: BASE62[n // 62] + BASE62[n % 62] for n, code in enumerate(_PROGRAMS)}
_FROM_ADES = {prog: code for code, prog in ADES_PROGRAMS.items()}
#: Column 14, where it holds no program code: a blank, or one of the MPC's notes. The few stations
#: with more than 42 programs use these letters both ways, and a record does not say which.
NOTES = dict.fromkeys(" AaBbCcDdEFfGgHhIiJKkMmNOoPpQRrSsTtUuVWwZ", "")


def program_from_ades(prog: str) -> str:
    """Give the character for a program's number in base 62, or the number if it has none."""
    return _FROM_ADES.get(prog.zfill(2), prog) if prog else ""


def catalog_name(text: str) -> str:
    """Give ADES's name for a star catalogue, from its letter or its name in any case."""
    return CATALOGS.get(text) or _CATALOG_SPELLINGS.get(text.upper().rstrip("."), text)
