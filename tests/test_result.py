import json
from pathlib import Path

import numpy as np
import pytest

import citymds
from tests import naive

STORED = Path(__file__).parent / "stored"


def stored():
    return json.loads((STORED / "result-1.json").read_text(encoding="utf-8"))


def test_a_result_of_format_1_opens_whole():
    result = citymds.Result.load(STORED / "result-1.json")
    written = json.loads(result.to_json())
    assert {key: written[key] for key in stored()} == stored()
    assert result.jackknife.layouts.shape == (10, 10, 2)
    weights = np.zeros((10, 10))
    weights[result.pairs.first, result.pairs.second] = result.pairs.weight
    assert result.stress == pytest.approx(
        naive.stress(result.fitted_dissimilarities, result.coordinates, weights)
    )


def test_stored_coordinates_still_serve_as_a_start():
    result = citymds.Result.load(STORED / "result-1.json")
    digits = citymds.datasets.seven_segment_digits()
    found = citymds.diagnose(STORED / "coordinates.csv", digits)
    assert found.stress == pytest.approx(naive.stress(digits.matrix, result.coordinates))


@pytest.mark.parametrize("scale", [1, 1e300])
def test_json_round_trip(scale, tmp_path):
    data = citymds.Dissimilarities(naive.noise(6, 0) * scale, ["=1+1", "é", "</script>", "a,b", "NA", "01"])
    result = citymds.fit(data, seed=0)
    result.save(tmp_path / "result.json")
    loaded = citymds.Result.load(tmp_path / "result.json")
    assert (loaded.labels, loaded.stress, loaded.history) == (data.labels, result.stress, result.history)
    assert np.array_equal(loaded.coordinates, result.coordinates)
    assert loaded.to_json() == result.to_json()
    assert loaded.to_frame().loc["01"].tolist() == result.coordinates[5].tolist()


def test_unknown_keys_are_ignored():
    assert citymds.Result.from_json(json.dumps(stored() | {"added_later": 1})).seed == stored()["seed"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 99}, "upgrade"),
        ({"format_version": None}, "not a saved citymds result"),
        ({"labels": ["a"]}, "do not fit 1 labels"),
        ({"coordinates": [[1, 2], [3]]}, "coordinates"),
        ({"seed": "x"}, "seed"),
        ({"level": "nominal"}, "level"),
        ({"pairs": {"first": [0], "second": [10], "dissimilarity": [1], "fitted": [1]}}, "pairs"),
        ({"pairs": {}}, "lacks 'first'"),
        ({"runners_up": [{"coordinates": [[0]], "relative_error": 1}]}, "runners_up"),
    ],
)
def test_a_damaged_result_is_refused_by_name(change, cause):
    with pytest.raises(citymds.InputError, match=cause):
        citymds.Result.from_json(json.dumps(stored() | change))


def test_a_file_that_is_not_json_is_refused():
    with pytest.raises(citymds.InputError, match=r"coordinates\.csv: not a saved"):
        citymds.Result.load(STORED / "coordinates.csv")
