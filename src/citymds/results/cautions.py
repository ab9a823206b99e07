"""Ways in which a small error, or a large one, says less than it seems to. docs/fitting.md describes them."""

import math

import numpy as np

from citymds.arrays import Floats, Indices
from citymds.data.pairs import Pairs, sum_by_object
from citymds.data.text import quoted
from citymds.model.problem import Problem
from citymds.model.scoring import Score
from citymds.model.space import Space
from citymds.model.transformation import Transformation

STEP = 0.005  # of the largest value: closer values look the same
CLOSE_FIT, POOR_FIT = 0.01, 0.05  # relative errors
ROUND_OFF_FIT = 1e-5  # the most that a search's own arithmetic leaves of a perfect fit
GAP = 3.0  # a value this many times the next one below stands apart
DOMINANT = 0.8  # the least share of Σ w δ² with which one object dominates
SHOWN = 3
DOMINATED = "the fit is dominated by"
_STRICTER = {
    "ordinal": "the spline level, whose smooth curve seldom does that",
    "spline": "the interval level",
    "interval": "the ratio level",
}
MOST_SURPLUS = 2.2  # close fits of uniform noise ceased below 1.8, in 1 to 5 dimensions and with any ties


def fit_cautions(problem: Problem, coordinates: Floats, scored: Score) -> list[str]:
    """At most one warning: the first cause that is found explains the others."""
    if problem.space.weighted:
        return _degenerate_subjects(problem, scored.pairs)
    found = None
    if problem.level != "ordinal":
        found = _dominance(problem, coordinates, scored)
    if found is None and scored.pairs.fitted is not None:
        found = _degeneracy(scored.pairs, problem.transformation) or _no_order(problem, scored.pairs)
    return [] if found is None else [found]


def is_perfect(problem: Problem, coordinates: Floats, scored: Score) -> bool:
    """Whether the small values are matched too. Beside huge ones they add nothing to the error, however wrong."""
    if scored.relative_error > ROUND_OFF_FIT:
        return False
    pairs = scored.pairs
    if problem.space.weighted:  # each subject has a scale of their own
        return True
    if problem.level == "ordinal":  # there a value has no size; fitting many by zero is for `_degeneracy`
        return True
    positive = np.flatnonzero(pairs.targets)
    smallest = positive[np.argsort(pairs.targets[positive])[: max(3, len(positive) // 10)]]
    return _error_among(pairs.take(smallest), problem.space, coordinates) <= CLOSE_FIT


def _error_among(pairs: Pairs, space: Space, coordinates: Floats) -> float:
    target = pairs.targets
    if not target.any():
        return 0.0
    residual = space.pair_distances(coordinates, pairs.first, pairs.second) - target
    weight, unit = pairs.relative_weights(), max(target.max(), np.abs(residual).max())
    return math.sqrt(weight @ (residual / unit) ** 2 / max(weight @ (target / unit) ** 2, 1e-300))


def _dominance(problem: Problem, coordinates: Floats, scored: Score) -> str | None:
    """A few cells far above all others, or one object far from all others, decide a least-squares fit."""
    if problem.size < 4:
        return None
    pairs, stands_for = _with_worst_object(problem, scored)
    values = problem.transformation.standard_form(pairs.dissimilarity)
    if problem.source.complete and pairs.complete and _is_even(values, problem.size):
        return None
    squares = stands_for * pairs.relative_weights() * values**2
    shares, labels = squares / squares.sum(), problem.source.labels

    cells = _far_above(values, stands_for)
    # Unlike the pairs of a distant object or cluster, stray values fill no row, and contradict the others.
    scattered = (
        2 * np.bincount(np.append(pairs.first[cells], pairs.second[cells])).max(initial=0) < problem.size
    )
    if (
        scattered
        and shares[cells].sum() > 0.1
        and _error_among(pairs.take(cells), problem.space, coordinates) > POOR_FIT
    ):
        named = "; ".join(
            f"{quoted(labels[pairs.first[at]])} with {quoted(labels[pairs.second[at]])} is "
            f"{pairs.dissimilarity[at]:g}"
            for at in cells[:SHOWN]
        )
        more = f", and {'at least ' * (not pairs.complete)}{len(cells) - SHOWN:,} more are as far out"
        return (
            f"{DOMINATED} {'one value' if len(cells) == 1 else 'a few values'}: "
            f"{named}{more * (len(cells) > SHOWN)}, while the others are at most "
            f"{np.delete(pairs.dissimilarity, cells).max():g}. Check the data: a missing pair must be left empty"
        )

    by_object = sum_by_object(pairs.first, pairs.second, shares, problem.size)
    chief = int(by_object.argmax())
    others = (pairs.first != chief) & (pairs.second != chief)
    if by_object[chief] < max(DOMINANT, 1 - problem.size / 100) or np.count_nonzero(others) < 3:
        return None
    if (rest := _error_among(pairs.take(others), problem.space, coordinates)) <= max(
        POOR_FIT, 1.2 * scored.relative_error
    ):
        return None
    return (
        f"{DOMINATED} {quoted(labels[chief])}, whose pairs make up {by_object[chief]:.0%} of the sum "
        f"of squares. Among the other objects the relative error is {rest:.2g}. Check its values, or leave it out"
    )


def _is_even(values: Floats, size: int) -> bool:
    """A shortcut, for values up to 1 without weights: so many are large that neither test could find anything."""
    return bool(
        np.count_nonzero(values > 1 / GAP) > max(3, len(values) / 10) and DOMINANT * (values @ values) > size
    )


def _far_above(values: Floats, stands_for: Floats) -> Indices:
    """The largest values, down to the last wide gap within the top tenth, or the top few of few."""
    order = np.argsort(-values)
    tenth = int(np.searchsorted(np.cumsum(stands_for[order]), stands_for.sum() / 10, side="right"))
    top = max(1, min(3, len(values) // 5), tenth)
    ranked = values[order[: top + 1]]
    gaps = np.flatnonzero((ranked[:-1] > GAP * ranked[1:]) & (ranked[1:] > 0))
    return order[: gaps.max(initial=-1) + 1]


def _with_worst_object(problem: Problem, scored: Score) -> tuple[Pairs, Floats]:
    """The pairs, and how many each stands for. A sample would miss a single cell, but its object fits worst."""
    pairs = scored.pairs
    if pairs.complete:
        return pairs, np.ones(len(pairs.first))
    source, worst = problem.source, np.array([scored.object_share.argmax()])
    partners = np.flatnonzero(source.known(worst))
    row, weight = source.block(worst, partners)[0], source.block_weights(worst, partners)
    kept = (pairs.first != worst) & (pairs.second != worst)
    fitted = None
    if pairs.fitted is not None:  # a line
        ends = [pairs.dissimilarity.argmin(), pairs.dissimilarity.argmax()]
        (low, high), (bottom, top) = pairs.dissimilarity[ends], pairs.fitted[ends]
        fitted = np.append(pairs.fitted[kept], bottom + (row - low) / (high - low or 1.0) * (top - bottom))
    joined = Pairs(
        np.append(pairs.first[kept], np.minimum(worst, partners)),
        np.append(pairs.second[kept], np.maximum(worst, partners)),
        np.append(pairs.dissimilarity[kept], row),
        None if pairs.weight is None or weight is None else np.append(pairs.weight[kept], weight),
        fitted,
        complete=False,
    )
    return joined, np.repeat([problem.sample.count / len(kept), 1.0], [int(kept.sum()), len(partners)])


def _degeneracy(pairs: Pairs, transformation: Transformation) -> str | None:
    if (flattened := flattening(pairs, transformation)) is None:
        return None
    return (
        f"the solution looks degenerate: {flattened[0]:.0%} of the dissimilarities are fitted by {flattened[1]}, so "
        f"the small error says little. Try {_STRICTER[transformation.level]}, or fit each cluster on its own"
    )


def _degenerate_subjects(problem: Problem, pairs: Pairs) -> list[str]:
    """A few flat curves are those of subjects who judged at random. Most being so is the map's doing."""
    if pairs.fitted is None:
        return []
    parts = pairs.by_subject()
    count = sum(flattening(pairs.take(part), problem.transformation) is not None for part in parts)
    if 2 * count <= len(parts):
        return []
    return [
        f"the solution looks degenerate: for {count:,} of the {len(parts):,} subjects, many unequal dissimilarities "
        f"are fitted by one value, so the small error says little. Try {_STRICTER[problem.level]}"
    ]


def flattening(pairs: Pairs, transformation: Transformation) -> tuple[float, str] | None:
    """If the fit was bought by flattening δ, which lets objects fall into clumps: how many pairs, and to what."""
    assert pairs.fitted is not None
    given, fitted = transformation.standard_form(pairs.dissimilarity), pairs.fitted / pairs.fitted.max()
    if given.min() == given.max():
        return None
    given = (given - given.min()) / np.ptp(given)
    if np.mean(fitted < STEP) - np.mean(given < STEP) >= 0.2:
        return float(np.mean(fitted < STEP)), "zero"
    crowded = _largest_crowd(fitted)
    return (crowded, "one and the same value") if crowded >= max(0.5, _largest_crowd(given) + 0.25) else None


def _largest_crowd(values: Floats) -> float:
    """The largest share of the values that lie within one step."""
    ordered = np.sort(values)
    return float((np.searchsorted(ordered, ordered + STEP) - np.arange(len(ordered))).max() / len(ordered))


def _no_order(problem: Problem, pairs: Pairs) -> str | None:
    if (
        problem.transformation == Transformation("ordinal", "free")
        and len(pairs) > 1
        and not np.ptp(pairs.dissimilarity)
    ):
        return "all dissimilarities are equal, so they have no order to fit, and any map has an error of zero"
    return None


def may_be_chance(problem: Problem, error: float) -> bool:
    """Whether a fit is close, and its pairs so few or their order so coarse that shuffles are worth a try."""
    if problem.level == "ratio" or error > CLOSE_FIT:
        return False
    pairs, free = problem.pairs if problem.space.weighted else problem.sample.pairs, problem.free_parameters
    if not pairs.complete or not np.ptp(pairs.dissimilarity):
        return False
    if problem.level != "ordinal":
        return len(pairs) < MOST_SURPLUS * free
    # How many orders the values could have had, against about how many the maps can take, in logarithms.
    ties = np.unique(pairs.dissimilarity, return_counts=True)[1].tolist()
    orders = math.lgamma(len(pairs) + 1) - sum(math.lgamma(tied + 1) for tied in ties)
    return orders < MOST_SURPLUS * free * math.log(len(pairs) * (len(ties) - 1) / free + math.e)


def chance_caution(problem: Problem) -> str:
    return (
        f"the small error says little: at the {problem.level} level, a random shuffle of these "
        f"{len(problem.pairs):,} values also fits to within {CLOSE_FIT:g}. "
        "Use fewer dimensions or a stricter level"
    )
