"""The slopes G and K1, their errors, and the residuals of magnitudes."""

import io

import astropy.units as u
import numpy as np
import pytest
from astropy.table import vstack
from numpy.testing import assert_allclose

from kramp_astropy import OrbitFit, fit_orbit, fit_orbits, residuals
from kramp_astropy.core.lsq.measurements import MEASUREMENT
from kramp_astropy.fitting.light_curve import fit_magnitudes
from kramp_astropy.fitting.sampling import FitData

from .. import reference as ref
from .checks import DAY, noisy

COMET = ref.Conic(1.3, 0.64, 0.12, 0.9, 0.2, DAY)
ASTEROID = ref.Conic(2.1, 0.15, 0.05, 1.4, 0.3, DAY)
DAYS = ref.nights(DAY, np.arange(-300, 300, 12))


def brightness(conic, days, *, K1=None, G=None):
    """Return the magnitudes of a body whose absolute one is 12, its places, and the Earth's."""
    body, earth = conic(days)[:, :3], ref.heliocentric("earth", days)[:, :3]
    r, delta = ref.norm(body), ref.norm(body - earth)
    if K1 is not None:
        return 12 + 5 * np.log10(delta) + K1 * np.log10(r), body, earth
    half = np.tan(np.arccos((r**2 + delta**2 - ref.norm(earth) ** 2) / (2 * r * delta)) / 2)
    lit = (1 - G) * np.exp(-3.33 * half**0.63) + G * np.exp(-1.87 * half**1.22)
    return 12 + 5 * np.log10(r * delta) - 2.5 * np.log10(lit), body, earth


def observed(conic, days=DAYS, band="V", designation="987P", **slope):
    return noisy(
        conic, days, mag=brightness(conic, days, **slope)[0], band=band, designation=designation
    )


def fitted(table):
    return fit_orbit(table, model="two-body")


def scatter(rng, kind):
    """Return errors for three magnitudes a night."""
    nightly = np.zeros(len(DAYS) // 3)
    if kind != "independent":
        nightly = rng.normal(0, 0.2, len(nightly))
    if kind == "wandering":
        for k in range(1, len(nightly)):
            nightly[k] = 0.6 * nightly[k - 1] + 0.8 * nightly[k]
    if kind == "outbursts":
        nightly -= 3 * (rng.random(len(nightly)) < 0.06)
    return np.repeat(nightly, 3) + rng.normal(0, 0.1, len(DAYS))


def slope_errors(name, kind, n, scale=1.0):
    """Return the errors, in their own sigmas, of the slopes of n made-up bodies."""
    conic, truth = (COMET, 15.0) if name == "K1" else (ASTEROID, 0.3)
    rng, rows, errors = np.random.default_rng(0), np.zeros(len(DAYS), MEASUREMENT), []
    mag, body, rows["position"] = brightness(conic, DAYS, **{name: truth})
    rows["days"], rows["magnitude"], rows["total_magnitude"] = DAYS, np.nan, np.nan
    data = FitData(rows, None, np.ones(len(DAYS), dtype=bool), 1.0, 0.0)
    for _ in range(n):
        rows["total_magnitude" if name == "K1" else "magnitude"] = mag + scale * scatter(rng, kind)
        found = fit_magnitudes(data, body - rows["position"], is_comet=name == "K1")
        if sigma := found.get(f"sigma_{name}"):
            errors.append((found[name] - truth) / sigma)
    return np.array(errors)


@pytest.mark.parametrize("kind", ["independent", "nightly", "wandering", "outbursts"])
@pytest.mark.parametrize(("name", "scale"), [("K1", 1.0), ("G", 0.2)])
def test_the_errors_cover_the_truth_as_often_as_they_claim(name, scale, kind):
    errors = np.abs(slope_errors(name, kind, 400, scale))
    assert len(errors) > 360
    # Three sigmas of these shares of 400 are 0.07 and 0.031.
    assert np.mean(errors < 1) == pytest.approx(0.683, abs=0.07)
    assert np.mean(errors < 2) == pytest.approx(0.954, abs=0.031)


@pytest.mark.parametrize("band", ["T", "V"])
def test_a_comets_slope(band):
    fit = fitted(observed(COMET, band=band, K1=15))
    meta = fit.elements.meta
    assert_allclose([meta["M1"], meta["K1"]], [12, 15], atol=0.01)
    assert np.abs(fit.residuals["delta_mag"]).max() < 0.01 * u.mag
    assert "\n  K1 " in repr(fit)


def test_an_asteroids_slope_reaches_a_surveys_table():
    tables = [
        observed(ASTEROID, designation="987011", G=0.4),
        observed(ASTEROID, DAYS[60:75], designation="987012", G=0.4),
        observed(COMET, K1=6),
    ]
    rows = fit_orbits(vstack(tables), model="two-body", progress=False)
    assert_allclose(
        [rows["H"][0].value, *rows["G"], rows["K1"][2]], [12, 0.4, 0.15, 0.15, 6], atol=0.01
    )
    assert rows["sigma_G"].mask.tolist() == [False, True, True]
    assert rows["sigma_K1"].mask.tolist() == [True, True, False]


def test_a_slope_that_the_geometry_does_not_show_keeps_its_usual_value():
    meta = fitted(observed(COMET, ref.nights(DAY, np.arange(-40, 40, 4)), K1=20)).elements.meta
    assert (meta["K1"], "sigma_K1" in meta) == (10, False)


def test_residuals_of_magnitudes():
    table = observed(ASTEROID, designation="987011", G=0.15)[::-1]
    table["band"] = np.array(["V", "R", "?"])[np.arange(len(table)) % 3]
    table["mag"][1::3] -= 0.4 * u.mag
    table["mag"][3] += 1 * u.mag
    fit = fitted(table)
    fit.write(stream := io.StringIO())
    again = OrbitFit.read(io.StringIO(stream.getvalue()))
    for found in (fit.residuals, again.residuals, residuals(fit, table)):
        delta = found["delta_mag"]
        assert np.array_equal(delta.mask, table["band"] == "?")
        assert_allclose(delta.filled(0).value, np.arange(len(table)) == 3, atol=0.02)


def test_a_nuclear_magnitude_is_compared_with_the_nucleus():
    table = observed(COMET, K1=15)
    table["nuclear"] = np.arange(len(table)) % 3 == 0
    table["mag"][::3] = (brightness(COMET, DAYS, G=0.15)[0][::3] + 4) * u.mag
    fit = fitted(table)
    fit.write(stream := io.StringIO())
    again = OrbitFit.read(io.StringIO(stream.getvalue()))
    assert_allclose([fit.elements.H.value, fit.elements.meta["M1"]], [16, 12], atol=0.01)
    for found in (fit.residuals, again.residuals, residuals(fit, table)):
        assert_allclose(found["delta_mag"].filled(np.nan).value, 0, atol=0.02)
