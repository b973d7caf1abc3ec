"""Many orbits as one argument: a batch, a fit, a survey's table, or a list of those."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from astropy.table import Table

from .._utils.tables import column_texts
from ..core.arrays import Integers, Strings
from ..orbits.elements import OrbitalElements
from ..orbits.names import match_names
from .result import OrbitFit, OrbitLike

CatalogueLike: TypeAlias = OrbitLike | Table | Sequence[OrbitalElements | OrbitFit | Table]


class Part(NamedTuple):
    """Orbits that move under the same forces."""

    orbit: OrbitalElements | OrbitFit
    """In one dimension, unless it is a fit."""
    places: Integers
    """The rising place of each in the catalogue."""

    @property
    def elements(self) -> OrbitalElements:
        """The orbits, in one dimension."""
        return self.orbit.elements.ravel() if isinstance(self.orbit, OrbitFit) else self.orbit


class Catalogue:
    """Orbits that are numbered in one series. A table's rows with no orbit keep their numbers."""

    def __init__(self, orbits: CatalogueLike, name: str = "orbits") -> None:
        self.parts: list[Part] = []
        self.size = 0
        for item in orbits if isinstance(orbits, list | tuple) else [orbits]:
            if isinstance(item, Table):
                parts, size = _from_table(item), len(item)
            elif isinstance(item, OrbitalElements):
                flat = item if item.ndim == 1 else item.ravel()
                parts, size = [Part(flat, np.arange(item.size))], item.size
            elif isinstance(item, OrbitFit):
                parts, size = [Part(item, np.arange(1))], 1
            else:
                raise TypeError(
                    f"{name} must be OrbitalElements, an OrbitFit, the table of fit_orbits or a "
                    f"list of those, but got {type(item).__name__}; OrbitalElements.read opens a "
                    "file"
                )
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
    """Leave out a survey's failures, and part the rest by their law of force."""
    status, laws = (
        np.array(column_texts(table[name]) if name in table.colnames else [""] * len(table), str)
        for name in ("status", "law")
    )
    solved = status != "failed"
    groups = (np.flatnonzero(solved & (laws == law)) for law in np.unique(laws[solved]))
    return [Part(OrbitalElements.from_table(table[rows]), rows) for rows in groups]
