import numpy as np
import pytest

from linkage.candidates.keys import count_pairs
from linkage.candidates.loss import restore_frequencies, restore_table
from linkage.sampler.draws import r_hat


def even_loss(share, lists):
    return np.full((1, lists, lists), share)


def test_two_lists_get_their_lost_overlap_back():
    # A tenth of 500 true pairs is lost, and each becomes two lone records.
    restored = restore_table(np.array([[0, 350, 250, 450]]), even_loss(0.1, 2), 0.25)
    assert restored[0] == pytest.approx([0, 300, 200, 500])


def test_three_lists_get_their_cases_back():
    # Each record of 1,000 triples is cut off with chance 0.025; a pair splits with chance 0.1.
    seen = [0, 100 + 25 + 40, 100 + 25 + 40, 180 + 25, 100 + 25 + 40, 180 + 25, 180 + 25, 925]
    restored = restore_table(np.array([seen]), even_loss(0.1, 3), 0.25)
    assert restored[0] == pytest.approx([0, 100, 100, 200, 100, 200, 200, 1000])


@pytest.mark.parametrize("seed", range(10))
def test_restoring_keeps_every_record_and_no_cell_below_zero(seed):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(rng.choice([0, 2, 50], (5, 16)))
    holds = np.arange(16)[:, None] >> np.arange(4) & 1
    restored = restore_table(counts, even_loss(0.3, 4).repeat(5, axis=0), 0.3)
    assert restored.min() > -1e-9
    assert restored @ holds == pytest.approx(counts @ holds)
    restored = restore_frequencies(counts, np.full(5, 0.3), 0.3)
    assert restored.min() > -1e-9
    assert restored @ np.arange(16) == pytest.approx(counts @ np.arange(16))


def test_pairs_are_counted_within_blocks_and_between_lists():
    block, lists = np.array([5, 5, 5, 5, -1, -1, 7]), np.array([0, 0, 1, 1, 0, 1, 1])
    assert count_pairs(block, lists, (False, False)) == 4
    assert count_pairs(block, lists, (True, False)) == 5


def test_r_hat_tells_chains_that_agree_from_those_that_do_not():
    noise = np.random.default_rng(0).normal(0, 10, (4, 200))
    assert r_hat(noise) < 1.02
    assert r_hat(noise + np.array([[0], [0], [0], [30]])) > 1.5
    assert r_hat(noise + np.linspace(0, 60, 200)) > 1.5
