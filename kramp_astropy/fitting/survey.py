"""Fits of many objects, on threads or on any executor."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from itertools import islice
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table

from .._utils.docstrings import shared_docs
from .._utils.tables import column_texts
from .._utils.workers import run_in_order, show_progress
from ..core.arrays import Flags, Floats, Integers
from ..core.lsq.measurements import MEASUREMENT
from ..exceptions import warn
from ..geometry.astrometry import as_inverse_c
from ..geometry.observers import as_observers
from ..geometry.times import to_days
from ..measurements.echoes import Echoes, as_radar, match_echoes
from ..measurements.prepare import Observed, number_by_appearance, read_table
from ..measurements.weighting import explicit_sigma
from ..orbits.catalogue import Catalogue, OrbitLike
from ..orbits.element_arrays import motion_of
from ..orbits.motion import Motion
from .review.verdict import Fitted
from .settings import Settings, read_settings
from .stages import Job, finish_fit, fit_common
from .survey_table import FitRecord, failure, survey_record, tabulate_records

_OBJECTS_IN_BLOCK = 512
_OBJECTS_IN_CHUNK = 32  # Enough to share the cost of a batch, and few enough to balance workers.
_CHUNKS_FOR_EACH_WORKER = 4
_FAR_LONGER = 4.0  # An arc so many times as long gives errors that are at least ten times smaller.
# Odd data can cause these, also through a fault of ours, which must not cost a survey its other
# fits. Any other error is a fault of the machine, such as of its memory or disk, and stops the run.
_FAULTS_OF_AN_OBJECT = ValueError, ArithmeticError, LookupError, TypeError, Warning


def fit_jobs(jobs: list[Job | FitRecord], settings: Settings, inverse_c: float) -> list[FitRecord]:
    """Fit some objects, and pass on the records of those that failed already. Workers run this."""
    # Unpickling makes a new type of record, which numba would look up slowly at each call.
    waiting = [
        job._replace(measurements=job.measurements.view(MEASUREMENT))
        for job in jobs
        if isinstance(job, Job)
    ]
    try:
        common = fit_common(waiting, settings, inverse_c)
    except _FAULTS_OF_AN_OBJECT:
        common = [None] * len(waiting)
    records = (_attempt(*pair, settings, inverse_c) for pair in zip(waiting, common, strict=True))
    return [next(records) if isinstance(job, Job) else job for job in jobs]


def _attempt(job: Job, common: Fitted | None, settings: Settings, inverse_c: float) -> FitRecord:
    try:
        return survey_record(job.name, finish_fit(job, common, settings, inverse_c))
    except _FAULTS_OF_AN_OBJECT as error:
        if job.initial is not None:  # The earlier orbit may be the cause.
            return fit_jobs([job._replace(initial=None)], settings, inverse_c)[0]
        reason = str(error) if isinstance(error, ValueError) else repr(error)
        return failure(job.name, len(job.measurements), reason)


def _checked(observed: Observed) -> Observed:
    """Refuse now the arguments that would otherwise fail for each object in turn."""
    if observed.observer is not None:
        given = as_observers(observed.observer, to_days(observed.coord["obstime"]))
        if given.fixed.ndim > 1 or given.free.ndim > 1:
            raise ValueError("observer must be a single one; the table gives each row its own")
    if observed.sigma is None:
        return observed
    return replace(observed, sigma=explicit_sigma(observed.sigma, len(observed.coord)) << u.arcsec)


def _rows_of_groups(
    groups: Mapping[Any, Any], source_rows: Integers, size: int
) -> tuple[Integers, Integers]:
    """Return the rows of all groups that are among those kept, and each one's group."""
    if not isinstance(groups, Mapping):
        raise TypeError(f"groups must map names to row numbers, but got {type(groups).__name__}")
    each = [np.empty(0, np.int64)]
    for name, given in groups.items():
        rows = np.unique(given)
        if not len(rows) or rows.dtype.kind not in "iu" or rows[0] < 0 or rows[-1] >= size:
            raise ValueError(f"the group {name!r} must list row numbers from 0 to {size - 1}")
        each.append(rows.astype(np.int64))
    kept = np.full(size, -1)
    kept[source_rows] = np.arange(len(source_rows))
    rows = kept[np.concatenate(each)]
    body = np.repeat(np.arange(len(groups)), [len(rows) for rows in each[1:]])
    return rows[rows >= 0], body[rows >= 0]


def _arc_days(initial: OrbitLike, catalogue: Catalogue) -> Floats:
    """Return the length of each earlier orbit's arc, where a survey's table or a fit tells it."""
    ends = np.full((catalogue.size, 2), "NaT", dtype="datetime64[D]")
    with contextlib.suppress(ValueError):  # Other programs have their own forms of date.
        if isinstance(initial, Table) and {"first_obs", "last_obs"} <= set(initial.colnames):
            ends.T[:] = [column_texts(initial[name]) for name in ("first_obs", "last_obs")]
        for part in catalogue.parts:
            if arc := part.elements.meta.get("arc"):
                ends[part.places] = arc
    return np.diff(ends)[:, 0] / np.timedelta64(1, "D")


class Survey:
    """The objects of a table, ready to be fitted one by one.

    The options are those of `fit_orbit`. `run` yields plain records, so that a caller can save
    each as it comes and go on later.
    """

    def __init__(
        self,
        observations: Any,
        *,
        groups: Mapping[Any, Any] | None = None,
        initial: OrbitLike | None = None,
        radar: Any = None,
        sigma: u.Quantity | None = None,
        debias: bool = True,
        observer: Any = None,
        light_time: bool | None = None,
        **options: Any,
    ) -> None:
        self._settings = read_settings("icrs", sigma, **options)
        observed = read_table(
            observations, observer=observer, sigma=sigma, light_time=light_time, debias=debias
        )
        names, body = number_by_appearance(observed.coord["designation"])
        owner = np.full(observed.source_size, -1)
        owner[observed.source_rows] = body
        self._observed = observed = _checked(observed.without_unplaced())
        self.observations = table = observed.coord
        self._inverse_c = as_inverse_c(light_time)
        if groups is None:
            self.names: list[str] = names.tolist()
            body = owner[observed.source_rows]
            self._rows = np.argsort(body, kind="stable")
            self._body = body[self._rows]
        else:
            self.names = [str(name) for name in groups]
            self._rows, self._body = _rows_of_groups(groups, observed.source_rows, len(owner))
        self._bounds = np.searchsorted(self._body, np.arange(len(self.names) + 1))
        self._echoes: dict[str, Echoes | None] = {}
        if (radar := as_radar(radar)) is not None:
            owner, reasons = match_echoes(radar, table, self._settings.ephemeris, self._inverse_c)
            echoes, sound = Echoes.of(radar), reasons == ""
            self._echoes = {x: echoes.in_order(sound & (owner == x)) for x in set(owner.tolist())}
        self.starts = {} if initial is None else self._match_starts(initial)
        """The earlier orbit of each object that has one."""

    def _match_starts(self, initial: OrbitLike) -> dict[str, Motion]:
        catalogue, starts = Catalogue(initial, "initial"), {}
        places = catalogue.find(self.names, self.observations.meta.get("aliases", {}))
        for part, bodies, index in catalogue.share_out(places):
            motion = motion_of(part.elements[index])
            forces = replace(motion.forces, ephemeris=self._settings.ephemeris)
            for k, body in enumerate(bodies.tolist()):
                starts[self.names[body]] = Motion(
                    motion.parameters[[k]], motion.epochs[[k]], forces
                )
        if self.names and catalogue.parts and not starts:
            warn("no orbit in initial has the designation of an object here, so none is used")
        self._warn_of_longer_arcs(places, _arc_days(initial, catalogue))
        return starts

    def _warn_of_longer_arcs(self, places: Integers, earlier_days: Floats) -> None:
        """Warn of the objects whose old observations seem to have been left out."""
        days = to_days(self.observations["obstime"])[self._rows]
        first, last = np.full(len(places), np.inf), np.full(len(places), -np.inf)
        np.minimum.at(first, self._body, days)
        np.maximum.at(last, self._body, days)
        before = np.append(earlier_days, np.nan)[places]
        if len(short := np.flatnonzero(before > _FAR_LONGER * (np.abs(last - first) + 1))):
            k = short[0]
            warn(
                f"{len(short)} of the orbits in initial came from far longer arcs than the rows "
                f"given, such as {before[k]:.0f} days against {last[k] - first[k]:.0f} for "
                f"{self.names[k]}; initial has no weight, so pass the old observations too"
            )

    def _prepare(self, start: int, stop: int) -> Iterator[Job | FitRecord]:
        """Place and weight some objects together, since astropy's objects cost time to make."""
        block = slice(self._bounds[start], self._bounds[stop])
        rows, edges = self._rows[block], (self._bounds[start : stop + 1] - block.start).tolist()
        try:
            observed = self._observed.take(rows)
            measurements = observed.measure(self._body[block], full_model=self._settings.is_full)
        except ValueError as error:
            if stop - start == 1:
                yield failure(self.names[start], len(rows), str(error))
            else:
                yield from self._prepare(start, (start + stop) // 2)
                yield from self._prepare((start + stop) // 2, stop)
            return
        for name, first, last in zip(self.names[start:stop], edges, edges[1:], strict=False):
            if first == last:
                yield failure(name, 0, "no observation gives the position of its observer")
            else:
                initial, echoes = self.starts.get(name), self._echoes.get(name)
                yield Job(name, measurements[first:last], initial, echoes=echoes)

    def _chunks(self, start: int) -> Iterator[list[Job | FitRecord]]:
        for first in range(start, len(self.names), _OBJECTS_IN_BLOCK):
            jobs = self._prepare(first, min(first + _OBJECTS_IN_BLOCK, len(self.names)))
            while chunk := list(islice(jobs, _OBJECTS_IN_CHUNK)):
                yield chunk

    def run(
        self, start: int = 0, executor: Executor | None = None, n_threads: int = 1
    ) -> Iterator[FitRecord]:
        """Yield a record for each object from number ``start`` on, in order."""
        tasks = ((chunk, self._settings, self._inverse_c) for chunk in self._chunks(start))
        for records in run_in_order(fit_jobs, tasks, executor, n_threads, _CHUNKS_FOR_EACH_WORKER):
            yield from records

    def table(self, records: Iterable[FitRecord]) -> QTable:
        """Return the table of `fit_orbits` for some records."""
        return tabulate_records(list(records), self._settings)

    def used(self, records: Sequence[FitRecord]) -> Flags:
        """Mark the rows of `observations` that their objects' fits used."""
        days = to_days(self.observations["obstime"])
        by_time = self._rows[np.lexsort((days[self._rows], self._body))]
        used = np.zeros(len(days), dtype=bool)
        for record, rows in zip(records, np.split(by_time, self._bounds[1:]), strict=False):
            if record["status"] != "failed":
                used[np.delete(rows, record["rejected"])] = True
        return used


@shared_docs
def fit_orbits(
    observations: Any,
    *,
    groups: Mapping[Any, Any] | None = None,
    initial: OrbitLike | None = None,
    executor: Executor | None = None,
    n_threads: int = 1,
    progress: bool | None = None,
    **fit_options: Any,
) -> QTable:
    """Fit an orbit to each object of a table or file. One bad object never stops the rest.

    Parameters
    ----------
    observations : path-like, file-like or `~astropy.table.Table`
        Anything that `read_observations` takes. Rows that share a designation are one object.
    groups : dict, optional
        The row numbers of each object, under its name, to use in place of the designations. A row
        may be in several groups, as a detection may be in several candidate links.
    initial : `OrbitalElements`, `~astropy.table.QTable` or list, optional
        Earlier orbits, or an earlier result. Each is a start for the object that has its
        designation. It has no weight, so pass the old observations with the new.
    executor : `concurrent.futures.Executor`, optional
        Runs the fits, in chunks of a few objects. For a Dask cluster, ``client.get_executor()``.
    n_threads : int, optional
        The number of threads, if there is no executor. The result depends on neither.
    progress : bool, optional
        False hides the progress bar, which is otherwise shown in a terminal or a notebook.
    **fit_options
        The other options of `fit_orbit`. Each row of ``radar`` goes to the object that has its
        designation.

    Returns
    -------
    `~astropy.table.QTable`
        A row for each object, in order of first appearance: ``designation``, ``status``,
        ``reason``, ``n_obs``, ``n_used`` and ``rms``, then the columns of
        `OrbitalElements.to_table`, ``first_obs``, ``last_obs``, ``orbit_class`` and a ``sigma_``
        of each element, all masked where there is no orbit, ``well_constrained``, and as
        ``n_radar`` the number of echoes used. ``reason`` explains any ``status`` but the first of
        these:

        =================== ==============================================================
        ``ok``              Converged and well constrained
        ``unconstrained``   Other orbits fit as well
        ``doubtful``        ``reason`` has the fit's `~OrbitFit.doubts`
        ``unconverged``     The iteration did not reach a minimum
        ``failed``          No orbit
        =================== ==============================================================

        ``meta["short_arcs"]`` keeps the observations of the fits that are not well constrained,
        so that predictions from this table use their samples. ECSV and JSON keep it.

    Examples
    --------
    $make_orbit
    >>> import numpy as np
    >>> from astropy.table import QTable
    >>> from kramp_astropy import fit_orbits, sky_position
    >>> obstime = Time(np.linspace(60500, 60600, 12), format="mjd")
    >>> seen = sky_position(orbit, obstime, observer="G96")
    >>> observations = QTable({"obstime": obstime, "ra": seen.ra, "dec": seen.dec})
    >>> observations["station"], observations["designation"] = "G96", ["first"] * 11 + ["second"]
    >>> fit_orbits(observations)["designation", "status", "n_obs"].pprint()
    designation status n_obs
    ----------- ------ -----
          first     ok    11
         second failed     1
    """
    survey = Survey(observations, groups=groups, initial=initial, **fit_options)
    records = survey.run(0, executor, n_threads)
    return survey.table(show_progress(records, len(survey.names), progress))
