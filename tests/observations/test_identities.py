"""Which object and which detection a row is of."""

import io

import numpy as np
import pytest
from astropy.table import QTable

from kramp_astropy import OrbitWarning, read_observations, write_observations

from .samples import read

# A float would round these to the same number.
IDS = [2**62 + 1, 2**62 + 2, 2**62 + 3]
PLACES = {"ra": [10.0, 110.0, 210.0], "dec": [1.0, -20.0, 1.1]}
RUBIN = PLACES | {"midpointMjdTai": [60800.1, 60800.12, 60801.1], "ssObjectId": [0, 77, 0]}


def test_a_surveys_unnamed_rows_stay_unnamed():
    assert read_observations(QTable(RUBIN))["designation"].tolist() == ["", "77", ""]


def test_a_name_that_was_typed_once_is_given_to_all_rows_with_a_warning():
    with pytest.warns(OrbitWarning, match="Rows with no designation were taken as 433"):
        table = read("name,mjd,ra,dec", "433,60800.1,10,1", ",60800.2,10.1,1.1")
    assert table["designation"].tolist() == ["433", "433"]


@pytest.mark.parametrize("format", ["ades.psv", "ecsv"])
def test_a_detection_keeps_every_digit_of_its_id(format):
    table, stream = read_observations(QTable(RUBIN | {"diaSourceId": IDS})), io.StringIO()
    table["designation"] = ["L000001"] * len(table)
    write_observations(table, stream, format=format)
    assert table["obs_id"].tolist() == list(map(str, IDS))
    assert read(stream.getvalue())["obs_id"].tolist() == list(map(str, IDS))


def test_an_id_that_was_rounded_is_left_out_with_a_note():
    typed = read("det_id,mjd,ra,dec", "4.61169E+18,60800.1,10,1", "007,60800.2,10.1,1.1")
    floats = read_observations(QTable(RUBIN | {"diaSourceId": np.array(IDS, float)}))
    assert typed["obs_id"].tolist() == ["", "007"]
    assert floats["obs_id"].tolist() == [""] * 3
    for table in (typed, floats):
        assert any("were rounded" in note for note in table.meta["assumed"])
