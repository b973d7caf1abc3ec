import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from kramp_astropy import sky_position
from kramp_astropy.geometry import rotation
from kramp_astropy.geometry.times import from_days, to_days, to_tdb, to_utc

from .. import reference as ref

ORBIT = ref.MAIN_BELT.elements()


def lag_seconds(jd, scale="utc"):
    """TDB minus a label."""
    return (to_days(Time(jd, format="jd", scale=scale)) - (jd - ref.J2000)) * 86_400


@pytest.mark.parametrize("scale", ["utc", "tai", "tt", "tdb", "tcb", "tcg", "ut1"])
def test_every_scale_agrees_with_astropy(scale):
    mjd = np.random.default_rng(0).uniform(42_000, 60_000, (4, 25))
    time = Time(mjd, format="mjd", scale=scale)
    # The IERS's series differ among themselves by a few milliseconds in the 1970s.
    limit = 5 * u.ms if scale == "ut1" else 20 * u.ns
    assert abs(to_tdb(time) - time.tdb).max() < limit


def test_the_rubber_seconds_of_the_1960s():
    time = Time(np.linspace(36_934, 41_317, 500), format="mjd")
    assert abs(to_tdb(time) - time.tdb).max() < 20 * u.ns


def test_a_leap_second():
    labels = ["2016-12-31T23:59:59.5", "2016-12-31T23:59:60.5", "2017-01-01T00:00:00.5"]
    tdb = to_tdb(Time(labels))
    assert_allclose((tdb - tdb[0]).sec, [0, 1, 2], atol=1e-8)
    assert to_utc(tdb).isot.tolist() == [f"{label}00" for label in labels]


@pytest.mark.parametrize(
    ("year", "delta_t", "limit"),
    # As tabulated in the Astronomical Almanac, and for 1600 by Morrison & Stephenson (2004).
    [(1600, 120, 20), (1700, 9, 2), (1800, 13.7, 1), (1900, -2.7, 0.3), (1950, 29.15, 0.2)],
)
@pytest.mark.parametrize("scale", ["utc", "ut1"])
def test_an_old_label_is_universal_time(year, delta_t, limit, scale):
    assert lag_seconds(ref.J2000 + 365.25 * (year - 2000), scale) == pytest.approx(
        delta_t, abs=limit
    )


@pytest.mark.parametrize("scale", ["utc", "ut1"])
def test_delta_t_has_no_jump_where_its_formulas_meet(scale):
    jd = np.arange(erfa.cal2jd(1590, 1, 1)[1], 38_000, 10) + erfa.DJM0
    assert abs(np.diff(lag_seconds(jd, scale))).max() < 0.3


def test_the_future_has_no_further_leap_seconds():
    known = erfa.TTMTAI + erfa.leap_seconds.get()[-1]["tai_utc"]
    assert_allclose(lag_seconds(ref.J2000 + np.array([2e4, 2e5])), known, atol=0.002)


@given(st.floats(-146_000, 219_000))
def test_utc_round_trip(days):
    assert to_days(to_utc(from_days(days))) == pytest.approx(days, abs=1e-10)


def test_a_time_does_not_depend_on_its_batch():
    time = Time(np.random.default_rng(1).uniform(-90_000, 270_000, 30), format="mjd")
    assert to_days(time).tolist() == [to_days(one) for one in time]


@pytest.mark.parametrize("shape", [(), (0,), (2, 0), (2, 3)])
@pytest.mark.parametrize("scale", ["utc", "ut1", "tdb"])
def test_shapes(shape, scale):
    time = Time(np.full(shape, 2_400_000.0), format="jd", scale=scale)
    assert to_days(time).shape == to_tdb(time).shape == to_utc(time).shape == shape


@pytest.mark.parametrize("obstime", [60_000.0, "2024-01-01", 5 * u.day, [1.0, 2.0]])
def test_only_a_time_will_do(obstime):
    with pytest.raises(TypeError, match="obstime must be an astropy Time"):
        sky_position(ORBIT, obstime)


def test_masked_and_local_times_are_refused():
    masked = ref.tdb(np.array([9000.0, 9001.0]))
    masked[1] = np.ma.masked
    with pytest.raises(ValueError, match="obstime is masked at index 1"):
        sky_position(ORBIT, masked)
    with pytest.raises(ValueError, match="'local' time scale"):
        sky_position(ORBIT, Time(60_000, format="mjd", scale="local"))


@pytest.mark.parametrize("jd", [60_000.0, 2.2e6, 2.7e6, -1e6, 1e9, 1.7e9])
def test_a_date_outside_the_ephemeris_gets_the_range(jd):
    with pytest.raises(ValueError, match="de440, which covers 1549-12-31 to 2650-01-25"):
        sky_position(ORBIT, Time([2_460_000.0, jd], format="jd"))


def test_each_time_of_a_list_is_converted_from_its_own_scale():
    old, new = Time(2_378_862.5, format="jd"), Time(2_460_000.5, format="jd", scale="tdb")
    assert ORBIT.state_at([new, old]).x[1] == ORBIT.state_at(old).x


def test_a_leap_second_that_only_the_installed_table_has(monkeypatch):
    labels = Time([2463232.49, 2463232.5, 2463300.25], format="jd")  # 2032 begins at the second.
    before, known = to_days(labels), erfa.leap_seconds.get()
    table = rotation._installed_leap_seconds()
    table = np.vstack([table, [63232, 1, 1, 2032, table[-1, 4] + 1]])
    monkeypatch.setattr(rotation, "_installed_leap_seconds", lambda: table)
    np.testing.assert_allclose((to_days(labels) - before) * 86400, [0, 1, 1], atol=1e-5)
    inside = Time(labels.jd1, labels.jd2 + 1e-6, format="jd")
    back = to_utc(to_tdb(inside))
    np.testing.assert_allclose((back.jd1 - inside.jd1) + (back.jd2 - inside.jd2), 0, atol=1e-11)
    assert (erfa.leap_seconds.get() == known).all()
