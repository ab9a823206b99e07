"""`fit`: validate, choose the method, run it, and build the result."""

import secrets
import time
import warnings
from collections.abc import Callable
from dataclasses import asdict, replace
from os import PathLike
from typing import Any

import numpy as np

from citymds import formats, storage
from citymds.arrays import Floats, StopFlag
from citymds.checks import one_of, positive_number, whole_number
from citymds.coverage import check_coverage
from citymds.disparities import degeneracy
from citymds.errors import FitWarning, InputError, Interrupted
from citymds.features import Features
from citymds.orientation import orient
from citymds.problem import LEVELS, MAX_DIMS, TIES, Problem
from citymds.result import Layout, Result
from citymds.running.budget import Budget, Stop
from citymds.running.progress import Callback, reporting
from citymds.running.run import Run
from citymds.running.workers import Workers
from citymds.scoring import score
from citymds.search import method_class
from citymds.search.method import Method

MAX_TABULATED_FEATURES = 4000  # up to this many rows, the matrix is small and makes the error exact
MAX_JOBS = 1024
CHECKPOINT_SECONDS = 1.0


def fit(
    data: Any,
    dims: int = 2,
    *,
    method: str | Method = "auto",
    weights: Any = None,
    level: str = "ratio",
    ties: str = "free",
    init: Any = None,
    seed: int | None = None,
    jobs: int | None = None,
    time_limit: float | None = None,
    target: float | None = None,
    executor: Any = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool | Callback | None = None,
) -> Result:
    """Find the points in `dims` dimensions whose city-block distances best fit the dissimilarities.

    Args:
        data: what `read` returns, `Features`, a square array, a condensed vector or a DataFrame.
            NaN marks a missing pair.
        dims: 1 to 10.
        method: a method's name, or its settings, such as `Meal(max_pop=5)`.
        weights: a non-negative weight for each pair, matched by label where both have labels.
        level: "ratio", "interval" or "ordinal".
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
    """
    seed = draw_seed(seed)
    jobs = check_jobs(jobs)
    time_limit = None if time_limit is None else positive_number("time_limit", time_limit)
    target = None if target is None else positive_number("target", target, or_zero=True)
    if checkpoint is not None:
        storage.check_writable(checkpoint)
    problem = build_problem(data, dims, weights, level, ties)
    cautions = check_coverage(problem)
    start = None if init is None else _starting_layout(init, problem)
    chosen = choose_method(method)
    chosen._check(problem, time_limit)
    for caution in cautions:
        warnings.warn(caution, FitWarning, stacklevel=2)

    with Workers(jobs, executor) as workers, reporting(progress) as callback:
        run = Run(problem, seed, workers, Budget(time_limit), start=start, target=target, progress=callback)

        def conclude(reason: str) -> Result:
            result = _build_result(run, chosen, seed, reason)
            return replace(result, target=target, warnings=(*cautions, *result.warnings))

        if checkpoint is not None:
            run.watchers.append(_Checkpoint(run, lambda: conclude("checkpoint"), checkpoint))
        result = conclude(_search(run, chosen))
    if checkpoint is not None:
        _save_checkpoint(result, checkpoint)
    for caution in result.warnings[len(cautions) :]:
        warnings.warn(caution, FitWarning, stacklevel=2)
    if result.stopped_because == "interrupted":
        raise Interrupted(result)
    return result


def refit(problem: Problem, method: Method, seed: int, stop: StopFlag, start: Floats | None = None) -> Result:
    """A whole fit inside a unit of work: one thread, no checks, no warnings. `start` is in input units."""
    with Workers(1) as workers:
        scaled = None if start is None else start / problem.scale
        run = Run(problem, seed, workers, Budget(cancel=stop), start=scaled)
        return _build_result(run, method, seed, _search(run, method))


def draw_seed(seed: int | None) -> int:
    return secrets.randbits(32) if seed is None else whole_number("seed", seed, 0)


def check_jobs(jobs: int | None) -> int | None:
    return None if jobs is None else whole_number("jobs", jobs, 1, MAX_JOBS)


def choose_method(method: str | Method) -> Method:
    return method if isinstance(method, Method) else method_class(method)()


def build_problem(
    data: Any, dims: int, weights: Any = None, level: str = "ratio", ties: str = "free"
) -> Problem:
    """A problem from whatever a user may pass."""
    dims = whole_number("dims", dims, 1, MAX_DIMS)
    level, ties = one_of("level", level, LEVELS), one_of("ties", ties, TIES)
    data = formats.as_data(data)
    if isinstance(data, Features) and (len(data) <= MAX_TABULATED_FEATURES or weights is not None):
        data = data.to_dissimilarities()
    problem = Problem(data, dims, None if weights is None else formats.as_weights(weights, data), level, ties)
    if problem.scale == 0:
        raise InputError(f"every dissimilarity{'' if weights is None else ' with a positive weight'} is zero")
    return problem


def _starting_layout(init: Any, problem: Problem) -> Floats:
    layout = formats.as_layout(init, problem.data)
    if layout.shape[1] > problem.dims:
        raise InputError(f"the starting layout has {layout.shape[1]} axes, but dims is {problem.dims}")
    with np.errstate(all="ignore"):
        scaled = (layout - layout[0]) / problem.scale
    if not np.abs(scaled).max() < 1e15:
        raise InputError(
            "the starting layout is vastly larger than the dissimilarities: are its units the same?"
        )
    return np.pad(scaled - scaled.mean(axis=0), ((0, 0), (0, problem.dims - layout.shape[1])))


def _search(run: Run, method: Method) -> str:
    try:
        if run.start is not None:
            run.offer(run.start, score(run.problem, run.start * run.problem.scale).relative_error)
        return method._search(run)
    except Stop as stop:
        return stop.reason
    except KeyboardInterrupt:
        return "interrupted"
    finally:
        run.report()


def _build_result(run: Run, method: Method, seed: int, reason: str) -> Result:
    problem = run.problem
    seconds = run.budget.seconds()
    best = _rough_layout(problem) if run.best is None else run.best
    # A search may work with rounded or sampled data, so the start competes on the true score.
    candidates = [best] if run.start is None else [best, run.start]
    layouts = [orient(candidate) * problem.scale for candidate in candidates]
    scored, coordinates = min(
        ((score(problem, layout), layout) for layout in layouts), key=lambda pair: pair[0].relative_error
    )
    runners_up = [Layout(orient(entry.layout) * problem.scale, entry.error) for entry in run.runners_up()]
    pairs = scored.pairs
    degenerate = None if pairs.fitted is None else degeneracy(pairs.dissimilarity, pairs.fitted)
    return Result(
        labels=problem.data.labels,
        coordinates=coordinates,
        stress=scored.stress,
        relative_error=scored.relative_error,
        method=method._name,
        seed=seed,
        seconds=seconds,
        stopped_because=reason,
        pairs=pairs,
        object_share=scored.object_share,
        lower_bound=None if run.lower_bound is None else min(run.lower_bound, scored.relative_error),
        proven_optimal=run.proven_optimal,
        standard_error=scored.standard_error,
        searches=max(1, len(run.search_errors)),
        searches_at_best=run.searches_at_best() if run.search_errors else 1,
        agreement=run.agreement,
        runners_up=tuple(runners_up),
        history=tuple(run.history),
        counts=dict(run.counts),
        level=problem.level,
        ties=problem.ties,
        settings=storage.encode(asdict(method)),  # type: ignore[call-overload]
        time_limit=run.budget.time_limit,
        warnings=() if degenerate is None else (degenerate,),
    )


def _rough_layout(problem: Problem) -> Floats:
    """For a run that was stopped before its first layout: each axis is the dissimilarity to one object."""
    anchors = np.linspace(0, problem.size - 1, problem.dims).astype(np.int64)
    data = problem.data
    columns = (
        data._between(np.arange(problem.size), anchors)
        if isinstance(data, Features)
        else data.matrix[anchors].T
    )
    return np.nan_to_num(np.minimum(columns, problem.scale) / problem.scale, nan=0.5)


class _Checkpoint:
    """Saves each new best layout, but spends at most a tenth of the time on that."""

    def __init__(self, run: Run, conclude: Callable[[], Result], path: str | PathLike[str]) -> None:
        self._run, self._conclude, self._path = run, conclude, path
        self._saved_error, self._due = np.inf, 0.0

    def __call__(self) -> None:
        began = time.perf_counter()
        if self._run.best_error < self._saved_error and began >= self._due:
            self._saved_error = self._run.best_error
            _save_checkpoint(self._conclude(), self._path)
            self._due = began + max(CHECKPOINT_SECONDS, 10 * (time.perf_counter() - began))


def _save_checkpoint(result: Result, path: str | PathLike[str]) -> None:
    try:
        result.save(path)
    except InputError as error:  # a full disk must not end the search
        warnings.warn(f"no checkpoint was saved: {error}", FitWarning, stacklevel=2)
