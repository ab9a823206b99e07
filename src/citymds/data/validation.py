"""Checks of numbers that matrices, feature tables and their companions share."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeGuard, TypeVar

import numpy as np

from citymds.arrays import Flags, Floats, row_blocks
from citymds.data.text import quoted
from citymds.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

Given = TypeVar("Given")
ROUND_OFF = 1e-5  # as single precision leaves it, as a share of a value
UNIT_ROUND_OFF = 2e-6  # of 1 - s, for a cosine or correlation s that was summed in single precision


def round_off_at_zero(values: Floats) -> float:
    """How far from zero round-off may have left a zero among these values.

    It goes by a typical value, so that one huge value does not let a -1 pass for round-off.
    """
    sample = np.abs(values.flat[:: values.size // 100_003 + 1])
    sample = sample[np.isfinite(sample) & (sample > 0)]
    if not len(sample):
        return 0.0
    largest = float(sample.max())
    typical = float(np.quantile(sample[sample > 1e-14 * largest], 0.75, method="lower"))
    like_cosines = typical >= 50 * UNIT_ROUND_OFF and largest <= 2 + UNIT_ROUND_OFF
    return max(1e-14 * largest, ROUND_OFF * typical, UNIT_ROUND_OFF * like_cosines, 2 * math.ulp(0.0))


def excess(first: Floats, second: Floats, at_zero: float) -> Floats:
    """By how much two values differ where round-off does not explain it, and otherwise 0."""
    gap = np.abs(first - second)
    return np.where(gap > ROUND_OFF * np.abs(first) + at_zero, gap, 0.0)


def asymmetry_at_zero(values: Floats, largest: float) -> float:
    """How far round-off may part the two directions of a pair of values near zero."""
    return max(round_off_at_zero(values), 1e-7 * largest)


def is_flat(diagonal: Floats, block: Floats) -> bool:
    """Could this be the diagonal of a matrix: empty, zero, or one self-similarity throughout?"""
    known = diagonal[~np.isnan(diagonal)]
    if len(known) > 1 and (known == known[0]).all():
        return True
    return bool(np.abs(known).max(initial=0) <= ROUND_OFF * np.fmax.reduce(block, axis=None, initial=0))


def is_frame(value: object) -> "TypeGuard[DataFrame]":
    """Recognise a pandas DataFrame without importing pandas."""
    return hasattr(value, "columns") and hasattr(value, "iloc")


def as_frame(value: Given) -> "Given | DataFrame":
    """A pandas Series as a DataFrame of one column, and anything else as it is."""
    return value.to_frame() if hasattr(value, "iloc") and hasattr(value, "to_frame") else value


def as_numbers(values: object, noun: str) -> Floats:
    """A C-ordered float64 array, which is the caller's own if that is one already. Gaps become NaN."""
    if hasattr(values, "toarray"):
        raise InputError(f"the {noun} are a sparse matrix: pass a dense array, with NaN for what is unknown")
    frame = values if is_frame(values) else None
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(values), np.nan, values.data)
    rows, columns = (None, None) if frame is None else (frame.index, frame.columns)
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        raise InputError(f"the {noun} are not a rectangular array: the rows differ in length") from None
    if array.dtype.kind not in "biufOUS" or array.ndim == 0:
        found = type(values).__name__ if array.ndim == 0 else array.dtype
        raise InputError(f"the {noun} must be an array of real numbers, not {found}")
    if array.dtype.kind == "O" and frame is not None:
        array = np.where(frame.isna(), np.nan, array)
    try:
        return np.ascontiguousarray(array, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        table = np.atleast_2d(array).astype(object)
        *_, row, column = place = next(at for at, cell in np.ndenumerate(table) if not _is_number(cell))
        where = cell_name(rows, columns, row, column)
        raise InputError(f"in the {noun}, {where} holds {quoted(table[place])}, not a number") from None


def _is_number(cell: Any) -> bool:
    try:
        return cell is None or isinstance(float(cell), float)
    except (TypeError, ValueError, OverflowError):
        return False


def cell_name(rows: Sequence[str] | None, columns: Sequence[str] | None, row: int, column: int) -> str:
    down, across = (
        at + 1 if names is None else quoted(str(names[at])) for names, at in ((rows, row), (columns, column))
    )
    return f"row {down}, column {across}"


def refuse_cells(
    values: Floats,
    is_bad: Callable[[Floats], Flags],
    rows: Sequence[str] | None,
    columns: Sequence[str] | None,
    fault: str,
) -> None:
    """Raise for the first bad cell, if there is one."""
    for block in row_blocks(*values.shape):
        bad = is_bad(values[block])
        if bad.any():
            row, column = divmod(block.start * values.shape[1] + int(bad.argmax()), values.shape[1])
            raise InputError(
                f"{cell_name(rows, columns, row, column)} holds {values[row, column]:g}, {fault}"
            )
