"""What the stability analyses found. A result carries these to the report and into its JSON form."""

from dataclasses import dataclass, field

from citymds.arrays import Floats, Indices
from citymds.model.space import Space
from citymds.results.codec import EXPONENT
from citymds.results.tables import TextTable


@dataclass(frozen=True, eq=False, repr=False)
class Jackknife:
    """Refits that each leave one object out, aligned with the map."""

    left_out: Indices  # (refits,) the object that each refit lacks
    layouts: Floats  # (refits, n, dims); NaN for the object left out
    spread: Floats  # (n,) each object's mean distance from its place on the map

    def __repr__(self) -> str:
        return (
            f"<Jackknife: {len(self.left_out):,} refits, in which objects move by {self.spread.mean():.3g} on "
            f"average and {self.spread.max():.3g} at most>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class PermutationTest:
    """The fit of the real dissimilarities against fits of shuffled ones, at equal effort."""

    observed: float  # relative error
    shuffled: Floats  # (permutations,) relative errors
    p_value: float

    def __repr__(self) -> str:
        return (
            f"Permutation test, {len(self.shuffled):,} shuffles: p = {self.p_value:.3g}. The data fit to "
            f"{self.observed:.4f}, the shuffles to {self.shuffled.min():.4f} at best."
        )


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation:
    """How well maps of each dimension predict pairs that they were not fitted to."""

    dims: Indices
    error: Floats  # the relative error on held-out pairs, for each of `dims`
    standard_error: Floats
    folds: int
    best_dims: int

    def __repr__(self) -> str:
        lines = [f"Cross-validation, {self.folds:,} folds: the error on held-out pairs is"]
        for dims, error, margin in zip(self.dims, self.error, self.standard_error):
            chosen = "  <- chosen" + ", but the highest tried" * int(dims == self.dims[-1])
            lines.append(
                f"  {dims:2}-D  {error:.4f}  (standard error {margin:.4f}){chosen * int(dims == self.best_dims)}"
            )
        return "\n".join(lines)


@dataclass(frozen=True, eq=False, repr=False)
class ModelValidation:
    """How well the two models predict judgements that they were not fitted to."""

    mean_error: float  # the root mean square of the subjects' relative errors
    weighted_error: float
    standard_error: float  # of their difference, between subjects
    folds: int
    weights_help: bool

    def __repr__(self) -> str:
        finding = "predict" if self.weights_help else "do not predict"
        clearly = "clearly " * (not self.weights_help and self.weighted_error < self.mean_error)
        return (
            f"Subject weights {finding} held-out judgements {clearly}better than the mean does: the errors are "
            f"{self.weighted_error:.4f} and {self.mean_error:.4f} (standard error of the difference "
            f"{self.standard_error:.4f})."
        )


@dataclass(frozen=True, eq=False, repr=False)
class ConfidenceRegions:
    """From refits to subjects drawn with replacement. Object i's region is (x − xᵢ)ᵀ shapes[i]⁻¹ (x − xᵢ) ≤ 1."""

    confidence: float
    shapes: Floats  # (n, dims, dims)
    layouts: Floats  # (resamples, n, dims), aligned with the map

    def __repr__(self) -> str:
        return (
            f"<ConfidenceRegions: {self.confidence:.0%} for each of {len(self.shapes):,} objects, from "
            f"{len(self.layouts):,} resamples of the subjects>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Scree:
    """The relative error for each number of dimensions."""

    dims: Indices
    error: Floats
    euclidean_error: Floats | None = None  # of the best Euclidean maps
    cross_validation: CrossValidation | None = None
    seed: int | None = None
    level: str = "ratio"
    why_no_euclidean: str | None = None
    p: float = field(default=1.0, metadata=EXPONENT)
    model: str = "mean"

    def __repr__(self) -> str:
        held_out = self.cross_validation
        columns = {Space(2, self.p).heading: self.error}
        if self.euclidean_error is not None:
            columns["Euclidean"] = self.euclidean_error
        if held_out is not None:
            columns["Held-out pairs"] = held_out.error
        rows = [
            [str(dims), *(f"{error:.4f}" for error in row)]
            for dims, *row in zip(self.dims, *columns.values())
        ]
        lines = [f"Relative errors at the {self.level} level", str(TextTable(["Dimensions", *columns], rows))]
        lines += [] if held_out is None else [f"Cross-validation chooses {held_out.best_dims}-D."]
        return "\n".join(lines)
