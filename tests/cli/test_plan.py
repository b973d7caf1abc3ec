import pytest
from astropy.table import QTable

import kramp_astropy as ka

from ..predict.test_planning import EVENING, TRUTH, fits, plan, tracklets  # noqa: F401

NIGHT = "--observer", "G96", "--field", 3, 2, "--start", EVENING.isot


@pytest.fixture
def tonight(tracklets, tmp_path):  # noqa: F811
    ka.write_observations(tracklets, tmp_path / "tonight.ecsv")
    return "tonight.ecsv"


def test_the_plan_is_that_of_the_function(kramp, tonight, plan, tmp_path):  # noqa: F811
    done = kramp("plan", tonight, *NIGHT, "-o", "plan.ecsv", "--plot", "night.svg")
    saved = QTable.read("plan.ecsv")
    assert saved["name"].tolist() == plan["name"].tolist()
    assert f"{len(plan)} fields for 4 objects" in done.out
    assert all(reason in done.out for reason in plan["reason"])
    assert all(name in (tmp_path / "night.svg").read_text() for name in TRUTH.name)


def test_sources_of_every_kind_and_another_site(kramp, tonight):
    TRUTH[0].replace(name="known").write("known.json")
    found = kramp("plan", "known.json", tonight, *NIGHT, "--observer", "807", "--json").json
    names = {row["name"] for row in found["rows"] + found["meta"]["left_out"]}
    assert names == {"known", *TRUTH.name}


def test_a_designation_need_be_in_one_source_only(kramp, tonight):
    TRUTH[0].replace(name="known").write("known.json")
    for name in ("known", "near_b"):
        found = kramp("plan", "known.json", tonight, *NIGHT, "--designation", name, "--json").json
        assert {row["name"] for row in found["rows"] + found["meta"]["left_out"]} == {name}
    kramp("plan", "known.json", *NIGHT, "--designation", "other").fails(2, "'other'")
    kramp("plan", "known.json", tonight, *NIGHT, "--designation", "other").fails(2, "'other'")


def test_a_designation_hides_no_fault_of_a_source(kramp, tmp_path):
    TRUTH[0].replace(name="C/2001 A1 (Hale)").write("one.json")
    TRUTH[:2].replace(name=["C/2002 A1 (Hale)", "C/2003 A1 (Hale)"]).write("two.json")
    kramp("plan", "one.json", "two.json", *NIGHT, "--designation", "Hale").fails(2, "2 orbits")
    rows = "object,mjd,ra,dec,station\nA,60000.25,1.5,-2.5,G96\nB,60000.26,1.5,oops,G96\n"
    (tmp_path / "damaged.csv").write_text(rows)
    done = kramp("plan", "one.json", "damaged.csv", *NIGHT, "--designation", "Hale")
    assert done.code == 0
    assert "1 record set aside" in done.err


def test_a_sun_that_does_not_set(kramp, tonight):
    done = kramp("plan", tonight, *NIGHT, "--observer", "0E,89S,0m", "--plot", "empty.png")
    assert done.code == 0
    assert "the plan is empty" in done.err
    assert done.out.count("the Sun is not below") == 4


def test_mistakes(kramp, tonight):
    kramp("plan", tonight, "--field", 3).fails(2, "--observer")
    kramp("plan", tonight, *NIGHT, "--field", 1, 2, 3).fails(2, "a width and a height")
    kramp("plan", "missing.obs", *NIGHT).fails(2, "missing.obs")


@pytest.mark.parametrize("name", ["orbits.ecsv", "orbits.json"])
def test_a_survey_has_scores_and_predicts_from_samples(kramp, tonight, fits, name):  # noqa: F811
    rows = kramp("fit", tonight, "--all", "-o", name, "--json").json["rows"]
    assert [row["p_neo"] for row in rows] == pytest.approx(ka.classify(fits)["p_neo"], abs=0.005)
    assert rows[2]["time_to_loss"] < 10
    expected = ka.ephemeris(fits, EVENING)["sigma_major"].unmasked.value
    done = kramp("ephemeris", name, "--at", EVENING.isot, "--json")
    assert "warning" not in done.err + kramp("identify", tonight, name).err
    assert [row["sigma_major"] for row in done.json["rows"]] == pytest.approx(expected, rel=1e-3)
    one = kramp("ephemeris", name, "--designation", "near_b", "--at", EVENING.isot, "--json")
    assert one.json["rows"][0]["sigma_major"] == pytest.approx(expected[3], rel=1e-3)


def test_too_many_short_arcs_are_not_scored(kramp, tonight, monkeypatch):
    monkeypatch.setattr("kramp_astropy.cli.survey._MOST_SCORED", 3)
    done = kramp("fit", tonight, "--all", "--json")
    assert "4 short arcs are too many to score" in done.err
    assert "p_neo" not in done.json["rows"][0]


def test_an_object_with_no_name_is_listed(kramp):
    text = "mjd,ra,dec,station\n60000.25,1.5,-2.5,G96\n"
    done = kramp("plan", "--observer", "G96", "--field", 20, "--start", "2023-02-25", stdin=text)
    assert "  (no name): it has no orbit" in done.out
