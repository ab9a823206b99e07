"""Parts of a problem as the kernels take them: float32, scaled, and with missing pairs as zero weights."""

from typing import NamedTuple

import numpy as np

from citymds.arrays import Floats, Indices, Singles
from citymds.features import Features
from citymds.kernels.streaming import Curve, bend_rows
from citymds.kernels.vectors import SINGLES, aligned_zeros, padded
from citymds.problem import Problem


class Block(NamedTuple):
    """The pairs between some objects and `width` others. Rows are padded with zeros to whole vectors."""

    delta: Singles
    weights: Singles  # like `delta`, or else one row of ones for all
    width: int

    @classmethod
    def of(cls, delta: Floats | Singles, weights: Floats | Singles | None = None) -> "Block":
        """From scaled values, with NaN for a missing pair."""
        rows, count = delta.shape
        missing = np.isnan(delta)
        uniform = weights is None and not missing.any()
        shapes = [(height, padded(count, SINGLES)) for height in (rows, 1 if uniform else rows)]
        block = cls(*(aligned_zeros(shape, np.float32) for shape in shapes), count)  # type: ignore[call-arg]
        if uniform:
            block.delta[:, :count], block.weights[:, :count] = delta, 1.0
        else:
            block.weights[:, :count] = np.where(missing, 0.0, 1.0 if weights is None else weights)
            block.delta[:, :count] = np.where(block.weights[:, :count] > 0, delta, 0.0)
        return block

    def part(self, rows: Indices, columns: Indices) -> "Block":
        weights = None if len(self.weights) == 1 else self.weights[rows].take(columns, axis=1)
        return Block.of(self.delta[rows].take(columns, axis=1), weights)


def in_columns(layout: Floats) -> Singles:
    """An (n, dims) layout as the kernels want it."""
    columns = aligned_zeros((layout.shape[1], padded(len(layout), SINGLES)), np.float32)
    columns[:, : len(layout)] = layout.T
    return columns


def bend(block: Block, curve: Curve, points: Floats, layout: Floats, *, triangle: bool = False) -> None:
    """Replace δ by the fitted dissimilarities, or only those below the diagonal.

    `points` and `layout` are the places of the block's rows and columns. They matter only where the curve
    has slack, and a point may be NaN where it has none.
    """
    if len(curve.knots):
        counts = np.arange(len(points)) if triangle else np.full(len(points), block.width)
        bend_rows(curve, block.delta, counts, np.nan_to_num(points).astype(np.float32), in_columns(layout))


def read_values(
    problem: Problem, rows: Indices, columns: Indices, heaviest: float
) -> tuple[Floats, Floats | None]:
    """δ in units of the problem's scale, and the weights in units of `heaviest`."""
    if isinstance(problem.data, Features):
        return problem.data._between(rows, columns) / problem.scale, None
    cells = np.ix_(rows, columns)
    with np.errstate(over="ignore"):  # pairs that do not count may hold anything
        delta = problem.data.matrix[cells] / problem.scale
        return delta, None if problem.weights is None else np.minimum(problem.weights[cells] / heaviest, 1.0)
