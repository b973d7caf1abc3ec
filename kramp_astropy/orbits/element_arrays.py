"""The values that a batch of orbits holds, and those that follow from them at once."""

import math
from functools import cached_property
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time

from ..core.arrays import N_PARAMETERS, Flags, Floats, flatten
from ..core.constants import ARCSEC, J2000, K
from ..core.lsq.corrector import displaced
from ..core.nbody.bodies import BODIES, EARTH
from ..core.twobody.conics import states_from_elements
from ..exceptions import warn
from ..geometry.centers import CENTERS, Center
from . import uncertainty
from .batch import FrozenBatch, quantity_property
from .fixed import ELEMENT_UNITS, Fixed
from .motion import MODEL_ASSUMED, ForceModel, Forces, Model, Motion
from .nongravitational import NonGravitational, as_law, from_term_values

_SAME_VALUE = 1e-12  # What a change of units can round away, as a share.
_JUPITER_PULL = 1e-8  # In au/d², from 5 au.


def _setting(name: str, doc: str) -> Any:
    return property(lambda self: self._settings[name], doc=doc)


class ElementArrays(FrozenBatch):
    """The attributes of `OrbitalElements`, which are all that its summaries and tables read."""

    _time_arrays = ("Tp", "epoch")

    center: Any = _setting("center", "``'sun'`` or the planet that is orbited. See :ref:`centers`.")
    model: Model = _setting("model", "What predictions use: ``'two-body'`` or ``'planets'``.")
    forces: Forces = _setting("forces", "The planets' forces: ``'full'`` or ``'basic'``.")
    meta: dict[str, Any] = _setting("meta", "The ephemeris, the source, the arc and other facts.")
    covariance_labels: Any = _setting("labels", "The names of `full_covariance`'s rows, or None.")

    def _time(self, key: str) -> Time:
        return Time(*np.moveaxis(self._arrays[key], -1, 0), format="jd", scale="tdb")

    def _days(self, key: str) -> Floats:
        return np.asarray((self._arrays[key][..., 0] - J2000) + self._arrays[key][..., 1])

    @property
    def q(self) -> u.Quantity:
        """The perihelion distance in au or, about a planet, that of the pericentre in km."""
        return self._arrays["q"] << center_of(self).unit

    e = quantity_property("e", u.one, "The eccentricity.")
    incl = quantity_property("incl", u.deg, "The inclination.")
    node = quantity_property("node", u.deg, "The longitude of the ascending node.")
    argper = quantity_property("argper", u.deg, "The argument of perihelion.")

    @property
    def Tp(self) -> Time:
        """The time of perihelion, in TDB."""
        return self._time("Tp")

    @property
    def epoch(self) -> Time | None:
        """When the elements osculate, in TDB, or None."""
        return self._time("epoch") if "epoch" in self._arrays else None

    @property
    def a(self) -> u.Quantity:
        """The semi-major axis: negative for a hyperbola, and infinite for a parabola."""
        with np.errstate(divide="ignore"):
            return self._arrays["q"] / (1 - self._arrays["e"]) << center_of(self).unit

    @property
    def M(self) -> u.Quantity | None:
        """The mean anomaly at `epoch`, or None without one. Only an ellipse's wraps at 360°."""
        if "epoch" not in self._arrays:
            return None
        elapsed = (self._arrays["epoch"] - self._arrays["Tp"]).sum(axis=-1)
        anomaly = np.degrees(self._root_gm * np.abs(self.a.to_value(u.au)) ** -1.5 * elapsed)
        return np.where(self._arrays["e"] < 1, anomaly % 360, anomaly) << u.deg

    @property
    def period(self) -> u.Quantity:
        """The period, which is infinite for an open orbit."""
        days = 2 * np.pi * np.abs(self.a.to_value(u.au)) ** 1.5 / self._root_gm
        return np.where(self._arrays["e"] < 1, days, np.inf) << u.day

    @property
    def _root_gm(self) -> float:
        return K * center_of(self).pace

    @property
    def nongravitational(self) -> NonGravitational | None:
        """The non-gravitational force, or None."""
        if "force" not in self._arrays:
            return None
        return from_term_values(self._arrays["force"], self._settings["law"])

    H = quantity_property("H", u.mag, "The absolute magnitude, or None.")
    G = quantity_property("G", u.one, "The slope parameter of the H, G system, or None.")

    @property
    def name(self) -> Any:
        """The designation, an array of them, or None."""
        names = self._arrays.get("name")
        return names.item() if names is not None and self.isscalar else names

    @property
    def covariance(self) -> Floats | None:
        """The covariance (..., 6, 6) of the state at `epoch`, in au and au/day, or None."""
        return None if self.full_covariance is None else self.full_covariance[..., :6, :6]

    @property
    def full_covariance(self) -> Floats | None:
        """The covariance of the state and of any fitted terms of the force, or None."""
        return self._arrays.get("covariance")

    @property
    def uncertainties(self) -> dict[str, u.Quantity] | None:
        """The 1-sigma uncertainty of each element and fitted term by name, or None."""
        if (labels := self.covariance_labels) is None:
            return None
        given = self._rows, self._motion.epochs, self._flat("covariance"), labels, center_of(self)
        flat = uncertainty.element_sigmas(*given)
        sigmas = {key: sigma.reshape(self.shape) for key, sigma in flat.items()}
        # Rounding leaves a held element a trace of the others' errors.
        held = still_fixed(self).items()
        return sigmas | {key: np.where(exact, 0, sigmas[key]) for key, exact in held}

    @cached_property
    def _rows(self) -> Floats:
        angles = (np.radians(self._arrays[key]) for key in ("incl", "node", "argper"))
        columns = self.q.to_value(u.au), self._arrays["e"], *angles, self._days("Tp")
        return np.stack(columns, axis=-1).reshape(-1, 6)

    @cached_property
    def _motion(self) -> Motion:
        key, center = "epoch" if "epoch" in self._arrays else "Tp", center_of(self)
        days = flatten(self._days(key), self.shape)
        rows, parameters = self._rows.copy(), np.zeros((self.size, N_PARAMETERS))
        rows[:, 5] = center.pace * (self._flat("Tp") - self._flat(key)).sum(axis=-1)
        reduced = states_from_elements(rows, np.arange(self.size), np.zeros(self.size))
        parameters[:, :6] = center.restore(reduced, days)
        law = None
        if "force" in self._arrays:
            parameters[:, 6:], law = self._flat("force"), as_law(self._settings["law"])
        return Motion(parameters, days, ForceModel(self.model, law, forces=self.forces))


def center_of(orbits: ElementArrays) -> Center:
    """Return the body that some orbits are about."""
    return CENTERS[orbits.center]


def is_conic(orbits: ElementArrays) -> bool:
    """Tell whether the Sun's gravity is the only force."""
    return orbits.model == "two-body" and "force" not in orbits._arrays


def warn_if_planets_matter(orbits: ElementArrays, days: Floats, distance_au: float = 1.0) -> None:
    """Warn if orbits that were read with no model may be an arcsecond off at some times."""
    if orbits.model == "two-body" and orbits.meta.get(MODEL_ASSUMED) and orbits.size and days.size:
        epochs = motion_of(orbits).epochs
        elapsed = max(days.max() - epochs.min(), epochs.max() - days.min())
        pull = _JUPITER_PULL + BODIES[EARTH].gm / distance_au**2
        if pull * elapsed**2 / 2 > ARCSEC * distance_au:
            warn(
                "the table of orbits states no model, so they move as two-body conics, which can "
                "be far off this long from their epoch; choose with with_model('planets') or "
                "with_model('two-body') (--model)"
            )


def conics_of(orbits: ElementArrays) -> Floats:
    """Return the elements (n, 6) as the core takes them."""
    return orbits._rows


def motion_of(orbits: ElementArrays) -> Motion:
    """Return the bodies at their epochs, or at perihelion if they have none."""
    return orbits._motion


def state_sizes(orbit: ElementArrays) -> Floats:
    """Return one orbit's distance from its centre three times, and then likewise its speed."""
    state = orbit._motion.parameters[:, :6] - center_of(orbit).states(orbit._motion.epochs)
    return np.repeat(np.linalg.norm(state.reshape(2, 3), axis=1), 3)


def looseness(orbit: ElementArrays) -> float:
    """Return the error of one orbit's position as a share of its distance from its centre."""
    if orbit.covariance is None:
        return 0.0
    return float(np.sqrt(np.trace(orbit.covariance[:3, :3])) / state_sizes(orbit)[0])


def variations_of(orbits: ElementArrays) -> Floats:
    """Return the changes (n, k, 10) whose squares sum to each covariance. With none, k is 0."""
    if orbits.covariance is None:
        return np.empty((orbits.size, 0, N_PARAMETERS))
    return uncertainty.sigma_variations(orbits._flat("covariance"), orbits.covariance_labels)


def arc_dates(orbits: ElementArrays) -> Floats | None:
    """Return the noons of the first and the last date observed, if ``meta`` has them."""
    try:
        first, last = np.array(orbits.meta["arc"], "datetime64[D]") - np.datetime64("2000-01-01")
    except (KeyError, TypeError, ValueError):
        return None
    return np.array([first, last]).astype(float)


def require_heliocentric(orbits: ElementArrays, what: str) -> None:
    """Refuse orbits about a planet."""
    if (center := center_of(orbits)).is_planet:
        raise ValueError(
            f"{what} is for orbits about the Sun, and this one is about {center.title}; "
            "with_center('sun') converts it, though no such conic follows a satellite"
        )


def fixed_in(orbits: ElementArrays) -> Fixed:
    """Return what was held in the fit that gave some orbits."""
    fixed = orbits.meta.get("fixed")
    is_ours = isinstance(fixed, dict) and all(
        name in ELEMENT_UNITS and isinstance(value, int | float) for name, value in fixed.items()
    )
    return fixed if is_ours else {}  # type: ignore[return-value]


def still_fixed(orbits: ElementArrays) -> dict[str, Flags]:
    """Tell where each held element has its value yet. At another epoch it may not."""
    fixed, found = fixed_in(orbits), {}
    for name, held in fixed.items():
        value = orbits.Tp.jd if name == "Tp" else getattr(orbits, name).value
        apart = (value - held + 180) % 360 - 180 if name == "M" else value - held
        found[name] = np.abs(apart) <= _SAME_VALUE * (360 if name == "M" else abs(held))
    if len(sizes := [found[name] for name in ("q", "e", "a") if name in found]) == 2:
        found |= dict.fromkeys(("q", "e", "a"), sizes[0] & sizes[1])
    return found


def draw_parameters(orbits: ElementArrays, n: int, rng: "np.random.Generator") -> Floats:
    """Return the parameters (..., n, 10) of n clones of each orbit."""
    if orbits.covariance is None:
        raise ValueError(
            "the orbit has no covariance to draw from; a fit has one, and so has JPL's orbit from "
            "the small-body database"
        )
    if not np.all(orbits.meta.get("well_constrained", True)):
        warn(
            "an orbit here is not well constrained, so samples from its covariance mislead; "
            "sample the whole fit of that object instead"
        )
    motion, arc = orbits._motion, arc_dates(orbits)
    drawn = np.empty((orbits.size, n, N_PARAMETERS))
    for k, basis in enumerate(variations_of(orbits)):
        reach = math.inf if arc is None else float(np.abs(arc - motion.epochs[k]).max())
        drawn[k] = displaced(motion.parameters[k], basis, rng.normal(size=(n, len(basis))), reach)
    return drawn.reshape(*orbits.shape, n, N_PARAMETERS)
