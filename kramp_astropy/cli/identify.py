"""``kramp identify``: whose a tracklet is, or which known objects a field holds."""

import argparse
import re
import warnings
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import Angle, SkyCoord
from astropy.table import QTable

from .._utils.summary import counted
from ..observations.options import CHOICES
from ..predict import find_in_fields, identify
from .inputs import add_reading_options, load_observations, load_orbit, locate
from .messages import Exit, Failure, refuse_options, say
from .outputs import add_output_options, deliver, orbit_labels, sky_columns, tabulate
from .runs import add_worker_options, open_workers
from .values import add_model_option, add_quantity, add_time

ABOUT = """Find the known objects among tracklets, or in a field.

Each tracklet gets the orbits that it may belong to, with probabilities that
allow for its being none of them. With --center there are no observations, and
every file is a catalogue. Files and JSON have more columns than the text, and
no row for a tracklet with no candidate."""
EXAMPLES = """\
examples:
  kramp identify tonight.obs MPCORB.DAT --threads 8
  kramp identify tonight.obs orbits.ecsv last_night_fit.ecsv -o matches.ecsv
  kramp identify MPCORB.DAT --center 20:03:24 -36:19:00 --radius 15 \\
      --at 2027-01-01T06:30 --observer G96
"""

_FIELD_OPTIONS = ("radius", "size", "at", "min_probability")
_READING_OPTIONS = ("designation", "same_object", "columns", "format", *CHOICES)
_OF_MATCHES = {
    "designation": ("designation", "s"),
    "name": ("object", "s"),
    "probability": ("probability", ".3f"),
    "separation": ('off (")', ".1f"),
    "n_sigma": ("sigmas", ".1f"),
    "delta_mag": ("O-C mag", "+z.1f"),
}
_OF_FIELD = {
    "offset": ("off (')", ".1f"),
    "mag": ("mag", ".1f"),
    "ra_rate": ('east "/h', ".1f"),
    "dec_rate": ('north "/h', ".1f"),
    "sigma_major": ('error"', ".1f"),
    "probability": ("in field", ".2f"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    text = "a file of tracklets, or - for standard input"
    parser.add_argument("source", metavar="OBSERVATIONS", nargs="?", help=text)
    text = "a file of orbits, or of one fit"
    parser.add_argument("catalogues", metavar="CATALOGUE", nargs="+", help=text)
    add_reading_options(parser)
    add_model_option(parser)
    field = parser.add_argument_group("a field, in place of the observations")
    field.add_argument(
        "--center", nargs=2, metavar=("RA", "DEC"), help="in degrees, or as 20:03:24 -36:19:00"
    )
    extent, angle = field.add_mutually_exclusive_group(), "20arcmin or 1deg"
    add_quantity(extent, "--radius", angle, "of a circle")
    text = "of a rectangle, in arcmin"
    add_quantity(extent, "--size", angle, text, nargs=2, metavar=("WIDTH", "HEIGHT"))
    add_time(field, "--at", "in UTC")
    field.add_argument(
        "--min-probability",
        type=float,
        metavar="P",
        help="also list uncertain objects with this chance of being in the field",
    )
    add_worker_options(parser.add_argument_group("workers"))
    add_output_options(parser, "the table")


def run(args: argparse.Namespace) -> Exit:
    """Search the catalogues and report what they hold."""
    if args.center is None:
        _identify_tracklets(args)
    else:
        _search_field(args)
    return Exit.OK


def _load_catalogues(sources: list[str], args: argparse.Namespace) -> list[Any]:
    loaded = (load_orbit(source, model=args.model) for source in sources)
    return [item for one in loaded for item in (one if isinstance(one, list) else [one])]


def _identify_tracklets(args: argparse.Namespace) -> None:
    refuse_options(args, _FIELD_OPTIONS, "describes a field, and needs --center")
    if args.source is None:
        raise Failure("name the observations and then a catalogue, or give a field with --center")
    observations, orbits = load_observations(args), _load_catalogues(args.catalogues, args)
    with open_workers(args) as (executor, n_threads):
        matches = identify(observations, orbits, executor=executor, n_threads=n_threads)
    names = list(dict.fromkeys(observations["designation"].tolist()))
    deliver(args, lambda: _list_matches(matches, names), matches)


def _list_matches(matches: QTable, names: list[str]) -> str:
    labels = np.array(orbit_labels(matches), str)
    lines = tabulate(dict(matches.columns) | {"name": labels}, _OF_MATCHES)
    known = set(matches["designation"][matches["probability"] > 0.5].tolist())
    lines.append(f"{len(known)} of {counted(len(names), 'tracklet')} identified")
    if others := [name or "(no name)" for name in names if name not in known]:
        lines.append(f"not identified: {', '.join(others)}")
    return "\n".join(lines)


def _read_center(ra: str, dec: str) -> SkyCoord:
    """Read a direction. A right ascension in several parts with no unit is in hours."""
    unit = u.hourangle if re.search(r"\d[:\s]+\d", ra) else u.deg
    try:
        with warnings.catch_warnings(action="error"):  # astropy only warns of 60 minutes.
            return SkyCoord(Angle(ra, unit), Angle(dec, u.deg))
    except (ValueError, Warning, u.UnitsError):
        raise Failure(
            f"--center {ra} {dec} is not a direction; write 300.85 -36.32 or 20:03:24 -36:19:00"
        ) from None


def _search_field(args: argparse.Namespace) -> None:
    refuse_options(args, _READING_OPTIONS, "is for observations, and a field has none")
    if args.at is None:
        raise Failure("a field needs its time, from --at")
    if args.radius is None and args.size is None:
        raise Failure("a field needs its --radius or its --size")
    center, observer = _read_center(*args.center), locate(args.observer, args.at)
    field = {"radius": args.radius, "size": None if args.size is None else u.Quantity(args.size)}
    field |= {"observer": observer, "min_probability": args.min_probability}
    find_in_fields([], center, args.at, **field)  # A mistake shows before a large file is read.
    orbits = _load_catalogues([*filter(None, [args.source]), *args.catalogues], args)
    if args.observer is None:
        say("note: as seen from the geocentre; --observer names a station")
    with open_workers(args) as (executor, n_threads):
        found = find_in_fields(
            orbits, center, args.at, **field, executor=executor, n_threads=n_threads
        )
    deliver(args, lambda: _list_field(found, center), found)


def _list_field(found: QTable, center: SkyCoord) -> str:
    if not len(found):
        return "0 objects"
    offset = center.separation(SkyCoord(found["ra"], found["dec"])).to(u.arcmin)
    found, offset = found[np.argsort(offset)], np.sort(offset)
    values = dict(found.columns) | {"offset": u.Quantity(offset)}
    lines = tabulate(values, _OF_FIELD, ["object", *orbit_labels(found)], *sky_columns(found))
    return "\n".join([*lines, counted(len(found), "object")])
