"""Which orbits of a catalogue are in each of many fields."""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import astropy.units as u
import erfa
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import MaskedColumn, QTable
from astropy.time import Time

from ..._utils.display import ResultTable
from ...core.arrays import Floats, Integers, Records, flatten
from ...encounters.gaussian import RANGE_SIGMAS
from ...exceptions import warn
from ...fitting.spread import covariance_misleads, gaussian_of, warn_if_unconstrained
from ...geometry.astrometry import from_coord, offsets, sky_axes
from ...geometry.quantities import common_shape, to_ecliptic, to_equatorial
from ...geometry.solar_system import current_ephemeris
from ...orbits.catalogue import Catalogue, OrbitLike
from ..clouds import cloud_covariance
from ..footprint import Footprint, read_footprint
from ..sky_columns import local_sky, magnitudes, sky_columns
from ..sky_errors import SURELY_LINEAR, cloud_offsets, on_sky, samples_if_bent
from .scanning import Bodies, Chunk, joined, scan
from .screening import Reach, Screen

_FARTHEST = math.radians(10)  # No ellipse describes a larger error.
_POLAR_DEC = np.pi / 2 - 1e-9  # Nearer a pole, rounding spoils the RA of a unit vector.
_LEAST_PROBABILITY = 0.002  # One of the 500 points or samples that measure it.


class _Found(NamedTuple):
    """A row for each orbit in each field."""

    field: Integers
    orbit: Integers
    lines: Floats
    covariance: Floats
    mag: Floats
    probability: Floats


_NO_ROWS = np.empty(0, np.int64)
_NOTHING = _Found(_NO_ROWS, _NO_ROWS, np.empty((0, 6)), np.empty((0, 2, 2)), *np.empty((2, 0)))


@dataclass(frozen=True)
class _Fields:
    """Fields as arrays. Calling them with some orbits finds those that they hold."""

    viewpoints: Records
    centres: Floats
    axes: Floats
    footprint: Footprint
    screen: Screen
    min_probability: float | None

    def __call__(self, chunk: Chunk) -> tuple[_Found, Integers]:
        """Also return the orbits whose U stands for an error beyond the search's reach."""
        bodies, found = chunk.bodies, self._by_covariance(chunk)
        parts, is_linear = [], np.ones(len(found.orbit), dtype=bool)
        for body, samples in self._clouds(chunk, found):
            own = found.orbit == body
            parts.append(self._by_samples(chunk, body, samples, found.field[own]))
            is_linear &= ~own
        found = joined([_Found(*(column[is_linear] for column in found)), *parts])
        is_cut = bool(self.min_probability) and not bodies.have_covariance
        beyond = chunk.places[is_cut & (RANGE_SIGMAS * bodies.looseness > _FARTHEST)]
        return found._replace(orbit=chunk.places[found.orbit]), beyond

    def _by_covariance(self, chunk: Chunk) -> _Found:
        bodies, least, reach = chunk.bodies, self.min_probability, None
        if least and not chunk.samples:  # Beyond a line so many sigmas away lies a smaller share.
            reach = Reach(math.sqrt(-2 * math.log(least)) + 1, np.full(bodies.size, _FARTHEST))
        body, field = self.screen.candidates(bodies, reach)
        has_covariance, viewpoints = bodies.have_covariance, self.viewpoints.take(field)
        lines, shifts = bodies.look(body, viewpoints, with_errors=has_covariance or bool(reach))
        apart, footprint = self._offsets(lines, field), self.footprint.take(field)
        root, probability = np.full((len(body), 2, 1), np.nan), np.full(len(body), np.nan)
        if shifts.size:
            root = on_sky(lines, shifts, viewpoints, bodies.inverse_c)
        if least and reach and bodies.are_uncertain:
            turned = self.axes[field] @ sky_axes(lines[:, :3], "icrs").swapaxes(1, 2) @ root
            share = footprint.gaussian_share(apart, turned @ turned.swapaxes(1, 2), least)
            probability = np.where(root.any(axis=(1, 2)), share, np.nan)
        kept = np.flatnonzero(footprint.holds(apart) | (probability >= (least or np.inf)))
        covariance = root[kept] @ root[kept].swapaxes(1, 2) * (1 if has_covariance else np.nan)
        mag = magnitudes(chunk.orbits[body[kept]], lines[kept], viewpoints.take(kept))
        return _Found(field[kept], body[kept], lines[kept], covariance, mag, probability[kept])

    def _clouds(self, chunk: Chunk, found: _Found) -> Iterator[tuple[int, Bodies]]:
        """Yield each orbit whose errors are no ellipse, with samples of it."""
        bodies, radius = chunk.bodies, self.footprint.radius.min(initial=np.inf)
        if chunk.samples:
            yield 0, chunk.samples.bodies
        elif bodies.have_covariance:
            loose = (bodies.looseness > SURELY_LINEAR) & ~covariance_misleads(chunk.source)
            for body in np.flatnonzero(loose).tolist():
                views = self.screen.ends.ravel()
                if not self.min_probability:
                    views = self.viewpoints.take(found.field[found.orbit == body])
                if len(views):
                    gaussian = gaussian_of(chunk.source, body)
                    nominal = replace(gaussian.nominal, forces=bodies.motion.forces)
                    gaussian = replace(gaussian, nominal=nominal)
                    bent, samples = samples_if_bent(gaussian, views, bodies.inverse_c, radius)
                    yield from [(body, bodies.exact(samples))] if bent.any() else []

    def _by_samples(self, chunk: Chunk, body: int, samples: Bodies, near: Integers) -> _Found:
        """Find one orbit in the fields that hold enough of its samples, or in those ``near`` it."""
        least, shares = self.min_probability, np.full(len(self.centres), np.nan)
        shares = self._shares_of(samples) if least else shares
        field = np.union1d(near, np.flatnonzero(is_likely := shares >= (least or np.inf)))
        index, viewpoints = np.full(len(field), body), self.viewpoints.take(field)
        lines, _ = chunk.bodies.look(index, viewpoints, with_errors=False)
        cloud = samples.motion.lines_from_each(viewpoints, samples.inverse_c)
        covariance = cloud_covariance(cloud_offsets(lines, cloud))
        mag = magnitudes(chunk.orbits[index], lines, viewpoints)
        kept = self.footprint.take(field).holds(self._offsets(lines, field)) | is_likely[field]
        return _Found(*(x[kept] for x in (field, index, lines, covariance, mag, shares[field])))

    def _offsets(self, lines: Floats, field: Integers) -> Floats:
        """Return how far east and north of their fields' centres some sight lines are."""
        return -offsets(self.centres[field], lines[:, :3], self.axes[field])

    def _shares_of(self, samples: Bodies) -> Floats:
        """Return the share of some samples that is in each field."""
        sample, field = self.screen.candidates(samples)
        lines, _ = samples.look(sample, self.viewpoints.take(field), with_errors=False)
        inside = self.footprint.take(field).holds(self._offsets(lines, field))
        return np.bincount(field[inside], minlength=len(self.centres)) / samples.size


def _axes_of(centres: Floats, ra: Floats) -> Floats:
    """Return east and north at some centres. At a pole they follow the RA that was given."""
    _, dec = erfa.ufunc.c2s(to_equatorial(centres))
    beside_pole = to_ecliptic(erfa.ufunc.s2c(ra, dec.clip(-_POLAR_DEC, _POLAR_DEC)))
    return sky_axes(np.where(np.abs(dec)[:, None] > _POLAR_DEC, beside_pole, centres), "icrs")


def find_in_fields(
    orbits: OrbitLike,
    centers: SkyCoord,
    obstime: Time | None = None,
    *,
    radius: u.Quantity | None = None,
    size: u.Quantity | None = None,
    min_probability: float | None = None,
    observer: Any = None,
    light_time: bool | None = None,
    executor: Executor | None = None,
    n_threads: int = 1,
    progress: bool | None = None,
) -> QTable:
    """List the orbits that are in each of many fields.

    The result is what predicting every orbit at every time would give, for about the cost of one
    such prediction for each four days that have fields.

    Parameters
    ----------
    orbits : `OrbitalElements`, `OrbitFit`, `~astropy.table.QTable` or list
        A catalogue, a fit, the table of `fit_orbits`, or a list of those. Each orbit moves under
        its own model.
    centers : `~astropy.coordinates.SkyCoord`
        The centre of each field. The centres, times, observers and extents broadcast.
    obstime : `~astropy.time.Time`, optional
        The time of each field, unless ``centers`` has them.
    radius : `~astropy.units.Quantity` ['angle'], optional
        Of circular fields.
    size : `~astropy.units.Quantity` ['angle'], optional
        Of rectangular fields: one side, or on the last axis the width and the height, along ICRS
        RA and Dec at the centre. Squares of several sizes have the shape (n, 1).
    min_probability : float, optional
        From 0.002 to 1. Also list each orbit that is predicted outside a field, and has at least
        this chance of being in it. The chance comes from the orbit's covariance, or from samples
        where the errors are curved. An orbit with only the MPC's U is sought within 10°.
    $observer_light_time_n_threads
    executor, progress : optional
        As in `fit_orbits`.

    Returns
    -------
    `~astropy.table.QTable`
        A row for each orbit in each field, in order of ``field`` and then of ``orbit``, which are
        flat indices. ``name`` and the columns of `ephemeris` follow, but for ``after_impact``.
        With ``min_probability`` the last is ``probability``, which is good to about 0.005, and
        masked for an orbit that states no error.

    Examples
    --------
    $make_orbit
    >>> from astropy.coordinates import SkyCoord
    >>> from kramp_astropy import find_in_fields
    >>> orbits = orbit.replace(argper=[280, 281, 290] * u.deg, name=["first", "second", "third"])
    >>> centers = SkyCoord([301, 120], [-36, 20], unit="deg")
    >>> found = find_in_fields(orbits, centers, Time("2024-09-20"), radius=2 * u.deg)
    >>> found["field", "orbit", "name"].pprint()
    field orbit  name
    ----- ----- ------
        0     0  first
        0     1 second
    """
    catalogue, footprint = Catalogue(orbits), read_footprint(radius, size)
    if footprint is None:
        raise TypeError("give the radius of circular fields, or the size of rectangular ones")
    if min_probability is not None and not _LEAST_PROBABILITY <= min_probability <= 1:
        raise ValueError(
            f"min_probability must be from {_LEAST_PROBABILITY} to 1, not {min_probability}"
        )
    if not hasattr(centers, "represent_as"):
        raise TypeError(f"centers must be a SkyCoord, but got {type(centers).__name__}")
    pointings = from_coord(centers, obstime, observer, light_time)
    extent = {"radius" if size is None else "size": footprint.half.shape[:-1]}
    shape = common_shape(centers=pointings.shape, **extent)
    observers, centres = pointings.observers.ravel(shape), flatten(pointings.directions, shape, 3)
    footprint = footprint._replace(half=flatten(footprint.half, shape, 2))
    screen = Screen(observers.viewpoints, centres, footprint.radius)
    axes = _axes_of(centres, flatten(centers.spherical.lon.rad, shape))
    inverse_c = pointings.inverse_c
    fields = _Fields(observers.viewpoints, centres, axes, footprint, screen, min_probability)
    answers = scan(fields, catalogue, screen.ends["days"], inverse_c, executor, n_threads, progress)

    found = joined([_NOTHING, *(part for part, _ in answers)])
    if len(beyond := np.concatenate([_NO_ROWS, *(places for _, places in answers)])):
        warn(
            f"{len(beyond)} of {catalogue.size} orbits have no covariance and a U that allows "
            f"errors of over 10°, and are sought only within that; the first is at index "
            f"{beyond[0]}"
        )
    order = np.lexsort((found.orbit, found.field))
    found = _Found(*(column.take(order, 0) for column in found))
    for part, _, index in catalogue.share_out(found.orbit):
        warn_if_unconstrained(part.orbit, "the errors", index)
    columns = {"field": found.field, "orbit": found.orbit, "name": catalogue.names()[found.orbit]}
    columns["obstime"] = np.broadcast_to(pointings.obstime, shape).ravel()[found.field]
    viewpoints = observers.viewpoints.take(found.field)
    columns |= sky_columns(found.lines, found.covariance, found.mag, viewpoints, inverse_c)
    if observers.fixed.any():
        columns |= local_sky(observers.take(found.field), found.lines)
    if min_probability is not None:
        columns["probability"] = MaskedColumn(found.probability, mask=np.isnan(found.probability))
    return ResultTable(columns, meta={"ephemeris": current_ephemeris().name}, copy=False)
