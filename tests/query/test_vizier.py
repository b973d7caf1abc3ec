"""Gaia's stars, from a stand-in that answers VizieR's lists of cones."""

import io
import re

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import MaskedColumn, Table

from kramp_astropy import occultations, query
from kramp_astropy.cli import main

from .. import reference as ref
from ..predict.test_occultations import DAY, ORBIT, behind

SPAN = ref.tdb(DAY), ref.tdb(DAY + 40)
EMPTY = '<?xml version="1.0"?><VOTABLE version="1.4">{}<RESOURCE/></VOTABLE>'


@pytest.fixture
def sky(server):
    """Stars near the path, some of which move fast onto it."""
    rng, n = np.random.default_rng(0), 300
    motion = rng.uniform(-700, 700, (2, n))
    aside = rng.normal(size=(2, n)) * rng.choice([3, 1000], n) * u.arcsec
    coord = behind(DAY + rng.uniform(0, 40, n), "500")
    coord = coord.spherical_offsets_by(*aside - 8.6 * motion * u.mas)
    stars = Table({"Source": 2**62 + np.arange(n), "RA_ICRS": coord.ra, "DE_ICRS": coord.dec})
    stars["pmRA"], stars["pmDE"] = motion * u.mas / u.yr
    stars["Gmag"], stars["RUWE"] = rng.uniform(10, 18, n) * u.mag, 1.0
    for name, unit in {"Plx": "mas", "RV": "km/s", "e_RA_ICRS": "mas", "e_DE_ICRS": "mas"}.items():
        stars[name] = MaskedColumn(np.ones(n), unit=unit, mask=rng.random(n) < 0.3)
    stars["e_pmRA"] = stars["e_pmDE"] = np.full(n, 0.1) * u.mas / u.yr

    def reply(asked):
        lines = asked["script"].splitlines()
        terms = dict(line.split("=", 1) for line in lines if "=" in line)
        assert (terms["-source"], terms["-out.max"]) == ("I/355/gaiadr3", "unlimited")
        cones = np.array(re.findall(r"(?m)^([\d.]+)([-+][\d.]+)$", asked["script"]), float)
        apart = SkyCoord(*cones.T, unit="deg")[:, None].separation(coord)
        is_bright = stars["Gmag"] <= float(terms["Gmag"].removeprefix("<="))
        rows = np.nonzero((apart.arcsec < float(terms["-c.rs"])) & is_bright)[1]
        stars[rows][terms["-out"].split(",")].write(text := io.BytesIO(), format="votable")
        return text.getvalue().decode()

    server.replies, stars["Epoch"] = [reply], 2016.0
    return stars


def test_the_stars_that_are_fetched_hold_every_event(sky, server, monkeypatch):
    monkeypatch.setattr(query.vizier, "_CONES_AT_ONCE", 50)
    stars, bright = query.fetch_stars(ORBIT, *SPAN), sky[sky["Gmag"] <= 16]
    assert len(server.asked) > 1
    assert len(set(stars["source_id"])) == len(stars) < 0.8 * len(bright)
    found, expected = (occultations(ORBIT, table, *SPAN) for table in (stars, bright))
    assert len(expected) > 80
    assert stars["source_id"][found["star"]].tolist() == bright["Source"][expected["star"]].tolist()
    assert u.allclose(found["offset"], expected["offset"], atol=1 * u.m)


def test_the_command_fetches(sky, tmp_path, capsys):
    ORBIT.write(path := tmp_path / "orbit.ecsv")
    assert main(["occult", str(path), "--start", "2024-08-03", "--max-mag", "11"]) == 0
    lines = capsys.readouterr().out.splitlines()[2:]
    assert lines
    assert all(float(line.split()[8]) <= 11 for line in lines)


def test_no_star(server):
    server.replies = [EMPTY.format("")]
    assert len(occultations(ORBIT, query.fetch_stars(ORBIT, *SPAN), *SPAN)) == 0


@pytest.mark.parametrize(
    ("reply", "error"),
    [
        (EMPTY.format('<INFO name="Error" value="No database"/>'), query.ServiceError),
        (EMPTY.format('<INFO name="QUERY_STATUS" value="OVERFLOW"/>'), query.ServiceError),
        ("<html>Down for maintenance</html>", query.BadReplyError),
    ],
)
def test_a_fault_is_not_an_empty_sky(server, reply, error):
    server.replies = [reply]
    with pytest.raises(error, match="VizieR"):
        query.fetch_stars(ORBIT, *SPAN)
    assert not list(server.cache.iterdir())


def test_too_much_sky_is_not_asked_for(server):
    with pytest.raises(ValueError, match="square degrees"):
        query.fetch_stars([ORBIT] * 12, SPAN[0], ref.tdb(DAY + 700))
    assert not server.asked
