"""Labels that find their places at each drawing, so they survive resizing, zooming and turning."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection
from matplotlib.text import Text
from matplotlib.transforms import IdentityTransform

from citymds.arrays import Floats, Indices
from citymds.plots.label_placement import LabelPlacement
from citymds.plots.markers import projected
from citymds.plots.style import GREY, INK
from citymds.plots.text import lettering, printable


class Labels(Artist):
    """Moves the Axes' own Text artists just before they are drawn, and draws their leader lines."""

    def __init__(
        self, ax: Axes, points: Floats, labelled: Indices, names: Sequence[str], size: float, radius: float
    ) -> None:
        super().__init__()
        self._ax: Any = ax  # flat or 3-D
        self._points, self._labelled, self._radius = points, labelled, radius
        self._placement: LabelPlacement | None = None
        names = [printable(name) for name in names]
        look = {"color": INK, "ha": "center", "va": "center", "zorder": 6, **lettering(names, size)}
        # Fades the lines that pass behind a label.
        look["bbox"] = {"boxstyle": "square,pad=0", "facecolor": "white", "edgecolor": "none", "alpha": 0.7}
        self._texts = [
            ax.annotate(
                name,
                tuple(points[row, :2]),
                (0, 0),
                textcoords="offset points",
                annotation_clip=False,
                in_layout=False,
                **look,
            )
            for row, name in zip(labelled, names)
        ]
        # Before the texts, and before a footnote that counts them.
        self.set(zorder=2.5, in_layout=False)
        ax.add_artist(self)

    def set_apart(self, count: int, colour: str) -> None:
        """The last so many labels name something other than objects."""
        for text in self._texts[len(self._texts) - count :]:
            text.set(color=colour, fontweight="bold")

    @property
    def may_hide(self) -> bool:
        """Then the layout keeps a line free for saying so."""
        return len(self._texts) > 20

    @property
    def hidden(self) -> int:
        return sum(not text.get_visible() for text in self._texts)

    def draw(self, renderer: RendererBase) -> None:
        pixels = renderer.points_to_pixels(1.0)
        flat = projected(self._ax, self._points)
        corner = self._ax.bbox.min
        points = (self._ax.transData.transform(flat) - corner) / pixels
        frame = np.array([1, 1, *(self._ax.bbox.size / pixels - 1)])
        sizes = np.empty((len(self._texts), 2))
        for label, text in enumerate(self._texts):
            text.xy = tuple(flat[self._labelled[label]])
            text.set_visible(True)
            sizes[label] = np.divide(text.get_window_extent(renderer).size, pixels)

        last = self._placement
        if last is None or not last.serves(points, sizes, frame):
            last = self._placement = LabelPlacement(points, self._labelled, sizes, self._radius, frame)
        offsets = (last.boxes[:, :2] + last.boxes[:, 2:]) / 2 - points[self._labelled]
        for text, offset in zip(self._texts, offsets):
            text.set_visible(not np.isnan(offset[0]))
            text.set_position(tuple(np.nan_to_num(offset)))
        leaders = last.leaders[~np.isnan(last.leaders[:, 0, 0])] * pixels + corner
        lines = LineCollection(list(leaders), colors=GREY, linewidths=0.45, transform=IdentityTransform())
        lines.set_figure(self._ax.figure)
        lines.draw(renderer)


class HiddenCount(Artist):
    """Keeps a footnote true about the labels that found no room."""

    def __init__(self, ax: Axes, note: Text, labels: Sequence[Labels]) -> None:
        super().__init__()
        self._note, self._lines, self._labels = note, note.get_text().splitlines(), labels
        note.set_zorder(8)
        self.set(zorder=7, in_layout=False)
        ax.add_artist(self)
        self._write(["No room for 000 of the labels."] if any(each.may_hide for each in labels) else [])

    def draw(self, renderer: RendererBase) -> None:
        hidden = sum(labels.hidden for labels in self._labels)
        self._write([f"No room for {hidden:,} of the labels."] if hidden else [])

    def _write(self, more: list[str]) -> None:
        self._note.set_text("\n".join([*self._lines, *more]))
