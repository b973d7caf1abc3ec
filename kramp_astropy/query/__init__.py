"""Observations, orbits and stars from the Minor Planet Center, JPL and VizieR, through astroquery.

This is the only part of the package that uses the network. :ref:`services` describes it.
Any of these functions may raise a `QueryError`, of a class that tells the cause.
"""

from .exceptions import (
    AmbiguousTargetError,
    BadReplyError,
    EmptyReplyError,
    NoNetworkError,
    QueryError,
    ServiceError,
    ServiceTimeoutError,
    UnknownTargetError,
)
from .fetch import fetch_elements, fetch_ephemeris, fetch_observations, fetch_observer, fetch_radar
from .vizier import fetch_stars

__all__ = [
    "AmbiguousTargetError",
    "BadReplyError",
    "EmptyReplyError",
    "NoNetworkError",
    "QueryError",
    "ServiceError",
    "ServiceTimeoutError",
    "UnknownTargetError",
    "fetch_elements",
    "fetch_ephemeris",
    "fetch_observations",
    "fetch_observer",
    "fetch_radar",
    "fetch_stars",
]
