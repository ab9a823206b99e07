"""Relaxing a map of features in random groups, each by its own pairs.

Objects that were placed against the same landmarks do not feel each other, and crowd into the gaps between
those. Within a group they do, and what a group gets wrong differs from one group to the next.
"""

import numpy as np

from citymds.arrays import Floats, Indices, StopFlag, row_blocks
from citymds.model.problem import Problem
from citymds.running.run import Run
from citymds.search.large.cooling import FINE
from citymds.search.large.tabulated import TabulatedStress
from citymds.search.pair_blocks import PairBlock, read_values

WIDTH = 0.1
PASSES = 40


def relax_in_groups(run: Run, layout: Floats, group_size: int) -> Floats:
    groups = np.array_split(run.rng.permutation(len(layout)), -(-len(layout) // group_size))
    tasks = ((group, layout[group]) for group in groups)
    relaxed = layout.copy()
    for index, points in enumerate(run.map(_relax, run.problem, tasks)):
        relaxed[groups[index]] = points
        run.note = f"relaxed {(index + 1) / len(groups):.0%} of the objects"
    return relaxed


def _relax(problem: Problem, task: tuple[Indices, Floats], stop: StopFlag) -> Floats:
    objects, start = task
    delta = np.empty((len(objects), len(objects)), np.float32)
    for rows in row_blocks(len(objects), 16 * len(objects)):
        if stop[0]:
            return start
        block, _ = read_values(problem, objects[rows], objects[: rows.stop])
        delta[rows, : rows.stop], delta[: rows.stop, rows] = block, block.T
    table = TabulatedStress(PairBlock.of(delta), problem.space, problem.transformation)
    layout = table.polish(table.anneal(start, WIDTH, FINE, PASSES, stop), FINE, 4, stop)
    return layout + np.median(start - layout, axis=0)  # nothing else holds the group in place
