"""Many whole fits of altered data, as units of work under one progress bar."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from citymds import fitting
from citymds.arrays import Floats, StopFlag
from citymds.data.pairs import Pairs
from citymds.errors import InputError
from citymds.model.problem import Problem
from citymds.model.space import Space
from citymds.results.result import Result
from citymds.running.budget import Budget, Stop
from citymds.running.progress import Callback, Progress, Reporter
from citymds.running.queues import Outcome, Shared, Task, WorkUnit
from citymds.running.workers import Workers
from citymds.search.auto import Auto
from citymds.search.method import Method

FEWEST_OBJECTS = 4
MOST_OBJECTS = 2000  # every refit holds a matrix of its own, and takes seconds at this size
MANY_OBJECTS, MANY_JUDGEMENTS = 100, 5000


def check_size(problem: Problem, analysis: str) -> None:
    if not FEWEST_OBJECTS <= problem.size <= MOST_OBJECTS:
        advice = ": analyse a random sample of them" if problem.size > MOST_OBJECTS else ""
        raise InputError(
            f"{analysis} takes {FEWEST_OBJECTS} to {MOST_OBJECTS:,} objects, "
            f"and these are {problem.size:,}{advice}"
        )


def is_dear(problem: Problem) -> bool:
    """Whether fewer refits are made by default."""
    return problem.size > MANY_OBJECTS or (problem.space.weighted and len(problem.pairs) > MANY_JUDGEMENTS)


def lighter(method: Method, share: float) -> Method:
    """The search for refits. Only `auto` has a dial for its effort."""
    return replace(method, effort=method.effort * share) if isinstance(method, Auto) else method


def pair_graph(size: int, pairs: Pairs, lengths: Floats) -> coo_array:
    """With 32-bit indices, the only ones that the graph routines of SciPy before 1.17.1 all take."""
    return coo_array(
        (lengths, (pairs.first.astype(np.int32), pairs.second.astype(np.int32))), shape=(size, size)
    )


def is_connected(size: int, pairs: Pairs) -> bool:
    """Whether these pairs can be mapped: they join all objects, and are not all zero."""
    graph = pair_graph(size, pairs, np.ones(len(pairs)))
    return bool(pairs.dissimilarity.any() and connected_components(graph, False, return_labels=False) == 1)


def fit_problem(
    problem: Problem,
    method: Method,
    seed: int,
    jobs: int | None,
    executor: Any,
    callback: Callback | None,
    **more: Any,
) -> Result:
    """The map itself, with all of `fit`'s checks and warnings. `more` are further keywords of `fit`."""
    return fitting.fit(
        problem.source,
        problem.dims,
        p=problem.space.p,
        model="weighted" if problem.space.weighted else "mean",
        method=method,
        level=problem.level,
        ties=problem.transformation.ties,
        seed=seed,
        jobs=jobs,
        executor=executor,
        progress=callback,
        **more,
    )


def whole_fit(shared: tuple[Problem, Method], task: tuple[Space, int], stop: StopFlag) -> Result | None:
    """A unit of work: the same data in another space, with a seed."""
    (problem, method), (space, seed) = shared, task
    return complete_refit(replace(problem, space=space), method, seed, stop)


def complete_refit(
    problem: Problem, method: Method, seed: int, stop: StopFlag, start: Floats | None = None
) -> Result | None:
    """None if it was cut short: a fit with less effort than the others would bias an analysis."""
    result = fitting.refit(problem, method, seed, stop, start)
    return None if result.stopped_because == "interrupted" else result


def draw_seeds(rng: np.random.Generator, count: int) -> list[int]:
    return list(rng.integers(2**63, size=count).tolist())


class Refits:
    """Runs `total` refits, in several stages. After Ctrl-C each stage returns what it has."""

    def __init__(self, workers: Workers, callback: Callback | None, total: int) -> None:
        self._workers, self._budget = workers, Budget()
        self._done, self._total, self._note = 0, total, ""
        self._reporter = Reporter(
            callback,
            self._budget,
            lambda seconds: Progress(seconds, fraction=self._done / (self._total or 1), note=self._note),
        )

    @property
    def interrupted(self) -> bool:
        return self._budget.interrupted

    def expect(self, more: int) -> None:
        """For work that was not foreseen."""
        self._total += more

    def run(
        self, stage: str, unit: WorkUnit[Shared, Task, Outcome | None], shared: Shared, tasks: Sequence[Task]
    ) -> list[Outcome]:
        """The outcomes of the tasks; after Ctrl-C, of those that were finished in an unbroken row."""
        outcomes: list[Outcome] = []
        if self.interrupted or not tasks:
            return outcomes
        self._note = f"{stage} 0/{len(tasks)}"
        numbered = self._workers.map(
            _numbered, (unit, shared), enumerate(tasks), self._budget, self._reporter.poll
        )
        try:
            for number, outcome in numbered:
                if outcome is not None and number == len(outcomes):
                    outcomes.append(outcome)
                    self._done += 1
                    self._note = f"{stage} {len(outcomes)}/{len(tasks)}"
            self._reporter.report()
        except (Stop, KeyboardInterrupt):
            self._budget.interrupted = True
        return outcomes


def _numbered(
    shared: tuple[WorkUnit[Shared, Task, Outcome], Shared], task: tuple[int, Task], stop: StopFlag
) -> tuple[int, Outcome]:
    unit, common = shared
    return task[0], unit(common, task[1], stop)


@contextmanager
def refitting(jobs: int | None, executor: object, callback: Callback | None, total: int) -> Iterator[Refits]:
    with Workers(jobs, executor) as workers:
        yield Refits(workers, callback, total)
