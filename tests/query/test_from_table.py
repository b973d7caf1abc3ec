"""`OrbitalElements.from_table`, on what astroquery's parsers give and on other tables."""

import io
import json
from types import SimpleNamespace

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable, Table, vstack
from astropy.time import Time
from astroquery.jplhorizons import HorizonsClass
from astroquery.jplsbdb import SBDBClass
from astroquery.mpc import MPCClass

from kramp_astropy import OrbitalElements, OrbitWarning, fit_orbits

from ..io.samples import BELT, assert_identical, full_orbits, orbit
from ..reference import Conic, as_array, jacobian, nights, observation_table
from . import replies

from_table = OrbitalElements.from_table


def test_our_own_table():
    orbits = full_orbits((3,))
    assert_identical(from_table(orbits.to_table()), orbits)
    assert_identical(from_table(Table(orbits.to_table())[1]), orbits[1])


def test_a_table_of_fits():
    days = nights(8700.8, [0, 20, 50])
    seen = [observation_table(BELT, days, designation=name) for name in ("433", "1P")]
    seen.append(observation_table(BELT, days[:1], designation="2020 AB"))
    table = fit_orbits(vstack(seen), model="two-body", nongravitational=["A2"])
    with pytest.raises(
        ValueError, match="1 of the 3 rows have no orbit, the first being '2020 AB'"
    ):
        from_table(table)
    table = table[table["status"] != "failed"]
    with pytest.raises(ValueError, match="differ in their law"):
        from_table(table)
    (comet,) = from_table(table[table["law"] == "water-ice"])
    assert (comet.name, comet.nongravitational.law) == ("1P", "water-ice")
    assert comet.q.value == pytest.approx(BELT.q, rel=1e-3)
    assert comet.full_covariance.shape == (7, 7)


def test_horizons_elements_and_vectors_are_one_orbit(server):
    server.replies = [
        replies.recorded("jplhorizons", f"ceres_{kind}_range.txt")
        for kind in ("elements", "vectors")
    ]
    elements, vectors = HorizonsClass("1").elements(), HorizonsClass("1").vectors()
    first, second = from_table(elements), from_table(vectors)
    assert (first.model, first.name.tolist(), first.epoch.scale) == ("planets", ["1"] * 4, "tdb")
    assert first.epoch.jd.tolist() == second.epoch.jd.tolist() == elements["datetime_jd"].tolist()
    apart = first.state_at(first.epoch).xyz - second.state_at(first.epoch).xyz
    assert abs(apart).max() < 10 * u.m  # JPL's GM differs from k² by 5e-12
    elements["n"] *= 1.00067  # as for the barycentre
    with pytest.raises(ValueError, match="not heliocentric"):
        from_table(elements)


@pytest.mark.parametrize(
    ("name", "terms", "law"),
    [
        ("ceres", (), None),
        ("apophis", ("A2",), "inverse-square"),
        ("67P", ("A1", "A2", "A3", "DT"), "water-ice"),
    ],
)
def test_sbdb_raw_and_parsed(server, name, terms, law):
    server.replies = [replies.recorded("jplsbdb", f"{name}.dat")]
    reply = json.loads(server.replies[0])
    covariance = reply["orbit"]["covariance"]
    stated = np.sqrt(np.diag(np.array(covariance["data"], dtype=float)))
    read = OrbitalElements.read(io.StringIO(server.replies[0]))
    for found in (from_table(reply), from_table(SBDBClass().query(name)), read):
        assert found.epoch.jd == float(covariance["epoch"])
        assert getattr(found.nongravitational, "law", None) == law
        names = ("e", "q", "Tp", "node", "argper", "incl", *terms)
        sigmas = [found.uncertainties[key].value for key in names]
        np.testing.assert_allclose(sigmas, stated, rtol=1e-5)


def test_the_covariance_of_the_state_by_finite_differences():
    scale = np.array([1e-7, 1e-7, 1e-4, 1e-5, 1e-5, 1e-6, 1])
    root = np.random.default_rng(0).normal(size=(7, 7)) * scale[:, None]
    covariance = {
        "labels": ["e", "q", "tp", "node", "peri", "i", "AMRAT"],
        "epoch": "2460800.5",
        "data": (root @ root.T).astype(str).tolist(),
    }
    reply = replies.sbdb("2031 A1", "C", covariance=covariance, model_pars=replies.entries(AMRAT=1))
    with pytest.warns(OrbitWarning, match="C/2031 A1 .* left out: AMRAT"):
        found = from_table(reply)

    def state(x):
        return Conic(x[1], x[0], *np.radians(x[[5, 3, 4]]), x[2])(9255.5)

    point = np.array([0.2123456, 2, 9131.25, 80, 280, 12])
    spread = jacobian(state, point, 1e3 * scale[:6]) @ root[:6]
    np.testing.assert_allclose(found.covariance, spread @ spread.T, rtol=1e-6)
    np.testing.assert_allclose(as_array(found.state_at(found.epoch)), state(point), atol=1e-11)
    assert found.Tp.jd2 == 0.250000000123


def test_sbdb_replies_that_give_no_good_orbit(server):
    server.replies = [json.dumps({"code": "300", "list": [{"pdes": "1", "name": "1 A"}] * 2})]
    with pytest.raises(ValueError, match="several objects match: 1 A, 1 A"):
        from_table(SBDBClass().query("A"))
    with pytest.raises(ValueError, match="incomplete"):
        from_table(replies.sbdb(elements=[]))
    rounded = replies.entries(e=0.223, q=1.13, i=10.8, om=304, w=179, tp=2461088.831)
    with pytest.warns(OrbitWarning, match="full_precision"):
        from_table(replies.sbdb(elements=rounded))


def test_a_comet_of_the_mpc(server):
    server.replies = [replies.recorded("mpc", "comet_object_C2012S1.json")]
    (comet,) = from_table(MPCClass().query_object("comet", designation="C/2012 S1"))
    assert (comet.name, comet.e, comet.meta["n_used"]) == ("C/2012 S1", 1.0002668, 6259)
    assert comet.Tp.jd == pytest.approx(2456625.24194, abs=3e-8)
    assert comet.nongravitational.A1.value == pytest.approx(7.8675e-8)


def test_minor_planets_of_the_mpc():
    found = from_table(replies.mpc_orbit())
    assert (found.name, found.H, found.G) == ("433", 15.5 * u.mag, None)
    assert found.M.value == pytest.approx(350, abs=1e-8)  # TT and TDB drift by 3 ms
    with pytest.warns(OrbitWarning, match="style 1"):
        assert not from_table(replies.mpc_orbit(non_grav_a1="1", non_grav_style=1)).nongravitational
    with pytest.raises(ValueError, match="'incl' is NaN, blank"):
        from_table([replies.mpc_orbit(inclination=None)])
    with pytest.raises(ValueError, match="empty"):
        from_table([])


def test_sbpy_labels_the_dates_of_the_mpc_wrongly():
    columns = {"desig": [None], "number": [433.0], "name": ["Eros"], "e": [0.2], "q": [2] * u.au}
    columns |= {name: [10] * u.deg for name in ("i", "Omega", "w")}
    columns |= {name: Time([2460800.5], format="jd", scale="utc") for name in ("epoch", "Tp")}
    (found,) = from_table(SimpleNamespace(table=QTable(columns)))
    assert (found.model, found.name) == ("planets", "Eros")
    assert found.epoch.jd == pytest.approx(2460800.5, abs=3e-8)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyDeprecationWarning")
def test_sbpy_and_back():
    pytest.importorskip("sbpy")
    orbits = full_orbits((2,))
    orbits.meta.update(U=np.array([1.0, 2.0]), full_name=np.array(["a", "b"]), converged=False)
    converted = orbits.to_sbpy()
    assert (converted["i"] == orbits.incl).all()
    assert_identical(from_table(converted), orbits)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        (lambda table: table.remove_column("e"), ValueError, "needs the columns"),
        (lambda table: table.update({"q": [2.0]}), TypeError, "'q' must be a Quantity"),
        (
            lambda table: table.update({"Tp": [2460000.5]}),
            TypeError,
            "'Tp' must be an astropy Time",
        ),
        (
            lambda table: table.update({"e": np.ma.array([0.1], mask=True)}),
            ValueError,
            "'e' is NaN",
        ),
    ],
)
def test_bad_tables(change, error, message):
    table = orbit().to_table()["q", "e", "incl", "node", "argper", "Tp"]
    table.meta.clear()
    change(table)
    with pytest.raises(error, match=message):
        from_table(table)


@pytest.mark.parametrize("name", ["2015AB", "2024YR4", "433", "67P", "99942", "C_2022_E3", "Ceres"])
def test_real_replies_keep_jpls_errors(real_data, name):
    path = real_data / f"data/responses/sbdb_{name}.json"
    covariance = json.loads(path.read_text())["orbit"]["covariance"]
    ours = {"tp": "Tp", "peri": "argper", "i": "incl"}
    sigmas = OrbitalElements.read(path).uncertainties
    found = [sigmas[ours.get(label, label)].value for label in covariance["labels"]]
    stated = np.sqrt(np.diag(np.array(covariance["data"], dtype=float)))
    np.testing.assert_allclose(found, stated, rtol=1e-5)
