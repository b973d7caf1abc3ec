"""Where the command's observations and orbits come from: a file, standard input or a service."""

import argparse
import contextlib
import os
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from astropy.coordinates import EarthLocation
from astropy.table import QTable

from .._utils.summary import counted, first_few
from ..exceptions import OrbitError
from ..fitting import OrbitFit
from ..geometry.observers import geocentric_position
from ..geometry.stations import as_codes, known_positions
from ..io import holds_orbits, read_fit_or_orbits, read_short_arcs
from ..measurements.astrometry import as_astrometry, object_name
from ..observations.codes import RADAR
from ..observations.designations import is_permanent, is_provisional, normalize
from ..observations.observer_systems import check_horizon
from ..observations.options import CHOICES, Options
from ..observations.parsing import FORMATS, parse
from ..observations.reading import read_parsed, read_radar_source
from ..observations.table import (
    best_name,
    join_tables,
    rename_objects,
    rows_of_object,
    select_object,
)
from ..orbits import OrbitalElements
from ..orbits.catalogue import Catalogue, OrbitLike, as_elements, one_per_object, with_short_arcs
from ..tabular.report import DamageWarning, Report
from ..tabular.sources import Loaded
from .messages import Exit, Failure, already_warned, say
from .values import add_model_option, add_observer, column_meanings

_OBSERVED = "observations, or an object to fetch from the MPC"
_READING_HELP = {
    "date_order": "the order of dates such as 03/04/2024",
    "ra_unit": "the unit of right ascensions",
    "time_format": "what times that are plain numbers count from",
    "time_scale": "the scale of the file's times (default: utc)",
}
_MAX_LISTED = 5
# The slash of C/2020 F3 or 1P/Halley is not that of a path.
_COMET_PREFIX = re.compile(r"^\d*[ACDIPSX]/", re.IGNORECASE)
_PATH_LIKE = re.compile(r"[/\\]|\.\w+$|^[.~]|^$")
_TRACKLET = re.compile(r"(?=.*[A-Za-z])[A-Za-z0-9]{5,8}")
SERVICES = {"jpl": "sbdb", "horizons": "horizons", "mpc": "mpc"}


def add_source(parser: Any, what: str = _OBSERVED, *, more: str = "", name: str = "SOURCE") -> None:
    """Add the first argument, and any ``more`` like it, with their help."""
    text = f"a file of {what} (default: standard input)"
    parser.add_argument("source", metavar=name, nargs="?", default="-", help=text)
    if more:
        parser.add_argument("more", metavar=name, nargs="*", help=more)


def add_orbit_source(parser: argparse.ArgumentParser) -> None:
    """Add the arguments that `load_orbit` takes."""
    add_source(parser, "orbits, or an object to fetch from JPL", name="ORBIT")
    parser.add_argument("--designation", metavar="NAME", help="take only this orbit of the file")
    add_model_option(parser)


def add_reading_options(parser: argparse.ArgumentParser, *, observer: str = "") -> None:
    """Add the options that choose an object and settle what a file leaves open.

    ``observer`` says what else that option is, for a command that needs it.
    """
    group = parser.add_argument_group("reading the observations")
    group.add_argument("--designation", metavar="NAME", help="take only this object")
    group.add_argument(
        "--same-object",
        type=lambda text: [name.strip() for name in text.split(",")],
        action="append",
        metavar="NAMES",
        help="take these designations, parted by commas, as one object; or all",
    )
    purpose = observer or "for the rows that name no station"
    add_observer(group, purpose + ": {}", required=bool(observer))
    text = "what the columns hold, in order (date,time,ra,dec) or by name (t=mjd,alpha=ra)"
    group.add_argument("--columns", type=column_meanings, metavar="NAMES", help=text)
    text = f"{', '.join(FORMATS)} or one of astropy's (default: the content decides)"
    group.add_argument("--format", help=text)
    for name, text in _READING_HELP.items():
        group.add_argument(f"--{name.replace('_', '-')}", choices=CHOICES[name], help=text)


def _load(source: str | Loaded) -> Loaded:
    """Read a file, or standard input for a dash."""
    if source == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise Failure("name a file, or send one to standard input")
    return Loaded(sys.stdin.buffer if source == "-" else source)


def is_target(source: str | Loaded) -> bool:
    """Say whether an argument names an object. A mistyped path is never sent to a service."""
    if not isinstance(source, str) or source == "-" or os.path.lexists(source):
        return False
    return not _PATH_LIKE.search(_COMET_PREFIX.sub("", source))


@contextlib.contextmanager
def asking(service: str, target: str) -> Iterator[Any]:
    """Give the module that queries, and tell a service's faults from those of a file."""
    from .. import query

    say(f"asking {service} for {target[:200]}")
    try:
        yield query
    except OSError as error:
        raise Failure(str(error), Exit.NO_SERVICE) from None


class _Input(NamedTuple):
    name: str
    table: QTable
    #: The file's bytes, kept if it has radar records, since standard input cannot be read again.
    content: Loaded | None


def _names_tracklet(target: str) -> bool:
    """Tell whether a name can only be a tracklet's. No minor planet's name has a digit."""
    if not _TRACKLET.fullmatch(target):
        return False
    name = normalize(target)
    return bool(re.search(r"\d", name)) and not (is_permanent(name) or is_provisional(name))


def _fetch_observations(target: str) -> QTable:
    """Fetch from the MPC's database or its NEO Confirmation Page, the likelier one first."""
    services = {"mpc": "the MPC", "neocp": "the NEO Confirmation Page"}
    order = ["mpc"]
    if _TRACKLET.fullmatch(target):  # A tracklet's name may look like a designation.
        order = ["neocp"] if _names_tracklet(target) else ["mpc", "neocp"]
    errors = []
    for service in order:
        try:
            with asking(services[service], target) as query:
                return query.fetch_observations(target, service=service, cache=False)
        except (Failure, ValueError) as error:
            errors.append(error)
            if isinstance(error, Failure):
                break
    raise errors[0]


def _read_input(source: str | Loaded, format: str | None, options: Options) -> _Input:
    if isinstance(source, str) and is_target(source):
        return _Input(source, _fetch_observations(source), None)
    content = _load(source)
    parsed, report = parse(content, format, options)
    table = read_parsed(parsed, report, options)
    # A doubt has had its warning, and needs no note beside that.
    table.meta["assumed"] = [note for note in table.meta["assumed"] if note not in report.doubts]
    has_radar = any(entry.get("kind") == RADAR["kind"] for entry in report.set_aside)
    return _Input(content.name, table, content if has_radar else None)


def _inputs(args: argparse.Namespace) -> list[_Input]:
    """Read each source that the arguments name, the first time that one is asked for."""
    if not hasattr(args, "inputs"):
        sources = [args.source, *getattr(args, "more", ())]
        if sources.count("-") > 1:
            raise Failure("standard input can be read only once")
        given = {name: getattr(args, name) for name in (*CHOICES, "columns")}
        options = Options(**given, shared=len(sources) > 1)
        with already_warned(DamageWarning):  # `_report_set_aside` says more.
            args.inputs = [_read_input(source, args.format, options) for source in sources]
    return args.inputs


def _aliases(args: argparse.Namespace) -> dict[str, str]:
    """Give the name that each other name of an object gives way to."""
    tables = [source.table for source in _inputs(args)]
    known = {old: new for table in tables for old, new in table.meta.get("aliases", {}).items()}
    if not args.same_object:
        return known
    present = list({name: None for table in tables for name in table["designation"].tolist()})
    for group in args.same_object:
        names = [name if name in present else normalize(name) for name in group]
        if group == ["all"]:
            names = present
        if absent := [name for name in names if name not in present and name not in known]:
            listed = first_few(present, _MAX_LISTED)
            raise Failure(f"--same-object: no observation is of {absent[0]!r}. The names: {listed}")
        roots = [known.get(name, name) for name in names]
        best = best_name(roots or [""])
        known = {old: best if new in roots else new for old, new in known.items()}
        known |= {name: best for name in roots if name != best}
    return known


def _join(tables: list[QTable], names: list[str], args: argparse.Namespace) -> QTable:
    """Join the sources' tables, and say what was assumed or left out."""
    aliases = _aliases(args)
    if len(_inputs(args)) > 1:
        table = join_tables(tables, names, aliases)
    else:
        table = rename_objects(tables[0], aliases) if aliases else tables[0]
    for sentence in table.meta["assumed"]:
        say(f"note: {sentence}")
    _report_set_aside(table.meta["set_aside"])
    return table


def _place(table: QTable, observer: str | EarthLocation, is_any_site: bool) -> QTable:
    """Give the observer to the rows that name none."""
    rows = (table["station"] == "") & table["observer_position"].mask[:, 0]
    if not rows.any():
        if not is_any_site:
            as_astrometry(table, None, observer, None)
    elif isinstance(observer, str):
        table["station"] = np.where(rows, as_codes(observer), table["station"])
    else:
        position = geocentric_position(observer, table["obstime"][rows])
        table["observer_position"][rows] = position
        report = Report("--observer")
        check_horizon(position.value, table["ra"].value[rows], table["dec"].value[rows], report)
        report.conclude(len(table))
    return table


def load_observations(args: argparse.Namespace, *, is_any_site: bool = False) -> QTable:
    """Read the observations that the arguments name, and say what was assumed or left out.

    If every row names a station, an ``--observer`` must be that one, unless ``is_any_site``.
    """
    names, tables, _ = map(list, zip(*_inputs(args), strict=True))
    table = _join(tables, names, args)
    if args.designation is not None:
        table = select_object(table, args.designation, ", ".join(names))
    if not len(table):
        raise Failure("no record is an observed direction that can be used")
    if getattr(args, "all", None) is False:
        try:
            object_name(table)
        except OrbitError as error:
            advice = "fit each with --all, or join them with --same-object"
            raise Failure(f"{error}, {advice}") from None
    return table if args.observer is None else _place(table, args.observer, is_any_site)


def load_radar(args: argparse.Namespace) -> QTable | None:
    """Read the radar records of the files that the arguments name, if they have any."""
    names, tables = [], []
    options = Options(date_order=args.date_order, time_format=args.time_format)
    for name, _, content in _inputs(args):
        if content is not None:
            content.seek(0)
            with already_warned(DamageWarning):  # `_report_set_aside` says more.
                tables.append(read_radar_source(content, args.format, options))
            names.append(name)
    if not tables:
        return None
    table = _join(tables, names, args)
    if args.designation is not None:
        table = table[rows_of_object(table, args.designation)]
    return table if len(table) else None


def radar_for(observations: QTable, args: argparse.Namespace) -> QTable | None:
    """Return the echoes to fit: those in the files, and JPL's for each object that was fetched."""
    if args.no_radar:
        return None
    tables = {"the files": load_radar(args)}
    for source in filter(is_target, [args.source, *args.more]):
        tables[f"JPL's radar of {source}"] = _fetch_radar(source, args)
    if not (found := {name: table for name, table in tables.items() if table is not None}):
        return None
    radar = join_tables(list(found.values()), list(found), _aliases(args))
    if args.same_object == [["all"]]:
        radar["designation"] = [observations["designation"][0]] * len(radar)
    return radar if args.designation is None else radar[rows_of_object(radar, args.designation)]


def _fetch_radar(target: str, args: argparse.Namespace) -> QTable | None:
    """Fetch an object's echoes. Most have none, and a fit is worth having without them."""
    from ..query import EmptyReplyError, UnknownTargetError

    observations = next(one.table for one in _inputs(args) if one.name == target)
    name = best_name(observations["designation"].tolist())
    if not (is_permanent(name) or is_provisional(name)):  # JPL knows no tracklet.
        return None
    try:
        with asking("JPL", f"the radar of {name}") as query:
            radar = query.fetch_radar(name, cache=False)
    except (EmptyReplyError, UnknownTargetError):
        return None
    except (Failure, ValueError) as error:
        say(f"warning: the fit has no radar from JPL: {error}")
        return None
    radar["designation"] = [name] * len(radar)
    return radar


def fetch_orbit(target: str, service: str = "jpl") -> OrbitalElements:
    """Fetch an object's current orbit from one of `SERVICES`."""
    with asking("the MPC" if service == "mpc" else "JPL", f"the orbit of {target}") as query:
        return query.fetch_elements(target, service=SERVICES[service], cache=False)


def locate(observer: Any, obstime: Any) -> Any:
    """Return the ``--observer``, or the positions that JPL gives for it if it is a spacecraft."""
    if not isinstance(observer, str) or not np.isnan(known_positions(as_codes(observer))).any():
        return observer
    from ..query.targets import horizons_number

    if horizons_number(observer) is None:
        return observer
    if obstime is None:
        raise Failure("a spacecraft as the --observer needs the times, from --at")
    with asking("JPL", f"the positions of {observer}") as query:
        return query.fetch_observer(observer, obstime)


def load_orbit(
    source: str | Loaded, designation: str | None = None, model: Any = None, near: Any = None
) -> Any:
    """Read a fit or orbits, or fetch JPL's. A ``designation`` chooses among those of a file.

    A survey's table that has short arcs gives a list, in which each of those is a fit. A page of
    Horizons gives its row that is ``near`` some times. A ``model`` replaces the orbits' own.
    """
    if isinstance(source, str) and is_target(source):
        return fetch_orbit(source).with_model(model or "planets")
    stream = _load(source)
    arcs = read_short_arcs(stream)
    with already_warned(DamageWarning):  # `_report_set_aside` says more.
        orbit = read_fit_or_orbits(stream)
    _report_set_aside(as_elements(orbit).meta.pop("set_aside", []))
    name = source if isinstance(source, str) else source.name
    orbit = orbit if designation is None else choose_orbit(orbit, designation, name)
    if model in (None, as_elements(orbit).model) and (arcs or isinstance(orbit, OrbitFit)):
        return _with_fits(as_elements(orbit).ravel(), arcs) if arcs else orbit
    elements = one_per_object(as_elements(orbit), near)
    return elements.with_model(model) if model else elements


def _with_fits(orbits: OrbitalElements, arcs: dict[str, str]) -> Any:
    """List, in their order, the fits of short arcs and the batches of orbits between them."""
    items, start = [], 0
    for fit, (place, *_) in with_short_arcs(orbits, arcs):
        if isinstance(fit, OrbitFit):
            items += [orbits[start:place], fit]
            start = place + 1
    items = [item for item in (*items, orbits[start:]) if as_elements(item).size]
    return items if len(items) > 1 else items[0]


def load_orbit_if_any(args: argparse.Namespace) -> Any:
    """Return the orbits of a source, or None if it holds observations for `load_observations`."""
    if is_target(args.source):
        return load_orbit(args.source, model=args.model)
    args.source = _load(args.source)  # Standard input cannot be read again.
    if not holds_orbits(args.source):
        return None
    try:
        return load_orbit(args.source, args.designation, args.model)
    except ValueError as error:  # A table's format does not say what its rows are.
        args.source.seek(0)
        try:
            _inputs(args)
        except ValueError as other:
            raise Failure(f"as orbits: {error}. As observations: {other}") from None
    return None


def load_any(args: argparse.Namespace) -> list[Any]:
    """List the orbits among the sources, and then the joined observations of the others."""
    wanted, args.designation = args.designation, None  # Only some sources may have the object.
    items, args.inputs = [], []
    for source in (args.source, *args.more):
        one = argparse.Namespace(**vars(args) | {"source": source, "more": []})
        del one.inputs
        is_tracklet = is_target(source) and _names_tracklet(source)
        if is_tracklet or (orbit := load_orbit_if_any(one)) is None:
            args.inputs += _inputs(one)
        else:
            items += orbit if isinstance(orbit, list) else [orbit]
    tables = [load_observations(args, is_any_site=True)] if args.inputs else []
    if wanted is None:
        return items + tables
    having = (one for one in items if Catalogue(one, "the source").find([wanted], {})[0] >= 0)
    items = [choose_orbit(one, wanted, "the source") for one in having]
    items += [table[rows] for table in tables if (rows := rows_of_object(table, wanted)).any()]
    if not items:
        raise Failure(f"no source has an orbit or an observation of {wanted!r}")
    return items


def choose_orbit(orbit: OrbitLike, designation: str, source: str) -> Any:
    """Keep the orbits of one object."""
    elements = as_elements(orbit)
    try:
        chosen = elements[designation]
    except KeyError as error:
        raise Failure(f"{source}: {error.args[0]}") from None
    return orbit if chosen.size == elements.size else chosen.ravel()


def _report_set_aside(entries: list[dict[str, Any]]) -> None:
    by_reason = defaultdict(list)
    for entry in entries:
        by_reason[entry.get("source", ""), entry["reason"], entry.get("kind")].append(entry["line"])
    groups = list(by_reason.items())
    if len(groups) > _MAX_LISTED + 1:
        others = sorted(line for _, lines in groups[_MAX_LISTED:] for line in lines)
        groups[_MAX_LISTED:] = [(("", "other reasons", None), others)]
    for (source, reason, kind), lines in groups:
        where = f"{'lines' if len(lines) > 1 else 'line'} {first_few(lines, _MAX_LISTED)}"
        where = f"{source}, {where}" if source else where
        if kind == RADAR["kind"]:
            say(f"note: {counted(len(lines), 'radar record')} ({where})")
        else:
            say(f"warning: {counted(len(lines), 'record')} set aside ({where}): {reason}")
