"""Orbits of asteroids and comets from astrometry, built for astropy.

The names listed here, and those of ``query`` and ``plot``, are the public interface. The other
subpackages are private, and may change in any release.
"""

from pathlib import Path as _Path

from . import io  # noqa: F401  (registers the formats of orbit files with astropy)
from .core.status import SolutionStatus
from .exceptions import OrbitError, OrbitWarning
from .fitting import OrbitFit, fit_orbit, fit_orbits
from .linking import Links, link_detections
from .observations import read_observations, read_radar, write_observations
from .orbits import KrampElements, NonGravitational, OrbitalElements, OrbitSolutions
from .predict import (
    OrbitComparison,
    classify,
    close_approaches,
    compare_orbits,
    ephemeris,
    ephemeris_to_sbpy,
    ephemeris_to_skycoord,
    find_in_fields,
    identify,
    impacts,
    occultations,
    plan_night,
    radar_residuals,
    residuals,
    shadow_path,
)
from .solvers import (
    CircularEarth,
    EccentricitySeries,
    KrampFrame,
    eccentricity_series,
    plane_position,
    sky_position,
    solve_one_observation,
    solve_three_observations,
    solve_two_observations,
    to_kramp_frame,
)

__version__ = "0.3.0"
__citation__ = _Path(__file__).with_name("CITATION").read_text(encoding="utf-8")

__all__ = [
    "CircularEarth",
    "EccentricitySeries",
    "KrampElements",
    "KrampFrame",
    "Links",
    "NonGravitational",
    "OrbitComparison",
    "OrbitError",
    "OrbitFit",
    "OrbitSolutions",
    "OrbitWarning",
    "OrbitalElements",
    "SolutionStatus",
    "classify",
    "close_approaches",
    "compare_orbits",
    "eccentricity_series",
    "ephemeris",
    "ephemeris_to_sbpy",
    "ephemeris_to_skycoord",
    "find_in_fields",
    "fit_orbit",
    "fit_orbits",
    "identify",
    "impacts",
    "link_detections",
    "occultations",
    "plan_night",
    "plane_position",
    "radar_residuals",
    "read_observations",
    "read_radar",
    "residuals",
    "shadow_path",
    "sky_position",
    "solve_one_observation",
    "solve_three_observations",
    "solve_two_observations",
    "to_kramp_frame",
    "write_observations",
]
