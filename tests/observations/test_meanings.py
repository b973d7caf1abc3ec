"""No column that changes the meaning of a row is passed over."""

import io

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import FK4, FK5, TETE, EarthLocation, SkyCoord
from astropy.table import QTable, Table
from astropy.tests.helper import assert_quantity_allclose
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st

from kramp_astropy import OrbitWarning, read_observations
from kramp_astropy.observations.angles import parse_site

from .samples import read, reasons

WHEN = Time("2024-03-14T02:15:36")
PLACE = SkyCoord("08:30:36.5 -00:30:36.2", unit=("hour", "deg"))
SITE = EarthLocation.from_geodetic(-70.5, 41.25, 150)


def check(table, within=1 * u.uas):
    assert reasons(table) == []
    assert abs(table["obstime"] - WHEN).max() < 50 * u.us
    assert SkyCoord(table["ra"], table["dec"]).separation(PLACE).max() < within


def with_time(names, cells, **options):
    return read(f"{names},ra,dec", f"{cells},08:30:36.5,-00:30:36.2", **options)


def with_place(names, cells, **options):
    return read(f"obstime,{names}", f"{WHEN.isot},{cells}", **options)


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("DATE-OBS,UT", "2024-03-14,02:15:36"),
        ("UT,DATE-OBS", "02:15:36,2024-03-14"),
        ("UT date,UT time", "14.03.2024,2:15:36"),
        ("date,time", "2024-03-14 00:00:00,1899-12-30 02:15:36"),
        ("mjd,ut", "60383,02:15:36"),
        ("jd,ut", "2460383.5,02:15:36"),
        ("date,UT (h)", "2024-03-14,2.26"),
        ("date,hour", "2024-03-14,2.26"),
        ("date,hour,min", "2024-03-14,2,15.6"),
        ("date,time,sec", "2024-03-14,02:15,36"),
        ("date,UT_h,UT_m,UT_s", "2024-03-14,2,15,36"),
        ("date,h,m,s", "2024-03-14,2,15,36"),
        ("second,minute,hour,day,month,year", "36.0,15.0,2.0,14,3,2024"),
        ("Y,M,D,h,m,s", "2024,3,14,2,15,36"),
        ("yyyy,mm,dd,hh,mm,ss", "2024,03,14,02,15,36"),
        ("date,time,AM/PM", "2024-03-14,2:15:36,AM"),
        ("date,time,half,tz", "2024-03-13,9:15:36,PM,-5"),
        ("time,timezone", "2024-03-13 21:15:36,-05:00"),
        ("time,UTC offset (h)", "2024-03-14 07:45:36,5.5"),
        ("local time,zone", "2024-03-13 22:15:36,America/New_York"),
        ("time,x", "2024-03-14 03:15:36,CET"),
        ("Time EST", "2024-03-13 21:15:36"),
        ("time", "2024-03-13 21:15:36 EST"),
        ("Time (UT - 1)", "2024-03-14 01:15:36"),
        ("time,measurer", "2024-03-14 02:15:36,PM"),
        ("date,min,hour,station,sec", "2024-03-14,15,2,G96,36"),
        ("date,hour,minute,second,ms", "2024-03-14,2,15,35,1000"),
        ("epoch,time", "1,2024-03-14 02:15:36"),
        ("Time (UTC-5)", "2024-03-13 21:15:36"),
        ("date,Time (PDT)", "2024-03-13,19:15:36"),
        ("UT,timezone", "2024-03-14 02:15:36,-05:00"),
        ("time,timezone", "2024-03-14T02:15:36Z,-05:00"),
        ("date,local time,UT", "2024-03-14,03:15:36,02:15:36"),
        ("Date,JST", "2024-03-14,11:15:36"),
        ("date,est", "2024-03-13,21:15:36"),
        ("Date,Time MEZ", "14.03.2024,03:15:36"),
        ("Date,JST,UT", "2024-03-14,11:15:36,02:15:36"),
        ("AEDT", "2024-03-14 13:15:36"),
        ("date,TT", "2024-03-14,02:16:45.184"),
        ("time,TDB-UT", "2024-03-14 02:15:36,69.186"),
        ("date,UT", "20240314,021536"),
        ("date,JST", "2024-03-14,111536.0"),
        ("date,UT (hhmmss)", "2024-03-14,21536"),
        ("date,UT (hh.mmss)", "2024-03-14,2.1536"),
        ("date,UT (hh:mm:ss)", "2024-03-14,02:15:36"),
        ("date,UT (s)", "2024-03-14,8136"),
        ("mjd,sec", "60383,8136"),
        ("mjd,sod", "60383,8136"),
        ("jd,seconds", "2460383.5,8136"),
        ("jd,day fraction", "2460383,0.594166666667"),
        ("time,timesys", "2024-03-14 02:16:13,TAI"),
        ("time,scale", "2024-03-14 02:16:45.184,TT"),
        ("date,epoch", "2024-03-14 02:15:36,2000.0"),
        ("obstime,exposure,LST", "2024-03-14 02:15:36,00:05:00,12:00:00"),
    ],
)
def test_a_time_in_several_columns(names, cells):
    check(with_time(names, cells))


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("RA (h),RA (m),RA (s),Dec (d),Dec (m),Dec (s)", "8,30,36.5,-0,30,36.2"),
        ("RA h,RA min,RA sec,Dec °,Dec ',Dec (arcsec)", "8,30,36.5,0,-30,-36.2"),
        ("RAh,RAm,RAs,DE-,DEd,DEm,DEs", "08,30,36.5,-,00,30,36.2"),
        ("ra_h,dec_d,ra_m,dec_m,ra_s,dec_s,sign", "8,0,30,30,36.5,36.2,-1"),
        ("RA,m,s,Dec,m,s", "8 h,30m,3.65E+01,(0),30',36.2s"),
        ("RA,,,Dec,,", "8,30,36.5,-00,30,36.2"),
        ("RA,m,s,Dec,m,s", "8,30,36.5,-00,30,36.2"),
        ("ra,ra_s,dec,dec_s", "08:30,36.5,-00:30,36.2"),
        ("ra,dec,ra_min,ra_max", "08:30:36.5,-00:30:36.2,1,2"),
    ],
)
def test_a_direction_in_several_columns(names, cells):
    check(with_place(names, cells))


@given(st.integers(0, 86_399_999), st.integers(-323_999_999, 323_999_999), st.booleans())
def test_parts_add_up(ra_ms, dec_mas, as_numbers):
    def parts(thousandths):
        return [thousandths // 3_600_000, thousandths // 60_000 % 60, thousandths % 60_000 / 1000]

    names = [
        "date",
        "hour",
        "minute",
        "second",
        "ra_h",
        "ra_m",
        "ra_s",
        "sign",
        "dec_d",
        "dec_m",
        "dec_s",
    ]
    row = ["2024-03-14", *parts(ra_ms), *parts(ra_ms), "+-"[dec_mas < 0], *parts(abs(dec_mas))]
    if as_numbers:
        table = read_observations(Table(rows=[row], names=names))
    else:
        table = read(",".join(names), ",".join(map(str, row)))
    assert abs(table["obstime"][0] - Time("2024-03-14") - ra_ms * u.ms) < 1 * u.us
    assert_quantity_allclose(table["ra"], 15 * ra_ms * u.mas, atol=1 * u.uas)
    assert_quantity_allclose(table["dec"], dec_mas * u.mas, atol=1 * u.uas)


def test_a_sign_that_a_spreadsheet_may_have_lost():
    with pytest.warns(OrbitWarning, match="drop the sign of -0"):
        with_place("ra,dec_d,dec_m,dec_s", "127,0,30,36")


@pytest.mark.parametrize(
    ("names", "cells", "name", "columns"),
    [
        ("date,Uhrzeit", "2024-03-14,02:15:36", "Uhrzeit", {"Uhrzeit": "time"}),
        ("date,UT", "2024-03-14,2.26", "UT", {"UT": "hour"}),
        ("mjd,frac", "60383,0.094166666667", "frac", {"frac": "time (days)"}),
        ("jd,frac", "2460383,0.594166666667", "frac", {"frac": "time (days)"}),
        ("jd,frac", "2460383.5,0.094166666667", "frac", {"frac": "time (days)"}),
        ("date,UT", "2024-03-14,21536", "UT", {"UT": "time (hhmmss)"}),
        ("date,UT", "2024-03-14,60383.094166666667", "UT", {"UT": "mjd"}),
        ("date,Zeit MEZ", "2024-03-14,03:15:36", "Zeit MEZ", {"Zeit MEZ": "time"}),
        ("date,Zeit_TAI", "2024-03-14,02:16:13", "Zeit_TAI", {"Zeit_TAI": "time"}),
        ("time,zone", "2024-03-13 21:15:36,-5", "zone", {"zone": "timezone"}),
        ("date,hour,b", "2024-03-14,2,15.6", "b", {"b": "minute"}),
        ("time,b", "2024-03-13 21:15:36,-05:00", "b", {"b": "timezone"}),
        ("date,epoch", "2024-03-14 02:15:36,2024.2", "epoch", {"epoch": None}),
    ],
)
def test_a_doubtful_column_is_named_with_advice_that_works(names, cells, name, columns):
    with pytest.raises(ValueError, match=f"'{name}'") as error:
        with_time(names, cells)
    assert f"columns={columns}" in str(error.value)
    check(with_time(names, cells, columns=columns))


def test_hours_and_minutes_run_together():
    table = read("date,UT,ra,dec", *(f"2024-03-14,{ut},1,2" for ut in ("2215", "0630", "5")))
    assert [text[11:19] for text in table["obstime"].isot] == ["22:15:00", "06:30:00", "00:05:00"]
    assert_quantity_allclose(table["precision_time"], 60 * u.s)


@pytest.mark.parametrize("number", ["21536", "60000.5", "215", "999999", "2.26", "0.094"])
def test_a_day_count_is_offered_only_if_it_agrees_with_the_date(number):
    with pytest.raises(ValueError, match="stands beside a date") as error:
        with_time("date,UT", f"2024-03-14,{number}")
    assert "jd" not in str(error.value)


def test_a_name_that_may_be_any_of_several_zones():
    names, cells = "date,CST", "2024-03-14,10:15:36"
    with pytest.raises(ValueError, match="CST names no one zone, add its offset"):
        with_time(names, cells)
    with pytest.raises(ValueError, match="no known time scale"):
        with_time(names, cells, columns={"CST": "time"})
    check(with_time(names, cells, columns={"CST": "time (UTC+8)"}))


def test_seconds_that_may_be_an_exposure():
    with pytest.raises(ValueError, match=r"'sec': 'time \(s\)'"):
        with_time("mjd,sec", "60383,300")
    check(with_time("date,time,mag,sec", "2024-03-14,02:15:36,19,30"))


@pytest.mark.parametrize(
    ("name", "cell", "hour"), [("mjd", "60383", 0), ("mjd", "60383.0", 0), ("jd", "2460383", 12)]
)
def test_whole_day_counts_give_a_warning(name, cell, hour):
    with pytest.warns(OrbitWarning, match=f"no time of day were taken as {hour}h"):
        assert with_time(name, cell)["obstime"][0].ymdhms.hour == hour
    assert with_time("mjd", "60383.000")["obstime"][0].mjd == 60383


@pytest.mark.parametrize(
    ("title", "time"),
    [
        ("Times in EST", "2024-03-13 21:15:36"),
        ("# All times are local (UTC+9),,", "2024-03-14 11:15:36"),
        ("# Eros from Berlin\n# times: CET", "2024-03-14 03:15:36"),
        ("Dates are given in TAI", "2024-03-14 02:16:13"),
        ("# in TT", "2024-03-14 02:16:45.184"),
        ("Times in UTC, coordinates J2000", WHEN.isot),
        ("HST astrometry of 1950 DA, with apparent magnitudes", WHEN.isot),
        ("# Export time 2025-01-01 10:00 EST", WHEN.isot),
        ("# Positions against Gaia DR3, epoch J2016.0", WHEN.isot),
    ],
)
def test_a_sentence_about_the_times(title, time):
    row = f"{time},08:30:36.5,-00:30:36.2"
    check(read(title, "time,ra,dec", row))
    if title.startswith("#"):
        check(read("time,ra,dec", title, row))
        check(read_observations(Table.read(f"{title}\ntime,ra,dec\n{row}", format="ascii")))


@pytest.mark.parametrize(
    "title",
    [
        "Positions converted from B1950 to J2000",
        "# These coordinates are not apparent",
        "HST time series",
        "Times are UT, and local time is EST",
    ],
)
def test_a_sentence_that_leaves_a_doubt(title):
    with pytest.warns(OrbitWarning, match="which was not applied"):
        check(read(title, "time,ra,dec", f"{WHEN.isot},08:30:36.5,-00:30:36.2"))


def test_sentences_that_cannot_be_obeyed():
    row = f"{WHEN.isot},08:30:36.5,-00:30:36.2"
    with pytest.warns(OrbitWarning, match="mentions B1950"):
        check(read("time,ra,dec", row, "# Coordinates below are B1950", row))
    with pytest.raises(ValueError, match="as EST and as PST"):
        read("Times in EST", "Times in PST", "time,ra,dec", row)
    with pytest.raises(ValueError, match="zone is missing or ambiguous"):
        read("All times are local", "time,ra,dec", row)


def test_unnamed_parts_of_an_angle_are_refused():
    with pytest.raises(ValueError, match="'a' may hold the minutes or seconds of 'ra'"):
        with_place("ra,a,b,dec,c,d", "8,30,36.5,-0,30,36.2")
    columns = {"a": "ra_m", "b": "ra_s", "c": "dec_m", "d": "dec_s"}
    check(with_place("ra,a,b,dec,c,d", "8,30,36.5,-0,30,36.2", columns=columns))


def test_dates_with_no_time_of_day_give_a_warning():
    with pytest.warns(OrbitWarning, match="no time of day"):
        table = with_time("date,LST", "2024-03-14,12:00:00", columns={"LST": None})
    assert table["obstime"][0].isot == "2024-03-14T00:00:00.000"


def test_a_spreadsheets_local_day_numbers():
    check(with_time("time,tz", f"{45365 + (2.26 - 5) / 24:.12f},-5", time_format="spreadsheet"))


def test_a_named_part_is_never_dropped():
    with pytest.raises(ValueError, match="right ascension is missing or impossible"):
        with_place("ra_h,ra_m,dec", "8,about 30,1")


def test_a_time_that_is_0h_exactly_stands():
    table = with_time("obstime,timestamp", "2024-03-14T00:00:00,2025-01-01T12:34:56")
    assert table["obstime"][0].isot == "2024-03-14T00:00:00.000"


def test_years_are_not_offered_as_day_numbers():
    with pytest.raises(ValueError, match="neither a date nor a Julian date"):
        with_time("epoch", "2024.2")


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        ("2024-03-14 01:00,CST", "zone is missing or ambiguous"),
        ("2024-03-14 01:00,", "zone is missing or ambiguous"),
        ("2024-11-03 01:30,America/New_York", "clocks changed"),
    ],
)
def test_a_zone_that_does_not_settle_the_time(cells, reason):
    with pytest.warns(OrbitWarning, match=reason):
        assert len(read("time,tz,ra,dec", "2024-03-14 01:00,+1,1,2", f"{cells},1,2")) == 1


FRAMES = {
    "B1950": FK4(obstime=WHEN),
    "1950.0": FK4(obstime=WHEN),
    "FK4": FK4(obstime=WHEN),
    "B1900": FK4(equinox="B1900", obstime=WHEN),
    "J2024.5": FK5(equinox="J2024.5"),
    "of date": FK5(equinox=WHEN),
    "apparent": TETE(obstime=WHEN),
    "J2000": PLACE.frame,
}


def cells_for(equinox):
    place = PLACE.transform_to(FRAMES[equinox])
    return f"{place.ra.deg:.10f},{place.dec.deg:.10f}"


@pytest.mark.parametrize("equinox", FRAMES)
def test_an_equinox_in_a_column(equinox):
    check(with_place("ra,dec,equinox", f"{cells_for(equinox)},{equinox}"), within=0.1 * u.mas)


def test_an_equinox_elsewhere(tmp_path):
    cells, within = cells_for("B1950"), 0.1 * u.mas
    for names in ("RA (B1950),Dec (B1950)", "RA1950,DE1950", "RA (deg B1950.0),dec"):
        check(with_place(names, cells), within)
    check(with_place("ra,dec,epoch", f"{cells},1950"), within)
    check(with_place("ra,dec,system", f"{cells},B1950"), within)
    check(with_place("a_1950,d_1950", cells, columns={"a_1950": "ra", "d_1950": "dec"}), within)
    for title in (
        "# Equinox: B1950",
        "Epoch = 1950.0 (FK4),,",
        "# Coordinates are B1950",
        "Positions of my asteroid, equinox 1950.0",
    ):
        check(read(title, "time,ra,dec", f"{WHEN.isot},{cells}"), within)
    check(read("Apparent places", f"{WHEN.isot},{cells_for('apparent')}"), within)
    table = Table.read(["mjd,ra,dec", f"{WHEN.tai.mjd},{cells}"], format="csv")
    table.meta = {"EQUINOX": 1950.0, "TIMESYS": "TAI", "OBSERVER": "XYZ"}
    table.write(tmp_path / "a.fits")
    check(read_observations(tmp_path / "a.fits"), within)
    table.write(stream := io.BytesIO(), format="votable")
    systems = (
        '<COOSYS ID="c" system="eq_FK4" equinox="B1950"/>'
        '<TIMESYS ID="t" timescale="TAI" refposition="TOPOCENTER"/><TABLE>'
    )
    check(read(stream.getvalue().decode().replace("<TABLE>", systems)), within)


def test_rows_for_different_equinoxes():
    rows = [f"{WHEN.isot},{cells_for(name)},{name}" for name in ("B1950", "J2000")]
    with pytest.warns(OrbitWarning, match="line 4: the equinox"):
        table = read("time,ra,dec,equinox", *rows, f"{WHEN.isot},1,2,JNow")
    assert SkyCoord(table["ra"], table["dec"]).separation(PLACE).max() < 0.1 * u.mas


def check_site(table):
    expected = SITE.get_gcrs_posvel(WHEN)[0].xyz
    assert_quantity_allclose(table["observer_position"].unmasked[0], expected, atol=1 * u.m)


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("longitude,latitude,altitude", "-70.5,41.25,150"),
        ("lon,lat,Elevation (km),station", "289.5,41.25,0.15,XXX"),
        ("SITELONG,SITELAT,SITEELEV,station", "70 30 00 W,41:15:00N,150 m,247"),
        ("lng,lat,alt", "-70.5,41.25,150"),
        ("Longitude (W),Latitude,height", "70.5,41.25,150"),
    ],
)
def test_a_site_in_columns(names, cells):
    check_site(with_time(f"time,{names}", f"{WHEN.isot},{cells}"))


def test_a_site_elsewhere():
    title = ["Longitude: 70.5 W", "Latitude = 41.25", "# Height: 150"]
    check_site(read(*title, "time,ra,dec", f"{WHEN.isot},127,0"))
    where = EarthLocation.from_geodetic([-70.5], [41.25], [150])
    check_site(read_observations(QTable({"time": [WHEN], "ra": [127], "dec": [0], "at": where})))


def test_half_a_site_is_refused():
    names, cells = "time,Laenge,lat,alt", f"{WHEN.isot},-70.5,41.25,150"
    with pytest.raises(ValueError, match="'lat' gives a latitude, but nothing gives the longitude"):
        with_time(names, cells)
    check_site(with_time(names, cells, columns={"Laenge": "longitude"}))
    check(with_time(names, cells, columns={"lat": None}))
    check(with_time("time,lon,station", f"{WHEN.isot},133.4,G96"))
    with pytest.warns(OrbitWarning, match="nothing gives the latitude"):
        read("Longitude: 70.5 W", "time,ra,dec", f"{WHEN.isot},127,0")


def test_coordinates_that_are_not_the_site():
    table = with_time("time,lon,lat,station", f"{WHEN.isot},-110.8,32.4,G96")
    assert table["observer_position"].mask.all()
    with pytest.warns(OrbitWarning, match="below the site's horizon"):
        with_time("time,lon,lat", f"{WHEN.isot},70.5,41.25")
    with pytest.warns(OrbitWarning, match="were not taken as the site"):
        table = read("mjd,ra,dec,lon,lat", *(f"6000{n}.1,{n},1,{n},0.5" for n in range(5)))
    assert table["observer_position"].mask.all()


@pytest.mark.parametrize(
    "text",
    [
        "COM Long. 289 30 00 E, Lat. 41 15 00 N, Alt. 150m, GPS",
        "Long. 70 30 00 W, Lat. 41 15 00 N, Alt. 0.15 km",
        "lat=41.25, lon=-70.5, height=150",
        "-70.5,41.25,150",
        "-70,5; 41,25; 150",
        "70.5W, 41.25N, 150 m",
        "41°15′N 70°30′W 150m",
    ],
)
def test_spellings_of_a_site(text):
    lon, lat, height = parse_site(text)
    np.testing.assert_allclose([lon % 360, lat, height], [289.5, 41.25, 150])


@pytest.mark.parametrize("text", ["41.25N,70.5N", "10,95", "1", "a,b", "1,2,3,4", "Long. 5 E"])
def test_what_is_no_site(text):
    assert parse_site(text) is None


@pytest.mark.parametrize(
    "columns",
    [
        {"t": "mjd (tai)", "alpha": "ra (hours)", "Delta": "dec"},
        {"mjd_tai": "t", "ra_hours": "alpha", "dec": "delta"},
        [None, "mjd_tai", "ra_hours", "dec"],
    ],
)
def test_the_caller_names_the_columns(columns):
    lines = ["ra,t,alpha,delta,x", f"7,{WHEN.tai.mjd},{PLACE.ra.hour},{PLACE.dec.deg},3"]
    check(read(*lines, columns=columns))
    check(read_observations(Table.read(lines, format="csv"), columns=columns))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"nope": "ra"}, "not among these: jd, ra, dec"),
        ({"ra": "colour"}, "'colour' is not something that a column can hold"),
        (["jd", "ra"], "no column for the declination"),
        (["jd", "ra", "dec", "station"], "no row has the 4 columns"),
    ],
)
def test_bad_meanings(columns, message):
    with pytest.raises(ValueError, match=message):
        read("jd,ra,dec", "2460000.5,1,2", columns=columns)
    with pytest.raises(TypeError, match="columns must be a list"):
        read("jd,ra,dec", columns="jd,ra,dec")


@pytest.mark.parametrize(
    "row",
    [
        "2024 03 14 02:15:36 08:30:36.5 -00:30:36.2 9.9E-01 -1.0E-01 -4.5E-02",
        "2024 Mar 14 02 15 36 08 30 36.5 -00 30 36.2",
        "2024 03 14.0941666667 08 30 36.5 -00 30 36.2 18.5 G96",
        "Eros,2024-03-14T02:15:36,08 30 36.5,-00 30 36.2,719",
        "2024-03-14;02:15:36;127,6520833333;-0,5100555556",
        "2460383.5941666667\t127.6520833333\t-0.5100555556\t18.5",
    ],
)
def test_a_plain_layout_needs_no_names(row):
    check(table := read("My asteroid", row, row))
    assert "The columns have no names" in table.meta["assumed"][0]
    assert set(table["station"]) == {row[-3:] if row[-3:] in ("G96", "719") else ""}


@pytest.mark.parametrize("cells", [("120", "180"), ("300", "300"), ("153", "187"), ("719 V",) * 2])
def test_numbers_that_may_not_be_stations(cells):
    rows = [f"60383.271 127.5125 -12.2583 19.5 {cell}" for cell in cells]
    with pytest.warns(OrbitWarning, match="--columns obstime,ra,dec,skip,station"):
        assert set(read(*rows)["station"]) == {""}
    table = read(*rows, columns=["obstime", "ra", "dec", "skip", "station"])
    assert list(table["station"]) == [cell[:3] for cell in cells]


@pytest.mark.parametrize(
    "row", ["2460383.59 0.12345 1.23456 0.34567", "2024-03-14 02:15:36 08:30:36", "1 2 3 4"]
)
def test_a_layout_that_is_not_plain(row):
    with pytest.raises(ValueError, match="--columns"):
        read(row, row)


@pytest.mark.parametrize("names", ["BJD,ra,dec", "t,alpha,delta", "Azimuths", "# TT - 1 h"])
def test_a_layout_never_overrules_what_stands_above_it(names):
    with pytest.raises(ValueError, match="--columns"):
        read(names, "2460383.59,127.652,-0.510")


def test_columns_parted_by_wider_gaps_than_their_words():
    row = "2024-03-14 02:15:36   08 30 36.5   -00 30 36.2"
    check(read("date ra dec", row))
    check(read("date ra dec", " ".join(row.split())))
    check(read("Date (UT)  R.A. (J2000)  Dec (J2000)", row))
    check(read(row, columns=["obstime", "ra", "dec"]))
