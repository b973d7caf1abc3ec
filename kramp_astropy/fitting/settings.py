"""The options of a fit, checked."""

from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
from astropy.time import Time

from ..core.arrays import PARAMETERS
from ..geometry.centers import THE_SUN, Center, as_center
from ..geometry.solar_system import Ephemeris, current_ephemeris
from ..geometry.times import check_time
from ..observations.designations import has_coma, planet_of
from ..orbits.fixed import Fixed, read_fixed
from ..orbits.motion import ForceModel, Forces, Model, check_forces, check_model
from ..orbits.nongravitational import LAWS, Law, Term, as_law

_TERMS = get_args(Term)


@dataclass(frozen=True)
class Settings:
    """The checked options of a fit."""

    model: Model
    forces: Forces
    terms: tuple[int, ...]
    law: Law | None
    """If the caller chose one."""
    sigma_clip: float
    epoch: Time | None
    trust_sigma: bool
    ephemeris: Ephemeris
    fixed: Fixed
    lag: float | None
    """The DT that the caller fixed, which is not among the elements of ``fixed``."""
    center: Center | None
    """If the caller chose one, or the other options allow only the Sun."""

    @property
    def labels(self) -> list[str]:
        """The parameters that are fitted."""
        return [PARAMETERS[i] for i in (*range(6), *self.terms)]

    @property
    def is_full(self) -> bool:
        """Whether the forces are the full model of the planets."""
        return self.forces_on(None).is_full

    def center_of(self, name: str | None) -> Center | None:
        """Return the centre of an object's orbit, if the options or its designation give one."""
        planet = planet_of(name)
        return self.center or (as_center(planet) if planet else None)

    def forces_on(self, name: str | None) -> ForceModel:
        """Return the forces on an object, whose designation may tell that it is a comet."""
        law = self.law or LAWS["water-ice" if has_coma(name) else "inverse-square"]
        return ForceModel(self.model, law if self.terms else None, self.ephemeris, self.forces)


def _choose_model(model: str | None, frame: str) -> str:
    if frame != "kramp":
        return "planets" if model is None else model
    if model == "planets":
        raise ValueError(
            "model='planets' conflicts with coordinates in KrampFrame, which stand for the "
            "memoir's own model of two bodies; fit the real observations instead"
        )
    return "two-body" if model is None else model


def _read_center(center: Any, is_solar: bool) -> Center | None:
    if isinstance(center, str) and center.lower() == "auto":
        return THE_SUN if is_solar else None
    if (center := as_center(center)).is_planet and is_solar:
        raise ValueError(f"center={center.name!r} needs model='planets', and no fixed elements")
    return center


def read_settings(
    frame: str,
    sigma: Any,
    *,
    model: str | None = None,
    forces: str = "full",
    nongravitational: Any = (),
    law: Any = None,
    sigma_clip: Any = 3.0,
    epoch: Time | None = None,
    fixed: Any = None,
    center: Any = "auto",
) -> Settings:
    """Check the options of `fit_orbit`, for observations in a frame."""
    model = _choose_model(model, frame)
    names = [nongravitational] if isinstance(nongravitational, str) else nongravitational
    names = () if names is None else names
    if not isinstance(names, list | tuple | set | np.ndarray) or not all(
        name in _TERMS for name in names
    ):
        raise ValueError(
            f"nongravitational must list terms to fit, among {_TERMS}, not {nongravitational!r}"
        )
    if law is not None and not len(names):
        raise ValueError("law has no effect unless nongravitational lists terms to fit")
    sigma_clip = np.inf if sigma_clip is None else sigma_clip
    if not isinstance(sigma_clip, int | float | np.number) or not sigma_clip > 0:
        raise ValueError(f"sigma_clip must be a positive number or None, not {sigma_clip!r}")
    if epoch is not None and check_time(epoch, "epoch").size != 1:
        raise ValueError(f"epoch must be a single time, but its shape is {np.shape(epoch)}")
    lag = (fixed := read_fixed(fixed, epoch)).pop("DT", None)
    if (lag is not None or "DT" in names) and not set(names) - {"DT"}:
        raise ValueError("DT is the lag of a force, so nongravitational must list A1, A2 or A3")
    if lag is not None and "DT" in names:
        raise ValueError("DT cannot be both fitted and fixed")
    if len(fixed) == 6 and not len(names):
        raise ValueError(
            "fixed leaves nothing to fit; residuals compares observations with an orbit"
        )
    return Settings(
        model=check_model(model),
        forces=check_forces(forces),
        terms=tuple(sorted({PARAMETERS.index(name) for name in names})),
        law=None if law is None else as_law(law),
        sigma_clip=float(sigma_clip),
        epoch=None if epoch is None else check_time(epoch, "epoch").reshape(()),
        trust_sigma=sigma is not None,
        ephemeris=current_ephemeris(),
        fixed=fixed,
        lag=lag,
        center=_read_center(center, bool(fixed) or model != "planets"),
    )
