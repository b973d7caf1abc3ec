"""Tables of elements or of states, under our names or another program's."""

import itertools
import math
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table

from ..._utils.tables import column_texts
from ...core.arrays import PARAMETERS
from ...core.constants import K
from ...exceptions import warn
from ...geometry.centers import CENTERS
from ...geometry.quantities import require, unit_of
from ...observations.designations import is_comet, normalize, tidy_name
from ...orbits import OrbitalElements
from ...orbits.arguments import as_names
from ...orbits.batch import DOUBT_KEYS, PER_ORBIT_KEYS
from ...orbits.motion import MODEL_ASSUMED
from ...orbits.nongravitational import TERM_UNITS, Law, NonGravitational
from ...tabular.cells import keyword, read_number, to_float
from ...tabular.containers import name_columns
from ...tabular.report import Report
from ...tabular.vocabulary import NamedColumns
from ..assembly import ElementColumns, assemble, calendar_parts, complete_sets, reject
from ..element_sets import ELEMENT_SETS, covariance_to_ecliptic
from ..mpc.web_service import COMET_ROUNDING, ROUNDING, comet_magnitudes
from .by_role import RoleTable, add_frames, check_title, read_numbers
from .vocabulary import CALENDAR, HORIZONS, LAYUP, MPC, ORBITS, OURS, ROLE_UNITS, SBDB

# The FORMAT of layup, Sorcha and OpenOrb. B before it means barycentric, and EQ after equatorial.
_FORMATS = {"COM": "cometary", "KEP": "keplerian", "CAR": "cartesian", "CART": "cartesian"}
_YES = ("", "true", "1", "yes")  # A blank states no doubt.
_NO_MAGNITUDE = 99  # as in JPL's lists
_STEEPEST = 2  # No slope G is larger, so such a column "g" has magnitudes in that band.
_ANGLES = ("incl", "node", "argper")


def from_astropy(
    table: Table, report: Report | None = None, model: str = "two-body"
) -> OrbitalElements:
    """Make an orbit of each row of a table, which has a ``report`` if it is from a file."""
    source = name_columns(table.columns, ORBITS, report or Report("the table"))
    title = table.meta.get("comments")
    source.keywords, source.title = table.meta, title if isinstance(title, list) else []
    return from_columns(source, is_file=report is not None, model=model)


def from_columns(
    source: NamedColumns, *, is_file: bool, model: str = "two-body"
) -> OrbitalElements:
    """Make an orbit of each row. ``model`` holds for rows with an epoch, if none is stated."""
    table = RoleTable(source, is_file=is_file)
    _reject_failures(table)
    columns = _elements(table) | _names(table) | _formats(table)
    _add_centers(table, columns)
    add_frames(table, columns)
    check_title(source.title, columns)
    options: dict[str, Any] = {"meta": _meta(table, columns)}
    if table.dialect is OURS:
        stated = table.setting("model", None)
        options["model"] = "two-body" if stated is None else stated
        # Tables of the first release state their model alone, and it had the basic forces.
        options["forces"] = table.setting("forces", "full" if stated is None else "basic")
    elif "epoch" in columns:
        options["model"] = "planets" if table.dialect else model
    is_assumed = table.dialect in (None, OURS) and table.setting("model", None) is None
    if is_assumed and options.get("model") == "two-body" and "epoch" in columns:
        options["meta"][MODEL_ASSUMED] = True
    _add_force(table, columns)
    if TERM_UNITS.keys() & columns.keys():
        law = _once(table.setting("law", NonGravitational.law), len(Law._fields))
        options["law"] = [read_number(str(x)) for x in law] if type(law) is list else law
    if labels := _add_covariance(table, columns):
        options["covariance_labels"] = labels
    if "covariance" in columns and np.any(rows := columns.get("equatorial", False)):
        columns["covariance"][rows] = covariance_to_ecliptic(columns["covariance"][rows])
    _report_bare(table, columns)
    return assemble(columns, table.sieve, **options)


def _is_mpc_database(table: RoleTable) -> bool:
    """Tell the MPC's table of ``mpc_orb`` orbits, which has every digit, from its exports."""
    return table.has("Tp") and table.labels["Tp"].text.lower() == "peri_time"


def _elements(table: RoleTable) -> ElementColumns:
    columns = {role: table.dates(role) for role in CALENDAR if table.has(role)}
    for role, parts in CALENDAR.items():
        if table.has(*parts):
            columns[role] = calendar_parts(*map(table.numbers, parts))
    if table.dialect is MPC and "Tp" in columns:  # A comet with no epoch holds near perihelion.
        epoch = columns.get("epoch", np.nan)
        columns["epoch"] = np.where(np.isnan(epoch), columns["Tp"], epoch)
    kinds = complete_sets({*table.labels, *columns})
    if table.dialect is MPC and "keplerian" in kinds and not _is_mpc_database(table):
        kinds = ["keplerian"]  # The MPC derives q and Tp from these, and rounds them again.
    # A file's row may fill only its second set. A table's other columns may lack their units.
    kinds = kinds if table.dialect else kinds[:1]
    for role in {role for kind in kinds for role in ELEMENT_SETS[kind]} - {"Tp"}:
        columns[role] = table.numbers(role)
    if table.dialect is HORIZONS or table.is_named_by_horizons:
        _refuse_other_centre(table)
    for role in filter(table.has, ("H", "G", "M1", "K1", "U")):
        values = table.numbers(role)
        columns[role] = np.where(np.abs(values) < _NO_MAGNITUDE, values, np.nan)
    if table.has(*CALENDAR["Tp"]) and "H" in columns:
        columns |= comet_magnitudes(columns.pop("H"), columns.pop("G", np.nan))
    is_g = "G" in columns and table.labels["G"].text.startswith("g")
    if is_g and (columns["G"] > _STEEPEST).sum() > (columns["G"] <= _STEEPEST).sum():
        del columns["G"]
    return columns


def _names(table: RoleTable) -> ElementColumns:
    role = "name" if table.has("name") else "designation"
    if table.dialect not in (SBDB, MPC):  # Only their name stands beside a designation.
        wanted = {"name": role, "full_name": "full_name"}
        columns = {
            key: column_texts(table.raw(one), strip=False)
            for key, one in wanted.items()
            if table.has(one)
        }
        if table.is_named_by_horizons or columns.keys() == {"full_name"}:
            full = as_names(columns.get("name", columns.get("full_name")))
            columns["name"] = [tidy_name(name) for name in full.tolist()]
        return {key: as_names(texts) for key, texts in columns.items()}
    roles = ("number", "name", "prefix", "designation", "full_name")
    texts = [as_names(table.texts(role)).tolist() for role in roles]
    rows = [_identity(*row) for row in itertools.zip_longest(*texts, fillvalue="")]
    names, full_names = zip(*rows, strict=True) if rows else ((), ())
    both = {"name": names, "full_name": full_names}
    return {key: as_names(values) for key, values in both.items() if any(values)}


def _identity(number: str, name: str, prefix: str, designation: str, full: str) -> tuple[str, str]:
    number = number.strip("()").removesuffix(".0")  # pandas makes floats of a column with gaps.
    if prefix and " " in designation:
        designation = f"{prefix}/{designation}"
    # JPL's designation of a comet lacks the letter of its kind.
    short = number or (designation if "/" not in full else "") or normalize(full or name)
    if not full and (name or number):
        other = f" ({designation})" if number and designation not in ("", number) else ""
        full = f"{number or designation} {name}{other}"
    full = " ".join(full.split())
    return short, "" if full.strip("()") == short else full


def _formats(table: RoleTable) -> ElementColumns:
    if table.has("equinox"):
        other = np.array(["2000" not in text and bool(text) for text in table.texts("equinox")])
        reject(table.sieve, other, "the equinox is not J2000")
    if not table.has("FORMAT") or table.dialect is OURS:
        return {}
    words = [keyword(text).upper().replace("_", "") for text in table.texts("FORMAT")]
    kinds = [_FORMATS.get(word.removeprefix("B").removesuffix("EQ"), "unknown") for word in words]
    if table.dialect is None and set(kinds) == {"unknown"}:
        return {}
    return {
        "element_set": np.array(kinds, dtype=str),
        "barycentric": np.array([word.startswith("B") for word in words]),
        "equatorial": np.array([word.endswith("EQ") for word in words]),
    }


def _add_centers(table: RoleTable, columns: ElementColumns) -> None:
    """Take our own column of centres, which is then no word on the frame."""
    names = [keyword(text) or "sun" for text in table.texts("origin")]
    is_ours = table.dialect is OURS and columns.keys() >= {"q", "Tp", "epoch"}
    if is_ours and {"sun"} < {"sun", *names} <= CENTERS.keys():
        columns["center"] = np.array(names, dtype=str)
        # By way of au, q would lose its last bit.
        if (unit_of(table.raw("q")) or table.labels["q"].unit) == u.km:
            columns["q_km"] = read_numbers(table.raw("q"))
        del table.labels["origin"]


def _meta(table: RoleTable, columns: ElementColumns) -> dict[str, Any]:
    """Return what holds for all the orbits, and take it out of the columns."""
    meta = table.meta.get("orbit")
    meta = dict(meta) if isinstance(meta, dict) else {}
    if isinstance(meta.get("arc"), list) and len(meta["arc"]) > 2:
        del meta["arc"]  # Those of several stacked tables, end to end.
    for key in PER_ORBIT_KEYS:
        if key in ROLE_UNITS and isinstance(meta.get(key), str):
            meta[key] = to_float(meta[key])
        if key in columns and meta.get(key) is not None:
            shared = np.full(len(columns[key]), meta[key])
            if np.array_equal(columns[key], shared, equal_nan=columns[key].dtype.kind == "f"):
                del columns[key]
    for flag, word in zip(DOUBT_KEYS, ("unconverged", "unconstrained"), strict=True):
        words = (map(keyword, table.texts(role)) for role in (flag, "status"))
        rows = list(itertools.zip_longest(*words, fillvalue=""))
        if any(stated or status == word for stated, status in rows):
            holds = np.array([stated in _YES and status != word for stated, status in rows])
            kept = holds[table.sieve.kept] if table.sieve else holds
            meta[flag] = bool(kept.all())
            if kept.any() and not kept.all():
                columns[flag] = holds
    if table.dialect not in (None, OURS):
        meta = {"source": table.dialect.source} | _rounding(table, columns) | meta
    return meta


def _rounding(table: RoleTable, columns: ElementColumns) -> dict[str, float]:
    if table.dialect is MPC and not _is_mpc_database(table):
        return {"rounding": COMET_ROUNDING if table.has(*CALENDAR["Tp"]) else ROUNDING}
    if table.dialect is not SBDB or "incl" not in columns:
        return {}
    angles = np.nan_to_num([columns[name] for name in _ANGLES], posinf=0).clip(-720, 720)
    decimals = next((n for n in range(2, 8) if (np.round(angles, n) == angles).all()), None)
    if decimals == 2:
        warn("the angles are rounded to 0.01°; ask SBDB for full precision")
    # ROUNDING is that of five decimals.
    return {} if decimals is None else {"rounding": ROUNDING * 10.0 ** (5 - decimals)}


def _once(entry: Any, size: int) -> Any:
    """Undo `~astropy.table.vstack`, which repeats a list in the meta for each of its tables."""
    if isinstance(entry, list) and size and entry == entry[:size] * (len(entry) // size):
        return entry[:size]
    return entry


def _add_force(table: RoleTable, columns: ElementColumns) -> None:
    terms = {name: table.numbers(name) for name in TERM_UNITS if table.has(name)}
    if table.dialect is MPC or "epoch" not in columns:
        if any(np.nan_to_num(values).any() for values in terms.values()):
            lack = "the MPC does not state the unit of"
            lack = lack if table.dialect is MPC else "the table has no epoch to go with"
            warn(f"{lack} A1, A2 and A3, so they are left out")
        return
    columns |= terms
    if terms and table.dialect is SBDB:  # The export leaves out the law.
        acting = np.nan_to_num(list(terms.values())).any(axis=0)
        columns["law"] = np.full(np.size(acting), NonGravitational.law, dtype=object)
        for row in np.flatnonzero(acting) if "name" in columns else ():
            if is_comet(columns["name"][row]):
                columns["law"][row] = "water-ice"


def _add_covariance(table: RoleTable, columns: ElementColumns) -> Any:
    """Add the covariance, from one column or from one for each entry, and return its labels."""
    if table.has("covariance"):
        entries = read_numbers(table.raw("covariance"))
        side = math.isqrt(math.prod(entries.shape[1:]))  # Some programs flatten a cell.
        if side < 6 or entries.size != len(entries) * side**2:
            raise ValueError("each cell of the column 'covariance' must be a square matrix")
        columns["covariance"] = entries.reshape(-1, side, side)
        labels = table.setting("covariance_labels", None)
        return _once(labels, columns["covariance"].shape[-1])
    for key, names in (("covariance", PARAMETERS), ("element_covariance", range(6))):
        if rows := [name for name in names if table.has(f"cov_{name}_{name}")]:
            size = len(table.raw(f"cov_{rows[0]}_{rows[0]}"))
            columns[key] = covariance = np.full((size, len(rows), len(rows)), np.nan)
            for i, j in zip(*np.triu_indices(len(rows)), strict=True):
                if table.has(role := f"cov_{rows[i]}_{rows[j]}"):
                    covariance[:, i, j] = covariance[:, j, i] = table.numbers(role)
            return rows if key == "covariance" else None
    return None


def _report_bare(table: RoleTable, columns: ElementColumns) -> None:
    """Warn of what a file left unsaid, or refuse it if its angles may be radians."""
    if not table.bare or table.sieve is None:
        return
    angles = [columns[name] for name in (*_ANGLES, "M") if name in table.bare]
    if len(angles) > 1 and not (np.abs(np.nan_to_num(angles, posinf=0)) > 2 * np.pi).any():
        raise ValueError(
            "the angles may be in degrees or in radians; end the names of their columns with the "
            "unit, as in incl_deg or incl_rad"
        )
    names = ", ".join(sorted(table.labels[role].text for role in table.bare))
    warn(
        f"{table.sieve.report.name}: no unit or time scale is given for {names}; au, degrees "
        "and TDB were assumed"
    )


def _reject_failures(table: RoleTable) -> None:
    if table.dialect is LAYUP and table.has("flag"):
        reject(table.sieve, table.numbers("flag") != 0, "its flag says that the fit failed")
    if not table.has("status", "designation"):
        return
    failed = np.array([keyword(text) == "failed" for text in table.texts("status")], dtype=bool)
    count = f"{failed.sum()} of {'' if table.sieve else 'the '}{len(failed)} rows have no orbit"
    if failed.any() and table.sieve is None:
        raise ValueError(
            f"{count}, the first being {table.texts('designation')[failed.argmax()]!r}; leave "
            "them out with table[table['status'] != 'failed']"
        )
    if failed.any() and table.sieve is not None:
        if failed.all():
            raise ValueError("no row has an orbit")
        table.sieve.kept &= ~failed
        warn(f"{table.sieve.report.name}: {count}, and are left out")


def _refuse_other_centre(table: RoleTable) -> None:
    """Horizons does not name its centre, but the mean motion gives away the central mass."""
    if table.has("n", "a", "e"):
        n, a, e = (read_numbers(table.raw(role)) for role in "nae")
        require(
            ~(np.abs(np.radians(n) * np.abs(a) ** 1.5 / K - 1) > 1e-5) | (np.abs(e - 1) < 1e-9),
            "ask Horizons for location='500@10': the elements are not heliocentric",
        )
