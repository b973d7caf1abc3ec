"""``kramp occult``: which stars it hides, and where the shadows fall."""

import argparse
import re

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from .._utils.summary import counted
from .._utils.tables import column_values
from ..geometry.observers import read_site
from ..geometry.times import format_date, to_days
from ..orbits.catalogue import OrbitLike, as_elements
from ..predict import occultations
from ..tabular.containers import load_tables, parsing
from ..tabular.formats import SIGNATURES, declared_format
from ..tabular.report import Report
from ..tabular.sources import decode, load_bytes, split_lines
from . import outputs
from .inputs import add_orbit_source, asking, load_orbit
from .messages import Exit, Failure, refuse_options, say
from .values import add_observer, add_quantity, add_time

ABOUT = """Predict occultations of stars, and map their shadows.

An event is listed if its shadow may touch the Earth. The time, in UTC, and the
offset from the centre line are those of the site, or else of the geocentre. The
chance is that the shadow crosses the site, or else the Earth. The duration is
that on the centre line. Files and JSON have more columns."""
EXAMPLES = """\
examples:
  kramp occult Chariklo --stop 2028-01-01 --max-mag 17 --diameter 250km
  kramp occult orbit.ecsv --stars gaia.fits --observer G96 --visible --within 300
  kramp fit obs.txt --json | kramp occult --stars stars.csv --plot shadow.png
"""

_DEFAULT_SPAN = 30 * u.day
_DUSK = -6 * u.deg  # A bright star can be timed in twilight.
_SHOWN = {
    "sigma_time": ("± s", ".1f"),
    "star_mag": ("mag", ".1f"),
    "mag_drop": ("drop", ".1f"),
    "max_duration": ("lasts s", ".2f"),
    "offset": ("offset km", "z.0f"),
    "sigma_offset": ("± km", ".1f"),
    "probability": ("chance", ".3f"),
    "elongation": ("elong", ".0f"),
    "altitude": ("alt", ".0f"),
    "sun_altitude": ("Sun", ".0f"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_orbit_source(parser)
    group = parser.add_argument_group("the search")
    add_time(group, "--start", "(default: now)")
    add_time(group, "--stop", "(default: 30 days on)")
    add_quantity(group, "--diameter", "250km", "(default: from H)")
    group = parser.add_argument_group("the stars")
    group.add_argument(
        "--stars",
        metavar="FILE",
        help="CSV, ECSV, FITS or a VOTable with Gaia's columns (default: fetch Gaia's from VizieR)",
    )
    group.add_argument(
        "--ref-epoch", type=float, metavar="YEAR", help="of the file's places: 2016 for Gaia DR3"
    )
    text = "of a star (default: 16 in a fetch, and any in a file)"
    add_quantity(group, "--max-mag", "14mag", text)
    group = parser.add_argument_group("from a site")
    add_observer(group)
    add_quantity(group, "--within", "300km", "only centre lines that pass this near")
    text = "only stars this high (default: 10), with the Sun 6 degrees down"
    add_quantity(group, "--visible", "30deg", text, nargs="?", const=10 * u.deg)
    outputs.add_output_options(parser, "the events", plot="the map of the likeliest event")


def _read_table(path: str) -> Table:
    report = Report(path)
    data = load_bytes(path, report)
    if format := declared_format(data):
        content = data if format in SIGNATURES else decode(data, report)
        return load_tables(content, format, report)[0]
    lines = split_lines(decode(data, report), report)
    rows = [line for line in lines if line.strip() and not line.startswith("#")]
    if not rows:
        raise report.error("the file holds no table")
    if len(rows) > 2 and re.fullmatch(r"[-\s;|]+", rows[2]):
        del rows[1:3]  # VizieR puts the units and a rule under the names.
    with parsing("CSV", report):
        delimiter = next((mark for mark in "\t;|," if mark in rows[0]), " ")
        return Table.read(rows, format="ascii.basic", delimiter=delimiter, guess=False)


def _load_stars(orbit: OrbitLike, span: tuple[Time, Time], args: argparse.Namespace) -> Table:
    if args.stars is None:
        refuse_options(args, ["ref_epoch"], "is for a file of --stars")
        limit = {} if args.max_mag is None else {"max_mag": args.max_mag}
        with asking("VizieR", "Gaia's stars along the path") as query:
            return query.fetch_stars(orbit, *span, **limit)
    stars = _read_table(args.stars)
    if args.ref_epoch is not None:
        stars["ref_epoch"] = np.full(len(stars), args.ref_epoch)
    return stars


def _select(events: QTable, args: argparse.Namespace) -> QTable:
    keep = np.ones(len(events), bool)
    if args.max_mag is not None:
        keep &= ~(column_values(events, "star_mag", u.mag) > args.max_mag.value)
    if args.within is not None:
        keep &= np.abs(events["offset"]) <= abs(args.within)
    if args.visible is not None:
        keep &= (events["altitude"] >= args.visible) & (events["sun_altitude"] <= _DUSK)
    if not keep.all():
        say(f"note: the options leave out {np.sum(~keep)} of {counted(len(events), 'event')}")
    return events[keep]


def _describe(events: QTable, n_stars: int, span: tuple[Time, Time], *, named: bool) -> str:
    dates = " to ".join(format_date(float(to_days(time))) for time in span)
    scope = f"among {counted(n_stars, 'star')}, {dates}"
    if not len(events):
        return f"No occultation {scope}"
    columns = [["object", *outputs.orbit_labels(events)]] if named else []
    columns += [["UTC", *(text[:21] for text in events["time"].iso)], *outputs.sky_columns(events)]
    lines = outputs.tabulate(events.columns, _SHOWN, *columns)
    return "\n".join([f"Occultations {scope}", *lines])


def _draw(orbit: OrbitLike, stars: Table, events: QTable, args: argparse.Namespace) -> None:
    chance = np.nan_to_num(column_values(events, "probability", u.one))
    event = events[np.lexsort((np.abs(events["offset"].value), -chance.round(3)))[0]]
    elements = as_elements(orbit)
    chosen = orbit if elements.size == 1 else elements.ravel()[event["orbit"]]
    star, time = stars[event["star"]], event["time"]
    given = {"observer": args.observer, "diameter": args.diameter}
    outputs.save_plot(args, lambda plot, ax: plot.plot_shadow(chosen, star, time, **given, ax=ax))


def run(args: argparse.Namespace) -> Exit:
    """Search for occultations, and report them."""
    if not read_site(args.observer).any() and (args.visible, args.within) != (None, None):
        raise Failure("--visible and --within need a site on the ground, named by --observer")
    start = Time.now() if args.start is None else args.start
    span = start, start + _DEFAULT_SPAN if args.stop is None else args.stop
    orbit = load_orbit(args.source, args.designation, args.model)
    stars = _load_stars(orbit, span, args)
    events = occultations(orbit, stars, *span, observer=args.observer, diameter=args.diameter)
    for name in stars.colnames:
        if name.lower() in ("source_id", "source"):
            events["source_id"] = stars[name][events["star"]]
    events = _select(events, args)
    if args.plot is not None and len(events):
        _draw(orbit, stars, events, args)
    elif args.plot is not None:
        say(f"warning: there is no event to draw, so {args.plot} is not written")
    named = as_elements(orbit).size > 1
    outputs.deliver(args, lambda: _describe(events, len(stars), span, named=named), events)
    return Exit.OK
