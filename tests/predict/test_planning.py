import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import AltAz, EarthLocation, SkyCoord, get_body
from astropy.table import QTable, vstack
from astropy.time import Time
from astropy.wcs import WCS
from hypothesis import given, settings
from hypothesis import strategies as st

import kramp_astropy as ka
from kramp_astropy.geometry.quantities import to_ecliptic
from kramp_astropy.predict.planning.mosaic import in_fields, lay_mosaic

from .. import reference as ref
from .encounters import DAY, covariance, falling

FIRST = Time("2024-10-03 07:00")
EVENING = FIRST + 0.6 * u.day
TRUTH = ka.OrbitalElements(
    q=[2.0, 2.3, 1.05, 1.1] * u.au,
    e=[0.2, 0.1, 0.4, 0.45],
    incl=[3, 4, 12, 20] * u.deg,
    node=10 * u.deg,
    argper=[0, 3, 355, 2] * u.deg,
    Tp=Time("2024-10-03", scale="tdb"),
    H=[17, 17, 25, 23],
    name=["belt_a", "belt_b", "near_a", "near_b"],
)
SIZE = [3, 2] * u.arcmin


def plan_of(orbits, start=EVENING, **options):
    return ka.plan_night(orbits, start, **{"observer": "G96", "field_size": SIZE} | options)


def holds(row, coord, size=SIZE):
    """Mark the places that fall on a detector, by astropy's own projection."""
    wcs = WCS(naxis=2)
    wcs.wcs.ctype, wcs.wcs.crval = ["RA---TAN", "DEC--TAN"], [row["ra"].value, row["dec"].value]
    x, y = wcs.wcs_world2pix(coord.ra.deg, coord.dec.deg, 1)
    width, height = np.degrees(np.tan(size / 2).value)
    return (np.abs(x) < width) & (np.abs(y) < height)


@pytest.fixture(scope="module")
def tracklets():
    seen = ka.ephemeris(TRUTH, FIRST + np.arange(4) * 12 * u.min, observer="G96")
    table = QTable(seen["obstime", "ra", "dec", "mag"])
    table["dec"] += np.random.default_rng(0).normal(0, 0.15, len(table)) * u.arcsec
    table["designation"], table["station"] = seen["name"], "G96"
    return ka.read_observations(table)


@pytest.fixture(scope="module")
def fits(tracklets):
    return [ka.fit_orbit(rows) for rows in tracklets.group_by("designation").groups]


@pytest.fixture(scope="module")
def plan(fits):
    return plan_of(fits)


def test_the_shares_are_those_of_other_samples(plan, fits):
    for k, fit in enumerate(fits):
        rows, samples = plan[plan["orbit"] == k], fit.sample(1500, seed=7)
        missed, shares = np.ones(samples.size, dtype=bool), []
        for row in rows:
            inside = holds(row, ka.sky_position(samples, row["obstime"], observer="G96"))
            shares.append(np.mean(inside & missed))
            missed &= ~inside
        assert 0 < len(rows) <= 9
        # Three sigmas of a share of 500 samples, and for the sum the gain from choosing on them.
        np.testing.assert_allclose(rows["share"], shares, atol=0.075)
        assert rows["share"].sum() == pytest.approx(sum(shares), abs=0.09)


def test_the_fields_are_high_dark_and_apart_in_time(plan):
    frame = AltAz(obstime=plan["obstime"], location=ref.location("G96"))
    altitude = SkyCoord(plan["ra"], plan["dec"]).transform_to(frame).alt
    assert u.allclose(plan["altitude"], altitude, atol=30 * u.arcsec)
    assert altitude.min() > 30 * u.deg
    assert altitude[plan["p_neo"] < 0.1].min() > 55 * u.deg  # Their clouds can wait.
    assert get_body("sun", plan["obstime"]).transform_to(frame).alt.max() < -12 * u.deg
    assert np.diff(plan["obstime"].unix).min() == pytest.approx(300, abs=1e-3)
    ends = Time(plan.meta["night"])
    sun = get_body("sun", ends).transform_to(AltAz(obstime=ends, location=frame.location))
    assert u.allclose(sun.alt, -12.6 * u.deg, atol=0.7 * u.deg)  # It sinks 1.1° in a visit.


def test_near_earth_objects_come_first(plan, fits):
    ranks = dict(plan.iterrows("name", "rank"))
    assert {ranks["near_a"], ranks["near_b"]} == {0, 1}
    for row in plan:
        assert row["p_neo"] == ka.classify(fits[row["orbit"]])["p_neo"][0]
        assert f"near-Earth {row['p_neo']:.0%}" in row["reason"]


def test_the_time_to_loss_is_when_the_error_reaches_a_degree(plan, fits):
    row = plan[plan["name"] == "near_a"][0]
    assert "its error passes 1°" in row["reason"]
    then = Time(plan.meta["night"][0]) + row["time_to_loss"].unmasked
    cloud = ka.sky_position(fits[2].sample(1500, seed=7), then)
    middle = SkyCoord(np.median(cloud.ra.wrap_at("180d")), np.median(cloud.dec))
    # Three sigmas of the difference of two shares, of 500 and 1,500 samples.
    assert np.mean(cloud.separation(middle) < 1 * u.deg) == pytest.approx(0.68, abs=0.07)


def test_tracklets_and_their_table_give_the_plan_of_their_fits(plan, tracklets):
    lone = tracklets[:1].copy()
    lone["designation"] = "lone"
    for source in (both := vstack([tracklets, lone])), ka.fit_orbits(both):
        other = plan_of(source)
        assert other["name"].tolist() == plan["name"].tolist()
        assert u.allclose(other["ra"], plan["ra"], atol=1 * u.arcsec)
        (entry,) = other.meta["left_out"]
        assert (entry["name"], entry["orbit"], entry["rank"]) == ("lone", 4, None)
        assert "too few distinct times" in entry["reason"]


def test_a_known_orbit_has_one_field_with_its_ephemeris():
    for row in (plan := plan_of(TRUTH, seeing=1.5 * u.arcsec)):
        (sky,) = ka.ephemeris(TRUTH[row["orbit"]], row["obstime"], observer="G96")
        for name in "ra", "dec", "ra_rate", "dec_rate", "mag":
            assert row[name].value == pytest.approx(sky[name].value, rel=1e-6)
        trail = row["max_exposure"] * np.hypot(sky["ra_rate"], sky["dec_rate"])
        assert u.isclose(trail, 1.5 * u.arcsec)
    assert plan["share"].tolist() == [1] * 4
    assert plan["time_to_loss"].mask.all()


@pytest.mark.parametrize(
    "errors", [{"covariance": covariance(3000, 2.0)}, {"meta": {"U": 4}}], ids=["covariance", "U"]
)
def test_an_old_orbit_is_covered_as_far_as_its_errors_reach(errors):
    orbit = TRUTH[0].replace(epoch=FIRST - 1 * u.yr, **errors)
    assert len(plan_of(orbit, field_size=3 * u.deg)) == 1
    small = plan_of(orbit, field_size=10 * u.arcsec)
    assert len(small) == 9
    assert small["share"].sum() < 0.9


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"observer": EarthLocation(0 * u.deg, -65 * u.deg)}, "below 30°"),
        ({"start": Time("2024-10-17 00:00")}, "within 30° of the Moon"),
        ({"limiting_mag": 15}, "fainter than magnitude 15"),
        ({"limiting_mag": 15 * u.mag}, "fainter than magnitude 15"),
        ({"limiting_mag": 15 * u.ABmag}, "fainter than magnitude 15"),
    ],
)
def test_what_cannot_be_observed_is_listed(options, words):
    plan = plan_of(TRUTH[0], **options)
    assert len(plan) == 0
    assert words in plan.meta["left_out"][0]["reason"]


def test_a_full_night_goes_to_the_most_urgent():
    plan = plan_of(TRUTH, visit=4 * u.hour, max_fields=1, min_altitude=5 * u.deg)
    assert sorted(plan["name"]) == ["near_a", "near_b"]
    assert [one["reason"][:11] for one in plan.meta["left_out"]] == ["more urgent"] * 2


def test_a_night_that_has_begun_is_planned_from_the_start():
    plan = plan_of(TRUTH, start := Time("2024-10-04 08:00:10"))
    assert start + 2.5 * u.min <= plan["obstime"][0] < plan["obstime"][-1] < start + 1 * u.hour


def test_a_sun_that_does_not_set_and_one_that_does_not_rise():
    with pytest.warns(ka.OrbitWarning, match="the Sun is not below -12°"):
        day = plan_of(TRUTH, Time("2024-12-20"), observer=EarthLocation(0 * u.deg, -80 * u.deg))
    assert (len(day), len(day.meta["left_out"]), day.meta["night"]) == (0, 4, [])
    dark = plan_of(TRUTH, Time("2024-12-20"), observer=EarthLocation(0 * u.deg, 88 * u.deg))
    assert np.diff(Time(dark.meta["night"]).mjd) == pytest.approx(1, abs=5 / 1440)  # A visit.


def test_an_empty_list_gives_an_empty_plan(plan, tracklets):
    for nothing in [], TRUTH[:0], tracklets[:0]:
        empty = plan_of(nothing)
        assert (len(empty), empty.colnames, empty.meta["left_out"]) == (0, plan.colnames, [])


def test_an_impactor_comes_first_and_is_not_sought_after_its_fall():
    impactor = falling(180.0, 20.0, covariance=covariance(10, 0.01), name="falls")
    options = {"observer": "G96", "min_altitude": 0 * u.deg, "min_moon_separation": 0 * u.deg}
    plan = plan_of([TRUTH[2], impactor], ref.tdb(DAY - 1.8), **options)
    (row,) = plan[plan["name"] == "falls"]
    assert (row["rank"], row["p_impact"]) == (0, 1)
    fall = Time(plan.meta["night"][0]) + row["time_to_loss"].unmasked
    assert abs(fall - ref.tdb(DAY)) < 1 * u.min
    with pytest.warns(ka.OrbitWarning, match="falls is left out"):
        late = plan_of(impactor, ref.tdb(DAY + 1), **options)
    assert late.meta["left_out"][0]["reason"].startswith("it has struck before this night")


def test_the_chance_of_impact_is_that_of_the_full_search():
    orbit = falling(180.0, 20.0, covariance=covariance(5000, 1.0))
    (row,) = ka.impacts(orbit, orbit.epoch, ref.tdb(DAY + 5), seed=0)
    options = {"min_altitude": 0 * u.deg, "min_moon_separation": 0 * u.deg}
    plan = plan_of(orbit, ref.tdb(DAY - 1.8), **options)
    assert 0.2 < row["probability"] < 0.8
    assert plan["p_impact"][0] == pytest.approx(row["probability"].value, abs=0.07)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"observer": "500"}, ValueError, "one site on the ground"),
        ({"observer": ["G96", "703"]}, ValueError, "one site on the ground"),
        ({"field_size": 3}, TypeError, "field_size must be a Quantity"),
        ({"visit": 0 * u.s}, ValueError, "visit must be a single value from 10"),
        ({"max_fields": 0}, ValueError, "max_fields"),
        ({"min_altitude": 30}, TypeError, "min_altitude must be a Quantity"),
        ({"start": "tonight"}, TypeError, "start must be an astropy Time"),
        ({"orbits": TRUTH[np.zeros(5001, int)]}, ValueError, "up to 5,000 objects"),
    ],
)
def test_bad_arguments(options, error, words):
    with pytest.raises(error, match=words):
        plan_of(**{"orbits": TRUTH} | options)


def still_cloud(centre, east, north, visits=9):
    places = centre.spherical_offsets_by(east * u.deg, north * u.deg).cartesian.xyz.value.T
    return np.broadcast_to(to_ecliptic(places), (visits, *places.shape))


@pytest.mark.parametrize("angle", [0, 20, 90])
def test_a_line_that_two_fields_can_hold_gets_two(angle):
    """The richest field is in the middle, and would leave a tail at each end."""
    along = np.random.default_rng(0).normal(0, 0.38, 500)
    turn = np.radians(angle)
    cloud = still_cloud(SkyCoord(0, 0, unit="deg"), along * np.cos(turn), along * np.sin(turn))
    fields = lay_mosaic(cloud, np.radians([0.5, 0.5]))
    assert len(fields) == 2
    assert (fields[0][2] | fields[1][2]).mean() >= 0.95


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0, 360), st.floats(-90, 90), st.floats(0.01, 1), st.floats(0.01, 1))
def test_a_mosaic_covers_a_cloud_anywhere_on_the_sky(ra, dec, length, width):
    offsets = np.random.default_rng(0).uniform(-1, 1, (2, 300)) * [[length], [width]]
    cloud, half = still_cloud(SkyCoord(ra, dec, unit="deg"), *offsets, 12), np.radians([0.6, 0.6])
    fields = lay_mosaic(cloud, half)
    inside = in_fields(np.array([centre for _, centre, _ in fields]), cloud[0], half)
    assert inside.any(axis=0).mean() >= 0.95
    assert len(fields) <= (1 if max(length, width) < 0.4 else 4 if abs(dec) < 85 else 7)


class TestTheTableOfASurvey:
    WHEN = FIRST + 2 * u.day

    def errors(self, orbit):
        return ka.ephemeris(orbit, self.WHEN, observer="G96")["sigma_major"].unmasked

    def test_it_predicts_from_samples(self, tracklets, fits, tmp_path):
        table, expected = ka.fit_orbits(tracklets), self.errors(fits)
        table.write(tmp_path / "orbits.ecsv", serialize_method={Time: "jd1_jd2"})
        for one in table, QTable.read(tmp_path / "orbits.ecsv"):
            assert u.allclose(self.errors(one), expected, rtol=1e-3)
        assert u.allclose(self.errors(table[::-2]), expected[::-2], rtol=1e-3)
        assert u.allclose(self.errors(table[2]), expected[2], rtol=1e-3)
        assert np.allclose(ka.classify(table)["p_neo"], ka.classify(fits)["p_neo"], atol=0.005)

    def test_two_fits_of_one_name_keep_their_own_arcs(self, tracklets):
        tables = [ka.fit_orbits(rows) for rows in (tracklets[:2], tracklets[:4])]
        apart = np.concatenate([self.errors(table) for table in tables])
        assert apart[0] > 1.3 * apart[1]
        assert u.allclose(self.errors(vstack(tables)), apart)

    def test_a_lost_arc_warns_and_a_damaged_one_is_refused(self, tracklets):
        table = ka.fit_orbits(tracklets[:4])
        (key,) = table.meta["short_arcs"]
        table.meta["short_arcs"][key] = "{}"
        with pytest.raises(ValueError, match="short arc of belt_a in meta is damaged"):
            self.errors(table)
        del table.meta["short_arcs"]
        with pytest.warns(ka.OrbitWarning, match="not well constrained"):
            self.errors(table)


@pytest.mark.parametrize("limit", [None, 20 * u.s, 200])
def test_a_bad_limiting_magnitude_is_named(limit):
    with pytest.raises((TypeError, ValueError), match="limiting_mag must be"):
        plan_of(TRUTH, limiting_mag=limit)


def test_an_object_that_is_given_twice_draws_a_warning():
    with pytest.warns(ka.OrbitWarning, match="these names repeat: belt_a, belt_b$"):
        plan = plan_of([TRUTH[:3], TRUTH[:2]])
    assert sorted(plan["name"]) == ["belt_a", "belt_a", "belt_b", "belt_b", "near_a"]
