"""A table of objects by variables, whose dissimilarities are computed on demand."""

import warnings
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from citymds.arrays import Flags, Floats, NumbersLike
from citymds.data.dissimilarities import Dissimilarities, check_size
from citymds.data.feature_metrics import ALIASES, FOR_ABUNDANCES, METRICS
from citymds.data.labels import as_labels
from citymds.data.row_distances import RowDistances, moments
from citymds.data.text import listed, quoted
from citymds.data.validation import as_numbers, is_frame, refuse_cells
from citymds.errors import FitWarning, InputError, public

if TYPE_CHECKING:
    from pandas import DataFrame, Series

MAX_ROWS = 1_000_000


@public
class Features:
    """Objects as rows of a table, with the distance between rows that serves as their dissimilarity.

    `table` is an array or a DataFrame, with NaN for an empty cell, and `metric` one of SciPy's names.
    `log10` takes the logarithm of every cell; `standardize` then gives each variable mean 0 and standard
    deviation 1. The attribute `table` holds the values after both steps.
    """

    def __init__(
        self,
        table: NumbersLike,
        metric: str = "cityblock",
        *,
        labels: Iterable[object] | None = None,
        variables: Iterable[object] | None = None,
        standardize: bool = False,
        log10: bool = False,
    ) -> None:
        self.metric = known_metric(metric)
        if (shape := getattr(table, "shape", None)) is not None:
            check_shape(tuple(shape))  # before a conversion allocates
        if is_frame(table):
            numeric, labels = _frame_parts(table, labels)
            table, variables = numeric, numeric.columns if variables is None else variables
        values = as_numbers(table, "features")
        check_shape(values.shape)
        self._labelled = labels is not None
        self.labels = as_labels(range(1, len(values) + 1) if labels is None else labels, len(values))
        self.variables = None if variables is None else tuple(map(str, variables))
        if self.variables is not None and len(self.variables) != values.shape[1]:
            raise InputError(f"there are {len(self.variables):,} names for {values.shape[1]:,} variables")

        names = self.labels if self._labelled else None
        refuse_cells(values, np.isinf, names, self.variables, "an infinite value")
        if log10:
            refuse_cells(values, lambda block: block <= 0, names, self.variables, "which has no logarithm")
            values = np.log10(values)
        if standardize:
            mean, deviation = moments(values)
            values = (values - mean) / deviation
        self.table: Floats = values.view()
        self.table.flags.writeable = False
        self._check_rows()
        RowDistances(self.table, self.metric)  # refuses a table that does not suit its metric
        for caution in self._abundance_cautions() if self.metric in FOR_ABUNDANCES else ():
            warnings.warn(caution, FitWarning, stacklevel=2)

    @property
    def labelled(self) -> bool:
        """False if the objects were merely numbered."""
        return self._labelled

    def __len__(self) -> int:
        return len(self.labels)

    def __repr__(self) -> str:
        return f"<Features: {len(self)} objects, {self.table.shape[1]} variables, metric {self.metric}>"

    def to_dissimilarities(self) -> Dissimilarities:
        """The full matrix."""
        matrix = RowDistances(self.table, self.metric).matrix()
        return Dissimilarities(matrix, self.labels if self._labelled else None)

    def _check_rows(self) -> None:
        table = self.table
        lowest, highest = np.fmin.reduce(table, axis=1), np.fmax.reduce(table, axis=1)
        self._refuse_rows(np.isnan(lowest), "has no values")
        undefined = f"so that its {self.metric} distance is undefined"
        if self.metric in ("cosine", "jensenshannon"):
            self._refuse_rows((lowest == 0) & (highest == 0), f"has only zeros, {undefined}")
        if self.metric == "jensenshannon":
            self._refuse_rows(lowest < 0, f"has a negative value, {undefined}")
        if self.metric == "correlation":
            self._refuse_rows(lowest == highest, f"has the same value throughout, {undefined}")
        if not (np.fmin.reduce(table, axis=0) < np.fmax.reduce(table, axis=0)).any():
            raise InputError("there is nothing to map: the rows are equal, so their distances are all zero")

    def _abundance_cautions(self) -> Iterator[str]:
        lowest, highest = np.fmin.reduce(self.table, axis=1), np.fmax.reduce(self.table, axis=1)
        if (lowest < 0).any():
            yield (
                f"{self.metric} is meant for abundances, but {quoted(self.labels[int(lowest.argmin())])} has "
                f"the negative value {lowest.min():g}. For such data use --metric cityblock or euclidean"
            )
        if len(empty := np.flatnonzero((lowest == 0) & (highest == 0))):
            yield (
                f"rows of only zeros have no meaningful {self.metric} distance to the others, and are best left "
                f"out: {listed([self.labels[at] for at in empty])}"
            )

    def _refuse_rows(self, bad: Flags, fault: str) -> None:
        if bad.any():
            raise InputError(f"the object {quoted(self.labels[int(bad.argmax())])} {fault}")


def known_metric(metric: object) -> str:
    name = ALIASES.get(metric.lower(), metric.lower()) if isinstance(metric, str) else None
    if name not in METRICS:
        raise InputError(f"the metric must be one of {', '.join(METRICS)}; not {quoted(metric)}")
    return str(name)


def check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[1] == 0:
        raise InputError(f"the features must be a table of objects by variables, but their shape is {shape}")
    check_size(min(shape[0], 2))
    if shape[0] > MAX_ROWS:
        raise InputError(f"{shape[0]:,} objects are past the limit of {MAX_ROWS:,} for a table of features")


def _frame_parts(frame: "DataFrame", labels: Iterable[object] | None) -> "tuple[DataFrame, Iterable[object]]":
    """The numeric columns of a DataFrame, and the labels: its index, or else a column of distinct names."""
    texts = [at for at in range(frame.shape[1]) if _is_text(frame.iloc[:, at])]
    numeric = frame.iloc[:, [at for at in range(frame.shape[1]) if at not in texts]] if texts else frame
    if labels is None:
        labels = frame.index
        if texts and type(labels).__name__ == "RangeIndex" and frame.iloc[:, texts[0]].is_unique:
            labels = frame.iloc[:, texts.pop(0)]
    if texts:
        names = listed([str(frame.columns[at]) for at in texts])
        warnings.warn(f"text columns are left out of the distances: {names}", FitWarning, stacklevel=3)
    return numeric, labels


def _is_text(column: "Series") -> bool:
    """A column that is mostly numbers is numeric, so that a stray word in it gets an error."""
    if column.dtype.kind in "biufc":
        return False
    if column.dtype.kind in "mM":
        return True
    from pandas import to_numeric

    known = column.dropna().astype(object)
    return bool(2 * to_numeric(known, errors="coerce").isna().sum() > len(known))
