"""A table of objects by variables, to values and their labels."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from citymds.arrays import Floats
from citymds.data.column_names import is_identifier
from citymds.data.feature_metrics import DEGREES
from citymds.data.features import known_metric
from citymds.data.labels import is_counting
from citymds.data.text import harmless, listed, quoted
from citymds.errors import InputError
from citymds.formats.log import ReadingLog
from citymds.formats.numbers import BLANK, NUMBER, TEXT, unqualified
from citymds.formats.options import ReadOptions
from citymds.formats.regions import Region, advice_on_text, has_leading_zeros

LABEL_NAMES = re.compile(
    r"(?i)#?\s*(labels?|names?|objects?|index|samples?|(.*[ _.]|sample|otu)?id|unnamed: 0)"
)


@dataclass(frozen=True)
class FeatureTable:
    values: Floats
    labels: list[str] | None = None
    variables: list[str] | None = None
    doubts: Sequence[str] = ()  # about columns that count as variables


def with_numeric_header(region: Region, options: ReadOptions, log: ReadingLog) -> Region:
    if (
        options.has_header is None
        and region.header is None
        and len(region.body) > 1
        and _starts_with_names(region)
    ):
        log.notes.append(f"{region.grid.where(region.body.start)} is taken as the header")
        return region.with_header()
    return region


def table_in(region: Region, options: ReadOptions, log: ReadingLog) -> FeatureTable:
    region = with_numeric_header(region, options, log)
    names = region.column_names()
    if options.label_column is None and not options.ignore_columns:
        _refuse_long_table(region)
    ignored = {region.find_column(wanted, "--ignore-columns") for wanted in options.ignore_columns}
    label_column = _label_column(region, names, ignored, options)
    guessed = (
        options.label_column is None
        and region.left not in ignored
        and label_column not in (None, region.left)
    )
    if guessed and LABEL_NAMES.fullmatch(names[region.left]) and not _is_index(region, names):
        chosen, other = (quoted(names[at]) for at in (label_column or 0, region.left))
        log.warnings.append(
            f"the labels are those of column {chosen}, and not {other}: --label-column chooses"
        )
    used = region.kinds.max(axis=0) != BLANK
    columns = [at for at in range(region.left, len(names)) if at != label_column and at not in ignored]
    if label_column not in (None, region.left) and region.left in columns and _is_index(region, names):
        log.notes.append("passed over the numbering in column 1")
        columns.remove(region.left)
    wordy = (region.kinds.max(axis=0) == TEXT) & ~(region.kinds == NUMBER).any(axis=0)
    texts = sorted({*region.text_columns, *np.flatnonzero(wordy).tolist()}.intersection(columns))
    empty = [at for at in columns if names[at] and (at >= region.right or not used[at])]
    for kind, left_out in (("text", texts), ("empty", empty)):
        if left_out:
            titles = listed([names[at] or f"column {at - region.left + 1}" for at in left_out], 20)
            log.warnings.append(
                f"{kind} columns are left out: {titles}{_words_among_numbers(region, left_out)}"
            )
    columns = [at for at in columns if at < region.right and used[at] and at not in texts]
    if not columns:
        raise InputError("the table has no column of numbers")
    check_lengths(region, columns, label_column)
    region.check_values(columns, label_column, names, log)
    region.report_rest(log)
    log.shape = "table"
    log.found_labels(rows=label_column is not None, columns=region.header is not None)
    variables = [names[at] or str(at - region.left + 1) for at in columns]
    log.hint = "If this is a long table of objects, variables and values, add --shape pairs" * bool(texts)
    labels, log.hint = None if label_column is None else region.labels(label_column), ""
    values = region.grid.values(region.body, columns)
    doubts = _doubts(values, variables, label_column is None and columns[0] == region.left, options)
    if (
        region.header is not None
        and NUMBER in region.grid.row_kinds(region.header)
        and len(set(variables)) < len(variables)
    ):
        log.warnings.append(
            f"{region.grid.where(region.header)} is taken as the header, but may be data: see --missing"
        )
    return FeatureTable(values, labels, None if region.header is None else variables, doubts)


def _refuse_long_table(region: Region) -> None:
    """Its objects and its variables both repeat, and between them they tell the rows apart."""
    if len(region.text_columns) < 2 or region.right > 30:
        return
    top = replace(region, body=region.body[:2000])
    numeric = [at for at in range(top.right) if at not in top.text_columns and NUMBER in top.kinds[:, at]]
    if sum(not is_counting(top.column(at)) for at in numeric) != 1:
        return
    first, second = map(top.column, region.text_columns[:2])
    most = 0.7 * len(first)
    if 1 < len(set(first)) < most and 1 < len(set(second)) < most < len(set(zip(first, second))):
        raise InputError(
            "this looks like a long table of objects, variables and values: add --shape pairs. "
            "If each row is an object, leave out the text with --ignore-columns"
        )


def _words_among_numbers(region: Region, columns: list[int]) -> str:
    """Advice on the first of these that would be a variable but for one word."""
    for at in columns[:20]:
        if at < region.right and NUMBER in region.kinds[:, at]:
            cells = zip(region.column(at), region.kinds[:, at])
            if len(words := {cell for cell, kind in cells if kind == TEXT}) == 1:
                return f". {advice_on_text(words.pop())}"
    return ""


def _doubts(
    values: Floats, variables: list[str], may_start_with_labels: bool, options: ReadOptions
) -> list[str]:
    """The columns that are used as variables, but look like something else."""
    lowest, highest, doubts = np.fmin.reduce(values), np.fmax.reduce(values), []

    def is_code(at: int) -> bool:
        return bool(lowest[at] < highest[at] < np.inf) and not (np.nan_to_num(values[:, at]) % 1).any()

    # Numbers that only rise, from row to row, are rarely measurements.
    rising = len(values) > 3 and is_code(0) and bool((np.diff(values[:, 0]) > 0).all())
    if labels := may_start_with_labels and len(variables) > 1 and rising:
        doubts.append(
            f"column {quoted(variables[0])} is used as a variable, but may hold the labels: see --label-column"
        )
    codes = [
        name for at, name in enumerate(variables) if at >= labels and is_identifier(name) and is_code(at)
    ]
    # A constant changes no difference, but it does change a share or an angle.
    matters = options.transpose or not (
        options.standardize or known_metric(options.metric or "cityblock") in DEGREES
    )
    constants = [variables[at] for at in np.flatnonzero((lowest == highest) & (lowest != 0))]
    effect = "which changes the distances" if matters else "though it tells no objects apart"
    for names, fault in (
        (codes, "but looks like an identifier"),
        (constants, f"with one value throughout, {effect}"),
    ):
        if names and len(values) > 2:
            flag = shlex.quote(harmless(",".join(names[:8])))
            doubts.append(
                f"{listed(names, 8)}: used as a variable, {fault}. To leave it out, use --ignore-columns {flag}"
            )
    return doubts


def _starts_with_names(region: Region) -> bool:
    """Is the first row a header, though it holds numbers: years, wavelengths, or pandas' 0, 1, 2?"""
    kinds, left = region.kinds[:, region.left :], region.left
    first = region.grid.row_texts(region.body.start)[left:]
    if len(first) < 2 or "" in first[1:] or len(set(first)) < len(first):
        return False
    labelled = left in region.text_columns
    if (not first[0] and kinds[1:, 0].all() and (labelled or _is_numbering(region, first))) or (
        kinds[0, 0] == TEXT and (LABEL_NAMES.fullmatch(first[0]) or TEXT not in kinds[1:, 0])
    ):
        return True
    if labelled and kinds[0, 0] == NUMBER and len(first) == kinds.shape[1] - 1:
        return True
    numbers = [cell for cell, kind in zip(first, kinds[0]) if kind == NUMBER]
    if not all(unqualified(cell)[0].isdecimal() and len(cell) < 19 for cell in numbers):
        return False
    if any(kinds[0, at - left] == TEXT for at in range(left, region.right) if at not in region.text_columns):
        return True
    if not all(map(str.isdecimal, numbers)):
        return False
    # Whole numbers in equal steps are names if they are years, or if the rows below them are not whole.
    steps = {int(after) - int(before) for before, after in pairwise(numbers)}
    below = region.grid.values(region.body[1:20], range(left, min(region.right, left + 50)))
    many = len(numbers) > 3 or numbers[:2] == ["0", "1"]
    years = all(1800 < int(cell) < 2200 for cell in numbers) and not (np.abs(below - 2000) < 200).any()
    fractions = bool((np.nan_to_num(below, posinf=0, neginf=0) % 1).any())
    return (
        len(steps) == 1
        and min(steps) > 0
        and (years or (fractions and many) or (many and len(numbers) > 4 and is_counting(numbers)))
    )


def _is_numbering(region: Region, first: list[str]) -> bool:
    """An empty corner over numbers is an empty cell, unless one side or the other counts."""
    down = region.grid.column_texts(region.body[1:], region.left)
    return is_counting(first[1:]) or is_counting(down) or has_leading_zeros(down)


def _is_index(region: Region, names: list[str]) -> bool:
    return region.header is not None and not names[region.left] and is_counting(region.column(region.left))


def _label_column(region: Region, names: list[str], ignored: set[int], options: ReadOptions) -> int | None:
    if options.label_column is not None:
        return region.find_column(options.label_column, "--label-column")
    left = region.left
    if options.has_row_labels is not None:
        return left if options.has_row_labels else None
    named = region.header is not None and (not names[left] or LABEL_NAMES.fullmatch(names[left]))
    named = named and not (
        region.text_columns and left not in region.text_columns and len(set(region.column(left))) == 1
    )
    if named and left not in ignored and not (_is_index(region, names) and region.text_columns):
        return left
    # A column of groups has few distinct values. One with a few repeats is labels with a fault.
    distinct = {
        at: len(set(region.column(at)) - {""}) for at in region.text_columns[:20] if at not in ignored
    }
    best = max(distinct, key=lambda at: distinct[at], default=None)
    if best is not None and distinct[best] > (len(region.body) / 2 if best == left else len(region.body) - 1):
        return best
    if left in ignored or left in distinct:
        return None
    kinds = region.kinds[:, left]
    cells = region.column(left)
    mixed = TEXT in kinds and all(cell.isdigit() for cell, kind in zip(cells, kinds) if kind == NUMBER)
    if named or has_leading_zeros(cells) or (mixed and len(set(cells)) == len(cells)):
        return left
    return None


def check_lengths(region: Region, columns: list[int], label_column: int | None) -> None:
    lengths = region.grid.lengths(region.body)
    counts = np.bincount(lengths)
    usual = len(counts) - 1 - int(counts[::-1].argmax())
    if region.header is not None and len(region.names) < region.right - 1 and region.grid.place == "line":
        usual = min(usual, len(region.names) + 1)
    long = (region.kinds[:, max(usual, len(region.names)) :] != BLANK).any(axis=1)
    region.refuse_rows(long, label_column, "has more cells than the header and the other rows")
    region.refuse_rows(
        lengths <= columns[-1], label_column, f"is short: it should have {columns[-1] + 1:,} cells"
    )
