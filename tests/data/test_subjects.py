import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import citymds
from citymds import Dissimilarities, InputError, Subjects
from tests import naive
from tests.formats.studies import LABELS, MATRICES, NAMES, trials


def with_gaps():
    matrices = MATRICES.copy()
    matrices[:2, [0, 1], [1, 0]] = matrices[0, [2, 3], [3, 2]] = np.nan
    return matrices


def test_every_form_gives_the_same_study():
    frames = [pd.DataFrame(matrix, LABELS, LABELS) for matrix in MATRICES]
    header, *rows = trials("t:trial", "s:subject", "a:left", "b:right", "r:rt", "v:rating")
    for data in (
        Subjects(MATRICES, LABELS, NAMES),
        Subjects(MATRICES.tolist(), LABELS, NAMES),
        Subjects([frames[0], frames[1].iloc[::-1], Dissimilarities(frames[2])], subjects=NAMES),
        Subjects(dict(zip(NAMES, (frame.iloc[::-1] for frame in frames))), LABELS),
        Subjects(pd.DataFrame(rows, columns=header)),
        pickle.loads(pickle.dumps(Subjects(MATRICES, LABELS, NAMES))),
    ):
        assert (data.labels, data.subjects, len(data)) == (tuple(LABELS), tuple(NAMES), 5)
        assert_array_equal(data.matrices, MATRICES)
        assert_allclose(data.mean().matrix, MATRICES.mean(axis=0))
    assert MATRICES.flags.writeable and not Subjects(MATRICES).matrices.flags.writeable


def test_the_mean_model_minimises_the_subjects_summed_stress():
    matrices, weights = with_gaps(), naive.noise(5, 0)
    for given in (None, weights):
        results = [citymds.fit(data, weights=given, seed=0) for data in (Subjects(matrices), matrices)]
        assert_array_equal(*(result.coordinates for result in results))
        rivals = [
            results[0].coordinates,
            citymds.fit(np.nanmean(matrices, axis=0), weights=given, seed=0).coordinates,
        ]
        ours, unweighted = (
            sum(naive.stress(matrix, layout, given) for matrix in matrices) for layout in rivals
        )
        within = sum(
            np.nansum((1 if given is None else given) * (matrix - np.nanmean(matrices, axis=0)) ** 2) / 2
            for matrix in matrices
        )
        assert ours < unweighted and ours == pytest.approx(results[0].stress + within)


def test_whatever_takes_a_matrix_takes_subjects():
    data = Subjects(with_gaps(), LABELS)
    result = citymds.fit(data, 1, seed=0)
    model = citymds.CityBlockMDS(1, metric="precomputed", random_state=0).fit(data)
    assert_array_equal(model.transform(data), result.coordinates)
    assert citymds.diagnose(result.coordinates, data).relative_error == pytest.approx(result.relative_error)
    assert citymds.scree(data, 1, seed=0).error[0] == pytest.approx(result.relative_error)
    assert citymds.stability(data, 1, permutations=2, folds=2, seed=0).labels == tuple(LABELS)
    with pytest.raises(InputError, match="metric='precomputed'"):
        citymds.CityBlockMDS().fit(data)


def test_the_largest_values_do_not_overflow():
    assert_allclose(Subjects(MATRICES * 1e307).mean().matrix / 1e307, MATRICES.mean(axis=0))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "no subjects"),
        (("ratings.csv",), "citymds.read"),
        ((MATRICES[:, :4],), r"shape \(subjects, n, n\)"),
        (([MATRICES[0], MATRICES[1, :4, :4]],), "subject '2': there are 4 objects"),
        ((MATRICES * [[[1]], [[-1]], [[1]]],), "subject '2'.*negative"),
        ((10 - MATRICES,), "similarities"),
        ((MATRICES * np.nan,), "all zero or missing"),
        ((MATRICES, None, ["x", "y"]), "2 labels for 3 subjects"),
        ((pd.DataFrame(MATRICES[0]),), "column named 'subject'"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        Subjects(*arguments)
