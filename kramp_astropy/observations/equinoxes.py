"""Places for another equinox, or apparent ones, as astrometric ICRF directions."""

import re

import erfa
import numpy as np
from astropy.coordinates import FK4, FK5, ICRS, TETE, BaseCoordinateFrame
from astropy.time import Time

from ..core.arrays import Floats, Strings
from ..geometry.directions import to_astrometric
from ..geometry.observers import Observers
from ..geometry.stations import known_positions
from ..geometry.times import to_days, to_tdb
from ..tabular.report import Sieve

_YEAR = re.compile(r"([BJ]?) ?((?:1[6-9]|2[01])\d\d(?:\.\d*)?)", re.ASCII)
_WORDS = {"ICRS": "J2000", "ICRF": "J2000", "FK5": "J2000", "FK4": "B1950"}
_WORDS |= dict.fromkeys(["DATE", "OF DATE", "MEAN OF DATE"], "date")
_WORDS |= dict.fromkeys(["APP", "APP.", "APPARENT", "GAPPT"], "apparent")
#: By the convention of FITS, a year with no letter is Besselian and in FK4 if it is before this.
_FIRST_JULIAN_YEAR = 1984


def parse_equinox(text: str) -> str:
    """Spell an equinox as ``B1950``, ``J2000``, ``date`` or ``apparent``, or give nothing."""
    text = text.upper().replace(",", ".")
    if not (found := _YEAR.fullmatch(text)):
        return _WORDS.get(text, "")
    year = float(found[2])
    return f"{found[1] or ('B' if year < _FIRST_JULIAN_YEAR else 'J')}{year:.9g}"


def _frame(equinox: str, obstime: Time) -> BaseCoordinateFrame:
    if equinox == "apparent":
        return TETE()
    if equinox == "date":
        return FK5(equinox=to_tdb(obstime))
    if equinox.startswith("B"):
        return FK4(equinox=Time(float(equinox[1:]), format="byear"), obstime=to_tdb(obstime))
    return ICRS() if equinox == "J2000" else FK5(equinox=Time(float(equinox[1:]), format="jyear"))


def to_icrf(degrees: Floats, equinox: Strings, jd: Floats, station: Strings, sieve: Sieve) -> None:
    """Convert the two rows of RA and Dec in place. ``jd`` has the two parts of each UTC date."""
    sieve.reject(equinox == "", "the equinox is missing, or is not a year such as B1950 or J2000")
    for name in sorted(set(equinox[sieve.kept & (equinox != "J2000")].tolist())):
        rows = sieve.kept & (equinox == name)
        obstime = Time(*jd[:, rows], format="jd", scale="utc")
        observers = Observers(to_days(obstime), np.nan_to_num(known_positions(station[rows])))
        vectors = erfa.s2c(*np.radians(degrees[:, rows]))
        degrees[:, rows] = np.degrees(
            erfa.c2s(to_astrometric(_frame(name, obstime), vectors, observers))
        )
        kind = {"apparent": "Apparent places", "date": "Mean places of date"}.get(name)
        sieve.report.assume(f"{kind or f'Places for {name}'} were converted to the ICRF.")
