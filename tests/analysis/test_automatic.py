"""The whole analysis, of `citymds report DATA`."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import citymds
from citymds.analysis import automatic
from citymds.analysis.automatic import analyse

pytestmark = pytest.mark.filterwarnings("ignore::citymds.FitWarning")
NO_STABILITY = {"jackknife": 0, "permutations": 0}


def planted(metric="cityblock", dims=2, size=14, offset=0.0):
    rng = np.random.default_rng(3)
    distance = pdist(rng.random((size, dims)), metric)
    return squareform(offset + distance * rng.lognormal(0, 0.03, len(distance)))


def test_it_finds_the_planted_geometry_under_one_bar_and_the_map_is_that_of_fit():
    data, reports = planted("euclidean"), []
    result = analyse(
        data, simulations=9, jackknife=2, permutations=2, folds=5, seed=0, progress=reports.append
    )
    assert (result.dims, result.p, result.level, result.chosen) == (2, 2, "ratio", ("dims", "level", "p"))
    assert result.comparison.verdict == "euclidean" and result.jackknife and result.permutation_test
    np.testing.assert_array_equal(result.coordinates, citymds.fit(data, p=2, seed=0).coordinates)
    np.testing.assert_allclose(
        result.cross_validation.error, citymds.scree(data, 3, p=2, folds=5, seed=0).cross_validation.error
    )
    fractions = [report.fraction for report in reports]
    assert fractions == sorted(fractions) and fractions[-1] == 1
    assert citymds.Result.from_json(result.to_json()).chosen == result.chosen


@pytest.mark.parametrize(("dims", "offset", "level"), [(1, 0, "ratio"), (2, 1.0, "spline"), (4, 0, "ratio")])
def test_an_offset_costs_a_level_and_not_an_axis(dims, offset, level):
    result = analyse(planted("euclidean", dims, 20, offset), p=2, folds=5, seed=0, **NO_STABILITY)
    assert (result.dims, result.level) == (dims, level)
    assert result.cross_validation.dims[-1] == max(3, dims + 1)


def test_a_curve_is_not_allowed_to_hide_a_code_for_missing():
    data = planted()
    data[2, 3] = data[3, 2] = 999
    result = analyse(data, p=1, folds=3, seed=0, **NO_STABILITY)
    assert result.level == "ratio" and "'3' with '4' is 999" in result.warnings[0]


def test_what_a_flag_fixes_is_not_chosen():
    result = analyse(planted(), dims=1, p=2, level="nmds", folds=3, seed=0, **NO_STABILITY)
    assert (result.dims, result.p, result.level, result.chosen, result.comparison) == (
        1,
        2,
        "ordinal",
        (),
        None,
    )
    assert result.cross_validation.best_dims == 2


def test_large_data_go_without_the_long_analyses_unless_asked_and_the_result_says_so(monkeypatch):
    monkeypatch.setattr(automatic, "MOST_FOR_REFITS", (10, 10))
    monkeypatch.setattr(automatic, "MOST_FOR_COMPARISON", (10, 10))
    result = analyse(planted(), permutations=2, seed=0)
    assert (result.chosen, result.cross_validation, result.comparison, result.jackknife) == (
        (),
        None,
        None,
        None,
    )
    assert len(result.permutation_test.shuffled) == 2
    for sentence, subject in zip(
        result.omitted, ["Cross-validation", "geometries", "(the jackknife)"], strict=True
    ):
        assert subject in sentence and "more than 10 objects" in sentence


def test_three_objects_and_a_chain_of_pairs_still_get_a_map():
    assert "at least 4 objects" in analyse(planted(size=3), seed=0).omitted[0]
    chain = np.where(np.abs(np.subtract.outer(range(6), range(6))) > 1, np.nan, planted(size=6))
    assert "to hold any out" in analyse(chain, p=1, permutations=0, seed=0).omitted[0]


@pytest.mark.parametrize(
    "bad",
    [
        {"simulations": 2},
        {"jackknife": 1},
        {"resamples": 30},
        {"time_limit": -1},
        {"folds": -1},
        {"p": 1, "simulations": 9},
    ],
)
def test_a_bad_setting_is_refused_before_any_work(bad, monkeypatch):
    monkeypatch.delattr("citymds.fitting.refit")
    with pytest.raises(citymds.InputError):
        analyse(planted(), **bad)


@pytest.mark.parametrize("stage", ["fitting the map", "testing its stability"])
def test_ctrl_c_keeps_the_map_and_the_finished_analyses(stage):
    pressed = []

    def press(progress):
        if progress.note == stage and not pressed:
            pressed.append(stage)
            raise KeyboardInterrupt

    with pytest.raises(citymds.Interrupted) as caught:
        analyse(planted(size=8), dims=2, level="ratio", folds=2, simulations=9, seed=0, progress=press)
    result = caught.value.result
    assert result.stopped_because == "interrupted" and result.relative_error < 0.05
    assert result.comparison and result.cross_validation and not result.permutation_test
