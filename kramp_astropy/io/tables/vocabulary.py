"""What the columns of a table of orbits are called, by us and by other programs."""

import itertools
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import astropy.units as u

from ...core.arrays import PARAMETERS
from ...geometry.quantities import AU_PER_DAY
from ...orbits.batch import DOUBT_KEYS
from ...orbits.nongravitational import TERM_UNITS
from ...orbits.tables import SETTINGS
from .axes import ROLES as FRAME_ROLES

# After our own name for each column, in order of preference. Punctuation is ignored.
_OTHER_NAMES = {
    "name": "targetname ObjID OID permID provID object id",
    "designation": "desig pdes Principal_desig unpacked_primary_provisional_designation",
    "full_name": "Designation_and_name",
    "epoch": "datetime t_0 epoch_cal",
    "Tp": "t_p peri_time tp_cal perihelion_time",
    "q": "periheldist Perihelion_dist perihelion_distance",
    "e": "ecc eccentricity",
    "incl": "i inc inclination",
    "argper": "w argPeri peri omega argument_of_perihelion",
    "node": "Omega longnode om ascending_node",
    "a": "sma semimajor_axis",
    "M": "mean_anom ma mean_anomaly",
    "vx": "xdot dx/dt",
    "vy": "ydot dy/dt",
    "vz": "zdot dz/dt",
    "H": "absmag H_V absolute_magnitude",
    "G": "slope GS",
    "U": "condition_code u_param",
    "frame": "ref_frame reference_frame coord_frame coordinate_frame ref_system coord_sys "
    "coordinate_system axes",
    "plane": "ref_plane reference_plane",
    "origin": "center centre center_name central_body origin_code coordinates_origin_code",
}
CALENDAR = {
    "Tp": ("Year_of_perihelion", "Month_of_perihelion", "Day_of_perihelion"),
    "epoch": ("Epoch_year", "Epoch_month", "Epoch_day"),
}
"""The columns in which the MPC's JSON gives a comet's dates."""
UNITS: dict[str, Any] = {
    **dict.fromkeys(("q", "a", "x", "y", "z"), u.au),
    **dict.fromkeys(("incl", "node", "argper", "M"), u.deg),
    **dict.fromkeys(("vx", "vy", "vz"), AU_PER_DAY),
    **dict.fromkeys(("H", "M1"), u.mag),
    **dict.fromkeys(("e", "G", "K1", "U"), u.one),
    **TERM_UNITS,
}
TEXTS = (
    *("name", "designation", "number", "prefix", "full_name", "FORMAT", "equinox", "status"),
    *("law", "covariance_labels", *SETTINGS, *DOUBT_KEYS, *FRAME_ROLES),
)
_COVARIANCES = [
    f"cov_{first}_{second}"
    for names in (PARAMETERS, range(6))
    for first, second in itertools.combinations_with_replacement(names, 2)
]
_ROLES = (
    *(*CALENDAR, "argper", *UNITS, *TEXTS, "covariance", "flag", "n"),
    *itertools.chain(*CALENDAR.values(), _COVARIANCES),
)

_UNIT_ENDINGS = {
    **{"au": u.au, "km": u.km, "d": u.day, "days": u.day, "mag": u.mag},
    **{"deg": u.deg, "degrees": u.deg, "rad": u.rad, "radians": u.rad},
    **dict.fromkeys(("auperd", "aud", "auday", "auperday"), AU_PER_DAY),
    **dict.fromkeys(("auperd2", "aud2", "auday2"), TERM_UNITS["A1"]),
    **dict.fromkeys(("kmpers", "kms"), u.km / u.s),
}
_DATE_ENDING = re.compile("(m?jd)?(tdb|tt|utc)?")


class Label(NamedTuple):
    """The name of a column, and what it says beyond the column's role."""

    text: str
    unit: Any = None
    day_count: str | None = None
    """Of a date: "jd" or "mjd"."""
    scale: str | None = None


class Dialect(NamedTuple):
    """The habits of a program whose tables have au and degrees, and do not say so."""

    source: str
    marks: str
    """Names of columns that show the program: any one item, with all its parts."""
    day_count: str | None
    scale: str
    is_catalogue: bool = False
    """Whether its ``name`` is a proper name, which stands beside the designation."""


OURS = Dialect("", "", None, "tdb")
HORIZONS = Dialect("JPL Horizons", "datetimejd", "jd", "tdb")
SBDB = Dialect("JPL SBDB", "pdes om+w", "jd", "tdb", is_catalogue=True)
MPC = Dialect("MPC", "principaldesig periheliondist peritime+argperi", None, "tt", True)
LAYUP = Dialect("layup or Sorcha", "epochmjdtdb+format", "mjd", "tdb")
OPENORB = Dialect("OpenOrb", "t0+format", "mjd", "tt")


def _squeeze(text: str) -> str:
    return re.sub(r"[\W_]", "", text.replace("°", "deg").replace("²", "2"))


def dialect_of(labels: Iterable[str]) -> Dialect | None:
    """Tell another program's table by the names of its columns."""
    present = {_squeeze(label).lower() for label in labels}
    for dialect in (HORIZONS, SBDB, MPC, LAYUP, OPENORB):
        if any(present.issuperset(mark.split("+")) for mark in dialect.marks.split()):
            return dialect
    return None


def _qualified(role: str, text: str, ending: str) -> Label | None:
    """Return a label if what follows the name in it suits the role."""
    if not ending:
        return Label(text)
    if role in CALENDAR:
        found = _DATE_ENDING.fullmatch(ending)
        return Label(text, None, found[1], found[2]) if found else None
    unit = _UNIT_ENDINGS.get(ending)
    return Label(text, unit) if unit and role in UNITS and unit.is_equivalent(UNITS[role]) else None


def match_labels(labels: Iterable[str]) -> dict[str, Label]:
    """Find the column of each role.

    Letter case decides first, as between Omega and omega, and is then ignored.
    """
    free = {label: _squeeze(label) for label in labels}
    found: dict[str, Label] = {}
    for fold in (str, str.lower):
        exact = set(found)
        for role in (role for role in dict.fromkeys(_ROLES) if role not in exact):
            names = [_squeeze(name) for name in (role, *_OTHER_NAMES.get(role, "").split())]
            # Beside a small a, Q is the aphelion. Without a small h, g and u are magnitudes.
            has_small_h = "H" in found.keys() - exact
            doubtful = "a" in exact if role == "q" else role in ("G", "U") and not has_small_h
            names = names[1:] if doubtful and fold is not str else names
            for name, (text, word) in itertools.product(names, free.items()):
                if fold(word[: len(name)]) != fold(name):
                    continue
                if label := _qualified(role, text, word[len(name) :].lower()):
                    found[role] = label
                    del free[text]
                    break
    return found
