"""JPL's lists and cut pages, and what a typed table of orbits leaves unsaid."""

from pathlib import Path

import astropy.units as u
import astroquery.jplhorizons
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time

from kramp_astropy import OrbitalElements, OrbitWarning, compare_orbits, ephemeris, sky_position

from .samples import read, text_of

COMETS = """\
Num  Name                       Epoch      q           e        i         w        Node          Tp       Ref
----------------------------- ------- ----------- ---------- --------- --------- --------- -------------- ------
987P/Other Name 2               60600  1.52345678 0.55123456  11.23456 171.54321  84.32109 20241105.25000 JPL 12
    C/240 V9                  -591010  0.37100000 1.00000000  44.00000  82.00000 213.00000  2401110.00000 1
    C/-146 P9                 -732091  0.43000000 1.00000000  71.00000 261.00000 330.00000 -1460628.00000 2
"""  # noqa: E501
NUMBERED = """\
 Num   Name        Epoch      a          e        i         w        Node        M         H     G   Ref
------ ----------- ----- ---------- ---------- --------- --------- --------- ----------- ----- ----- ------
987001 Van Example 54000  2.5000000 0.20000000  10.58821  73.73827  80.26764 247.5499723 13.53  0.12 JPL 48
987002 2011 AZ391  60600  3.0000000 0.50000000  34.89778 310.43686 172.92018 229.2297176 14.22  0.15 JPL 4
"""  # noqa: E501
UNNUMBERED = """\
Designation Epoch      a           e        i         w        Node        M         H    G   Ref
----------- ----- ----------- ---------- --------- --------- --------- ----------- ----- ---- -----
2011 AZ391  54000   2.5000000 0.20000000  10.58821  73.73827  80.26764 247.5499723 13.53 0.12 JPL 1
9999 P-L    60600   3.0000000 0.50000000  34.89778 310.43686 172.92018 229.2297176 99.00 0.00 JPL 4
"""


@pytest.mark.parametrize("blank", [" ", "\N{NO-BREAK SPACE}"])
def test_the_list_of_comets(blank):
    orbits = read(COMETS.replace(" ", blank))
    assert (orbits.name[0], orbits["Other Name 2"].q) == ("987P", 1.52345678 * u.au)
    assert orbits.epoch.mjd.tolist() == [60600, -591010, -732091]
    # The older dates are in the Julian calendar, and each is its comet's epoch.
    assert orbits.Tp.mjd.tolist() == [60619.25, -590969, -732091]
    assert (orbits.model, orbits.node[0].value) == ("planets", 84.32109)


@pytest.mark.parametrize(
    ("text", "names"), [(NUMBERED, ["987001", "987002"]), (UNNUMBERED, ["2011 AZ391", "9999 P-L"])]
)
def test_the_lists_of_asteroids(text, names):
    orbits = read(text)
    assert (orbits.name.tolist(), orbits.model) == (names, "planets")
    assert orbits.epoch.mjd.tolist() == [54000, 60600]
    assert orbits.q.value == pytest.approx([2, 1.5])
    assert orbits.M.value % 360 == pytest.approx([247.5499723, 229.2297176])
    assert (orbits.H[0].value, np.isnan(orbits.H[1])) == (13.53, text is UNNUMBERED)
    assert orbits["2011 AZ391"].size == 1


def recorded(kind):
    folder = Path(astroquery.jplhorizons.__file__).parent / "tests/data"
    return (folder / f"ceres_{kind}_range.txt").read_text()


@pytest.mark.parametrize("kind", ["elements", "vectors"])
def test_a_page_that_is_cut_down_to_its_table(kind):
    whole, page = read(recorded(kind)), recorded(kind).partition("$$EOE")[0]
    table = page[page.rindex("JDTDB") :]
    for text in (table + "$$EOE", table.replace("$$SOE\n", "")):
        with pytest.warns(OrbitWarning, match="as if it had the lines 'Center body name: Sun"):
            cut = read(text)
        assert (cut.q.value.tolist(), cut.epoch.jd.tolist()) == (
            whole.q.value.tolist(),
            whole.epoch.jd.tolist(),
        )
    with pytest.raises(ValueError, match="lacks the line of names"):
        read(page[page.index("$$SOE") :] + "$$EOE")


@pytest.mark.parametrize(("length", "time"), [(u.au, u.day), (u.km, u.day), (u.km, u.s)])
def test_the_size_of_bare_vectors_shows_their_units(length, time):
    x, vy = (2 * u.au).to_value(length), (0.014 * u.au / u.day).to_value(length / time)
    text = "2460676.500000000 = A.D. 2025-Jan-01 00:00:00.0000 TDB\n"
    with pytest.warns(OrbitWarning, match="Output units"):
        orbit = read(f"{text} X = {x:.15E} Y = 0.0 Z = 0.0\n VX= 0.0 VY= {vy:.15E} VZ= 0.0\n")
    assert orbit.e.value == pytest.approx(2 * 0.014**2 / 0.01720209895**2 - 1)


def test_a_page_at_many_dates_serves_as_one_orbit():
    page = read(recorded("vectors"))
    assert page.size == 4
    assert compare_orbits(page[0], page).position_difference.max() < 1 * u.km


STATE = "x_au,y_au,z_au,vx_au_per_d,vy_au_per_d,vz_au_per_d,{}\n2,0,0,0,0.014,0,{}"


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("mjd_tdb", "60400"),
        ("JDTDB", "2460400.5"),
        ("mjd_tdb", "6.04E+04"),
        ("Datum (TDB)", "2024-03-31"),
        ("osculation TDB,last_obs,rank", "2460400.5,2023-01-01,60123"),
    ],
)
def test_the_only_date_is_the_epoch(names, cells):
    assert read(STATE.format(names, cells)).epoch.mjd == 60400


@pytest.mark.parametrize(
    ("names", "cells"), [("rank", "60400"), ("jd1,jd2", "2460400.5,2460401.5"), ("kind", "NEO")]
)
def test_no_epoch_is_made_of_other_numbers_or_of_two_dates(names, cells):
    with pytest.raises(ValueError, match="a table of orbits needs"):
        read(STATE.format(names, cells))


def test_a_time_in_memory_is_the_epoch():
    table = QTable(read(STATE.format("mjd_tdb", 60400)).to_table(), meta={})
    table.rename_column("epoch", "when")
    assert OrbitalElements.from_table(table).epoch.mjd == 60400


@pytest.mark.parametrize(("names", "cells"), [("epoch_tdb", ""), ("epoch,model", ",planets")])
def test_a_day_number_that_may_be_a_spreadsheets(names, cells):
    with pytest.warns(OrbitWarning, match="spreadsheet's dates.*taken as MJDs"):
        assert read(STATE.format(names, f"45982{cells}")).epoch.mjd == 45982
    assert read(STATE.format("epoch_mjd", 45982)).epoch.mjd == 45982
    with pytest.raises(ValueError, match="spreadsheet's dates"):
        read(STATE.format("epoch_jd", 45982))


def test_an_export_with_forces_and_no_epoch():
    text = "full_name,e,q,i,om,w,tp_cal,A2\n987P/A,0.5,1.5,11.23456,84,171,2024-11-05.25,2e-9"
    with pytest.warns(OrbitWarning, match="no epoch to go with A1, A2 and A3"):
        orbit = read(text)
    assert (orbit.q, orbit.nongravitational, orbit.Tp.mjd) == (1.5 * u.au, None, 60619.25)


@pytest.mark.parametrize(
    ("full", "name"), [("987001 Example (2011 AZ391)", "987001"), ("007",) * 2]
)
def test_full_names_alone_give_names(full, name):
    assert read(STATE.format("epoch_mjd,full_name", f"60400,{full}")).name.tolist() == [name]


@pytest.mark.parametrize("predict", [ephemeris, sky_position])
def test_a_conic_that_was_not_chosen_is_told_of_where_it_matters(predict):
    typed, later = read(STATE.format("epoch_mjd", 60400)), Time(60700, format="mjd")
    for orbit in (typed, read(text_of(typed))):
        with pytest.warns(OrbitWarning, match="move as two-body conics"):
            predict(orbit, later)
    predict(typed.with_model("two-body"), later)
    predict(read(STATE.format("epoch_mjd,model", "60400,two-body")), later)
    soon = Time(60425, format="mjd")
    predict(typed, soon)
    apart = sky_position(typed, soon).separation(sky_position(typed.with_model("planets"), soon))
    assert apart < 1 * u.arcsec
