"""``kramp link``: the new objects among a survey's detections."""

import argparse
from functools import partial
from typing import Any

import numpy as np

from .._utils.summary import counted
from .._utils.tables import is_masked
from ..io.mpc.identifications import list_identifications
from ..linking.linker import DEFAULT_WINDOW, Linker, Links
from ..orbits.catalogue import as_elements
from .fit import add_weighting_options
from .inputs import add_reading_options, add_source, load_observations, load_orbit
from .messages import Exit, Failure
from .outputs import add_output_options, add_side_file, deliver, kind_of, save, save_plot, tabulate
from .runs import add_worker_options, has_journal, open_journal, open_workers
from .survey import SHOWN
from .values import add_quantity

ABOUT = """Find the moving objects among a survey's detections.

An object needs a tracklet on each of three nights within one window. Rows that
share a designation are one tracklet, and the others are paired first. The
column mpc_refusal gives the rule by which the MPC would refuse a link."""
EXAMPLES = """\
examples:
  kramp link detections.csv --observer X05 -o orbits.ecsv --detections linked.csv
  kramp link itf.obs --known MPCORB.DAT --mpc links.json --submitter "A. Name" a@b.org
"""

_SHOWN = SHOWN | {"n_nights": ("nights", "d"), "p_false": ("false", ".1%")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_source(parser, "detections", more="more detections", name="FILE")
    add_reading_options(parser)
    group, text = parser.add_argument_group("the search"), "recognise these orbits' objects first"
    group.add_argument("--known", action="append", metavar="FILE", help=text)
    add_quantity(group, "--window", "15d", "(default: 15)", default=DEFAULT_WINDOW, metavar="DAYS")
    add_weighting_options(group)
    add_worker_options(group, resume=True)
    plot = "the objects on the sky and by their elements"
    group = add_output_options(parser, "the orbits", plot=plot, orbits=True)
    add_side_file(group, "--detections", "save the labelled rows as .ecsv, .csv or .json")
    add_side_file(group, "--mpc", "save the links that the MPC would take, as its .json", ["json"])
    text = "for the header of --mpc"
    group.add_argument("--submitter", nargs=2, metavar=("NAME", "EMAIL"), help=text)


def run(args: argparse.Namespace) -> Exit:
    """Link the detections. With an output file, keep a journal beside it until all is written."""
    if (args.mpc is None) != (args.submitter is None):
        raise Failure("--mpc FILE and --submitter NAME EMAIL need each other")
    table, known = load_observations(args), args.known and [*map(load_orbit, args.known)]
    options = {"window": args.window, "sigma": args.sigma, "debias": args.debias}
    linker = Linker(table, known, **options)
    inputs = {"observations": table} | options
    inputs |= {f"known {k}": as_elements(orbits) for k, orbits in enumerate(known or ())}
    with open_workers(args) as workers, open_journal(args, inputs) as (saved, keep):
        links = linker.run(*workers, saved=saved, save=keep)
        _deliver(links, np.asarray(table["designation"]), args)
    return Exit.OK


def _deliver(links: Links, given: Any, args: argparse.Namespace) -> None:
    entries, refusals = list_identifications(links, given)
    links.orbits["mpc_refusal"] = np.array(refusals, str)
    if args.detections is not None:
        seen = links.observations
        if kind_of(args.detections) != "ecsv":  # The empty columns would be clutter.
            seen = seen[[name for name in seen.colnames if not np.all(is_masked(seen[name]))]]
        save(args.detections, seen, args)
    if args.mpc is not None:
        header = dict(zip(("name", "email"), args.submitter, strict=True))
        save(args.mpc, {"header": header, "links": entries}, args)
    save_plot(args, partial(_draw, links, False), partial(_draw, links, True))
    shown = _SHOWN | {"mpc_refusal": ("the MPC would refuse" if any(refusals) else "", "s")}
    lines = [] if has_journal(args) else tabulate(links.orbits.columns, shown)
    tally = f"{counted(len(refusals), 'object')}, of which {links.orbits['known'].sum()} known"
    lines.append(f"{tally}; the MPC would refuse {counted(sum(map(bool, refusals)), 'link')}")
    deliver(args, lambda: "\n".join(lines), links.orbits)


def _draw(links: Links, elements: bool, _: Any, ax: Any) -> None:
    from ..plot.links import draw_links

    draw_links(links, ax, elements=elements)
