"""Fitted dissimilarities: the admissible transformation of δ that is nearest to a layout's distances."""

import numpy as np

from citymds.arrays import Floats

STEP = 0.005  # of the largest value: closer values look the same


def regress(delta: Floats, distance: Floats, weight: Floats, level: str, ties: str) -> Floats:
    """The weighted least-squares projection of `distance` on the transformations that `level` allows."""
    if level == "ratio":
        return delta * ((weight * delta) @ distance / ((weight * delta) @ delta))
    if level == "interval":
        return _rising_line(delta - delta.min(), distance, weight)
    return _monotone(delta, distance, weight, ties)


def fit_dissimilarities(delta: Floats, distance: Floats, weight: Floats, level: str, ties: str) -> Floats:
    """The regression, scaled to the same Σ w d̂² as δ, so that shrinking the layout gains nothing."""
    if level == "ratio":
        return delta
    fitted = regress(delta, distance, weight, level, ties)
    norm = (weight * fitted) @ fitted
    return fitted * np.sqrt((weight * delta) @ delta / norm) if norm > 0 else delta


def degeneracy(delta: Floats, fitted: Floats) -> str | None:
    """A warning if the fit was bought by flattening δ, which lets the objects fall into a few clumps."""
    delta, fitted = delta / delta.max(), fitted / fitted.max()
    at_zero = np.mean(fitted < STEP) - np.mean(delta < STEP)
    crowded = _largest_crowd(fitted)
    if at_zero < 0.2 and (crowded < 0.5 or crowded < _largest_crowd(delta) + 0.25):
        return None
    share, value = (np.mean(fitted < STEP), "zero") if at_zero >= 0.2 else (crowded, "one and the same value")
    return (
        f"the solution looks degenerate: {share:.0%} of the dissimilarities are fitted by {value}, so the "
        "small error says little. Try a stricter level, or fit each cluster on its own"
    )


def _largest_crowd(values: Floats) -> float:
    """The largest share of the values that lie within one step."""
    ordered = np.sort(values)
    return float((np.searchsorted(ordered, ordered + STEP) - np.arange(len(ordered))).max() / len(ordered))


def _rising_line(excess: Floats, distance: Floats, weight: Floats) -> Floats:
    """a + b·excess with a, b ≥ 0: it neither falls nor goes below zero."""
    mean_excess, mean_distance = np.average(excess, weights=weight), np.average(distance, weights=weight)
    centred = excess - mean_excess
    covariance = (weight * centred) @ distance
    if covariance <= 0 or not excess.any():
        return np.full_like(distance, mean_distance)
    slope = covariance / ((weight * centred) @ centred)
    if mean_distance >= slope * mean_excess:
        return mean_distance + slope * centred
    return excess * ((weight * excess) @ distance / ((weight * excess) @ excess))


def _monotone(delta: Floats, distance: Floats, weight: Floats, ties: str) -> Floats:
    from scipy.optimize import isotonic_regression

    if ties == "tied":
        _, group = np.unique(delta, return_inverse=True)
        group_weight = np.bincount(group, weight)
        means = np.bincount(group, weight * distance) / group_weight
        return isotonic_regression(means, weights=group_weight).x[group]
    order = np.lexsort((distance, delta))
    fitted = np.empty_like(distance)
    fitted[order] = isotonic_regression(distance[order], weights=weight[order]).x
    return fitted
