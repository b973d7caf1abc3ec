"""Orbital elements: the usual ones and the memoir's (§§42-43), which convert into each other."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

import astropy.units as u
import numpy as np
from astropy.coordinates import BaseRepresentation, CartesianRepresentation
from astropy.io.registry import UnifiedReadWriteMethod
from astropy.table import QTable
from astropy.time import Time

from .._utils.docstrings import shared_docs
from .._utils.summary import Summarized, Summary
from .._utils.tables import mask_gaps
from ..core.arrays import Floats, check_count, check_threads, flatten
from ..core.constants import K
from ..core.twobody.conics import elements_from_states, states_from_elements
from ..geometry.centers import Center, as_center
from ..geometry.circular import day_at, longitude_on
from ..geometry.quantities import common_shape, require, to_value
from ..geometry.states import from_state_array, origin_states, to_state_array
from ..geometry.times import check_time, format_date, from_days, to_days, to_tdb
from . import moid, tables, uncertainty
from .arguments import UNITS, read_arguments
from .batch import FrozenBatch, pair_with, quantity_property
from .connect import CONVERTERS, Read, Write
from .element_arrays import ElementArrays, draw_parameters, is_conic, require_heliocentric
from .fixed import Fixed, impose
from .moid import Origin, Planet
from .motion import MODEL_ASSUMED, Forces, Model, days_since_perihelion, from_sun
from .names import find_rows
from .nongravitational import NonGravitational, from_term_values
from .summary import SHOWN, summarize_elements

_KRAMP_UNITS = dict.fromkeys(("delta", "beta", "epsilon", "b", "mu", "eta"), u.deg) | {"b": u.au}


@shared_docs
class OrbitalElements(Summarized, ElementArrays):
    """Osculating elements of any conic about the Sun or a planet, on JPL's J2000 ecliptic.

    The arguments broadcast. The object is immutable, and can be indexed, reshaped and joined
    like an array. A string as the index finds an object by its number, designation or name, as in
    ``orbits["Ceres"]``: see :ref:`catalogues`.

    Parameters
    ----------
    q : `~astropy.units.Quantity` ['length']
        The perihelion distance.
    e : array-like or `~astropy.units.Quantity` ['dimensionless']
        The eccentricity.
    incl, node, argper : `~astropy.units.Quantity` ['angle']
        The inclination (0° to 180°), the longitude of the ascending node, and the argument of
        perihelion.
    Tp : `~astropy.time.Time`
        A time of perihelion.
    epoch : `~astropy.time.Time`, optional
        When the elements osculate. A covariance, a force or the planets need one.
    center : str, optional
        ``"sun"``, or the planet that the elements are about, which needs ``model="planets"``.
        ``q`` and ``Tp`` are then those of the pericentre. See :ref:`centers`.
    covariance : array-like, optional
        Shape (..., 6, 6): the covariance of the state at ``epoch``, in au and au/day. A larger
        one goes on to terms of the non-gravitational force.
    covariance_labels : sequence of str, optional
        The rows of a larger covariance. By default, the state and the terms that are not zero.
    model : {"two-body", "planets"}, optional
        The forces that every prediction from this orbit uses.
    forces : {"full", "basic"}, optional
        Under the planets: JPL's standard model, or only the planets and the Sun's relativistic
        term. See :ref:`forces`.
    nongravitational : `NonGravitational`, optional
        A further force.
    H, G : array-like, optional
        The absolute magnitude and the slope parameter.
    name : str or array of str, optional
        The designation.
    meta : dict, optional
        Anything else: the ephemeris, the source, the arc, a comet's magnitudes.

    Examples
    --------
    $make_orbit
    >>> orbit.a
    <Quantity 2.5 AU>
    >>> later = orbit.replace(epoch=orbit.Tp, model="planets").propagate(Time("J2030"))
    >>> print(f"{later.a:.3f}, {later.moid():.2f}")
    2.499 AU, 1.03 AU
    """

    def __init__(
        self,
        *,
        q: u.Quantity,
        e: Any,
        incl: u.Quantity,
        node: u.Quantity,
        argper: u.Quantity,
        Tp: Time,
        epoch: Time | None = None,
        center: Literal["sun", Planet] = "sun",
        covariance: Any = None,
        covariance_labels: Sequence[str] | None = None,
        model: Model = "two-body",
        forces: Forces = "full",
        nongravitational: NonGravitational | None = None,
        H: Any = None,
        G: Any = None,
        name: Any = None,
        meta: Mapping[str, Any] | None = None,
    ) -> None:
        given = {"q": q, "e": e, "incl": incl, "node": node, "argper": argper, "Tp": Tp}
        given |= {"epoch": epoch, "H": H, "G": G, "name": name, "meta": meta, "center": center}
        given |= {"model": model, "forces": forces, "nongravitational": nongravitational}
        given |= {"covariance": covariance, "covariance_labels": covariance_labels}
        self.__setstate__(read_arguments(given))

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        shape, arrays, settings = state  # The pickles of early releases lack these two.
        super().__setstate__((shape, arrays, {"forces": "basic", "center": "sun"} | settings))

    read = UnifiedReadWriteMethod(Read)
    write = UnifiedReadWriteMethod(Write)

    def __getitem__(self, item: Any) -> Self:
        several = isinstance(item, list) and item and all(isinstance(one, str) for one in item)
        if not several and not isinstance(item, str):
            return super().__getitem__(item)
        known = (self._arrays.get("name", ""), self.meta.get("full_name", ""))
        names = [np.broadcast_to(texts, self.shape).reshape(-1) for texts in known]
        rows = np.concatenate([find_rows(one, *names) for one in (item if several else [item])])
        found = (self if self.ndim == 1 else self.ravel())[rows]
        return found if several or len(rows) > 1 else found[0]

    @classmethod
    def from_mean_anomaly(
        cls,
        *,
        a: u.Quantity,
        e: Any,
        incl: u.Quantity,
        node: u.Quantity,
        argper: u.Quantity,
        M: u.Quantity,
        epoch: Time,
        **options: Any,
    ) -> Self:
        """Make an ellipse or a hyperbola from its semi-major axis and mean anomaly.

        ``a`` is negative for a hyperbola. ``Tp`` becomes the perihelion nearest ``epoch``. The
        other arguments are those of the class.
        """
        a_au, e, anomaly = to_value(a, u.au, "a"), to_value(e, u.one, "e"), to_value(M, u.rad, "M")
        epoch = to_tdb(check_time(epoch, "epoch"))
        common_shape(a=a_au.shape, e=e.shape, M=anomaly.shape, epoch=epoch.shape)
        require(
            a_au * (1 - e) > 0, "a must be positive for e < 1 and negative for e > 1; it is not"
        )
        elapsed = days_since_perihelion(a_au, e, anomaly) / _center_in(options).pace
        Tp = Time(epoch.jd1, epoch.jd2 - elapsed, format="jd", scale="tdb")
        angles = {"incl": incl, "node": node, "argper": argper}
        return cls(q=a_au * (1 - e) * u.au, e=e, **angles, Tp=Tp, epoch=epoch, **options)

    @classmethod
    def from_state(cls, state: Any, epoch: Time, **options: Any) -> Self:
        """Make the elements of a position and velocity.

        Parameters
        ----------
        state : `~astropy.coordinates.CartesianRepresentation` or `~astropy.coordinates.SkyCoord`
            With velocities. A bare representation is from the Sun, or from ``center`` if that is
            given, on JPL's J2000 ecliptic. A coordinate is transformed to that frame.
        epoch : `~astropy.time.Time`
            The time of the state. ``Tp`` becomes the perihelion nearest to it.
        **options
            ``covariance``, ``model``, ``name`` and the other optional arguments of the class.
        """
        epoch = check_time(epoch, "epoch")
        states = to_state_array(state, epoch)
        if isinstance(state, BaseRepresentation):
            states = states + _center_in(options).states(to_days(epoch))
        return cls._from_states(states, epoch, **options)

    @classmethod
    def from_table(cls, table: Any) -> Self:
        """Make orbits of a table or of a service's reply. :ref:`orbit-tables` has the details.

        Parameters
        ----------
        table : `~astropy.table.Table`, dict, list or ``sbpy.data.Orbit``
            The result of `to_table` or `fit_orbits`; of astroquery's ``Horizons.elements``,
            ``Horizons.vectors``, ``SBDB.query`` or ``MPC.query_object``; or the JSON and tables
            of JPL, the MPC, layup and Sorcha. A row or a dictionary gives a scalar, and a table or
            a list an orbit for each entry.

        Examples
        --------
        >>> from kramp_astropy import OrbitalElements
        >>> reply = {
        ...     "designation": "C/2031 A1", "perihelion_distance": "1.5", "eccentricity": "1.0",
        ...     "inclination": "60", "ascending_node": "80", "argument_of_perihelion": "280",
        ...     "perihelion_date_jd": "2463000.25", "epoch_jd": "2463000.5",
        ... }
        >>> orbit = OrbitalElements.from_table(reply)
        >>> orbit.name, orbit.model
        ('C/2031 A1', 'planets')
        """
        orbits = CONVERTERS["from_table"](table)
        return orbits if type(orbits) is cls else cls(**orbits._arguments)

    @classmethod
    def _from_states(cls, states: Floats, epoch: Time, **options: Any) -> Self:
        epoch, center = to_tdb(epoch), _center_in(options)
        shape = common_shape(state=states.shape[:-1], epoch=epoch.shape)
        states = center.reduce(states, to_days(epoch))
        # Counting from the epoch keeps all the digits of a perihelion time close to it.
        rows = elements_from_states(flatten(states, shape, 6), flatten(0.0, shape))
        rows = rows.reshape(*shape, 6)
        require(
            rows[..., 0] > 0, f"the state moves straight at {center.title}, and so has no elements"
        )
        Tp = Time(epoch.jd1, epoch.jd2 + rows[..., 5] / center.pace, format="jd", scale="tdb")
        return cls._from_rows(rows, Tp=Tp, epoch=epoch, **options)

    @classmethod
    def _from_rows(cls, rows: Floats, **options: Any) -> Self:
        """Make elements from the core's rows. ``Tp`` is among the options."""
        q, e, incl, node, argper = np.moveaxis(rows[..., :5], -1, 0)
        angles = {"incl": incl << u.rad, "node": node << u.rad, "argper": argper << u.rad}
        return cls(q=q << u.au, e=e, **angles, **options)

    @shared_docs
    def replace(self, **changes: Any) -> Self:
        """Return a copy with some arguments of the class changed.

        Everything else is kept as it is, the covariance too: ``covariance=None`` drops it.

        Examples
        --------
        $make_orbit
        >>> orbit.replace(e=0.5, name="longer").a
        <Quantity 4. AU>
        """
        return type(self)(**self._arguments | changes)

    @property
    def _arguments(self) -> dict[str, Any]:
        """The arguments that make these orbits again."""
        elements = {key: getattr(self, key) for key in (*UNITS, "Tp", "epoch")}
        return elements | self._carried | {"covariance": self.full_covariance}

    @property
    def _carried(self) -> dict[str, Any]:
        """The arguments that stay the same at another epoch."""
        motion = "center", "model", "forces", "nongravitational", "covariance_labels"
        return {key: getattr(self, key) for key in (*motion, "H", "G", "name", "meta")}

    def state_at(
        self, time: Time, *, origin: Origin = "sun", n_threads: int = 1
    ) -> CartesianRepresentation:
        """Return the position and velocity on ecliptic axes, under this orbit's `model`.

        ``time`` broadcasts with the orbits. One of several that cannot be carried there is masked.
        ``origin`` is ``"sun"``, ``"barycenter"``, ``"moon"`` or a planet. A planet other than the
        Earth stands for the barycentre of it and its satellites.
        """
        days = to_days(check_time(time, "time"))
        check_threads(n_threads)
        offset = origin_states(origin, days)
        shape, orbit = pair_with(self, time=days.shape)
        if is_conic(self):
            states = states_from_elements(self._rows, orbit, flatten(days, shape))
        else:
            sun = from_sun(flatten(days, shape))
            states, _ = self._motion.follow(orbit, sun, 0.0, None, n_threads, with_gaps=True)
        return from_state_array(mask_gaps(states.reshape(*shape, 6) - offset))

    def propagate(self, epoch: Time, *, n_threads: int = 1) -> Self:
        """Return the orbit at another epoch, under its `model`, with its covariance carried along.

        ``epoch`` broadcasts with the orbits.
        """
        days = to_days(check_time(epoch, "epoch"))
        check_threads(n_threads)
        shape, orbit = pair_with(self, epoch=days.shape)
        if is_conic(self) and self.covariance is None:
            return self.replace(epoch=epoch)
        variations = uncertainty.unit_variations(self.covariance_labels)
        states, partials = self._motion.carry(orbit, flatten(days, shape), variations, n_threads)
        covariance = None
        if self.covariance is not None:
            covariance = uncertainty.transport(self._flat("covariance")[orbit], partials)
            covariance = covariance.reshape(shape + covariance.shape[1:])
        if is_conic(self):
            return self.replace(epoch=epoch, covariance=covariance)
        return self._from_states(
            states.reshape(*shape, 6), epoch, covariance=covariance, **self._carried
        )

    def sample(self, n: int, *, seed: Any = None) -> Self:
        """Draw ``n`` equally likely orbits from the covariance, the terms of a force included.

        The result has one more axis, of length ``n``, at the end. ``seed`` is an integer or a
        `numpy.random.Generator`. For a fit that is not well constrained, use `OrbitFit.sample`.
        """
        drawn = draw_parameters(self, check_count(n, "n", 0), np.random.default_rng(seed))
        each: Any = np.broadcast_to(self[..., None], drawn.shape[:-1], subok=True)
        return with_parameters(each, drawn)

    def with_model(self, model: Model) -> Self:
        """Return the same elements at the same epoch, to be moved by other forces."""
        meta = {key: value for key, value in self.meta.items() if key != MODEL_ASSUMED}
        return self.replace(model=model, meta=meta)

    def with_center(self, center: Literal["sun", Planet]) -> Self:
        """Return the same motion, with its elements about the Sun or a planet.

        The state at `epoch` and its covariance stay as they are. See :ref:`centers`.
        """
        if as_center(center).name == self.center:
            return self
        if self.epoch is None:
            raise ValueError("an orbit needs an epoch to change its centre; see propagate")
        options = self._carried | {"center": center, "covariance": self.full_covariance}
        states = self._motion.parameters[:, :6].reshape(*self.shape, 6)
        return self._from_states(states, self.epoch, **options)

    def moid(self, body: Planet = "earth") -> u.Quantity:
        """Return the least distance between this conic and a planet's, both osculating at `epoch`.

        An orbit without an epoch is compared with the planet's orbit at `Tp`.
        """
        require_heliocentric(self, "the MOID")
        days = flatten(self._days("epoch" if "epoch" in self._arrays else "Tp"), self.shape)
        return moid.distance_to_planet(self._rows, days, body).reshape(self.shape) << u.au

    def to_kramp(self) -> "KrampElements":
        """Return the memoir's six elements, which only an ellipse has.

        Their aphelion is the one nearest `epoch`, or without an epoch the one before `Tp`.
        """
        require_heliocentric(self, "to_kramp")
        e, a_au, perihelion = self.e.value, self.a.to_value(u.au), to_days(self.Tp)
        require(
            e < 1, "Kramp's elements need an aphelion, and an open orbit has none: e is 1 or more"
        )
        if (epoch := self.epoch) is None:
            aphelion = perihelion - half_period(a_au)
        else:
            aphelion = other_apsis(perihelion, a_au, to_days(epoch))
        return KrampElements(
            delta=self.node,
            beta=self.incl,
            epsilon=(self.argper + 180 * u.deg) % (360 * u.deg),
            b=self.a,
            mu=np.arcsin(e) * u.rad,
            eta=longitude_on(aphelion) * u.rad - self.node,
        )

    def to_table(self) -> QTable:
        """Return a table with a row for each orbit, in C order."""
        return tables.to_table(self)

    def to_sbpy(self) -> Any:
        """Return an ``sbpy.data.Orbit`` with a row for each orbit. This needs sbpy."""
        return CONVERTERS["to_sbpy"](self.with_center("sun"))

    def _summary(self) -> Summary:
        return summarize_elements(self)


def _center_in(options: Mapping[str, Any]) -> Center:
    return as_center(options.get("center", "sun"))


# The rest of the package makes orbits of arrays through these.
from_states, from_conics = OrbitalElements._from_states, OrbitalElements._from_rows


def with_fixed(orbits: OrbitalElements, fixed: Fixed) -> OrbitalElements:
    """Write the held values exactly into orbits (n,) that have them but for rounding."""
    if not fixed:
        return orbits
    rows = impose(fixed, orbits._rows, to_days(orbits.epoch))
    angles = zip(("incl", "node", "argper"), np.degrees(rows[:, 2:5].T), strict=True)
    return orbits.replace(
        q=rows[:, 0] << u.au,
        e=rows[:, 1],
        **{name: fixed.get(name, angle) * u.deg for name, angle in angles},
        Tp=from_days(rows[:, 5]),
        meta=orbits.meta | {"fixed": fixed},
    )


def with_parameters(orbit: OrbitalElements, parameters: Floats, **changes: Any) -> OrbitalElements:
    """Return orbits like some, but with other parameters (..., 10) and no covariance."""
    options = orbit._carried | changes
    if (force := orbit.nongravitational) is not None:
        options["nongravitational"] = from_term_values(parameters[..., 6:], force.law)
    return from_states(parameters[..., :6], orbit.epoch, **options)


class KrampElements(Summarized, FrozenBatch):
    """An ellipse in the memoir's elements, which count from aphelion.

    The arguments broadcast. The object is immutable, and can be indexed, reshaped and joined
    like an array. `OrbitalElements.to_kramp` makes one from the usual elements.

    Parameters
    ----------
    delta, beta : `~astropy.units.Quantity` ['angle']
        δ and β: the longitude of the ascending node, and the inclination (0° to 180°).
    epsilon : `~astropy.units.Quantity` ['angle']
        ε: the angle from the ascending node to the aphelion, along the motion.
    b : `~astropy.units.Quantity` ['length']
        The semi-major axis.
    mu : `~astropy.units.Quantity` ['angle']
        μ, whose sine is the eccentricity: from 0°, and less than 90°.
    eta : `~astropy.units.Quantity` ['angle']
        η: the longitude of the `CircularEarth`, less δ, when the body is at aphelion. It is a
        date and does not wrap: 360° more is a year later.

    Examples
    --------
    >>> import astropy.units as u
    >>> from kramp_astropy import KrampElements
    >>> elements = KrampElements(
    ...     delta=80 * u.deg, beta=12 * u.deg, epsilon=100 * u.deg, b=2.5 * u.au,
    ...     mu=30 * u.deg, eta=-400 * u.deg,
    ... )
    >>> print(f"{elements.to_orbital().e:.2f}, {elements.Ta.strftime('%Y-%m-%d')}")
    0.50, 1998-10-31
    """

    def __init__(
        self,
        *,
        delta: u.Quantity,
        beta: u.Quantity,
        epsilon: u.Quantity,
        b: u.Quantity,
        mu: u.Quantity,
        eta: u.Quantity,
    ) -> None:
        given = zip(_KRAMP_UNITS.items(), (delta, beta, epsilon, b, mu, eta), strict=True)
        arrays = {name: to_value(value, unit, name) for (name, unit), value in given}
        require((arrays["beta"] >= 0) & (arrays["beta"] <= 180), "beta is outside 0° to 180°")
        require(arrays["b"] > 0, "b is not positive")
        require((arrays["mu"] >= 0) & (arrays["mu"] < 90), "mu must be from 0° and under 90°")
        shape = common_shape(**{name: array.shape for name, array in arrays.items()})
        arrays = {name: np.broadcast_to(array, shape) for name, array in arrays.items()}
        self.__setstate__((shape, arrays, {"meta": {}}))

    delta = quantity_property("delta", u.deg, "δ, the longitude of the ascending node.")
    beta = quantity_property("beta", u.deg, "β, the inclination.")
    epsilon = quantity_property("epsilon", u.deg, "ε, from the ascending node to the aphelion.")
    b = quantity_property("b", u.au, "The semi-major axis.")
    mu = quantity_property("mu", u.deg, "μ, whose sine is the eccentricity.")
    eta = quantity_property("eta", u.deg, "η, the date of aphelion as the circular Earth's angle.")

    @property
    def Ta(self) -> Time:
        """The time of aphelion that `eta` stands for, in TDB."""
        return from_days(self._aphelion_days)

    @property
    def _aphelion_days(self) -> Floats:
        return day_at(np.radians(self._arrays["delta"] + self._arrays["eta"]))

    def to_orbital(self) -> OrbitalElements:
        """Return the usual elements, with no epoch and with the perihelion that follows `Ta`."""
        e = np.sin(self.mu)
        require(e < 1, "mu is so near 90° that the eccentricity rounds to 1")
        return OrbitalElements(
            q=self.b * (1 - e),
            e=e,
            incl=self.beta,
            node=self._arrays["delta"] % 360 * u.deg,
            argper=(self._arrays["epsilon"] + 180) % 360 * u.deg,
            Tp=from_days(self._aphelion_days + half_period(self._arrays["b"])),
        )

    def _summary(self) -> Summary:
        columns = [self._arrays[name].flat[:SHOWN] for name in _KRAMP_UNITS]
        title = f"shape {self.shape}"
        if self.isscalar:
            title = f"aphelion {format_date(float(self._aphelion_days))}"
        return Summary(
            "KrampElements",
            title,
            notes=[f"The first {SHOWN}:"] if self.size > SHOWN else [],
            header=[f"{name} [{unit}]" for name, unit in _KRAMP_UNITS.items()],
            rows=[[f"{x:.5f}" for x in row] for row in zip(*columns, strict=True)],
        )


def half_period(a_au: Floats) -> Floats:
    """Return the days from one apsis of an ellipse to the other."""
    return np.pi * a_au * np.sqrt(a_au) / K


def other_apsis(apsis_days: Floats, a_au: Floats, near_days: Floats) -> Floats:
    """From a passage of one apsis, find the passage of the other that is nearest a day."""
    half = half_period(a_au)
    return apsis_days + half * (2 * np.floor((near_days - apsis_days) / (2 * half)) + 1)
