"""``kramp fit --all``: an orbit for each object of a file."""

import argparse
import contextlib
from collections import Counter
from concurrent.futures import Executor
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .._utils.summary import counted
from .._utils.workers import run_in_order, show_progress
from ..fitting import OrbitFit
from ..fitting.survey import Survey
from ..fitting.survey_table import FitRecord
from ..orbits.catalogue import SHORT_ARCS, Catalogue
from ..predict import residuals
from ..predict.planning.targets import score, score_columns
from .inputs import load_observations, load_orbit, radar_for
from .messages import Exit, already_warned, say
from .outputs import deliver, save, tabulate
from .runs import add_worker_options, has_journal, open_journal, open_workers

_MOST_SCORED = 1000  # A score takes 0.07 s, which is 30 times a fit.
SHOWN = {
    "designation": ("designation", "s"),
    "status": ("status", "s"),
    "n_obs": ("obs", "d"),
    "n_used": ("used", "d"),
    "rms": ('rms (")', ".2f"),
    "center": ("about", "s"),
    "a": ("a (au)", ".5f"),
    "e": ("e", ".5f"),
    "incl": ("incl (deg)", ".3f"),
    "H": ("H", ".1f"),
    "p_neo": ("NEO", ".0%"),
    "p_satellite": ("satellite", ".0%"),
    "p_impact": ("impact", ".1%"),
    "time_to_loss": ("lost in (d)", ".1f"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of a survey to those of ``kramp fit``."""
    group = parser.add_argument_group("many objects")
    group.add_argument("--all", action="store_true", help="fit every object; a row for each")
    text = "start from these orbits, matched by designation"
    group.add_argument("--initial", metavar="FILE", help=text)
    add_worker_options(group, resume=True)


def run(args: argparse.Namespace, options: dict[str, Any]) -> Exit:
    """Fit every object. With an output file, keep a journal beside it until it is written."""
    observations = load_observations(args)
    options = options | {"radar": radar_for(observations, args)}
    initial = None if args.initial is None else load_orbit(args.initial)
    survey = Survey(observations, initial=initial, **options)
    inputs = {"observations": observations} | options
    inputs |= {f"start of {name}": one.parameters for name, one in survey.starts.items()}
    with open_workers(args) as workers, open_journal(args, inputs, survey.names) as (records, keep):
        coming: Any = survey.run(len(records), *workers)
        with contextlib.closing(coming):
            for record in show_progress(coming, len(survey.names) - len(records)):
                records.append(record)
                keep(record)
        table = _with_scores(survey.table(records), workers)
        _save_residuals(survey, records, table, args)
        listing = "" if has_journal(args) else f"{_listing(table)}\n"
        counts = (f"{n} {what}" for what, n in Counter(table["status"].tolist()).most_common())
        tally = f"{counted(len(table), 'object')}: {', '.join(counts)}"
        deliver(args, lambda: listing + tally, table)
    return Exit.NO_ORBIT if (table["status"] == "failed").all() else Exit.OK


def _with_scores(table: QTable, workers: tuple[Executor | None, int]) -> QTable:
    """Add the scores of the short arcs, as they are at each one's last observation."""
    if not 0 < (count := len(table.meta.get(SHORT_ARCS, ()))) <= _MOST_SCORED:
        if count:
            say(f"note: {count:,} short arcs are too many to score; pass some to kramp plan")
        return table
    fits = {at[0]: fit for fit, at in Catalogue(table).parts if isinstance(fit, OrbitFit)}
    coming = run_in_order(score, zip(fits.values()), *workers, ahead=4)
    found = dict(zip(fits, show_progress(coming, len(fits)), strict=True))
    table.update(score_columns([found.get(row) for row in range(len(table))]))
    return table


def _save_residuals(
    survey: Survey, records: list[FitRecord], orbits: QTable, args: argparse.Namespace
) -> None:
    if args.residuals is None:
        return
    solved = orbits[orbits["status"] != "failed"]
    rows = np.isin(survey.observations["designation"], solved["designation"])
    if not rows.all():
        say(f"note: no residuals for {counted((~rows).sum(), 'observation')} with no orbit")
    # A fit has already drawn its orbit to these observations, so only their own errors count.
    solved.remove_column("covariance")
    with already_warned():
        table = residuals(
            solved, survey.observations[rows], match=True, sigma=args.sigma, debias=args.debias
        )
    table["used"] = survey.used(records)[rows]
    save(args.residuals, table, args)


def _listing(table: QTable) -> str:
    lines = tabulate({**table.columns, "a": table["a"].to(u.au)}, SHOWN)
    reasons = ["", *np.asarray(table["reason"]).tolist()]
    width = max(map(len, lines))
    return "\n".join(f"{a:{width}}  {b}".rstrip() for a, b in zip(lines, reasons, strict=True))
