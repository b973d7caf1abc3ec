"""The non-gravitational force on a comet or a small asteroid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import astropy.units as u
import numpy as np

from ..core.arrays import Floats
from ..geometry.quantities import common_shape, to_value

ACCELERATION = u.au / u.day**2
TERM_UNITS = {"A1": ACCELERATION, "A2": ACCELERATION, "A3": ACCELERATION, "DT": u.day}
AREA_TO_MASS = u.m**2 / u.kg
SUNLIGHT_PRESSURE = 1361 / 299_792_458 * u.Pa
"""At 1 au: the solar constant over the speed of light."""


class Law(NamedTuple):
    """The constants of g(r) = alpha (r/r0)^−m (1 + (r/r0)^n)^−k, with r0 in au."""

    alpha: float
    r0: float
    m: float
    n: float
    k: float

    def strength(self, radius_au: Floats) -> Floats:
        """Return g(r)."""
        ratio = radius_au / self.r0
        return self.alpha * ratio**-self.m * (1 + ratio**self.n) ** -self.k


LAWS = {
    "inverse-square": Law(1.0, 1.0, 2.0, 5.093, 0.0),
    "water-ice": Law(0.1112620426, 2.808, 2.15, 5.093, 4.6142),
    "carbon-monoxide": Law(0.0408373333128795, 5.0, 2.0, 3.0, 2.6),  # With JPL's constants.
}
Term = Literal["A1", "A2", "A3", "DT"]
LawLike = (
    Literal["inverse-square", "water-ice", "carbon-monoxide"] | Sequence[Any] | Mapping[str, Any]
)
"""A law's name, or its five constants."""


def as_law(law: Any) -> Law:
    """Read a law given by name, or by its five constants."""
    if isinstance(law, str) and law in LAWS:
        return LAWS[law]
    complaint = (
        f"law must be {', '.join(map(repr, LAWS))}, or Marsden's five constants "
        f"(alpha, r0, m, n, k), not {law!r}"
    )
    try:
        alpha, r0, m, n, k = Law(**law) if isinstance(law, Mapping) else Law(*law)
        r0 = r0.to_value(u.au) if isinstance(r0, u.Quantity) else r0
        constants = Law(*(float(value) for value in (alpha, r0, m, n, k)))
    except (TypeError, ValueError):
        raise ValueError(complaint) from None
    if not (np.isfinite(constants).all() and constants.r0 > 0):
        raise ValueError(complaint)
    return constants


@dataclass(frozen=True, kw_only=True, eq=False)
class NonGravitational:
    """A non-gravitational force, in the form of Marsden, Sekanina & Yeomans (1973).

    The acceleration is g(r) times ``A1`` away from the Sun, ``A2`` across that in the direction
    of motion, and ``A3`` along the pole of the orbit.

    Parameters
    ----------
    A1, A2, A3 : `~astropy.units.Quantity` ['acceleration'], optional
        The three parts where g is 1, which is at 1 au. Arrays broadcast with the orbit's shape.
    DT : `~astropy.units.Quantity` ['time'], optional
        How long after perihelion the force peaks.
    law : {"inverse-square", "water-ice", "carbon-monoxide"}, tuple or dict, optional
        The function g(r) = alpha (r/r0)^−m (1 + (r/r0)^n)^−k, by name or by its constants
        ``alpha, r0, m, n, k``, with ``r0`` in au. Constants that have a name are stored as it.

    Examples
    --------
    >>> import astropy.units as u
    >>> from kramp_astropy import NonGravitational
    >>> NonGravitational(A2=-2.9e-14 * u.au / u.day**2).A2
    <Quantity -2.9e-14 AU / d2>
    """

    A1: u.Quantity = 0
    A2: u.Quantity = 0
    A3: u.Quantity = 0
    DT: u.Quantity = 0
    law: LawLike = "inverse-square"

    def __post_init__(self) -> None:
        for name, unit in TERM_UNITS.items():
            given = getattr(self, name)
            zero = isinstance(given, int | float) and given == 0
            values = np.zeros(()) if zero else to_value(given, unit, name)
            values.flags.writeable = False
            object.__setattr__(self, name, values << unit)
        common_shape(**{name: getattr(self, name).shape for name in TERM_UNITS})
        constants = as_law(self.law)
        names = [name for name, known in LAWS.items() if known == constants]
        object.__setattr__(self, "law", names[0] if names else tuple(constants))

    @property
    def area_to_mass(self) -> u.Quantity:
        """The ratio of area to mass for which absorbed sunlight gives ``A1``, in m²/kg.

        A spent rocket has about 0.01, and a rock of ten metres 0.0001. It needs the inverse-square
        law.
        """
        if self.law != "inverse-square":
            raise ValueError(f"sunlight follows the inverse-square law, and not {self.law!r}")
        return (self.A1 / SUNLIGHT_PRESSURE).to(AREA_TO_MASS)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, NonGravitational):
            return NotImplemented
        return self.law == other.law and np.array_equal(term_values(self), term_values(other))


def term_values(force: NonGravitational) -> Floats:
    """Return A1, A2, A3 and DT along a last axis, in au and days."""
    terms = (getattr(force, name).value for name in TERM_UNITS)
    return np.stack(np.broadcast_arrays(*terms), axis=-1)


def from_term_values(values: Floats, law: Any) -> NonGravitational:
    """Invert `term_values`."""
    terms = {name: values[..., i] * unit for i, (name, unit) in enumerate(TERM_UNITS.items())}
    return NonGravitational(**terms, law=law)
