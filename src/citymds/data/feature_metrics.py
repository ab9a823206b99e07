"""SciPy's metrics for many pairs of rows at once, over the variables that both rows of a pair have."""

from collections.abc import Callable

import numpy as np

from citymds.arrays import Flags, Floats

ALIASES = {"manhattan": "cityblock", "l1": "cityblock", "l2": "euclidean"}
BINARY = ("dice", "jaccard", "rogerstanimoto", "russellrao", "sokalsneath", "yule")
FOR_ABUNDANCES = ("braycurtis", "canberra", "dice", "jaccard", "sokalsneath")

# The distance grows by this power of a factor that is applied to the whole table.
DEGREES = {"cityblock": 1, "chebyshev": 1, "euclidean": 1, "minkowski": 1, "sqeuclidean": 2}


def paired(metric: str, first: Floats, second: Floats) -> Floats:
    """The distance from each row of `first` to the same row of `second`; NaN if they share no variable."""
    shared = ~(np.isnan(first) | np.isnan(second))
    if not shared.all():
        first, second = np.where(shared, first, 0.0), np.where(shared, second, 0.0)
    with np.errstate(all="ignore"):
        distances = FORMULAS[metric](first, second, shared)
    return np.where(shared.any(axis=1), distances, np.nan)


def mahalanobis(first: Floats, second: Floats, covariance: Floats) -> Floats:
    """As `paired`. Pairs that share the same variables are taken together, with their covariance."""
    gaps = first - second
    patterns, members = np.unique(~np.isnan(gaps), axis=0, return_inverse=True)
    groups = np.split(np.argsort(members.ravel()), np.cumsum(np.bincount(members.ravel()))[:-1])
    squares = np.full(len(gaps), np.nan)
    for shared, rows in zip(patterns, groups):
        if shared.any():
            known = gaps[np.ix_(rows, shared)]
            weighted = np.linalg.solve(covariance[np.ix_(shared, shared)], known.T).T
            squares[rows] = _sum(known * weighted) / shared.mean()
    return np.sqrt(np.maximum(squares, 0.0))


def _sum(terms: Floats) -> Floats:
    return np.einsum("ij->i", terms)  # on short rows, several times as fast as sum(axis=1)


def _mean(terms: Floats, shared: Flags) -> Floats:
    return _sum(terms) / np.count_nonzero(shared, axis=1)


def _total(terms: Floats, shared: Flags) -> Floats:
    """The sum, scaled up to all the variables as R's dist does it."""
    return _sum(terms) if shared.all() else _mean(terms, shared) * shared.shape[1]


def _cosine(u: Floats, v: Floats, shared: Flags) -> Floats:
    return 1 - _sum(u * v) / (np.sqrt(_sum(u * u)) * np.sqrt(_sum(v * v)))


def _correlation(u: Floats, v: Floats, shared: Flags) -> Floats:
    u, v = ((row - _mean(row, shared)[:, None]) * shared for row in (u, v))
    return _cosine(u, v, shared)


def _jensen_shannon(u: Floats, v: Floats, shared: Flags) -> Floats:
    u, v = (row / _sum(row)[:, None] for row in (u, v))
    divergence = sum(_sum(np.where(row == 0, 0.0, row * np.log(2 * row / (u + v)))) for row in (u, v))
    return np.sqrt(np.maximum(divergence, 0.0) / 2)


def _yule(u: Floats, v: Floats, shared: Flags) -> Floats:
    crossed = _sum(u * (1 - v)) * _sum(v * (1 - u))
    return np.where(
        crossed == 0, 0.0, 2 * crossed / (_sum(u * v) * _sum((1 - u) * (1 - v) * shared) + crossed)
    )


def _euclidean(u: Floats, v: Floats, shared: Flags) -> Floats:
    return np.sqrt(_total((u - v) ** 2, shared))


def _differing(u: Floats, v: Floats) -> Floats:
    return np.count_nonzero(u != v, axis=1).astype(np.float64)


# A variable that a pair does not share is 0 in both rows. The binary metrics get only 0 and 1.
FORMULAS: dict[str, Callable[[Floats, Floats, Flags], Floats]] = {
    "braycurtis": lambda u, v, shared: _sum(np.abs(u - v)) / _sum(np.abs(u + v)),
    "canberra": lambda u, v, shared: _total(np.nan_to_num(np.abs(u - v) / (np.abs(u) + np.abs(v))), shared),
    "chebyshev": lambda u, v, shared: np.abs(u - v).max(axis=1),
    "cityblock": lambda u, v, shared: _total(np.abs(u - v), shared),
    "correlation": _correlation,
    "cosine": _cosine,
    "dice": lambda u, v, shared: _differing(u, v) / _sum(u + v),
    "euclidean": _euclidean,
    "hamming": lambda u, v, shared: _differing(u, v) / shared.sum(axis=1),
    "jaccard": lambda u, v, shared: _differing(u, v) / np.maximum(_sum(np.maximum(u, v)), 1.0),
    "jensenshannon": _jensen_shannon,
    "minkowski": _euclidean,  # SciPy's default exponent is 2
    "rogerstanimoto": lambda u, v, shared: 2 * _differing(u, v) / (shared.sum(axis=1) + _differing(u, v)),
    "russellrao": lambda u, v, shared: 1 - _mean(u * v, shared),
    "sokalsneath": lambda u, v, shared: 2 * _differing(u, v) / (_sum(u * v) + 2 * _differing(u, v)),
    "sqeuclidean": lambda u, v, shared: _total((u - v) ** 2, shared),
    "yule": _yule,
}
METRICS = tuple(sorted([*FORMULAS, "mahalanobis", "seuclidean"]))
