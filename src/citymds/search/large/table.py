"""Up to some two thousand objects, whose pairs are held as float32: few enough to stay in the cache."""

import copy

import numpy as np

from citymds.arrays import Floats, Indices, Singles, StopFlag, row_blocks
from citymds.kernels.pairs import SHARP, anneal_table, table_slope
from citymds.kernels.vectors import aligned_zeros
from citymds.problem import Problem
from citymds.running.run import Run
from citymds.scoring.surveys import survey
from citymds.search.large.blocks import Block, bend, in_columns, read_values
from citymds.search.large.curves import Regression
from citymds.search.large.landscape import Landscape
from citymds.search.large.placing import Landmarks

REGRESSED_PER_OBJECT = 16  # pairs
MAX_EXACT_REGRESSION = 130_000  # pairs


class Table(Landscape):
    """`given` is never written to, so that threads can share it; `target` is what the layout should fit."""

    def __init__(self, given: Block, dims: int, level: str = "ratio", ties: str = "free") -> None:
        size, (delta, weights, _) = given.width, given
        np.fill_diagonal(delta, 0.0)
        if uniform := len(weights) == 1:
            masses = np.full(size, size - 1.0)
        else:
            np.fill_diagonal(weights, 0.0)
            masses = weights.sum(axis=1, dtype=np.float64)
        weighted = delta if uniform else weights * delta
        typical = weighted.sum(dtype=np.float64) / (masses.sum() or 1.0)
        super().__init__(
            dims, masses, float(typical), float(np.einsum("ij,ij->", weighted, delta, dtype=np.float64)) / 2
        )
        self.given = self.target = given
        self.level, self.ties, self.exact = level, ties, False
        self.density = 1.0 if uniform else np.count_nonzero(weights) / (size * (size - 1))
        self._regress_on(REGRESSED_PER_OBJECT * size)

    @classmethod
    def read(cls, run: Run, objects: Indices) -> "Table":
        problem, size = run.problem, len(objects)
        heaviest = survey(problem).heaviest
        tasks = ((objects[rows], objects, heaviest) for rows in row_blocks(size, 8 * size))
        deltas, weights = zip(*run.map(_read_part, tasks, local=True))
        block = Block.of(np.concatenate(deltas), None if problem.weights is None else np.concatenate(weights))
        return cls(block, problem.dims, problem.level, problem.ties)

    def subset(self, objects: Indices) -> "Table":
        return Table(self.given.part(objects, objects), self.dims, self.level, self.ties)

    def private(self, *, exact: bool = False) -> "Table":
        """A copy for one unit of work to refit. If `exact`, it regresses on all pairs, or very many."""
        twin = copy.copy(self)
        twin.target = self.given
        if exact:
            twin._regress_on(MAX_EXACT_REGRESSION)
        return twin

    def edges(self) -> tuple[Indices, Indices, Singles]:
        """The known pairs and their δ."""
        delta, weights, size = self.given
        first, second = np.nonzero(np.triu(np.broadcast_to(weights, delta.shape)[:, :size] > 0, 1))
        return first, second, delta[first, second]

    def add_slope(self, columns: Singles, width: float, slope: Singles) -> float:
        return table_slope((0,) * self.dims, *self.target, columns, width, slope)

    def _roll(self, columns: Singles, velocity: Singles, widths: Singles, stop: StopFlag) -> None:
        slope = aligned_zeros(columns.shape, np.float32)
        anneal_table((0,) * self.dims, *self.target, columns, velocity, slope, self.steps, widths, stop)

    def refit(self, layout: Floats, *, triangle: bool = True) -> None:
        assert self.regression is not None
        if self.target is self.given:
            self.target = self.given._replace(delta=aligned_zeros(self.given.delta.shape, np.float32))
        target, pairs = self.target.delta, self.regression
        if self.exact:
            target[pairs.first, pairs.second] = target[pairs.second, pairs.first] = pairs.fitted(layout)
            return
        target[:] = self.given.delta
        bend(self.target, pairs.curve(layout), layout, layout, triangle=triangle)
        # The curve has the right sum of squares on its sample only. A collapsed layout's stress is that sum.
        collapsed = in_columns(np.zeros_like(layout))
        if (total := self.add_slope(collapsed, SHARP, collapsed.copy())) > 0:
            target *= np.float32((self.total / total) ** 0.5)

    def best_places(self, layout: Floats, rng: np.random.Generator, stop: StopFlag) -> Floats:
        if self.regression is not None:
            self.refit(
                layout, triangle=False
            )  # a pass reads only the lower triangle, but this needs whole rows
        landmarks = Landmarks(layout, int(rng.integers(2**63)))
        return landmarks.place(self.target, layout, np.arange(self.size), stop)

    def _regress_on(self, count: int) -> None:
        if self.level == "ratio":
            return
        delta, weights, size = self.given
        weights = np.broadcast_to(weights, delta.shape)
        self.exact = self.density * size * (size - 1) / 2 <= count
        if self.exact:
            first, second, _ = self.edges()
        else:
            first, second = np.random.default_rng(size).integers(size, size=(2, int(count / self.density)))
            known = (first != second) & (weights[first, second] > 0)
            first, second = first[known], second[known]
        values = delta[first, second], weights[first, second]
        self.regression = Regression.on(first, second, *values, self.level, self.ties)


def _read_part(
    problem: Problem, task: tuple[Indices, Indices, float], stop: StopFlag
) -> tuple[Singles, Singles | None]:
    delta, weights = read_values(problem, *task)
    with np.errstate(over="ignore"):
        return delta.astype(np.float32), None if weights is None else weights.astype(np.float32)
