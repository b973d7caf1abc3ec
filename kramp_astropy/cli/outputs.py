"""Where the command's results go: the terminal, JSON, a file or a figure."""

import argparse
import importlib
import os
import re
import sys
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import IO, Any

import astropy.units as u
import numpy as np
from astropy.coordinates import Angle
from astropy.table import QTable
from astropy.time import Time

from .._utils.output import atomic_write
from .._utils.summary import align
from .._utils.tables import column_values, unmasked
from ..geometry.calendar import to_iso
from ..io import ecsv, json, spk
from ..io.json_rows import as_lists, to_rows, units_of
from ..io.mpc import mpcorb
from ..io.registration import ENDINGS, format_named
from ..io.table_files import dump_columns, table_columns
from ..orbits import OrbitalElements
from ..predict.encounters.arguments import read_span
from .messages import Failure, already_warned, printable, say
from .values import add_time

Panel = Callable[[Any, Any], object]
"""Draws when called with the plot module and its axes."""

KINDS = ("ecsv", "csv", "json")
ORBIT_KINDS = (*KINDS, "mpc.mpcorb", "mpc.comet", "xephem", "spk")
_KERNEL_OPTIONS = ("kernel_start", "kernel_stop", "naif_id")
# The arguments that name a file to read, and those that name several.
_READ = "source", "reference", "compare", "stars", "header"
_READ_LISTS = "more", "known", "catalogues"


def add_output_options(
    parser: argparse.ArgumentParser, what: str, *, plot: str = "", orbits: bool = False
) -> argparse._ArgumentGroup:
    """Add the options that save ``what`` and draw a ``plot``, and return their group."""
    group = parser.add_argument_group("output")
    parser.set_defaults(kinds=ORBIT_KINDS if orbits else KINDS, side_files={})
    others = ", or for other programs as .mpcorb, CometEls.txt, .edb or .bsp" if orbits else ""
    text = f"save {what} as .ecsv, .csv or .json{others}; - prints ECSV in place of the text"
    group.add_argument("-o", "--output", metavar="FILE", help=text)
    group.add_argument("--json", action="store_true", help="print JSON in place of the text")
    group.add_argument("--overwrite", action="store_true", help="replace files that exist")
    if orbits:
        for end, side in {"start": "before", "stop": "after"}.items():
            text = f"of a .bsp kernel, in TDB (default: ten years {side} the epoch)"
            add_time(group, f"--{end}", text, scale="tdb", dest=f"kernel_{end}")
        add_naif_option(group)
    if plot:
        add_side_file(group, "--plot", f"draw {plot}, as .png, .pdf or .svg", ("png", "pdf", "svg"))
    return group


def add_side_file(group: Any, flag: str, text: str, kinds: Collection[str] = KINDS) -> None:
    """Add an option that names another file to write, which `check_outputs` will check."""
    option = group.add_argument(flag, metavar="FILE", help=text)
    group.get_default("side_files")[option.dest] = kinds


def add_naif_option(group: argparse._ArgumentGroup) -> None:
    """Add the option that numbers the body in a kernel."""
    text = "the body's number in a .bsp (default: NAIF's)"
    group.add_argument("--naif-id", type=int, metavar="N", help=text)


def kind_of(path: str) -> str:
    """Return the format that a file's name asks for."""
    ending = Path(path.lower().removesuffix(".gz")).suffix[1:]
    return "ecsv" if path == "-" else format_named(path) or ending


def check_destination(name: str, kinds: Collection[str], args: argparse.Namespace) -> None:
    """Refuse a file that could not be written, before any time is spent on its content."""
    path = Path(name).expanduser()
    if name == "-" or kind_of(name) not in kinds:
        endings = (ENDINGS[kind][0] if ENDINGS.get(kind) else f".{kind}" for kind in kinds)
        raise Failure(f"{name}: end the name with one of {', '.join(endings)}")
    if path.is_dir():
        raise Failure(f"{name} is a folder, not a file")
    options = "output", *_READ, *getattr(args, "side_files", ())
    named = [*filter(None, (getattr(args, option, None) for option in options))]
    named += [other for option in _READ_LISTS for other in getattr(args, option, None) or ()]
    if [Path(other).expanduser().resolve() for other in named].count(path.resolve()) > 1:
        raise Failure(f"{name}: two arguments name the same file")
    if path.is_file() and not args.overwrite:
        raise Failure(f"{name} exists; to replace it, pass --overwrite")
    folder = path.resolve().parent
    if not folder.is_dir():
        raise Failure(f"{name}: there is no folder {path.parent}")
    if not os.access(folder, os.W_OK):
        raise Failure(f"{name}: the folder {path.parent} is not writable")


def check_outputs(args: argparse.Namespace) -> None:
    """Refuse what could not be saved or drawn, before any time is spent."""
    if args.output == "-":
        if args.json:
            raise Failure("-o - and --json both use standard output; choose one")
    elif args.output is not None:
        check_destination(args.output, args.kinds, args)
    start, stop, code = _kernel_options(args)
    if kind_of(args.output or "-") != "spk":
        if any(option is not None for option in (start, stop, code)):
            raise Failure("the span and the number of a kernel need -o FILE.bsp")
    elif start is not None and stop is not None:
        read_span(start, stop)
    for option, kinds in args.side_files.items():
        if (name := getattr(args, option)) is not None:
            check_destination(name, kinds, args)
    if getattr(args, "plot", None) is not None:
        try:
            importlib.import_module("..plot", __package__)
        except ModuleNotFoundError as error:
            raise Failure(str(error)) from None


def _kernel_options(args: argparse.Namespace) -> list[Any]:
    return [getattr(args, name, None) for name in _KERNEL_OPTIONS]


def save(path: str | None, result: Any, args: argparse.Namespace) -> None:
    """Write a file if one is named, whole or not at all, in the format that its name asks for."""
    if path not in (None, "-"):
        kind = kind_of(path)
        with atomic_write(path, overwrite=args.overwrite, binary=kind == "spk") as stream:
            _write(result, stream, kind, args)
        say(f"wrote {path}")


def deliver(
    args: argparse.Namespace, describe: Callable[[], str], result: Any, saved: Any = None
) -> None:
    """Save a result, or ``saved`` in its place, and print it in the form that was asked."""
    save(args.output, result if saved is None else saved, args)
    if args.json or args.output == "-":
        _write(result, sys.stdout, "json" if args.json else "ecsv", args)
    else:
        print(printable(describe()))


def tabulate(
    table: Mapping[str, Any], shown: Mapping[str, tuple[str, str]], *first: list[str]
) -> list[str]:
    """Lay out columns, each ``shown`` with a heading and a format. Empty ones are left out."""
    columns = list(first)
    for name, (head, spec) in shown.items():
        values = as_lists(table[name]) if name in table else []
        if any(value is not None for value in values):
            columns.append([head, *("" if x is None else format(x, spec) for x in values)])
    return align(list(zip(*columns, strict=True)))


def motion_columns(table: QTable) -> dict[str, u.Quantity]:
    """Give the speed on the sky and its position angle, from a table's two rates."""
    east, north = table["ra_rate"], table["dec_rate"]
    return {
        "rate": np.hypot(east, north).to(u.arcsec / u.min),
        "heading": np.arctan2(east, north).to(u.deg) % (360 * u.deg),
    }


def orbit_labels(table: QTable) -> list[str]:
    """Name each row's orbit, by its index if it has no name."""
    return [name or f"orbit {k}" for name, k in table.iterrows("name", "orbit")]


def sky_columns(table: QTable) -> list[list[str]]:
    """Spell a table's right ascensions in hours and its declinations, under their headings."""
    ra = Angle(table["ra"]).to_string(u.hourangle, sep=" ", precision=2, pad=True)
    dec = Angle(table["dec"]).to_string(u.deg, sep=" ", precision=1, pad=True, alwayssign=True)
    # The last instant rounds up to 24h.
    return [["RA", *(re.sub("^24", "00", text) for text in ra)], ["Dec", *dec.tolist()]]


def _write(result: Any, stream: IO[Any], kind: str, args: argparse.Namespace) -> None:
    if isinstance(result, dict):
        json.dump_document(result, stream)
    elif isinstance(result, QTable) and kind in KINDS:
        _write_table(result, stream, kind)
    elif kind == "spk":
        orbits = _rows_for(result, kind) if isinstance(result, QTable) else result
        spk.dump_kernel(orbits, stream, *_kernel_options(args))
    elif not isinstance(result, QTable):
        result.write(stream, format=kind)
    elif len(rows := _rows_for(result, kind)):
        _write_lines(rows, stream, kind)


def _write_table(table: QTable, stream: IO[str], kind: str) -> None:
    if kind == "ecsv":
        return ecsv.dump_table(table, stream)
    spelled = table.copy(copy_data=False)
    for name, column in table.columns.items():
        if isinstance(column, Time) and column.scale == "utc":
            spelled[name] = np.array(to_iso(column.jd1, column.jd2), dtype=str)
    if kind == "csv":
        return dump_columns(table_columns(spelled), stream)
    header = {"meta": table.meta, "units": units_of(spelled)}
    return json.dump_document(header, stream, rows=to_rows(spelled))


def _rows_for(table: QTable, kind: str) -> QTable:
    rows = table[table["status"] != "failed"]
    if kind != "spk" and "center" in rows.colnames:  # No conic about the Sun follows a satellite.
        rows = rows[rows["center"] == "sun"]
    if kind == "mpc.mpcorb":
        rows = rows[mpcorb.is_closed(column_values(rows, "e", u.one))]
    if len(rows) < len(table):
        count = f"{len(table) - len(rows)} of {len(table)}"
        holder = "a kernel" if kind == "spk" else "the lines"
        say(f"warning: {count} objects have no orbit that {holder} can hold, and are left out")
    return rows


def _write_lines(rows: QTable, stream: IO[str], kind: str) -> None:
    if "law" in rows.colnames:  # A batch has one law, and a line no force at all.
        rows["law"] = rows["law"][0]
    orbits = OrbitalElements.from_table(rows)
    if kind != "mpc.mpcorb":
        return orbits.write(stream, format=kind)
    figures = {"n_used", "rms", "first_obs", "last_obs"} & set(rows.colnames)
    return mpcorb.dump_lines(orbits, stream, **{key: unmasked(rows[key]) for key in figures})


def save_plot(args: argparse.Namespace, *columns: Panel | list[Panel]) -> None:
    """Draw panels side by side, if asked. Those of a list are stacked over one horizontal axis."""
    if args.plot is None:
        return
    from matplotlib.figure import Figure

    from .. import plot

    figure = Figure(figsize=(1 + 5.8 * len(columns), 5.2), layout="constrained")
    places = figure.subfigures(1, len(columns), squeeze=False)[0]
    for column, place in zip(columns, places, strict=True):
        panels = column if isinstance(column, list) else [column]
        axes = place.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        for draw, ax in zip(panels, axes, strict=True):
            with already_warned():
                draw(plot, ax)
            ax.label_outer()
    save_figure(args, figure)


def save_figure(args: argparse.Namespace, figure: Any) -> None:
    """Write a figure to the file of ``--plot``."""
    with atomic_write(args.plot, overwrite=args.overwrite, binary=True) as stream:
        figure.savefig(stream, format=kind_of(args.plot), dpi=150)
    say(f"wrote {args.plot}")
