"""Checks of labels and numbers that matrices, feature tables and their companions share."""

import reprlib
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from citymds.arrays import Flags, Floats, Indices, row_blocks
from citymds.errors import InputError

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 80


def quoted(text: Any) -> str:
    """A user's text for a message: cut to length, and with control characters escaped."""
    return _SHORT.repr(text)


def listed(texts: Sequence[str], most: int = 5) -> str:
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(map(quoted, texts[:most])) + more


def is_frame(value: Any) -> bool:
    """Recognise a pandas DataFrame without importing pandas."""
    return hasattr(value, "columns") and hasattr(value, "iloc")


def as_labels(labels: Any, count: int) -> tuple[str, ...]:
    if isinstance(labels, str) or not hasattr(labels, "__iter__"):
        raise InputError(f"labels must be a sequence with one name for each object, not {quoted(labels)}")
    names = tuple(map(str, labels))
    if len(names) != count:
        raise InputError(f"there are {len(names):,} labels for {count:,} objects")
    if len(set(names)) < count:
        raise InputError(f"the label {quoted(Counter(names).most_common(1)[0][0])} is repeated")
    return names


def matching(wanted: Sequence[str], offered: Sequence[str]) -> Indices:
    """Where each wanted label is among those offered, or -1.

    An exact match comes first. Failing that, padding, case and the encoding of accents do not count.
    """
    places = {label: at for at, label in enumerate(offered)}
    order = np.array([places.get(label, -1) for label in wanted], dtype=np.int64)
    if order.min(initial=0) < 0:
        taken = set(order.tolist())
        loose = {loosely(label): at for at, label in enumerate(offered) if at not in taken}
        for at in np.flatnonzero(order < 0).tolist():
            order[at] = loose.pop(loosely(wanted[at]), -1)
    return order


def loosely(label: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split())


def as_numbers(values: Any, noun: str) -> Floats:
    """A C-ordered float64 array, which is the caller's own if that is one already. Gaps become NaN."""
    if hasattr(values, "toarray"):
        raise InputError(f"the {noun} are a sparse matrix: pass a dense array, with NaN for what is unknown")
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(values), np.nan, values.data)
    rows, columns = (values.index, values.columns) if is_frame(values) else (None, None)
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        raise InputError(f"the {noun} are not a rectangular array: the rows differ in length") from None
    if array.dtype.kind not in "biufOUS" or array.ndim == 0:
        found = type(values).__name__ if array.ndim == 0 else array.dtype
        raise InputError(f"the {noun} must be an array of real numbers, not {found}")
    if array.dtype.kind == "O" and rows is not None:
        array = np.where(values.isna(), np.nan, array)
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
