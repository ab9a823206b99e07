"""Whether the known pairs are enough to determine a layout."""

import numpy as np

from citymds.arrays import Flags, Indices, row_blocks
from citymds.errors import InputError
from citymds.features import Features
from citymds.problem import Problem

SHOWN = 4


def check_coverage(problem: Problem) -> list[str]:
    """Raise if the known pairs leave the objects in separate groups; return warnings if they are few."""
    if isinstance(problem.data, Features):
        return []
    size, dims, labels = problem.size, problem.dims, problem.data.labels
    if problem.complete and size >= 2 * dims:
        return []
    everyone = np.arange(size)
    partners = np.concatenate([_known(problem, rows).sum(axis=1) for rows in row_blocks(size, size)])
    partners -= 1 if problem.weights is None else problem.weights.diagonal() > 0
    # With half of all others as everyone's partners, any two objects have one in common.
    if 2 * partners.min() < size and len(groups := _groups(problem)) > 1:
        shown = "; ".join(_some([labels[member] for member in group]) for group in groups[:SHOWN])
        raise InputError(
            f"the known pairs do not connect all objects, so these {len(groups)} groups cannot be placed "
            f"relative to each other: {shown}{'; ...' if len(groups) > SHOWN else ''}"
        )
    pairs, unknowns = int(partners.sum()) // 2, dims * (size - 1)
    if pairs < unknowns and size > 2:
        return [
            f"too few known pairs to determine the layout: {pairs} for {unknowns} free coordinates, "
            "so other maps fit as well"
        ]
    loose = everyone[partners < min(dims + 1, size - 1)]
    if len(loose):
        names = _some([labels[member] for member in loose])
        return [f"too few known pairs to determine the place of {names}: {dims + 1} each are needed"]
    return []


def _known(problem: Problem, rows: slice | Indices) -> Flags:
    assert not isinstance(problem.data, Features)
    known = ~np.isnan(problem.data.matrix[rows])
    return known if problem.weights is None else known & (problem.weights[rows] > 0)


def _groups(problem: Problem) -> list[Indices]:
    """Connected components, by a sweep that never holds more than a block of the matrix."""
    unseen = np.ones(problem.size, dtype=bool)
    groups = []
    while unseen.any():
        before = unseen.copy()
        frontier = np.flatnonzero(unseen)[:1]
        while len(frontier):
            unseen[frontier] = False
            reached = np.zeros_like(unseen)
            for block in row_blocks(len(frontier), problem.size):
                reached |= _known(problem, frontier[block]).any(axis=0)
            frontier = np.flatnonzero(reached & unseen)
        groups.append(np.flatnonzero(before & ~unseen))
    return groups


def _some(labels: list[str]) -> str:
    more = f" and {len(labels) - SHOWN} more" if len(labels) > SHOWN else ""
    return ", ".join(map(repr, labels[:SHOWN])) + more
