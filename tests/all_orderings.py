"""The slow, obvious reference for exact search: one least-squares problem for every ordering."""

from itertools import combinations_with_replacement, permutations

import numpy as np
from scipy.optimize import nnls
from scipy.spatial.distance import squareform

KINDS = ("random", "weighted", "tied", "incomplete", "twins", "lopsided")


def small_problem(kind, size, seed):
    """δ and w. A weight of 0 is a missing pair."""
    rng = np.random.default_rng([size, seed])
    pairs = size * (size - 1) // 2
    delta, weights = rng.random(pairs), np.ones(pairs)
    if kind == "tied":
        delta = rng.permutation(np.arange(pairs) % 4).astype(float)
    elif kind == "weighted":
        weights = rng.random(pairs) + 0.05
    elif kind == "lopsided":
        weights = 10 ** rng.uniform(-8, 0, pairs)
    elif kind == "incomplete":
        weights[rng.choice(pairs, size - 3, replace=False)] = 0
    elif kind == "twins":
        group = rng.integers(2 + seed % 3, size=size)
        tables = rng.random((2, 4, 4)) + 0.1
        delta, weights = (squareform((t + t.T)[np.ix_(group, group)], checks=False) for t in tables)
    return squareform(delta), squareform(weights)


def ordering_stress(delta, weights, orders):
    """The least stress of a layout that has these orders, which may hold only some of the objects."""
    objects = sorted(orders[0])
    inside = np.ix_(objects, objects)
    root = np.sqrt(squareform(weights[inside]))
    design = np.hstack([_gap_columns(order) for order in orders]) * root[:, None]
    return nnls(design, root * squareform(delta[inside]), maxiter=1000)[1] ** 2


def _gap_columns(order):
    """For each pair and each gap between neighbours, whether the gap lies between the two."""
    left = np.argsort(order)[:, None] <= np.arange(len(order) - 1)
    first, second = np.triu_indices(len(order), 1)
    return left[first] != left[second]


def ordering_stresses(delta, weights, dims):
    """The stress of every ordering, but for mirrorings and axis swaps."""
    root = np.sqrt(squareform(weights))
    wanted = root * squareform(delta)
    orders = [order for order in permutations(range(len(delta))) if order[0] < order[-1]]
    columns = {order: _gap_columns(order) * root[:, None] for order in orders}
    return {
        chosen: nnls(np.hstack([columns[order] for order in chosen]), wanted, maxiter=1000)[1] ** 2
        for chosen in combinations_with_replacement(orders, dims)
    }


def least_error(delta, weights, dims):
    least = min(ordering_stresses(delta, weights, dims).values())
    return np.sqrt(least / ((weights * delta**2).sum() / 2))
