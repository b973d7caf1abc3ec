"""The problems of Kramp's memoir, as functions on astropy objects."""

from .._utils.docstrings import shared_docs
from ..geometry.circular import CircularEarth
from ..geometry.frame import KrampFrame
from .carry import to_kramp_frame
from .one import solve_one_observation
from .plane import plane_position
from .series import EccentricitySeries, eccentricity_series
from .sky import sky_position
from .three import solve_three_observations
from .two import solve_two_observations

__all__ = [
    "CircularEarth",
    "EccentricitySeries",
    "KrampFrame",
    "eccentricity_series",
    "plane_position",
    "sky_position",
    "solve_one_observation",
    "solve_three_observations",
    "solve_two_observations",
    "to_kramp_frame",
]

for _name in __all__:
    shared_docs(globals()[_name])
