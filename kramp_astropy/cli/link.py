"""``kramp link``: the new objects among a survey's detections."""

import argparse
import contextlib
from functools import partial
from typing import Any

import astropy.units as u
import numpy as np

from .._utils.summary import counted
from .._utils.tables import is_masked
from ..io import json
from ..io.mpc.identifications import list_identifications
from ..linking.link import DEFAULT_WINDOW
from ..linking.linker import Linker, Links
from ..orbits.catalogue import as_elements
from . import outputs
from .figures import add_plot_option, check_plot, save_plot
from .fit import add_weighting_options
from .inputs import add_reading_options, load_observations, load_orbit
from .journal import add_resume_option, digest, has_journal, is_resuming, open_journal
from .messages import Exit, Failure
from .survey import SHOWN
from .values import quantity_in
from .workers import add_worker_options, open_workers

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
    parser.add_argument("source", metavar="FILE", help="detections, or - for standard input")
    parser.add_argument("more", metavar="FILE", nargs="*", help="more detections")
    add_reading_options(parser)
    add = (group := parser.add_argument_group("the search")).add_argument
    add("--known", action="append", metavar="FILE", help="recognise these orbits' objects first")
    days = quantity_in(u.day, "15d")
    add("--window", type=days, default=DEFAULT_WINDOW, metavar="DAYS", help="(default: 15)")
    add_weighting_options(group)
    add_worker_options(group)
    add_resume_option(group)
    add = (group := outputs.add_output_options(parser, "the orbits", orbits=True)).add_argument
    add("--detections", metavar="FILE", help="save the labelled rows as .ecsv, .csv or .json")
    add("--mpc", metavar="FILE", help="save the links that the MPC would take, as its .json")
    add("--submitter", nargs=2, metavar=("NAME", "EMAIL"), help="for the header of --mpc")
    add_plot_option(group, "the objects on the sky and by their elements")


def _check_files(args: argparse.Namespace) -> None:
    if (args.mpc is None) != (args.submitter is None):
        raise Failure("--mpc FILE and --submitter NAME EMAIL need each other")
    args = argparse.Namespace(**vars(args) | {"more": args.more + (args.known or [])})
    outputs.check_outputs(args)
    check_plot(args)
    for name, kinds in ((args.detections, outputs.KINDS), (args.mpc, ("json",))):
        if name is not None:
            outputs.check_destination(name, kinds, args)


def run(args: argparse.Namespace) -> Exit:
    """Link the detections. With an output file, keep a journal beside it until all is written."""
    if not is_resuming(args):
        _check_files(args)
    table, known = load_observations(args), args.known and [*map(load_orbit, args.known)]
    options = {"window": args.window, "sigma": args.sigma, "debias": args.debias}
    linker = Linker(table, known, **options)
    with open_workers(args) as workers, contextlib.ExitStack() as stack:
        if has_journal(args):
            options |= {f"known {k}": as_elements(x).to_table() for k, x in enumerate(known or ())}
            journal, saved = stack.enter_context(open_journal(args, digest(table, options)))
            _check_files(args)
            links = linker.run(*workers, saved=saved, save=journal.append)
        else:
            links = linker.run(*workers)
        _deliver(links, np.asarray(table["designation"]), args)
    return Exit.OK


def _deliver(links: Links, given: Any, args: argparse.Namespace) -> None:
    entries, refusals = list_identifications(links, given)
    links.orbits["mpc_refusal"] = np.array(refusals, str)
    if args.detections is not None:
        seen = links.observations
        if outputs.kind_of(args.detections) != "ecsv":  # The empty columns would be clutter.
            seen = seen[[name for name in seen.colnames if not np.all(is_masked(seen[name]))]]
        outputs.save(args.detections, outputs.table_writer(seen), args)
    if args.mpc is not None:
        header = dict(zip(("name", "email"), args.submitter, strict=True))
        document = {"header": header, "links": entries}
        outputs.save(args.mpc, lambda stream, _: json.dump_document(document, stream), args)
    save_plot(args, partial(_draw, links, False), partial(_draw, links, True))
    shown = _SHOWN | {"mpc_refusal": ("the MPC would refuse" if any(refusals) else "", "s")}
    lines = [] if has_journal(args) else outputs.tabulate(links.orbits.columns, shown)
    tally = f"{counted(len(refusals), 'object')}, of which {links.orbits['known'].sum()} known"
    lines.append(f"{tally}; the MPC would refuse {counted(sum(map(bool, refusals)), 'link')}")
    outputs.deliver(args, lambda: "\n".join(lines), outputs.survey_writer(links.orbits, args))


def _draw(links: Links, elements: bool, _: Any, ax: Any) -> None:
    from ..plot.links import draw_links

    draw_links(links, ax, elements=elements)
