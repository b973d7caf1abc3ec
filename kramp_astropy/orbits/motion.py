"""Bodies followed through time, on plain arrays: the orbit classes' way into the core."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from typing import Literal, get_args

import numpy as np
from erfa.ufunc import pm, pxp

from ..core.arrays import N_PARAMETERS, VIEWPOINT, Flags, Floats, Integers, Records, flatten
from ..core.constants import GM_SUN, K
from ..core.nbody.asteroids import FIRST_DAY, LAST_DAY
from ..core.nbody.bodies import BODIES, SUN
from ..core.nbody.chunks import map_paths
from ..core.nbody.forces import BASIC, FULL, SUN_ALONE, Dynamics
from ..core.nbody.integrator import GRAZED, Integrator, make_integrator
from ..core.nbody.propagation import Batch, Track, follow_each, make_track
from ..core.twobody.conics import states_from_elements
from ..exceptions import ImpactWarning, OrbitError, warn
from ..geometry.quantities import check_word
from ..geometry.solar_system import Ephemeris, current_ephemeris
from ..geometry.times import format_date
from .nongravitational import LAWS, Law

Model = Literal["two-body", "planets"]
Forces = Literal["full", "basic"]
MODEL_ASSUMED = "model_assumed"
"""The key of ``meta`` that marks orbits which came with an epoch and no model."""

MODELS = get_args(Model)
FORCES = {"full": FULL, "basic": BASIC}

MAX_STEPS = 5_000_000


def check_model(model: object) -> Model:
    """Return the ``model`` argument if it names a model."""
    return check_word(model, "model", MODELS)


def check_forces(forces: object) -> Forces:
    """Return the ``forces`` argument if it names a set of forces."""
    return check_word(forces, "forces", FORCES)


def shared_forces(model: str, forces: Collection[str]) -> str:
    """Return the forces of a batch that is joined from orbits which may differ in them."""
    if len(set(forces)) > 1 and model == "planets":
        warn("the orbits differ in their forces, and one batch cannot; all now have forces='full'")
    return max(map(check_forces, forces), key=FORCES.__getitem__)


@dataclass(frozen=True)
class ForceModel:
    """The kinds of force that act."""

    model: str
    law: Law | None = None
    """Of the non-gravitational force, if there is one."""
    ephemeris: Ephemeris | None = None
    """By default, the one in force at each call."""
    forces: str = "full"

    @property
    def is_full(self) -> bool:
        """Whether this is the full model of the planets."""
        return self.model == "planets" and self.forces == "full"

    def dynamics(self, inverse_c: float) -> Dynamics:
        """Describe the forces to the core."""
        planets, ephemeris = self.model == "planets", self.ephemeris or current_ephemeris()
        alpha, r0, m, n, k = self.law or LAWS["inverse-square"]
        span = ephemeris.span if planets else (-np.inf, np.inf)
        level, law = FORCES[self.forces] if planets else SUN_ALONE, (alpha, r0, m, n, k)
        return Dynamics(level, self.law is not None, law, inverse_c, ephemeris.tables, span)

    def warn_beyond_asteroids(self, *days: Floats) -> None:
        """Say so if the full model is asked for on dates that only the planets cover."""
        if self.is_full and any(((some < FIRST_DAY) | (some > LAST_DAY)).any() for some in days):
            warn(
                f"the table of asteroids covers {format_date(FIRST_DAY)} to "
                f"{format_date(LAST_DAY)}; outside those dates forces='basic' is used"
            )


@dataclass(frozen=True)
class Motion:
    """Bodies that move under the same kinds of force."""

    parameters: Floats
    """Shape (m, 10): see `~kramp_astropy.core.arrays.PARAMETERS`."""
    epochs: Floats
    forces: ForceModel

    def take(self, rows: Integers | Flags | slice) -> "Motion":
        """Return some of the bodies."""
        return Motion(self.parameters[rows], self.epochs[rows], self.forces)

    def follow(
        self,
        orbit: Integers,
        viewpoints: Records,
        inverse_c: float,
        variations: Floats | None = None,
        n_threads: int = 1,
        *,
        with_gaps: bool = False,
    ) -> Track:
        """Return the track of body ``orbit[i]`` from each viewpoint.

        ``variations`` broadcasts to (m, k, 10), and the partials have shape (n, k, 6). A body that
        cannot be followed is an error, or ``with_gaps`` leaves NaN if there are others.
        """
        track, struck = self.follow_quietly(orbit, viewpoints, inverse_c, variations, n_threads)
        self.report(orbit, viewpoints, track, struck, with_gaps=with_gaps)
        return track

    def report(
        self, orbit: Integers, viewpoints: Records, track: Track, struck: Integers, with_gaps: bool
    ) -> None:
        """Give the errors and warnings that `follow_quietly` holds back."""
        is_lost, size = np.isnan(track.lines[:, 0]), len(self.epochs)
        if len(bodies := np.unique(orbit[is_lost])):
            day = viewpoints["days"][is_lost & (orbit == bodies[0])].min()
            ephemeris = self.forces.ephemeris or current_ephemeris()
            error = why_lost(ephemeris, self.epochs[bodies[0]], day)
            if size == 1:
                raise error
            text = f"{len(bodies)} of {size} orbits cannot be carried to every date"
            if not with_gaps or is_lost.all():
                raise type(error)(f"{text}; for the one at index {bodies[0]}, {error}")
            warn(f"{text}, and are masked there; for the one at index {bodies[0]}, {error}")
        self.forces.warn_beyond_asteroids(self.epochs[orbit[~is_lost]], viewpoints["days"])
        _warn_of_impacts(went_inside(struck))

    def follow_quietly(
        self,
        orbit: Integers,
        viewpoints: Records,
        inverse_c: float,
        variations: Floats | None = None,
        n_threads: int = 1,
        *,
        exact_states: bool = False,
        integrator: Integrator | None = None,
    ) -> tuple[Track, Integers]:
        """Return the track, with NaN where a body is lost, and the bits of what each one struck.

        The caller reports both, so a task that is cut into chunks can do that once. On one thread
        it may pass its own ``integrator`` for these forces, to limit and count the steps.
        """
        order, size = np.lexsort((viewpoints["days"], orbit)), len(self.epochs)
        # Unpickling makes a new type of record, which numba would look up slowly.
        viewpoints = viewpoints.take(order).view(VIEWPOINT)
        dynamics = self.forces.dynamics(inverse_c)
        if dynamics.planets and not viewpoints["sun_position"].any():
            ephemeris = self.forces.ephemeris or current_ephemeris()
            sun = np.hsplit(ephemeris.state(SUN, viewpoints["days"]), 2)
            viewpoints["sun_position"], viewpoints["sun_velocity"] = sun  # The origin of a path.
        variations = np.empty((0, N_PARAMETERS)) if variations is None else variations
        variations = np.broadcast_to(variations, (size, *variations.shape[-2:])).copy()
        bounds = np.searchsorted(orbit[order], np.arange(size + 1))
        track, struck = make_track(len(order), variations.shape[1]), np.zeros(size, dtype=np.int64)

        def work(rows: slice, own: Integrator) -> None:
            edges = bounds[rows.start :]
            batch = Batch(self.parameters[rows], self.epochs[rows], variations[rows], edges)
            follow_each(own, batch, viewpoints, track, struck[rows])

        if integrator is None:
            make = partial(make_integrator, dynamics, MAX_STEPS, exact_states=exact_states)
            map_paths(work, size, n_threads, make)
        else:
            work(slice(0, size), integrator)
        lost = np.flatnonzero(np.isnan(track.lines[:, 0]))
        track.lines[lost] = track.partials[lost] = np.nan
        struck[orbit[order[lost]]] = 0  # A lost path may be anywhere.
        back = np.empty_like(order)
        back[order] = np.arange(len(order))
        return Track(track.lines.take(back, 0), track.partials.take(back, 0)), struck

    def lines_from_each(self, viewpoints: Records, inverse_c: float) -> Floats:
        """Return the sight lines (bodies, viewpoints, 6), quietly, with NaN where one is lost."""
        shape = len(self.epochs), len(viewpoints)
        orbit, view = np.indices(shape).reshape(2, -1)
        track, _ = self.follow_quietly(orbit, viewpoints.take(view), inverse_c)
        return track.lines.reshape(*shape, 6)

    def states(self, orbit: Integers, days: Floats, variations: Floats | None = None) -> Track:
        """Return the heliocentric states of body ``orbit[i]`` at each time, with partials."""
        return self.follow(orbit, from_sun(days), 0.0, variations)

    def carry(
        self, orbit: Integers, days: Floats, variations: Floats | None = None, n_threads: int = 1
    ) -> Track:
        """Return `states` that are exact enough to start from. Each costs a step of its own."""
        sun = from_sun(days)
        found = self.follow_quietly(orbit, sun, 0.0, variations, n_threads, exact_states=True)
        self.report(orbit, sun, *found, with_gaps=False)
        return found[0]

    def may_strike_by(self, days: Floats) -> Flags:
        """Mark, with no warning, the bodies that may strike one on the way to a day for each."""
        return self.follow_quietly(np.arange(len(self.epochs)), from_sun(days), 0.0)[1] != 0

    def parameters_at(self, day: float) -> Floats:
        """Return the parameters of every body on one day."""
        size = len(self.epochs)
        if (self.epochs == day).all():
            return self.parameters.copy()
        states = self.carry(np.arange(size), np.full(size, day)).lines
        return np.hstack([states, self.parameters[:, 6:]])


def from_sun(days: Floats) -> Records:
    """Return viewpoints at the Sun's centre."""
    viewpoints = np.zeros(len(days), VIEWPOINT)
    viewpoints["days"] = days
    return viewpoints


def why_lost(ephemeris: Ephemeris, epoch: float, day: float) -> ValueError:
    """Return the error for an orbit that could not be followed from its epoch to a day."""
    try:
        ephemeris.check_span(np.array([epoch]))
    except ValueError as error:
        return error
    return OrbitError(
        f"the motion cannot be followed to {format_date(day)} in {MAX_STEPS:,} steps; the body "
        "may be circling a planet"
    )


def went_inside(struck: Integers) -> Integers:
    """Keep the integrator's bits for the bodies that a path went through, and not only near."""
    return struck % (1 << GRAZED)


def _warn_of_impacts(struck: Integers) -> None:
    if struck.any():
        bits = int(np.bitwise_or.reduce(struck))
        names = [body.name.title() for i, body in enumerate(BODIES) if bits >> i & 1]
        which = "the orbit strikes"
        if len(struck) > 1:
            which = f"{np.count_nonzero(struck)} of {len(struck)} orbits strike"
        warn(
            f"{which} a body ({', '.join(names)}) on the way to a time asked for; beyond the "
            "impact the path is that of a point which passes through",
            ImpactWarning,
        )


def days_since_perihelion(a_au: Floats, e: Floats, anomaly_rad: Floats) -> Floats:
    """Turn a mean anomaly into the time from the nearest perihelion."""
    turns = np.where(e < 1, np.round(anomaly_rad / (2 * np.pi)), 0)
    return (anomaly_rad - 2 * np.pi * turns) * np.abs(a_au) ** 1.5 / K


def state_jacobian(elements: Floats, days: Floats) -> Floats:
    """Return the derivatives (n, 6, 6) of states by q, e, incl, node, argper and Tp, or NaN."""
    orbit, (q, e, _, node, _, perihelion_day) = np.arange(len(days)), elements.T
    days = flatten(days, days.shape)
    perihelion = np.zeros((len(days), N_PARAMETERS))
    perihelion[:, :6] = states_from_elements(elements, orbit, perihelion_day.copy())
    variations = np.zeros((len(days), 2, N_PARAMETERS))
    variations[:, 0, :6] = perihelion[:, :6] * np.repeat([1, -0.5], 3) / q[:, None]
    variations[:, 1, 3:6] = perihelion[:, 3:6] / (2 * (1 + e[:, None]))
    motion = Motion(perihelion, perihelion_day.copy(), ForceModel("two-body"))
    (states, by_size_and_shape), _ = motion.follow_quietly(orbit, from_sun(days), 0.0, variations)

    position, velocity = states[:, :3], states[:, 3:]
    line_of_nodes = np.stack([np.cos(node), np.sin(node), np.zeros_like(node)], axis=-1)
    pole = pxp(position, velocity) / (K * np.sqrt(q * (1 + e)))[:, None]
    by_angles = [
        pxp(axis[..., None, :], states.reshape(-1, 2, 3)).reshape(-1, 6)
        for axis in (line_of_nodes, np.array([0.0, 0.0, 1.0]), pole)
    ]
    gravity = -GM_SUN * position / pm(position)[:, None] ** 3
    by_time = -np.hstack([velocity, gravity])
    return np.stack([*by_size_and_shape.swapaxes(0, 1), *by_angles, by_time], axis=-1)
