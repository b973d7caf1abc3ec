"""``kramp plan``: what to observe tonight, and where and when to point."""

import argparse
import inspect

import astropy.units as u
from astropy.table import QTable

from .._utils.summary import counted
from ..fitting.review.next_encounter import format_minutes
from ..predict.planning.plan import plan_night, read_objects
from . import outputs
from .inputs import add_reading_options, add_source, load_any
from .messages import Exit, already_warned
from .values import add_model_option, add_quantity, add_time, quantity_in, whole_number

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
    "max_fields": (whole_number, "N", "for each object"),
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
    add_source(parser, "tracklets, fits or orbits, or an object to fetch", more="more of them")
    group, text = parser.add_argument_group("the night"), "its side, or its width and height"
    add_quantity(group, "--field", "20arcmin", text, nargs="+", required=True)
    text = "plan the rest of this night, or else the next (default: now)"
    add_time(group, "--start", text, default="now")
    for name, (kind, metavar, text) in _OPTIONS.items():
        default = inspect.signature(plan_night).parameters[name].default
        flag, text = f"--{name.replace('_', '-')}", f"{text} (default: {default})"
        group.add_argument(flag, type=kind, default=default, metavar=metavar, help=text)
    add_reading_options(parser, observer="the telescope's site")
    add_model_option(parser)
    outputs.add_output_options(parser, "the plan", plot="the altitudes and each mosaic")


def _describe(table: QTable) -> str:
    lines = []
    if len(table):
        values = dict(table.columns) | outputs.motion_columns(table)
        first = ["UTC", *format_minutes(table["obstime"])], ["object", *table["name"].tolist()]
        lines += outputs.tabulate(values, _SHOWN, *first, *outputs.sky_columns(table))
        lines += ["", "In order of urgency:"]
    for rows in table.group_by("rank").groups if len(table) else ():
        found = f"{rows['share'].sum():.0%} in {counted(len(rows), 'field')}"
        lines.append(f"{rows['rank'][0]:3d}  {rows['name'][0]}: {found} ({rows['reason'][0]})")
    if left_out := table.meta["left_out"]:
        reasons = (f"  {one['name'] or '(no name)'}: {one['reason']}" for one in left_out)
        lines += ["", "Left out:", *reasons]
    total = f"{counted(len(table), 'field')} for {counted(len(set(table['rank'])), 'object')}"
    dark = ", in the dark from {} to {} UTC".format(*ends) if (ends := table.meta["night"]) else ""
    return "\n".join([*lines, "", total + dark]).lstrip("\n")


def run(args: argparse.Namespace) -> Exit:
    """Plan the night and report it."""
    site = {"observer": args.observer, "field_size": u.Quantity(args.field)}
    options, items = {name: getattr(args, name) for name in _OPTIONS}, load_any(args)
    table = plan_night(items, args.start, **site, **options)
    if args.plot is not None:
        from ..plot.plan import draw_plan

        with already_warned():
            outputs.save_figure(args, draw_plan(table, read_objects(items, False), **site))
    outputs.deliver(args, lambda: _describe(table), table)
    return Exit.OK
