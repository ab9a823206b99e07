"""A problem prepared for the sixteen-lane kernels, and one search's hold on them."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from citymds.arrays import Floats, Singles, StopFlag
from citymds.kernels import hopping
from citymds.kernels.lanes import LANES, Lanes
from citymds.kernels.random import new_state
from citymds.kernels.regression import Ranking, new_regression
from citymds.kernels.vectors import aligned_zeros
from citymds.problem import Problem
from citymds.search.ranking import rank_pairs

SETTLING_SHARE, SETTLING_MOMENTUM, LAST_RATE = 0.35, 0.3, 0.02
SMOOTHED_SHARE = 0.6
STANDING = hopping.Gait()  # one descent, and no hop


class Terrain(NamedTuple):
    problem: Problem
    delta: Singles
    weights: Singles
    mobility: Singles
    ranking: Ranking | None  # None at the ratio level
    reach: float  # a typical extent along one axis


def survey(problem: Problem) -> Terrain:
    delta, weights, uniform, total = problem.dense
    mobility = np.full(problem.size, 1 / problem.size) if uniform else _mobility(weights)
    return Terrain(
        problem,
        delta.astype(np.float32),
        (weights if uniform else weights * (weights > 1e-20)).astype(np.float32),  # denormals are very slow
        (mobility * _rate(problem.dims)).astype(np.float32),
        None if problem.level == "ratio" else rank_pairs(problem),
        # Unweighted: weights that favour close pairs do not make the map any smaller.
        reach=math.sqrt((2 * total if uniform else (delta * delta).sum()) / np.count_nonzero(weights))
        / problem.dims,
    )


def _rate(dims: int) -> float:
    """The step length. Stiffness is greatest, `dims`-fold, when all axes share one order, which few axes often do."""
    return min(2.8, 1.2 + 0.45 * dims) / dims


def _mobility(weights: Floats) -> Floats:
    """Steps for each object, scaled so that the stiffest motion of all is as stable as with unit weights."""
    degree = weights.sum(axis=1)
    mobility = 1 / np.maximum(degree + weights.max(axis=1), 1e-20)
    root = np.sqrt(mobility)
    stiffest = np.linalg.eigvalsh(root[:, None] * (np.diag(degree) - weights) * root)[-1]
    # Rounded, since the last bits of an eigenvalue depend on the threads that LAPACK used.
    return mobility / round(stiffest, 3)


@cache
def schedule(steps: int, momentum: float, last_rate: float = LAST_RATE) -> Singles:
    """The rows that `descend` follows: full steps while the smoothing goes, then ever shorter ones."""
    done = np.arange(1, steps + 1) / steps
    settling = np.maximum(0.0, 1 - (1 - done) / SETTLING_SHARE)
    fade = last_rate**settling
    smoothing = np.maximum(0.0, 1 - done / SMOOTHED_SHARE) ** 2
    columns = [smoothing, fade**0.8, fade, np.where(settling > 0, SETTLING_MOMENTUM, momentum)]
    return np.stack(columns, axis=1).astype(np.float32)


class Party:
    """Sixteen chains that search together."""

    def __init__(self, terrain: Terrain, seed: int, stop: StopFlag) -> None:
        problem = terrain.problem
        layouts = aligned_zeros((6, problem.size, problem.dims, LANES), np.float32)
        self._lanes = Lanes(terrain.delta, terrain.weights, terrain.mobility, *layouts[:4])
        self._regression = None if terrain.ranking is None else new_regression(terrain.ranking, problem.size)
        # A tie is held with a force of about one residual, against a stiffness of about n.
        tie_scale = 2 / float(terrain.weights.sum()) / problem.size**2
        scores = np.full((4, LANES), np.inf, np.float32)
        self._chains = hopping.Chains(layouts[4], layouts[5], scores, terrain.reach, tie_scale)
        self._state, self._stop = new_state(seed), stop

    def scatter(self, least_smoothing: float, most_smoothing: float) -> None:
        """Random layouts, each with its own smoothing between the two, in units of the reach."""
        hopping.scatter(
            self._lanes.layouts, self._chains, least_smoothing, float(most_smoothing), self._state
        )

    def start_at(self, layout: Floats) -> None:
        """All lanes at one layout, jittered, since descent never parts coordinates that are equal."""
        self.scatter(0.01, 0.1)
        self._lanes.layouts[:] = layout[:, :, None] + 0.01 * self._lanes.layouts

    def resume(self, *, from_elite: bool) -> None:
        """Let the next descent only sharpen the chains' layouts, or the best ones seen."""
        chains = self._chains
        self._lanes.layouts[:] = chains.elite if from_elite else chains.parents
        if from_elite:  # places that were never filled
            best = chains.scores[hopping.ELITE].argmin()
            self._lanes.layouts[:, :, np.isinf(chains.scores[hopping.ELITE])] = chains.elite[:, :, best, None]
        chains.scores[hopping.WIDTH] = 0.0

    def hop(self, steps: Singles, gait: hopping.Gait = STANDING) -> None:
        hopping.hop(self._lanes, self._regression, self._chains, steps, gait, self._state, self._stop)

    def ranked(self) -> tuple[Floats, Floats]:
        """The (16, n, dims) layouts of the last descent and their stresses, best first."""
        stresses = self._chains.scores[hopping.TRIED]
        order = np.argsort(stresses, kind="stable")
        return self._lanes.layouts.transpose(2, 0, 1)[order].astype(np.float64), stresses[order].astype(
            np.float64
        )
