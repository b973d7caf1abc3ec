"""Astrometry that observers reported to the Minor Planet Center."""

import csv
import json
import os
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord

from kramp_astropy import OrbitWarning, ephemeris, fit_orbit, read_observations

from .. import reference as ref
from ..recorded import recorded
from .checks import NEAR_A_PLANET

# Icarus has a measured Yarkovsky drift.
ASKS_FOR_DRIFT = pytest.mark.filterwarnings("ignore:the observations show a transverse force")


def listed_objects():
    """Name the real objects, or give one case for the `real_data` fixture to skip."""
    if not (folder := os.environ.get("KRAMP_TEST_DATA")):
        return [None]
    with (Path(folder) / "data" / "objects.csv").open() as file:
        return [pytest.param(row, id=row["name"]) for row in csv.DictReader(file)]


@pytest.fixture(scope="module")
def mommert(tmp_path_factory):
    """All the records of (12893)."""
    reply = json.loads(recorded("mpc", "mpc_obs.dat").read_text())
    records = [row["original_record"] for row in reply]
    path = tmp_path_factory.mktemp("mpc") / "12893.obs"
    path.write_text(
        "".join(f"{text[i:][:80]}\n" for text in records for i in range(0, len(text), 80))
    )
    return read_observations(path)


def test_thirty_five_years_with_the_planets(mommert):
    fit = fit_orbit(mommert)
    assert len(mommert) == 1401
    assert fit.converged
    assert fit.well_constrained
    assert fit.rms <= 0.6 * u.arcsec
    assert fit.n_used >= 0.97 * len(mommert)


def test_the_best_year_with_two_bodies(mommert):
    year = np.floor(mommert["obstime"].jyear).astype(int)
    fit = fit_orbit(mommert[year == np.bincount(year).argmax()], model="two-body")
    assert fit.converged
    assert fit.rms < 0.6 * u.arcsec


@pytest.mark.filterwarnings("ignore:.*set aside:kramp_astropy.OrbitWarning")
@NEAR_A_PLANET
@ASKS_FOR_DRIFT
@pytest.mark.parametrize("row", listed_objects())
def test_a_fit_lands_on_the_reference_orbit(real_data, row):
    table = read_observations(real_data / "data" / row["file"])
    fit = fit_orbit(table, nongravitational=row["nongravitational"].split())
    assert fit.converged
    assert fit.n_used >= int(row["min_used"])
    misses = np.hypot(fit.residuals["delta_ra"], fit.residuals["delta_dec"])
    assert np.median(misses) <= float(row["max_median_arcsec"]) * u.arcsec
    state = ref.as_array(fit.elements.state_at(ref.tdb(float(row["epoch_jd_tdb"]) - ref.J2000)))
    apart = state[:3] - [float(row[axis]) for axis in "xyz"]
    assert ref.norm(apart) * ref.AU_KM <= float(row["max_miss_km"])


@pytest.mark.filterwarnings("ignore:.*set aside:kramp_astropy.OrbitWarning")
def test_piazzis_places_lead_to_the_recovery_of_ceres(real_data):
    fit = fit_orbit(read_observations(real_data / "data" / "piazzi_1801.obs"))
    recovery = read_observations(real_data / "data" / "astrometry" / "Ceres.obs")[21]
    (row,) = ephemeris(fit, recovery["obstime"])
    predicted, found = (SkyCoord(one["ra"], one["dec"]) for one in (row, recovery))
    apart = predicted.separation(found)
    assert apart < 1.5 * u.deg
    angle = predicted.position_angle(found) - row["position_angle"].unmasked
    along, across = np.cos(angle) / row["sigma_major"], np.sin(angle) / row["sigma_minor"]
    assert apart * np.hypot(along, across).unmasked < 3


@ASKS_FOR_DRIFT
def test_a_long_arc_near_the_sun_converges_whichever_night_is_first(real_data):
    table = read_observations(real_data / "data" / "astrometry" / "Icarus.obs")
    nights = np.floor(table["obstime"].jd)
    for first in np.unique(nights)[10:40:10]:
        assert fit_orbit(table[nights >= first]).converged


def test_an_impactors_first_tracklet_is_not_called_bound(real_data):
    table = read_observations(real_data / "data" / "astrometry" / "2008TC3.obs")[:7]
    with pytest.warns(OrbitWarning, match="deep in the gravity"):
        assert not fit_orbit(table).well_constrained
