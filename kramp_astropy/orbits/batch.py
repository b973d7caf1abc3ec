"""The array behaviour of an immutable batch of orbits."""

import copy
from collections.abc import Callable, Sequence
from typing import Any, Self

import astropy.units as u
import numpy as np
from astropy.utils.shapes import ShapedLikeNDArray
from numpy.typing import NDArray

from ..core.arrays import Integers
from ..geometry.quantities import common_shape
from .motion import shared_forces

PER_ORBIT_KEYS: dict[str, Any] = {"M1": np.nan, "K1": np.nan, "U": np.nan, "full_name": ""}
"""The entries of ``meta`` that may follow the indexing, and the value of each that is unknown."""
DOUBT_KEYS = ("converged", "well_constrained")
"""The entries of ``meta`` that are false for the orbit of a doubtful fit."""
VARYING_KEYS = PER_ORBIT_KEYS | dict.fromkeys(DOUBT_KEYS, True)

_UNKNOWN: dict[str, Any] = {"H": np.nan, "G": np.nan, "name": ""}


def varying_meta(meta: dict[str, Any]) -> list[str]:
    """List the entries of ``meta`` that have a value for each orbit."""
    return [key for key in VARYING_KEYS if np.ndim(meta.get(key, 0))]


def quantity_property(name: str, unit: u.UnitBase, doc: str) -> Any:
    """Make the property that gives one of a batch's arrays with its unit."""
    return property(
        lambda self: self._arrays[name] << unit if name in self._arrays else None, doc=doc
    )


class FrozenBatch(ShapedLikeNDArray):
    """Named arrays that share their leading axes, and settings common to the whole batch."""

    _shape: tuple[int, ...]
    _arrays: dict[str, NDArray[Any]]
    _settings: dict[str, Any]
    _time_arrays: tuple[str, ...] = ()
    """The arrays that hold the two parts of Julian dates."""

    @classmethod
    def _assemble(
        cls, shape: tuple[int, ...], arrays: dict[str, NDArray[Any]], settings: dict[str, Any]
    ) -> Self:
        """Make a batch from parts that need no checking."""
        batch = cls.__new__(cls)
        batch.__setstate__((shape, arrays, settings))
        return batch

    def __getstate__(self) -> tuple[Any, ...]:
        return self._shape, self._arrays, self._settings

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        shape, arrays, settings = state
        arrays = {name: np.asarray(array).view() for name, array in arrays.items()}
        for array in arrays.values():
            array.flags.writeable = False
        self.__dict__.update(_shape=shape, _arrays=arrays, _settings=settings)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable, so {name} cannot be set")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable, so {name} cannot be deleted")

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the batch."""
        return self._shape

    def __eq__(self, other: object) -> Any:
        """Compare orbit by orbit and exactly, in all but their meta."""
        if not isinstance(other, FrozenBatch) or type(other) is not type(self):
            return NotImplemented
        same = np.full(np.broadcast_shapes(self.shape, other.shape), not self._unlike(other))
        for name in self._arrays if same.any() else ():
            ours, theirs = self._arrays[name], other._arrays[name]
            if name in self._time_arrays:
                same &= (ours - theirs).sum(axis=-1) == 0
            else:
                equal = (ours == theirs) | ((ours != ours) & (theirs != theirs))
                same &= equal.all(axis=tuple(range(same.ndim, equal.ndim)))
        return same if same.ndim else bool(same)

    def __ne__(self, other: object) -> Any:
        same = self.__eq__(other)
        return same if same is NotImplemented else same ^ True

    def __getitem__(self, item: Any) -> Self:
        if self.isscalar and (isinstance(item, int | np.integer | slice)):
            raise TypeError(f"a scalar {type(self).__name__} cannot be indexed")
        item = item if isinstance(item, tuple) else (item,)
        arrays = {
            name: array[(*item, *[slice(None)] * (array.ndim - self.ndim))]
            for name, array in self._arrays.items()
        }
        shape = np.broadcast_to(False, self.shape)[item].shape
        return self._assemble(shape, arrays, self._settings_of(lambda values: values[item]))

    def _settings_of(self, select: Callable[[NDArray[Any]], Any]) -> dict[str, Any]:
        """Return the settings of some of the orbits."""
        meta = self._settings["meta"]
        varying = {}
        for key in varying_meta(meta):
            values = select(np.broadcast_to(meta[key], self.shape))
            varying[key] = values if values.ndim else values.item()
        return copy.deepcopy(self._settings | {"meta": meta | varying})

    def _apply(self, method: Any, *args: Any, **kwargs: Any) -> Self:
        # Reshaping an array of positions leaves the trailing axes of a covariance alone.
        index = np.arange(self.size).reshape(self.shape)
        if callable(method):
            index = method(index, *args, **kwargs)
        else:
            index = getattr(index, method)(*args, **kwargs)
        arrays = {name: self._flat(name)[index] for name in self._arrays}
        settings = self._settings_of(lambda values: values.ravel()[index])
        return self._assemble(np.shape(index), arrays, settings)

    def _flat(self, name: str) -> NDArray[Any]:
        array = self._arrays[name]
        return array.reshape(self.size, *array.shape[self.ndim :])

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function not in (np.concatenate, np.stack):
            return super().__array_function__(function, types, args, kwargs)
        parts = list(args[0])
        if any(type(part) is not type(self) for part in parts):
            return NotImplemented
        return self._join(function, _completed(parts), *args[1:], **kwargs)

    @classmethod
    def _join(cls, function: Any, parts: list[Self], *args: Any, **kwargs: Any) -> Self:
        first = parts[0]
        for part in parts:
            if unlike := [name for name in first._unlike(part) if name != "forces"]:
                raise ValueError(f"orbits that differ in {', '.join(unlike)} cannot be joined")
        firsts = np.cumsum([0, *(part.size for part in parts)])
        positions = [firsts[k] + np.arange(x.size).reshape(x.shape) for k, x in enumerate(parts)]
        index = function(positions, *args, **kwargs)
        arrays = {
            name: np.concatenate([part._flat(name) for part in parts])[index]
            for name in first._arrays
        }
        settings = copy.deepcopy(first._settings | {"meta": _joined_meta(parts, index)})
        if "forces" in settings:
            each = [part._settings["forces"] for part in parts]
            settings["forces"] = shared_forces(first._settings["model"], each)
        return cls._assemble(index.shape, arrays, settings)

    def _unlike(self, other: "FrozenBatch") -> list[str]:
        """List what two batches differ in, beyond their values and their meta."""
        idle = ("meta", "forces") if self._settings.get("model") == "two-body" else ("meta",)
        return sorted(self._arrays.keys() ^ other._arrays.keys()) + [
            name
            for name, value in self._settings.items()
            if name not in idle and other._settings[name] != value
        ]


def _completed(parts: list[Any]) -> list[Any]:
    """Give each batch, as unknown, the names and magnitudes that only others have."""
    wanted = {name for part in parts for name in part._arrays} & _UNKNOWN.keys()
    completed = []
    for part in parts:
        unknown = {name: np.broadcast_to(_UNKNOWN[name], part.shape) for name in wanted}
        completed.append(part._assemble(part.shape, unknown | part._arrays, part._settings))
    return completed


def _joined_meta(parts: Sequence[FrozenBatch], index: NDArray[Any]) -> dict[str, Any]:
    """Keep the meta that holds for all of some batches, and each orbit's own entries."""
    each = [part._settings["meta"] for part in parts]
    shared = [key for key in each[0] if len({repr(one.get(key)) for one in each}) == 1]
    meta = {key: each[0][key] for key in shared}
    for key, unknown in VARYING_KEYS.items():
        values = [one.get(key, True if key in DOUBT_KEYS else None) for one in each]
        if any(np.ndim(value) or value != values[0] for value in values):
            known = (np.array(unknown if x is None else x, type(unknown)) for x in values)
            per_orbit = map(np.broadcast_to, known, (part.shape for part in parts))
            meta[key] = np.concatenate(list(per_orbit), axis=None)[index]
    return meta


def pair_with(orbits: FrozenBatch, **other: tuple[int, ...]) -> tuple[tuple[int, ...], Integers]:
    """Broadcast with other shapes. Return the result's, and its orbits' flat indices."""
    shape = common_shape(orbit=orbits.shape, **other)
    return shape, np.broadcast_to(np.arange(orbits.size).reshape(orbits.shape), shape).flatten()
