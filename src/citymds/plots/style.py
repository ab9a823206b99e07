"""What all pictures share: the figure, the frame, the colours of lines, and units."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

BLUE, VERMILION, GREEN = "#0072B2", "#D55E00", "#009E73"
INK, GREY, FAINT = "#1A1A1A", "#666666", "#E6E6E6"
TEXT_SIZE, SMALL_TEXT_SIZE = 10.0, 8.5

_offscreen: ContextVar[bool] = ContextVar("offscreen", default=False)
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@contextmanager
def offscreen() -> Iterator[None]:
    """New figures bypass pyplot, which would choose a window system and keep them alive."""
    token = _offscreen.set(True)
    try:
        yield
    finally:
        _offscreen.reset(token)


def new_axes(width: float = 5.2, height: float = 3.6, **options: Any) -> Axes:
    if _offscreen.get():
        # Saving crops the figure to its content, so fixed margins do, at a third of a layout engine's time.
        figure = Figure(figsize=(width, height))
        figure.set_layout_engine("none")
        figure.subplots_adjust(0.65 / width, 0.55 / height, 1 - 0.15 / width, 1 - 0.3 / height)
    else:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(width, height), layout="constrained")
    return figure.add_subplot(**options)


def frame(ax: Axes, across: str, up: str) -> None:
    """The axes of a chart."""
    ax.set_xlabel(across, fontsize=TEXT_SIZE)
    ax.set_ylabel(up, fontsize=TEXT_SIZE)
    ax.tick_params(labelsize=SMALL_TEXT_SIZE)
    ax.spines[["top", "right"]].set_visible(False)


def legend_above(ax: Axes, columns: int = 3) -> None:
    """Outside the frame it can cover no data."""
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize=SMALL_TEXT_SIZE,
        borderaxespad=0.2,
        columnspacing=1.2,
    )


def footnote(ax: Axes, text: str) -> Text:
    """Small print under the axis label, for what the picture leaves out."""
    below, gap = (ax.xaxis.label, 6) if ax.axison else (ax.transAxes, 4 if ax.name == "3d" else 38)
    return ax.annotate(
        text,
        (0.5, 0),
        xycoords=(ax.transAxes, below),
        xytext=(0, -gap),
        textcoords="offset points",
        ha="center",
        va="top",
        fontsize=7.5,
        color="#444444",
        annotation_clip=False,
    )


class AxisUnit(NamedTuple):
    """A power of ten that keeps tick labels short, and extreme magnitudes away from Matplotlib."""

    size: float
    suffix: str

    @classmethod
    def of(cls, largest: float) -> "AxisUnit":
        if largest == 0 or 1e-3 <= largest < 1e5:
            return cls(1.0, "")
        power = math.floor(math.log10(largest))
        return cls(float(f"1e{power}"), f" (×10{str(power).translate(_SUPERSCRIPTS)})")
