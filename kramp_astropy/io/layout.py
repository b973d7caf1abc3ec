"""What a file of orbits or of a fit holds, in ECSV and in JSON alike.

docs/orbit_files.rst specifies this. Every file that a release has written must open in all later
ones, so a name or a meaning here never changes. An addition that an older reader may ignore keeps
the version; any other raises it, and the reader goes on reading the old layout.
"""

import re
from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import MaskedColumn, QTable

from .._utils.display import ResultTable
from .._utils.tables import column_texts, column_values, mask_nan
from ..core.arrays import Floats, Records
from ..core.constants import ARCSEC
from ..core.lsq.measurements import MEASUREMENT
from ..fitting import OrbitFit
from ..fitting.result import data_of, tabulate_residuals
from ..fitting.sampling import FitData
from ..geometry.astrometry import as_inverse_c, sky_axes
from ..geometry.quantities import AU_PER_DAY, require, to_value
from ..geometry.solar_system import current_ephemeris
from ..geometry.times import check_time
from ..measurements.echoes import Echoes, no_radar_residuals
from ..measurements.residual_table import LABELS
from ..measurements.weighting import set_magnitudes
from ..observations.designations import has_coma
from ..orbits import OrbitalElements
from ..orbits.batch import DOUBT_KEYS
from .json_rows import as_lists, from_rows, to_rows, units_of

VERSION = 3
ORBITS_NAME, FIT_NAME = "kramp-astropy orbits", "kramp-astropy fit"
NAME_COLUMNS = {"name", "designation", "station", "obs_id", "band"}
FIT = re.compile(rf"""format"?: *["']?{FIT_NAME}\b""")
"""Finds the mark of a fit in the text of a file."""

# The columns from which other orbits can be tried: each one's field of a measurement, and its unit.
_GEOMETRY = {
    "sigma_time": ("sigma_days", u.day),
    "tdb_from_j2000": ("days", u.day),
    "observer_position": ("position", u.au),
    "sun_position": ("sun_position", u.au),
    "sun_velocity": ("sun_velocity", AU_PER_DAY),
    "observer_velocity": ("velocity", AU_PER_DAY),
}
# The errors of tracklets. A file of release 0.2 lacks them, and is sampled by its sigmas alone.
_TRACKLET_ERRORS = {
    "sigma_scatter": ("scatter", u.rad),
    "sigma_scatter_time": ("scatter_days", u.day),
    "sigma_offset": ("offset", u.rad),
}


def format_name(header: Any) -> str | None:
    """Return the name of our format in a header, if it has one and this release can read it."""
    if not isinstance(header, Mapping) or header.get("format") not in (ORBITS_NAME, FIT_NAME):
        return None
    version = header.get("format_version")
    if type(version) is not int or version < 1:
        raise ValueError(f"format_version must be a whole number from 1, not {version!r}")
    if version > VERSION:
        raise ValueError(
            f"the file is in version {version} of its format, and this release reads up to "
            f"version {VERSION}; upgrade kramp-astropy"
        )
    return str(header["format"])


def require_fit(header: Any) -> None:
    """Refuse a file that was taken for a fit."""
    if format_name(header) != FIT_NAME:
        raise ValueError("the file holds no fit; if it holds orbits, use OrbitalElements.read")


def _version_for(orbits: OrbitalElements) -> int:
    return 2 if orbits.center == "sun" else 3


def orbit_table(orbits: OrbitalElements) -> QTable:
    """Tabulate orbits, with the header in the meta."""
    table = orbits.to_table()
    head = {"format": ORBITS_NAME, "format_version": _version_for(orbits)}
    table.meta = head | {"shape": list(orbits.shape)} | table.meta
    return table


def orbit_rows(orbits: OrbitalElements) -> list[dict[str, Any]]:
    """List orbits as dictionaries, with the uncertainties of the elements under ``sigma``."""
    rows = to_rows(orbits.to_table())
    for name, values in (orbits.uncertainties or {}).items():
        for row, value in zip(rows, as_lists(values.ravel()), strict=True):
            row.setdefault("sigma", {})[name] = value
    return rows


def read_orbit_table(table: QTable) -> OrbitalElements:
    """Invert `orbit_table`."""
    shape = tuple(table.meta["shape"])
    if np.prod(shape) != len(table):
        raise ValueError(
            f"the header promises orbits of shape {shape}, but there are {len(table)} rows; "
            "OrbitalElements.from_table reads a table whose rows were changed on purpose"
        )
    labels = table.meta.get("covariance_labels")
    if labels and "covariance" not in table.colnames:
        if len(table):
            raise ValueError("the header has covariance_labels, but there is no covariance")
        table["covariance"] = np.empty((0, len(labels), len(labels)))
    return OrbitalElements.from_table(table).reshape(shape)


def fit_header(fit: OrbitFit) -> dict[str, Any]:
    """Describe all of a fit but its observations."""
    table, radar = fit.elements.to_table(), fit._radar
    return {
        "format": FIT_NAME,
        "format_version": _version_for(fit.elements),
        **{flag: bool(getattr(fit, flag)) for flag in DOUBT_KEYS},
        "doubts": list(fit.doubts),
        "doubt_kinds": list(map(str, fit._doubt_kinds)),
        "n_obs": len(data_of(fit).used),
        "n_used": fit.n_used,
        "rms": float(fit.rms.to_value(u.arcsec)),
        "chi2": float(fit.chi2),
        "dof": fit.dof,
        "noise_scale": float(data_of(fit).noise),
        "frame": fit.frame,
        "light_time": bool(data_of(fit).inverse_c),
        **table.meta,
        "units": units_of(table) | {"rms": "arcsec"},
        "elements": orbit_rows(fit.elements)[0],
        "alternatives": orbit_rows(fit.alternatives),
    } | ({} if radar is None else {"radar": {"units": units_of(radar), "rows": to_rows(radar)}})


def _read_radar_entry(entry: Mapping[str, Any]) -> tuple[QTable, Records | None]:
    columns = [*no_radar_residuals().colnames, "used", "round_trip"]  # YAML sorts them.
    table = ResultTable(from_rows(entry["rows"], entry["units"])[columns], copy=False)
    for name in ("delay", "doppler"):
        for column in (name, f"sigma_{name}", f"delta_{name}"):
            table[column] = mask_nan(table[column].value, table[column].unit)
    table["n_sigma"] = MaskedColumn(table["n_sigma"], mask=np.isnan(table["n_sigma"]))
    require(table["used"].dtype == bool, "a radar row's used is neither true nor false")
    if (echoes := Echoes.of(table).in_order(np.asarray(table["used"]))) is None:
        return table, None
    trips = to_value(table["round_trip"][echoes.row], u.day, "the round_trip of a used echo")
    return table, echoes.measurements(trips, current_ephemeris())


def observation_table(fit: OrbitFit) -> QTable:
    """Tabulate the residuals, and the geometry from which other orbits can be tried."""
    table, measurements = tabulate_residuals(fit), data_of(fit).measurements
    measurements = measurements.take(np.argsort(measurements["row"]))
    table["mag"] = fit._labels.get("mag", np.full(len(table), np.nan)) << u.mag
    table["band"] = fit._labels.get("band", "")
    if np.any(fit._labels.get("nuclear")):
        table["nuclear"] = fit._labels["nuclear"]
    for name, (field, unit) in (_GEOMETRY | _TRACKLET_ERRORS).items():
        table[name] = measurements[field] << unit
    table["direction"], table["tracklet"] = measurements["direction"], measurements["tracklet"]
    return table


def read_fit_orbits(header: Mapping[str, Any]) -> OrbitalElements:
    """Return the orbit in a fit's header, and after it the alternatives."""
    table = from_rows([header["elements"], *header["alternatives"]], header["units"])
    table.meta = dict(header)
    return OrbitalElements.from_table(table)


def read_fit(header: Mapping[str, Any], table: QTable) -> OrbitFit:
    """Invert `fit_header` and `observation_table`."""
    if len(table) != header["n_obs"]:
        raise ValueError(f"the fit had {header['n_obs']} observations, but {len(table)} are here")
    if header["frame"] not in ("icrs", "kramp"):
        raise ValueError(f"frame must be 'icrs' or 'kramp', not {header['frame']!r}")
    for flag in (*DOUBT_KEYS, "light_time"):
        require(isinstance(header[flag], bool), f"{flag} is neither true nor false")

    def number(name: str, unit: u.UnitBase = u.one) -> Floats:
        return to_value(table[name], unit, f"the column {name!r}")

    def on_sky(name: str) -> Floats:
        return np.stack([number(f"{name}_{axis}", u.arcsec) for axis in ("ra", "dec")], 1) * ARCSEC

    def text(name: str) -> Any:
        return np.array(column_texts(table[name], strip=False), dtype=str)

    labels = {name: text(name) for name in LABELS if name in table.colnames}
    if "line" in labels:
        labels["line"] = np.array(table["line"], dtype=np.int64)
    labels |= {"mag": column_values(table, "mag", u.mag), "band": text("band")}
    rows = np.zeros(len(table), MEASUREMENT)
    for name, (field, unit) in _GEOMETRY.items():
        rows[field] = number(name, unit)
    if "tracklet" in table.colnames:
        rows["tracklet"] = number("tracklet")
        for name, (field, unit) in _TRACKLET_ERRORS.items():
            rows[field] = number(name, unit)
    rows["row"], rows["direction"] = np.arange(len(rows)), number("direction")
    rows["axes"] = sky_axes(rows["direction"], header["frame"])
    rows["sigma"], rows["correlation"] = on_sky("sigma"), number("correlation")
    orbits, body = read_fit_orbits(header), np.zeros(len(rows), dtype=int)
    labels["nuclear"] = np.array(table.columns.get("nuclear", False), dtype=bool)
    is_total = has_coma(orbits[0].name) & ~labels["nuclear"]
    set_magnitudes(rows, labels["mag"], labels["band"], body, is_total)
    order, used = np.argsort(rows["days"], kind="stable"), np.array(table["used"], dtype=bool)
    scales = float(header["noise_scale"]), as_inverse_c(header["light_time"])
    radar, echoes = _read_radar_entry(header["radar"]) if "radar" in header else (None, None)
    return OrbitFit(
        elements=orbits[0],
        alternatives=orbits[1:],
        chi2=float(header["chi2"]),
        converged=header["converged"],
        well_constrained=header["well_constrained"],
        doubts=tuple(map(str, header.get("doubts", ()))),
        _doubt_kinds=tuple(map(str, header.get("doubt_kinds", ()))),
        frame=header["frame"],
        _data=FitData(rows.take(order), on_sky("delta")[order], used[order], *scales, echoes),
        _obstime=check_time(table["obstime"], "the column 'obstime'").copy(),
        _biases=on_sky("bias") if "bias_ra" in table.colnames else np.zeros((len(table), 2)),
        _labels=labels,
        _radar=radar,
    )
