"""A square or a triangle of cells, to a square of values and its labels."""

import math
from dataclasses import dataclass, replace

import numpy as np

from citymds.arrays import Flags, Floats, Indices
from citymds.data.dissimilarities import check_size, condensed_size
from citymds.data.labels import find_labels, is_counting
from citymds.data.text import counted, listed, quoted
from citymds.data.validation import ROUND_OFF, is_flat
from citymds.errors import InputError
from citymds.formats.log import ReadingLog
from citymds.formats.matrix_labels import MatrixParts, in_row_order, parts_of
from citymds.formats.numbers import BLANK, CENSORED, MISSING, NUMBER, TEXT
from citymds.formats.options import ReadOptions
from citymds.formats.regions import Region, follows_gap
from citymds.formats.subject_rows import are_squares

FEATURES_HINT = "For a table of objects by variables use --input features"
_SAMPLE = 60  # objects whose values are looked at to tell whether a triangle has its diagonal


@dataclass(frozen=True)
class MatrixCells:
    """The values of a matrix as the file has them. The arrays have an entry for each row."""

    parts: MatrixParts
    labels: list[str]
    first: Indices  # the first column with a number
    last: Indices  # one past the last column with a number; 0 if there is none
    filled: Indices  # one past the last column that is not blank
    reach: Indices  # how many columns the row has cells for, blank ones included

    def refuse_rows(self, bad: Flags, fault: str) -> None:
        self.parts.region.refuse_rows(bad, self.parts.label_column, fault)


def matrix_in(
    region: Region, options: ReadOptions, log: ReadingLog, count: int | None = None
) -> tuple[Floats, list[str] | None]:
    """A new square array, NaN where the file has no value. `count` is the number of objects, if known."""
    width = region.right - region.left - len(region.text_columns)
    if abs(len(region.body) - width) > 2 and np.ptp(np.count_nonzero(region.kinds[:_SAMPLE], axis=1)) < 2:
        log.hint = FEATURES_HINT  # for a fault that shows before the shape does
    parts = _with_empty_rows(parts_of(region, options, log))
    if parts.region.header is not None and parts.label_column is not None:
        log.headings += [
            name for name in parts.region.names[parts.region.left :][:1] if name not in parts.names
        ]
    block = _measured(parts, options.triangle, log)
    shape = _shape(block)
    shifted = shape != "square" and _lacks_diagonal(block, shape, options, count)
    if shifted and shape == "lower":
        earlier = _measured(_with_row_above(parts), options.triangle, ReadingLog())
        block, shifted = earlier, len(earlier.first) == len(block.first)
    log.hint = "" if log.hint == FEATURES_HINT else log.hint
    size = _checked_size(block, shape, shifted)
    labels = _labels(block, shape, shifted, size, log)
    block.parts.region.report_rest(log)
    log.found_labels(rows=bool(block.labels), columns=bool(block.parts.names))
    log.shape = shape if shape == "square" else f"{shape.split()[-1]} triangle"
    matrix = _placed(block, shape, shifted, size)
    if shape != "square" and not labels and not options.diagonal and (matrix.diagonal() > 0).any():
        log.hint = "If the triangle has no diagonal, use --diagonal absent"
    return matrix, labels


def _with_empty_rows(parts: MatrixParts) -> MatrixParts:
    """The last object of an upper triangle has only its label, and may have been taken for a footnote."""
    region, column = parts.region, parts.label_column
    grid, body = region.grid, region.body
    if column is None:
        return parts
    # Beside stars for significance, the first rows of a table are words, and may have been taken for titles.
    while region.header is not None and body.start > region.header + 1:
        if (label := grid.text(body.start - 1, column)) not in parts.names or label in region.column(column):
            break
        body = range(body.start - 1, body.stop)
    if body.stop < len(grid) and NUMBER not in grid.row_kinds(body.stop):
        last_values = np.count_nonzero(region.kinds[-1, parts.columns] == NUMBER)
        ends_triangle = not parts.names and len(parts.columns) >= len(body) and last_values == 1
        if ends_triangle:
            ends_triangle = np.nansum(grid.values(body[-1:], parts.columns)) != 0
        label = grid.text(body.stop, column)
        if label in parts.names or (ends_triangle and not (" " in label and follows_gap(grid, body.stop))):
            body = range(body.start, body.stop + 1)
    # pandas puts the name of the index in a row of its own when the columns have groups.
    spare = len(body) == len(parts.names) + 1 > 1 and not grid.row_kinds(body.start)[column + 1 :].any()
    if spare and grid.text(body.start + 1, column) == parts.names[0] != grid.text(body.start, column):
        body = body[1:]
    return parts if body == region.body else replace(parts, region=replace(region, body=body))


def _with_row_above(parts: MatrixParts) -> MatrixParts:
    """The first object of a lower triangle has only its label, and may have been taken for a title."""
    region, top = parts.region, parts.region.body.start
    if parts.label_column is None or parts.names or not top:
        return parts
    if np.flatnonzero(region.grid.row_kinds(top - 1)).tolist() != [parts.label_column]:
        return parts
    return replace(parts, region=replace(region, body=range(top - 1, region.body.stop)))


def _measured(parts: MatrixParts, triangle: str | None, log: ReadingLog) -> MatrixCells:
    region = parts.region
    if not parts.columns:
        raise InputError("there is nothing to map: it has no numbers, or fewer than two objects")
    diagonal = list(zip(region.body, (column for column in parts.columns if column < region.right)))
    if len(diagonal) > 1 and all(region.grid.text(*cell) in ("x", "X", "×") for cell in diagonal):
        region.kinds[range(len(diagonal)), parts.columns[: len(diagonal)]] = MISSING  # crossed out by hand
    titles = dict(zip(parts.columns, parts.names))
    # The half that is not read may hold anything, such as stars for significance.
    wanted = True if triangle is None else half(len(region.body), len(parts.columns), triangle)
    if triangle is None:
        _refuse_unlike_halves(parts)
    region.check_values(
        parts.columns, parts.label_column, [titles.get(at, "") for at in range(region.right)], log, wanted
    )
    labels = [] if parts.label_column is None else region.labels(parts.label_column)
    # A delimiter at the end of every line makes no cell.
    lengths = region.grid.lengths(region.body)
    lengths = lengths - (lengths - _past_last(region.kinds != BLANK)).min()
    reach = np.searchsorted(parts.columns, lengths)
    if labels and parts.names:
        parts = in_row_order(parts, labels)
    kinds = region.grid.kinds(region.body, parts.columns)
    filled = _past_last(kinds != BLANK)
    numbers = kinds == NUMBER
    first = np.where(numbers.any(axis=1), numbers.argmax(axis=1), np.iinfo(np.int32).max)
    return MatrixCells(parts, labels, first, _past_last(numbers), filled, reach)


def _refuse_unlike_halves(parts: MatrixParts) -> None:
    """Plain numbers on one side of the diagonal, and many words or bounds on the other."""
    grid, rows, columns = parts.region.grid, parts.region.body[:_SAMPLE], parts.columns[:_SAMPLE]
    if len(parts.region.body) != len(parts.columns) or len(rows) < 3:
        return
    kinds = grid.kinds(rows, columns)
    censored = grid.qualifiers(rows, columns) & CENSORED > 0
    odd, below = (kinds == TEXT) | censored, np.tril_indices(len(rows), -1)
    for name, own, other in (("lower", below, below[::-1]), ("upper", below[::-1], below)):
        is_plain = (kinds[own] == NUMBER).all() and not odd[own].any()
        settled = grid.numbers.censored is not None and TEXT not in kinds[other]
        if is_plain and not settled and odd[other].sum() >= max(2, len(other[0]) / 4):
            row, column = (places[odd[other].argmax()] for places in other)
            raise InputError(
                f"only the {name} half is plain numbers, and the other has cells such as "
                f"{quoted(grid.text(rows[row], columns[column]))} in {grid.where(rows[row])}. "
                f"To read the {name} half alone, use --triangle {name}"
            )


def half(rows: int, columns: int, triangle: str) -> Flags:
    """The cells of the lower or the upper half, with the diagonal."""
    return (
        np.tri(rows, columns, dtype=bool) if triangle == "lower" else ~np.tri(rows, columns, -1, dtype=bool)
    )


def _past_last(flags: Flags) -> Indices:
    return np.where(flags.any(axis=1), flags.shape[1] - flags[:, ::-1].argmax(axis=1), 0)


def _shape(block: MatrixCells) -> str:
    rows, width = len(block.first), int(block.filled.max())
    at = np.arange(rows)
    # A few faulty rows must not hide the shape, or the message would be about something else.
    growing = np.mean(np.diff(block.filled) == 1) >= 0.5 if rows > 3 else False
    if rows > 1 and (block.last == 1).all():
        return "square"  # a single column is no triangle
    if (block.last <= at + 1).all() or (growing and block.last[0] <= 1):
        return "lower"
    shrinking = rows > 3 and np.mean(np.diff(block.filled) == -1) >= 0.5
    at_margin = (
        block.parts.region.grid.kinds(block.parts.region.body[:2], block.parts.columns[:1])[:, 0] != BLANK
    )
    at_margin[1:] |= block.filled[1:2] == 0
    if at_margin.all() and ((block.filled <= np.maximum(width - at, 0)).all() or shrinking) and rows > 1:
        return "ragged upper"  # every row starts at the left margin
    return "upper" if (block.first >= at).all() and rows > 1 else "square"


def _lacks_diagonal(block: MatrixCells, shape: str, options: ReadOptions, count: int | None) -> bool:
    """Is the long edge of the triangle the values next to the diagonal, and not the diagonal itself?"""
    parts, labels, names = block.parts, block.labels, block.parts.names
    corner = parts.region.grid.values(parts.region.body[:_SAMPLE], parts.columns[:_SAMPLE])
    edge = corner[:, 0] if shape == "ragged upper" else corner.diagonal()
    side = len(block.first) if shape == "lower" else len(parts.columns)
    if np.isnan(edge).all() and (block.filled[0] > 0 or labels):
        return False
    if options.diagonal is not None:
        return options.diagonal == "absent"
    if len(edge) > 2 and (edge == 0).all() and not labels:
        return False  # whatever the header counts: a row may be lost
    if shape != "lower" and labels and side != len(labels):
        return side < len(labels)
    if labels and names:
        ahead, behind = (labels, names) if shape == "lower" else (names, labels)
        return len(behind) > 1 and ahead[0] == behind[1] if len(behind) > 1 else ahead[0] != behind[0]
    if names or count:
        return (len(names) or count) == side + 1
    largest = np.fmax.reduce(corner, axis=None)
    if np.mean(~(np.abs(edge) > ROUND_OFF * largest)) > 0.5:
        return False
    # Self-similarities top their rows and columns. So may three objects by chance, and equal values.
    if shape == "ragged upper":
        tops = bool((edge >= np.fmax.reduce(corner, axis=1))[~np.isnan(edge)].all())
    else:
        tops = all((edge >= np.fmax.reduce(corner, axis=axis)[: len(edge)]).all() for axis in (0, 1))
    constant = (edge == largest).all() and np.count_nonzero(corner == largest) < np.isfinite(corner).sum()
    if constant or (tops and side > 3 and options.input == "similarity"):
        return False
    return not labels or (shape == "lower" and _with_row_above(parts) is not parts)


def _checked_size(block: MatrixCells, shape: str, shifted: bool) -> int:
    """The number of objects, once each row is seen to have the cells that it should."""
    rows, names = len(block.first), block.parts.names
    at = np.arange(rows)
    if shape == "square":
        size = _square_size(block)
        least, most = np.full(rows, min(size, len(block.parts.columns))), np.full(rows, size)
        least[-1] -= block.filled[0] > 0 and block.first[0] > 0  # an empty diagonal ends the last row early
    elif shape == "lower":
        size, most = rows + shifted, at + 1
        least = at + (np.median(block.reach - at) >= 1 and block.filled[0] > 0)
    else:
        size = max(len(block.parts.columns) + shifted, rows)
        most = size - shifted - at * (shape == "ragged upper")
        least = np.where(at < size - 1, most, 0) if shape == "ragged upper" else np.zeros(rows, dtype=int)
    if len(names) > size and shape != "square" and rows > 1:
        _refuse_truncation(block, len(names))
    if shape != "square":
        check_size(size)
    # A lower triangle may leave its diagonal out, and then each row is a value shorter than it could be.
    expected = least if shape == "lower" and not shifted else most
    for bad, found, fault in (
        (block.reach < least, block.reach, "is short"),
        (block.last > most, block.last, "is too long"),
    ):
        row = int(bad.argmax())
        block.refuse_rows(
            bad, f"{fault}: it has {counted(found[row], 'value')}, where {expected[row]:,} are expected"
        )
    has_diagonal = not shifted and block.first[0] == 0
    if shape.endswith("upper") and rows < size - (not has_diagonal):
        _refuse_truncation(block, size)
    return size


def _square_size(block: MatrixCells) -> int:
    rows, names = len(block.first), block.parts.names
    width = int(np.bincount(block.reach)[::-1].argmax())
    width = int(block.reach.max()) - width  # the commonest, and of equally common ones the widest
    if rows == len(names) == block.reach.max() or rows == width:
        check_size(rows)
        return rows
    if block.labels and len(names) > rows and find_labels(block.labels, names).min() >= 0:
        _refuse_truncation(block, len(names))
    if names and rows == len(names) and block.labels == names:
        return rows
    region = block.parts.region
    corner = region.grid.values(region.body[:_SAMPLE], block.parts.columns[:_SAMPLE])
    advice = f"{FEATURES_HINT}, and for a list of pairs --shape pairs"
    if rows > width > 1 and is_flat(corner.diagonal(), corner) and rows >= 2 * width:
        advice = "If it holds several subjects' matrices, they need the same rows, best with an empty line between them"
    elif math.isqrt(width) ** 2 == width and are_squares(
        region.grid.values(region.body[:20], block.parts.columns[:width])
    ):
        advice = "Each row looks like one subject's square, flattened: use --shape subjects"
    elif condensed_size(width) and width > 3 and not names:
        advice = f"{FEATURES_HINT}; if each row is one subject's condensed matrix, --shape subjects"
    elif not corner.diagonal().any() and rows < width:
        advice = f"It ends with {region.grid.where(region.body[-1])}, and may be truncated. {FEATURES_HINT}"
    raise InputError(f"the table is not square: it has {rows:,} rows of {width:,} values. {advice}")


def _refuse_truncation(block: MatrixCells, size: int) -> None:
    region, names = block.parts.region, block.parts.names
    absent = [name for name in names if name not in set(block.labels)] if block.labels else []
    raise InputError(
        f"the table is not square, and may be truncated: it has columns for {size:,} objects, but ends with "
        f"{region.grid.where(region.body[-1])} after {len(block.first):,} rows"
        + (f". There is no row for {listed(absent)}" if absent else "")
    )


def _labels(block: MatrixCells, shape: str, shifted: bool, size: int, log: ReadingLog) -> list[str] | None:
    """The two sides as one list. A triangle may lack the first label of one and the last of the other."""
    rows, names = block.labels, block.parts.names
    if rows and names and shape == "lower":
        rows = names[: size - len(rows)] + rows
    elif rows and names and shape != "square":
        names = rows[: size - len(names)] + names if shifted else names
        rows = rows + names[len(rows) :]
    labels = rows or names
    if (labels and len(labels) != size) or len(names) > size:
        header = block.parts.region.header
        where = "" if header is None else f" (the header is {block.parts.region.grid.where(header)})"
        raise InputError(
            f"there are {len(names or labels):,} labels for {size:,} objects{where}. "
            "Set --label-sides, or pass over a title with --skip-rows"
        )
    if not (rows and names):
        return labels or None
    order = find_labels(names, rows)
    if (order == np.arange(len(names))).all():
        return rows
    if ((order >= 0) & (order != np.arange(len(names)))).any() and not (
        is_counting(rows) or is_counting(names)
    ):
        unmatched = [name for name, at in zip(names, order) if at < 0] or names
        raise InputError(
            f"the rows and the columns have different labels: no row matches {listed(unmatched)}"
        )
    if is_counting(rows) and len(names) == size:
        return names
    if is_counting(names):
        return rows
    at = int((order != np.arange(len(names))).argmax())
    log.warnings.append(
        f"the rows and the columns have different labels, such as {quoted(rows[at])} and "
        f"{quoted(names[at])}: they are matched by position, and named as the rows"
    )
    return rows


def _placed(block: MatrixCells, shape: str, shifted: bool, size: int) -> Floats:
    region, columns = block.parts.region, block.parts.columns
    matrix = np.full((size, size), np.nan)
    top, left = int(shifted and shape == "lower"), int(shifted and shape != "lower")
    columns = columns[: size - left]
    target = matrix[top : top + len(region.body), left : left + len(columns)]
    region.grid.values(region.body, columns, out=target)
    if shape == "ragged upper":
        for at, row in enumerate(matrix[1:, left:], 1):
            row[at:], row[:at] = row[: max(0, len(row) - at)].copy(), np.nan
    return matrix
