"""Light curves, and the history of an orbit."""

import astropy.units as u
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from kramp_astropy import ephemeris
from kramp_astropy.plot import plot_history, plot_light_curve

from .. import reference as ref
from ..io.samples import fit, orbit
from ..orbits.test_dynamics import DAY, flyby, orbit_of


@pytest.mark.parametrize(("against", "column"), [("distance", "r"), ("phase", "phase_angle")])
def test_a_light_curve_has_each_residual_at_its_geometry(against, column):
    rows, ax = fit("plain").residuals, Figure().subplots()
    x, y = plot_light_curve(fit("plain"), against=against, ax=ax).lines[0].get_data()
    seen = ephemeris(fit("plain"), rows["obstime"], observer="033")
    assert_allclose(x, seen[column].value, rtol=1e-6)
    assert_allclose(y, 18.5 + 0.28 - seen["mag"].unmasked.value, atol=1e-6)
    assert ax.yaxis_inverted()


def test_what_has_no_light_curve():
    with pytest.raises(ValueError, match="no magnitudes"):
        plot_light_curve(fit("coordinates"))
    with pytest.raises(ValueError, match="against must be"):
        plot_light_curve(fit("plain"), against="colour")


def test_a_history_shows_a_flyby_and_the_clones_that_it_scatters():
    one = orbit_of(flyby(40_000, 8), covariance=np.diag([1e-12] * 3 + [1e-16] * 3))
    span = ref.tdb(DAY - 300), ref.tdb(DAY + 300)
    top, bottom = plot_history(one, *span, elements=["a", "node"], ax=Figure().subplots(2))
    nominal, marks = top.lines
    ends = one.propagate(ref.tdb([DAY - 300, DAY + 300])).a.to_value(u.au)
    assert_allclose(nominal.get_ydata()[[0, -1]], ends)
    assert marks.get_label() == "Earth, closest 0.00027 au"
    assert np.abs(marks.get_xdata() - ref.tdb(DAY + 20).jyear).min() < 1e-4
    years, band = top.collections[0].get_paths()[0].vertices.T
    assert np.ptp(band[years == years.max()]) > 10 * np.ptp(band[years == years.min()])
    assert np.abs(np.diff(bottom.lines[0].get_ydata())).max() <= 180


def test_a_history_without_a_covariance_or_with_bad_arguments():
    span = ref.tdb(0), ref.tdb(9000)
    (ax,) = plot_history(orbit(), *span, elements="e", ax=Figure().subplots())
    assert_allclose(ax.lines[0].get_ydata(), 0.2)
    assert not ax.collections
    with pytest.raises(ValueError, match="elements must be among"):
        plot_history(orbit(), *span, elements="Q")
    with pytest.raises(ValueError, match="an Axes for each of the 4"):
        plot_history(orbit(), *span, ax=ax)
    with pytest.raises(ValueError, match="outside the ephemeris"):
        plot_history(orbit(), span[0], ref.tdb(1e6))


def test_a_satellites_history_is_in_km_and_marks_no_pericentre():
    moon = orbit().replace(q=2e7 * u.km, center="jupiter", model="planets", epoch=orbit().Tp)
    span = moon.epoch, moon.epoch + 1500 * u.day
    (ax,) = plot_history(moon, *span, elements="q", ax=Figure().subplots())
    (nominal,) = ax.lines
    assert ax.get_ylabel() == "q (km)"
    assert nominal.get_ydata()[0] == pytest.approx(2e7)
