"""Every function takes an orbit in every form, and gives the same for each."""

import io
import json
import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.table import vstack
from matplotlib.figure import Figure

import kramp_astropy as kramp
from kramp_astropy import OrbitError, OrbitWarning, plot

from .. import reference as ref
from ..fitting.checks import DAY, SEASON, drawn, noisy

WHEN = ref.tdb(DAY + np.array([0.0, 30.0]))
SEEN = noisy(drawn("main-belt", 1), SEASON, designation="7")

USES = {
    "ephemeris": lambda orbit: kramp.ephemeris(orbit, WHEN)["ra"].value,
    "sky_position": lambda orbit: kramp.sky_position(orbit, WHEN[0]).ra.deg,
    "classify": lambda orbit: kramp.classify(orbit)["tisserand"],
    "residuals": lambda orbit: kramp.residuals(orbit, SEEN)["delta_ra"].value,
    "compare_orbits": lambda orbit: kramp.compare_orbits(orbit, orbit).orbit.q.value,
    "close_approaches": lambda orbit: (
        kramp.close_approaches(
            orbit, WHEN[0], WHEN[0] + 6 * u.yr, bodies="sun", max_distance=9 * u.au
        )["distance"].value
    ),
    "impacts": lambda orbit: len(kramp.impacts(orbit, *WHEN, bodies="sun")),
    "find_in_fields": lambda orbit: (
        kramp.find_in_fields(orbit, kramp.sky_position(orbit, WHEN[0]), WHEN[0], radius=1 * u.deg)[
            "ra"
        ].value
    ),
    "initial": lambda orbit: (
        kramp.fit_orbit(SEEN, initial=orbit, model="two-body").elements.q.value
    ),
    "plot_sky": lambda orbit: (
        plot.plot_sky(orbit, WHEN, ax=Figure().subplots()).get_ylabel().count("D")
    ),
}
FORMS = {
    "elements": lambda fit, table: fit.elements,
    "kramp": lambda fit, table: fit.elements.to_kramp(),
    "list": lambda fit, table: [fit],
    "list of kramp": lambda fit, table: [fit.elements.to_kramp()],
    "table": lambda fit, table: table,
    "row": lambda fit, table: table[0],
}


@pytest.fixture(scope="module")
def fitted():
    return kramp.fit_orbit(SEEN, model="two-body"), kramp.fit_orbits(SEEN, model="two-body")


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("use", USES)
def test_each_form_gives_what_the_fit_does(fitted, use, form):
    found, expected = USES[use](FORMS[form](*fitted)), USES[use](fitted[0])
    # A residual in arcseconds magnifies the rounding of a conversion the most.
    np.testing.assert_allclose(np.ravel(found), np.ravel(expected), atol=1e-5)


def test_the_rows_of_a_survey_keep_their_order_and_numbers():
    names = ["1", "C/2019 A1", "lost", "2"]
    tables = [noisy(drawn("main-belt", k), SEASON, designation=x) for k, x in enumerate(names)]
    tables[2] = tables[2][:1]
    orbits = kramp.fit_orbits(vstack(tables), model="two-body", nongravitational=["A1"])
    with pytest.warns(OrbitWarning, match="1 of the 4 rows of orbit have no orbit.*lost: too few"):
        table = kramp.ephemeris(orbits, WHEN)
    assert table["name"].tolist() == ["1", "1", "C/2019 A1", "C/2019 A1", "2", "2"]
    with pytest.warns(OrbitWarning, match="have no orbit"):
        table = kramp.close_approaches(
            orbits, WHEN[0], WHEN[0] + 7 * u.yr, bodies="sun", max_distance=9 * u.au
        )
    assert [names[k] for k in table["orbit"]] == table["name"].tolist()
    assert set(table["orbit"]) == {0, 1, 3}
    with pytest.raises(OrbitError, match="no row of orbit has an orbit"):
        kramp.ephemeris(orbits[2], WHEN)


def test_a_fit_takes_a_path_or_several(tmp_path, fitted):
    paths = [tmp_path / "early.ecsv", tmp_path / "late.ecsv"]
    for path, rows in zip(paths, (SEEN[:12], SEEN[12:]), strict=True):
        kramp.write_observations(rows, path)
    assert kramp.fit_orbit(str(paths[1]), model="two-body").n_used == len(SEEN) - 12
    whole = kramp.fit_orbit(paths, model="two-body")
    assert whole.elements.q.value == pytest.approx(fitted[0].elements.q.value, abs=1e-9)


@pytest.mark.parametrize(
    ("entries", "has_class"),
    [
        ({"doubts": ["in other words"], "doubt_kinds": ["satellite"]}, False),
        ({"doubts": ["the body may be a satellite of Mars"], "doubt_kinds": ["other"]}, True),
        ({"doubts": ["the body may be a satellite of Mars"]}, False),  # As release 0.2 wrote it.
    ],
)
def test_a_saved_doubt_acts_by_its_kind(fitted, entries, has_class):
    fitted[0].write(text := io.StringIO(), format="json")
    content = json.loads(text.getvalue())
    del content["doubt_kinds"]
    fit = kramp.OrbitFit.read(io.StringIO(json.dumps(content | entries)), format="json")
    for one in (fit, pickle.loads(pickle.dumps(fit))):
        assert ("Tisserand" in str(one)) == has_class
