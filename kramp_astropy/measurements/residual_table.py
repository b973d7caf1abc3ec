"""The table of residuals, which a fit and `residuals` both give."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from .._utils.display import ResultTable
from ..core.arrays import Floats
from ..core.constants import ARCSEC

LABELS = ("designation", "station", "line", "obs_id")
"""The columns that tell which record an observation is."""


def labels_of(observations: QTable | None) -> dict[str, Any]:
    """Copy the `LABELS` of a table."""
    return {} if observations is None else {name: np.array(observations[name]) for name in LABELS}


def residual_table(delta: Floats, biases: Floats, obstime: Time, labels: dict[str, Any]) -> QTable:
    """Tabulate offsets and biases (..., 2) in radians, with the labels of their observations."""
    shape = delta.shape[:-1]
    columns = {"obstime": obstime} | labels
    columns = {name: np.broadcast_to(column, shape).ravel() for name, column in columns.items()}
    for name, angles in (("delta", delta), ("bias", np.broadcast_to(biases, delta.shape))):
        columns[f"{name}_ra"], columns[f"{name}_dec"] = angles.reshape(-1, 2).T / ARCSEC << u.arcsec
    return ResultTable(columns)
