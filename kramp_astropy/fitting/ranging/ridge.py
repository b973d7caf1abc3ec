"""The posterior along a ridge: its likelihood, times the number of bodies on each orbit."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from erfa.ufunc import pm, pxp

from ...core.arrays import Floats, Integers, Record
from ...core.constants import GM_SUN
from ...core.lsq import thresholds
from ...core.lsq.corrector import Outcomes
from ...core.nbody.bodies import EARTH, SUN
from ...core.population import SLOW_PASSES, TYPICAL_MAGNITUDE, make_vicinity, population_densities
from ...geometry.solar_system import current_ephemeris
from ...orbits.photometry import DEFAULT_SLOPE, asteroid_dimming, phase_geometry
from .. import tuning
from ..arc import RADIAL_VELOCITY, Anchor, Arc, Corrector

_GAUSSIAN_DOF = 1e6  # With so many, Student's t is a Gaussian.


def ridge_corrector(cauchy_scale: float, noise: float, held: int) -> Corrector:
    """Return the settings for orbits at a fixed range, or at a fixed radial velocity too."""
    return Corrector(
        cauchy_scale=cauchy_scale,
        until=tuning.RIDGE_END,
        misfit_share=tuning.RIDGE_MISFIT_SHARE,
        held=held,
        prior=tuning.WEAK_PRIOR,
        step_allowance=tuning.RIDGE_ALLOWANCE,
    ).for_noise(noise)


def pick_evenly(weights: Floats, size: int, rng: "np.random.Generator") -> Integers:
    """Pick rising flat indices by their weights. One repeats only where its weight demands it."""
    total = np.cumsum(weights)
    return np.searchsorted(total, total[-1] * (np.arange(size) + rng.random()) / max(size, 1))


class _Grid(NamedTuple):
    """Cells of range and radial velocity. A row is a slice of the ridge between two nodes."""

    start: Floats
    """Where each slice begins, counted in nodes."""
    width: Floats
    edges: Floats
    """The radial velocities, from the crest, that part a slice into cells."""
    log_mass: Floats
    """The posterior in each cell, up to a constant that all ridges of an arc share."""


@dataclass(frozen=True, eq=False)
class Ridge:
    """The best orbit at each of a rising series of ranges, which are its nodes."""

    arc: Arc
    anchor: Anchor
    cauchy_scale: float
    noise: float
    crest: Outcomes
    coarseness: int = 1
    """A factor on the sides of the cells. Medians need less detail than samples do."""

    @cached_property
    def ranges(self) -> Floats:
        """The range of each node."""
        return self.anchor.range_of(self.crest.parameters)

    @cached_property
    def sigma(self) -> Floats:
        """The uncertainty of the radial velocity at each node."""
        return self.noise * self.crest.covariance_root[:, -1, -1]

    def minima(self) -> Floats:
        """Return the orbits at which the loss dips to near its least, lowest first."""
        loss, padded = self.crest.loss, np.concatenate([[np.inf], self.crest.loss, [np.inf]])
        dips = np.flatnonzero((loss <= padded[:-2]) & (loss < padded[2:]))
        dips = dips[loss[dips] < loss.min() + tuning.HOPELESS_LOSS * self.noise**2]
        return self.crest.parameters[dips[np.argsort(loss[dips])]]

    def holds(self, parameters: Floats) -> bool:
        """Tell whether an orbit lies on this ridge."""
        distance, axis = self.anchor.range_of(parameters), self.anchor.basis[RADIAL_VELOCITY]
        k = np.abs(self.ranges - distance).argmin()
        apart = (parameters - self.crest.parameters[k]) @ axis
        around = self.crest.parameters[max(k - 1, 0) : k + 2] @ axis
        inside = abs(self.ranges[k] - distance) < 2 * tuning.RANGE_SPACING * distance
        return bool(
            inside and abs(apart) < tuning.RIDGE_SIGMAS * self.sigma[k] + np.ptp(around) / 2
        )

    def prior(self, parameters: Floats) -> Floats:
        """Return the density of bodies on some orbits that would be as bright as this one."""
        H = self._absolute_magnitudes(parameters)
        return population_densities(parameters, H, self._vicinity)

    def _absolute_magnitudes(self, parameters: Floats) -> Floats:
        line = self.anchor.range_of(parameters)[:, None] * self.anchor.direction
        dimming = asteroid_dimming(*phase_geometry(self.anchor.observer, line), DEFAULT_SLOPE)
        return self._magnitude - dimming

    @cached_property
    def _vicinity(self) -> Record:
        observer, earth = np.append(self.anchor.observer, self.anchor.observer_velocity), None
        if self.arc.center.is_planet:
            near = make_vicinity(observer, self.anchor.origin[:6], self.arc.center.body)
            near["confined"] = True
            return near
        if self.arc.integrator.dynamics.planets:
            states = current_ephemeris().states(self.anchor.epoch)
            earth = states[EARTH] - states[SUN]
        return make_vicinity(observer, earth)

    @cached_property
    def dof(self) -> float:
        """Those of Student's t, which the likelihood follows across the ridge."""
        n = np.count_nonzero(self.arc.measurements["to_leader"])
        return thresholds.SCATTER_DOF + 2 * n if n else _GAUSSIAN_DOF

    @cached_property
    def log_mass(self) -> float:
        """The logarithm of the whole posterior on this ridge."""
        highest = self._grid.log_mass.max()
        return float(highest + np.log(np.exp(self._grid.log_mass - highest).sum()))

    def share_nearer(self, distance: float) -> float:
        """Return the share of the posterior at a smaller range."""
        ends = _between(self.ranges, self._grid.start + self._grid.width)
        return float(np.interp(distance, ends, np.cumsum(self._shares.sum(axis=1))))

    @cached_property
    def typical(self) -> Floats:
        """The orbit at the median range, with the median radial velocity there."""
        grid, by_slice = self._grid, self._shares.sum(axis=1)
        k = np.searchsorted(np.cumsum(by_slice), 0.5)
        offset = np.interp(by_slice[k] / 2, np.cumsum(np.append(0, self._shares[k])), grid.edges[k])
        place = np.array([grid.start[k] + grid.width[k] / 2])
        return self._orbits_at(place, np.array([offset])).parameters[0]

    def draw(self, size: int, rng: "np.random.Generator") -> tuple[Floats, Floats]:
        """Return random orbits, with the logarithm of each one's share of the posterior."""
        grid, padded = self._grid, np.pad(self._shares, 1)
        # A cell borrows from its neighbours, since a peak may lie off its centre.
        beside = padded[:-2, 1:-1] + padded[2:, 1:-1] + padded[1:-1, :-2] + padded[1:-1, 2:]
        chance = (self._shares + tuning.BORROWED_SHARE * beside) * (np.diff(grid.edges) > 0)
        chance /= chance.sum()
        k, j = np.unravel_index(pick_evenly(chance, size, rng), chance.shape)
        place = grid.start[k] + grid.width[k] * rng.random(size)
        height = grid.edges[k, j + 1] - grid.edges[k, j]
        fitted = self._orbits_at(place, grid.edges[k, j] + height * rng.random(size))

        area = np.diff(self.ranges)[grid.start[k].astype(int)] * grid.width[k] * height
        root = self.noise * fitted.covariance_root
        sigmas = rng.normal(size=(*root.shape[:2], 1))
        # The size of the scatter is uncertain, and it sets the error of all but the place.
        sizes = np.sqrt(self.dof / rng.chisquare(self.dof - 2, (len(root), 1, 1)))
        sigmas[:, 2:] *= np.minimum(sizes, thresholds.WIDEST_SCATTER)
        with np.errstate(divide="ignore", invalid="ignore"):
            drawn = fitted.parameters + (root @ sigmas)[..., 0] @ self.anchor.basis[:-2]
            prior = self._prior_of_draws(fitted.parameters, drawn)
            shares = np.log(prior * area / (size * chance[k, j]))
            shares += self._log_likelihood(fitted, fitted.r_factor.shape[1])
        return drawn[good := np.isfinite(shares)], shares[good]

    def _prior_of_draws(self, fitted: Floats, drawn: Floats) -> Floats:
        if not self.arc.center.is_planet:  # These populations hardly change across the scatter.
            return self.prior(fitted)
        # The scatter can free a satellite. The corrector's prior only guides, so it is taken out.
        sigmas = (drawn[:, :6] - self.anchor.origin[:6]) * self.anchor.satellite_prior
        guide = np.minimum((sigmas**2).sum(axis=1), thresholds.AS_WELL)
        return self.prior(drawn) * np.exp(guide / (2 * self.noise**2))

    @cached_property
    def _magnitude(self) -> float:
        """V near the anchor."""
        rows = self.arc.measurements
        seen = np.fmin(rows["magnitude"], rows["total_magnitude"])
        apart = np.where(np.isnan(seen), np.inf, np.abs(rows["days"] - self.anchor.epoch))
        near = seen[apart < apart.min() + tuning.LINEAR_DAYS]
        return float(np.median(near)) if len(near) else TYPICAL_MAGNITUDE

    @cached_property
    def _slopes(self) -> Floats:
        """At each node, how the best orbit changes with the radial velocity."""
        root = self.crest.covariance_root
        return (root[:, :, -1] / root[:, -1:, -1]) @ self.anchor.basis[:-1]

    @cached_property
    def _shares(self) -> Floats:
        return np.exp(self._grid.log_mass - self.log_mass)

    def _log_likelihood(self, fitted: Outcomes, n: int) -> Floats:
        """Integrate the likelihood over the first n unknowns, in which it is Gaussian."""
        widths = np.diagonal(fitted.covariance_root, axis1=1, axis2=2)[:, :n]
        return np.log(widths).sum(axis=1) - fitted.loss / (2 * self.noise**2)

    def _orbits_at(self, place: Floats, offset: Floats) -> Outcomes:
        """Fit the attributable at places between nodes, and radial velocities from the crest."""
        crest, node = _between(self.crest.parameters, place), place.astype(int)
        # Where the ridge is narrow for its bends, a chord between nodes misses it.
        moved = np.abs(np.diff(self.crest.parameters @ self.anchor.basis[RADIAL_VELOCITY]))[node]
        narrow = self.sigma[node] < np.maximum(moved, tuning.VELOCITY_CELL * _circular_speed(crest))
        if narrow.any():
            crest[narrow] = self._fit(crest[narrow], held=1).parameters
        return self._fit(crest + offset[:, None] * _between(self._slopes, place), held=2)

    def _fit(self, starts: Floats, held: int) -> Outcomes:
        corrector = ridge_corrector(self.cauchy_scale, self.noise, held)
        return corrector.many(self.arc, self.anchor, starts)

    def _slices(self) -> tuple[Floats, Floats]:
        """Cut the ridge finely enough for the prior, wherever it may pass through bound orbits."""
        velocity, speed = self.crest.parameters[:, 3:6], _circular_speed(self.crest.parameters)[1:]
        across = pm(pxp(velocity, self.anchor.direction))
        moved = pm(np.diff(velocity, axis=0))
        count = (moved / (tuning.VELOCITY_CELL * speed)).clip(2, tuning.MAX_SLICES)
        count = np.ceil(count / self.coarseness)
        loss = np.minimum(self.crest.loss[1:], self.crest.loss[:-1]) - self.crest.loss.min()
        count[(across[1:] - moved > 2 * speed) | (loss > tuning.HOPELESS_LOSS * self.noise**2)] = 1
        width = np.repeat(1 / count, count.astype(int))
        return np.round(np.cumsum(width) - width, 9), width

    def _steps(self, n_cells: int) -> Floats:
        """Return the edges of equal cells from −1 to 1."""
        return np.arange(0, n_cells + 1, self.coarseness) * (2 / n_cells) - 1

    def _bound_edges(self, states: Floats, gm: float, n_cells: int) -> Floats:
        """Divide the changes of radial velocity that leave some states bound to their origin."""
        radial = states[:, 3:6] @ self.anchor.direction
        spare = 2 * gm / pm(states[:, :3]) - pm(states[:, 3:6]) ** 2
        half_width = np.sqrt(np.maximum(spare + radial**2, 0))
        return half_width[:, None] * self._steps(n_cells) - radial[:, None]

    @cached_property
    def _grid(self) -> _Grid:
        start, width = self._slices()
        place = start + width / 2
        crest, sigma = _between(self.crest.parameters, place), _between(self.sigma, place)[:, None]
        # The prior has its detail among the bound orbits, and where a body keeps pace with us.
        radial = crest @ self.anchor.basis[RADIAL_VELOCITY]
        bound = self._bound_edges(crest, GM_SUN, tuning.BOUND_CELLS)
        with_us = self.anchor.observer_velocity @ self.anchor.direction + SLOW_PASSES
        z = tuning.RIDGE_SIGMAS * self._steps(tuning.GAUSSIAN_CELLS)
        likely = sigma * np.sign(z) * np.sqrt(self.dof * np.expm1(z**2 / self.dof))
        from_planet = crest[:, :6] - self._vicinity["planet"]
        held = self._bound_edges(from_planet, self._vicinity["gm"], tuning.SATELLITE_CELLS)
        detail = np.hstack([bound, with_us - radial[:, None], held])
        edges = np.sort(np.hstack([np.clip(detail, likely[:, :1], likely[:, -1:]), likely]))

        area = (np.diff(self.ranges)[start.astype(int)] * width)[:, None] * np.diff(edges)
        k, j = np.nonzero(area > 0)  # Clipping leaves many cells with no size.
        offsets = (edges[k, j] + edges[k, j + 1]) / 2
        states = crest[k, :6] + offsets[:, None] * _between(self._slopes, place)[k, :6]
        bodies = population_densities(states, self._absolute_magnitudes(crest)[k], self._vicinity)
        height = _between(self._log_likelihood(self.crest, -1), place)[k]
        height -= self.dof * np.log1p((offsets / sigma[k, 0]) ** 2 / self.dof) / 2
        log_mass = np.full(area.shape, -np.inf)
        log_mass[k, j] = np.log(np.maximum(bodies * area[k, j], 1e-300)) + height
        return _Grid(start, width, edges, log_mass)


def _between(values: Floats, place: Floats) -> Floats:
    """Interpolate between the nodes of a ridge."""
    node = np.minimum(place.astype(int), len(values) - 2)
    fraction = (place - node).reshape(-1, *[1] * (values.ndim - 1))
    return values[node] + fraction * (values[node + 1] - values[node])


def _circular_speed(parameters: Floats) -> Floats:
    return np.sqrt(GM_SUN / pm(parameters[:, :3]))
