"""Magnitudes in any band, as V."""

import numpy as np

from ..core.arrays import Floats, Integers, Strings
from ..observations.table import is_impossible

# What the MPC adds to a magnitude in each band to make it V. A blank band was photographic.
_TO_V = {
    "": -0.8, "U": -1.3, "B": -0.8, "V": 0.0, "R": 0.4, "I": 0.8, "J": 1.2, "H": 1.4, "K": 1.7,
    "C": 0.4, "W": 0.4, "L": 0.2, "Y": 0.7, "G": 0.28, "u": -2.5, "g": -0.28, "r": 0.23, "i": 0.39,
    "z": 0.37, "y": 0.36, "w": 0.16, "c": -0.05, "o": 0.33, "v": 0.0,
}  # fmt: skip
# It gives no figure for these. Gaia's blue and red bands lie near g and I, and VR between its two.
_TO_V |= {"Vj": 0.0, "Rc": 0.4, "Ic": 0.8, "Bj": -0.8, "Uj": -1.3}
_TO_V |= {"Gb": -0.28, "Gr": 0.8, "VR": 0.2}


def _band_offset(band: str) -> float:
    # ADES puts a letter for the survey before the filter's, as in "Sg" and "Ao".
    if band not in _TO_V and len(band) == 2 and band[1].islower():
        band = band[1]
    return _TO_V.get(band, np.nan)


def without_impossible(magnitude: Floats, body: Integers) -> Floats:
    """Put NaN for magnitudes that no body has, and for all of a body that has mostly such."""
    impossible = is_impossible(magnitude)
    # Instrumental ones run on into the possible range. A zero or a 99 only stands for none.
    votes = np.where(impossible, 1, -1) * ((magnitude != 0) & (magnitude < 50))
    return np.where(impossible | (np.bincount(body, votes)[body] > 0), np.nan, magnitude)


def to_visual(magnitude: Floats, band: Strings, body: Integers) -> Floats:
    """Return the V magnitudes, or NaN, of the observations of some numbered bodies."""
    band = np.where(band == "UNK", "", band)
    bands, where = np.unique(band, return_inverse=True)
    offset = np.array([_band_offset(name) for name in bands.tolist()], dtype=float)[where]
    stated = np.isfinite(magnitude) & (band != "")
    has_band = np.bincount(body, stated)[body]
    has_known_band = np.bincount(body, stated & ~np.isnan(offset))[body]
    offset[has_band == 0] = 0  # A table with no bands at all is a modern one.
    offset[(band == "") & (has_known_band > 0)] = np.nan
    return magnitude + offset
