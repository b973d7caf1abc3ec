"""Kernels and XEphem's lines, by the name of the file."""

import re
from pathlib import Path

import ephem
import pytest
from astropy.time import Time
from jplephem.spk import SPK


def coverage(path):
    with SPK.open(path) as kernel:
        (segment,) = kernel.segments
        ends = Time([segment.start_jd, segment.end_jd], format="jd", scale="tdb")
        return segment.target, *ends.strftime("%F")


@pytest.mark.parametrize("more", [(), ("--all",)])
def test_a_fit_is_saved_for_other_programs(kramp, psv, more):
    span = "--start", "2024-01-01", "--stop", "2026-01-01"
    assert kramp("fit", psv, "-o", "x.bsp", *span, "--naif-id", 77, *more).code == 0
    assert coverage("x.bsp") == (77, "2024-01-01", "2026-01-01")
    assert kramp("fit", psv, "-o", "x.edb", *more).code == 0
    assert ephem.readdb(Path("x.edb").read_text())._a == pytest.approx(2.5, abs=0.01)


def test_a_saved_orbit_is_handed_over_for_the_times_of_an_ephemeris(kramp, psv):
    kramp("fit", psv, "-o", "x.ecsv")
    times = "--start", "2031-01-02", "--count", 11
    assert kramp("ephemeris", "x.ecsv", *times, "-o", "x.bsp", "--naif-id", 77).code == 0
    assert coverage("x.bsp") == (77, "2031-01-01", "2031-01-13")
    assert kramp("ephemeris", "x.ecsv", *times, "-o", "x.edb").code == 0
    assert ",01/07.0000000/2031," in Path("x.edb").read_text()


def test_a_bad_span_leaves_no_file(kramp, psv):
    kramp("fit", psv, "-o", "x.bsp", "--stop", "3000-01-01").fails(2, "outside the ephemeris")
    kramp("fit", psv, "-o", "x.ecsv", "--stop", "2030-01-01").fails(2, "need -o FILE.bsp")
    assert not list(Path().iterdir())


@pytest.mark.parametrize("law", ["Carbon-Monoxide", "0.0408373333128795,5,2,3,2.6"])
def test_a_law_and_a_lag_reach_the_fit(kramp, psv, law):
    text = kramp("fit", psv, "--nongravitational", "A1", "--law", law, "--fixed", "dt=35").out
    assert "Force under the law carbon-monoxide" in text
    assert re.search(r"DT +35\.0+ d", text)
