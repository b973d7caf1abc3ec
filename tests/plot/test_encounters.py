import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from kramp_astropy import close_approaches
from kramp_astropy.plot import plot_impacts, plot_target_plane

from .. import reference as ref
from ..predict.encounters import DAY, covariance, falling, falling_on_the_moon, passing

SPAN = ref.tdb(DAY - 10), ref.tdb(DAY + 10)


def test_the_samples_that_strike_are_inside_the_disc():
    orbit = passing(1e4, 12, name="$a$", covariance=covariance(5e3, 1))
    ax = plot_target_plane(orbit, *SPAN, ax=Figure().subplots())
    _, nominal, missing, striking = (line.get_xydata() for line in ax.lines)
    (row,), radius = close_approaches(orbit, *SPAN, bodies="earth"), ax.patches[1].radius
    np.testing.assert_allclose(nominal[0], [row[name].unmasked.value for name in ("xi", "zeta")])
    assert ref.norm(striking).max() < 1.01 * radius < 1.02 * ref.norm(missing).min()
    assert ax.get_title() == r"\$a\$: target plane of the Earth, 2024-08-22"


def test_entry_points_stay_together_across_the_date_line():
    orbit = falling(180, 40, covariance=covariance(100, 0.1))
    (line,) = plot_impacts(orbit, *SPAN, seed=0, ax=Figure().subplots()).lines
    lon, lat = line.get_data()
    assert np.ptp(lon) < 20
    np.testing.assert_allclose([lon.mean() % 360, lat.mean()], [180, 40], atol=0.2)


@pytest.mark.parametrize(
    ("lon", "lat", "is_land"),
    [(32, 21, True), (-100, 40, True), (-30, 30, False), (51, 41, False), (-178, 67, True)],
)
def test_the_land_is_where_it_belongs(lon, lat, is_land):
    """Sudan, Kansas, the Atlantic, the Caspian Sea, and Chukotka east of the date line."""
    ax = plot_impacts(falling(lon, lat), *SPAN, ax=Figure((3, 2)).subplots())
    ax.lines[0].remove()
    ax.get_legend().remove()
    ax.grid(False)
    ax.set_xlim(lon % 360 - 5, lon % 360 + 5)
    (canvas := FigureCanvasAgg(ax.figure)).draw()
    x, y = ax.transData.transform((lon % 360, lat)).astype(int)
    assert (np.asarray(canvas.buffer_rgba())[-y, x, :3] < 255).all() == is_land


def test_the_moon_has_a_map_and_mars_has_none():
    ax = plot_impacts(falling_on_the_moon(100, -20), *SPAN, body="moon", ax=Figure().subplots())
    np.testing.assert_allclose(ax.lines[0].get_xydata(), [[100, -20]], atol=0.01)
    assert ax.get_title() == "Impacts on the Moon"
    with pytest.raises(ValueError, match="must be 'earth' or 'moon'"):
        plot_impacts(falling(0, 0), *SPAN, body="mars")


@pytest.mark.parametrize(
    ("speed", "body", "words"),
    [(10, "mars", "no approach within 0.2 au"), (2.5, "earth", "no target plane")],
)
def test_an_approach_that_cannot_be_drawn_is_an_error(speed, body, words):
    with pytest.raises(ValueError, match=words):
        plot_target_plane(passing(1e5, speed, before=1), *SPAN, body=body, ax=Figure().subplots())
