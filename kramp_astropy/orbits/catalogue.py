"""The one way to take an argument that holds orbits, in any of the forms that users have."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias, runtime_checkable

import numpy as np
from astropy.table import Row, Table
from astropy.time import Time

from .._utils.tables import column_texts
from ..core.arrays import Integers, Strings
from ..exceptions import OrbitError, warn
from ..geometry.times import to_days
from .connect import CONVERTERS
from .element_arrays import motion_of
from .elements import KrampElements, OrbitalElements
from .names import match_names


@runtime_checkable
class Fit(Protocol):
    """What this layer knows of an `OrbitFit`."""

    @property
    def elements(self) -> OrbitalElements:
        """The orbit."""

    @property
    def well_constrained(self) -> bool:
        """Whether its covariance can be trusted."""


Orbit: TypeAlias = OrbitalElements | Fit
OrbitLike: TypeAlias = Orbit | KrampElements | Table | Row | Sequence[Any]
"""What an argument ``orbit`` may be."""

SHORT_ARCS = "short_arcs"
"""The entry of a survey's ``meta`` that has the text of each short arc, under its `arc_keys`."""


def as_orbit(orbit: OrbitLike, name: str = "orbit") -> Orbit:
    """Return a fit as it is, and any other form as one batch of elements."""
    if isinstance(orbit, OrbitalElements | Fit):
        return orbit
    if isinstance(orbit, KrampElements):
        return orbit.to_orbital()
    if isinstance(orbit, Row):
        return one_orbit(orbit.table[[orbit.index]], name)
    if isinstance(orbit, Table):
        return OrbitalElements.from_table(orbit[solved_rows(orbit, name)])
    if not isinstance(orbit, list | tuple):
        raise TypeError(
            f"{name} must be OrbitalElements, KrampElements, an OrbitFit, the table of fit_orbits "
            f"or a list of those, but got {type(orbit).__name__}; OrbitalElements.read opens a file"
        )
    if not orbit:
        raise ValueError(f"{name} is an empty list; it needs at least one orbit")
    parts = [as_elements(item, f"each item of {name}") for item in orbit]
    if len({part.center for part in parts}) > 1:
        parts = [part.with_center("sun") for part in parts]
    if len({part.shape for part in parts}) > 1:
        return np.concatenate([part.ravel() for part in parts])  # type: ignore[return-value]
    return np.stack(parts)  # type: ignore[return-value]


def as_elements(orbit: OrbitLike, name: str = "orbit") -> OrbitalElements:
    """Return the elements of any form of orbit."""
    orbit = as_orbit(orbit, name)
    return orbit if isinstance(orbit, OrbitalElements) else orbit.elements


def one_orbit(orbit: OrbitLike, name: str = "orbit") -> Orbit:
    """Return the fit or the scalar elements of an argument that must hold one orbit."""
    given = orbit[0] if isinstance(orbit, list | tuple) and len(orbit) == 1 else orbit
    orbit = as_orbit(given, name)
    if isinstance(given, Table) and (elements := as_elements(orbit)).size == 1:
        orbit = with_short_arcs(elements, given.meta.get(SHORT_ARCS))[0].orbit
    if not isinstance(orbit, OrbitalElements):
        return orbit
    if (orbit := one_per_object(orbit)).size != 1:
        raise ValueError(f"{name} must be one orbit, but its shape is {orbit.shape}; index it")
    return orbit.reshape(())


def one_per_object(orbits: OrbitalElements, near: Time | None = None) -> OrbitalElements:
    """Keep, of Horizons's rows for each object, the one nearest a time, or else the middle one."""
    if orbits.meta.get("source") != "JPL Horizons" or orbits.ndim != 1 or not orbits.size:
        return orbits
    days = motion_of(orbits).epochs
    order = np.argsort(np.abs(days - np.median(days if near is None else to_days(near))))
    names = np.broadcast_to("" if orbits.name is None else orbits.name, orbits.shape)
    return orbits[np.sort(order[np.unique(names[order], return_index=True)[1]])]


def _texts(table: Table, name: str) -> Strings:
    return np.array(column_texts(table[name]) if name in table.colnames else [""] * len(table), str)


def solved_rows(table: Table, name: str) -> Integers:
    """Return the rows of a survey's table that have an orbit, and warn of any others."""
    failed = _texts(table, "status") == "failed"
    if failed.any():
        first = f"{_texts(table, 'designation')[failed][0]}: {_texts(table, 'reason')[failed][0]}"
        if failed.all():
            raise OrbitError(f"no row of {name} has an orbit; the first is {first}")
        warn(
            f"{failed.sum()} of the {len(table)} rows of {name} have no orbit, and are left out; "
            f"the first is {first}"
        )
    return np.flatnonzero(~failed)


class Part(NamedTuple):
    """Orbits that move under the same forces."""

    orbit: Orbit
    """In one dimension, unless it is a fit."""
    places: Integers
    """The rising place of each in the catalogue."""

    @property
    def elements(self) -> OrbitalElements:
        """The orbits, in one dimension."""
        elements = as_elements(self.orbit)
        return elements if elements.ndim == 1 else elements.ravel()


class Catalogue:
    """Orbits that are numbered in one series. A table's rows with no orbit keep their numbers."""

    def __init__(self, orbits: OrbitLike, name: str = "orbits") -> None:
        self.parts: list[Part] = []
        self.size = 0
        for item in orbits if isinstance(orbits, list | tuple) else [orbits]:
            if isinstance(item, Table):
                parts, size = _from_table(item), len(item)
            else:
                size = as_elements(orbit := as_orbit(item, name)).size
                is_flat = not isinstance(orbit, OrbitalElements) or orbit.ndim == 1
                parts = [Part(orbit if is_flat else as_elements(orbit).ravel(), np.arange(size))]
            self.parts += [Part(one, self.size + index) for one, index in parts if len(index)]
            self.size += size

    def names(self, key: str = "name") -> Strings:
        """Return each orbit's name, or its ``full_name``. One that has none is blank."""
        given = [
            part.elements.name if key == "name" else part.elements.meta.get(key)
            for part in self.parts
        ]
        each = [np.asarray("" if texts is None else texts) for texts in given]
        names = np.zeros(self.size, np.result_type("U1", *{texts.dtype for texts in each}))
        for part, texts in zip(self.parts, each, strict=True):
            names[part.places] = texts
        return names

    def find(self, designations: Sequence[str], aliases: Mapping[str, str]) -> Integers:
        """Return the place of each designation's orbit, or −1. An orbit may be under an alias."""
        wanted = [*designations, *aliases]
        places = match_names(wanted, self.names(), self.names("full_name")).tolist()
        by_alias = zip(aliases.values(), places[len(designations) :], strict=True)
        former = {name: place for name, place in by_alias if place >= 0}
        pairs = zip(designations, places, strict=False)
        return np.array([k if k >= 0 else former.get(name, -1) for name, k in pairs], np.int64)

    def share_out(self, places: Integers) -> list[tuple[Part, Integers, Integers]]:
        """List the parts that hold some ``places``, with those rows and their orbits' indices."""
        owner, within = np.full(self.size + 1, -1), np.zeros(self.size + 1, np.int64)
        for k, part in enumerate(self.parts):
            owner[part.places], within[part.places] = k, np.arange(len(part.places))
        order = np.argsort(owner[places], kind="stable")
        bounds = np.searchsorted(owner[places[order]], np.arange(len(self.parts) + 1))
        shares = zip(self.parts, np.split(order, bounds)[1:], strict=False)
        return [(part, rows, within[places[rows]]) for part, rows in shares if len(rows)]


def _from_table(table: Table) -> list[Part]:
    """Leave out a survey's failures, and part the rest by their law of force and their centre."""
    solved = _texts(table, "status") != "failed"
    kinds = np.strings.add(_texts(table, "law"), _texts(table, "center"))
    groups = (np.flatnonzero(solved & (kinds == kind)) for kind in np.unique(kinds[solved]))
    arcs = table.meta.get(SHORT_ARCS)
    return [
        Part(orbit, rows[index])
        for rows in groups
        for orbit, index in with_short_arcs(OrbitalElements.from_table(table[rows]), arcs)
    ]


def arc_keys(q: Any, e: Any, is_solar: Any) -> list[str]:
    """Label orbits by all the digits of q. Unlike a name, that tells one fit from the next.

    A satellite goes by e, since a table may hold its q in either of two units.
    """
    rows = zip(q.value.tolist(), e.tolist(), np.broadcast_to(is_solar, len(q)), strict=True)
    return [f"q={q!r}" if solar else f"e={e!r}" for q, e, solar in rows]


def with_short_arcs(orbits: OrbitalElements, arcs: Mapping[str, str] | None) -> list[Part]:
    """Part a survey's orbits (n,) into one batch, and a fit for each that has one of ``arcs``."""
    if not arcs or orbits.covariance is None:
        return [Part(orbits, np.arange(orbits.size))]
    texts = [arcs.get(key) for key in arc_keys(orbits.q, orbits.e.value, orbits.center == "sun")]
    rest = np.flatnonzero([text is None for text in texts])
    fits = [
        Part(CONVERTERS["short_arc"](orbits[k], text), np.array([k]))
        for k, text in enumerate(texts)
        if text is not None
    ]
    return [Part(orbits[rest], rest), *fits] if len(rest) else fits
