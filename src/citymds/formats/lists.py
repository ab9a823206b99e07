"""The rows of a list, to a square, to each subject's square, or to a table of features."""

import numpy as np

from citymds.arrays import Floats, Indices
from citymds.data import advice
from citymds.data.column_roles import Column, Role, Roles
from citymds.data.dissimilarities import check_size
from citymds.data.features import check_shape
from citymds.data.pair_lists import (
    PairList,
    absence_warnings,
    by_appearance,
    means_by_cell,
    side_by_side,
    square_of,
    stack_of,
)
from citymds.data.subjects import MAX_CELLS, check_study_size
from citymds.data.text import counted, quoted
from citymds.data.validation import round_off_at_zero
from citymds.errors import InputError
from citymds.formats.log import ReadingLog
from citymds.formats.matrices import FEATURES_HINT
from citymds.formats.numbers import BLANK
from citymds.formats.options import ReadOptions
from citymds.formats.regions import Region
from citymds.formats.squares import Squares
from citymds.formats.tables import FeatureTable


def pairs_in(
    region: Region, roles: Roles, role: Role, options: ReadOptions, log: ReadingLog, *, one_subject: bool
) -> Squares:
    """NaN stands for the pairs that are absent. Objects come in order of first appearance."""
    log.shape = "pair list"
    if not (roles.first.is_text or roles.value.meaning):
        log.hint = ". ".join(filter(None, [log.hint, FEATURES_HINT]))
    rows = _checked_rows(region, roles, log)
    labels, ends = _coded(region, rows, roles.first, roles.second)
    check_size(len(labels))
    values = region.grid.values(region.body, _value_places(roles))[rows]
    pairs = PairList(labels, ends[:, 0], ends[:, 1], values[:, 0])
    if roles.by_subject:
        check_study_size(len(roles.by_subject), len(labels))
        pairs = side_by_side(labels, ends, values, [column.name for column in roles.by_subject])

    def where(row: int) -> str:
        return region.grid.where(region.body[np.arange(len(region.body))[rows][row // values.shape[1]]])

    if options.input != "similarity" and (fault := _bad_value(pairs, options)):
        raise InputError(f"{where(fault[0])}: {fault[1]}")
    log.headings.append(roles.value.name.replace("_", " "))
    log.warnings += absence_warnings(pairs) if role != "weights" else []
    if role == "weights" or not (roles.has_trials or one_subject):
        matrix = square_of(pairs, where, symmetrize=options.symmetrize, on_repeats=roles.on_repeats)
        return Squares(matrix, labels, listed=True)
    if roles.subject is not None:
        subjects, codes = _coded(region, rows, roles.subject)
        check_study_size(len(subjects), len(labels))
        pairs = pairs._replace(subjects=subjects, subject=codes[:, 0])
    stack, log.repeats = stack_of(pairs)
    return Squares(stack, labels, pairs.subjects or None, listed=True)


def long_table_in(region: Region, roles: Roles, options: ReadOptions, log: ReadingLog) -> FeatureTable:
    """Repeats are averaged on the scale that will be compared."""
    log.shape, rows = "long table", _checked_rows(region, roles, log)
    (labels, objects), (variables, columns) = (
        _coded(region, rows, one) for one in (roles.first, roles.second)
    )
    check_shape((len(labels), len(variables)))
    if (size := len(labels) * len(variables)) > MAX_CELLS:
        raise InputError(
            f"{len(labels):,} objects by {len(variables):,} variables are past the limit of {MAX_CELLS:,} cells"
        )
    values, cells = (
        region.grid.values(region.body, [roles.value.place])[rows, 0],
        (objects * len(variables) + columns)[:, 0],
    )
    table, repeats = means_by_cell(cells, values, size)
    if repeats and options.log10:
        table = _geometric_means(cells, values, size)
    if repeats:
        log.notes.append(f"{counted(repeats, 'repeated value')} averaged{' as logarithms' * options.log10}")
    if absent := size - len(np.unique(cells)):
        log.warnings.append(
            f"{absent:,} of {size:,} cells are absent, and taken as unknown. "
            "That is wrong for counts whose zeros were left out"
        )
    return FeatureTable(table.reshape(len(labels), -1), labels, variables)


def _geometric_means(cells: Indices, values: Floats, size: int) -> Floats:
    """A cell with a value that has no logarithm keeps that value, to be refused by name."""
    table = np.exp(means_by_cell(cells, np.log(np.where(values > 0, values, np.nan)), size)[0])
    table[cells[values <= 0]] = values[values <= 0]
    return table


def _value_places(roles: Roles) -> list[int]:
    return [column.place for column in roles.by_subject or [roles.value]]


def _checked_rows(region: Region, roles: Roles, log: ReadingLog) -> Indices | slice:
    """The rows of the body that hold a pair. Others, such as an experiment's instructions, have no label or value."""
    first, second, value = (column.place for column in (roles.first, roles.second, roles.value))
    blank, lengths = region.kinds[:, [first, second]] == BLANK, region.grid.lengths(region.body)
    idle = blank[:, 0] & blank[:, 1] & (roles.has_trials or region.kinds[:, value] == BLANK)
    region.refuse_rows(
        (lengths <= max(first, second, value)) & ~idle, first, "is short: it needs two labels and a value"
    )
    region.refuse_rows((blank[:, 0] | blank[:, 1]) & ~idle, None, "lacks a label")
    if roles.subject is not None:
        region.refuse_rows((region.kinds[:, roles.subject.place] == BLANK) & ~idle, first, "names no subject")
    usual = int(np.bincount(lengths[~idle], minlength=1).argmax())
    region.refuse_rows(
        region.kinds[:, usual:].any(axis=1) & ~idle, first, f"has more than the usual {usual} cells"
    )
    region.check_values(_value_places(roles), first, region.column_names(), log, ~idle[:, None])
    region.report_rest(log)
    log.found_labels(rows=True, columns=region.header is not None)
    if not idle.any():
        return slice(None)
    log.notes.append(f"passed over {counted(idle.sum(), 'row')} without a pair")
    return np.flatnonzero(~idle)


def _coded(region: Region, rows: Indices | slice, *columns: Column) -> tuple[list[str], Indices]:
    """The labels that these columns share, and (rows, columns) codes into them."""
    words, codes = list[str](), []
    for column in columns:
        own, own_codes = region.grid.coded(region.body, column.place)
        codes.append(own_codes[rows] + len(words))
        words += own
    return by_appearance(words, np.column_stack(codes))


def _bad_value(pairs: PairList, options: ReadOptions) -> tuple[int, str] | None:
    values, selves = pairs.values, pairs.first == pairs.second
    bad = np.isinf(values) | ((values < -round_off_at_zero(values)) & (options.negative is None))
    if not (bad := bad & ~(selves & (options.diagonal == "ignore"))).any():
        return None
    row = int(np.flatnonzero(bad)[values[bad].argmin()])
    fault = f"an infinite value. {advice.on_infinite(selves[row])}"
    if np.isfinite(values[row]):
        fault = f"a negative value. {advice.on_negative(values[row], np.nanmax(values))}"
    first, second = (quoted(pairs.labels[end[row]]) for end in (pairs.first, pairs.second))
    return row, f"the row {first} with {second} holds {values[row]:g}, {fault}"
