from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform
from sklearn.isotonic import IsotonicRegression

from citymds import InputError, plots
from citymds.results.findings import Scree
from tests.plots.results import planted, planted_data, result_of, sampled, with_findings


def line(ax, label):
    (found,) = [item for item in ax.lines if item.get_label().startswith(label)]
    return found.get_xydata().T


@pytest.mark.parametrize("level", ["ratio", "interval", "ordinal"])
def test_shepard_shows_each_pair_and_the_fitted_curve(drawn, level):
    layout, data = planted_data(12)
    delta, distance = squareform(data.matrix), pdist(layout, "cityblock")
    ax = drawn(plots.shepard, result_of(layout, data, level=level))
    np.testing.assert_allclose(ax.collections[0].get_offsets(), np.column_stack([delta, distance]))
    across, up = ax.lines[0].get_xydata().T
    if level == "ratio":
        np.testing.assert_array_equal(across, up)
    elif level == "interval":
        np.testing.assert_allclose(np.polyval(np.polyfit(across, up, 1), across), up)
        assert up[-1] > up[0]
    else:
        monotone = IsotonicRegression().fit(delta, distance).predict(across)
        np.testing.assert_allclose(up / up[-1], monotone / monotone[-1])


def test_shepard_counts_many_pairs_in_cells(drawn):
    ax = drawn(plots.shepard, sampled(1000))
    assert ax.collections[0].get_array().sum() == 20_000
    assert "sample of 20,000 pairs" in ax.texts[0].get_text()


@pytest.mark.parametrize(("size", "bars"), [(8, 8), (60, 25)])
def test_stress_by_object_runs_from_the_worst(drawn, size, bars):
    result = planted(size)
    ax = drawn(plots.stress_by_object, result)
    shown = [(bar.get_width(), tick.get_text()) for bar, tick in zip(ax.patches, ax.get_yticklabels())]
    assert shown == sorted(zip(100 * result.object_share, result.labels), reverse=True)[:bars]


def test_progress_runs_to_the_end_and_shows_the_bound(drawn):
    result = with_findings(planted(6))
    ax = drawn(plots.progress, result)
    assert ax.lines[0].get_xydata().tolist() == [*map(list, result.history), [1.5, result.relative_error]]
    assert set(line(ax, "Lower bound")[1]) == {result.lower_bound}


@pytest.mark.parametrize("error", [0.109856447622, 1e-9])
def test_progress_draws_round_off_as_flat_with_short_ticks(drawn, error):
    ax = drawn(plots.progress, replace(planted(6), history=((0.1, error + 1e-13), (0.2, error))))
    assert np.ptp(ax.transData.transform(ax.lines[0].get_xydata())[:, 1]) < 0.01
    assert max(len(tick.get_text().lstrip("−")) for tick in ax.get_yticklabels()) <= 7


@pytest.mark.parametrize("dims", [1, 2, 3])
def test_runners_up_are_aligned_and_name_who_moved(drawn, dims):
    (panel,) = drawn(plots.runners_up, with_findings(planted(20, dims))).child_axes
    assert [text.get_text() for text in panel.texts] == ["item 0"]
    assert "+5%" in panel.get_title()


def test_says_so_when_there_is_no_runner_up(drawn):
    assert "no other local minimum" in drawn(plots.runners_up, planted(4)).texts[0].get_text()


def test_scree_shows_all_three_curves_and_the_choice(drawn):
    held_out = with_findings(planted(4)).cross_validation
    scree = Scree(held_out.dims, np.array([0.3, 0.08, 0.05]), np.array([0.3, 0.12, 0.1]), held_out)
    ax = drawn(plots.scree, scree)
    np.testing.assert_array_equal(line(ax, "City-block"), [scree.dims, scree.error])
    np.testing.assert_array_equal(line(ax, "Euclidean")[1], scree.euclidean_error)
    curve, chosen = (item.lines[0].get_xydata().tolist() for item in ax.containers)
    assert curve == [[1, 0.4], [2, 0.1], [3, 0.2]]
    assert chosen == [[2, 0.1]]
    assert len(drawn(plots.scree, replace(scree, euclidean_error=None, cross_validation=None)).lines) == 1


def test_permutation_test_counts_every_shuffle(drawn):
    ax = drawn(plots.permutation_test, with_findings(planted(4)))
    assert sum(bar.get_height() for bar in ax.patches) == 19
    assert set(line(ax, "Real data (p = 0.05)")[0]) == {0.1}


@pytest.mark.parametrize("plot", [plots.permutation_test, plots.cross_validation])
def test_an_analysis_that_was_not_made_is_refused(plot):
    with pytest.raises(InputError, match="citymds stability"):
        plot(planted(4))
