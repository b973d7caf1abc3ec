"""What the columns of a table of orbits are called, by us and by other programs."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any
from unicodedata import normalize

import astropy.units as u
import numpy as np

from ..._utils.output import unguard_text
from ...core.arrays import PARAMETERS
from ...geometry.quantities import AU_PER_DAY
from ...orbits.batch import DOUBT_KEYS
from ...orbits.nongravitational import TERM_UNITS
from ...orbits.tables import SETTINGS
from ...tabular.cells import read_number, to_floats
from ...tabular.dates import count_by_size, parse_date
from ...tabular.delimited import BLANKS, split_names
from ...tabular.labels import QUALIFIERS, Dialect, Label
from ...tabular.report import Report
from ...tabular.vocabulary import Vocabulary
from ..assembly import complete_sets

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
FRAME_ROLES = ("frame", "plane", "origin")
ROLE_UNITS: dict[str, Any] = {
    **dict.fromkeys(("q", "a", "x", "y", "z"), u.au),
    **dict.fromkeys(("incl", "node", "argper", "M"), u.deg),
    **dict.fromkeys(("vx", "vy", "vz"), AU_PER_DAY),
    **dict.fromkeys(("H", "M1"), u.mag),
    **dict.fromkeys(("e", "G", "K1", "U"), u.one),
    **TERM_UNITS,
}
_TEXTS = (
    *("name", "designation", "number", "prefix", "full_name", "FORMAT", "equinox", "status"),
    *("law", "covariance_labels", *SETTINGS, *DOUBT_KEYS, *FRAME_ROLES),
)
_COVARIANCES = [
    f"cov_{first}_{second}"
    for names in (PARAMETERS, range(6))
    for first, second in itertools.combinations_with_replacement(names, 2)
]
_ROLES = (
    *(*CALENDAR, "argper", *ROLE_UNITS, *_TEXTS, "covariance", "flag", "n"),
    *itertools.chain(*CALENDAR.values(), _COVARIANCES),
)
# A row that stops short may lack only these, on which no position depends.
_OPTIONAL = ("name", "designation", "full_name", "H", "G", "M1", "K1", "U", "n", "number", "prefix")
_DATE_ENDING = re.compile("(m?jd|ymd)?(tdb|tt|utc)?")
# A cheap test before the full one: every table of orbits names an inclination or a velocity.
_MAY_BE_HEADER = re.compile(r"(?<![a-z])(i|inc[a-z]*|v.?x[a-z]*|x.?dot|dx)(?![a-z])", re.IGNORECASE)
_DAY_NUMBER = re.compile(r"\d{4,}(\.\d*)?")
_NAMES_A_DATE = re.compile(r"jd|epoch|date|time|^t(?![a-z])|tdb|utc", re.IGNORECASE)
_OTHER_DATE = re.compile(r"(?i)first|last|sol|disc|creat|updat|arc|peri|sig|err|^tp|_obs")


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.replace("°", "deg").replace("²", "2"))


_NAMES = {
    role: [_letters(name) for name in (role, *_OTHER_NAMES.get(role, "").split())]
    for role in _ROLES
}

# These tables have au and degrees, and do not say so.
OURS = Dialect("", (), {"scale": "tdb"})
HORIZONS = Dialect("JPL Horizons", ("datetimejd",), {"scale": "tdb"})
SBDB = Dialect("JPL SBDB", ("pdes", "om w"), {"scale": "tdb"})
MPC = Dialect("MPC", ("principaldesig", "periheliondist", "peritime argperi"), {"scale": "tt"})
LAYUP = Dialect("layup or Sorcha", ("epochmjdtdb format",), {"count": "mjd", "scale": "tdb"})
OPENORB = Dialect("OpenOrb", ("t0 format",), {"count": "mjd", "scale": "tt"})


def _qualified(role: str, text: str, ending: str) -> Label | None:
    """Return a label if what follows the name in it suits the role."""
    unit = ROLE_UNITS.get(role)
    if not ending or (ending == "mag" and unit is u.mag):
        return Label(text, role)
    if role in CALENDAR:
        found = _DATE_ENDING.fullmatch(ending)
        return found and Label(text, role, qualifiers=frozenset(filter(None, found.groups())))
    # Any other single letter is too likely to end another name, as in "id" or "am".
    meaning = QUALIFIERS.get(ending, "") if len(ending) > 1 else {"d": "day"}.get(ending, "")
    label = Label(text, role, qualifiers=frozenset([meaning]))
    return label if unit and label.unit and label.unit.is_equivalent(unit) else None


def find_roles(texts: Iterable[str]) -> dict[str, Label]:
    """Find the column of each role.

    Letter case decides first, as between Omega and omega, and is then ignored.
    """
    free = {text: _letters(text) for text in texts}
    found: dict[str, Label] = {}
    for fold in (str, str.lower):
        exact = set(found)
        for role, names in _NAMES.items():
            if role in exact:
                continue
            # In a table that has "a" and not "A", letter case is meant, so "Q" is the aphelion.
            is_aphelion = role == "q" and "a" in exact
            # With no H, "g" and "u" are magnitudes. Beside an "H", so is "u", but "g" may be G.
            is_band = role in ("G", "U") and ("H" not in found or (role == "U" and "H" in exact))
            usable = names[1:] if fold is str.lower and (is_aphelion or is_band) else names
            for name, (text, word) in itertools.product(usable, free.items()):
                if fold(word[: len(name)]) != fold(name):
                    continue
                if label := _qualified(role, text, word[len(name) :].lower()):
                    found[role] = label
                    del free[text]
                    break
    return found


def may_be_epoch(name: str, first_cells: list[str]) -> bool:
    """Say whether a column holds dates, and is not named for some other event."""
    days = to_floats(first_cells)
    is_date = np.isnan(days) & np.array([bool(parse_date(cell)) for cell in first_cells], bool)
    # Five digits may as well be an asteroid's number, unless they are named as a date.
    is_date |= count_by_size(days) != "" if _NAMES_A_DATE.search(name) else days // 1e5 == 24
    return not _OTHER_DATE.search(name) and 2 * is_date.sum() >= len(is_date) > 0


class OrbitVocabulary(Vocabulary):
    """The columns of elements and of states."""

    subject = "orbits"
    dialects = (HORIZONS, SBDB, MPC, LAYUP, OPENORB)
    numeric_roles = ("incl", "vx")
    fewest_numbers = 6
    has_commented_rows = False  # A name may begin with any character.

    def label(self, names: Sequence[str]) -> list[Label]:
        """Label each column. Of two with one name, only the first has a role."""
        found = {label.text: label for label in find_roles(names).values()}
        return [found.pop(name, Label(name)) for name in names]

    def lacks(self, labels: Sequence[Label]) -> str:
        """Ask for one whole set of elements. A column with no role may prove to be the epoch."""
        return self.lacks_roles(labels, {label.role or "epoch" for label in labels})

    def lacks_roles(self, labels: Sequence[Label], roles: set[str]) -> str:
        """Say what is needed, unless the roles hold a whole set."""
        if complete_sets(roles | {date for date, parts in CALENDAR.items() if roles >= set(parts)}):
            return ""
        return (
            "a table of orbits needs the columns e, incl, node and argper with either q and Tp or "
            "a, M and epoch; or else x, y, z, vx, vy, vz and epoch. This one has "
            f"{', '.join(label.text[:40] for label in labels[:30]) or 'none'}"
        )

    def is_header(self, line: str, delimiter: str) -> bool:
        """Look for six names or more that hold a set of elements."""
        names = split_names(line, delimiter) if _MAY_BE_HEADER.search(line) else []
        return len(names) >= 6 and not self.lacks(self.label(names))

    def shortest_row(self, labels: Sequence[Label], delimiter: str) -> int:
        """Ask for a cell beyond the last needed one, or for all if blanks could hide a gap."""
        last = max(n for n, label in enumerate(labels, 1) if label.role not in ("", *_OPTIONAL))
        return len(labels) if delimiter in BLANKS else min(last + 1, len(labels))

    def is_near(self, labels: Sequence[Label]) -> bool:
        """Look for two of the names that only orbits have."""
        return len({x.role for x in labels} & {"e", "incl", "node", "argper", "vx", "vy"}) >= 2

    def check(self, names: Sequence[str], report: Report, line: int | None = None) -> list[Label]:
        """Also refuse a column that is doubled."""
        labels = super().check(names, report, line)
        if doubled := [x.text for x in labels if x.role and names.count(x.text) > 1]:
            raise report.error(f"two columns are named {doubled[0]!r}", line)
        return labels

    def wants(self, label: Label, first_cells: list[str]) -> bool:
        """Also keep a column that may be the epoch."""
        return bool(label.role) or may_be_epoch(label.text, first_cells)

    def pack(self, label: Label, cells: list[str]) -> Any:
        """Read numbers at once, since a whole catalogue's would be large as text."""
        if label.role in _TEXTS:
            return super().pack(label, [unguard_text(normalize("NFC", cell)) for cell in cells])
        if label.role in (*CALENDAR, "") and not all(map(_DAY_NUMBER.fullmatch, cells)):
            return np.array(cells, dtype=object)
        return to_floats(cells, read_number)


ORBITS = OrbitVocabulary()
