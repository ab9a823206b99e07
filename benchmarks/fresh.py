"""Generated problems that no setting was tuned on."""

import numpy as np

import citymds
from citymds import datasets

KINDS = ("perturbed", "weighted", "incomplete")


def generate(kind: str, size: int, dims: int, seed: int) -> tuple[np.ndarray, np.ndarray | None]:
    """Dissimilarities and weights: 30% noise; 15% with log-normal weights; 15% with 30% of the pairs missing."""
    rng = np.random.default_rng([seed, KINDS.index(kind), size, dims])
    error = 0.3 if kind == "perturbed" else 0.15
    matrix = datasets.error_perturbed(size, dims, error=error, seed=int(rng.integers(2**32))).matrix.copy()
    if kind == "weighted":
        upper = np.triu(rng.lognormal(size=matrix.shape), 1)
        return matrix, upper + upper.T
    if kind == "incomplete":
        upper = np.triu(rng.random(matrix.shape) < 0.3, 1)
        matrix[upper | upper.T] = np.nan
    return matrix, None


def measure(kind: str, size: int, dims: int, seed: int, runs: int, reference_seconds: float) -> dict:
    """Default runs, and the best error that longer runs of four methods found."""
    matrix, weights = generate(kind, size, dims, seed)
    results = [citymds.fit(matrix, dims, weights=weights, seed=run) for run in range(runs)]
    longer = [
        "auto",
        citymds.Hybrid(restarts=1000),
        citymds.Anneal(restarts=10_000),
        citymds.Smooth(starts=10**6),
    ]
    reference = min(
        citymds.fit(matrix, dims, weights=weights, method=method, seed=runs, time_limit=limit).relative_error
        for method, limit in zip(longer, np.array([0.5, 0.3, 0.1, 0.1]) * reference_seconds)
    )
    return {
        "errors": [result.relative_error for result in results],
        "seconds": [result.seconds for result in results],
        "reference": reference,
    }
