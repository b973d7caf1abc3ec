"""``kramp fit``: an orbit from many observations."""

import argparse
from typing import Any

from ..fitting import OrbitFit, fit_orbit
from ..orbits.nongravitational import LAWS, Law, as_law
from ..predict import OrbitComparison, compare_orbits
from . import compare, survey
from .inputs import add_reading_options, add_source, is_target, load_observations, radar_for
from .messages import Exit, Failure, say
from .outputs import add_output_options, add_side_file, deliver, save, save_plot
from .values import add_quantity, add_time, element_values

ABOUT = """Fit an orbit to observations, with no starting guess.

A file may be MPC 80-column, ADES, .rwo, CSV, or any table that astropy reads."""
EXAMPLES = """\
examples:
  kramp fit obs.txt -o orbit.ecsv
  kramp fit "2024 YR4" --compare jpl --plot yr4.png
  kramp fit apophis.obs radar.json --nongravitational A2 --radar-residuals echoes.csv
  kramp fit comet.psv --nongravitational A1,A2 --epoch 2025-01-01
  kramp fit comet.txt --fixed e=1
  kramp fit tracklet.txt --center earth
  kramp fit mpc.txt mine.csv --same-object all --observer 70.5W,41.25N,150m
  kramp fit obs.txt --epoch now -o orbit.mpcorb
  kramp fit survey.txt --all --threads 8 -o orbits.ecsv
  kramp fit survey.txt --all --initial orbits.ecsv -o new.ecsv --residuals all.csv
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_source(parser, more="more of them, to be joined")
    group = parser.add_argument_group("the fit")
    group.add_argument(
        "--center",
        type=str.lower,
        default="auto",
        metavar="BODY",
        help="of the orbit: sun, or a planet (default: the planet that holds it, if one does)",
    )
    group.add_argument(
        "--model", choices=("planets", "two-body"), help="the forces (default: planets)"
    )
    group.add_argument(
        "--forces",
        choices=("full", "basic"),
        default="full",
        help="with the planets: JPL's standard model, or no asteroids or bulges (default: full)",
    )
    add_weighting_options(group)
    group.add_argument(
        "--sigma-clip",
        type=_threshold,
        default=3.0,
        metavar="N",
        help="reject beyond this many sigmas; none keeps all (default: 3)",
    )
    text = "of the elements, in TDB (default: the midnight nearest the central observation)"
    add_time(group, "--epoch", text, scale="tdb")
    group.add_argument(
        "--nongravitational",
        type=lambda text: text.upper().replace(",", " ").split(),
        action="extend",
        default=[],
        metavar="TERMS",
        help="fit these terms too, among A1,A2,A3,DT",
    )
    group.add_argument(
        "--law",
        type=_law,
        help=f"of that force: {', '.join(LAWS)}, or the constants ALPHA,R0,M,N,K "
        "(default: water-ice for a comet)",
    )
    group.add_argument(
        "--fixed",
        type=element_values,
        action="extend",
        default=[],
        metavar="NAME=VALUE",
        help="hold elements or DT, as in e=1 or incl=12,node=80; au, degrees, days, Tp in TDB",
    )
    group.add_argument(
        "--no-radar",
        action="store_true",
        help="leave out the radar records of a file, and ask JPL for none of a fetched object",
    )
    add_reading_options(parser)
    survey.add_arguments(parser)
    group = add_output_options(parser, "the fit", plot="the orbit and the residuals", orbits=True)
    add_side_file(group, "--residuals", "save a row for each observation")
    add_side_file(group, "--radar-residuals", "save a row for each echo")
    group.add_argument("--compare", metavar="REFERENCE", help=f"compare with {compare.REFERENCE}")


def add_weighting_options(group: argparse._ArgumentGroup) -> None:
    """Add the options that change the observations' errors and biases."""
    text = "one uncertainty for all (default: as reported, or by station and date)"
    add_quantity(group, "--sigma", "0.3arcsec", text)
    group.add_argument(
        "--no-debias",
        dest="debias",
        action="store_false",
        help="leave the biases of star catalogues in the observations",
    )


def _threshold(text: str) -> float | None:
    try:
        return None if text.lower() == "none" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor none") from None


def _law(text: str) -> Law:
    try:
        return as_law(text.split(",") if "," in text else text.lower())
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def fit_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the arguments that `fit_orbit` takes."""
    names = ("model", "forces", "sigma", "sigma_clip", "epoch", "nongravitational", "law", "debias")
    if len(fixed := dict(args.fixed)) < len(args.fixed):
        raise Failure("--fixed names an element twice")
    return {name: getattr(args, name) for name in names} | {"fixed": fixed, "center": args.center}


def _check_mode(args: argparse.Namespace) -> None:
    of_one = "radar_residuals", "plot", "compare"
    of_many = "initial", "threads", "scheduler", "resume"
    for name in of_one if args.all else of_many:
        if getattr(args, name):
            relation = "is for one object, not for" if args.all else "needs"
            raise Failure(f"--{name.replace('_', '-')} {relation} --all")
    if args.no_radar and args.radar_residuals:
        raise Failure("--radar-residuals cannot go with --no-radar")
    if args.law and not args.nongravitational:
        raise Failure("--law needs --nongravitational")


def run(args: argparse.Namespace) -> Exit:
    """Fit the orbit and report it."""
    _check_mode(args)
    if args.all:
        return survey.run(args, fit_options(args))
    observations = load_observations(args)
    fit = fit_orbit(observations, radar=radar_for(observations, args), **fit_options(args))
    for name in ("residuals", "radar_residuals"):
        if (path := getattr(args, name)) is not None:
            save(path, getattr(fit, name), args)
    reference = comparison = None
    if args.compare is not None:
        try:
            name = args.source if is_target(args.source) else fit.elements.name
            reference = compare.load_reference(args.compare, name)
            comparison = compare_orbits(fit, reference)
        except (Failure, OSError, ValueError):  # The fit is worth having without its comparison.
            _report(fit, None, None, args)
            raise
    _report(fit, reference, comparison, args)
    return Exit.OK if fit.converged else Exit.NOT_CONVERGED


def _report(
    fit: OrbitFit, reference: Any, comparison: OrbitComparison | None, args: argparse.Namespace
) -> None:
    def declination(plot: Any, ax: Any) -> None:  # It shares the legend of the panel above.
        if legend := plot.plot_residuals(fit, component="dec", ax=ax).get_legend():
            legend.remove()

    summaries = [result._summary() for result in (fit, comparison) if result is not None]
    has_echoes = bool((fit.radar_residuals["reason"] == "").any())
    save_plot(
        args,
        lambda plot, ax: plot.plot_orbit(fit, reference=reference, ax=ax),
        [lambda plot, ax: plot.plot_residuals(fit, component="ra", ax=ax), declination],
        *([lambda plot, ax: plot.plot_radar_residuals(fit, ax=ax)] if has_echoes else []),
    )
    deliver(args, lambda: "\n\n".join(part.plain() for part in summaries), fit)
    if comparison is not None and (args.json or args.output == "-"):
        say(comparison.verdict)
