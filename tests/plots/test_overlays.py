"""Outlines and arrows on the map."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.collections import PolyCollection
from scipy.stats import chi2
from sklearn.linear_model import LinearRegression

from citymds import plots
from citymds.plots.arrows import MOST_ARROWS, Arrows
from tests.plots.results import planted, sampled


def outlines(ax):
    return [item.get_paths()[0] for item in ax.collections if type(item) is PolyCollection]


def texts(ax):
    return [text.get_text() for text in ax.texts if text.get_visible()]


def test_a_hull_runs_through_the_outermost_members_and_objects_without_a_group_get_none(drawn):
    layout = np.array([[0, 0], [4, 0], [4, 4], [0, 4], [2, 1], [9, 9], [8, 7], [7, 9], [6, 1.0]])
    result = replace(planted(9), coordinates=layout)
    ax = drawn(plots.map, result, color_by=[*"aaaaa", None, None, None, "b"], outline="hull")
    (hull,) = outlines(ax)
    assert set(map(tuple, hull.vertices)) == set(map(tuple, layout[:4]))
    assert "Groups of under 2 have none" in texts(ax)[-1]


def test_an_ellipse_is_the_normal_contour_of_its_group_and_lies_in_the_frame(drawn):
    result = planted(12)
    ax = drawn(plots.map, result, color_by=list("ab") * 6, outline="ellipse")
    for start, path in enumerate(outlines(ax)):
        members = result.coordinates[start::2]
        gaps = path.vertices - members.mean(axis=0)
        radii = np.einsum("ck,kl,cl->c", gaps, np.linalg.inv(np.cov(members.T)), gaps)
        assert radii == pytest.approx(chi2.ppf(0.95, 2))
        assert ax.bbox.count_contains(ax.transData.transform(path.vertices)) == len(gaps)
    assert start == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("dims", "kind"), [(1, "ellipse"), (2, "hull"), (2, "ellipse"), (3, "hull"), (3, "ellipse"), (4, "hull")]
)
def test_groups_on_a_line_or_in_one_point_and_constant_variables_do_no_harm(drawn, dims, kind):
    result = planted(9, dims)
    layout = result.coordinates.copy()
    layout[:3], layout[3:6] = layout[0], np.outer([1, 2, 3], np.ones(dims))
    metadata = {"kind": list("aaabbbccc"), "$rising$": layout[:, 0], "same": [1] * 9}
    ax = drawn(
        plots.map,
        replace(result, coordinates=layout),
        metadata=metadata,
        color_by="kind",
        outline=kind,
        arrows=True,
        labels=False,
    )
    assert texts(ax.child_axes[0] if dims == 4 else ax)[0] == "$rising$"
    assert "The 1 closest of 2 variables" in texts(ax)[-1].replace("\n", " ")


def test_an_arrow_follows_the_regression_and_its_length_the_multiple_correlation():
    rng = np.random.default_rng(1)
    points = rng.normal(size=(40, 2)) @ [[2, 0.5], [0, 1]] + 5
    variables = {
        "noise": rng.random(40),
        "blurred": points @ [1, -3] + rng.normal(0, 2, 40),
        "exact": points[:, 0] + 100,
    }
    variables["blurred"][:5] = np.nan
    found = Arrows.of(variables, points)
    assert (found.names, found.doubtful) == (["exact", "blurred", "noise"], [False, False, True])
    steps = found.tips - found.origin
    steps /= np.linalg.norm(steps[0])
    model = LinearRegression().fit(points[5:], variables["blurred"][5:])
    length = model.score(points[5:], variables["blurred"][5:]) ** 0.5
    np.testing.assert_allclose(
        steps[:2], [[1, 0], length * model.coef_ / np.linalg.norm(model.coef_)], atol=1e-9
    )


def test_arrows_are_named_on_a_dense_map_and_the_closest_are_kept(drawn):
    result = sampled(1500)
    angles, rng = np.linspace(0, 6, 14), np.random.default_rng(0)
    metadata = {
        f"v{at}": result.coordinates @ [np.cos(angle), np.sin(angle)] + rng.normal(0, 9 * (at < 2), 1500)
        for at, angle in enumerate(angles)
    }
    assert sorted(texts(drawn(plots.map, result, metadata=metadata, arrows=True))[:-1]) == sorted(
        list(metadata)[-MOST_ARROWS:]
    )
    assert texts(drawn(plots.map, result, metadata=metadata, arrows=["v5"]))[:-1] == ["v5"]
