import astropy.units as u
import numpy as np
import pytest
from astropy.tests.helper import assert_quantity_allclose

from kramp_astropy import OrbitWarning
from kramp_astropy.observations import read_observations

from .samples import read, reasons

HEADER = "designation,obstime,ra,dec,station"
ROWS = ["433,2024-03-14 18:00:30,127.5,-0.25,033", "433,2024-03-15 06:00:00,128.25,1.5,G96"]
PLAIN = "\n".join([HEADER, *ROWS])


def check(table):
    assert table["designation"].tolist() == ["433", "433"]
    assert table["obstime"].isot.tolist() == ["2024-03-14T18:00:30.000", "2024-03-15T06:00:00.000"]
    assert table["ra"].to_value(u.deg).tolist() == [127.5, 128.25]
    assert table["dec"].to_value(u.deg).tolist() == [-0.25, 1.5]
    assert table["station"].tolist() == ["033", "G96"]
    assert reasons(table) == []


def each_line(change):
    return "\n".join(change(line) for line in PLAIN.split("\n"))


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace(" ", "T").replace(",", "   "),
        PLAIN.replace("033", "33").replace("G96", "g96"),
        PLAIN.replace("033", "33.0").replace("433", "433.0"),
        PLAIN.replace("-0.25", "\N{MINUS SIGN}0.25").replace("127.5", "１２７．５"),
        PLAIN.replace("-0.25", "(0.25)").replace("127.5", "1.275E+02"),
        PLAIN.replace("127.5", '"127,5"'),
        PLAIN.replace(",2024-03-14", ',"2024-03-14').replace("G96", 'G96"'),
        PLAIN.replace(HEADER, "Object,Obs Time (UTC),R.A. [deg],DEC_J2000,Observatory code"),
        PLAIN.replace(HEADER, "PERMID,OBSTIME,RA,DEC,STN"),
        PLAIN.replace(HEADER, HEADER + "\n,UTC,deg,(deg),"),
        PLAIN.replace(HEADER, HEADER + ",remark"),
        "sep=,\nTime, RA and Dec of Eros\nExported 2024-04-01,,,,\n\n" + PLAIN + "\n,,,,\n  \n",
        "\n".join([HEADER, ROWS[0], "# clouds", HEADER, ROWS[1]]),
        "\n".join([HEADER + ",note", ROWS[0] + ',"a, b\nc"', ROWS[1] + ',5" seeing']),
        each_line(lambda line: '"' + line.replace(",", '","') + '"'),
        each_line(lambda line: f'"{line}"'),
        each_line(lambda line: ",".join(reversed(line.split(","))) + ","),
        each_line(lambda line: f"| {line.replace(',', ' | ')} |").replace("\n", "\n|--|--|\n", 1),
        PLAIN.replace("obstime", "date,time").replace(" ", ","),
        PLAIN.replace("obstime", "year,month,day,UT").replace(" ", ",").replace("-03-", ",3,"),
    ],
)
def test_the_same_table_saved_another_way(text):
    check(read(text))


def one_time(text, column="time", **options):
    return read(f"{column};ra;dec", f"{text};30;40", **options)


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-14T18:00:00.000Z",
        "2024-03-14 18:00 UTC",
        "2024-03-14T23:30:00+05:30",
        "2024-03-15 01:00:00 +0700",
        "2024/3/14 6:00:00 PM",
        "2024 03 14.75",
        "2024 Mar. 14,75",
        "2024-Mar-14 18:00:00.000",
        "20240314T180000",
        "20240314.75",
        "14/03/2024 18:00",
        "3/14/24 6:00 pm",
        "14.03.2024 18:00:00,0",
        "Thu, 14 Mar 2024 18:00:00 GMT",
        "March 14th, 2024 at 18h00m",
        "2460384.25",
        "2,460,384.25",
        "2.46038425E+06",
        "60383,75",
    ],
)
def test_spellings_of_a_time(text):
    assert one_time(text)["obstime"].isot.tolist() == ["2024-03-14T18:00:00.000"]


def test_a_julian_date_keeps_every_digit():
    time = one_time("2460384.123456789012")["obstime"][0]
    assert (time.jd1, time.jd2) == (2460384, 0.123456789012)


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ("03/04/2024 06:00", "--date-order", {"date_order": "dmy"}, "2024-04-03T06"),
        ("03/04/2024 06:00", "--date-order", {"date_order": "mdy"}, "2024-03-04T06"),
        ("24-03-04 06:00", "--date-order", {"date_order": "ymd"}, "2024-03-04T06"),
        ("45365.25", "--time-format", {"time_format": "spreadsheet"}, "2024-03-14T06"),
        ("45365.25", "--time-format", {"time_format": "mjd"}, "1983-01-31T06"),
    ],
)
def test_an_ambiguous_time_names_the_option_that_settles_it(text, message, options, expected):
    with pytest.raises(ValueError, match=f"line 2: .*{text}.*{next(iter(options))}=.*{message}"):
        one_time(text)
    assert one_time(text, **options)["obstime"][0].isot.startswith(expected)


def test_one_date_or_the_header_settles_the_order():
    table = read("date,ra,dec", "03/04/2024 06:00,30,40", "13/04/2024 06:00,30,40")
    assert table["obstime"][0].isot.startswith("2024-04-03")
    assert "day, month, year" in table.meta["assumed"][0]
    assert one_time("03/04/2024 0:00", "date (mm/dd/yyyy)")["obstime"][0].isot[:10] == "2024-03-04"
    with pytest.raises(ValueError, match="differ in order"):
        read("date,ra,dec", "04/13/2024 06:00,30,40", "13/04/2024 06:00,30,40")


@pytest.mark.parametrize(
    ("column", "options"), [("JD_TT", {}), ("Date (TT)", {}), ("time", {"time_scale": "tt"})]
)
def test_other_time_scales(column, options):
    table = one_time("2460384.25", column, **options)
    assert table["obstime"][0].isot == "2024-03-14T17:58:50.816"
    assert "Times were taken as UTC." not in table.meta["assumed"]


@pytest.mark.parametrize(
    ("column", "ra", "dec", "options"),
    [
        ("ra", "08:30:36", "-00:30:36", {}),
        ("ra", "8 30 36,0", "- 0 30.6", {}),
        ("ra", "8h30m36s", "\N{EN DASH}0°30′36″", {}),
        ("ra", "127d39m00s", "-0d30m36.0s", {}),
        ("ra", "8.51h", "-0.51°", {}),
        ("RA (hours)", "8.51", "-0.51", {}),
        ("ra_deg", "127:39:00", "-0.51", {}),
        ("ra", "-232.35", "-0.51", {}),
        ("ra", "8.51", "-0.51", {"ra_unit": "hour"}),
    ],
)
def test_spellings_of_a_direction(column, ra, dec, options):
    row = read(f"jd;{column};dec", f"2460000.5;{ra};{dec}", **options)[0]
    assert_quantity_allclose([row["ra"], row["dec"]], [127.65, -0.51] * u.deg, rtol=1e-14)


def test_what_was_assumed_is_said():
    table = read("time,ra,dec,sigma", "60000.5,8.5,40,0.5", "60001.5,8.6,40,-1")
    assert table.meta["assumed"] == [
        "Times were taken as modified Julian dates.",
        "Times were taken as UTC.",
        "Decimal right ascensions were taken as degrees. "
        "For hours, pass ra_unit='hour' (--ra-unit).",
        "Impossible values of 'sigma' were taken as not reported: 1, the first in line 3.",
        "Uncertainties were taken as arcseconds on the sky.",
    ]
    assert table["station"].tolist() == ["", ""]
    assert table["sigma_dec"].mask.tolist() == [False, True]


def test_units_of_uncertainties_and_precision_of_digits():
    table = read(
        "time,ra,dec,ra_err_mas,Dec error (arcsec)",
        "2024-03-14 18:00,08:30:36.25,60.00001,250,0.5",
        "2024-03-14 18:00:00.5,08:30.6,60,250,0.5",
    )
    assert_quantity_allclose(table["sigma_ra"].unmasked, 0.25 * u.arcsec)
    assert_quantity_allclose(table["sigma_dec"].unmasked, 0.5 * u.arcsec)
    assert_quantity_allclose(table["precision_time"], [60, 0.1] * u.s)
    assert_quantity_allclose(table["precision_ra"], [0.075, 45] * u.arcsec, rtol=1e-6)
    assert_quantity_allclose(table["precision_dec"], 1e-5 * u.deg)


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("'=1+1", "=1+1"),
        ("609,631", "609631"),
        ("K24Y04R", "2024 YR4"),
        ("**433**", "433"),
        ("<b>a</b>", "<b>a</b>"),
    ],
)
def test_designations(typed, expected):
    assert read("name;jd;ra;dec", f"{typed};2460000.5;30;40")["designation"].tolist() == [expected]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("433,2024-02-30 00:00,1,2,G96", "time"),
        ("433,2024-03-14 18:00 CST,1,2,G96", "time"),
        ("Mean,,255.75,1.25,", "time"),
        ("433,2024-03-14 18:00,#REF!,2,G96", "right ascension"),
        ("433,2024-03-14 18:00,inf,2,G96", "right ascension"),
        ("433,2024-03-14 18:00,361,2,G96", "right ascension"),
        ("433,2024-03-14 18:00,-2 54 23,2,G96", "right ascension"),
        ("433,2024-03-14 18:00,1,90.1,G96", "declination"),
        ("433,2024-03-14 18:00,1,5,2,5,G96", "7 fields"),
        ("433,2024-03-14 18:00,1,2", "4 fields"),
    ],
)
def test_a_damaged_row_is_set_aside_with_a_warning(row, reason):
    with pytest.warns(OrbitWarning, match=f"line 3: .*{reason}"):
        table = read(HEADER, ROWS[0], row, ROWS[1])
    assert table["line"].tolist() == [2, 4]
    assert table.meta["set_aside"][0]["record"] == row


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([HEADER], "no observations"),
        (["time,ra,station", "60000,1,G96"], "line 1: no column for the declination"),
        (["jd,ra,RA,dec", "2460000.5,1,2,3"], "'ra' and 'RA' mean the same"),
        (["jd,RA (galactic),dec", "2460000.5,1,2"], "may not hold astrometric J2000"),
        (["Time (local),ra,dec", "2024-03-14 18:00,1,2"], "no known time scale.*--time-scale"),
        (["time_tt,ra,dec", "2024-03-14T18:00:00Z,1,2"], "has a time zone"),
        (["jd,ra,dec", "60000.5,1,2"], "too small for a Julian date.*--time-format"),
        (["jd,ra,dec", "2460000.5,127:39:00,2"], "past 24 hours.*--ra-unit"),
        (["time,ra,dec", "18:00:00,1,2"], "no dates"),
        (["date,time,ra,dec", "2024-03-14,189900,1,2"], "hh:mm:ss"),
        (
            ["jd,ra_deg,dec", "2460000.5,1,2", "jd,ra_hours,dec", "2460001.5,1,2"],
            "line 3: .*becomes",
        ),
    ],
)
def test_refusals(lines, message):
    with pytest.raises(ValueError, match=message):
        read(*lines)


def test_options_are_checked():
    with pytest.raises(ValueError, match="ra_unit must be one of 'deg', 'hour', 'rad'"):
        read(PLAIN, ra_unit="furlong")
    with pytest.raises(ValueError, match="format must be one of"):
        read(PLAIN, format="docx")
    with pytest.raises(TypeError, match="not ndarray"):
        read_observations(np.zeros(3))


@pytest.mark.parametrize(("column", "name"), [("object", "T1234"), ("permID", "291234")])
def test_an_observers_own_name_is_not_taken_for_a_packed_number(column, name):
    table = read(PLAIN.replace("designation", column).replace("433", "T1234"))
    assert table["designation"].tolist() == [name] * 2
