"""What orbits and fits predict, and how that compares with observations and other orbits."""

from .._utils.docstrings import shared_docs
from .catalogues.fields import find_in_fields
from .catalogues.identification import identify
from .classification import classify
from .comparing.comparison import OrbitComparison, compare_orbits
from .encounters.approaches import close_approaches
from .encounters.impacts import impacts
from .ephemeris import ephemeris, ephemeris_to_sbpy, ephemeris_to_skycoord
from .occultations.events import occultations
from .occultations.shadows import shadow_path
from .planning.plan import plan_night
from .residuals import radar_residuals, residuals

__all__ = [
    "OrbitComparison",
    "classify",
    "close_approaches",
    "compare_orbits",
    "ephemeris",
    "ephemeris_to_sbpy",
    "ephemeris_to_skycoord",
    "find_in_fields",
    "identify",
    "impacts",
    "occultations",
    "plan_night",
    "radar_residuals",
    "residuals",
    "shadow_path",
]

for _name in __all__:
    shared_docs(globals()[_name])
