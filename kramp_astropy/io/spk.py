"""SPK kernels, as NAIF's "SPK Required Reading" and "DAF Required Reading" lay them out."""

import io
import re
import struct
import warnings
import zlib
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import IO, Any, cast

import numpy as np
from astropy.time import Time
from numpy.polynomial import chebyshev

from .._utils.summary import counted
from ..core.arrays import Floats
from ..core.constants import AU_KM, DAY_SECONDS
from ..exceptions import OrbitWarning, warn
from ..geometry.quantities import to_equatorial
from ..geometry.solar_system import current_ephemeris
from ..geometry.times import from_days
from ..orbits import OrbitalElements
from ..orbits.batch import DOUBT_KEYS
from ..orbits.catalogue import Catalogue, OrbitLike
from ..orbits.element_arrays import motion_of
from ..orbits.summary import describe_model
from ..predict.encounters.arguments import read_span
from .registration import register

_DEGREE = 15
_NODES = chebyshev.chebpts2(2 * _DEGREE + 1)  # Twice the terms, so that a poor fit shows.
_POLYNOMIALS = chebyshev.chebvander(_NODES, _DEGREE)
_TOLERANCE_KM = 0.002
_LONGEST, _SHORTEST = 64.0, 1e-4  # Days in a record. Below the latter only rounding is left.
_ONE_SEGMENT = 8  # Records are all of one length if that takes at most this many times the room.
_DEFAULT_DAYS = 3652.5

_BARYCENTER, _J2000_FRAME, _CHEBYSHEV_POSITIONS = 0, 1, 2
_NUMBERED, _UNASSIGNED = 20_000_000, 80_000_000
_PLANET_CODES = {"Mars": 4, "Jupiter": 5, "Saturn": 6, "Uranus": 7, "Neptune": 8}
_RECORD, _COMMENT_RECORD = 1024, 1000


def _series(orbit: OrbitalElements, edges: Floats) -> tuple[Floats, Floats]:
    """Fit the path between pairs of days (n, 2). Return the terms (n, 3, k) and misses, in km."""
    days = edges.mean(axis=1, keepdims=True) + np.diff(edges) / 2 * _NODES
    with warnings.catch_warnings(action="ignore", category=OrbitWarning):  # The ends gave them.
        states = orbit.state_at(from_days(days), origin="barycenter")
    places = AU_KM * to_equatorial(states.get_xyz(xyz_axis=-1).value)
    terms = np.linalg.pinv(_POLYNOMIALS) @ places
    return terms.swapaxes(1, 2), np.linalg.norm(_POLYNOMIALS @ terms - places, axis=2).max(axis=1)


def _divide(orbit: OrbitalElements, first: float, last: float) -> list[Floats]:
    """Halve a span until each piece fits a series. Return the edges of each run of equal pieces."""
    count = int(np.ceil((last - first) / _LONGEST))
    length, pending, pieces = (last - first) / count, np.arange(count, dtype=float), []
    size = 1.0  # Counted in first pieces, every edge is exact.
    while len(pending):
        misses = _series(orbit, first + length * (pending[:, None] + [0, size]))[1]
        fits = (misses < _TOLERANCE_KM) | (length * size < _SHORTEST)
        pieces.append(pending[fits])
        size /= 2
        pending = (pending[~fits, None] + [0, size]).ravel()
    edges = np.sort(np.concatenate([*pieces, [count]]))
    sizes = np.diff(edges)
    if (n_equal := round(count / sizes.min())) <= _ONE_SEGMENT * len(sizes):
        return [np.linspace(first, last, n_equal + 1)]
    days = np.append(first + length * edges[:-1], last)
    bounds = [0, *np.flatnonzero(np.diff(sizes)) + 1, len(sizes)]
    return [days[low : high + 1] for low, high in pairwise(bounds)]


def _segments(orbit: OrbitalElements, first: float, last: float) -> Iterator[tuple[Floats, Floats]]:
    """Yield the first and last second of each segment, and its words."""
    orbit.state_at(from_days(np.array([first, last])), origin="barycenter")
    runs = _divide(orbit, first, last)
    edges = np.concatenate([np.column_stack([run[:-1], run[1:]]) for run in runs])
    terms, seconds = _series(orbit, edges)[0].reshape(len(edges), -1), edges * DAY_SECONDS
    records = np.column_stack([seconds.mean(axis=1), np.diff(seconds) / 2, terms])
    splits = np.cumsum([len(run) - 1 for run in runs])
    for run, own in zip(runs, np.split(records, splits), strict=False):
        start, stop = ends = run[[0, -1]] * DAY_SECONDS
        yield ends, np.append(own, [start, (stop - start) / len(own), own.shape[1], len(own)])


def _assigned_code(orbit: OrbitalElements) -> int | None:
    name = orbit.name or ""
    if re.fullmatch(r"[1-9][0-9]{0,6}", name):
        return _NUMBERED + int(name)
    if (moon := re.fullmatch(r"(\w+) ([1-9][0-9]?)", name)) and moon[1] in _PLANET_CODES:
        return 100 * _PLANET_CODES[moon[1]] + int(moon[2])
    return orbit.meta.get("naif_id")


def _codes(orbits: list[OrbitalElements], given: Any) -> list[int]:
    if given is not None:
        codes = np.ravel(given)
        is_whole = codes.dtype.kind in "iu" and np.all((codes != 0) & (np.abs(codes) < 2**31))
        if not (is_whole and len(set(codes.tolist())) == len(codes) == len(orbits)):
            raise ValueError(
                f"naif_id must be a different whole number, of 32 bits and not 0, for each of the "
                f"{len(orbits)} orbits, not {given!r}"
            )
        return codes.tolist()
    assigned = [_assigned_code(orbit) for orbit in orbits]
    counts = Counter(assigned)
    lacking = [k for k, code in enumerate(assigned) if code is None or counts[code] > 1]
    if lacking:
        # The name picks the number, so that the kernels of two bodies can be loaded together.
        spare = _UNASSIGNED + zlib.crc32((orbits[lacking[0]].name or "").encode()) % 10**7
        for code, k in enumerate(lacking, spare):
            assigned[k] = code
        numbers = f"{spare} to {code}, in order" if len(lacking) > 1 else spare
        warn(
            f"no NAIF number of its own is known for {counted(len(lacking), 'orbit')}, so the "
            f"kernel uses {numbers}; to choose, pass naif_id (--naif-id)"
        )
    return cast(list[int], assigned)


def _span(orbit: OrbitalElements, start: Time | None, stop: Time | None) -> tuple[float, float]:
    before, after = from_days(motion_of(orbit).epochs + np.array([-1, 1]) * _DEFAULT_DAYS)
    first, last = read_span(before if start is None else start, after if stop is None else stop)
    if last - first < _SHORTEST:
        raise ValueError("stop must be at least ten seconds after start")
    return first, last


def _empty_file(comments: list[str]) -> io.BytesIO:
    from jplephem.daf import FTPSTR

    text = "\0".join([*comments, "\4"]).encode("ascii", "replace")
    blocks = [text[i : i + _COMMENT_RECORD] for i in range(0, len(text), _COMMENT_RECORD)]
    summaries = 2 + len(blocks)
    pointers = summaries, summaries, (summaries + 1) * _RECORD // 8 + 1
    words = b"DAF/SPK ", 2, 6, b"kramp-astropy".ljust(60), *pointers, b"LTL-IEEE", FTPSTR
    records = [struct.pack("<8s2i60s3i8s603x28s", *words), *blocks, b"", b" " * _RECORD]
    return io.BytesIO(b"".join(record.ljust(_RECORD, b"\0") for record in records))


def dump_kernel(
    orbit: OrbitLike,
    stream: IO[bytes],
    start: Time | None = None,
    stop: Time | None = None,
    naif_id: Any = None,
) -> None:
    """Write the path of each orbit from ``start`` to ``stop``, as Chebyshev series.

    By default those are ten years either side of the epoch. ``naif_id`` has each body's number.
    """
    from jplephem.daf import DAF

    places = {
        place: one
        for part in Catalogue(orbit, "orbit").parts
        for place, one in zip(part.places.tolist(), part.elements, strict=True)
    }
    if not (orbits := [places[place] for place in sorted(places)]):
        raise ValueError("there is no orbit to write")
    spans = [_span(one, start, stop) for one in orbits]
    codes = _codes(orbits, naif_id)
    if not all(one.meta.get(flag, True) for one in orbits for flag in DOUBT_KEYS):
        warn("a kernel cannot say that the fit did not converge or is not well constrained")
    names = [re.sub("[^ -~]", "?", one.name or "unnamed")[:40] for one in orbits]
    comments = [f"Barycentric paths from kramp-astropy, for use with {current_ephemeris().name}."]
    for code, name, one in zip(codes, names, orbits, strict=True):
        comments.append(f"{code} is {name}, under the model {describe_model(one)}.")
    daf = DAF(file := _empty_file(comments))
    for code, name, one, span in zip(codes, names, orbits, spans, strict=True):
        for ends, words in _segments(one, *span):
            summary = *ends, code, _BARYCENTER, _J2000_FRAME, _CHEBYSHEV_POSITIONS
            daf.add_array(name.encode(), summary, words)
    data = file.getvalue()
    stream.write(data + bytes(-len(data) % _RECORD))  # SPICE reads whole records.


register("spk", dump=dump_kernel, endings=(".bsp", ".spk"), gives_bytes=True)
