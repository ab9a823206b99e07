"""The searches of `auto` where all objects fit into the lanes."""

import math
from collections.abc import Iterable, Iterator
from itertools import count, cycle, islice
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
LONGEST = 100  # times a usual search
SINGLE_DESCENT, LAST_DESCENT = 200, 100  # steps
EXACT_WORK, MOST_EXACT_GENERATIONS = 8e4, 5
RUNNER_UP_RANKS = {2: 3, 3: 2, 4: 1, 5: 1}  # by the number of the search
FROM_START = (0, 3)  # the searches that set out from the user's layout


class Plan(NamedTuple):
    """One search."""

    seed: int
    steps: int  # 0 for a single descent
    manner: Manner
    start: Floats | None = None
    parents: Floats | None = None
    runner_up: int = 0  # the rank of a further layout to finish, so that even an easy problem has some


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
        self._most_work = self._steps * step_work(problem)  # of one search, so far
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
                runner_up=RUNNER_UP_RANKS.get(index, 0),
            )
            for index, seed in zip(count(first), self._run.seeds())
        )

    def combine(self, layouts: list[Floats], work: float) -> Iterator[Found]:
        """Searches whose first population they are. None is much longer than those before, so all workers get one."""
        units, parents = math.ceil(work / (1.5 * self._most_work)), np.array(layouts)
        steps = int(work / units / step_work(self._run.problem)) + 1
        return self._follow(
            Plan(seed, steps, manner, None, parents)
            for seed, manner in islice(zip(self._run.seeds(), cycle(MANNERS)), units)
        )

    def _length(self, index: int) -> int:
        return index and int(self._steps * min(LONGEST, (0.5 + index / self._quorum) ** 2)) + 1

    def _follow(self, plans: Iterable[Plan]) -> Iterator[Found]:
        for found, descents in self._run.map_brief(search_once, self._prepared, plans):
            self._run.counts["descents"] += descents
            self._most_work = max(self._most_work, found.work * found.independent)
            yield found


def search_once(prepared: LaneProblem, plan: Plan, stop: StopFlag) -> tuple[Found, int]:
    """What it found, and the number of descents that it made."""
    problem, lanes = prepared.problem, Descents(prepared, plan.seed, stop)
    parents, generations, minima = plan.parents, 0, []
    if plan.start is not None or not plan.steps:
        if plan.start is None:
            lanes.scatter(plan.manner.least_smoothing, WIDEST_SMOOTHING)
        else:
            lanes.start_at(plan.start)
        lanes.follow(schedules.descent(SINGLE_DESCENT, 0.8))
        layouts, stresses = lanes.ranked()
        parents = layouts
    if plan.steps:
        population, halfway = evolve(lanes, plan.steps, plan.manner, parents)
        layouts, stresses = population.ranked()
        if 0 < plan.runner_up < len(halfway):
            rival = _descend_again(lanes, halfway[[plan.runner_up]], population.residual)
            minima.append(finish(problem, *rival, stop))
        if problem.level != "ratio":
            layouts, stresses = _descend_again(lanes, layouts, population.residual)
        elif generations := _exact_generations(problem, stresses[0], lanes.rng):
            layouts, stresses = breed_exactly(lanes, layouts, generations).ranked()
    minima.append(finish(problem, layouts, stresses, stop))
    best, *runner_up = sorted(minima, key=lambda minimum: minimum[1])
    work = lanes.steps * step_work(problem) + (len(minima) + 8 * generations) * (
        (problem.size * problem.dims) ** 3 + 1e5
    )
    independent = plan.start is None and plan.parents is None
    return Found(*best, work, independent, *runner_up), LANES * lanes.descents


def _descend_again(lanes: Descents, layouts: Floats, residual: float) -> tuple[Floats, Floats]:
    """A long, sharp descent. Where a curve is refitted, the QP alone would not get to the bottom."""
    lanes.load(layouts)
    lanes.follow(schedules.descent(LAST_DESCENT, 0.85, 0.005, 0.5), residual)
    return lanes.ranked()


def _exact_generations(problem: Problem, stress: float, rng: np.random.Generator) -> int:
    """The more misfit the axes leave, the more smoothing hides. But Algorithm 1 is dear on many coordinates."""
    wanted = EXACT_WORK * problem.dims * stress / problem.dense.total / (problem.size * problem.dims) ** 2.5
    return min(MOST_EXACT_GENERATIONS, int(wanted + rng.random()))
