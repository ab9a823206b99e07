"""The searches of `auto` where all objects fit into the lanes."""

from collections.abc import Iterable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from citymds.arrays import Floats, StopFlag
from citymds.kernels.lanes.descent import LANES
from citymds.model.problem import Problem
from citymds.running.run import Run
from citymds.search.agreement import LEVEL_PRECISION, Found, Searcher, quorum
from citymds.search.lanes import schedules
from citymds.search.lanes.descents import Descents
from citymds.search.lanes.evolution import MANNERS, WIDEST_SMOOTHING, Manner, breed_exactly, evolve
from citymds.search.lanes.finishing import finish
from citymds.search.lanes.problem import LaneProblem, for_lanes, step_work

MOST_OBJECTS, MOST_COORDINATES = 140, 1200  # about where growing a subset gets as good, in less time
PERFECT = 1e-8  # a relative error that is round-off
# By the number of axes, the last for any more: the steps of a usual search, and the most vector operations.
USUAL_STEPS = (500, 900, 1800, 6000, 12_000, 16_000, 20_000)
ALLOWANCES = (3.5e9, 3.5e9, 3.5e9, 1.4e10, 2.3e10)
SINGLE_DESCENT, LEVEL_LAST_STEPS = 200, 100
EXACT_WORK, MOST_EXACT_GENERATIONS = 8e4, 5
FROM_START = (0, 3)  # the searches that set out from the user's layout


class Plan(NamedTuple):
    """One search."""

    seed: int
    steps: int  # 0 for a single descent
    manner: Manner
    start: Floats | None = None
    parents: Floats | None = None


def fits_lanes(size: int, dims: int) -> bool:
    return size <= MOST_OBJECTS and size * dims <= MOST_COORDINATES


def usual_steps(problem: Problem, effort: float) -> float:
    return USUAL_STEPS[: problem.dims][-1] * min(1.0, problem.size / 25, 100 / problem.size) * effort**0.5


class LaneSearcher(Searcher):
    """Work is counted in vector operations."""

    def __init__(self, run: Run, effort: float) -> None:
        problem, size, ratio = run.problem, run.problem.size, run.problem.level == "ratio"
        self._run, self._prepared = run, for_lanes(problem)
        self._steps, self._quorum = usual_steps(problem, effort), quorum(size, problem.dims, effort)
        self.size, self.perfect = size, PERFECT if ratio else LEVEL_PRECISION
        scale = min(1.0, max(0.3, size * problem.dims / 150)) * max(1.0, size / 100) * (1.0 if ratio else 1.6)
        self.allowance = effort * scale * ALLOWANCES[: problem.dims][-1]

    def search(self, first: int, start: Floats | None) -> Iterator[Found]:
        """The first is a single descent, for the problems that are easy. Later ones are longer and longer."""
        return self._follow(
            Plan(
                seed,
                self._length(index),
                MANNERS[index % len(MANNERS)],
                start if index in FROM_START else None,
            )
            for index, seed in zip(count(first), self._run.seeds())
        )

    def combine(self, layouts: list[Floats], work: float) -> Iterator[Found]:
        """One more search, whose first population they are."""
        steps = int(work / step_work(self._run.problem)) + 1
        return self._follow([Plan(self._run.new_seed(), steps, MANNERS[0], None, np.array(layouts))])

    def _length(self, index: int) -> int:
        return index and int(self._steps * (0.5 + index / self._quorum) ** 2) + 1

    def _follow(self, plans: Iterable[Plan]) -> Iterator[Found]:
        for found, descents in self._run.map_brief(search_once, self._prepared, plans):
            self._run.counts["descents"] += descents
            yield found


def search_once(prepared: LaneProblem, plan: Plan, stop: StopFlag) -> tuple[Found, int]:
    """What it found, and the number of descents that it made."""
    problem, lanes = prepared.problem, Descents(prepared, plan.seed, stop)
    parents, generations = plan.parents, 0
    if plan.start is not None or not plan.steps:
        if plan.start is None:
            lanes.scatter(plan.manner.least_smoothing, WIDEST_SMOOTHING)
        else:
            lanes.start_at(plan.start)
        lanes.follow(schedules.descent(SINGLE_DESCENT, 0.8))
        layouts, stresses = lanes.ranked()
        parents = layouts
    if plan.steps:
        layouts, stresses = evolve(lanes, plan.steps, plan.manner, parents).ranked()
        if problem.level != "ratio":
            lanes.load(layouts)
            lanes.follow(
                schedules.descent(LEVEL_LAST_STEPS, 0.85, 0.005, 0.5), prepared.residual(stresses[0])
            )
            layouts, stresses = lanes.ranked()
        elif generations := _exact_generations(problem, stresses[0], lanes.rng):
            layouts, stresses = breed_exactly(lanes, layouts, generations).ranked()
    layout, error = finish(problem, layouts, stresses, stop)
    work = lanes.steps * step_work(problem) + (1 + 8 * generations) * (
        (problem.size * problem.dims) ** 3 + 1e5
    )
    return Found(layout, error, work, plan.start is None and plan.parents is None), LANES * lanes.descents


def _exact_generations(problem: Problem, stress: float, rng: np.random.Generator) -> int:
    """The more misfit the axes leave, the more smoothing hides. But Algorithm 1 is dear on many coordinates."""
    wanted = EXACT_WORK * problem.dims * stress / problem.dense.total / (problem.size * problem.dims) ** 2.5
    return min(MOST_EXACT_GENERATIONS, int(wanted + rng.random()))
