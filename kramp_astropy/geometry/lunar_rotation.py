"""The rotation of the Moon, by the IAU's series (Archinal et al. 2011, CMDA 109, 101).

Its axes are those of lunar maps: the mean direction of the Earth, and the mean pole.
"""

import erfa
import numpy as np

from ..core.arrays import Floats

_DEGREES_A_DAY = 13.17635815

# All in degrees: an argument at J2000 and its change in a century, then its terms in the pole's
# right ascension, the pole's declination and the prime meridian.
_TERMS = np.array(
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


def lunar_axes(days: Floats) -> Floats:
    """Return the Moon's three unit vectors and their rates (n, 3, 6) on ICRF axes, at n times."""
    centuries = days / erfa.DJC
    at_j2000, rate, in_ra, in_dec, in_meridian = _TERMS.T
    arguments = np.radians(at_j2000 + rate * centuries[:, None])
    ra = 269.9949 + 0.0031 * centuries + np.sin(arguments) @ in_ra
    dec = 66.5392 + 0.0130 * centuries + np.cos(arguments) @ in_dec
    meridian = 38.3213 + _DEGREES_A_DAY * days - 1.4e-12 * days**2 + np.sin(arguments) @ in_meridian
    equator = erfa.rx(np.radians(90 - dec), erfa.rz(np.radians(90 + ra), np.eye(3)))
    axes = erfa.rz(np.radians(meridian), equator)
    spin = np.radians(_DEGREES_A_DAY) * axes[:, 2:]
    return np.concatenate([axes, np.cross(spin, axes)], axis=-1)
