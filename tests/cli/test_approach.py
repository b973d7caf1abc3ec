import csv
import re
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table

from kramp_astropy import OrbitalElements, read_observations, write_observations

from .. import reference as ref
from ..predict.encounters import DAY, covariance, falling, falling_on_the_moon, observe, passing

SPAN = "--start", "2024-08-15", "--stop", "2024-09-01"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("encounters")
    impactor = falling(-60, 10, angle=70, speed_km_s=13, before=3, name="falls")
    write_observations(observe(impactor, DAY - np.linspace(2, 0.3, 12)), folder / "obs.psv")
    passing(1e5, 10, name="passes", covariance=covariance(1000, 1)).write(folder / "one.ecsv")
    np.stack([passing(1e5, 10, name="passes"), impactor]).write(folder / "two.ecsv")
    return folder


def test_observations_are_fitted_and_their_impact_is_drawn(kramp, folder):
    files = "--impacts", "impacts.csv", "--plot", "both.svg"
    code, out, err = kramp("approach", *files, stdin=(folder / "obs.psv").read_bytes())
    assert code == 0
    assert "Possible impacts, on the Earth at a height of 100 km" in out
    assert "report it to the Minor Planet Center" in err
    (row,) = csv.DictReader(Path("impacts.csv").read_text().splitlines())
    assert float(row["lon_deg"]) == pytest.approx(-60, abs=4 * float(row["sigma_major_km"]) / 100)
    assert float(row["sigma_time_s"]) > 0
    drawn = Path("both.svg").read_text()
    assert "target plane of the Earth" in drawn
    assert "entry points at a height of 100 km" in drawn


def test_the_body_that_may_be_struck_is_drawn_and_not_the_nearest(kramp):
    """The orbit passes 3,000 km from the Moon, and its errors lie along a line to the Earth."""
    moon, earth = (ref.heliocentric(body, DAY) for body in ("moon", "earth"))
    to_earth = (earth - moon)[:3]
    across = np.cross(to_earth, [0, 0, 1]) / ref.norm(to_earth)
    beside = np.cross(to_earth, across) / ref.norm(to_earth)
    state = moon + np.r_[3000 * beside, 15 * 86_400 * across] / ref.AU_KM
    state[:3] -= 0.5 * state[3:] - 0.5 * moon[3:]
    state[:3] += (ref.heliocentric("moon", DAY - 0.5) - moon)[:3]
    line = np.r_[to_earth - 3000 * beside / ref.AU_KM, 0, 0, 0]
    errors = np.outer(line, line) + covariance(1, 0.001)
    orbit = OrbitalElements.from_state(ref.as_state(state), ref.tdb(DAY - 0.5), model="planets")
    orbit.replace(covariance=errors).write("orbit.ecsv")
    span = "--start", "2024-08-22T01:00", "--stop", "2024-08-25"
    files = "--plot", "a.svg", "--impacts", "impacts.ecsv", "--json"
    rows = kramp("approach", "orbit.ecsv", *span, *files).json["rows"]
    assert min(rows, key=lambda row: row["distance"])["body"] == "moon"
    assert Table.read("impacts.ecsv")["body"].tolist() == ["earth"]
    assert "Target plane of the Earth" in Path("a.svg").read_text()


def test_a_fall_on_the_moon_has_its_place_and_its_map(kramp):
    falling_on_the_moon(-120, 30).write("orbit.ecsv")
    code, out, _ = kramp("approach", "orbit.ecsv", *SPAN, "--plot", "a.svg")
    assert code == 0
    assert re.search(r"Moon .* -120\.00 +30\.00", out)
    drawn = Path("a.svg").read_text()
    assert "Target plane of the Moon" in drawn
    assert "Impacts on the Moon" in drawn


def test_an_orbit_gives_its_approaches_and_what_was_ruled_out(kramp, folder):
    out = kramp("approach", folder / "one.ecsv", *SPAN).out
    assert "Earth  2024-08-22 11:59" in out
    assert "100,000 km" in out
    assert "No impact was found, down to a chance of 1 in " in out
    result = kramp("approach", folder / "one.ecsv", *SPAN, "--bodies", "moon", "--json").json
    assert [row["body"] for row in result["rows"]] == ["moon"]
    assert result["meta"]["impact_probability"] == 0
    assert "impact was" not in kramp("approach", folder / "one.ecsv", *SPAN, "--no-impacts").out


def test_a_catalogue_names_its_objects(kramp, folder):
    approaches, impacts = kramp("approach", folder / "two.ecsv", *SPAN).out.split("\n\n")
    assert "passes" in approaches
    assert "falls" in impacts
    assert "the chance of an impact is unknown" in impacts
    assert "falls" in kramp("approach", folder / "two.ecsv", *SPAN, "--max-distance", "1km").out
    assert (
        "Possible"
        not in kramp("approach", folder / "two.ecsv", *SPAN, "--designation", "passes").out
    )


def test_a_table_may_hold_observations_or_orbits(kramp, folder):
    write_observations(read_observations(folder / "obs.psv"), "obs.ecsv")
    assert "Possible impacts" in kramp("approach", "obs.ecsv").out
    Table({"length": [1.0]}).write("other.ecsv")
    kramp("approach", "other.ecsv").fails(2, "As observations: ")


def test_nothing_to_draw_is_said(kramp, folder):
    code, out, err = kramp(
        "approach", folder / "one.ecsv", *SPAN, "--bodies", "mars", "--plot", "a.png"
    )
    assert (code, Path("a.png").exists()) == (0, False)
    assert out.startswith("No close approach within 0.05 au, 2024-08-15 to 2024-09-01")
    assert "a.png is not written" in err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--start", "2025-01-01", "--stop", "2024-01-01"), "is before start"),
        (("--stop", "2700-01-01"), "outside the ephemeris"),
        (("--bodies", "earth,vulcan"), "not 'vulcan'"),
        (("--height", "-5"), "height must be"),
        (("--seed", "-1"), "not a whole number"),
        (("--impacts", "a.csv", "--no-impacts"), "cannot go with"),
        (("--impacts", "a.csv", "-o", "a.csv"), "the same file"),
        (("--observer", "G96"), "--observer is for observations"),
    ],
)
def test_mistakes_are_named(kramp, folder, options, words):
    kramp("approach", folder / "one.ecsv", *options).fails(2, words)


def test_an_ephemeris_shows_km_and_the_impact(kramp, folder):
    times = "--at", "2024-08-10", "--at", "2024-08-22T11:00", "--at", "2024-08-22T13:00"
    far, near, gone = kramp(
        "ephemeris", folder / "two.ecsv", "--designation", "falls", *times
    ).out.splitlines()[1:]
    assert " km" not in far
    assert " km" in near
    assert "after impact" not in near
    assert gone.endswith("after impact")
