"""How well the orbits of a catalogue explain tracklets."""

import math
from dataclasses import replace
from typing import NamedTuple

import erfa
import numpy as np

from ...core.arrays import Floats, Integers
from ...core.constants import ARCSEC, K
from ...geometry.astrometry import offsets, sky_axes
from ...measurements.tracklets import Tracklets, attributables, rows_of
from ...observations.designations import has_coma
from ..sky_columns import magnitudes
from ..sky_errors import on_sky, stated_errors
from .scanning import Bodies, Chunk, joined
from .screening import Reach, Screen

# Real errors have long tails, which Student's t allows for.
_FREEDOM = 4
_N_SIGMA = 10.0  # Nothing farther off is a candidate.
# How far from its prediction an orbit is looked for. The time grows as the square of that.
_NEAR_EARTH_REACH = math.radians(20)  # Nearness magnifies the error, and few bodies move alike.
_COVARIANCE_REACH = math.radians(10)
_GRADE_REACH = math.radians(2)  # Beyond, U says too little to single out one body of a crowd.
_NEAR_EARTH_AU = 1.3
_AROUND_SAMPLES = math.radians(0.5)  # Wider than the gaps between them, wherever they are likely.
_UNSTATED_GRADE = 2  # The U of an orbit that states no error: that of a few oppositions.
_OUTGASSING = 1e-4  # Of r: how far a comet strays in some months from an orbit that fitted it.
_LINEAR = 10 * ARCSEC  # The square of a smaller offset is lost in any error.
_SETTLED = 0.5  # A move that removes less than this share of the offset changes little.
_ITERATIONS = 4
_NEIGHBOURS = 30  # The fewest samples that give a covariance of four numbers.
_PAIRS_AT_ONCE = 16_384

_SIGMA_MAGNITUDE = 0.5  # From rotation, colour and the errors of H.
_ANY_MAGNITUDE = 0.2  # The density if nothing predicts it: surveys span five magnitudes.
_ODD_MAGNITUDES = 0.05  # The share of outbursts, blends and mistakes.


class Matches(NamedTuple):
    """A row for each orbit that may be that of a tracklet."""

    tracklet: Integers
    orbit: Integers
    likelihood: Floats
    """In the units of `background_density`."""
    separation: Floats
    n_sigma: Floats
    delta_mag: Floats


NO_MATCHES = Matches(*np.empty((2, 0), np.int64), *np.empty((4, 0)))


class _Comparison(NamedTuple):
    """Tracklets less the predictions of orbits, a row for each pair."""

    residual: Floats
    """An attributable."""
    root: Floats
    """The errors of the prediction: (n, 4, k)."""
    lines: Floats
    """The predicted sight lines at the middle of the tracklet."""


class Attribution:
    """Calling this with some orbits finds the tracklets that may be of them."""

    def __init__(self, tracklets: Tracklets) -> None:
        self._tracklets = tracklets
        self._viewpoints = tracklets.viewpoints.take(tracklets.middle)
        middle = tracklets.measurements.take(tracklets.middle)
        self._directions = middle["direction"]
        variance = np.einsum("nii->n", tracklets.covariance[:, :2, :2])
        radii = _N_SIGMA * np.sqrt(variance + (middle["sigma"] ** 2).sum(axis=1))
        self.screen = Screen(self._viewpoints, self._directions, radii)

    def __call__(self, chunk: Chunk) -> Matches:
        """Return the matches of a chunk, in no order."""
        if chunk.samples:
            near = self.screen.candidates(chunk.samples.bodies, margin=_AROUND_SAMPLES)[1]
            found = [self._with_samples(chunk, chunk.samples, k) for k in np.unique(near)]
        else:
            errors = stated_errors(chunk.orbits, _UNSTATED_GRADE)
            if chunk.orbits.name is not None:  # Neither U nor a covariance knows of outgassing.
                errors[[*map(has_coma, chunk.orbits.name.tolist())], 1] += _OUTGASSING
            bodies = replace(chunk.bodies, errors=errors)
            usual = _COVARIANCE_REACH if bodies.have_covariance else _GRADE_REACH
            is_near = chunk.orbits.with_center("sun").q.value < _NEAR_EARTH_AU
            reach = Reach(_N_SIGMA, np.where(is_near, _NEAR_EARTH_REACH, usual))
            pairs = np.array(self.screen.candidates(bodies, reach))
            blocks = np.hsplit(pairs, range(_PAIRS_AT_ONCE, pairs.shape[1], _PAIRS_AT_ONCE))
            found = [self._with_errors(chunk, bodies, *block) for block in blocks]
        return joined([NO_MATCHES, *found])

    def _compare(
        self, bodies: Bodies, body: Integers, tracklet: Integers, *, with_errors: bool = True
    ) -> _Comparison:
        tracklets = self._tracklets
        rows, pair, starts = rows_of(tracklets.bounds, tracklet)
        viewpoints, shares = tracklets.viewpoints.take(rows), tracklets.shares[rows]
        lines, shifts = bodies.look(body[pair], viewpoints, with_errors=with_errors)
        predicted, seen = erfa.ufunc.pn(lines[:, :3])[1], tracklets.measurements["direction"][rows]
        apart = -offsets(predicted, seen, sky_axes(predicted, "icrs"))
        root = on_sky(lines, shifts, viewpoints, bodies.inverse_c)
        return _Comparison(
            attributables(apart[..., None], shares, starts)[..., 0],
            attributables(root, shares, starts),
            lines[rows == tracklets.middle[tracklet][pair]],
        )

    def _with_errors(
        self, chunk: Chunk, bodies: Bodies, body: Integers, tracklet: Integers
    ) -> Matches:
        """Compare pairs through their orbits' errors.

        A long ellipse is bent. So an orbit is moved towards a tracklet that is far from it, as a
        fit would move it, and the comparison is made again from there.
        """
        residual, root, lines = self._compare(bodies, body, tracklet)
        steps, active = np.zeros((len(body), root.shape[2])), np.arange(len(body))
        can_move = np.arange(root.shape[2]) < max(bodies.variations.shape[1], 1)  # As `varied` can.
        chi2, covariance = np.empty(len(body)), np.empty((len(body), 4, 4))
        for remaining in reversed(range(_ITERATIONS)):
            offset = np.hypot(residual[:, 0], residual[:, 1])
            total = self._errors_beside(offset, tracklet[active]) + root @ root.swapaxes(1, 2)
            residual += (root @ steps[active, :, None])[..., 0]
            pull = np.linalg.solve(total, residual[..., None])[..., 0]
            chi2[active], covariance[active] = (pull * residual).sum(axis=1), total
            change = ((pull[:, None] @ root)[:, 0] - steps[active]) * can_move
            steps[active] += change
            move = np.linalg.norm(root[:, :2] @ change[..., None], axis=(1, 2))
            is_bent = move > np.maximum(_LINEAR, _SETTLED * offset)
            active = active[is_bent & (chi2[active] < _N_SIGMA**2)]
            if not (remaining and len(active)):
                break
            moved = bodies.varied(body[active], steps[active])
            residual, root, _ = self._compare(moved, np.arange(len(active)), tracklet[active])
        kept = chi2 < _N_SIGMA**2
        body, tracklet, lines, chi2 = body[kept], tracklet[kept], lines[kept], chi2[kept]
        mag = magnitudes(chunk.orbits[body], lines, self._viewpoints.take(tracklet))
        density = _student(chi2, covariance[kept])
        return self._matches(tracklet, chunk.places[body], density, chi2, lines, mag)

    def _errors_beside(self, offset: Floats, tracklet: Integers) -> Floats:
        """Return the covariances of tracklets, with what a linear model leaves out at an offset."""
        tracklets, bend = self._tracklets, offset**2
        speed = K + np.linalg.norm(tracklets.rate[tracklet], axis=1)  # K is the Earth's own motion.
        sigma = np.column_stack([bend, bend, bend * speed, bend * speed])
        return tracklets.covariance[tracklet] + sigma[..., None] ** 2 * np.eye(4)

    def _with_samples(self, chunk: Chunk, samples: Chunk, k: int) -> Matches:
        """Compare one tracklet with a Gaussian that is fitted to the samples nearest it."""
        every = np.arange(samples.bodies.size)
        tracklet = np.full(len(every), k)
        residuals, _, lines = self._compare(samples.bodies, every, tracklet, with_errors=False)
        near = every[np.isfinite(residuals).all(axis=1)]
        if len(near) < _NEIGHBOURS:
            return NO_MATCHES
        # The cloud is thin and bent, so each half gives a better measure of what is near.
        own = self._tracklets.covariance[k]
        covariance = own + np.cov(residuals[near].T)
        while len(near) >= 2 * _NEIGHBOURS:
            near = np.argsort(_chi2(residuals, covariance))[: len(near) // 2]
            covariance = own + np.cov(residuals[near].T)
        chi2 = _chi2(residuals[near].mean(axis=0)[None], covariance)
        if chi2[0] >= _N_SIGMA**2:
            return NO_MATCHES
        viewpoints = self._viewpoints.take(tracklet[near])
        mag = np.median(magnitudes(samples.orbits[near], lines[near], viewpoints), keepdims=True)
        density = len(near) / len(every) * _student(chi2, covariance[None])
        nominal, _ = chunk.bodies.look(every[:1], viewpoints[:1], with_errors=False)
        return self._matches(tracklet[:1], chunk.places, density, chi2, nominal, mag)

    def _matches(
        self,
        tracklet: Integers,
        orbit: Integers,
        density: Floats,
        chi2: Floats,
        lines: Floats,
        mag: Floats,
    ) -> Matches:
        seen = self._tracklets.magnitude[tracklet]
        usual = _student(((seen - mag) / _SIGMA_MAGNITUDE) ** 2, np.array([[_SIGMA_MAGNITUDE**2]]))
        brightness = (1 - _ODD_MAGNITUDES) * usual + _ODD_MAGNITUDES * _ANY_MAGNITUDE
        brightness = np.where(np.isnan(seen), 1, np.nan_to_num(brightness, nan=_ANY_MAGNITUDE))
        separation = erfa.ufunc.sepp(lines[:, :3], self._directions[tracklet])
        return Matches(tracklet, orbit, density * brightness, separation, np.sqrt(chi2), seen - mag)


def _chi2(residuals: Floats, covariance: Floats) -> Floats:
    return (residuals * np.linalg.solve(covariance, residuals.T).T).sum(axis=1)


def _student(chi2: Floats, covariance: Floats) -> Floats:
    """Return the density of Student's t, in as many dimensions as the covariance has."""
    power, scale = (_FREEDOM + covariance.shape[-1]) / 2, math.pi * _FREEDOM * covariance
    peak = math.gamma(power) / math.gamma(_FREEDOM / 2) / np.exp(np.linalg.slogdet(scale)[1] / 2)
    return peak * (1 + chi2 / _FREEDOM) ** -power
