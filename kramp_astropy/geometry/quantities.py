"""Checked conversion of a caller's quantities to plain arrays."""

from collections.abc import Collection
from typing import Any

import astropy.units as u
import numpy as np

from ..core.arrays import Floats
from ..core.constants import OBLIQUITY

AU_PER_DAY = u.au / u.day


def _tilt(vectors: Floats, angle: float) -> Floats:
    """Turn the axes about x. On a large batch this is several times faster than a matrix."""
    turned = np.array(vectors, dtype=float, order="C")
    y, z, cos, sin = turned[..., 1], turned[..., 2], np.cos(angle), np.sin(angle)
    from_y = sin * y
    y *= cos
    y += sin * z
    z *= cos
    z -= from_y
    return turned


def to_ecliptic(vectors: Floats) -> Floats:
    """Turn vectors (..., 3) from ICRF axes to those of JPL's J2000 ecliptic."""
    return _tilt(vectors, OBLIQUITY)


def to_equatorial(vectors: Floats) -> Floats:
    """Turn vectors (..., 3) from the axes of JPL's J2000 ecliptic to ICRF axes."""
    return _tilt(vectors, -OBLIQUITY)


def unit_of(values: Any) -> u.UnitBase | None:
    """Return the unit of a quantity or a column, if it has one. Horizons writes --- for none."""
    unit = getattr(values, "unit", None)
    return None if isinstance(unit, u.UnrecognizedUnit) and unit.name == "---" else unit


def is_magnitude(unit: Any) -> bool:
    """Tell whether a unit is the magnitude, alone or of a system such as AB."""
    return isinstance(unit, u.MagUnit) or unit == u.mag


def to_value(quantity: Any, unit: u.UnitBase, name: str) -> Floats:
    """Return the finite values of the argument ``name`` in ``unit``, as a new array.

    Only a dimensionless argument may be a bare number.
    """
    if isinstance(quantity, list | tuple) and any(hasattr(item, "unit") for item in quantity):
        return np.array([to_value(item, unit, name) for item in quantity])
    stated = unit_of(quantity)
    if stated is None and unit != u.one:
        raise TypeError(
            f"{name} must be a Quantity in units of {unit.physical_type}, such as '{unit}', "
            f"but got a bare {type(quantity).__name__}"
        )
    refuse_masked(quantity, name)
    if stated is None and np.asarray(quantity).dtype.kind not in "iuf":
        raise TypeError(f"{name} must be a real number or an array of them, not {quantity!r}")
    try:
        values = u.Quantity(np.asarray(quantity) if stated is None else quantity).to_value(unit)
    except u.UnitsError:
        wanted = "dimensionless" if unit == u.one else f"in units of {unit.physical_type}"
        raise u.UnitConversionError(f"{name} must be {wanted}, not '{stated}'") from None
    values = np.array(values, dtype=float)
    require(np.isfinite(values), f"{name} is NaN or infinite")
    return values


def check_word(word: Any, name: str, choices: Collection[str], *, any_case: bool = False) -> Any:
    """Return an argument that must be one of some words, as they are spelled."""
    spelled = word.lower() if any_case and isinstance(word, str) else word
    if not isinstance(word, str) or spelled not in choices:
        wanted = f"one of {', '.join(choices)}"
        if len(choices) == 2:
            wanted = " or ".join(map(repr, choices))
        raise ValueError(f"{name} must be {wanted}, not {word!r}")
    return spelled


def refuse_masked(array: Any, name: str) -> None:
    """Refuse an array with masked entries, whose hidden values would otherwise be used."""
    require(~np.asarray(getattr(array, "mask", False)), f"{name} is masked")


def require(holds: Any, complaint: str) -> None:
    """Raise a `ValueError` that says where in an array a condition fails."""
    if np.all(holds):
        return
    if np.ndim(holds) == 0:
        raise ValueError(complaint)
    failures = np.argwhere(~holds)
    first = ", ".join(map(str, failures[0]))
    more = f" and {len(failures) - 1} more" if len(failures) > 1 else ""
    raise ValueError(f"{complaint} at index {first}{more}")


def common_shape(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    """Broadcast the shapes of named arguments, or say which of them do not match."""
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} has shape {shape}" for name, shape in shapes.items() if shape)
        raise ValueError(f"the shapes do not match: {listed}") from None
