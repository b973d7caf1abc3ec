"""Many objects at once."""

import io
import multiprocessing
import os
import pickle
import signal
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from unittest.mock import Mock

import astropy.units as u
import numpy as np
import pytest
from astropy.table import vstack
from astropy.tests.helper import assert_quantity_allclose
from astropy.utils.masked import Masked

from kramp_astropy import OrbitalElements, OrbitWarning, classify, ephemeris, fit_orbit, fit_orbits
from kramp_astropy.fitting import stages, survey
from kramp_astropy.fitting.survey import Survey

from .. import reference as ref
from .checks import NEAR_A_PLANET, SEASON, drawn, perturbed

SIZE = 40


def member(name, seed, days=SEASON):
    conic, rng = drawn("main-belt", seed), np.random.default_rng(seed)
    return ref.observation_table(conic, days, "G96", noise=0.2, rng=rng, designation=name)


@pytest.fixture(scope="module")
def observations():
    """Objects whose names fall as their first rows come, with the other rows shuffled."""
    table = vstack([member(str(900 - seed), seed) for seed in range(SIZE)])
    first = np.arange(0, len(table), len(SEASON))
    others = np.random.default_rng(0).permutation(np.delete(np.arange(len(table)), first))
    return table[np.append(first, others)]


@pytest.fixture(scope="module")
def alone(observations):
    return fit_orbits(observations)


def assert_identical(table, other):
    assert table.colnames == other.colnames
    for name in ("designation", "status", "rms", "q", "e", "argper", "covariance"):
        assert np.array_equal(table[name], other[name])


def test_each_row_is_the_fit_of_its_object(observations, alone):
    assert alone.colnames[:6] == ["designation", "status", "reason", "n_obs", "n_used", "rms"]
    assert list(alone["designation"]) == [str(900 - seed) for seed in range(SIZE)]
    assert set(alone["status"]) == {"ok"}
    fit = fit_orbit(observations[observations["designation"] == "893"])
    assert set(alone.colnames) > {*fit.elements.to_table().colnames, "H", "G"}
    assert [alone["first_obs"][7], alone["last_obs"][7]] == fit.elements.meta["arc"]
    assert alone["orbit_class"][7] == classify(fit)["orbit_class"][0]
    for name, sigma in fit.elements.uncertainties.items():
        assert_quantity_allclose(alone[f"sigma_{name}"][7], sigma)
    assert alone["rms"][7] == fit.rms
    assert OrbitalElements.from_table(alone)[7].q == fit.elements.q
    assert_quantity_allclose(alone["q"][7], drawn("main-belt", 7).q * u.au, rtol=0.01)


def test_bad_objects_get_a_reason_and_spare_the_rest():
    lost, garbage = member("3", 3), member("4", 4)
    lost["station"][2] = "ZZ9"
    garbage["ra"] = np.random.default_rng(0).uniform(0, 360, len(garbage)) * u.deg
    parts = [member("1", 1)[:1], member("2", 2), lost, garbage, member("5", 5)[:3], member("6", 6)]
    table = fit_orbits(vstack(parts), model="two-body")
    assert list(table["status"]) == ["failed", "ok", "failed", "failed", "unconstrained", "ok"]
    for row, words in [(0, "too few"), (2, "ZZ9"), (3, "no orbit"), (4, "other orbits")]:
        assert words in table["reason"][row]
    assert list(table["q"].mask) == list(table["Tp"].mask) == list(table["status"] == "failed")


def test_no_objects_and_no_orbits(observations, alone):
    assert fit_orbits(observations[:0]).colnames == alone.colnames
    assert list(fit_orbits(observations[:2])["status"]) == ["failed"] * 2


@pytest.mark.parametrize(
    ("option", "error"),
    [({"model": "moons"}, ValueError), ({"sigma": 1}, TypeError), ({"executor": 2}, TypeError)],
)
def test_a_bad_option_is_an_error_and_not_a_status(observations, option, error):
    with pytest.raises(error, match=next(iter(option))):
        fit_orbits(observations, **option)


def test_threads_give_the_same_bits(observations, alone):
    assert_identical(fit_orbits(observations, n_threads=3), alone)


def test_processes_give_the_same_bits(observations, alone):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_identical(fit_orbits(observations, executor=pool), alone)


def test_few_small_chunks_are_in_flight(observations):
    sizes = []

    class Counting(ThreadPoolExecutor):
        def submit(self, *task):
            sizes.append(len(pickle.dumps(task)))
            return super().submit(*task)

    many = observations[np.zeros(2000, dtype=int)]
    many["designation"] = np.arange(2000).astype(str)
    with Counting(1) as pool:
        next(Survey(many).run(executor=pool))
    assert 1 < len(sizes) < 10
    assert max(sizes) < 100_000  # The ephemeris travels by its name.


@pytest.mark.parametrize(("progress", "shown"), [(None, True), (False, False)])
def test_a_terminal_gets_a_progress_bar(observations, monkeypatch, progress, shown):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    fit_orbits(observations[:3], progress=progress)
    assert ("100%" in terminal.getvalue()) == shown


def test_a_dask_worker_is_killed_on_the_way(observations, alone, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(survey, "_OBJECTS_IN_CHUNK", SIZE // 5)  # The third of five is the signal.
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        distributed.Client(cluster) as client,
    ):
        executor, before = client.get_executor(), client.run(os.getpid)
        submit, submitted = executor.submit, []

        def submit_then_kill(*task):
            submitted.append(submit(*task))
            if len(submitted) == 3:  # Wait for a worker to hold some of the work.
                while not (busy := [name for name, held in client.processing().items() if held]):
                    assert not all(future.done() for future in submitted)
                os.kill(before[busy[0]], signal.SIGKILL)
            return submitted[-1]

        executor.submit = submit_then_kill
        assert_identical(fit_orbits(observations, executor=executor), alone)
        assert set(before.values()) - set(client.run(os.getpid, on_error="ignore").values())


def test_a_comet_keeps_its_magnitude_beside_an_asteroid():
    comet, asteroid = member("C/2019 A1", 1), member("900", 2)
    comet["mag"], comet["band"], asteroid["mag"] = 15 * u.mag, "T", 19 * u.mag
    orbits, when = (
        OrbitalElements.from_table(fit_orbits(vstack([comet, asteroid]))),
        ref.tdb(7000.0),
    )
    alone = [ephemeris(fit_orbit(table), when)["mag"].value.item() for table in (comet, asteroid)]
    assert ephemeris(orbits, when)["mag"].value.tolist() == pytest.approx(alone)
    assert alone == pytest.approx([15, 19], abs=0.5)


def test_rows_from_a_spacecraft_with_no_position_are_left_out():
    mixed, unplaced = member("900", 0), member("901", 1)
    mixed["station"][:2] = unplaced["station"][:] = "C51"
    with pytest.warns(OrbitWarning, match=r"2 of 27 observations are from a spacecraft.*\(C51\)"):
        assert fit_orbit(mixed, sigma=np.full(27, 0.2) * u.arcsec).n_used == 25
    with pytest.warns(OrbitWarning, match="29 of 54 observations"):
        table = fit_orbits(vstack([unplaced, mixed]))
    assert table["status"].tolist() == ["failed", "ok"]
    assert "position of its observer" in table["reason"][0]


def test_earlier_orbits_spare_the_search_for_a_first_one(observations, alone, monkeypatch):
    earlier = fit_orbits(observations[observations["obstime"] < ref.tdb(SEASON[-3] - 1)])[::-1]
    monkeypatch.setattr("kramp_astropy.fitting.search.first_orbits.solve_triplets", None)
    for initial in (earlier[1:], OrbitalElements.from_table(earlier[1:])):
        table = fit_orbits(observations, initial=initial)
        assert table["status"].tolist() == ["ok"] * (SIZE - 1) + ["failed"]
        assert (abs(table["q"] - alone["q"]) < 0.01 * alone["sigma_q"])[:-1].all()


@pytest.mark.parametrize("fault", [OSError, MemoryError, pickle.UnpicklingError, ImportError])
@pytest.mark.parametrize("stage", ["conclude_common", "find_orbits"])
def test_a_fault_of_the_machine_is_no_status(monkeypatch, fault, stage):
    monkeypatch.setattr(stages, stage, Mock(side_effect=fault))
    with pytest.raises(fault):
        fit_orbits(vstack([member("1", 1), member("2", 2, SEASON[:3])]))


@NEAR_A_PLANET
@pytest.mark.parametrize("model", ["two-body", "planets"])
@pytest.mark.parametrize("kind", ["main-belt", "near-earth"])
def test_the_common_case_gives_what_the_whole_search_does(monkeypatch, kind, model):
    tables = []
    for seed in range(12):
        rng, days = np.random.default_rng(seed), np.append(SEASON, SEASON + 400)
        path = drawn(kind, seed) if model == "two-body" else perturbed(drawn(kind, seed), days)
        table = ref.observation_table(
            path, days, "G96", noise=0.15, rng=rng, designation=str(seed + 1)
        )
        table["dec"][rng.integers(len(days))] += 9 * u.arcsec
        tables.append(table)
    monkeypatch.setattr(stages, "_fit_hard", hard := Mock(wraps=stages._fit_hard))
    quick = fit_orbits(vstack(tables), model=model)
    assert hard.call_count < 6
    monkeypatch.setattr(stages, "conclude_common", lambda arcs, *_: [None] * len(arcs))
    slow = fit_orbits(vstack(tables), model=model)
    assert quick["n_used"].tolist() == slow["n_used"].tolist()
    assert np.median(quick["n_used"]) == quick["n_used"].max() == len(days) - 1
    assert (abs(quick["q"] - slow["q"]) < 0.01 * slow["sigma_q"]).all()
    assert_quantity_allclose(quick["sigma_q"], slow["sigma_q"], rtol=1e-3)


def test_a_wrong_or_lost_earlier_orbit_does_no_harm():
    table = vstack([member("1", 1), member("2", 2)])
    wrong = drawn("main-belt", 9).elements(epoch=ref.tdb(SEASON[0]), model="planets", name="1")
    lost = wrong.replace(epoch=ref.tdb(-3e5), name="2")
    fits, plain = fit_orbits(table, initial=[wrong, lost]), fit_orbits(table)
    assert (abs(fits["q"] - plain["q"]) < 0.01 * plain["sigma_q"]).all()
    with pytest.warns(OrbitWarning, match="no orbit in initial"):
        fit_orbits(table, initial=wrong.replace(name="3"))


def test_groups_of_rows_are_fitted_as_if_copied_under_their_names():
    first, second = member("1", 1), member("2", 2)
    table, n = vstack([first, second]), len(first)
    table["designation"] = ""
    table["ra"] = Masked(table["ra"], mask=np.arange(2 * n) == 3)
    groups = {"b": range(n, 2 * n), "a": np.arange(n), "early": list(range(n - 6))}
    with pytest.warns(OrbitWarning, match="masked"):
        found = fit_orbits(table, groups=groups)
    assert found["designation"].tolist() == ["b", "a", "early"]
    for row, rows in zip(found, (second, first[np.arange(n) != 3]), strict=False):
        assert row["q"] == fit_orbit(rows).elements.q
    assert found["n_obs"].tolist() == [n, n - 1, n - 7]


@pytest.mark.parametrize("rows", [[], [-1], [0, 1000], [0.5], [True, False]])
def test_a_group_must_list_rows_that_exist(rows):
    with pytest.raises(ValueError, match="the group 'x' must list row numbers from 0 to 26"):
        fit_orbits(member("1", 1), groups={"x": rows})
