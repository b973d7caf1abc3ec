"""Where an observer with no fixed station was, from the systems in which that is reported."""

import astropy.units as u
import erfa
import numpy as np
from astropy.coordinates import EarthLocation
from astropy.time import Time

from ..core.arrays import Flags, Floats
from ..core.constants import AU_KM
from ..geometry.observers import Observers, geocentric_position
from ..geometry.quantities import to_equatorial
from ..geometry.times import to_days
from ..tabular.cells import Cells, factorize
from ..tabular.report import Report
from .angles import parse_degrees, parse_height
from .options import how_to_mean
from .sheet import Sheet

_EARTH, _SUN = 399, 10


def from_geodetic(values: Floats, jd1: Floats, jd2: Floats) -> Floats:
    """Give geocentric ICRF km from rows of east longitude, latitude and height in metres.

    A row that is no place on or above the Earth gives NaN.
    """
    lon, lat, height = np.where(np.abs(values) <= [360, 90, 1e6], values, np.nan).T
    with np.errstate(invalid="ignore"):
        metres, _ = erfa.ufunc.gd2gc(erfa.WGS84, np.radians(lon), np.radians(lat), height)
    return _rotate(metres / 1000, jd1, jd2)


def to_geodetic(km: Floats, jd1: Floats, jd2: Floats) -> Floats:
    """Undo `from_geodetic`, with the heights to a centimetre."""
    axes = [_rotate(np.broadcast_to(6378 * axis, km.shape), jd1, jd2) / 6378 for axis in np.eye(3)]
    lon, lat, height = erfa.gc2gd(erfa.WGS84, 1000 * np.einsum("anj,nj->na", axes, km))
    return np.stack([np.degrees(lon) % 360, np.degrees(lat), height.round(2) + 0.0], axis=1)


def _from_cylindrical(values: Floats, jd1: Floats, jd2: Floats) -> Floats:
    """Give geocentric ICRF km from rows of east longitude, and km from the axis and equator."""
    lon, radius, z = np.where(np.abs(values) <= [360, 1e6, 1e6], values, np.nan).T
    x, y = radius * np.cos(np.radians(lon)), radius * np.sin(np.radians(lon))
    return _rotate(np.stack([x, y, z], axis=1), jd1, jd2)


def check_horizon(site_km: Floats, ra_deg: Floats, dec_deg: Floats, report: Report) -> None:
    """Doubt the coordinates of sites that could not have seen the object. NaN is no site."""
    directions = erfa.ufunc.s2c(np.radians(ra_deg), np.radians(dec_deg))
    sine = np.sum(site_km * directions, axis=1) / np.linalg.norm(site_km, axis=1)
    # Refraction and a mountain lower the horizon by up to 3°.
    if hidden := np.count_nonzero(sine < np.sin(np.radians(-3))):
        report.doubt(
            f"The object was below the site's horizon in {hidden} of "
            f"{np.isfinite(sine).sum()} observations; check the coordinates and the time zone."
        )


def _rotate(fixed_km: Floats, jd1: Floats, jd2: Floats) -> Floats:
    position = np.full(fixed_km.shape, np.nan)
    if (rows := np.isfinite(fixed_km.sum(axis=1) + jd1)).any():
        site = EarthLocation.from_geocentric(*fixed_km[rows].T, unit=u.km)
        obstime = Time(jd1[rows], jd2[rows], format="jd", scale="utc")
        position[rows] = geocentric_position(site, obstime).to_value(u.km)
    return position


def read_positions(sheet: Sheet, jd1: Floats, jd2: Floats) -> Floats:
    """Give geocentric positions in km, with NaN for a fixed station."""
    reject = sheet.sieve.reject
    if "observer_position" in sheet.columns:
        position = sheet.numbers("observer_position", u.km)
        if position.shape != (sheet.size, 3):
            raise sheet.report.error("observer_position must hold three numbers for each row")
        missing = np.isnan(position)
        reject(missing.sum(axis=1) % 3 != 0, "the observer's position is incomplete")
        return position

    axes = ("pos1", "pos2", "pos3")
    system = sheet.words("sys", str.upper)
    moving = system != ""
    for axis in axes:
        moving |= sheet.filled(axis)
    values = np.stack([sheet.numbers(axis) for axis in axes], axis=1)
    values[np.abs(values) > 1e15] = np.nan
    centre = np.where(sheet.filled("ctr"), sheet.numbers("ctr"), _EARTH)
    position = np.full((sheet.size, 3), np.nan)
    for name, unit_km in (("ICRF_KM", 1.0), ("ICRF_AU", AU_KM)):
        position[system == name] = values[system == name] * unit_km
    rows = (centre == _SUN) & np.isfinite(position).all(axis=1) & sheet.sieve.kept
    if rows.any():  # Only then is the ephemeris opened.
        earth = Observers(to_days(Time(jd1[rows], jd2[rows], format="jd", scale="utc")))
        position[rows] -= to_equatorial(earth.viewpoints["position"]) * AU_KM
    reject(moving & ~rows & (centre != _EARTH), "the observer's centre is not the Earth or Sun")
    for name, convert in (("WGS84", from_geodetic), ("ITRF", _from_cylindrical)):
        rows = (system == name) & sheet.sieve.kept
        position[rows] = convert(values[rows], jd1[rows], jd2[rows])
    unplaced = moving & ~np.isfinite(position).all(axis=1)
    reject(unplaced, "the observer's position is incomplete, or in an unknown system")
    return position


def _degrees(cells: Cells, hemispheres: str, sheet: Sheet) -> Floats:
    if not cells.is_text or cells.unit not in (None, u.deg):
        return cells.to_value(u.deg, sheet.report)
    distinct, index = factorize(cells.values)
    return np.array([parse_degrees(text, hemispheres) for text in distinct], float)[index]


def _heights(sheet: Sheet) -> Floats:
    """Give metres. The object's altitude in degrees, taken for one, is a hundred metres at most."""
    cells = sheet.columns.get("height")
    if cells is None or not (cells.unit or u.m).is_equivalent(u.m):
        return np.zeros(sheet.size)
    if cells.unit is not None:
        return np.nan_to_num(cells.to_value(u.m, sheet.report))
    return np.nan_to_num([parse_height(text) for text in cells.texts()])


def _refuse_half_a_site(given: Cells, sheet: Sheet) -> None:
    name, role = given.label.text, given.label.role
    lacking = "longitude" if role == "latitude" else "latitude"
    problem = f"{name!r} gives a {role}, but nothing gives the {lacking}"
    if role in sheet.from_keywords:  # no option could take it out of a header
        return sheet.report.doubt(f"{problem}, so it was not taken as the site.")
    raise sheet.report.error(
        f"the column {problem}. Add that, or name its column as in "
        f"{how_to_mean('NAME', lacking)}; if this is not the site, pass {how_to_mean(name, None)}"
    )


def read_sites(sheet: Sheet, unplaced: Flags, jd1: Floats, jd2: Floats) -> Floats:
    """Give geocentric positions in km from longitudes and latitudes, for rows with no other."""
    position = np.full((sheet.size, 3), np.nan)
    lon, lat = sheet.columns.get("longitude"), sheet.columns.get("latitude")
    rows = sheet.sieve.kept & unplaced & (sheet.filled("longitude") | sheet.filled("latitude"))
    if not rows.any():
        return position
    if lon is None or lat is None:
        _refuse_half_a_site(lon or sheet.columns["latitude"], sheet)
        return position
    east, north = _degrees(lon, "EW", sheet), _degrees(lat, "NS", sheet)
    places = len(set(np.round(east[rows], 2).tolist()))
    if lon.label.name in ("longitude", "long", "lon", "lng") and 4 * places > 3 * rows.sum() > 9:
        sheet.report.doubt(
            f"The columns {lon.label.text!r} and {lat.label.text!r} change from row to row, and "
            "were not taken as the site. If they are, pass "
            f"{how_to_mean(lon.label.text, 'site_lon')}."
        )
        return position
    if lon.label.says(["west"]):
        east = np.where([("W" in text.upper()) for text in lon.texts()], east, -east)
    elif not lon.mostly(lambda text: text[-1:] in "EWew" or text[:1] in "EW"):
        sheet.report.assume("Longitudes were taken as east of Greenwich.")
    sites = np.stack([east, north, _heights(sheet)], axis=1)
    position[rows] = from_geodetic(sites[rows], jd1[rows], jd2[rows])
    sheet.sieve.reject(rows & np.isnan(position[:, 0]), "the site's coordinates are unreadable")
    return position
