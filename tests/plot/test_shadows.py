import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import EarthLocation
from matplotlib.figure import Figure

from kramp_astropy import occultations, shadow_path
from kramp_astropy.plot import plot_shadow

from .. import reference as ref
from ..predict.test_occultations import AU_KM, DAY, ORBIT, SPAN, behind

SIGMAS = np.array([40 / AU_KM] * 3 + [1e-12] * 3)
VAGUE = ORBIT.replace(epoch=ref.tdb(DAY), covariance=np.diag(SIGMAS**2), name="$a$")


@pytest.mark.parametrize("observer", [None, "G96"])
def test_each_line_is_at_its_offset(observer):
    options = {"observer": observer, "diameter": 100 * u.km, "ax": Figure().subplots()}
    ax = plot_shadow(VAGUE, behind(DAY), ref.tdb(DAY + 0.3), **options)
    assert ax.get_title().startswith(r"Occultation by \$a\$, 2024-08-02 0")
    for line, offset in zip(ax.lines, [0, -50, -90], strict=False):
        points = line.get_xydata()
        site = EarthLocation.from_geodetic(*points[np.isfinite(points[:, 1])][-200])
        (event,) = occultations(VAGUE, behind(DAY), *SPAN, observer=site)
        assert event["offset"].value == pytest.approx(offset, abs=0.1)
    assert len(ax.texts) > 1
    for label in ax.texts:
        time = type(event["time"])(f"2024-08-02 {label.get_text()}")
        (row,) = shadow_path(VAGUE, behind(DAY), time)
        assert label.xy[1] == pytest.approx(row["lat"].value, abs=0.05)


def test_a_star_that_is_not_hidden():
    with pytest.raises(ValueError, match="nowhere on the Earth"):
        plot_shadow(ORBIT, behind(DAY + 5), ref.tdb(DAY), ax=Figure().subplots())


def test_several_times_are_refused():
    with pytest.raises(ValueError, match="time must be a single time"):
        plot_shadow(ORBIT, behind(DAY), ref.tdb([DAY, DAY + 1]), ax=Figure().subplots())
