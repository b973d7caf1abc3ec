"""``kramp approach``: whether it comes close, and whether it can hit."""

import argparse
import contextlib
from dataclasses import replace
from functools import partial
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from .._utils.summary import counted
from .._utils.tables import column_values
from ..core.constants import AU_KM
from ..core.nbody.bodies import EARTH
from ..encounters.probability import Risk
from ..encounters.search import NAMES, Search
from ..fitting import OrbitFit, fit_orbit
from ..fitting.review.next_encounter import (
    APPROACH_DAYS,
    IMPACT_DAYS,
    format_chance,
    format_distance,
    format_minutes,
)
from ..fitting.spread import cloud_of, last_seen
from ..geometry.solar_system import current_ephemeris
from ..geometry.times import format_date, from_days, to_days
from ..observations.options import CHOICES
from ..orbits.catalogue import OrbitLike, as_elements
from ..predict import close_approaches
from ..predict.encounters.approaches import MAX_DISTANCE
from ..predict.encounters.arguments import read_search
from ..predict.encounters.impacts import HEIGHT, MAPPED, find_impacts, tabulate_impacts
from . import outputs
from .inputs import add_reading_options, add_source, load_observations, load_orbit_if_any, radar_for
from .messages import Exit, Failure, already_warned, refuse_options, say
from .values import add_count, add_model_option, add_quantity, add_time, whole_number

ABOUT = """List close approaches and possible impacts, with their errors.

Observations are fitted first, as by kramp fit with no options. Distances are
from the body's centre, and times are UTC. Where errors come from samples, a row
gives the share of them that come this close. Files and JSON have more columns.

A probability depends on the weights of the observations. This is no warning
service: report a suspected impactor to the Minor Planet Center at once."""
EXAMPLES = """\
examples:
  kramp approach tonight.obs --plot tonight.png
  kramp approach orbit.ecsv --stop 2125-01-01 --impacts impacts.ecsv
  kramp approach 67P --bodies earth,mars,jupiter --max-distance 1au
  kramp approach NEA.txt --stop 2030-01-01 --max-distance 1e6km --threads 8
"""

_REPORTED_CHANCE = 1e-3
_OF_APPROACHES = {
    "sigma_time": ("±", "s"),
    "distance": ("distance", "s"),
    "range": ("3-sigma range", "s"),
    "speed": ("km/s", ".2f"),
    "note": ("", "s"),
}
_OF_IMPACTS = {
    "sigma_time": ("±", "s"),
    "probability": ("probability", ".4g"),
    "sigma_probability": ("±", ".1g"),
    "speed": ("km/s", ".2f"),
    "lon": ("east", ".2f"),
    "lat": ("north", ".2f"),
    "sigma_major": ("± km", ".1f"),
    "entry_angle": ("angle", ".1f"),
    "heading": ("heading", ".0f"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_source(parser, "observations or orbits, or an object whose orbit to fetch from JPL")
    group = parser.add_argument_group("the search")
    add_time(group, "--start", "(default: a fit's last observation, else now)")
    text = "(default: 10 years on, or 30 days for a fit that is not well constrained)"
    add_time(group, "--stop", text)
    group.add_argument(
        "--bodies",
        type=lambda text: NAMES.tolist() if text == "all" else text.replace(",", " ").split(),
        default=["earth", "moon"],
        metavar="NAMES",
        help="planets, moon or sun, parted by commas; or all (default: earth,moon)",
    )
    text = "of an approach (default: 0.05)"
    add_quantity(group, "--max-distance", "0.1au or 500000km", text, default=MAX_DISTANCE)
    text = "at which a path strikes the Earth (default: 100)"
    add_quantity(group, "--height", "40km", text, default=HEIGHT)
    group.add_argument("--no-impacts", action="store_true", help="list only the approaches")
    seed = partial(whole_number, least=0)
    group.add_argument("--seed", type=seed, default=0, metavar="N", help="(default: 0)")
    add_count(group, "--threads", "(default: 1)", default=1)
    add_reading_options(parser)
    add_model_option(parser)
    parser.set_defaults(more=[], no_radar=False)
    plot = "the target plane of the likeliest impact or closest approach, and maps"
    group = outputs.add_output_options(parser, "the approaches", plot=plot)
    outputs.add_side_file(group, "--impacts", "save a row for each possible impact")


def _load(args: argparse.Namespace) -> OrbitLike:
    if (orbit := load_orbit_if_any(args)) is not None:
        names = "same_object", "observer", "columns", "format", *CHOICES
        refuse_options(args, names, "is for observations, not for orbits")
        return orbit
    observations = load_observations(args)
    fit = fit_orbit(observations, model=args.model, radar=radar_for(observations, args))
    say(f"note: fitted to {counted(fit.n_used, 'observation')}, rms {fit.rms.value:.2f} arcsec")
    return fit


def _choose_span(orbit: OrbitLike, args: argparse.Namespace) -> tuple[Time, Time]:
    start = args.start
    if start is None:
        start = from_days(last_seen(orbit)) if isinstance(orbit, OrbitFit) else Time.now()
    if args.stop is not None:
        return start, args.stop
    first, days = float(to_days(start)), APPROACH_DAYS if cloud_of(orbit) is None else IMPACT_DAYS
    return start, from_days(max(min(first + days, current_ephemeris().span[1]), first))


def _duration(seconds: float) -> str:
    for unit, length in (("d", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return "" if np.isnan(seconds) else f"{seconds:.{int(seconds < 2)}f} s"


def _list(
    table: QTable, shown: dict[str, tuple[str, str]], *, named: bool, **texts: Any
) -> list[str]:
    first = [["body", *np.strings.title(table["body"])], ["UTC", *format_minutes(table["time"])]]
    texts["sigma_time"] = list(map(_duration, column_values(table, "sigma_time", u.s)))
    values = dict(table.columns) | {
        name: np.array(column if any(column) else [], dtype=str) for name, column in texts.items()
    }
    names = [["object", *outputs.orbit_labels(table)]] if named else []
    return outputs.tabulate(values, shown, *names, *first)


def _list_approaches(table: QTable, *, named: bool) -> list[str]:
    table = table[np.argsort(to_days(table["time"]), kind="stable")]
    ends = (column_values(table, f"distance_{end}", u.au) for end in ("min", "max"))
    ranges = [
        "" if np.isnan(near) else f"{format_distance(near, 5)} to {format_distance(far, 5)}"
        for near, far in zip(*ends, strict=True)
    ]
    shares = (
        f"{share:.{int(share < 0.01)}%} of samples" if share >= 0 else ""
        for share in column_values(table, "share", u.one)
    )
    hits = np.where(table["impact"], "impact", "")
    notes = [", ".join(filter(None, parts)) for parts in zip(hits, shares, strict=True)]
    distances = [format_distance(au, 5) for au in table["distance"].value]
    return _list(table, _OF_APPROACHES, named=named, distance=distances, range=ranges, note=notes)


def _describe(
    approaches: QTable, impacts: QTable | None, search: Search, reach: u.Quantity, *, named: bool
) -> str:
    dates = " to ".join(map(format_date, (search.first, search.last)))
    span = f"within {format_distance(reach.value)}, {dates}"
    lines = [f"No close approach {span}"]
    if len(approaches):
        lines = [f"Close approaches {span}", *_list_approaches(approaches, named=named)]
    if impacts is None:
        return "\n".join(lines)
    lines.append("")
    if len(impacts):
        height = f", on the Earth at a height of {search.height * AU_KM:.4g} km"
        lines.append("Possible impacts" + height * ("earth" in impacts["body"].tolist()))
        lines += _list(impacts, _OF_IMPACTS, named=named)
    if (least := impacts.meta["completeness"]) is None:
        lines.append("With no covariance, the chance of an impact is unknown")
    else:
        other = "other " if len(impacts) else ""
        lines.append(f"No {other}impact was found, down to a chance of {format_chance(least)}")
    return "\n".join(lines)


def _assess(orbit: OrbitLike, approaches: QTable, search: Search, args: argparse.Namespace) -> Risk:
    """Find the impacts. Without a covariance, the approaches may show that there are none."""
    near = 2 * search.radii[list(search.bodies)].max() * u.au
    if (
        as_elements(orbit).covariance is None
        and np.all(approaches["distance"] > near)
        and args.max_distance > near
    ):
        return Risk([], np.nan)
    risk = find_impacts(orbit, search, args.seed, None)
    chance = sum(one.probability for one in risk.impacts if one.entries.body[0] == EARTH)
    if isinstance(orbit, OrbitFit) and chance > _REPORTED_CHANCE:
        say("note: if this object is new, report it to the Minor Planet Center at once")
    return risk


def _choose_encounter(table: QTable, risk: Risk, reach: float) -> tuple[int, int, float, float]:
    """Return the orbit, body, day and reach of the likeliest impact, else the closest approach."""
    if risk.impacts:
        entries = max(risk.impacts, key=lambda one: one.probability).entries
        # The nominal orbit may pass far from a body that others strike.
        return entries.orbit[0], entries.body[0], float(np.median(entries.day)), np.inf
    row = table[table["distance"].argmin()]
    return row["orbit"], NAMES.tolist().index(row["body"]), float(to_days(row["time"])), reach


def _draw(
    orbit: OrbitLike, table: QTable, risk: Risk, search: Search, args: argparse.Namespace
) -> None:
    from ..plot import encounters

    elements, table = as_elements(orbit), table[~np.isnan(column_values(table, "xi", u.km))]
    panels: list[outputs.Panel] = []
    if risk.impacts or len(table):
        index, body, day, reach = _choose_encounter(table, risk, args.max_distance.value)
        chosen = orbit if elements.size == 1 else elements.ravel()[index]
        first, last = search.around(np.array(day), IMPACT_DAYS).clip(search.first, search.last)
        near = replace(search, first=first, last=last, bodies=(body,), height=0.0)
        with contextlib.suppress(encounters.NoTargetPlaneError), already_warned():
            found = encounters.closest_with_samples(chosen, near, reach)
            panels.append(lambda _, ax: encounters.draw_target_plane(chosen, *found, ax))
    panels += [
        lambda _, ax, body=body: encounters.draw_impacts(elements, risk, body, search, ax)
        for body in MAPPED
        if any(one.entries.body[0] == body for one in risk.impacts)
    ]
    if panels:
        outputs.save_plot(args, *panels)
    else:
        say(f"warning: no approach has a target plane to draw, so {args.plot} is not written")


def run(args: argparse.Namespace) -> Exit:
    """Search for approaches and impacts, and report them."""
    if args.impacts is not None and args.no_impacts:
        raise Failure("--impacts cannot go with --no-impacts")
    orbit = _load(args)
    elements, span = as_elements(orbit), _choose_span(orbit, args)
    search = read_search(orbit, *span, args.bodies, args.height, args.threads)
    options = {"bodies": args.bodies, "max_distance": args.max_distance, "n_threads": args.threads}
    approaches, risk, impacts = close_approaches(orbit, *span, **options), None, None
    if not args.no_impacts:
        risk = _assess(orbit, approaches, search, args)
        impacts = tabulate_impacts(elements, risk)
        is_known = elements.covariance is not None and elements.size == 1
        total = min(sum((one.probability for one in risk.impacts), 0.0), 1.0) if is_known else None
        approaches.meta.update(completeness=impacts.meta["completeness"], impact_probability=total)
        outputs.save(args.impacts, impacts, args)
    if args.plot is not None:
        _draw(orbit, approaches, risk or Risk([], np.nan), search, args)
    named = elements.size > 1
    text = partial(_describe, approaches, impacts, search, args.max_distance, named=named)
    outputs.deliver(args, text, approaches)
    return Exit.NOT_CONVERGED if isinstance(orbit, OrbitFit) and not orbit.converged else Exit.OK
