"""``kramp report``: observations in the forms that the Minor Planet Center takes."""

import argparse
import sys
from typing import Any

import numpy as np
from astropy.coordinates import EarthLocation

from .._utils.summary import counted
from ..observations.codes import catalog_name
from ..observations.writing import ENDINGS, write_observations
from .inputs import add_reading_options, add_source, load_observations
from .messages import Exit, say
from .outputs import check_destination, kind_of

ABOUT = """Write observations as ADES or as 80-column records.

With --header the file is a submission. Nothing is sent to the MPC."""
EXAMPLES = """\
examples:
  kramp report tonight.csv --header header.txt --catalog Gaia3 --mode CCD -o report.psv
  kramp report linked.ecsv --to obs
"""
_FILLED = {"catalog": catalog_name, "mode": str.upper, "band": str}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_source(parser, more="more of them")
    add_reading_options(parser)
    group = parser.add_argument_group("output")
    group.add_argument("--header", metavar="FILE", help="ADES's context lines, for a submission")
    for name, kind in _FILLED.items():
        group.add_argument(f"--{name}", type=kind, help="for the rows that name none")
    group.add_argument("-o", "--output", metavar="FILE", default="-", help="(default: print it)")
    group.add_argument("--to", choices=ENDINGS, help="(default: the file's ending, or psv)")
    group.add_argument("--overwrite", action="store_true", help="replace a file that exists")


def run(args: argparse.Namespace) -> Exit:
    """Write the report."""
    if not (is_printed := args.output == "-"):
        check_destination(args.output, [kind_of(args.output)] if args.to else ENDINGS, args)
    table = load_observations(args)
    if 0 < (unnamed := table["designation"].tolist().count("")) < len(table):
        say(f"warning: left out {counted(unnamed, 'detection')} with no designation")
        table = table[table["designation"] != ""]
    if isinstance(args.observer, EarthLocation):  # The MPC's code for a site that has none.
        table["station"] = np.where(table["station"] == "", "247", table["station"])
    for name in _FILLED:
        if (value := getattr(args, name)) is not None:
            table[name] = np.where(np.isin(table[name], ["", "UNK"]), value or "UNK", table[name])
    format: Any = ENDINGS[args.to or ("psv" if is_printed else kind_of(args.output))]
    options = {"format": format, "header": args.header, "overwrite": args.overwrite}
    write_observations(table, sys.stdout if is_printed else args.output, **options)
    if not is_printed:
        say(f"wrote {args.output}, with {counted(len(table), 'observation')}")
    return Exit.OK
