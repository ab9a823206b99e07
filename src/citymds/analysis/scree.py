"""`scree`: the error for each number of dimensions."""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from citymds import fitting
from citymds.analysis.cross_validation import plan_cross_validation
from citymds.analysis.refits import check_size, fit_problem, refitting, whole_fit
from citymds.data.settings import whole_number
from citymds.errors import FitWarning, Interrupted
from citymds.formats.companions import DataLike, WeightsLike
from citymds.model.coverage import check_coverage
from citymds.model.problem import Problem
from citymds.model.space import MAX_DIMS
from citymds.model.subject_weights import check_weighted
from citymds.results.findings import Scree
from citymds.results.summary import limit_of_choice
from citymds.running.progress import Callback, reporting, stage
from citymds.search.auto import Auto
from citymds.search.method import Method, check_method

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from distributed import Client

DEFAULT_MAX_DIMS = 5
ROUND_OFF = 1e-8


def scree(
    data: DataLike,
    max_dims: int | None = None,
    *,
    cross_validate: bool = False,
    folds: int | None = None,
    p: float = 1,
    model: str = "mean",
    method: str | Method = "auto",
    weights: WeightsLike | None = None,
    level: str = "ratio",
    ties: str = "free",
    seed: int | None = None,
    jobs: int | None = None,
    executor: "Executor | Client | None" = None,
    progress: bool | Callback | None = None,
) -> Scree:
    """Fit in 1 to `max_dims` dimensions, with the best Euclidean fit beside each.

    Each fit also starts from the one before, so the error never rises. The lower of the two curves does not tell
    which geometry the data have: `compare` does.

    Args:
        max_dims: by default 5, or one fewer than the objects.
        cross_validate: also find the error on held-out pairs, which does rise past the right dimension.
        folds: by default 10, or 5 for large data. Giving it turns `cross_validate` on.

    The other arguments are those of `fit`.

    Raises:
        InputError: the data or a setting cannot be used.
        Interrupted: on Ctrl-C. Its `result` is a Scree of the dimensions that were finished, if any.
    """
    seed, jobs = fitting.draw_seed(seed), fitting.check_jobs(jobs)
    problem = fitting.build_problem(data, 1, weights, level, ties, p, model)
    check_coverage(problem)
    max_dims = choose_max_dims(problem, max_dims, min(DEFAULT_MAX_DIMS, problem.size - 1))
    chosen, all_dims = fitting.choose_method(method), range(1, max_dims + 1)
    for dims in all_dims:
        check_method(chosen, problem.in_dims(dims))
    holding_out = None
    if cross_validate or folds:
        check_size(problem, "cross-validation")
        holding_out = plan_cross_validation(problem, chosen, folds, max_dims, seed)

    obstacle = "these maps are Euclidean themselves" if problem.space.p == 2 else None
    found = Scree(
        np.arange(0), np.empty(0), None, None, seed, problem.level, obstacle, problem.space.p, model
    )
    # With one axis the geometries are the same.
    euclidean = (
        [] if obstacle else [(replace(problem.space, dims=dims, p=2.0), seed) for dims in all_dims[1:]]
    )
    total = len(euclidean) + (0 if holding_out is None else len(holding_out.tasks))
    try:
        with reporting(progress) as callback:
            result = None
            for dims in all_dims:
                report = stage(callback, (dims - 1) / max_dims, dims / max_dims, f"{dims}-D")
                result = fit_problem(problem.in_dims(dims), chosen, seed, jobs, executor, report, init=result)
                error = np.append(found.error, result.relative_error)
                if dims > 1 and 0 < error[-1] - error[-2] < ROUND_OFF:  # the same map, with an axis of zeros
                    error[-1] = error[-2]
                found = replace(found, dims=np.arange(1, dims + 1), error=error)
            with refitting(jobs, executor, callback, total) as refits:
                search = chosen if isinstance(chosen, Auto) else Auto()
                maps = refits.run("Euclidean fits", whole_fit, (problem, search), euclidean)
                if obstacle is None and len(maps) == len(euclidean):
                    errors = [found.error[0], *(each.relative_error for each in maps)]
                    found = replace(found, euclidean_error=np.minimum.accumulate(errors))
                if holding_out is not None:
                    found = replace(found, cross_validation=holding_out.run(refits))
            if not refits.interrupted:
                if found.cross_validation and (caution := limit_of_choice(found.cross_validation)):
                    warnings.warn(caution, FitWarning, stacklevel=2)
                return found
    except KeyboardInterrupt:
        if not len(found.dims):
            raise KeyboardInterrupt from None
    raise Interrupted(found)


def choose_max_dims(problem: Problem, max_dims: int | None, usual: int) -> int:
    """The weighted model takes no more axes than it has subjects."""
    if max_dims is None:
        return min(usual, MAX_DIMS, len(problem.source.subjects) if problem.space.weighted else MAX_DIMS)
    max_dims = whole_number("max_dims", max_dims, 1, MAX_DIMS)
    if problem.space.weighted:
        check_weighted(problem.source, max_dims)
    return max_dims
