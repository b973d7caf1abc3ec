"""``kramp compare``, and the commands that fetch, against a server on the loopback interface."""

import io
import json
from pathlib import Path

import numpy as np
import pytest

from kramp_astropy import write_observations

from ..query import replies
from ..query.conftest import server  # noqa: F401
from ..reference import AU_KM, as_elements, norm, tdb
from .conftest import TRUTH

LATE = TRUTH._replace(tp=TRUTH.tp + 1)


@pytest.fixture
def services(server):  # noqa: F811
    return server


def sbdb_reply(conic):
    angles = dict(zip(("i", "om", "w"), np.degrees(conic[2:5]), strict=True))
    elements = replies.entries(e=conic.e, q=conic.q, tp=conic.tp + 2451545, **angles)
    return json.dumps(replies.sbdb("2020 AB", epoch="2460560.5", elements=elements))


def test_two_files(kramp):
    TRUTH.elements(epoch=tdb(9000.0), name="2020 AB").write("ours.json")
    as_elements([TRUTH, LATE], epoch=tdb(9000.0), name=["433", "2020 AB"]).write("many.csv")
    options = "--epoch", "JD2460555", "--at", "2024-09-01", "--json", "--plot", "both.png"
    result = kramp("compare", "-", "many.csv", *options, stdin=Path("ours.json").read_text()).json
    figures, rows = result["meta"], {row["element"]: row for row in result["rows"]}
    assert figures["agree"] is False
    assert figures["obstime"] == ["2024-09-01T00:00:00Z"]
    assert figures["position_difference_km"] == pytest.approx(
        norm((TRUTH(9010.0) - LATE(9010.0))[:3]) * AU_KM
    )
    assert rows["Tp"]["difference"] == pytest.approx(-1)

    code, out, _ = kramp("compare", "many.csv", "ours.json", "--designation", 433, "-o", "d.ecsv")
    assert code == 0
    assert "The orbits agree" in out
    kramp("compare", "many.csv", "ours.json").fails(2, "choose one with --designation")
    kramp("compare", "-", "-").fails(2, "only one of the two")


def test_a_nameless_orbit_cannot_be_looked_up(kramp, services):
    TRUTH.elements().write("ours.csv")
    kramp("compare", "ours.csv", "jpl").fails(2, "has no name")
    assert not services.asked


def test_fetch_fit_and_compare(kramp, services):
    """The MPC's recorded observations of (12893) are not those of the orbit that is served."""
    records = json.loads(replies.recorded("mpc", "mpc_obs.dat"))[-40:]
    services.only_older = True
    services.replies = [json.dumps(records), '{"count": "0"}', sbdb_reply(TRUTH)]
    code, out, err = kramp("fit", "(12893)", "--compare", "jpl", "--plot", "p.png")
    assert code == 0
    assert (services.asked[0]["number"], len(services.asked)) == ("12893", 3)
    assert "12893" in services.asked[2].values()
    assert "no radar" not in err
    assert "of 40 observations used" in out
    assert "The orbits do not agree" in out
    assert "kramp: asking the MPC for (12893)\n" in err
    assert "older service was used" in err


def test_a_fetched_object_gets_jpls_radar_if_there_is_any(kramp, services):
    records = json.dumps(json.loads(replies.recorded("mpc", "mpc_obs.dat"))[-40:])
    services.only_older, services.replies = True, [records, replies.radar("12893")]
    assert "0 of 1 radar measurement used" in kramp("fit", "12893").out
    assert (services.asked[-1]["path"], services.asked[-1]["des"]) == ("/radar", "12893")
    services.replies = [records, (503, "")]
    code, out, err = kramp("fit", "12893")
    assert (code, "radar" in out) == (0, False)
    assert "warning: the fit has no radar from JPL" in err
    services.replies, services.asked = [records], []
    assert (kramp("fit", "12893", "--no-radar").code, len(services.asked)) == (0, 1)


def test_a_file_is_compared_under_its_objects_name(kramp, services, psv):
    services.replies = [sbdb_reply(TRUTH)]
    outcome = kramp("fit", psv, "--compare", "jpl", "--json")
    assert "2020 AB" in services.asked[0].values()
    assert outcome.json["n_used"] == 15
    assert "kramp: The orbits agree" in outcome.err


def test_an_ephemeris_by_name(kramp, services):
    services.replies = [sbdb_reply(TRUTH)]
    (row,) = kramp("ephemeris", "2020AB", "--at", "JD2460560.5TDB", "--json").json["rows"]
    assert row["r"] == pytest.approx(norm(TRUTH(9015.5)[:3]), abs=1e-4)  # less the light time


def test_the_fit_outlives_a_failed_comparison(kramp, services, psv):
    services.replies = [(503, "")]
    code, out, err = kramp("fit", psv, "--compare", "jpl", "-o", "fit.json")
    assert code == 5
    assert "observations used" in out
    assert "503" in err.splitlines()[-1]
    assert Path("fit.json").exists()


def test_a_services_fault_is_not_bad_input(kramp, services):
    services.replies = ["<html>Down for maintenance</html>"]
    kramp("fit", "433").fails(5, "maintenance")
    services.replies = ["[]"]
    kramp("fit", "433").fails(2, "no observations")


@pytest.mark.parametrize(("name", "before"), [("P21abcd", []), ("C1234A5", ["[]", "[]"])])
def test_a_tracklet_is_fitted_by_its_name(kramp, services, observations, name, before):
    """The second name could also be that of a comet of the year 1234."""
    text = io.StringIO()
    write_observations(observations, text, format="ades.psv")
    labels, *rows = (line.split("|") for line in text.getvalue().splitlines() if "|" in line)
    cells = [{a.strip(): b.strip() for a, b in zip(labels, row, strict=True)} for row in rows]
    wanted = [{key: row[key] for key in ("obsTime", "ra", "dec")} for row in cells]
    services.replies = [*before, replies.ades(*({"trkSub": name} | row for row in wanted))]
    elements = kramp("fit", name, "--json").json["elements"]
    assert (elements["name"], elements["q"]) == (name, pytest.approx(TRUTH.q, abs=0.01))
    assert services.asked[-1]["trksubs"] == [name]


def test_an_ephemeris_from_a_spacecraft(kramp, services):
    TRUTH.elements().write("orbit.ecsv")
    services.replies = [replies.horizons_vectors]
    (far,) = kramp(
        "ephemeris", "orbit.ecsv", "--at", "2024-09-01", "--observer", "274", "--json"
    ).json["rows"]
    (near,) = kramp("ephemeris", "orbit.ecsv", "--at", "2024-09-01", "--json").json["rows"]
    # The spacecraft is 0.01 au along the x axis.
    along = np.cos(np.radians(near["ra"])) * np.cos(np.radians(near["dec"]))
    assert near["distance"] - far["distance"] == pytest.approx(0.01 * along, abs=1e-4)
    kramp("ephemeris", "orbit.ecsv", "--observer", "275").fails(2, "query.fetch_observer")
