from itertools import product

import numpy as np
import pytest

from citymds.model.space import Space
from citymds.search.large.fusion import _best_choice, fuse
from citymds.search.large.tabulated import TabulatedStress
from citymds.search.pair_blocks import PairBlock
from tests import naive


def test_two_layouts_with_different_faults_make_a_sound_one():
    delta, planted = naive.planted(200, 3, 0)
    mother, father, rng = planted.copy(), planted.copy(), np.random.default_rng(0)
    mother[:6] += 0.7
    father[6:11] -= 0.7
    table = TabulatedStress(PairBlock.of(delta), Space(3))
    child = fuse(table, mother, 5 - father[:, [2, 0, 1]], rng)
    assert np.abs(child - planted).max() < 0.05
    assert fuse(table, planted, father, rng) is None


@pytest.mark.parametrize("seed", range(5))
def test_the_choice_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    alone, together = rng.standard_normal(8), naive.symmetric(rng.standard_normal((8, 8)))
    best = min(product([0, 1], repeat=8), key=lambda taken: alone @ taken + together @ taken @ taken / 2)
    assert _best_choice(alone, together, rng.random((48, 8)) < 0.5).tolist() == list(map(bool, best))
