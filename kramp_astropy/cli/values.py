"""Times, quantities and sites as they are typed on a command line."""

import math
import re
import warnings
from argparse import ArgumentTypeError
from collections.abc import Callable
from typing import Any

import astropy.units as u
from astropy.coordinates import EarthLocation
from astropy.time import Time
from erfa import ErfaWarning

from ..observations.angles import parse_site
from ..orbits.fixed import FIXED_UNITS
from ..orbits.motion import MODELS
from ..tabular.dates import DAY_ZERO, count_by_size

_YEAR_10000_JD = 5_373_484.5
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_SCALE = re.compile(r"(.*?)\s*(utc|ut1|tai|tt|tdb|z)?", re.IGNORECASE | re.DOTALL)
_DAY_COUNT = re.compile(rf"(m?jd)?\s*({_NUMBER})", re.IGNORECASE)
_QUANTITY = re.compile(rf"\s*({_NUMBER})\s*(.*)", re.IGNORECASE)
_PLURALS = re.compile(r"(?<=day|our|ute|ond|eek|ear|ree)s$")


def time_in(default_scale: str) -> Callable[[str], Time]:
    """Make a reader of dates, Julian dates and "now". A scale may follow, as in "... TDB"."""

    def read(text: str) -> Time:
        label, scale = _SCALE.fullmatch(text.strip()).groups()  # type: ignore[union-attr]
        scale = (scale or default_scale).lower().replace("z", "utc")
        if label.lower() == "now":
            return Time.now()
        if count := _DAY_COUNT.fullmatch(label):
            days = float(count[2])
            kind = (count[1] or str(count_by_size(days))).lower()
            if kind and -1 < days + DAY_ZERO[kind] < _YEAR_10000_JD:
                return Time(days, format=kind, scale=scale)
        try:
            with warnings.catch_warnings():  # ERFA calls every year without leap seconds dubious
                warnings.filterwarnings("error", category=ErfaWarning)
                warnings.filterwarnings("ignore", ".*dubious year", ErfaWarning)
                return Time(label.replace("T", " "), format="iso", scale=scale)
        except (ValueError, ErfaWarning):
            raise ArgumentTypeError(
                f"{text!r} is not a time; write 2027-01-31, 2027-01-31T06:30, JD2461436.5 or "
                "MJD61436"
            ) from None

    return read


def quantity_in(
    unit: u.UnitBase, example: str, *, bare: bool = True
) -> Callable[[str], u.Quantity]:
    """Make a reader of quantities. If ``bare``, a number alone is in ``unit``."""

    def read(text: str) -> u.Quantity:
        match = _QUANTITY.fullmatch(text)
        if match and (match[2] or bare) and math.isfinite(number := float(match[1])):
            name = _PLURALS.sub("", match[2].strip())
            if name == "m" and unit.physical_type == "time":
                name = "min"
            given = u.Unit(name, parse_strict="silent") if name else unit
            if given.is_equivalent(unit):
                return (number * given).to(unit)
        raise ArgumentTypeError(f"{text!r} is not a number with a suitable unit, such as {example}")

    return read


def element_values(text: str) -> list[tuple[str, u.Quantity | Time]]:
    """Read elements and their values, as in "incl=12,node=80"."""
    names, pairs = {name.lower(): name for name in FIXED_UNITS}, []
    for item in text.split(","):
        label, sign, value = item.partition("=")
        if not sign or (name := names.get(label.strip().lower())) is None:
            raise ArgumentTypeError(
                f"{item!r} is not NAME=VALUE with a name among {', '.join(FIXED_UNITS)}"
            )
        unit = FIXED_UNITS[name]
        read = time_in("tdb") if name == "Tp" else quantity_in(unit, f"1.5{unit}")
        pairs.append((name, read(value)))
    return pairs


def observer_in(text: str) -> str | EarthLocation:
    """Read an observatory code, or a site's coordinates."""
    if not re.search(r"[,;\s]", text.strip()):
        return text.strip()
    if (site := parse_site(text)) is None:
        raise ArgumentTypeError(
            f"{text!r} is not a site; write a code such as G96, 70.5W,41.25N,150m, or the east "
            "longitude, latitude and height in metres, as in -70.5,41.25,150"
        )
    return EarthLocation.from_geodetic(*site)


def column_meanings(text: str) -> list[str] | dict[str, str]:
    """Read what columns hold, as a list or as pairs with an equals sign."""
    items = [item.strip() for item in re.split(r",(?![^(]*\))", text)]
    pairs = [item.rpartition("=") for item in items]
    if not any(sign for _, sign, _ in pairs):
        return items
    if not all(name for name, _, _ in pairs):
        raise ArgumentTypeError(f"{text!r} mixes a list with pairs; write NAME=MEANING for each")
    return {name.strip(): meaning.strip() for name, _, meaning in pairs}


def whole_number(text: str, least: int = 1) -> int:
    """Read a whole number from one up, or from zero."""
    if not text.isdecimal() or int(text) < least:
        bound = "above zero" if least else "from zero up"
        raise ArgumentTypeError(f"{text!r} is not a whole number {bound}")
    return int(text)


def add_time(group: Any, flag: str, text: str, *, scale: str = "utc", **options: Any) -> None:
    """Add an option that takes a time, with its help."""
    group.add_argument(flag, type=time_in(scale), metavar="TIME", help=text, **options)


def add_quantity(group: Any, flag: str, example: str, text: str, **options: Any) -> None:
    """Add an option whose bare number is in the unit of the first example, as in "1au or 9km"."""
    unit = u.Quantity(example.split()[0]).unit
    options = {"metavar": str(unit).upper()} | options
    group.add_argument(flag, type=quantity_in(unit, example), help=text, **options)


def add_count(group: Any, flag: str, text: str, **options: Any) -> None:
    """Add an option that takes a whole number above zero."""
    group.add_argument(flag, type=whole_number, metavar="N", help=text, **options)


def add_observer(group: Any, layout: str = "{}", **options: Any) -> None:
    """Add ``--observer``. Its help is a ``layout`` round the ways to name a site."""
    text = layout.format("an MPC code, or coordinates such as 70.5W,41.25N,150m")
    group.add_argument("--observer", type=observer_in, metavar="SITE", help=text, **options)


def add_model_option(group: Any) -> None:
    """Add the option that replaces the model of the orbits that are read."""
    group.add_argument("--model", choices=MODELS, help="the forces (default: the orbits' own)")
