import numpy as np
import pytest
from scipy.spatial.distance import cdist

from citymds.data.features import Features
from citymds.data.sources import source_of
from citymds.model.problem import Problem
from citymds.model.space import Space
from citymds.search.large.sampling import Draw, Sampler


def long_tailed(size):
    return np.random.default_rng(0).lognormal(0, 1.5, (size, 5))


def test_ordinary_data_are_drawn_evenly_and_without_weights():
    table = np.random.default_rng(0).standard_normal((600, 5))
    sampler = Sampler(Problem(source_of(Features(table)), Space(2)), np.random.default_rng(0))
    subsets = [sampler.draw().first(200) for _ in range(200)]
    assert all(subset.multiples is None for subset in subsets)
    counts = np.bincount(np.ravel([subset.objects for subset in subsets]))
    assert abs(np.corrcoef(counts, np.abs(table).sum(axis=1))[0, 1]) < 0.15


@pytest.mark.parametrize("size", [3000, 14_000])
def test_a_long_tailed_subset_holds_the_far_rows_and_stands_for_all(size):
    table = long_tailed(size)
    subset = (
        Sampler(Problem(source_of(Features(table, "euclidean")), Space(2)), np.random.default_rng(1))
        .draw()
        .first(500)
    )
    assert set(np.argsort(-np.linalg.norm(table, axis=1))[:20]) <= set(subset.objects)
    weights, rows = subset.pair_weights(), table[subset.objects]
    mean_square = (weights * cdist(rows, rows) ** 2).sum() / weights.sum()
    assert mean_square == pytest.approx(2 * table.var(axis=0).sum(), rel=0.06)


def test_objects_with_no_known_pair_into_the_subset_are_left_out():
    shares = np.array([1e6, 1e6, *np.ones(40)])

    def block(rows, columns):
        return np.where(rows[:, None] % 2, np.nan, np.abs(columns - 1.0))

    subset = Draw(shares, block, np.random.default_rng(0)).first(2)
    assert dict(zip(subset.objects, 21 * subset.multiples)) == pytest.approx({0: 1, 1: 21})
