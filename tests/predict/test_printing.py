"""Tables are rounded when they are printed, and nowhere else."""

import io
import pickle

import astropy.units as u
import pytest
from astropy.table import QTable
from astropy.time import Time

from kramp_astropy import OrbitalElements, classify, ephemeris

ORBIT = OrbitalElements(
    q=2 * u.au, e=0.2, incl=12 * u.deg, node=80 * u.deg, argper=280 * u.deg, Tp=Time("J2025"), H=15
)


@pytest.fixture
def table():
    return ephemeris(ORBIT, Time(["2024-09-20"]))["ra", "mag", "sigma_ra"]


@pytest.mark.parametrize("show", [str, repr, QTable._repr_html_, lambda table: repr(table[0])])
def test_every_view_is_rounded(table, show):
    text = show(pickle.loads(pickle.dumps(table))).replace("<", " ").replace(">", " ").split()
    assert {f"{table['ra'][0].value:.7f}", f"{table['mag'][0].unmasked.value:.2f}"} <= set(text)


@pytest.mark.parametrize("format", ["ascii.csv", "ascii.ecsv", "ascii.html"])
def test_files_keep_every_digit(table, format):
    str(table)
    table.write(stream := io.StringIO(), format=format)
    assert repr(float(table["ra"][0].value)) in stream.getvalue()


def test_a_format_or_a_column_of_the_user_is_left_alone():
    table = classify(ORBIT)["H", "tisserand"]
    table["H"].info.format, table["mjd"] = ".5f", 60500.123456
    assert {"15.00000", "60500.123456"} <= set(str(table).split())
