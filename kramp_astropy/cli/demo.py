"""``kramp demo``: two real orbits, with no network."""

import argparse
import importlib.util
import io
import json
from collections import Counter
from pathlib import Path

import astropy.units as u
import erfa
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import QTable, vstack
from astropy.time import Time

from .._utils.summary import align
from ..fitting import fit_orbit
from ..observations import read_observations
from ..orbits import OrbitalElements
from ..solvers import solve_three_observations
from .messages import Exit, say
from .outputs import add_output_options, deliver, save_plot
from .values import time_in

ABOUT = """Find two real orbits, with no network.

First Juno, from the three observations of 1804 that Gauss used. Then (12893),
from a year of the Minor Planet Center's astrometry that astroquery installs."""
EXAMPLES = """\
example:
  kramp demo --plot demo.png
"""

# Gauss's example, from the ecliptic places in Frischauf's Grundriss der theoretischen Astronomie
# (p. 42), reduced to universal time and geocentric astrometric ICRS degrees.
_JUNO = {
    "1804-10-05T22:51:05.8": (359.666852, -5.585617),
    "1804-10-17T21:58:09.9": (358.228229, -7.707866),
    "1804-10-27T21:16:40.9": (357.688456, -8.958972),
}
_RECORDED_REPLY = "mpc/tests/data/mpc_obs.dat"
_COLUMNS = ("name", "epoch", "a", "q", "e", "incl", "node", "argper", "Tp")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_output_options(parser, "the orbits", plot="Juno's orbit and the residuals")


def jpl_juno() -> OrbitalElements:
    """Return solution 143 for Juno in JPL's Small-Body Database."""
    return OrbitalElements(
        q=1.987599360262385 * u.au,
        e=0.2558257725543152,
        incl=12.98603961477441 * u.deg,
        node=169.8198844530219 * u.deg,
        argper=247.8836661359693 * u.deg,
        Tp=Time(2461631, 0.188357555673, format="jd", scale="tdb"),
        epoch=Time(2461000.5, format="jd", scale="tdb"),
        model="planets",
        name="Juno (JPL 143)",
    )


def solve_juno() -> OrbitalElements:
    """Return the orbit through Gauss's three observations."""
    coord = SkyCoord(list(_JUNO.values()), unit="deg")
    obstime = Time(list(map(time_in("utc"), _JUNO)))
    return solve_three_observations(coord, obstime).one().replace(name="Juno")


def busiest_year() -> QTable | None:
    """Return the calendar year with the most observations in astroquery's recorded reply."""
    # Finding the package's folder takes none of the time that importing it does.
    spec = importlib.util.find_spec("astroquery")
    path = Path(spec.origin).parent / _RECORDED_REPLY if spec and spec.origin else None
    if path is None or not path.is_file():
        return None
    records = [entry["original_record"] for entry in json.loads(path.read_bytes())]
    table = read_observations(io.StringIO("\n".join(records)))
    years = erfa.jd2cal(table["obstime"].jd1, table["obstime"].jd2)[0]
    return table[years == Counter(years.tolist()).most_common(1)[0][0]]


def _side_by_side(orbits: dict[str, OrbitalElements]) -> list[str]:
    rows = [["", *orbits]]
    for name, unit in (("a", "au"), ("e", ""), ("incl", "deg"), ("node", "deg"), ("argper", "deg")):
        decimals = 3 if unit == "deg" else 4
        values = [f"{getattr(orbit, name).value:.{decimals}f}" for orbit in orbits.values()]
        rows.append([f"{name} ({unit})" if unit else name, *values])
    return [f"  {line}" for line in align(rows)]


def run(args: argparse.Namespace) -> Exit:
    """Find the orbits and report them."""
    juno, jpl = solve_juno(), jpl_juno()
    then = jpl.propagate(juno.epoch)
    lines = [
        "Juno, from the three observations of October 1804 that Gauss used",
        *_side_by_side({"this orbit": juno, "JPL's, in 1804": then, "JPL's, in 2025": jpl}),
        "  JPL's solution 143 is for 2025; the middle column carries it back under the planets.",
    ]
    orbits = [juno, then, jpl]
    panels = [lambda plot, ax: plot.plot_orbit(juno, reference=then, ax=ax)]
    if (observations := busiest_year()) is None:
        say("this astroquery has no recorded observations of (12893), so the demo ends with Juno")
    else:
        fit = fit_orbit(observations)
        stations = len(np.unique(observations["station"]))
        lines += [
            "",
            f"A year of astrometry from {stations} stations, as the Minor Planet Center holds it",
            fit._summary().plain(),
        ]
        orbits.append(fit.elements)
        panels.append(lambda plot, ax: plot.plot_residuals(fit, ax=ax))
    table = vstack([QTable(orbit.to_table()[_COLUMNS], meta={}) for orbit in orbits])
    save_plot(args, *panels)
    deliver(args, lambda: "\n".join(lines), table)
    return Exit.OK
