"""Workbooks, written by three other libraries, read like the clean tables in text."""

import datetime
import io
import zipfile

import astropy.units as u
import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text

from kramp_astropy import OrbitalElements, OrbitWarning, read_observations, read_radar

OBSERVATIONS = [
    ["name", "obstime", "ra_deg", "dec_deg", "station"],
    ["007", datetime.datetime(2024, 3, 14, 18, 2, 30), 127.123456789, -0.25, "G96"],
    ["007", datetime.datetime(2024, 3, 15), 128.25, 1.5, 33],
]
ORBITS = [
    ["name", "epoch_tdb", "a_au", "e", "incl_deg", "node_deg", "argper_deg", "M_deg"],
    ["007", datetime.datetime(2025, 11, 21), 2.5, 0.25, 12.5, 80.5, 280.5, 10.5],
    [433, datetime.datetime(2025, 11, 22, 12), 1.5, 0.125, 3.25, 10.25, 20.75, 30],
]


def xlsx(*sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return io.BytesIO(stream.getvalue())


def xls(rows):
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet, dated = book.add_sheet("first"), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell, *[dated] if isinstance(cell, datetime.datetime) else [])
    book.save(stream)
    return io.BytesIO(stream.getvalue())


def ods(rows):
    book, sheet, stream = (
        opendocument.OpenDocumentSpreadsheet(),
        table.Table(name="a"),
        io.BytesIO(),
    )
    for row in rows:
        sheet.addElement(line := table.TableRow())
        for cell in row:
            if isinstance(cell, datetime.datetime):
                line.addElement(table.TableCell(valuetype="date", datevalue=cell.isoformat()))
            elif isinstance(cell, str):
                line.addElement(element := table.TableCell(valuetype="string"))
                element.addElement(text.P(text=cell))
            else:
                line.addElement(table.TableCell(valuetype="float", value=repr(cell)))
    book.spreadsheet.addElement(sheet)
    book.save(stream)
    return io.BytesIO(stream.getvalue())


CHANGES = {
    "clean": lambda *rows: rows,
    "title": lambda *rows: (["My list of 2024"], [], *rows),
    "capitals": lambda names, *rows: ([name.upper() for name in names], *rows),
    "small letters": lambda names, *rows: ([name.lower() for name in names], *rows),
    "empty rows": lambda names, first, second: ([], names, [], first, [""], second, []),
    "all as text": lambda *rows: ([str(cell) for cell in row] for row in rows),
    "empty first column": lambda *rows: (["", *row] for row in rows),
}
every_workbook = pytest.mark.parametrize(
    ("save", "change"), [(save, change) for save in (xlsx, xls, ods) for change in CHANGES]
)


@every_workbook
def test_observations(save, change):
    found = read_observations(save(CHANGES[change](*OBSERVATIONS)))
    assert found["designation"].tolist() == ["007", "007"]
    assert found["obstime"].isot.tolist() == ["2024-03-14T18:02:30.000", "2024-03-15T00:00:00.000"]
    assert found["ra"].to_value(u.deg).tolist() == [127.123456789, 128.25]
    assert found["dec"].to_value(u.deg).tolist() == [-0.25, 1.5]
    assert found["station"].tolist() == ["G96", "033"]


@every_workbook
def test_orbits(save, change):
    orbits = OrbitalElements.read(save(CHANGES[change](*ORBITS)))
    assert orbits.name.tolist() == ["007", "433"]
    assert orbits.epoch.mjd.tolist() == [61000, 61001.5]
    assert orbits.q.to_value(u.au) == pytest.approx([1.875, 1.3125], rel=1e-14)
    assert orbits.M.to_value(u.deg) == pytest.approx([10.5, 30], rel=1e-12)


def test_radar():
    names = ["permID", "obsTime", "trx", "rcv", "delay", "rmsDelay", "frq", "com"]
    row = [433, datetime.datetime(2019, 1, 28, 1, 50), 253, 253, 212.5, 2, 8560, 1]
    (echo,) = read_radar(xlsx([names, row]))
    assert (echo["delay"], echo["obstime"].isot) == (212.5 * u.s, "2019-01-28T01:50:00.000")


def test_each_reader_finds_its_own_sheet_and_tells_of_a_second():
    book = xlsx([["Notes"]], ORBITS, OBSERVATIONS).getvalue()
    assert len(read_observations(io.BytesIO(book))) == OrbitalElements.read(io.BytesIO(book)).size
    with pytest.warns(OrbitWarning, match="Only the sheet 'Sheet1' was read, and not 'Sheet2'"):
        read_observations(xlsx(OBSERVATIONS, OBSERVATIONS))


def test_refusals(monkeypatch):
    with pytest.raises(ValueError, match="the workbook is empty"):
        read_observations(xlsx())
    book = openpyxl.load_workbook(xlsx(OBSERVATIONS))
    book["Sheet1"]["XFD1000000"] = 1
    book.save(stream := io.BytesIO())
    with pytest.raises(ValueError, match="spans 1,000,000 rows and 16,384 columns"):
        read_observations(io.BytesIO(stream.getvalue()))
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("night.csv", "0" * 200_000)
    with pytest.raises(ValueError, match="a zip archive that is no workbook"):
        read_observations(io.BytesIO(stream.getvalue()))
    monkeypatch.setattr("kramp_astropy.tabular.sources.MAX_BYTES", 100_000)
    with pytest.raises(ValueError, match="larger when unpacked than the limit"):
        read_observations(io.BytesIO(stream.getvalue()))


def test_repeated_rows_and_cells_count_only_up_to_the_last_value():
    book = opendocument.load(ods(OBSERVATIONS))
    sheet = book.spreadsheet.firstChild
    sheet.addElement(line := table.TableRow(numberrowsrepeated=90_000))
    line.addElement(table.TableCell(numbercolumnsrepeated=999))
    book.save(stream := io.BytesIO())
    assert len(read_observations(io.BytesIO(stream.getvalue()))) == 2
    line.addElement(table.TableCell(valuetype="float", value="1"))
    book.save(stream := io.BytesIO())
    with pytest.raises(ValueError, match="spans 90,003 rows and 1,000 columns"):
        read_observations(io.BytesIO(stream.getvalue()))
