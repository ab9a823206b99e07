"""The pairs of a pandas Series or DataFrame."""

from typing import TYPE_CHECKING

import numpy as np

from citymds.arrays import Indices
from citymds.data.column_roles import (
    MOST_COLUMNS,
    Column,
    Role,
    assign_roles,
    likely_pairs,
    named_as_pair,
    sampled_rows,
    shared_share,
)
from citymds.data.pair_lists import PairList, by_appearance, side_by_side
from citymds.data.validation import as_frame, as_numbers, is_frame
from citymds.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame


def pandas_pairs(table: object, role: Role) -> PairList | None:
    """The pairs of a Series or DataFrame that has two labels in each row; None for anything else."""
    frame = as_frame(table)
    if not is_frame(frame) or not len(frame):
        return None
    if indexed := all(isinstance(key, tuple) and len(key) == 2 for key in frame.index):
        if frame.columns.nlevels > 1 or (len(frame) > 1 and set(frame.columns) == set(frame.index)):
            return None  # a square, whose objects have labels in two parts
        from pandas import DataFrame, concat

        frame = concat(
            [DataFrame(frame.index.tolist(), columns=["", ""]), frame.reset_index(drop=True)], axis=1
        )
    elif not 3 <= frame.shape[1] <= MOST_COLUMNS:
        return None
    columns = _columns_of(frame)
    if not indexed and not _names_pairs(frame, columns):
        return None
    roles = assign_roles(columns, role, (columns[0], columns[1]) if indexed else None)
    if roles.doubts and len(columns) > 3:
        raise InputError(
            f"in the DataFrame, {roles.doubts[0].rpartition(': ')[0]}: pass only the two columns of labels, the "
            "values, and any subjects in a column named 'subject'"
        )
    labels, ends = _coded(frame, [roles.first, roles.second], role)
    if roles.by_subject:
        table = as_numbers(frame.iloc[:, [column.place for column in roles.by_subject]], role)
        return side_by_side(labels, ends, table, [column.name for column in roles.by_subject])
    values = as_numbers(frame.iloc[:, [roles.value.place]], role)[:, 0]
    pairs = PairList(labels, ends[:, 0], ends[:, 1], values, heading=roles.value.name)
    if roles.subject is None:
        return pairs
    subjects, codes = _coded(frame, [roles.subject], role)
    return pairs._replace(subjects=subjects, subject=codes[:, 0])


def _columns_of(frame: "DataFrame") -> list[Column]:
    from pandas import to_numeric

    sample, columns = frame.iloc[sampled_rows(len(frame))], []
    for at, name in enumerate(frame.columns):
        cells = sample.iloc[:, at].astype(object)
        texts = ["" if gap else str(cell) for cell, gap in zip(cells, cells.isna())]
        numeric = sample.dtypes.iloc[at].kind in "biuf"
        values = (
            to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
            if numeric
            else np.full(len(cells), np.nan)
        )
        columns.append(Column(at, name if isinstance(name, str) else "", at + 1, texts, values, not numeric))
    return columns


def _names_pairs(frame: "DataFrame", columns: list[Column]) -> bool:
    """Is this a list of pairs, and not a square or a table of features?"""
    if not (ranked := likely_pairs(columns)):
        return False
    first, second = ranked[0]
    kinds = {frame.dtypes.iloc[column.place].kind for column in (first, second)}
    if first.is_text != second.is_text or not (first.is_text or kinds <= set("iu")):
        return False
    others = [column for column in columns if column not in (first, second)]
    named = any(column.meaning in ("dissimilarities", "similarities", "weights") for column in others)
    named = named or (named_as_pair(first, second, columns) and shared_share(first, second) > 0)
    if named and not {*first.labels, *map(str, frame.index[:MOST_COLUMNS])} >= set(
        map(str, frame.columns[2:])
    ):
        return True
    if frame.shape[1] - len(frame) in (0, 1) and sum(column.is_text for column in columns) != 2:
        return False  # a square, which may hold whole numbers, or numbers as text
    if first.is_text:
        return shared_share(first, second) > 0 and first.labels.isdisjoint(frame.columns)
    # Two variables of whole numbers repeat their combinations, or fill few of them.
    ends = frame.iloc[:, [first.place, second.place]]
    objects, distinct = len(np.unique(ends)), len(ends.drop_duplicates())
    return distinct == len(frame) and 4 * distinct > objects * (objects - 1)


def _coded(frame: "DataFrame", columns: list[Column], role: Role) -> tuple[list[str], Indices]:
    from pandas import factorize

    cells = np.column_stack([frame.iloc[:, column.place].to_numpy(object) for column in columns])
    codes, words = factorize(cells.ravel())
    if (gaps := (codes < 0).reshape(cells.shape).any(axis=1)).any():
        raise InputError(f"in the {role}, row {gaps.argmax() + 1:,} lacks a label")
    return by_appearance(list(map(str, words)), codes.reshape(cells.shape))
