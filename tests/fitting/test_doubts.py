"""Fits that look right and are not: each must say so."""

import io

import astropy.units as u
import numpy as np
import pytest
from astropy.table import vstack
from astropy.time import Time

from kramp_astropy import OrbitError, OrbitFit, OrbitWarning, ephemeris, fit_orbit, fit_orbits
from kramp_astropy.fitting import arc, tuning

from .. import reference as ref
from .checks import DAY, SEASON, drawn, noisy, perturbed

BELT = perturbed(drawn("main-belt", min_elongation=140), SEASON)


def doubted(table, match, **options):
    with pytest.warns(OrbitWarning) as caught:
        fit = fit_orbit(table, **options)
    assert fit.doubts == tuple(str(warning.message) for warning in caught)
    assert any(match in doubt for doubt in fit.doubts), fit.doubts
    return fit


def satellite(planet, radius_km, tilt=0.3):
    """Return the path of a body on a circle round a planet."""
    radius, rate = radius_km / ref.AU_KM, 86_400 * np.sqrt(ref.BODIES[planet][1] / radius_km**3)

    def path(days):
        turn = np.exp(1j * rate * (days - DAY))
        parts = [
            part
            for z in (turn, 1j * rate * turn)
            for part in (z.real, z.imag * np.cos(tilt), z.imag * np.sin(tilt))
        ]
        return ref.heliocentric(planet, days) + radius * np.stack(parts, axis=-1)

    return path


@pytest.mark.parametrize("seed", range(5))
def test_a_good_fit_has_no_doubt(seed):
    table = noisy(BELT, SEASON, seed=seed)
    table["dec"][3 * seed + 1] += 20 * u.arcsec
    fit = fit_orbit(table)
    assert (fit.doubts, fit.well_constrained, fit.n_used <= 26) == ((), True, True)


def test_doubts_are_saved_and_reach_a_survey():
    table = noisy(BELT, SEASON)
    table["dec"][-3:] += 1 * u.deg
    table["dec"][-6:-3] -= 1 * u.deg
    fit = doubted(table, "6 of the last 6 observations")
    assert not fit.well_constrained
    with pytest.warns(OrbitWarning, match="the errors may be wrong.*6 of the last 6"):
        ephemeris(fit, ref.tdb(DAY))
    assert f"DOUBT: {fit.doubts[0]}" in repr(fit)
    for kind in ("ecsv", "json"):
        fit.write(stream := io.StringIO(), format=kind)
        assert OrbitFit.read(io.StringIO(stream.getvalue())).doubts == fit.doubts
    (row,) = fit_orbits(table)
    assert (row["status"], row["reason"]) == ("doubtful", fit.doubts[0])


def test_a_trend_that_stays_under_the_limit_of_rejection():
    days = ref.nights(DAY, np.arange(-40, 41, 2), per_night=2)
    table = noisy(BELT, days)
    table["dec"] += 0.8 * u.arcsec * np.sin((days - DAY) / 4)
    doubted(table, "systematic")


def test_times_that_have_lost_their_hours():
    table = noisy(BELT, ref.nights(DAY, np.arange(-30, 30, 3.7), per_night=1))
    table["obstime"] = Time(np.floor(table["obstime"].mjd), format="mjd")
    table["precision_time"] = 1 * u.day
    assert not doubted(table, "beyond any telescope's").well_constrained


def test_an_orbit_that_rests_on_one_observation():
    days = np.append(ref.nights(DAY, [0, 1, 2]), DAY + 40)
    assert not doubted(noisy(BELT, days), "rests on the one observation").well_constrained


def test_a_night_of_which_one_in_three_survives():
    table = noisy(BELT, ref.nights(DAY, [0, 1, 3, 30]))
    table["dec"][-2:] += [30, -50] * u.arcsec
    assert not doubted(table, "of whose 3 observations 2 were rejected").well_constrained


def test_a_body_faster_than_any_visitor():
    path = ref.Conic(2.0, 120.0, 0.3, 2.9, 0.0, DAY)
    assert not doubted(noisy(path, SEASON), "km/s, faster", model="two-body").well_constrained


@pytest.mark.parametrize(
    ("planet", "radius_km", "offsets"),
    [
        ("earth", 42_164, np.linspace(0, 0.15, 12)),
        ("earth", 300_000, ref.nights(0, [0, 1, 2, 4])),
        ("jupiter", 1.2e7, ref.nights(0, [0, 5, 12, 30, 50])),
        ("jupiter", 421_800, ref.nights(0, [0, 1, 5, 12])),
        ("saturn", 1.22e6, ref.nights(0, [0, 3, 7, 20, 41])),
    ],
)
def test_a_satellite_is_named_as_one(planet, radius_km, offsets):
    (row,) = fit_orbits(noisy(satellite(planet, radius_km), DAY + offsets), center="sun")
    assert row["status"] != "ok"
    assert f"satellite of {'the ' * (planet == 'earth')}{planet.title()}" in row["reason"]


def test_an_asteroid_in_front_of_jupiter_at_its_stationary_point_is_no_satellite():
    days, rng = 9151.7 + np.linspace(0, 0.02, 4), np.random.default_rng(0)
    earth, jupiter = (ref.heliocentric(body, days[0])[:3] for body in ("earth", "jupiter"))
    for distance in np.linspace(1.4, 2.2, 8):
        place = (
            earth
            + distance * (jupiter - earth) / ref.norm(jupiter - earth)
            + rng.normal(0, 0.03, 3)
        )
        motion = np.cross([0, 0, 1], place) * ref.K / ref.norm(place) ** 1.5
        path = ref.Conic.from_state(np.append(place, motion), days[0])
        assert fit_orbit(noisy(path, days, mag=20 * u.mag, band="V")).doubts == ()


def test_an_epoch_deep_in_the_earths_gravity_and_the_one_that_is_advised():
    days = DAY - np.geomspace(0.5, 0.02, 24)
    path = ref.integrate(ref.encounter(np.random.default_rng(0), DAY, 9000, 14), DAY, DAY - 60, DAY)
    table = noisy(path, days, np.repeat(["G96", "568", "W84"], 8))
    fit = doubted(table, "deep in the gravity of the Earth")
    advised = Time(fit.doubts[0].partition("epoch of ")[2][:10], scale="tdb")
    before = ref.Conic.from_state(path(DAY - 50), 0)
    assert fit.well_constrained
    assert abs(fit.elements.e.value / before.e - 1) > 5e-3
    assert fit_orbit(table, epoch=advised).elements.e.value == pytest.approx(before.e, rel=1e-3)


def test_more_than_one_count_of_revolutions():
    conic = drawn("near-earth", 3, max_distance=1.0)
    table = vstack([noisy(conic, ref.nights(DAY + gap, [0, 1]), noise=1.0) for gap in (0, 9000)])
    fit = doubted(table, "revolutions", model="two-body")
    assert not fit.well_constrained
    assert not doubted(table, "revolutions", model="two-body", initial=fit).well_constrained


def test_the_work_of_a_fit_is_bounded(monkeypatch):
    """A planet's own places draw trial orbits into it, where steps are seconds long."""
    arcs, under = [], arc.Arc.under.__func__
    record = classmethod(lambda *given: arcs.append(under(*given)) or arcs[-1])
    monkeypatch.setattr(arc.Arc, "under", record)
    days = ref.nights(DAY, np.arange(0, 2000, 40))
    (row,) = fit_orbits(noisy(lambda days: ref.heliocentric("neptune", days), days))
    assert "Neptune" in row["reason"]
    assert arcs[0].work_done < 1.6 * tuning.WORK_LIMIT

    monkeypatch.setattr(tuning, "WORK_LIMIT", 10)
    with pytest.raises(OrbitError, match="no orbit was found"):
        fit_orbit(noisy(BELT, SEASON))
