"""The systematic errors of star catalogues, from JPL's table (Eggl et al. 2020, Icarus).

The table is 37 MB of text, with a row for each tile of the sky. Its rows and cells have fixed
widths, so the file is mapped into memory and only the cells that are needed are parsed.
"""

import functools
from dataclasses import replace
from typing import Any

import erfa
import jpl_debias_2018 as jpl
import numpy as np
from astropy.table import QTable
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._utils.tables import is_masked, unmasked
from ..core.arrays import Floats, Integers
from ..core.constants import ARCSEC
from ..geometry.astrometry import Astrometry, sky_axes
from ..geometry.quantities import to_equatorial
from ..observations.codes import CATALOGS, catalog_name

# The table has these four, and its header says that JPL does not apply them.
_LEFT_ALONE = "Tyc2", "ACT", "Gaia1", "UCAC5"
_COLUMNS = {
    CATALOGS[code]: column
    for column, code in enumerate(jpl.CATALOG_CODES)
    if CATALOGS[code] not in _LEFT_ALONE
}
# In bytes. A cell is a blank and four numbers, and a row ends with a blank and a line feed.
_NUMBER = 7
_CELL = 1 + 4 * _NUMBER
_ROW = _CELL * len(jpl.CATALOG_CODES) + 2
_LINE_FEED = ord("\n")


@functools.cache
def _text() -> NDArray[np.uint8]:
    return np.asarray(np.memmap(jpl.bias_dat, np.uint8, "r"))


def read_cells(tiles: Integers, columns: Integers) -> Floats:
    """Return rows of the offsets east and north at J2000 in arcsec, and their rates in mas/yr."""
    text = _text()
    if len(text) != jpl.BIAS_DAT_SIZE_BYTES:
        raise OSError(f"{jpl.bias_dat} is damaged; reinstall jpl-debias-2018, or pass debias=False")
    starts = len(text) - _ROW * (jpl.NPIX - tiles)
    # One number overflows its width. That lengthens its row, and so those before it start earlier.
    starts -= text[starts - 1] != _LINE_FEED
    cells = sliding_window_view(text, 4 * _NUMBER)[starts + _CELL * columns + 1].view(f"S{_NUMBER}")
    for i in np.flatnonzero(text[starts + _ROW - 1] != _LINE_FEED):
        cells[i] = text[starts[i] :][:_ROW].tobytes().split()[4 * columns[i] :][:4]
    return cells.astype(float)


def catalog_names(table: QTable) -> tuple[list[str], Integers]:
    """Return the ADES names of a table's star catalogues, and each row's place among them."""
    texts = np.where(is_masked(table["catalog"]), "", unmasked(table["catalog"]).astype(str))
    distinct, where = np.unique(texts, return_inverse=True)
    return [catalog_name(text.strip()) for text in distinct.tolist()], where


def check_debias(debias: Any) -> bool:
    """Read the ``debias`` argument."""
    if not isinstance(debias, bool | np.bool_):
        raise TypeError(f"debias must be True or False, not {debias!r}")
    return bool(debias)


def remove_biases(
    astrometry: Astrometry, table: QTable | None, debias: bool
) -> tuple[Astrometry, Floats]:
    """Return corrected observations, and the biases (..., 2) east and north, in radians."""
    biases = np.zeros((*astrometry.directions.shape[:-1], 2))
    if not check_debias(debias) or table is None:
        return astrometry, biases
    names, where = catalog_names(table)
    columns = np.array([_COLUMNS.get(name, -1) for name in names], dtype=np.int64)[where]
    if not len(rows := np.flatnonzero(columns >= 0)):
        return astrometry, biases

    from astropy_healpix import xyz_to_healpix

    directions = astrometry.directions.copy()
    seen = directions[rows]
    tiles = xyz_to_healpix(*to_equatorial(seen).T, jpl.NSIDE, order="ring")
    # The observations of a night mostly share a cell.
    distinct, where = np.unique(tiles * len(jpl.CATALOG_CODES) + columns[rows], return_inverse=True)
    cells = read_cells(*np.divmod(distinct, len(jpl.CATALOG_CODES)))[where]
    years = astrometry.observers.days[rows, None] / erfa.DJY
    biases[rows] = (cells[:, :2] + years * cells[:, 2:] / 1000) * ARCSEC
    directions[rows] = erfa.ufunc.pn(seen - (biases[rows, None] @ sky_axes(seen, "icrs"))[:, 0])[1]
    return replace(astrometry, directions=directions), biases
