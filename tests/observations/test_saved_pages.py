"""Pages of Horizons and of the MPC, Find_Orb's records, and what a time or a magnitude means."""

import io
import json
from pathlib import Path

import astropy.units as u
import astroquery.jplhorizons
import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st

from kramp_astropy import OrbitWarning, fit_orbit, read_observations

from ..reference import MAIN_BELT, nights, observation_table
from .samples import read, reasons, record

ABOVE = """\
Target body name: 987001 Example (2011 AZ391)     {source: JPL#9}
Center body name: Earth (399)                     {source: DE441}
Center-site name: GEOCENTRIC
"""
NAMES = " Date__(UT)__HR:MN     R.A._____(ICRF)_____DEC    APmag   S-brt\n"
TABLE = """\
$$SOE
 2024-Jun-01 00:00 *m  15 30 00.00 -19 45 00.0   18.200   6.900
 2024-Jun-06 12:00     15 36 00.00 -00 30 00.0     n.a.    n.a.
$$EOE
"""
PAGE = ABOVE + NAMES + TABLE + "Column meaning:\n\n TIME, in 2 forms, is explained here.\n"


def assert_places(table):
    assert table["obstime"].isot.tolist() == ["2024-06-01T00:00:00.000", "2024-06-06T12:00:00.000"]
    assert table["ra"].value == pytest.approx([232.5, 234], abs=1e-12)
    assert table["dec"].value == pytest.approx([-19.75, -0.5], abs=1e-12)


@pytest.mark.parametrize("text", [PAGE, json.dumps({"result": PAGE})])
def test_an_observer_table(text):
    assert_places(table := read(text))
    assert table["designation", "station"].as_array().tolist() == [("987001", "500")] * 2
    assert (table["mag"][0], table["mag"].mask.tolist()) == (18.2 * u.mag, [False, True])


def test_an_observer_table_that_is_cut_down():
    assert_places(table := read(NAMES + TABLE))
    assert table["station"].tolist() == ["", ""]
    with pytest.warns(OrbitWarning, match="no line of names"):
        assert_places(read(TABLE))
    with pytest.warns(OrbitWarning, match="may have been cut short"):
        assert_places(read(PAGE.partition("$$EOE")[0]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("_____(ICRF)_____", "__(a-apparent)__", "lacks astrometric places"),
        ("Earth (399)", "Mars (499)", r"seen from Mars \(499\)"),
        ("(UT)__", "(ZONE)_", "not in universal time"),
    ],
)
def test_observer_tables_that_cannot_serve(old, new, message):
    with pytest.raises(ValueError, match=message):
        read(PAGE.replace(old, new))


def test_a_recorded_observer_table_reads_as_astroquery_reads_it():
    path = Path(astroquery.jplhorizons.__file__).parent / "tests/data/ceres_ephemerides_range.txt"
    rows = path.read_text().partition("$$SOE\n")[2].partition("\n$$EOE")[0].split("\n")
    cells = np.array([row.split(",") for row in rows])
    table = read_observations(path)
    assert table["obstime"].jd.tolist() == cells[:, 1].astype(float).tolist()
    assert table["ra"].value.tolist() == cells[:, 4].astype(float).tolist()
    assert table["dec"].value.tolist() == cells[:, 5].astype(float).tolist()


MPC_ROWS = [
    ["Date (UT)", "J2000 RA", "J2000 Dec", "Magn", "Location", "Ref"],
    ["2024 06 01.00000", "15 30 00.00", "-19 45 00.0", "19.2 V", "703 \u2013 A Survey", "MPS 1"],
    ["2024 06 06.50000", "15 36 00.00", "-00 30 00.0", "", "F51 \u2013 Two, Words 1", "MPS 2"],
]
MPC_TABLE = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>\n" for row in MPC_ROWS)


@pytest.mark.parametrize(
    "lines",
    [
        ["\t".join(row) for row in MPC_ROWS],
        [" ".join(row) for row in MPC_ROWS],
        ["\t".join(row) for row in MPC_ROWS[1:]],
        ["<html><body><table><tr><td>epoch</td><td>2025</td></tr></table><table>", MPC_TABLE],
    ],
)
def test_the_table_on_the_page_of_an_object(lines):
    assert_places(table := read(*lines))
    assert table["station", "band"].as_array().tolist() == [("703", "V"), ("F51", "")]
    assert table["mag"][0] == 19.2 * u.mag


@pytest.mark.parametrize(
    "date", ["K240314:180000", "K240314:18000000", "K240314.75", "M060383.75", "2460384.25"]
)
@pytest.mark.parametrize(
    ("ra", "dec"), [("127.500000", "-12.250000"), ("08.5", "-12.25"), ("083000000", "-12150000")]
)
def test_the_dates_and_angles_of_find_orb(date, ra, dec):
    (row,) = read(record(date=date, ra=ra, dec=dec))
    assert row["obstime"].isot == "2024-03-14T18:00:00.000"
    assert (row["ra"].value, row["dec"].value) == pytest.approx((127.5, -12.25), abs=1e-12)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(0, 359_999_999), st.integers(-89_999_999, 89_999_999))
def test_any_decimal_degrees_in_a_record(ra, dec):
    (row,) = read(record(ra=f"{ra / 1e6:010.6f}", dec=f"{dec / 1e6:+010.6f}"))
    assert (row["ra"].value, row["dec"].value) == pytest.approx((ra / 1e6, dec / 1e6), abs=1e-12)


def test_an_extended_date_that_does_not_exist():
    with pytest.warns(OrbitWarning):
        table = read(record(), record(date="K240230:180000"))
    assert reasons(table) == [(2, "columns 16-32 are not a date")]


ROW = "2024-11-02T06:00:00,240,127.5,12.25"


@pytest.mark.parametrize("name", ["DATE-BEG", "obstime (start)", "expstart"])
def test_the_start_of_an_exposure_is_moved_to_its_middle(name):
    assert read(f"{name},exptime,ra,dec", ROW)["obstime"][0].isot == "2024-11-02T06:02:00.000"
    with pytest.warns(OrbitWarning, match="were not moved to its middle"):
        read(f"{name},frame_number,ra,dec", ROW)


def test_a_time_that_may_start_an_exposure():
    with pytest.warns(OrbitWarning, match="taken as the middle of each exposure"):
        table = read("DATE-OBS,EXPTIME,RA,DEC", ROW)
    assert table["obstime"][0] == Time("2024-11-02T06:00:00")
    moved = read("DATE-OBS,EXPTIME,RA,DEC", ROW, columns={"DATE-OBS": "dateobs (start)"})
    assert moved["obstime"][0].isot == "2024-11-02T06:02:00.000"
    assert "exposure" in " ".join(read("utc,exptime,ra,dec", ROW).meta["assumed"])
    assert "exposure" not in " ".join(read("DATE-AVG,exptime,ra,dec", ROW).meta["assumed"])


def fitted(mag, designation="2024 AB", band="V", **columns):
    table = observation_table(MAIN_BELT, nights(9000.0, [0, 9, 25], 2), "G96", mag=mag, band=band)
    table["designation"] = [designation] * len(table)
    for name, value in columns.items():
        table[name] = value
    return fit_orbit(table, model="two-body").elements


def test_magnitudes_that_no_body_has_give_no_h():
    assert fitted([-9.5, -8, -3, -1, 1, 2.5]).H is None
    assert fitted([0, 0, 0, 0, 18, 18]).H == fitted([np.nan] * 4 + [18, 18]).H
    table = read(record(mag="-9.5 V"))
    assert "No small body can have 1 of the magnitudes" in table.meta["assumed"][-1]


def test_the_magnitude_of_a_comet_is_total_unless_it_is_said_to_be_nuclear():
    comet, asteroid = fitted(18, "C/2024 A9"), fitted(18)
    assert (comet.H, comet.meta["M1"]) == (None, fitted(18, band="T").meta["M1"])
    assert fitted(18, "A/2024 A9").H == fitted(18, "C/2024 A9", nuclear=True).H == asteroid.H
    for nuclear in ({"band": "N"}, {"nuclear": True}):
        assert "M1" not in fitted(18, "C/2024 A9", **nuclear).meta
    text = "provID|obsTime|ra|dec|nucMag\n" + "C/2024 A9|2024-11-02T06:00:00Z|1.5|2.5|{}\n" * 3
    assert read_observations(io.StringIO(text.format(1, 0, "")))["nuclear"].tolist() == [1, 0, 0]
