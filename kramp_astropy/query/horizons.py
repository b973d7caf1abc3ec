"""JPL Horizons."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import GCRS, EarthLocation, SkyCoord
from astropy.table import QTable, Table, vstack
from astropy.time import Time
from astroquery.jplhorizons import HorizonsClass

from .._utils.tables import column_values
from ..core.arrays import Floats
from ..core.constants import DAY_SECONDS
from ..exceptions import warn
from ..geometry.observers import as_observers, geocentric_position, site_of
from ..geometry.quantities import common_shape
from ..geometry.states import from_state_array
from ..geometry.stations import GEOCENTRE, as_codes
from ..geometry.times import to_days, to_tdb, to_utc, utc_clock
from ..io.jpl.horizons import describe_page, force_parameters
from ..io.jpl.sbdb import read_force
from ..observations import read_observations
from ..observations.designations import normalize
from ..orbits import OrbitalElements
from ..orbits.uncertainty import STATE_LABELS
from .exceptions import AmbiguousTargetError, BadReplyError, EmptyReplyError, UnknownTargetError
from .hooks import parse_reply
from .targets import MPC_CODES, Target, horizons_number
from .transport import Request, gist

_SERVICE = "JPL Horizons"
_TIMES_AT_ONCE = 50  # More could take the address past the 2000 characters that are safe.
_SAME_DATE_DAYS = 1e-8
_SUN = "500@10"
_PLACES_MAGNITUDES_ERRORS = "1,9,36"


def _parse(client: Any, response: Any, target: Target) -> Table:
    if response.status_code >= 400:
        raise ValueError("the request was refused")
    try:
        return parse_reply(client, response)
    except ValueError as error:
        kind, _, rest = str(error).partition("\n")
        if kind.startswith("Unknown target") or "No such record" in response.text:
            raise target.not_found(f"in {_SERVICE}") from None
        if kind.startswith("Ambiguous target"):
            listed = "\n".join(map(gist, rest.strip().splitlines()[:22]))
            raise AmbiguousTargetError(
                f"{target.text!r} is ambiguous in {_SERVICE}. Choose one by its designation:\n"
                f"{listed}"
            ) from None
        if kind.startswith("Horizons Error:"):
            reason = gist(kind.partition(":")[2])
            raise EmptyReplyError(f"{_SERVICE} has no data for those times: {reason}") from None
        raise


def _check_name(table: Table, target: Target) -> str:
    """Return the designation of the object that Horizons chose, which can be another."""
    label = str(table["targetname"][0])
    found = Target(normalize(label))
    if target.is_name or found.is_name:
        return target.text if found.is_name else found.text
    if found.is_numbered and target.is_numbered and found.text != target.text:
        # The label is cut to 32 characters, which can remove a fragment's letter.
        if len(label) >= 30 and found.text.partition("-")[0] == target.text.partition("-")[0]:
            return target.text
        raise BadReplyError(f"{_SERVICE} answered for {label!r}, not for {target.text!r}")
    if not found.is_numbered and found.text != target.text:
        warn(f"{_SERVICE} knows {target.text!r} as {found.text!r}")
    return found.text


def _table(
    method: str, target: Target, location: Any, dates: Floats, cache: bool, **options: Any
) -> tuple[Table, str]:
    """Return a row for each Julian date, in the order given, and the text of a reply."""
    distinct, where = np.unique(dates, return_inverse=True)
    # A bare number or name would be tried as a planet or a moon first. Spacecraft are negative.
    id_type = "smallbody" if target.is_name or target.text.isdecimal() else "designation"
    asked = {"location": location, "id_type": None if target.text.startswith("-") else id_type}
    if target.is_comet:
        options = {"closest_apparition": True, "no_fragments": not target.fragment} | options

    def fetch(wanted: Floats) -> tuple[Table, str]:
        client = HorizonsClass(target.text, epochs=wanted.tolist(), **asked)

        def parse(response: Any) -> tuple[Table, str]:
            table = _parse(client, response, target)
            gaps = np.abs(np.asarray(table["datetime_jd"]) - wanted[:, None])
            if (missing := gaps.min(axis=1) > _SAME_DATE_DAYS).any():
                raise BadReplyError(f"{_SERVICE} sent no row for JD {wanted[missing][0]}")
            return table[gaps.argmin(axis=1)], response.text

        send = getattr(client, f"{method}_async")
        return Request(_SERVICE, client, lambda: send(**options), parse).answer(cache)

    starts = range(0, len(distinct), _TIMES_AT_ONCE)
    tables, texts = zip(*(fetch(distinct[i : i + _TIMES_AT_ONCE]) for i in starts), strict=True)
    # A column of flags that is blank in one reply comes as integers there, and cannot be joined.
    names = [
        name
        for name in tables[0].colnames
        if len({table[name].dtype.kind == "U" for table in tables}) == 1
    ]
    return vstack([table[names] for table in tables])[where], texts[0]


def _apparition(target: Target, dates: Floats, cache: bool) -> dict[str, str]:
    """Return the option that picks a periodic comet's solution nearest the middle of some dates.

    Horizons gives the last one before a date, so that date is put half a period later.
    """
    if not (target.is_comet and target.is_numbered):
        return {}
    middle = np.array([np.floor((dates.min() + dates.max()) / 2) + 0.5])
    period = OrbitalElements.from_table(_table("elements", target, _SUN, middle, cache)[0]).period
    if np.isinf(period[0]):
        return {}
    option = {"closest_apparition": f"<{middle[0] + period[0].to_value(u.day) / 2:.0f}"}
    try:
        _table("elements", target, _SUN, middle, cache, **option)
    except UnknownTargetError:
        warn(f"{_SERVICE} has no apparition of {target.text} so early; its latest was used")
        return {}
    return option


def elements(target: Target, epoch: Time, cache: bool) -> OrbitalElements:
    """Fetch the osculating elements at each epoch."""
    dates = np.ravel(to_tdb(epoch).jd)
    options = _apparition(target, dates, cache)
    table, text = _table("elements", target, _SUN, dates, cache, **options)
    name, orbits = _check_name(table, target), OrbitalElements.from_table(table)
    magnitudes = {key: float(orbits.meta[key][0]) for key in ("M1", "K1") if key in orbits.meta}
    return orbits.replace(
        name=name,
        nongravitational=read_force(force_parameters(text), name),
        meta=describe_page(text) | magnitudes,
    ).reshape(epoch.shape)


def spacecraft(number: int, obstime: Time, cache: bool) -> SkyCoord:
    """Fetch a spacecraft's geometric state about the geocentre."""
    dates, frame = np.ravel(to_tdb(obstime).jd), {"refplane": "earth", "aberrations": "geometric"}
    table, _ = _table("vectors", Target(str(number)), f"{GEOCENTRE}@399", dates, cache, **frame)
    states = np.stack([np.asarray(table[name], dtype=float) for name in STATE_LABELS], axis=-1)
    return SkyCoord(GCRS(from_state_array(states.reshape(*obstime.shape, 6)), obstime=obstime))


def _sites(
    observer: Any, obstime: Time, cache: bool
) -> tuple[Time, list[Any], Any, dict[str, Any]]:
    """Return the flat times, the distinct locations, each time's, and the observer's columns."""
    if number := horizons_number(observer):
        obstime = obstime.ravel()
        position = spacecraft(number, obstime, cache).cartesian.get_xyz(xyz_axis=-1).to(u.km)
        station = np.full(len(obstime), MPC_CODES.get(number, ""))
        columns = {"station": station, "observer_position": position}
        return obstime, [f"500@{number}"], np.zeros(len(obstime), int), columns
    is_place = isinstance(observer := site_of(observer), EarthLocation)
    items = observer if isinstance(observer, list | tuple) else [observer]
    if not is_place and not all(np.asarray(item).dtype.kind in "USiu" for item in items):
        raise TypeError("Horizons takes MPC codes or an EarthLocation as the observer")
    sites = as_observers(observer, to_days(obstime))
    shape = common_shape(obstime=obstime.shape, observer=sites.shape)
    obstime = np.broadcast_to(obstime, shape).ravel()
    if not is_place:
        codes = np.broadcast_to(as_codes(observer), shape).ravel()
        distinct, which = np.unique(codes, return_inverse=True)
        return obstime, [f"{code}@399" for code in distinct], which, {"station": codes}
    places: Any = np.broadcast_to(observer, shape, subok=True).ravel()
    lon, lat, height = places.to_geodetic("WGS84")
    geodetic = np.stack([lon.deg, lat.deg, height.to_value(u.km)], axis=-1)
    distinct, which = np.unique(geodetic, axis=0, return_inverse=True)
    locations = [dict(zip(("lon", "lat", "elevation"), row, strict=True)) for row in distinct]
    position = geocentric_position(places, obstime)
    return obstime, locations, which.ravel(), {"observer_position": position}


def ephemeris(target: Target, obstime: Time, observer: Any, cache: bool) -> QTable:
    """Fetch astrometric places, as an observation table."""
    observer = GEOCENTRE if observer is None else observer
    obstime, locations, which, columns = _sites(observer, to_utc(obstime), cache)
    units = {"RA": u.deg, "DEC": u.deg, "RA_3sigma": u.arcsec, "DEC_3sigma": u.arcsec}
    units |= {"V": u.mag, "Tmag": u.mag}
    values = {key: np.full(len(obstime), np.nan) for key in units}
    options = {"quantities": _PLACES_MAGNITUDES_ERRORS, "extra_precision": True}
    options |= _apparition(target, obstime.jd, cache)
    for i, location in enumerate(locations):
        rows = which == i
        midnight, seconds = utc_clock(obstime[rows])
        dates = midnight + seconds / DAY_SECONDS  # astropy's day is longer if it has a leap second.
        table, text = _table("ephemerides", target, location, dates, cache, **options)
        for key in units.keys() & set(table.colnames):
            values[key][rows] = column_values(table, key, units[key])
    is_comet = np.isfinite(values["Tmag"])
    magnitude = np.where(is_comet, values["Tmag"], values["V"])
    columns |= {
        "designation": np.full(len(obstime), _check_name(table, target)),
        "obstime": obstime,
        "ra": values["RA"] * u.deg,
        "dec": values["DEC"] * u.deg,
        "sigma_ra": values["RA_3sigma"] / 3 * u.arcsec,
        "sigma_dec": values["DEC_3sigma"] / 3 * u.arcsec,
        "mag": magnitude * u.mag,
        "band": np.where(is_comet, "T", np.where(np.isnan(magnitude), "", "V")),
    }
    result = read_observations(QTable(columns))
    result.meta |= describe_page(text)
    return result
