"""Matrices or triangles one below another, one for each subject."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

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
MOST_TITLE_ROWS = 3


def stack_in(region: Region, options: ReadOptions, log: ReadingLog) -> Squares | None:
    """None unless the rows part into blocks of which the first two are matrices of one size."""
    grid = region.grid
    longest = int(np.count_nonzero(region.kinds[:2000] != 0, axis=1).max(initial=0))
    if len(grid) < max(2 * (LEAST_OBJECTS - 1), 2 * (longest - 3)) or longest < LEAST_OBJECTS - 1:
        return None
    for blocks in _partings(region, longest):
        for named in (False, True) if _starts_with_subjects(grid, blocks) else (False,):
            with suppress(InputError):
                first, second = (_block(grid, rows, named, options, ReadingLog()) for rows in blocks[:2])
                if (
                    len(first.values) == len(second.values)
                    and _is_matrix(first.values)
                    and _is_matrix(second.values)
                ):
                    break
        else:
            continue
        return _read(grid, blocks, named, len(first.values), options, log)
    return None


def _partings(region: Region, longest: int) -> Iterator[list[range]]:
    """At blank lines; at rows without numbers; or into equal blocks, as long as a matrix of that width is."""
    grid, count = region.grid, len(region.grid)
    head = range(min(count, 3 * longest + 20))
    numeric = np.array([NUMBER in grid.row_kinds(row) for row in head])
    starts = np.flatnonzero(np.diff(grid.lines) > 1) + 1
    if len(starts) and starts[0] < len(head):
        yield from _merging_titles(grid, starts)
    if np.count_nonzero(numeric[1:] & ~numeric[:-1]) + numeric[0] > 1:
        numeric = grid.rows_with_numbers()
        ends, starts = (np.flatnonzero(np.diff(numeric.astype(np.int8)) == step) + 1 for step in (-1, 1))
        lead = 0 if numeric[0] else starts[0]
        starts = starts[int(lead > 0) :]
        # The last row of an upper triangle has no numbers either, and stays with its block.
        yield [
            range(*bounds)
            for bounds in pairwise([0, *np.maximum(ends[: len(starts)], starts - lead if lead else 0), count])
        ]
    for top in sorted({0, region.header or 0, region.body.start}):
        for length in range(max(LEAST_OBJECTS - 1, longest - 3), longest + MOST_TITLE_ROWS):
            if (region.body.stop - top) % length == 0 or (count - top) % length == 0:
                bounds = [0, *range(top + length, region.body.stop - 1, length), count]
                if len(bounds) > 2:
                    yield [range(*bounds) for bounds in pairwise(bounds)]


def _merging_titles(grid: Grid, starts: Indices) -> Iterator[list[range]]:
    """A title between blank lines belongs to the block below, and footnotes to the last."""
    ends = np.append(starts, len(grid))
    numeric = np.diff(np.cumsum(grid.rows_with_numbers())[ends - 1], prepend=0)
    ends = ends[2 * numeric > numeric.max()].tolist()
    if len(ends) > 1 and numeric.max() > 1:
        yield [range(*bounds) for bounds in pairwise([0, *ends[:-1], len(grid)])]


def _starts_with_subjects(grid: Grid, blocks: list[range]) -> bool:
    """Does the first column name each block's subject, in every row?"""
    first, second = ({grid.text(row, 0) for row in rows[-2:]} for rows in blocks[:2])
    return len(first) == len(second) == 1 and first != second and "" not in first | second


def _block(grid: Grid, rows: range, named: bool, options: ReadOptions, log: ReadingLog) -> Squares:
    """One matrix. Its `subjects` are what may name it: its first column, its title or its corner."""
    part = grid.part(rows)
    if named:
        part = Grid(options, place=grid.place)
        part.numbers = grid.numbers
        part.add(grid.lines[rows.start : rows.stop].tolist(), [grid.row_texts(row)[1:] for row in rows])
    if not len(part):
        raise InputError("it has no numbers")
    values, labels = matrix_in(find_region(part, options.has_header), options, log)
    if named:
        return Squares(values, labels, [grid.text(rows[-1], 0)])
    titles = [heading for heading in log.headings if heading and heading not in (labels or ())]
    return Squares(values, labels, titles[-2:])


def _is_matrix(values: Floats) -> bool:
    if len(values) < LEAST_OBJECTS:
        return False
    known, diagonal = np.nan_to_num(values[:60, :60]), values.diagonal()[:60]
    flat = (
        is_flat(diagonal, known)
        and not (np.triu(known, 1) == known[0, 0])[np.triu_indices(len(known), 1)].all()
    )
    return bool(flat or np.array_equal(known, known.T))


def _read(
    grid: Grid, blocks: list[range], named: bool, size: int, options: ReadOptions, log: ReadingLog
) -> Squares:
    check_study_size(len(blocks), size)
    read, numbers = list[Squares](), [str(number) for number in range(1, len(blocks) + 1)]
    for number, rows in zip(numbers, blocks):
        own = ReadingLog()
        with about_subject(number):
            read.append(_block(grid, rows, named, options, own))
        log.warnings += [warning for warning in own.warnings if warning not in log.warnings]
        log.headings += own.headings
        if len(read) == 1:
            log.shape, log.label_sides = f"{own.shape} for each subject", own.label_sides
            log.notes += [f"subject 1: {note}" for note in own.notes if not note.startswith("passed over")]
    namings = ([["", "", *(block.subjects or ())][at] for block in read] for at in (-1, -2))
    subjects = next(filter(None, map(distinct_names, namings)), numbers)
    return Squares(*stacked([(block.values, block.labels) for block in read], subjects), subjects)
