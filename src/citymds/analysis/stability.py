"""`stability`: a map, and analyses of how far to trust it."""

import warnings
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from citymds import fitting
from citymds.analysis.cross_validation import CrossValidationPlan, plan_cross_validation
from citymds.analysis.jackknife import JackknifePlan, plan_jackknife
from citymds.analysis.model_validation import ModelValidationPlan, plan_model_validation
from citymds.analysis.permutation import PermutationPlan, plan_permutations
from citymds.analysis.refits import check_size, fit_problem, refitting
from citymds.analysis.resampling import ResamplingPlan, plan_resampling
from citymds.analysis.scree import choose_max_dims
from citymds.errors import FitWarning, InputError, Interrupted
from citymds.formats.companions import DataLike, LayoutLike, WeightsLike
from citymds.model.coverage import check_coverage
from citymds.results.result import Result
from citymds.results.summary import limit_of_choice
from citymds.running.progress import Callback, reporting
from citymds.search.method import Method, check_method

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from distributed import Client

CUT_SHORT = "the stability analyses were interrupted: they hold only the refits that were finished"


def stability(
    data: DataLike,
    dims: int = 2,
    *,
    jackknife: bool | int = True,
    permutations: int | None = None,
    folds: int | None = None,
    max_dims: int | None = None,
    resamples: int | None = None,
    p: float = 1,
    model: str = "mean",
    method: str | Method = "auto",
    weights: WeightsLike | None = None,
    level: str = "ratio",
    ties: str = "free",
    init: LayoutLike | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    executor: "Executor | Client | None" = None,
    progress: bool | Callback | None = None,
) -> Result:
    """Fit as `fit` does, and fill in the result's `jackknife`, `permutation_test` and `cross_validation`.

    For `Subjects` it also fills in `regions` and `model_validation`.

    Args:
        jackknife: False to skip it, or how many objects to leave out in turn. By default all of them,
            or 20 at random for large data: past 100 objects, or 5,000 judgements in the weighted model.
        permutations: how many shuffles to fit; 0 skips the test. By default 99, or 19 for large data.
        folds: of the cross-validation; 0 skips it. By default 10, or 5 for large data.
        max_dims: cross-validate from 1 to this many dimensions. By default `dims` + 2.
        resamples: how often to draw the subjects anew, for confidence regions; 0 skips them. By default 100.

    The other arguments are those of `fit`.

    Raises:
        InputError: the data or a setting cannot be used.
        Interrupted: on Ctrl-C. Its `result` holds the map and whatever refits were finished.
    """
    if isinstance(data, Result):
        raise InputError("stability needs the data that were fitted: pass the result as `init`")
    seed, jobs = fitting.draw_seed(seed), fitting.check_jobs(jobs)
    problem = fitting.build_problem(data, dims, weights, level, ties, p, model)
    check_size(problem, "a stability analysis")
    check_coverage(problem)
    max_dims = choose_max_dims(problem, max_dims, problem.dims + 2)
    chosen = fitting.choose_method(method)
    check_method(chosen, problem)
    plan = StabilityPlan(
        leaving_out=plan_jackknife(problem, chosen, jackknife, seed),
        shuffling=plan_permutations(problem, chosen, permutations, seed),
        holding_out=plan_cross_validation(problem, chosen, folds, max_dims, seed),
        resampling=plan_resampling(problem, chosen, resamples, seed),
        weighing=plan_model_validation(problem, chosen, folds, seed),
    )
    if not plan.size:
        raise InputError("there is nothing to analyse: the jackknife, permutations and folds are all off")

    with reporting(progress) as callback:
        result = fit_problem(problem, chosen, seed, jobs, executor, callback, init=init)
        result = plan.run(result, jobs, executor, callback)
    limit = None if result.cross_validation is None else limit_of_choice(result.cross_validation)
    return with_cautions(result, plan.resampling.obstacle, limit)


@dataclass(frozen=True)
class StabilityPlan:
    resampling: ResamplingPlan
    leaving_out: JackknifePlan
    shuffling: PermutationPlan
    holding_out: CrossValidationPlan
    weighing: ModelValidationPlan

    @property
    def size(self) -> int:
        """How many refits it takes."""
        return sum(len(plan.tasks) for plan in vars(self).values())

    def run(self, result: Result, jobs: int | None, executor: object, callback: Callback | None) -> Result:
        try:
            with refitting(jobs, executor, callback, self.size) as refits:
                result = replace(result, regions=self.resampling.run(refits, result))
                result = replace(result, jackknife=self.leaving_out.run(refits, result.coordinates))
                result = replace(result, permutation_test=self.shuffling.run(refits))
                result = replace(result, cross_validation=self.holding_out.run(refits))
                result = replace(result, model_validation=self.weighing.run(refits))
            if not refits.interrupted:
                return result
        except KeyboardInterrupt:
            pass
        raise Interrupted(
            replace(result, stopped_because="interrupted", warnings=(*result.warnings, CUT_SHORT))
        )


def with_cautions(result: Result, *cautions: str | None) -> Result:
    for caution in filter(None, cautions):
        warnings.warn(caution, FitWarning, stacklevel=3)
    return replace(result, warnings=(*result.warnings, *filter(None, cautions)))
