"""Random subsets of the objects that do not miss the few far ones on which the stress depends."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from citymds.arrays import Floats, Indices, Reals, row_blocks
from citymds.model.problem import Problem
from citymds.search.pair_blocks import read_values

LONG_TAILED = 8.0  # times the mean: with no greater share than this, all objects get the same chance
PROBES = 9
MOST_REPRESENTED = 10_000  # objects

Block = Callable[[Indices, Indices], Reals]  # the dissimilarities of rows and columns; NaN where unknown


class Subset(NamedTuple):
    objects: Indices
    multiples: Floats | None = (
        None  # how many objects each stands for, as a share of the most; None: all alike
    )

    def pair_weights(self) -> Floats | None:
        return None if self.multiples is None else np.outer(self.multiples, self.multiples)


class Draw:
    """Priority sampling: an object's chance of being among the first is in proportion to its share, up to 1.

    Each then stands for several, so that a subset's weighted stress estimates the whole's.
    """

    def __init__(
        self, shares: Floats, block: Block, rng: np.random.Generator, multiples: Floats | None = None
    ) -> None:
        """`shares` are each object's part of Σ w δ², in any unit. `multiples`: the objects are a subset already."""
        self._shares, self._block = shares, block
        self._multiples = np.ones(len(shares)) if multiples is None else multiples
        self.long_tailed = bool(shares.max() > LONG_TAILED * shares.mean())
        self._priorities = (shares if self.long_tailed else 1.0) / (1 - rng.random(len(shares)))
        self._order = np.argsort(-self._priorities, kind="stable")

    def objects(self, count: int) -> Indices:
        """In the order of the draw, so that a smaller subset is the start of a larger one."""
        return self._order[:count]

    def first(self, count: int) -> Subset:
        """Each stands for the objects that it is nearest to, which varies far less than the inverse of its chance."""
        objects = self.objects(count)
        if not self.long_tailed or count >= len(self._order):
            return Subset(objects)
        represented = self._order[: max(MOST_REPRESENTED, 2 * count)]
        votes, others = self._multiples[represented] / self._chances(len(represented)), represented[count:]
        for rows in row_blocks(len(others), 8 * count):
            block = np.nan_to_num(self._block(others[rows], objects), nan=np.inf, posinf=np.inf)
            known = np.isfinite(block.min(axis=1))
            votes[:count] += np.bincount(block.argmin(axis=1), votes[count:][rows] * known, count)
        multiples = votes[:count] / self._multiples[objects]
        return Subset(objects, multiples / multiples.max())

    def _chances(self, count: int) -> Floats | float:
        """Those of the first objects, of being among so many."""
        threshold = self._priorities[self._order[count]] if count < len(self._order) else 0.0
        return np.minimum(1.0, self._shares[self._order[:count]] / threshold) if threshold > 0 else 1.0


class Sampler:
    """Draws from a problem whose pairs are too many to add up."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        # Each object's median dissimilarity to a few others, which one far object among those cannot spoil.
        everyone, probes = np.arange(problem.size), rng.permutation(problem.size)[:PROBES]
        blocks = (self._block(everyone[rows], probes) for rows in row_blocks(problem.size, 8 * PROBES))
        squares = np.concatenate([_known_medians(block) for block in blocks]) ** 2
        self._shares = squares + squares.mean()

    def draw(self) -> Draw:
        return Draw(self._shares, self._block, self._rng)

    def _block(self, rows: Indices, columns: Indices) -> Floats:
        delta, weights = read_values(self._problem, rows, columns)
        return delta if weights is None else np.where(weights > 0, delta, np.nan)


def _known_medians(block: Floats) -> Floats:
    """Of each row, or 0. `np.nanmedian` is slow, and warns of an empty row."""
    middle = np.count_nonzero(~np.isnan(block), axis=1) // 2
    return np.nan_to_num(np.sort(block)[np.arange(len(block)), middle])
