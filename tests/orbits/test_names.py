"""Finding an orbit by number, designation or name."""

import io
import json

import numpy as np
import pytest

from kramp_astropy import OrbitalElements

from ..io.samples import orbit, read, text_of

NAMES = {
    "1": "1 Ceres (A801 AA)",
    "12": "(12) Victoria",
    "1P": "1P/Halley",
    "73P-B": "73P-B/Schwassmann-Wachmann",
    "C/1995 O1": "C/1995 O1 (Hale-Bopp)",
    "C/2019 Y1": "C/2019 Y1 (ATLAS)",
    "C/2019 Y4": "C/2019 Y4 (ATLAS)",
    "620010": "(620010) 2001 AB12",
    "K24Y04R": "",
    "A1234": "",
    "101234": "(101234) van Gogh",
}
CATALOGUE = orbit(name=list(NAMES), meta={"full_name": list(NAMES.values())})


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("1", ["1", "(1)", "00001", "Ceres", " CERES ", "1 Ceres", "A801 AA", "1801 AA"]),
        ("1P", ["1p", "Halley", "1P/Halley"]),
        ("73P-B", ["73P-B", "schwassmann-wachmann"]),
        ("C/1995 O1", ["Hale-Bopp", "CJ95O010", "c/1995o1"]),
        ("620010", ["~000A", "2001AB12", "K01A12B"]),
        ("K24Y04R", ["2024 YR4"]),
        ("A1234", ["A1234"]),
        ("101234", ["101234", "van  Gogh"]),
    ],
)
def test_each_spelling(name, spellings):
    assert [CATALOGUE[spelling].name for spelling in spellings] == [name] * len(spellings)


@pytest.mark.parametrize("name", ["2", "Cere", "Bopp", "2001 AB1", "73P", "", ".*"])
def test_a_part_of_a_name_is_no_match(name):
    with pytest.raises(KeyError, match=r"no orbit of .* the names are 1, 12, 1P"):
        CATALOGUE[name]


def test_a_name_of_several_objects_lists_them():
    with pytest.raises(KeyError, match=r"ambiguous.*C/2019 Y1 \(ATLAS\), C/2019 Y4"):
        CATALOGUE["Atlas"]


def test_shapes():
    assert CATALOGUE[["Halley", "Ceres"]].name.tolist() == ["1P", "1"]
    assert np.stack([CATALOGUE, CATALOGUE])["Ceres"].shape == (2,)
    assert CATALOGUE[0]["Ceres"].isscalar
    with pytest.raises(KeyError, match="blank"):
        orbit()["Ceres"]


@pytest.mark.parametrize("format", ["ecsv", "json", "csv"])
def test_names_outlast_a_join_and_a_file(format):
    joined = np.concatenate([orbit(name=["other"]), CATALOGUE[:3]])
    assert read(text_of(joined, format))["Halley"].meta["full_name"] == "1P/Halley"


@pytest.mark.parametrize("format", ["ecsv", "json", "csv"])
def test_a_huge_name_in_a_file_is_refused(format):
    """As an array of strings, these names would take 720 MB."""
    text = text_of(orbit(name=["first"] + ["other"] * 2000), format)
    with pytest.raises(ValueError, match=r"of 90,\d{3} characters( is above|, far longer)"):
        read(text.replace("first", "x" * 90_000))


def test_a_huge_name_anywhere_else_is_refused():
    huge, row = "x" * 90_000, [2461000.5, 0.2, 2, 12, 80, 280, 2461000.5]
    export = {"fields": ["pdes", "epoch", "e", "q", "i", "om", "w", "tp"], "data": [[huge, *row]]}
    for call in (
        lambda: orbit(name=[huge, "short"]),
        lambda: CATALOGUE[huge],
        lambda: OrbitalElements.read(io.StringIO(json.dumps(export))),
    ):
        with pytest.raises(ValueError, match="90,000 characters is above the limit"):
            call()
