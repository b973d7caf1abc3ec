"""MPCORB and comet lines."""

import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st

from kramp_astropy import NonGravitational, OrbitWarning, ephemeris
from kramp_astropy.io.mpc import lines as mpc_lines

from ..reference import as_array, norm
from .samples import fit, orbit, read, text_of

pytestmark = pytest.mark.filterwarnings("ignore:the epoch .* years old")

MINOR = (
    "A1234   15.25  0.15 K2555 344.12345  280.00000   80.00000   12.00000  0.2000000  0.24934121"
    "   2.5000000  0 MPO000000   120   9 2001-2025 0.55 M-v 3Ek Nobody     0000 (101234) Example"
    "            20250301"
)
COMET = (
    "    CK31A01b  2031 02 14.2500  1.500000  1.000200  280.0000   80.0000  120.0000  20310301"
    "  -1.5  4.0  C/2031 A1-B (Example)                                    MPC000000"
)
UNPERTURBED = (
    "0999P         2030 12  1.5     2.50000   0.40000    10.000    20.000    30.000           "
    "  12.0  6.0  999P/Example"
)


def test_mpcorb_is_read_by_its_columns():
    (one,) = read(f"A title\n\nDes'n  H  G\n{'-' * 160}\n\n{MINOR}\n")
    assert (one.name, one.H, one.G, one.model) == ("101234", 15.25 * u.mag, 0.15, "planets")
    assert abs(one.epoch - Time("2025-05-05", scale="tt")) < 1 * u.us
    found = [one.a.value, one.e, one.incl.value, one.node.value, one.argper.value, one.M.value]
    np.testing.assert_allclose(found, [2.5, 0.2, 12, 80, 280, 344.12345], rtol=1e-12)


def test_mpcorb_is_written_in_its_columns():
    line = text_of(read(MINOR), "mpc.mpcorb").rstrip("\n")
    assert (line[:106], line[166:194], len(line)) == (MINOR[:106], MINOR[166:194], 202)


@pytest.mark.parametrize(
    ("first", "arc"), [("2001-12-31", "    2001-2025"), ("2025-02-01", "  1   28 days")]
)
def test_the_figures_of_a_fit_stand_in_their_columns(first, arc):
    meta = {"U": 4, "n_used": 120, "rms": 0.554, "arc": [first, "2025-03-01"]}
    line = text_of(orbit(meta=meta), "mpcorb").rstrip("\n")
    assert (line[105], line[117:141], line[194:]) == ("4", f"  120 {arc} 0.55", "20250301")


def test_an_old_epoch_gives_a_warning_where_the_planets_act():
    old = orbit(epoch=Time("2001-03-04", scale="tdb"), model="planets")
    with pytest.warns(OrbitWarning, match=r"epoch 2001-03-04 is \d+ years old.*conic"):
        text_of(old, "mpcorb")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        text_of(old.with_model("two-body"), "mpcorb")
        text_of(old.replace(epoch=Time(Time.now().jd - 400, format="jd", scale="tdb")), "mpcorb")


def test_comets_are_read_by_their_columns():
    comets = read(f"{COMET}\n{UNPERTURBED}")
    assert comets.name.tolist() == ["C/2031 A1-B", "999P"]
    assert comets.Tp.jd == pytest.approx([2462911.75, 2462837.0], abs=3e-8)  # TT - TDB < 2 ms
    assert comets.epoch.jd == pytest.approx([2462926.5, 2462837.0], abs=3e-8)
    assert comets.incl.value.tolist() == [120, 30]
    assert (comets[1].meta["M1"], comets[1].meta["K1"]) == (12, 15)
    assert text_of(comets[0], "mpc.comet")[:158] == COMET[:158]


def test_each_comet_keeps_its_own_magnitude():
    comets, when = read(f"{COMET}\n{UNPERTURBED}"), Time("2031-01-01", scale="tdb")
    rows = ephemeris(np.stack([comets[1], comets[0]])[::-1], when)
    expected = (
        [-1.5, 12] + 5 * np.log10(rows["distance"].value) + [10, 15] * np.log10(rows["r"].value)
    )
    np.testing.assert_allclose(rows["mag"].unmasked.value, expected)


def test_old_dates_are_in_the_julian_calendar():
    (comet,) = read(UNPERTURBED.replace("2030 12  1.5", "1582 09 30.5"))
    assert comet.Tp.jd == pytest.approx(2299156, abs=1e-6)  # October 4 was JD 2299160


@pytest.mark.parametrize(("format", "limit"), [("mpc.mpcorb", 2e-6), ("mpc.comet", 2e-5)])
@settings(max_examples=25)
@given(
    q=st.floats(0.5, 40),
    e=st.floats(0, 0.8),
    angle=st.floats(0, 360),
    day=st.floats(-200, 200),
    name=st.sampled_from(["433", "620010", "2024 YR4", "73P-B", "C/2019 Y4-B", "P10abcd", "A1234"]),
)
def test_lines_keep_the_orbit_to_their_digits(format, limit, q, e, angle, day, name):
    epoch = Time(2460800, day, format="jd", scale="tdb")
    original = orbit(q=q * u.au, e=e, node=angle * u.deg, epoch=epoch, name=name)
    (copy,) = read(text_of(original, format))
    assert copy.name == ("101234" if name == "A1234" else name)
    ours, theirs = (as_array(one.state_at(copy.epoch))[:3] for one in (copy, original))
    assert norm(ours - theirs) < limit * norm(theirs)


def test_an_orbit_is_carried_to_midnight_under_its_model():
    original = orbit(epoch=Time(2460800.9, format="jd", scale="tdb"), model="planets", H=15)
    line = text_of(original, "mpcorb")
    assert line[8:25] == "15.00  0.15 K2555"
    assert float(line[26:35]) == pytest.approx(
        original.propagate(read(line).epoch).M.value, abs=6e-6
    )


def test_the_last_moment_of_a_month_and_wide_numbers():
    late = orbit(Tp=Time("2025-01-31 23:59:59", scale="tdb"), q=123.4 * u.au, e=0.95, epoch=None)
    assert text_of(late, "mpc.comet")[14:39] == "2025 02  1.0000 123.40000"
    assert text_of(late, "mpc.mpcorb")[92:103] == "2468.000000"


def test_what_a_line_cannot_hold_is_said(tmp_path):
    with pytest.raises(ValueError, match=r"mpc\.comet"):
        orbit(e=[0.5, 1.2]).write(tmp_path / "MPCORB.DAT")
    with pytest.raises(ValueError, match="printable"):
        orbit(name="two\nlines").write(tmp_path / "CometEls.txt")
    assert not list(tmp_path.iterdir())
    with pytest.warns(OrbitWarning, match="non-gravitational"):
        text_of(orbit(nongravitational=NonGravitational(A1=1e-9 * u.au / u.day**2)), "mpc.comet")
    with pytest.warns(OrbitWarning, match="not well constrained"):
        text_of(fit("short"), "mpc.comet")


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (MINOR, MINOR[:100], "the semi-major axis"),
        (MINOR, MINOR[:30] + MINOR[31:], "the argument of perihelion"),
        (MINOR, MINOR.replace("K2555", "K252V"), "a packed epoch"),
        (MINOR, MINOR.replace("0.2000000", "1.2000000"), "a must be positive"),
        (COMET, COMET.replace("1.000200", "1.00x200"), "the eccentricity"),
        (COMET, COMET.replace("2031 02", "**** 02"), "a year"),
        (COMET, COMET.replace("20310301", "20310231"), "epoch"),
    ],
    ids=range(7),
)
def test_a_bad_line_is_left_out_and_named(first, second, message):
    with pytest.warns(OrbitWarning, match=f"line 2: .*{message}"):
        orbits = read(f"{first}\n{second}\n{first}")
    assert (orbits == read(first)).tolist() == [True, True]
    assert [entry["line"] for entry in orbits.meta["set_aside"]] == [2]
    with pytest.raises(ValueError, match=f"line 1: .*{message}"):
        read(second, format="mpcorb" if first == MINOR else "mpc.comet")


@given(line=st.sampled_from([MINOR, COMET]), at=st.integers(0, 200), junk=st.text(max_size=3))
def test_no_line_is_lost_in_silence(line, at, junk):
    damaged = f"{line[:at]}{junk}{line[at + 1 :]}"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        orbits = read(f"{line}\n{damaged}")
    assert orbits[0] == read(line)[0]
    assert len(orbits) == 2 or caught or damaged.startswith("# ")


def test_lines_are_numbered_across_blocks(monkeypatch):
    monkeypatch.setattr(mpc_lines, "_BLOCK", 2)
    foreign = MINOR.replace("Example", "Exämple")
    with pytest.warns(OrbitWarning, match="line 7"):
        orbits = read("\n".join(["Title", "-" * 30, MINOR, "", foreign, MINOR, "junk", MINOR]))
    assert orbits.meta["full_name"].tolist() == [f"(101234) Ex{a}mple" for a in "aäaa"]


def test_a_row_of_dashes_among_the_lines_hides_none():
    assert len(read(f"{MINOR}\n{MINOR}")) == 2
    with pytest.warns(OrbitWarning, match="line 2"):
        assert len(read(f"{MINOR}\n{'-' * 30}\n{MINOR}")) == 2


@pytest.mark.parametrize(
    ("packed", "readable", "name"),
    [
        ("00001", "     (1) Ceres", "1"),
        ("~000A", "(620010) 2001 AB12", "620010"),
        ("K24Y04R", "         2024 YR4", "2024 YR4"),
        ("PLS2040", "         2040 P-L", "2040 P-L"),
        ("J08C00J", "         A908 CJ", "A908 CJ"),
    ],
)
def test_the_designation_with_and_without_its_readable_form(packed, readable, name):
    line = f"{packed:7}{MINOR[7:166]}{readable:28}20250301"
    assert read(f"{line}\n{line[:103]}\n{line[:182]}").name.tolist() == [name] * 3


def test_the_uncertainty_parameter_follows_the_indexing():
    orbits = read("\n".join(MINOR[:105] + letter + MINOR[106:] for letter in "7E 0"))
    np.testing.assert_array_equal(orbits.meta["U"], [7, np.nan, np.nan, 0])
    assert (orbits[::-1][3].meta["U"], orbits.meta["rounding"]) == (7, 2e-7)
    np.testing.assert_array_equal(read(text_of(orbits[:2], "csv")).meta["U"], [7, np.nan])
