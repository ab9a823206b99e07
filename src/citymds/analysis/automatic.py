"""The whole analysis behind `citymds report DATA`: dimensions and level, geometry, the map, and its stability."""

import math
import warnings
from dataclasses import dataclass, field, replace
from typing import Any

from citymds import fitting
from citymds.analysis.compare import FEWER_SIMULATIONS, check_simulations, run_comparison
from citymds.analysis.cross_validation import CrossValidationPlan, plan_cross_validation
from citymds.analysis.jackknife import plan_jackknife
from citymds.analysis.model_validation import plan_model_validation
from citymds.analysis.permutation import FEWER_PERMUTATIONS, plan_permutations
from citymds.analysis.refits import FEWEST_OBJECTS, check_size, fit_problem, is_dear, refitting
from citymds.analysis.resampling import plan_resampling
from citymds.analysis.scree import DEFAULT_MAX_DIMS, choose_max_dims
from citymds.analysis.selection import LEVELS, Selection, levels_to_try, select
from citymds.analysis.stability import StabilityPlan, with_cautions
from citymds.data.settings import positive_number, whole_number
from citymds.errors import FitWarning, InputError, Interrupted
from citymds.formats.companions import DataLike, WeightsLike
from citymds.model.coverage import check_coverage
from citymds.model.problem import Problem
from citymds.results.comparison import Comparison
from citymds.results.result import Result
from citymds.results.summary import cautions_of, limit_of_choice
from citymds.running.progress import Callback, reporting, stage
from citymds.search.method import Method

# The most objects, and the most judgements in the weighted model, for which an analysis is made unasked.
MOST_FOR_COMPARISON = 300, 5000
MOST_FOR_REFITS = 1000, 15_000
FEW_DIMS = 3  # with more, a refit takes several times as long
NONE_TO_SPARE = "too few pairs are known, or above zero, to hold any out"
STAGES = 0.0, 0.25, 0.7, 0.75, 1.0  # of the progress bar


@dataclass(frozen=True)
class Extent:
    """How much of each analysis to make. None leaves it to the size of the data, and 0 skips it."""

    folds: int | None = None
    max_dims: int | None = None
    simulations: int | None = None
    jackknife: int | None = None
    permutations: int | None = None
    resamples: int | None = None


def analyse(
    data: DataLike,
    *,
    dims: int | None = None,
    p: float | None = None,
    level: str | None = None,
    model: str = "mean",
    method: str | Method = "auto",
    weights: WeightsLike | None = None,
    ties: str = "free",
    time_limit: float | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    executor: object = None,
    progress: bool | Callback | None = None,
    **extent: int | None,
) -> Result:
    """Whichever of `dims`, `p` and `level` is None is chosen from the data. `extent` holds the fields of `Extent`."""
    problem = fitting.build_problem(
        data,
        2 if dims is None else dims,
        weights,
        LEVELS[0] if level is None else level,
        ties,
        1 if p is None else p,
        model,
    )
    check_coverage(problem)
    if p is not None and extent.get("simulations"):
        raise InputError(
            "--simulations is for comparing the geometries, and --p fixes one: give only one of them"
        )
    if time_limit is not None:
        positive_number("time_limit", time_limit)
    analysis = _Analysis(
        problem,
        Extent(**extent),
        fitting.choose_method(method),
        fitting.draw_seed(seed),
        fitting.check_jobs(jobs),
        executor,
    )
    analysis.check()
    with reporting(progress) as callback:
        notes = [
            "choosing the dimensions",
            "comparing the geometries",
            "fitting the map",
            "testing its stability",
        ]
        choosing, comparing, mapping, testing = (
            stage(callback, *part) for part in zip(STAGES, STAGES[1:], notes)
        )
        analysis.choose_dims_and_level(dims, level, p, choosing)
        try:
            if p is None:
                analysis.choose_geometry(comparing)
            plan = analysis.plan_stability()
            result = plan.run(analysis.fit(time_limit, mapping), analysis.jobs, executor, testing)
        except KeyboardInterrupt as interruption:
            if (best := analysis.best_map(getattr(interruption, "result", None))) is None:
                raise
            raise Interrupted(analysis.record(replace(best, stopped_because="interrupted"))) from None
    result = analysis.record(result)
    curve, limit = result.cross_validation, None
    if curve is not None and "dims" in result.chosen and result.dims == curve.best_dims:
        limit = limit_of_choice(curve)
    return with_cautions(result, plan.resampling.obstacle, limit)


@dataclass
class _Analysis:
    """Each step settles a part of `problem`, and notes what it chose or had to leave out."""

    problem: Problem
    extent: Extent
    method: Method
    seed: int
    jobs: int | None
    executor: Any
    selection: Selection | None = None
    comparison: Comparison | None = None
    chosen: list[str] = field(default_factory=list)
    omitted: list[str] = field(default_factory=list)

    def check(self) -> None:
        """Refuse now what a later step would refuse, so that no work is lost."""
        asked = {name: count for name, count in vars(self.extent).items() if count}
        if asked:
            check_size(self.problem, f"--{next(iter(asked)).replace('_', '-')}")
        if self.extent.folds is not None:
            whole_number("folds", self.extent.folds, 0)
        if "simulations" in asked:
            check_simulations(asked["simulations"])
        replace(self, omitted=[]).plan_stability()

    def choose_dims_and_level(
        self, dims: int | None, level: str | None, p: float | None, callback: Callback | None
    ) -> None:
        problem, extent = self.problem, self.extent
        obstacle = None if extent.folds or extent.max_dims else self._obstacle(MOST_FOR_REFITS)
        if extent.folds == 0:
            return
        try:
            plan = None if obstacle else self._plan_selection(dims)
        except InputError:
            if extent.folds or extent.max_dims:
                raise
            plan = None
        if plan is not None:
            exponents = (1.0, 2.0) if p is None else (problem.space.p,)
            most = len(LEVELS if level is None else [level]) * len(exponents) * len(plan.tasks)
            with refitting(self.jobs, self.executor, callback, 1 + most) as refits:
                levels = levels_to_try(refits, plan, self.seed) if level is None else [problem.level]
                self.selection = select(refits, plan, levels, exponents, dims)
            if refits.interrupted:
                raise KeyboardInterrupt
        if self.selection is None:
            default = f" So the map has {problem.dims} dimensions by default: --dims sets another number."
            self.omitted.append(
                f"Cross-validation was left out: {obstacle or NONE_TO_SPARE}." + default * (dims is None)
            )
        else:
            self.problem = problem.in_dims(self.selection.dims).at_level(self.selection.level)
            self.chosen += ["dims"] * (dims is None) + ["level"] * (len(levels) > 1)

    def _plan_selection(self, dims: int | None) -> CrossValidationPlan:
        problem = self.problem
        highest = FEW_DIMS if problem.space.weighted and is_dear(problem) else DEFAULT_MAX_DIMS
        # Past half the objects, a map has more coordinates than the data have pairs.
        usual = min(highest, max(2, (problem.size - 1) // 2)) if dims is None else dims + 1
        most = max(choose_max_dims(problem, self.extent.max_dims, usual), dims or 1)
        return plan_cross_validation(problem, self.method, self.extent.folds, most, self.seed)

    def choose_geometry(self, callback: Callback | None) -> None:
        simulations = self.extent.simulations
        if self.problem.dims == 1 or simulations == 0:
            return
        if not simulations and (obstacle := self._obstacle(MOST_FOR_COMPARISON)):
            self.omitted.append(
                f"The geometries were not compared: {obstacle}. So the map is city-block by default: "
                "--p 2 draws a Euclidean one."
            )
            return
        if self.problem.dims > FEW_DIMS:
            simulations = simulations or FEWER_SIMULATIONS
        self.chosen.append("p")
        self.comparison = run_comparison(
            self.problem, self.method, simulations, self.seed, self.jobs, self.executor, callback
        )
        self.problem = self.problem.in_geometry(self.comparison.result.p)

    def plan_stability(self) -> StabilityPlan:
        """Without the cross-validation of the dimensions, which has been made already."""
        problem, method, seed, extent = self.problem, self.method, self.seed, self.extent
        counts = {
            "the jackknife": extent.jackknife,
            "the permutation test": extent.permutations,
            "the confidence regions": extent.resamples if problem.source.subjects else extent.resamples or 0,
        }
        if obstacle := self._obstacle(MOST_FOR_REFITS):
            if lacking := [name for name, count in counts.items() if count is None]:
                self.omitted.append(f"The stability tests were left out ({', '.join(lacking)}): {obstacle}.")
            counts = {name: count or 0 for name, count in counts.items()}
        jackknife, permutations, resamples = counts.values()
        if permutations is None and problem.dims > FEW_DIMS:
            permutations = FEWER_PERMUTATIONS
        folds = extent.folds if self.selection else 0
        _, most = MOST_FOR_COMPARISON if problem.dims > FEW_DIMS else MOST_FOR_REFITS
        judgements = len(problem.source.subjects) * math.comb(problem.size, 2)
        if folds is None and judgements > most:
            folds = 0
            self.omitted.append(
                "Whether the subjects weigh the axes differently was not tested: that takes long for more than "
                f"{most:,} judgements in {problem.dims} dimensions."
            )
        return StabilityPlan(
            plan_resampling(problem, method, resamples, seed),
            plan_jackknife(problem, method, True if jackknife is None else jackknife, seed),
            plan_permutations(problem, method, permutations, seed),
            CrossValidationPlan(problem, method, problem.dims, []),
            plan_model_validation(problem, method, folds, seed),
        )

    def fit(self, time_limit: float | None, callback: Callback | None) -> Result:
        return fit_problem(
            self.problem, self.method, self.seed, self.jobs, self.executor, callback, time_limit=time_limit
        )

    def best_map(self, latest: Result | Comparison | None) -> Result | None:
        """After Ctrl-C. The comparison has made whole fits, which a search that was cut short may not match."""
        maps = [
            found.result if isinstance(found, Comparison) else found
            for found in (latest, self.comparison)
            if found
        ]
        return min(maps, key=lambda found: round(found.relative_error, 9), default=None)

    def record(self, result: Result) -> Result:
        """With what the earlier steps found. It warns of what the comparison adds to the fit's own warnings."""
        result = replace(
            result,
            comparison=result.comparison if self.comparison is None else self.comparison.result.comparison,
            cross_validation=None if self.selection is None else self.selection.curves.get(result.p),
            chosen=tuple(self.chosen),
            omitted=tuple(self.omitted),
        )
        for caution in cautions_of(result)[len(result.warnings) :]:
            warnings.warn(caution, FitWarning, stacklevel=3)
        return result

    def _obstacle(self, most: tuple[int, int]) -> str | None:
        """Why an analysis with these limits does not suit the data."""
        problem = self.problem
        if problem.size < FEWEST_OBJECTS:
            return f"that takes at least {FEWEST_OBJECTS} objects"
        if problem.size > most[0]:
            return f"that takes long for more than {most[0]:,} objects"
        if problem.space.weighted and len(problem.pairs) > most[1]:
            return f"in the weighted model that takes long for more than {most[1]:,} judgements"
        return None
