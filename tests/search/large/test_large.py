import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.distance import cdist, pdist, squareform

import citymds
from citymds.data import sources
from citymds.data.features import Features
from citymds.errors import Interrupted
from citymds.model.problem import Problem
from citymds.model.space import Space
from citymds.results.summary import evidence
from citymds.running.budget import Budget
from citymds.running.run import Run
from citymds.running.workers import Workers
from citymds.search import large
from citymds.search.large import cooling, growth, sampling
from citymds.search.large.groups import relax_in_groups
from citymds.search.method import Method


@dataclass(frozen=True)
class Large(Method):
    effort: float = 0.25

    def _check(self, problem, time_limit):
        pass

    def _search(self, run):
        return large.search_large(run, self.effort)


def fit(data, dims=2, effort=0.25, **options):
    return citymds.fit(data, dims, method=Large(effort), **{"seed": 0, "jobs": 2, **options})


@pytest.fixture
def small_core(monkeypatch):
    """The paths for many thousands of objects, on some hundreds."""
    monkeypatch.setattr(large, "CORE_OBJECTS", 140)
    monkeypatch.setattr(sources, "MAX_TABULATED_FEATURES", 140)


@pytest.fixture(params=["all in the core", "beyond the core"])
def size(request):
    if request.param == "all in the core":
        return 180
    request.getfixturevalue("small_core")
    return 520


def points(size, dims=2, seed=0):
    return np.random.default_rng(seed).uniform(-1, 1, (size, dims))


def distances(layout):
    return cdist(layout, layout, "cityblock")


def only(matrix, known):
    return np.where(known | known.T | np.eye(len(matrix), dtype=bool), matrix, np.nan)


def chance(size, share):
    return np.triu(np.random.default_rng(1).random((size, size)) < share)


def true_error(matrix, layout):
    return np.linalg.norm(distances(layout) - matrix) / np.linalg.norm(matrix)


@pytest.mark.parametrize("dims", [1, 2, 5])
def test_a_planted_layout_is_recovered(size, dims):
    matrix = distances(points(size, dims))
    assert true_error(matrix, fit(matrix, dims, 1.0).coordinates) < 1e-4


def test_a_round_cloud_is_not_left_at_the_wrong_angle():
    matrix = distances(np.random.default_rng(0).standard_normal((400, 2)))
    for seed in range(3):
        result = fit(matrix, seed=seed)
        assert result.relative_error < 1e-6 and result.stopped_because == "perfect_fit"


@pytest.mark.parametrize("shape", ["a thin second axis", "long tails"])
def test_structure_that_smoothing_hides_is_recovered(shape):
    normal = np.random.default_rng(2).standard_normal((300, 2))
    layout = np.exp(1.5 * normal) if shape == "long tails" else points(300) * [1, 0.01]
    assert fit(distances(layout), effort=1.0).relative_error < 1e-4


def test_missing_and_unweighted_pairs_have_no_say(size):
    matrix, spoilt = distances(points(size)), chance(size, 0.1)
    spoilt = np.triu(spoilt[::-1, ::-1].T, 1)  # not the pattern of the missing pairs
    spoilt |= spoilt.T
    weights = np.where(spoilt, 0.0, 1 / (matrix + 0.1))
    given = only(np.where(spoilt, 1e200, matrix), chance(size, 0.7))
    assert true_error(matrix, fit(given, weights=weights).coordinates) < 1e-3


@pytest.mark.parametrize("pattern", ["nearest", "random"])
def test_few_known_pairs_are_enough(size, pattern):
    matrix = distances(points(size))
    known = matrix <= np.sort(matrix)[:, [18]] if pattern == "nearest" else chance(size, 23 / size)
    result = fit(only(matrix, known), effort=1.0)
    assert result.relative_error < 1e-3
    assert true_error(matrix, result.coordinates) < 0.02


def test_an_independent_optimiser_cannot_improve_a_weighted_fit(size):
    rng = np.random.default_rng(0)
    delta = pdist(rng.standard_normal((size, 4)) * [3, 2, 1, 1])
    weights = rng.random(len(delta)) ** 3
    result = fit(delta, weights=squareform(weights))

    def stress(flat):
        layout = flat.reshape(size, 2)
        residual = pdist(layout, "cityblock") - delta
        forces = squareform(2 * weights * residual)
        slope = np.column_stack([(forces * np.sign(axis[:, None] - axis)).sum(axis=1) for axis in layout.T])
        return weights @ residual**2, slope.ravel()

    start = result.coordinates.ravel()
    assert result.stress == pytest.approx(stress(start)[0], rel=1e-9)
    assert (
        minimize(stress, start, jac=True, method="L-BFGS-B", options={"maxfun": 30}).fun
        > 0.9998 * result.stress
    )


@pytest.mark.parametrize(
    ("level", "ties", "distort", "correlation"),
    [
        ("interval", "free", lambda values: 2 * values + 3, 0.99999),
        ("ordinal", "free", lambda values: np.exp(2 * values), 0.9999),
        (
            "ordinal",
            "free",
            lambda values: np.ceil(2 * values) ** 3,
            0.997,
        ),  # seven or eight ratings leave some play
        ("ordinal", "tied", lambda values: np.ceil(4 * values) ** 3, 0.995),
    ],
)
def test_a_distorted_layout_is_recovered_at_its_level(size, level, ties, distort, correlation):
    planted = pdist(points(size), "cityblock")
    result = fit(distort(planted), level=level, ties=ties)
    assert np.corrcoef(pdist(result.coordinates, "cityblock"), planted)[0, 1] > correlation
    assert result.history[-1][1] == pytest.approx(result.relative_error, abs=2e-3)


def test_features_are_mapped_without_their_matrix(small_core):
    table = points(6000) @ np.kron(np.eye(2), np.ones(3))
    fit(Features(table[:600]))  # compiling allocates too
    tracemalloc.start()
    result = fit(Features(table), jobs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6000**2 * 8 / 2
    assert true_error(distances(table[::6]), result.coordinates[::6]) < 0.01
    assert result.standard_error is not None and not result.pairs.complete


def test_the_estimated_error_of_features_is_near_the_true_one(small_core):
    table = np.random.default_rng(0).standard_normal((1500, 5)) * [3, 2, 1, 1, 1]
    result = fit(Features(table, "euclidean"))
    assert (
        abs(true_error(cdist(table, table), result.coordinates) - result.relative_error)
        < 4 * result.standard_error
    )
    assert result.standard_error < 1e-3


def test_a_core_that_holds_the_far_rows_maps_long_tailed_features_better(monkeypatch):
    monkeypatch.setattr(large, "CORE_OBJECTS", 300)
    monkeypatch.setattr(sources, "MAX_TABULATED_FEATURES", 300)
    table = np.random.default_rng(0).lognormal(0, 1.5, (1500, 3))

    def errors():
        return [
            true_error(distances(table), fit(Features(table), seed=seed).coordinates) for seed in range(3)
        ]

    by_importance = errors()
    monkeypatch.setattr(sampling, "LONG_TAILED", np.inf)
    assert max(by_importance) < min(errors())


def test_groups_spread_out_a_crowded_map_and_stay_in_line():
    planted = points(1200)
    problem = Problem(sources.source_of(Features(planted)), Space(2))
    crowded = np.round(2 * planted) / 2 + 1e-3 * points(1200, seed=1)
    with Workers(2) as workers:
        relaxed = relax_in_groups(Run(problem, 0, workers, Budget()), crowded / problem.scale, 300)
    assert true_error(distances(planted), crowded) > 0.1
    assert true_error(distances(planted), relaxed * problem.scale) < 0.03


def test_features_use_a_time_limit_too(small_core):
    result = fit(Features(points(600, 4)), time_limit=1.0)
    assert result.stopped_because == "time_limit" and result.relative_error < 0.3


@pytest.mark.parametrize("kind", ["matrix", "features", "ordinal"])
def test_the_seed_alone_decides_and_units_do_not_matter(size, kind):
    table = points(min(size, 250) if kind == "ordinal" else size, 4)
    level = "ordinal" if kind == "ordinal" else "ratio"

    def layout(unit, **options):
        data = Features(unit * table) if kind == "features" else unit * distances(table)
        return fit(data, effort=0.1, level=level, **options).coordinates / unit

    expected = layout(1.0, jobs=1)
    with ThreadPoolExecutor(3) as executor:
        assert (layout(1.0, jobs=3, executor=executor) == expected).all()
    np.testing.assert_allclose(layout(3.7e9), expected, atol=1e-9)


def test_searches_are_counted_and_agree_on_easy_data(size):
    result = fit(cdist(*[points(size) * [2, 1]] * 2), effort=0.75)
    assert result.stopped_because == "agreement"
    assert 3 <= result.searches_at_best <= result.searches == result.counts["searches"]


def test_a_start_is_used_even_in_other_units(size, monkeypatch):
    planted = points(size)
    monkeypatch.setattr(
        growth, "search", lambda core, *rest: cooling.Candidate(1.0, np.zeros((core.size, 2)))
    )
    result = fit(distances(planted), init=500 * (planted + 0.05 * points(size, seed=1)))
    assert result.relative_error < 1e-4


def test_the_target_ends_the_search(size):
    result = fit(distances(points(size, 4)), target=0.4)
    assert result.stopped_because == "target" and result.relative_error <= 0.4


def test_a_time_limit_is_used_up_and_kept(size):
    result = fit(distances(points(size, 4)), time_limit=1.0)
    assert result.stopped_because == "time_limit" and 1.0 <= result.seconds < 3.0
    assert result.relative_error < 0.3


def test_an_interrupt_keeps_a_layout_of_all_objects(size):
    pressed = []

    def press(progress):
        if progress.relative_error is not None and not pressed:
            pressed.append((time.perf_counter(), progress.relative_error))
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        fit(distances(points(size, 4)), effort=100.0, progress=press)
    assert time.perf_counter() - pressed[0][0] < 3.0
    assert caught.value.result.relative_error <= pressed[0][1] + 1e-6 < 0.35


@pytest.mark.filterwarnings("ignore::citymds.FitWarning")
@pytest.mark.parametrize("level", ["ratio", "ordinal"])
def test_nearly_all_objects_may_coincide(size, level):
    layout = np.zeros((size, 2))
    layout[[5, 77]] = [[1, 2], [-3, 1]]
    assert fit(distances(layout), level=level).relative_error < 0.05  # no sample can be relied on here


def test_rows_that_cycle_through_a_few_points_are_mapped():
    corners = points(5)
    result = citymds.fit(Features(np.tile(corners, (1000, 1))), seed=0)
    assert true_error(distances(corners), result.coordinates[-5:]) < 1e-3


def test_the_summary_says_when_the_searches_saw_only_a_core(size):
    result = fit(cdist(*[points(size) * [2, 1]] * 2))
    assert result.core_size == (None if size < 200 else 140)
    assert ("core of 140 objects" in " ".join(evidence(result))) == (size > 200)


@pytest.mark.parametrize("seed", range(3))
def test_an_ordinal_target_is_truly_reached(seed):
    result = fit(distances(points(101, seed=seed)) ** 2, level="ordinal", target=1e-5, seed=seed)
    assert (result.stopped_because == "target") == (result.relative_error <= 1e-5)
    assert result.history[-1][1] == pytest.approx(result.relative_error, abs=1e-6)
