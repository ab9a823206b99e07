"""The subjects: how they weigh the axes, and how well they fit."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from citymds.arrays import Indices
from citymds.errors import InputError
from citymds.plots import frames, style
from citymds.plots.colouring import Gradient
from citymds.plots.labels import HiddenCount, Labels
from citymds.plots.markers import Markers
from citymds.plots.misfit import MOST_BARS
from citymds.plots.scene import chosen_axes
from citymds.plots.style import BLUE, GREY, SMALL_TEXT_SIZE, VERMILION
from citymds.plots.text import lettering, printable
from citymds.results.poor_subjects import FAR_WORSE
from citymds.results.result import Result

MOST_LABELS = 100


def subject_weights(result: Result, ax: Axes | None = None, *, axes: Sequence[int] | None = None) -> Axes:
    """The subject space: each subject at their weights on two axes, coloured by their error.

    `axes` chooses the two, counted from 1; by default they are the first.
    """
    if result.subject_weights is None or result.subject_errors is None:
        raise InputError("this result has no subject weights: fit several subjects with --model weighted")
    shown = chosen_axes(axes, result.dims)[: 2 if axes is None else None]
    if len(shown) != 2:
        raise InputError("the subject space is drawn on two axes")
    weights, poor = result.subject_weights[:, shown], _poor_rows(result)
    ax, top = ax or style.new_axes(6.0, 5.3), 1.12 * weights.max()
    limits = np.array([[-0.04 * top, top]] * 2)
    frames.plane(ax, limits, [f"Weight of axis {axis + 1}" for axis in shown], frames.tick_step(limits, 7))
    ax.plot([0, top], [0, top], color=GREY, linestyle="--", linewidth=0.8, label="Both axes as on the map")
    markers = Markers(np.arange(len(weights)), Gradient("Relative error", result.subject_errors))
    markers.draw(ax, weights)
    markers.draw_key(ax, 1.02)
    if len(poor):
        ax.plot(
            *weights[poor].T,
            "o",
            ms=2 * markers.diameter,
            mfc="none",
            mec=VERMILION,
            label=FAR_WORSE.capitalize(),
        )
    style.legend_above(ax)
    named = np.arange(len(weights)) if len(weights) <= MOST_LABELS else poor[:MOST_LABELS]
    names, size = [result.subjects[at] for at in named], 8.5 if len(named) <= 30 else 7.0
    labels = [Labels(ax, weights, named, names, size, 0.55 * markers.diameter)] if names else []
    note = "The direction from the origin shows which axis a subject attends to."
    HiddenCount(ax, style.footnote(ax, note), labels)
    return ax


def subject_errors(result: Result, ax: Axes | None = None) -> Axes:
    """Each subject's relative error, worst first; of many subjects, only the worst."""
    if (errors := result.subject_errors) is None:
        raise InputError("this result has no subjects: it is the map of one matrix")
    worst = np.argsort(-errors, kind="stable")[: len(errors) if len(errors) <= MOST_BARS else 25]
    ax = ax or style.new_axes(5.2, 1.3 + 0.17 * max(len(worst), 8))
    poor = np.isin(worst, _poor_rows(result))
    for chosen, colour, label in ((~poor, BLUE, None), (poor, VERMILION, FAR_WORSE.capitalize())):
        if chosen.any():
            ax.barh(np.flatnonzero(chosen), errors[worst[chosen]], height=0.7, color=colour, label=label)
    ax.axvline(float(np.nanmedian(errors)), color=style.INK, linestyle="--", linewidth=1.0, label="Median")
    style.frame(ax, "Relative error", "")
    names = [printable(result.subjects[at]) for at in worst]
    ax.set_yticks(np.arange(len(worst)), names, **lettering(names, SMALL_TEXT_SIZE))
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(len(worst) - 0.4, -0.6)
    style.legend_above(ax)
    if len(worst) < len(errors):
        style.footnote(ax, f"The {len(worst)} worst of {len(errors):,} subjects.")
    return ax


def _poor_rows(result: Result) -> Indices:
    return np.flatnonzero(np.isin(result.subjects, result.poor_subjects))
