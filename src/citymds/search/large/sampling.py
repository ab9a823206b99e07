"""Random subsets of the objects that do not miss the few far ones on which the stress depends."""

from typing import NamedTuple

import numpy as np

from citymds.arrays import Floats, Indices, row_blocks
from citymds.model.problem import Problem

LONG_TAILED = 8.0  # times the mean: with no greater share than this, all objects get the same chance
PROBES = 9


class Subset(NamedTuple):
    objects: Indices
    multiples: Floats | None = (
        None  # how many objects each stands for, as a share of the most; None: all alike
    )

    def pair_weights(self) -> Floats | None:
        return None if self.multiples is None else np.outer(self.multiples, self.multiples)


class Draw:
    """Priority sampling: an object's chance of being among the first is in proportion to its share, up to 1.

    A pair then weighs the inverse of its two chances, so that a subset's stress estimates the whole's.
    """

    def __init__(self, shares: Floats, rng: np.random.Generator) -> None:
        """`shares` are each object's part of Σ w δ², in any unit."""
        self._shares = shares if shares.max() > LONG_TAILED * shares.mean() else None
        self._priorities = (1.0 if self._shares is None else shares) / (1 - rng.random(len(shares)))
        self._order = np.argsort(-self._priorities, kind="stable")

    def first(self, count: int) -> Subset:
        objects = self._order[:count]
        if self._shares is None or count >= len(self._order):
            return Subset(objects, None)
        if not (threshold := self._priorities[self._order[count]]) > 0:
            return Subset(objects, None)
        chances = np.minimum(1.0, self._shares[objects] / threshold)
        return Subset(objects, chances.min() / chances)


def estimate_shares(problem: Problem, rng: np.random.Generator) -> Floats:
    """From each object's median dissimilarity to a few others, which one far object among those cannot spoil."""
    everyone, probes = np.arange(problem.size), rng.permutation(problem.size)[:PROBES]
    remoteness = np.empty(problem.size)
    for rows in row_blocks(problem.size, 8 * PROBES):
        with np.errstate(over="ignore"):  # pairs that do not count may hold anything
            block = np.nan_to_num(problem.source.block(everyone[rows], probes) / problem.scale)
        if (weights := problem.source.block_weights(everyone[rows], probes)) is not None:
            block[weights == 0] = 0.0
        remoteness[rows] = np.sort(block)[:, len(probes) // 2]
    return remoteness**2 + np.mean(remoteness**2)
