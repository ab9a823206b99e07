"""Several subjects' dissimilarities between the same objects."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Self

import numpy as np

from citymds.arrays import Floats, row_blocks
from citymds.data.dissimilarities import (
    MAX_OBJECTS,
    Dissimilarities,
    SquareLike,
    as_square,
    check_size,
    checked,
    refuse_similarities,
    warn_of_pairs,
)
from citymds.data.frame_pairs import pandas_pairs
from citymds.data.labels import as_labels, find_labels
from citymds.data.pair_lists import stack_of
from citymds.data.text import listed, quoted
from citymds.data.validation import is_frame
from citymds.errors import InputError, public

MAX_SUBJECTS = 10_000
MAX_CELLS = MAX_OBJECTS**2  # of all subjects' matrices together

Matrix = Dissimilarities | SquareLike
Labelled = tuple[Floats, Sequence[str] | None]


@public
class Subjects:
    """How unlike n objects are to each of several subjects. Whatever takes a matrix takes this, and uses the mean.

    `matrices` is a (subjects, n, n) array; a list of anything that `Dissimilarities` takes, or a dict of such by
    subject; or a DataFrame with a row for each subject and pair. Matrices that have labels are matched by them.

    The attribute `matrices` is (subjects, n, n) float64, read-only and symmetric, with zero diagonals and NaN
    where a pair was not judged. `labels` names the objects and `subjects` the subjects. How a subject rated an
    object against itself is passed over. With `symmetrize`, a pair's two directions may differ, and are averaged.
    """

    def __init__(
        self,
        matrices: SquareLike | Iterable[Matrix] | Mapping[object, Matrix],
        labels: Iterable[object] | None = None,
        subjects: Iterable[object] | None = None,
        *,
        symmetrize: bool = False,
    ) -> None:
        values, own_labels, own_subjects = _as_stack(matrices, symmetrize)
        names = own_labels if labels is None else as_labels(labels, values.shape[1])
        if (
            names
            and own_labels
            and names != own_labels
            and (order := find_labels(names, own_labels)).min() >= 0
        ):
            values = np.ascontiguousarray(values[:, order[:, None], order])
        self._hold(values, names, own_subjects if subjects is None else subjects, symmetrize)

    @classmethod
    def _adopting(
        cls, values: Floats, labels: Sequence[str] | None, subjects: Sequence[str] | None, symmetrize: bool
    ) -> Self:
        data = cls.__new__(cls)
        data._hold(values, labels, subjects, symmetrize)  # noqa: SLF001 - its own
        return data

    def _hold(
        self,
        values: Floats,
        labels: Sequence[str] | None,
        subjects: Iterable[object] | None,
        symmetrize: bool,
    ) -> None:
        count, size, _ = values.shape
        self.subjects = as_labels(range(1, count + 1) if subjects is None else subjects, count, "subject")
        self.labels, self._labelled = as_labels(labels or range(1, size + 1), size), labels is not None
        if (diagonals := np.einsum("sii->si", values)).any():
            refuse_similarities(_mean(values)[0])
            diagonals[:] = 0.0
        for name, matrix in zip(self.subjects, values):
            with about_subject(name):
                checked(matrix, labels, symmetrize=symmetrize, owned=True, may_be_blank=True)
        values.flags.writeable = False
        self.matrices = values
        self.mean()  # refuses a study with nothing in it

    def mean(self) -> Dissimilarities:
        """Each pair's mean over the subjects who judged it."""
        return self._pooled[0]

    @cached_property
    def _pooled(self) -> tuple[Dissimilarities, Floats]:
        mean, judges = _mean(self.matrices)
        np.fill_diagonal(judges, 0.0)
        return Dissimilarities.adopting(mean, self.labels if self._labelled else None), judges

    @property
    def labelled(self) -> bool:
        """False if the objects were merely numbered."""
        return self._labelled

    def __len__(self) -> int:
        return len(self.labels)

    def __repr__(self) -> str:
        return f"<Subjects: {len(self.subjects)} subjects, {len(self)} objects>"


def adopt_subjects(
    values: Floats, labels: Sequence[str] | None, subjects: Sequence[str] | None, *, symmetrize: bool
) -> Subjects:
    """From an array that nobody else needs, so that it can be mended in place."""
    return Subjects._adopting(values, labels, subjects, symmetrize)  # noqa: SLF001 - this module's own


def judge_counts(data: Subjects) -> Floats | None:
    """How many subjects judged each pair; None if that is the same for all that were judged."""
    counts = data._pooled[1]  # noqa: SLF001 - this module's own
    return None if ((counts == counts.max()) | (counts == 0)).all() else counts


def check_study_size(subjects: int, objects: int) -> None:
    check_size(objects)
    if not subjects:
        raise InputError("there are no subjects")
    if subjects > MAX_SUBJECTS:
        raise InputError(f"{subjects:,} subjects are past the limit of {MAX_SUBJECTS:,}")
    if subjects * objects**2 > MAX_CELLS:
        raise InputError(
            f"{subjects:,} matrices of {objects:,} objects are past the limit of {MAX_CELLS:,} cells for all subjects"
        )


def holds_subjects(data: object) -> bool:
    """Whether this is several matrices, or pairs with a column of subjects, and not one matrix."""
    if is_frame(data):
        return (pairs := pandas_pairs(data, "dissimilarities")) is not None and len(pairs.subjects) > 1
    if isinstance(data, Mapping | list | tuple):
        first = next(iter(data.values() if isinstance(data, Mapping) else data), None)
        nested = isinstance(first, list | tuple) and any(isinstance(row, list | tuple) for row in first[:1])
        return nested or isinstance(first, Dissimilarities) or getattr(first, "ndim", 0) == 2
    return getattr(data, "ndim", 0) == 3


@contextmanager
def about_subject(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"subject {quoted(name)}: {error}") from None


def stacked(matrices: Sequence[Labelled], subjects: Sequence[str], *, partial: bool = False) -> Labelled:
    """One new array, in the order of the first matrix that has labels. If `partial`, a subject may lack objects."""
    labels = list(next((names for _, names in matrices if names), ()))
    for _, names in matrices if partial else ():
        labels += [name for name, at in zip(names or (), find_labels(names or (), labels)) if at < 0]
    size = len(labels) or len(matrices[0][0])
    check_study_size(len(matrices), size)
    stack = np.full((len(matrices), size, size), np.nan)
    for name, (values, names), matrix in zip(subjects, matrices, stack):
        order = find_labels(names, labels) if names else np.arange(len(values))
        with about_subject(name):
            if names and order.min() < 0:
                strangers = listed([label for label, at in zip(names, order) if at < 0])
                raise InputError(f"the labels differ from the first subject's, who has no {strangers}")
            if len(values) != size and not (partial and names):
                absent = f": {listed(sorted(set(labels) - set(names)))} is absent" if names else ""
                raise InputError(
                    f"there are {len(values):,} objects, but the first subject has {size:,}{absent}"
                )
        matrix[np.ix_(order, order)] = values
    return stack, tuple(labels) or None


def _as_stack(
    matrices: object, symmetrize: bool
) -> tuple[Floats, Sequence[str] | None, Sequence[str] | None]:
    """A new array, and the labels of the objects and of the subjects, if there are any."""
    if is_frame(matrices):
        if (pairs := pandas_pairs(matrices, "dissimilarities")) is None or not pairs.subjects:
            raise InputError(
                "a DataFrame of subjects needs a column named 'subject', two of labels and one of values"
            )
        check_study_size(len(pairs.subjects), len(pairs.labels))
        warn_of_pairs(pairs, "dissimilarities")
        return stack_of(pairs)[0], tuple(pairs.labels), pairs.subjects
    if isinstance(matrices, str) or not isinstance(matrices, Iterable):
        raise InputError(
            f"matrices must hold a matrix for each subject, not {quoted(matrices)}: citymds.read reads files"
        )
    shape: tuple[int, ...] = getattr(matrices, "shape", ())
    if len(shape) == 3:
        if shape[1] != shape[2]:
            raise InputError(f"the matrices must have the shape (subjects, n, n), not {shape}")
        check_study_size(*shape[:2])
    given = dict(matrices if isinstance(matrices, Mapping) else enumerate(matrices, 1))
    check_study_size(len(given), 2)
    names, squares = list(map(str, given)), list[Labelled]()
    for name, matrix in zip(names, given.values()):
        with about_subject(name):
            if isinstance(matrix, Dissimilarities):
                squares.append((matrix.matrix, matrix.labels if matrix.labelled else None))
            else:
                squares.append(as_square(matrix, None, "dissimilarities", symmetrize=symmetrize))
    return *stacked(squares, names), names


def _mean(values: Floats) -> tuple[Floats, Floats]:
    """Over the subjects, and how many there are for each cell."""
    mean, counts = np.zeros((2, *values.shape[1:]))
    blocks = list(row_blocks(len(values), mean.size))
    for block in blocks:
        counts += np.count_nonzero(~np.isnan(values[block]), axis=0)
    # In units of a power of two, so that the sum neither overflows nor loses a digit.
    unit = 2.0**14 if np.fmax.reduce(values, axis=None) > 1e300 else 1.0
    with np.errstate(invalid="ignore"):
        for block in blocks:
            mean += np.nansum(values[block] / unit, axis=0)
        return mean / counts * unit, counts
