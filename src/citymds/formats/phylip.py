"""PHYLIP distance files to cells: a count, then for each object a name and a row that may be wrapped."""

import re
from collections.abc import Callable, Iterator
from itertools import chain, cycle

from citymds.data.dissimilarities import check_size
from citymds.data.subjects import check_study_size, stacked
from citymds.data.text import quoted
from citymds.errors import InputError
from citymds.formats.decoding import Line
from citymds.formats.grid import BATCH_CELLS, Grid
from citymds.formats.log import ReadingLog
from citymds.formats.numbers import is_missing, is_number
from citymds.formats.regions import Region
from citymds.formats.squares import Squares

NAME_COLUMNS = 10

Naming = Callable[[str], tuple[str, str]]  # a row's first line, to its name and the rest
Shape = Callable[[int, int], range]  # (row, objects) to the columns that the row holds
Row = tuple[int, str, list[str]]

_SHAPES: dict[str, Shape] = {
    "square": lambda row, count: range(count),
    "lower triangle with diagonal": lambda row, count: range(row + 1),
    "lower triangle": lambda row, count: range(row),
    "upper triangle with diagonal": lambda row, count: range(row, count),
    "upper triangle": lambda row, count: range(row + 1, count),
}
_FIRST_NUMBER = re.compile(r"\s+(?=[-+]?\d*[.,]\d+(\s|$))|\t|$")


def _relaxed(text: str) -> tuple[str, str]:
    name, *rest = text.split(None, 1) or [""]
    return name, "".join(rest)


def _strict(text: str) -> tuple[str, str]:
    return text[:NAME_COLUMNS].strip(), text[NAME_COLUMNS:]


def _spaced(text: str) -> tuple[str, str]:
    """A long name with spaces, which ends at a tab or before the first decimal number."""
    name, *_, rest = _FIRST_NUMBER.split(text.strip(), maxsplit=1)
    return name, rest


def is_phylip(head: list[Line]) -> bool:
    """A lone count comes first; but so it does in a triangle of whole numbers that has no labels."""
    if not re.fullmatch(r"\s*[1-9]\d{0,11}\s*", head[0][1]):
        return False
    if int(head[0][1]) == 1 and len(head) > 2:
        return False
    rows = [text[:2000].split() for _, text in head[1:8]]
    if any(
        ";" in cell or cell.count(",") > 1 or re.search(r"\D,\d", cell) for row in rows for cell in row[:2]
    ):
        return False
    if rows and all(len(row) == 1 and "," in row[0] for row in rows):
        return False
    if len(rows) > 1 and all(len(row) == int(head[0][1]) and all(map(_is_value, row)) for row in rows[:2]):
        return False  # a count above a square without names
    growing = all(len(row) == at and all(map(_is_value, row)) for at, row in enumerate(rows[:2], 2))
    return not growing or not rows or all(re.fullmatch(r"0([.,]0*)?", row[-1]) for row in rows[:2])


def read_phylip(head: list[Line], rest: Iterator[Line], grid: Grid, log: ReadingLog) -> None:
    """Give the grid a row for each object: its name, then each value in its column of the square."""
    if not re.fullmatch(r"\s*\d{1,12}\s*", head[0][1]):
        raise InputError(f"line {head[0][0]} should hold the number of objects, as PHYLIP files begin")
    count = int(head[0][1])
    check_size(count)
    # Enough lines for the first few rows, however they are wrapped.
    cells = sum(len(text.split()) for _, text in head)
    while cells < 4 * count and (line := next(rest, None)):
        head.append(line)
        cells += len(line[1].split())
    shape, namings = _likeliest(head[1:], count)
    log.shape = next(name for name in _SHAPES if _SHAPES[name] is shape).removesuffix(" with diagonal")
    log.label_sides = "rows"
    numbers, rows = [], []
    for at, (number, name, values) in enumerate(_rows(chain(head[1:], rest), count, shape, namings)):
        columns = shape(at % count, count)
        numbers.append(number)
        rows.append([name, *[""] * columns.start, *values, *[""] * (count - columns.stop) * (at == 0)])
        if len(rows) * count > BATCH_CELLS or at % count == count - 1:
            check_study_size(at // count + 1, count)
            grid.add(numbers, rows)
            numbers, rows = [], []


def phylip_squares(grid: Grid, log: ReadingLog) -> Squares:
    """Several matrices in a row are several subjects'."""
    size = int(grid.lengths(range(1))[0]) - 1  # the first row is filled up to a cell for each object
    matrices = []
    for start in range(0, len(grid), size):
        region, columns = Region(grid, None, range(start, start + size)), list(range(1, size + 1))
        labels = region.labels(0)
        region.check_values([at for at in columns if at < region.right], 0, ["", *labels], log)
        matrices.append((grid.values(region.body, columns), labels))
    if len(matrices) == 1:
        return Squares(*matrices[0])
    log.shape += " for each subject"
    return Squares(*stacked(matrices, [str(number) for number in range(1, len(matrices) + 1)]))


def _likeliest(head: list[Line], count: int) -> tuple[Shape, list[Naming]]:
    """The shape, and the ways of naming, under which the most of the first rows fit."""
    fits: dict[tuple[Shape, Naming], int] = {}
    for naming in (_relaxed, _strict, _spaced):
        for shape in _SHAPES.values():
            names = set()
            try:
                for _, name, _ in _rows(iter(head), count, shape, [naming]):
                    names.add(name)
            except InputError:
                pass
            fits[shape, naming] = len(names)
    best = max(fits, key=lambda reading: fits[reading])
    return best[0], [naming for (shape, naming), fit in fits.items() if (shape, fit) == (best[0], fits[best])]


def _rows(lines: Iterator[Line], count: int, shape: Shape, namings: list[Naming]) -> Iterator[Row]:
    """Each object's line number, name and values. A way of naming is dropped at the first row it misreads."""
    ahead = next(lines, None)
    for row in cycle(range(count)):
        if ahead is None:
            raise InputError(f"the file is truncated: it announces {count:,} objects, and ends after {row:,}")
        (number, text), wanted = ahead, len(shape(row, count))
        readings = [(naming, *naming(text)) for naming in namings]
        firsts = [(naming, name, rest.split()) for naming, name, rest in readings]
        firsts = [first for first in firsts if all(map(_is_value, first[2][:1]))] or firsts
        wrapped: list[str] = []
        while ahead := next(lines, None):
            lacking = wanted - len(firsts[0][2]) - len(wrapped)
            if (row == count - 1 and not lacking) or not _continues(ahead[1], text, lacking):
                break
            wrapped += ahead[1].split()
        fitting = [first for first in firsts if len(first[2]) + len(wrapped) == wanted]
        _, name, values = (fitting or firsts)[0]
        if not fitting or not all(map(_is_value, values[:1])):
            found = sum(map(_is_value, values + wrapped))
            raise InputError(
                f"line {number:,}: the row {quoted(name)} has {found:,} values, where {wanted:,} are expected"
            )
        namings = [naming for naming, other, _ in fitting if other == name]
        yield number, name, values + wrapped
        if row == count - 1:
            if ahead is None:
                return
            if ahead[1].strip() != str(count):
                raise InputError(
                    f"line {ahead[0]:,} follows the {count:,} objects announced, and starts no further matrix of them"
                )
            ahead = next(lines, None)


def _continues(text: str, first_line: str, lacking: int) -> bool:
    cells = text.split(None, max(lacking, 0) + 1)
    if not cells or not _is_value(cells[0]):
        return False
    # A line that starts with a number may also be the next row, if its name is a number.
    indented = text[0].isspace() and not first_line[0].isspace()
    return indented or len(cells) <= lacking


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_missing(cell)
