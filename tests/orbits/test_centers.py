"""Orbits about a planet: their elements, their files, and the forces that count there."""

import io
import json
import pickle

import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy.table import vstack
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

from kramp_astropy import (
    NonGravitational,
    OrbitalElements,
    classify,
    compare_orbits,
    read_observations,
    sky_position,
)
from kramp_astropy.plot import plot_comparison, plot_orbit, plot_sight_lines

from .. import reference as ref

DAY = 9000.0
EPOCH, KM_S = ref.tdb(DAY), 86_400 / ref.AU_KM
SIZES_KM = {"earth": 1e5, "mars": 1e5, "jupiter": 1.1e7, "neptune": 5e6, "pluto": 5e4}


def moon(planet="jupiter", e=0.3, incl=40, **options):
    angles = {"incl": incl * u.deg, "node": 80 * u.deg, "argper": 200 * u.deg, "M": 70 * u.deg}
    options = {"epoch": EPOCH, "model": "planets", "center": planet} | options
    return OrbitalElements.from_mean_anomaly(a=SIZES_KM[planet] * u.km, e=e, **angles, **options)


def uncertain(planet="jupiter"):
    sigmas = np.array([30, 10, 20, 3e-5, 2e-5, 1e-5]) * np.repeat([1 / ref.AU_KM, KM_S], 3)
    return moon(planet, covariance=np.diag(sigmas**2), name="moon")


@settings(max_examples=20)
@given(planet=st.sampled_from(list(SIZES_KM)), e=st.floats(0.01, 0.9), incl=st.floats(1, 179))
def test_the_elements_are_the_textbooks(planet, e, incl):
    orbit, gm, a = moon(planet, e, incl), ref.BODIES[planet][1], SIZES_KM[planet]
    state = ref.as_array(orbit.state_at(EPOCH)) - ref.heliocentric(planet, DAY)
    position, velocity = state[:3] * ref.AU_KM, state[3:] / KM_S
    pole = np.cross(position, velocity)
    assert 2 / ref.norm(position) - velocity @ velocity / gm == pytest.approx(1 / a, rel=1e-6)
    assert pole @ pole == pytest.approx(gm * a * (1 - e**2), rel=1e-6)
    assert pole[2] / ref.norm(pole) == pytest.approx(np.cos(np.radians(incl)), abs=1e-7)
    assert orbit.period.to_value(u.s) == pytest.approx(2 * np.pi * np.sqrt(a**3 / gm))
    assert (orbit.a.value, orbit.a.unit) == (pytest.approx(a), u.km)
    options = {"model": "planets", "center": planet}
    for again in (
        orbit.with_center("sun").with_center(planet),
        OrbitalElements.from_state(ref.as_state(state), EPOCH, **options),
    ):
        assert abs(again.M - 70 * u.deg) < 1e-3 * u.deg


def test_the_centre_changes_no_prediction_and_is_kept():
    orbit, later = uncertain(), ref.tdb(DAY + 400)
    ours, solar = orbit.propagate(later), orbit.with_center("sun").propagate(later)
    assert (ours.center, solar.center) == ("jupiter", "sun")
    assert (ours.state_at(later).xyz - solar.state_at(later).xyz).max() < 1 * u.m
    np.testing.assert_allclose(ours.covariance, solar.covariance, rtol=1e-6)


@pytest.mark.parametrize("planet", ["earth", "jupiter"])
def test_the_errors_are_those_of_samples(planet):
    orbit = uncertain(planet)
    samples = orbit.sample(3000, seed=0)
    for name, sigma in orbit.uncertainties.items():
        drawn = (samples.Tp - orbit.Tp).to(u.day) if name == "Tp" else getattr(samples, name)
        assert (drawn.unit, drawn.std().value) == (sigma.unit, pytest.approx(sigma.value, rel=0.05))


@pytest.mark.parametrize("format", ["ecsv", "json", "csv"])
def test_files_keep_the_centre(format):
    orbits = np.stack([moon(e=e) for e in np.linspace(0.1, 0.9, 9)])
    orbits.write(stream := io.StringIO(), format=format)
    again = OrbitalElements.read(io.StringIO(stream.getvalue()))
    assert again.center == "jupiter"
    np.testing.assert_array_equal(again.q, orbits.q)
    assert format != "ecsv" or (again == orbits).all()
    assert (pickle.loads(pickle.dumps(orbits)) == orbits).all()


@pytest.mark.parametrize(("center", "version"), [("sun", 2), ("jupiter", 3)])
def test_only_a_planet_raises_the_version(center, version):
    moon().with_center(center).write(stream := io.StringIO(), format="json")
    assert json.loads(stream.getvalue())["format_version"] == version


def test_several_centres_give_way_to_the_sun():
    each = [moon("jupiter"), moon("earth"), moon().with_center("sun"), moon("jupiter", e=0.5)]
    table = vstack([one.to_table() for one in each])
    for one, row in zip(each, OrbitalElements.from_table(table), strict=True):
        assert row.center == "sun"
        assert abs(row.state_at(EPOCH).xyz - one.state_at(EPOCH).xyz).max() < 1 * u.m
    for form in (each, table):
        found = classify(form)
        assert found["orbit_class"].tolist()[:2] == [
            "satellite of Jupiter",
            "satellite of the Earth",
        ]
        assert (found["p_satellite"].tolist(), found["p_neo"].tolist()) == ([1] * 4, [0] * 4)
        assert found["moid"].mask.tolist() == [True, True, False, True]


def test_what_only_the_sun_can_be_the_centre_of():
    orbit = moon()
    lines = [lambda f=f: orbit.write(io.StringIO(), format=f) for f in ("mpcorb", "mpc.comet")]
    for call in (orbit.moid, orbit.to_kramp, *lines):
        with pytest.raises(ValueError, match="this one is about Jupiter"):
            call()
    with pytest.raises(ValueError, match="needs model='planets'"):
        orbit.with_model("two-body")
    with pytest.raises(ValueError, match="center must be one of"):
        orbit.with_center("io")
    with pytest.raises(ValueError, match="differ in center"):
        np.stack([orbit, moon("earth")])


@pytest.mark.parametrize("read", [OrbitalElements.read, read_observations])
def test_two_line_elements_are_named(read):
    lines = f"SAT\n1 99999U 24001A   {'0' * 51}\r\n2 99999  51.0000 {'0' * 52}\n"
    with pytest.raises(ValueError, match="TLEs"):
        read(io.StringIO(lines))


def test_summaries_comparisons_and_plots_are_in_km():
    orbit = uncertain()
    assert repr(orbit).startswith("<OrbitalElements moon: about Jupiter, planets, epoch 2024-08-22")
    assert repr(orbit).splitlines()[1].endswith(" km")
    other = orbit.replace(q=orbit.q + 7e4 * u.km, covariance=None, covariance_labels=None)
    comparison = compare_orbits(other.with_center("sun"), orbit)
    assert tuple(comparison.table[0]["unit", "difference"]) == ("km", pytest.approx(1e5))
    assert not compare_orbits(other, moon()).agree  # A small share of the distance from the Sun.
    ax = plot_orbit(moon(incl=0), reference=other.with_center("sun"), ax=Figure().subplots())
    radii = np.hypot(*ax.lines[0].get_data())
    np.testing.assert_allclose([np.nanmin(radii), np.nanmax(radii)], [7.7e6, 1.43e7], rtol=1e-3)
    assert ax.get_xlabel() == "Ecliptic x (km)"


def test_jupiters_bulge_is_that_of_the_planet_and_its_four_moons():
    """A body over the pole falls more slowly. One that only passes has JPL's model."""
    pole, height, seconds = erfa.s2c(*np.radians([268.057, 64.495])) @ ref.TO_EQUATOR, 1.2e7, 2e5
    rings = {421_800: 5959.9, 671_100: 3202.7, 1_070_400: 9887.8, 1_882_700: 7179.3}
    weaker = 3 * 126_686_532 * 0.0146965 * 71_492**2 / height**4
    weaker += sum(
        gm / height**2 - gm * height / np.hypot(a, height) ** 3 for a, gm in rings.items()
    )
    for speed, expected in ((0.1, weaker * seconds**2 / 2), (5, 0)):
        state = np.append(pole * height / ref.AU_KM, np.array([speed * KM_S, 0, 0]))
        orbit = OrbitalElements.from_state(
            ref.as_state(state), EPOCH, model="planets", center="jupiter"
        )
        later = EPOCH + seconds * u.s
        full, basic = (orbit.replace(forces=f).state_at(later).xyz for f in ("full", "basic"))
        assert (full - basic).to_value(u.km) @ pole == pytest.approx(expected, abs=0.004)


def test_a_moon_of_pluto_goes_round_it():
    orbit = moon("pluto", e=0.01).with_center("sun")
    later = orbit.propagate(EPOCH + 100 * u.day).with_center("pluto")
    assert later.a.value == pytest.approx(5e4, rel=1e-4)


def test_the_ratio_of_area_to_mass():
    force = NonGravitational(A1=2.265e-7 * u.au / u.day**2)  # Find_Orb's figure for 1 m²/kg.
    assert force.area_to_mass.to_value(u.m**2 / u.kg) == pytest.approx(1, rel=1e-3)
    with pytest.raises(ValueError, match="inverse-square"):
        _ = NonGravitational(law="water-ice").area_to_mass


def test_two_satellites_are_compared_along_their_orbit_about_the_planet():
    behind = moon(e=0)
    ahead = behind.replace(argper=behind.argper + 1e-4 * u.rad)
    comparison, arc_km = compare_orbits(ahead, behind), 1e-4 * SIZES_KM["jupiter"]
    for component, expected in ("along", arc_km), ("normal", 0), ("radial", 0):
        ax = plot_comparison(comparison, EPOCH, component=component, ax=Figure().subplots())
        assert ax.lines[0].get_ydata()[0] == pytest.approx(expected, abs=0.1)
    assert ax.get_ylabel().startswith("Away from Jupiter")


def test_a_satellite_is_not_drawn_round_the_sun():
    seen = sky_position(moon(), EPOCH + [0, 10] * u.day)
    with pytest.raises(ValueError, match="this one is about Jupiter"):
        plot_sight_lines(moon(), seen, ax=Figure().subplots())
