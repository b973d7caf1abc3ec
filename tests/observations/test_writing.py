import gzip
import io

import astropy.units as u
import pytest
from astropy.io.registry import IORegistryError, identify_format
from astropy.table import QTable, Table
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st

from kramp_astropy._utils.output import atomic_write, guard_text, unguard_text
from kramp_astropy.observations import read_observations, write_observations

from .samples import assert_same, read, record, second_line

# The table has names that ADES forbids, which PSV holds all the same.
pytestmark = pytest.mark.filterwarnings("ignore:the file is not valid ADES")


@pytest.fixture
def table():
    table = read(
        record("00433J56P00C", date="1801 01 01.82630", ra="03 37.9", dec="-00 49", mag=""),
        record(date="1971 12 31.999999", station="033"),
        record("     A1234", date="2016 12 31.876543", ra="23 59 59.999", dec="+89 59 59.99"),
        record("     =1+1", kind="S", station="C51"),
        second_line("2 -0.00266005 +0.00945127 -0.00507492", "     =1+1"),
        record("", kind="T", date="2100 03 01.0"),
        record(kind="X"),
    )
    table["sigma_ra"][1] = table["sigma_dec"][1] = u.arcsec / 3
    table["correlation"][1] = -0.25
    table["sigma_time"][1] = 0.3 * u.s
    table["program"] = ["", "|", "-", '"', "20"]
    return table


@pytest.mark.parametrize("name", ["out.ecsv", "out.ECSV.gz"])
def test_ecsv_keeps_everything(tmp_path, table, name):
    write_observations(table, tmp_path / name)
    back = read_observations(tmp_path / name)
    assert_same(back, table)
    assert back["line"].tolist() == table["line"].tolist()
    assert back.meta == table.meta


@pytest.mark.parametrize("name", ["out.psv", "out.psv.gz"])
def test_psv_keeps_every_observation(tmp_path, table, name):
    write_observations(table, tmp_path / name)
    assert_same(read_observations(tmp_path / name), table, as_ades=True)


def test_a_table_of_the_first_release_gains_the_later_columns(tmp_path, table):
    old = table.copy()
    old.remove_columns(["sigma_time", "program", "obs_id", "nuclear"])
    old.write(tmp_path / "old.ecsv", serialize_method={Time: "jd1_jd2"})
    table["sigma_time"].mask[:], table["program"] = True, ""
    for source in (old, tmp_path / "old.ecsv"):
        back = read_observations(source)
        assert_same(back, table)
        assert (back["line"].tolist(), back.meta) == (table["line"].tolist(), table.meta)
    assert "program" not in old.colnames


def test_program_codes_are_told_from_notes_and_spelled_alike():
    lines = [record()[:13] + code + record()[14:] for code in "2!_|LKt "]
    assert read(*lines)["program"].tolist() == [*"2!_|L", "", "", ""]
    progs = ["02", "0A", "0T", "0W", "0r", "16", "1V", "6", ""]
    rows = [f"568|{prog}|2025-01-03T06:00:00Z|1|2|0.5" for prog in progs]
    table = read("stn|prog|obsTime|ra|dec|rmsTime", *rows)
    assert table["program"].tolist() == [*"2!_|Laz6", ""]
    assert table["sigma_time"][0] == 0.5 * u.s


def test_an_empty_table(tmp_path, table):
    with pytest.raises(ValueError, match="no rows"):
        write_observations(table[:0], tmp_path / "none.psv")


@pytest.mark.parametrize("stream", [io.StringIO, io.BytesIO])
def test_open_files(table, stream):
    write_observations(table, written := stream(), format="ades.psv")
    assert_same(read_observations(stream(written.getvalue())), table, as_ades=True)


def test_a_time_that_rounds_into_the_next_day():
    write_observations(
        read("jd,ra,dec", "2460000.499999999999,1,2"), out := io.StringIO(), format="ades.psv"
    )
    assert "2023-02-25T00:00:00.000000Z" in out.getvalue()


def test_nothing_is_replaced_unasked_or_by_half(tmp_path, table):
    path = tmp_path / "out.psv"
    path.write_text("precious")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        write_observations(table, path)
    table["designation"][0] = "a|b"
    with pytest.raises(ValueError, match="PSV cannot hold"):
        write_observations(table, path, overwrite=True)
    assert path.read_text() == "precious"
    write_observations(table[1:], path, overwrite=True)
    assert len(read_observations(path)) == len(table) - 1
    assert list(tmp_path.iterdir()) == [path]


def test_a_file_that_appears_during_the_write_survives(tmp_path):
    path = tmp_path / "out"
    with pytest.raises(FileExistsError), atomic_write(path):
        path.write_text("theirs")
    assert path.read_text() == "theirs"
    assert list(tmp_path.iterdir()) == [path]


def test_an_unknown_ending(tmp_path, table):
    with pytest.raises(ValueError, match="end the file's name with"):
        write_observations(table, tmp_path / "out.txt")


@given(st.text("=+-@'\t\r a1", max_size=5))
def test_guarded_text_is_no_formula_and_comes_back(text):
    assert not guard_text(text).lstrip(" ").startswith(tuple("=+-@\t\r"))
    assert unguard_text(guard_text(text)) == text


XML = (
    "<ades><optical><permID>1</permID><stn>G96</stn><obsTime>2025-01-03T06:00:00Z</obsTime>"
    "<ra>127.5</ra><dec>12.25</dec></optical></ades>"
)
PSV = "permID|stn|obsTime|ra|dec\n1|G96|2025-01-03T06:00:00Z|127.5|12.25\n"


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    ("format", "text"), [("mpc.obs80", record("00001")), ("ades.psv", PSV), ("ades.xml", XML)]
)
def test_astropy_reads_our_formats(tmp_path, format, text, pack):
    path = tmp_path / "unnamed"
    path.write_bytes(pack(text.encode()))
    for table in (QTable.read(path), QTable.read(str(path), format=format, designation=1)):
        assert isinstance(table, QTable)
        assert (table["obstime"][0].jd, table["ra"][0]) == (2460678.75, 127.5 * u.deg)


def test_astropy_writes_psv(tmp_path, table):
    table.write(tmp_path / "out.psv")
    assert_same(QTable.read(tmp_path / "out.psv"), table, as_ades=True)


def test_other_formats_keep_their_options():
    found = identify_format("write", Table, "a.hdf5", None, [Table()], {"path": "data"})
    assert found == ["hdf5"]


def test_other_files_are_left_to_their_own_readers(tmp_path):
    (tmp_path / "a.csv").write_text(PSV)
    assert Table.read(tmp_path / "a.csv").colnames == ["permID|stn|obsTime|ra|dec"]
    for name, text in {
        "b.psv": "a|b\n1|2",
        "c.xml": "<a/>",
        "d.obs": "2025 01 03.25 08 30",
    }.items():
        (tmp_path / name).write_text(text)
        with pytest.raises(IORegistryError, match="could not be identified"):
            Table.read(tmp_path / name)


def test_a_name_that_looks_like_a_comment_keeps_its_row_in_ecsv():
    table = read(record(), record())
    table["designation"][0] = "#1"
    stream = io.StringIO()
    write_observations(table, stream, format="ecsv")
    assert read(stream.getvalue())["designation"].tolist() == ["#1", "2024 YR4"]
