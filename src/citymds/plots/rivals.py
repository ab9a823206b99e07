"""The runner-up layouts, each laid over the map."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from citymds.arrays import Floats
from citymds.errors import InputError
from citymds.plots import frames
from citymds.plots.labels import Labels
from citymds.plots.markers import Markers, draw_lines, sample_of
from citymds.plots.scene import axis_titles, chosen_axes, heights_on_line
from citymds.plots.style import GREY, SMALL_TEXT_SIZE, VERMILION, AxisUnit, footnote, new_axes
from citymds.results.result import Result, space_of

MOST_PANELS = 4
MOST_POINTS = 2000
MOST_LABELS = 10


def runners_up(result: Result, ax: Axes | None = None, *, axes: Sequence[int] | None = None) -> Axes:
    """The next best local minima, aligned with the map. A line shows how each object would move.

    `axes` chooses one or two axes, counted from 1; by default they are the first two.
    """
    shown = chosen_axes(axes, result.dims)
    if axes is not None and len(shown) > 2:
        raise InputError("the runners-up are drawn on one or two axes")
    shown = shown[:2]
    rivals = result.runners_up[:MOST_PANELS]
    if not rivals:
        ax = ax or new_axes(5.2, 1.0)
        ax.text(0.5, 0.5, "The search kept no other local minimum.", ha="center", transform=ax.transAxes)
        ax.set_axis_off()
        return ax

    unit = AxisUnit.of(np.abs(result.coordinates).max())
    rows = sample_of(result.coordinates, MOST_POINTS)
    layouts = [
        result.coordinates,
        *(space_of(result).align(rival.coordinates, result.coordinates) for rival in rivals),
    ]
    best, *others = (layout[rows][:, shown] / unit.size for layout in layouts)
    limits = frames.limits_of(np.vstack([best, *others]), 0.09, narrowest=0.5)
    names = axis_titles(result, shown, unit, brief=True)
    spans = np.ptp(limits, axis=1)
    ax, panels = frames.panel_grid(ax, len(rivals), spans[1] / spans[0] if len(shown) == 2 else 0.8)

    for place, (panel, rival, other) in enumerate(zip(panels, rivals, others)):
        moves = np.stack([best, other], axis=1)
        if len(shown) == 2:
            frames.plane(panel, limits, [names[0], names[1] * (place % 2 == 0)], frames.tick_step(limits, 6))
        else:
            frames.line(panel, limits, names[0])
            heights = heights_on_line(best[:, 0], np.zeros_like(rows))
            moves = np.dstack([moves, np.column_stack([heights, heights])])
        _draw_moves(panel, moves, [result.labels[row] for row in rows], spans.max())
        panel.set_title(_title(place + 1, rival.relative_error, result.relative_error), size=SMALL_TEXT_SIZE)

    note = "Lines lead from the map (rings) to the runner-up (dots). Those that move most are named."
    if len(shown) < result.dims:
        note += f"\n{len(shown)} of the map's {result.dims} axes."
    if len(rows) < len(result.labels):
        note += f"\nA random sample of {len(rows):,} of the {len(result.labels):,} objects."
    footnote(ax, note)
    return ax


def _draw_moves(ax: Axes, moves: Floats, labels: list[str], span: float) -> None:
    markers = Markers(np.arange(len(moves)), None, shrink=0.75)
    thickness = markers.diameter / 5
    draw_lines(ax, moves, colors=VERMILION, linewidths=0.8 * thickness, alpha=0.7, rasterized=markers.dense)
    rings: Any = {"edgecolors": GREY, "linewidths": 0.7 * thickness, "rasterized": markers.dense}
    ax.scatter(moves[:, 0, 0], moves[:, 0, 1], markers.diameter**2, c="white", zorder=2, **rings)
    markers.draw(ax, moves[:, 1])
    lengths = np.linalg.norm(moves[:, 1] - moves[:, 0], axis=1)  # on the page
    movers = np.argsort(-lengths)[:MOST_LABELS]
    movers = movers[lengths[movers] > min(0.03 * span, lengths.max() / 2)]
    if len(movers):
        ends = np.vstack([moves[:, 1], moves[movers, 0]])
        Labels(ax, ends, movers, [labels[row] for row in movers], 7.5, 0.55 * markers.diameter)


def _title(rank: int, error: float, best: float) -> str:
    excess = 100 * (error / best - 1) if best > 1e-6 else np.inf
    against = f" ({excess:+.2g}%)" if excess < 99 else ""
    return f"Runner-up {rank}: relative error {error:.4f}{against}"
