"""`compare`: are the data city-block or Euclidean?"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from citymds import fitting
from citymds.analysis import verdict
from citymds.analysis.permutation import FEWER_PERMUTATIONS, plan_permutations
from citymds.analysis.refits import (
    Refits,
    check_size,
    is_dear,
    lighter,
    refitting,
    whole_fit,
)
from citymds.analysis.trial import Trial, run_trial
from citymds.data.settings import whole_number
from citymds.errors import FitWarning, InputError, Interrupted
from citymds.formats.companions import DataLike, WeightsLike
from citymds.model.coverage import check_coverage
from citymds.model.problem import Problem
from citymds.model.space import MAX_DIMS
from citymds.results.comparison import Comparison, GeometryFit
from citymds.results.findings import PermutationTest
from citymds.results.result import Result, space_of
from citymds.running.progress import Callback, reporting
from citymds.search.method import Method, check_method

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from distributed import Client

SIMULATIONS, FEWER_SIMULATIONS, MOST_SIMULATIONS = 39, 19, 100_000  # in each geometry
OTHER_EXPONENTS = (1.25, 1.5, 3.0, 5.0, math.inf)
CURVE_EFFORT = 1 / 16
FURTHER_AXES = 2  # the most that a verdict is checked with
CHANCE = 0.05
BETWEEN = "the data are unlike both geometries: they lie between the two, as distances with a p of 1.5 would"
CUT_SHORT = "the comparison was interrupted, and rests on the simulations that were finished"


def compare(
    data: DataLike,
    dims: int = 2,
    *,
    simulations: int | None = None,
    model: str = "mean",
    method: str | Method = "auto",
    weights: WeightsLike | None = None,
    level: str = "ratio",
    ties: str = "free",
    seed: int | None = None,
    jobs: int | None = None,
    executor: "Executor | Client | None" = None,
    progress: bool | Callback | None = None,
) -> Comparison:
    """Test whether the data are city-block or Euclidean, against data simulated in each geometry.

    The `verdict` of what it returns is "cityblock", "euclidean" or "undecided". Print it to see why.

    Args:
        dims: 2 to 10.
        simulations: how many data sets to simulate in each geometry. By default 39, or 19 for large data.

    The other arguments are those of `fit`.

    Raises:
        InputError: the data or a setting cannot be used.
        Interrupted: on Ctrl-C, once both maps are found. Its `result` rests on the simulations that were finished.
    """
    seed, jobs = fitting.draw_seed(seed), fitting.check_jobs(jobs)
    problem = fitting.build_problem(data, dims, weights, level, ties, 1, model)
    if problem.dims == 1:
        raise InputError("with one axis, city-block and Euclidean distances are the same: compare 2 or more")
    check_size(problem, "a comparison")
    with reporting(progress) as callback:
        found = run_comparison(
            problem, fitting.choose_method(method), simulations, seed, jobs, executor, callback
        )
    for caution in found.warnings:
        warnings.warn(caution, FitWarning, stacklevel=2)
    return found


def check_simulations(simulations: int) -> int:
    return whole_number("simulations", simulations, verdict.FEWEST_SIMULATIONS, MOST_SIMULATIONS)


def run_comparison(
    problem: Problem,
    chosen: Method,
    simulations: int | None,
    seed: int,
    jobs: int | None,
    executor: object,
    callback: Callback | None,
) -> Comparison:
    cautions = check_coverage(problem)
    euclidean = problem.in_geometry(2)
    check_method(chosen, euclidean)
    if simulations is None:
        simulations = FEWER_SIMULATIONS if is_dear(problem) else SIMULATIONS
    count = check_simulations(simulations)
    shuffling = plan_permutations(euclidean, chosen, FEWER_PERMUTATIONS, seed)
    curve = [(problem.in_geometry(p).space, seed) for p in OTHER_EXPONENTS]
    total = len(shuffling.tasks) + len(curve)

    with refitting(jobs, executor, callback, total) as refits:
        if (trial := run_trial(refits, problem, chosen, count, seed)) is None:
            raise KeyboardInterrupt
        further = _further_trials(refits, trial, problem, chosen, count, seed)
        shuffles = shuffling.run(refits)
        others = refits.run("other p", whole_fit, (problem, lighter(chosen, CURVE_EFFORT)), curve)

    found = _conclude(problem, trial, further, others, [*cautions, *_doubts(trial, shuffles)])
    if refits.interrupted:
        raise Interrupted(replace(found, warnings=(*found.warnings, CUT_SHORT)))
    return found


def _further_trials(
    refits: Refits, first: Trial, problem: Problem, method: Method, count: int, seed: int
) -> list[Trial]:
    """Euclidean data that are squeezed into too few axes often pass for city-block, so a verdict must hold in more."""
    trials = [first]
    for dims in range(problem.dims + 1, min(problem.dims + FURTHER_AXES, MAX_DIMS) + 1):
        latest = trials[-1].judged.verdict
        if not trials[-1].lacks_axis or latest == "undecided" or latest != first.judged.verdict:
            break
        if (trial := run_trial(refits, problem.in_dims(dims), method, count, seed)) is None:
            break
        trials.append(trial)
    return trials[1:]


def _doubts(trial: Trial, shuffles: PermutationTest | None) -> Iterator[str]:
    """Whatever leaves the two errors with nothing to say about the geometry."""
    for result in trial.maps:
        yield from (f"in the {space_of(result).name} map, {caution}" for caution in result.warnings)
    if max(result.relative_error for result in trial.maps) <= verdict.FLOOR:
        yield "both geometries fit perfectly. Use fewer dimensions or a stricter level"
    elif shuffles is not None and len(shuffles.shuffled) == FEWER_PERMUTATIONS and shuffles.p_value > CHANCE:
        yield "the data are unlike both geometries: their values fit no better than when shuffled at random"


def _weigh_up(trial: Trial, further: list[Trial], doubts: list[str]) -> tuple[str, list[str]]:
    """The verdict, and the warnings that go with it."""
    found, dims = trial.judged.verdict, trial.maps[0].dims
    if doubts:
        return "undecided", doubts
    if not trial.lacks_axis:
        return found, [BETWEEN] * trial.judged.between
    lack = f"the data are unlike both geometries in {dims}-D: one more axis fits far better than noise would explain"
    if not further:
        return "undecided", [f"{lack}. Compare them with more dimensions"]
    last, there = further[-1].judged.verdict, f"{further[-1].maps[0].dims}-D"
    if last == found:
        return found, [f"{lack}. The verdict is the same in {there}"]
    return "undecided", [f"{lack}. They look {found} in {dims}-D, but {last} in {there}"]


def _conclude(
    problem: Problem, trial: Trial, further: list[Trial], others: list[Result], doubts: list[str]
) -> Comparison:
    (name, cautions), (city, euclid) = _weigh_up(trial, further, doubts), trial.maps
    exponents, errors = np.array(sorted((each.p, each.relative_error) for each in [city, euclid, *others])).T
    turned = space_of(euclid).align(euclid.coordinates, city.coordinates)
    shown = trial.maps[name == "euclidean"]
    return Comparison(
        name,
        trial.statistic,
        GeometryFit(
            city.coordinates.copy(), city.relative_error, trial.simulated[0], trial.judged.p_values[0]
        ),
        GeometryFit(turned, euclid.relative_error, trial.simulated[1], trial.judged.p_values[1]),
        exponents,
        errors,
        problem.source.labels,
        problem.level,
        city.model,
        city.seed,
        tuple(cautions),
        fitting.with_subjects(replace(problem, space=space_of(shown)), shown),
    )
