"""Choosing the number of dimensions and the level together, by how well they predict held-out pairs.

The two cannot be chosen apart. Ratings seldom have a true zero, and a ratio fit spends further axes on that offset.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from citymds.analysis.cross_validation import CrossValidationPlan, good_enough, held_out_sums, validation_from
from citymds.analysis.refits import Refits, whole_fit
from citymds.arrays import Floats
from citymds.model.problem import Problem
from citymds.results.cautions import DOMINATED
from citymds.results.findings import CrossValidation

LEVELS = ("ratio", "spline")  # the stricter first
FIRST_DIMS = 3  # more are tried only while the highest is the best


@dataclass(frozen=True)
class Selection:
    dims: int
    level: str
    curves: dict[float, CrossValidation]  # at that level, for each p


def levels_to_try(refits: Refits, plan: CrossValidationPlan, seed: int) -> Sequence[str]:
    """Only ratio, if a few wild values dominate that fit: a curve would hide them, and their warning too."""
    problem = plan.problem
    if not np.ptp(problem.pairs.dissimilarity):
        return LEVELS[:1]
    fits = refits.run("a first fit", whole_fit, (problem, plan.method), [(problem.space, seed)])
    return LEVELS[:1] if any(text.startswith(DOMINATED) for fit in fits for text in fit.warnings) else LEVELS


def select(
    refits: Refits,
    plan: CrossValidationPlan,
    levels: Sequence[str],
    exponents: Sequence[float],
    dims: int | None,
) -> Selection | None:
    """Of all that predict within a standard error of the best, the fewest dimensions, and then the earliest level.

    Each is judged in its better geometry, since which one is true is not known yet. `dims` fixes the dimensions.
    None if it was interrupted, or no pair could be predicted.
    """
    sums: dict[tuple[str, float], list[Floats]] = {(level, p): [] for level in levels for p in exponents}
    chosen = 1, levels[0]
    for tried in range(1, plan.max_dims + 1):
        tasks = [task for task in plan.tasks if task[1] == tried]
        for (level, p), own in sums.items():
            if tried == 1 and p != exponents[0]:  # on one axis all geometries are the same
                own.append(sums[level, exponents[0]][0])
                continue
            problem = plan.problem.at_level(level).in_geometry(p)
            own.append(np.array(refits.run("cross-validation", held_out_sums, (problem, plan.method), tasks)))
        if refits.interrupted or not own[0][..., 1].any():
            return None
        if tried >= min(plan.max_dims, FIRST_DIMS if dims is None else dims + 1):
            chosen = _simplest(plan.problem, sums, dims)
            if chosen[0] < tried:
                break
    curves = {p: validation_from(np.sum(sums[chosen[1], p], axis=2).swapaxes(0, 1)) for p in exponents}
    return Selection(*chosen, {p: curve for p, curve in curves.items() if curve})


def _simplest(
    problem: Problem, sums: dict[tuple[str, float], list[Floats]], dims: int | None
) -> tuple[int, str]:
    """Each of `sums` is (dims, folds, subjects, 2)."""
    levels, first = [level for level, _ in sums], next(iter(sums.values()))
    curves = []
    for level, own in zip(levels, sums.values()):
        missed = np.array(own)[..., 0] @ _in_common_units(problem, level, levels[0])
        curves.append(validation_from(np.stack([missed, np.array(first)[..., 1].sum(axis=2)]).T))
    errors, margins = (
        np.transpose([getattr(curve, name) for curve in curves]) for name in ("error", "standard_error")
    )
    if dims is not None:
        errors[np.arange(len(errors)) != dims - 1] = np.inf
    fewest, earliest = np.argwhere(good_enough(errors, margins))[0]
    return int(fewest) + 1, levels[earliest]


def _in_common_units(problem: Problem, level: str, common: str) -> Floats:
    """For each subject. A ratio fit's misses are shares of Σ w δ², and a spline's of Σ w (δ − least δ)²."""
    factors = []
    for part in problem.pairs.by_subject():
        own = problem.pairs.take(part)
        delta, weight = own.dissimilarity / own.dissimilarity.max(), own.relative_weights()
        factors.append(1.0 if level == common else weight @ (delta - delta.min()) ** 2 / (weight @ delta**2))
    return np.array(factors)
