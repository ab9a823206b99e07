import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import citymds
from tests import naive

QUICK = citymds.Auto(effort=0.25)
LEVELS = [("interval", "free"), ("ordinal", "free"), ("ordinal", "tied")]


def ratings(size, seed):
    """A seven-point scale, from noisy distances."""
    delta = naive.planted(size, 2, seed)[0] + 0.4 * naive.noise(size, seed)
    return np.ceil(delta / delta.max() * 7)


@pytest.mark.parametrize(
    ("level", "distort", "least", "missing"),
    [
        ("interval", lambda distance: 3 + 2 * distance, 0.9999, 0),
        ("interval", lambda distance: 3 + 2 * distance, 0.9999, 0.25),
        ("ordinal", lambda distance: np.exp(3 * distance), 0.995, 0),
        ("ordinal", np.sqrt, 0.995, 0.25),
    ],
)
def test_recovers_a_planted_layout_after_a_distortion(level, distort, least, missing):
    delta, points = naive.planted(25, 2, 1, missing)
    distorted = squareform(distort(squareform(delta, checks=False)))
    result = citymds.fit(distorted, level=level, method=QUICK, seed=0)
    assert np.corrcoef(pdist(result.coordinates, "cityblock"), pdist(points, "cityblock"))[0, 1] > least
    assert result.warnings == ()


@pytest.mark.parametrize(("level", "ties"), LEVELS)
def test_the_error_is_stress_one_and_beats_a_regression_after_a_ratio_fit(level, ties):
    delta, weights = ratings(11, 0), naive.noise(11, 1)
    delta[2, 5] = delta[5, 2] = np.nan
    result = citymds.fit(delta, weights=weights, level=level, ties=ties, method=QUICK, seed=0)
    assert result.relative_error == pytest.approx(
        naive.stress_one(delta, result.coordinates, level, ties, weights)
    )
    ratio = citymds.fit(delta, weights=weights, method=QUICK, seed=0)
    assert result.relative_error < naive.stress_one(delta, ratio.coordinates, level, ties, weights) - 1e-3

    fitted = result.fitted_dissimilarities
    assert np.isnan(fitted[2, 5])
    assert result.stress == pytest.approx(naive.stress(fitted, result.coordinates, weights))
    assert np.nansum(weights * fitted**2) == pytest.approx(np.nansum(weights * delta**2))
    spans = np.array(
        [
            (fitted[delta == rating].min(), fitted[delta == rating].max())
            for rating in np.unique(delta[delta > 0])
        ]
    )
    assert (np.diff(spans.ravel()) >= -1e-12).all()
    assert np.allclose(spans[:, 0], spans[:, 1]) == (level == "interval" or ties == "tied")


def test_an_ordinal_fit_sees_only_the_order():
    delta = naive.noise(10, 3)
    errors = [citymds.fit(values, level="ordinal", seed=0).relative_error for values in (delta, delta**3)]
    assert errors[0] == pytest.approx(errors[1], abs=1e-5)


def test_warns_when_clusters_collapse():
    cluster = np.arange(12) % 3
    delta = naive.noise(12, 0) + 2 * (cluster[:, None] != cluster)
    with pytest.warns(citymds.FitWarning, match="degenerate"):
        result = citymds.fit(delta, level="ordinal", method=QUICK, seed=0)
    assert "degenerate" in result.warnings[0]


@pytest.mark.parametrize("level", ["interval", "ordinal"])
@pytest.mark.parametrize("size", [2, 3, 6])
@pytest.mark.filterwarnings("ignore::citymds.FitWarning")
def test_equal_dissimilarities_give_a_finite_map(level, size):
    result = citymds.fit(1 - np.eye(size), level=level, method=QUICK, seed=0)
    assert 0.3 < pdist(result.coordinates, "cityblock").max() < 3


@pytest.mark.parametrize("method", ["meal", "hybrid", "anneal", "lattice", "smooth", "multistart", "exact"])
def test_a_method_that_cannot_serve_a_level_says_so(method):
    with pytest.raises(citymds.InputError, match="ratio"):
        citymds.fit(naive.noise(5, 0), level="ordinal", method=method)
