"""Surveys' tables, JSON, .rwo, mail, web pages, data frames, and several sources at once."""

import html
import io
import json

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from astropy.tests.helper import assert_quantity_allclose
from astropy.time import Time

from kramp_astropy import OrbitWarning, read_observations, write_observations

from .samples import assert_same, read, reasons, record, second_line

COLUMNS = {
    "provID": ["2024 YR4"] * 2,
    "obsTime": ["2025-01-03T06:00:00", "2025-01-04T06:00:00"],
    "ra": [127.5, 128.25],
    "dec": [12.25, -0.5],
    "stn": ["G96", "033"],
}
ROWS = [dict(zip(COLUMNS, row, strict=True)) for row in zip(*COLUMNS.values(), strict=True)]
RECORDS = [
    record(),
    record(date="2025 01 04.25", ra="08 33 00.00", dec="-00 30 00.0", station="033"),
]
XML = "".join(f"<optical>{''.join(f'<{k}>{r[k]}</{k}>' for k in r)}</optical>" for r in ROWS)


def check(table):
    assert table["designation"].tolist() == COLUMNS["provID"]
    assert table["obstime"].jd.tolist() == [2460678.75, 2460679.75]
    assert table["ra"].value.tolist() == COLUMNS["ra"]
    assert table["dec"].value.tolist() == COLUMNS["dec"]
    assert table["station"].tolist() == COLUMNS["stn"]


@pytest.mark.parametrize(
    "document",
    [
        ROWS,
        COLUMNS,
        [{"ADES_DF": [row | {"permid": None} for row in ROWS], "OBS80": "\n".join(RECORDS)}, 200],
        [{"OBS80": "\n".join(RECORDS), "XML": None}],
        [{"XML": f"<ades>{XML}</ades>"}],
        [{"original_record": line} for line in RECORDS],
        {"ades": {"obsBlock": [{"obsData": {"optical": [row]}} for row in ROWS]}},
        {"columns": list(COLUMNS), "index": [0, 1], "data": [list(r.values()) for r in ROWS]},
        {name: dict(enumerate(cells)) for name, cells in COLUMNS.items()},
    ],
)
def test_json(document):
    check(read(json.dumps(document, indent=1)))
    check(read_observations(document))


def test_json_lines():
    check(read(*map(json.dumps, ROWS)))


def test_json_as_people_paste_it():
    rows = [json.dumps(row | {"remarks": "a,] // b"}) + "," for row in ROWS]
    check(read("```json", "// from the MPC", "[", *rows, "]", "```"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[{"ra": 1,\n"dec"', "line 3: damaged JSON"),
        ("[]", "no records"),
        ('[{"ADES_DF": []}]', "no records"),
        ('[{"t": 1, "ra": 2, "dec": 3}, {"t": 2}]', "no column for the time"),
        ('{"a":' * 15_000, "nested too deeply"),
    ],
    ids=range(5),
)
def test_bad_json(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize("mark", ["> ", ">", "> > ", ">> "])
def test_quoted_in_mail(mark):
    table = read("You wrote:", *(mark + line for line in ["COD G96", *RECORDS]), "Thanks")
    check(table)
    assert table["line"].tolist() == [3, 4]
    lines = [",".join(COLUMNS), *(",".join(map(str, row.values())) for row in ROWS)]
    check(read("You wrote:", *(mark + line for line in lines)))
    assert len(read(mark + record())) == 1


def test_saved_as_a_web_page():
    linked = [f'{html.escape(line[:77])}<a href="x">{line[77:]}</a>' for line in RECORDS]
    table = read("<!doctype html>", "<title>MPEC</title><body><pre>", *linked, "</pre>")
    check(table)
    assert (table["line"].tolist(), reasons(table)) == ([3, 4], [])
    check(read("<div>" + "<br>".join(line.replace(" ", "&nbsp;") for line in RECORDS) + "</div>"))


@pytest.mark.parametrize(
    "format",
    [
        "basic",
        "commented_header",
        "html",
        "ipac",
        "latex",
        "aastex",
        "rst",
        "mrt",
        "fixed_width",
        "fixed_width_two_line",
    ],
)
def test_astropys_layouts_of_text(format):
    Table(COLUMNS).write(stream := io.StringIO(), format=f"ascii.{format}")
    check(read(stream.getvalue()))
    check(read(stream.getvalue(), format=f"ascii.{format}"))


@pytest.mark.parametrize(("format", "needs"), [("hdf5", "h5py"), ("parquet", "pyarrow")])
def test_astropys_binary_formats(tmp_path, format, needs):
    pytest.importorskip(needs)
    options = {"path": "data"} if format == "hdf5" else {}
    Table(COLUMNS).write(tmp_path / "unnamed", format=format, **options)
    check(read_observations(tmp_path / "unnamed"))


def test_data_frames():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(COLUMNS)
    check(read_observations(frame))
    frame["obsTime"] = pandas.to_datetime(frame["obsTime"], utc=True).dt.tz_convert("Asia/Tokyo")
    frame["permID"] = pandas.array([None, None], dtype="Int64")
    check(read_observations(frame))
    check(read_observations(frame.set_index("obsTime")))
    check(read_observations(frame.set_index("obsTime").rename_axis(None)))


@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyDeprecationWarning")
def test_sbpy():
    data = pytest.importorskip("sbpy.data")
    columns = {"id": COLUMNS["provID"], "epoch": Time(COLUMNS["obsTime"]), "stn": COLUMNS["stn"]}
    angles = {"RA": COLUMNS["ra"] * u.deg, "DEC": COLUMNS["dec"] * u.deg}
    check(read_observations(data.Obs.from_dict(columns | angles)))


def test_arrays():
    check(read_observations(Table(COLUMNS).as_array()))
    check(read_observations(COLUMNS | {"ra": COLUMNS["ra"] * u.deg}))


def test_rubins_table():
    lines = [
        "ssObjectId,midpointMjdTai,ra,dec,raErr,decErr,ra_dec_Cov,band,psfFlux",
        "21164728253101137,60797.5,12.5,-21.0,1e-5,2e-5,-1e-10,r,3630.78",
        "21164728253101138,60797.5,12.5,-21.0,1e-5,2e-5,0,r,-5",
    ]
    for table in (read(*lines), read_observations(Table.read(lines, format="csv"))):
        assert table["designation"].tolist() == ["21164728253101137", "21164728253101138"]
        row = table[0]
        assert (row["obstime"].isot, row["station"]) == ("2025-05-02T11:59:23.000", "X05")
        found = [row[name].value for name in ("sigma_ra", "sigma_dec", "mag")]
        np.testing.assert_allclose([*found, row["correlation"]], [0.036, 0.072, 22.5, -0.5], 1e-6)
        assert table["mag"].mask.tolist() == [False, True]


def test_sorchas_table():
    (row,) = read(
        "ObjID fieldMJD_TAI fieldRA_deg fieldDec_deg RA_deg Dec_deg astrometricSigma_deg optFilter "
        "trailedSourceMag",
        "S1000a 60797.5 11.0 -20.0 12.5 -21.0 1e-5 i 21.1",
    )
    assert (row["designation"], row["station"], row["band"]) == ("S1000a", "X05", "i")
    found = [row[name].value for name in ("ra", "dec", "sigma_dec", "mag")]
    np.testing.assert_allclose(found, [12.5, -21, 0.036, 21.1])


GAIA = {
    "number_mp": [3200], "epoch": [2000.25], "ra": [29.28052137123], "dec": [21.81708923456],
    "ra_error_random": [309.4511], "dec_error_random": [528.52813],
    "ra_dec_correlation_random": [0.99999987654321],
    "x_gaia_geocentric": [0.01], "y_gaia_geocentric": [0.0], "z_gaia_geocentric": [-0.002],
}  # fmt: skip


def test_gaias_errors_keep_every_digit():
    Table(GAIA).write(text := io.StringIO(), format="csv")
    table = read(text.getvalue())
    write_observations(table, psv := io.StringIO(), format="ades.psv")
    assert "|0.30945|0.52853|0.99999987654|" in psv.getvalue()  # All that ADES allows.
    for (row,) in (table, read_observations(Table(GAIA))):
        assert row["correlation"] == 0.99999987654321
        assert_quantity_allclose(row["sigma_dec"].unmasked, 528.52813 * u.mas, rtol=1e-15)
        assert row["precision_dec"] < 1 * u.uas
        assert abs(row["obstime"] - Time(2455197.5, 2000.25, format="jd", scale="tcb")) < 1 * u.us
        assert_quantity_allclose(row["observer_position"].unmasked, [0.01, 0, -0.002] * u.au)
        assert (row["designation"], row["station"]) == ("3200", "258")


def test_gaias_two_kinds_of_error_add_as_covariances():
    def covariance(east, north, correlation):
        return np.array([[east**2, correlation * east * north], [0, north**2]])

    names = ("ra_error_systematic", "dec_error_systematic", "ra_dec_correlation_systematic")
    table = Table(GAIA | dict(zip(names, ([8.5], [3.9], [0.88]), strict=True)))[[0, 0]]
    table["is_rejected"] = [False, True]
    (row,) = read_observations(table)
    errors = [row[name].unmasked.to_value(u.mas) for name in ("sigma_ra", "sigma_dec")]
    expected = covariance(309.4511, 528.52813, 0.99999987654321) + covariance(8.5, 3.9, 0.88)
    np.testing.assert_allclose(covariance(*errors, row["correlation"]), expected, rtol=1e-14)


def rwo(kind="O C 2", mag="19.5 G  0.70   0.10", station="G96", width=9):
    return (
        f" {'2024YR4':{width}} {kind} 2025 01 03.25000       1.000E-05 08 30 00.000  1.466E-01    "
        "0.500 F    0.000    0.050 +12 15 00.00  1.000E-01    0.400 F    0.000   -0.040 "
        f"{mag:19}   V {station}      0.13 1 1"
    )


@pytest.mark.parametrize("width", [9, 12])
def test_rwo_agrees_with_80_columns(width):
    table = read(
        *("version =   3", "END_OF_HEADER", "! Design   K T N YYYY MM DD.dddddddddd"),
        rwo(width=width),
        rwo("S S  ", "", "C51", width),
        " 2024YR4   S s   2025 01 03.25000 1  -5864.5606    134.5255     -4.8207 C51",
        rwo("O V  ", "", "247", width),
        " 2024YR4   O v   2025 01 03.25000   8.454500  47.028500    617.0 247",
        rwo("O X  ", width=width),
    )
    date = {"date": "2025 01 03.25000"}
    expected = read(
        "#Posn sigma 0.5 0.4",
        record(**date).replace("  C", " 2C"),
        record(kind="S", mag="      V", station="C51", **date),
        second_line("1 - 5864.5606 +  134.5255 -    4.8207", **date),
        record(kind="V", mag="      V", station="247", **date),
        second_line("1 008.4545   +47.0285     617", kind="v", station="247", **date),
    )
    expected["precision_ra"] = 0.1466 * u.arcsec
    assert_same(table, expected)
    assert reasons(table) == [(9, "superseded, and not to be fitted")]


@pytest.mark.parametrize(
    ("line", "reason"),
    [(rwo()[:120], "not a whole record"), (rwo("S S  "), "position is incomplete")],
)
def test_a_damaged_rwo_record(line, reason):
    with pytest.warns(OrbitWarning, match=reason):
        assert len(read(rwo(), line)) == 1


def test_several_sources_are_joined_with_no_observation_twice(tmp_path):
    (tmp_path / "mpc.txt").write_text(record("00433K24Y04R") + "\n" + record(kind="X"))
    table = read_observations([tmp_path / "mpc.txt", Table(COLUMNS)], designation="2024 YR4")
    assert table["designation"].tolist() == ["433", "433"]
    assert table["station"].tolist() == ["G96", "033"]
    found = [(entry["source"][-7:], entry["line"]) for entry in table.meta["set_aside"]]
    assert found == [("mpc.txt", 2), ("e table", 1)]


def test_options_reach_only_the_sources_that_leave_their_question_open():
    mine = io.StringIO("t,ra,dec\n2025-01-04 06:00:37,8.55,-0.5")
    options = {"columns": {"t": "time"}, "time_scale": "tai", "ra_unit": "hour"}
    table = read_observations([io.StringIO(record()), mine], **options)
    assert table["obstime"].isot.tolist() == [f"{time}.000" for time in COLUMNS["obsTime"]]
    assert_quantity_allclose(table["ra"], COLUMNS["ra"] * u.deg)


NAME = "x" * 90_000


@pytest.mark.parametrize(
    "lines",
    [
        ["name,jd,ra,dec", *["a,2460000.5,1,2"] * 5000, f"{NAME},2460000.5,1,2"],
        [f"<ades>{XML.replace('2024 YR4', NAME)}</ades>"],
        [json.dumps([ROWS[0] | {"provID": NAME}])],
        ["# %ECSV 1.0", "name jd ra dec", *["a 2460000.5 1 2"] * 5000, f"{NAME} 2460000.5 1 2"],
    ],
    ids=["csv", "xml", "json", "ecsv"],
)
def test_a_huge_name_is_refused(lines):
    with pytest.raises(ValueError, match=r"of 90,0\d\d characters") as error:
        read(*lines)
    assert len(str(error.value)) < 200
