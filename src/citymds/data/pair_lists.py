"""Lists of pairs, from a file or from pandas, and the squares that they fill."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from citymds.arrays import Floats, Indices
from citymds.data.advice import SYMMETRIZE
from citymds.data.labels import loosely
from citymds.data.text import listed
from citymds.data.validation import asymmetry_at_zero, excess
from citymds.errors import InputError

ABSENT_PAIRS = "pairs are absent"  # by which the warning of them is recognised


class PairList(NamedTuple):
    """Objects and subjects are numbered in order of first appearance."""

    labels: list[str]
    first: Indices
    second: Indices
    values: Floats
    subjects: Sequence[str] = ()
    subject: Indices | int = 0  # of each row
    heading: str = ""  # of the values


def by_appearance(words: Sequence[str], codes: Indices) -> tuple[list[str], Indices]:
    """The distinct words that `codes` point to, in order of first appearance, and the codes into those."""
    distinct: dict[str, int] = {}
    merged = np.array([distinct.setdefault(word, len(distinct)) for word in words], np.int64)
    firsts, appearance = np.full(len(words), codes.size), np.full(len(distinct), codes.size)
    np.minimum.at(firsts, codes.ravel(), np.arange(codes.size))
    np.minimum.at(appearance, merged, firsts)
    order, names = np.argsort(appearance, kind="stable"), list(distinct)
    used = order[: np.count_nonzero(appearance < codes.size)]
    return [names[at] for at in used], np.argsort(order)[merged][codes]


def side_by_side(labels: list[str], ends: Indices, values: Floats, subjects: Sequence[str]) -> PairList:
    """From (rows, 2) codes of the labels, and (rows, subjects) values."""
    first, second = np.repeat(ends.T, len(subjects), axis=1)
    subject = np.tile(np.arange(len(subjects)), len(ends))
    return PairList(labels, first, second, values.ravel(), subjects, subject)


def means_by_cell(cells: Indices, values: Floats, count: int) -> tuple[Floats, int]:
    """Each of `count` cells' mean, NaN for none; and how many values were repeats."""
    known = ~np.isnan(values)
    cells, values = (cells, values) if known.all() else (cells[known], values[known])
    means = np.full(count, np.nan)
    means[cells] = np.arange(len(cells))
    # Each value is counted under the last one of its cell, so that no second array is as large as `means`.
    last = means[cells].astype(np.int64)
    counts = np.bincount(last, minlength=len(cells))
    if repeats := len(cells) - np.count_nonzero(counts):
        values = np.bincount(last, values / counts[last], len(cells))[last].astype(np.float64, copy=False)
    means[cells] = values
    return means, int(repeats)


def stack_of(pairs: PairList) -> tuple[Floats, int]:
    """A new (subjects, n, n) array with the mean of each subject's judgements of a pair, in either order.

    Also returns how many judgements were repeats.
    """
    size, count = len(pairs.labels), max(1, len(pairs.subjects))
    low, high = np.minimum(pairs.first, pairs.second), np.maximum(pairs.first, pairs.second)
    means, repeats = means_by_cell((pairs.subject * size + low) * size + high, pairs.values, count * size**2)
    stack = means.reshape(count, size, size)
    stack[pairs.subject, high, low] = stack[pairs.subject, low, high]
    return stack, repeats


def square_of(
    pairs: PairList, where: Callable[[int], str], *, symmetrize: bool, on_repeats: str = ""
) -> Floats:
    """A new array, NaN for the pairs that are absent. `where` names a row of the list."""
    labels, first, second, values, *_ = pairs
    size, known = len(labels), ~np.isnan(values)
    cells, mirrored = first * size + second, second * size + first
    if symmetrize:
        matrix, _ = means_by_cell(cells, values, size**2)
    else:
        matrix = np.full(size**2, np.nan)
        matrix[cells[known]] = values[known]

    def refuse(others: Floats, their_cells: Indices, fault: str) -> None:
        if not ((values < others) | (values > others)).any():
            return
        with np.errstate(invalid="ignore"):
            at_zero = asymmetry_at_zero(values, float(np.abs(values[np.isfinite(values)]).max(initial=0)))
            gaps = excess(values, others, at_zero)
        if gaps.any():
            at = int(gaps.argmax())
            rows = sorted([at, int(np.flatnonzero((cells == their_cells[at]) & known)[-1])])
            found = " but ".join(f"{values[row]:.10g} in {where(row)}" for row in rows)
            raise InputError(f"the pair {listed([labels[first[at]], labels[second[at]]])} has {found}{fault}")

    own, back = matrix[cells], matrix[mirrored]
    advice = ". ".join(filter(None, [on_repeats, SYMMETRIZE]))
    if not symmetrize:
        refuse(own, cells, f": the repeats conflict. {advice}")
        refuse(back, mirrored, f", so the values are asymmetric. {advice}")
    matrix[mirrored] = np.where(np.isnan(back), own, back)
    return matrix.reshape(size, size)


def absence_warnings(pairs: PairList) -> list[str]:
    """What to tell the user if the list does not name every pair."""
    labels = pairs.labels
    named = np.eye(len(labels), dtype=bool)
    named.ravel()[pairs.first * len(labels) + pairs.second] = True
    named |= named.T
    if not (absent := (named.size - np.count_nonzero(named)) // 2):
        return []
    warning = (
        f"{absent:,} of {len(labels) * (len(labels) - 1) // 2:,} {ABSENT_PAIRS}, and taken as unknown. "
        "That is wrong if the list was cut off at a threshold, since those pairs are then far apart"
    )
    spellings: dict[str, str] = {}
    for label in labels:
        if (other := spellings.setdefault(loosely(label).rstrip("."), label)) != label:
            return [warning, f"the labels {listed([other, label])} are taken as two objects"]
    return [warning]
