"""The one way from a caller's observations to measurements."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import QTable

from .._utils.tables import column_values, is_masked
from ..core.arrays import Flags, Floats, Integers, Records, Strings, flatten
from ..exceptions import warn
from ..geometry.astrometry import Astrometry
from ..geometry.stations import as_codes, is_moving
from ..observations import read_observations
from ..observations.in_memory import as_table, is_stored
from .astrometry import as_astrometry, is_source
from .debiasing import check_debias, remove_biases
from .weighting import explicit_sigma, is_codes, weigh_and_sort


@dataclass(frozen=True)
class Observed:
    """Observations, with the arguments that go with them. `read_observed` makes this."""

    coord: Any
    """An observation table, or a coordinate."""
    obstime: Any
    observer: Any
    sigma: Any
    light_time: bool | None
    debias: bool
    source_rows: Integers
    """Where each observation was in the caller's table or coordinate, if that has one axis."""
    source_size: int

    @property
    def table(self) -> QTable | None:
        """The observation table, if there is one."""
        return self.coord if isinstance(self.coord, QTable) else None

    @property
    def options(self) -> dict[str, Any]:
        """The arguments that pass a table on to a public function."""
        return {"sigma": self.sigma, "observer": self.observer, "debias": self.debias}

    def take(self, rows: Integers | Flags) -> Self:
        """Select some observations, and their share of each argument."""
        cut = self._cut_arguments(np.arange(len(self.coord))[rows], len(self.coord))
        return replace(cut, coord=self.coord[rows], source_rows=self.source_rows[rows])

    def _cut_arguments(self, rows: Integers, size: int) -> Self:
        def cut(each: Any) -> Any:
            if isinstance(each, list | tuple):
                return [each[i] for i in rows] if len(each) == size else each
            return each[rows] if np.shape(each) == (size,) else each

        if isinstance(sigma := self.sigma, u.Quantity) and sigma.shape[:1] == (size,):
            sigma = sigma[rows]  # It may be masked in the other rows.
        elif sigma is not None:
            sigma = explicit_sigma(sigma, size)[rows] << u.arcsec
        return replace(self, obstime=cut(self.obstime), observer=cut(self.observer), sigma=sigma)

    def without_unplaced(self) -> Self:
        """Leave out the rows of a spacecraft or roving observer whose position is not given."""
        if (table := self.table) is None or (self.observer is not None and np.ndim(self.observer)):
            return self
        stations = as_codes(table["station"])
        position = column_values(table, "observer_position", u.au)
        unplaced = is_moving(stations) & np.isnan(position[:, 0])
        if not unplaced.any() or unplaced.all():
            return self
        warn(
            f"{unplaced.sum()} of {len(table)} observations are from a spacecraft or a roving "
            f"observer ({', '.join(np.unique(stations[unplaced]))}) with no position, and are "
            "left out"
        )
        return self.take(~unplaced)

    @cached_property
    def _corrected(self) -> tuple[Astrometry, Floats]:
        given = as_astrometry(self.coord, self.obstime, self.observer, self.light_time)
        return remove_biases(*given, self.debias)

    @property
    def astrometry(self) -> Astrometry:
        """The observers, and the directions less their `biases`."""
        return self._corrected[0]

    @property
    def biases(self) -> Floats:
        """Those of the star catalogues (..., 2), east and north, in radians."""
        return self._corrected[1]

    def measure(self, body: Integers | int = 0, *, full_model: bool = False) -> Records:
        """Weight the observations, and sort them by their ``body``'s number and then by time.

        The ``row`` of a measurement is its flat index here.
        """
        astrometry, observer = self.astrometry, self.observer
        if len(shape := astrometry.shape) != 1:
            directions = flatten(astrometry.directions, shape, 3)
            observers = astrometry.observers.ravel(shape)
            astrometry = replace(astrometry, observers=observers, directions=directions)
            observer = np.broadcast_to(observer, shape).ravel() if is_codes(observer) else None
        return weigh_and_sort(astrometry, self.table, observer, self.sigma, body, full_model)

    def measure_singly(self, *, full_model: bool = False) -> Records:
        """Weight each observation as if it were the only one, and keep their order."""
        return self.measure(np.arange(math.prod(self.astrometry.shape)), full_model=full_model)


def read_observed(
    coord: Any,
    obstime: Any = None,
    *,
    observer: Any = None,
    sigma: Any = None,
    light_time: bool | None = None,
    debias: bool = True,
) -> Observed:
    """Read a coordinate, a table or a file. Masked observations are left out, with a warning."""
    parts: tuple[Any, ...] = ()
    source, size = as_table(coord), 0
    if is_source(coord):
        coord = read_observations(coord)
        parts, size = (coord["obstime"], coord["ra"], coord["dec"]), len(coord)
    elif isinstance(coord, SkyCoord) and coord.ndim == 1:
        parts, size = (coord, coord.obstime, obstime), len(coord)
    given = coord, obstime, observer, sigma, light_time, check_debias(debias)
    observed = Observed(*given, np.arange(size), size if source is None else len(source))
    if source is not None and size < len(source) and not is_stored(source):
        # The reader of a plain table has set such rows aside itself, and numbered the others.
        rows = np.asarray(coord["line"]) - 1
        observed = replace(observed._cut_arguments(rows, len(source)), source_rows=rows)
    masked = np.zeros(size, dtype=bool)
    for part in parts:
        masked |= is_masked(part) if getattr(part, "shape", ()) == masked.shape else False
    if masked.all() or not masked.any():
        return observed
    warn(
        f"{masked.sum()} of {size} observations have a masked time or direction, and are left "
        f"out; the first is at index {masked.argmax()}"
    )
    return observed.take(~masked)


def read_table(observations: Any, **arguments: Any) -> Observed:
    """Do as `read_observed`, for anything that `read_observations` takes and nothing else."""
    source = observations if is_source(observations) else read_observations(observations)
    return read_observed(source, **arguments)


def number_by_appearance(names: Any) -> tuple[Strings, Integers]:
    """Return the distinct names in order of first appearance, and each row's place among them."""
    distinct, first, where = np.unique(np.asarray(names), return_index=True, return_inverse=True)
    order = np.argsort(first)
    return distinct[order], np.argsort(order)[where]
