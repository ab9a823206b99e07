"""A labelled, validated matrix of dissimilarities."""

import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Protocol, Self, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from citymds.arrays import Floats, NumbersLike, row_blocks
from citymds.data import advice
from citymds.data.column_roles import Role
from citymds.data.frame_pairs import pandas_pairs
from citymds.data.labels import as_labels, find_labels
from citymds.data.pair_lists import PairList, absence_warnings, square_of
from citymds.data.settings import CONVERSIONS
from citymds.data.similarity_signs import says_similarity
from citymds.data.text import quoted
from citymds.data.validation import (
    ROUND_OFF,
    as_numbers,
    asymmetry_at_zero,
    cell_name,
    excess,
    is_frame,
    refuse_cells,
    round_off_at_zero,
)
from citymds.errors import FitWarning, InputError, public

if TYPE_CHECKING:
    from pandas import DataFrame

MAX_OBJECTS = 20_000


@runtime_checkable
class LabelledSquare(Protocol):
    """Such as scikit-bio's DistanceMatrix."""

    @property
    def ids(self) -> Iterable[object]: ...

    @property
    def data(self) -> ArrayLike: ...


SquareLike = NumbersLike | LabelledSquare


@public
class Dissimilarities:
    """How unlike n objects are, from a square array, a SciPy condensed vector or a DataFrame.

    A Series or DataFrame with two labels in each row, in its index or as columns, is a list of pairs.

    `matrix` is (n, n) float64, C-ordered, read-only and symmetric, with a zero diagonal and NaN for a
    missing pair. It shares the caller's memory where it can. `labels` names the objects.
    With `symmetrize`, the two directions of a pair may differ, and their mean is taken.
    """

    def __init__(
        self, matrix: SquareLike, labels: Iterable[object] | None = None, *, symmetrize: bool = False
    ) -> None:
        values, names = as_square(matrix, labels, "dissimilarities", symmetrize=symmetrize)
        self._hold(checked(values, names, symmetrize=symmetrize), names)

    def _hold(self, values: Floats, names: tuple[str, ...] | None) -> None:
        self.matrix: Floats = values.view()
        self.matrix.flags.writeable = False
        self._labelled = names is not None
        self.labels = names or tuple(map(str, range(1, len(values) + 1)))

    @classmethod
    def adopting(cls, matrix: Floats, labels: Sequence[str] | None, *, symmetrize: bool = False) -> Self:
        """From an array that nobody else needs, so that it can be mended in place."""
        values, names = as_square(matrix, labels, "dissimilarities")
        data = cls.__new__(cls)
        data._hold(checked(values, names, symmetrize=symmetrize, owned=True), names)  # noqa: SLF001 - its own
        return data

    @classmethod
    def from_similarities(
        cls,
        matrix: SquareLike,
        labels: Iterable[object] | None = None,
        *,
        convert: str = "max",
        symmetrize: bool = False,
    ) -> Self:
        """Convert each similarity s: "max" is max − s, "one" 1 − s, "log" −log s, "correlation" √(2 − 2s)."""
        values, names = as_square(matrix, labels, "similarities", symmetrize=symmetrize)
        return cls(converted(values.copy(), names, convert, symmetrize=symmetrize), names)

    @property
    def labelled(self) -> bool:
        """False if the objects were merely numbered."""
        return self._labelled

    def __len__(self) -> int:
        return len(self.labels)

    def __repr__(self) -> str:
        return f"<Dissimilarities: {len(self)} objects>"


def check_size(count: int) -> None:
    if count < 2:
        raise InputError(f"there are fewer than two objects: found {count}")
    if count > MAX_OBJECTS:
        raise InputError(f"{count:,} objects are past the limit of {MAX_OBJECTS:,} for a matrix")


def condensed_size(length: int) -> int | None:
    """The n for which a condensed vector has this length."""
    count = (1 + math.isqrt(1 + 8 * length)) // 2
    return count if count * (count - 1) == 2 * length else None


def as_square(
    matrix: object, labels: Iterable[object] | None, noun: Role, *, symmetrize: bool = False
) -> tuple[Floats, tuple[str, ...] | None]:
    """The values as a square array, which may be the caller's own, and the labels if there are any."""
    if (pairs := pandas_pairs(matrix, noun)) is not None:
        return _square_of_pairs(pairs, labels, noun, symmetrize)
    if is_frame(matrix):
        matrix, own = _frame_parts(matrix)
        labels = own if labels is None else labels
    elif not isinstance(matrix, np.ndarray) and isinstance(matrix, LabelledSquare):  # masked arrays have both
        labels = matrix.ids if labels is None else labels
        matrix = matrix.data
    if hasattr(matrix, "shape"):
        _objects_in(tuple(matrix.shape), noun)  # before a conversion allocates
    values = as_numbers(matrix, noun)
    count = _objects_in(values.shape, noun)
    if values.ndim == 1:
        from scipy.spatial.distance import squareform

        values = squareform(values, checks=False)
    return values, None if labels is None else as_labels(labels, count)


def _square_of_pairs(
    pairs: PairList, labels: Iterable[object] | None, noun: Role, symmetrize: bool
) -> tuple[Floats, tuple[str, ...]]:
    """`labels` give the order of the objects if they name them, and otherwise new names."""
    check_size(len(pairs.labels))
    if len(pairs.subjects) > 1:
        raise InputError("these are the pairs of several subjects: pass them to citymds.Subjects")
    values = square_of(pairs, lambda row: f"row {row + 1:,}", symmetrize=symmetrize)
    warn_of_pairs(pairs, noun)
    names = as_labels(pairs.labels if labels is None else labels, len(values))
    order = find_labels(names, pairs.labels)
    return values if labels is None or order.min() < 0 else values[np.ix_(order, order)], names


def warn_of_pairs(pairs: PairList, noun: Role) -> None:
    cautions = absence_warnings(pairs) if noun != "weights" else []
    if noun == "dissimilarities" and says_similarity(pairs.heading):
        cautions.append(
            f"the column {quoted(pairs.heading)} is taken as dissimilarities: see Dissimilarities.from_similarities"
        )
    for caution in cautions:
        warnings.warn(caution, FitWarning, stacklevel=5)


def _objects_in(shape: tuple[int, ...], noun: str) -> int:
    count = condensed_size(shape[0]) if len(shape) == 1 else None
    if len(shape) == 2 and shape[0] == shape[1]:
        count = shape[0]
    if count is None:
        way_on = {
            1: ". A condensed vector of n objects has n(n-1)/2 values",
            2: ". For a table of objects by variables use citymds.Features, or --input features",
            3: ". For several subjects' matrices use citymds.Subjects",
        }.get(len(shape), "")
        raise InputError(f"the {noun} are not square: their shape is {shape}{way_on * (noun != 'weights')}")
    check_size(count)
    return count


def _frame_parts(frame: "DataFrame") -> "tuple[DataFrame, tuple[str, ...] | None]":
    """A DataFrame with its columns in the order of its rows, and its labels."""
    if frame.shape[1] == frame.shape[0] + 1 and frame.dtypes.iloc[0].kind == "O":
        frame = frame.set_index(frame.columns[0])  # read_csv without index_col
    if frame.shape[0] != frame.shape[1] or not len(frame):
        return frame, None
    rows, columns = (as_labels(axis, len(frame)) for axis in (frame.index, frame.columns))
    order = find_labels(rows, columns)
    if order.min() >= 0:
        return frame if (order == np.arange(len(rows))).all() else frame.iloc[:, order], rows
    numbering = tuple(map(str, range(len(rows))))
    if numbering in (rows, columns):
        return frame, columns if rows == numbering else rows
    raise InputError(f"the row {rows[int(order.argmin())]!r} has no column of the same label")


def checked(
    values: Floats,
    labels: Sequence[str] | None,
    *,
    symmetrize: bool = False,
    owned: bool = False,
    may_be_blank: bool = False,
) -> Floats:
    """Valid dissimilarities: the array itself if it is clean or `owned`, otherwise a mended copy."""
    (smallest, largest), diagonal = extremes(values), values.diagonal()
    if math.isinf(smallest) or math.isinf(largest):
        way_on = advice.on_infinite(np.isinf(diagonal[0]))
        refuse_cells(values, np.isinf, labels, labels, f"an infinite value. {way_on}")
    if diagonal.any():
        _check_diagonal(values, labels, largest)
    if smallest < 0 and smallest < (floor := -round_off_at_zero(values)):
        way_on = advice.on_negative(smallest, largest)
        refuse_cells(
            values, lambda block: block <= min(floor, smallest), labels, labels, f"a negative value. {way_on}"
        )
    if largest == 0 and not may_be_blank:
        raise InputError("there is nothing to map: the dissimilarities are all zero or missing")
    if smallest < 0 or diagonal.any():
        values, owned = values if owned else values.copy(), True
        np.maximum(values, 0.0, out=values)
        np.fill_diagonal(values, 0.0)
    return symmetric(values, labels, largest, "dissimilarities", symmetrize=symmetrize, owned=owned)


def extremes(values: Floats) -> tuple[float, float]:
    """The range of the known values, widened to include 0."""
    smallest = np.fmin.reduce(values, axis=None, initial=0.0)
    return float(smallest), float(np.fmax.reduce(values, axis=None, initial=0.0))


def refuse_similarities(values: Floats) -> None:
    diagonal = values.diagonal()
    if (
        np.mean(
            (diagonal > 0)
            & (diagonal >= np.fmax.reduce(values, axis=1) * (1 - ROUND_OFF))
            & np.isfinite(diagonal)
        )
        > 0.75
    ):
        raise InputError(
            f"these look like similarities, since the diagonal holds the largest values. Use {advice.SIMILARITY} "
            "(in Python, also Dissimilarities.from_similarities)"
        )


def _check_diagonal(values: Floats, labels: Sequence[str] | None, largest: float) -> None:
    diagonal = values.diagonal()
    wrong = np.abs(diagonal) > max(ROUND_OFF * largest, round_off_at_zero(values))
    if not wrong.any():
        return
    refuse_similarities(values)
    at = int(wrong.argmax())
    raise InputError(
        f"the diagonal is not zero: {cell_name(labels, labels, at, at)} holds {diagonal[at]:g}. If the file "
        "is a table of objects by variables, use --input features; to pass over the diagonal, use "
        "--diagonal ignore"
    )


def symmetric(
    values: Floats, labels: Sequence[str] | None, largest: float, noun: str, *, symmetrize: bool, owned: bool
) -> Floats:
    """Mirror a triangle, take a pair known in one direction from there, and average away round-off."""
    count = len(values)
    if all(_same(values[rows, rows.start :], values[rows.start :, rows].T) for rows in _strips(count)):
        return values
    above = any(np.triu(np.abs(values[rows]) > 0, rows.start + 1).any() for rows in _strips(count))
    below = any(np.tril(np.abs(values[rows]) > 0, rows.start - 1).any() for rows in _strips(count))
    if above and below and not symmetrize:
        _refuse_asymmetry(values, labels, largest, noun)
    values = values if owned else values.copy()
    for rows in _strips(count):
        across, down = values[rows, rows.start :], values[rows.start :, rows].T
        if above == below:
            mean = np.fmin(across, down) + np.abs(np.nan_to_num(across - down)) / 2  # cannot overflow
        else:
            upper = np.triu(np.ones(across.shape, dtype=bool))
            mean = np.where(upper == above, across, down)
        across[:], down[:] = mean, mean
    return values


def _strips(count: int) -> Iterator[slice]:
    # Narrow enough that the transposed strip stays in the cache.
    return row_blocks(count, 8 * count)


def _same(first: Floats, second: Floats) -> bool:
    equal = first == second
    return bool(equal.all() or (equal | (np.isnan(first) & np.isnan(second))).all())


def _refuse_asymmetry(values: Floats, labels: Sequence[str] | None, largest: float, noun: str) -> None:
    worst, row, column, at_zero = 0.0, 0, 0, asymmetry_at_zero(values, largest)
    for rows in _strips(len(values)):
        gaps = excess(values[rows, rows.start :], values[rows.start :, rows].T, at_zero)
        if gaps.max() > worst:
            worst = float(gaps.max())
            row, column = (rows.start + int(at) for at in np.unravel_index(gaps.argmax(), gaps.shape))
    if worst:
        way_on = f". {advice.on_asymmetry(values)}"
        raise InputError(
            f"the {noun} are asymmetric. The worst pair: {cell_name(labels, labels, row, column)} holds "
            f"{values[row, column]:.10g}, but {cell_name(labels, labels, column, row)} holds "
            f"{values[column, row]:.10g}{way_on * (noun != 'weights')}"
        )


def converted(
    values: Floats, labels: Sequence[str] | None, convert: str, *, symmetrize: bool, top: float | None = None
) -> Floats:
    """Turn similarities into dissimilarities, in place. `top` is the largest, if others share the scale."""
    if convert not in CONVERSIONS:
        raise InputError(f"--convert must be one of {', '.join(CONVERSIONS)}, not {convert!r}")
    own_top = prepare_similarities(values, labels, symmetrize=symmetrize)
    top = own_top if top is None else top
    if convert == "max":
        np.subtract(top, values, out=values)
    elif convert == "log":
        refuse_cells(
            values, lambda block: block <= 0, labels, labels, "which has no logarithm: try --convert max"
        )
        np.subtract(math.log(max(1.0, top)), np.log(values, out=values), out=values)
    else:
        lowest = -1 - ROUND_OFF if convert == "correlation" else -math.inf
        fault = f"which is out of range for --convert {convert}: try --convert max"
        refuse_cells(values, lambda block: (block > 1 + ROUND_OFF) | (block < lowest), labels, labels, fault)
        np.subtract(1.0, values, out=values)
    np.maximum(values, 0.0, out=values)
    if convert == "correlation":
        np.sqrt(np.multiply(values, 2.0, out=values), out=values)
    np.fill_diagonal(values, 0.0)
    return values


def prepare_similarities(values: Floats, labels: Sequence[str] | None, *, symmetrize: bool) -> float:
    """Check them and make them symmetric, in place. Returns the largest."""
    # Some measures make an object infinitely like itself, and some files leave a 0 there.
    diagonal = values.diagonal()
    np.fill_diagonal(values, np.where(np.isfinite(diagonal) & (diagonal != 0), diagonal, np.nan))
    refuse_cells(values, np.isinf, labels, labels, f"an infinite value. {advice.on_infinite(False)}")
    smallest, largest = extremes(values)
    symmetric(values, labels, max(largest, -smallest), "similarities", symmetrize=symmetrize, owned=True)
    return float(np.fmax.reduce(values, axis=None))
