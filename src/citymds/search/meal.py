"""MEAL, the multimodal evolutionary algorithm of Redondo, Ortigosa and Žilinskas (2012).

docs/meal.md gives our reading of each point that the paper leaves open, and the reason for it.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from citymds.arrays import Floats
from citymds.data.settings import positive_number, whole_number
from citymds.errors import InputError, public
from citymds.kernels.merging import absorb
from citymds.kernels.vectors import SINGLES
from citymds.model.problem import Problem
from citymds.running.run import Run
from citymds.search.local import batch_size, minimise, random_layouts
from citymds.search.method import Method

TRIALS_PER_PLACE = 6  # section 3.1: the budget of an iteration is 6 · maxPop
MAX_OFFSPRING_VALUES = 100_000_000  # coordinates held at once
MERGE_BATCH = 256  # between two of these, Ctrl-C is answered


class Population(NamedTuple):
    centres: Floats  # (count, n, dims) local minima
    errors: Floats
    radii: Floats


@public
@dataclass(frozen=True)
class Meal(Method):
    """The paper's maxPop, maxIter and R_mI. Radii are in units of the largest dissimilarity."""

    max_pop: int = 50
    max_iter: int = 10
    min_radius: float = 0.02

    def __post_init__(self) -> None:
        whole_number("max_pop", self.max_pop, 1)
        whole_number("max_iter", self.max_iter, 1)
        positive_number("min_radius", self.min_radius)

    def _check(self, problem: Problem, time_limit: float | None) -> None:
        super()._check(problem, time_limit)
        most = math.isqrt(2 * MAX_OFFSPRING_VALUES // (problem.size * problem.dims)) // TRIALS_PER_PLACE
        if self.max_pop > most:
            raise InputError(
                f"max_pop can be at most {most} for this problem: the offspring would not fit in memory"
            )
        if self.min_radius > _diameter(problem):
            raise InputError(
                f"min_radius cannot exceed the search domain's diameter, {_diameter(problem):.3g}"
            )

    def _search(self, run: Run) -> str:
        """Algorithm 2."""
        population = init_population(run)
        try:
            for iteration in range(2, self.max_iter + 1):
                run.fraction = (iteration - 2) / (self.max_iter - 1)
                radius = self._radius(iteration, _diameter(run.problem))
                budget = TRIALS_PER_PLACE * self.max_pop // len(population.errors)
                offspring = generate_offspring(run, population, radius, budget)
                population = select_new_population(offspring, radius, self.max_pop)
        finally:
            for centre, error in zip(population.centres, population.errors.tolist()):
                run.archive.add(centre, error)
        if run.start is None:  # the whole evolution is one search
            run.tally.add([run.best_error])
        return "finished"

    def _radius(self, iteration: int, diameter: float) -> float:
        """R_i of section 3.1."""
        return diameter * (self.min_radius / diameter) ** ((iteration - 1) / (self.max_iter - 1))


def init_population(run: Run) -> Population:
    start = random_layouts(run.rng, 1, run.problem) if run.start is None else run.start[None]
    return Population(*_minimise_all(run, [start]), np.array([_diameter(run.problem)]))


def generate_offspring(run: Run, population: Population, radius: float, budget: int) -> Population:
    """The population, with its centres improved, followed by the new individuals."""
    count = len(population.errors)
    starts = _trial_points(run.rng, population, budget)
    trials, trial_errors = _minimise_all(run, (starts[batch] for batch in _batches(run, len(starts))))

    first, second = (
        np.add.outer(budget * np.arange(count), side).ravel() for side in np.triu_indices(budget, 1)
    )
    halfway = ((trials[first[batch]] + trials[second[batch]]) / 2 for batch in _batches(run, len(first)))
    midpoints, midpoint_errors = _minimise_all(run, halfway)

    centres, errors = population.centres.copy(), population.errors.copy()
    for found, found_errors in ((trials, trial_errors), (midpoints, midpoint_errors)):
        best = found_errors.reshape(count, -1).argmin(axis=1) + np.arange(0, len(found), len(found) // count)
        better = found_errors[best] < errors
        centres[better], errors[better] = found[best[better]], found_errors[best[better]]

    # Figure 2: a midpoint better than both ends stands for them; otherwise a ridge parts them, and both enter.
    valley = midpoint_errors < np.minimum(trial_errors[first], trial_errors[second])
    ends = np.unique(np.concatenate([first[~valley], second[~valley]]))
    return Population(
        np.concatenate([centres, trials[ends], midpoints[valley]]),
        np.concatenate([errors, trial_errors[ends], midpoint_errors[valley]]),
        np.concatenate([population.radii, np.full(len(ends) + valley.sum(), radius)]),
    )


def select_new_population(population: Population, radius: float, max_pop: int) -> Population:
    """Algorithm 3."""
    population = merge_individuals(population, radius)
    while len(population.errors) > max_pop:
        radius *= 2
        population = merge_individuals(population, radius)
    return population


def merge_individuals(population: Population, radius: float) -> Population:
    """Figure 3: of two centres closer than `radius`, the better one stays, with the larger radius."""
    order = np.argsort(population.errors, kind="stable")
    centres = population.centres.reshape(len(order), -1).astype(np.float32)[order]
    survivors = np.zeros((len(order) // SINGLES + 1, centres.shape[1], SINGLES), np.float32)
    hosts, count = np.empty(len(order), np.int64), 0
    for start in range(0, len(order), MERGE_BATCH):
        batch = slice(start, start + MERGE_BATCH)
        count = absorb(centres[batch], radius, survivors, count, hosts[batch])
    kept = order[np.unique(hosts, return_index=True)[1]]
    radii = np.zeros(count)
    np.maximum.at(radii, hosts, population.radii[order])
    return Population(population.centres[kept], population.errors[kept], radii)


def _trial_points(rng: np.random.Generator, population: Population, budget: int) -> Floats:
    """`budget` points within each individual's radius."""
    centres = np.repeat(population.centres, budget, axis=0)
    steps = _directions(rng, centres.shape)
    lengths = _step_shares(rng, len(centres)) * np.repeat(population.radii, budget)
    return centres + steps * (lengths / np.linalg.norm(steps, axis=(1, 2)))[:, None, None]


def _directions(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Uniform, once their lengths are divided out."""
    return rng.standard_normal(shape)


def _step_shares(rng: np.random.Generator, count: int) -> Floats:
    """Shares of the radius. Most are short: the best individual soon holds the radius of the whole domain."""
    return rng.random(count) ** 2


def _diameter(problem: Problem) -> float:
    return math.sqrt(problem.size * problem.dims)


def _batches(run: Run, count: int) -> list[slice]:
    size = min(batch_size(run.problem), max(16, count // 8))
    return [slice(start, start + size) for start in range(0, count, size)]


def _minimise_all(run: Run, batches: Iterable[Floats]) -> tuple[Floats, Floats]:
    outcomes = []
    for layouts, errors in run.map_brief(minimise, run.problem, ((batch, run.target) for batch in batches)):
        run.counts["local_searches"] += len(errors)
        run.offer(layouts[errors.argmin()], float(errors.min()))
        outcomes.append((layouts, errors))
    return np.concatenate([layouts for layouts, _ in outcomes]), np.concatenate(
        [errors for _, errors in outcomes]
    )
