"""Where the command's results go: the terminal, JSON, or a file."""

import argparse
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
from ..fitting import OrbitFit
from ..geometry.calendar import to_iso
from ..io import csv, ecsv, json, spk
from ..io.json_rows import as_lists, to_rows, units_of
from ..io.mpc import mpcorb
from ..io.registration import ENDINGS, format_named
from ..orbits import OrbitalElements
from ..predict.encounters.arguments import read_span
from .messages import Failure, printable, say
from .values import time_in

Writer = Callable[[IO[Any], str], None]
"""Writes a result to a stream as one of `KINDS`, or orbits as one of `ORBIT_KINDS`."""

KINDS = ("ecsv", "csv", "json")
ORBIT_KINDS = (*KINDS, "mpc.mpcorb", "mpc.comet", "xephem", "spk")
_KERNEL_OPTIONS = ("kernel_start", "kernel_stop", "naif_id")
_FILE_OPTIONS = (
    "source",
    "reference",
    "compare",
    "output",
    "residuals",
    "radar_residuals",
    "impacts",
    "stars",
    "header",
    "detections",
    "mpc",
    "plot",
)


def add_output_options(
    parser: argparse.ArgumentParser, what: str, *, orbits: bool = False
) -> argparse._ArgumentGroup:
    """Add the options that every command has, and return their group."""
    group = parser.add_argument_group("output")
    parser.set_defaults(kinds=ORBIT_KINDS if orbits else KINDS)
    others = ", or for other programs as .mpcorb, CometEls.txt, .edb or .bsp" if orbits else ""
    group.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help=f"save {what} as .ecsv, .csv or .json{others}; - prints ECSV in place of the text",
    )
    group.add_argument("--json", action="store_true", help="print JSON in place of the text")
    group.add_argument("--overwrite", action="store_true", help="replace files that exist")
    for end, side in {"start": "before", "stop": "after"}.items() if orbits else ():
        group.add_argument(
            f"--{end}",
            dest=f"kernel_{end}",
            type=time_in("tdb"),
            metavar="TIME",
            help=f"of a .bsp kernel, in TDB (default: ten years {side} the epoch)",
        )
    if orbits:
        add_naif_option(group)
    return group


def add_naif_option(group: argparse._ArgumentGroup) -> None:
    """Add the option that numbers the body in a kernel."""
    group.add_argument(
        "--naif-id", type=int, metavar="N", help="the body's number in a .bsp (default: NAIF's)"
    )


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
    named = [*filter(None, (getattr(args, option, None) for option in _FILE_OPTIONS))]
    named += getattr(args, "more", [])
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
    """Check the options of `add_output_options`."""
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


def _kernel_options(args: argparse.Namespace) -> list[Any]:
    return [getattr(args, name, None) for name in _KERNEL_OPTIONS]


def save(path: str, write: Writer, args: argparse.Namespace) -> None:
    """Write a file, whole or not at all, in the format that its name asks for."""
    kind = kind_of(path)
    with atomic_write(path, overwrite=args.overwrite, binary=kind == "spk") as stream:
        write(stream, kind)
    say(f"wrote {path}")


def deliver(args: argparse.Namespace, describe: Callable[[], str], write: Writer) -> None:
    """Save a result if that was asked, and print it in the form that was asked."""
    if args.output not in (None, "-"):
        save(args.output, write, args)
    if args.json or args.output == "-":
        write(sys.stdout, "json" if args.json else "ecsv")
    else:
        print(printable(describe()))


def orbit_writer(orbit: OrbitalElements | OrbitFit, args: argparse.Namespace) -> Writer:
    """Make the writer of orbits or of a fit, in the layout that their ``read`` methods take."""

    def write(stream: IO[Any], kind: str) -> None:
        if kind == "spk":
            spk.dump_kernel(orbit, stream, *_kernel_options(args))
        else:
            orbit.write(stream, format=kind)

    return write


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


def sexagesimal(angles: u.Quantity, *, hours: bool) -> list[str]:
    """Spell right ascensions in hours, or declinations with their signs."""
    if not hours:
        return (
            Angle(angles).to_string(u.deg, sep=" ", precision=1, pad=True, alwayssign=True).tolist()
        )
    texts = Angle(angles).to_string(u.hourangle, sep=" ", precision=2, pad=True).tolist()
    return [re.sub("^24", "00", text) for text in texts]  # the last instant rounds up to 24h


def table_writer(table: QTable) -> Writer:
    """Make the writer of a table."""

    def write(stream: IO[str], kind: str) -> None:
        if kind == "ecsv":
            ecsv.dump_table(table, stream)
            return
        spelled = table.copy(copy_data=False)
        for name, column in table.columns.items():
            if isinstance(column, Time) and column.scale == "utc":
                spelled[name] = np.array(to_iso(column.jd1, column.jd2), dtype=str)
        if kind == "csv":
            csv.dump_columns(csv.table_columns(spelled), stream)
        else:
            header = {"meta": table.meta, "units": units_of(spelled)}
            json.dump_document(header, stream, rows=to_rows(spelled))

    return write


def survey_writer(table: QTable, args: argparse.Namespace) -> Writer:
    """Make the writer of a survey's table, or of the orbits in it for other programs."""

    def write(stream: IO[Any], kind: str) -> None:
        if kind in KINDS:
            return table_writer(table)(stream, kind)
        rows = table[table["status"] != "failed"]
        if kind == "mpc.mpcorb":
            rows = rows[mpcorb.is_closed(column_values(rows, "e", u.one))]
        if len(rows) < len(table):
            count = f"{len(table) - len(rows)} of {len(table)}"
            holder = "a kernel" if kind == "spk" else "the lines"
            say(f"warning: {count} objects have no orbit that {holder} can hold, and are left out")
        if kind == "spk":
            spk.dump_kernel(rows, stream, *_kernel_options(args))
            return None
        if not len(rows):
            return None
        if "law" in rows.colnames:  # A batch has one law, and a line no force at all.
            rows["law"] = rows["law"][0]
        orbits = OrbitalElements.from_table(rows)
        if kind != "mpc.mpcorb":
            return orbits.write(stream, format=kind)
        figures = {"n_used", "rms", "first_obs", "last_obs"} & set(rows.colnames)
        return mpcorb.dump_lines(orbits, stream, **{key: unmasked(rows[key]) for key in figures})

    return write
