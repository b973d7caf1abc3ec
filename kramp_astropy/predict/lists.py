"""Tables for orbits in any form, which may not make one batch."""

import functools
from collections.abc import Callable, Hashable
from itertools import groupby
from typing import Any, TypeVar, cast

import numpy as np
from astropy.table import QTable, Table, vstack

from ..fitting.result import OrbitFit
from ..orbits.catalogue import Catalogue, OrbitLike, Part, as_elements, as_orbit, solved_rows

Tabulator = TypeVar("Tabulator", bound=Callable[..., QTable])


def _kind(part: Part) -> Hashable:
    """Return what the orbits of one batch share. A poor fit answers from its samples, alone."""
    if isinstance(part.orbit, OrbitFit) and not part.orbit.well_constrained:
        return object()
    one = part.elements
    law = one.nongravitational and one.nongravitational.law
    return one.center, one.model, one.forces, law, one.covariance_labels, one.epoch is None


def _shared_meta(each: list[dict[str, Any]]) -> dict[str, Any]:
    """Keep the entries that all tables agree on, and the largest of a figure."""
    meta: dict[str, Any] = {}
    for key in each[0]:
        values = [one.get(key) for one in each]
        if figures := [value for value in values if isinstance(value, float)]:
            meta[key] = max(figures)
        elif len(set(map(repr, values))) == 1:
            meta[key] = values[0]
    return meta


def _joined(tables: list[QTable]) -> QTable:
    if any("name" in table.colnames for table in tables):
        for table in tables:
            if "name" not in table.colnames:
                table.add_column(np.full(len(table), ""), 0, "name")
    joined = vstack(tables, metadata_conflicts="silent")
    joined.meta = _shared_meta([table.meta for table in tables])
    return joined


def over_lists(tabulate: Tabulator) -> Tabulator:
    """Let a function whose rows come orbit by orbit take orbits in any form."""

    @functools.wraps(tabulate)
    def wrapper(orbit: OrbitLike, *args: Any, **options: Any) -> QTable:
        if not isinstance(orbit, list | tuple | Table) or not len(orbit):
            return tabulate(as_orbit(orbit), *args, **options)
        for item in orbit if isinstance(orbit, list | tuple) else [orbit]:
            if isinstance(item, Table):
                solved_rows(item, "orbit")
        if not (parts := Catalogue(orbit, "orbit").parts):
            return tabulate(as_orbit(orbit), *args, **options)
        tables, owners = [], []
        for _, alike in groupby(parts, _kind):
            run, places = zip(*alike, strict=True)
            table = tabulate(as_elements(run).ravel() if run[1:] else run[0], *args, **options)
            owner = np.concatenate(places)
            if "orbit" in table.colnames:
                table["orbit"] = owner = owner[table["orbit"]]
            else:
                owner = np.repeat(owner, len(table) // len(owner))
            tables.append(table)
            owners.append(owner)
        return _joined(tables)[np.argsort(np.concatenate(owners), kind="stable")]

    return cast(Tabulator, wrapper)
