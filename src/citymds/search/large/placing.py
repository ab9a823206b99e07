"""Giving objects their best place on a map of landmarks that stay where they are."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from citymds.arrays import Floats, Indices, StopFlag, row_blocks
from citymds.features import Features
from citymds.kernels.placing import place_rows
from citymds.kernels.streaming import Curve
from citymds.kernels.vectors import SINGLES, aligned_zeros, padded
from citymds.problem import Problem
from citymds.running.run import Run
from citymds.scoring.surveys import survey
from citymds.search.large.blocks import Block, bend, in_columns, read_values
from citymds.search.large.curves import IDENTITY

SITES = 64  # the places where a descent may start
SITE_JUDGES = 256  # the landmarks by which sites are rated, if all pairs count alike
ATTEMPTS = 5
ROUNDS = 16
ELSEWHERE = 0.6  # of the mean distance: a site this far away may lie in another basin
ROWS_PER_UNIT = 4096
CELLS_PER_UNIT = 1 << 22


@dataclass(frozen=True, eq=False)
class Landmarks:
    layout: Floats  # (count, dims)
    seed: int  # chooses the sites
    thorough: bool = True  # try each object in several basins

    def place(self, block: Block, points: Floats | None, own: Indices | None, stop: StopFlag) -> Floats:
        """The place of each row of `block`. It starts from its point, if given and not NaN.

        `own` says which landmark each row is, so that it does not hold itself back. Rows that were not
        reached before the stop keep their points.
        """
        (count, dims), rows = self.layout.shape, len(block.delta)
        rng = np.random.default_rng(self.seed)
        sites = self.layout[rng.permutation(count)[: SITES if self.thorough else SITES // 2]]
        # Objects that fit badly belong beyond the landmarks, so every other site is moved outwards.
        sites[1::2] += (sites[1::2] - sites.mean(axis=0)) * rng.uniform(0.2, 1.2, (len(sites) // 2, 1))
        judges = self.layout[: SITE_JUDGES if len(block.weights) == 1 else count]
        site_distances = Block.of(np.abs(sites.T[:, :, None] - judges.T[:, None, :]).sum(axis=0)).delta
        spread = float(site_distances.sum(dtype=np.float64)) / (len(sites) * len(judges))
        placed = np.full((rows, dims), np.nan, np.float32) if points is None else points.astype(np.float32)
        place_rows(
            block.delta,
            block.weights,
            np.full(rows, -1) if own is None else own,
            in_columns(self.layout),
            count,
            sites.astype(np.float32),
            site_distances,
            len(judges),
            ELSEWHERE * spread,
            ATTEMPTS if self.thorough else 1,
            placed,
            ROUNDS + 2 * dims,
            aligned_zeros((7, padded(max(count, SITES), SINGLES)), np.float32),
            stop,
        )
        return placed.astype(np.float64)


class _Task(NamedTuple):
    rows: slice
    objects: Indices
    landmarks: Landmarks
    curves: tuple[Curve, ...]
    heaviest: float
    points: Floats | None


def place_all(
    run: Run,
    objects: Indices,
    landmarks: Landmarks,
    curves: tuple[Curve, ...] = (IDENTITY,),
    layout: Floats | None = None,
) -> Floats:
    """All objects of the problem, against the landmarks `objects`: once for each curve, in turn."""
    size, heaviest = run.problem.size, survey(run.problem).heaviest
    step = min(ROWS_PER_UNIT, max(1, CELLS_PER_UNIT // len(objects)))
    parts = [slice(start, min(size, start + step)) for start in range(0, size, step)]

    def tasks() -> Iterator[_Task]:
        for rows in parts:
            yield _Task(rows, objects, landmarks, curves, heaviest, None if layout is None else layout[rows])

    placed = []
    # Sending a large matrix to a cluster would take longer than the work.
    for points in run.map(_place_part, tasks(), local=not isinstance(run.problem.data, Features)):
        placed.append(points)
        run.note = f"placed {len(placed) / len(parts):.0%} of the objects"
    run.counts["placements"] += size
    return np.concatenate(placed)


def _place_part(problem: Problem, task: _Task, stop: StopFlag) -> Floats:
    everyone = np.arange(task.rows.start, task.rows.stop)
    own = np.full(len(everyone), -1)
    inside = np.flatnonzero((task.objects >= task.rows.start) & (task.objects < task.rows.stop))
    own[task.objects[inside] - task.rows.start] = inside
    placed = np.full((len(everyone), problem.dims), np.nan) if task.points is None else task.points.copy()
    for part in row_blocks(len(everyone), 4 * len(task.objects)):
        if stop[0]:
            break
        values = read_values(problem, everyone[part], task.objects, task.heaviest)
        for curve in task.curves:
            block = Block.of(*values)
            bend(block, curve, placed[part], task.landmarks.layout)
            placed[part] = task.landmarks.place(block, placed[part], own[part], stop)
    return placed
