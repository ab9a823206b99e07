"""All that follows a fit knows its geometry."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import ortho_group
from sklearn.utils.estimator_checks import check_estimator

import citymds
from citymds import CityBlockMDS, InputError, MinkowskiMDS, Result
from citymds.model.space import Space
from citymds.results.summary import fit_summary
from tests import naive

DATA = citymds.datasets.error_perturbed(10, 3, seed=0)
STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture(scope="module")
def euclidean():
    return citymds.fit(DATA, 3, p=2, seed=0)


def test_only_a_euclidean_map_is_aligned_by_rotation(euclidean, tmp_path):
    turned = euclidean.coordinates @ ortho_group.rvs(3, random_state=0) + 5
    euclidean.save(tmp_path / "map.json")
    for reference, p in [(euclidean, None), (tmp_path / "map.json", None), (euclidean.coordinates, 2)]:
        assert citymds.align(turned, reference, p=p) == pytest.approx(euclidean.coordinates)
    kept = citymds.align(turned, euclidean.coordinates)
    assert naive.distances(kept) == pytest.approx(naive.distances(turned))


def test_rotating_a_euclidean_result_is_no_edit(euclidean):
    copy = Result.from_json(euclidean.to_json())
    copy.coordinates[:] = copy.coordinates @ ortho_group.rvs(3, random_state=0)
    assert (copy.stopped_because, copy.warnings) == ("agreement", ())


@pytest.mark.parametrize(("size", "dims", "p"), [(7, 2, 2), (7, 3, 2), (3, 4, 2), (9, 3, 3)])
def test_free_parameters_are_the_rank_of_the_distances_slopes(size, dims, p):
    layout = np.random.default_rng(0).random((size, dims))
    slopes = [
        naive.slope(lambda moved, pair=pair: naive.distances(moved, p)[pair], layout, 1e-6).ravel()
        for pair in zip(*np.triu_indices(size, 1))
    ]
    assert Space(dims, p).free_parameters(size) == np.linalg.matrix_rank(slopes, 1e-7)


@pytest.mark.parametrize("p", [1.5, 2, np.inf])
def test_diagnostics_and_the_jackknife_use_its_distances(p):
    result = citymds.stability(DATA, p=p, permutations=0, folds=0, seed=0)
    for found in (
        citymds.diagnose(result),
        citymds.diagnose(result.coordinates, DATA, p=p),
        citymds.diagnose(result, DATA),
    ):
        assert found.stress_1 == pytest.approx(
            naive.stress_one(DATA.matrix, result.coordinates, "ratio", p=p)
        )
        assert "share of the variance" in str(found)
    moves = np.linalg.norm(result.jackknife.layouts - result.coordinates, p, axis=2)
    assert result.jackknife.spread == pytest.approx(np.nanmean(moves, axis=0))
    assert np.linalg.norm(Space(2, p).unit_ball(), p, axis=1) == pytest.approx(1)


def test_no_text_says_that_euclidean_axes_mean_something(euclidean, tmp_path):
    metadata = {"size": np.arange(10.0)}
    citymds.write_report(euclidean, tmp_path / "page.html", metadata=metadata)
    page = (tmp_path / "page.html").read_text(encoding="utf-8").partition("<script")[0]
    assert "Euclidean map of 10" in page and "no meaning of their own" in page and "p=2" in page
    page = page.replace("with city-block distances (version", "")  # the software's own title
    assert not any(
        claim in page for claim in ("What the axes mean", "may name it", "must not be rotated", "ity-block")
    )
    assert "do not name an axis" in str(citymds.correlate_axes(euclidean, metadata))
    assert "Any rotation" in " ".join(fit_summary(euclidean))


@pytest.mark.parametrize(
    ("options", "version"),
    [({}, 1), ({"p": 2}, 2), ({"p": np.inf}, 2), ({"level": "spline"}, 2), ({"model": "weighted"}, 2)],
)
def test_what_the_first_release_would_misread_has_version_2(options, version):
    result = citymds.fit(citymds.datasets.rating_study(8, 4, seed=0), seed=0, **options)
    assert json.loads(result.to_json())["format_version"] == version
    for loaded in (Result.from_json(result.to_json()), pickle.loads(pickle.dumps(result))):
        assert loaded.to_json() == result.to_json() and loaded.p == result.p


@pytest.mark.parametrize("name", ["result-2-weighted", "result-2-comparison", "result-2-dominance"])
def test_stored_results_of_version_2_open_whole(name):
    stored = json.loads((STORED / f"{name}.json").read_text(encoding="utf-8"))
    stored.pop("verdict", None)
    written = json.loads(Result.load(STORED / f"{name}.json").to_json())
    assert {key: written[key] for key in stored} == stored


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("p", 0.5),
        ("subject_weights", None),
        ("subject_weights", [[1.0]]),
        ("subjects", []),
        ("model", "mean"),
    ],
)
def test_damage_to_the_new_fields_is_noticed(key, value):
    stored = json.loads((STORED / "result-2-weighted.json").read_text(encoding="utf-8"))
    with pytest.raises(InputError, match="damaged"):
        Result.from_json(json.dumps(stored | {key: value}))


def test_a_checkpoint_of_another_geometry_holds_nothing_back(tmp_path):
    errors = [
        citymds.fit(DATA, p=p, seed=0, checkpoint=tmp_path / "kept.json").relative_error for p in (1, 2)
    ]
    assert errors[0] < errors[1] and Result.load(tmp_path / "kept.json").p == 2


@pytest.mark.filterwarnings("ignore")
def test_the_estimator_passes_every_check():
    check_estimator(MinkowskiMDS())


@pytest.mark.parametrize("p", [1.5, 2, 3, np.inf])
def test_new_objects_are_placed_in_its_geometry(p):
    points, new = np.split(np.random.default_rng(0).random((40, 2)), [25])
    model = MinkowskiMDS(p=p, metric="precomputed", random_state=0).fit(
        cdist(points, points, "minkowski", p=p)
    )
    across = cdist(new, points, "minkowski", p=p)
    assert cdist(model.transform(across), model.embedding_, "minkowski", p=p) == pytest.approx(
        across, abs=1e-5
    )


def test_city_block_is_its_p_of_1():
    points = np.random.default_rng(0).random((12, 3))
    city, general = (
        model.fit_transform(points)
        for model in (CityBlockMDS(random_state=0), MinkowskiMDS(p=1, random_state=0))
    )
    np.testing.assert_array_equal(city, general)
    assert "p" not in CityBlockMDS().get_params()
    assert MinkowskiMDS(3, random_state=0).fit(points).relative_error_ < 1e-8
