import numpy as np
import pytest

import citymds
from benchmarks import problems
from citymds import datasets
from citymds.results.summary import evidence
from citymds.search.hybrid import cross
from citymds.search.lanes.searcher import MOST_OBJECTS
from tests import naive


@pytest.mark.parametrize(
    ("data", "dims", "published"),
    [
        (datasets.unit_simplex(12), 2, 0.3167),
        (datasets.unit_simplex(20), 3, 0.2455),
        (datasets.standard_simplex(20), 2, 0.3657),
        (datasets.standard_simplex(16), 3, 0.2321),
        (datasets.hypercube(4), 2, 0.2965),
        (datasets.hypercube(4), 3, 0.1590),
    ],
)
def test_reaches_table_1_of_the_paper(data, dims, published):
    assert round(citymds.fit(data, dims, seed=0).relative_error, 4) == published


@pytest.mark.parametrize(("size", "dims"), [(14, 1), (7, 2)])
@pytest.mark.parametrize("seed", range(3))
def test_finds_the_proven_minimum(size, dims, seed):
    delta = naive.noise(size, seed)
    proof = citymds.fit(delta, dims, method="exact", seed=99)
    assert citymds.fit(delta, dims, seed=seed).relative_error == pytest.approx(proof.lower_bound, abs=2e-6)


@pytest.mark.parametrize(
    ("size", "dims", "missing"), [(12, 1, 0), (25, 2, 1 / 3), (25, 3, 1 / 3), (30, 5, 0), (6, 10, 0)]
)
@pytest.mark.filterwarnings("ignore:too few known pairs")
def test_recovers_a_planted_layout(size, dims, missing):
    delta, points = naive.planted(size, dims, size, missing)
    result = citymds.fit(delta, dims, seed=0)
    assert result.stopped_because == "perfect_fit"
    assert not result.proven_optimal
    assert naive.distances(result.coordinates) == pytest.approx(
        naive.distances(points), abs=0.1 if missing else 1e-7
    )
    assert result.relative_error < 1e-8


def test_a_map_of_near_neighbours_is_not_left_folded():
    delta, _ = naive.planted(110, 2, 0)
    near = delta <= np.sort(delta)[:, [9]]
    assert citymds.fit(np.where(near | near.T, delta, np.nan), seed=0).relative_error < 1e-8


def test_weights_of_any_spread_do_not_upset_the_descent():
    delta, _ = naive.planted(15, 2, 0)
    weights = naive.symmetric(10 ** np.random.default_rng(0).uniform(-4, 0, delta.shape))
    assert citymds.fit(delta, weights=weights, seed=0).relative_error < 1e-7


def test_hard_problems_get_more_searches_than_easy_ones():
    easy = citymds.fit(datasets.unit_simplex(8), seed=0)
    hard = citymds.fit(datasets.standard_simplex(20), 3, seed=0)
    assert easy.stopped_because == "agreement"
    assert easy.searches_at_best == easy.searches < hard.searches
    assert "optimal" not in " ".join(evidence(easy))


def test_a_fit_that_few_searches_reached_comes_with_advice():
    result = citymds.fit(naive.noise(60, 0), 3, method=citymds.Auto(effort=0.02), seed=0)
    assert result.stopped_because == "work_limit" and result.searches_at_best <= 1
    assert "--time-limit" in " ".join(evidence(result))


def test_uses_the_whole_time_limit():
    result = citymds.fit(datasets.unit_simplex(6), seed=0, time_limit=0.4)
    assert result.stopped_because == "time_limit"
    assert result.seconds >= 0.4


def test_runners_up_are_distinct_and_scored_truly():
    delta = naive.noise(16, 2)
    result = citymds.fit(delta, 3, method=citymds.Auto(effort=0.5), seed=0)
    errors = [layout.relative_error for layout in result.runners_up]
    assert len(errors) >= 2
    assert errors == sorted(errors)
    assert errors[0] >= result.relative_error
    layouts = [layout.coordinates for layout in result.runners_up]
    assert errors == pytest.approx([naive.relative_error(delta, layout) for layout in layouts])
    for index, layout in enumerate(layouts):
        for other in [result.coordinates, *layouts[:index]]:
            assert np.abs(citymds.align(layout, other) - other).max() > 1e-3


@pytest.mark.parametrize("seed", range(5))
def test_a_minimum_that_smoothing_hides_is_found(seed):
    delta = [123, 61, 10, 67, 1, 17, 273, 4, 88, 145]
    assert citymds.fit(np.array(delta), seed=seed).relative_error == pytest.approx(0.350654, abs=1e-6)


@pytest.mark.parametrize("kind", problems.FAR_FROM_METRIC)
@pytest.mark.filterwarnings("ignore::citymds.FitWarning")
def test_data_far_from_any_metric_reach_the_proven_minimum(kind):
    for seed in range(12):
        delta, weights = problems.make(problems.Spec(kind + ", weighted" * (seed % 2), 6, 2, seed))
        proof = citymds.fit(delta, weights=weights, method=citymds.Exact(effort=0))
        assert citymds.fit(delta, weights=weights, seed=seed).relative_error < proof.relative_error + 1e-7


def test_seeds_agree_on_five_axes():
    delta, _ = problems.make(problems.Spec("ratings", 22, 5, 0))
    errors = [citymds.fit(delta, 5, seed=seed).relative_error for seed in range(3)]
    assert max(errors) < 1.0005 * min(errors)


@pytest.mark.parametrize("size", [100, MOST_OBJECTS])
def test_one_more_object_leaves_the_evidence_as_it_is(size):
    delta = datasets.error_perturbed(size + 1, seed=0).matrix
    fewer, more = (citymds.fit(matrix, seed=0) for matrix in (delta[1:, 1:], delta))
    assert fewer.stopped_because == more.stopped_because == "agreement"
    assert fewer.agreement == more.agreement
    assert abs(fewer.searches_at_best - more.searches_at_best) <= 1


def test_a_fine_lattice_finds_the_proven_minimum_and_anneals_on_its_sites(monkeypatch):
    from citymds.search import anneal

    delta, annealed, minimise = naive.noise(7, 0), [], anneal.minimise
    monkeypatch.setattr(anneal, "minimise", lambda *given: annealed.append(given[1][0]) or minimise(*given))
    result = citymds.fit(delta, method=citymds.Lattice(sites=21), seed=0)
    assert result.relative_error == pytest.approx(citymds.fit(delta, method="exact").lower_bound, abs=2e-6)
    assert set(np.round(20 * np.ravel(annealed), 9)) <= set(range(21))


def test_a_child_keeps_the_mothers_ends_and_takes_the_fathers_order_between():
    rng = np.random.default_rng(0)
    mothers, fathers = rng.random((2, 50, 2, 9)).argsort()
    children = cross(mothers, fathers, rng).argsort().argsort()
    assert (children != mothers).any()
    for child, mother, father in zip(*(places.reshape(-1, 9) for places in (children, mothers, fathers))):
        moved = mother[child != mother]
        stretch = (moved.min(initial=9) <= mother) & (mother <= moved.max(initial=0))
        assert (child[stretch].argsort() == father[stretch].argsort()).all()
