import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import FK5, SkyCoord, UnitSphericalRepresentation
from astropy.table import Table
from astropy.time import Time
from numpy.testing import assert_array_equal

from kramp_astropy import OrbitalElements, sky_position

from .. import reference as ref

DAYS = np.linspace(8700.0, 9300.0, 25)
ORBIT = ref.MAIN_BELT.elements()
SUNGRAZER = ref.Conic(0.0055, 1.0, 2.5, 0.1, 1.4, 9000.001)


@pytest.mark.parametrize("light_time", [True, False])
@pytest.mark.parametrize("population", [*ref.POPULATIONS, "sungrazer"])
def test_astrometric_directions(population, light_time):
    rng = np.random.default_rng(0)
    conic = SUNGRAZER if population == "sungrazer" else ref.draw_conic(rng, population, 9000.0)
    seen = sky_position(conic.elements(), ref.tdb(DAYS), observer="G96", light_time=light_time)
    expected = ref.observe(conic, DAYS, "G96", light_time=light_time)
    assert seen.separation(expected).max() < 0.1 * u.mas


def test_only_the_planets_model_bends_light():
    days = np.linspace(9000.0, 9500.0, 501)
    day = days[ref.elongation(ref.MAIN_BELT, days).argmin()]
    path = ref.integrate(ref.MAIN_BELT(day), day, day, day)
    orbit = ref.MAIN_BELT.elements(epoch=ref.tdb(day))
    straight, bent = (
        sky_position(orbit.with_model(m), orbit.epoch) for m in ("two-body", "planets")
    )
    assert straight.separation(ref.observe(ref.MAIN_BELT, day)) < 0.01 * u.mas
    assert bent.separation(ref.observe(path, day)) < 0.01 * u.mas
    assert bent.separation(straight) > 5 * u.mas


def test_a_prediction_uses_the_orbits_model():
    path = ref.integrate(ref.MAIN_BELT(9000.0), 9000.0, DAYS[0], DAYS[-1], full=True)
    orbit = ref.MAIN_BELT.elements(epoch=ref.tdb(9000.0), model="planets")
    seen = sky_position(orbit, ref.tdb(DAYS[::-1]), observer="G96")
    assert seen.separation(ref.observe(path, DAYS[::-1], "G96")).max() < 0.1 * u.mas


def test_against_horizons(real_data):
    rows = Table.read(real_data / "data" / "horizons.csv", converters={"station": str})
    states = np.transpose([rows[name] for name in ("x", "y", "z", "vx", "vy", "vz")])
    epoch = Time(rows["epoch_jd_tdb"], format="jd", scale="tdb")
    orbits = OrbitalElements.from_state(ref.as_state(states), epoch)
    expected = SkyCoord(rows["ra_deg"], rows["dec_deg"], unit="deg")
    seen = sky_position(orbits, Time(rows["utc_mjd"], format="mjd"), observer=rows["station"])
    assert seen.separation(expected).max() < 0.03 * u.arcsec


@pytest.mark.parametrize("frame", ["icrs", "fk5", "gcrs", "altaz"])
@pytest.mark.parametrize(
    ("shape", "times"), [((), ()), ((), (0,)), ((0,), ()), ((3,), (3,)), ((2, 1), (3,))]
)
def test_the_result_is_a_direction_of_the_broadcast_shape(frame, shape, times):
    obstime = ref.tdb(np.full(times, 9000.0))
    seen = sky_position(np.broadcast_to(ORBIT, shape), obstime, frame=frame, observer="568")
    assert seen.shape == np.broadcast_shapes(shape, times)
    assert seen.frame.name == frame
    assert isinstance(seen.data, UnitSphericalRepresentation)
    assert np.all(seen.obstime == obstime)


@pytest.mark.parametrize("frame", ["icrs", "fk5", "gcrs"])
def test_a_slice_of_the_result_keeps_its_times(frame):
    seen = sky_position(np.broadcast_to(ORBIT, (2, 1)), ref.tdb(DAYS), frame=frame)
    assert_array_equal(ref.days_of(seen[1].obstime), DAYS)
    assert_array_equal(ref.days_of(seen.ravel().obstime), np.tile(DAYS, 2))


@pytest.mark.parametrize("frame", ["FK5", FK5, FK5(), SkyCoord(1, 2, unit="deg", frame="fk5")])
def test_each_way_to_name_a_frame(frame):
    seen = sky_position(ORBIT, ref.tdb(DAYS), frame=frame)
    assert seen.frame.name == "fk5"
    assert seen.icrs.separation(ref.observe(ref.MAIN_BELT, DAYS)).max() < 0.1 * u.mas


@pytest.mark.parametrize(("model", "n_times"), [("two-body", 500), ("planets", 3)])
def test_threads_and_batches_change_nothing(model, n_times):
    conics = [[ref.MAIN_BELT._replace(e=e)] for e in np.linspace(0, 2, 201)]
    orbits = ref.as_elements(conics, epoch=ref.tdb(9000.0), model=model)
    obstime = ref.tdb(np.linspace(8900, 9100, n_times))
    one, many = (sky_position(orbits, obstime, n_threads=n) for n in (1, 3))
    assert_array_equal([one.ra, one.dec], [many.ra, many.dec])
    for row in (0, 100, 200):
        assert sky_position(orbits[row], obstime).separation(one.frame[row]).max() < 1 * u.uas


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"frame": "ecliptic"}, ValueError, "no frame called 'ecliptic'"),
        ({"frame": 3}, TypeError, "frame must be a frame or its name"),
        ({"frame": "hcrs"}, ValueError, "centred on the Sun"),
        ({"frame": "galactocentric"}, ValueError, "not a frame of the sky"),
        ({"frame": "altaz"}, ValueError, "needs an observer on the ground"),
        ({"light_time": "no"}, TypeError, "light_time must be True, False or None"),
        ({"n_threads": 0}, ValueError, "n_threads must be at least 1"),
        ({"n_threads": 1.5}, TypeError, "n_threads must be a whole number"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        sky_position(ORBIT, ref.tdb(DAYS), **options)


def test_bad_orbits():
    with pytest.raises(TypeError, match="must be OrbitalElements, KrampElements, an OrbitFit"):
        sky_position(ref.MAIN_BELT, ref.tdb(DAYS))
    with pytest.raises(ValueError, match=r"orbit has shape \(2,\), obstime has shape \(25,\)"):
        sky_position(np.stack([ORBIT, ORBIT]), ref.tdb(DAYS))
