"""The map: on a line, in a plane, in space, or as panels of axis pairs."""

import math
import textwrap
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes

from citymds.errors import InputError
from citymds.formats.metadata import MetadataLike
from citymds.plots import frames
from citymds.plots.arrows import MEANING, choose_variables
from citymds.plots.colouring import ColourChoice, choose_colouring, columns_if_any
from citymds.plots.labels import HiddenCount, Labels
from citymds.plots.markers import draw_lines
from citymds.plots.scene import MOST_LABELS, MOST_ROWS, Scene, build_scene, chosen_axes, heights_on_line
from citymds.plots.style import FAINT, GREY, footnote, new_axes
from citymds.plots.text import set_title
from citymds.results.result import Result, space_of
from citymds.results.summary import caption

TINY = 0.01  # of the widest axis: about a point's own radius
NOTE_WIDTH = 104  # characters


def map(
    result: Result,
    ax: Axes | None = None,
    *,
    metadata: MetadataLike | None = None,
    color_by: ColourChoice | None = None,
    outline: str | None = None,
    arrows: bool | Collection[str] = False,
    labels: bool | Collection[str] | None = None,
    axes: Sequence[int] | None = None,
    panels: bool = False,
    spread: bool = True,
    title: str | None = None,
) -> Axes:
    """The objects at their coordinates, with the same scale on every axis. Its foot states what it shows.

    Args:
        metadata: variables about the objects: a file, a DataFrame or a dict.
        color_by: the name of a column of `metadata`, or one value for each object.
        outline: "hull" or "ellipse", around each group of `color_by`.
        arrows: True for an arrow for each numeric column of `metadata`, or the names of some.
        labels: True, False or the labels to show. By default they are shown unless they are too many.
        axes: the axes to show, counted from 1.
        panels: draw three axes as panels of pairs, as four or more always are.
        spread: draw the confidence regions, or else the jackknife's spread, if the result has any.
        title: a title above the map.
    """
    shown = chosen_axes(axes, result.dims)
    columns = columns_if_any(
        metadata if arrows is not False or isinstance(color_by, str) else None, result.labels
    )
    colouring = choose_colouring(result.labels, columns, color_by)
    variables = choose_variables(arrows, columns, colouring)
    paired = len(shown) > 3 or (len(shown) == 3 and panels)
    if ax is not None and ax.name == "3d" and (paired or len(shown) != 3):
        raise InputError("3-D Axes show exactly three axes of the map: choose them with `axes`")
    scene = build_scene(result, shown, paired, colouring, labels, spread, outline, variables)

    ax, placed = (_in_panels if paired else (_on_line, _in_plane, _in_box)[len(shown) - 1])(scene, ax)
    scene.markers.draw_key(ax, 1.04 if ax.name == "3d" else 0.8 if len(shown) > 3 else 1.02)
    set_title(ax, title)
    lines = (textwrap.fill(note, NOTE_WIDTH) for note in _notes(result, scene, len(variables)))
    HiddenCount(ax, footnote(ax, "\n".join(lines)), placed)
    return ax


def _notes(result: Result, scene: Scene, variables: int) -> Iterator[str]:
    """What a reader needs, for the picture to stand by itself."""
    space, dims = space_of(result), scene.points.shape[1]
    yield caption(result) + " It comes with a warning." * bool(result.warnings)
    if space.rotates:
        yield "Any rotation of a Euclidean map fits as well."
    if dims == 1:
        yield "The height of a point only keeps it apart from the others."
    if dims > 2 and space.has_axis_shares:
        yield f"In brackets: each axis's share of the {space.shared_quantity}."
    if _first_panel_only(scene):
        yield "Only the first panel is labelled."
    if dims < result.dims:
        yield f"{dims} of the map's {result.dims} axes."
    if len(scene.points) < len(result.labels):
        yield f"A random sample of {len(scene.points):,} of the {len(result.labels):,} objects."
    if scene.spreads is not None:
        name = scene.spreads.name if scene.paired or dims == 2 else "Bars"
        tiny = np.median(scene.spreads.reach) < TINY * np.ptp(scene.points, axis=0).max()
        yield f"{name}{' (most too small to see)' * int(tiny)}: {scene.spreads.meaning}."
    if scene.outlines is not None:
        yield scene.outlines.note(on_line=dims == 1)
    if scene.arrows:
        drawn = min(len(own.names) for own in scene.arrows.values())
        yield MEANING + f" The {drawn} closest of {variables:,} variables." * (drawn < variables)


def _first_panel_only(scene: Scene) -> bool:
    return scene.paired and len(scene.names) * math.comb(scene.points.shape[1], 2) > MOST_LABELS


def _on_line(scene: Scene, ax: Axes | None) -> tuple[Axes, list[Labels]]:
    positions = scene.points[:, 0]
    in_rows = len(positions) <= MOST_ROWS
    ax = ax or new_axes(6.5, np.clip(1.4 + 0.2 * len(positions), 2.8, 12) if in_rows else 4.2)
    frames.line(ax, scene.limits(), scene.axis_names[0])
    points = np.column_stack([positions, heights_on_line(positions, scene.groups)])
    if in_rows:
        draw_lines(ax, np.stack([points, points * [1, 0]], axis=1), colors=FAINT, linewidths=0.7)
    else:
        ax.grid(axis="x", color=FAINT, linewidth=0.5)
    if not scene.markers.dense:
        ax.plot(positions, 0 * positions, marker=2, linestyle="", color=GREY, markersize=5)
    return ax, scene.draw(ax, points, along=[0])


def _in_plane(scene: Scene, ax: Axes | None) -> tuple[Axes, list[Labels]]:
    limits = scene.limits()
    spans = np.ptp(limits, axis=1)
    inches = spans / spans.max() * np.interp(len(scene.names), [12, 60, 300], [5.0, 6.3, 9.5])
    ax = ax or new_axes(inches[0] + (0.8 if scene.markers.colouring is None else 2.2), inches[1] + 0.9)
    frames.plane(ax, limits, scene.axis_names, frames.tick_step(limits, 9))
    return ax, scene.draw(ax, scene.points, along=[0, 1])


def _in_box(scene: Scene, ax: Axes | None) -> tuple[Axes, list[Labels]]:
    with rc_context({"grid.color": FAINT, "grid.linewidth": 0.6}):  # 3-D Axes read these only when made
        if ax is None:
            side = np.interp(len(scene.names), [12, 60], [6.0, 8.0])
            ax = new_axes(side + (0.4 if scene.markers.colouring is None else 1.8), side, projection="3d")
        elif ax.name != "3d":
            ax.set_axis_off()
            ax = ax.inset_axes((0, 0, 1, 1), projection="3d")
    limits = scene.limits()
    frames.box(ax, limits, scene.axis_names)
    if len(scene.points) <= MOST_ROWS:  # on paper, only a stem shows how deep a point lies
        feet = scene.points * [1, 1, 0] + [0, 0, limits[2, 0]]
        draw_lines(ax, np.stack([scene.points, feet], axis=1), colors="#BBBBBB", linewidths=0.6)
        ax.plot(*feet.T, ".", color="#BBBBBB", markersize=3, zorder=1.5)
    return ax, scene.draw(ax, scene.points, along=[0, 1, 2])


def _in_panels(scene: Scene, ax: Axes | None) -> tuple[Axes, list[Labels]]:
    limits = scene.limits()
    spans = np.ptp(limits, axis=1)
    size = frames.grid_size(spans[:-1], spans[1:], frames.PANEL_GAP * spans.max())
    inches = min(3.6 + np.interp(len(scene.names), [10, 40], [1.2, 1.8]) * len(spans), 13)
    ax = ax or new_axes(*(size / size.max() * inches + 0.9))
    placed = []
    for pair, panel in frames.pair_panels(ax, limits, scene.axis_names).items():
        placed += scene.draw(panel, scene.points[:, pair], along=list(pair), shrink=0.8)
        if _first_panel_only(scene):
            scene = replace(scene, names=[])
    return ax, placed
