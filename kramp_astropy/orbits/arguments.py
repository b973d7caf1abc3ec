"""The arguments of `OrbitalElements`, checked and turned into the arrays of a batch."""

import copy
from typing import Any

import astropy.units as u
import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats
from ..geometry.centers import as_center
from ..geometry.quantities import common_shape, require, to_value, unit_of
from ..geometry.times import check_time, to_tdb
from .batch import DOUBT_KEYS, PER_ORBIT_KEYS, varying_meta
from .motion import check_forces, check_model
from .names import check_length
from .nongravitational import NonGravitational, term_values
from .uncertainty import check_covariance

UNITS = {"q": u.au, "e": u.one, "incl": u.deg, "node": u.deg, "argper": u.deg}


def read_arguments(given: dict[str, Any]) -> tuple[tuple[int, ...], dict[str, Any], dict[str, Any]]:
    """Return a batch's shape, arrays and settings."""
    covariance, nongravitational = given["covariance"], given["nongravitational"]
    center = as_center(given["center"])
    units = UNITS | {"q": center.unit}
    arrays: dict[str, Any] = {key: to_value(given[key], units[key], key) for key in units}
    require(arrays["q"] > 0, "q is not positive")
    require(arrays["e"] >= 0, "e is negative")
    require((arrays["incl"] >= 0) & (arrays["incl"] <= 180), "incl is outside 0° to 180°")
    for key, unit in (("H", u.mag), ("G", u.one)):
        if given[key] is not None:
            arrays[key] = _optional(given[key], unit, key)
    if given["name"] is not None:
        arrays["name"] = as_names(given["name"])
    tails = dict.fromkeys(arrays, 0) | {"Tp": 1, "epoch": 1, "force": 1, "covariance": 2}

    arrays["Tp"] = _parts(given["Tp"], "Tp")
    settings: dict[str, Any] = {"law": None, "labels": None, "center": center.name}
    settings |= {"model": check_model(given["model"]), "forces": check_forces(given["forces"])}
    if center.is_planet and settings["model"] != "planets":
        raise ValueError(
            f"an orbit about {center.title} needs model='planets', since the two bodies of the "
            "other model are the Sun and the object"
        )
    if nongravitational is not None:
        if not isinstance(nongravitational, NonGravitational):
            raise TypeError("nongravitational must be a NonGravitational or None")
        arrays["force"], settings["law"] = term_values(nongravitational), nongravitational.law
    if covariance is not None:
        labels, force = given["covariance_labels"], arrays.get("force")
        arrays["covariance"], settings["labels"] = check_covariance(covariance, labels, force)
    if given["epoch"] is not None:
        arrays["epoch"] = _parts(given["epoch"], "epoch")
    elif given["model"] == "planets" or covariance is not None or nongravitational is not None:
        raise ValueError("a covariance, a force or model='planets' needs an epoch")

    heads = {key: array.shape[: array.ndim - tails[key]] for key, array in arrays.items()}
    shape = common_shape(**heads)
    for key, array in arrays.items():
        arrays[key] = np.broadcast_to(array, shape + array.shape[len(heads[key]) :])
    meta = dict(given["meta"] or {})
    each = {key: meta.pop(key) for key in varying_meta(meta)}
    meta = copy.deepcopy(meta)
    for key, values in each.items():
        if key in DOUBT_KEYS:
            values = np.array(values, dtype=bool)
        elif PER_ORBIT_KEYS[key] == "":
            values = as_names(values)
        else:
            values = u.Quantity(values, dtype=float).value
        meta[key] = values if values.shape == shape else np.broadcast_to(values, shape).copy()
    return shape, arrays, settings | {"meta": meta}


def _optional(value: Any, unit: u.UnitBase, name: str) -> Floats:
    """Return values of which some may be unknown, with NaN where they are masked."""
    values = getattr(value, "unmasked", value)
    if hasattr(values, "unit") and unit_of(values) is None:
        values = np.asarray(values)
    try:
        values = u.Quantity(values, unit, dtype=float).value
    except u.UnitsError:
        raise u.UnitConversionError(f"{name} must be in '{unit}', not '{value.unit}'") from None
    return np.where(getattr(value, "mask", False), np.nan, values)


def as_names(names: Any) -> NDArray[np.str_]:
    """Return names as a new array of text, which is empty where they are masked or None."""
    if isinstance(names, np.ndarray) and names.dtype.kind in "US":
        check_length(int(np.strings.str_len(np.asarray(names)).max(initial=0)))
        texts, unknown = np.array(np.asarray(names), dtype=str), np.ma.getmask(names)
    else:
        items = np.array(names, dtype=object)
        check_length(max(map(len, map(str, items.flat)), default=0))
        unknown = np.ma.getmask(names) | np.equal(items, np.array(None))
        texts = np.array(np.where(unknown, "", items), dtype=str)
    texts[unknown] = ""
    return texts


def _parts(time: Any, name: str) -> Floats:
    """Return the two parts of TDB Julian dates along a last axis."""
    time = check_time(time, name)
    time = time if time.scale == "tdb" else to_tdb(time)
    return np.stack([np.asarray(time.jd1), np.asarray(time.jd2)], axis=-1)
