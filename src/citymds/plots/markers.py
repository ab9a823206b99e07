"""The points of a map, and the key to their colours."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize, to_rgba_array
from matplotlib.lines import Line2D

from citymds.arrays import Floats, Indices
from citymds.plots.colouring import MANY_COLOURS, NO_VALUE_COLOUR, Gradient, Groups
from citymds.plots.style import BLUE, INK, SMALL_TEXT_SIZE, AxisUnit
from citymds.plots.text import literal, printable

MOST_SHAPED = 1000  # beyond this shapes are too small to tell apart, and vector files too slow to open


def sample_of(coordinates: Floats, most: int) -> Indices:
    """Rows in random order, so that no group hides another. A sample keeps the ends of every axis."""
    rows = np.random.default_rng(0).permutation(len(coordinates))
    if len(rows) <= most:
        return rows
    ends = np.union1d(coordinates.argmin(axis=0), coordinates.argmax(axis=0))
    return np.concatenate([rows[~np.isin(rows, ends)][: most - len(ends)], ends])


class Markers:
    """How the objects in `rows` look: the more of them, the smaller and fainter."""

    def __init__(self, rows: Indices, colouring: Groups | Gradient | None, shrink: float = 1.0) -> None:
        self.colouring = colouring
        magnitude = np.log10(len(rows))
        self.diameter = shrink * float(np.interp(magnitude, [1, 2, 3, 4, 5], [6.5, 4.5, 2.9, 1.9, 0.9]))
        self.opacity = float(np.interp(magnitude, [2.5, 4, 5], [1, 0.6, 0.45]))
        self.dense = len(rows) > MOST_SHAPED
        self.shapes = np.full(len(rows), "o")
        if isinstance(colouring, Groups):
            self.colours = to_rgba_array(colouring.colours)[colouring.member_of[rows]]
            if not self.dense or len(colouring.names) > len(MANY_COLOURS) + 1:
                self.shapes = np.array(colouring.shapes)[colouring.member_of[rows]]
        elif isinstance(colouring, Gradient):
            self.unit = AxisUnit.of(np.nanmax(np.abs(colouring.values)))
            values = colouring.values / self.unit.size
            self.scale = ScalarMappable(Normalize(np.nanmin(values), np.nanmax(values)), "viridis")
            self.colours = self.scale.to_rgba(values[rows])
            self.colours[np.isnan(values[rows])] = to_rgba_array(NO_VALUE_COLOUR)
        else:
            self.colours = to_rgba_array(BLUE)

    def draw(self, ax: Any, points: Floats) -> None:  # flat or 3-D Axes
        look: dict[str, Any] = {"s": self.diameter**2, "alpha": self.opacity, "rasterized": self.dense}
        look |= {"linewidths": 0 if self.dense else self.diameter / 14, "edgecolors": INK, "zorder": 2.6}
        if points.shape[1] == 3:
            look["depthshade"] = False  # it would change the colours that name the groups
        for shape in np.unique(self.shapes):
            chosen = self.shapes == shape
            colours = self.colours if self.colouring is None else self.colours[chosen]
            ax.scatter(*points[chosen].T, c=colours, marker=str(shape), **look)

    def draw_key(self, ax: Axes, left: float) -> None:
        """A legend or a colour bar, from `left` in shares of the width of `ax`."""
        colouring = self.colouring
        if isinstance(colouring, Gradient):
            title = printable(colouring.title) + self.unit.suffix
            bar = ax.figure.colorbar(self.scale, cax=ax.inset_axes((left + 0.01, 0.45, 0.025, 0.55)))
            bar.set_label(title, fontsize=SMALL_TEXT_SIZE, **literal([title]))
            bar.ax.tick_params(labelsize=SMALL_TEXT_SIZE)
        elif isinstance(colouring, Groups):
            shaped = (self.shapes != "o").any()
            handles = [
                Line2D([], [], ls="", marker=shape if shaped else "o", color=colour, mec=INK, mew=0.4)
                for colour, shape in zip(colouring.colours, colouring.shapes)
            ]
            # The names come afterwards, since a legend drops any that starts with an underscore.
            legend = ax.legend(
                handles,
                ["group"] * len(handles),
                loc="upper left",
                bbox_to_anchor=(left, 1),
                borderaxespad=0,
                frameon=False,
                alignment="left",
                handletextpad=0.2,
                fontsize=SMALL_TEXT_SIZE,
                title=printable(colouring.title) or None,
                title_fontsize=SMALL_TEXT_SIZE + 0.5,
            )
            names = [printable(name) for name in (*colouring.names, colouring.title)]
            for text, name in zip([*legend.get_texts(), legend.get_title()], names):
                text.set(text=name, **literal([name]))


def projected(ax: Any, points: Floats) -> Floats:
    """Points in space, as the present view of 3-D Axes flattens them. Those in a plane stay as they are."""
    if points.shape[1] == 2:
        return points
    from mpl_toolkits.mplot3d import proj3d

    return np.column_stack(proj3d.proj_transform(*points.T, ax.get_proj())[:2])


def draw_lines(ax: Axes, lines: Floats, **look: Any) -> None:
    """Segments of shape (count, 2, 2 or 3), under the points."""
    if lines.shape[2] == 3:
        from mpl_toolkits.mplot3d.art3d import Line3DCollection

        ax.add_collection(Line3DCollection(lines, zorder=1.5, **look), autolim=False)
    else:
        ax.add_collection(LineCollection(list(lines), zorder=1.5, **look), autolim=False)
