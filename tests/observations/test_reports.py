"""Reports are checked by the IAU's own schemas and converters."""

import io
import subprocess
import sys
from importlib.resources import files

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import QTable
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from kramp_astropy import OrbitWarning, read_observations, write_observations

from .samples import read, record

HEADER = """\
# version=2022
# observatory
! mpcCode G96
# submitter
! name A. Name
# measurers
! name A. Name
! name B. <Other> & Co
# telescope
! design reflector
! aperture 1.5
! fRatio 1.6
! detector CCD
# fundingSource A grant
"""
GROUPS = {
    "telescope": {"design": "reflector", "aperture": 1.5, "fRatio": 1.6, "detector": "CCD"},
    "observatory": "G96",
    "submitter": {"name": "A. Name"},
    "fundingSource": "A grant",
    "measurers": ["A. Name", "B. <Other> & Co"],
}
RECORDS = """\
00001         P1801 01 01.82630 03 37.9     -00 49                           535
     K24Y04R 2C2025 01 03.25000 08 30 00.00 +12 15 00.0          19.50GV     G96
    CK19Y04b  B2020 04 20.12345623 59 59.999+89 59 59.99          9.25T      033
0073P      c  C2006 04 20.1     00 00 00    -00 00 01                        033
     P21abcd  S2010 05 02.03673008 09 40.181-32 20 23.10               L     C51
     P21abcd  s2010 05 02.0367301 - 3929.1570 + 4426.2624 -  571.2499        C51
A2345         S2021 05 02.03673008 09 40.181-32 20 23.10                     274
A2345         s2021 05 02.0367301 -1234567.12 + 4426.2624 -123456.789        274
A2345         S2021 05 03.03673008 09 40.181-32 20 23.10                     C54
A2345         s2021 05 03.0367302 +12.3456789 -0.12345678 -1.00000000        C54
00433         V2023 08 26.29193220 55 41.10 -08 18 29.6          15.10VV     247
00433         v2023 08 26.2919321 237.760960 +38.113850  1234                247
"""
SCHEMAS = {
    name: etree.XMLSchema(etree.parse(str(files("ades") / f"data/xsd/{name}.xsd")))
    for name in ("general", "submit")
}


def text_of(table, format, **options):
    write_observations(table, stream := io.StringIO(), format=format, **options)
    return stream.getvalue()


def valid(text, schema="general"):
    SCHEMAS[schema].assertValid(document := etree.fromstring(text.encode()))
    return document


def converted(text, program, folder):
    (folder / "given").write_text(text)
    subprocess.run(
        [sys.executable, "-m", f"ades.{program}", "given", "out"], cwd=folder, check=True
    )
    return (folder / "out").read_text()


def leaves(document):
    return [(one.tag, one.text.strip()) for one in document.iter() if not len(one)]


def tonight(**columns):
    table = read(record("     P21abcd"), record())
    table.update({name: np.broadcast_to(x, 2, subok=True).copy() for name, x in columns.items()})
    return read_observations(table)


def test_records_go_out_as_they_came_in():
    assert text_of(read(RECORDS), "mpc.obs80") == RECORDS


def test_both_forms_of_ades_are_valid_and_agree(tmp_path):
    xml = valid(text_of(table := read(RECORDS), "ades.xml"))
    assert leaves(valid(converted(text_of(table, "ades.psv"), "psvtoxml", tmp_path))) == leaves(xml)
    roving = dict(leaves(xml[-1]))
    assert [roving[name] for name in ("sys", "pos3")] == ["WGS84", "1234"]
    assert float(roving["pos1"]) == pytest.approx(237.76096, abs=1e-7)
    assert text_of(read(text_of(table, "ades.xml")), "mpc.obs80") == RECORDS


def test_the_iau_reads_our_records_as_our_ades(tmp_path):
    table = read(RECORDS)[[1, 4, 7]]
    theirs = etree.fromstring(
        converted(text_of(table, "mpc.obs80"), "mpc80coltoxml", tmp_path).encode()
    )
    for one, other in zip(theirs.iter("optical"), valid(text_of(table, "ades.xml")), strict=True):
        one, other = dict(leaves(one)), dict(leaves(other))
        for name in "permID", "provID", "trkSub", "stn", "sys", "astCat":
            assert one.get(name) == other.get(name)
        for name in {"ra", "dec", "pos1", "pos2", "pos3", "precTime", "precRA"} & one.keys():
            assert float(one[name]) == pytest.approx(float(other[name]), abs=1e-5)


def test_a_submission(tmp_path):
    table = tonight(obs_id="12-3", program="2")
    xml = valid(text_of(table, "ades.xml", header=io.StringIO(HEADER)), "submit")
    psv = text_of(table, "ades.psv", header=GROUPS)
    assert sorted(leaves(valid(converted(psv, "psvtoxml", tmp_path), "submit"))) == sorted(
        leaves(xml)
    )
    assert ("name", "B. <Other> & Co") in leaves(xml)
    assert read(psv)["obs_id"].tolist() == ["12-3"] * 2


def test_a_submission_in_80_columns():
    lines = text_of(tonight(program="2"), "mpc.obs80", header=GROUPS).splitlines()
    assert lines[:2] == ["COD G96", "CON A. Name"]
    assert lines[4:6] == ["TEL 1.5-m f/1.6 reflector + CCD", "NET Gaia2"]
    assert [line[13] + line[71:] for line in lines[6:]] == ["       G96"] * 2
    assert len(read(*lines)) == 2


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("! aperture 1.5\n", "", "lacks what the MPC requires: telescope aperture"),
        ("# measurers", "# observers", "requires: measurers name"),
        ("1.5", "1.5 m", "cannot hold '1.5 m' as the header's telescope aperture"),
        ("fRatio", "ratio", "'telescope ratio'; ADES has name, design"),
        ("! design", "! design x\n! design", "more than one telescope design"),
        ("# observatory", "COD G96", "line 2"),
        ("G96", "703", r"station \(stn\) is not 703.*row 0 and 1 more"),
    ],
)
def test_a_faulty_header(old, new, words):
    with pytest.raises(ValueError, match=words):
        text_of(tonight(), "ades.psv", header=io.StringIO(HEADER.replace(old, new)))


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"designation": ""}, "no designation"),
        ({"station": ""}, "no station"),
        ({"station": "C51"}, "no observer_position"),
        ({"designation": "too_long_9"}, "trkSub takes up to 8|designation is too long"),
        ({"designation": "Łuk"}, "trkSub takes up to 8|designation is too long"),
    ],
)
@pytest.mark.parametrize("ending", ["xml", "obs"])
def test_what_is_missing_or_too_long_is_named(tmp_path, columns, words, ending):
    with pytest.raises(ValueError, match=words):
        write_observations(tonight(**columns), tmp_path / f"out.{ending}")
    assert not list(tmp_path.iterdir())


def test_psv_with_no_header_still_holds_any_name():
    table = tonight(designation="a long name")
    with pytest.warns(OrbitWarning, match="not valid ADES.*trkSub takes up to 8"):
        assert read(text_of(table, "ades.psv"))["designation"][0] == "a long name"
    with pytest.raises(ValueError, match="trkSub takes up to 8"):
        text_of(table, "ades.psv", header=GROUPS)


def test_a_submission_needs_its_catalogue_and_asks_for_its_band():
    with pytest.raises(ValueError, match=r"no catalog \(astCat\)"):
        text_of(tonight(catalog=""), "ades.xml", header=GROUPS)
    with pytest.warns(OrbitWarning, match="no mode .* and no band"):
        valid(text_of(tonight(mode="UNK", band=""), "ades.xml", header=GROUPS), "submit")


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"designation": "K24Y04R"}, "looks like a packed one"),
        ({"obstime": Time("2016-12-31 23:59:60.5")}, "leap second"),
        ({"station": "G96a"}, "3 characters"),
    ],
)
def test_what_80_columns_refuse(columns, words):
    table = tonight()
    table.update({name: np.broadcast_to(x, 2, subok=True) for name, x in columns.items()})
    with pytest.raises(ValueError, match=words):
        text_of(table, "mpc.obs80")


def test_what_80_columns_leave_out_is_named():
    table = tonight(band=["Sr", "Gb"], mode="TDI", catalog="Gaia9")
    table["sigma_ra"][0] = 0.1 * u.arcsec
    lost = "magnitudes in the band Gb, sigma_ra, the catalog Gaia9, the mode TDI;"
    with pytest.warns(OrbitWarning, match=lost):
        lines = text_of(table, "mpc.obs80").splitlines()
    assert [line[65:71] for line in lines] == ["19.50r", " " * 6]


def test_a_nuclear_magnitude_is_kept_or_missed_aloud():
    table = tonight(nuclear=[True, False])
    valid(xml := text_of(table, "ades.xml"))
    assert read(xml)["nuclear"].tolist() == [True, False]
    for format, header in ("ades.xml", GROUPS), ("mpc.obs80", None):
        with pytest.warns(OrbitWarning, match="nucMag|nuclear"):
            text_of(table, format, header=header)


def test_ades_keeps_the_digits_that_it_was_given():
    row = "1|CCD|G96|2025-01-03T06:00:00.10Z|127.50000|-12.250|Gaia3"
    text = text_of(read("permID|mode|stn|obsTime|ra|dec|astCat", row), "ades.psv")
    assert text.splitlines()[-1].replace(" ", "") == row


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.floats(0, 360) | st.floats(359.9999999, 360),
    st.floats(-90, 90) | st.floats(-1e-6, 0),
    st.floats(0, 1) | st.floats(1 - 1e-6, 1),
    st.floats(1e-5, 9999),
    st.floats(-5, 35),
    st.floats(-9e9, 9e9) | st.floats(99_999.9, 100_000),
)
def test_any_values_are_valid_and_come_back(ra, dec, day, sigma, mag, km):
    table = QTable({"obstime": Time([60000], day, format="mjd"), "ra": [ra] * u.deg})
    table.update({"dec": [dec] * u.deg, "designation": ["x"], "station": ["C51"], "mag": [mag]})
    table["observer_position"] = [[km, 1e4, -km / 3]] * u.km
    table = read_observations(table)
    records = text_of(table, "mpc.obs80")
    table["sigma_ra"][0] = table["sigma_dec"][0] = sigma * u.arcsec
    valid(xml := text_of(table, "ades.xml"))
    assert {len(line) for line in records.splitlines()} == {80}
    # Half of each format's last digit.
    for text, arcsec, seconds, share in (records, 0.0091, 0.0433, 1e-7), (xml, 3e-6, 1e-6, 1e-10):
        back = read(text)
        here, there = (SkyCoord(one["ra"], one["dec"]) for one in (table, back))
        assert here.separation(there).arcsec < arcsec
        assert abs(back["obstime"] - table["obstime"]).sec < seconds
        error = abs(back["observer_position"] - table["observer_position"]).max().unmasked
        assert error.to_value(u.km) < share * max(abs(km), 1e4)
