"""The rotation of the Earth and of the Moon, for any date and with no network.

astropy's own route downloads tables, and raises once its predictions are a month old. This
module reads the tables that are installed and holds their last values beyond their end.
"""

import functools
from pathlib import Path

import erfa
import numpy as np
from astropy_iers_data import IERS_A_FILE, IERS_B_FILE, IERS_LEAP_SECOND_FILE

from ..core.arrays import Floats, flatten
from ..core.constants import ARCSEC, DAY_SECONDS, J2000
from ..core.nbody.earth import turn_sites
from .tabulated import Tabulated, daily_parabolas

UTC_BEGINS = -14_610.5
"""1960 January 1, in days from J2000."""

_MJD_AT_J2000 = J2000 - erfa.DJM0

# ΔT in seconds from the polynomials of Espenak & Meeus, as given with NASA's Five Millennium
# Canon of Solar Eclipses: first year, origin, years in a unit, coefficients from the constant up.
_DELTA_T = (
    (-np.inf, 1820, 100, (-20, 0, 32)),
    (500, 1000, 100, (1574.2, -556.01, 71.23472, 0.319781, -0.8503463, -5.050998e-3, 8.3572073e-3)),
    (1600, 1600, 1, (120, -0.9808, -0.01532, 1 / 7129)),
    (1700, 1700, 1, (8.83, 0.1603, -5.9285e-3, 1.3336e-4, -1 / 1174000)),
    (
        1800,
        1800,
        1,
        (13.72, -0.332447, 6.8612e-3, 4.1116e-3, -3.7436e-4, 1.21272e-5, -1.699e-7, 8.75e-10),
    ),
    (1860, 1860, 1, (7.62, 0.5737, -0.251754, 0.01680668, -4.473624e-4, 1 / 233174)),
    (1900, 1900, 1, (-2.79, 1.494119, -0.0598939, 6.1966e-3, -1.97e-4)),
    (1920, 1920, 1, (21.20, 0.84493, -0.0761, 2.0936e-3)),
    (1941, 1950, 1, (29.07, 0.407, -1 / 233, 1 / 2547)),
)

# Nutation has no large term faster than 9 days, so this is good to 1 mas: 3 cm on the ground.
_celestial_pole = Tabulated(lambda days: np.stack(erfa.xys00b(J2000, days), axis=-1), 2.0, 3)

# The Moon has the IAU's series (Archinal et al. 2011, CMDA 109, 101). Its axes are those of lunar
# maps: the mean direction of the Earth, and the mean pole.
_LUNAR_SPIN = 13.17635815  # Degrees a day.
# All in degrees: an argument at J2000 and its change in a century, then its terms in the pole's
# right ascension, the pole's declination and the prime meridian.
_LUNAR_TERMS = np.array(
    [
        (125.045, -1935.5364525, -3.8787, 1.5419, 3.5610),
        (250.089, -3871.0729050, -0.1204, 0.0239, 0.1208),
        (260.008, 475263.3328725, 0.0700, -0.0278, -0.0642),
        (176.625, 487269.6299850, -0.0172, 0.0068, 0.0158),
        (357.529, 35999.0509575, 0, 0, 0.0252),
        (311.589, 964468.4993100, 0.0072, -0.0029, -0.0066),
        (134.963, 477198.8693250, 0, 0.0009, -0.0047),
        (276.617, 12006.3007650, 0, 0, -0.0046),
        (34.226, 63863.5132425, 0, 0, 0.0028),
        (15.134, -5806.6093575, -0.0052, 0.0008, 0.0052),
        (119.743, 131.8406400, 0, 0, 0.0040),
        (239.961, 6003.1503825, 0, 0, 0.0019),
        (25.053, 473327.7964200, 0.0043, -0.0009, -0.0044),
    ]
)


@functools.cache
def _installed_leap_seconds() -> Floats:
    """Read the rows of MJD, day, month, year and TAI − UTC."""
    return np.loadtxt(IERS_LEAP_SECOND_FILE)


def later_leap_seconds(utc_days: Floats) -> Floats:
    """Return the seconds that ERFA's TAI − UTC lacks, if the installed table is newer than its own.

    ERFA's table is left alone, since the whole process shares it.
    """
    mjd, _, month, year, total = _installed_leap_seconds().T
    last = erfa.leap_seconds.get()[-1]
    is_later = 12 * year + month > 12 * last["year"] + last["month"]
    lacking = np.append(0.0, total[is_later] - last["tai_utc"])
    return lacking[np.searchsorted(mjd[is_later] - _MJD_AT_J2000, utc_days, side="right")]


@functools.cache
def _iers_tables() -> Floats:
    """Read the days, the pole's x and y, and ΔT in seconds: final values, and then rapid ones."""
    final = np.loadtxt(IERS_B_FILE, usecols=(4, 5, 6, 7))
    rapid = [
        [float(field) for field in (line[7:15], line[18:27], line[37:46], line[58:68])]
        for line in Path(IERS_A_FILE).read_text(encoding="ascii").splitlines()
        if line[58:68].strip() and float(line[7:15]) > final[-1, 0]
    ]
    mjd, x, y, ut1_minus_utc = np.vstack([final, *rapid]).T
    tai_minus_utc, _ = erfa.ufunc.dat(*erfa.jd2cal(erfa.DJM0, mjd))
    tai_minus_utc += later_leap_seconds(mjd - _MJD_AT_J2000)
    # Unlike UT1 − UTC, this does not jump at a leap second, so it can be interpolated.
    delta_t_seconds = erfa.TTMTAI + tai_minus_utc - ut1_minus_utc
    return np.array([mjd - _MJD_AT_J2000, x * ARCSEC, y * ARCSEC, delta_t_seconds])


def historical_delta_t(days: Floats) -> Floats:
    """Return TT − UT in days, for dates before 1962."""
    year = 2000 + days / erfa.DJY
    piece = np.searchsorted([row[0] for row in _DELTA_T], year, side="right") - 1
    seconds = np.empty_like(year)
    for index in np.unique(piece):
        _, origin, unit, coefficients = _DELTA_T[index]
        here = piece == index
        seconds[here] = np.polyval(coefficients[::-1], (year[here] - origin) / unit)
    return seconds / DAY_SECONDS


def delta_t(days: Floats) -> Floats:
    """Return TT − UT1 in days, at n times."""
    known_days, _, _, seconds = _iers_tables()
    offset = np.interp(days, known_days, seconds) / DAY_SECONDS
    early = days < known_days[0]
    if early.any():
        offset[early] = historical_delta_t(days[early])
    return offset


def _orientation(days: Floats) -> Floats:
    known_days, x, y, _ = _iers_tables()
    pole = (np.interp(days, known_days, angle, 0, 0) for angle in (x, y))
    return np.column_stack([_celestial_pole(days), *pole, delta_t(days)])


def to_celestial(fixed: Floats, days: Floats) -> Floats:
    """Return the GCRS states (..., 6) of ITRS positions (..., 3), which broadcast with the times.

    TDB stands in for TT, which moves a station by under a metre.
    """
    shape = np.broadcast_shapes(fixed.shape[:-1], days.shape)
    days = flatten(days, shape)
    parabolas, where, _ = daily_parabolas(_orientation, days)
    states = np.empty((len(days), 6))
    turn_sites(parabolas, where, days, flatten(fixed, shape, 3), states)
    return states.reshape(*shape, 6)


def lunar_axes(days: Floats) -> Floats:
    """Return the Moon's three unit vectors and their rates (n, 3, 6) on ICRF axes, at n times."""
    centuries = days / erfa.DJC
    at_j2000, rate, in_ra, in_dec, in_meridian = _LUNAR_TERMS.T
    arguments = np.radians(at_j2000 + rate * centuries[:, None])
    ra = 269.9949 + 0.0031 * centuries + np.sin(arguments) @ in_ra
    dec = 66.5392 + 0.0130 * centuries + np.cos(arguments) @ in_dec
    meridian = 38.3213 + _LUNAR_SPIN * days - 1.4e-12 * days**2 + np.sin(arguments) @ in_meridian
    equator = erfa.rx(np.radians(90 - dec), erfa.rz(np.radians(90 + ra), np.eye(3)))
    axes = erfa.rz(np.radians(meridian), equator)
    spin = np.radians(_LUNAR_SPIN) * axes[:, 2:]
    return np.concatenate([axes, np.cross(spin, axes)], axis=-1)
