from pathlib import Path

from ..observations.test_reports import HEADER, RECORDS, leaves, valid

CSV = """name,time,ra,dec,mag
L000001,2025-01-03 06:00:00,127.5,12.25,19.5
L000001,2025-01-03 06:20:00,127.51,12.25,19.6
L000002,2025-01-03 06:20:00,128.5,12.25,19.6
,2025-01-03 06:20:00,129.5,12.25,19.6
"""


def test_a_sheet_becomes_a_submission(kramp):
    Path("tonight.csv").write_text(CSV)
    Path("header.txt").write_text(HEADER)
    command = "report", "tonight.csv", "--header", "header.txt", "-o", "out.xml"
    kramp(*command).fails(2, "station (stn) is not G96")
    done = kramp(
        *command, "--observer", "G96", "--catalog", "gaia3", "--mode", "ccd", "--band", "G"
    )
    assert "left out 1 detection with no designation" in done.err
    found = leaves(valid(Path("out.xml").read_text(), "submit"))
    assert [found.count(one) for one in (("astCat", "Gaia3"), ("mode", "CCD"))] == [3, 3]
    kramp(*command).fails(2, "--overwrite")


def test_it_prints_any_format(kramp):
    Path("in.obs").write_text(RECORDS)
    assert kramp("report", "in.obs", "--to", "obs").out == RECORDS
    assert kramp("report", "in.obs").out.startswith("# version=2022\npermID|")
    kramp("report", "in.obs", "-o", "out.txt").fails(2, ".psv, .xml, .obs")
    assert kramp("report", "in.obs", "-o", "out.txt", "--to", "obs").code == 0
    assert Path("out.txt").read_text() == RECORDS


def test_a_site_with_no_code_is_a_roving_observer(kramp):
    done = kramp("report", "--observer", "70.5W,41.25N,150m", "--to", "obs", stdin=CSV)
    second = done.out.splitlines()[1]
    assert (second[14], second[32:61], second[77:]) == ("v", "1 289.500000 +41.250000   150", "247")


def test_a_misspelled_catalog_is_not_submitted_in_silence(kramp):
    Path("header.txt").write_text(HEADER)
    command = "report", "--header", "header.txt", "--observer", "G96", "--catalog"
    assert "no known name of a catalog" in kramp(*command, "GaiaDR3", stdin=CSV).err
    assert "catalog" not in kramp(*command, "Gaia3", stdin=CSV).err
