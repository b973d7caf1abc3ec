"""Two nights of one year and a night of another, between which many orbits may pass."""

import astropy.units as u
import numpy as np
import pytest

from kramp_astropy import OrbitalElements, OrbitWarning, ephemeris, fit_orbit, sky_position
from kramp_astropy.fitting.search import whole_arc

from .. import reference as ref
from .checks import DAY, drawn, noisy


def sparse(seed):
    """Return the observations of a near-Earth object on a conic, and the conic."""
    conic = drawn("near-earth", seed, min_elongation=100, max_distance=0.7)
    later = np.random.default_rng(seed).permutation(np.arange(400, 2500, 7.0))
    gap = next(gap for gap in later if ref.elongation(conic, DAY + gap) > 60)
    return noisy(conic, ref.nights(DAY, [0, 4, gap]), noise=0.3, seed=seed), conic


@pytest.mark.filterwarnings("ignore::kramp_astropy.OrbitWarning")
@pytest.mark.parametrize("seed", range(12))
def test_a_sure_fit_is_right_and_another_keeps_the_truth_among_its_samples(seed):
    table, conic = sparse(seed)
    fit, when = fit_orbit(table, model="two-body"), table["obstime"].max() + 30 * u.day
    true = ref.observe(conic, ref.days_of(when))
    assert fit.n_used >= 8
    if fit.well_constrained:
        allowed = 5 * ephemeris(fit, when)["sigma_major"][0]
        assert sky_position(fit, when).separation(true) < allowed
    else:
        assert sky_position(fit.sample(500, seed=0), when).separation(true).min() < 5 * u.arcmin


@pytest.mark.filterwarnings("ignore::kramp_astropy.OrbitWarning")
def test_a_start_is_tried_although_the_search_finds_an_orbit(monkeypatch):
    monkeypatch.setattr(whole_arc, "gaps_of", lambda arc: [])
    for table, conic in map(sparse, range(6)):
        start = conic.elements(epoch=ref.tdb(DAY))
        fit = fit_orbit(table, model="two-body", initial=start)
        found = np.concatenate([fit.elements[None], fit.alternatives])
        assert abs(found.a / start.a - 1).min() < 1e-3


def test_an_encounter_within_the_gap_is_doubted():
    state = ref.encounter(np.random.default_rng(1), DAY, 900_000, 9.0)
    true = OrbitalElements.from_state(ref.as_state(state), ref.tdb(DAY), model="planets")

    def path(days):
        return ref.as_array(true.state_at(ref.tdb(np.asarray(days))))

    table = noisy(path, ref.nights(DAY, [-60, -55, 70]))
    with pytest.warns(OrbitWarning, match="passes close to the Earth on 2019-03-02"):
        assert not fit_orbit(table, initial=true).well_constrained
