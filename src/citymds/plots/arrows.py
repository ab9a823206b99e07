"""Arrows for numeric variables: where on the map each one rises, and how closely it follows the map."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.patches import FancyArrowPatch

from citymds.analysis.association import steepest_rise, with_numbers
from citymds.arrays import Floats
from citymds.data.text import quoted
from citymds.errors import InputError
from citymds.formats.metadata import Column
from citymds.plots.colouring import Gradient, Groups, column_named
from citymds.plots.markers import draw_lines, projected

MOST_ARROWS = 12
CHANCE = 0.05
COLOUR = "#7A1F1F"  # of no group
LONGEST = 0.45  # of the widest axis
MEANING = f"Arrows: where a variable rises fastest. The closer it follows the map, the longer; dashed if p > {CHANCE}."

ArrowChoice = bool | Collection[str]


def choose_variables(
    wanted: ArrowChoice, columns: Mapping[str, Column] | None, colouring: Groups | Gradient | None
) -> dict[str, Floats]:
    """Those that are named, or all that are numbers and do not stand for the groups."""
    if isinstance(wanted, bool | np.bool_) and not wanted:
        return {}
    if columns is None:
        raise InputError("arrows need the metadata that hold their variables (--metadata)")
    if isinstance(wanted, bool | np.bool_):
        if not (numeric := numeric_variables(columns, colouring)):
            raise InputError("arrows need a variable of numbers, and the metadata have only groups")
        return numeric
    variables = {}
    for name in [wanted] if isinstance(wanted, str) else wanted:
        if isinstance(column := column_named(name, columns), list):
            raise InputError(f"an arrow needs numbers, and the column {quoted(name)} holds text")
        variables[name] = column
    return variables


def numeric_variables(
    columns: Mapping[str, Column], colouring: Groups | Gradient | None
) -> dict[str, Floats]:
    codes = colouring.title if isinstance(colouring, Groups) else None
    return {
        name: column for name, column in columns.items() if not isinstance(column, list) and name != codes
    }


@dataclass(frozen=True, eq=False)
class Arrows:
    """In one view of the map, the closest fit first."""

    names: list[str]
    origin: Floats
    tips: Floats  # (arrows, axes)
    doubtful: list[bool]

    @classmethod
    def of(cls, variables: Mapping[str, Floats], points: Floats) -> "Arrows":
        """A variable that is constant, or has too few values, gets none."""
        fits = []
        for name, values in variables.items():
            known = np.isfinite(values)
            found = with_numbers(values[known], points[known])
            if found.r_squared > 0:
                step = np.sqrt(found.r_squared) * steepest_rise(values[known], points[known])
                fits.append((found.r_squared, name, step, found.p_value > CHANCE))
        fits = sorted(fits, key=lambda fit: -fit[0])[:MOST_ARROWS]
        origin, steps = points.mean(axis=0), np.reshape([fit[2] for fit in fits], (-1, points.shape[1]))
        tips = origin + LONGEST * np.ptp(points, axis=0).max() * steps
        return cls([fit[1] for fit in fits], origin, tips, [fit[3] for fit in fits])

    def on_page(self) -> Floats:
        """(arrows, 2 ends, 2 or 3). On a line, each arrow has a height of its own."""
        ends = np.stack([np.broadcast_to(self.origin, self.tips.shape), self.tips], axis=1)
        if ends.shape[2] > 1:
            return ends
        heights = 1 - (np.arange(len(ends)) + 0.7) / (len(ends) + 0.4)
        return np.dstack([ends, np.column_stack([heights, heights])])

    def draw(self, ax: Any) -> None:  # flat or 3-D Axes
        for (tail, tip), doubtful in zip(self.on_page(), self.doubtful):
            dashes: Any = (0, (3, 2)) if doubtful else "solid"
            draw_lines(ax, np.array([[tail, tip]]), colors=COLOUR, linewidths=1.1, linestyles=[dashes])
            ax.add_artist(_Head(tail, tip))


class _Head(FancyArrowPatch):
    """It keeps its size on the page, and in space follows the view."""

    def __init__(self, tail: Floats, tip: Floats) -> None:
        look: Any = {"arrowstyle": "-|>", "mutation_scale": 14, "shrinkA": 0, "shrinkB": 0}
        super().__init__(tuple(tail[:2]), tuple(tip[:2]), color=COLOUR, linewidth=0, zorder=2.4, **look)
        self._ends = np.array([tail, tip])

    def do_3d_projection(self) -> float:
        tail, tip = projected(self.axes, self._ends)
        self.set_positions(tuple(tail), tuple(tip))
        return 0.0
