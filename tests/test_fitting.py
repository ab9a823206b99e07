"""The promises that every method makes, and the input that all of them refuse."""

import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest

import citymds
from citymds import datasets
from citymds.results.summary import evidence
from citymds.search.method import Method
from tests import naive

METHODS = [
    citymds.Auto(effort=0.3),
    citymds.Meal(max_pop=4),
    citymds.Hybrid(population=12, patience=60, restarts=6),
    citymds.Anneal(restarts=20, sweeps=200),
    citymds.Lattice(restarts=30),
    citymds.Smooth(starts=160),
    citymds.Multistart(starts=1500),
]
every_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: type(method).__name__)


def gappy():
    delta, weights = naive.noise(9, 0) * 40, naive.noise(9, 1) * 3
    delta[1, 4] = delta[4, 1] = np.nan
    delta[2, 3] = delta[3, 2] = weights[5, 6] = weights[6, 5] = 0
    return delta, weights


@every_method
@pytest.mark.parametrize("dims", [1, 3, 10])
@pytest.mark.filterwarnings("ignore::citymds.FitWarning")
def test_the_stress_is_that_of_the_centred_and_oriented_coordinates(method, dims):
    delta, weights = gappy()
    result = citymds.fit(delta, dims, weights=weights, method=method, seed=0)
    layout = result.coordinates
    assert (layout.shape, layout.dtype) == ((9, dims), np.float64)
    assert result.stress == pytest.approx(naive.stress(delta, layout, weights), abs=1e-12)
    assert result.relative_error == pytest.approx(naive.relative_error(delta, layout, weights), abs=1e-12)
    assert layout.mean(axis=0) == pytest.approx(0, abs=1e-10)
    assert (np.diff(layout.std(axis=0)) <= 1e-6).all()
    assert (layout[0] <= 1e-3).all()
    assert (result.lower_bound, result.proven_optimal) == (None, False)


@every_method
@pytest.mark.parametrize("target", [None, 0.3])
def test_a_seed_gives_one_result_for_any_jobs_or_executor(method, target):
    def outcome(**options):
        result = citymds.fit(naive.noise(10, 0), method=method, seed=7, target=target, **options)
        return result.coordinates.tolist(), result.searches, result.counts, len(result.runners_up)

    with ThreadPoolExecutor(2) as executor:
        assert outcome(jobs=3) == outcome(jobs=1) == outcome(executor=executor)


@every_method
@pytest.mark.parametrize("factor", [3.7, 1e-300, 1e300])
def test_scaling_the_dissimilarities_scales_the_layout(method, factor):
    delta = datasets.unit_simplex(7).matrix * 0.3  # many equally good layouts: the same one must come back
    plain, scaled = (citymds.fit(values, method=method, seed=1) for values in (delta, delta * factor))
    assert scaled.coordinates / factor == pytest.approx(plain.coordinates, abs=1e-9)
    assert scaled.relative_error == pytest.approx(plain.relative_error)


@every_method
def test_the_callers_arrays_and_random_state_are_untouched(method):
    given = (*gappy(), np.random.default_rng(0).random((9, 2)))
    copies = [array.copy() for array in given]
    states = np.random.get_state()[1].tolist(), np.random.get_state()[2], random.getstate()
    citymds.fit(given[0], weights=given[1], init=given[2], method=method)
    assert states == (np.random.get_state()[1].tolist(), np.random.get_state()[2], random.getstate())
    for array, copy in zip(given, copies):
        assert np.array_equal(array, copy, equal_nan=True)
        assert array.flags.writeable


@every_method
@pytest.mark.parametrize("time_limit", [None, 1e-9])
def test_the_result_is_never_worse_than_the_start(method, time_limit):
    delta = naive.noise(18, 4)
    best = citymds.fit(delta, seed=0)
    again = citymds.fit(delta, method=method, init=best, seed=1, time_limit=time_limit)
    assert again.relative_error <= best.relative_error + 1e-15


@every_method
@pytest.mark.parametrize("missing", [0, 1 / 3])
def test_planted_layouts_are_recovered(method, missing):
    delta, _ = naive.planted(12, 2, 2, missing)
    result = citymds.fit(delta, method=method, seed=0, target=1e-7)
    assert result.stopped_because == "target"
    assert naive.relative_error(delta, result.coordinates) <= 1e-7


@every_method
@pytest.mark.parametrize("dims", [1, 4])
def test_two_objects(method, dims):
    result = citymds.fit([[0, 5], [5, 0]], dims, method=method, seed=0)
    assert naive.distances(result.coordinates)[0, 1] == pytest.approx(5)


def test_a_drawn_seed_is_reported_and_repeats_the_run():
    first, second = (citymds.fit(datasets.standard_simplex(7)) for _ in range(2))
    assert first.seed != second.seed
    assert np.array_equal(
        citymds.fit(datasets.standard_simplex(7), seed=first.seed).coordinates, first.coordinates
    )


def test_a_missing_pair_is_a_pair_of_weight_zero_however_large():
    delta, weights = naive.noise(8, 0), np.ones((8, 8))
    huge = delta.copy()
    delta[0, 1] = delta[1, 0] = np.nan
    huge[0, 1] = huge[1, 0] = 1e200
    weights[0, 1] = weights[1, 0] = 0
    assert citymds.fit(huge, weights=weights, seed=0).coordinates == pytest.approx(
        citymds.fit(delta, seed=0).coordinates
    )


def test_the_library_is_silent_unless_asked(capsys):
    seen = []
    result = citymds.fit(naive.noise(8, 0), seed=0, progress=seen.append)
    assert seen[-1].relative_error == pytest.approx(result.relative_error)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"dims": 0}, "dims must be a whole number from 1 to 10"),
        ({"dims": 11}, "dims"),
        ({"dims": 2.5}, "dims"),
        ({"method": "best"}, "unknown method 'best'"),
        ({"method": citymds.Meal}, "unknown method"),
        ({"level": "nominal"}, "level must be one of"),
        ({"ties": "loose"}, "ties must be one of"),
        ({"seed": -1}, "seed"),
        ({"jobs": 0}, "jobs"),
        ({"time_limit": 0}, "time_limit"),
        ({"target": float("nan")}, "target"),
        ({"progress": "yes"}, "progress"),
        ({"init": np.zeros((5, 3))}, "3 axes, but dims is 2"),
        ({"init": np.eye(5, 2) * 1e200}, "vastly larger"),
        ({"weights": np.zeros((5, 5))}, "zero"),
        ({"weights": np.kron(np.eye(2), np.ones((3, 3)))[:5, :5]}, "2 groups .*'1', '2', '3'; '4', '5'"),
        ({"method": citymds.Meal(max_pop=100_000)}, "max_pop can be at most"),
        ({"method": citymds.Meal(min_radius=50)}, "diameter"),
        ({"checkpoint": "no/such/folder/best.json"}, "does not exist"),
    ],
)
def test_bad_settings_are_named(options, cause):
    with pytest.raises(citymds.InputError, match=cause):
        citymds.fit(naive.noise(5, 0), **options)


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        (citymds.Meal, "max_pop", 0),
        (citymds.Meal, "min_radius", -1),
        (citymds.Auto, "effort", 0),
        (citymds.Anneal, "cold", 1.4),
        (citymds.Hybrid, "population", 1),
        (citymds.Smooth, "steps", "many"),
        (citymds.Multistart, "starts", True),
    ],
)
def test_bad_method_settings_are_named(kind, name, value):
    with pytest.raises(citymds.InputError, match=name):
        kind(**{name: value})


def test_a_size_beyond_the_method_is_refused():
    with pytest.raises(citymds.InputError, match="use auto"):
        citymds.fit(datasets.standard_simplex(600), method="meal")


def test_too_few_pairs_get_a_warning_and_a_map():
    chain = np.where(np.abs(np.subtract.outer(range(6), range(6))) > 1, np.nan, 1 - np.eye(6))
    with pytest.warns(citymds.FitWarning, match="too few known pairs"):
        assert citymds.fit(chain, seed=0).relative_error < 1e-7


@pytest.mark.parametrize(
    ("method", "searches"),
    [
        (citymds.Anneal(3, 20), 3),
        (citymds.Hybrid(4, 5, 3), 3),
        (citymds.Smooth(48), 3),
        (citymds.Multistart(3), 3),
        (citymds.Meal(2, 2), 1),
    ],
)
def test_a_search_from_the_start_is_no_independent_evidence(method, searches):
    delta = naive.noise(18, 4)
    best = citymds.fit(delta, seed=0)
    assert citymds.fit(delta, method=method, seed=0).searches == searches
    again = citymds.fit(delta, method=method, init=best, seed=0)
    assert (again.searches, again.searches_at_best) == (searches - 1, 0)
    assert "No independent search" in " ".join(evidence(again))


def test_auto_cannot_agree_with_its_start():
    delta = naive.noise(40, 4)
    best = citymds.fit(delta, 3, method=citymds.Auto(0.3), seed=0)
    again = citymds.fit(delta, 3, method=citymds.Auto(0.02), init=best, seed=1)
    assert (again.stopped_because, again.searches_at_best) == ("work_limit", 0)


@dataclass(frozen=True)
class Scripted(Method):
    """Offers the true layout with a flattering error, and then does as it is told."""

    then: object

    def _search(self, run):
        run.offer(naive.planted(6, 2, 0)[1] / run.problem.scale * 1.1, 1e-4)
        return self.then(run)


def scripted(then, **options):
    return citymds.fit(naive.planted(6, 2, 0)[0], method=Scripted(then), **options)


def test_a_target_and_a_perfect_fit_rest_on_the_reported_error():
    assert scripted(lambda run: "finished", target=0.01).stopped_because == "finished"
    assert scripted(lambda run: "finished", target=0.11).stopped_because == "target"
    assert scripted(lambda run: "perfect_fit").stopped_because != "perfect_fit"


def test_a_bound_above_the_error_is_no_proof():
    with pytest.raises(RuntimeError, match="lower bound"):
        scripted(lambda run: setattr(run, "lower_bound", 0.1001))


def test_a_search_that_runs_out_of_memory_keeps_its_layout():
    result = scripted(lambda run: np.empty(2**60, np.uint8))
    assert (result.stopped_because, result.relative_error) == ("out_of_memory", pytest.approx(0.1))


@pytest.mark.filterwarnings("ignore::citymds.FitWarning")
@pytest.mark.parametrize("method", [citymds.Exact(effort=0), "auto", "multistart"])
@pytest.mark.parametrize("init", [None, 50 * np.eye(30, 3)])
def test_a_run_without_a_layout_says_so_and_beats_a_single_point(method, init):
    result = citymds.fit(naive.noise(30, 0), 3, method=method, init=init, time_limit=1e-9)
    assert result.relative_error < 1 and result.searches == 0
    assert "rough guess" in result.warnings[0]


@pytest.mark.parametrize("init", [None, np.eye(8, 2)])
def test_an_interrupt_before_any_layout_carries_none(interrupt_at_once, init, tmp_path):
    with pytest.raises(KeyboardInterrupt) as caught:
        citymds.fit(naive.noise(8, 0), init=init, checkpoint=tmp_path / "best.json")
    assert not isinstance(caught.value, citymds.Interrupted)
    assert not (tmp_path / "best.json").exists()


def test_a_checkpoint_gives_way_only_to_a_better_layout_or_another_problem(tmp_path):
    data, path = (
        citymds.Dissimilarities(naive.noise(18, 4), list("abcdefghijklmnopqr")),
        tmp_path / "best.json",
    )
    poor = {"method": citymds.Multistart(starts=2), "seed": 0, "checkpoint": path}
    citymds.fit(data, **poor)
    best = citymds.fit(data, seed=0, checkpoint=path)
    for same in (data, citymds.Dissimilarities(data.matrix[::-1, ::-1], data.labels[::-1])):
        with pytest.warns(citymds.FitWarning, match="holds a better layout"):
            assert citymds.fit(same, **poor).relative_error > best.relative_error
        assert path.read_text() == best.to_json() + "\n"
    for other in ({"data": data, "dims": 1}, {"data": data.matrix**2}):
        best.save(path)
        assert (
            citymds.fit(**other, **poor).relative_error
            == citymds.Result.load(path).relative_error
            > best.relative_error
        )


def test_an_interrupt_while_the_last_checkpoint_is_saved_keeps_the_result(tmp_path, monkeypatch):
    def press(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("citymds.fitting.Checkpoint.finish", press)
    with pytest.raises(citymds.Interrupted) as caught:
        citymds.fit(naive.noise(6, 0), checkpoint=tmp_path / "best.json")
    assert caught.value.result.stopped_because == "agreement"


@pytest.mark.parametrize("name", ["nonmetric", "nmds"])
def test_other_names_of_the_ordinal_level(name):
    data = citymds.datasets.error_perturbed(12, seed=0)
    result = citymds.fit(data, level=name, seed=0)
    assert result.relative_error == citymds.fit(data, level="ordinal", seed=0).relative_error
    assert (
        result.level
        == citymds.diagnose(result, level=name).level
        == citymds.scree(data, 1, level=name).level
        == "ordinal"
    )
