"""Fitted dissimilarities: the admissible transformation of δ that is nearest to a layout's distances."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from citymds.arrays import Floats
from citymds.data.settings import one_of
from citymds.model.cones import DEPENDENT

LEVELS = ("ratio", "interval", "spline", "ordinal")
OTHER_NAMES = {"nonmetric": "ordinal", "nmds": "ordinal"}
TIES = ("free", "tied")
SPLINE_PIECES = 3  # quadratic, each over a third of the values


@dataclass(frozen=True)
class Transformation:
    """What may be done to δ before the distances are compared with it."""

    level: str = "ratio"
    ties: str = "free"

    @property
    def is_curve(self) -> bool:
        """Whether it takes more than a few sums over the pairs to fit it."""
        return self.level in ("spline", "ordinal")

    def basis(self, delta: Floats) -> Floats:
        """(terms, pairs). Short of the ordinal level, their sums with no negative coefficient are admissible."""
        if self.level == "ratio":
            return delta[None] / delta.max()
        excess = (delta - delta.min()) / (np.ptp(delta) or 1.0)
        return np.vstack(
            [np.ones(len(delta)), excess if self.level == "interval" else _rising_splines(excess)]
        )

    def regression(self, delta: Floats, weight: Floats) -> Callable[[Floats], Floats]:
        """The weighted least-squares projection of distances on the admissible transformations, to use many times."""
        if self.level == "ratio":
            return lambda distance: delta * ((weight * delta) @ distance / ((weight * delta) @ delta))
        if self.level == "interval":
            return partial(_rising_line, delta - delta.min(), weight=weight)
        if self.level == "spline":
            return _nearest_sum(self.basis(delta), weight)
        return partial(_monotone, delta, weight=weight, ties=self.ties)

    def regress(self, delta: Floats, distance: Floats, weight: Floats) -> Floats:
        return self.regression(delta, weight)(distance)

    def fit(self, delta: Floats, distance: Floats, weight: Floats) -> Floats:
        """The fitted dissimilarities."""
        return (
            delta
            if self.level == "ratio"
            else as_large_as(delta, self.regress(delta, distance, weight), weight)
        )

    def standard_form(self, delta: Floats) -> Floats:
        """Values that the level cannot tell from δ, and that are the same for every transformation of it."""
        if self.level == "ratio" or delta.min() == delta.max():
            return delta / delta.max()
        if self.level != "ordinal":
            return (delta - delta.min()) / np.ptp(delta)
        # Spread as the distances in a normal cloud are, since a search starts by fitting the values themselves.
        return np.sqrt(-np.log1p(-rank_shares(delta)))


RATIO = Transformation()


def level_named(name: object) -> str:
    chosen = one_of("level", name, (*LEVELS, *OTHER_NAMES))
    return OTHER_NAMES.get(chosen, chosen)


def as_large_as(delta: Floats, regressed: Floats, weight: Floats) -> Floats:
    """Scaled to the same Σ w d̂² as δ, so that shrinking the layout gains nothing."""
    norm = (weight * regressed) @ regressed
    return regressed * np.sqrt((weight * delta) @ delta / norm) if norm > 0 else delta


def rank_shares(values: Floats) -> Floats:
    """Ranks between 0 and 1; equal values share their mean rank."""
    _, group, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[group] / len(values)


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


def _rising_splines(values: Floats) -> Floats:
    """Ramsay's I-splines, from 0 to 1. The slope of each is a tent that peaks at one knot."""
    knots = np.interp(
        np.linspace(0, len(values) - 1, SPLINE_PIECES + 1), np.arange(len(values)), np.sort(values)
    )
    lengths = np.diff(knots)[:, None]
    along = np.clip(values - knots[:-1, None], 0.0, lengths) / np.where(lengths > 0, lengths, 1.0)
    splines = np.zeros((len(knots), len(values)))
    splines[1:] += lengths * along**2
    splines[:-1] += lengths * along * (2 - along)
    return splines / np.maximum(splines.max(axis=1, keepdims=True), 1e-300)


def _nearest_sum(basis: Floats, weight: Floats) -> Callable[[Floats], Floats]:
    """With no negative coefficient. In orthonormal coordinates, that problem has as few rows as terms."""
    values, vectors = np.linalg.eigh(np.einsum("kp,lp->kl", basis * weight, basis))
    kept = values > DEPENDENT * values[-1]
    roots, rows = np.sqrt(values[kept, None]), vectors.T[kept]
    return partial(_project, basis, rows * roots, np.einsum("rk,kp->rp", rows / roots, basis * weight))


def _project(basis: Floats, functions: Floats, to_coordinates: Floats, distance: Floats) -> Floats:
    from scipy.optimize import nnls

    coefficients, _ = nnls(functions, np.einsum("rp,p->r", to_coordinates, distance), maxiter=100)
    return np.einsum("k,kp->p", coefficients, basis)


def _monotone(delta: Floats, distance: Floats, weight: Floats, ties: str) -> Floats:
    from scipy.optimize import isotonic_regression

    if ties == "tied":
        _, group = np.unique(delta, return_inverse=True)
        group_weight = np.bincount(group, weight)
        means = np.bincount(group, weight * distance) / group_weight
        return isotonic_regression(means, weights=group_weight).x[group]
    # Complex numbers sort by one part and then the other. Unlike `lexsort`, that is quick where δ is in order.
    order = np.argsort(delta + 1j * distance, kind="stable")
    fitted = np.empty_like(distance)
    fitted[order] = isotonic_regression(distance[order], weights=weight[order]).x
    return fitted
