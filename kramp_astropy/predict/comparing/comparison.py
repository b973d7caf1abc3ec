"""Comparing two orbits."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import astropy.units as u
import erfa
import numpy as np
from astropy.coordinates import CartesianRepresentation, angular_separation
from astropy.table import QTable
from astropy.time import Time

from ..._utils.summary import Summarized, Summary, round_to
from ...core.constants import AU_KM
from ...fitting import OrbitFit
from ...geometry.astrometry import as_inverse_c
from ...geometry.observers import as_observers
from ...geometry.quantities import AU_PER_DAY
from ...geometry.solar_system import current_ephemeris
from ...geometry.states import from_state_array
from ...geometry.times import check_time, one_time, to_days, to_tdb
from ...orbits.catalogue import OrbitLike, as_elements, one_orbit
from ...orbits.elements import OrbitalElements
from ...orbits.motion import FORCES
from ...orbits.sight_lines import sight_lines
from ...orbits.summary import describe_epoch
from . import agreement
from .agreement import CLOSE, LIMIT, Distances, Side, epoch_state
from .differences import element_table, list_differences, near_perihelion, southworth_hawkins

_DEFAULT_DAYS = np.linspace(0, 360, 13) * u.day


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OrbitComparison(Summarized):
    """Two orbits side by side. `compare_orbits` returns this, and has an example.

    Differences are the orbit minus the reference. :ref:`comparing` explains the verdict.
    """

    orbit: OrbitalElements
    """The orbit, at the common `epoch`."""
    reference: OrbitalElements
    """The reference, at the common `epoch`."""
    table: QTable
    """A row for each ``element`` and force term: its ``unit``, its value in the ``orbit`` and in
    the ``reference``, their ``difference``, the ``sigma`` of that, and their ratio ``n_sigma``.
    The last two are masked if neither orbit has an error for it."""
    mahalanobis: float | None
    """The distance between the states, in sigmas of their joint covariance. It is about 2.3 for
    independent fits of one object, and None if neither orbit has a covariance."""
    outcome: Literal["agree", "unclear", "differ"]
    """Whether their own errors let them be the same orbit. It is unclear if they do not, but fewer
    forces or rounding may explain the difference, or if both are too uncertain to be carried to
    the other's dates."""
    verdict: str
    """One sentence that says whether they agree."""
    differences: tuple[str, ...]
    """A sentence for each way in which their forces and data differ."""
    obstime: Time
    """The times of `sky_separation`."""

    _observer: Any
    _shows_sky: bool
    _sides: list[Side]

    @property
    def agree(self) -> bool:
        """Whether the `outcome` is ``"agree"``."""
        return self.outcome == "agree"

    @property
    def epoch(self) -> Time:
        """When the orbits are compared, in TDB."""
        return self.orbit.epoch

    @property
    def state_difference(self) -> CartesianRepresentation:
        """The difference in position and velocity, on ecliptic axes."""
        return from_state_array(epoch_state(self.orbit) - epoch_state(self.reference))

    @property
    def position_difference(self) -> u.Quantity:
        """The distance between the two positions."""
        return self.state_difference.norm().to(u.km)

    @property
    def velocity_difference(self) -> u.Quantity:
        """The size of the difference between the two velocities."""
        apart = epoch_state(self.orbit)[3:] - epoch_state(self.reference)[3:]
        return (np.linalg.norm(apart) * AU_PER_DAY).to(u.m / u.s)

    @property
    def similarity(self) -> float:
        """The Southworth-Hawkins D, which is zero for one path and ignores the place along it."""
        return southworth_hawkins(self.orbit, self.reference)

    @cached_property
    def sky_separation(self) -> u.Quantity:
        """The angle between the two astrometric places at each `obstime`."""
        return _separation(self.orbit, self.reference, self.obstime, self._observer)

    def _summary(self) -> Summary:
        figures = (
            f"Positions differ by {_figure(self.position_difference.value)} km and velocities by "
            f"{_figure(self.velocity_difference.value)} m/s; D = {self.similarity:.2g}"
        )
        in_sigmas = _have_errors(self._sides)
        if self.mahalanobis is not None and in_sigmas:
            figures += f"; Mahalanobis distance {_figure(self.mahalanobis)}"
        notes = [self.verdict, f"{figures}."]
        if self._shows_sky and self.sky_separation.size:
            widest = _figure(self.sky_separation.value.max())
            notes.append(f"On the sky they are up to {widest} arcsec apart at the times given.")
        rows = []
        for name, unit, ours, theirs, apart, sigma, ratio in self.table.filled(np.nan).iterrows():
            values = (round_to(value, sigma if sigma > 0 else None)[0] for value in (ours, theirs))
            unit = "JD TDB" if name == "Tp" else unit.replace("AU", "au").replace(" ", "")
            cells = ["" if np.isnan(x) else f"{x:+z.3g}" for x in (apart, np.round(ratio, 1))]
            rows.append((f"{name} ({unit})" if unit else name, *values, *cells[: 1 + in_sigmas]))
        return Summary(
            f"OrbitComparison {self.orbit.name or self.reference.name or ''}".strip(),
            describe_epoch(self.orbit),
            notes=[*notes, *self.differences],
            header=("", "orbit", "reference", "difference", "in sigmas")[: 4 + in_sigmas],
            rows=rows,
        )


def _have_errors(sides: list[Side]) -> bool:
    return all(side.given.covariance is not None for side in sides)


def _separation(
    ours: OrbitalElements, theirs: OrbitalElements, times: Time, observer: Any
) -> u.Quantity:
    observers = as_observers(observer, to_days(times))
    lines = (sight_lines(one, observers, as_inverse_c(True), 1)[..., :3] for one in (ours, theirs))
    return (erfa.sepp(*lines) * u.rad).to(u.arcsec)


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.2g}" if value < 10 else f"{value:.0f}"


def compare_orbits(
    orbit: OrbitLike,
    reference: OrbitLike,
    *,
    epoch: Time | None = None,
    obstime: Time | None = None,
    observer: Any = None,
) -> OrbitComparison:
    """Carry two orbits to one epoch, and tell how they differ and whether they agree.

    Both are carried under the fuller of their two sets of forces.

    Parameters
    ----------
    orbit, reference : :ref:`any orbit <common-arguments>`
        One orbit each. Pass a fit rather than its elements: if its arc is short, the other orbit
        is then judged by how well it fits the observations.
    epoch : `~astropy.time.Time`, optional
        When to compare them. By default, the epoch of ``orbit``, or else of ``reference``.
    obstime : `~astropy.time.Time`, optional
        The times for the separation on the sky. By default every 30 days for a year from ``epoch``.
    observer : optional
        See :ref:`common-arguments`.

    Returns
    -------
    `OrbitComparison`

    Examples
    --------
    $make_orbit
    >>> from kramp_astropy import compare_orbits
    >>> comparison = compare_orbits(orbit, orbit.replace(q=2.01 * u.au))
    >>> print(comparison.outcome, f"{comparison.position_difference.to(u.au):.3f}")
    differ 0.010 AU
    """
    given = {"orbit": one_orbit(orbit), "reference": one_orbit(reference, "reference")}
    pair = [as_elements(value) for value in given.values()]
    epochs = [one.epoch for one in pair if one.epoch is not None]
    if epoch is None:
        epoch = epochs[0] if epochs else pair[0].Tp
    epoch = to_tdb(one_time(epoch, "epoch"))
    forces = {}
    if perturbed := {one.forces for one in pair if one.model == "planets"}:
        forces = {"model": "planets", "forces": max(perturbed, key=FORCES.__getitem__)}
    center: Any = next((one.center for one in pair if one.center != "sun"), "sun")
    sides = []
    for (label, value), one in zip(given.items(), pair, strict=True):
        # An orbit without an epoch has the same elements at every time.
        moving = one.replace(**forces, epoch=epoch if one.epoch is None else one.epoch)
        fit = value if isinstance(value, OrbitFit) else None
        sides.append(Side(label, one, moving.with_center(center), fit))
    ours = near_perihelion(sides[0].moving.propagate(epoch), epoch)
    theirs = near_perihelion(sides[1].moving.propagate(epoch), ours.Tp)
    distances = agreement.judge(*sides)
    outcome, verdict = _verdict(sides, distances, ours, theirs)
    comparison = OrbitComparison(
        orbit=ours,
        reference=theirs,
        table=element_table(sides, ours, theirs),
        mahalanobis=distances.mahalanobis,
        outcome=outcome,
        verdict=verdict,
        differences=list_differences(sides, epoch),
        obstime=epoch + _DEFAULT_DAYS if obstime is None else check_time(obstime, "obstime"),
        _observer=observer,
        _shows_sky=obstime is not None,
        _sides=sides,
    )
    if obstime is not None or observer is not None:
        _ = comparison.sky_separation  # Bad arguments are refused now rather than later.
    return comparison


def _plain_differences(ours: OrbitalElements, theirs: OrbitalElements) -> str:
    """Say how far apart two orbits are at their epoch: in space, on the sky, and in elements."""
    km = np.linalg.norm(epoch_state(ours)[:3] - epoch_state(theirs)[:3]) * AU_KM
    parts, (first, last) = [f"{_figure(km)} km"], current_ephemeris().span
    if first < to_days(ours.epoch) < last:
        parts.append(f"{_figure(_separation(ours, theirs, ours.epoch, None).value)} arcsec")
    in_q, in_e = np.abs([(ours.q / theirs.q).value - 1, ours.e - theirs.e]).round(12)
    tilt = angular_separation(*(x for o in (ours, theirs) for x in (o.node, 90 * u.deg - o.incl)))
    tilt = round(tilt.to_value(u.deg), 9)
    elements = f"{100 * in_q:.2g}% in q, {in_e:.2g} in e and {tilt:.2g}° in the plane"
    return f"they are {' and '.join(parts)} apart, and differ by {elements}"


def _verdict(
    sides: list[Side], distances: Distances, ours: OrbitalElements, theirs: OrbitalElements
) -> tuple[Any, str]:
    if distances.own is None:
        fraction = agreement.relative_difference(ours, theirs)
        agree = fraction < CLOSE
        reason = (
            f"their states differ by a fraction {fraction:.1g}, {'under' if agree else 'over'} "
            f"the limit of {CLOSE:g} for orbits that have no errors"
        )
    else:
        agree = distances.own < LIMIT
        reason = f"they are {_figure(distances.own)} sigma apart, where chance allows {LIMIT:.1f}"
        if not (agree or _have_errors(sides)):
            exact = next(side.label for side in sides if side.given.covariance is None)
            reason = f"{_plain_differences(ours, theirs)}, and the {exact} states no errors"
    if agree:
        ending = f": {reason}" if distances.own is None else " within their errors"
        outcome, text = "agree", f"The orbits agree{ending}"
    elif agreement.are_too_far_apart(*sides):
        return "unclear", (
            "It is unclear whether the orbits agree, since their errors grow too large between "
            "their dates; fit their observations together."
        )
    elif distances.allowing is not None and distances.allowing < LIMIT:
        causes = [f"the {side.label}'s {kind}" for side in sides for kind in side.costs]
        outcome = "unclear"
        text = f"It is unclear whether the orbits agree: {reason}, and {' and '.join(causes)}"
        text += " may explain that"
    else:
        outcome, text = "differ", f"The orbits do not agree: {reason}"
    doubts = [f"the {side.label} did not converge" for side in sides if not side.converged]
    doubts += [
        f"the {side.label} is not well constrained" for side in sides if not side.well_constrained
    ]
    return outcome, text + (f", but {' and '.join(doubts)}." if doubts else ".")
