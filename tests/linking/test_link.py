import io
import multiprocessing
import pickle
import sys
from concurrent.futures import ProcessPoolExecutor

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable, vstack
from hypothesis import given, settings
from hypothesis import strategies as st

from kramp_astropy import OrbitalElements, OrbitWarning, fit_orbits, link_detections
from kramp_astropy.linking import linker, search

from .. import reference as ref
from . import surveys
from .surveys import assert_all_found, clutter, detect, draw, pairs, shuffled, truth_of

DAYS = pairs([0, 3, 7, 12])


@pytest.fixture(scope="module")
def conics():
    rng = np.random.default_rng(0)
    return [x for kind in surveys.KINDS for x in draw(rng, kind, 12 if kind == "main-belt" else 2)]


@pytest.fixture(scope="module")
def table(conics):
    rng = np.random.default_rng(1)
    return shuffled(rng, detect(rng, conics, DAYS), clutter(rng, DAYS, 300, n_stars=50))


@pytest.fixture(scope="module")
def links(table):
    return link_detections(table)


def assert_same(links, other):
    assert (links.labels == other.labels).all()
    assert (links.orbits["q"] == other.orbits["q"]).all()


def test_one_search_finds_every_population(conics, table, links):
    assert_all_found(links, table)
    assert repr(links) == "<Links: 20 objects in 160 of 2960 detections>"
    assert (links.orbits["n_nights"] == 4).all()
    assert (links.orbits["p_false"] < 1e-4).all()
    truth, days = truth_of(table), np.mean(DAYS)
    found = ref.as_array(OrbitalElements.from_table(links.orbits).state_at(ref.tdb(days)))
    true = np.array([conics[truth[links.labels == k][0]](days) for k in range(20)])
    # Twelve days give a range to a few percent.
    assert (ref.norm(found[:, :3] - true[:, :3]) < 0.05 * ref.norm(true[:, :3])).all()


def test_the_rows_keep_their_order_and_ids(table, links):
    seen, linked = links.observations, links.labels >= 0
    assert (seen["obs_id"] == table["obs_id"]).all()
    assert (seen["designation"][linked] == links.orbits["designation"][links.labels[linked]]).all()
    assert set(seen["designation"][~linked]) == set(table["designation"]) == {""}
    assert links.orbits["designation"].tolist() == [f"L{k:06d}" for k in range(1, 21)]
    assert_same(pickle.loads(pickle.dumps(links)), links)


def test_the_orbits_are_those_of_fit_orbits(links):
    fitted = fit_orbits(links.observations[links.labels >= 0])
    assert (fitted["status"] == links.orbits["status"]).all()
    assert u.allclose(fitted["q"], links.orbits["q"], rtol=1e-9)


def test_the_order_of_the_rows_does_not_matter(table):
    assert_all_found(link_detections(table[::-1]), table[::-1])


@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    kind=st.sampled_from(list(surveys.KINDS)),
    nights=st.sets(st.integers(0, 14), min_size=3, max_size=5).filter(lambda x: np.ptp([*x]) > 3),
    seed=st.integers(0, 999),
)
def test_any_three_nights_in_a_window_are_enough(kind, nights, seed):
    rng = np.random.default_rng(seed)
    table = detect(rng, draw(rng, kind, 3), pairs(sorted(nights)))
    assert_all_found(link_detections(table), table)


@pytest.mark.parametrize("kind", ["near-earth", "comet", "interstellar"])
def test_three_nights_anywhere_in_the_sky(kind):
    """Away from opposition, a pair's range is loose and its fit is far from linear."""
    rng = np.random.default_rng(13)
    table = detect(rng, draw(rng, kind, 15, degrees=90), pairs([0, 6, 14]))
    assert_all_found(link_detections(table), table)


def test_named_tracklets_from_several_stations(conics):
    rng, parts = np.random.default_rng(2), []
    for night, station in zip((0, 2.2, 6.6), ("G96", "F51", "J04"), strict=True):
        parts.append(part := detect(rng, conics[:8], pairs([night]), station))
        part["designation"] = [f"{station}x{k}" for k in rng.permutation(8)[truth_of(part)]]
    table = shuffled(rng, *parts)
    assert_all_found(link_detections(table), table)


def test_single_detections_are_gathered(conics):
    rng, days = np.random.default_rng(3), np.append(pairs([0, 3, 7]), surveys.START + 10)
    table = shuffled(rng, detect(rng, conics[:6], days), clutter(rng, days, 100))
    assert_all_found(link_detections(table), table)


@pytest.mark.parametrize(
    "nights", [[0, 13, 16, 19], [0, 20, 40, 43, 47, 65, 85], [0, 2, 5, 60, 63, 66, 70]]
)
def test_months_give_one_object_each(conics, nights):
    rng, days = np.random.default_rng(4), pairs(nights)
    table = shuffled(rng, detect(rng, conics[6:12] + conics[14:16], days), clutter(rng, days, 50))
    assert_all_found(link_detections(table), table)


def test_the_window_limits_the_first_three_nights(conics):
    table = detect(np.random.default_rng(5), conics[:3], pairs([0, 11, 24]))
    assert not len(link_detections(table).orbits)
    assert_all_found(link_detections(table, window=25 * u.day), table)


def test_known_objects_keep_their_names(conics):
    rng, names = np.random.default_rng(6), ["2020 AB", "L000001", "12345", "absent"]
    known = ref.as_elements([conics[k] for k in (0, 1, 5, 6)], name=names, model="two-body")
    table = shuffled(
        rng, detect(rng, conics[:5], DAYS), detect(rng, conics[5:6], DAYS[:2], first=5)
    )
    links = link_detections(table, known=known)
    assert_all_found(links, table)
    named = dict(zip(truth_of(table), links.observations["designation"], strict=True))
    assert [named.pop(k) for k in (0, 1, 5)] == names[:3]
    assert sorted(named.values()) == ["L000002", "L000003", "L000004"]
    assert (links.orbits["known"] == np.isin(links.orbits["designation"], names)).all()


def test_earlier_links_are_a_catalogue_for_the_next_nights(conics):
    rng = np.random.default_rng(7)
    earlier = link_detections(detect(rng, conics[:4], DAYS))
    later = link_detections(detect(rng, conics[:4], pairs([16])), known=earlier.orbits)
    assert (
        later.observations["designation"][::2] == earlier.observations["designation"][::8]
    ).all()


@pytest.fixture
def divided(table, monkeypatch):
    monkeypatch.setattr(search, "_SEEDS_IN_TASK", 30)
    return link_detections(table)


def test_tasks_threads_and_processes_agree(table, links, divided):
    assert (divided.labels == links.labels).all()
    assert_same(link_detections(table, n_threads=3), divided)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_same(link_detections(table, executor=pool), divided)


def test_dask_agrees(table, divided):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert_same(link_detections(table, executor=client.get_executor()), divided)


@pytest.mark.parametrize(("progress", "shown"), [(None, True), (False, False)])
def test_a_terminal_gets_a_progress_bar(table, monkeypatch, progress, shown):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    link_detections(table[:50], progress=progress)
    assert ("100" in terminal.getvalue()) == shown


@pytest.mark.parametrize("size", [0, 1, 2, 2800])
def test_finding_nothing_is_an_empty_result(table, links, size):
    nothing = link_detections(table[truth_of(table) < 0][:size], known=ref.MAIN_BELT.elements())
    assert nothing.labels.tolist() == [-1] * size
    assert len(nothing.orbits) == 0
    assert set(nothing.orbits.colnames) >= {"designation", "q", "n_nights", "p_false", "known"}


def test_other_bodies_on_each_night_give_no_link():
    rng = np.random.default_rng(8)
    parts = [detect(rng, draw(rng, "main-belt", 80, 0.3), pairs([night])) for night in (0, 2, 5, 6)]
    assert len(link_detections(shuffled(rng, *parts)).orbits) == 0


def test_repeated_rows_make_no_second_object(conics):
    table = detect(np.random.default_rng(9), conics[:3], DAYS)
    with pytest.warns(OrbitWarning, match="24 of 48 detections repeat an earlier row"):
        links = link_detections(vstack([table, table], metadata_conflicts="silent"))
    assert (len(links.orbits), (links.labels[:24] >= 0).sum(), links.labels[24:].max()) == (
        3,
        24,
        -1,
    )


def test_one_name_for_a_whole_file_is_no_tracklet(conics):
    table = detect(np.random.default_rng(10), conics[:5], DAYS)
    table["designation"] = ["unknown"] * len(table)
    with pytest.warns(OrbitWarning, match="4 of 4 named tracklets are not straight"):
        assert_all_found(link_detections(table), table)


def test_a_row_that_cannot_be_read_keeps_its_place(conics):
    seen = detect(np.random.default_rng(11), conics[:2], DAYS)
    plain = QTable({"mjd": seen["obstime"].mjd, "ra": seen["ra"], "dec": seen["dec"]})
    plain["dec"][3] = np.nan
    with pytest.warns(OrbitWarning, match="row 4"):
        labels = link_detections(plain, observer="G96").labels
    assert np.flatnonzero(labels < 0).tolist() == [3]
    assert len(set(labels[:3]) | set(labels[4:8])) == len(set(labels[8:])) == 1


def test_too_dense_or_too_large_is_refused(table, monkeypatch):
    with pytest.raises(ValueError, match="the limit is 10,000; leave out the stars"):
        link_detections(clutter(np.random.default_rng(12), DAYS[:2], 3000, degrees=0.15))
    monkeypatch.setattr(linker, "_MOST_DETECTIONS", 2000)
    with pytest.raises(ValueError, match=r"2,960 detections .* parts of the sky"):
        link_detections(table)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"window": 15}, (TypeError, u.UnitsError), "window"),
        ({"window": 1 * u.day}, ValueError, "from 2 to 60 days"),
        ({"window": np.nan * u.day}, ValueError, "window"),
        ({"window": [5, 9] * u.day}, ValueError, "window"),
        ({"known": "MPCORB.DAT"}, TypeError, "OrbitalElements.read"),
        ({"n_threads": 0}, ValueError, "n_threads"),
        ({"executor": 4}, TypeError, "executor"),
    ],
)
def test_bad_arguments(table, options, error, words):
    with pytest.raises(error, match=words):
        link_detections(table[:20], **options)


def test_a_row_that_cannot_be_read_takes_its_sigma_with_it(conics):
    seen = detect(np.random.default_rng(11), conics[:2], DAYS)
    plain = QTable({"mjd": seen["obstime"].mjd, "ra": seen["ra"], "dec": seen["dec"]})
    plain["dec"][3], each = np.nan, np.ones(len(plain))
    with pytest.warns(OrbitWarning, match="row 4"):
        links = link_detections(plain, observer="G96", sigma=each * u.arcsec)
    assert np.flatnonzero(links.labels < 0).tolist() == [3]


def test_detections_with_no_station_warn_once(conics):
    seen = detect(np.random.default_rng(11), conics[:2], DAYS, "500")["obstime", "ra", "dec"]
    with pytest.warns(OrbitWarning, match="name no station") as caught:
        links = link_detections(seen)
    assert (len(caught), len(links.orbits)) == (1, 2)
    assert set(links.observations["station"]) == {""}


def test_an_observer_for_each_row_is_refused_before_the_search(table, monkeypatch):
    monkeypatch.delattr(linker.Linker, "run")
    with pytest.raises(ValueError, match="observer must be a single one"):
        link_detections(table, observer=["G96"] * len(table))
