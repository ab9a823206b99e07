from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import pdist, squareform
from sklearn.isotonic import IsotonicRegression

from citymds import Dissimilarities, InputError, Result, datasets, diagnose
from citymds.results.tables import estimate
from tests.plots.results import planted, planted_data, result_of, sampled


def test_figures_match_their_formulas_with_weights_and_missing_pairs():
    layout, data = planted_data(9, 3)
    matrix = data.matrix.copy()
    matrix[2, 5] = matrix[5, 2] = np.nan
    weights = squareform(np.random.default_rng(0).uniform(0.5, 3, 36))
    found = diagnose(1.3 * layout, Dissimilarities(matrix, data.labels), weights=weights)

    known = [pair for pair in combinations(range(9), 2) if pair != (2, 5)]
    d = np.array([1.3 * np.abs(layout[i] - layout[j]).sum() for i, j in known])
    delta, w = (np.array([table[pair] for pair in known]) for table in (matrix, weights))
    terms = w * (d - delta) ** 2
    assert found.stress == pytest.approx(terms.sum())
    assert found.relative_error == pytest.approx(np.sqrt(terms.sum() / (w @ delta**2)))
    least = minimize_scalar(lambda slope: w @ (d - slope * delta) ** 2)
    assert found.stress_1 == pytest.approx(np.sqrt(least.fun / (w @ d**2)))
    assert found.best_scale == pytest.approx(minimize_scalar(lambda c: w @ (c * d - delta) ** 2).x)
    unexplained = w @ (d - np.polyval(np.polyfit(delta, d, 1, w=np.sqrt(w)), delta)) ** 2
    assert found.variance_accounted_for == pytest.approx(
        1 - unexplained / (w @ (d - np.average(d, weights=w)) ** 2)
    )

    own = sum(term for term, pair in zip(terms, known) if 4 in pair)
    assert found.object_share["item 4"] == pytest.approx(own / 2 / terms.sum())
    by_axis = np.array([pdist(layout[:, [axis]]).sum() for axis in range(3)])
    assert list(found.axis_share.values()) == pytest.approx(by_axis / by_axis.sum())

    assert found.residual("item 1", "item 0") == pytest.approx(d[0] - delta[0])
    assert np.isnan(found.residual("item 2", "item 5"))
    assert [pair.weight * pair.residual**2 for pair in found.pairs()] == pytest.approx(sorted(terms)[::-1])
    assert found.pairs(1)[0][:2] == tuple(f"item {row}" for row in known[terms.argmax()])


def test_ordinal_stress_1_is_kruskals_at_any_scale():
    layout, data = planted_data(15)
    d = pdist(layout, "cityblock")
    monotone = IsotonicRegression().fit_transform(squareform(data.matrix), d)
    expected = np.sqrt(((d - monotone) ** 2).sum() / (d @ d))
    assert diagnose(40 * layout, data, level="ordinal").stress_1 == pytest.approx(expected)


@pytest.mark.parametrize("level", ["ratio", "interval", "ordinal"])
def test_at_the_best_scale_the_relative_error_is_stress_1(level):
    layout, data = planted_data(10)
    found = diagnose(1e200 * layout, data, level=level, rescale=True)
    assert found.relative_error == pytest.approx(diagnose(layout, data, level=level).stress_1)
    assert found.best_scale == pytest.approx(1)


def test_a_saved_result_needs_no_data():
    layout, data = planted_data(10)
    saved = Result.from_json(result_of(layout, data, level="interval").to_json())
    assert diagnose(saved).pairs() == diagnose(layout, data, level="interval").pairs()
    assert str(diagnose(saved)) == str(diagnose(saved, data))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_the_units_do_not_matter(scale):
    found, usual = diagnose(planted(8, scale=scale)), diagnose(planted(8))
    for name in ("stress_1", "variance_accounted_for", "best_scale", "axis_share", "object_share"):
        assert getattr(found, name) == pytest.approx(getattr(usual, name))
    assert "Worst pair" in str(found)


@pytest.mark.filterwarnings("error")
def test_what_is_undefined_is_said_to_be():
    assert np.isnan(diagnose(planted(5).coordinates, datasets.standard_simplex(5)).variance_accounted_for)
    collapsed = diagnose(np.zeros((5, 2)), datasets.standard_simplex(5), rescale=True)
    assert collapsed.relative_error == 1
    assert "undefined" in str(collapsed)


def test_standard_errors_match_the_scatter_between_samples():
    found = [diagnose(sampled(500, pairs=4000, seed=seed)) for seed in range(60)]
    for name in ("stress_1", "variance_accounted_for"):
        stated = np.mean([item.standard_errors[name] for item in found])
        assert stated == pytest.approx(np.std([getattr(item, name) for item in found]), rel=0.3)
    assert "0.100000 ± 0.000700" in str(found[0])


def test_a_small_standard_error_is_not_rounded_away():
    assert estimate(0.05, 0.000032, ".4f") == "0.05000 ± 0.00003"
    assert estimate(0.9958, 0.00004, ".2%") == "99.580% ± 0.004%"


def test_labels_cannot_command_the_terminal():
    assert "\x1b" not in str(diagnose(planted(3, labels=["\x1b[2J", "b", "c"])))


def test_refuses():
    with pytest.raises(InputError, match="give the data"):
        diagnose(np.ones((3, 2)))
    with pytest.raises(InputError, match="give the data"):
        diagnose(planted(3), level="ordinal")
    with pytest.raises(InputError, match="no object 'x'"):
        diagnose(planted(3)).residual("item 0", "x")
    with pytest.raises(InputError, match="only a sample"):
        diagnose(sampled(5000, pairs=100)).residual("row 0", "row 1")
