"""How far each object might move: its confidence region, or else a ball as large as its jackknife spread."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from citymds.arrays import Floats, Indices
from citymds.model.space import Space
from citymds.plots.markers import draw_lines
from citymds.plots.style import GREY
from citymds.results.result import Result, space_of

_BALLS = {1: "Diamonds", 2: "Circles", np.inf: "Squares"}


@dataclass(frozen=True, eq=False)
class Spreads:
    """Each is the unit ball under a linear map of its own."""

    ball: Floats  # (corners, 2)
    shapes: Floats  # (objects, axes, axes): that map, times its transpose
    name: str  # of the outlines in a plane
    meaning: str

    @property
    def reach(self) -> Floats:
        """(objects, axes): how far along each axis."""
        return np.sqrt(np.einsum("ikk->ik", self.shapes).clip(0))

    def draw(self, ax: Axes, points: Floats, axes: list[int]) -> None:
        """On two of its axes, their shadows in that plane; on one or three, a bar along each."""
        if len(axes) == 2:
            values, vectors = np.linalg.eigh(self.shapes[:, axes][:, :, axes])
            roots = (vectors * np.sqrt(values.clip(0))[:, None]) @ vectors.transpose(0, 2, 1)
            corners = list(points[:, None] + self.ball @ roots)
            faint = [(0.4, 0.4, 0.4, 0.12)]
            outlines = PolyCollection(corners, facecolors=faint, edgecolors=GREY, linewidths=0.5, zorder=1.5)
            ax.add_collection(outlines, autolim=False)
            return
        steps = zip(np.eye(points.shape[1]), self.reach[:, axes].T)
        bars = [points[:, None] + reach[:, None, None] * np.array([-step, step]) for step, reach in steps]
        draw_lines(ax, np.concatenate(bars), colors=GREY, linewidths=1.0)


def spreads_of(result: Result, rows: Indices, axes: list[int], unit: float) -> Spreads | None:
    """Of these objects on these axes, in units of `unit`."""
    if (regions := result.regions) is not None:
        shapes = regions.shapes[rows][:, axes][:, :, axes] / unit / unit
        meaning = f"{regions.confidence:.0%} confidence regions, from resampling the subjects"
        return Spreads(Space(2, 2).unit_ball(), shapes, "Ellipses", meaning)
    if result.jackknife is None:
        return None
    shapes = np.nan_to_num(result.jackknife.spread[rows] / unit)[:, None, None] ** 2 * np.eye(len(axes))
    meaning = "how far an object moves, on average, when another is left out"
    return Spreads(space_of(result).unit_ball(), shapes, _BALLS.get(result.p, "Outlines"), meaning)
