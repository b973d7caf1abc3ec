"""The tables of optical and radar observations, and the readers and writers of their formats."""

from . import connect  # noqa: F401 (registers the formats with astropy)
from .reading import read_observations, read_radar
from .writing import write_observations

__all__ = ["read_observations", "read_radar", "write_observations"]
