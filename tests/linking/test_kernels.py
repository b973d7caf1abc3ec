"""The linker's parts, each against a plain calculation."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from kramp_astropy.core.linking import links, tree
from kramp_astropy.core.linking.field import index_field
from kramp_astropy.core.linking.growth import extend, make_work
from kramp_astropy.core.linking.pairing import find_tracklets, is_still
from kramp_astropy.linking.detections import Detections, Groups
from kramp_astropy.measurements.prepare import read_table

from .. import reference as ref
from . import surveys


@settings(max_examples=40, deadline=None, derandomize=True)
@given(sizes=st.lists(st.integers(1, 150), min_size=1, max_size=3), seed=st.integers(0, 999))
def test_a_tree_finds_what_a_scan_finds(sizes, seed):
    rng, bounds = np.random.default_rng(seed), np.cumsum([0, *sizes])
    centres = rng.integers(0, 4, (bounds[-1], 6)).astype(float)  # Many are equal along an axis.
    margins, items = rng.uniform(0, 0.6, centres.shape), rng.permutation(bounds[-1])
    trees, found = tree.build_trees(centres, margins, items, bounds), np.zeros(200, int)
    middle = rng.uniform(0, 3, 6)
    for group in range(len(sizes)):
        count = tree.find_overlaps(trees, group, np.r_[middle - 1.2, middle + 1.2], found)
        own = slice(bounds[group], bounds[group + 1])
        overlap = (np.abs(centres[own] - middle) <= margins[own] + 1.2).all(axis=1)
        assert sorted(found[:count]) == sorted(items[own][overlap])


def test_only_stars_are_still():
    rng, days = np.random.default_rng(1), surveys.pairs([0, 1, 4])
    movers = surveys.detect(rng, surveys.draw(rng, "distant", 20), days)
    table = surveys.shuffled(rng, movers, surveys.clutter(rng, days, 0, n_stars=50))
    detections = Detections(read_table(table))
    assert (is_still(detections.records) == (surveys.truth_of(table) < 0)[detections.sources]).all()


def test_four_visits_make_one_tracklet():
    rng, days = np.random.default_rng(2), ref.nights(surveys.START, [0], 4, spacing=15 / 1440)
    table = surveys.detect(rng, surveys.draw(rng, "main-belt", 30, degrees=3), days)
    detections = Detections(read_table(table))
    rows, bounds = find_tracklets(detections.records, np.arange(len(table)), np.radians(0.5))
    truth = surveys.truth_of(table)[detections.sources[rows]]
    assert np.diff(bounds).tolist() == [4] * 30
    assert (truth.reshape(-1, 4) == truth[::4, None]).all()


def test_the_quick_fit_finds_the_true_state():
    rng = np.random.default_rng(3)
    (conic,) = surveys.draw(rng, "main-belt", 1)
    detections = Detections(read_table(surveys.detect(rng, [conic], surveys.pairs([0, 9, 20, 40]))))
    tracklets = detections.reduce(Groups(np.arange(8), np.arange(0, 9, 2)))
    link = np.zeros(1, links.LINK)
    link["members"][0, :3], link["count"], link["sigma_speed"] = [0, 1, 2], 3, 1.0
    link["state"] = [*conic(surveys.START) * 1.01, surveys.START]
    extend(index_field(tracklets, np.array([3])), make_work(), link)
    assert link["count"] == 4
    # Forty days at 0.1 arcsec give the range to about a part in a thousand.
    np.testing.assert_allclose(link[0].state[:3], conic(link[0].state[6])[:3], atol=5e-3)
