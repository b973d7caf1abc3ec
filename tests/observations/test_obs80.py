import io
import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.tests.helper import assert_quantity_allclose

from kramp_astropy import OrbitWarning
from kramp_astropy.observations import read_observations
from kramp_astropy.observations.table import OBSERVATION_COLUMNS

from .samples import read, reasons, record, second_line

KM = "1 - 5864.5606 +  134.5255 -    4.8207"
SPACECRAFT = record(kind="S", station="C51")


def test_every_column_of_a_record():
    table = read(record(date="2025 01 03.123456", ra="08 30 01.234", dec="-12 15 06.78"))
    assert isinstance(table, QTable)
    assert tuple(table.colnames) == OBSERVATION_COLUMNS
    row = table[0]
    assert row["designation"] == "2024 YR4"
    assert row["obstime"].scale == "utc"
    assert (row["obstime"].jd1 - 2460678.5) + row["obstime"].jd2 == pytest.approx(0.123456, 1e-14)
    assert_quantity_allclose(row["ra"], (8.5 + 1.234 / 3600) * 15 * u.deg, rtol=1e-14)
    assert_quantity_allclose(row["dec"], -(12.25 + 6.78 / 3600) * u.deg, rtol=1e-14)
    assert [row[name] for name in ("station", "band", "catalog", "mode", "line")] == [
        "G96", "G", "Gaia2", "CCD", 1,
    ]  # fmt: skip
    assert row["mag"] == 19.5 * u.mag
    assert_quantity_allclose(row["precision_ra"], 0.015 * u.arcsec * np.cos(row["dec"]))
    assert_quantity_allclose(row["precision_dec"], 0.01 * u.arcsec)
    assert_quantity_allclose(row["precision_time"], 0.0864 * u.s)
    for name in ("sigma_ra", "sigma_dec", "correlation", "observer_position"):
        assert table[name].mask.all()
    assert table.meta == {"set_aside": [], "assumed": []}


@pytest.mark.parametrize(
    ("ra", "dec", "ra_s", "dec_arcsec", "step_s", "step_arcsec"),
    [
        ("01 02 03", "-00 04 05", 3723, -245, 1, 1),
        ("01 02.55", "-00 04.5", 3753, -270, 0.6, 6),
        ("01 02", "+00 04", 3720, 240, 60, 60),
        ("01 02  7.97", "+ 1 04  0.5", 3727.97, 3840.5, 0.01, 0.1),
        ("01 02 60.0", " 01 59 60", 3780, 7200, 0.1, 1),
    ],
)
def test_short_forms(ra, dec, ra_s, dec_arcsec, step_s, step_arcsec):
    row = read(record(ra=ra, dec=dec))[0]
    assert_quantity_allclose(row["ra"], 15 * ra_s * u.arcsec)
    assert_quantity_allclose(row["dec"], dec_arcsec * u.arcsec)
    assert_quantity_allclose(row["precision_ra"], 15 * step_s * u.arcsec * np.cos(row["dec"]))
    assert_quantity_allclose(row["precision_dec"], step_arcsec * u.arcsec)


def test_dates_beyond_the_leap_second_table_read_and_print_quietly():
    table = read(record(date="1801 01 01.5"), record(date="2100 01 01.00"))
    assert table["obstime"].jd.tolist() == [2378862.0, 2488069.5]
    assert_quantity_allclose(table["precision_time"], [0.1, 0.01] * u.day)
    assert "2378862.0" in str(table["designation", "obstime"])


def test_fractions_of_a_day_that_fall_on_whole_minutes():
    fractions = np.arange(160) / 160
    table = read(*(record(date=f"2025 01 {3 + fraction:08.5f}") for fraction in fractions))
    time = table["obstime"]
    assert (time.jd1 - 2460678.5) + time.jd2 == pytest.approx(fractions, abs=1e-15)


def test_a_day_with_a_leap_second_is_still_divided_into_86400():
    assert read(record(date="2016 12 31.75"))["obstime"][0].isot == "2016-12-31T18:00:00.000"


@pytest.mark.parametrize(
    "lines",
    [
        [SPACECRAFT, second_line(KM)],
        [SPACECRAFT + second_line(KM)],
        [second_line(KM), record(), SPACECRAFT],
        [SPACECRAFT, "COM a remark", second_line(KM, date="2025 01 03.250000")],
        [record(kind="T", station="C51"), second_line(KM, kind="t")],
        [SPACECRAFT, second_line("1 -5864.56060000 +134.52550000 -4.82070000        ")],
        [SPACECRAFT, second_line("1 - 5864.56060 + 134.5255 -4.8207")],
    ],
)
def test_spacecraft(lines):
    table = read(*lines)
    assert reasons(table) == []
    assert table["mode"][-1] == "CCD"
    assert table["observer_position"][-1].to_value(u.km).tolist() == [-5864.5606, 134.5255, -4.8207]


def test_spacecraft_in_au():
    table = read(SPACECRAFT, second_line("2 -0.00266005 +0.00945127 -0.00507492"))
    expected = [-0.00266005, 0.00945127, -0.00507492] * u.au
    assert_quantity_allclose(table["observer_position"][0].unmasked, expected)


def test_second_lines_go_to_their_own_observations():
    later = {"date": "2025 01 04.25"}
    table = read(
        SPACECRAFT,
        second_line("1 +    1.0000 +    2.0000 +    3.0000", **later),
        record(kind="S", station="C51", **later),
        second_line(KM),
    )
    assert table["observer_position"][:, 0].to_value(u.km).tolist() == [-5864.5606, 1]
    assert table["line"].tolist() == [1, 3]


def test_roving_observer():
    when = {"date": "2000 01 01.5", "station": "247"}
    site = second_line("1  90.00000  +00.00000   1000", kind="v", **when)
    position = read(record(kind="V", **when), site)["observer_position"][0].unmasked
    angle = (280.4606 + 90) * u.deg  # the Earth's rotation angle at J2000, plus the longitude
    expected = 6379.137 * u.km * [np.cos(angle), np.sin(angle), 0]
    assert_quantity_allclose(position, expected, atol=0.5 * u.km)  # nutation and UT1 - UTC


def test_radar_offsets_and_superseded_records_are_set_aside_without_a_warning():
    radar = [second_line("  12191023897", kind=kind, station="253") for kind in "Rr"]
    table = read(*radar, record(kind="O"), record(kind="x", station="C51"), second_line(KM))
    assert len(table) == 0
    assert tuple(table.colnames) == OBSERVATION_COLUMNS
    assert [line for line, _ in reasons(table)] == [1, 3, 4]
    assert table.meta["set_aside"][0]["record"] == "\n".join(radar)


@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        ([record()[:50]], "50 characters"),
        ([record(date="2025 02 30.5")], "not a date"),
        ([record(date="2025 02 0312345")], "not a date"),
        ([record(ra="24 30 00.00")], "right ascension"),
        ([record(ra="-2 54 23.50")], "negative"),
        ([record("00433")[:8] + record("00433")[9:]], "79 characters"),
        ([record(ra="08 61 00.00")], "right ascension"),
        ([record(ra="08 30 0 .10")], "right ascension"),
        ([record(dec="+90 00 00.1")], "declination"),
        ([record(dec="112 15 00.0")], "declination"),
        ([record(station="G 6")], "observatory code"),
        ([record(kind="?")], "type of observation"),
        ([SPACECRAFT], "position is missing"),
        ([second_line(KM)], "no observation"),
        ([SPACECRAFT, second_line("3" + KM[1:])], "second line"),
        ([SPACECRAFT, second_line(KM[:25])], "second line"),
    ],
)
def test_a_damaged_record_is_set_aside_with_a_warning(lines, reason):
    with pytest.warns(OrbitWarning, match=f"1 record could not be used.*line 2: .*{reason}"):
        table = read(record(), *lines)
    assert len(table) == len(table.meta["set_aside"]) == 1
    with pytest.raises(ValueError, match=f"line 1: .*{reason}"):
        read(*lines, format="mpc.obs80")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_line_ends_and_headers(encoding, end):
    lines = ["COD G96", "OBS É. Durand", "", record(), "COM " + record()[4:], record() + "  "]
    table = read_observations(io.BytesIO(end.join(lines).encode(encoding)))
    assert table["line"].tolist() == [4, 6]
    assert reasons(table) == []


def test_shifted_and_annotated_lines():
    plain = record()
    table = read(plain.lstrip(), "    " + plain, plain + "  thin cloud", "---- end ----")
    assert table["designation"].tolist() == ["2024 YR4"] * 3
    assert table["ra"].to_value(u.deg).tolist() == [127.5] * 3
    assert reasons(table) == [(4, "text that is not a record")]


def test_a_provisional_designation_follows_its_number():
    table = read(record("     J56P00C"), record("00433J56P00C"), record("00433"), record())
    assert table["designation"].tolist() == ["433", "433", "433", "2024 YR4"]
    assert len(read_observations(table, designation="1956 PC")) == 3


@pytest.mark.parametrize(
    ("typed", "line"),
    [(433, 1), ("(433)", 1), ("2024YR4", 2), ("K24Y04R", 2), ("1P/Halley", 3), ("73P-B", 4),
     ("A1234", 5)],
)  # fmt: skip
def test_choosing_an_object(typed, line):
    names = ["00433", "     K24Y04R", "0001P", "0073P      b", "     A1234"]
    assert read(*map(record, names), designation=typed)["line"].tolist() == [line]


def test_an_absent_object_lists_those_present():
    with pytest.raises(ValueError, match=r"no observation of '1'\. Its objects: '433', '2024 YR4'"):
        read(record("00433"), record(), designation=1)


def test_an_observation_table_comes_back_as_it_is():
    table = pickle.loads(pickle.dumps(read(record())))
    assert read_observations(table) is table


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b" \r\n", "empty"),
        (bytes(range(256)) * 4, "binary"),
        (b"Dear colleague,\nthe data follow.\n", "no observation"),
    ],
)
def test_files_with_no_observations(tmp_path, content, message):
    path = tmp_path / "night.obs"
    path.write_bytes(content)
    with pytest.raises(ValueError, match=f"night.obs: .*{message}"):
        read_observations(path)
