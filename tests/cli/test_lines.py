"""The command with the MPC's lines, written and read."""

from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.table import vstack

from kramp_astropy import OrbitalElements, write_observations

from ..fitting.checks import noisy
from ..fitting.test_satellites import MOON, MOON_DAYS
from ..io.test_mpc_lines import COMET, MINOR, UNPERTURBED
from ..reference import Conic, nights, observation_table
from .conftest import TRUTH


def test_a_fit_as_a_line_at_a_chosen_epoch(kramp, psv):
    fit = kramp("fit", psv, "--epoch", "2021-01-01", "-o", "orbit.mpcorb", "--json")
    line = Path("orbit.mpcorb").read_text()
    assert (line[:7], line[20:25], line[117:136]) == ("K20A00B", "K2111", "   15   1   40 days")
    assert OrbitalElements.read("orbit.mpcorb")[0].q.value == pytest.approx(TRUTH.q, abs=0.01)
    assert "warning: the epoch 2021-01-01 is" in fit.err
    assert "years old" not in kramp("fit", psv, "--epoch", "now", "-o", "MPCORB.DAT").err


def test_a_survey_as_lines(kramp, observations):
    days, hyperbola = nights(9000.0, [0, 4, 11, 25, 40]), Conic(2.0, 1.5, 0.2, 1.4, 4.9, 9131.5)
    others = [
        observation_table(hyperbola, days, "G96", designation="C/2024 A1"),
        observation_table(TRUTH, days[:1], "G96", designation="once"),
    ]
    write_observations(vstack([observations, *others]), "survey.psv")
    code, _, err = kramp("fit", "survey.psv", "--all", "-o", "all.mpcorb")
    assert (code, OrbitalElements.read("all.mpcorb").name.tolist()) == (0, ["2020 AB"])
    assert "2 of 3 objects have no orbit that the lines can hold" in err
    assert float(Path("all.mpcorb").read_text()[137:141]) == pytest.approx(0.1, abs=0.05)
    kramp("fit", "survey.psv", "--all", "-o", "CometEls.txt")
    assert u.allclose(OrbitalElements.read("CometEls.txt").e, np.array([0.2, 1.5]), atol=0.01)


def test_only_orbits_are_written_as_lines(kramp):
    kramp("ephemeris", "-o", "a.mpcorb", stdin=MINOR).fails(2, "one of .ecsv, .csv, .json")


def test_an_orbit_is_chosen_by_name_from_a_damaged_catalogue(kramp):
    text = f"{COMET.replace('Example', 'Another')}\njunk\n{UNPERTURBED}"
    outcome = kramp("ephemeris", "--designation", "example", "--count", 1, "--json", stdin=text)
    assert [row["name"] for row in outcome.json["rows"]] == ["999P"]
    assert "1 record set aside (line 2)" in outcome.err
    assert "meta[" not in outcome.err


def test_a_satellite_is_left_out_of_a_surveys_lines(kramp, observations):
    moon = noisy(MOON, MOON_DAYS, designation="moon")
    write_observations(vstack([observations, moon], metadata_conflicts="silent"), "survey.ecsv")
    for name in ("all.mpcorb", "CometEls.txt"):
        done = kramp("fit", "survey.ecsv", "--all", "-o", name)
        assert "1 of 2 objects have no orbit that the lines can hold" in done.err
        assert len(OrbitalElements.read(name)) == 1
