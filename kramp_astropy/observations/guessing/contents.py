"""The roles that only the cells of a column show, and the name of rows that have none."""

import re
from dataclasses import replace

import numpy as np

from ...core.arrays import Strings
from ...tabular.cells import SAMPLE, Cells, to_float
from ...tabular.labels import Label, squeeze
from ...tabular.vocabulary import NamedColumns
from ..options import how_to_mean
from ..roles import TIMES, with_meaning
from ..sheet import Sheet, as_cells
from .parts import join_parts
from .zones import PLACE

# Cells that can mean only one thing, whatever their column is called.
_TELLING = {
    "equinox": r"(?i)B1[89]\d\d(?:\.\d+)?|J(?:19|20)\d\d\.\d+|FK4|apparent|of date",
    "time_scale": "TT|TDB|TAI",
    "half_day": r"(?i)[AP]\.?M\.?",
    "zone": rf"(?:UTC?|GMT) ?[-+]\d[\d:.]*|[PME][SD]T|[CE]ES?T|{PLACE}",
}
_EQUINOX_AS_EPOCH = re.compile(r"[BJ]?(?:1[89]|20)\d\d(?:[.,][05]0*)?|[a-z ]+", re.IGNORECASE)
_PEOPLE = re.compile("observer|measurer|initials|author|by$")  # whose initials may be AM or TT
_OFFSET_FROM_UTC = re.compile(r"[-+][01]\d:(?:00|30|45)")
_ANY_ZONE = re.compile(r"[-+]?[01]?\d(?:[.,]0|[.,]5|:?[03]0)?|[A-Z]{1,3}T")


def telling_roles(sample: Cells) -> list[str]:
    """List the roles that a column's first cells show."""
    if _PEOPLE.search(squeeze(sample.label.text)):
        return []
    return [role for role, form in _TELLING.items() if sample.mostly(re.compile(form).fullmatch)]


def _judge_epoch(label: Label, sample: Cells, source: NamedColumns) -> Label:
    if label.qualifiers or sum(other.role in (*TIMES, "day") for other in source.labels) < 2:
        return label
    if sample.mostly(_EQUINOX_AS_EPOCH.fullmatch):
        return with_meaning(label, "radesys")
    if sample.mostly(lambda text: 1800 < to_float(text.lstrip("BJ")) < 2100):
        raise source.sieve.report.error(
            f"the years in the column {label.text!r} may be equinoxes. If so, pass "
            f"{how_to_mean(label.text, 'equinox')}; if the places are for J2000, "
            f"{how_to_mean(label.text, None)}"
        )
    return Label(label.text) if sample.mostly(lambda text: to_float(text) < 1e4) else label


def interpret(source: NamedColumns) -> Sheet:
    """Give columns the roles that their content shows, where their names do not settle them."""
    labels, unused, report = list(source.labels), {}, source.sieve.report
    taken = {label.role for label in labels}
    for index, label in enumerate(source.labels):
        if source.strict or (label.role and label.name != "epoch"):
            continue
        if (sample := as_cells(Label(label.text), source.values[index][:SAMPLE], report)) is None:
            continue
        if label.name == "epoch":
            labels[index] = _judge_epoch(label, sample, source)
        elif role := next((role for role in telling_roles(sample) if role not in taken), None):
            meaning = {"half_day": "am/pm", "zone": "time zone"}.get(role, role.replace("_", " "))
            report.assume(f"The column {label.text!r} was taken as the {meaning}.")
            labels[index] = with_meaning(label, meaning)
        else:
            unused[index] = sample
    sheet = Sheet(replace(source, labels=labels))
    sheet.unused = unused
    join_parts(sheet)
    return sheet


def unused_offsets(sheet: Sheet) -> Cells | None:
    """Find an unused column that looks like offsets from UTC."""
    for cells in sheet.unused.values():
        is_named = re.fullmatch("(?:time|utc?)?(?:zone|offset)h?", squeeze(cells.label.text))
        if cells.mostly((_ANY_ZONE if is_named else _OFFSET_FROM_UTC).fullmatch):
            return cells
    return None


def fill_designations(designation: Strings, sheet: Sheet) -> Strings:
    """Name the blank rows of a sheet in which someone wrote the only object's name just once."""
    # To a standard or a survey, which numbers its detections, a blank is an unknown object.
    if sheet.strict or sheet.dialect or sheet.filled("obs_id").any():
        return designation
    names = set(designation[sheet.sieve.kept].tolist())
    if len(names) != 2 or "" not in names:
        return designation
    sheet.report.doubt(
        f"Rows with no designation were taken as {max(names)}. If they are of other objects, "
        "give each a name."
    )
    return np.full_like(designation, max(names))
