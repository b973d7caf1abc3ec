"""``kramp ephemeris``: where to point."""

import argparse

import astropy.units as u
import erfa
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from .._utils.tables import unmasked
from ..core.arrays import Floats
from ..core.constants import AU_KM, DAY_SECONDS
from ..fitting.review.next_encounter import SHOWN_IN_KM
from ..geometry.calendar import from_calendar, to_iso
from ..geometry.times import from_days, to_days, utc_clock
from ..io.json_rows import as_lists
from ..orbits import OrbitalElements
from ..orbits.catalogue import as_elements
from ..predict import ephemeris
from . import outputs
from .inputs import add_orbit_source, load_orbit, locate
from .messages import Exit, Failure, say
from .values import add_count, add_observer, add_quantity, add_time, quantity_in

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
    add_orbit_source(parser)
    add_observer(parser, "{}, or a spacecraft such as JWST (default: the geocentre)")
    text = "give the chance that a square field of this side holds the object"
    add_quantity(parser, "--field", "20arcmin", text)
    group = parser.add_argument_group("times, in UTC")
    add_time(group, "--start", "(default: this minute)")
    step = quantity_in(u.s, "10min, 1h or 2d", bare=False)
    group.add_argument("--step", type=step, help="such as 10min, 1h or 2d (default: 1d)")
    end = group.add_mutually_exclusive_group()
    add_time(end, "--stop", "the last time")
    add_count(end, "--count", f"of times (default: {_DEFAULT_COUNT})")
    add_time(end, "--at", "just this time; may be repeated", action="append")
    text = "only times with the body lit and this high (default: 20), the Sun 12 degrees down"
    add_quantity(group, "--visible", "30deg", text, nargs="?", const=20 * u.deg)
    text = "the orbit for these times as .bsp or .edb, or the table"
    outputs.add_naif_option(outputs.add_output_options(parser, text, plot="the track on the sky"))
    parser.set_defaults(kinds=(*outputs.KINDS, "xephem", "spk"))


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
    times = (label[: 16 if on_minutes else None].replace("T", " ") for label in labels)
    columns += [["UTC", *times], *outputs.sky_columns(table)]
    values = dict(table.columns) | outputs.motion_columns(table)
    values["distance"] = np.array([_distance(au) for au in as_lists(table["distance"].value)], str)
    gone, dark = (unmasked(table[name]) for name in ("after_impact", "in_shadow"))
    if (gone | dark).any():
        values["note"] = np.where(gone, "after impact", np.where(dark, "in shadow", ""))
    return "\n".join(outputs.tabulate(values, _SHOWN, *columns))


def run(args: argparse.Namespace) -> Exit:
    """Predict the positions and report them."""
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
    outputs.save_plot(
        args, lambda plot, ax: plot.plot_sky(orbit, obstime, observer=observer, ax=ax)
    )
    with_names = elements.size > 1 and elements.name is not None
    saved = _orbits_to_follow(elements, to_days(span), args)
    outputs.deliver(args, lambda: _listing(table, with_names=with_names), table, saved)
    return Exit.OK


def _orbits_to_follow(
    orbits: OrbitalElements, days: Floats, args: argparse.Namespace
) -> OrbitalElements | None:
    """Give the orbits, if the file is for a program that is to follow them on these days."""
    kind = outputs.kind_of(args.output or "-")
    if kind == "spk":  # A day to spare covers the light time.
        args.kernel_start, args.kernel_stop = from_days(days.min() - 1), from_days(days.max() + 1)
        return orbits
    return orbits.propagate(from_days((days.min() + days.max()) / 2)) if kind == "xephem" else None
