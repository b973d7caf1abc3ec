"""Tables of elements or of states, under our names or another program's."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time

from ..._utils.tables import column_texts
from ...core.arrays import PARAMETERS, Floats
from ...core.constants import K
from ...exceptions import warn
from ...geometry.quantities import require, to_value, unit_of
from ...observations.columns.cells import keyword, to_float
from ...observations.designations import normalize
from ...orbits.arguments import as_names
from ...orbits.batch import DOUBT_KEYS, PER_ORBIT_KEYS
from ...orbits.motion import shared_forces
from ...orbits.names import is_comet
from ...orbits.nongravitational import TERM_UNITS, Law, NonGravitational
from ...tabular.report import Sieve
from ..assembly import Columns, assemble, complete_sets
from ..element_sets import ELEMENT_SETS, covariance_to_ecliptic
from ..epochs import calendar_parts, tdb_parts, time_parts
from ..mpc.web_service import COMET_ROUNDING, ROUNDING, comet_magnitudes
from . import axes, cells
from .vocabulary import CALENDAR, HORIZONS, LAYUP, MPC, OURS, SBDB, UNITS, dialect_of, match_labels

# The FORMAT of layup, Sorcha and OpenOrb. B before it means barycentric, and EQ after equatorial.
_FORMATS = {"COM": "cometary", "KEP": "keplerian", "CAR": "cartesian", "CART": "cartesian"}
_YES = ("", "true", "1", "yes")  # A blank states no doubt.
_SERIAL_DATES = 30_000, 55_000  # A spreadsheet counts these days from 1900: 1982 to 2050.
_ANGLES = ("incl", "node", "argper")


def missing_columns(labels: Any) -> str | None:
    """Say what a table with these names of columns lacks, if it can hold no orbit."""
    roles = set(match_labels(labels))
    if complete_sets(roles | {date for date, parts in CALENDAR.items() if roles >= set(parts)}):
        return None
    return (
        "a table of orbits needs the columns e, incl, node and argper with either q and Tp or a, "
        "M and epoch; or else x, y, z, vx, vy, vz and epoch. This one has "
        f"{', '.join(label[:40] for label in list(labels)[:30]) or 'none'}"
    )


class _Table:
    """A table's columns, by our names. Those of a file, which has a sieve, may lack their units."""

    def __init__(
        self, columns: Mapping[str, Any], meta: Mapping[str, Any], sieve: Sieve | None
    ) -> None:
        self._columns, self.meta, self.sieve = columns, meta, sieve
        self.labels = match_labels(columns)
        is_ours = self.has("model") or {"model", "MODEL"} & meta.keys()
        self.dialect = OURS if is_ours else dialect_of(columns)
        self.bare: list[str] = []
        """The roles of the columns whose unit or time scale had to be assumed."""

    @property
    def is_named_by_horizons(self) -> bool:
        is_target = self.has("name") and self.labels["name"].text == "targetname"
        return is_target and self.dialect is not OURS

    def has(self, *roles: str) -> bool:
        return all(role in self.labels for role in roles)

    def raw(self, role: str) -> Any:
        return self._columns[self.labels[role].text]

    def texts(self, role: str) -> list[str]:
        """Return the cells as text, or no cells if there is no such column."""
        texts = column_texts(self.raw(role)) if self.has(role) else []
        return ["" if text in ("None", "nan", "<NA>") else text for text in texts]

    def numbers(self, role: str) -> Floats:
        """Return the numbers in our unit."""
        label, values, unit = self.labels[role], cells.numbers(self.raw(role)), UNITS.get(role)
        stated = unit_of(self.raw(role)) or label.unit
        if unit in (None, u.one, u.mag):
            return values
        if stated is None and (self.dialect or self.sieve):
            self.bare += [role] * (self.dialect is None)
            return values
        if isinstance(stated, u.UnrecognizedUnit):
            raise ValueError(f"the column {label.text!r} is in {stated.name!r}, an unknown unit")
        one = 1.0 if stated is None else 1.0 * stated
        return values * to_value(one, unit, f"the column {label.text!r}")

    def dates(self, role: str) -> Floats:
        label, column = self.labels[role], self.raw(role)
        if isinstance(column, Time):
            return time_parts(column)
        if self.dialect is OURS and column.shape[1:] == (2,):  # FITS, without astropy_native.
            return tdb_parts(*cells.numbers(column).T)
        if column.dtype.kind == "f" and column.dtype.itemsize < 8:
            raise ValueError(f"the column {label.text!r} is float32, too coarse for a date")
        if not (self.dialect or label.day_count or label.scale):
            if self.sieve is None:
                raise TypeError(
                    f"the column {label.text!r} must be an astropy Time, which has a scale"
                )
            self.bare.append(role)
            values = cells.numbers(column)
            if ((values > _SERIAL_DATES[0]) & (values < _SERIAL_DATES[1])).any():
                raise ValueError(
                    f"the column {label.text!r} may hold MJDs or a spreadsheet's dates; if they "
                    f"are MJDs, name it {role}_mjd, and else save them as text such as 2025-11-21"
                )
        count, scale = (
            (self.dialect.day_count, self.dialect.scale) if self.dialect else (None, "tdb")
        )
        return cells.dates(column, label.text, label.day_count or count, label.scale or scale)

    def setting(self, name: str, default: Any) -> Any:
        """Return what all the rows share, from a column or else from the meta."""
        stated = self.meta.get(name, self.meta.get(name.upper(), default))  # FITS has capitals.
        tidy = str if name == "covariance_labels" else keyword
        stated = tidy(stated) if isinstance(stated, str) else stated
        if not self.has(name):
            return stated
        # The meta decides if it was changed after the column was made, or is a file's header.
        written = (getattr(self.raw(name), "meta", None) or {}).get("written")
        is_changed = isinstance(self.meta.get(name), str) and written not in (None, stated)
        if is_changed or (written is None and self.meta.keys() >= {name, "format_version"}):
            return stated
        texts = self.texts(name)
        found = set(itertools.compress(texts, self.sieve.kept) if self.sieve else texts) - {""}
        words = sorted(set(map(tidy, found)))
        if name == "model" and texts and not words and name not in self.meta:
            raise ValueError("the column 'model' is blank; it must say planets or two-body")
        if len(words) > 1 and name == "forces":
            return shared_forces(self.setting("model", None), words)
        if len(words) > 1:
            raise ValueError(
                f"the rows differ in their {name} ({', '.join(words[:10])}), which one batch "
                f"cannot; take those of one {name}, as in table[table[{name!r}] == {words[0]!r}]"
            )
        return stated if not words else words[0].split() if " " in words[0] else words[0]


def from_columns(
    given: Mapping[str, Any],
    meta: Mapping[str, Any],
    sieve: Sieve | None = None,
    model: str = "two-body",
) -> Any:
    """Make an orbit of each row. ``model`` holds for rows with an epoch, if none is stated."""
    if complaint := missing_columns(given):
        raise ValueError(complaint)
    table = _Table(given, meta, sieve)
    _reject_failures(table)
    columns = _elements(table) | _names(table) | _formats(table)
    _add_frames(table, columns)
    _check_title(table, columns)
    options: dict[str, Any] = {"meta": _meta(table, columns)}
    if table.dialect is OURS:
        stated = table.setting("model", None)
        options["model"] = "two-body" if stated is None else stated
        # Tables of the first release state their model alone, and it had the basic forces.
        options["forces"] = table.setting("forces", "full" if stated is None else "basic")
    elif "epoch" in columns:
        options["model"] = "planets" if table.dialect else model
    _add_force(table, columns)
    if TERM_UNITS.keys() & columns.keys():
        law = _once(table.setting("law", NonGravitational.law), len(Law._fields))
        options["law"] = [cells.read_number(str(x)) for x in law] if type(law) is list else law
    if labels := _add_covariance(table, columns):
        options["covariance_labels"] = labels
    if "covariance" in columns and np.any(rows := columns.get("equatorial", False)):
        columns["covariance"][rows] = covariance_to_ecliptic(columns["covariance"][rows])
    _report_bare(table, columns)
    return assemble(columns, sieve, **options)


def _is_mpc_database(table: _Table) -> bool:
    """Tell the MPC's table of ``mpc_orb`` orbits, which has every digit, from its exports."""
    return table.has("Tp") and table.labels["Tp"].text.lower() == "peri_time"


def _elements(table: _Table) -> Columns:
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
        columns[role] = np.where(np.isinf(values), np.nan, values)
    if table.has(*CALENDAR["Tp"]) and "H" in columns:
        columns |= comet_magnitudes(columns.pop("H"), columns.pop("G", np.nan))
    return columns


def _names(table: _Table) -> Columns:
    """Return the designations, and the fuller names by which the orbits can also be found."""
    role = "name" if table.has("name") else "designation"
    if not (table.dialect and table.dialect.is_catalogue):
        wanted = {"name": role, "full_name": "full_name"}
        columns = {
            key: column_texts(table.raw(one), strip=False)
            for key, one in wanted.items()
            if table.has(one)
        }
        if table.is_named_by_horizons:
            columns["name"] = [normalize(name) for name in as_names(columns["name"]).tolist()]
        return {key: as_names(texts) for key, texts in columns.items()}
    roles = ("number", "name", "prefix", "designation", "full_name")
    texts = [as_names(table.texts(role)).tolist() for role in roles]
    rows = [_identity(*row) for row in itertools.zip_longest(*texts, fillvalue="")]
    names, full_names = zip(*rows, strict=True) if rows else ((), ())
    both = {"name": names, "full_name": full_names}
    return {key: as_names(values) for key, values in both.items() if any(values)}


def _identity(number: str, name: str, prefix: str, designation: str, full: str) -> tuple[str, str]:
    """Return the designation in a catalogue's row, and a fuller name if it has one."""
    number = number.strip("()").removesuffix(".0")  # pandas makes floats of a column with gaps.
    if prefix and " " in designation:
        designation = f"{prefix}/{designation}"
    # JPL's designation of a comet lacks the letter of its kind.
    short = number or (designation if "/" not in full else "") or normalize(full or name)
    if not full and (name or number):
        first = number or designation
        full = f"{first} {name} {f'({designation})' * (designation not in ('', first))}"
    full = " ".join(full.split())
    return short, "" if full.strip("()") == short else full


def _formats(table: _Table) -> Columns:
    """Read the columns that say what kind of elements a row has."""
    if table.has("equinox"):
        other = np.array(["2000" not in text and bool(text) for text in table.texts("equinox")])
        _reject(table, other, "the equinox is not J2000")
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


def _frame_words(table: _Table, size: int) -> Iterator[list[str]]:
    """Yield each row's words from the columns, or else the keywords, that may name a frame."""
    # In FITS, ORIGIN is the institution that made the file.
    stated = {k: v for k, v in table.meta.items() if type(k) is type(v) is str and k != "ORIGIN"}
    # In the header of a saved fit, the frame is that of the observations.
    keywords = {} if "format_version" in table.meta else match_labels(stated)
    for role in axes.ROLES:
        if table.has(role):
            name, texts = table.labels[role].text, axes.as_words(role, table.texts(role))
            known = axes.read_frames(texts, has_states=False).is_known
            if any(itertools.compress(texts, known)):
                _reject(table, ~known, f"its {name} is not understood")
            elif not known.all():
                warn(f"the column {name!r} names no known frame or origin, and is ignored")
            yield texts
        elif role in keywords:
            yield axes.as_words(role, [stated[keywords[role].text]]) * size


def _check_title(table: _Table, columns: Columns) -> None:
    title = table.meta.get("comments")
    for word in sorted(axes.mentions(title if isinstance(title, list) else ())):
        if word not in columns:
            warn(
                f"the title says {word!r}, but the orbits were read as heliocentric and on the "
                "J2000 ecliptic; a line or a column such as 'origin: SSB' or 'frame: equatorial' "
                "would change that"
            )


def _add_frames(table: _Table, columns: Columns) -> None:
    """Add the origin and the axes that columns or keywords name."""
    has_states = "e" not in columns
    if not (parts := list(_frame_words(table, len(columns["x" if has_states else "e"])))):
        return
    found = axes.read_frames(list(map(" ".join, zip(*parts, strict=True))), has_states=has_states)
    for fault in sorted(set(found.fault) - {""}):
        _reject(table, found.fault == fault, fault)
    for name in ("barycentric", "equatorial"):
        columns[name] = getattr(found, name) | columns.get(name, False)
    if "epoch" not in columns and (found.barycentric | found.equatorial).any():
        _reject(table, found.barycentric, "barycentric elements need an epoch")
        columns["epoch"] = columns["Tp"]


def _meta(table: _Table, columns: Columns) -> dict[str, Any]:
    """Return what holds for all the orbits, and take it out of the columns."""
    meta = table.meta.get("orbit")
    meta = dict(meta) if isinstance(meta, dict) else {}
    if isinstance(meta.get("arc"), list) and len(meta["arc"]) > 2:
        del meta["arc"]  # Those of several stacked tables, end to end.
    for key in PER_ORBIT_KEYS:
        if key in UNITS and isinstance(meta.get(key), str):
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


def _rounding(table: _Table, columns: Columns) -> dict[str, float]:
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


def _add_force(table: _Table, columns: Columns) -> None:
    terms = {name: table.numbers(name) for name in TERM_UNITS if table.has(name)}
    if table.dialect is MPC:
        if any(np.nan_to_num(values).any() for values in terms.values()):
            warn("the MPC does not state the unit of A1, A2 and A3, so they are left out")
        return
    columns |= terms
    if terms and table.dialect is SBDB:  # The export leaves out the law.
        acting = np.nan_to_num(list(terms.values())).any(axis=0)
        columns["law"] = np.full(np.size(acting), NonGravitational.law, dtype=object)
        for row in np.flatnonzero(acting) if "name" in columns else ():
            if is_comet(columns["name"][row]):
                columns["law"][row] = "water-ice"


def _add_covariance(table: _Table, columns: Columns) -> Any:
    """Add the covariance, from one column or from one for each entry, and return its labels."""
    if table.has("covariance"):
        entries = cells.numbers(table.raw("covariance"))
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


def _report_bare(table: _Table, columns: Columns) -> None:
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


def _reject(table: _Table, where: Any, reason: str) -> None:
    return table.sieve.reject(where, reason) if table.sieve else require(~where, reason)


def _reject_failures(table: _Table) -> None:
    if table.dialect is LAYUP and table.has("flag"):
        _reject(table, table.numbers("flag") != 0, "its flag says that the fit failed")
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


def _refuse_other_centre(table: _Table) -> None:
    """Horizons does not name its centre, but the mean motion gives away the central mass."""
    if table.has("n", "a", "e"):
        n, a, e = (cells.numbers(table.raw(role)) for role in "nae")
        require(
            ~(np.abs(np.radians(n) * np.abs(a) ** 1.5 / K - 1) > 1e-5) | (np.abs(e - 1) < 1e-9),
            "ask Horizons for location='500@10': the elements are not heliocentric",
        )
