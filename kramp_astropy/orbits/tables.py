"""Orbits as tables.

What a batch shares is in the table's meta, and again in columns. FITS changes or drops keys of the
meta, CSV has none, and `~astropy.table.vstack` keeps those of the last table.
"""

import numpy as np
from astropy.table import Column, QTable

from .batch import DOUBT_KEYS, PER_ORBIT_KEYS, varying_meta
from .element_arrays import ElementArrays, center_of
from .nongravitational import TERM_UNITS

SETTINGS = ("model", "forces")
"""The class's arguments that are one word for a batch."""

_COLUMNS = ("name", "epoch", "q", "e", "incl", "node", "argper", "Tp", "a", "M", "H", "G")


def to_table(orbit: ElementArrays) -> QTable:
    """Return a table with a row for each orbit, and all that is needed to make them again."""
    flat = orbit.ravel()
    columns = {name: value for name in _COLUMNS if (value := getattr(flat, name)) is not None}
    settings = {name: getattr(flat, name) for name in SETTINGS}
    columns |= {key: flat.meta.pop(key) for key in varying_meta(flat.meta)}
    if (force := flat.nongravitational) is not None:
        columns |= {name: getattr(force, name) for name in TERM_UNITS}
        settings["law"] = force.law if isinstance(force.law, str) else list(force.law)
    if flat.covariance_labels is not None:
        columns["covariance"] = flat.full_covariance
        settings["covariance_labels"] = list(flat.covariance_labels)
    for name, setting in settings.items():
        # The column's own record of the setting shows if the table's meta is changed later.
        cell = " ".join(map(str, setting)) if isinstance(setting, list) else setting
        columns[name] = Column(np.full(flat.size, cell), meta={"written": cell})
    if center_of(flat).is_planet:
        columns["center"] = np.full(flat.size, flat.center)
    shared = {key: flat.meta[key] for key in PER_ORBIT_KEYS if flat.meta.get(key) is not None}
    shared |= {key: False for key in DOUBT_KEYS if not flat.meta.get(key, True)}
    columns |= {key: np.full(flat.size, value) for key, value in shared.items()}
    return QTable(columns, meta=settings | {"orbit": flat.meta})
