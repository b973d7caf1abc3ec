"""``kramp compare``: whether two orbits agree."""

import argparse
from typing import Any

import astropy.units as u
from astropy.table import QTable

from ..fitting import OrbitFit
from ..geometry.calendar import to_iso
from ..geometry.times import to_utc
from ..io.json_rows import as_lists
from ..orbits import OrbitalElements
from ..orbits.catalogue import as_elements
from ..predict import OrbitComparison, compare_orbits
from .figures import add_plot_option, check_plot, save_plot
from .inputs import SERVICES, add_source, choose_orbit, fetch_orbit, load_orbit, locate
from .messages import Exit, Failure
from .outputs import add_output_options, check_outputs, deliver, table_writer
from .values import OBSERVER_HELP, observer_in, time_in

ABOUT = """Compare an orbit with a reference, and say whether they agree.

Both are carried to one epoch under the fuller of their forces. The exit code is 0 either way."""
EXAMPLES = """\
examples:
  kramp compare orbit.ecsv jpl
  kramp compare orbit.ecsv MPCORB.DAT --at 2027-01-01 --observer G96
  kramp fit obs.txt --json | kramp compare - last_week.ecsv
"""
REFERENCE = f"the same object's orbit at {', '.join(SERVICES)}; a file; or another object"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_source(parser, orbits=True)
    parser.add_argument(
        "reference",
        metavar="REFERENCE",
        nargs="?",
        default="jpl",
        help=f"{REFERENCE} (default: jpl)",
    )
    parser.add_argument(
        "--epoch", type=time_in("tdb"), metavar="TIME", help="of the comparison, in TDB"
    )
    parser.add_argument(
        "--at",
        type=time_in("utc"),
        action="append",
        metavar="TIME",
        help="give the separation on the sky at this time in UTC; may be repeated",
    )
    parser.add_argument(
        "--observer",
        type=observer_in,
        metavar="SITE",
        help=f"{OBSERVER_HELP} (default: the geocentre)",
    )
    add_plot_option(
        add_output_options(parser, "the differences"), "both orbits and their difference"
    )


def _only(
    orbit: OrbitalElements | OrbitFit, source: str, advice: str
) -> OrbitalElements | OrbitFit:
    elements = as_elements(orbit)
    if elements.size != 1:
        raise Failure(f"{source} holds {elements.size} orbits; {advice}")
    return orbit if elements.isscalar else elements.ravel()[0]


def load_reference(source: str, name: str | None) -> Any:
    """Fetch or read the orbit to compare with. Among many, that of the object called ``name``."""
    if source.lower() in SERVICES:
        if not name:
            raise Failure(f"the orbit has no name to ask {source} for; give the object's instead")
        return fetch_orbit(name, source.lower())
    reference = load_orbit(source)
    if name and as_elements(reference).size > 1:
        reference = choose_orbit(reference, name, source)
    return _only(reference, source, "a reference is a single one")


def _tabulate(comparison: OrbitComparison) -> QTable:
    """Return the table of elements, with the verdict and the other figures in its meta."""
    utc = to_utc(comparison.obstime)
    meta = {
        "agree": bool(comparison.agree),
        "outcome": comparison.outcome,
        "verdict": comparison.verdict,
        "differences": list(comparison.differences),
        "epoch_jd_tdb": float(comparison.epoch.jd),
        "position_difference_km": as_lists(comparison.position_difference.to_value(u.km)),
        "velocity_difference_m_per_s": as_lists(comparison.velocity_difference.to_value(u.m / u.s)),
        "mahalanobis": as_lists(comparison.mahalanobis),
        "similarity": as_lists(comparison.similarity),
        "obstime": to_iso(utc.jd1, utc.jd2),
        "sky_separation_arcsec": as_lists(comparison.sky_separation.to_value(u.arcsec)),
    }
    return QTable(comparison.table, meta=meta)


def run(args: argparse.Namespace) -> Exit:
    """Compare the orbits and report their differences."""
    if args.source == args.reference == "-":
        raise Failure("only one of the two orbits can come from standard input")
    check_outputs(args)
    check_plot(args)
    orbit = load_orbit(args.source, args.designation, args.model)
    orbit = _only(orbit, args.source, "choose one with --designation")
    reference = load_reference(args.reference, as_elements(orbit).name)
    comparison = compare_orbits(
        orbit, reference, epoch=args.epoch, obstime=args.at, observer=locate(args.observer, args.at)
    )
    save_plot(
        args,
        lambda plot, ax: plot.plot_orbit(orbit, reference=reference, ax=ax),
        lambda plot, ax: plot.plot_comparison(comparison, ax=ax),
    )
    deliver(args, comparison._summary().plain, table_writer(_tabulate(comparison)))
    return Exit.OK
