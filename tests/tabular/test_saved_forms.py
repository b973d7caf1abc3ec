"""One table of observations and one of orbits, saved in every form, read like the clean ones."""

import bz2
import gzip
import io
import json
import lzma
import re

import astropy.units as u
import pytest
from astropy.table import Table

from kramp_astropy import OrbitalElements, read_observations

OBSERVATIONS = """\
name,mjd,ra_deg,dec_deg,station
first,60383.75,127.5,-0.25,G96
second,60384.25,128.25,1.5,F51
third,60385.5,129.125,2.75,T08
"""
ORBITS = """\
name,epoch_mjd,a_au,e,incl_deg,node_deg,argper_deg,M_deg
first,61000.5,2.5,0.25,12.5,80.5,280.5,10.5
second,61000.5,1.5,0.125,3.25,10.25,20.75,30.5
third,61001.5,3.25,0.5,25.5,300.5,100.25,200.5
"""


def lines(*rows):
    return "\n".join(rows) + "\n"


def by_rows(change):
    return lambda text: lines(*change(*text.splitlines()))


def backwards(row):
    return ",".join(reversed(row.split(",")))


def as_table(text):
    return Table.read(text, format="ascii.csv")


def as_records(text):
    return [dict(zip(row.colnames, row.as_void().tolist(), strict=True)) for row in as_table(text)]


def by_astropy(format):
    def save(text):
        stream = io.BytesIO() if format in ("fits", "votable") else io.StringIO()
        as_table(text).write(stream, format=format)
        return stream.getvalue()

    return save


FORMS = {
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "blanks": lambda text: text.replace(",", "   "),
    "padding": lambda text: text.replace(",", " , "),
    "quotes": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "Fortran's exponent": lambda text: re.sub(r"\.\d+", r"\g<0>D+00", text),
    "typographic minus": lambda text: text.replace("-", "\N{MINUS SIGN}"),
    "Windows's line ends": lambda text: text.replace("\n", "\r\n"),
    "old Macintosh's line ends": lambda text: text.replace("\n", "\r"),
    "300 comments": lambda text: "# a remark\n" * 300 + text,
    "fenced": lambda text: f"```csv\n{text}```\n",
    "quoted in mail": by_rows(lambda *rows: (f"> {row}" for row in rows)),
    "rows in one cell": by_rows(lambda *rows: (f'"{row}"' for row in rows)),
    "capitals": by_rows(lambda names, *rows: (names.upper(), *rows)),
    "small letters": by_rows(lambda names, *rows: (names.lower(), *rows)),
    "words": by_rows(lambda names, *rows: (names.replace("_", " ").title(), *rows)),
    "names in a comment": lambda text: f"# {text}",
    "titles and blanks": by_rows(
        lambda names, *rows: ("My list, by date", ",,,", "# a remark", names, "", *rows, ",,,")
    ),
    "joined files": by_rows(lambda names, row, *rows: (names, row, names, *rows)),
    "order changes": by_rows(
        lambda names, row, *rows: (names, row, *map(backwards, (names, *rows)))
    ),
    "totals": by_rows(lambda *rows: (*rows, rows[1].replace("first", "Total"))),
    "markdown": by_rows(
        lambda names, *rows: (f"|{row.replace(',', '|')}|" for row in (names, "--,--", *rows))
    ),
    "two lines in a cell": by_rows(
        lambda names, *rows: (f"note,{names}", *(f'"two\nlines",{row}' for row in rows))
    ),
    "stray quotes": by_rows(
        lambda names, a, b, c: (f"{names},note", f'{a},"see', f"{b},", f'{c},8"')
    ),
    "JSON": lambda text: json.dumps(as_records(text)),
    "JSON within JSON": lambda text: json.dumps({"result": {"items": as_records(text)}}),
    "JSON by columns": lambda text: json.dumps(
        {c.name: c.tolist() for c in as_table(text).itercols()}
    ),
    "JSON Lines": lambda text: lines(*map(json.dumps, as_records(text))),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}
for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"):
    FORMS[name] = lambda text, name=name: f"Données de l'été\n{text}".encode(name)
for name in ("ascii.ecsv", "ascii.html", "ascii.ipac", "ascii.latex", "fits", "votable"):
    FORMS[name] = by_astropy(name)


def saved(text, form):
    content = FORMS[form](text)
    return io.BytesIO(content.encode() if isinstance(content, str) else content)


@pytest.mark.parametrize("form", FORMS)
def test_observations(form):
    table = read_observations(saved(OBSERVATIONS, form))
    assert table["designation"].tolist() == ["first", "second", "third"]
    assert table["obstime"].mjd.tolist() == [60383.75, 60384.25, 60385.5]
    assert table["ra"].to_value(u.deg).tolist() == [127.5, 128.25, 129.125]
    assert table["dec"].to_value(u.deg).tolist() == [-0.25, 1.5, 2.75]
    assert table["station"].tolist() == ["G96", "F51", "T08"]


@pytest.mark.parametrize("form", FORMS)
def test_orbits(form):
    orbits = OrbitalElements.read(saved(ORBITS, form))
    assert orbits.name.tolist() == ["first", "second", "third"]
    assert orbits.epoch.mjd.tolist() == [61000.5, 61000.5, 61001.5]
    assert orbits.q.to_value(u.au) == pytest.approx([1.875, 1.3125, 1.625], rel=1e-14)
    assert orbits.M.to_value(u.deg) % 360 == pytest.approx([10.5, 30.5, 200.5], rel=1e-12)
    assert (orbits == OrbitalElements.read(io.StringIO(ORBITS))).all()
