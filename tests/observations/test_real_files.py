import csv
import io
import json
import re

import astropy.units as u
import pytest
from astropy.coordinates import angular_separation
from astropy.time import Time

from kramp_astropy.observations import read_observations, write_observations

from .samples import assert_same

pytestmark = pytest.mark.filterwarnings("ignore::kramp_astropy.OrbitWarning")


def count_records(path):
    """Count a file's records by their look alone."""
    text = path.read_text(encoding="latin-1")
    if path.suffix == ".xml":
        return len(re.findall("<obsTime>", text))
    if path.suffix in (".psv", ".csv"):
        return len(re.findall(r"\d\dT\d\d:\d\d:\d\d", text))
    return len(re.findall(r"[^rsv\d][12]\d{3}[ a-z]\d\d \d\d\.\d+ *[-\d +]", text))


def test_every_record_is_a_row_or_is_set_aside(real_data):
    paths = [*real_data.glob("data/formats/*"), *real_data.glob("data/astrometry/*")]
    assert paths
    for path in paths:
        table = read_observations(path)
        aside = [
            entry for entry in table.meta["set_aside"] if "not a record" not in entry["reason"]
        ]
        assert len(table) + len(aside) == count_records(path), path.name


def test_the_awkward_cases(real_data):
    cases = json.loads((real_data / "cases" / "expected.json").read_text(encoding="utf-8"))
    for name, expected in cases.items():
        table = read_observations(real_data / "cases" / name)
        found = {
            "rows": len(table),
            "set_aside": len(table.meta["set_aside"]),
            "designations": sorted(set(table["designation"].tolist())),
            "stations": sorted(set(table["station"].tolist())),
        }
        assert all(expected.get(key, value) == value for key, value in found.items()), name
        if wanted := expected.get("row"):
            row = table[wanted["index"]]
            assert abs(row["obstime"].jd - Time(wanted["utc"]).jd) * u.day < 1 * u.ms, name
            place = [wanted["ra_deg"], wanted["dec_deg"]] * u.deg
            assert angular_separation(row["ra"], row["dec"], *place) < 0.01 * u.mas, name
            if "observer_km" in wanted:
                assert row["observer_position"].to_value(u.km).tolist() == wanted["observer_km"]


def test_the_number_of_observations_of_each_real_object(real_data):
    with (real_data / "data" / "objects.csv").open(encoding="utf-8") as stream:
        objects = list(csv.DictReader(stream))
    folder = real_data / "data" / "astrometry"
    found = [len(read_observations(folder / row["file"].rpartition("/")[2])) for row in objects]
    assert found == [int(row["n_obs"]) for row in objects]


def test_80_columns_agree_with_their_conversion_to_ades(real_data):
    ours = read_observations(real_data / "data" / "formats" / "test.mpc")
    theirs = read_observations(real_data / "data" / "formats" / "flat_ades.xml")
    theirs.remove_row(theirs["designation"].tolist().index("Jupiter 1"))  # an offset in ours
    for name in ("designation", "station"):
        assert ours[name].tolist() == theirs[name].tolist()
    # The conversion rounds to the precision of the original.
    separation = angular_separation(ours["ra"], ours["dec"], theirs["ra"], theirs["dec"])
    assert (separation < ours["precision_dec"]).all()
    assert (abs(ours["obstime"].jd - theirs["obstime"].jd) * u.day < ours["precision_time"]).all()
    assert u.allclose(ours["precision_ra"], theirs["precision_ra"], rtol=1e-3)
    positions = [table["observer_position"].filled(0 * u.km) for table in (ours, theirs)]
    assert u.allclose(*positions, atol=0.1 * u.km)


@pytest.mark.parametrize("format", ["ades.psv", "ecsv"])
@pytest.mark.parametrize(
    "name", ["astrometry/Eros.obs", "formats/leapseconds.xml", "formats/319.psv"]
)
def test_round_trips(real_data, name, format):
    table = read_observations(real_data / "data" / name)
    write_observations(table, stream := io.StringIO(), format=format)
    assert_same(read_observations(io.StringIO(stream.getvalue())), table, as_ades=format != "ecsv")
