"""The course of a search: window by window, then each orbit's other nights, then the fits."""

import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count, islice
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .._utils.docstrings import shared_docs
from .._utils.summary import counted
from .._utils.workers import check_workers, run_in_order, show_progress
from ..core.arrays import Flags, Integers
from ..core.linking.pairing import NIGHT_GAP, find_tracklets, is_still
from ..core.linking.partners import Hypotheses
from ..fitting.survey import Survey
from ..geometry.quantities import to_value
from ..geometry.times import format_date
from ..measurements.astrometry import at_geocentre
from ..measurements.prepare import read_table
from ..orbits.catalogue import Catalogue, OrbitLike
from .detections import Detections, Groups
from .objects import EVEN_SCORE, FEWEST_NIGHTS, Objects
from .search import Found, divide, find_links, match_known

# Each pass has a greatest rate in radians a day, then the first four fields of `Hypotheses`. Most
# bodies are slow and far, and the cheapest to find. With them gone, fewer detections pair by
# chance, and the costly search near the Earth has less to do.
_PASSES = (
    (math.radians(0.5), 0.85, 0.0, 0.25, math.inf),
    (math.radians(1.5), 0.4, 0.04, 1.0, math.inf),
    (math.radians(10.0), 0.01, 0.04, 0.7, 0.4),
)
_WINDOWS = 2, 60  # In days. Three nights need the first, and straight lines fail beyond the second.
_MOST_DETECTIONS = 5_000_000  # In the three windows that are held together.
_GREATEST_DENSITY = 10_000  # In a square degree and `_CELL`'s time. Beyond, chance pairs prevail.
_CELL = math.radians(0.1), 10 / 1440  # The side and the days of the cells that show a density.
_TICKS = 100  # Of the progress bar, in each pass over each window.
_TASKS_FOR_EACH_WORKER = 2

Span = tuple[float, float]

DEFAULT_WINDOW = 15 * u.day


@dataclass(frozen=True, eq=False, repr=False)
class Links:
    """The objects that `link_detections` found, and their detections. That has an example."""

    labels: Integers
    """For each row of the input, its object's row in `orbits`, or -1 if it is unlinked."""
    orbits: QTable
    """The table of `fit_orbits`, with three more columns: ``n_nights``, ``known``, and
    ``p_false``, which is the chance that the link is an accident."""
    observations: QTable
    """The table of `read_observations`, with each linked row under its object's ``designation``.
    It lacks any row that could not be read."""

    def __repr__(self) -> str:
        linked, known = (self.labels >= 0).sum(), self.orbits["known"].sum()
        objects = counted(len(self.orbits), "object") + (f" ({known} known)" if known else "")
        return f"<Links: {objects} in {linked} of {counted(len(self.labels), 'detection')}>"


class Linker:
    """One search of an observation table. The options are those of `link_detections`.

    Every costly task gives a plain record, and the order of the tasks depends on nothing but the
    input. So a caller can save the records as they come, and pass them to a later `run`.
    """

    def __init__(self, table: QTable, known: Any, window: u.Quantity, **options: Any) -> None:
        days = to_value(window, u.day, "window")
        if days.ndim or not _WINDOWS[0] <= days <= _WINDOWS[1]:
            raise ValueError("window must be from {} to {} days, not {}".format(*_WINDOWS, window))
        self._table, self._window, self._known = table, float(days), known
        self._known_names = Catalogue([] if known is None else known, "known").names()
        self._observed = read_table(table, **options).without_unplaced()
        if np.ndim(self._observed.observer):  # The fits would refuse it only after the search.
            raise ValueError("observer must be a single one; the table gives each row its own")
        if self._observed.observer is None:  # Each part of the table would give the warning again.
            self._observed = replace(self._observed, coord=at_geocentre(self._observed.coord))
        self._detections = detections = Detections(self._observed)
        self._objects, self._moving = Objects(detections), lru_cache(1)(self._find_moving)
        windows = np.unique((detections.days - detections.days[:1]) // days)
        self._starts: list[float] = (detections.days[:1] + days * windows).tolist()
        for start in self._starts:
            self._check_limits(start)

    def _span(self, start: float, first: int, last: int) -> Span:
        return start + first * self._window, start + last * self._window

    def _check_limits(self, start: float) -> None:
        if (size := len(self._detections.between(*self._span(start, -1, 2)))) > _MOST_DETECTIONS:
            raise ValueError(
                f"{size:,} detections lie within three windows, and the limit is "
                f"{_MOST_DETECTIONS:,}; link overlapping parts of the sky in turn"
            )
        seen = self._detections.records.take(self._detections.between(*self._span(start, 0, 1)))
        cells = np.vstack([seen["direction"].T // _CELL[0], seen["days"] // _CELL[1]])
        counts = np.unique(2048 ** np.arange(4) @ cells.astype(np.int64), return_counts=True)[1]
        # The sphere cuts a cube in 0.85 of a face, on the average over its points.
        density = counts @ (counts - 1) / max(len(seen), 1) / (0.85 * math.degrees(_CELL[0]) ** 2)
        if density > _GREATEST_DENSITY:
            raise ValueError(
                f"from {format_date(start)} a square degree has about {density:,.0f} detections in "
                f"ten minutes, and the limit is {_GREATEST_DENSITY:,}; leave out the stars, and "
                "the faintest or least reliable detections"
            )

    def _find_moving(self, start: float) -> Integers:
        """Return the rows about a window that are in no named tracklet, and that move."""
        rows = self._detections.between(*self._span(start, -1, 2))
        rows = rows[~np.isin(rows, self._detections.named.rows)]
        return rows[~is_still(self._detections.records.take(rows))]

    def _is_free(self, rows: Integers, span: Span) -> Flags:
        days = self._detections.days[rows]
        return (self._objects.owner[rows] < 0) & (span[0] <= days) & (days < span[1])

    def _tracklets(self, start: float, span: Span, fastest: float = _PASSES[-1][0]) -> Groups:
        """Return the tracklets of no object that begin in a span of days about a window."""
        detections, rows = self._detections, self._moving(start)
        rows = rows[self._is_free(rows, (span[0] - NIGHT_GAP, span[1] + NIGHT_GAP))]
        paired = Groups(*find_tracklets(detections.records, rows, fastest))
        tracklets = paired.join(detections.named)
        return tracklets.where(self._is_free(tracklets.firsts, span))

    def run(
        self,
        executor: Executor | None,
        n_threads: int,
        progress: bool | None = None,
        saved: Iterable[Found] = (),
        save: Callable[[Found], None] = lambda _: None,
    ) -> Links:
        """Search and fit. Skip the tasks whose records are ``saved``, and ``save`` the others'."""
        check_workers(executor, n_threads)
        self._workers, self._saved, self._save = (executor, n_threads), iter(saved), save
        shown = (lambda results, _: results) if progress is False else show_progress
        list(shown(self._search(), _TICKS * (len(_PASSES) + 1) * len(self._starts)))
        return self._fit(shown)

    def _recall(self, size: int, run_from: Callable[[int], Iterable[Found]]) -> Iterator[Found]:
        """Yield the records of some tasks: those that are saved, and then the others'."""
        yield from (done := list(islice(self._saved, size)))
        for record in run_from(len(done)) if len(done) < size else ():
            self._save(record)
            yield record

    def _search(self) -> Iterator[int]:
        """Find the objects, and yield the ticks of the progress bar."""
        objects, n_threads, recognised = self._objects, self._workers[1], -math.inf
        for start in self._starts:
            ahead = self._span(start, 1, 2)
            if self._known is not None:
                self._recognise(start, (max(start, recognised), recognised := ahead[1]))
            if start > self._starts[0]:  # What earlier orbits claim need not be searched.
                objects.extend(self._tracklets(start, ahead), ahead, n_threads, merge=True)
            for fastest, *limits in _PASSES:
                allowed = Hypotheses._make([*limits, self._window])
                yield from self._search_window(start, fastest, allowed)
        for start in reversed(self._starts):
            span, rows = self._span(start, 0, 1), self._moving(start)
            objects.extend(self._tracklets(start, span), span, n_threads, merge=True)
            rows = rows[self._is_free(rows, span)]
            objects.extend(Groups(rows, np.arange(len(rows) + 1)), span, n_threads, merge=False)
            yield from range(_TICKS)

    def _recognise(self, start: float, span: Span) -> None:
        rows, bounds = tracklets = self._tracklets(start, span)
        seen = self._observed.take(self._detections.sources[rows])
        task = seen, bounds, span[0], self._known, *self._workers
        for record in self._recall(min(len(rows), 1), lambda _: [match_known(*task)]):
            self._objects.recognise(tracklets, record["matches"])

    def _search_window(self, start: float, fastest: float, allowed: Hypotheses) -> Iterator[int]:
        groups = self._tracklets(start, self._span(start, -1, 2), fastest)
        tracklets = self._detections.reduce(groups)
        seeds = np.flatnonzero(self._is_free(groups.firsts, self._span(start, 0, 1)))
        parts, links, ticks = divide(tracklets, seeds, self._window), [], iter(range(_TICKS))

        def run_from(first: int) -> Iterator[Found]:
            executor, n_threads = self._workers
            rest = allowed, 1 if executor else n_threads
            tasks = ((tracklets.take(near), near, own, *rest) for own, near in parts[first:])
            return run_in_order(find_links, tasks, executor, 1, _TASKS_FOR_EACH_WORKER)

        for record in self._recall(len(parts), run_from):
            links += record["links"]
            yield from islice(ticks, _TICKS // len(parts))
        self._objects.accept(groups, links)
        yield from ticks

    def _names(self, orbits: list[int]) -> list[str]:
        """Give known objects their names, and number the others. No name is used twice."""
        taken = {*np.unique(self._table["designation"]).tolist(), *self._known_names.tolist()}
        fresh, names = (name for k in count(1) if (name := f"L{k:06d}") not in taken), {"": 0}
        for orbit in orbits:
            name = self._known_names[orbit].item() if orbit >= 0 else ""
            names[next(fresh) if name in names else name] = orbit
        return list(names)[1:]

    def _fit(self, shown: Callable[[Iterator[Found], int], Iterator[Found]]) -> Links:
        """Fit each object's detections under the full model, and keep those that it confirms."""
        objects, observed, sources = self._objects, self._observed, self._detections.sources
        rows = np.flatnonzero(objects.owner >= 0)
        order = list(dict.fromkeys(objects.owner[rows[np.argsort(sources[rows])]].tolist()))
        bodies = [objects.bodies[k] for k in order]
        names = self._names([body.orbit for body in bodies])
        groups = {name: sources[body.rows] for name, body in zip(names, bodies, strict=True)}
        # The link's own orbit is no start, since a fit from it could overlook a second one.
        survey = Survey(observed.coord, groups=groups, **observed.options)
        coming = self._recall(len(bodies), lambda first: survey.run(first, *self._workers))
        orbits = survey.table(records := list(shown(coming, len(bodies))))
        orbits["n_nights"] = objects.count_nights(rows)[order]
        orbits["p_false"] = np.exp(-np.logaddexp(0, [body.score - EVEN_SCORE for body in bodies]))
        orbits["known"] = np.array([body.orbit >= 0 for body in bodies], bool)
        fitted_nights = objects.count_nights(rows[survey.used(records)[sources[rows]]])[order]
        (kept,) = np.nonzero(orbits["known"] | (fitted_nights >= FEWEST_NIGHTS))
        labels, observations = np.full(len(self._table), -1), self._table.copy()
        for label, k in enumerate(kept):
            labels[observed.source_rows[sources[bodies[k].rows]]] = label
        linked = np.append(np.array(names, str)[kept], "")[labels]
        observations["designation"] = np.where(labels >= 0, linked, observations["designation"])
        return Links(labels, orbits[kept], observations)


@shared_docs
def link_detections(
    observations: Any,
    *,
    known: OrbitLike | None = None,
    window: u.Quantity = DEFAULT_WINDOW,
    sigma: u.Quantity | None = None,
    debias: bool = True,
    observer: Any = None,
    executor: Executor | None = None,
    n_threads: int = 1,
    progress: bool | None = None,
) -> Links:
    """Find the moving objects among a survey's detections, and fit an orbit to each.

    An object is found if it has a tracklet on each of three nights within one ``window``. Its orbit
    then gathers its other tracklets and single detections. One search covers near-Earth objects,
    the main belt, distant objects, comets and interstellar bodies. :ref:`linking` has the method.

    Parameters
    ----------
    observations : path-like, file-like or `~astropy.table.Table`
        Anything that `read_observations` takes. Rows that share a designation, a station and a
        night are one tracklet. The other rows are paired first.
    known : `OrbitalElements`, `~astropy.table.QTable` or list, optional
        A catalogue. Its objects are recognised first, even on one night, and keep their names.
    window : `~astropy.units.Quantity` ['time'], optional
        From 2 to 60 days. The observations may span any number of windows.
    sigma, debias : optional
        As in `fit_orbit`.
    observer, n_threads : optional
        See :ref:`common-arguments`.
    executor, progress : optional
        As in `fit_orbits`. The result does not depend on the executor or on the threads.

    Returns
    -------
    `Links`
        It is empty if nothing is found. New objects are named ``L000001``, ``L000002`` and so on.

    Raises
    ------
    ValueError
        If there are over 5 million detections in three windows, or over 10,000 in a square degree
        in ten minutes.

    Examples
    --------
    $make_orbit
    >>> from astropy.table import QTable
    >>> from kramp_astropy import link_detections, sky_position
    >>> obstime = Time("2024-09-20 06:00") + [0, 0.02, 3, 3.02, 7, 7.02] * u.day
    >>> seen = sky_position(orbit, obstime, observer="G96")
    >>> detections = QTable({"obstime": obstime, "ra": seen.ra, "dec": seen.dec})
    >>> link_detections(detections, observer="G96")
    <Links: 1 object in 6 of 6 detections>
    """
    given = read_table(observations, sigma=sigma, debias=debias, observer=observer)
    linker = Linker(given.coord, known, window, **given.options)
    links, labels = linker.run(executor, n_threads, progress), np.full(given.source_size, -1)
    labels[given.source_rows] = links.labels
    return replace(links, labels=labels)
