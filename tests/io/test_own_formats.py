"""ECSV, JSON and CSV."""

import csv
import gzip
import io
import json
from dataclasses import replace
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable, vstack
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st

from kramp_astropy import OrbitalElements, OrbitFit, OrbitWarning, fit_orbits, residuals
from kramp_astropy.io import read_fit_or_orbits
from kramp_astropy.io.ecsv import dump_table
from kramp_astropy.predict.comparing.agreement import excess_chi2

from ..reference import Conic, as_array, nights, observation_table, observe, tdb
from .samples import (
    BELT,
    assert_identical,
    assert_same_time,
    fit,
    full_orbits,
    orbit,
    read,
    text_of,
)

DATA = Path(__file__).parent / "data"
exact_formats = pytest.mark.parametrize("format", ["ecsv", "json"])


@exact_formats
@pytest.mark.parametrize("shape", [(), (1,), (2, 3), (0,), (2, 0)])
def test_orbits_come_back_to_the_last_bit(format, shape):
    orbits = full_orbits(shape)
    assert_identical(read(text_of(orbits, format)), orbits)


@exact_formats
@settings(max_examples=15)
@given(seed=st.integers(0, 2**32))
def test_the_state_comes_back_to_the_last_bit(format, seed):
    orbits = full_orbits((4,), seed)
    ours, theirs = (one.state_at(orbits.epoch) for one in (read(text_of(orbits, format)), orbits))
    np.testing.assert_array_equal(as_array(ours), as_array(theirs))


@exact_formats
@pytest.mark.parametrize(
    "changes",
    [
        {"epoch": None},
        {"e": 1},
        {"H": [np.nan, 12], "G": np.nan},
        {"name": ["#1", "", "033", "=1+1", 'a "b", c', "ʻOumuamua", "nan"]},
        {"e": [0.1, 0.2], "meta": {"M1": [9.0, np.nan], "K1": 10.0}},
    ],
)
def test_awkward_orbits(format, changes):
    assert_identical(read(text_of(orbit(**changes), format)), orbit(**changes))


def test_ecsv_keeps_the_classes_in_meta_and_is_a_plain_table():
    meta = {"radius": 3 * u.km, "seen": Time("2024-01-01"), "nested": {"a": [1, None]}}
    text = text_of(orbit(meta=meta))
    assert read(text).meta == meta
    table = QTable.read(text, format="ascii.ecsv")
    assert (table["q"][0], table["Tp"][0]) == (2 * u.au, orbit().Tp)


@exact_formats
@pytest.mark.parametrize("kind", ["good", "pushed", "short", "coordinates"])
def test_a_fit_comes_back_whole(format, kind):
    original = fit(kind)
    text = text_of(original, format)
    copy = read(text, OrbitFit)
    for name in ("chi2", "dof", "rms", "n_used", "converged", "well_constrained", "frame"):
        assert getattr(copy, name) == getattr(original, name), name
    assert_identical(copy.elements, original.elements)
    assert_identical(copy.alternatives, original.alternatives)
    assert copy.residuals.colnames == original.residuals.colnames
    assert_same_time(copy.residuals["obstime"], original.residuals["obstime"])
    for name in original.residuals.colnames[1:]:
        np.testing.assert_array_equal(copy.residuals[name], original.residuals[name], name)
    assert_identical(copy.sample(20, seed=5), original.sample(20, seed=5))
    assert_identical(read(text), original.elements)
    assert repr(copy) == repr(original)
    assert isinstance(read_fit_or_orbits(io.StringIO(text)), OrbitFit)


@exact_formats
def test_alternatives_and_a_failure_to_converge_are_kept(format):
    best = fit("good").elements
    others = best.replace(e=best.e + np.array([0.1, 0.2]))
    copy = read(
        text_of(replace(fit("good"), alternatives=others, converged=False), format), OrbitFit
    )
    assert_identical(copy.alternatives, others)
    assert copy.converged is False


@exact_formats
def test_files_of_version_1_open(format):
    orbits = OrbitalElements.read(DATA / f"orbits-1.{format}")
    assert (orbits.shape, orbits.model, orbits.meta["M1"]) == ((2, 1), "planets", 9.5)
    assert orbits.forces == "basic"
    assert orbits.name.tolist() == [["433"], ["C/2031 A1"]]
    assert orbits.e.value.tolist() == [[0.2], [1.25]]
    assert orbits.Tp.jd.tolist() == [[2460676.25]] * 2
    assert orbits.nongravitational.law == "water-ice"
    assert (orbits.uncertainties["A2"] == 2.0**-40 * u.au / u.day**2).all()

    saved = OrbitFit.read(DATA / f"fit-1.{format}")
    assert (saved.n_used, saved.converged, saved.well_constrained) == (3, True, False)
    assert (saved.elements.forces, saved.sample(2).forces) == ("basic", "basic")
    assert saved.residuals["station"].tolist() == ["033"] * 3
    # Orbits drawn from the stored geometry must pass through the places that were observed.
    seen = observe(BELT, 8750.8 + np.array([0, 0.02, 0.04]), "033")
    offsets = residuals(saved.sample(30, seed=0)[:, None], seen, observer="033")
    assert np.hypot(offsets["delta_ra"], offsets["delta_dec"]).max() < 2 * u.arcsec


@exact_formats
def test_files_of_version_2_open(format):
    orbits = OrbitalElements.read(DATA / f"orbits-2.{format}")
    assert (orbits.name.tolist(), orbits.forces) == (["C/2031 A1", "C/2031 B2"], "full")
    assert (orbits.meta["fixed"], orbits.meta["U"].tolist()) == ({"e": 1}, [3, 7])
    assert (orbits.q.value.tolist(), orbits.uncertainties["e"].value.tolist()) == ([2, 3], [0, 0])

    saved = OrbitFit.read(DATA / f"fit-2.{format}")
    assert (saved.elements.forces, saved.elements.meta["fixed"]) == (
        "full",
        {"incl": 12, "node": 80},
    )
    assert (saved.n_used, saved.dof, saved.well_constrained, saved.doubts) == (4, 6, True, ())
    assert saved.radar_residuals["kind"].tolist() == ["delay", "doppler", "delay"]
    assert saved.radar_residuals["used"].tolist() == [True, True, False]
    assert "surface" in saved.radar_residuals["reason"][2]
    assert (np.hypot(saved.residuals["bias_ra"], saved.residuals["bias_dec"]).value > 0.05).all()
    # The directions, less their biases, and the echoes must give the fit's χ² again.
    assert excess_chi2(saved, saved.elements.replace(covariance=None)) < 0.01
    assert excess_chi2(saved, saved.sample(1, seed=0)[0]) < 20
    assert (saved.sample(3, seed=0).incl == 12 * u.deg).all()


@exact_formats
@pytest.mark.parametrize("cls", [OrbitalElements, OrbitFit])
def test_a_newer_version_is_refused(format, cls):
    text = text_of(fit("good"), format).replace('version": 2', 'version": 4')
    with pytest.raises(ValueError, match=r"version 4 .* upgrade"):
        read(text.replace("version: 2", "version: 4"), cls)


@exact_formats
def test_orbits_are_not_a_fit(format):
    text = text_of(orbit(), format)
    with pytest.raises(ValueError, match=r"no fit.*OrbitalElements\.read"):
        read(text, OrbitFit)
    assert isinstance(read_fit_or_orbits(io.StringIO(text)), OrbitalElements)


@pytest.mark.parametrize("make", [lambda: fit("good"), lambda: full_orbits((3,))])
def test_lost_rows_are_noticed(make):
    with pytest.raises(ValueError, match=r"but (9 are here|there are 2 rows)"):
        read("\n".join(text_of(make()).splitlines()[:-1]), type(make()))


@exact_formats
@settings(max_examples=40)
@given(place=st.floats(0, 1), length=st.sampled_from([1, 7, 300, 10**6]), of_fit=st.booleans())
@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyWarning")
@pytest.mark.parametrize("version", [1, 2])
def test_a_damaged_file_reads_or_gives_a_value_error(format, version, place, length, of_fit):
    cls, name = (OrbitFit, "fit") if of_fit else (OrbitalElements, "orbits")
    text = (DATA / f"{name}-{version}.{format}").read_text()
    start = int(place * len(text))
    try:
        result = read(text[:start] + text[start + length :], cls)
    except ValueError as error:
        result = str(error)
    assert isinstance(result, cls) or result.startswith("the file")


def test_a_survey_is_read_without_its_failures():
    days = nights(8700.8, [0, 20, 50])
    seen = [observation_table(BELT, days[:n], designation=str(n)) for n in (9, 1)]
    stream = io.StringIO()
    dump_table(fit_orbits(vstack(seen), model="two-body"), stream)
    with pytest.warns(OrbitWarning, match="1 of 2 rows have no orbit"):
        assert read(stream.getvalue()).name.tolist() == ["9"]


def test_paths(tmp_path):
    path = tmp_path / "orbit.ecsv.gz"
    orbit().write(path)
    assert gzip.decompress(path.read_bytes()).startswith(b"# %ECSV")
    with pytest.raises(FileExistsError):
        orbit(e=0.5).write(path)
    with pytest.raises(ValueError, match="meta holds a value"):
        orbit(meta={"odd": object()}).write(path, overwrite=True)
    assert OrbitalElements.read(path).e == 0.2
    orbit(e=0.5).write(str(path), overwrite=True)
    assert OrbitalElements.read(path.rename(tmp_path / "any.name"), format="ascii.ecsv").e == 0.5
    assert [item.name for item in tmp_path.iterdir()] == ["any.name"]


def test_errors_name_the_cause(tmp_path):
    (tmp_path / "notes.txt").write_text("nothing here")
    with pytest.raises(ValueError, match=r"notes\.txt: not in a format"):
        OrbitalElements.read(tmp_path / "notes.txt")
    with pytest.raises(FileNotFoundError):
        OrbitalElements.read(tmp_path / "missing.ecsv")
    with pytest.raises(ValueError, match="the name does not tell the format"):
        orbit().write(tmp_path / "orbit.xyz")
    with pytest.raises(ValueError, match=r"format must be one of .*mpc\.comet"):
        orbit().write(io.StringIO(), format="fits")
    with pytest.raises(TypeError, match="from_table"):
        OrbitalElements.read(orbit().to_table())


def test_json_has_plain_keys_and_notices_an_edit():
    document = json.loads(text_of(fit("good"), "json"), parse_constant=pytest.fail)
    assert (document["n_used"], document["converged"]) == (9, True)
    assert document["elements"]["sigma"]["a"] == fit("good").elements.uncertainties["a"].value
    assert document["units"]["a"] == "AU"
    document["elements"]["Tp"] += 1
    with pytest.raises(ValueError, match="Tp disagrees with Tp_parts"):
        read(json.dumps(document))


def test_csv_keeps_text_as_text_and_reads_back():
    orbits = full_orbits((3,)).replace(name=["=1+1", "033", "a,b"])
    text = text_of(orbits, "csv")
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [row["name"] for row in rows] == ["'=1+1", "033", "a,b"]
    assert float(rows[1]["sigma_q_au"]) == orbits.uncertainties["q"][1].value
    copy = read(text)
    assert copy.name.tolist() == orbits.name.tolist()
    assert (copy.model, copy.nongravitational) == ("planets", orbits.nongravitational)
    np.testing.assert_allclose(copy.full_covariance, orbits.full_covariance, rtol=1e-14)
    assert (abs(copy.Tp - orbits.Tp) < 21 * u.us).all()  # half the step of a Julian date


def test_csv_of_a_fit_keeps_its_warning():
    copy = read(text_of(fit("short"), "csv"))
    assert (copy.meta["converged"], copy.meta["well_constrained"]) == (True, False)


def test_a_typed_csv_is_the_orbit_that_it_says():
    copy = read("q_au,e,incl_deg,node_deg,argper_deg,Tp_jd_tdb\r\n2,0.2,90,0,180,2451545\r\n")
    expected = Conic(2, 0.2, np.pi / 2, 0, np.pi, 0)(100.0)
    np.testing.assert_allclose(as_array(copy.state_at(tdb(100.0)))[0], expected, atol=1e-13)
