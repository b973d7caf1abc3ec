import json
from pathlib import Path

import numpy as np
import pytest
from astropy.table import QTable

from kramp_astropy import OrbitalElements, read_observations, write_observations
from kramp_astropy.linking import search

from .. import reference as ref
from ..linking.surveys import clutter, detect, draw, pairs, shuffled, truth_of
from .test_survey import interrupt_after

MPC = "--mpc", "links.json", "--submitter", "A. Name", "a@example.org"


@pytest.fixture(scope="module")
def conics():
    return draw(np.random.default_rng(0), "main-belt", 6)


@pytest.fixture(scope="module")
def survey(conics, tmp_path_factory):
    rng, days = np.random.default_rng(1), pairs([0, 3, 7, 12])
    path = tmp_path_factory.mktemp("link") / "survey.ecsv"
    write_observations(shuffled(rng, detect(rng, conics, days), clutter(rng, days, 20)), path)
    return path


def test_the_text_lists_each_object(kramp, survey):
    lines = kramp("link", survey).out.splitlines()
    assert [line.split()[0] for line in lines[1:-1]] == [f"L00000{k}" for k in range(1, 7)]
    assert lines[-1] == "6 objects, of which 0 known; the MPC would refuse 0 links"


@pytest.mark.parametrize("name", ["d.ecsv", "d.csv", "d.json"])
def test_the_detections_keep_their_ids(kramp, survey, name):
    assert kramp("link", survey, "--detections", name, "-o", "o.ecsv").code == 0
    seen, orbits = read_observations(name), OrbitalElements.read("o.ecsv")
    assert (seen["obs_id"] == read_observations(survey)["obs_id"]).all()
    named = set(zip(truth_of(seen), seen["designation"], strict=True))
    assert sorted(name for _, name in named) == ["", *orbits.name]
    assert sorted(path.name for path in Path().iterdir()) == [name, "o.ecsv"]


def test_the_mpcs_file(kramp, conics):
    """The first body is known, the second is new, and the third has too short an arc."""
    rng, parts = np.random.default_rng(2), []
    for k, nights in enumerate([[0], [0, 4, 9], [0, 1, 2]]):
        parts.append(detect(rng, [conics[k]], pairs(nights)))
        parts[-1]["designation"] = np.repeat([f"t{k}n{night}" for night in nights], 2)
    write_observations(shuffled(rng, *parts), "itf.ecsv")
    conics[0].elements(name="2020 AB", model="two-body").write("known.ecsv")
    assert kramp("link", "itf.ecsv", "--known", "known.ecsv", "-o", "o.ecsv", *MPC).code == 0
    document, orbits = json.loads(Path("links.json").read_text()), QTable.read("o.ecsv")
    assert document["header"] == {"name": "A. Name", "email": "a@example.org"}
    assert list(document["links"]) == ["link_0", "link_1"]
    known, new = sorted(document["links"].values(), key=lambda link: len(link["trksubs"]))
    assert known == {"designations": ["K20A00B"], "trksubs": [["t0n0", "20240823", "G96"]]}
    assert [one[:2] for one in new["trksubs"]] == [
        ["t1n0", "20240823"],
        ["t1n4", "20240827"],
        ["t1n9", "20240901"],
    ]
    assert new["orbit"]["inclination"] == pytest.approx(np.degrees(conics[1].incl), abs=0.5)
    assert new["orbit"]["epoch"] == pytest.approx(2460549.5, abs=2)
    assert orbits["mpc_refusal"].tolist().count("no orbit from three nights and three days") == 1


@pytest.mark.parametrize(
    ("kind", "nights", "noise", "refusal"),
    [
        ("main-belt", [0, 9, 19], 0.0, "three nights span over 15 days"),
        ("comet", [0, 4, 8], 0.6, "too large e"),
        ("distant", [0, 2, 5, 8], 0.6, "too large"),
        ("comet", [0, 4, 8], 0.0, ""),
        ("comet", [0, 4, 8, 12], 0.6, ""),
    ],
)
def test_the_mpcs_rules(kramp, kind, nights, noise, refusal):
    rng = np.random.default_rng(3)
    days = ref.nights(9000.8, nights, per_night=4)
    table = ref.observation_table(*draw(rng, kind, 1), days, "G96", noise=noise, rng=rng)
    table["designation"] = ""
    write_observations(table, "d.ecsv")
    (row,) = kramp("link", "d.ecsv", "--window", 20, "--json", *MPC).json["rows"]
    assert refusal in (row["mpc_refusal"] or "")
    assert len(json.loads(Path("links.json").read_text())["links"]) == (not refusal)


@pytest.mark.parametrize("size", [5, 208])
def test_every_output_with_or_without_links(kramp, survey, size):
    pytest.importorskip("matplotlib")
    write_observations(read_observations(survey)[:size], "d.ecsv")
    outcome = kramp("link", "d.ecsv", "-o", "o.ecsv", "--plot", "p.svg", *MPC)
    count = 6 if size > 5 else 0
    assert (outcome.code, outcome.out.split()[0]) == (0, str(count))
    assert len(json.loads(Path("links.json").read_text())["links"]) == count
    assert "Perihelion distance" in Path("p.svg").read_text()


def test_resume_gives_the_same_file(kramp, survey, conics, monkeypatch):
    monkeypatch.setattr(search, "_SEEDS_IN_TASK", 10)
    ref.as_elements(conics[:1], name=["2020 AB"], model="two-body").write("known.ecsv")
    arguments = "link", survey, "--known", "known.ecsv", "-o"
    kramp(*arguments, "whole.json")
    interrupt_after(2, monkeypatch)
    assert kramp(*arguments, "o.json").code == 130
    kramp(*arguments, "o.json").fails(2, "pass --resume")
    kramp(*arguments, "o.json", "--resume", "--window", 9).fails(2, "other observations, options")
    kramp("link", survey, "-o", "o.json", "--resume").fails(2, "other observations, options")
    interrupt_after(4, monkeypatch)
    assert "resuming after 2 tasks" in kramp(*arguments, "o.json", "--resume").err
    assert "resuming after 7 tasks" in kramp(*arguments, "o.json", "--resume", "--threads", 2).err
    assert Path("o.json").read_text() == Path("whole.json").read_text()
    assert not Path("o.json.journal").exists()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--mpc", "l.json"), "--submitter"),
        (("--resume",), "-o FILE"),
        (("--window", "1"), "from 2 to 60 days"),
        (("--detections", "d.txt"), "end the name"),
        (("--detections", "o.csv", "-o", "o.csv"), "the same file"),
        (("--known", "o.ecsv", "-o", "o.ecsv", "--overwrite"), "the same file"),
    ],
)
def test_mistakes(kramp, survey, options, words):
    kramp("link", survey, *options).fails(2, words)


def test_standard_input_is_the_default(kramp, survey):
    assert kramp("link", stdin=survey.read_bytes()).out == kramp("link", survey).out != ""
