"""The package's error and warning."""

import functools
import inspect
import warnings
from pathlib import Path

from astropy.utils.exceptions import AstropyUserWarning

__all__ = ["OrbitError", "OrbitWarning"]


class OrbitError(ValueError):
    """One orbit was asked for, and the data give none or several.

    Examples
    --------
    >>> from kramp_astropy import OrbitError
    >>> issubclass(OrbitError, ValueError)
    True
    """


class NoOrbitError(OrbitError):
    """The observations are sound, and no orbit was found that fits them."""

    def __init__(
        self, finding: str = "no orbit was found that fits the observations", advice: str = ""
    ) -> None:
        super().__init__(f"{finding}; {advice}" if advice else finding)
        self.finding = finding


class OrbitWarning(AstropyUserWarning):
    """A result was returned, but it needs care.

    Examples
    --------
    >>> import warnings
    >>> from kramp_astropy import OrbitWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", OrbitWarning)
    """


class ImpactWarning(OrbitWarning):
    """A path was followed through a planet."""


def warn(message: str, kind: type[OrbitWarning] = OrbitWarning) -> None:
    """Issue an `OrbitWarning` that points at the first caller outside the package."""
    package = Path(__file__).parent
    frame, level = inspect.currentframe(), 1
    while frame is not None and (
        package in Path(frame.f_code.co_filename).parents
        or frame.f_code.co_filename == functools.__file__  # That of a cached property.
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, kind, stacklevel=level)
