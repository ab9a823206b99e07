"""Algorithm 1 as the paper writes it, in NumPy, with DAQP for the quadratic programme (4)-(6)."""

from functools import cache

import daqp
import numpy as np

EQUALITY = 5  # DAQP's code
RIDGE = 1e-9


def local_search(delta: np.ndarray, start: np.ndarray) -> float:
    """The stress of the local minimum that an (n, dims) start leads to, with unit weights."""
    orders, best = np.argsort(start.T, axis=1), np.inf
    axes, blocks = np.arange(len(orders))[:, None], np.zeros_like(orders)
    while True:
        layout = solve(delta, orders)
        stress = ((np.abs(layout[:, :, None] - layout[:, None, :]).sum(axis=0) - delta) ** 2).sum() / 2
        ordered = layout[axes, orders]
        active = ordered[:, 1:] - ordered[:, :-1] < 1e-9
        if stress >= best - 1e-12 or not active.any():
            return min(stress, best)
        best = stress
        blocks[:, 1:] = np.cumsum(~active, axis=1)
        reversal = np.argsort(blocks * len(delta) - np.arange(len(delta)), axis=1)
        orders = orders[axes, reversal]


@cache
def constants(dims: int, size: int) -> tuple[np.ndarray, ...]:
    """What no ordering changes, made once as any careful program would."""
    centring = np.kron(np.eye(dims), np.ones(size))
    # On centred layouts the first term is zero. With the ridge it makes the matrix positive definite.
    definite = centring.T @ centring + RIDGE * np.eye(dims * size)
    is_equality = np.arange(dims * size) < dims
    bounds = (
        np.where(is_equality, 0.0, 1e30),
        np.zeros(dims * size),
        (is_equality * EQUALITY).astype(np.int32),
    )
    return centring, definite, np.eye(dims * size).reshape(dims, size, -1), *bounds


def solve(delta: np.ndarray, orders: np.ndarray) -> np.ndarray:
    dims, size = orders.shape
    centring, definite, variables, upper, lower, sense = constants(dims, size)
    places, objects = np.argsort(orders, axis=1).astype(float), np.arange(size)
    signs = np.sign(places[:, :, None] - places[:, None, :])
    quadratic = -signs[:, None] * signs[None, :]
    quadratic[:, :, objects, objects] = -quadratic.sum(axis=3)
    quadratic = quadratic.transpose(0, 2, 1, 3).reshape(dims * size, -1) + definite
    ordered = variables[np.arange(dims)[:, None], orders]
    constraints = np.concatenate([centring, *(ordered[:, 1:] - ordered[:, :-1])])
    linear = -(delta * signs).sum(axis=2).ravel()
    return daqp.solve(quadratic, linear, constraints, upper, lower, sense.copy())[0].reshape(dims, size)
