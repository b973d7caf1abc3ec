"""The user's stars, from a coordinate or a table, and their directions at a date."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import astropy.units as u
import erfa
import numpy as np
from astropy.coordinates import ICRS, BaseCoordinateFrame, RadialDifferential, SkyCoord
from astropy.table import Row, Table
from astropy.time import Time

from ..._utils.tables import column_texts, is_masked, unmasked
from ...core.arrays import Floats, Integers, Records
from ...core.constants import ARCSEC
from ...geometry.directions import ASTROMETRIC
from ...geometry.observers import own_obstime
from ...geometry.quantities import is_magnitude, require, to_ecliptic, to_equatorial, unit_of
from ...geometry.times import to_days
from ...observations.angles import parse_angle

StarsLike: TypeAlias = SkyCoord | Table | Row | list[SkyCoord]

_MAS = ARCSEC / 1000
_MAS_A_YEAR = u.mas / u.yr
# Each column of Gaia's archive, its unit there, its name at VizieR, and its other names.
COLUMNS: dict[str, tuple[Any, ...]] = {
    "ra": (u.deg, "RA_ICRS", "RAJ2000"),
    "dec": (u.deg, "DE_ICRS", "DEJ2000"),
    "ref_epoch": (u.yr, "Epoch", "obstime"),
    "pmra": (_MAS_A_YEAR, "pmRA", "pm_ra_cosdec", "pm_ra"),
    "pmdec": (_MAS_A_YEAR, "pmDE", "pm_dec"),
    "parallax": (u.mas, "Plx"),
    "radial_velocity": (u.km / u.s, "RV"),
    "ra_error": (u.mas, "e_RA_ICRS"),
    "dec_error": (u.mas, "e_DE_ICRS"),
    "pmra_error": (_MAS_A_YEAR, "e_pmRA"),
    "pmdec_error": (_MAS_A_YEAR, "e_pmDE"),
    "phot_g_mean_mag": (u.mag, "Gmag", "Vmag", "mag"),
}
_TYPICAL_MOTION = 10.0  # In mas a year: the error of a proper motion that a table leaves blank.
_EPOCHS = 1800, 2200  # A number outside these years is a count of days.


@dataclass(frozen=True)
class Stars:
    """Those of the `COLUMNS` that some stars have, in Gaia's units and with NaN for a blank."""

    columns: dict[str, Floats]

    def __len__(self) -> int:
        return len(self.columns["ra"])

    def __getitem__(self, rows: Integers) -> "Stars":
        return Stars({name: values[rows] for name, values in self.columns.items()})

    def _get(self, name: str) -> Floats:
        """Return a column, or zero if there is none."""
        values = self.columns.get(name, np.zeros(()))
        return np.where(np.isnan(values), 0, values)

    def _years_to(self, days: Floats | float) -> Floats:
        years = 2000 + days / erfa.DJY - self.columns.get("ref_epoch", np.array(np.nan))
        return np.where(np.isnan(years), 0, years)

    @property
    def mag(self) -> Floats:
        """The magnitudes, or NaN."""
        return self.columns.get("phot_g_mean_mag", np.full(len(self), np.nan))

    def places(self) -> Floats:
        """Return the catalogue's directions, on ecliptic axes."""
        ra, dec = np.radians(self.columns["ra"]), np.radians(self.columns["dec"])
        return to_ecliptic(erfa.ufunc.s2c(ra, dec))

    def seen_from(self, viewpoints: Records) -> Floats:
        """Return the astrometric direction of each star from its viewpoint, on ecliptic axes."""
        ra, dec = np.radians(self.columns["ra"]), np.radians(self.columns["dec"])
        motion = self._get("pmra") * _MAS / np.cos(dec), self._get("pmdec") * _MAS
        in_depth = self._get("parallax") / 1000, self._get("radial_velocity")
        observer = to_equatorial(viewpoints["position"] + viewpoints["sun_position"])
        years = self._years_to(viewpoints["days"])
        return to_ecliptic(erfa.pmpx(ra, dec, *motion, *in_depth, years, observer))

    def errors(self, days: Floats | float) -> tuple[Floats, Floats]:
        """Return the errors of the directions to the east and the north, in radians."""
        years, variances = self._years_to(days), []
        for axis in ("ra", "dec"):
            is_blank = np.isnan(self.columns.get(f"pm{axis}", 0.0))
            of_motion = np.where(is_blank, _TYPICAL_MOTION, self._get(f"pm{axis}_error"))
            variances.append(self._get(f"{axis}_error") ** 2 + (years * of_motion) ** 2)
        return _MAS * np.sqrt(variances[0]), _MAS * np.sqrt(variances[1])

    def drift(self, first: float, last: float, n_sigma: float) -> Floats:
        """Return the most that each star may be from its catalogue's place between two days."""
        middle, half = (first + last) / 2, (last - first) / 2
        farthest = middle + np.copysign(half, self._years_to(middle))
        motion = np.sqrt(self._get("pmra") ** 2 + self._get("pmdec") ** 2)
        # The Earth is at most 1.03 au from the barycentre.
        moved = motion * np.abs(self._years_to(farthest)) + 1.03 * np.abs(self._get("parallax"))
        error = n_sigma * np.maximum(*self.errors(farthest))
        return np.broadcast_to(_MAS * moved + error, len(self))


def as_stars(stars: StarsLike, name: str = "stars") -> Stars:
    """Read an argument that holds stars."""
    if isinstance(stars, Row):
        stars = stars.table[[stars.index]]
    if isinstance(stars, list | tuple) and all(isinstance(one, SkyCoord) for one in stars):
        return _joined([as_stars(one, name) for one in stars])
    if isinstance(stars, SkyCoord | BaseCoordinateFrame):
        given = _of_coord(stars, name)
    elif isinstance(stars, Table):
        given = {title.lower(): column for title, column in stars.columns.items()}
        for column in stars.columns.values():
            given |= _of_coord(column, name) if isinstance(column, SkyCoord) else {}
    else:
        raise TypeError(f"{name} must be a SkyCoord or a table, but got {type(stars).__name__}")
    columns = {}
    for title, (unit, *others) in COLUMNS.items():
        if found := next((one for one in map(str.lower, (title, *others)) if one in given), None):
            columns[title] = _numbers(given[found], title, unit, f"the {found} of {name}")
    if not columns.keys() >= {"ra", "dec"}:
        raise ValueError(
            f"{name} needs the columns ra and dec, or RA_ICRS and DE_ICRS, but has "
            f"{', '.join(list(given)[:20]) or 'none'}"
        )
    _check(columns, name)
    return Stars(columns)


def one_star(star: StarsLike) -> Stars:
    """Read an argument that must hold one star."""
    if len(stars := as_stars(star, "star")) != 1:
        raise ValueError(f"star must be one star, but there are {len(stars)}; index it")
    return stars


def _joined(parts: list[Stars]) -> Stars:
    """Join the stars of coordinates, which astropy does only if all have the same attributes."""
    titles = {"ra", "dec"}.union(*(part.columns for part in parts))
    filled = {title: [one._get(title) + np.zeros(len(one)) for one in parts] for title in titles}
    return Stars({title: np.concatenate([[], *each]) for title, each in filled.items()})


def _of_coord(coord: SkyCoord | BaseCoordinateFrame, name: str) -> dict[str, Any]:
    """Return a coordinate's values under the names of Gaia's columns."""
    frame = getattr(coord, "frame", coord)
    if not isinstance(frame, ASTROMETRIC):
        raise ValueError(
            f"{name} is in the {frame.name!r} frame; give a catalogue's places, as in ICRS"
        )
    icrs = frame if isinstance(frame, ICRS) else SkyCoord(coord).icrs.frame
    icrs = icrs.replicate(representation_type="spherical", differential_type="sphericalcoslat")
    given = {"ra": icrs.ra, "dec": icrs.dec}
    if icrs.distance.unit.is_equivalent(u.pc):
        given["parallax"] = icrs.distance.to(u.mas, u.parallax())
    if not isinstance(frame.data.differentials.get("s"), RadialDifferential | None):
        given |= {"pmra": icrs.pm_ra_cosdec, "pmdec": icrs.pm_dec}
        if icrs.radial_velocity.unit.is_equivalent(u.km / u.s):
            given["radial_velocity"] = icrs.radial_velocity
    if (epoch := own_obstime(coord)) is not None:
        given["ref_epoch"] = np.broadcast_to(epoch, frame.shape)
    return given


def _numbers(column: Any, title: str, unit: u.UnitBase, name: str) -> Floats:
    """Return a column in Gaia's unit, which it is taken to have if it states none."""
    stated = u.mag if is_magnitude(unit_of(column)) else unit_of(column)
    if isinstance(column, Time):
        values = 2000 + to_days(column.unmasked) / erfa.DJY
    elif column.dtype.kind in "iuf":
        values = np.asarray(unmasked(column), dtype=float)
    else:
        texts, prefix = column_texts(column), "J" if title == "ref_epoch" else ""  # As in J2016.0.
        parsed = [parse_angle(text.removeprefix(prefix)) for text in texts]
        values, _, is_sexagesimal, own_deg = np.reshape(parsed, (-1, 4)).T
        require(~np.isnan(values) | np.isin(texts, ["", "null", "nan"]), f"{name} is no number")
        if unit == u.deg:
            usual = np.where(is_sexagesimal, 15 if title == "ra" else 1, 1)
            values = values * np.where(own_deg, own_deg, stated.to(unit) if stated else usual)
            stated = None
    if stated is not None and stated != unit:
        if not stated.is_equivalent(unit):
            raise u.UnitConversionError(f"{name} must be in a unit such as {unit}, not {stated}")
        values = stated.to(unit, values)
    blank = is_masked(column)
    return np.ravel(np.where(blank, np.nan, values) if blank.any() else values)


def _check(columns: Mapping[str, Floats], name: str) -> None:
    has_place = np.isfinite(columns["ra"]) & (np.abs(columns["dec"]) <= 90)
    require(has_place, f"{name} has a place that is missing or beyond a pole")
    if ("pmra" in columns) != ("pmdec" in columns):
        raise ValueError(f"{name} has one part of its proper motions; it needs pmra and pmdec")
    epoch = columns.get("ref_epoch", np.array(np.nan))
    is_year = ~((epoch < _EPOCHS[0]) | (epoch > _EPOCHS[1]))
    require(is_year, f"{name} has an epoch that is not a year such as 2016.0")
    if "pmra" in columns and np.isnan(epoch).any():
        moves = np.abs(columns["pmra"]) + np.abs(columns["pmdec"]) > 0
        if (moves & np.isnan(epoch)).any():
            raise ValueError(
                f"{name} has proper motions but no epoch to count them from; give a SkyCoord its "
                "obstime, or a table the column ref_epoch, which is 2016.0 for Gaia DR3"
            )
