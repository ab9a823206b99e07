"""Pairs are read by label, and their values by role."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import citymds
from citymds import Dissimilarities, FitWarning, InputError
from citymds.formats.companions import as_weights
from tests import naive

DELTA, WEIGHTS = naive.noise(5, 0), naive.noise(5, 1)


def pair_frame(names, size=5):
    rows = [(names[j], names[i], WEIGHTS[i, j], DELTA[i, j]) for i, j in combinations(range(size), 2)]
    return pd.DataFrame(rows, columns=["from", "to", "weight", "distance"]).sample(frac=1, random_state=0)


def in_order(data, names):
    rows = [data.labels.index(str(name)) for name in names[: len(data)]]
    return data.matrix[np.ix_(rows, rows)]


@pytest.mark.parametrize("size", [2, 3, 4, 5])
@pytest.mark.parametrize("names", [list("abcde"), [7, 3, 0, 12, 5]])
def test_pandas_pairs_are_read_by_label(names, size):
    frame = pair_frame(names, size)
    indexed = frame.set_index(["from", "to"])
    square = pd.DataFrame(DELTA, names, names).iloc[:size, :size]
    for given in (
        frame,
        frame.drop(columns="weight"),
        indexed,
        indexed["distance"],
        indexed["distance"].set_axis(indexed.index.to_flat_index()),
        square.stack(),
        *([square.stack().reset_index()] if size > 2 else []),
    ):
        assert_array_equal(in_order(Dissimilarities(given), names), DELTA[:size, :size])
    data = Dissimilarities(square)
    for given in (frame, indexed["weight"]):
        assert_array_equal(as_weights(given, data), WEIGHTS[:size, :size])


def test_labels_order_the_objects_of_pairs():
    assert_array_equal(Dissimilarities(pair_frame("abcde"), list("abcde")).matrix, DELTA)


def test_what_is_no_pair_list_is_read_as_before():
    assert_array_equal(Dissimilarities(pd.Series([1.0, 2, 3])).matrix, [[0, 1, 2], [1, 0, 3], [2, 3, 0]])
    index = pd.MultiIndex.from_product([list("ab"), list("xy")])
    assert len(Dissimilarities(pd.DataFrame(DELTA[:4, :4], index, index))) == 4
    for names in (None, ["sim", "weight", "distance"]):
        whole = pd.DataFrame([[0, 1, 2], [1, 0, 3], [2, 3, 0]], names, names)
        assert_array_equal(Dissimilarities(whole).matrix, whole)
    with pytest.raises(InputError, match="Features"):
        Dissimilarities(pd.DataFrame(np.random.default_rng(0).integers(9, size=(30, 3))))


def test_faults_of_pandas_pairs_are_named():
    frame = pair_frame("abcde")
    with pytest.warns(FitWarning, match="1 of 10 pairs are absent"):
        Dissimilarities(frame.iloc[1:])
    with pytest.raises(InputError, match="repeats conflict"):
        Dissimilarities(pd.concat([frame, frame.iloc[:1].assign(distance=9.0)]))
    with pytest.raises(InputError, match="'north', 'south'"):
        Dissimilarities(frame.set_axis(["from", "to", "north", "south"], axis=1))
    with pytest.raises(InputError, match="row 3 lacks a label"):
        Dissimilarities(frame.assign(to=frame["to"].where(np.arange(10) != 2)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("names", [("weight", "distance"), ("Pair weight", "dist_km"), ("wt", "value")])
@pytest.mark.parametrize("order", [[0, 1, 2, 3], [0, 1, 3, 2]])
def test_one_file_gives_the_data_and_the_weights(tmp_path, names, order):
    path = tmp_path / "pairs.csv"
    pair_frame("abcde").set_axis(["from", "to", *names], axis=1).iloc[:, order].to_csv(path, index=False)
    assert_array_equal(in_order(citymds.read(path), "abcde"), DELTA)
    assert_array_equal(as_weights(path, Dissimilarities(DELTA, list("abcde"))), WEIGHTS)


def test_a_guess_beside_weights_is_not_silent(tmp_path):
    path, frame = tmp_path / "pairs.csv", pair_frame("abcde")
    frame.rename(columns={"distance": "fare"}).to_csv(path, index=False)
    with pytest.warns(FitWarning, match="column 'fare', among 'weight', 'fare'"):
        assert_array_equal(in_order(citymds.read(path), "abcde"), DELTA)
    frame.rename(columns={"weight": "judges"}).iloc[:, [0, 1, 3, 2]].to_csv(path, index=False)
    with pytest.warns(FitWarning, match="column 'judges'"):
        assert_array_equal(as_weights(path, Dissimilarities(DELTA, list("abcde"))), WEIGHTS)


def test_a_lone_column_serves_whatever_its_name_and_similarities_take_their_own(tmp_path):
    path, frame = tmp_path / "pairs.csv", pair_frame("abcde")
    frame.drop(columns="distance").to_csv(path, index=False)
    assert_array_equal(in_order(citymds.read(path), "abcde"), WEIGHTS)
    frame.assign(similarity=1 - frame["weight"] / 2).to_csv(path, index=False)
    np.testing.assert_allclose(
        in_order(citymds.read(path, input="similarity", convert="one"), "abcde"), WEIGHTS / 2
    )
