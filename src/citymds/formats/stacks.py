"""Matrices or triangles one below another, one for each subject."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from citymds.arrays import Floats, Indices
from citymds.data.subjects import about_subject, check_study_size, stacked
from citymds.data.validation import is_flat
from citymds.errors import InputError
from citymds.formats.grid import Grid
from citymds.formats.log import ReadingLog
from citymds.formats.matrices import matrix_in
from citymds.formats.numbers import NUMBER
from citymds.formats.options import ReadOptions
from citymds.formats.regions import Region, find_region
from citymds.formats.squares import Squares, distinct_names

LEAST_OBJECTS = 3  # two rows of two numbers are too easily anything else
# By which a block's length may differ from that of its longest row: titles, labels, a diagonal.
SPARE_ROWS = 3


class Naming(NamedTuple):
    """Where each block has its subject's name, if not in a title of words alone."""

    column: int | None = None  # in every row: the first cell, or the last
    titled_rows: int = 0  # in the first of so many rows


def stack_in(region: Region, options: ReadOptions, log: ReadingLog) -> Squares | None:
    """None unless the rows part into blocks of which the first two are matrices of one size."""
    grid, longest = region.grid, int(np.count_nonzero(region.kinds[:2000], axis=1).max(initial=0))
    if len(grid) < 2 * max(LEAST_OBJECTS - 1, longest - SPARE_ROWS) or longest < LEAST_OBJECTS - 1:
        return None
    for bounds in _partings(region, longest):
        pair = [range(*ends) for ends in pairwise(bounds[:3].tolist())]
        if len(pair) < 2 or not all(0 < len(rows) < 2 * longest + 20 for rows in pair):
            continue
        for naming in _namings(grid, pair):
            if size := _common_size(grid, pair, naming, options):
                check_study_size(len(bounds) - 1, size)
                return _read(grid, bounds, naming, options, log)
    return None


def _partings(region: Region, longest: int) -> Iterator[Indices]:
    """The blocks' bounds: at blank lines, at rows without numbers, or at equal steps."""
    grid, count = region.grid, len(region.grid)
    head = range(min(count, 3 * longest + 20))
    if grid.lines[head[-1]] - grid.lines[0] > head[-1]:
        yield _at_blank_lines(grid)
    numeric = np.array([NUMBER in grid.row_kinds(row) for row in head])
    if np.count_nonzero(numeric[1:] & ~numeric[:-1]) + numeric[0] > 1:
        yield _at_rows_without_numbers(grid)
    for top in sorted({0, region.header or 0, region.body.start}):
        for length in range(max(LEAST_OBJECTS - 1, longest - SPARE_ROWS), longest + SPARE_ROWS):
            if (region.body.stop - top) % length == 0 or (count - top) % length == 0:
                yield np.concatenate([[0], np.arange(top + length, region.body.stop - 1, length), [count]])


def _at_blank_lines(grid: Grid) -> Indices:
    """A title between blank lines belongs to the block below, and footnotes to the last."""
    ends = np.append(np.flatnonzero(np.diff(grid.lines) > 1) + 1, len(grid))
    numeric = np.diff(np.cumsum(grid.rows_with_numbers())[ends - 1], prepend=0)
    return np.concatenate(
        [[0], ends[2 * numeric > np.median(numeric[numeric >= numeric.max() / 4])][:-1], [len(grid)]]
    )


def _at_rows_without_numbers(grid: Grid) -> Indices:
    """Each block has as many of them on top as the first. Others end the block above, as an upper triangle's do."""
    numeric = grid.rows_with_numbers()
    ends, starts = (np.flatnonzero(np.diff(numeric.astype(np.int8)) == step) + 1 for step in (-1, 1))
    lead, starts = (0, starts) if numeric[0] else (starts[0], starts[1:])
    return np.concatenate([[0], np.maximum(ends[: len(starts)], starts - lead if lead else 0), [len(grid)]])


def _namings(grid: Grid, blocks: list[range]) -> Iterator[Naming]:
    """The likeliest first. A title such as "Subject 1" has a number, and so passes for a row of values."""
    for column in (0, -1):
        first, second = ({grid.row_texts(row)[column] for row in rows[-2:]} for rows in blocks)
        if len(first) == len(second) == 1 and first != second and "" not in first | second:
            yield Naming(column=column)
    namings = [Naming(), Naming(titled_rows=len(blocks[1]))][: 1 + (len(blocks[0]) >= len(blocks[1]))]
    # A number alone would also pass for the first label of a triangle.
    is_numbered = [grid.row_texts(rows[0]) for rows in blocks] == [["1"], ["2"]]
    yield from reversed(namings) if is_numbered else namings


def _common_size(grid: Grid, blocks: list[range], naming: Naming, options: ReadOptions) -> int | None:
    try:
        first, second = (_block(grid, rows, naming, options, ReadingLog()).values for rows in blocks)
    except InputError:
        return None
    return len(first) if len(first) == len(second) and _is_matrix(first) and _is_matrix(second) else None


def _is_matrix(values: Floats) -> bool:
    known = np.nan_to_num(values[:60, :60])
    if len(values) < LEAST_OBJECTS or known.min() == known.max():
        return False
    return is_flat(values.diagonal()[:60], known) or np.array_equal(known, known.T)


def _block(grid: Grid, rows: range, naming: Naming, options: ReadOptions, log: ReadingLog) -> Squares:
    """One matrix. Its `subjects` are two texts that may name it: its column, its corner or its title."""
    name = []
    if naming.titled_rows:
        title = rows.start or rows.stop - naming.titled_rows  # the first may have the file's title above it
        log.headings += [" ".join(grid.row_texts(row)).strip() for row in range(rows.start, title + 1)]
        rows, name = range(title + 1, rows.stop), log.headings[-1:]
    part = grid.part(rows)
    if (column := naming.column) is not None:
        name, width = [grid.row_texts(rows[-1])[column]], len(grid.row_texts(rows[-1]))
        part = part.rewritten(lambda _, cells: cells[1:] if column == 0 else cells[: width - 1])
    if not len(part):
        raise InputError("it has no numbers")
    values, labels = matrix_in(find_region(part, options.has_header), options, log)
    titles = [heading for heading in log.headings if heading and heading not in (labels or ())]
    return Squares(values, labels, ["", "", *titles, *name][-2:])


def _read(grid: Grid, bounds: Indices, naming: Naming, options: ReadOptions, log: ReadingLog) -> Squares:
    blocks, numbers = list[Squares](), [str(number) for number in range(1, len(bounds))]
    for number, ends in zip(numbers, pairwise(bounds.tolist())):
        own = ReadingLog()
        with about_subject(number):
            blocks.append(_block(grid, range(*ends), naming, options, own))
        log.warnings += [warning for warning in own.warnings if warning not in log.warnings]
        log.headings += own.headings
        if len(blocks) == 1:
            log.shape, log.label_sides = f"{own.shape} for each subject", own.label_sides
            log.notes += [f"subject 1: {note}" for note in own.notes if not note.startswith("passed over")]
    namings = list(zip(*(block.subjects or () for block in blocks)))
    subjects = next(filter(None, map(distinct_names, reversed(namings))), numbers)
    return Squares(*stacked([(block.values, block.labels) for block in blocks], subjects), subjects)
