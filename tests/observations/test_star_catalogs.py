import io
import json

import astropy.units as u
import jpl_debias_2018 as jpl
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import MaskedColumn
from astropy_healpix import HEALPix
from numpy.testing import assert_allclose, assert_array_equal

from kramp_astropy import (
    OrbitalElements,
    OrbitFit,
    fit_orbit,
    fit_orbits,
    read_observations,
    residuals,
)
from kramp_astropy.measurements import debiasing

from .. import reference as ref
from ..processes import run_python

DAYS = ref.nights(9000.0, [-30, -12, 0, 9, 25, 41])
LETTERS = "abcdegijlmnopqrtuvwLNQRSUY"


@pytest.fixture(scope="module")
def whole_table():
    return np.loadtxt(jpl.bias_dat, comments="!").reshape(-1, len(LETTERS), 4)


@pytest.fixture
def biased(whole_table):
    """Exact places with USNO-A2's errors added, and those errors in arcsec."""
    table = ref.observation_table(ref.MAIN_BELT, DAYS, "G96", catalog="USNOA2")
    cells = whole_table[HEALPix(64, "ring").lonlat_to_healpix(table["ra"], table["dec"]), 2]
    errors = cells[:, :2] + cells[:, 2:] / 1000 * (table["obstime"].jyear[:, None] - 2000)
    seen = SkyCoord(table["ra"], table["dec"]).spherical_offsets_by(*errors.T * u.arcsec)
    table["ra"], table["dec"] = seen.ra, seen.dec
    return table, errors


def on_sky(table, name):
    return u.Quantity([table[f"{name}_ra"], table[f"{name}_dec"]]).to_value(u.arcsec).T


def test_every_cell_is_found(whole_table):
    tiles, columns = np.indices(whole_table.shape[:2]).reshape(2, -1)
    assert_array_equal(debiasing.read_cells(tiles, columns), whole_table.reshape(-1, 4))


def test_residuals_lose_the_bias_and_show_it(biased):
    (table, errors), orbit = biased, ref.MAIN_BELT.elements()
    rows, raw = residuals(orbit, table), residuals(orbit, table, debias=False)
    assert np.abs(errors).max() > 0.1
    assert_allclose(on_sky(rows, "bias"), errors, atol=1e-8)
    assert_allclose(on_sky(rows, "delta"), 0, atol=1e-4)
    assert_allclose(on_sky(raw, "delta"), errors, atol=1e-4)
    assert not on_sky(raw, "bias").any()
    twice = residuals(np.stack([orbit, orbit])[:, None], table)
    assert_array_equal(on_sky(twice, "bias"), np.tile(on_sky(rows, "bias"), (2, 1)))


def test_a_catalogue_is_known_by_letter_or_name_and_some_are_left_alone(biased):
    table, errors = biased
    names = ["c", "usnoa2", " USNOA2", "USNOA2", "", "C", "g", "ACT", "U", "UCAC5", "Gaia2", "new"]
    table["catalog"] = MaskedColumn(names + ["c"] * 6, mask=np.arange(18) == 3)
    errors[3:12] = 0
    assert_allclose(on_sky(residuals(ref.MAIN_BELT.elements(), table), "bias"), errors, atol=1e-8)


def test_fits_and_surveys_remove_the_bias(biased):
    table, errors = biased
    fit, raw = (fit_orbit(table[::-1], model="two-body", debias=flag) for flag in (True, False))
    assert abs(fit.elements.q.value - 2) < 1e-7 < abs(raw.elements.q.value - 2) / 10
    assert_allclose(on_sky(fit.residuals, "bias"), errors[::-1], atol=1e-8)
    for flag, single in ((True, fit), (False, raw)):
        (q,) = fit_orbits(table, model="two-body", debias=flag)["q"]
        assert abs(q - single.elements.q) < 1e-10 * u.au
    with pytest.raises(TypeError, match="debias must be True or False, not 'no'"):
        fit_orbits(table, debias="no")


def test_a_file_keeps_the_biases_and_an_older_one_has_none(biased):
    fit, stream = fit_orbit(biased[0], model="two-body"), io.StringIO()
    fit.write(stream, format="json")
    read = OrbitFit.read(io.StringIO(stream.getvalue()))
    assert_allclose(on_sky(read.residuals, "bias"), biased[1], atol=1e-8)
    document = json.loads(stream.getvalue()) | {"format_version": 1}
    for row in document["residuals"]:
        del row["bias_ra"], row["bias_dec"]
    older = OrbitFit.read(io.StringIO(json.dumps(document)))
    assert not on_sky(older.residuals, "bias").any()
    assert_array_equal(on_sky(older.residuals, "delta"), on_sky(read.residuals, "delta"))


def test_a_table_that_was_cut_short_is_refused(biased, monkeypatch):
    text = debiasing._text()
    monkeypatch.setattr(debiasing, "_text", lambda: text[:-1000])
    with pytest.raises(OSError, match="is damaged; reinstall jpl-debias-2018"):
        residuals(ref.MAIN_BELT.elements(), biased[0])


def test_gaia_stars_need_neither_the_table_nor_the_tiles():
    code = """
        import io, sys
        from kramp_astropy import fit_orbit, read_observations
        from kramp_astropy.measurements import debiasing
        text = '''obsTime|ra|dec|stn|astCat
            2024-09-20T00:00:00Z|300.85017|-36.32207|500|Gaia2
            2024-09-20T00:45:00Z|300.85517|-36.31931|500|Gaia2'''
        fit_orbit(read_observations(io.StringIO(text)))
        print("astropy_healpix" in sys.modules, debiasing._text.cache_info().misses)
    """
    assert run_python(code) == "False 0"


@pytest.mark.parametrize(
    ("station", "year", "before", "after"),
    [("711", 1996, 0.720, 0.408), ("T05", 2016, 0.224, 0.142)],
)
def test_eros_against_jpl(real_data, station, year, before, after):
    table = read_observations(real_data / "data/astrometry/Eros.obs")
    rows = (table["station"] == station) & (table["obstime"].jyear // 1 == year)
    orbit = OrbitalElements.read(real_data / "data/responses/sbdb_433.json")
    for debias, expected in ((False, before), (True, after)):
        delta = on_sky(
            residuals(orbit, table[rows & (table["catalog"] != "")], debias=debias), "delta"
        )
        assert np.sqrt((delta**2).sum(axis=1).mean()) == pytest.approx(expected, abs=0.01)
