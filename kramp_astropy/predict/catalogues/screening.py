"""The orbits of a catalogue that may be near some places on the sky, each at its own time.

The times are gathered into windows of a few days. Each orbit is carried once, to the two ends of
every window, and between those it keeps near a straight line. How near follows from how its
velocities at the ends differ from that line's, so the bound holds under any force.
"""

from typing import NamedTuple

import erfa
import numpy as np

from ...core.arrays import Flags, Floats, Integers, Records
from ...core.constants import ARCSEC
from ...geometry.sky_index import SkyIndex
from .scanning import Bodies

_WINDOW_DAYS = 4.0  # A main-belt asteroid keeps within a minute of arc of its line.
_WINDOW_AU = 0.1  # The Earth moves less in that time, so only a far spacecraft has its own windows.
SAG = 0.75
"""The most that a path strays, over its duration times the change of velocity at an end. It is
1/4 under a steady force, and 1/2 for one sharp turn."""
_FASTEST = 0.003  # The speed of a sungrazer over that of light.
_BENDING = 4 * ARCSEC  # Of light, twice that at the Sun's limb.


class Reach(NamedTuple):
    """How far from its predicted place an uncertain orbit is looked for."""

    n_sigma: float
    farthest: Floats
    """For each orbit, in radians."""


class _Paths(NamedTuple):
    """Sight lines during windows, with a row for each orbit in each window."""

    start: Floats
    change: Floats
    sag: Floats
    """The most that the sight line differs from ``start`` plus a share of ``change``."""
    covariance: Floats | None
    """Of the position at the two ends: (n, 2, 3, 3)."""


class Screen:
    """Circles on the sky, each seen from its own viewpoint."""

    def __init__(self, viewpoints: Records, centres: Floats, radii: Floats) -> None:
        self._centres, self._radii = centres, radii + _BENDING
        self._window, ends = _find_windows(viewpoints)
        self.ends = viewpoints.take(ends)
        """The first and the last viewpoint of each window."""
        first, last = self.ends.take(self._window, axis=0).T
        duration = last["days"] - first["days"]
        self._share = (viewpoints["days"] - first["days"]) / np.where(duration > 0, duration, 1)
        along = self._share[:, None] * (last["position"] - first["position"])
        self._detour = viewpoints["position"] - first["position"] - along
        self._widest_detour = np.zeros(len(ends))
        np.maximum.at(self._widest_detour, self._window, erfa.ufunc.pm(self._detour))
        self._index = SkyIndex(centres, self._radii, self._window)

    def candidates(
        self, bodies: Bodies, reach: Reach | None = None, margin: float = 0.0
    ) -> tuple[Integers, Integers]:
        """Return pairs of a body and a circle. All that come within ``margin`` are among them."""
        reach = reach if bodies.are_uncertain else None
        paths = self._follow(bodies, with_errors=reach is not None)
        rows = np.flatnonzero(np.isfinite(paths.sag))
        body, window = np.divmod(rows, max(len(self.ends), 1))
        distance, middle = erfa.ufunc.pn((paths.start + paths.change / 2)[rows])
        extent = (erfa.ufunc.pm(paths.change) / 2 + paths.sag)[rows] + self._widest_detour[window]
        radii = angle_of(extent, distance) + margin
        if reach and paths.covariance is not None:
            covariance = paths.covariance[rows].sum(axis=1)
            whole = np.einsum("nii->n", covariance)
            across = np.abs(whole - _between(middle, covariance, middle))
            sigma = np.sqrt(across) + np.sqrt(whole) * radii
            error = angle_of(reach.n_sigma * sigma, distance - extent)
            radii += np.minimum(error, reach.farthest[body])
        pairs = [np.empty((2, 0), np.int64)]
        for cone, circle in self._index.overlaps(middle, radii, window):
            near = self._pass_near(paths, rows[cone], circle, reach, margin)
            pairs.append(np.array([body[cone[near]], circle[near]]))
        body, circle = np.hstack(pairs)
        return body, circle

    def _follow(self, bodies: Bodies, *, with_errors: bool) -> _Paths:
        body, view = np.indices((bodies.size, self.ends.size)).reshape(2, -1)
        lines, shifts = bodies.look(body, self.ends.take(view), with_errors=with_errors)
        lines = lines.reshape(bodies.size, len(self.ends), 2, 6)
        change = lines[..., 1, :3] - lines[..., 0, :3]
        moved = change + np.diff(self.ends["position"], axis=1)[:, 0]
        straight = lines[..., 3:] * np.diff(self.ends["days"])[..., None]
        first, last = np.moveaxis(erfa.ufunc.pm(straight - moved[..., None, :]), -1, 0)
        # The light time is not quite linear either.
        lag = _FASTEST * (erfa.ufunc.pm(change) / 2 + self._widest_detour)
        covariance = (shifts.swapaxes(1, 2) @ shifts).reshape(-1, 2, 3, 3) if with_errors else None
        sag = SAG * np.maximum(first, last) + lag
        start = lines[..., 0, :3].reshape(-1, 3).copy()
        return _Paths(start, change.reshape(-1, 3), sag.ravel(), covariance)

    def _pass_near(
        self, paths: _Paths, row: Integers, circle: Integers, reach: Reach | None, margin: float
    ) -> Flags:
        """Mark the pairs whose path may be in the circle at the circle's own time."""
        share, centre = self._share[circle, None], self._centres.take(circle, 0)
        line = paths.start.take(row, 0) + share * paths.change.take(row, 0)
        distance, direction = erfa.ufunc.pn(line - self._detour.take(circle, 0))
        chord = erfa.ufunc.pm(centre - direction)
        slack = margin + self._radii[circle] + angle_of(paths.sag[row], distance)
        if reach is None or paths.covariance is None:
            return chord <= slack
        first, last = paths.covariance.take(row, 0).swapaxes(0, 1)
        covariance = first + share[..., None] * (last - first)
        covariance *= ((reach.n_sigma / distance) ** 2)[:, None, None]
        aside = erfa.ufunc.pn(erfa.ufunc.pxp(direction, centre))[1]
        toward = erfa.ufunc.pxp(aside, direction)
        # A long ellipse is bent, by up to the square of its length. One that is widened by a
        # circle lies in the ellipse of twice the sum of their squares.
        square = (slack + chord**2) ** 2
        extent = _between(toward, covariance, toward) + square
        extent -= _between(toward, covariance, aside) ** 2 / (
            _between(aside, covariance, aside) + square
        )
        return (chord**2 <= 2 * extent) & (chord <= slack + reach.farthest[row // len(self.ends)])


def _between(left: Floats, matrices: Floats, right: Floats) -> Floats:
    return erfa.ufunc.pdp(left, erfa.ufunc.rxp(matrices, right))


def angle_of(radius: Floats, distance: Floats) -> Floats:
    """Return the angular radius of a sphere, which is π from inside."""
    outside = radius < distance
    return np.where(outside, np.arcsin(radius / np.where(outside, distance, np.inf)), np.pi)


def _find_windows(viewpoints: Records) -> tuple[Integers, Integers]:
    """Return the window of each viewpoint, and the first and last viewpoint of each window."""
    order = np.argsort(viewpoints["days"], kind="stable")
    days, position = viewpoints["days"][order], viewpoints["position"][order]
    window = np.full(len(days), -1)
    ends: list[Integers] = []
    for first, stop in enumerate(np.searchsorted(days, days + _WINDOW_DAYS, "right").tolist()):
        if window[first] < 0:
            near = erfa.ufunc.pm(position[first:stop] - position[first]) < _WINDOW_AU
            members = first + np.flatnonzero(near & (window[first:stop] < 0))
            window[members] = len(ends)
            ends.append(members[[0, -1]])
    return window[np.argsort(order)], order[np.array(ends, np.int64).reshape(-1, 2)]
