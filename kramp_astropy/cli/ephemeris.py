"""``kramp ephemeris``: where to point."""

import argparse
from typing import IO, Any

import astropy.units as u
import erfa
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from .._utils.tables import unmasked
from ..core.constants import AU_KM, DAY_SECONDS
from ..fitting.review.next_encounter import SHOWN_IN_KM
from ..geometry.calendar import from_calendar, to_iso
from ..geometry.times import from_days, to_days, utc_clock
from ..io.json_rows import as_lists
from ..orbits import OrbitalElements
from ..orbits.catalogue import as_elements
from ..predict import ephemeris
from .figures import add_plot_option, check_plot, save_plot
from .inputs import add_source, load_orbit, locate
from .messages import Exit, Failure, say
from .outputs import (
    KINDS,
    Writer,
    add_naif_option,
    add_output_options,
    check_outputs,
    deliver,
    motion_columns,
    sexagesimal,
    table_writer,
    tabulate,
)
from .values import OBSERVER_HELP, observer_in, positive_count, quantity_in, time_in

ABOUT = """Predict where an orbit is seen, and how well that is known.

Positions are astrometric ICRF and times are UTC. The text gives the motion in
arcsec a minute with its position angle, the distances from the observer (delta)
and the Sun (r) in au or, if marked, km, the semi-major axis of the 1-sigma error
ellipse and, from a station, the altitudes of the body and the Sun and the angle
to the Moon. It marks the rows in the Earth's shadow and those after an impact.
Files and JSON have more columns."""
EXAMPLES = """\
examples:
  kramp ephemeris orbit.ecsv --observer G96 --start 2027-01-01 --step 1h
  kramp ephemeris orbit.ecsv --observer G96 --step 20min --count 72 --visible
  kramp ephemeris orbit.ecsv --start 2027-01-01 --stop 2028-01-01 --step 30d -o orbit.bsp
  kramp fit obs.txt --json | kramp ephemeris --at 2027-01-01T06:30
"""

_DEFAULT_COUNT = 25
_MAX_ROWS = 1_000_000
_DUSK = -12 * u.deg
_SHOWN = {
    "mag": ("mag", ".1f"),
    "rate": ('"/min', ".2f"),
    "heading": ("PA", ".0f"),
    "distance": ("delta", "s"),
    "r": ("r", ".3f"),
    "elongation": ("elong", ".0f"),
    "sigma_major": ('error"', ".1f"),
    "field_share": ("in field", ".2f"),
    "altitude": ("alt", ".0f"),
    "azimuth": ("az", ".0f"),
    "sun_altitude": ("Sun", ".0f"),
    "moon_separation": ("Moon", ".0f"),
    "note": ("", "s"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_source(parser, orbits=True)
    parser.add_argument(
        "--observer",
        type=observer_in,
        metavar="SITE",
        help=f"{OBSERVER_HELP}, or a spacecraft such as JWST (default: the geocentre)",
    )
    time = time_in("utc")
    parser.add_argument(
        "--field",
        type=quantity_in(u.arcmin, "20arcmin"),
        metavar="ARCMIN",
        help="give the chance that a square field of this side holds the object",
    )
    group = parser.add_argument_group("times, in UTC")
    group.add_argument("--start", type=time, metavar="TIME", help="(default: this minute)")
    group.add_argument(
        "--step",
        type=quantity_in(u.s, "10min, 1h or 2d", bare=False),
        help="such as 10min, 1h or 2d (default: 1d)",
    )
    end = group.add_mutually_exclusive_group()
    end.add_argument("--stop", type=time, metavar="TIME", help="the last time")
    end.add_argument(
        "--count", type=positive_count, metavar="N", help=f"of times (default: {_DEFAULT_COUNT})"
    )
    end.add_argument(
        "--at", type=time, action="append", metavar="TIME", help="just this time; may be repeated"
    )
    group.add_argument(
        "--visible",
        type=quantity_in(u.deg, "30deg"),
        nargs="?",
        const=20 * u.deg,
        metavar="DEG",
        help="only times with the body lit and this high (default: 20), the Sun 12 degrees down",
    )
    group = add_output_options(parser, "the orbit for these times as .bsp or .edb, or the table")
    parser.set_defaults(kinds=(*KINDS, "xephem", "spk"))
    add_naif_option(group)
    add_plot_option(group, "the track on the sky")


def choose_times(args: argparse.Namespace) -> Time:
    """Return the times asked for. Steps follow the clock, so a leap second shifts no label."""
    if args.at:
        if args.start is not None or args.step is not None:
            raise Failure("--at lists the times itself, so it goes without --start and --step")
        midnight, seconds = np.array([utc_clock(time) for time in args.at]).T
    else:
        midnight, first = utc_clock(Time.now() if args.start is None else args.start)
        first -= first % 60 if args.start is None else 0
        step = DAY_SECONDS if args.step is None else float(args.step.value)
        count = args.count or _DEFAULT_COUNT
        if step <= 0:
            raise Failure("--step must be above zero")
        if args.stop is not None:
            last_midnight, last = utc_clock(args.stop)
            count = ((last_midnight - midnight) * DAY_SECONDS + last - first + 1e-6) // step + 1
        if count < 1:
            raise Failure("--stop is before the start")
        if count > _MAX_ROWS:
            raise Failure(f"that is more than the limit of {_MAX_ROWS:,} times; take longer steps")
        days, seconds = np.divmod(first + step * np.arange(count), DAY_SECONDS)
        midnight += days
    year, month, day, _, status = erfa.ufunc.jd2cal(midnight, 0.0)
    jd1, jd2 = from_calendar(year, month, day, seconds)
    if status.any() or np.isnan(jd1).any():
        raise Failure("the times run beyond the calendar")
    return Time(jd1, jd2, format="jd", scale="utc")


def _distance(au: float | None) -> str:
    if au is None:
        return ""
    return f"{au * AU_KM:,.0f} km" if au < SHOWN_IN_KM else f"{au:.4f}"


def _listing(table: QTable, *, with_names: bool) -> str:
    labels = [label[:-1] for label in to_iso(table["obstime"].jd1, table["obstime"].jd2)]
    on_minutes = all(label.endswith(":00") for label in labels)
    columns = [["name", *table["name"].tolist()]] if with_names else []
    columns += [
        ["UTC", *(label[: 16 if on_minutes else None].replace("T", " ") for label in labels)],
        ["RA", *sexagesimal(table["ra"], hours=True)],
        ["Dec", *sexagesimal(table["dec"], hours=False)],
    ]
    values = dict(table.columns) | motion_columns(table)
    values["distance"] = np.array([_distance(au) for au in as_lists(table["distance"].value)], str)
    gone, dark = (unmasked(table[name]) for name in ("after_impact", "in_shadow"))
    if (gone | dark).any():
        values["note"] = np.where(gone, "after impact", np.where(dark, "in shadow", ""))
    return "\n".join(tabulate(values, _SHOWN, *columns))


def run(args: argparse.Namespace) -> Exit:
    """Predict the positions and report them."""
    check_outputs(args)
    check_plot(args)
    obstime = choose_times(args)
    orbit = load_orbit(args.source, args.designation, args.model, obstime)
    elements = as_elements(orbit)
    if elements.size * obstime.size > _MAX_ROWS:
        raise Failure(
            f"{elements.size:,} orbits at {obstime.size:,} times are more than the limit of "
            f"{_MAX_ROWS:,} rows; ask for fewer times, or choose an orbit with --designation"
        )
    span, observer = obstime, locate(args.observer, obstime)
    table = ephemeris(orbit, obstime, field_size=args.field, observer=observer)
    if args.observer is None:
        say("note: as seen from the geocentre; --observer names a station")
    if args.visible is not None:
        if "altitude" not in table.colnames:
            raise Failure("--visible needs a station on the ground, named by --observer")
        is_visible = (table["altitude"] >= args.visible) & (table["sun_altitude"] <= _DUSK)
        is_visible &= ~(table["in_shadow"] | table["after_impact"])
        table = table[is_visible]
        if len(table):
            obstime = obstime[is_visible.reshape(-1, obstime.size).any(axis=0)]
        else:
            say(f"warning: never above {args.visible.value:g} degrees in a dark sky at these times")
    save_plot(args, lambda plot, ax: plot.plot_sky(orbit, obstime, observer=observer, ax=ax))
    with_names = elements.size > 1 and elements.name is not None
    deliver(
        args, lambda: _listing(table, with_names=with_names), _writer(table, elements, span, args)
    )
    return Exit.OK


def _writer(
    table: QTable, orbits: OrbitalElements, times: Time, args: argparse.Namespace
) -> Writer:
    """Make the writer of the table, or of the orbits for a program that is to follow them then."""

    def write(stream: IO[Any], kind: str) -> None:
        days = to_days(times)
        if kind == "spk":  # A day to spare covers the light time.
            start, stop = from_days(days.min() - 1), from_days(days.max() + 1)
            orbits.write(stream, format=kind, start=start, stop=stop, naif_id=args.naif_id)
        elif kind == "xephem":
            orbits.propagate(from_days((days.min() + days.max()) / 2)).write(stream, format=kind)
        else:
            table_writer(table)(stream, kind)

    return write
