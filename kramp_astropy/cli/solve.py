"""``kramp solve``: every orbit through one, two or three observations."""

import argparse
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .. import solvers
from .._utils.summary import counted
from ..core.status import SolutionStatus
from ..measurements.astrometry import object_name
from ..orbits import OrbitSolutions
from ..orbits.summary import summarize_elements
from .inputs import add_reading_options, add_source, load_observations
from .messages import Exit, Failure, say
from .outputs import add_output_options, deliver, save_plot, tabulate
from .values import add_quantity, add_time, whole_number

ABOUT = """Find every two-body orbit through one, two or three observations.

Three observations need nothing more. Two need the plane: --incl and --node
(Kramp's Problem VII). One needs the plane, --a, and --Tp or --Ta (Problem VI)."""
EXAMPLES = """\
examples:
  kramp solve three.txt
  kramp solve obs.txt --rows 1,12 --incl 10.59 --node 80.25 --method memoir --trace
  kramp solve one.txt --incl 10.59 --node 80.25 --a 2.766 --Tp 2022-12-07
"""

# For each number of observations: its solver, the options that it needs, and those that it takes.
_PROBLEMS: dict[int, tuple[Any, tuple[str, ...], tuple[str, ...]]] = {
    1: (solvers.solve_one_observation, ("incl", "node", "a"), ("Tp", "Ta")),
    2: (solvers.solve_two_observations, ("incl", "node"), ("max_revolutions", "method", "trace")),
    3: (solvers.solve_three_observations, (), ("max_revolutions",)),
}
_ORBITS_DRAWN = 6  # as many as have a colour each
_TRACE = {
    "revolutions": ("revolutions", "d"),
    "chi": ("chi (deg)", ".6f"),
    "mu": ("mu (deg)", ".6f"),
    "psi": ("psi (deg)", ".6f"),
    "n": ("n", ".8f"),
    "time_error": ("late by (d)", ".2e"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_source(parser)
    parser.add_argument(
        "--rows",
        type=lambda text: [whole_number(row.strip()) for row in text.split(",")],
        metavar="I,J,K",
        help="take these of a longer file's observations, counted from 1",
    )
    group = parser.add_argument_group("what is known, on the J2000 ecliptic and in TDB")
    add_quantity(group, "--incl", "10.5deg", "the inclination")
    add_quantity(group, "--node", "10.5deg", "the ascending node")
    add_quantity(group, "--a", "2.5au", "semi-major axis")
    apsis = group.add_mutually_exclusive_group()
    add_time(apsis, "--Tp", "a time of perihelion", scale="tdb")
    add_time(apsis, "--Ta", "a time of aphelion", scale="tdb")
    group = parser.add_argument_group("the method")
    group.add_argument(
        "--max-revolutions", type=int, metavar="N", help="between the observations (default: 0)"
    )
    group.add_argument(
        "--method", choices=("psi", "memoir"), help="memoir is Kramp's own iteration (default: psi)"
    )
    group.add_argument("--trace", action="store_true", default=None, help="print each trial")
    add_reading_options(parser)
    plot = "the Earth, the sight lines and the first six orbits with their nodes"
    add_output_options(parser, "the orbits", plot=plot, orbits=True)


def _choose_rows(table: QTable, rows: list[int] | None) -> QTable:
    if rows is not None:
        if max(rows) > len(table):
            raise Failure(
                f"--rows asks for number {max(rows)} of {counted(len(table), 'observation')}"
            )
        table = table[np.subtract(rows, 1)]
    object_name(table)
    if len(table) not in _PROBLEMS:
        raise Failure(
            f"kramp solve takes one, two or three observations, not {len(table)}; choose some "
            "with --rows, or use them all with kramp fit"
        )
    return table


def _solve(table: QTable, args: argparse.Namespace) -> OrbitSolutions:
    """Call the solver. An option that it would ignore is an error."""
    every = [name for _, needs, takes in _PROBLEMS.values() for name in needs + takes]
    given = {name: value for name in every if (value := getattr(args, name)) is not None}
    solver, needed, optional = _PROBLEMS[count := len(table)]
    missing = [f"--{name}" for name in needed if name not in given]
    if count == 1 and not given.keys() & {"Tp", "Ta"}:
        missing.append("--Tp or --Ta")
    subject = f"an orbit from {counted(count, 'observation')}"
    if missing:
        raise Failure(f"{subject} also needs {', '.join(missing)}")
    if unused := [name for name in given if name not in needed + optional]:
        raise Failure(f"{subject} takes no --{unused[0].replace('_', '-')}")
    return solver(table, **given)


def _report(solutions: OrbitSolutions) -> str:
    blocks, total = [], len(solutions.index)
    if solutions.trace is not None:
        blocks.append("\n".join(tabulate(solutions.trace.columns, _TRACE)))
    for i in range(total):
        ranges = ", ".join(f"{au:.6f}" for au in np.ravel(solutions.distance[i].value))
        notes = [f"orbit {i + 1} of {total}, at {ranges} au from the observer"]
        blocks.append(summarize_elements(solutions.elements[i], notes=notes).plain())
    return "\n\n".join(blocks)


def run(args: argparse.Namespace) -> Exit:
    """Solve the problem and report its orbits."""
    table = _choose_rows(load_observations(args), args.rows)
    solutions = _solve(table, args)
    if not len(solutions.index):
        status = SolutionStatus(np.ravel(solutions.status)[0])
        code = Exit.BAD_INPUT if status is SolutionStatus.EQUAL_TIMES else Exit.NO_ORBIT
        raise Failure(f"there is no orbit: {status.reason} ({status.name})", code)
    if len(table) < 3:
        cut = solvers.plane_position(table, incl=args.incl, node=args.node)
        shift = cut["sensitivity"].max().to_value(u.km / u.arcsec)
        say(f"note: an error of 1 arcsec moves the body by up to {shift:,.0f} km in this plane")
    if len(solutions.index) > 1:
        say(f"note: {len(solutions.index)} orbits fit exactly; only more observations can choose")
    likeliest = solutions.elements[:_ORBITS_DRAWN]
    save_plot(
        args,
        lambda plot, ax: plot.plot_sight_lines(likeliest, table, ax=ax),
        lambda plot, ax: plot.plot_sight_lines(likeliest, table, view="nodes", ax=ax),
    )
    deliver(args, lambda: _report(solutions), solutions.elements)
    return Exit.OK
