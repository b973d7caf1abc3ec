"""``kramp compare``: whether two orbits agree."""

import argparse
from typing import Any

import astropy.units as u
from astropy.table import QTable

from ..geometry.calendar import to_iso
from ..geometry.times import to_utc
from ..io.json_rows import as_lists
from ..orbits.catalogue import OrbitLike, as_elements
from ..predict import OrbitComparison, compare_orbits
from .inputs import SERVICES, add_orbit_source, choose_orbit, fetch_orbit, load_orbit, locate
from .messages import Exit, Failure
from .outputs import add_output_options, deliver, save_plot
from .values import add_observer, add_time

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
    add_orbit_source(parser)
    text = f"{REFERENCE} (default: jpl)"
    parser.add_argument("reference", metavar="REFERENCE", nargs="?", default="jpl", help=text)
    add_time(parser, "--epoch", "of the comparison, in TDB", scale="tdb")
    text = "give the separation on the sky at this time in UTC; may be repeated"
    add_time(parser, "--at", text, action="append")
    add_observer(parser, "{} (default: the geocentre)")
    add_output_options(parser, "the differences", plot="both orbits and their difference")


def _only(orbit: OrbitLike, source: str, advice: str) -> OrbitLike:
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
    deliver(args, comparison._summary().plain, _tabulate(comparison))
    return Exit.OK
