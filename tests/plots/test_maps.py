import pickle
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from scipy.spatial.distance import pdist

from citymds import InputError, plots
from citymds.plots.colouring import NO_VALUE_COLOUR
from tests.plots.results import planted, sampled, with_findings


def scatters(ax):
    return [item for item in ax.collections if isinstance(item, PathCollection)]


def points(ax):
    return np.vstack([item.get_offsets() for item in scatters(ax)])


def shown_labels(ax, result):
    return [text for text in ax.texts if text.get_visible() and text.get_text() in result.labels]


def small_print(ax):
    return " ".join(text.get_text() for text in ax.texts)


def pixels_per_unit(ax):
    return np.diff(ax.transData.transform([[0, 0], [1, 1]]), axis=0)[0]


def colour_at(ax, point):
    for item in scatters(ax):
        for offset, colour in zip(item.get_offsets(), item.get_facecolors()):
            if np.allclose(offset, point):
                return to_hex(colour)


def assert_legible(ax, result):
    boxes = [text.get_window_extent() for text in shown_labels(ax, result)]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    assert all(ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max) for box in boxes)
    pixels = ax.transData.transform(points(ax))
    assert not any(box.count_contains(pixels) for box in boxes)


@pytest.mark.parametrize(("size", "dims"), [(2, 1), (8, 1), (40, 1), (8, 2), (50, 2), (20, 3)])
def test_every_label_shows_and_none_collides(drawn, size, dims):
    result = planted(size, dims)
    ax = drawn(plots.map, result)
    assert len(shown_labels(ax, result)) == size
    assert_legible(ax, result)


def test_objects_in_one_place_all_get_their_labels(drawn):
    result = planted(8)
    result = replace(result, coordinates=result.coordinates[[0, 0, 0, 0, 0, 5, 6, 7]])
    ax = drawn(plots.map, result)
    assert len(shown_labels(ax, result)) == 8
    assert_legible(ax, result)


def test_labels_move_when_the_figure_shrinks_and_the_hidden_are_counted(drawn):
    result = planted(60)
    ax = drawn(plots.map, result)
    ax.figure.set_size_inches(2.5, 2.5)
    ax.figure.canvas.draw()
    assert_legible(ax, result)
    hidden = 60 - len(shown_labels(ax, result))
    assert 0 < hidden < 60
    assert f"No room for {hidden} of the labels" in small_print(ax)


def test_the_plane_shows_the_chosen_axes_at_one_scale(drawn):
    result = planted(9, 4)
    ax = drawn(plots.map, result, axes=(4, 2))
    shares = np.array([pdist(axis[:, None]).sum() for axis in result.coordinates.T])
    shares /= shares.sum()
    assert sorted(map(tuple, points(ax))) == sorted(map(tuple, result.coordinates[:, [3, 1]]))
    assert (ax.get_xlabel(), ax.get_ylabel()) == tuple(
        f"Axis {axis} ({shares[axis - 1]:.0%} of the distance)" for axis in (4, 2)
    )
    assert np.divide(*pixels_per_unit(ax)) == pytest.approx(1)
    assert "2 of the map's 4 axes" in small_print(ax)


def test_a_map_states_what_it_is_and_gives_no_shares_for_axes_that_rotate(drawn):
    result = planted(6, level="ordinal")
    assert f"City-block map, ordinal level, relative error {result.relative_error:.4f}" in small_print(
        drawn(plots.map, result)
    )
    ax = drawn(plots.map, replace(result, p=2.0, warnings=("mind this",)))
    assert ax.get_xlabel() == "Principal axis 1"
    assert "Euclidean map" in small_print(ax) and "with a warning" in small_print(ax)


def test_panels_show_every_pair_of_axes_at_one_scale(drawn):
    result = planted(8, 4)
    panels = drawn(plots.map, result).child_axes
    expected = [result.coordinates[:, pair] for pair in combinations(range(4), 2)]
    assert sorted(points(panel).tolist() for panel in panels) == sorted(item.tolist() for item in expected)
    scales = np.array([pixels_per_unit(panel) for panel in panels])
    np.testing.assert_allclose(scales, scales[0, 0])
    for panel in panels:
        assert_legible(panel, result)


def test_space_has_one_scale(drawn):
    ax = drawn(plots.map, planted(8, 3))
    scales = ax.get_box_aspect() / np.ptp([ax.get_xlim(), ax.get_ylim(), ax.get_zlim()], axis=1)
    np.testing.assert_allclose(scales, scales[0])


@pytest.mark.parametrize("dims", [1, 2, 3, 4])
def test_draws_inside_the_axes_it_is_given(drawn, dims):
    left, right = Figure(figsize=(12, 6)).subplots(1, 2)
    ax = drawn(plots.map, planted(5, dims), ax=right)
    assert ax.figure is right.figure
    assert ax.bbox.x0 > left.bbox.x1
    assert not left.collections
    assert len(points(ax.child_axes[0] if dims == 4 else ax)) == 5


def test_a_figure_can_be_pickled(drawn):
    result = planted(5)
    copy = pickle.loads(pickle.dumps(drawn(plots.map, result)))
    assert len(shown_labels(drawn(lambda: copy), result)) == 5


def test_groups_are_matched_by_label_and_differ_in_colour_and_shape(drawn):
    result = planted(4, labels=list("abcd"))
    metadata = pd.DataFrame({"site": ["site 10", "_site 2", "site 10"]}, index=list("cba"))
    ax = drawn(plots.map, result, metadata=metadata, color_by="site")
    legend = ax.get_legend()
    key = {text.get_text(): line for text, line in zip(legend.get_texts(), legend.legend_handles)}
    assert list(key) == ["_site 2", "site 10", "(no value)"]
    assert key["_site 2"].get_marker() != key["site 10"].get_marker()
    expected = [
        key["site 10"].get_color(),
        key["_site 2"].get_color(),
        key["site 10"].get_color(),
        NO_VALUE_COLOUR,
    ]
    assert [colour_at(ax, point) for point in result.coordinates] == [to_hex(item) for item in expected]


def test_numbers_get_a_colour_bar(drawn):
    result = planted(3)
    ax = drawn(plots.map, result, color_by=[2.5, np.nan, 0.5])
    assert ax.child_axes[0].get_ylim() == (0.5, 2.5)
    assert [colour_at(ax, point) for point in result.coordinates] == ["#fde725", "#cccccc", "#440154"]


def test_the_jackknife_spread_is_a_city_block_ball(drawn):
    result = with_findings(planted(6))
    (diamonds,) = [item for item in drawn(plots.map, result).collections if type(item) is PolyCollection]
    for path, point, spread in zip(
        diamonds.get_paths(), result.coordinates, result.jackknife.spread, strict=True
    ):
        np.testing.assert_allclose(np.abs(path.vertices - point).sum(axis=1), spread)
    assert len(drawn(plots.map, result, spread=False).collections) == 1


def test_a_large_map_is_a_sample_that_says_so_and_keeps_the_named(drawn):
    result = sampled(150_000)
    outermost = result.labels[result.coordinates[:, 1].argmax()]  # there is room above it in any font
    ax = drawn(plots.map, result, labels=[outermost])
    assert len(points(ax)) <= 100_001
    np.testing.assert_array_equal(np.ptp(points(ax), axis=0), np.ptp(result.coordinates, axis=0))
    assert [text.get_text() for text in shown_labels(ax, result)] == [outermost]
    assert "of the 150,000 objects" in small_print(ax)
    assert scatters(ax)[0].get_rasterized()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("scale", "power"), [(1e-315, "10⁻³¹⁵"), (1e300, "10³⁰⁰")])
def test_extreme_magnitudes_get_a_unit(drawn, scale, power):
    result = planted(8, scale=scale)
    ax = drawn(plots.map, result)
    assert power in ax.get_xlabel()
    np.testing.assert_allclose(points(ax), planted(8).coordinates, atol=1e-6)
    assert power in drawn(plots.shepard, result).get_xlabel()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"axes": (1, 3)}, "from 1 to 2"),
        ({"axes": (1, 1)}, "different"),
        ({"labels": ["nobody"]}, "no object 'nobody'"),
        ({"color_by": "site"}, "needs the metadata"),
        ({"color_by": "site", "metadata": {"age": [1, 2, 3]}}, "no column 'site'; they have 'age'"),
        ({"outline": "hull"}, "needs groups"),
        ({"outline": "hull", "color_by": [0.5, 1, 2]}, "stand for measurements"),
        ({"outline": "box", "color_by": list("aab")}, "hull, ellipse"),
        ({"arrows": True}, "need the metadata"),
        ({"arrows": True, "metadata": {"site": list("aab")}}, "only groups"),
        ({"arrows": ["site"], "metadata": {"site": list("aab")}}, "holds text"),
        ({"color_by": [1, 2]}, "2 values for 3 objects"),
    ],
)
def test_refuses(options, message):
    with pytest.raises(InputError, match=message):
        plots.map(planted(3), **options)
