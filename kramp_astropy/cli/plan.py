"""``kramp plan``: what to observe tonight, and where and when to point."""

import argparse
import inspect
import warnings

import astropy.units as u
from astropy.table import QTable

from .._utils.summary import counted
from ..exceptions import OrbitWarning
from ..fitting.review.next_encounter import format_minutes
from ..predict.planning.plan import plan_night, read_objects
from .figures import add_plot_option, check_plot, save_figure
from .inputs import add_reading_options, load_any
from .messages import Exit
from .outputs import (
    add_output_options,
    check_outputs,
    deliver,
    motion_columns,
    sexagesimal,
    table_writer,
    tabulate,
)
from .values import add_model_option, positive_count, quantity_in, time_in

ABOUT = """Rank objects, and schedule the fields that find them in one night.

--observer is the telescope's site, and --field its field of view. The text gives
the middle of each visit in UTC, the astrometric centre of the field, the chance
that it is the first to find the object, the motion in arcsec a minute with its
position angle, and the longest exposure that does not trail."""
EXAMPLES = """\
examples:
  kramp plan candidates.obs --observer G96 --field 20 --plot night.png
  kramp plan orbits.ecsv P21abcd "2024 YR4" --observer 807 --field 30 20 -o plan.csv
"""
_ANGLE = quantity_in(u.deg, "30deg")
_OPTIONS = {
    "max_fields": (positive_count, "N", "for each object"),
    "visit": (quantity_in(u.s, "5min", bare=False), "TIME", "what one field takes"),
    "min_altitude": (_ANGLE, "DEG", "of a field"),
    "max_sun_altitude": (_ANGLE, "DEG", "for a dark sky"),
    "min_moon_separation": (_ANGLE, "DEG", "while the Moon is up"),
    "limiting_mag": (float, "MAG", "the faintest that a visit finds"),
    "seeing": (quantity_in(u.arcsec, "2arcsec"), "ARCSEC", "the motion allowed in an exposure"),
}
_SHOWN = {
    "share": ("chance", ".0%"),
    "mag": ("mag", ".1f"),
    "rate": ('"/min', ".2f"),
    "heading": ("PA", ".0f"),
    "max_exposure": ("exp (s)", ".1f"),
    "altitude": ("alt", ".0f"),
    "moon_separation": ("Moon", ".0f"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    what = "a file of tracklets, fits or orbits, or an object to fetch (default: standard input)"
    parser.add_argument("source", metavar="SOURCE", nargs="?", default="-", help=what)
    parser.add_argument("more", metavar="SOURCE", nargs="*", help="more of them")
    group = parser.add_argument_group("the night")
    sides, what = quantity_in(u.arcmin, "20arcmin"), "its side, or its width and height"
    group.add_argument("--field", type=sides, nargs="+", required=True, metavar="ARCMIN", help=what)
    what = "plan the rest of this night, or else the next (default: now)"
    group.add_argument("--start", type=time_in("utc"), default="now", metavar="TIME", help=what)
    for name, (kind, metavar, text) in _OPTIONS.items():
        default = inspect.signature(plan_night).parameters[name].default
        flag, text = f"--{name.replace('_', '-')}", f"{text} (default: {default})"
        group.add_argument(flag, type=kind, default=default, metavar=metavar, help=text)
    add_reading_options(parser, observer="the telescope's site")
    add_model_option(parser)
    add_plot_option(add_output_options(parser, "the plan"), "the altitudes and each mosaic")


def _describe(table: QTable) -> str:
    lines = []
    if len(table):
        lines += tabulate(
            dict(table.columns) | motion_columns(table),
            _SHOWN,
            ["UTC", *format_minutes(table["obstime"])],
            ["object", *table["name"].tolist()],
            ["RA", *sexagesimal(table["ra"], hours=True)],
            ["Dec", *sexagesimal(table["dec"], hours=False)],
        )
        lines += ["", "In order of urgency:"]
    for rows in table.group_by("rank").groups if len(table) else ():
        found = f"{rows['share'].sum():.0%} in {counted(len(rows), 'field')}"
        lines.append(f"{rows['rank'][0]:3d}  {rows['name'][0]}: {found} ({rows['reason'][0]})")
    if left_out := table.meta["left_out"]:
        lines += ["", "Left out:", *("  {name}: {reason}".format(**one) for one in left_out)]
    total = f"{counted(len(table), 'field')} for {counted(len(set(table['rank'])), 'object')}"
    dark = ", in the dark from {} to {} UTC".format(*ends) if (ends := table.meta["night"]) else ""
    return "\n".join([*lines, "", total + dark]).lstrip("\n")


def run(args: argparse.Namespace) -> Exit:
    """Plan the night and report it."""
    check_outputs(args)
    check_plot(args)
    site = {"observer": args.observer, "field_size": u.Quantity(args.field)}
    options, items = {name: getattr(args, name) for name in _OPTIONS}, load_any(args)
    table = plan_night(items, args.start, **site, **options)
    if args.plot is not None:
        from ..plot.plan import draw_plan

        with warnings.catch_warnings(action="ignore", category=OrbitWarning):  # They were given.
            save_figure(args, draw_plan(table, read_objects(items, False), **site))
    deliver(args, lambda: _describe(table), table_writer(table))
    return Exit.OK
