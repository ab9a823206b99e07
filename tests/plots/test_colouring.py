import numpy as np
import pandas as pd

from citymds.plots.colouring import Gradient, choose_colouring, colouring_of


def test_groups_come_in_natural_order():
    assert colouring_of("", ["plot 10", "Plot 9", "plot 100"]).names == ["Plot 9", "plot 10", "plot 100"]


def test_few_whole_numbers_are_groups_and_other_numbers_a_gradient():
    assert colouring_of("", np.array([10, -1, np.nan, 2])).names == ["-1", "2", "10", "(no value)"]
    assert isinstance(colouring_of("", np.arange(11.0)), Gradient)
    assert isinstance(colouring_of("", np.array([1, 1.5])), Gradient)


def test_no_two_groups_look_alike_and_the_smallest_are_pooled():
    cells = [f"g{group}" for group in range(30) for _ in range(1 + group)]
    groups = colouring_of("", cells)
    assert len(set(zip(groups.colours, groups.shapes))) == 21
    shown = [groups.names[group] for group in groups.member_of]
    assert shown == [cell if int(cell[1:]) >= 10 else "(10 other)" for cell in cells]


def test_a_series_without_labels_is_matched_by_position():
    groups = choose_colouring(("1", "2", "3"), None, pd.Series(["x", "y", "z"], name="kind"))
    assert (groups.title, [groups.names[group] for group in groups.member_of]) == ("kind", ["x", "y", "z"])
