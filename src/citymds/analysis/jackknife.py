"""The jackknife: how far does each object move when another one is left out?"""

from dataclasses import dataclass, replace

import numpy as np

from citymds.analysis.alignment import overlay
from citymds.analysis.refits import Refits, complete_refit, draw_seeds, is_connected, is_dear, lighter
from citymds.arrays import Floats, StopFlag
from citymds.data.pairs import Pairs
from citymds.data.settings import whole_number
from citymds.errors import InputError
from citymds.model.problem import Problem
from citymds.results.findings import Jackknife
from citymds.search.method import Method

SAMPLED_REFITS = 20
EFFORT = 1 / 8
STREAM = 1  # each analysis has its own stream of the seed, so that skipping one changes no other


@dataclass(frozen=True)
class JackknifePlan:
    problem: Problem
    method: Method
    tasks: list[tuple[int, int]]  # the object to leave out, and a seed

    def run(self, refits: Refits, coordinates: Floats) -> Jackknife | None:
        layouts = refits.run(
            "jackknife", _refit_without, (self.problem, self.method, coordinates), self.tasks
        )
        if len(layouts) < 2:  # so that every object is in one at least
            return None
        left_out = np.array([task[0] for task in self.tasks[: len(layouts)]], dtype=np.int64)
        stacked = np.array(layouts)
        return Jackknife(
            left_out, stacked, np.nanmean(self.problem.space.distances(stacked, coordinates), axis=0)
        )


def plan_jackknife(problem: Problem, method: Method, wanted: bool | int, seed: int) -> JackknifePlan:
    """`wanted` is True for the default, or else how many objects to leave out in turn."""
    if wanted is True:
        wanted = SAMPLED_REFITS if is_dear(problem) else problem.size
    count = 0 if wanted is False else whole_number("jackknife", wanted, 0)
    if count == 1:
        raise InputError("the jackknife needs at least 2 refits")
    if not count:
        return JackknifePlan(problem, method, [])
    rng = np.random.default_rng([seed, STREAM])
    seeds, chosen = draw_seeds(rng, problem.size), list[int]()
    pairs = problem.pairs
    for candidate in rng.permutation(problem.size).tolist():
        if len(chosen) < count and is_connected(problem.size - 1, _without(pairs, candidate)):
            chosen.append(candidate)
    tasks = [(left_out, seeds[left_out]) for left_out in sorted(chosen)]
    return JackknifePlan(problem, lighter(method, EFFORT), tasks)


def _without(pairs: Pairs, left_out: int) -> Pairs:
    """The other objects' pairs, numbered anew."""
    kept = pairs.take((pairs.first != left_out) & (pairs.second != left_out))
    return replace(
        kept, first=kept.first - (kept.first > left_out), second=kept.second - (kept.second > left_out)
    )


def _refit_without(
    shared: tuple[Problem, Method, Floats], task: tuple[int, int], stop: StopFlag
) -> Floats | None:
    """A global search that also starts from the map, so that a search's bad luck is no instability."""
    (problem, method, coordinates), (left_out, seed) = shared, task
    others = np.delete(np.arange(problem.size), left_out)
    smaller = problem.with_pairs(_without(problem.pairs, left_out), problem.size - 1)
    result = complete_refit(smaller, method, seed, stop, coordinates[others])
    if result is None:
        return None
    layout = np.full_like(coordinates, np.nan)
    # Beyond the ratio level a layout's size comes from Σ w δ², which the object took with it.
    layout[others] = overlay(
        problem.space, result.coordinates, coordinates[others], resize=problem.level != "ratio"
    )
    return layout
