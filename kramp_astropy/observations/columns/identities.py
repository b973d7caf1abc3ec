"""Which object, which detection and which observatory each row of a sheet names."""

import re

import numpy as np

from ..._utils.output import unguard_text
from ...core.arrays import Strings
from ...tabular.cells import NOTHING, factorize, plain_text, to_float
from ...tabular.sources import without_colours
from ..designations import is_permanent, is_provisional, normalize, tidy_name
from ..sheet import Sheet
from ..table import name_objects

# Three times the longest name of a comet. An array of strings is as wide as its longest.
_MAX_LENGTH = 200
# How a spreadsheet or a float shows a long number that it has rounded.
_ROUNDED = re.compile(r"-?\d(?:[.,]\d+)?[eE]\+\d\d")
# Observers name their finds like this, and T1234 is also the packed form of 291234.
_OWN_NAME = re.compile(r"[A-Za-z][0-9]{4}")


def read_designations(sheet: Sheet) -> Strings:
    """Give each row's number if it has one, and else its other name."""
    columns, report = sheet.columns, sheet.report

    def words(role: str) -> list[str]:
        if role not in columns:
            return [""] * sheet.size
        names, index = factorize(columns[role].texts())
        for n, name in enumerate(names):
            if len(name) > _MAX_LENGTH:
                message = f"a name of {len(name):,} characters; the limit is {_MAX_LENGTH}"
                raise report.error(message, sheet.sieve.line[np.argmax(index == n)])
        # Rubin gives the number 0 to a detection that belongs to no object.
        nothing = NOTHING | {"0"} if columns[role].label.text.lower() == "ssobjectid" else NOTHING
        tidied = ["" if x.lower() in nothing else unguard_text(plain_text(x)) for x in names]
        return [tidied[n] for n in index.tolist()]

    # Alone, a column called "number" is as likely to count the rows.
    if "desig" in columns or "note2" in columns:
        distinct, index = factorize(zip(*map(words, ("number", "comettype", "desig")), strict=True))
        return name_objects([_from_astroquery(*names) for names in distinct], report)[index]
    roles = ("permid", "provid", "designation", "trksub", "artsat")
    rows, index = factorize(zip(*map(words, roles), strict=True))
    return name_objects([_from_ades(*names) for names in rows], report)[index]


def read_obs_ids(sheet: Sheet) -> Strings:
    """Give the source's own id for each detection, as text with all its digits."""
    if (cells := sheet.columns.get("obs_id")) is None:
        return np.array("")
    ids = ["" if text.lower() in NOTHING else unguard_text(text) for text in cells.texts()]
    ids = [text.removesuffix(".0") if text[:-2].isdecimal() else text for text in ids]
    is_rounded = _ROUNDED.fullmatch if cells.is_text else lambda text: abs(to_float(text)) >= 2**53
    if spoilt := [n for n, text in enumerate(ids) if len(text) > _MAX_LENGTH or is_rounded(text)]:
        sheet.report.assume(
            f"Ids in {cells.label.text!r} that were rounded or are too long were left out: "
            f"{len(spoilt)}, the first in {sheet.report.unit} {sheet.sieve.line[spoilt[0]]}."
        )
    for row in spoilt:
        ids[row] = ""
    return np.array(ids, str)


def _ungroup(name: str) -> str:
    """Remove the thousands separator or the decimal that a spreadsheet put in a number."""
    name = re.sub(r"^(\d+)[.,]0$", r"\1", name)
    return re.sub(r"^([1-9]\d{0,2})[,.' ](\d{3})$", r"\1\2", name)


def _unmark(name: str) -> str:
    """Remove bold type or colour that was pasted with a designation. Other names keep theirs."""
    bare = re.sub(r"</?\w+>|&nbsp;|\*\*|`", "", without_colours(name))
    is_designation = bare != name and (is_permanent(bare) or is_provisional(bare))
    return bare if is_designation else name


def _from_ades(
    permanent: str, provisional: str, free: str, tracklet: str, satellite: str
) -> tuple[str, str]:
    # Files put a number in provID, and even swap the two, so each name is judged by its form.
    names = [normalize(_ungroup(_unmark(name))) for name in (permanent, provisional) if name]
    if free:
        names.append(free if _OWN_NAME.fullmatch(free) else tidy_name(_ungroup(_unmark(free))))
    number = next(filter(is_permanent, names), "")
    return number, next((name for name in names if name != number), _ungroup(tracklet) or satellite)


def _from_astroquery(number: str, comet_type: str, other: str) -> tuple[str, str]:
    """Give the number and the provisional designation, mending astroquery's spelling."""
    # Its alphabet lacks "j", so the cycles 450 to 459 come out as -10 to -19.
    other = re.sub(r"^(\d{4} [A-Z]{2})-1(\d)$", r"\g<1>45\2", other)
    if not comet_type:
        return normalize(number), normalize(other)
    # It puts a fragment's letter before the comet's order in the half-month.
    if found := re.fullmatch(r"(\d+ [A-Z])([a-z])(\d+)", other):
        other = f"{found[1]}{found[3]}-{found[2].upper()}"
    other = normalize(f"{comet_type}/{other}") if other else ""
    if not number:
        return "", other
    fragment = re.search(r"-[A-Z]$", other)
    return normalize(f"{number:0>4}{comet_type}") + (fragment[0] if fragment else ""), other


def station_code(text: str) -> str:
    """Restore an observatory code that was taken for a number, such as 33 for 033."""
    code = re.sub(r"^'|[.,]0+$|@399$|(?<=^\w\d\d) - .*", "", text)  # the MPC's page adds the name
    if re.fullmatch(r"\d[.,]\d+E\+0?[012]", code):
        code = f"{to_float(code):g}"
    if code.isdecimal():
        return code.zfill(3)
    return code.upper() if len(code) <= 4 else code
