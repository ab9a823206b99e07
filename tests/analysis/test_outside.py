from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import citymds
from citymds import correlate_axes
from tests.plots.results import planted, sampled


def test_numbers_are_matched_by_label_and_gaps_left_out():
    result = planted(12, 3)
    values = np.round(result.coordinates[:, 1] ** 3)
    metadata = pd.DataFrame({"size": values}, index=result.labels).iloc[:0:-1]
    found = correlate_axes(result, metadata)
    for axis, coordinates in enumerate(result.coordinates[1:].T):
        assert found.pearson["size"][axis] == pytest.approx(stats.pearsonr(values[1:], coordinates).statistic)
        assert found.spearman["size"][axis] == pytest.approx(
            stats.spearmanr(values[1:], coordinates).statistic
        )
    assert found.objects == {"size": 11}
    assert found.to_frame().loc[("size", "pearson"), "axis2"] == found.pearson["size"][1]


def test_groups_get_the_correlation_ratio_of_an_analysis_of_variance():
    result = planted(12)
    f = stats.f_oneway(*(result.coordinates[start::3] for start in range(3))).statistic
    assert correlate_axes(result, {"kind": list("abc") * 4}).eta["kind"] == pytest.approx(
        np.sqrt(2 * f / (2 * f + 9))
    )


@pytest.mark.filterwarnings("error")
def test_what_says_nothing_is_undefined():
    result = planted(6)
    flat = replace(result, coordinates=result.coordinates * [1e300, 0])
    metadata = {"same": [2] * 6, "two": [1, 2, *[None] * 4], "name": list("abcdef"), "rank": list(range(6))}
    found = correlate_axes(flat, metadata)
    assert np.isnan([found.pearson["same"], found.pearson["two"], found.eta["name"]]).all()
    assert np.isnan(found.pearson["rank"]).tolist() == [False, True]


def test_the_axes_of_the_rectangles_are_width_and_height(outside_data):
    result = citymds.fit(citymds.read(outside_data / "classic" / "rectangles.csv"), seed=0, jobs=1)
    found = correlate_axes(result, outside_data / "classic" / "rectangles_design.tsv")
    strengths = np.abs([found.pearson["Width"], found.pearson["Height"]])
    assert sorted(strengths.argmax(axis=1)) == [0, 1]
    assert strengths.max(axis=1).min() > 0.9
    assert strengths.min(axis=1).max() < 0.2


def test_p_values_agree_with_all_permutations():
    result, values, kinds = planted(7), np.array([3, 1, 4, 1, 5, 9, 2.0]), np.array(list("aabbbab"))
    found, layout = correlate_axes(result, {"x": values, "kind": list(kinds)}), result.coordinates
    orders, centred = np.array(list(permutations(range(7)))), layout - layout.mean(axis=0)

    def share_as_large(statistics):
        return np.mean(np.abs(statistics) >= np.abs(statistics[0]) - 1e-12, axis=0)

    products = (values - values.mean())[orders]
    planes = np.linalg.lstsq(centred, products.T)
    between = sum(((kinds[orders] == kind) @ centred) ** 2 / (kinds == kind).sum() for kind in "ab")
    assert found.r_squared["x"] == pytest.approx(1 - planes[1][0] / (products[0] @ products[0]))
    assert found.r_squared["kind"] == pytest.approx(between[0].sum() / (centred**2).sum())
    assert found.p_values["pearson"]["x"] == pytest.approx(share_as_large(products @ centred), abs=0.02)
    assert found.p_values["eta"]["kind"] == pytest.approx(share_as_large(between), abs=0.02)
    assert found.p_values["r_squared"] == pytest.approx(
        {
            "x": share_as_large(((centred @ planes[0]) ** 2).sum(axis=0)),
            "kind": share_as_large(between.sum(axis=1)),
        },
        abs=0.02,
    )
    assert (
        found.to_frame(p_values=True).loc[("x", "spearman")].tolist()
        == found.p_values["spearman"]["x"].tolist()
    )


def test_of_very_many_objects_a_sample_is_tested():
    result, noise = sampled(12_000), np.random.default_rng(5).normal(size=12_000)
    found = correlate_axes(result, {"weak": result.coordinates[:, 0] + 5 * noise, "noise": noise})
    assert found.p_values["pearson"]["weak"][0] == 0.001
    assert found.p_values["r_squared"]["noise"] > 0.01
