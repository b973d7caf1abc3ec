"""Orbits from plain columns under our names, where every reader of a table or a catalogue ends.

The columns are arrays in au, degrees and days, with NaN for a blank and infinity for what is no
number. ``epoch`` and ``Tp`` are (n, 2), the two parts of TDB Julian dates. Beside the elements and
the arguments of the class there may be, for each row, its ``element_set``, its ``law``, the flags
``barycentric`` and ``equatorial``, and an ``element_covariance`` of its own set and frame. A row of
our own may have a planet as its ``center``, and ``q_km`` beside ``q``.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import astropy.units as u
import erfa
import numpy as np
from astropy.time import Time
from numpy.typing import ArrayLike

from ..core.arrays import Flags, Floats, Strings
from ..core.constants import J2000
from ..exceptions import warn
from ..geometry.quantities import require
from ..geometry.times import to_tdb
from ..orbits.arguments import as_names
from ..orbits.batch import VARYING_KEYS
from ..orbits.elements import OrbitalElements
from ..orbits.nongravitational import TERM_UNITS, NonGravitational, as_law
from ..orbits.uncertainty import STATE_LABELS, check_covariance
from ..tabular.report import Sieve
from .element_sets import ELEMENT_SETS, Frame, faults, to_cometary

ElementColumns = dict[str, Any]

_TEXT = ("name", "full_name", "element_set")
# A covariance with more digits than these is taken to be as it was computed.
_ROUNDED_DIGITS = range(3, 12)

_GREGORIAN_START = 2_299_160.5
# Beyond any perihelion of a bound orbit, and within what the time scales can convert.
_FARTHEST_DAYS = 1e10


def complete_sets(names: Any) -> list[str]:
    """List the sets of elements that some names of columns hold, with the epoch if they need it."""
    return [
        kind
        for kind, needed in ELEMENT_SETS.items()
        if all(name in names for name in needed) and (kind == "cometary" or "epoch" in names)
    ]


def element_record(kind: str, values: Any, zero: float, days: float, scale: str) -> dict[str, Any]:
    """Name a set's six values. Any ``Tp`` counts days from the JD ``zero``, as the epoch does."""
    epoch, record = tdb_parts(zero, days, scale), dict(zip(ELEMENT_SETS[kind], values, strict=True))
    if "Tp" in record:  # The time from perihelion is as given, whatever the scale.
        record["Tp"] = epoch + np.array([0, record["Tp"] - days])
    return record | {"element_set": kind, "epoch": epoch}


def stack_records(records: Sequence[Mapping[str, Any]]) -> ElementColumns:
    """Make columns of records, each with some of their cells.

    A covariance that stops at the elements has zeros for the terms that others go on to.
    """
    columns: ElementColumns = {}
    for key in dict.fromkeys(itertools.chain.from_iterable(records)):
        cells = [record.get(key) for record in records]
        given = [cell for cell in cells if cell is not None]
        if key in _TEXT:
            columns[key] = as_names(cells)
        elif key == "law":
            columns[key] = np.fromiter(cells, object)
        elif given:
            shape = max(map(np.shape, given))
            columns[key] = np.zeros((len(cells), *shape))
            for row, cell in enumerate(cells):
                where = (row, *map(slice, np.asarray(cell).shape))
                columns[key][where] = np.nan if cell is None else cell
    return columns


def assemble(
    columns: ElementColumns, sieve: Sieve | None = None, **options: Any
) -> OrbitalElements:
    """Make an orbit of each row, and empty ``columns``.

    With a sieve, a damaged row is left out with a warning. Without one it is an error.
    ``options`` are arguments of the class, and a ``law`` for all the rows.
    """
    kinds = _choose_sets(columns, sieve)
    if sieve is not None:
        account = sieve.report.conclude(int(sieve.kept.sum()))
        if not sieve.kept.any():
            raise sieve.report.error("there is no orbit")
        if account["set_aside"]:
            options["meta"] = options.get("meta", {}) | {"set_aside": account["set_aside"]}
        if not sieve.kept.all():
            kinds = {kind: rows[sieve.kept] for kind, rows in kinds.items()}
            for key in columns:
                columns[key] = columns[key][sieve.kept]
    options |= _force(columns, options.pop("law", NonGravitational.law))
    _check_covariance(columns, options, sieve)
    options |= _elements(columns, kinds)
    options |= {key: columns[key] for key in ("name", "H", "G", "covariance") if key in columns}
    each = {key: columns[key] for key in VARYING_KEYS if key in columns}
    centers, q_km = columns.get("center"), columns.get("q_km")
    columns.clear()
    orbits = OrbitalElements(**options | {"meta": options.get("meta", {}) | each})
    if centers is None:
        return orbits
    return _about(centers, orbits, orbits.q if q_km is None else q_km << u.km)


def _about(centers: Strings, orbits: OrbitalElements, q: u.Quantity) -> OrbitalElements:
    """Give each row's elements their centre. A batch has one, so several give way to the Sun."""
    groups = {name: np.flatnonzero(centers == name) for name in np.unique(centers).tolist()}
    parts = [orbits[rows].replace(center=name, q=q[rows]) for name, rows in groups.items()]
    if len(parts) == 1:
        return parts[0]
    joined: Any = np.concatenate([part.with_center("sun") for part in parts])
    return joined[np.argsort(np.concatenate([*groups.values()]))]


def reject(sieve: Sieve | None, where: Flags, reason: str) -> None:
    """Set aside some rows of a file, or refuse a table in memory that has any such."""
    return require(~where, reason) if sieve is None else sieve.reject(where, reason)


def _values(columns: ElementColumns, kind: str) -> Floats:
    """Return a set's six values, with ``Tp`` counted from the epoch if there is one."""
    values = [columns[name] for name in ELEMENT_SETS[kind]]
    if kind == "cometary":
        values[5] = (values[5] - np.nan_to_num(columns.get("epoch", 0))).sum(axis=1)
    return np.stack(values, axis=1)


def _choose_sets(columns: ElementColumns, sieve: Sieve | None) -> dict[str, Flags]:
    """Give each row the set that it names, or else the first that it fills, and reject the rest."""
    kinds = complete_sets(columns)
    if not kinds:  # No record of a file had the elements.
        reject(sieve, np.ones(len(columns["name"]), bool), "there are no elements with an epoch")
        return {}
    size = len(columns[ELEMENT_SETS[kinds[0]][0]])
    chosen = np.zeros(size, np.int8)
    for index, kind in reversed(list(enumerate(kinds))) if len(kinds) > 1 else ():
        chosen[np.isfinite(_values(columns, kind)).all(axis=1)] = index
    if "element_set" in columns:
        named = columns["element_set"]
        is_unknown = ~np.isin(named, ["", *kinds])
        reject(sieve, is_unknown, "its kind of elements is unknown, or lacks columns")
        for index, kind in enumerate(kinds):
            chosen[named == kind] = index
    if "epoch" in columns:
        reject(sieve, np.isnan(columns["epoch"][:, 0]), "'epoch' is NaN, blank or not a date")
    for index, kind in enumerate(kinds):
        for where, reason in faults(kind, _values(columns, kind)):
            reject(sieve, where & (chosen == index), reason)
    for name in TERM_UNITS.keys() & columns.keys():
        reject(sieve, np.isinf(columns[name]), f"{name!r} is not a number")
    return {kind: chosen == index for index, kind in enumerate(kinds)}


def _elements(columns: ElementColumns, kinds: dict[str, Flags]) -> dict[str, Any]:
    """Return the elements as the class takes them, and put the state's covariance in a column."""
    size = len(next(iter(kinds.values())))
    epoch, covariance = columns.get("epoch"), columns.pop("element_covariance", None)
    start = np.tile([J2000, 0], (size, 1)) if epoch is None else epoch
    flags = [np.broadcast_to(columns.get(name, 0), size) == 1 for name in Frame._fields]
    conics, perihelion = np.empty((size, 6)), start.copy()
    frames = itertools.starmap(Frame, itertools.product((False, True), repeat=2))
    for kind, frame in itertools.product(kinds, frames):
        rows = kinds[kind] & (flags[0] == frame.barycentric) & (flags[1] == frame.equatorial)
        if not rows.any():
            continue
        days = (start[rows, 0] - J2000) + start[rows, 1]
        given = None if covariance is None else covariance[rows]
        conics[rows], of_state = to_cometary(kind, _values(columns, kind)[rows], days, frame, given)
        if covariance is not None:
            covariance[rows], columns["covariance"] = of_state, covariance
        if kind == "cometary" and not any(frame):  # Every digit is kept.
            perihelion[rows] = columns["Tp"][rows]
        else:
            perihelion[rows, 1] += conics[rows, 5]
    for name in set(itertools.chain(*ELEMENT_SETS.values())):
        columns.pop(name, None)
    q, e, incl, node, argper, _ = conics.T
    return {
        "q": q << u.au,
        "e": e,
        "incl": incl << u.deg,
        "node": node << u.deg,
        "argper": argper << u.deg,
        "Tp": Time(*perihelion.T, format="jd", scale="tdb"),
        "epoch": None if epoch is None else Time(*epoch.T, format="jd", scale="tdb"),
    }


def _force(columns: ElementColumns, law: Any) -> dict[str, Any]:
    """Return the force. A batch has one law, which is that of the strongest term."""
    terms = {name: np.nan_to_num(columns[name]) for name in TERM_UNITS if name in columns}
    if not terms:
        return {}
    if (laws := columns.get("law")) is not None:
        strength = sum(np.abs(values) * (name != "DT") for name, values in terms.items())
        if not (acting := np.flatnonzero(strength)).size:
            return {}
        law = laws[np.argmax(strength)]
        if others := [row for row in acting if as_law(laws[row]) != as_law(law)]:
            warn(
                f"a batch has one law for its non-gravitational force, so the terms of "
                f"{len(others)} of the {len(laws)} orbits are left out; read those by themselves"
            )
            for values in terms.values():
                values[others] = 0
    quantities = {name: values * TERM_UNITS[name] for name, values in terms.items()}
    return {"nongravitational": NonGravitational(**quantities, law=law)}


def _check_covariance(
    columns: ElementColumns, options: dict[str, Any], sieve: Sieve | None
) -> None:
    key = "covariance" if "covariance" in columns else "element_covariance"
    if key not in columns:
        return
    covariance, problem = columns[key], None
    if (lacking := ~np.isfinite(covariance).all(axis=(1, 2))).all() and lacking.any():
        problem = "it is blank or not a number"
    elif lacking.any():
        problem = f"{lacking.sum()} of the {len(lacking)} orbits have none"
    elif sieve is not None and _is_spoilt(covariance):
        problem = "it has too few digits to hold its correlations, as after a spreadsheet saves it"
    if problem:
        warn(f"{f'{sieve.report.name}: ' if sieve else ''}the covariance is left out: {problem}")
        del columns[key]
        options.pop("covariance_labels", None)


def _is_spoilt(covariance: Floats) -> bool:
    """Tell whether rounding has changed some variance, along any direction, by a good part."""
    labels = (*STATE_LABELS, *TERM_UNITS)[: covariance.shape[1]]
    try:
        check_covariance(covariance, labels, np.zeros(len(TERM_UNITS)))
    except ValueError:
        return True
    entries = np.abs(covariance[np.abs(covariance) > 1e-100])
    leading = entries / 10 ** np.floor(np.log10(entries))
    for digits in _ROUNDED_DIGITS if entries.size else ():
        scaled = leading * 10 ** (digits - 1)
        if np.mean(np.abs(scaled - np.round(scaled)) < 1e-3) > 0.5:
            sigma = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
            scale = sigma[:, :, None] * sigma[:, None, :]
            correlation = covariance / np.where(scale > 0, scale, 1)
            correlation += np.eye(len(labels)) * (scale == 0)  # A parameter that was held.
            return bool(np.linalg.eigvalsh(correlation).min() < 10.0 ** (1 - digits))
    return False


def tdb_parts(whole: ArrayLike, fraction: ArrayLike = 0.0, scale: str = "tdb") -> Floats:
    """Convert Julian dates, given in two parts, from a time scale. Unknown ones are NaN."""
    parts = np.stack(np.broadcast_arrays(whole, fraction), axis=-1, dtype=float)
    unknown = ~(np.abs(parts) < _FARTHEST_DAYS).all(axis=-1)
    if scale != "tdb":
        parts[unknown] = J2000, 0
        time = to_tdb(Time(parts[..., 0], parts[..., 1], format="jd", scale=scale))
        parts[..., 0], parts[..., 1] = time.jd1, time.jd2
    parts[unknown] = np.nan
    return parts


def midnight(year: Any, month: Any, day: Any) -> Floats:
    """Return the Julian dates at which days begin, or NaN. Before 1582 the calendar is Julian."""
    parts = np.array(np.broadcast_arrays(year, month, day), dtype=float)
    known = ((np.abs(parts) < 1e5) & (parts == np.floor(parts))).all(axis=0)
    year, month, day = np.where(known, parts, 1).astype(np.intc)
    start, days, status = erfa.ufunc.cal2jd(year, month, day)
    dates = np.where(known & (status == 0), start + np.where(status == 0, days, 0), np.nan)
    century = (year - (month < 3)) // 100
    return dates + np.where(dates < _GREGORIAN_START, century - century // 4 - 2, 0)


def calendar_parts(year: Any, month: Any, day: Any, *, scale: str = "tt") -> Floats:
    """Convert dates whose day has a fraction."""
    fraction = np.where((day >= 0) & (day <= 32), day - 1, np.nan)
    return tdb_parts(midnight(year, month, 1), fraction, scale)
