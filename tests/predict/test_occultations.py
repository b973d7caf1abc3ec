import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import AltAz, Distance, EarthLocation, SkyCoord
from astropy.table import Table
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from kramp_astropy import (
    fit_orbit,
    occultations,
    shadow_path,
    sky_position,
)

from .. import reference as ref
from .encounters import passing

DAY, PATH = 8979.83, ref.MAIN_BELT
ORBIT, SPAN, AU_KM = PATH.elements(), (ref.tdb(DAY - 1), ref.tdb(DAY + 1)), u.au.to(u.km)


def behind(days, observer="G96", path=PATH):
    """Return stars that are exactly behind the body."""
    return ref.as_directions(ref.sight_lines(path, np.asarray(days), observer))


def miss_km(star, day, observer):
    toward = star.cartesian.xyz.value @ ref.TO_EQUATOR
    return AU_KM * ref.norm(np.cross(ref.sight_lines(PATH, np.asarray(day), observer), toward))


@pytest.mark.parametrize("north_mas", [0, 30, -500])
def test_an_event_at_a_site_is_that_of_a_slow_search(north_mas):
    star = behind(DAY).spherical_offsets_by(0 * u.mas, north_mas * u.mas)
    (event,) = occultations(ORBIT, star, *SPAN, observer="G96", diameter=100 * u.km)
    best = minimize_scalar(
        lambda s: miss_km(star, DAY + s / 86400, "G96") ** 2, (-50, 50), tol=1e-4
    )
    assert (event["time"] - ref.tdb(DAY)).sec == pytest.approx(best.x, abs=0.01)
    # A star that is farther north casts the shadow farther south, so the site is north of it.
    assert event["offset"].value == pytest.approx(np.sign(north_mas) * best.fun**0.5, abs=0.05)
    if north_mas == -500:
        assert event["duration"] == 0 * u.s
    else:
        edge = DAY + (best.x + event["duration"].unmasked.value / 2) / 86400
        assert miss_km(star, edge, "G96") == pytest.approx(50, abs=0.05)


@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), kind=st.sampled_from(sorted(ref.POPULATIONS)))
def test_every_star_behind_a_path_is_found_once(seed, kind):
    rng = np.random.default_rng(seed)
    path, days = ref.draw_conic(rng, kind, DAY), np.sort(DAY + rng.uniform(-150, 150, 40))
    span = ref.tdb(DAY - 151), ref.tdb(DAY + 151)
    events = occultations(path.elements(), behind(days, "500", path), *span)
    central = events[np.abs(events["offset"]) < 1 * u.km]
    assert central["star"].tolist() == list(range(40))
    np.testing.assert_allclose(ref.days_of(central["time"]), days, atol=1e-5, rtol=0)


def test_a_body_that_crosses_the_sky_in_hours():
    orbit, times = passing(4e4, 8), ref.tdb(9000 + np.linspace(-0.4, 0.4, 30))
    stars = SkyCoord(sky_position(orbit, times, observer="G96").data)
    events = occultations(orbit, stars, ref.tdb(8999.0), ref.tdb(9001.0), observer="G96")
    assert events["star"].tolist() == list(range(30))
    assert np.abs(events["time"] - times).max() < 0.01 * u.s


def test_a_shadow_is_listed_if_it_touches_the_earth_or_may():
    (event,) = occultations(ORBIT, centre := behind(DAY, "500"), *SPAN)
    across = centre.position_angle(behind(DAY + 0.001, "500")) + 90 * u.deg
    angles = [6400, 6500, 9000, 12_000] * u.km / event["distance"] * u.rad
    stars, size = centre.directional_offset_by(across, angles), {"diameter": 100 * u.km}
    assert occultations(ORBIT, stars, *SPAN, **size)["star"].tolist() == [0]
    vague = ORBIT.replace(
        epoch=ref.tdb(DAY), covariance=np.diag([1e3 / AU_KM] * 3 + [1e-12] * 3) ** 2
    )
    events = occultations(vague, stars, *SPAN, **size)
    events.sort("star")
    np.testing.assert_allclose(events["probability"].unmasked, [0.511, 0.471, 0.005], atol=0.001)


def test_the_errors_are_those_of_sampled_orbits():
    sigmas = np.array([80, 20, 50, 0.01, 0.01, 0.01]) / AU_KM
    orbit = ORBIT.replace(epoch=ref.tdb(DAY - 9), covariance=np.diag(sigmas**2))
    states = PATH(DAY - 9) + sigmas * np.random.default_rng(0).normal(size=(1500, 6))
    options = {"observer": "G96", "diameter": 60 * u.km}
    (event,) = occultations(orbit, behind(DAY), *SPAN, **options)
    samples = type(orbit).from_state(ref.as_state(states), orbit.epoch)
    each = occultations(samples, behind(DAY), *SPAN, **options, progress=False)
    assert event["sigma_offset"].unmasked.value == pytest.approx(
        each["offset"].std().value, rel=0.05
    )
    seconds = (each["time"] - event["time"]).sec
    assert event["sigma_time"].unmasked.value == pytest.approx(seconds.std(), rel=0.05)
    assert abs(event["probability"] - np.mean(each["duration"].unmasked > 0)) < 0.04


def test_a_weak_fit_takes_its_errors_from_samples():
    rng, days = np.random.default_rng(0), ref.nights(DAY - 0.05, [0])
    fit = fit_orbit(ref.observation_table(PATH, days, "G96", noise=0.1, rng=rng))
    assert not fit.well_constrained
    (event,) = occultations(fit, behind(DAY), *SPAN, observer="G96")
    assert 0 < abs(event["offset"]) < 3 * event["sigma_offset"] < 3000 * u.km


@pytest.mark.filterwarnings("ignore::erfa.ErfaWarning")
def test_a_star_moves_as_astropy_has_it_in_each_form():
    now, epoch = behind(DAY), Time(2016, format="jyear")
    motion = {"pm_ra_cosdec": 900 * u.mas / u.yr, "pm_dec": -400 * u.mas / u.yr}
    earth = ref.barycentric("earth", DAY)[:3] @ ref.TO_EQUATOR.T * u.au
    place = now.cartesian.xyz * Distance(parallax=200 * u.mas) + earth
    place = SkyCoord(*place, representation_type="cartesian").spherical
    star = SkyCoord(place.lon, place.lat, place.distance, **motion, obstime=ref.tdb(DAY))
    star = star.apply_space_motion(epoch)
    values = [star.ra.deg, star.dec.deg, star.pm_ra_cosdec.value, star.pm_dec.value, 200, 2016]
    gaia = Table(rows=[values], names=["ra", "dec", "pmra", "pmdec", "parallax", "ref_epoch"])
    vizier = Table(gaia, names=["RA_ICRS", "DE_ICRS", "pmRA", "pmDE", "Plx", "Epoch"])
    julian = Table({**vizier.columns, "Epoch": ["J2016.0"]})
    for form in (star, [star], gaia, gaia[0], vizier, julian, Table({"coord": star.reshape(1)})):
        (event,) = occultations(ORBIT, form, *SPAN, observer="G96")
        assert abs(event["offset"]) < 0.1 * u.km
        assert abs(event["time"] - ref.tdb(DAY)) < 0.01 * u.s


def test_an_epoch_with_no_year_is_refused():
    with pytest.raises(ValueError, match="ref_epoch of stars is no number"):
        occultations(ORBIT, Table({"ra": [1.0], "dec": [2.0], "ref_epoch": ["J"]}), *SPAN)


def test_the_stars_errors_and_magnitude_count():
    star = behind(DAY)
    stars = Table({"ra": [star.ra.deg], "dec": [star.dec.deg], "ra_error": [5], "dec_error": [5]})
    orbit = ORBIT.replace(H=9, epoch=ref.tdb(DAY), covariance=np.eye(6) * 1e-24)
    stars["mag"] = occultations(orbit, stars, *SPAN)["mag"].unmasked.value
    (event,) = occultations(orbit, stars, *SPAN, observer="G96")
    assert u.isclose(event["sigma_offset"].unmasked, 5 * u.mas.to(u.rad) * event["distance"], 1e-3)
    assert event["mag_drop"].unmasked.value == pytest.approx(2.5 * np.log10(2), abs=1e-3)
    assert event["diameter"].unmasked.value == pytest.approx(1329 / 0.11**0.5 / 10**1.8, rel=0.02)
    seen = star.transform_to(AltAz(obstime=event["time"], location=ref.location("G96")))
    assert abs(event["altitude"] - seen.alt) < 0.01 * u.deg


@pytest.mark.parametrize("offset", [0, 300, -300] * u.km)
def test_a_site_on_a_path_sees_that_offset_at_that_time(offset):
    times = ref.tdb(DAY) + [-60, 0, 100, 7200] * u.s
    path = shadow_path(ORBIT, behind(DAY), times, offset=offset)
    assert path["lon"].mask.tolist() == [False, False, False, True]
    for row in path[:3]:
        site = EarthLocation.from_geodetic(row["lon"].unmasked, row["lat"].unmasked)
        (event,) = occultations(ORBIT, behind(DAY), *SPAN, observer=site)
        assert abs(event["offset"] - offset) < 0.02 * u.km
        assert abs(event["time"] - row["time"]) < 0.01 * u.s
        assert event["altitude"] > 0


def test_a_star_that_has_set_is_not_hidden():
    options = {"observer": "G96", "diameter": 50 * u.km}
    (event,) = occultations(ORBIT, behind(DAY + 0.5), *SPAN, **options)
    assert abs(event["offset"]) < 1 * u.km
    assert event["altitude"] < 0 == event["duration"].value == event["probability"]


def test_no_stars_and_no_events_give_the_same_columns():
    names = occultations(ORBIT, behind(DAY), *SPAN, observer="G96").colnames
    for stars in ([], behind([DAY])[:0], SkyCoord(0, 0, unit="deg")):
        events = occultations(ORBIT, stars, *SPAN, observer="G96")
        assert (len(events), events.colnames) == (0, names)
    assert len(occultations([], behind(DAY), *SPAN)) == 0


MOVING = {"pm_ra_cosdec": 1 * u.mas / u.yr, "pm_dec": 1 * u.mas / u.yr}


@pytest.mark.parametrize(
    ("stars", "options", "words"),
    [
        (SkyCoord(1 * u.deg, 2 * u.deg, **MOVING), {}, "no epoch"),
        (Table({"ra": [1], "dec": [2], "pmra": [1], "pmdec": [1]}), {}, "no epoch"),
        (Table({"ra": [1], "dec": [2], "pmra": [1]}), {}, "needs pmra and pmdec"),
        (Table({"ra": [1], "dec": [2], "epoch": [57388]}), {}, "not a year"),
        (Table({"ra": [1], "dec": [95]}), {}, "beyond a pole"),
        (Table({"ra": ["x"], "dec": [9]}), {}, "no number"),
        (Table({"x": [1]}), {}, "needs the columns ra and dec"),
        (SkyCoord(1, 2, unit="deg", frame="gcrs"), {}, "'gcrs' frame"),
        ([], {"diameter": -1 * u.km}, "not above zero"),
        ([], {"diameter": [1, 2] * u.km}, "one length"),
        ([], {"observer": ["G96", "703"]}, "observer"),
    ],
)
def test_bad_input_is_named(stars, options, words):
    with pytest.raises(ValueError, match=words):
        occultations(ORBIT, stars, *SPAN, **options)


@pytest.mark.parametrize("distance", [{}, {"distance": 100 * u.kpc}])
def test_a_star_may_have_only_a_radial_velocity(distance):
    place = behind(DAY)
    star = SkyCoord(place.ra, place.dec, radial_velocity=10 * u.km / u.s, **distance)
    (event,) = occultations(ORBIT, star, *SPAN, observer="G96")
    assert abs(event["offset"]) < 0.1 * u.km


def test_stars_may_have_ab_magnitudes():
    place = behind([DAY])
    stars = Table({"ra": place.ra, "dec": place.dec, "mag": [12] * u.ABmag})
    assert occultations(ORBIT, stars, *SPAN)["star_mag"] == 12 * u.mag
