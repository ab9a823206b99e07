"""All objects of a large matrix. Each pass reads it where it lies, in bands of rows, one to a thread."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from citymds.arrays import Floats, Singles, StopFlag, row_blocks
from citymds.kernels.streaming import TILE, Curve, matrix_slope
from citymds.kernels.vectors import aligned_zeros
from citymds.problem import Problem
from citymds.running.run import Run
from citymds.scoring.streamed import kernel_arrays
from citymds.scoring.surveys import survey
from citymds.search.large.curves import IDENTITY, Regression
from citymds.search.large.landscape import Landscape
from citymds.search.large.placing import Landmarks, place_all

PAIRS_PER_BAND = 4_000_000
MIN_BANDS, MAX_BANDS = 4, 32


class _Band(NamedTuple):
    heaviest: float
    curve: Curve
    rows: tuple[int, int]
    columns: Singles
    width: float


class Whole(Landscape):
    """For the run's own thread only. Its `typical` and `total` are estimates."""

    def __init__(self, run: Run) -> None:
        problem, known = run.problem, survey(run.problem)
        kept = slice(None) if known.kept is None else known.kept
        pairs = known.pairs
        delta = (pairs.dissimilarity[kept] / problem.scale).astype(np.float32).astype(np.float64)
        weight = np.ones(len(delta)) if pairs.weight is None else pairs.weight[kept] / known.heaviest
        weight = weight.astype(np.float32).astype(np.float64)
        self.uniform = problem.weights is None and known.count == problem.size * (problem.size - 1) // 2
        masses = (
            np.full(problem.size, problem.size - 1.0) if self.uniform else _masses(problem, known.heaviest)
        )
        typical = float((weight * delta).sum() / (weight.sum() or 1.0))
        super().__init__(problem.dims, masses, typical, float((weight * delta**2).mean() * known.count))
        ends = pairs.first[kept], pairs.second[kept]
        self.regression = Regression.on(*ends, delta, weight, problem.level, problem.ties)
        self._run, self._heaviest, self._curve = run, known.heaviest, IDENTITY
        # Bands of equal area. Their number must not depend on the workers: it decides the order of sums.
        bands = min(max(problem.size**2 // (2 * PAIRS_PER_BAND), MIN_BANDS), MAX_BANDS)
        edges = (2 * round(problem.size // 2 * (band / bands) ** 0.5) for band in range(bands + 1))
        self._bands = list(pairwise(edge + problem.size % 2 for edge in edges))  # rows go two by two

    def add_slope(self, columns: Singles, width: float, slope: Singles) -> float:
        tasks = [_Band(self._heaviest, self._curve, rows, columns, width) for rows in self._bands]
        stress = 0.0
        for band_stress, band_slope in self._run.map(_band_slope, tasks, local=True):
            stress += band_stress
            slope += band_slope
        self._run.counts["passes"] += 1
        return stress

    def refit(self, layout: Floats) -> None:
        assert self.regression is not None
        self._curve = self.regression.curve(layout)

    def best_places(self, layout: Floats, rng: np.random.Generator, stop: StopFlag) -> Floats:
        order = rng.permutation(self.size)
        landmarks = Landmarks(layout[order], int(rng.integers(2**63)))
        return place_all(self._run, order, landmarks, (self._curve,), layout)


def _masses(problem: Problem, heaviest: float) -> Floats:
    """Each object's total weight."""
    (matrix, weights), masses = kernel_arrays(problem), np.zeros(problem.size)
    for rows in row_blocks(problem.size, problem.size):
        known = ~np.isnan(matrix[rows])
        np.fill_diagonal(known[:, rows], False)
        counted = np.where(known, weights[rows], 0.0) / heaviest if len(weights) else known
        masses[rows] = counted.astype(np.float32).sum(axis=1, dtype=np.float64)
    return masses


def _band_slope(problem: Problem, band: _Band, stop: StopFlag) -> tuple[float, Singles]:
    slope, work = aligned_zeros(band.columns.shape, np.float32), aligned_zeros((5, TILE), np.float32)
    units = (problem.scale, band.heaviest)
    return matrix_slope(
        (0,) * problem.dims, *kernel_arrays(problem), units, *band[1:], slope, work, stop
    ), slope
