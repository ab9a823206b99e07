import json
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import citymds
from citymds import Exact, datasets
from citymds.fitting import build_problem
from citymds.running.budget import Budget
from citymds.running.run import Run
from citymds.running.workers import Workers
from citymds.search import exact
from citymds.search.exact import blocks, cuts, line, passes, rounds, subtrees
from citymds.search.exact.tolerance import TOLERANCE
from tests.all_orderings import KINDS, least_error, small_problem

pytestmark = pytest.mark.filterwarnings("ignore::citymds.FitWarning")
UNAIDED = Exact(effort=0)


def prove(data, dims, method=UNAIDED, **options):
    result = citymds.fit(data, dims, method=method, **{"seed": 0, "jobs": 1} | options)
    assert result.proven_optimal
    assert result.stopped_because == "proven"
    assert 0 <= result.relative_error - result.lower_bound <= TOLERANCE
    return result


@pytest.mark.parametrize(("size", "dims"), [(6, 1), (5, 2), (4, 3)])
@pytest.mark.parametrize("kind", KINDS)
def test_equals_brute_force_from_a_good_a_poor_and_no_layout(kind, size, dims):
    delta, weights = small_problem(kind, size, 4)
    least = least_error(delta, weights, dims)
    delta[(weights == 0) & ~np.eye(size, dtype=bool)] = np.nan
    poor = 5 * np.random.default_rng(0).random((size, dims))
    for method, init in ((Exact(effort=0.01), None), (UNAIDED, poor), (UNAIDED, None)):
        result = prove(delta, dims, method, weights=weights, init=init)
        assert result.lower_bound <= least <= result.relative_error + 1e-12


@pytest.mark.parametrize(("kind", "size", "dims"), [("incomplete", 6, 2), ("twins", 5, 3)])
def test_passes_and_handed_back_nodes_lose_nothing(kind, size, dims, monkeypatch):
    monkeypatch.setattr(passes, "FEW_ORDERINGS", 0)
    monkeypatch.setattr(subtrees, "UNIT_WORK", 1)
    monkeypatch.setattr(exact, "MAX_CONE_OBJECTS", 0)
    delta, weights = small_problem(kind, size, 2)
    # No bound may pass the error of a layout. So many starts find the minimum of so few objects.
    reached = citymds.fit(
        delta, dims, weights=weights, method=citymds.Multistart(5000), seed=0
    ).relative_error
    assert prove(delta, dims, weights=weights).lower_bound <= reached


@pytest.mark.parametrize(
    ("data", "dims", "published"),
    [
        (datasets.standard_simplex(7), 1, 0.4880),
        (datasets.standard_simplex(7), 2, 0.2621),
        (datasets.standard_simplex(8), 2, 0.2825),
        (datasets.unit_simplex(8), 2, 0.2569),
        (datasets.unit_simplex(7), 3, 0.0),
        (datasets.hypercube(3), 2, 0.2245),
    ],
)
def test_proves_the_published_minima_unaided(data, dims, published):
    assert prove(data, dims).relative_error == pytest.approx(published, abs=5e-5)


@pytest.mark.parametrize(("name", "published"), [("ru1", 0.1096), ("hw21", 0.0497)])
def test_proves_published_minima_of_real_data(name, published, outside_data):
    result = prove(citymds.read(outside_data / "paper" / f"{name}.csv"), 2)
    assert result.relative_error == pytest.approx(published, abs=5e-5)


@pytest.mark.parametrize("size", [2, 3, 10, 11])
def test_the_dynamic_programme_agrees_with_the_tree(size, monkeypatch):
    delta, _ = small_problem("random", size, 0)
    by_subsets = prove(delta, 1)
    monkeypatch.setattr(exact, "_is_even_line", lambda problem: False)
    by_tree = prove(delta, 1)
    assert "qps" not in by_subsets.counts
    assert "subsets" not in by_tree.counts
    assert by_subsets.relative_error == pytest.approx(by_tree.relative_error, abs=1e-9)


def test_the_dynamic_programme_reaches_24_objects():
    # Equal dissimilarities have equal gaps as their optimum, and so a closed form.
    result = prove(datasets.standard_simplex(24), 1)
    assert result.relative_error == pytest.approx(np.sqrt((24 - 2) / (3 * 24)), abs=1e-9)


def test_the_dynamic_programme_heeds_the_stop_flag():
    assert line.best_line(None, 1 - np.eye(line.MAX_OBJECTS), np.ones(1, np.uint8)) is None


@pytest.mark.parametrize("noise", [0, 1e-6, 3e-6, 1e-5, 1e-3])
def test_nearly_perfect_fits_are_proven(noise):
    rng = np.random.default_rng(0)
    distances = pdist(rng.random((7, 2)), "cityblock")
    delta = distances * (1 + noise * rng.standard_normal(len(distances)))
    planted = np.linalg.norm(delta - distances) / np.linalg.norm(delta)
    assert prove(squareform(delta), 2).lower_bound <= planted


def test_axes_to_spare_need_no_tree():
    result = prove(small_problem("random", 6, 0)[0], 10, Exact(), time_limit=30)
    assert result.relative_error > 0.01
    assert result.counts["qps"] == 1


def test_the_tree_is_left_once_a_layout_meets_the_bound(monkeypatch):
    delta, _ = small_problem("random", 5, 0)
    early = prove(delta, 4)
    monkeypatch.setattr(exact, "MAX_CONE_OBJECTS", 0)
    assert 1 < early.counts["qps"] < prove(delta, 4).counts["qps"] / 2


def test_a_failing_leaf_solver_gives_no_proof(monkeypatch):
    def give_up(*arguments, **options):
        raise RuntimeError

    delta, weights = small_problem("random", 4, 0)
    least = least_error(delta, weights, 2)
    monkeypatch.setattr("scipy.optimize.nnls", give_up)
    result = citymds.fit(delta, method=UNAIDED, seed=0)
    assert not result.proven_optimal
    assert result.stopped_because == "finished"
    assert result.lower_bound <= least


@pytest.mark.parametrize("kind", KINDS)
def test_the_cone_bound_holds_in_any_dimension(kind):
    delta, weights = small_problem(kind, 4, 3)
    error = least_error(delta, weights, 3)  # three axes can hold all seven cuts of four objects
    stress = error**2 * (weights * delta**2).sum() / 2
    assert cuts.cone_bound(delta, weights) == pytest.approx(stress, abs=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_blocks_share_out_every_weight_exactly_once(kind):
    _, weights = small_problem(kind, 15, 0)
    shared = np.zeros_like(weights)
    for block, share in blocks.share_out(weights, 6, np.random.default_rng(0)):
        assert len(set(block)) == 6
        shared[np.ix_(block, block)] += share
    np.testing.assert_allclose(shared, weights, rtol=1e-14)


@pytest.mark.parametrize(
    ("kind", "size", "dims"), [("weighted", 9, 1), ("incomplete", 7, 2), ("twins", 8, 1)]
)
def test_blocks_bound_the_optimum_closely(kind, size, dims):
    delta, weights = small_problem(kind, size, 0)
    optimum = prove(delta, dims, weights=weights).relative_error
    with Workers(1) as workers:
        run = Run(build_problem(delta, dims, weights), 0, workers, Budget())
        assert sum(blocks.growing_blocks(run)) > 0
    assert 0.6 * optimum < run.lower_bound <= optimum


def test_a_tree_with_a_unit_unaccounted_for_is_not_exhausted():
    search = rounds.TreeSearch(subtrees.new_tree_problem(*small_problem("random", 5, 0), 2), 1.0)
    (task,) = search.deal(0)
    assert not search.exhausted
    search.collect(subtrees.explore_nodes(None, task, np.ones(1, np.uint8)))
    assert not search.exhausted
    for task in search.deal(0):
        search.collect(subtrees.explore_nodes(None, task, np.zeros(1, np.uint8)))
    assert search.exhausted


@pytest.mark.parametrize(("stack", "units"), [(10, rounds.MAX_UNITS), (20_000, 10)])
def test_rounds_widen_only_while_few_nodes_wait(stack, units):
    search = rounds.TreeSearch(subtrees.new_tree_problem(*small_problem("random", 3, 0), 2), 1.0)
    for _ in range(6):
        for task in (tasks := search.deal(0)):
            search.collect(subtrees.SubtreeOutcome(0, task.nodes[[0] * stack], 1.0, None, np.inf, 0, 0))
    assert len(tasks) == units


def test_the_bound_rises_but_never_passes_the_optimum(monkeypatch):
    seen = []
    monkeypatch.setattr("citymds.running.progress.REPORT_SECONDS", 0)
    result = prove(datasets.standard_simplex(9), 2, progress=seen.append)
    bounds = [progress.lower_bound for progress in seen]
    assert bounds == sorted(bounds)
    assert len(set(bounds)) > 3
    assert bounds[-1] == result.lower_bound


def test_any_workers_give_the_same_layout_and_count():
    delta, weights = small_problem("weighted", 8, 0)
    alone = prove(delta, 2, weights=weights)
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        others = [
            prove(delta, 2, weights=weights, **options) for options in ({"jobs": 3}, {"executor": pool})
        ]
    for other in others:
        np.testing.assert_array_equal(other.coordinates, alone.coordinates)
        assert (other.counts, other.lower_bound) == (alone.counts, alone.lower_bound)


@pytest.mark.parametrize("size", [20, 60])
def test_a_time_limit_gives_a_layout_and_a_bound(size):
    delta, _ = small_problem("random", size, 0)
    result = citymds.fit(delta, method=Exact(effort=1000), time_limit=2, seed=0, jobs=1)
    assert (result.stopped_because, result.proven_optimal) == ("time_limit", False)
    assert 0 < result.lower_bound < result.relative_error < 0.6


def test_ctrl_c_gives_a_true_bound_at_once():
    pressed = []

    def press(progress):
        if progress.lower_bound > 0.05 and not pressed:
            pressed.append(time.perf_counter())
            raise KeyboardInterrupt

    with pytest.raises(citymds.Interrupted) as caught:
        citymds.fit(datasets.standard_simplex(12), method=Exact(effort=0.1), seed=0, jobs=1, progress=press)
    assert time.perf_counter() - pressed[0] < 2
    assert not caught.value.result.proven_optimal
    assert 0.05 < caught.value.result.lower_bound < 0.3299  # the published minimum is 0.3300


def test_a_large_perfect_fit_is_proven_by_its_layout():
    points = np.random.default_rng(0).random((40, 2))
    assert prove(squareform(pdist(points, "cityblock")), 2, init=points, time_limit=30).lower_bound == 0


@pytest.mark.parametrize(
    ("size", "dims", "options", "words"),
    [
        (15, 2, {}, "give a time limit"),
        (27, 1, {}, "up to 26"),
        (24, 1, {"weights": squareform(np.arange(1.0, 277))}, "with weights or missing pairs"),
        (5, 2, {"level": "ordinal"}, "only the ratio level"),
        (501, 2, {"time_limit": 1}, "at most 500"),
    ],
)
def test_what_is_hopeless_is_refused(size, dims, options, words):
    with pytest.raises(citymds.InputError, match=words):
        citymds.fit(datasets.standard_simplex(size), dims, method="exact", **options)


@pytest.mark.parametrize("effort", [-1, float("nan"), "much"])
def test_a_bad_effort_is_refused(effort):
    with pytest.raises(citymds.InputError, match="effort"):
        Exact(effort=effort)


def test_the_command_shows_the_proof(citymds_command, tmp_path):
    cube = datasets.hypercube(3).matrix.astype(int).tolist()
    rows = [["", *"abcdefgh"], *([label, *row] for label, row in zip("abcdefgh", cube))]
    (tmp_path / "cube.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    done = citymds_command("fit", "cube.csv", "--method", "exact", "--json")
    assert "Proven optimal" in done.stderr
    assert json.loads(done.stdout)["lower_bound"] == pytest.approx(0.2244718, abs=TOLERANCE)
