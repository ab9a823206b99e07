"""How well a layout fits: overall, and by axis, object and pair. docs/diagnostics.md has the formulas."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from citymds.arrays import Floats, Indices
from citymds.data.labels import rows_named
from citymds.data.pairs import Pairs
from citymds.data.sources import mean_of
from citymds.errors import InputError
from citymds.formats.companions import DataLike, LayoutLike, WeightsLike, as_layout, as_source, saved_result
from citymds.model.scoring import Score, best_scale, score
from citymds.model.space import Space
from citymds.model.subject_errors import errors_by_subject
from citymds.model.transformation import Transformation, level_named
from citymds.results.codec import EXPONENT
from citymds.results.result import Result, axis_names, space_of
from citymds.results.tables import TextTable, estimate, figure

BATCHES = 20  # the spread between so many parts of a sample gives the standard error of the whole


class Pair(NamedTuple):
    first: str
    second: str
    dissimilarity: float
    fitted: float
    distance: float
    residual: float  # distance − fitted: positive where the map has the two too far apart
    weight: float


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """What `diagnose` returns. Print it for the main figures, and the worst objects and pairs."""

    labels: tuple[str, ...]
    level: str
    stress: float
    relative_error: float
    stress_1: float
    variance_accounted_for: float
    best_scale: float  # the layout times this has the least stress
    standard_errors: dict[str, float]  # of those of the figures above that come from a sample of pairs
    axis_share: dict[str, float]
    object_share: dict[str, float]
    complete: bool  # False: the pairs are a random sample
    _coordinates: Floats
    _pairs: Pairs  # in the weighted model, each pair's means over the subjects
    _distance: Floats
    p: float = field(default=1.0, metadata=EXPONENT)
    model: str = "mean"
    subjects: tuple[str, ...] = ()
    subject_errors: Floats | None = None
    subject_weights: Floats | None = None

    def __repr__(self) -> str:
        tables = (self.overall_table(), self.object_table(5), self.pair_table(5), self.subject_table(5))
        return "\n\n".join([*map(str, filter(None, tables)), *self.notes()])

    @property
    def coordinates(self) -> Floats:
        """Those that were scored."""
        return self._coordinates

    def residual(self, first: str, second: str) -> float:
        """Distance less fitted dissimilarity of two objects, by label; NaN if the pair is not known."""
        low, high = sorted(rows_named([name], self.labels)[0] for name in (first, second))
        found = np.flatnonzero((self._pairs.first == low) & (self._pairs.second == high))
        if len(found):
            return float(self._residuals()[found[0]])
        if low != high and not self.complete:
            raise InputError(
                f"of so many pairs only a sample is kept, and it lacks {first!r} with {second!r}"
            )
        return 0.0 if low == high else math.nan

    def pairs(self, worst: int | None = None) -> list[Pair]:
        """The known pairs, or only the `worst`, from the largest contribution to the stress down."""
        known, residuals = self._pairs, self._residuals()
        weights = np.ones(len(residuals)) if known.weight is None else known.weight
        order: Indices = np.argsort(-np.abs(residuals) * np.sqrt(weights / weights.max()), kind="stable")[
            :worst
        ]
        names = ([self.labels[row] for row in rows[order].tolist()] for rows in (known.first, known.second))
        numbers = (known.dissimilarity, known.targets, self._distance, residuals, weights)
        return [Pair(*row) for row in zip(*names, *(column[order].tolist() for column in numbers))]

    def _residuals(self) -> Floats:
        return self._distance - self._pairs.targets

    def overall_table(self) -> TextTable:
        def shown(name: str, form: str = ".6f") -> str:
            return estimate(getattr(self, name), self.standard_errors.get(name), form)

        rows = [
            ["Relative error", shown("relative_error")],
            ["Kruskal's stress-1", shown("stress_1")],
            ["Stress", shown("stress", ".7g")],
            ["Variance accounted for", shown("variance_accounted_for", ".2%")],
        ]
        space = space_of_diagnostics(self)
        for axis, share in enumerate(self.axis_share.values(), 1):
            rows.append([f"Axis {axis}, share of the {space.shared_quantity}", estimate(share, None, ".1%")])
        fit = "Fit" if self.p == 1 else f"{space.heading} fit"
        return TextTable([f"{fit} at the {self.level} level", "Value"], rows)

    def object_table(self, count: int) -> TextTable:
        shares = np.fromiter(self.object_share.values(), np.float64)
        worst = np.argsort(-shares, kind="stable")[:count]
        rows = [[self.labels[row], f"{100 * shares[row]:#.3g}%"] for row in worst]
        return TextTable(["Worst object", "Share of the stress"], rows)

    def subject_table(self, count: int | None = None) -> TextTable | None:
        """The worst subjects first; None without subjects."""
        if self.subject_errors is None:
            return None
        weights = np.empty((len(self.subjects), 0)) if self.subject_weights is None else self.subject_weights
        rows = [
            [
                self.subjects[at],
                figure(self.subject_errors[at], ".4f"),
                *(f"{weight:.3f}" for weight in weights[at]),
            ]
            for at in np.argsort(-self.subject_errors, kind="stable")[:count]
        ]
        axes = [f"Weight of axis {axis + 1}" for axis in range(weights.shape[1])]
        return TextTable(["Worst subject" if len(rows) < len(weights) else "Subject", "Error", *axes], rows)

    def pair_table(self, count: int) -> TextTable:
        numbers = ["dissimilarity", "fitted", "distance", "residual", "weight"]
        if self._pairs.fitted is None:
            numbers.remove("fitted")
        if self._pairs.weight is None:
            numbers.remove("weight")
        largest = max(self._pairs.dissimilarity.max(), self._distance.max())
        form = f",.{max(0, 3 - math.floor(math.log10(largest)))}f" if 1e-3 <= largest < 1e9 else ".3e"
        forms = dict.fromkeys(numbers, form) | {"residual": "+" + form, "weight": ".4g"}
        rows = [
            [pair.first, pair.second, *(format(getattr(pair, name), forms[name]) for name in numbers)]
            for pair in self.pairs(count)
        ]
        return TextTable(["Worst pair", "", *map(str.title, numbers)], rows, text_columns=2)

    def notes(self) -> list[str]:
        if self.model == "weighted":
            return [
                "Each subject has a map of their own. The errors, and each pair's values, are averages over them."
            ]
        if self.complete:
            return []
        return [
            f"The pairs are a random sample of {len(self._distance):,}. "
            "A figure that is estimated from a sample has its standard error after the ±."
        ]


def space_of_diagnostics(found: Diagnostics) -> Space:
    return Space(found.coordinates.shape[1], found.p, found.model == "weighted")


def diagnose(
    layout: LayoutLike,
    data: DataLike | None = None,
    *,
    weights: WeightsLike | None = None,
    level: str | None = None,
    ties: str | None = None,
    rescale: bool = False,
    p: float | None = None,
) -> Diagnostics:
    """The diagnostics of a Result, or of any layout as a map of `data`.

    Args:
        layout: a Result, an (n, dims) array, a DataFrame or a file of coordinates.
        data: whatever `fit` accepts. A Result needs none: it holds its pairs.
        weights: as in `fit`, for scoring against `data`.
        level: likewise. By default that of a Result, and else "ratio". A weighted Result keeps its model too.
        ties: likewise. By default that of a Result, and else "free".
        p: likewise. By default that of a Result, and else 1.
        rescale: first multiply the layout by its best scale, for a tool that does not keep the data's units.
    """
    if data is None:
        if not isinstance(layout, Result):
            raise InputError("to score a layout that is not a citymds result, give the data too")
        if (
            weights is not None
            or rescale
            or (level is not None and level_named(level) != layout.level)
            or ties not in (None, layout.ties)
            or p not in (None, layout.p)
        ):
            raise InputError(
                "to score a result with other weights, level, ties, p or scale, give the data too"
            )
        own = Transformation(layout.level, layout.ties)
        return _diagnostics(layout.labels, layout.subjects, layout.coordinates, layout, space_of(layout), own)

    from citymds.fitting import build_problem

    source = as_source(data, weights)
    coordinates, saved = as_layout(layout, source), saved_result(layout)
    usual = (layout.level, layout.ties) if isinstance(layout, Result) else ("ratio", "free")
    model = saved.model if saved is not None and source.subjects else "mean"
    if p is None:
        p = 1 if saved is None else saved.p
    problem = build_problem(source, coordinates.shape[1], None, level or usual[0], ties or usual[1], p, model)
    extent = np.ptp(coordinates, axis=0).max()
    if rescale and extent > 0:
        coordinates = (coordinates - coordinates[0]) / extent * problem.scale
    elif extent / 1e100 > problem.scale:
        raise InputError("the layout is vastly larger than the dissimilarities: rescale it")

    def diagnosed(coordinates: Floats) -> Diagnostics:
        scored = score(problem, coordinates)
        if source.subjects and not problem.space.weighted:
            scored = replace(scored, subject_errors=errors_by_subject(problem, coordinates)[0])
        return _diagnostics(
            source.labels, source.subjects, coordinates, scored, problem.space, problem.transformation
        )

    found = diagnosed(coordinates)
    return diagnosed(coordinates * found.best_scale) if rescale and found.best_scale > 0 else found


def _diagnostics(
    labels: tuple[str, ...],
    subjects: tuple[str, ...],
    coordinates: Floats,
    scored: Score | Result,
    space: Space,
    transformation: Transformation,
) -> Diagnostics:
    pairs = scored.pairs
    distance = space.seen_distances(coordinates, pairs, scored.subject_weights)
    # Squares are taken in units of the largest value, where they neither overflow nor vanish.
    weight = pairs.relative_weights()
    data_unit, map_unit = pairs.dissimilarity.max() or 1.0, distance.max() or 1.0
    delta, length = pairs.dissimilarity / data_unit, distance / map_unit
    subjects_pairs = pairs.by_subject()
    regressed = np.concatenate(
        [transformation.regress(delta[own], length[own], weight[own]) for own in subjects_pairs]
    )
    fitted = pairs.targets / data_unit

    figures, standard_errors = {}, {}
    if scored.standard_error is not None:
        standard_errors["relative_error"] = scored.standard_error
        if scored.relative_error > 0:
            standard_errors["stress"] = 2 * scored.stress * scored.standard_error / scored.relative_error
    for name, formula, target in (
        ("stress_1", _stress_1, regressed),
        ("variance_accounted_for", _squared_correlation, fitted),
    ):
        each = np.array([formula(length[own], target[own], weight[own]) for own in subjects_pairs])
        figures[name] = float(np.sqrt(np.mean(each**2)) if name == "stress_1" else each.mean())
        if not pairs.complete:
            batches = np.array_split(np.random.default_rng(0).permutation(len(length)), BATCHES)
            parts = [formula(length[batch], target[batch], weight[batch]) for batch in batches]
            standard_errors[name] = float(np.std(parts, ddof=1) / math.sqrt(BATCHES))

    if space.weighted:
        pairs, distance = _pooled(pairs, distance, len(labels))
    return Diagnostics(
        labels=labels,
        level=transformation.level,
        stress=scored.stress,
        relative_error=scored.relative_error,
        **figures,
        best_scale=best_scale(pairs, distance),
        standard_errors=standard_errors,
        axis_share=dict(zip(axis_names(coordinates.shape[1]), space.axis_shares(coordinates).tolist())),
        object_share=dict(zip(labels, scored.object_share.tolist())),
        complete=pairs.complete,
        _coordinates=coordinates,
        _pairs=pairs,
        _distance=distance,
        p=space.p,
        model="weighted" if space.weighted else "mean",
        subjects=subjects,
        subject_errors=scored.subject_errors,
        subject_weights=scored.subject_weights,
    )


def _pooled(judgements: Pairs, distance: Floats, size: int) -> tuple[Pairs, Floats]:
    def mean(values: Floats) -> Floats:
        return mean_of(replace(judgements, dissimilarity=values), size).dissimilarity

    fitted = None if judgements.fitted is None else mean(judgements.fitted)
    return replace(mean_of(judgements, size), fitted=fitted), mean(distance)


def _stress_1(distance: Floats, regressed: Floats, weight: Floats) -> float:
    squares = weight @ distance**2
    return math.sqrt(weight @ (distance - regressed) ** 2 / squares) if squares else math.nan


def _squared_correlation(distance: Floats, fitted: Floats, weight: Floats) -> float:
    if len(distance) < 2 or min(np.ptp(distance), np.ptp(fitted)) < 1e-12:
        return math.nan
    covariance = np.cov(distance, fitted, aweights=weight, ddof=0)
    return min(1.0, float(covariance[0, 1] ** 2 / (covariance[0, 0] * covariance[1, 1])))
