"""The plain record of a fit, and the orbits and the table that records make."""

from copy import deepcopy
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import MaskedColumn, QTable
from astropy.time import Time
from astropy.utils.masked import Masked

from ..core.arrays import N_PARAMETERS, Flags, Strings
from ..core.lsq import thresholds
from ..exceptions import warn
from ..geometry.centers import as_center
from ..geometry.times import format_date, from_days
from ..observations.designations import has_coma
from ..orbits.catalogue import SHORT_ARCS, arc_keys
from ..orbits.classes import orbit_classes
from ..orbits.elements import OrbitalElements, from_states, with_fixed
from ..orbits.nongravitational import LAWS, from_term_values
from ..orbits.photometry import DEFAULT_SLOPE
from .light_curve import SLOPE_ERRORS, fit_magnitudes
from .review.verdict import Fitted
from .settings import Settings
from .short_arcs import arc_to_text

FitRecord = dict[str, Any]
"""One object's result, in types that JSON keeps exactly."""

_NIGHT_GAP = 0.5  # Days between observations of different nights.


def describe(name: str | None, fitted: Fitted, which: int = 0) -> FitRecord:
    """Make the record of a fit's orbit, or of one of the alternatives that follow it."""
    reasons = [doubt.text for doubt in fitted.doubts]
    status = "unconverged" if not fitted.converged else "doubtful" if reasons else "ok"
    if fitted.converged and not fitted.well_constrained:
        status = "doubtful" if reasons else "unconstrained"
        reasons = reasons or [f"other orbits fit the observations as well; {_lack(fitted)}"]
    return {
        "designation": name,
        "status": status,
        "reason": ". ".join(reasons),
        "n_obs": len(fitted.data.used),
        "n_used": int(fitted.data.used.sum()),
        "n_radar": fitted.data.n_radar,
        "rejected": np.flatnonzero(~fitted.data.used).tolist(),  # Counted in order of time.
        "well_constrained": fitted.well_constrained,
        "arc": [
            format_date(day) for day in fitted.data.measurements["days"][fitted.data.used][[0, -1]]
        ],
        "rms": fitted.data.rms_arcsec,
        "epoch": fitted.epoch,
        "center": fitted.center.name,
        "parameters": fitted.parameters[which].tolist(),
        "covariance": fitted.covariance[which].tolist(),
        **fit_magnitudes(fitted.data, fitted.lines, is_comet=has_coma(name)),
    }


def survey_record(name: str | None, fitted: Fitted) -> FitRecord:
    """Make the record of a fit that will not be kept itself."""
    return describe(name, fitted) | {"short_arc": arc_to_text(fitted)}


def _lack(fitted: Fitted) -> str:
    """Say what an unconstrained orbit needs."""
    days = fitted.data.measurements["days"][fitted.data.used]
    span, n_nights = days[-1] - days[0], 1 + np.count_nonzero(np.diff(days) > _NIGHT_GAP)
    if n_nights == 1:
        return f"one night of {span * 1440:.0f} minutes leaves the distance open, so add another"
    if n_nights < thresholds.ENOUGH_NIGHTS:
        return "two nights seldom fix the distance, so add a third"
    if len(fitted.parameters) > 1:
        return f"{len(fitted.parameters)} distinct orbits fit, and one more night would choose"
    return f"{n_nights} nights in {span:.0f} days leave the distance uncertain, so lengthen the arc"


def failure(name: str | None, n_obs: int, reason: str) -> FitRecord:
    """Make the record of an object that has no orbit."""
    return {"designation": name, "status": "failed", "reason": reason, "n_obs": n_obs, "n_used": 0}


def _column(records: list[FitRecord], name: str, dtype: type = float) -> Any:
    return np.array([record[name] for record in records], dtype=dtype)


def _optional(records: list[FitRecord], name: str, default: float = np.nan) -> Any:
    return np.array([record.get(name, default) for record in records], dtype=float)


def _centers(records: list[FitRecord]) -> list[Any]:
    return [record.get("center", "sun") for record in records]  # An older journal has none.


def warn_of_centers(records: list[FitRecord], settings: Settings) -> None:
    """Warn once of the planets that were taken as centres unasked."""
    found = [
        as_center(center).title
        for record, center in zip(records, _centers(records), strict=True)
        if center != "sun" and not settings.center_of(record["designation"])
    ]
    if found:
        subject = "the body is" if len(records) == 1 else f"{len(found)} of the {len(records)} are"
        warn(
            f"{subject} bound to {' or '.join(sorted(set(found)))}, so the elements are about that "
            "planet; center='sun' (--center sun) gives heliocentric ones"
        )


def as_orbits(
    records: list[FitRecord], settings: Settings, meta: dict[str, Any]
) -> OrbitalElements:
    """Return the orbits of records, under the first one's law. Mixed centres give the Sun."""
    names, size = [record["designation"] for record in records], len(settings.labels)
    parameters = _column(records, "parameters").reshape(-1, N_PARAMETERS)
    law = settings.forces_on(next(iter(names), None)).law
    if any("M1" in record for record in records):
        meta = meta | {key: _optional(records, key) for key in ("M1", "K1")}
    orbits = from_states(
        parameters[:, :6],
        from_days(_column(records, "epoch")) if settings.epoch is None else settings.epoch,
        covariance=_column(records, "covariance").reshape(-1, size, size),
        covariance_labels=settings.labels,
        model=settings.model,
        forces=settings.forces,
        nongravitational=law and from_term_values(parameters[:, 6:], law),
        H=_optional(records, "H"),
        G=_optional(records, "G", DEFAULT_SLOPE),
        name=None if None in names else np.array(names, dtype=str),
        meta=meta,
    )
    centers = set(_centers(records))
    return with_fixed(
        orbits.with_center(centers.pop() if len(centers) == 1 else "sun"), settings.fixed
    )


def tabulate_records(records: list[FitRecord], settings: Settings) -> QTable:
    """Make the table of a survey."""
    solved = np.array(["parameters" in record for record in records], dtype=bool)
    fits = [record for record in records if "parameters" in record]
    meta = {"source": "fit_orbits", "ephemeris": settings.ephemeris.name}
    elements = as_orbits(fits, settings, meta)
    centers = np.array(_centers(fits), dtype=str)
    orbits, sigmas = _about_own_centers(elements, centers)
    warn_of_centers(fits, settings)
    laws = [settings.forces_on(fit["designation"]).law for fit in fits]
    if len(set(laws)) > 1:
        names = {constants: name for name, constants in LAWS.items()}
        orbits["law"] = [names[law] for law in laws if law]
        del orbits.meta["law"]

    columns = {name: _column(records, name, str) for name in ("designation", "status", "reason")}
    columns |= {name: _column(records, name, int) for name in ("n_obs", "n_used")}
    columns["rms"] = _with_gaps(_column(fits, "rms") << u.arcsec, solved)
    columns |= {name: _with_gaps(orbits[name], solved) for name in orbits.colnames}
    more = dict(
        zip(("first_obs", "last_obs"), _column(fits, "arc", str).reshape(-1, 2).T, strict=True)
    )
    more["orbit_class"] = orbit_classes(elements)
    more |= {f"sigma_{name}": sigma for name, sigma in sigmas.items()}
    columns |= {name: _with_gaps(values, solved) for name, values in more.items()}
    columns["well_constrained"] = np.array(
        [r.get("well_constrained", False) for r in records], bool
    )
    columns["n_radar"] = np.array([record.get("n_radar", 0) for record in records], int)
    for name in SLOPE_ERRORS:
        if any(name in record for record in fits):
            columns[name] = MaskedColumn(np.ma.masked_invalid(_optional(records, name)))
    keys = arc_keys(orbits["q"], orbits["e"].value, centers == "sun")
    texts = zip(keys, (fit.get("short_arc") for fit in fits), strict=True)
    if arcs := {key: text for key, text in texts if text}:
        orbits.meta[SHORT_ARCS] = arcs
    return QTable(columns, meta=orbits.meta, copy=False)


def _about_own_centers(orbits: OrbitalElements, centers: Strings) -> tuple[QTable, dict[str, Any]]:
    """Tabulate orbits, each about its own centre, and return the errors of those elements."""
    table, sigmas = orbits.to_table(), deepcopy(dict(orbits.uncertainties or {}))
    for center in set(centers.tolist()) - {orbits.center}:
        own = orbits[rows := centers == center].with_center(center)
        table["center"] = centers
        for name in ("q", "e", "incl", "node", "argper", "Tp", "a", "M"):
            table[name][rows] = getattr(own, name)
        for name, sigma in (own.uncertainties or {}).items():
            sigmas[name][rows] = sigma
    return table, sigmas


def _with_gaps(values: Any, solved: Flags) -> Any:
    """Place a column in the rows that have an orbit, and mask the others."""
    if solved.all():
        return values
    if isinstance(values, Time):
        parts = np.zeros((2, len(solved)))
        parts[0], parts[:, solved] = from_days(0.0).jd1, (values.jd1, values.jd2)
        time = Time(*parts, format="jd", scale="tdb")
        time[~solved] = np.ma.masked
        return time
    full = np.zeros((len(solved), *values.shape[1:]), dtype=values.dtype)
    mask = np.ones(full.shape, dtype=bool)
    if full.dtype.kind == "f":  # What lies under a mask can come to light.
        full[...] = np.nan
    full[solved], mask[solved] = np.asarray(values), False
    if isinstance(values, u.Quantity):
        return Masked(full << values.unit, mask=mask)
    return MaskedColumn(full, mask=mask, meta=getattr(values, "meta", None))
