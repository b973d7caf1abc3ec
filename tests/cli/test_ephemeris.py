import io
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import AltAz, SkyCoord, get_sun
from astropy.table import QTable
from astropy.time import Time

from kramp_astropy import ephemeris, fit_orbit, read_observations, write_observations

from .. import reference
from .conftest import TRUTH

NIGHT = "--observer", "G96", "--start", "2024-09-20", "--step", "1h"


@pytest.fixture
def orbit(kramp):
    TRUTH.elements(name="2020 AB", H=15).write("orbit.ecsv")
    return "orbit.ecsv"


def times(outcome):
    return [row["obstime"] for row in outcome.json["rows"]]


def test_from_observations_to_tonights_pointing(kramp, psv):
    kramp("fit", psv, "-o", "fit.ecsv")
    head, *lines = kramp("ephemeris", "fit.ecsv", *NIGHT).out.splitlines()
    assert head.split()[:4] == ["UTC", "RA", "Dec", "mag"]
    assert head.split()[-4:] == ["alt", "az", "Sun", "Moon"]
    obstime = Time([line[:16] for line in lines])
    assert obstime[[0, -1]].isot.tolist() == ["2024-09-20T00:00:00.000", "2024-09-21T00:00:00.000"]
    printed = SkyCoord([line[18:42] for line in lines], unit=(u.hourangle, u.deg))
    true = reference.observe(TRUTH, reference.days_of(obstime), "G96")
    assert printed.separation(true).max() < 0.3 * u.arcsec  # rounding, and the fit's own error


def test_a_short_arc_keeps_its_sampled_errors_through_a_pipe(kramp, observations):
    write_observations(observations[:3], "night.psv")
    piped = kramp("fit", "night.psv", "--json").out
    (row,) = kramp("ephemeris", "--at", "2024-08-25", "--json", stdin=piped).json["rows"]
    expected = ephemeris(fit_orbit(read_observations("night.psv")), Time("2024-08-25"))
    assert row["sigma_major"] == pytest.approx(expected["sigma_major"].unmasked.value[0])


def test_the_times(kramp, orbit):
    leap = "--start", "2016-12-31T23:00", "--step", "30m", "--stop", "2017-01-01T00:30"
    assert times(kramp("ephemeris", orbit, *leap, "--json")) == [
        "2016-12-31T23:00:00Z",
        "2016-12-31T23:30:00Z",
        "2017-01-01T00:00:00Z",
        "2017-01-01T00:30:00Z",
    ]
    listed = "--at", "2024-01-01T00:01:09.184 TT", "--at", "1801-01-01T20:00"
    assert times(kramp("ephemeris", orbit, *listed, "--json")) == [
        "2024-01-01T00:00:00Z",
        "1801-01-01T20:00:00Z",
    ]
    assert len(times(kramp("ephemeris", orbit, "--count", 3, "--json"))) == 3


def test_visible_keeps_the_dark_hours_with_the_body_up(kramp, orbit):
    obstime = Time("2024-09-20") + np.arange(25) * u.hour
    frame = AltAz(obstime=obstime, location=reference.location("G96"))
    body = reference.observe(TRUTH, reference.days_of(obstime), "G96").transform_to(frame)
    good = (body.alt.deg > 15) & (get_sun(obstime).transform_to(frame).alt.deg < -12)
    shown = times(kramp("ephemeris", orbit, *NIGHT, "--visible", 15, "--json"))
    assert 0 < len(shown) < 8
    assert shown == [label[:19] + "Z" for label in obstime[good].isot]
    for form in ([], ["--json"], ["-o", "none.csv"], ["-o", "none.ecsv"]):
        code, _, err = kramp("ephemeris", orbit, *NIGHT, "--visible", 80, *form)
        assert code == 0
        assert "never above 80 degrees" in err


def test_files_can_be_read_as_observations(kramp, orbit):
    ecsv = kramp("ephemeris", orbit, *NIGHT, "-o", "-").out
    kramp("ephemeris", orbit, *NIGHT, "-o", "e.csv", "--plot", "e.svg")
    exact, again = QTable.read(ecsv, format="ascii.ecsv"), read_observations("e.csv")
    assert (again["ra"] == exact["ra"]).all()
    assert abs(again["obstime"] - exact["obstime"]).max() < 1 * u.us
    assert "<svg" in Path("e.svg").read_text()


def test_one_orbit_of_many(kramp):
    stream = io.StringIO()
    reference.as_elements([TRUTH._replace(q=3), TRUTH], name=["433", "2020 AB"]).write(stream)
    once, many = ("ephemeris", "--at", "2024-09-20"), stream.getvalue()
    assert kramp(*once, stdin=many).out.splitlines()[1].startswith("433 ")
    (row,) = kramp(*once, "--json", "--designation", "K20A00B", stdin=many).json["rows"]
    assert row["r"] < 3
    assert row["sigma_ra"] is None
    kramp(*once, "--designation", "1", stdin=many).fails(2, "the names are 433, 2020 AB")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--step 5", "such as 10min"),
        ("--step -1h", "above zero"),
        ("--step 1e300d", "beyond the calendar"),
        ("--start 2025-01-02 --stop 2025-01-01", "before the start"),
        ("--start 2025-01-01 --stop 2026-01-01 --step 1s", "limit of 1,000,000"),
        ("--at 2025-01-01 --step 1h", "--at lists the times"),
        ("--start 2900-01-01", "outside the ephemeris"),
        ("--observer ZZZ", "unknown observatory code"),
        ("--visible", "needs a station"),
    ],
)
def test_bad_options(kramp, orbit, arguments, words):
    kramp("ephemeris", orbit, *arguments.split()).fails(2, words)


def test_observations_are_not_an_orbit(kramp, psv):
    kramp("ephemeris", psv).fails(2, "obs.psv")


def test_the_model_of_typed_elements_can_be_chosen(kramp):
    text = "q_au,e,incl_deg,node_deg,argper_deg,Tp_mjd,epoch_mjd{}\n2,0.2,12,80,280,60100,60000{}"
    words, typed = ("ephemeris", "--at", "2025-03-10", "--json"), text.format("", "")
    assert "two-body conics" in kramp(*words, stdin=typed).err
    for model in ("planets", "two-body"):
        chosen = kramp(*words, "--model", model, stdin=typed)
        assert "conic" not in chosen.err
        assert (
            chosen.json == kramp(*words, stdin=text.format(",model,forces", f",{model},full")).json
        )


def test_a_page_of_horizons_gives_one_row_from_its_nearest_date(kramp):
    row = "{} = A.D. 2025-Jan-01 00:00:00.0000 TDB\n X = {} Y = 0 Z = 0\n VX= 0 VY= 0.01 VZ= 0\n"
    page = row.format(2460676.5, 2.0) + row.format(2460686.5, 3.0) + row.format(2460696.5, 4.0)
    (found,) = kramp("ephemeris", "--at", "2025-01-21", "--json", stdin=page).json["rows"]
    assert found["r"] == pytest.approx(4, abs=1e-3)
