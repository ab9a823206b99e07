"""A row for each subject: under headers such as a-b, or holding a whole matrix, condensed or flattened."""

import math
import re

import numpy as np

from citymds.arrays import Floats, Indices
from citymds.data.column_names import is_identifier, meaning_of
from citymds.data.dissimilarities import condensed_size
from citymds.data.pair_lists import PairList, absence_warnings, by_appearance, stack_of
from citymds.data.subjects import check_study_size
from citymds.data.text import listed, quoted
from citymds.errors import InputError
from citymds.formats.joined_pairs import JoinedPairs
from citymds.formats.log import ReadingLog
from citymds.formats.numbers import BLANK
from citymds.formats.options import ReadOptions
from citymds.formats.regions import Region
from citymds.formats.squares import Squares, distinct_names
from citymds.formats.tables import check_lengths, with_numeric_header


def under_headers(region: Region, pairs: JoinedPairs, options: ReadOptions, log: ReadingLog) -> Squares:
    log.shape, names, columns = "row for each subject", region.column_names(), list(pairs)
    labels, ends = by_appearance(
        [label for pair in pairs.values() for label in pair], np.arange(2 * len(pairs)).reshape(-1, 2)
    )
    subject = _subject_column(
        region, [at for at in range(region.left, region.right) if at not in pairs], options
    )
    subjects, codes = _subjects(region, subject)
    check_study_size(len(subjects), len(labels))
    filled = [at for at in columns if at < region.right]
    check_lengths(region, filled, subject)
    region.check_values(filled, subject, names, log)
    if others := [name for at, name in enumerate(names) if name and at != subject and at not in pairs]:
        # One that names an object may be a pair with a slip in it.
        suspect = any(set(re.split(r"[\W_]+", name)) & set(labels) for name in others)
        (log.warnings if suspect else log.notes).append(
            f"columns that name no pair were passed over: {listed(others, 8)}"
        )
    region.report_rest(log)
    log.found_labels(rows=False, columns=True)
    log.headings.append(names[columns[0]].partition(labels[0])[0].replace("_", " "))
    first, second = np.tile(ends.T, len(codes))
    values = region.grid.values(region.body, columns).ravel()
    judged = PairList(labels, first, second, values, subjects, np.repeat(codes, len(columns)))
    stack, log.repeats = stack_of(judged)
    log.warnings += absence_warnings(PairList(labels, ends[:, 0], ends[:, 1], values))
    return Squares(stack, labels, subjects, listed=True)


def flattened(region: Region, options: ReadOptions, log: ReadingLog) -> Squares:
    region = with_numeric_header(region, options, log)
    names, used = region.column_names(), region.kinds.max(axis=0) != BLANK
    subject = _subject_column(region, list(range(region.left, region.right)), options)
    columns = [
        at for at in range(region.left, region.right) if at != subject and at not in region.text_columns
    ]
    if others := [
        names[at] or str(at - region.left + 1) for at in region.text_columns if at != subject and used[at]
    ]:
        log.warnings.append(f"text columns were passed over: {listed(others)}")
    if not columns:
        raise InputError("the table has no column of numbers")
    check_lengths(region, columns, subject)
    region.check_values(columns, subject, names, log)
    region.report_rest(log)
    subjects = None if subject is None else distinct_names(region.labels(subject))
    log.hint = "If a column of numbers names the subjects, say so with --subject-column" * (subject is None)
    stack, log.hint = unfolded(region.grid.values(region.body, columns), log), ""
    return Squares(stack, None, subjects)


def unfolded(rows: Floats, log: ReadingLog) -> Floats:
    """(subjects, n, n), from rows of n² values or of n(n - 1)/2."""
    count, width = rows.shape
    side, size = math.isqrt(width), condensed_size(width)
    if side * side == width and (size is None or are_squares(rows)):  # 36 values could be either
        check_study_size(count, side)
        log.shape = "flattened square for each subject"
        return rows.reshape(count, side, side)
    if size is None:
        raise InputError(
            f"a subject's row has {width:,} values, but n objects make n(n-1)/2, or n² for a whole square"
        )
    check_study_size(count, size)
    log.shape = "condensed vector for each subject"
    log.notes.append("a row's pairs are taken in SciPy's order: 1-2, 1-3, ..., 2-3, ...")
    stack, (first, second) = np.zeros((count, size, size)), np.triu_indices(size, 1)
    stack[:, first, second] = stack[:, second, first] = rows
    return stack


def are_squares(rows: Floats) -> bool:
    """Is each row a symmetric square, flattened, or one with a zero diagonal?"""
    side = math.isqrt(rows.shape[1])
    if side < 3 or side * side != rows.shape[1]:
        return False
    stack = np.nan_to_num(rows[:20]).reshape(-1, side, side)
    return bool(np.mean(stack == stack.transpose(0, 2, 1)) > 0.95 or not np.einsum("sii->si", stack).any())


def _subject_column(region: Region, others: list[int], options: ReadOptions) -> int | None:
    if options.subject_column is not None:
        if (column := region.find_column(options.subject_column, "--subject-column")) not in others:
            raise InputError(
                f"--subject-column: the column {quoted(options.subject_column)} holds judgements"
            )
        return column
    names = region.column_names()
    named = [at for at in others if meaning_of(names[at]) == "subjects"]
    unnamed = [
        at for at in others[:1] if (region.header is not None and not names[at]) or options.has_row_labels
    ]
    likely = [at for at in others[:40] if is_identifier(names[at]) or at in region.text_columns]
    return next(
        (at for at in [*named, *likely, *unnamed] if at in named or distinct_names(region.column(at))), None
    )


def _subjects(region: Region, column: int | None) -> tuple[list[str], Indices]:
    if column is None:
        return [str(number) for number in range(1, len(region.body) + 1)], np.arange(len(region.body))
    region.refuse_rows(region.kinds[:, column] == BLANK, None, "names no subject")
    return by_appearance(*region.grid.coded(region.body, column))
