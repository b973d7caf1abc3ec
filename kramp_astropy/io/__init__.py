"""The formats of orbits and fits, which importing this registers with astropy's unified I/O."""

from typing import Any

from astropy.io import registry

from ..fitting import OrbitFit
from ..orbits import OrbitalElements
from ..orbits.catalogue import SHORT_ARCS
from ..orbits.connect import CONVERTERS
from ..tabular.containers import load_lines
from ..tabular.formats import declared_format
from ..tabular.json_records import load_json
from ..tabular.report import Report
from ..tabular.sources import Loaded, decode, first_text, peek
from .dispatch import from_table, to_sbpy
from .layout import FIT

with registry.delay_doc_updates(OrbitalElements), registry.delay_doc_updates(OrbitFit):
    from . import ecsv, json, openorb, orbfit, spk, table_files, xephem  # noqa: F401
    from .jpl import horizons  # noqa: F401
    from .mpc import cometels, mpcorb  # noqa: F401

CONVERTERS.update(from_table=from_table, to_sbpy=to_sbpy)


def holds_orbits(stream: Loaded) -> bool:
    """Tell whether a file is in one of the formats of orbits."""
    found = registry.identify_format("read", OrbitalElements, None, stream, [stream], {})
    stream.seek(0)
    return table_files.has_orbit_names(stream) if found == ["csv"] else bool(found)


def read_fit_or_orbits(source: Any) -> OrbitFit | OrbitalElements:
    """Read the fit in a file if it holds one, and else its orbits."""
    stream = Loaded(source)
    return (OrbitFit if FIT.search(first_text(peek(stream))) else OrbitalElements).read(stream)


def read_short_arcs(stream: Loaded) -> dict[str, str]:
    """Return the short arcs in the meta of a survey's table, which no other file has."""
    kind, report = declared_format(peek(stream)), Report(stream.name)
    if kind not in ("ecsv", "json") or SHORT_ARCS.encode() not in (content := stream.getvalue()):
        return {}
    text = decode(content, report)
    if kind == "ecsv":
        meta = load_lines(text.split("\n"), kind, report).meta
    else:
        meta = found.get("meta", {}) if isinstance(found := load_json(text, report), dict) else {}
    return meta.get(SHORT_ARCS, {})
