from pathlib import Path

import pytest
from astropy.table import Table

from ..predict.test_occultations import DAY, ORBIT, behind

COORD = behind([DAY, DAY + 0.5])
STARS = Table(
    {"Source": [7, 8], "RA_ICRS": COORD.ra.deg, "DE_ICRS": COORD.dec.deg, "Gmag": [9, 15]}
)


@pytest.fixture
def occult(kramp):
    ORBIT.replace(H=9).write("orbit.ecsv")
    span = "--start", "2024-08-01", "--stop", "2024-08-04"
    return lambda *args: kramp("occult", "orbit.ecsv", *span, "--stars", *args)


@pytest.mark.parametrize("name", ["s.csv", "s.ecsv", "s.fits", "s.vot", "s.tsv", "s.txt"])
def test_each_kind_of_file(occult, name):
    if name == "s.tsv":  # As VizieR writes it.
        rows = ["\t".join(map(str, row)) for row in (STARS.colnames, ["", "deg", "deg", "mag"])]
        rows += ["-\t-\t-\t-", *("\t".join(map(str, row)) for row in STARS)]
        Path(name).write_text("#\n#Title\n\n" + "\n".join(rows))
    elif name == "s.txt":
        places = (
            text.replace(" ", ";") for text in COORD.to_string("hmsdms", sep=":", precision=6)
        )
        Path(name).write_text("ra;dec;source_id\n{};7\n{};8\n".format(*places), encoding="utf-16")
    else:
        STARS.write(name, format="votable" if name == "s.vot" else None)
    rows = occult(name, "--observer", "G96", "--json").json["rows"]
    assert [int(row["source_id"]) for row in rows] == [7, 8]
    assert [row["offset"] for row in rows] == pytest.approx([0, 0], abs=0.05)


@pytest.mark.parametrize("option", [["--visible"], ["--max-mag", "12"]])
def test_events_are_chosen_and_drawn(occult, option):
    STARS.write("s.csv")
    outcome = occult("s.csv", "--observer", "G96", *option, "--plot", "map.png")
    assert "leave out 1 of 2 events" in outcome.err
    assert outcome.out.splitlines()[2].startswith("2024-08-02 07:54:02.8")
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")


def test_clear_answers(occult):
    Path("none.csv").write_text("ra,dec\n")
    outcome = occult("none.csv", "--plot", "map.png")
    assert outcome.out == "No occultation among 0 stars, 2024-08-01 to 2024-08-04\n"
    assert "map.png is not written" in outcome.err
    Path("moving.csv").write_text("ra,dec,pmra,pmdec\n1,2,3,4\n")
    occult("moving.csv").fails(2, "no epoch")
    assert occult("moving.csv", "--ref-epoch", "2016").code == 0
    occult("none.csv", "--visible").fails(2, "need a site")
    occult("absent.csv").fails(2, "absent.csv")
    occult("none.csv", "-o", "none.csv", "--overwrite").fails(2, "the same file")
    Path("remarks.csv").write_text("# No star was found.\n")
    occult("remarks.csv").fails(2, "holds no table")


def test_no_offset_is_minus_zero(occult):
    STARS.write("s.csv")
    assert "-0" not in occult("s.csv", "--observer", "G96").out.split()
