"""Text that many docstrings share."""

import inspect
from string import Template
from typing import TypeVar

Documented = TypeVar("Documented")

_IMPORTS = """\
>>> import astropy.units as u
>>> from astropy.time import Time
>>> from kramp_astropy import OrbitalElements
"""
_ORBIT = """\
>>> orbit = OrbitalElements(
...     q=2 * u.au, e=0.2, incl=12 * u.deg, node=80 * u.deg, argper=280 * u.deg,
...     Tp=Time("2025-01-01", scale="tdb"),
... )"""
_APOPHIS = """\
>>> apophis = OrbitalElements(
...     q=0.7460522521 * u.au, e=0.1911663355, incl=3.34095844 * u.deg,
...     node=203.89965156 * u.deg, argper=126.67283252 * u.deg,
...     Tp=Time(2461042.918242, format="jd", scale="tdb"),
...     epoch=Time("2025-11-21", scale="tdb"), model="planets", name="Apophis",
... )"""
_AX = """\
ax : `~matplotlib.axes.Axes`, optional
    Where to draw. By default, on a new figure.

Returns
-------
`~matplotlib.axes.Axes`"""
_TEXTS = {
    "make_orbit": _IMPORTS + _ORBIT,
    "make_apophis": _IMPORTS + _APOPHIS,
    "ax_and_returns": _AX,
    "obstime": "obstime : `~astropy.time.Time`, optional\n"
    "    The times of observation, unless ``coord`` has them.",
    "observer_light_time_n_threads": "observer, light_time, n_threads : optional\n"
    "    See :ref:`common-arguments`.",
}


def shared_docs(documented: Documented) -> Documented:
    """Fill in the shared texts that a docstring names, such as ``$make_orbit``.

    Unlike `~astropy.utils.decorators.format_doc`, this keeps the indentation and any braces.
    """
    documented.__doc__ = Template(inspect.cleandoc(documented.__doc__ or "")).substitute(_TEXTS)
    return documented
