"""The picture at the top of a benchmark's page."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

LOOKS = (("#0072B2", "o"), ("#D55E00", "s"), ("#009E73", "^"))


def dots(
    rows: Sequence[Any],
    series: Mapping[str, Sequence[Any]],
    unit: str,
    log: bool = False,
    line: float | None = None,
) -> Any:
    """A figure with each series' value, or values, on each row. `line` marks what they are held against."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import FuncFormatter, NullFormatter

    figure = Figure(figsize=(7.0, 1.3 + (0.3 if len(rows) < 15 else 0.19) * len(rows)), layout="constrained")
    ax = figure.subplots()
    for at, ((name, values), (colour, marker)) in enumerate(zip(series.items(), LOOKS)):
        shift = 0.16 * (at - (len(series) - 1) / 2)
        points = [(value, row + shift) for row, own in enumerate(values) for value in np.atleast_1d(own)]
        ax.plot(
            *np.array(points, float).T,
            marker,
            color=colour,
            label=name,
            markersize=5.5,
            alpha=0.85,
            clip_on=False,
        )
    if line is not None:
        ax.axvline(line, color="#666666", linestyle="--", linewidth=1)
    if log:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(
            FuncFormatter(lambda value, _: f"{value:g}" if value < 1e4 else f"{value:,.0f}")
        )
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        ax.set_xlim(left=0)
    ax.set(
        yticks=range(len(rows)), yticklabels=list(map(str, rows)), ylim=(len(rows) - 0.5, -0.5), xlabel=unit
    )
    ax.tick_params(labelsize=9)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25)
    if len(series) > 1:
        figure.legend(loc="outside upper center", ncols=len(series), frameon=False)
    return figure
