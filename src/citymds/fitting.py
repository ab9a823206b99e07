"""`fit`: validate, choose the method, run it, and build the result."""

import secrets
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from citymds.arrays import Floats, StopFlag, new_stop_flag
from citymds.data.settings import exponent, one_of, positive_number, whole_number
from citymds.errors import FitWarning, InputError, Interrupted, is_out_of_memory
from citymds.formats.companions import DataLike, LayoutLike, WeightsLike, as_layout, as_source
from citymds.model.coverage import check_coverage
from citymds.model.problem import Problem
from citymds.model.scoring import Score, best_scale, present, score
from citymds.model.space import MAX_DIMS, MODELS, Space
from citymds.model.subject_errors import errors_by_subject
from citymds.model.subject_weights import check_weighted
from citymds.model.transformation import TIES, Transformation, level_named
from citymds.results.cautions import CLOSE_FIT, chance_caution, fit_cautions, is_perfect, may_be_chance
from citymds.results.codec import encode
from citymds.results.poor_subjects import poor_subjects, subject_caution
from citymds.results.result import Result, RunnerUp
from citymds.results.saving import check_writable, choose_format
from citymds.running.budget import Budget, Stop
from citymds.running.checkpoint import Checkpoint
from citymds.running.progress import Callback, reporting
from citymds.running.run import Run
from citymds.running.spare_core import SpareCore
from citymds.running.workers import Workers
from citymds.search import method_class
from citymds.search.method import Method, check_method, method_name, run_method

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from distributed import Client

MAX_JOBS = 1024
SHUFFLES = 19  # the fewest that notice a chance of 1 in 20
SHUFFLE_EFFORT = 1 / 200
UNSEARCHED = "the run ended before any search had a layout, so this map is only a rough guess"


def fit(
    data: DataLike,
    dims: int = 2,
    *,
    p: float = 1,
    model: str = "mean",
    method: str | Method = "auto",
    weights: WeightsLike | None = None,
    level: str = "ratio",
    ties: str = "free",
    init: LayoutLike | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    time_limit: float | None = None,
    target: float | None = None,
    executor: "Executor | Client | None" = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool | Callback | None = None,
) -> Result:
    """Find the points in `dims` dimensions whose distances, by default city-block, best fit the dissimilarities.

    Args:
        data: what `read` returns, `Features`, `Subjects`, a square array, a condensed vector or a DataFrame.
            NaN marks a missing pair.
        dims: 1 to 10.
        p: the Minkowski exponent of the distances on the map: 1 is city-block, 2 Euclidean, and at most `inf`.
        model: for `Subjects`, "mean" maps their mean. With "weighted", each stretches the map's axes in their own way.
        method: a method's name, or its settings, such as `Meal(max_pop=5)`.
        weights: a non-negative weight for each pair, matched by label where both have labels.
        level: "ratio", "interval", "spline" or "ordinal". "nonmetric" and "nmds" are other names of "ordinal".
        ties: at the ordinal level, whether equal dissimilarities are "free" or stay "tied".
        init: a layout to start from. The result is never worse.
        seed: makes the run repeatable, for any `jobs`. By default one is drawn, and kept in the result.
        jobs: threads; by default the cores that this process may use.
        time_limit: seconds of search. `auto` then uses all of them.
        target: stop at this relative error.
        executor: a `concurrent.futures.Executor` or a Dask client to run the work on.
        checkpoint: a file that always holds the best result so far.
        progress: True for a bar on standard error, or a function to call now and then.

    Raises:
        InputError: the data or a setting cannot be used.
        Interrupted: on Ctrl-C. It is a KeyboardInterrupt whose `result` is the best so far.
            If no search had got anywhere yet, the KeyboardInterrupt is a plain one.
        MemoryError: likewise only if no search had; otherwise the result says that it ended early.
    """
    seed = draw_seed(seed)
    jobs = check_jobs(jobs)
    time_limit = None if time_limit is None else positive_number("time_limit", time_limit)
    target = None if target is None else positive_number("target", target, or_zero=True)
    if checkpoint is not None:
        choose_format(checkpoint, ["json"])
        check_writable(checkpoint)
    problem = build_problem(data, dims, weights, level, ties, p, model)
    cautions = check_coverage(problem)
    searched = problem.standardised()
    start = None if init is None else _for_search(_starting_layout(init, problem), problem, searched)
    keeper = None if checkpoint is None else Checkpoint(problem, checkpoint)
    chosen = choose_method(method)
    check_method(chosen, problem, time_limit)
    for caution in cautions:
        warnings.warn(caution, FitWarning, stacklevel=2)

    spare_core = SpareCore("citymds.search.warm_up", str(problem.size), str(problem.dims))
    with Workers(jobs, executor) as workers, reporting(progress) as callback, spare_core:
        run = Run(searched, seed, workers, Budget(time_limit), start=start, target=target, progress=callback)

        def result_for(reason: str) -> Result:
            return with_subjects(problem, _conclude(problem, run, chosen, seed, reason, cautions))

        if workers.have_spare_core:
            run.watchers.append(spare_core.watch)
        if keeper is not None:
            run.watchers.append(partial(keeper.watch, run, partial(result_for, "checkpoint")))
        reason = _search(run, chosen)
        if reason in ("interrupted", "out_of_memory") and not _got_anywhere(run):
            raise KeyboardInterrupt if reason == "interrupted" else MemoryError
        try:
            result = result_for(reason)
        except KeyboardInterrupt:  # scoring a large layout takes a moment, and the search must not be lost
            result = result_for("interrupted")
    try:
        unexplained = len(result.warnings) == len(cautions) and result.stopped_because != "interrupted"
        if unexplained and may_be_chance(problem, result.relative_error) and _a_shuffle_fits(problem, seed):
            result = replace(result, warnings=(*result.warnings, chance_caution(problem)))
        if result.poor_subjects:
            result = replace(
                result, warnings=(*result.warnings, subject_caution(result.poor_subjects, model))
            )
        if keeper is not None:
            keeper.finish(result)
        for caution in result.warnings[len(cautions) :]:
            warnings.warn(caution, FitWarning, stacklevel=2)
    except KeyboardInterrupt:  # so do these last steps
        raise Interrupted(result) from None
    if result.stopped_because == "interrupted":
        raise Interrupted(result)
    return result


def refit(problem: Problem, method: Method, seed: int, stop: StopFlag, start: Floats | None = None) -> Result:
    """A whole fit inside a unit of work: one thread, no checks, no warnings. `start` is in input units."""
    with Workers(1) as workers:
        searched = problem.standardised()
        scaled = None if start is None else _for_search(start / problem.scale, problem, searched)
        run = Run(searched, seed, workers, Budget(cancel=stop), start=scaled)
        if (reason := _search(run, method)) == "out_of_memory":
            raise MemoryError
        return _conclude(problem, run, method, seed, reason)


def draw_seed(seed: int | None) -> int:
    return secrets.randbits(32) if seed is None else whole_number("seed", seed, 0)


def check_jobs(jobs: int | None) -> int | None:
    return None if jobs is None else whole_number("jobs", jobs, 1, MAX_JOBS)


def choose_method(method: str | Method) -> Method:
    return method if isinstance(method, Method) else method_class(method)()


def build_problem(
    data: DataLike,
    dims: int,
    weights: WeightsLike | None = None,
    level: str = "ratio",
    ties: str = "free",
    p: float = 1,
    model: str = "mean",
) -> Problem:
    """A problem from whatever a user may pass."""
    dims = whole_number("dims", dims, 1, MAX_DIMS)
    transformation = Transformation(level_named(level), one_of("ties", ties, TIES))
    space = Space(dims, exponent(p), one_of("model", model, MODELS) == "weighted")
    problem = Problem(as_source(data, weights), space, transformation)
    if problem.scale == 0:
        raise InputError(f"every dissimilarity{'' if weights is None else ' with a positive weight'} is zero")
    if space.weighted:
        check_weighted(problem.source, dims)
    return problem


def _starting_layout(init: LayoutLike, problem: Problem) -> Floats:
    layout = as_layout(init, problem.source)
    if layout.shape[1] > problem.dims:
        raise InputError(f"the starting layout has {layout.shape[1]} axes, but dims is {problem.dims}")
    with np.errstate(all="ignore"):
        scaled = (layout - layout[0]) / problem.scale
    if not np.abs(scaled).max() < 1e15:
        raise InputError(
            "the starting layout is vastly larger than the dissimilarities: are its units the same?"
        )
    return np.pad(scaled - scaled.mean(axis=0), ((0, 0), (0, problem.dims - layout.shape[1])))


def _for_search(layout: Floats, problem: Problem, searched: Problem) -> Floats:
    """From units of the problem's scale to those, and the space, of its standard form."""
    return searched.space.from_space(problem.space, layout) * (problem.scale / searched.scale)


def with_subjects(problem: Problem, result: Result) -> Result:
    """Refits do without this: a score for each subject costs more than a brief search."""
    if not (subjects := problem.source.subjects):
        return result
    if result.subject_errors is not None:
        return replace(result, poor_subjects=poor_subjects(subjects, result.subject_errors))
    # One who merely uses less of the rating scale is no poor subject.
    errors, rescaled = errors_by_subject(problem, result.coordinates)
    return replace(
        result, subjects=subjects, subject_errors=errors, poor_subjects=poor_subjects(subjects, rescaled)
    )


def _search(run: Run, method: Method) -> str:
    try:
        run.offer_start()
        return run_method(method, run)
    except Stop as stop:
        return stop.reason
    except KeyboardInterrupt:
        return "interrupted"
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        return "out_of_memory"
    finally:
        run.reporter.report()


def _a_shuffle_fits(problem: Problem, seed: int) -> bool:
    """Whether the same values, dealt out at random, can fit closely too."""
    from citymds.search.auto import Auto

    rng, light = np.random.default_rng(seed), Auto(effort=SHUFFLE_EFFORT)
    errors: list[float] = []
    for _ in range(SHUFFLES):
        found = refit(problem.shuffled(rng), light, seed, new_stop_flag())
        if found.stopped_because == "interrupted":
            raise KeyboardInterrupt
        if found.relative_error <= CLOSE_FIT:
            return True
        errors.append(found.relative_error)
        if len(errors) >= 3 and min(errors) - CLOSE_FIT > 4 * np.ptp(errors):  # all alike, and far from it
            break
    return False


def _conclude(
    problem: Problem, run: Run, method: Method, seed: int, reason: str, cautions: Sequence[str] = ()
) -> Result:
    """`problem` is the user's own. The run's may be its standard form, which has another scale."""
    seconds, scale = run.budget.seconds(), run.problem.scale

    def in_own_space(layout: Floats) -> Floats:
        return problem.space.orient(problem.space.from_space(run.problem.space, layout)) * scale

    # A search may work with rounded or sampled data, so the start competes on the true score.
    layouts = [layout for layout in (run.best, run.start) if layout is not None]
    if problem is run.problem:
        candidates = [run.as_reported(layout) for layout in layouts]
    else:
        candidates = [
            (score(problem, coordinates), coordinates) for coordinates in map(in_own_space, layouts)
        ]
    if guessed := not _got_anywhere(run):
        candidates.append(_rough_guess(problem))
    scored, coordinates = min(candidates, key=lambda candidate: candidate[0].relative_error)
    if run.lower_bound is not None and run.lower_bound > scored.relative_error:
        raise RuntimeError(
            f"the lower bound {run.lower_bound!r} is above the relative error {scored.relative_error!r} of a "
            "layout. That is a fault in citymds, and no bound of this run can be trusted"
        )
    if reason == "perfect_fit" and not is_perfect(problem, coordinates, scored):
        reason = "precision_limit"
    if guessed and coordinates is candidates[-1][1]:
        cautions = [*cautions, UNSEARCHED]
    else:
        cautions = [*cautions, *fit_cautions(problem, coordinates, scored)]
    runners_up = [RunnerUp(in_own_space(entry.layout), entry.error) for entry in run.runners_up()]
    return Result(
        labels=problem.source.labels,
        coordinates=coordinates,
        stress=scored.stress,
        relative_error=scored.relative_error,
        method=method_name(method),
        seed=seed,
        seconds=seconds,
        stopped_because=reason,
        pairs=scored.pairs,
        object_share=scored.object_share,
        lower_bound=run.lower_bound,
        proven_optimal=run.proven_optimal,
        standard_error=scored.standard_error,
        searches=len(run.tally),
        searches_at_best=run.searches_at_best(),
        agreement=run.tally.tolerance,
        runners_up=tuple(runners_up),
        history=tuple(run.history),
        counts=dict(run.counts),
        level=problem.level,
        ties=problem.transformation.ties,
        settings=encode(method),
        time_limit=run.budget.time_limit,
        target=None if run.target < 0 else run.target,
        warnings=tuple(cautions),
        core_size=run.core_size,
        p=problem.space.p,
        model="weighted" if problem.space.weighted else "mean",
        subjects=problem.source.subjects if problem.space.weighted else (),
        subject_weights=scored.subject_weights,
        subject_errors=scored.subject_errors,
    )


def _got_anywhere(run: Run) -> bool:
    """Whether a search has come to a layout. One that was cut short counts if it beats a guess."""
    if run.searched and run.best_error <= 1:
        return True
    improved = run.best is not None and run.best is not run.start
    return improved and run.best_error < _rough_guess(run.problem)[0].relative_error


def _rough_guess(problem: Problem) -> tuple[Score, Floats]:
    """Each axis is the dissimilarity to one object. At its best scale, no layout has an error above 1."""
    anchors = np.linspace(0, problem.size - 1, problem.dims).astype(np.int64)
    columns = np.minimum(problem.source.block(np.arange(problem.size), anchors), problem.scale)
    scored, layout = present(problem, np.nan_to_num(columns / problem.scale, nan=0.5))
    if problem.space.weighted:  # the weights see to the scale
        return scored, layout
    pairs = scored.pairs
    layout *= np.nan_to_num(
        best_scale(pairs, problem.space.pair_distances(layout, pairs.first, pairs.second))
    )
    return score(problem, layout), layout
