"""Problems of many kinds, each made from a seed: generated ones, and rows drawn from real tables.

The search was tuned on seeds below `UNSEEN`, and on other real tables than `UNSEEN_TABLES`.
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

import numpy as np
from scipy.spatial.distance import pdist, squareform

import citymds
from citymds import datasets

UNSEEN = 2000
UNSEEN_TABLES = ("breast_cancer", "diabetes", "digits", "classic/usca312", "ecology/mite", "ecology/bci")

Rng = np.random.Generator


class Spec(NamedTuple):
    """All that it takes to make a problem again."""

    kind: str
    size: int  # a real table may have fewer
    dims: int
    seed: int
    level: str = "ratio"

    def __str__(self) -> str:
        return f"{self.kind.rpartition('/')[2]}, n={self.size}, m={self.dims}"


def _perturbed(rng: Rng, size: int, dims: int, error: float = 0.3) -> np.ndarray:
    planted = datasets.error_perturbed(size, max(2, dims), error=error, seed=int(rng.integers(2**32)))
    return squareform(planted.matrix)


def _incomplete(rng: Rng, size: int, dims: int) -> np.ndarray:
    delta = _perturbed(rng, size, dims, 0.15)
    return np.where(rng.random(len(delta)) < 0.3, np.nan, delta)


def _euclidean(rng: Rng, size: int, dims: int) -> np.ndarray:
    delta = pdist(rng.standard_normal((size, dims + 2)) * 0.8 ** np.arange(dims + 2))
    return delta * rng.lognormal(0, 0.1, len(delta))


def _clusters(rng: Rng, size: int, dims: int) -> np.ndarray:
    centres = 1.5 * rng.standard_normal((6, 10))
    return pdist(centres[rng.integers(6, size=size)] + rng.standard_normal((size, 10)), "cityblock")


def _ratings(rng: Rng, size: int, dims: int) -> np.ndarray:
    delta = pdist(rng.random((size, dims + 1)), "cityblock")
    return np.clip(np.rint(5 * delta / delta.mean() + 0.8 * rng.standard_normal(len(delta))), 1, 9)


def _counts(rng: Rng, size: int, dims: int) -> np.ndarray:
    """Species that each thrive around a point on three gradients."""
    sites, optima = rng.random((size, 1, 3)), rng.random((40, 3))
    abundance = rng.lognormal(2, 1, 40) * np.exp(-6 * ((sites - optima) ** 2).sum(axis=2))
    return pdist(rng.poisson(abundance), "braycurtis")


def _tree(rng: Rng, size: int, dims: int) -> np.ndarray:
    """Sequences that each descend from an earlier one, by the share of sites that differ."""
    sequences = np.zeros((2 * size, 300), np.int64)
    for child in range(1, 2 * size):
        mutated = rng.random(300) < rng.exponential(0.04)
        sequences[child] = np.where(mutated, rng.integers(4, size=300), sequences[rng.integers(child)])
    return pdist(sequences[size:], "hamming")


def _pairs(size: int) -> int:
    return size * (size - 1) // 2


GENERATORS: dict[str, Callable[[Rng, int, int], np.ndarray]] = {
    "perturbed": _perturbed,
    "weighted": lambda rng, size, dims: _perturbed(rng, size, dims, 0.15),
    "incomplete": _incomplete,
    "euclidean": _euclidean,
    "clusters": _clusters,
    "ratings": _ratings,
    "counts": _counts,
    "tree": _tree,
}
FAR_FROM_METRIC: dict[str, Callable[[Rng, int, int], np.ndarray]] = {
    "log-uniform": lambda rng, size, dims: 1000 ** rng.random(_pairs(size)),
    "pareto": lambda rng, size, dims: 1 + rng.pareto(1.0, _pairs(size)),
    "tied": lambda rng, size, dims: np.append(1.0, rng.choice([0.0, 0.0, 1.0, 1.0, 2.0], _pairs(size) - 1)),
}


def _real(name: str, data: Path | None, rng: Rng, size: int) -> np.ndarray:
    if "/" in name:
        matrix = citymds.read(data / f"{name}.csv").matrix
        chosen = rng.permutation(len(matrix))[:size]
        return squareform(matrix[np.ix_(chosen, chosen)])
    import sklearn.datasets

    table = getattr(sklearn.datasets, f"load_{name}")().data
    table = table if name == "digits" else table / table.std(axis=0)
    return pdist(table[rng.permutation(len(table))[:size]], "cityblock")


def make(spec: Spec, data: Path | None = None) -> tuple[np.ndarray, np.ndarray | None]:
    """Square dissimilarities and weights. A kind that ends in "weighted" has log-normal weights."""
    rng = np.random.default_rng([spec.seed, crc32(spec.kind.encode()), spec.size, spec.dims])
    kind = spec.kind.removesuffix(", weighted")
    generator = (GENERATORS | FAR_FROM_METRIC).get(kind)
    delta = generator(rng, spec.size, spec.dims) if generator else _real(kind, data, rng, spec.size)
    weights = squareform(rng.lognormal(size=len(delta))) if spec.kind.endswith("weighted") else None
    return squareform(delta, checks=False), weights
